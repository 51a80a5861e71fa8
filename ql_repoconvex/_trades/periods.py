"""Repos that pay interest in their term, cut into one contract for each period."""

from collections.abc import Callable

import numpy as np

from .._arrays import Mask, Reals, Serials, any_of, take, where
from .._errors import Refuse, cause
from .contracts import Contracts
from .flow_table import runs
from .interest_dates import InterestDates

_NEWTON_STEPS = 10


class Periods:
    """The interest periods of several trades, with each trade's periods lying together in order.

    Each period accrues on the cash alone, as a repo over its dates would. A trade that pays only at its end
    has no periods.
    """

    def __init__(self, trades: Contracts, payments: InterestDates) -> None:
        self._compounding = trades.compounding
        self.pays = payments.first < payments.stop
        """For each trade, whether it has periods."""
        first, stop = np.atleast_1d(payments.first), np.atleast_1d(payments.stop)
        rows, owner = runs(first, stop + self.pays)
        assert owner is not None
        self.owner, self.is_last = owner, rows == stop.take(owner)

        each = trades._replace(interest_dates=None).take(owner)
        self.start = np.where(rows == first.take(owner), each.legs.start, payments.dates.take(rows - 1))
        self.end = np.where(self.is_last, each.legs.end, payments.dates.take(rows, mode="clip"))
        if (floating := each.floating) is not None:  # each period has a lockout of its own
            floating = floating._replace(locks_before=np.where(self.is_last, floating.locks_before, self.end))
        self.contracts = each._replace(
            legs=each.legs._replace(start=self.start, end=self.end), floating=floating
        )

    def within(self, date: Serials) -> Serials:
        """For each period, the day in it that is nearest to the date given for its trade."""
        return np.clip(take(date, self.owner), self.start, self.end)

    def total(self, by_period: Reals) -> Reals:
        """Sum a value over each trade's periods."""
        totals = np.bincount(self.owner, by_period, np.size(self.pays)).astype(float, copy=False)
        return totals if isinstance(self.pays, np.ndarray) else totals.item()

    def single_rate(self, gain: Reals, fractions: Reals, weights: Reals = 1.0) -> Reals:
        """The quoted rate at which one unit's interest, weighted and summed over periods, is `gain`."""
        simple = rate = np.divide(gain, self.total(weights * fractions))
        if not any_of(self._compounding):
            return simple
        for _ in range(_NEWTON_STEPS):
            gains = np.expm1(fractions * np.log1p(take(rate, self.owner)))
            slope = self.total(weights * fractions * (1.0 + gains)) / (1.0 + rate)
            rate = rate - (self.total(weights * gains) - gain) / slope
        return where(self._compounding, rate, simple)

    def refusing(self, refuse: Refuse) -> Refuse:
        """Turn a `Refuse` for trades into one for periods.

        A trade fails with the cause of its first bad period.
        """

        def by_period(bad: Mask, message: str | Callable[..., str], *values: object) -> None:
            def first_fault(trade: int) -> str:
                first = int(self.owner.searchsorted(trade))
                period = first + int(np.argmax(np.asarray(bad)[first:]))
                return cause(message, *(take(value, period) for value in values))

            if any_of(bad):
                trades = np.arange(self.pays.size) if isinstance(self.pays, np.ndarray) else 0
                refuse(self.total(np.where(bad, 1.0, 0.0)) > 0.0, first_fault, trades)

        return by_period
