"""What we need to know of a repo's collateral."""

import contextlib
import math
import weakref
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np
import QuantLib as ql
from QuantLib import _QuantLib

from .._dates import NEVER, DateLike, iso, raw_date, serial, serial_of, serials_of
from .._errors import RepoError

CollateralLike: TypeAlias = ql.Bond | DateLike | None
Kind: TypeAlias = Literal["general", "fixed", "callable", "floater", "linker"]

_amount = _QuantLib.CashFlow_amount
_CONVERTIBLES = (ql.ConvertibleFixedCouponBond, ql.ConvertibleFloatingRateBond, ql.ConvertibleZeroCouponBond)


class Collateral:
    """A bond's cash flows in order of their cutoffs, in the amounts that the `ql.Bond` gives.

    A buyer who settles before a flow's cutoff gets it. That is its ex-coupon date, or else its payment date.
    Nothing is kept that a fixing can change.
    """

    def __init__(
        self,
        kind: Kind,
        cutoffs: Sequence[int] = (),
        payments: Sequence[int] = (),
        amounts: Sequence[float] = (),
        bond: ql.Bond | None = None,
        flows: Sequence[ql.CashFlow] = (),
    ) -> None:
        """The sequences are in order of payment. An amount that depends on a fixing is NaN."""
        self.kind = kind
        self._bond = None if bond is None else weakref.ref(bond)
        self._flows, self._payments = flows, payments
        self._order: Sequence[int] = range(len(payments))
        self.table = np.array([cutoffs, payments, amounts], dtype=float)
        """Each flow's cutoff, payment date and amount, in three rows."""
        if cutoffs is not payments or not all(amounts):
            self._order = sorted(filter(amounts.__getitem__, self._order), key=cutoffs.__getitem__)
            self.table = self.table[:, self._order]
        self.maturity: int = payments[max(self._order)] if self._order else NEVER
        self.issue: int = 0 if bond is None else serial_of(bond.issueDate())
        self.has_one_leg = type(bond) is not ql.Bond
        """Whether the coupons never overlap.

        That holds for QuantLib's bond classes, but not for a plain `ql.Bond`.
        """
        self.spans: dict[int, tuple[float, ...]] = {}
        """For each flow, the line of accrued interest that `accrual` has found for the days before it."""

    def face(self, date: int) -> float:
        """The face amount outstanding, on the scale of the flows. Prices are per 100 of it."""
        bond = None if self._bond is None else self._bond()
        return 100.0 if bond is None else _QuantLib.Bond_notional(bond.this, raw_date(date))

    def previous_payment(self, date: int) -> int:
        """The last payment date on or before a date, or 0."""
        position = bisect_right(self._payments, date)
        return self._payments[position - 1] if position else 0

    def coupons(self, unpaid_on: int, begun_before: int) -> Iterator[ql.Coupon]:
        """The coupons that are unpaid on one date and begin before another.

        With a payment lag, there may be two.
        """
        first = bisect_right(self._payments, unpaid_on)
        for position in range(first, len(self._flows)):
            if (coupon := ql.as_coupon(self._flows[position])) is None:
                continue
            if serial_of(coupon.accrualStartDate()) < begun_before:
                yield coupon
            elif self._payments[position] > self._payments[first]:
                return

    def accrued(self, date: int) -> float:
        """The accrued interest, which is negative when the bond is ex-coupon. A linker's is before inflation.

        `ql.Bond.accruedAmount` drops the new period during a payment lag. It also follows the global
        `includeTodaysCashFlows`, and could then count a coupon that has already gone to the seller.
        """
        day, coupons = raw_date(date), self.coupons(date, date)
        if self.kind == "fixed":
            return sum(coupon.accruedAmount(day) for coupon in coupons)
        with _needing(f"accrued interest on {iso(date)}", ", or size the trade by cash or dirty_price"):
            return sum(_real(coupon).accruedAmount(day) for coupon in coupons)

    def ex_coupon(self, date: int) -> float:
        """The sum of the coupons that have gone ex by a date, but are not yet paid.

        A linker's are before inflation.
        """
        gone = (coupon for coupon in self.coupons(date, date) if 0 < _ex_coupon_date(coupon) <= date)
        with _needing(f"coupon after {iso(date)}", ""):
            return sum(_real(coupon).amount() for coupon in gone)

    def price_at(self, rate: float, date: int) -> float:
        """A rough price per 100 at a continuous yield.

        A linker's is before inflation, and a floater's is par.
        """
        if self.kind == "floater" or not (face := self.face(date)):
            return 100.0
        _, payments, amounts = self.table
        if self.kind == "linker":
            coupons = [_real(coupon) for coupon in self.coupons(date, NEVER) if ql.as_cpi_coupon(coupon)]
            payments = np.array([*(serial_of(coupon.date()) for coupon in coupons), self.maturity])
            amounts = np.array([*(coupon.amount() for coupon in coupons), face])
        values = amounts * np.exp(-rate * (payments - date) / 365.0)
        return float(100.0 * values[payments > date].sum() / face)

    def index_ratio(self, date: int) -> float:
        """A linker's index ratio on a date, read from its own inflation index."""
        day, coupon = ql.Date(date), next(filter(None, map(ql.as_cpi_coupon, self._flows)), None)
        with _needing(f"index ratio on {iso(date)}", ", or give index_ratio"):
            if coupon is not None:
                return coupon.indexRatio(day)
            if (flow := ql.as_cpi_cashflow(self._flows[-1])) is None:
                raise RepoError(
                    "collateral is a linker that does not say how it reads its index: give index_ratio"
                )
            lag = ql.Period(round((flow.date() - flow.fixingDate()) / 30.4), ql.Months)
            index = ql.as_zero_inflation_index(flow.index())
            return ql.CPI.laggedFixing(index, day, lag, flow.interpolation()) / flow.baseFixing()

    def amount(self, position: int) -> float:
        """The amount of the flow at that position in `table`, on today's fixings and forecasts."""
        with _needing(f"payment on {iso(self.table[1, position])}", ""):
            return _amount(self._flows[self._order[position]])

    def coupon(self, position: int) -> ql.Coupon | None:
        """The flow at that position in `table`, or None if it is not a coupon."""
        return ql.as_coupon(self._flows[self._order[position]]) if self._flows else None


