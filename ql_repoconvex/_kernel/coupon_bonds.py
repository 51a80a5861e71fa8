"""The return on collateral that is priced flow by flow. docs/model.md gives the formulas."""

from collections.abc import Callable
from typing import NamedTuple

from .._arrays import Values, any_of, exp, maximum, minimum, pick, take, where
from .._curves.frozen import Exponent, RepoShape
from .._market.dated_curve import DatedCurve, Discounts
from .._model.formulas import Parameters
from .._model.integrals import b, decay
from .._trades.legs import Legs
from .flow_sums import FlowSums, Sums
from .liquidity import liquidity_between

_STEP = 1e-7  # in an exponent's slope


class Returns(NamedTuple):
    """For one unit of collateral value at the start. NaN if the bond rate varies too much to sum."""

    gain: Values
    """What the buyer has at the end, less that unit."""
    carry: Values
    """The coupons that a sell-back deducts, weighted by their year fractions to the end."""
    holding: Values
    """n(e), the holding bought."""


class CouponBonds:
    """Repos on coupon bonds, made ready for any repo curve on one bond curve and model."""

    def __init__(self, bond: DatedCurve, model: Parameters, legs: Legs) -> None:
        self._legs, self._model = legs, model
        self._flows = flows = FlowSums(bond, model, legs)
        self._sums: Callable[[Values, Values], Sums] = flows.sums
        self._log_liquidity = liquidity_between(legs, bond, legs.start, legs.end)
        if (paid := flows.paid).number:
            self._owners = owners = legs.take(paid.owner)
            self._payment = payment = pick(legs.flows.payment, paid.rows)
            liquidity = liquidity_between(owners, bond, owners.start, minimum(payment, owners.end))
            self._amount = pick(legs.flows.amount, paid.rows) * exp(liquidity)
            self._left_b = b(model.theta, maximum(paid.time - take(flows.end.time, paid.owner), 0.0))

    def returns(self, curve: RepoShape, discount: Discounts, start: Exponent, end: Exponent) -> Returns:
        """`start` and `end` are the curve's exponents on each trade's dates."""
        flows, paid = self._flows, self._flows.paid
        excess_start, excess_end = self._excess(start, end)
        sums = self._sums(excess_start, excess_end)
        gain = sums.kept * exp(end.common - start.common + self._log_liquidity) - 1.0
        if not paid.number:
            return Returns(gain, 0.0, sums.holding)

        owners, owner = self._owners, paid.owner
        common = curve.collateral_exponent(self._payment).common - take(start.common, owner)
        log_weight = common + self._left_b * take(excess_end, owner) - paid.life_b * take(excess_start, owner)
        coupons = self._amount * exp(log_weight) * sums.paid_holding
        passed_back = discount(where(owners.sell_back, owners.end, self._payment)) / discount(owners.end)
        carry = 0.0
        if any_of(owners.sell_back):
            carry = flows.per_trade(coupons * owners.sell_back * owners.fraction(self._payment, owners.end))
        return Returns(gain + flows.per_trade(coupons * passed_back), carry, sums.holding)

    def linearise(self, curve: RepoShape) -> None:
        """From now on, take the sums to first order about this curve. That makes a small bump cheap."""
        flows, legs = self._flows, self._legs
        start, end = self._excess(curve.collateral_exponent(legs.start), curve.collateral_exponent(legs.end))
        base = flows.sums(start, end)
        # Paper-rule curves move the excess; the others never do, and so never pay for this second sum.
        slopes: list[Values] = []
        term_b, carried = flows.term_b, decay(self._model.theta, flows.end.time - flows.start.time)

        def sums(new_start: Values, new_end: Values) -> Sums:
            if not (any_of(new_start != start) or any_of(new_end != end)):
                return base
            if not slopes:
                slopes.append((flows.sums(start, end + _STEP).kept - base.kept) / _STEP)
            # B(T - s) = B(e - s) + exp(-theta (e - s)) B(T - e), so one slope serves both ends.
            shift = new_start - start
            kept = base.kept * (1.0 - term_b * shift) + slopes[0] * (new_end - end - carried * shift)
            return base._replace(kept=kept)

        self._sums = sums

    def _excess(self, start: Exponent, end: Exponent) -> tuple[Values, Values]:
        """How far the curve's slope stands from the model's, c G, at each end."""
        return start.slope - self._flows.start.spot_covariance, end.slope - self._flows.end.spot_covariance
