"""The general collateral curve's formula over an OIS curve O: p(t) = O(t) exp(-S(t))."""

import math
from bisect import bisect_right

from ..._arrays import Reals, Serials, Time
from ..._market.dated_curve import DatedCurve
from ..turns import TurnGrowth
from .frozen_general import FrozenGeneralCurve, Solution

_FOR_GOOD = 400 * 365.0  # days, which is past QuantLib's last date


class FrozenOverOis(FrozenGeneralCurve):
    """The spread S is one line, through the nodes and then through the dates in `step_starts`.

    So A is all `head`, and the curve has no tail.
    """

    def __init__(
        self,
        bond: DatedCurve,
        ois: DatedCurve,
        solution: Solution,
        turns: TurnGrowth | None,
        step_starts: list[int],
    ) -> None:
        super().__init__(bond, solution, tail=None, turns=turns)
        self._ois, self._origin = ois, float(ois.log_discount(bond.reference))
        self.rest_on(ois)
        self.end_with([ois])

        knots, logs = map(list, solution.line)
        self._step_starts = step_starts
        last_turn, all_turns = (0, 0.0) if turns is None else (turns.last_date, turns.logs[-1])
        self._far = max(self.nodes[-1], last_turn, bond.reference + 365)
        self._far_lines: list[tuple[float, float]] = []
        """For each step, the intercept and the daily slope of S with the origin and all the turns."""
        for i, spread in enumerate(solution.tail_scales, 1):
            daily, is_last = spread / 365.0, i == len(step_starts)
            self._far_lines.append((self._origin + all_turns + logs[-1] - daily * knots[-1], daily))
            end = knots[-1] + _FOR_GOOD if is_last else float(solution.clock.read(bond, step_starts[i]))
            logs.append(logs[-1] + daily * (end - knots[-1]))
            knots.append(end)
        self._spread = knots, logs

    def spreads_over_ois(self) -> list[tuple[int, float]]:
        return list(zip(self._step_starts, self._solution.tail_scales, strict=True))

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
        intercept, daily = self._far_lines[bisect_right(self._step_starts, date) - 1]
        spread = intercept + daily * self._solution.clock.read(self.bond, date)
        return float(spread - math.log(self._ois.ask_quantlib(date))) / t
