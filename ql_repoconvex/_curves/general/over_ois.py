"""The general collateral curve's formula over an OIS curve O: p(t) = O(t) exp(-S(t))."""

import math

from ..._arrays import Reals, Serials, Time
from ..._market.dated_curve import DatedCurve
from ..turns import TurnGrowth
from .frozen_general import FrozenGeneralCurve, Solution

_FOR_GOOD = 400 * 365.0  # days, which is past QuantLib's last date


class FrozenOverOis(FrozenGeneralCurve):
    """The spread S is one line, through the nodes and beyond.

    So A is all `head`, and the curve has no tail.
    """

    def __init__(
        self, bond: DatedCurve, ois: DatedCurve, solution: Solution, turns: TurnGrowth | None
    ) -> None:
        super().__init__(bond, solution, tail=None, turns=turns)
        self._ois, self._origin = ois, float(ois.log_discount(bond.reference))
        self.rest_on(ois)
        self.end_with([ois])

        (knots, logs), self._daily = solution.line, solution.tail_scale / 365.0
        self._spread = [*knots, knots[-1] + _FOR_GOOD], [*logs, logs[-1] + self._daily * _FOR_GOOD]
        self.spread_over_ois = solution.tail_scale
        last_turn, all_turns = (0, 0.0) if turns is None else (turns.last_date, turns.logs[-1])
        self._far = max(self.nodes[-1], last_turn, bond.reference + 365)
        self._intercept = self._origin + all_turns + logs[-1] - self._daily * knots[-1]

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        """A = log(P / O) + S without turns, with both curves at 1 on P's reference date."""
        gap = self.bond.log_discount(dates, fraction) - self._ois.log_discount(dates, fraction, self.bond)
        return gap + self._origin + self._along(self._spread, dates, fraction)

    def zero_rate(self, wrapped_rate: float, t: Time) -> float:
        """The zero rate to t.

        On a far date it is (S - log O) / t, which halves the cost of pricing a long swap.
        """
        date, fraction = self.bond.locate(t)
        if fraction or date <= self._far:
            return wrapped_rate + self.exponent(t) / t
        spread = self._intercept + self._daily * self._solution.clock.read(self.bond, date)
        return float(spread - math.log(self._ois.ask_quantlib(date))) / t
