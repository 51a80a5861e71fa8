"""Signs that a general collateral quote is wrong."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._arrays import Array, Values
from ..._dates import iso
from ..._market.dated_curve import DatedCurve
from ..._quotes.quote_set import QuoteSet
from ..quoted_inputs import DOUBTFUL_SPREAD

_DISAGREEMENT = 1e-4 + 1e-12
_SPIKE, _HUMP, _HUMP_DAYS = 0.0025, 0.01, 36  # over more than five weeks, a real curve may have a hump
# A quote's term over the days that it alone sets. The last interval has one neighbour, so a steep curve
# could pass for a spike there.
_LEVERAGE, _LAST_LEVERAGE, _SPREADING = 2.0, 8.0, 0.25


class Doubts:
    """`node` gives the node of each quote that is no turn. `knots` are today and the nodes, in `days`."""

    def __init__(self, quotes: QuoteSet, node: Array, knots: Array, days: Callable[[Values], Values]) -> None:
        self._quotes, self._node, legs = quotes, node, quotes.legs
        self._setter = setter = np.unique(node, return_index=True)[1].tolist()
        self._years = (np.diff(knots) / 365.0).tolist()
        leverage = (days(legs.end[setter]) - days(legs.start[setter])) / np.diff(knots)
        needed = np.append(np.full(leverage.size - 1, _LEVERAGE), _LAST_LEVERAGE)
        # A quote on a few days of its interval, such as a turn given as a quote, spreads over all of it.
        spreads = leverage <= _SPREADING
        allowed = np.where(spreads | (np.diff(knots) < _HUMP_DAYS), _SPIKE, _HUMP)
        suspects = (leverage >= needed) | (spreads & (needed == _LEVERAGE))
        self._suspects = [(i, allowed.item(i)) for i in np.flatnonzero(suspects).tolist() if i]
        # A long quote's simple rate lies far above a continuous one.
        self._short = np.flatnonzero(quotes.fraction[: node.size] < 2.0).tolist()
        self._last = int(legs.end[setter[-1]])

    def find(self, bond: DatedCurve, rates: Array, growths: list[float], misses: Array | None) -> list[str]:
        """`growths` are the curve's log growths from node to node, without turns."""
        found = [*self._spikes(growths), *(() if misses is None else self._disagreements(misses))]
        far = max(self._last, bond.reference + 30)
        level = -bond.log_discount(far) / bond.time[far]
        quoted = rates.tolist()
        worst = max(self._short, key=lambda i: abs(quoted[i] - level), default=None)
        if worst is not None and abs(quoted[worst] - level) > DOUBTFUL_SPREAD:
            found.insert(
                0,
                f"{self._quotes.names[worst]} puts the repo curve {quoted[worst] - level:+.0%} from the bond "
                "curve: check that its rate is a decimal",
            )
        return found

    def _spikes(self, growths: list[float]) -> Iterator[str]:
        forwards = [growth / years for growth, years in zip(growths, self._years, strict=True)]
        names, ends = self._quotes.names, self._quotes.legs.end
        for i, allowed in self._suspects:
            beside = forwards[i - 1 : i + 2 : 2]
            if not min(beside) - allowed <= forwards[i] <= max(beside) + allowed:
                before, after = self._setter[i - 1 : i + 1]
                yield (
                    f"{names[before]} and {names[after]} force a spike in the forward rate, to "
                    f"{forwards[i]:.2%} from {iso(ends[before])} to {iso(ends[after])} after "
                    f"{forwards[i - 1]:.2%}: check both, drop one, or give a year or quarter end in turns"
                )

    def _disagreements(self, misses: Array) -> Iterator[str]:
        """Each quote that is missed has a rival: one with the same end, or else a turn on its days."""
        legs, count, pairs = self._quotes.legs, self._node.size, {}
        for i in np.flatnonzero(abs(misses[:count]) > 1e-9).tolist():
            rivals = np.flatnonzero(self._node == self._node[i])
            if rivals.size == 1:
                touches = (legs.start[count:] <= legs.end[i]) & (legs.end[count:] >= legs.start[i])
                rivals = np.append(rivals, count + np.flatnonzero(touches))
            gaps = abs(misses[rivals] - misses[i])
            if gaps.max() > _DISAGREEMENT:
                pairs[tuple(sorted((i, rivals[gaps.argmax()])))] = gaps.max()
        for (first, second), gap in pairs.items():
            yield (
                f"{self._quotes.names[first]} and {self._quotes.names[second]} disagree by "
                f"{gap * 1e4:.1f} bp, so the curve cannot match both: check them, and see diagnostics()"
            )
