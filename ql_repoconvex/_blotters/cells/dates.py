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
    """The orders that the cells show, with True for day first, and any one cell that reads either way."""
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
    """A cell as a serial number, or as a tenor in upper case. `epoch` is added to a spreadsheet's serials."""
    if isinstance(cell, ql.Period):
        return cell
    if isinstance(cell, DateLike) and not isinstance(cell, str):
        return serial("it", cell)
    text, date = tidy(str(cell)) if isinstance(cell, str | Real) else "", 0
    if _TENOR.fullmatch(text):
        return text.upper()
    if parts := _year_month_day(text, day_first):
        date = _serial(*parts)
    elif (found := re.fullmatch(r"(\d{5})(?:[.,]\d*)?", text)) and int(found[1]) in _SERIALS:
        date = int(found[1]) + epoch
    elif _TENOR.fullmatch(tenor := short_tenor(text)):
        return tenor.upper()
    if not date:
        order = f", or {'day' if day_first else 'month'} first" if _EITHER_WAY.fullmatch(text) else ""
        raise RepoError(f"give a date, such as 2026-04-03 or 3-Apr-26{order}")
    return date


def looks_dated(cell: object) -> bool:
    """Whether a cell is meant as a date or a tenor, even if it is an impossible one such as 30 February."""
    return (isinstance(cell, str) and _THREE_NUMBERS.match(cell) is not None) or as_date(cell) is not None


def as_date(cell: object) -> int | Tenor | None:
    """A cell as a date, in whichever order of day and month works, or as a tenor. Otherwise it is None."""
    for day_first in (True, False):
        with contextlib.suppress(RepoError):
            return read_date(cell, day_first)
    return None


def is_date(cell: object) -> bool:
    """Whether a cell is a real date in either order, and not a tenor."""
    return isinstance(as_date(cell), int)


def calendar_date(cell: object, day_first: bool, epoch: int | None = None) -> datetime.date | None:
    """The date that a cell shows, even in the year 9999. If `epoch` is given, a serial number counts too."""
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(cell, DateLike) and not isinstance(cell, str):
            return datetime.date.fromisoformat(cell.ISO() if isinstance(cell, ql.Date) else str(cell)[:10])
        if parts := _year_month_day(text := tidy(str(cell)), day_first):
            return _date(*parts)
        if epoch is not None and (found := re.fullmatch(r"(\d{5,7})(?:[.,]\d*)?", text)):
            return datetime.date(1899, 12, 30) + datetime.timedelta(int(found[1]) + epoch)
    return None


def _year_month_day(text: str, day_first: bool) -> tuple[str, str, str] | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return found[1], found[2] or found[4], found[3] or found[5]
    if found := _EITHER_WAY.fullmatch(text):
        return (found[3], found[2], found[1]) if day_first else (found[3], found[1], found[2])
    if found := _NAMED.fullmatch(text):
        return found[5], found[2] or found[3], found[1] or found[4]
    return None


def _date(year: str, month: str, day: str) -> datetime.date:
    century = 0 if len(year) > 2 else 2000 if int(year) < 80 else 1900
    return datetime.date(century + int(year), _MONTH.get(month) or int(month), int(day))


def _serial(year: str, month: str, day: str) -> int:
    """The serial number of a date, or zero if there is no such date."""
    with contextlib.suppress(ValueError):
        return serial("it", _date(year, month, day))
    return 0
