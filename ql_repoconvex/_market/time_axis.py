"""A curve's dates and times."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import overload

import QuantLib as ql

from .._arrays import ByDate, Floats, Ints, Reals, Serials, Time, Years, map_distinct, maximum
from .._dates import DAYS_A_YEAR, LAST, counts_business_days, iso, today_serial
from .._errors import RepoError

_EVEN_DAY_COUNTS = {*DAYS_A_YEAR, ql.ActualActual(ql.ActualActual.ISDA).name()}
_ON_A_DATE = 1e-9  # years: well above the clock's rounding, and a few hundredths of a second


class TimeAxis:
    """Converts between serial numbers and a curve's times. With `even`, the times are Actual/365 (Fixed).

    A moment between two dates is held as a date and a *fraction*, which says how far it lies towards the
    `next_date`.
    """

    def __init__(self, name: str, curve: ql.YieldTermStructure, reference: int, even: bool) -> None:
        self.name, self.curve, self.reference, self.even = name, curve, reference, even
        self.evaluation_date = today_serial()
        self.today = min(reference, self.evaluation_date)
        """The date that decides whether a trade has started."""
        self.day_count: str = (ql.Actual365Fixed() if even else curve.dayCounter()).name()
        self.counts_actual_days = self.day_count in _EVEN_DAY_COUNTS
        self._days_a_year = DAYS_A_YEAR.get(self.day_count)
        self._times = ByDate()
        self.horizon = LAST if self._days_a_year else self._last_counted_date()
        """The last date that the day counter can count to."""

    @overload
    def time(self, dates: int) -> Time: ...
    @overload
    def time(self, dates: Ints) -> Floats: ...
    @overload
    def time(self, dates: Serials) -> Years: ...
    def time(self, dates: Serials) -> Years:
        if self._days_a_year:
            return (dates - self.reference) / self._days_a_year
        return self._times.get(dates, lambda unknown: map_distinct(self._counted_time, unknown))

    def model_time(self, dates: Serials) -> Years:
        """The model's time, which stands still until the reference date."""
        return maximum(self.time(dates), 0.0)

    def time_at(self, dates: Serials, fraction: float) -> Years:
        if not fraction:
            return self.time(dates)
        return self.time(dates) + fraction * self._step(int(dates))

    def locate(self, t: Time) -> tuple[int, float]:
        """The last date that is at or before time t, and the fraction of the way from it to the next."""
        if self._days_a_year:
            days = int((t + _ON_A_DATE) * self._days_a_year)
            date, beyond = self.reference + days, t - days / self._days_a_year
        else:
            dates = range(self.reference, LAST + 1)
            date = dates[bisect_right(dates, t + _ON_A_DATE, key=self.time) - 1]
            date = date if self.time(date) else self.reference
            beyond = t - self.time(date)
        return date, beyond / self._step(date) if beyond > _ON_A_DATE else 0.0

    def by_date(self, exponent: Callable[[int, float], Reals], t: Time) -> float:
        """Evaluate an exponent that takes a date and a fraction, at the time t.

        If t differs from a date's time only by the clock's rounding, the value is scaled so that exponent / t
        stays exact.
        """
        date, fraction = self.locate(t)
        value, on_date = float(exponent(date, fraction)), self.time(date)
        return value * (t / on_date) if on_date and not fraction else value

    def next_date(self, date: int) -> int:
        """The next date that `locate` can give. Some day counters give several dates one time."""
        if self.counts_actual_days or date >= self.horizon:
            return date + 1
        return self.locate(self.time(self.first_later(date)))[0]

    def first_later(self, date: int) -> int:
        """The first date whose time is later than this date's."""
        later = date + 1
        while self.time(later) <= self.time(date) + _ON_A_DATE:
            later += 1
        return later

    def require_ahead(self, name: str, date: int) -> None:
        """Refuse a date that lies no time after the reference date."""
        if date <= self.reference or self.time(date) <= 0.0:
            raise RepoError(
                f"{name} is {iso(date)}: give a date after the reference date {iso(self.reference)}"
            )

    def _step(self, date: int) -> float:
        return self.time(self.next_date(date)) - self.time(date)

    def _counted_time(self, date: int) -> float:
        """A date's time by the day counter.

        Outside the dates that it can count, time runs on in calendar days.
        """
        counted = min(date, self.horizon)
        if date < self.reference and not counts_business_days(self.curve.dayCounter()):
            counted = self.reference
        return self.curve.timeFromReference(ql.Date(counted)) + (date - counted) / 365.0

    def _last_counted_date(self) -> int:
        def fails(date: int) -> bool:
            try:
                self.curve.timeFromReference(ql.Date(date))
            except RuntimeError:
                return True
            return False

        if fails(self.reference + 1) or self.curve.timeFromReference(ql.Date(self.reference)):
            raise RepoError(
                f"{self.name} counts {self.day_count}, which does not measure time from zero on its "
                "reference date: build it on another day counter, such as ql.Actual365Fixed()"
            )
        if not fails(LAST):
            return LAST
        return self.reference + bisect_left(range(self.reference + 1, LAST), True, key=fails)
