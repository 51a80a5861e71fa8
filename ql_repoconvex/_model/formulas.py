"""The results of McCloud's "Repo convexity" for fixed parameters, under the paper's equation numbers.

The repo runs from `s` to `e` on a zero-coupon bond that is due at `maturity` (T), all in years from today.
The adjustments are logs of growth factors, and the callers have checked the inputs. As in docs/model.md,

    c = rho sigma epsilon,    B_a(t) = (1 - exp(-a t)) / a,
    G(t) = the integral over [0, t] of exp(-theta u) B_kappa(u).
"""

import math
from typing import NamedTuple

from .._arrays import Reals, Years, any_of
from .integrals import b, b_squared, decay, g, lagged_g


class Parameters(NamedTuple):
    """The parameters of equations 27 and 28. Volatilities are normal, and speeds are per year."""

    sigma: float
    theta: float
    epsilon: float
    kappa: float
    rho: float

    @property
    def covariance(self) -> float:
        """c = rho sigma epsilon, the factor in front of equation 32."""
        return self.rho * self.sigma * self.epsilon

    def spot_covariance(self, t: Years) -> Reals:
        """c G(t) is the covariance of the bond rate at t with the basis accrued up to t.

        Divided by theta, it is the exponent of the repo discount factor in equation 37.
        """
        return self.covariance * g(self.theta, self.kappa, t)

    def covariance_slope(self, t: Years) -> Reals:
        """c B_(theta + kappa)(t) is the covariance of the bond rate at t with the basis at t.

        If the basis accrues for u years beyond t, `spot_covariance` grows by this times B_kappa(u).
        """
        return self.covariance * b(self.theta + self.kappa, t)

    def maturity_adjustment(self, e: Years, maturity: Years) -> Reals:
        """Equation 34, first line: M = c B_theta(T - e) G(e)."""
        return b(self.theta, maturity - e) * self.spot_covariance(e)

    def forwardness_adjustment(self, s: Years, e: Years, maturity: Years) -> Reals:
        """Equation 34, second line: F = -c B_theta(T - s) B_kappa(e - s) B_(theta + kappa)(s)."""
        return -b(self.theta, maturity - s) * b(self.kappa, e - s) * self.covariance_slope(s)

    def convexity(self, s: Years, e: Years, maturity: Years) -> Reals:
        """Equations 18 and 30: C = M(e) - M(s) + F.

        It is gathered into the shocks after s and those before it, so that fewer digits cancel.
        """
        after = self.maturity_adjustment(e - s, maturity - s)
        return after - b(self.theta, e - s) * self.covariance * lagged_g(self.theta, self.kappa, e - s, s)

    def spread_shape(self, t: Years, since: float = 0.0) -> Reals:
        """Equations 38 and 39: the repo forward less the bond forward is in proportion to G'(t).

        The result is exp(theta since) G'(t), a scale that keeps it from underflowing at far dates.
        """
        return decay(self.theta, t - since) * b(self.kappa, t)

    def peak_time(self) -> float:
        """The time at which the forward spread of equation 38 is highest. It is infinite if theta is zero."""
        if not self.theta or math.isinf(ratio := self.kappa / self.theta):
            return math.inf
        return (math.log1p(ratio) / ratio if ratio else 1.0) / self.theta

    def maturity_weight(self, remaining: Years) -> Reals:
        """Equation 41: a bond with `remaining` years to run earns 1 - exp(-theta remaining) of the spread."""
        return self.theta * b(self.theta, remaining)

    def rate_deviation(self, t: Years) -> Reals:
        """The standard deviation of the bond rate at t, from equation 27."""
        return self.sigma * b(2.0 * self.theta, t) ** 0.5

    def basis_deviation(self, e: Years) -> Reals:
        """Equations 26 and 29: sigma_B is the standard deviation of the basis accrued up to e."""
        return self.epsilon * b_squared(self.kappa, e) ** 0.5

    def price_deviation(self, s: Years, e: Years, maturity: Years) -> Reals:
        """Equations 26 and 29: sigma_P is the standard deviation of the bond's log return from s to e."""
        before = b(self.theta, e - s) * self.rate_deviation(s)
        after = b(self.theta, maturity - e) * self.rate_deviation(e - s)
        return (before**2 + after**2) ** 0.5


def liquidity_mean(spread: Reals, speed: Reals, t: Years) -> Reals:
    """Equation 21: mu_S = spread B(t), for a liquidity spread that fades at `speed`."""
    x = speed * t + 1e-300  # B(t) = t B_1(x) / x lets each trade have its own speed, zero included
    return spread * t * (b(1.0, x) / x)


def liquidity_variance(volatility: Reals, speed: Reals, t: Years) -> Reals:
    """Equation 21: sigma_S**2 = volatility**2 times the integral over [0, t] of B squared, at `speed`."""
    return volatility**2 * b_squared(speed, t) if any_of(volatility != 0.0) else 0.0
