"""An overnight index's fixings and forecasts, read from QuantLib once for each pricing."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import Bools, Floats, Ints, Positions, Reals, Serials
from .._dates import NEVER, counts_business_days, evaluation_date, serial_of, serials_of, year_fraction
from .compounding import as_quoted

ReadCurve: TypeAlias = Callable[[ql.YieldTermStructureHandle], Callable[[int], float]]
"""A function that gives a curve's discount factors by date, even for the days before the curve starts."""


class Fixings:
    """An index's rate on each of its business days from `first` to `last`, and on `lookback` days before.

    Period i runs from `dates[i]` to `dates[i + 1]`, so a holiday lies inside the period before it. `rates[i]`
    is the fixing on `dates[i]`. It is zero where it is not known, and `causes[i]` then says why.
    """

    def __init__(
        self, index: ql.OvernightIndex, first: int, last: int, lookback: int, read_curve: ReadCurve
    ) -> None:
        self._index, self._read_curve, self._today = index, read_curve, evaluation_date()
        self.name, self.day_count, self.fixing_days = index.name(), index.dayCounter(), index.fixingDays()
        calendar = index.fixingCalendar()
        self.is_annual = counts_business_days(self.day_count)
        """Whether a day grows by (1 + fixing) ** fraction, as it does wherever Business/252 is counted."""
        earliest = calendar.adjust(ql.Date(first), ql.Preceding)
        days = calendar.businessDayList(
            calendar.advance(earliest, -max(lookback, self.fixing_days), ql.Days),
            calendar.advance(calendar.adjust(ql.Date(last)), self.fixing_days, ql.Days),
        )
        self.dates = np.fromiter(serials_of(days), np.int64)
        self.years = np.asarray(year_fraction(self.day_count, self.dates[:-1], self.dates[1:]))
        self.causes: dict[int, str] = {}
        self.rates = np.array([self._read(i, day) for i, day in enumerate(days[:-1])])
        self.next_missing = self.next_among(list(self.causes))
        """For each period, the first from then on whose fixing is not known."""
        self._period_by_day = np.append(np.repeat(np.arange(len(days) - 1), np.diff(self.dates)), NEVER)

    def period(self, date: Serials) -> Positions:
        """The period that holds a date. A date beyond the last period gives a number beyond them all."""
        return self._period_by_day.take(date - self.dates[0], mode="clip")

    def next_among(self, periods: Sequence[int] | Ints) -> Ints:
        """For each period, the next of these ascending `periods`, or else a number beyond them all."""
        chosen = np.append(periods, self.dates.size).astype(np.int64)
        return chosen[chosen.searchsorted(np.arange(self.dates.size))]

    def known_rates(self) -> Floats:
        """The `rates`, with NaN for those that are not known."""
        rates = self.rates.copy()
        rates[list(self.causes)] = math.nan
        return rates

    def is_past(self) -> Bools:
        """Which periods take their rate from the index's history."""
        first_forecast = self._today if self._is_forecast(self._today) else self._today + 1
        return self.dates[:-1] < serial_of(first_forecast)

    def log_growth(self, rates: Reals, years: Reals) -> Reals:
        return years * np.log1p(rates) if self.is_annual else np.log1p(rates * years)

    def _read(self, i: int, day: ql.Date) -> float:
        index = self._index
        try:
            if math.isfinite(rate := index.fixing(day)):
                # Of all annual indexes, only `ql.Cdi` itself forecasts annual rates.
                return self._forecast(day) if self.is_annual and self._is_forecast(day) else rate
            cause = f"{index.name()} is {rate} on {day.ISO()}: check its fixings and its curve"
        except RuntimeError as error:
            curve = index.forwardingTermStructure()
            if day < self._today:
                cause = f"{index.name()} has no fixing for {day.ISO()}: add it with index.addFixing"
            elif day == self._today and ql.Settings.instance().enforcesTodaysHistoricFixings:
                cause = (
                    f"{index.name()} has no fixing for today, {day.ISO()}, and QuantLib's setting "
                    "enforcesTodaysHistoricFixings forbids a forecast: add it with index.addFixing, or "
                    "turn that setting off"
                )
            elif curve and index.valueDate(day) < curve.referenceDate():
                return self._forecast(day)
            else:
                cause = (
                    f"{index.name()} has neither a fixing nor a forecast for {day.ISO()} ({error}): "
                    "build the index on a curve that covers the repo"
                )
        self.causes[i] = cause
        return 0.0

    def _is_forecast(self, day: ql.Date) -> bool:
        return bool(day > self._today or (day == self._today and not self._index.hasHistoricalFixing(day)))

    def _forecast(self, day: ql.Date) -> float:
        """The fixing that the index's curve implies, even inside that curve's settlement lag."""
        start = self._index.valueDate(day)
        end = self._index.maturityDate(start)
        growth = self._discount(start.serialNumber()) / self._discount(end.serialNumber())
        years = self.day_count.yearFraction(start, end)
        return float(as_quoted((growth - 1.0) / years, years, self.is_annual))

    @cached_property
    def _discount(self) -> Callable[[int], float]:
        return self._read_curve(self._index.forwardingTermStructure())
