"""The linear solve behind the general collateral curve: one equation for each quote and turn."""

from itertools import pairwise

import numpy as np

from ..._arrays import Floats, Ints
from ..._dates import counts_business_days, iso
from ..._errors import RepoError
from ..._kernel.fair_rate import Kernel
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.tail import Tail
from ..._quotes.quote_set import QuoteSet
from .doubts import Doubts
from .frozen_general import DayClock, FrozenGeneralCurve, LongInterval, Solution
from .over_ois import FrozenOverOis
from .weights import Intervals, Weights, find_intervals, find_weights, tail_along_bonds, tail_over_ois

_RANK_TOLERANCE = 1e-10
_REWEIGHTINGS = 4


class GeneralEquations:
    """For each quote, log(1 + rate * fraction) = the curve's log growth over its dates + F.

    The first `count` of `quotes` make the nodes, and the rest are turns.
    """

    def __init__(
        self,
        bond: DatedCurve,
        model: Parameters,
        quotes: QuoteSet,
        count: int,
        over_ois: bool,
        basket_life: float,
        tail_weight: float | None,
    ) -> None:
        self.quotes, self._count, self._basket_life = quotes, count, basket_life
        self._clock = clock = _day_clock(quotes, bond.today)
        nodes, self._node_of = _nodes(quotes, count, bond.today)
        self._intervals = intervals = find_intervals(bond, model, clock, nodes, over_ois)
        _refuse_timeless_intervals(quotes, self._node_of, intervals, bond.day_count)
        if over_ois:
            self._rule = tail_over_ois(bond, clock, intervals, tail_weight)
        else:
            self._rule = tail_along_bonds(bond, intervals, tail_weight)

        turn_dates = np.array([quotes.starts[count:], quotes.ends[count:]])
        dates = [bond.reference, *quotes.starts.tolist(), *quotes.ends.tolist()]
        turn_days = np.asarray(clock.read(bond, turn_dates))
        weights = find_weights(bond, clock, intervals, self._rule, dates, turn_days)
        self._turn_dates = np.unique(turn_dates).tolist()
        self._turn_knots = [float(clock.read(bond, date)) for date in self._turn_dates]
        self._keep_needed_rows(weights, bond.reference)

        _refuse_twin_turns(quotes, count, self._slopes[count:, len(nodes) :])
        self._log_forwardness = Kernel(bond, model, quotes.legs, basket_life).log_forwardness
        self._inverse = self._least_squares(1.0 / quotes.fraction)
        is_inverse = np.allclose(self._slopes @ self._inverse, np.eye(len(self._slopes)), rtol=0.0, atol=1e-9)
        self._fits_exactly = count == len(nodes) and is_inverse
        self._doubts = Doubts(quotes, self._node_of, intervals, np.asarray(clock.read(bond, quotes.starts)))

    def solve(self, bond: DatedCurve, other: DatedCurve, rates: Floats) -> FrozenGeneralCurve:
        """`other` is the guide: the OIS curve, or else the bond curve again."""
        growths = np.array([-other.log_discount(*point) for point in self._points])
        unknowns, misses = self._unknowns(rates, self._from_points @ growths + self._log_forwardness)
        solution = self._solution((self._to_levels @ np.concatenate([unknowns, growths])).tolist())
        if self._intervals.over_ois:
            frozen: FrozenGeneralCurve = FrozenOverOis(bond, other, solution)
        else:
            frozen = FrozenGeneralCurve(bond, solution)
        frozen.doubts = self._doubts.find(bond, rates, solution.line[1], misses)
        return frozen

    def _keep_needed_rows(self, weights: Weights, reference: int) -> None:
        """Those of the quotes' growth and of `_solution`'s levels, and only the points that they read."""
        dates, size = self._intervals.dates, weights.growth.shape[1] - len(weights.points)
        total, origin = weights.growth + weights.turns, weights.rows([reference])
        quoted = (
            total[weights.rows(self.quotes.ends.tolist())] - total[weights.rows(self.quotes.starts.tolist())]
        )
        line = weights.spread if self._intervals.over_ois else weights.growth
        levels = np.vstack(
            [
                line[weights.rows(dates)] - line[origin],
                weights.spread[weights.rows(dates[self._intervals.shorts :])] - weights.spread[origin],
                weights.turns[weights.rows(self._turn_dates)] - weights.turns[origin],
                weights.spread[weights.rows(dates[-1:])]
                - weights.spread[weights.points.index(self._rule.anchor)],
            ]
        )
        is_read = np.abs(np.vstack([quoted, levels])[:, size:]).max(axis=0) > 0.0
        self._points = [point for point, read in zip(weights.points, is_read, strict=True) if read]
        self._slopes, self._from_points = quoted[:, :size], quoted[:, size:][:, is_read]
        self._to_levels = np.hstack([levels[:, :size], levels[:, size:][:, is_read]])

    def _solution(self, levels: list[float]) -> Solution:
        """`levels` are the line at each node, the spread where the long rule is, the turns, and the rise."""
        dates, days, shapes, rises, blends, _ = self._intervals
        shorts, (*levels, last_rise) = self._intervals.shorts, levels
        line, levels = levels[: len(dates)], levels[len(dates) :]
        spreads, turns = levels[: len(dates) - shorts], levels[len(dates) - shorts :]
        long_intervals = []
        for i, (at_first, at_last) in enumerate(pairwise(spreads), shorts):
            shape = Tail(shapes[i].model, shapes[i].start, at_first, (at_last - at_first) / rises[i])
            long_intervals.append(LongInterval(dates[i], dates[i + 1], shape, blends[i]))
        return Solution(
            clock=self._clock,
            nodes=dates[1:],
            line=(days.tolist(), line),
            long_intervals=long_intervals,
            tail=Tail(shapes[-1].model, shapes[-1].start, spreads[-1], self._rule.carry * last_rise),
            turns=(self._turn_knots, turns),
            last_turn=max(self._turn_dates, default=0),
            basket_life=self._basket_life,
            tail_weight=self._rule.weight,
        )

    def _unknowns(self, rates: Floats, known: Floats) -> tuple[Floats, Floats | None]:
        """With each quote's miss, unless all are matched. `known` is the rest of each log growth."""
        quotes = self.quotes
        unknowns = self._inverse @ (quotes.log_growths(rates) - known)
        if self._fits_exactly:
            return unknowns, None

        def fitted() -> tuple[Floats, Floats]:
            logs = self._slopes @ unknowns + known
            return logs, quotes.as_quoted(np.expm1(logs) / quotes.fraction)

        for _ in range(_REWEIGHTINGS):  # Gauss-Newton, since a rate is not quite linear in its log growth
            logs, fitted_rates = fitted()
            per_log = 1e-6 / (quotes.log_growths(fitted_rates + 1e-6) - logs)
            unknowns = unknowns - self._least_squares(per_log) @ ((fitted_rates - rates) / per_log)
        return unknowns, fitted()[1] - rates

    def _least_squares(self, per_log: Floats) -> Floats:
        """The matrix from log growths to unknowns. A unit of log growth is `per_log` of each quote's rate.

        Turns are matched. Each node then gives the least-squares condition of the quotes that end on it.
        """
        count, size, slopes = self._count, len(self._intervals.rises), self._slopes
        identity, quoted = np.eye(len(slopes)), np.arange(count)
        turns = np.linalg.solve(slopes[count:, size:], np.hstack([slopes[count:, :size], identity[count:]]))
        free = np.hstack([slopes[:count, :size], identity[:count]]) - slopes[:count, size:] @ turns
        mix = np.zeros((size, count))
        mix[self._node_of, quoted] = per_log[:count] * slopes[quoted, self._node_of]
        mix *= per_log[:count] / mix.sum(axis=1, keepdims=True)
        matrix, right = np.hsplit(mix @ free, [size])
        nodes = _solve_for_intervals(matrix, right, self._intervals, _RANK_TOLERANCE * per_log.max())
        return np.vstack([nodes, turns[:, size:] - turns[:, :size] @ nodes])


