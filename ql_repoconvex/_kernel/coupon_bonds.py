"""The return on collateral that is priced flow by flow. docs/model.md gives the formulas."""

from functools import cached_property
from typing import NamedTuple

from .._arrays import Reals, any_of, earlier, exp, maximum, pick, take, where
from .._market.dated_curve import DatedCurve, Discounts
from .._model.formulas import Parameters
from .._model.integrals import b, decay
from .._trades.legs import Legs
from .exponent import Exponent, Exponents
from .flow_sums import FlowSums, Sums

_STEP = 1e-7  # in an exponent's slope


class Returns(NamedTuple):
    """What one unit of collateral value at the start returns.

    It is NaN if the bond rate varies too much to sum.
    """

    gain: Reals
    """What the buyer has at the end, less that unit."""
    carry: Reals
    """The coupons that a sell-back deducts, weighted by their year fractions to the end."""
    holding: Reals
    """n(e), the amount of the bond that the unit is expected to buy."""


class CouponBonds:
    """Repos on coupon bonds, made ready for any repo curve on one bond curve and model.

    `log_liquidity` is L(e) - L(s). Given `about`, the sums are taken to first order about that curve, which
    makes a small bump cheap.
    """

    def __init__(
        self, bond: DatedCurve, model: Parameters, legs: Legs, log_liquidity: Reals, about: Exponents | None
    ) -> None:
        self._flows = flows = FlowSums(bond, model, legs)
        self._log_liquidity = log_liquidity
        self._tangent = None
        if about is not None:
            self._tangent = _Tangent(flows, model, *self._unexplained(about(legs.start), about(legs.end)))
        if (paid := flows.paid).number:
            self._owners = owners = legs.take(paid.owner)
            self._payment = payment = pick(legs.flows.payment, paid.rows)
            liquidity = owners.log_liquidity(bond.time, earlier(payment, owners.end))
            self._amount = pick(legs.flows.amount, paid.rows) * exp(liquidity)
            self._left_b = b(model.theta, maximum(paid.time - take(flows.end.time, paid.owner), 0.0))

    def returns(self, exponents: Exponents, discount: Discounts, start: Exponent, end: Exponent) -> Returns:
        """The returns on one repo curve.

        `start` and `end` are that curve's exponents on each trade's dates.
        """
        flows, paid = self._flows, self._flows.paid
        u_start, u_end = self._unexplained(start, end)
        sums = (self._tangent or flows).sums(u_start, u_end)
        gain = sums.kept * exp(end.common - start.common + self._log_liquidity) - 1.0
        if not paid.number:
            return Returns(gain, 0.0, sums.holding)

        owners, owner = self._owners, paid.owner
        common = exponents(self._payment).common - take(start.common, owner)
        log_weight = common + self._left_b * take(u_end, owner) - paid.life_b * take(u_start, owner)
        coupons = self._amount * exp(log_weight) * sums.paid_holding
        passed_back = discount(where(owners.sell_back, owners.end, self._payment)) / discount(owners.end)
        carry: Reals = 0.0
        if any_of(owners.sell_back):
            years_held = where(owners.sell_back, owners.fraction(self._payment, owners.end), 0.0)
            carry = flows.per_trade(coupons * years_held)
        return Returns(gain + flows.per_trade(coupons * passed_back), carry, sums.holding)

    def _unexplained(self, start: Exponent, end: Exponent) -> tuple[Reals, Reals]:
        """U(s) and U(e): how far the exponent's slope stands from the model's own, c G."""
        return start.slope - self._flows.start.spot_covariance, end.slope - self._flows.end.spot_covariance


class _Tangent:
    """The sums over flows, to first order in U(s) and U(e)."""

    def __init__(self, flows: FlowSums, model: Parameters, start: Reals, end: Reals) -> None:
        self._flows, self._start, self._end = flows, start, end
        self._base = flows.sums(start, end)
        self._term_decay = decay(model.theta, flows.end.time - flows.start.time)

    @cached_property
    def _slope(self) -> Reals:
        """The derivative of K in U(e).

        It is computed only when needed, since only the paper's curves move U.
        """
        return (self._flows.sums(self._start, self._end + _STEP).kept - self._base.kept) / _STEP

    def sums(self, u_start: Reals, u_end: Reals) -> Sums:
        at_start, at_end = u_start - self._start, u_end - self._end
        if not (any_of(at_start != 0.0) or any_of(at_end != 0.0)):
            return self._base
        # B(T - s) = B(e - s) + exp(-theta (e - s)) B(T - e), so one slope serves both ends.
        kept = self._base.kept * (1.0 - self._flows.term_b * at_start)
        return self._base._replace(kept=kept + self._slope * (at_end - self._term_decay * at_start))
