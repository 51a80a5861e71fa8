"""An overnight index's fixings and forecasts, and their average over any dates."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import (
    Mask,
    Positions,
    Reals,
    Serials,
    earlier,
    largest,
    later,
    where,
)
from .._dates import counts_business_days, evaluation_date, iso, serials_of, year_fraction
from .compounding import as_quoted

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
        self._is_annual = _compounds_annually(index)
        self._rates = np.array([self._read(i, day) for i, day in enumerate(days[:-1])])
        gaps = np.array([*self._causes, len(days)])
        self._next_missing = gaps[gaps.searchsorted(np.arange(len(days)))]
        self._period_by_day = np.repeat(np.arange(len(days) - 1), np.diff(self.dates))
        years = year_fraction(self._day_count, self.dates[:-1], self.dates[1:])
        self._sums, self._log_sums = (
            np.append(0.0, np.cumsum(terms))
            for terms in (self._rates * years, self._log_growth(self._rates, years))
        )

    def _log_growth(self, fixings: Reals, years: Reals) -> Reals:
        return years * np.log1p(fixings) if self._is_annual else np.log1p(fixings * years)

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
        years = self._day_count.yearFraction(day, end)
        return float(as_quoted((growth - 1.0) / years, years, self._is_annual))

    def _period(self, date: Serials) -> Positions:
        return self._period_by_day.take(date - self.dates[0])

    def fault(self, start: int, end: int, lockout: int) -> str:
        """Why a repo is not covered."""
        first, count = self._period(start), self._period(end - 1) - self._period(start) + 1
        if lockout >= count:
            return (
                f"lockout is {lockout}, but the repo has only {count} fixings from {iso(start)} to "
                f"{iso(end)}, when interest is paid: give a lockout below that, or a longer period"
            )
        return self._causes[int(self._next_missing[first])]

    def covers(
        self, start: Serials, end: Serials, until: Serials, lockout: Positions, may_be_short: Mask
    ) -> Mask:
        """Whether a repo has every rate that it needs from `start` to `until`."""
        first, locked = self._period(start), self._period(end - 1) - lockout
        last_needed = earlier(self._period(until - 1), later(locked, first))
        return ((locked >= first) | may_be_short) & (self._next_missing[first] > last_needed)

    def average(
        self,
        start: Serials,
        end: Serials,
        until: Serials,
        compounded: Mask,
        lockout: Positions,
        compounding: Mask,
    ) -> Reals:
        """The rate from `start` to `until`, of a repo that ends on `end`.

        It is simple, but for annual fixings on a `compounding` convention, which keep their own form.
        """
        stays_annual = compounding & self._is_annual
        compounded = compounded | stays_annual
        first, last = self._period(start), self._period(until - 1)
        locked = later(self._period(end - 1) - lockout, first)  # the last period to use its own fixing

        def gain(i: Positions) -> Reals:
            """In the part of period i that counts; as a logarithm, if compounded."""
            since, to = later(self.dates[i], start), earlier(self.dates[i + 1], until)
            fixing, years = self._rates[earlier(i, locked)], year_fraction(self._day_count, since, to)
            return where(compounded, self._log_growth(fixing, years), fixing * years)

        # The first period, then the whole ones at their own fixings, then the last and any that are locked.
        rest = later(earlier(last, locked + 1), first + 1)
        simple, logs = (sums[rest] - sums[first + 1] for sums in (self._sums, self._log_sums))
        total = gain(first) + where(compounded, logs, simple)
        for step in range(largest(last - rest) + 1):
            total = total + where(rest + step <= last, gain(earlier(rest + step, last)), 0.0)
        years = year_fraction(self._day_count, start, until)
        return as_quoted(where(compounded, np.expm1(total), total) / years, years, stays_annual)


def _compounds_annually(index: ql.OvernightIndex) -> bool:
    """Whether a day grows by (1 + fixing) ** fraction, as it does for `ql.Cdi`.

    One that comes back from a swap or a coupon has lost its Python class, but its forecasts show it.
    """
    if isinstance(index, getattr(ql, "Cdi", ())):
        return True
    if not (counts_business_days(index.dayCounter()) and (curve := index.forwardingTermStructure())):
        return False
    try:
        day = index.fixingCalendar().advance(max(evaluation_date(), curve.referenceDate()), 1, ql.Days)
        start = index.valueDate(day)
        annual = curve.forwardRate(
            start, index.maturityDate(start), index.dayCounter(), ql.Compounded, ql.Annual
        )
        return bool(annual.rate()) and math.isclose(index.fixing(day), annual.rate(), rel_tol=1e-9)
    except RuntimeError:  # it has no forecast, which is an error only if one is needed
        return False
