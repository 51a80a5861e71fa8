"""The nodes of a log-linear curve that matches a frozen one on every date."""

import numpy as np

from .._arrays import Floats, Ints
from .._market.dated_curve import require_factors
from .frozen import FrozenCurve

_TOLERANCE = 2e-10
_SAME_TIME = 1e-10  # years


@np.errstate(over="ignore", divide="ignore")  # such a factor is refused
def snapshot_nodes(frozen: FrozenCurve, last: int) -> tuple[list[int], list[float]]:
    """The dates and discount factors of a snapshot that ends on the date `last`."""
    wrapped = frozen.wrapped
    dates = np.arange(wrapped.reference, last + 1)
    if wrapped.counts_actual_days:
        logs = np.log(frozen.discount(dates))
    else:
        dates = _last_of_each_time(dates, wrapped.time(dates))
        times = wrapped.time(dates)
        logs = np.log(wrapped.discount_at(times)) - np.array([frozen.exponent(t) for t in times.tolist()])
    logs[0] = 0.0
    require_factors("the curve", dates, factors := np.exp(logs))
    nodes = _needed_nodes(wrapped.time(dates), logs)
    return dates[nodes].tolist(), factors[nodes].tolist()


def _last_of_each_time(dates: Ints, times: Floats) -> Ints:
    """Keep the last of any dates that share a time, as they do on some day counters. C++ reads by time."""
    soonest_after = np.append(np.minimum.accumulate(times[:0:-1])[::-1], np.inf)
    keep = (times > 0.0) & (times < soonest_after - _SAME_TIME)
    keep[0] = True
    return dates[keep]


def _needed_nodes(times: Floats, logs: Floats) -> Ints:
    """Choose as few days as will let log-linear interpolation give back all the others."""
    allowed = _TOLERANCE * np.exp(-np.maximum(logs, 0.0))
    nodes = np.array([0, times.size - 1])
    while True:
        missed = np.flatnonzero(abs(np.interp(times, times[nodes], logs[nodes]) - logs) > allowed)
        gaps = np.unique(nodes.searchsorted(np.setdiff1d(missed, nodes)))
        if not gaps.size:
            return nodes
        nodes = np.insert(nodes, gaps, (nodes[gaps - 1] + nodes[gaps]) // 2)
