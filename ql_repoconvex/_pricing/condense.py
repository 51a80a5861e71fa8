"""Fewer flows for the same sums, which is what makes a large book fast.

Every sum over a bond's distant flows has the form sum(value * f(beta)), where beta = B_theta(payment time)
and f is the exponential of a small quadratic. A polynomial through a few Chebyshev points matches such an f
to rounding. So the flows can be traded for one at each point, whatever f is, once for the whole book.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .._arrays import Array
from .._model.integrals import b

_TOLERANCE = 1e-15
_MOST_POINTS = 16


class PricedFlows(NamedTuple):
    """Payment times and present values by row of a `FlowTable`, and the row at which each bond stops."""

    time: Array
    value: Array
    stop: Array


def condense(
    flows: PricedFlows, bond: Array, kept: Array, theta: float, deviation: float, drift: float
) -> PricedFlows:
    """Replace the flows that outlast every repo on their bond. Other rows keep their place.

    Trade i is on `bond[i]` and gives back the flows from row `kept[i]`. The slope of log f is at most
    `drift` plus a normal variable with the given `deviation`.
    """
    first = np.full(flows.stop.size, -1)
    np.maximum.at(first, bond, kept)
    counts = np.where(first < 0, 0, flows.stop - first)
    # log f has a slope of at most that size over a width of at most this.
    width = b(theta, float(flows.time.max()))
    size = _points_needed(0.5 * width, deviation, drift)
    bonds = np.flatnonzero(counts > size)
    if size > _MOST_POINTS or not bonds.size:
        return flows

    first, counts = first[bonds], counts[bonds]
    begins = np.cumsum(counts) - counts
    rows = np.repeat(first - begins, counts) + np.arange(counts.sum())
    origin = np.minimum.reduceat(flows.time[rows], begins)
    beta = b(theta, flows.time[rows] - np.repeat(origin, counts))
    reach = np.maximum.reduceat(beta, begins) + 1e-300
    moments = chebvander(2.0 * beta / np.repeat(reach, counts) - 1.0, size - 1) * flows.value[rows, None]
    points = chebpts1(size)

    time, value, stop = (column.copy() for column in flows)
    slots = first[:, None] + np.arange(size)
    value[slots] = np.add.reduceat(moments, begins) @ np.linalg.inv(chebvander(points, size - 1))
    time[slots] = origin[:, None] - np.log1p(-theta * np.outer(reach, 0.5 * (points + 1.0))) / theta
    stop[bonds] = first + size
    return PricedFlows(time, value, stop)


def _points_needed(half_width: float, deviation: float, drift: float) -> int:
    """Interpolating exp(a x) on [-1, 1] at n points errs by about 2 (a / 2)**n / n!."""
    for n in range(2, _MOST_POINTS + 1):
        slope = half_width * (math.sqrt(n) * deviation + drift)
        if slope < 2.0 and 2.0 * (0.5 * slope) ** n / math.factorial(n) < _TOLERANCE:
            return n
    return _MOST_POINTS + 1
