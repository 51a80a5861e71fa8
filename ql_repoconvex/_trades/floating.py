"""The rate of a floating repo, from an overnight index."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import (
    Mask,
    Positions,
    Reals,
    Rows,
    Serials,
    any_of,
    earlier,
    is_missing,
    largest,
    later,
    on_rows,
    take,
    where,
)
from .._dates import LAST, evaluation_date, serials_of, year_fraction
from .._errors import Refuse

ReadCurve: TypeAlias = Callable[[ql.YieldTermStructureHandle], Callable[[int], float]]
"""Gives a curve's discount factors by date, even for the days before it starts."""


class Fixings:
    """An index's rate for each of its business days in a range, as it stands now. It lasts for one pricing.

    Period i runs from `dates[i]` to `dates[i + 1]`. A day with no fixing lies inside the period before it.
    """

    def __init__(self, index: ql.OvernightIndex, first: int, last: int, read_curve: ReadCurve) -> None:
        self._read_curve = read_curve
        self._index, self._day_count, calendar = index, index.dayCounter(), index.fixingCalendar()
        days = calendar.businessDayList(
            calendar.adjust(ql.Date(first), ql.Preceding), calendar.adjust(ql.Date(last))
        )
        self.dates = np.fromiter(serials_of(days), np.int64)
        self._causes: dict[int, str] = {}
        self._lagged = index.fixingDays() > 0
        self._rates = np.array([self._read(i, day) for i, day in enumerate(days[:-1])])
        gaps = np.array([*self._causes, len(days)])
        self._next_missing = gaps[gaps.searchsorted(np.arange(len(days)))]
        self._period_by_day = np.repeat(np.arange(len(days) - 1), np.diff(self.dates))
        gains = self._rates * year_fraction(self._day_count, self.dates[:-1], self.dates[1:])
        self._sums, self._log_sums = (np.append(0.0, np.cumsum(terms)) for terms in (gains, np.log1p(gains)))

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
                return self._before_the_curve_starts(curve, day)
            else:
                cause = (
                    f"{index.name()} has neither a fixing nor a forecast for {fixing_date.ISO()} ({error}): "
                    "build the index on a curve that covers the repo"
                )
        self._causes[i] = cause
        return 0.0

    def _before_the_curve_starts(self, curve: ql.YieldTermStructureHandle, day: ql.Date) -> float:
        discount, end = self._read_curve(curve), self._index.maturityDate(day)
        growth = discount(day.serialNumber()) / discount(end.serialNumber())
        return (growth - 1.0) / self._day_count.yearFraction(day, end)

    def _period(self, date: Serials) -> Positions:
        return self._period_by_day.take(date - self.dates[0])

    def fault(self, start: int, end: int, lockout: int) -> str:
        """Why a repo is not covered."""
        first, count = self._period(start), self._period(end - 1) - self._period(start) + 1
        if lockout >= count:
            return f"lockout is {lockout}, but the repo has only {count} fixings: give a lockout below that"
        return self._causes[int(self._next_missing[first])]

    def covers(self, start: Serials, end: Serials, until: Serials, lockout: Positions) -> Mask:
        """Whether a repo has every rate that it needs from `start` to `until`."""
        first, locked = self._period(start), self._period(end - 1) - lockout
        return (locked >= first) & (self._next_missing[first] > earlier(self._period(until - 1), locked))

    def average(
        self, start: Serials, end: Serials, until: Serials, compounded: Mask, lockout: Positions
    ) -> Reals:
        """The simple rate from `start` to `until`, of a repo that ends on `end`."""
        first, last = self._period(start), self._period(until - 1)
        locked = later(self._period(end - 1) - lockout, first)  # the last period to use its own fixing

        def gain(i: Positions) -> Reals:
            """In the part of period i that counts; as a logarithm, if compounded."""
            since, to = later(self.dates[i], start), earlier(self.dates[i + 1], until)
            simple = self._rates[earlier(i, locked)] * year_fraction(self._day_count, since, to)
            return where(compounded, np.log1p(simple), simple)

        # The first period, then the whole ones at their own fixings, then the last and any that are locked.
        rest = later(earlier(last, locked + 1), first + 1)
        simple, logs = (sums[rest] - sums[first + 1] for sums in (self._sums, self._log_sums))
        total = gain(first) + where(compounded, logs, simple)
        for step in range(largest(last - rest) + 1):
            total = total + where(rest + step <= last, gain(earlier(rest + step, last)), 0.0)
        return where(compounded, np.expm1(total), total) / year_fraction(self._day_count, start, until)


class Floating(NamedTuple):
    """The floating terms of some trades."""

    indexes: Sequence[ql.OvernightIndex | None]
    position: Positions
    """In `indexes`, where None stands for a fixed rate."""
    spread: Reals
    compounded: Mask
    lockout: Positions
    fixings: dict[int, Fixings]
    """By position, once `read`."""

    def take(self, rows: Rows) -> "Floating":
        return Floating._make(take(field, rows) for field in self)

    def floats(self) -> Mask:
        return np.array([index is not None for index in self.indexes])[self.position]

    def read(self, start: Serials, end: Serials, read_curve: ReadCurve) -> "Floating":
        """With each index's fixings and forecasts over all of its trades' dates."""
        fixings = {}
        for position, index in enumerate(self.indexes):
            if index is not None and any_of(mine := (self.position == position) & (end > start)):
                first, last = np.min(where(mine, start, LAST)), np.max(where(mine, end, 0))
                fixings[position] = Fixings(index, int(first), int(last), read_curve)
        return self._replace(fixings=fixings)

    def rate(self, start: Serials, end: Serials, until: Serials) -> Reals:
        """From `start` to `until`, with the spread. Zero where no time has passed or the rate is fixed."""

        def average(fixings: Fixings, rows: Rows) -> Reals:
            dates = take(start, rows), take(end, rows), take(until, rows)
            return fixings.average(*dates, take(self.compounded, rows), take(self.lockout, rows))

        return self._by_index(average, until > start) + where(until > start, self.spread, 0.0)

    def require_fixings(self, refuse: Refuse, start: Serials, end: Serials, until: Serials) -> None:
        def gaps(fixings: Fixings, rows: Rows) -> Reals:
            dates = take(start, rows), take(end, rows), take(until, rows)
            return where(fixings.covers(*dates, take(self.lockout, rows)), 0.0, math.nan)

        refuse(
            is_missing(self._by_index(gaps, until > start)),
            lambda position, *terms: self.fixings[position].fault(*terms),
            *(self.position, start, end, self.lockout),
        )

    def _by_index(self, compute: Callable[[Fixings, Rows], Reals], chosen: Mask) -> Reals:
        """`compute` on each index's own chosen rows, and zero on the rest."""
        result: Reals = 0.0
        for position, fixings in self.fixings.items():
            result = on_rows(chosen & (self.position == position), partial(compute, fixings), result)
        return result
