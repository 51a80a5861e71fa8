"""The rate of a floating repo, from an overnight index."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Values, any_of, largest, maximum, minimum, on_rows, take, where
from .._dates import evaluation_date, serials_of, year_fraction
from .._errors import Refuse


class Fixings:
    """An index's rate for each of its business days in a range, as it stands now. It lasts for one pricing.

    Period i runs from `dates[i]` to `dates[i + 1]`. A day with no fixing lies inside the period before it.
    """

    def __init__(self, index: ql.OvernightIndex, first: int, last: int) -> None:
        self._index, self._day_count, calendar = index, index.dayCounter(), index.fixingCalendar()
        days = calendar.businessDayList(
            calendar.adjust(ql.Date(first), ql.Preceding), calendar.adjust(ql.Date(last))
        )
        self.dates = np.fromiter(serials_of(days), np.int64)
        self._causes: dict[int, str] = {}
        self._lagged = index.fixingDays() > 0
        self._rates = np.array([self._read(i, day) for i, day in enumerate(days[:-1])])
        missing = np.array([*self._causes, len(days)])
        self._next_missing = missing[missing.searchsorted(np.arange(len(days)))]
        self._period_by_day = np.repeat(np.arange(len(days) - 1), np.diff(self.dates))
        gains = self._rates * year_fraction(self._day_count, self.dates[:-1], self.dates[1:])
        self._sums, self._log_sums = (np.append(0.0, np.cumsum(each)) for each in (gains, np.log1p(gains)))

    def _read(self, i: int, day: ql.Date) -> float:
        index = self._index
        fixing_date = index.fixingDate(day) if self._lagged else day
        try:
            if math.isfinite(rate := index.fixing(fixing_date)):
                return rate
            cause = f"{index.name()} is {rate} on {fixing_date.ISO()}: check its fixings and its curve"
        except RuntimeError as error:
            curve = index.forwardingTermStructure()
            if fixing_date < evaluation_date():
                cause = f"{index.name()} has no fixing for {fixing_date.ISO()}: add it with index.addFixing"
            elif curve and day < curve.referenceDate():
                return self._extended_back(curve, day)
            else:
                cause = (
                    f"{index.name()} has neither a fixing nor a forecast for {fixing_date.ISO()} ({error}): "
                    "build the index on a curve that covers the repo"
                )
        self._causes[i] = cause
        return 0.0

    def _extended_back(self, curve: ql.YieldTermStructureHandle, day: ql.Date) -> float:
        """The forecast for a day before the curve starts, at its first forward rate."""
        reference, end = curve.referenceDate(), self._index.maturityDate(day)
        day_one = self._index.maturityDate(reference)
        growth = curve.discount(day_one) ** (-(min(end, reference) - day) / (day_one - reference))
        return (growth / curve.discount(max(end, reference)) - 1.0) / self._day_count.yearFraction(day, end)

    def _period(self, date: Values) -> Values:
        return self._period_by_day.take(date - self.dates[0])

    def fault(self, start: int, end: int, lockout: int) -> str:
        """Why a repo is not covered."""
        first, count = self._period(start), self._period(end - 1) - self._period(start) + 1
        if lockout >= count:
            return f"lockout is {lockout}, but the repo has only {count} fixings: give a lockout below that"
        return self._causes[self._next_missing[first]]

    def covers(self, start: Values, end: Values, until: Values, lockout: Values) -> Values:
        """Whether a repo has every rate that it needs from `start` to `until`."""
        first, locked = self._period(start), self._period(end - 1) - lockout
        return (locked >= first) & (self._next_missing[first] > minimum(self._period(until - 1), locked))

    def average(
        self, start: Values, end: Values, until: Values, compounded: Values, lockout: Values
    ) -> Values:
        """The simple rate from `start` to `until`, of a repo that ends on `end`."""
        first, last = self._period(start), self._period(until - 1)
        locked = maximum(self._period(end - 1) - lockout, first)  # the last period to use its own fixing

        def gain(i: Values) -> Values:
            """In the part of period i that counts; as a logarithm, if compounded."""
            since, to = maximum(self.dates[i], start), minimum(self.dates[i + 1], until)
            simple = self._rates[minimum(i, locked)] * year_fraction(self._day_count, since, to)
            return where(compounded, np.log1p(simple), simple)

        # The first period, then the whole ones at their own fixings, then the last and any that are locked.
        rest = maximum(minimum(last, locked + 1), first + 1)
        simple, logs = (sums[rest] - sums[first + 1] for sums in (self._sums, self._log_sums))
        total = gain(first) + where(compounded, logs, simple)
        for step in range(largest(last - rest) + 1):
            total += gain(minimum(rest + step, last)) * (rest + step <= last)
        return where(compounded, np.expm1(total), total) / year_fraction(self._day_count, start, until)


class Floating(NamedTuple):
    """The floating terms of some trades."""

    indexes: Sequence[ql.OvernightIndex | None]
    index: Values
    """A position in `indexes`, where None stands for a fixed rate."""
    spread: Values
    compounded: Values
    lockout: Values
    fixings: dict[int, Fixings]
    """By position, once `read`."""

    def take(self, rows: Any) -> "Floating":
        return Floating(*(take(field, rows) for field in self))

    def floats(self) -> Values:
        return np.array([index is not None for index in self.indexes])[self.index]

    def read(self, start: Values, end: Values) -> "Floating":
        """With each index's fixings and forecasts over all of its trades' dates."""
        fixings = {}
        for position, index in enumerate(self.indexes):
            if index is not None and any_of(mine := (self.index == position) & (end > start)):
                fixings[position] = Fixings(
                    index, int(np.min(start, where=mine, initial=2**31)), int(np.max(end * mine))
                )
        return self._replace(fixings=fixings)

    def rate(self, start: Values, end: Values, until: Values) -> Values:
        """From `start` to `until`, with the spread. Zero where no time has passed or the rate is fixed."""
        average = self._by_index(Fixings.average, start, end, until, self.compounded, self.lockout)
        return average + self.spread * (until > start)

    def require_fixings(self, refuse: Refuse, start: Values, end: Values, until: Values) -> None:
        refuse(
            self.floats()
            & (until > start)
            & (self._by_index(Fixings.covers, start, end, until, self.lockout) == 0),
            lambda position, *terms: self.fixings[position].fault(*terms),
            *(self.index, start, end, self.lockout),
        )

    def _by_index(
        self, method: Callable[..., Values], start: Values, end: Values, until: Values, *terms: Values
    ) -> Values:
        """A method of each trade's own `Fixings`. Zero where no time has passed, or the rate is fixed."""
        result = 0.0
        for position, fixings in self.fixings.items():

            def on(rows: Any, fixings: Fixings = fixings) -> Sequence[Values]:
                return [method(fixings, *(take(each, rows) for each in (start, end, until, *terms)))]

            (result,) = on_rows((self.index == position) & (until > start), on, [result])
        return result
