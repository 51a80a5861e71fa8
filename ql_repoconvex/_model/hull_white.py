"""The model as users hold it: live parameters, and formulas that check their arguments."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal, cast, overload

import numpy as np
import QuantLib as ql
from numpy.typing import ArrayLike

from .._arrays import Floats, Reals
from .._errors import RepoError
from .._inputs import CORRELATION, LIVE, REVERSION, VOLATILITY, Number, require_type
from .formulas import Parameters

RANGES = {
    "sigma": VOLATILITY,
    "theta": REVERSION,
    "epsilon": VOLATILITY,
    "kappa": REVERSION,
    "rho": CORRELATION,
}
SLOWEST_REVERSION = 0.01
"""Below this theta, collateral that never matures has a duration of over 100 years, and means little."""


def _parameter(name: str) -> float:
    """A property, which to a type checker is the float that it gives."""
    current = property(lambda self: RANGES[name].read(name, self._sources[name]), doc=f"The current {name}.")
    return cast(float, current)


class HullWhiteBasisModel:
    """Correlated Hull-White processes for the bond rate r and its basis b to the derivative rate.

        dr = theta (r* - r) dt + sigma dx,    db = kappa (b* - b) dt + epsilon dy,    dx dy = rho dt

    Each parameter is a number or a live quote. The volatilities are normal: 0.01 is 100 bp a year.

    The methods take years from the valuation date, as numbers or as arrays that broadcast. The repo runs
    from `start` (s) to `end` (e) on a zero-coupon bond due at `maturity` (T), which may be infinite.
    Adjustments are logs of growth factors: divide by the term for a rate. In the formulas,

        c = rho sigma epsilon,    B_a(t) = (1 - exp(-a t)) / a,
        G(t) = the integral over [0, t] of exp(-theta u) B_kappa(u).

    >>> model = HullWhiteBasisModel(sigma=0.01, theta=0.05, epsilon=0.004, kappa=0.3, rho=0.5)
    >>> round(model.convexity(0.0, 1.0, 30.0), 8)
    0.00013437
    """

    sigma = _parameter("sigma")
    theta = _parameter("theta")
    epsilon = _parameter("epsilon")
    kappa = _parameter("kappa")
    rho = _parameter("rho")

    def __init__(self, *, sigma: Number, theta: Number, epsilon: Number, kappa: Number, rho: Number) -> None:
        self._sources = {"sigma": sigma, "theta": theta, "epsilon": epsilon, "kappa": kappa, "rho": rho}
        for name, source in self._sources.items():
            RANGES[name].check(name, source)

    @classmethod
    def from_hull_white(
        cls, hull_white: ql.HullWhite, *, epsilon: Number, kappa: Number, rho: Number
    ) -> "HullWhiteBasisModel":
        """Copy sigma and theta from a `ql.HullWhite` model of the bond rate, as they stand now."""
        require_type("hull_white", hull_white, ql.HullWhite, "a ql.HullWhite model")
        theta, sigma = hull_white.params()
        return cls(sigma=sigma, theta=theta, epsilon=epsilon, kappa=kappa, rho=rho)

    @classmethod
    def from_g2(cls, g2: ql.G2, *, bond_factor: Literal["first", "second"]) -> "HullWhiteBasisModel":
        """Copy all five parameters from a `ql.G2` model of the derivative rate, as they stand now.

        `bond_factor` says which factor is the bond rate: "first" is G2's (a, sigma) and "second" its
        (b, eta). The other is the basis. G2 prices alike either way round, so it cannot tell.
        """
        require_type("g2", g2, ql.G2, "a ql.G2 model")
        if bond_factor not in ("first", "second"):
            raise RepoError(f"bond_factor is {bond_factor!r}: give 'first' (a, sigma) or 'second' (b, eta)")
        theta, sigma, kappa, epsilon, rho = g2.params()
        if bond_factor == "second":
            theta, sigma, kappa, epsilon = kappa, epsilon, theta, sigma
        return cls(sigma=sigma, theta=theta, epsilon=epsilon, kappa=kappa, rho=rho)

    @overload
    def convexity(self, start: float, end: float, maturity: float) -> float: ...
    @overload
    def convexity(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Floats: ...
    def convexity(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Reals:
        """Equations 18 and 30: C = M(e, T) - M(s, T) + F is the log of repo growth over bond growth."""
        return self._evaluate(Parameters.convexity, start=start, end=end, maturity=maturity)

    @overload
    def maturity_adjustment(self, end: float, maturity: float) -> float: ...
    @overload
    def maturity_adjustment(self, end: ArrayLike, maturity: ArrayLike) -> Floats: ...
    def maturity_adjustment(self, end: ArrayLike, maturity: ArrayLike) -> Reals:
        """Equation 34: M = c B_theta(T - e) G(e) is the convexity of a repo that starts today."""
        return self._evaluate(Parameters.maturity_adjustment, end=end, maturity=maturity)

    @overload
    def forwardness_adjustment(self, start: float, end: float, maturity: float) -> float: ...
    @overload
    def forwardness_adjustment(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Floats: ...
    def forwardness_adjustment(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Reals:
        """Equation 34: F = -c B_theta(T - s) B_kappa(e - s) B_(theta + kappa)(s).

        It is the part of a forward repo's convexity that cannot be written as a ratio of discount factors.
        """
        return self._evaluate(Parameters.forwardness_adjustment, start=start, end=end, maturity=maturity)

    @overload
    def forward_spread(self, time: float) -> float: ...
    @overload
    def forward_spread(self, time: ArrayLike) -> Floats: ...
    def forward_spread(self, time: ArrayLike) -> Reals:
        """Equation 38: the instantaneous repo forward less the bond forward is c G'(t) / theta."""
        require_reversion(self._parameters(), "give a higher theta, or use convexity on a finite maturity")
        return self._evaluate(lambda p, t: p.covariance / p.theta * p.spread_shape(t), time=time)

    @overload
    def sigma_b(self, end: float) -> float: ...
    @overload
    def sigma_b(self, end: ArrayLike) -> Floats: ...
    def sigma_b(self, end: ArrayLike) -> Reals:
        """Equation 29: the standard deviation of the basis that accrues up to e.

        It is epsilon * sqrt(the integral over [0, e] of B_kappa**2).
        """
        return self._evaluate(Parameters.basis_deviation, end=end)

    @overload
    def sigma_p(self, start: float, end: float, maturity: float) -> float: ...
    @overload
    def sigma_p(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Floats: ...
    def sigma_p(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Reals:
        """Equation 29: the standard deviation of the bond's log return from s to e, as seen today.

        It is sigma * sqrt(B_theta(e - s)**2 B_2theta(s) + B_theta(T - e)**2 B_2theta(e - s)).
        """
        return self._evaluate(Parameters.price_deviation, start=start, end=end, maturity=maturity)

    @overload
    def rho_bp(self, start: float, end: float, maturity: float) -> float: ...
    @overload
    def rho_bp(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Floats: ...
    def rho_bp(self, start: ArrayLike, end: ArrayLike, maturity: ArrayLike) -> Reals:
        """Equation 26: the correlation of the accrued basis with the bond's log return.

        It satisfies C = -rho_bp * sigma_b * sigma_p, and is zero if either standard deviation is.
        """

        def correlation(p: Parameters, s: Floats, e: Floats, maturity: Floats) -> Reals:
            scale = p.basis_deviation(e) * p.price_deviation(s, e, maturity)
            return -p.convexity(s, e, maturity) / np.where(scale > 0.0, scale, np.inf)

        return self._evaluate(correlation, start=start, end=end, maturity=maturity)

    def __repr__(self) -> str:
        shown = (f"{name}={_show(source)}" for name, source in self._sources.items())
        return f"HullWhiteBasisModel({', '.join(shown)})"

    def __deepcopy__(self, memo: object) -> "HullWhiteBasisModel":
        return self  # it cannot be changed, and its quotes cannot be copied

    def _parameters(self) -> Parameters:
        return Parameters(*[RANGES[name].read(name, source) for name, source in self._sources.items()])

    def _evaluate(self, formula: Callable[..., Reals], **times: ArrayLike) -> Reals:
        parameters, arrays = self._parameters(), _ordered_times(times)
        if np.isinf(arrays[-1]).any():
            require_reversion(parameters, "give a higher theta, or a finite maturity")
        result = np.asarray(formula(parameters, *(array.ravel() for array in arrays))) + 0.0  # no -0.0
        return result.reshape(arrays[0].shape) if arrays[0].ndim else float(result[0])


def require_model(model: HullWhiteBasisModel) -> None:
    require_type("model", model, HullWhiteBasisModel, "a HullWhiteBasisModel")


def require_reversion(parameters: Parameters, remedy: str) -> None:
    """Refuse the limit of infinite maturity, which exists only if theta > 0."""
    if parameters.theta < 1e-100:
        raise RepoError(
            f"theta is {parameters.theta}, but collateral that never matures needs theta above zero: {remedy}"
        )


def _ordered_times(times: dict[str, ArrayLike]) -> list[Floats]:
    """Broadcast the times to one shape, and check that they are years in ascending order."""
    try:
        shaped = np.broadcast_arrays(*(np.asarray(time) for time in times.values()))
        arrays = {
            name: array.astype(float, casting="same_kind") for name, array in zip(times, shaped, strict=True)
        }
    except (TypeError, ValueError) as error:
        raise RepoError(
            f"{', '.join(times)}: give years, as numbers or arrays that broadcast ({error})"
        ) from None
    for name, array in arrays.items():
        bad = ~(array >= 0.0) | (np.isinf(array) & (name != "maturity"))
        if bad.any():
            raise RepoError(f"{name} is {array[bad][0]}: give years of zero or more from the valuation date")
    for (early_name, early), (name, array) in pairwise(arrays.items()):
        if (bad := array < early).any():
            raise RepoError(
                f"{name} is {array[bad][0]}, before {early_name} {early[bad][0]}: give them in order"
            )
    return list(arrays.values())


def _show(source: Number) -> str:
    return "<live quote>" if isinstance(source, LIVE) else repr(source)
