"""Integrals of exponential decay, accurate down to zero speed.

Their closed forms cancel when speed * time is small, so each switches to a series there. Times are numbers
or arrays; numbers use `math`, which keeps the curves' callbacks fast.
"""

import math
from functools import lru_cache

import numpy as np

from .._arrays import Reals, Years, where

_SERIES_BELOW = 0.05


def decay(speed: float, t: Years) -> Reals:
    """exp(-speed * t)."""
    return math.exp(-speed * t) if isinstance(t, float) else np.exp(-speed * t)


def b(speed: float, t: Years) -> Years:
    """B(t) = (1 - exp(-speed * t)) / speed, which is t at zero speed. `t` may be infinite."""
    if speed < 1e-150:  # speed * t could underflow, and B is t to the last digit
        return t
    return (math.expm1(-speed * t) if isinstance(t, float) else np.expm1(-speed * t)) / -speed


def shifted_b(speed: float, t: Years) -> Reals:
    """B(t) plus a constant. B(u - t) is its rise from t to u times exp(speed t), with no digits lost."""
    return b(speed, t) if speed < 0.02 else decay(speed, t) / -speed


def g(theta: float, kappa: float, t: Years) -> Reals:
    """G(t), the integral over [0, t] of exp(-theta * u) B_kappa(u)."""
    speed = theta + kappa
    if speed == 0.0:
        return 0.5 * t * t
    if isinstance(t, float):
        return _g_by_series(theta, speed, t) if speed * t < _SERIES_BELOW else _g_closed(theta, kappa, t)
    values = np.asarray(_g_closed(theta, kappa, t))
    if np.any(is_small := speed * t < _SERIES_BELOW):
        values[is_small] = _g_by_series(theta, speed, np.asarray(t)[is_small])
    return values


def _g_closed(theta: float, kappa: float, t: Years) -> Reals:
    return (b(theta, t) - decay(theta, t) * b(kappa, t)) / (theta + kappa)


def _g_by_series(theta: float, speed: float, t: Years) -> Reals:
    return t * t * _polynomial(_g_series(theta / speed), speed * t)


def lagged_g(theta: float, kappa: float, lag: Years, t: Years) -> Reals:
    """The integral over [0, t] of exp(-theta * u) B_kappa(lag + u).

    It equals exp(theta * lag) (G(lag + t) - G(lag)), without the subtraction.
    """
    return g(theta, kappa, t) + b(kappa, lag) * b(theta + kappa, t)


def b_squared(speed: Reals, t: Years) -> Reals:
    """The integral over [0, t] of B(u) squared. `speed` may be an array too."""
    x = speed * t
    small = x < 0.5
    large = where(small, 1.0, x)
    unit = b(1.0, large)
    closed = (large - unit - 0.5 * unit * unit) / large**3
    return t**3 * where(small, _polynomial(_B_SQUARED_SERIES, x), closed)


_B_SQUARED_SERIES = tuple((-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(17))


@lru_cache(maxsize=16)
def _g_series(share: float) -> tuple[float, ...]:
    """The series of G(t) / t**2 in powers of (theta + kappa) t. `share` is theta / (theta + kappa)."""
    return tuple((-1) ** n * sum(share**k for k in range(n + 1)) / math.factorial(n + 2) for n in range(8))


def _polynomial(coefficients: tuple[float, ...], x: Reals) -> Reals:
    total: Reals = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total
