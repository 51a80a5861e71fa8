"""Where a blotter states its currency and day count."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._books.currencies import read_currency
from ..._errors import warn
from ..cells.numbers import CURRENCY_SIGN, format_of
from ..headers.header import STATED
from ..headers.size_headers import header_currency
from .reading import Cells

_OWN_COLUMN = "currency of size"


class Stated(NamedTuple):
    """What a blotter states of its currency and day count."""

    columns: dict[str, str]
    """For "currency" and "day_count", the name of any carried column that holds it."""
    currencies: Array | None
    """Each row's currency code, or "" if it is blank. It is None if the file shows no currency."""
    of_the_sizes: str = ""
    """The one currency that the sizes show, if no column gives any."""
    added: Mapping[str, Array] = {}
    """A column to carry, if the sizes show several."""


def read_stated(cells: Cells, names: dict[int, str]) -> Stated:
    """Read the currency from its column, or else from the sizes, which must otherwise agree with that column.

    `names` has the names of the carried columns, keyed by position.
    """
    columns = {what: names[cells.positions[what]] for what in STATED if what in cells.positions}
    shown = _size_currencies(cells)
    if "currency" in columns:
        _warn_of_converted_sizes(cells, currencies := cells.read("currency", read_currency, ""), shown)
        return Stated(columns, currencies)
    if len(codes := ({shown} if isinstance(shown, str) else set(shown.tolist())) - {""}) > 1:
        added = {_OWN_COLUMN: np.array(shown)}
        return Stated(columns | {"currency": _OWN_COLUMN}, np.array(shown), added=added)
    code = max(codes, default="")
    return Stated(columns, np.full(cells.errors.size, code, object) if code else None, code)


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


def _warn_of_converted_sizes(cells: Cells, stated: Array, shown: Array | str) -> None:
    if (differs := (stated != shown) & (stated != "") & (shown != "")).any():
        warn(
            f"row {cells.errors.number(int(differs.argmax()))} has its size in another currency than "
            f"{cells.title('currency')!r} says: check that the size is not a converted one"
        )