@contextlib.contextmanager
def _needing(what: str, other_remedy: str) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        remedy = f"add the fixing or link a forecast curve{other_remedy}"
        raise RepoError(f"the collateral's {what} is not known ({error}): {remedy}") from None


def _real(coupon: ql.Coupon) -> ql.Coupon:
    """A CPI coupon without its inflation, or any other as it is."""
    if (linked := ql.as_cpi_coupon(coupon)) is None:
        return coupon
    return ql.FixedRateCoupon(
        coupon.date(), coupon.nominal(), linked.fixedRate(), coupon.dayCounter(),
        coupon.accrualStartDate(), coupon.accrualEndDate(),
        coupon.referencePeriodStart(), coupon.referencePeriodEnd(), coupon.exCouponDate(),
    )  # fmt: skip


_GENERAL = Collateral("general")
_READ: weakref.WeakKeyDictionary[ql.Bond, Collateral] = weakref.WeakKeyDictionary()


def read_collateral(collateral: CollateralLike, name: str = "collateral") -> Collateral:
    if collateral is None:
        return _GENERAL
    if not isinstance(collateral, ql.Bond):
        try:
            dates = [serial(name, collateral)]
        except RepoError as error:
            raise RepoError(f"{error}, or give a ql.Bond") from None
        return Collateral("fixed", dates, dates, [100.0])
    if collateral not in _READ:
        _READ[collateral] = _read_bond(collateral, name)
    return _READ[collateral]


def _read_bond(bond: ql.Bond, name: str) -> Collateral:
    if isinstance(bond, _CONVERTIBLES):
        raise _refusal(name, bond, "an embedded option to convert")
    flows = [flow.this for flow in bond.cashflows()]  # raw pointers halve the cost of a book's first pricing
    payments = serials_of(map(_QuantLib.CashFlow_date, flows))
    if _is_plain(bond, flows):
        kinds, cutoffs = ["fixed"] * len(flows), payments
    else:
        kinds, cutoffs = list(map(_kind, flows)), list(map(_cutoff, flows, payments))
    amounts = [
        _amount(flow) if kind == "fixed" else math.nan for flow, kind in zip(flows, kinds, strict=True)
    ]
    for kind, amount, date in zip(kinds, amounts, payments, strict=True):
        if kind == "fixed" and not 0.0 <= amount < math.inf:
            raise _refusal(name, bond, f"a cash flow of {amount} on {iso(date)}")
    if not any(amounts):
        raise _refusal(name, bond, "no cash flows")
    return Collateral(_bond_kind(bond, kinds), cutoffs, payments, amounts, bond, flows)


def _refusal(name: str, bond: ql.Bond, fault: str) -> RepoError:
    return RepoError(f"{name} is a {type(bond).__name__} with {fault}: give another bond")


def _is_plain(bond: ql.Bond, flows: list[ql.CashFlow]) -> bool:
    """Whether the bond's class shows that every flow is fixed, and that none has an ex-coupon date."""
    if type(bond) is ql.FixedRateBond:
        return not _ex_coupon_date(flows[0])
    return type(bond) is ql.ZeroCouponBond


def _cutoff(flow: ql.CashFlow, payment: int) -> int:
    return min(_ex_coupon_date(flow) or payment, payment)


def _ex_coupon_date(flow: ql.CashFlow) -> int:
    coupon = ql.as_coupon(flow)
    return 0 if coupon is None else serial_of(coupon.exCouponDate())


def _bond_kind(bond: ql.Bond, flow_kinds: list[str]) -> Kind:
    if "linker" in flow_kinds:
        return "linker"
    if "floater" in flow_kinds:
        return "floater"
    return "callable" if isinstance(bond, ql.CallableBond) else "fixed"


def _kind(flow: ql.CashFlow) -> Kind:
    if ql.as_fixed_rate_coupon(flow) is not None:
        return "fixed"
    if ql.as_cpi_coupon(flow) is not None or ql.as_indexed_cashflow(flow) is not None:
        return "linker"
    return "fixed" if ql.as_coupon(flow) is None else "floater"
