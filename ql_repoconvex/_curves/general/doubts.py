"""Signs that a general collateral quote is wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._arrays import Floats, Ints
from ..._market.dated_curve import DatedCurve
from ..._quotes.quote_set import DISAGREEMENT, QuoteSet, disagreement
from ..far_quotes import A_MONTH, FarTurns, far_quote
from ..spikes import Spikes
from ..turns import Turns
from .weights import Intervals


class Doubts:
    """Looks for signs of a wrong quote in each solve. `node_of` has the node of each that is not a turn."""

    def __init__(
        self, bond: DatedCurve, quotes: QuoteSet, turns: Turns, node_of: Ints, intervals: Intervals
    ) -> None:
        self._quotes, self._node, self._far_turns = quotes, node_of, FarTurns(bond, quotes)
        what = "forward spread over ois_curve" if intervals.over_ois else "forward rate"
        setters = np.unique(node_of, return_index=True)[1].tolist()
        self._spikes = Spikes(bond, quotes, turns, setters, what, judges_all=True)
        self._years = (np.diff(intervals.days) / 365.0).tolist()
        # A long quote's simple rate lies far above a continuous one.
        self._short = np.flatnonzero(quotes.fraction[: node_of.size] < 2.0).tolist()
        self._last = max(intervals.dates[-1], bond.reference + A_MONTH)

    def find(
        self, bond: DatedCurve, rates: Floats, logs: Sequence[float], sizes: Floats, misses: Floats | None
    ) -> list[str]:
        """The warnings for one solve.

        `logs` are the values of the curve's line, today and at each node, and `sizes` are those of the turns.
        """
        bond_rate, quoted = float(-bond.log_discount(self._last) / bond.time(self._last)), rates.tolist()
        forwards = [(logs[i + 1] - logs[i]) / years for i, years in enumerate(self._years)]
        found = [
            *far_quote(self._quotes, {i: quoted[i] - bond_rate for i in self._short}),
            *self._far_turns.doubts(bond, rates),
            *self._spikes.doubts(forwards, sizes),
        ]
        return found if misses is None else [*found, *self._disagreements(misses)]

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
