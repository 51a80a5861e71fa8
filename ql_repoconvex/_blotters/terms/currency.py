"""Where a blotter states its currency and day count."""

from ..._arrays import Array
from ..._books.currencies import Stated, read_currency
from ..._errors import warn
from ..cells.numbers import CURRENCY_SIGN, format_of
from ..headers.header import STATED
from ..headers.size_headers import header_currency
from .reading import Cells

_OWN_COLUMN = "currency of size"


def read_stated(cells: Cells, names: dict[int, str]) -> tuple[Stated, dict[str, Array]]:
    """Where the currency and day count are stated, and any column that must be added to hold the currency.

    `names` has the names of the carried columns, keyed by position. The sizes may show a currency too. That
    one is used if no column gives a currency, and must otherwise agree with the column.
    """
    columns = {what: names[cells.positions[what]] for what in STATED if what in cells.positions}
    shown = _size_currencies(cells)
    if "currency" in columns:
        _warn_of_converted_sizes(cells, shown)
        return Stated(columns), {}
    if isinstance(shown, str):
        return Stated(columns, shown or None), {}
    if len(codes := set(shown.tolist()) - {""}) <= 1:
        return Stated(columns, max(codes, default=None)), {}
    return Stated(columns | {"currency": _OWN_COLUMN}), {_OWN_COLUMN: shown}


def _size_currencies(cells: Cells) -> Array | str:
    """The currency that each row's size shows, or else the one currency that the size's header shows."""
    term = "cash" if "cash" in cells.positions else "nominal"
    column = cells.column(term)
    in_header, in_formats = header_currency(column.header.text), (format_of(c).currency for c in column.cells)
    if not (CURRENCY_SIGN.search(column.all_text().lower()) or any(in_formats)):
        return in_header

    def currency(cell: object) -> str:
        found = CURRENCY_SIGN.search(str(cell).lower())
        return read_currency(found[0]) if found else format_of(cell).currency or in_header

    return cells.read(term, currency, in_header)


def _warn_of_converted_sizes(cells: Cells, shown: Array | str) -> None:
    stated = cells.read("currency", read_currency, "")
    if (differs := (stated != shown) & (stated != "") & (shown != "")).any():
        warn(
            f"row {cells.errors.number(int(differs.argmax()))} has its size in another currency than "
            f"{cells.title('currency')!r} says: check that the size is not a converted one"
        )
