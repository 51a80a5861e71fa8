"""The `Tilt` for one spread, which is found by carrying its discounted density forward on a grid."""

import numpy as np

from ..._arrays import Floats
from .spreads import Spreads, Tilt

NODES_TO_32_YEARS = 64
_CELL = 0.125
_GRID = np.arange(-104, 57) * _CELL  # in deviations of x at each node. Discounting favours the low side.


def tilt_on_grid(spreads: Spreads, times: Floats, certain: Floats) -> Tilt:
    """The tilt at each of `times`, which begin at zero.

    `certain` holds the certain part of q, which is q - x.
    """
    deviations = np.sqrt(spreads.covariance(times)[0, 0])
    steps = np.diff(times)
    memory = np.exp(-spreads.reversions[0] * steps) * deviations[:-1] / deviations[1:]  # x's autocorrelation
    mean, excess = np.zeros((2, times.size))
    weights = np.full(_GRID.size, 1.0)
    for k in range(1, times.size):
        shocks = (_GRID[:, None] - memory[k - 1] * _GRID) ** 2 / (2.0 * (1.0 - memory[k - 1] ** 2))
        best = _cell_mean_above_zero(certain[0, k] + deviations[k] * _GRID, deviations[k] * _CELL)
        above_least = best - best[0]
        weights = np.exp(-np.minimum(shocks, 300.0)) @ weights * np.exp(-0.5 * steps[k - 1] * above_least)
        weights /= weights.sum()
        centre = weights @ _GRID
        normal = np.exp(-0.5 * (_GRID - centre) ** 2)
        mean[k], excess[k] = deviations[k] * centre, (weights - normal / normal.sum()) @ best
        if k < steps.size:
            weights *= np.exp(-0.5 * steps[k] * above_least)
    return Tilt(mean[None, :], excess, mean >= (_GRID[0] + 5.0) * deviations)


def _cell_mean_above_zero(centres: Floats, width: float) -> Floats:
    """The mean of max(0, q) over each cell. Unlike the value at the cell's centre, it is smooth in q."""
    inside = np.clip(centres + 0.5 * width, 0.0, width)
    return 0.5 * inside * (inside / width) + np.maximum(centres - 0.5 * width, 0.0)
