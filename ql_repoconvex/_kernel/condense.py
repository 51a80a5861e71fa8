"""Fewer flows for the same sums, which is what makes a large book fast.

Every sum over a bond's distant flows is sum(value * f(level)), where f is the exponential of a small
quadratic that depends on the trade. A Gaussian rule built on the flows' values gives such a sum to rounding
from a few points, whatever f is. So each bond's distant flows are traded for those points, once.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._arrays import (
    Floats,
    Ints,
    Positions,
)
from .._trades.flow_table import window

_TOLERANCE = 1e-15
_MOST_POINTS = 8


def condense(
    level: Floats, value: Floats, stop: Ints, bond: Positions, kept: Positions, swing: float, drift: float
) -> tuple[Floats, Floats, Ints]:
    """New `level`, `value` and `stop`, in which the flows that outlast every repo on their bond are fewer.

    Trade i is on `bond[i]` and gives back the flows from row `kept[i]`; earlier rows keep their place. Across
    a bond's flows, log f changes by at most `drift` plus a normal variable with deviation `swing`.
    """
    first = np.full(stop.size, -1)
    np.maximum.at(first, bond, kept)
    size = _points_needed(swing, drift)
    bonds = np.flatnonzero((first >= 0) & (stop - first > size + 1))
    if not (size and bonds.size):
        return level, value, stop

    first = first[bonds]
    by_flow, is_real = window(first, stop[bonds])
    rows = by_flow.T
    points, weights = _gaussian_rules(level[rows], np.where(is_real, value[by_flow], 0.0).T, size)
    level, value, stop = level.copy(), value.copy(), stop.copy()
    level[rows[:, :size]], value[rows[:, :size]], stop[bonds] = points, weights, first + size
    return level, value, stop


def _points_needed(swing: float, drift: float) -> int:
    """Zero if too many. An n-point rule misses exp(a x) on [0, 1] by about 2 (a / 4)**2n / (2n)!."""
    for n in range(1, _MOST_POINTS + 1):
        slope = math.sqrt(2 * n) * swing + drift
        if slope < 4.0 and 2.0 * (slope / 4.0) ** (2 * n) / math.factorial(2 * n) < _TOLERANCE:
            return n
    return 0


def _gaussian_rules(x: Floats, mass: Floats, size: int) -> tuple[Floats, Floats]:
    """For each row, the points and weights that match its first 2 * size moments (Golub and Welsch)."""
    total, origin = mass.sum(axis=1, keepdims=True), x.min(axis=1, keepdims=True)
    x = x - origin
    # QR gives the orthonormal polynomials, and stays sound where the flows have fewer dates than points.
    scaled = 2.0 * x / (x.max(axis=1, keepdims=True) + 1e-300) - 1.0
    basis = np.linalg.qr(np.sqrt(mass / total)[:, :, None] * chebvander(scaled, size - 1))[0]
    points, vectors = np.linalg.eigh(basis.transpose(0, 2, 1) @ (x[:, :, None] * basis))
    return origin + points, total * vectors[:, 0, :] ** 2