def _solve_for_intervals(matrix: Floats, right: Floats, intervals: Intervals, tolerance: float) -> Floats:
    """Where a turn covers whole intervals, no quote sees their own rate. They take their neighbours'."""
    left, singular, directions = np.linalg.svd(matrix)
    seen = singular > tolerance
    if seen.all():
        return np.asarray(np.linalg.solve(matrix, right), float)
    solution = directions[seen].T / singular[seen] @ left[:, seen].T @ right
    on_the_line = sum(blend < 1.0 for blend in intervals.blends)
    lengths = np.diff(intervals.days)[:on_the_line, None]
    steps, hidden = np.diff(np.eye(on_the_line, len(matrix)) / lengths, axis=0), directions[~seen].T
    return solution - hidden @ np.linalg.pinv(steps @ hidden) @ steps @ solution


def _day_clock(quotes: QuoteSet, today: int) -> DayClock:
    day_counts = quotes.legs.day_counts
    return DayClock(today, day_counts[0] if all(map(counts_business_days, day_counts)) else None)


def _nodes(quotes: QuoteSet, count: int, today: int) -> tuple[list[int], Ints]:
    """The quotes' distinct end dates, and each quote's position among them."""
    if not count:
        raise RepoError(f"every quote has expired by {iso(today)}, which leaves only turns: give a quote")
    nodes, node_of = np.unique(quotes.ends[:count], return_inverse=True)
    return nodes.tolist(), node_of


def _refuse_timeless_intervals(quotes: QuoteSet, node_of: Ints, intervals: Intervals, day_count: str) -> None:
    is_timeless = (np.array(intervals.rises) == 0.0)[node_of] & (node_of >= intervals.shorts)
    quotes.refuse(is_timeless, f"it adds no time on the bond curve's {day_count}: drop it")


def _refuse_twin_turns(quotes: QuoteSet, count: int, slopes: Floats) -> None:
    """`slopes` has each turn's growth in each turn's unknown."""
    for i in range(1, len(slopes)):
        if np.linalg.matrix_rank(slopes[: i + 1, : i + 1], _RANK_TOLERANCE) <= i:
            name = quotes.names[count + i]
            raise RepoError(f"{name} has only days that the turns before it fix already: drop one of them")
