"""A pinned layout makes claims about each later file, and here the file's cells are set against them.

A file that plainly shows the opposite is refused. One that shows nothing, or that shows both, is read by the
layout. The headers are checked in `headers/reader.py`, and the encoding in `files/encodings.py`.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from .._errors import warn
from .cells.dates import date_orders
from .cells.numbers import RATE_UNITS, decimal_marks, has_thousands
from .headers.header import SIZES
from .headers.size_headers import header_words, read_scale, scale_name
from .keywords import Keywords
from .rows.notes import rate_unit_in, scales_in
from .sheet import Column, Sheet, contradicted
from .terms.date_order import dated_columns
from .terms.reading import DECIMALS, Cells

_DATES = ("start", "end", "early_end", "collateral")
_NO_DECIMAL_RATE = 1.5  # 150%


def check_pins(cells: Cells, keywords: Keywords, notes: Sequence[str]) -> None:
    """Check each of the layout's claims. `notes` are the file's titles, and the notes among its trades."""
    if keywords.decimal is not None:
        _check_decimal_mark(cells, keywords.decimal)
    if keywords.day_first is not None:
        _check_date_order(cells, keywords.day_first)
    if keywords.percent is not None:
        _check_rate_unit(cells, keywords.percent, notes)
    _check_size_units(cells, notes)


def doubt_filled_columns(sheet: Sheet, cells: Cells) -> None:
    """Warn of each "empty" column that is filled. `sheet` has the trades before any cell was replaced."""
    for name, column, meaning in zip(sheet.names(), sheet.columns, cells.meanings, strict=True):
        if meaning.is_empty and column.has_cells():
            warn(
                f"column {name!r} was empty when the layout was pinned, and now holds "
                f"{column.distinct(1)[0]!r}, which is not read: map it in columns to the term that it gives, "
                "or else to 'carried'"
            )


def _check_decimal_mark(cells: Cells, pinned: str) -> None:
    """Check the pinned decimal mark.

    It matters only to sizes, so sizes that bear it out outweigh any rates.
    """
    in_units = (term for term in SIZES if cells.meaning(term).scale in (None, 1.0))
    if any(has_thousands(cell, pinned) for term in in_units for cell in cells.mark_sample(term)):
        return
    samples = {term: cells.mark_sample(term) for term in (*SIZES, *DECIMALS)}
    sizes, others = ([samples[term] for term in terms] for terms in (SIZES, DECIMALS))
    shown = decimal_marks(sizes, others)
    if not shown or pinned in (*shown, *decimal_marks(sizes, [])):
        return
    for term, sample in samples.items():
        for cell in sample:
            alone = decimal_marks([[cell]], []) if term in SIZES else decimal_marks([], [[cell]])
            if alone == shown:
                evidence = f"{cells.title(term)!r} has {cell!r}, whose decimal mark is {shown[0]!r}"
                raise contradicted(f"decimal={pinned!r}", evidence, f"decimal={shown[0]!r}")


def _check_date_order(cells: Cells, pinned: bool | dict[str, bool]) -> None:
    sheet, terms = cells.sheet, [cells.positions[term] for term in _DATES if term in cells.positions]
    if isinstance(pinned, dict):
        for header, day_first in pinned.items():
            columns = [sheet.columns[i] for i in sheet.find("day_first", header) if i in terms]
            _check_order_of(columns, [], day_first, f" for {header!r}")
        return
    carried = [
        sheet.columns[i]
        for i in dated_columns(sheet)
        if i not in terms and not cells.meanings[i].is_silenced()
    ]
    _check_order_of([sheet.columns[i] for i in terms], carried, pinned)


def _check_order_of(terms: list[Column], carried: list[Column], day_first: bool, scope: str = "") -> None:
    """Check the pinned date order.

    If any date bears it out, one against it is a slip that fails its own row.
    """
    if _showing(day_first, [*terms, *carried]):
        return
    pinned, other = f"day_first={day_first}{scope}", f"day_first={not day_first}{scope}"
    if evidence := _showing(not day_first, terms):
        raise contradicted(pinned, evidence, other)
    if (evidence := _showing(not day_first, carried)) and any(date_orders(each.cells)[1] for each in terms):
        warn(
            f"the layout has {pinned}, and the trades' dates read either way, but {evidence}: if they are in "
            f"that order too, pass {other}. If that column differs from them, map it to None in columns"
        )


def _showing(day_first: bool, columns: Iterable[Column]) -> str:
    """The words that cite a date which can only be in that order, or "" if there is none."""
    for column in columns:
        for cell in column.cells:
            if day_first in date_orders([cell])[0]:
                return f"{column.name()!r} has {cell!r}, with the {'day' if day_first else 'month'} first"
    return ""


def _check_rate_unit(cells: Cells, percent: bool, notes: Sequence[str]) -> None:
    if not (bare := cells.bare_numbers("rate")):
        return
    for note in notes:
        if (unit := rate_unit_in(note)) and RATE_UNITS[unit] != (100.0 if percent else 1.0):
            remedy = f"its unit in the header, as in 'Rate ({unit})', and pin it again"
            raise contradicted(f"percent={percent}", f"the file says {note!r}", remedy)
    if not percent and (usual := float(np.median(np.abs(bare)))) > _NO_DECIMAL_RATE:
        evidence = f"{cells.title('rate')!r} has numbers such as {usual:g}, which would be {usual:.0%}"
        raise contradicted(
            "percent=False", evidence, "percent=True, if all its rates and haircuts are in per cent"
        )


def _check_size_units(cells: Cells, notes: Sequence[str]) -> None:
    """Check the pinned units of size.

    A pin of plain units is how a user overrules a title, so it always stands.
    """
    scales = {term: cells.meaning(term).scale for term in SIZES if term in cells.positions}
    said = {scale: note for note in notes for scale in scales_in(note)}
    if not said or said.keys() & set(scales.values()):
        return
    scale, note = next(iter(said.items()))
    for term, pinned in scales.items():
        if pinned is None or pinned == 1.0:
            continue
        title, meaning = cells.title(term), cells.meaning(term)
        if pinned in map(read_scale, header_words(title)):
            warn(
                f"the file says {note!r}, but {title!r} is read in {scale_name(pinned)}: check which is right"
            )
        else:
            words = meaning._replace(scale=scale).words()
            raise contradicted(
                f"{title!r} as {meaning.words()!r}", f"the file says {note!r}", f"{words!r} for it in columns"
            )
