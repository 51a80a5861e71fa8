"""Fair repo rates. A single trade, a book, the curves' solves and the calibration all come through here."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Reals, Rows, Years, any_of, log, maximum, take, where
from .._market.dated_curve import DatedCurve, Discounts
from .._model.formulas import Parameters
from .._model.integrals import b
from .._trades.legs import Legs
from .coupon_bonds import CouponBonds, Returns
from .exponent import Exponent, Exponents


class Rates(NamedTuple):
    fair: Reals
    annuity: Reals
    """What a unit of rate adds to the repurchase price, per unit of cash."""
    holding: Reals
    """The collateral that a unit of cash is expected to buy.

    It is set only for trades priced flow by flow.
    """
    fraction: Years
    without_haircut: Reals
    # The parts of log(1 + rate * fraction) for a zero-coupon bond of the same maturity:
    log_bond: Reals
    log_spread: Reals
    log_forwardness: Reals
    log_liquidity: Reals


class Kernel:
    """Repos that start today or later, made ready for any repo curve on one bond curve and model.

    A repo curve enters only through its `Exponent` X(t, T). For a zero due at T,

        log(1 + rate * fraction) = log(P(s) / P(e)) + X(e, T) - X(s, T) + F(s, e, T) + L(e) - L(s).

    General collateral has the remaining life `basket_life` at both ends. `about` is for `CouponBonds`.
    """

    def __init__(
        self,
        bond: DatedCurve,
        model: Parameters,
        legs: Legs,
        basket_life: float = math.inf,
        about: Exponents | None = None,
    ) -> None:
        self.legs = legs
        start, end, general = legs.start, legs.end, legs.general
        s, e = bond.model_time(start), bond.model_time(end)
        due = bond.model_time(where(general, end, legs.maturity()))
        maturity = where(general, e + basket_life, maximum(due, e))
        self.times = s, e, maturity
        self.fraction = legs.fraction(start, end)
        self.end_b = b(model.theta, maturity - e)
        """B_theta(T - e), for the collateral's remaining life at the end.

        `start_b` is the same at the start.
        """
        self.start_b = where(general, self.end_b, b(model.theta, maturity - s))
        self.log_forwardness = model.forwardness_adjustment(s, e, maturity)
        self._log_bond = log(bond.discount(start) / bond.discount(end))
        self._log_liquidity = legs.log_liquidity(bond.time, end)
        self._log_before_spread = self._log_bond + self.log_forwardness + self._log_liquidity

        self._coupon_bonds: CouponBonds | None = None
        self._coupon_rows: Rows = None
        if any_of(has_flows := legs.has_flows()):
            if isinstance(has_flows, np.ndarray) and not has_flows.all():
                self._coupon_rows = np.flatnonzero(has_flows)
            rows = self._coupon_rows
            self._coupon_bonds = CouponBonds(
                bond, model, legs.take(rows), take(self._log_liquidity, rows), about
            )

    def rates(self, exponents: Exponents, discount: Discounts) -> Rates:
        legs, fraction = self.legs, self.fraction
        start, end = exponents(legs.start), exponents(legs.end)
        log_spread = end.common - start.common + self.end_b * end.slope - self.start_b * start.slope
        gain, carry, holding = self._returns(exponents, discount, start, end, log_spread)
        annuity = fraction - legs.margin * carry
        return Rates(
            fair=(legs.margin * gain - self._margin_cost(discount)) / annuity,
            annuity=annuity,
            holding=legs.margin * holding,
            fraction=fraction,
            without_haircut=gain / (fraction - carry),
            log_bond=self._log_bond,
            log_spread=log_spread,
            log_forwardness=self.log_forwardness,
            log_liquidity=self._log_liquidity,
        )

    def _returns(
        self, exponents: Exponents, discount: Discounts, start: Exponent, end: Exponent, log_spread: Reals
    ) -> Returns:
        """The collateral's returns, by the formula for a zero, or flow by flow where that is needed."""
        gain, rows = np.expm1(self._log_before_spread + log_spread), self._coupon_rows
        if self._coupon_bonds is None:
            return Returns(gain, 0.0, 0.0)
        by_flows = self._coupon_bonds.returns(exponents, discount, start.take(rows), end.take(rows))
        if rows is None:
            return by_flows
        carry, holding = np.zeros((2, gain.size))
        gain[rows], carry[rows], holding[rows] = by_flows
        return Returns(gain, carry, holding)

    def _margin_cost(self, discount: Discounts) -> Reals:
        """H: interest at the derivative rate on the collateral's value beyond the cash."""
        legs = self.legs
        if not any_of(legs.margin != 1.0):
            return 0.0
        return (legs.margin - 1.0) * (discount(legs.start) / discount(legs.end) - 1.0)


def out_of_reach(model: Parameters) -> str:
    """The cause to report when a fair rate is not finite."""
    return (
        f"the repo has no finite price with sigma {model.sigma} and theta {model.theta}: check "
        "that rates and volatilities are decimals, or use a lower sigma or a higher theta"
    )
