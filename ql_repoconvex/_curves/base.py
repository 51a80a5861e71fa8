"""What every curve of ours offers beyond QuantLib's methods."""

import math
from typing import Any

import numpy as np
import QuantLib as ql

from .._arrays import Array
from .._dates import DateLike, serial
from .._errors import refuse_one
from .bridge import BridgedCurve
from .dated import DatedCurve

_SNAPSHOT_TOLERANCE = 2e-10


class LiveCurve(BridgedCurve):
    """A bridged curve whose shape lists the curves that it reads, the wrapped one first, as `curves`."""

    def snapshot(self, until: DateLike | None = None) -> ql.DiscountCurve:
        """Today's values as a native QuantLib curve that calls no Python and follows no quote.

        It is within 1e-9 of this curve on every date up to `until`, by default the end of this curve's
        range. It does not extrapolate, since beyond that date it would no longer be this curve.
        """
        shape = self._state.shape()
        wrapped: DatedCurve = shape.curves[0]
        dates = np.arange(wrapped.reference, last_date(shape, until) + 1)
        times = wrapped.time(dates)
        # Some day counters give two dates one time. The later date stands for both.
        keep = np.append(times[:-1] < times[1:], True) & (times > 0.0)
        keep[0] = True
        dates, times = dates[keep], times[keep]
        logs = np.array(
            [0.0, *(math.log(wrapped.discount_at(t)) - shape.exponent(t) for t in times[1:].tolist())]
        )
        nodes = _needed_nodes(times, logs)
        node_dates = [ql.Date(date) for date in dates[nodes].tolist()]
        return ql.DiscountCurve(node_dates, np.exp(logs[nodes]).tolist(), self.dayCounter(), self.calendar())


def last_date(shape: Any, until: DateLike | None) -> int:
    """A checked `until` argument, or else the end of the range that all of a shape's curves cover."""
    wrapped: DatedCurve = shape.curves[0]
    if until is None:
        return min(wrapped.last, *(curve.limit() for curve in shape.curves))
    date = serial("until", until)
    wrapped.require_ahead("until", date)
    for curve in shape.curves:
        curve.require_range(refuse_one, "until", date)
    return date


def _needed_nodes(times: Array, logs: Array) -> Array:
    """Few enough days to search quickly, and enough that log-linear interpolation gives back the rest."""
    allowed = _SNAPSHOT_TOLERANCE * np.exp(-np.maximum(logs, 0.0))
    nodes = np.array([0, times.size - 1])
    while True:
        missed = np.flatnonzero(abs(np.interp(times, times[nodes], logs[nodes]) - logs) > allowed)
        gaps = np.unique(nodes.searchsorted(np.setdiff1d(missed, nodes)))
        if not gaps.size:
            return nodes
        nodes = np.insert(nodes, gaps, (nodes[gaps - 1] + nodes[gaps]) // 2)
