"""The shape of the general collateral curve."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ..._arrays import ByDate, Values, interpolate, minimum
from ..._market.dated_curve import DatedCurve, Discounts
from ..._model.integrals import b
from ..frozen import Exponent, Head, RepoShape, Tail


class DayClock(NamedTuple):
    """The days on which interest accrues."""

    days: Callable[[Values], Values]
    """Since today, by date."""
    next_date: Callable[[int], int]

    def read(self, dates: Values, fraction: float = 0.0) -> Values:
        """At a fraction of the way to the next date."""
        days = self.days(dates)
        return days + fraction * (self.days(self.next_date(dates)) - days) if fraction else days


class Accrual(NamedTuple):
    """Log growth that is linear between knots, and constant outside them."""

    clock: DayClock
    knots: Sequence[float]
    levels: Sequence[float]

    def on(self, dates: Values, fraction: float = 0.0) -> Values:
        return interpolate(self.clock.read(dates, fraction), self.knots, self.levels)

    def less(self, amount: float) -> "Accrual":
        return self._replace(levels=[level - amount for level in self.levels])


class Turns(NamedTuple):
    accrual: Accrual
    last: int


def flat_forwards(bond: DatedCurve, growth: Accrual, last: int) -> Head:
    """The head on which the repo curve itself grows by `growth`, whatever the bond curve does."""

    def on(dates: Values, fraction: float = 0.0) -> Values:
        return growth.on(dates, fraction) + bond.log_discount(dates, fraction)

    return Head(partial(bond.by_date, on), on, last)


class BasketShape(RepoShape):
    """The model explains M(t, t + basket_life) of A, and the rest is common to all bonds."""

    def __init__(
        self,
        bond: DatedCurve,
        tails: Sequence[Tail],
        head: Head,
        nodes: Sequence[int],
        *,
        turns: Turns | None,
        basket_life: float,
        tail_weight: float,
    ) -> None:
        super().__init__(bond, tails, head, nodes)
        self.basket_life, self.tail_weight = basket_life, tail_weight
        self._basket_b = b(self.model.theta, basket_life)
        model = self.model
        self._slope_on = ByDate(lambda dates: model.spot_covariance(bond.model_time(dates)))
        if turns is not None:
            at, on, accrual = self.exponent, self.exponent_on, turns.accrual
            over, total = bond.time[turns.last], accrual.levels[-1]
            self.exponent = lambda t: at(t) + (total if t > over else bond.by_date(accrual.on, t))
            self.exponent_on = ByDate(lambda dates: on(dates) + accrual.on(dates))

    def default_discount(self) -> Discounts:
        return self.discount

    def collateral_exponent(self, dates: Values) -> Exponent:
        slope = self._slope_on(dates)
        return Exponent(self.exponent_on(dates) - self._basket_b * slope, slope)

    def exponent_for(self, maturity: float, t: Values, general: Values) -> Values:
        """Past T, the forwards are this curve's."""
        t, model = minimum(t, maturity), self.model
        return general + (b(model.theta, maturity - t) - self._basket_b) * model.spot_covariance(t)
