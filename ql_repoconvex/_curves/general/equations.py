"""The linear solve behind the general collateral curve: one equation for each quote and turn."""

from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._kernel.fair_rate import Kernel
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.tail import Tail
from ..._quotes.quote_set import QuoteSet
from ..gaps import Gap, gap_before
from ..turns import RANK_TOLERANCE, Turns
from .doubts import Doubts
from .frozen_general import FrozenGeneralCurve, LongInterval, Solution
from .over_ois import FrozenOverOis
from .weights import Intervals, Weights, find_intervals, find_weights, tail_along_bonds, tail_over_ois

_REWEIGHTINGS = 4


class SolutionRows(NamedTuple):
    """The parts of a `Solution`, as rows of `Weights`.

    The first two are measured from the reference date.
    """

    line: Floats
    """The curve's line, today and at each node."""
    long_spreads: Floats
    """The exponent A at the ends of each interval that has any of the model's shape."""
    tail_scales: Floats


class GeneralEquations:
    """The system J z + N g + F = log(1 + rate * fraction) of docs/model.md, with a row for each quote.

    z are the unknowns and g is what is given, as in `weights`. The quotes that are not turns make the nodes.
    """

    def __init__(
        self,
        bond: DatedCurve,
        model: Parameters,
        quotes: QuoteSet,
        over_ois: bool,
        mark_ends: list[int],
        basket_life: float,
        tail_weight: float | None,
    ) -> None:
        self.quotes, self._basket_life, self._turns = quotes, basket_life, Turns(bond, quotes)
        clock, count = self._turns.clock, quotes.first_turn
        nodes, self._node_of = np.unique(quotes.ends[:count], return_inverse=True)
        self._intervals = intervals = find_intervals(bond, model, clock, nodes.tolist(), over_ois)
        _refuse_timeless_intervals(quotes, self._node_of, intervals, bond.day_count)
        self._gaps = _gaps(bond, quotes, self._node_of, intervals)
        if over_ois:
            self._rule = tail_over_ois(bond, clock, intervals, tail_weight, mark_ends)
        else:
            self._rule = tail_along_bonds(bond, intervals, tail_weight)
        self._step_starts = self._rule.steps(intervals.dates[-1])[0]

        dates = [bond.reference, *quotes.starts.tolist(), *quotes.ends.tolist()]
        weights = find_weights(bond, self._turns, intervals, self._rule, dates)
        quoted = weights.rise(weights.growth, quotes.starts.tolist(), quotes.ends.tolist())
        quoted[:, nodes.size : weights.unknowns] = self._turns.in_quotes
        self._keep_needed_columns(weights, quoted, self._solution_rows(weights, bond.reference))

        self._log_forwardness = Kernel(bond, model, quotes.legs, basket_life).log_forwardness
        self._inverse = self._least_squares(1.0 / quotes.fraction)
        is_inverse = np.allclose(
            self._of_unknowns @ self._inverse, np.eye(len(self._of_unknowns)), rtol=0.0, atol=1e-9
        )
        self._fits_exactly = count == len(nodes) and is_inverse
        self._doubts = Doubts(bond, quotes, self._turns, self._node_of, intervals)

    def solve(
        self, bond: DatedCurve, guide: DatedCurve, rates: Floats, marks: list[float]
    ) -> FrozenGeneralCurve:
        """The curve for these rates.

        `guide` is the OIS curve or else the bond curve, and `marks` are those of `mark_ends`.
        """
        given = np.array([*(-guide.log_discount(*point) for point in self._points), *marks])
        unknowns, misses = self._unknowns(rates, self._of_given @ given + self._log_forwardness)
        solution, at_last_node = self._solution(np.concatenate([unknowns, given]))
        turns = self._turns.growth(bond, sizes := unknowns[len(solution.nodes) :])
        if self._intervals.over_ois:
            frozen: FrozenGeneralCurve = FrozenOverOis(bond, guide, solution, turns, self._step_starts)
        else:
            tail = Tail(
                solution.model, self._intervals.shapes[-1].start, at_last_node, solution.tail_scales[0]
            )
            frozen = FrozenGeneralCurve(bond, solution, tail, turns)
        frozen.doubts = doubts = self._doubts.find(bond, rates, solution.line[1], sizes, misses)
        for i, gap in self._gaps.items():
            doubts += gap.doubts(solution.long_intervals[i].shape)
        return frozen

    def _solution_rows(self, weights: Weights, reference: int) -> SolutionRows:
        dates, origin = self._intervals.dates, [reference]
        return SolutionRows(
            line=weights.rise(weights.spread if self._intervals.over_ois else weights.growth, origin, dates),
            long_spreads=weights.rise(weights.spread, origin, dates[self._intervals.shorts :]),
            tail_scales=weights.tail_scales,
        )

    def _keep_needed_columns(self, weights: Weights, quoted: Floats, parts: SolutionRows) -> None:
        """Drop the points that have no weight in any row, so that they need not be read after a tick."""
        size, marks = weights.unknowns, len(self._rule.mark_ends)
        is_read = np.abs(np.vstack([quoted, *parts])[:, size:-marks]).max(axis=0) > 0.0
        is_kept = np.concatenate([np.ones(size, bool), is_read, np.ones(marks, bool)])
        self._points = list(compress(weights.points, is_read))
        self._of_unknowns, self._of_given = np.hsplit(quoted[:, is_kept], [size])  # J and N
        self._rows = SolutionRows._make(part[..., is_kept] for part in parts)

    def _solution(self, values: Floats) -> tuple[Solution, float]:
        """The solution, and the spread accrued to the last node.

        `values` holds the unknowns z and then the given values g.
        """
        dates, days, shapes, rises, blends, _ = self._intervals
        parts, long_intervals = self._rows, []
        spreads = parts.long_spreads.dot(values).tolist()
        for i, (at_first, at_last) in enumerate(pairwise(spreads), self._intervals.shorts):
            shape = Tail(shapes[i].model, shapes[i].start, at_first, (at_last - at_first) / rises[i])
            long_intervals.append(LongInterval(dates[i], dates[i + 1], shape, blends[i]))
        solution = Solution(
            model=shapes[-1].model,
            clock=self._turns.clock,
            nodes=dates[1:],
            line=(days.tolist(), parts.line.dot(values).tolist()),
            long_intervals=long_intervals,
            tail_scales=parts.tail_scales.dot(values).tolist(),
            basket_life=self._basket_life,
            tail_weight=self._rule.weight,
        )
        return solution, spreads[-1]

    def _unknowns(self, rates: Floats, known: Floats) -> tuple[Floats, Floats | None]:
        """The unknowns z, and each quote's miss, which is None if all are matched. `known` is N g + F."""
        quotes = self.quotes
        unknowns = self._inverse @ (quotes.log_growths(rates) - known)
        if self._fits_exactly:
            return unknowns, None

        def fitted() -> tuple[Floats, Floats]:
            logs = self._of_unknowns @ unknowns + known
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
        count, size, slopes = self.quotes.first_turn, len(self._intervals.rises), self._of_unknowns
        identity, quoted = np.eye(len(slopes)), np.arange(count)
        turns = np.linalg.solve(slopes[count:, size:], np.hstack([slopes[count:, :size], identity[count:]]))
        free = np.hstack([slopes[:count, :size], identity[:count]]) - slopes[:count, size:] @ turns
        mix = np.zeros((size, count))
        mix[self._node_of, quoted] = per_log[:count] * slopes[quoted, self._node_of]
        mix *= per_log[:count] / mix.sum(axis=1, keepdims=True)
        matrix, right = np.hsplit(mix @ free, [size])
        nodes = _solve_for_intervals(matrix, right, self._intervals, RANK_TOLERANCE * per_log.max())
        return np.vstack([nodes, turns[:, size:] - turns[:, :size] @ nodes])


