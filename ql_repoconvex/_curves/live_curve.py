"""What every curve of ours offers beyond QuantLib's methods."""

from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar

import numpy as np
import QuantLib as ql

from .._arrays import Array
from .._bridge.bridged_curve import BridgedCurve, from_python
from .._dates import DateLike, iso, serial
from .._errors import CopyError, RepoError, refuse_one
from .._inputs import plain_array
from .._market.dated_curve import DatedShape

_SNAPSHOT_TOLERANCE = 2e-10
_SAME_TIME = 1e-10  # years
_discount = from_python("discount")


S = TypeVar("S", bound=DatedShape)


class LiveCurve(BridgedCurve[S]):
    _summary = ""

    def discount(self, when: Any, extrapolate: bool = False) -> Any:
        """The discount factor at a date or a time in years. A sequence or an array gives an array."""
        if isinstance(when, (float, DateLike)):
            return _discount(self, when, bool(extrapolate))
        if isinstance(when, Iterable) and not hasattr(when, "__array__"):
            when = np.array(list(when), dtype=object)
        cells = plain_array(when)
        if cells.dtype.kind not in "fiuMOU":
            raise RepoError(f"discount was given {when!r}: give a date or years, or a sequence of either")
        factors = [_discount(self, _date_or_time(cell), bool(extrapolate)) for cell in cells.ravel()]
        return np.reshape(factors, cells.shape) if cells.ndim else factors[0]

    def snapshot(self, until: DateLike | None = None) -> ql.DiscountCurve:
        """Today's values as a native QuantLib curve that calls no Python and follows no quote.

        It is within 1e-9 of this curve on every date up to `until`, by default the end of this curve's
        range. It does not extrapolate, since beyond that date it would no longer be this curve.
        """
        shape = self._state.shape()
        wrapped = shape.curves[0]
        dates = np.arange(wrapped.reference, last_date(shape, until) + 1)
        times = wrapped.time(dates)
        if wrapped.counts_actual_days:
            logs = np.log(shape.discount(dates))
        else:  # C++ reads by time, which some day counters give to several dates. The last stands for them.
            soonest_after = np.append(np.minimum.accumulate(times[:0:-1])[::-1], np.inf)
            keep = (times > 0.0) & (times < soonest_after - _SAME_TIME)
            keep[0] = True
            dates, times = dates[keep], times[keep]
            logs = np.log(wrapped.discount_at(times)) - [shape.exponent(t) for t in times.tolist()]
        logs[0] = 0.0
        nodes = _needed_nodes(times, logs)
        node_dates = [ql.Date(date) for date in dates[nodes].tolist()]
        return ql.DiscountCurve(node_dates, np.exp(logs[nodes]).tolist(), self.dayCounter(), self.calendar())

    def __repr__(self) -> str:
        try:
            axis = f"from {iso(self.referenceDate().serialNumber())}, {self.dayCounter().name()}"
        except RuntimeError:
            axis = "not linked"
        return f"<{type(self).__name__} {axis}: {self._summary}>"

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise CopyError(
            f"a {type(self).__name__} is live, and cannot be copied or pickled: use its snapshot() for fixed "
            "values, or build it again from its inputs"
        )


def _date_or_time(cell: Any) -> Any:
    if isinstance(cell, DateLike):
        return cell
    if not isinstance(cell, int | float | np.number):
        raise RepoError(f"discount was given {cell!r}: give a date or years, or a sequence of either")
    return float(cell)


def last_date(shape: DatedShape, until: DateLike | None) -> int:
    """A checked `until` argument, or else the end of the range that all of a shape's curves cover."""
    wrapped = shape.curves[0]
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
