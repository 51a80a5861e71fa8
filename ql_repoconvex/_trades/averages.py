"""The average of an index's fixings over any dates, with a lookback, an observation shift and a lockout.

docs/trades.md gives the rules. For compounded rates they are those of `ql.OvernightIndexedCoupon`.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Mask, Positions, Reals, Serials, earlier, largest, later, where
from .._dates import iso, year_fraction
from .compounding import as_quoted
from .fixings import Fixings


class Span(NamedTuple):
    """The days from `start` to `until`, in an interest period that locks out before `locks_before`."""

    start: Serials
    until: Serials
    locks_before: Serials
    lockout: Positions


class Averages:
    """Running sums of the fixings for one lookback and shift, so that a trade's average needs no loop."""

    def __init__(self, fixings: Fixings, lookback: int, observation_shift: bool) -> None:
        self.fixings, self._lookback = fixings, lookback
        self._lag = lookback or fixings.fixing_days
        """Period i earns the fixing of period i - lag."""
        self._is_shifted = observation_shift and lookback > 0
        self._shift = lookback - fixings.fixing_days if self._is_shifted else 0
        """Period i has the weight of period i - shift. With a shift, that is the one its fixing covers."""
        # What wraps round lies in the margins of `fixings`, which no trade's own periods reach.
        self._rates, self._years = np.roll(fixings.rates, self._lag), np.roll(fixings.years, self._shift)
        self._sums = np.append(0.0, np.cumsum(self._rates * self._years))
        self._log_sums = np.append(0.0, np.cumsum(fixings.log_growth(self._rates, self._years)))

    def covers(self, span: Span) -> Mask:
        """Whether every fixing that the span needs is known."""
        first, last = self.fixings_earned(span)
        return self.fixings.next_missing.take(first) > last

    def fixings_earned(self, span: Span) -> tuple[Positions, Positions]:
        """The periods of the first and the last fixing that the span earns."""
        first, last, locked = self._periods(span)
        return first - self._lag, earlier(last, locked) - self._lag

    def fault(self, start: int) -> str:
        """The cause to report when a span that starts on this date lacks a fixing."""
        fixings, first = self.fixings, self.fixings.period(start)
        missing = int(fixings.next_missing[first - self._lag])
        if self._lookback and missing < first:
            return f"{fixings.causes[missing]}. A lookback of {self._lookback} from {iso(start)} needs it"
        return fixings.causes[missing]

    def rate(self, span: Span, compounded: Mask, compounding: Mask) -> Reals:
        """The average rate over the span.

        It is a simple rate, unless the fixings are annual and the repo's convention is `compounding` too.
        """
        fixings = self.fixings
        stays_annual = compounding & fixings.is_annual
        compounded = compounded | stays_annual
        first, last, locked = self._periods(span)

        def gain(i: Positions) -> Reals:
            """What period i earns inside the span. It is a logarithm if the rate is compounded."""
            rate, years = self._rates.take(earlier(i, locked)), self._weight(span, i, i)
            return where(compounded, fixings.log_growth(rate, years), rate * years)

        # The first period, then the whole ones at their own fixings, then the last and any that are locked.
        rest = later(earlier(last, locked + 1), first + 1)
        simple, logs = (sums.take(rest) - sums.take(first + 1) for sums in (self._sums, self._log_sums))
        total = gain(first) + where(compounded, logs, simple)
        for step in range(largest(last - rest) + 1):
            total = total + where(rest + step <= last, gain(earlier(rest + step, last)), 0.0)
        years = self._weight(span, first, last)
        return as_quoted(where(compounded, np.expm1(total), total) / years, years, stays_annual)

    def _periods(self, span: Span) -> tuple[Positions, Positions, Positions]:
        """The span's first and last periods, and the last period that has a fixing of its own.

        An interest period that is too short for its lockout repeats its first fixing.
        """
        period = self.fixings.period
        first = period(span.start)
        return first, period(span.until - 1), later(period(span.locks_before - 1) - span.lockout, first)

    def _weight(self, span: Span, first: Positions, last: Positions) -> Reals:
        """The year fraction of those periods. The span may cut them short, unless they are shifted."""
        dates, day_count = self.fixings.dates, self.fixings.day_count
        if self._is_shifted:
            return year_fraction(
                day_count, dates.take(first - self._shift), dates.take(last + 1 - self._shift)
            )
        start, end = later(dates.take(first), span.start), earlier(dates.take(last + 1), span.until)
        return year_fraction(day_count, start, end)
