"""The `Tilt` for several spreads, which is found from a fixed set of Sobol paths.

The points never change, so the result is deterministic and continuous in every input. They measure only two
small corrections to a closed form, which is why a few thousand are enough.
"""

from functools import lru_cache

import numpy as np

from ..._arrays import Floats
from .spreads import Spreads, Tilt, expected_best

NODES_TO_32_YEARS = 48
_PAIRS = 4096
_FEWEST_PATHS = 100  # that still carry weight


def tilt_on_paths(spreads: Spreads, times: Floats, certain: Floats) -> Tilt:
    """The tilt at each of `times`, which begin at zero.

    `certain` holds the certain part of q, which is q - x.
    """
    count, steps = len(certain), np.diff(times)
    covariance = spreads.covariance(times)
    step_roots, roots = _roots(spreads.covariance(steps)), _roots(covariance)
    decays = np.exp(-np.outer(steps, spreads.reversions))[:, :, None]
    points = _normal_points(count, seed=0)
    x, paid = np.zeros((count, _PAIRS)), np.zeros(2 * _PAIRS)
    mean, expected, paths = np.zeros_like(certain), np.zeros(times.size), np.full(times.size, np.inf)
    for k in range(1, times.size):
        block, step = divmod(k - 1, NODES_TO_32_YEARS)
        x = decays[k - 1] * x + step_roots[k - 1] @ _shocks(count, block)[step]
        best = _best(certain[:, k], x)
        paid += 0.5 * steps[k - 1] * best
        weights = np.exp(paid.min() - paid)
        weights /= weights.sum()
        mean[:, k], paths[k] = x @ (weights[:_PAIRS] - weights[_PAIRS:]), 1.0 / (weights @ weights)
        # Without discounting there is no need for paths, and points in few dimensions are far more exact.
        expected[k] = weights @ best - best.mean() + _best(certain[:, k], roots[k] @ points).mean()
        if k < steps.size:
            paid += 0.5 * steps[k] * best
    excess = expected - expected_best(certain + mean, covariance)
    excess[0] = 0.0
    return Tilt(mean, excess, paths >= _FEWEST_PATHS)


def _best(certain: Floats, x: Floats) -> Floats:
    """The highest of zero and the spreads, first on each path and then on each path's mirror image."""
    certain = certain[:, None]
    return np.maximum(np.concatenate([(certain + x).max(axis=0), (certain - x).max(axis=0)]), 0.0)


def _roots(covariance: Floats) -> Floats:
    """The symmetric square root at each time.

    Unlike Cholesky's, it is continuous up to a correlation of 1.
    """
    values, vectors = np.linalg.eigh(covariance.transpose(2, 0, 1))
    return vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :] @ vectors.transpose(0, 2, 1)


@lru_cache(maxsize=8)
def _shocks(count: int, block: int) -> Floats:
    """Standard normal shocks for a run of steps, by step, spread and path.

    The first Sobol dimensions, which are the most even, go to a Brownian path's principal components.
    """
    nodes = np.arange(block * NODES_TO_32_YEARS, (block + 1) * NODES_TO_32_YEARS + 1.0) ** 2
    root_steps = np.sqrt(np.diff(nodes))
    to_path = np.tril(np.outer(root_steps, root_steps))  # weighted by the time that each node stands for
    components = np.linalg.svd(to_path)[2]
    components *= np.sign(components[:, :1])  # which linear algebra libraries leave open
    normals = _normal_points(count * NODES_TO_32_YEARS, seed=block + 1)
    if block:  # so that one run's shocks tell nothing of the next's
        normals = np.random.RandomState(block).permutation(normals.T).T
    return (components.T @ normals.reshape(NODES_TO_32_YEARS, -1)).reshape(NODES_TO_32_YEARS, count, _PAIRS)


@lru_cache(maxsize=8)
def _normal_points(dimensions: int, seed: int) -> Floats:
    """Standard normal Sobol points, one in each column, whose covariance is made exactly the identity."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    digits = (qmc.Sobol(dimensions, scramble=False).random(_PAIRS) * 2**30).astype(np.int64)
    shift = np.random.RandomState(seed).randint(0, 2**30, dimensions)  # this generator's stream is frozen
    points = ndtri(((digits ^ shift) + 0.5) / 2**30).T
    return np.linalg.solve(np.linalg.cholesky(points @ points.T / _PAIRS), points)
