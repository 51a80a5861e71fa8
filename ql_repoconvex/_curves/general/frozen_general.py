"""The general collateral curve's formula, which docs/model.md also gives."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, cast

import QuantLib as ql

from ..._arrays import ByDate, Reals, Serials, Time, Years, any_of, interpolate, maximum, minimum, where
from ..._dates import year_fraction
from ..._kernel.exponent import Exponent
from ..._market.dated_curve import DatedCurve, Discounts
from ..._market.time_axis import TimeAxis
from ..._model.formulas import Parameters
from ..._model.integrals import b
from ..._model.tail import Tail
from ..frozen import FrozenRepoCurve


class DayClock(NamedTuple):
    """Counts the days on which interest accrues: all of them, or else business days, 365 to a year."""

    today: int
    business_days: ql.DayCounter | None

    def read(self, axis: TimeAxis, dates: Serials, fraction: float = 0.0) -> Reals:
        if fraction:
            days, next_days = self.read(axis, dates), self.read(axis, axis.next_date(int(dates)))
            return days + fraction * (next_days - days)
        if self.business_days is None:
            return cast(Reals, dates - float(self.today))
        return 365.0 * year_fraction(self.business_days, self.today, dates)


Line: TypeAlias = tuple[Sequence[float], Sequence[float]]
"""A line is a list of knots on the `DayClock`, and the log growth at each.

It is constant outside the knots.
"""


class LongInterval(NamedTuple):
    """An interval from the date `first` to `last`, where the share `blend` of A has the model's shape."""

    first: int
    last: int
    shape: Tail
    blend: float


class Solution(NamedTuple):
    """What the solve finds. The turns are held in `turns` alone, and are left out of the other fields."""

    model: Parameters
    clock: DayClock
    nodes: Sequence[int]
    line: Line
    """The curve's own log growth, less any OIS curve's, through the nodes."""
    long_intervals: Sequence[LongInterval]
    tail_scale: float
    """The scale of the model's tail, or over an OIS curve the rise in S for each year of the `DayClock`."""
    turns: Line
    last_turn: int
    basket_life: float
    tail_weight: float


class FrozenGeneralCurve(FrozenRepoCurve):
    """The model explains M(t, t + basket_life) of A, and the rest is common to all bonds."""

    def __init__(self, bond: DatedCurve, solution: Solution, tail: Tail | None) -> None:
        super().__init__(bond, solution.model, tail, solution.nodes[-1], solution.nodes)
        self._solution, self.basket_life, self.tail_weight = (
            solution,
            solution.basket_life,
            solution.tail_weight,
        )
        self._basket_b = b(self.model.theta, self.basket_life)
        self._covariances = ByDate()

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        """A without turns.

        The curve's own forward rates are flat, except where an interval has the model's shape.
        """
        exponent = self._along(self._solution.line, dates, fraction) + self.bond.log_discount(dates, fraction)
        for first, last, shape, blend in self._solution.long_intervals:
            if any_of(inside := (first < dates + fraction) & (dates + fraction <= last)):
                shaped = shape.exponent(maximum(self.bond.time_at(dates, fraction), shape.start))
                exponent = where(inside, (1.0 - blend) * exponent + blend * shaped, exponent)
        return exponent

    def exponent(self, t: Time) -> float:
        exponent, (_, logs) = self.without_turns(t), self._solution.turns
        if not logs:
            return exponent
        if t > self.bond.time(self._solution.last_turn):
            return exponent + logs[-1]
        return exponent + self.bond.by_date(self._turns_on, t)

    def _exponent_on(self, dates: Serials) -> Reals:
        exponent = super()._exponent_on(dates)
        return exponent + self._turns_on(dates) if self._solution.last_turn else exponent

    def _turns_on(self, dates: Serials, fraction: float = 0.0) -> Reals:
        return self._along(self._solution.turns, dates, fraction)

    def _along(self, line: Line, dates: Serials, fraction: float) -> Reals:
        return interpolate(self._solution.clock.read(self.bond, dates, fraction), *line)

    def default_discount(self) -> Discounts:
        return self.discount

    def collateral_exponent(self, dates: Serials) -> Exponent:
        """The exponent for any collateral.

        Its slope is the model's own c G(t), and the rest is common to all bonds.
        """
        slope = self._covariances.get(dates, self._spot_covariance)
        return Exponent(self.exponent_on(dates) - self._basket_b * slope, slope)

    def _spot_covariance(self, dates: Serials) -> Reals:
        return self.model.spot_covariance(self.bond.model_time(dates))

    def exponent_for(self, maturity: Time, t: Years, general: Reals) -> Reals:
        """X(t, T) for one bond, from `general`, which is A(t).

        Past T the bond has this curve's forward rates.
        """
        t, model = minimum(t, maturity), self.model
        return general + (b(model.theta, maturity - t) - self._basket_b) * model.spot_covariance(t)
