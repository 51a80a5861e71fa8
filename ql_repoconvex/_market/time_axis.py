"""A curve's dates and times."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial

import QuantLib as ql

from .._arrays import ByDate, Values, each, maximum
from .._dates import DAYS_A_YEAR, LAST, counts_business_days, evaluation_date, iso, serial_of
from .._errors import RepoError

_EVEN_DAY_COUNTS = {*DAYS_A_YEAR, ql.ActualActual(ql.ActualActual.ISDA).name()}
_ON_A_DATE = 1e-9  # years: well above the clock's rounding, and a few hundredths of a second


class TimeAxis:
    """Times by serial number, and back. With `even`, they are those of Actual/365 (Fixed)."""

    def __init__(self, name: str, curve: ql.YieldTermStructure, reference: int, even: bool) -> None:
        self.reference = reference
        self._evaluation_date = serial_of(evaluation_date())
        self.today: int = min(self.reference, self._evaluation_date)
        """The date that decides whether a trade has started."""
        self.day_count: str = (ql.Actual365Fixed() if even else curve.dayCounter()).name()
        self.counts_actual_days = self.day_count in _EVEN_DAY_COUNTS
        self._days_a_year = DAYS_A_YEAR.get(self.day_count)
        self.horizon = LAST
        """The last date that the day counter can count to."""
        if self._days_a_year:
            self.time: ByDate = _EvenTime(partial(_even_time, self.reference, self._days_a_year))
        else:
            self.horizon = _horizon(name, curve, self.reference)
            self.time = ByDate(partial(each, partial(_time, curve, self.reference, self.horizon)))

    def model_time(self, dates: Values) -> Values:
        """The model's time, which stands still until the reference date."""
        return maximum(self.time(dates), 0.0)

    def locate(self, t: float) -> tuple[int, float]:
        """The last date at or before time t, and how far t lies towards the `next_date`."""
        if self._days_a_year:
            date = self.reference + int((t + _ON_A_DATE) * self._days_a_year)
        else:
            dates = range(self.reference, LAST + 1)
            date = dates[bisect_right(dates, t + _ON_A_DATE, key=self.time.__getitem__) - 1]
            date = date if self.time[date] else self.reference
        beyond = t - self.time[date]
        return date, beyond / self.step(date) if beyond > _ON_A_DATE else 0.0

    def next_date(self, date: int) -> int:
        """The next date that `locate` can give. Some day counters give several dates one time."""
        if self.counts_actual_days or date >= self.horizon:
            return date + 1
        return self.locate(self.time[first_later(self.time, date)])[0]

    def by_date(self, exponent: Callable[[int, float], float], t: float) -> float:
        """`exponent(*locate(t))`. If t is a date but for the clock's rounding, exponent / t stays exact."""
        date, fraction = self.locate(t)
        on_date = self.time[date]
        return exponent(date, fraction) * (t / on_date if on_date and not fraction else 1.0)

    def step(self, date: int) -> float:
        """Years from a date to the `next_date`."""
        return self.time[self.next_date(date)] - self.time[date]

    def require_ahead(self, name: str, date: int) -> None:
        """Refuse a date that lies no time after the reference date."""
        if date <= self.reference or self.time[date] <= 0.0:
            raise RepoError(
                f"{name} is {iso(date)}: give a date after the reference date {iso(self.reference)}"
            )


class _EvenTime(ByDate):
    def __call__(self, keys: Values) -> Values:
        return self._function(keys)  # a division is quicker than a look-up


def _even_time(reference: int, days_a_year: float, dates: Values) -> Values:
    return (dates - reference) / days_a_year


def _time(curve: ql.YieldTermStructure, reference: int, horizon: int, date: int) -> float:
    """Outside what the day counter is sure to count, time runs on in calendar days."""
    counted = min(date, horizon)
    if date < reference and not counts_business_days(curve.dayCounter()):
        counted = reference
    return curve.timeFromReference(ql.Date(counted)) + (date - counted) / 365.0


def _horizon(name: str, curve: ql.YieldTermStructure, reference: int) -> int:
    def fails(date: int) -> bool:
        try:
            curve.timeFromReference(ql.Date(date))
        except RuntimeError:
            return True
        return False

    if fails(reference + 1) or curve.timeFromReference(ql.Date(reference)):
        raise RepoError(
            f"{name} counts {curve.dayCounter().name()}, which does not measure time from zero on its "
            "reference date: build it on another day counter, such as ql.Actual365Fixed()"
        )
    return reference + bisect_left(range(reference + 1, LAST), True, key=fails) if fails(LAST) else LAST


def first_later(time: ByDate, date: int) -> int:
    later = date + 1
    while time[later] <= time[date] + _ON_A_DATE:
        later += 1
    return later
