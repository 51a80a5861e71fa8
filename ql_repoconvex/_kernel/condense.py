"""A few points that stand for the flows of every bond, which is what makes a large book fast.

Each sum over a bond's flows is sum(value * f(shifted_b)), where `shifted_b` is B of the flow's date, and f is
the exponential of a small quadratic. The polynomial through f at a dozen Chebyshev points matches it to
rounding. So the sum is also one over those points, with weights that do not depend on f. The points span the
dates of all the book's flows, and are the fewest that `is_exact` allows. A trade that would need more than
`MOST_POINTS` is summed flow by flow, and so is a book that is too small to gain.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .._arrays import Bools, Floats, Ints, Mask, Positions, Reals
from .quadrature import exp_in_pairs

MOST_POINTS = 16
_TOLERANCE = 1e-16


def is_exact(points: int, swing: Reals, drift: Reals) -> Mask:
    """Whether that many points give a trade's sums to rounding.

    From the first flow to the last, log f changes by `drift` plus a normal variable with deviation `swing`.
    On k points the relative error is about 2 (a / 4)**k / k!, where a = drift + swing * k!**(1 / 2k).
    """
    factorial = float(math.factorial(points))
    largest_change = 4.0 * (0.5 * _TOLERANCE * factorial) ** (1.0 / points)
    return drift + swing * factorial ** (0.5 / points) < largest_change


def points_needed(swing: float, drift: float) -> int:
    return next((points for points in range(1, MOST_POINTS) if is_exact(points, swing, drift)), MOST_POINTS)


class Condensed:
    """For each wanted row of a table of flows, the weights that stand for it and for its bond's later flows.

    `stop` has the row at which each bond's flows end. `is_wanted` has one more place than the table has rows.
    """

    def __init__(self, shifted_b: Floats, value: Floats, stop: Ints, is_wanted: Bools, count: int) -> None:
        half_span, unit_points = 0.5 * np.ptp(shifted_b) + 1e-300, chebpts1(count)
        self.centre: float = shifted_b.min() + half_span
        self.offsets: Floats = half_span * unit_points
        """The `shifted_b` of each point, less `centre`."""

        # Each flow's value times each Chebyshev polynomial. A last flow of nothing ends the last bond's sum.
        moments = chebvander(np.append((shifted_b - self.centre) / half_span, 0.0), count - 1).T
        moments *= np.append(value, 0.0)
        rows = np.flatnonzero(is_wanted)
        ends = np.append(stop, shifted_b.size).take(stop.searchsorted(rows, "right"))
        sums = np.add.reduceat(moments, np.column_stack([rows, ends]).ravel(), axis=1)[:, ::2]
        self._weights = sums.T @ np.linalg.inv(chebvander(unit_points, count - 1))
        self._places = np.cumsum(is_wanted) - 1

    def weights(self, rows: Positions, slope: Reals) -> Floats:
        """The weights of `rows`, each times exp(slope * offset).

        There is a row for each point and a column for each row.
        """
        weights = exp_in_pairs(self.offsets, slope)
        weights *= self._weights.take(self._places.take(rows), axis=0).T
        return weights
