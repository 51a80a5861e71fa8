"""Dates as people type them."""

import contextlib
import datetime
import re
from collections.abc import Iterable
from numbers import Real

import QuantLib as ql

from ..._dates import DateLike, serial
from ..._errors import RepoError
from ..._trades.conventions import Tenor
from .numbers import tidy
from .words import short_tenor

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_TIME = r"(?:[ t]\d{1,2}:\d\d[\d:.,]*(?: ?[ap]m)?(?: ?(?:z|utc|[+-][\d:]+))?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?|[a-z]+)[-/.](\d\d?)|(\d\d)(\d\d)(?:\.0)?){_TIME}")
_EITHER_WAY = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}")
_NAMED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*"
    r"|([a-z]{3,9})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+)"
    rf"(\d{{4}}|\d\d){_TIME}"
)
_THREE_NUMBERS = re.compile(r"\d{1,4}([-/.])\d\d?\1\d")
_TENOR = re.compile(r"(\d+ ?[dwmy])+|[ots]/?n|open|spot")
_SERIALS = range(25_569, 73_051)  # 1970 to 2099, so that a count of days or a year is no date


def date_orders(cells: Iterable[object]) -> tuple[set[bool], str | None]:
    """Whether the day comes first, by each cell that can tell; and a cell that could be read either way."""
    orders, doubtful = set(), None
    for cell in cells:
        if isinstance(cell, str) and (found := _EITHER_WAY.fullmatch(tidy(cell))):
            first, second, year = found.groups()
            month_first, day_first = _serial(year, first, second), _serial(year, second, first)
            if month_first and day_first:
                doubtful = doubtful or (cell if month_first != day_first else None)
            elif month_first or day_first:
                orders.add(bool(day_first))
    return orders, doubtful


def read_date(cell: object, day_first: bool, epoch: int = 0) -> int | Tenor:
    """A serial number, or a tenor in upper case. `epoch` is added to a spreadsheet's own serial numbers."""
    if isinstance(cell, ql.Period):
        return cell
    if isinstance(cell, DateLike) and not isinstance(cell, str):
        return serial("it", cell)
    text, date = tidy(str(cell)) if isinstance(cell, str | Real) else "", 0
    if _TENOR.fullmatch(text):
        return text.upper()
    if found := _YEAR_FIRST.fullmatch(text):
        date = _serial(found[1], found[2] or found[4], found[3] or found[5])
    elif found := _EITHER_WAY.fullmatch(text):
        date = _serial(found[3], *(found.group(2, 1) if day_first else found.group(1, 2)))
    elif found := _NAMED.fullmatch(text):
        date = _serial(found[5], found[2] or found[3], found[1] or found[4])
    elif (found := re.fullmatch(r"(\d{5})(?:[.,]\d*)?", text)) and int(found[1]) in _SERIALS:
        date = int(found[1]) + epoch
    elif _TENOR.fullmatch(tenor := short_tenor(text)):
        return tenor.upper()
    if not date:
        order = f", or {'day' if day_first else 'month'} first" if _EITHER_WAY.fullmatch(text) else ""
        raise RepoError(f"give a date, such as 2026-04-03 or 3-Apr-26{order}")
    return date


def looks_dated(cell: object) -> bool:
    """Whether it is meant as a date or a tenor, even one such as 30 February."""
    return (isinstance(cell, str) and _THREE_NUMBERS.match(cell) is not None) or as_date(cell) is not None


def as_date(cell: object) -> int | Tenor | None:
    """Whichever of day and month comes first, or None if it is no date or tenor."""
    for day_first in (True, False):
        with contextlib.suppress(RepoError):
            return read_date(cell, day_first)
    return None


def _serial(year: str, month: str, day: str) -> int:
    """Zero if there is no such date."""
    century = 0 if len(year) > 2 else 2000 if int(year) < 80 else 1900
    with contextlib.suppress(ValueError):
        return serial("it", datetime.date(century + int(year), _MONTH.get(month) or int(month), int(day)))
    return 0
