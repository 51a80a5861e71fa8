"""The spreads of a choice of collateral over its first input, and the expected value of the highest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Bools, Floats, Reals
from ..integrals import b


class Spreads(NamedTuple):
    """Spread i is q_i = its forward spread + `drift` + x_i, where dx_i = -kappa_i x_i dt + xi_i dW_i."""

    volatilities: Floats
    reversions: Floats
    correlation: Floats

    def only(self, chosen: Bools) -> "Spreads":
        return Spreads(
            self.volatilities[chosen], self.reversions[chosen], self.correlation[chosen][:, chosen]
        )

    def drift(self, times: Floats) -> Floats:
        """The drift xi**2 B_kappa(t)**2 / 2, with a row for each spread and a column for each time.

        It makes the model give back each input's own discount factors.
        """
        return (
            0.5 * (self.volatilities[:, None] * np.array([b(kappa, times) for kappa in self.reversions])) ** 2
        )

    def covariance(self, times: Floats) -> Floats:
        """The covariance of x_i(t) and x_j(t) is rho_ij xi_i xi_j B_(kappa_i + kappa_j)(t).

        Its axes are i, j and t.
        """
        scale = self.correlation * np.outer(self.volatilities, self.volatilities)
        return scale[:, :, None] * np.array(
            [[b(one + other, times) for other in self.reversions] for one in self.reversions]
        )


class Tilt(NamedTuple):
    """How the spreads' distribution changes at each node when paths are weighted by their discounting."""

    mean: Floats
    """The weighted mean of each shock x, with a row for each spread and a column for each node."""
    excess: Floats
    """The weighted mean of max(0, q), less what `expected_best` gives for normal shocks with that mean."""
    is_reliable: Bools


def expected_best(means: Floats, covariance: Floats) -> Floats:
    """E[max(0, q_1, ..., q_n)] for normal q. It is exact for one spread.

    For more it is Clark's (1961) approximation, which takes the highest so far to be normal in its turn.
    """
    best, variance, with_rest = means[0], covariance[0, 0], covariance[0]
    for i in range(1, len(means)):
        best, variance, share = _higher(best, variance, means[i], covariance[i, i], with_rest[i])
        with_rest = share * with_rest + (1.0 - share) * covariance[i]
    return _higher(best, variance, 0.0, 0.0, 0.0)[0]


def _higher(
    mean: Floats,
    variance: Floats,
    other: Reals,
    other_variance: Reals,
    covariance: Reals,
) -> Sequence[Floats]:
    """The mean and variance of the higher of two normal variables, and the chance that it is the first."""
    from scipy.special import ndtr

    gap, deviation = mean - other, np.sqrt(np.maximum(variance + other_variance - 2.0 * covariance, 1e-60))
    d = np.clip(gap / deviation, -30.0, 30.0)
    share, density = ndtr(d), deviation * np.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi)
    lead = gap * share + density
    square = (gap * gap + variance) * share + other_variance * (1.0 - share) + gap * density
    return other + lead, square - lead * lead, share
