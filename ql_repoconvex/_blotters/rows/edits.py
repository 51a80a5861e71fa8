"""The keywords `skip` and `cells`. A key matches a cell's value, however the file stores that value."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._errors import RepoError
from ..cells.dates import calendar_date
from ..cells.numbers import format_of, tidy
from ..keywords import Keywords
from ..sheet import Edit, Sheet, is_blank
from ..terms.date_order import DateOrder

_IDLE_ZEROS = re.compile(r"(-?\d+)(?:\.0*|(\.\d*[1-9])0*|)( ?%?)")


def without_skipped(sheet: Sheet, keywords: Keywords, order: DateOrder) -> tuple[Sheet, list[int]]:
    """Drop the rows that `skip` names, and list their numbers. A cell matches as written or as replaced."""
    is_skipped = np.zeros(sheet.rows.size, bool)
    is_replaced_too = keywords.skip and keywords.cells
    for version in (sheet, with_replacements(sheet, keywords, order)) if is_replaced_too else (sheet,):
        for header, keys in keywords.skip.items():
            for position in version.find("skip", header):
                codes = [code for code, _ in _matches(version, position, keys, order)]
                is_skipped |= np.isin(version.columns[position].codes, codes)
    if is_skipped.size and is_skipped.all() and not keywords.reader.strict:  # a pinned day may have no trade
        raise RepoError(
            f"skip is {keywords.skip}, which leaves no trade: list only the cells of rows to drop"
        )
    return sheet.only(~is_skipped), sheet.rows[is_skipped].tolist()


def with_replacements(sheet: Sheet, keywords: Keywords, order: DateOrder) -> Sheet:
    columns, edits = list(sheet.columns), dict[int, Edit]()
    for header, pairs in keywords.cells.items():
        for position in sheet.find("cells", header):
            written, earlier_pairs, codes = edits.get(position) or Edit(columns[position], {}, [])
            cells = columns[position].cells.copy()
            for code, key in _matches(sheet, position, pairs, order):
                cells[code] = pairs[key]
                codes.append(code)
            columns[position] = columns[position]._replace(cells=cells)
            edits[position] = Edit(written, {**earlier_pairs, **pairs}, codes)
    originals = {i: column for i, column in sheet.originals.items() if i not in edits}
    return sheet._replace(columns=columns, originals=originals, edits=edits)


def _matches(sheet: Sheet, position: int, keys: Iterable[str], order: DateOrder) -> Iterator[tuple[int, str]]:
    """The code of each cell that a key matches, with that key."""
    by_text = {_looks(key): key for key in keys}
    readings = ((key, calendar_date(key, True), calendar_date(key, False)) for key in keys)
    by_date = {one or other: key for key, one, other in readings if len({one, other} - {None}) == 1}
    cells = sheet.columns[position].cells
    for code, cell in enumerate(cells.tolist()):
        if (key := by_text.get(_looks(cell))) is None and format_of(cell).unit == "decimal":
            key = by_text.get(_looks(f"{cell * 100:.10f}%"))
        if key is None and by_date:
            one, other = (calendar_date(cell, day_first, sheet.epoch) for day_first in (True, False))
            if one and other and one != other and by_date.keys() & {one, other}:
                one = one if order.day_first(sheet, position, cells) else other
            key = by_date.get(one or other)
        if key is not None:
            yield code, key


def _looks(cell: Any) -> str:
    """A cell without its case, spacing and trailing zeros, so that 1, 1.0 and "1.00" are all the same."""
    text = "" if is_blank(cell) else tidy(str(cell))
    number = _IDLE_ZEROS.fullmatch(text)
    return text if number is None else number[1] + (number[2] or "") + number[3].strip()
