"""The parameters that a history of zero rates implies. docs/parameters.md gives the method.

A zero rate of maturity T moves by sigma B_theta(T) / T dx, and the spread of the derivative curve's zero rate
over it moves by epsilon B_kappa(T) / T dy. So each speed shows in how volatility falls with maturity.

A table of *shocks* has a row for each change and a column for each maturity, and holds each change divided by
the root of its time in years.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .formulas import Parameters
from .integrals import b

SPEED_BOUNDS = (0.0, 5.0)
_TRIAL_SPEEDS = np.append(SPEED_BOUNDS[0], np.geomspace(1e-3, SPEED_BOUNDS[1], 40))
_SPEED_TOLERANCE, _AT_A_BOUND = 1e-9, 1e-6


def loadings(speed: float, maturities: Floats) -> Floats:
    """B(T) / T, which is how far each zero rate moves when the short rate moves by one."""
    return np.asarray(b(speed, maturities) / maturities)


def volatilities(shocks: Floats) -> Floats:
    """v(T), the sample standard deviation at each maturity."""
    return np.asarray(shocks.std(axis=0, ddof=1))


class Factor(NamedTuple):
    """One Hull-White factor: sigma and theta for the bond rate, or epsilon and kappa for the basis."""

    volatility: float
    speed: float
    moves: Floats
    """For each change, the shocks summed over the maturities with the weights B(T) / T."""

    def share_explained(self, shocks: Floats) -> float:
        """The share of the shocks' variance that a regression on this factor's moves explains."""
        covariances = np.cov(self.moves, shocks, rowvar=False)
        return float((covariances[0, 1:] ** 2).sum() / covariances[0, 0] / covariances.diagonal()[1:].sum())


class FactorFit:
    """Fits log v(T) to log(volatility B_speed(T) / T) by least squares. A `speed` that is given is held."""

    def __init__(self, maturities: Floats, speed: float | None) -> None:
        self._maturities, self._speed = maturities, speed
        self._trial_shapes = np.log([loadings(trial, maturities) for trial in _TRIAL_SPEEDS.tolist()])

    def __call__(self, shocks: Floats) -> Factor:
        logs = np.log(volatilities(shocks))
        speed = self._best_speed(logs) if self._speed is None else self._speed
        weights = loadings(speed, self._maturities)
        return Factor(float(np.exp(np.mean(logs - np.log(weights)))), speed, shocks @ weights)

    def _best_speed(self, logs: Floats) -> float:
        """At any speed the best log volatility is the mean gap, so what is left is the gaps' variance."""
        from scipy import optimize

        def cost(speed: float) -> float:
            gaps = logs - np.log(loadings(speed, self._maturities))
            gaps -= gaps.sum() / gaps.size
            return float(gaps @ gaps)

        best = int((logs - self._trial_shapes).var(axis=1).argmin())
        low, high = _TRIAL_SPEEDS.take([best - 1, best + 1], mode="clip").tolist()
        options = {"xatol": _SPEED_TOLERANCE}
        inside = optimize.minimize_scalar(cost, bounds=(low, high), method="bounded", options=options).x
        # The search never lands on a bound itself.
        return next((bound for bound in SPEED_BOUNDS if abs(inside - bound) < _AT_A_BOUND), float(inside))


def parameters_of(bond: Factor, basis: Factor) -> Parameters:
    rho = float(np.corrcoef(bond.moves, basis.moves)[0, 1])
    return Parameters(bond.volatility, bond.speed, basis.volatility, basis.speed, rho)


def jackknife_errors(estimator: Callable[[Floats], Parameters], changes: Floats) -> Parameters:
    """The standard errors of an estimator, from leaving out one of `changes` at a time."""
    count = len(changes)
    estimates = np.array([estimator(np.delete(changes, left_out, axis=0)) for left_out in range(count)])
    return Parameters._make(np.sqrt((count - 1) * estimates.var(axis=0)).tolist())
