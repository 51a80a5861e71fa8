"""Gauss-Hermite rules for a standard normal variable, and how many nodes a trade needs."""

from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from .._arrays import (
    Floats,
    Positions,
    Reals,
)

# For each node count, the largest standard deviation of log price that it integrates to 1e-13 for the
# hardest bond, one with all its value in its first and last flows.
REACH = {
    1: 4e-7, 2: 1e-3, 3: 0.0146, 4: 0.047, 5: 0.095, 6: 0.146, 7: 0.199, 8: 0.25, 10: 0.34, 12: 0.42,
    16: 0.56, 24: 0.78, 32: 0.96, 48: 1.25, 64: 1.5, 128: 2.1, 256: 3.0,
}  # fmt: skip
NODES = tuple(REACH)
_PAIRS_FROM = 256  # slopes. With fewer, the extra calls would cost more than they save.
_LIMITS = np.array(list(REACH.values()))


def level_for(deviation: Reals) -> Positions:
    """The *level* of the smallest rule that is enough: its position in `NODES`, or `len(NODES)` if none."""
    return _LIMITS.searchsorted(deviation)


@cache
def rule(nodes: int) -> tuple[Floats, Floats]:
    """The points, ascending, and their weights."""
    points, weights = hermegauss(nodes)
    return points, weights / weights.sum()


def exp_at_nodes(nodes: int, slope: Reals) -> Floats:
    """exp(slope * point) at each point of the rule, with the points first."""
    return exp_in_pairs(rule(nodes)[0], slope)


def exp_in_pairs(points: Floats, slope: Reals) -> Floats:
    """exp(slope * point) for ascending points that are symmetric about zero.

    Half of the values are reciprocals.
    """
    if not isinstance(slope, np.ndarray) or slope.size < _PAIRS_FROM:
        return np.exp(np.multiply.outer(points, slope))
    values, half = np.empty((points.size, *slope.shape)), points.size // 2
    np.exp(np.multiply.outer(points[:half], slope), out=values[:half])
    values[half] = 1.0
    np.divide(1.0, values[:half][::-1], out=values[points.size - half :])
    return values
