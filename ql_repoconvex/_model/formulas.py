"""The paper's results for fixed parameters. Callers check the inputs.

The repo runs from `s` to `e` on a zero-coupon bond that matures at `maturity`, all in years from today.
"""

import math
from typing import NamedTuple

from .._arrays import Reals, Years, any_of
from .integrals import b, b_squared, decay, g, lagged_g


class Parameters(NamedTuple):
    sigma: float
    theta: float
    epsilon: float
    kappa: float
    rho: float

    @property
    def covariance(self) -> float:
        """c = rho * sigma * epsilon."""
        return self.rho * self.sigma * self.epsilon

    def spot_covariance(self, t: Years) -> Reals:
        """c G(t): the covariance of the bond rate at t with the basis accrued up to t."""
        return self.covariance * g(self.theta, self.kappa, t)

    def covariance_slope(self, t: Years) -> Reals:
        """Its covariance with the basis at t. Accruing for u years more adds this times B_kappa(u)."""
        return self.covariance * b(self.theta + self.kappa, t)

    def maturity_adjustment(self, e: Years, maturity: Years) -> Reals:
        """M = c B_theta(T - e) G(e)."""
        return b(self.theta, maturity - e) * self.spot_covariance(e)

    def forwardness_adjustment(self, s: Years, e: Years, maturity: Years) -> Reals:
        """F = -c B_theta(T - s) B_kappa(e - s) B_(theta + kappa)(s)."""
        return -b(self.theta, maturity - s) * b(self.kappa, e - s) * self.covariance_slope(s)

    def convexity(self, s: Years, e: Years, maturity: Years) -> Reals:
        """M(e) - M(s) + F, gathered into the shocks after s and those before it so that less cancels."""
        after = self.maturity_adjustment(e - s, maturity - s)
        return after - b(self.theta, e - s) * self.covariance * lagged_g(self.theta, self.kappa, e - s, s)

    def spread_shape(self, t: Years, since: float = 0.0) -> Reals:
        """exp(theta * since) G'(t): the shape of the gap between repo and bond forwards."""
        return decay(self.theta, t - since) * b(self.kappa, t)

    def peak_time(self) -> float:
        """Where `spread_shape` is highest."""
        ratio = self.kappa / self.theta
        return (math.log1p(ratio) / ratio if ratio else 1.0) / self.theta

    def maturity_weight(self, remaining: Years) -> Reals:
        """1 - exp(-theta * remaining): the share of the repo spread that a bond of that life earns."""
        return self.theta * b(self.theta, remaining)

    def rate_deviation(self, t: Years) -> Reals:
        """The standard deviation of the bond rate at t."""
        return self.sigma * b(2.0 * self.theta, t) ** 0.5

    def basis_deviation(self, e: Years) -> Reals:
        """The paper's sigma_B: the standard deviation of the basis accrued up to e."""
        return self.epsilon * b_squared(self.kappa, e) ** 0.5

    def price_deviation(self, s: Years, e: Years, maturity: Years) -> Reals:
        """The paper's sigma_P: the standard deviation of the bond's log return from s to e."""
        before = b(self.theta, e - s) * self.rate_deviation(s)
        after = b(self.theta, maturity - e) * self.rate_deviation(e - s)
        return (before**2 + after**2) ** 0.5


def liquidity_mean(spread: Reals, speed: Reals, t: Years) -> Reals:
    """The paper's mu_S = spread * B(t), with B at the decay `speed`."""
    x = speed * t + 1e-300  # B(t) = t B_1(x) / x lets each trade have its own speed, zero included
    return spread * t * (b(1.0, x) / x)


def liquidity_variance(volatility: Reals, speed: Reals, t: Years) -> Reals:
    """The paper's sigma_S**2 = volatility**2 * the integral over [0, t] of B squared."""
    return volatility**2 * b_squared(speed, t) if any_of(volatility != 0.0) else 0.0
