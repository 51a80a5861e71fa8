"""What the pricer needs to know of a repo's collateral."""

import math
from bisect import bisect_right
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import QuantLib as ql

from .._dates import NEVER, DateLike, serial
from .._errors import RepoError

CollateralLike: TypeAlias = ql.Bond | DateLike | None

_WITH_OPTIONS = (
    ql.CallableBond,
    ql.ConvertibleFixedCouponBond,
    ql.ConvertibleFloatingRateBond,
    ql.ConvertibleZeroCouponBond,
)


class Flow(NamedTuple):
    cutoff: int
    """A buyer who settles before this date gets the flow: its ex-coupon date, or else its payment date."""
    payment: int
    amount: float


class Collateral:
    """A bond's fixed flows, in its own currency amounts and in order of cutoff."""

    def __init__(self, flows: list[Flow], coupons: tuple[ql.Coupon, ...] = ()) -> None:
        self.flows = sorted(flows)
        self.maturity = max((flow.payment for flow in flows), default=NEVER)
        self._coupons = coupons
        self._coupon_dates = [coupon.date().serialNumber() for coupon in coupons]

    def accrued(self, date: int) -> float:
        """Accrued interest, negative when ex-coupon.

        `ql.Bond.accruedAmount` follows the global `includeTodaysCashFlows`, and could then count a coupon
        that `Flow.cutoff` has already given to the seller.
        """
        dates, day = self._coupon_dates, ql.Date(date)
        first = bisect_right(dates, date)
        stop = bisect_right(dates, dates[first]) if first < len(dates) else first
        return sum(coupon.accruedAmount(day) for coupon in self._coupons[first:stop])


_GENERAL = Collateral([])
_READ: WeakKeyDictionary[ql.Bond, Collateral] = WeakKeyDictionary()  # fixed flows cannot go stale


def read_collateral(collateral: CollateralLike, name: str = "collateral") -> Collateral:
    if collateral is None:
        return _GENERAL
    if not isinstance(collateral, ql.Bond):
        try:
            maturity = serial(name, collateral)
        except RepoError as error:
            raise RepoError(f"{error}, or give a ql.Bond") from None
        return Collateral([Flow(maturity, maturity, 100.0)])
    known = _READ.get(collateral)
    if known is None:
        known = _READ[collateral] = _read_bond(collateral, name)
    return known


def face(collateral: CollateralLike, date: int) -> float:
    """The face amount outstanding on a date, on the scale of the flows. Prices are per 100 of it."""
    return collateral.notional(ql.Date(date)) if isinstance(collateral, ql.Bond) else 100.0


def _read_bond(bond: ql.Bond, name: str) -> Collateral:
    def refusal(fault: str) -> RepoError:
        return RepoError(f"{name} is a {type(bond).__name__} with {fault}: give a bond with fixed cash flows")

    if isinstance(bond, _WITH_OPTIONS):
        raise refusal("an embedded option")
    flows, coupons = [], []
    for flow in bond.cashflows():
        cutoff = payment = flow.date().serialNumber()
        if (coupon := ql.as_fixed_rate_coupon(flow)) is not None:
            coupons.append(coupon)
            cutoff = min(coupon.exCouponDate().serialNumber() or payment, payment)
        elif ql.as_floating_rate_coupon(flow) is not None:
            raise refusal("floating-rate coupons")
        elif ql.as_coupon(flow) is not None or ql.as_indexed_cashflow(flow) is not None:
            raise refusal("index-linked cash flows")
        amount = flow.amount()
        if not 0.0 <= amount < math.inf:
            raise refusal(f"a cash flow of {amount} on {flow.date().ISO()}")
        if amount:
            flows.append(Flow(cutoff, payment, amount))
    if not flows:
        raise refusal("no cash flows")
    return Collateral(flows, tuple(coupons))
