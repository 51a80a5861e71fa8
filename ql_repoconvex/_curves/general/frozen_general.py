"""The general collateral curve's formula, which docs/model.md also gives."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from ..._arrays import ByDate, Reals, Serials, Time, Years, any_of, interpolate, maximum, minimum, where
from ..._kernel.exponent import Exponent
from ..._market.dated_curve import DatedCurve, Discounts
from ..._model.formulas import Parameters
from ..._model.integrals import b
from ..._model.tail import Tail
from ..frozen import FrozenRepoCurve
from ..turns import DayClock, TurnGrowth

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
    """What the solve finds, with the turns left out."""

    model: Parameters
    clock: DayClock
    nodes: Sequence[int]
    line: Line
    """The curve's own log growth, less any OIS curve's, through the nodes."""
    long_intervals: Sequence[LongInterval]
    tail_scales: Sequence[float]
    """The scale of the model's tail, or over an OIS curve each step's rise in S a year, by the `DayClock`."""
    basket_life: float
    tail_weight: float


class FrozenGeneralCurve(FrozenRepoCurve):
    """The model explains M(t, t + basket_life) of A, and the rest is common to all bonds."""

    def __init__(
        self, bond: DatedCurve, solution: Solution, tail: Tail | None, turns: TurnGrowth | None
    ) -> None:
        super().__init__(bond, solution.model, tail, solution.nodes[-1], solution.nodes, turns)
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

    def exponent_for(self, maturity: Time, t: Years, general: Reals, turns: Reals) -> Reals:
        """X(t, T) for one bond, from `general`, which is A(t).

        Past T the bond has this curve's forward rates. A holds the turns already, so `turns` is not needed.
        """
        t, model = minimum(t, maturity), self.model
        return general + (b(model.theta, maturity - t) - self._basket_b) * model.spot_covariance(t)