def _solve_for_intervals(matrix: Floats, right: Floats, intervals: Intervals, tolerance: float) -> Floats:
    """Solve for each interval's rise.

    One that a turn wholly covers has no quote, so takes its neighbours' rate.
    """
    left, singular, directions = np.linalg.svd(matrix)
    seen = singular > tolerance
    if seen.all():
        return np.asarray(np.linalg.solve(matrix, right), float)
    solution = directions[seen].T / singular[seen] @ left[:, seen].T @ right
    on_the_line = sum(blend < 1.0 for blend in intervals.blends)
    lengths = np.diff(intervals.days)[:on_the_line, None]
    steps, hidden = np.diff(np.eye(on_the_line, len(matrix)) / lengths, axis=0), directions[~seen].T
    return solution - hidden @ np.linalg.pinv(steps @ hidden) @ steps @ solution


def _refuse_timeless_intervals(quotes: QuoteSet, node_of: Ints, intervals: Intervals, day_count: str) -> None:
    is_timeless = (np.array(intervals.rises) == 0.0)[node_of] & (node_of >= intervals.shorts)
    quotes.refuse(is_timeless, f"it adds no time on the bond curve's {day_count}: drop it")


def _gaps(bond: DatedCurve, quotes: QuoteSet, node_of: Ints, intervals: Intervals) -> dict[int, Gap]:
    """The gaps in the intervals that have the model's shape, keyed by their position among those."""
    gaps = {}
    for i, node in enumerate(range(intervals.shorts, len(intervals.rises))):
        first = min(np.flatnonzero(node_of == node).tolist(), key=quotes.starts.item)
        starts = bond.time(quotes.starts.item(first))
        if (gap := gap_before(quotes.names[first], starts, intervals.shapes[node])) is not None:
            gaps[i] = gap
    return gaps
