"""The market's proceeds formula for a forward bond price, and its inverse. No model enters."""

import math
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Floats
from .._dates import DateLike, evaluation_date, iso, require_day_count, serial, serial_of
from .._errors import RepoError, refuse_one
from .._inputs import POSITIVE, RATE, Number, require_type
from .._trades.bonds import Collateral, read_collateral
from .._trades.compounding import gain
from .._trades.conventions import read_compounding
from .._trades.flow_table import flow_table
from .._trades.legs import Legs
from .._trades.payments import coupons_passed, with_flow_amounts
from .._trades.rules import check_dates
from .._trades.trade_doubts import TradeDoubts, doubt_prices

_WIDEST_LOG_GROWTH = 20.0  # a year


def forward_price(
    bond: ql.Bond,
    clean_price: Number,
    start: DateLike,
    end: DateLike,
    rate: Number,
    day_count: ql.DayCounter,
    *,
    compounding: int | None = None,
) -> float:
    """The clean price at `end` of a bond that is bought at `clean_price` on `start`, and financed at `rate`:

        dirty (1 + rate * fraction) - sum of coupon (1 + rate * fraction from its payment) - accrued at end

    With `compounding=ql.Compounded`, as in Brazil, each 1 + rate * fraction becomes (1 + rate) ** fraction. A
    coupon belongs to whoever holds the bond before its ex-coupon date. Each price is per 100 of the face that
    is outstanding on its own date, and the dates are used as you give them. A floater or a callable bond is
    accepted if no call, and no coupon that has yet to fix, falls in the term.
    """
    proceeds = _proceeds(bond, clean_price, start, end, day_count)
    compounds = read_compounding(compounding, day_count) == ql.Compounded
    if (value := RATE.read("rate", rate)) <= -1.0 and compounds:
        raise RepoError(f"rate is {value}, which repays nothing: give a decimal, so 0.01 for 1%")
    return proceeds.price(value, compounds)


def implied_repo_rate(
    bond: ql.Bond,
    clean_price: Number,
    start: DateLike,
    end: DateLike,
    forward_clean_price: Number,
    day_count: ql.DayCounter,
    *,
    compounding: int | None = None,
) -> float:
    """The rate at which `forward_price` gives `forward_clean_price`, with the same `compounding`."""
    proceeds = _proceeds(bond, clean_price, start, end, day_count)
    compounds = read_compounding(compounding, day_count) == ql.Compounded
    target, slope = (
        POSITIVE.read("forward_clean_price", forward_clean_price),
        proceeds.amounts @ proceeds.years,
    )
    if slope == 0.0:
        raise RepoError(
            f"the forward price does not depend on the rate under {day_count.name()}: give a later end"
        )
    return _compounded_rate(proceeds, target) if compounds else float((target - proceeds.at_zero) / slope)


class _Proceeds(NamedTuple):
    """The proceeds per 100 of the face at the end.

    The `amounts` financed are the dirty price and minus each coupon.
    """

    at_zero: float
    """The forward clean price at a rate of zero."""
    amounts: Floats
    years: Floats

    def price(self, rate: float, compounds: bool) -> float:
        return self.at_zero + float(self.amounts @ np.asarray(gain(rate, self.years, compounds)))


def _compounded_rate(proceeds: _Proceeds, target: float) -> float:
    from scipy import optimize

    def miss(log_growth: float) -> float:
        return proceeds.price(math.expm1(log_growth), compounds=True) - target

    widest = _WIDEST_LOG_GROWTH / max(proceeds.years[0], 1.0)
    if not miss(-widest) < 0.0 < miss(widest):
        raise RepoError(f"no rate gives forward_clean_price {target}: check that both prices are per 100")
    return math.expm1(optimize.brentq(miss, -widest, widest, xtol=1e-15))


def _proceeds(
    bond: ql.Bond, clean_price: Number, start: DateLike, end: DateLike, day_count: ql.DayCounter
) -> _Proceeds:
    require_type("bond", bond, ql.Bond, "a ql.Bond")
    require_day_count(day_count)
    collateral, first, last = read_collateral(bond, "bond"), serial("start", start), serial("end", end)
    check_dates(refuse_one, first, last, collateral.issue, collateral.maturity, collateral.maturity)
    if not (remaining := collateral.face(last)):
        raise RepoError(f"end is {iso(last)}, when the bond is repaid and has no price: give an earlier end")
    legs = Legs(flow_table(bond), [day_count], bond=0, start=first, end=last, general=False)
    if collateral.kind != "fixed":
        _require_certain(bond, collateral, first, last)
        legs = with_flow_amounts(refuse_one, legs, last, True)
    price = POSITIVE.read("clean_price", clean_price)
    doubt_prices(doubts := TradeDoubts({}), legs, first, price, math.nan)
    doubts.warn()
    dirty = price / 100.0 * collateral.face(first) + collateral.accrued(first)
    payments, coupons = coupons_passed(legs, last)
    amounts, years = np.append(dirty, -coupons), np.asarray(legs.fraction(np.append(first, payments), last))
    if np.isnan(years).any():
        raise RepoError(f"day_count does not cover {iso(first)} to {iso(last)}: extend its schedule")
    per_100 = 100.0 / remaining
    return _Proceeds(float(per_100 * (amounts.sum() - collateral.accrued(last))), per_100 * amounts, years)


def _require_certain(bond: ql.Bond, collateral: Collateral, start: int, end: int) -> None:
    """Refuse a bond whose flows or accrued interest up to `end` would need a forecast."""
    if collateral.kind == "linker":
        raise RepoError(
            "bond is index-linked, so its forward price needs an inflation forecast: give another"
        )
    today, remedy = evaluation_date(), f"give an end before then, not {iso(end)}"
    for call in bond.callability() if isinstance(bond, ql.CallableBond) else ():
        if min(start, today.serialNumber()) <= call.date().serialNumber() <= end:
            raise RepoError(f"bond may be called or put on {call.date().ISO()}: {remedy}")
    for flow in collateral.coupons(start, end):
        if (coupon := ql.as_floating_rate_coupon(flow) or ql.as_inflation_coupon(flow)) is None:
            continue
        fixes, begins = coupon.fixingDate(), coupon.accrualStartDate()
        if ql.as_overnight_indexed_coupon(flow) is not None:  # it fixes day by day
            begins = max(begins, today)
            if end <= today.serialNumber() and not 0 < serial_of(flow.exCouponDate()) <= end:
                continue
        if fixes > today or (fixes == today and not coupon.index().hasHistoricalFixing(today)):
            raise RepoError(
                f"bond's coupon is not fixed after {begins.ISO()}: give an end by then, not {iso(end)}"
            )
