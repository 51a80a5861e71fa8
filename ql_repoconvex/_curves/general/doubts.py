"""Signs that a general collateral quote is wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._arrays import Floats, Ints
from ..._dates import iso
from ..._market.dated_curve import DatedCurve
from ..._quotes.quote_set import DISAGREEMENT, QuoteSet, disagreement
from ..quoted_inputs import DOUBTFUL_SPREAD
from .weights import Intervals

_SPIKE, _HUMP, _HUMP_DAYS = 0.0025, 0.01, 36  # over more than five weeks, a real curve may have a hump
# A quote's term over the days that it alone sets. The last interval has one neighbour, so a steep curve
# could pass for a spike there.
_LEVERAGE, _LAST_LEVERAGE, _SPREADING = 2.0, 8.0, 0.25


class Doubts:
    """Looks for signs of a wrong quote in each solve.

    `node_of` gives the node of each quote that is not a turn, and `starts` are the quotes' starts on the
    `DayClock`.
    """

    def __init__(self, quotes: QuoteSet, node_of: Ints, intervals: Intervals, starts: Floats) -> None:
        self._quotes, self._node, knots = quotes, node_of, intervals.days
        self._what_spikes = "forward spread over ois_curve" if intervals.over_ois else "forward rate"
        self._setters = np.unique(node_of, return_index=True)[1].tolist()
        """For each interval, the first quote that ends it."""
        self._years = (np.diff(knots) / 365.0).tolist()
        self._suspects = _suspects(np.diff(knots), knots[1:] - starts[self._setters])
        # A long quote's simple rate lies far above a continuous one.
        self._short = np.flatnonzero(quotes.fraction[: node_of.size] < 2.0).tolist()
        self._last = int(quotes.ends[self._setters[-1]])

    def find(
        self, bond: DatedCurve, rates: Floats, logs: Sequence[float], misses: Floats | None
    ) -> list[str]:
        """The warnings for one solve. `logs` are the values of the curve's line, today and at each node."""
        found = [*self._far_from_the_bond_curve(bond, rates.tolist()), *self._spikes(logs)]
        return found if misses is None else [*found, *self._disagreements(misses)]

    def _far_from_the_bond_curve(self, bond: DatedCurve, rates: list[float]) -> Iterator[str]:
        far = max(self._last, bond.reference + 30)
        bond_rate = float(-bond.log_discount(far) / bond.time(far))
        far_off = [i for i in self._short if abs(rates[i] - bond_rate) > DOUBTFUL_SPREAD]
        if far_off := [i for i in far_off if not self._quotes.has_wide_spread(i)]:
            worst = max(far_off, key=lambda i: abs(rates[i] - bond_rate))
            yield (
                f"{self._quotes.names[worst]} puts the repo curve {rates[worst] - bond_rate:+.0%} from the "
                "bond curve: check that its rate is a decimal"
            )

    def _spikes(self, logs: Sequence[float]) -> Iterator[str]:
        forwards = [(logs[i + 1] - logs[i]) / years for i, years in enumerate(self._years)]
        names, ends = self._quotes.names, self._quotes.ends
        for i, allowed in self._suspects:
            beside = forwards[i - 1 : i + 2 : 2]
            if not min(beside) - allowed <= forwards[i] <= max(beside) + allowed:
                before, after = self._setters[i - 1 : i + 1]
                yield (
                    f"{names[before]} and {names[after]} force a spike in the {self._what_spikes}, to "
                    f"{forwards[i]:.2%} from {iso(ends[before])} to {iso(ends[after])} after "
                    f"{forwards[i - 1]:.2%}: check both, drop one, or give a year or quarter end in turns"
                )

    def _disagreements(self, misses: Floats) -> Iterator[str]:
        """Name each missed quote with its rival, which has the same end or is a turn on its days."""
        starts, ends, count, pairs = self._quotes.starts, self._quotes.ends, self._node.size, {}
        for i in np.flatnonzero(abs(misses[:count]) > 1e-9).tolist():
            rivals = np.flatnonzero(self._node == self._node[i])
            if rivals.size == 1:
                touches = (starts[count:] <= ends[i]) & (ends[count:] >= starts[i])
                rivals = np.append(rivals, count + np.flatnonzero(touches))
            gaps = abs(misses[rivals] - misses[i])
            if gaps.max() > DISAGREEMENT:
                pairs[tuple(sorted((i, rivals[gaps.argmax()])))] = gaps.max()
        for (first, second), gap in pairs.items():
            yield disagreement(self._quotes.names[first], self._quotes.names[second], gap)


def _suspects(lengths: Floats, terms: Floats) -> list[tuple[int, float]]:
    """The intervals whose rate is not quoted directly, each with how far its rate may lie beyond its
    neighbours'.

    `terms` are those of the quotes that end the intervals. Both are in days.
    """
    leverage, is_last = terms / lengths, np.arange(lengths.size) == lengths.size - 1
    is_levered = leverage >= np.where(is_last, _LAST_LEVERAGE, _LEVERAGE)
    # A quote on a few days of its interval, such as a turn given as a quote, spreads over all of it.
    spreads = leverage <= _SPREADING
    allowed = np.where(spreads | (lengths < _HUMP_DAYS), _SPIKE, _HUMP)
    return [(i, allowed.item(i)) for i in np.flatnonzero(is_levered | (spreads & ~is_last)).tolist() if i > 0]
