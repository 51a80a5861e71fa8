"""Dates as users pass them. Inside the package a date is QuantLib's serial number."""

import contextlib
import datetime
import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
import QuantLib as ql
from QuantLib import _QuantLib

from ._arrays import Array, Positions, Serials, Years, map_distinct
from ._errors import RepoError
from ._inputs import require_type

DateLike: TypeAlias = ql.Date | datetime.date | np.datetime64 | str

FIRST: int = ql.Date.minDate().serialNumber()
LAST: int = ql.Date.maxDate().serialNumber()
NEVER = LAST + 1
"""A date after all others.

It stands for the maturity of general collateral, and for any date that never comes.
"""
STRIDE = NEVER + 1
"""`divmod(key, STRIDE)` takes apart a key that `packed` has made."""
NUMPY_EPOCH: int = ql.Date(1, 1, 1970).serialNumber()
_ORDINAL_OFFSET = datetime.date(1970, 1, 1).toordinal() - NUMPY_EPOCH

DAYS_A_YEAR = {
    ql.Actual360().name(): 360.0,
    ql.Actual364().name(): 364.0,
    ql.Actual365Fixed().name(): 365.0,
    ql.Actual36525().name(): 365.25,
    ql.Actual366().name(): 366.0,
}
"""The days in a year, for the day counters that are a plain division and so need no call to QuantLib."""
ISMA_NAME = ql.ActualActual(ql.ActualActual.ISMA).name()
_CANADIAN_NAME = ql.Actual365Fixed(ql.Actual365Fixed.Canadian).name()

raw_date: Callable[[int], object] = functools.cache(_QuantLib.new_Date)
"""Gives the pointer inside a `ql.Date`, from a serial number.

The raw bindings take that pointer several times faster than a date or a time, since they need not look for it
or try other overloads first.
"""


def packed(index: Positions, date: Serials) -> Serials:
    """Pack a position (or a date) and a date into one key that sorts by both.

    The key always needs 64 bits.
    """
    if isinstance(index, np.ndarray) or isinstance(date, np.ndarray):
        return np.multiply(index, STRIDE, dtype=np.int64) + np.asarray(date, np.int64)
    return int(index) * STRIDE + int(date)


def serial_of(date: ql.Date) -> int:
    """`date.serialNumber()`, at a quarter of the cost. A null date gives zero."""
    try:
        return _QuantLib.Date_serialNumber(date.this)
    except RuntimeError:  # as it does on a null date before 1.39, if the build has intraday dates
        return 0


def serials_of(dates: Iterable[ql.Date]) -> list[int]:
    dates = list(dates)
    try:
        return list(map(_QuantLib.Date_serialNumber, map(operator.attrgetter("this"), dates)))
    except RuntimeError:
        return list(map(serial_of, dates))


def serial(name: str, value: DateLike) -> int:
    """The serial number of any kind of date. A time of day is dropped."""
    number = 0
    if isinstance(value, ql.Date):
        number = serial_of(value)
    elif isinstance(value, np.datetime64):
        number = int(value.astype("datetime64[D]").astype(np.int64)) + NUMPY_EPOCH
    elif isinstance(value, datetime.date | str):
        with contextlib.suppress(ValueError):  # not ISO, or pandas' NaT
            day = datetime.datetime.fromisoformat(value.strip()) if isinstance(value, str) else value
            number = day.toordinal() - _ORDINAL_OFFSET
    if not FIRST <= number <= LAST:
        raise RepoError(
            f"{name} is {value!r}: give a date from 1901 to 2199 as a ql.Date, datetime.date, "
            "numpy.datetime64 or 'YYYY-MM-DD'"
        )
    return number


def iso(date: int) -> str:
    return datetime.date.fromordinal(int(date) + _ORDINAL_OFFSET).isoformat()


def numpy_dates(dates: Serials) -> Array:
    return np.asarray(dates - NUMPY_EPOCH, np.int64).view("datetime64[D]")


class ResultDate(ql.Date):
    """A `ql.Date` that can be copied and pickled, as the dates in results must be."""

    def __reduce_ex__(self, protocol: object) -> tuple[type, tuple[int]]:
        return ResultDate, (self.serialNumber(),)


def result_date(date: int) -> ql.Date:
    result = object.__new__(ResultDate)
    result.this = _QuantLib.new_Date(int(date))  # what the constructor does, at a quarter of the cost
    return result


_SETTINGS = ql.Settings.instance()


def evaluation_date() -> ql.Date:
    return _SETTINGS.evaluationDate


def today_serial() -> int:
    return serial_of(_SETTINGS.evaluationDate)


def require_day_count(day_count: ql.DayCounter) -> None:
    require_type("day_count", day_count, ql.DayCounter, "a QuantLib day counter, such as ql.Actual360()")
    if _needs_a_reference_period(day_count):
        raise RepoError(
            f"day_count is {day_count.name()}, which needs a reference period, and a repo has none: "
            "give one that counts actual days, such as ql.Actual365Fixed()"
        )


def _needs_a_reference_period(day_count: ql.DayCounter) -> bool:
    if day_count.name() == ISMA_NAME:
        # With no schedule it rounds to whole months. With one, it refuses these dates or counts their days.
        return year_fraction(day_count, 40000, 40020) == year_fraction(day_count, 40000, 40040)
    return day_count.name() == _CANADIAN_NAME


def counts_business_days(day_count: ql.DayCounter) -> bool:
    return day_count.name().startswith("Business/252")


def year_fraction(day_count: ql.DayCounter, start: Serials, end: Serials) -> Years:
    """The day-count fraction between two dates.

    It is negative if `end` is first, and NaN outside a schedule.
    """
    if days := DAYS_A_YEAR.get(day_count.name()):
        return (end - start) / days

    def fraction(key: int) -> float:
        first, second = divmod(key, STRIDE)
        try:
            return 0.0 if first == second else day_count.yearFraction(ql.Date(first), ql.Date(second))
        except RuntimeError:
            return math.nan

    return map_distinct(fraction, packed(start, end))
