"""The market that trades are priced on, and what it asks of them."""

from typing import NamedTuple

import numpy as np

from .._arrays import Values, any_of, maximum, take, where
from .._curves.dated import DatedCurve
from .._dates import evaluation_date, iso
from .._errors import Refuse, RepoError, warn
from .._inputs import Curve
from .._model.formulas import Parameters
from .._trades.legs import Trades, missing

_TIME_MISMATCH = 0.05


class Market(NamedTuple):
    bond: DatedCurve
    model: Parameters
    discount: DatedCurve


def read_market(bond: DatedCurve, model: Parameters, discount_curve: Curve | None) -> Market:
    """The discount curve is read by date and used in ratios, so it may have its own time axis."""
    discount = bond if discount_curve is None else DatedCurve("discount_curve", discount_curve)
    if discount.reference > bond.reference:
        raise RepoError(
            f"discount_curve starts on {iso(discount.reference)}, after bond_curve's reference date "
            f"{iso(bond.reference)}, which is the valuation date: build it with no more settlement days"
        )
    return Market(bond, model, discount)


def check_trades(refuse: Refuse, trades: Trades, market: Market) -> None:
    """Refuse the trades that this market cannot value."""
    today, flows = market.bond.reference, trades.flows
    start, end = trades.start, trades.end
    if any_of(start < today):
        refuse(
            (start < today) & missing(trades.rate),
            lambda s: started(s, today, "a running trade needs its agreed rate"),
            start,
        )
        unsized = trades.sell_back & (start < today) & missing(trades.holding)
        if any_of(unsized):
            so_far = flows.next_flow(trades.bond, where(end < today, end, today))
            refuse(
                unsized & (so_far > flows.next_flow(trades.bond, start)),
                lambda: "this sell-back has received coupons, which depend on its nominal: give nominal",
            )
    live, rest = end > today, maximum(start, today)
    fraction = trades.fraction(rest, end)
    refuse(
        live & (fraction <= 0.0),
        lambda e: (
            f"no time passes before end {iso(e)} on the repo's day count: use one that counts actual days"
        ),
        end,
    )
    if not market.bond.counts_actual_days:
        _warn_of_uneven_time(market.bond, rest, end, fraction)
    for curve in (market.bond, market.discount):
        curve.require_range(refuse, "end", end * live)
    summed = live & trades.has_flows()
    if any_of(summed):
        maturity = flows.maturity[trades.bond] * summed
        market.bond.require_range(refuse, "the collateral's last payment", maturity)
        if market.discount is not market.bond and any_of(maturity > market.discount.last):
            passed = flows.next_flow(trades.bond, end) - 1
            payment = flows.payment[passed] * (summed & (passed >= flows.next_flow(trades.bond, start)))
            market.discount.require_range(refuse, "the coupon paid on", payment)


def _warn_of_uneven_time(bond: DatedCurve, start: Values, end: Values, fraction: Values) -> None:
    """On 30/360 or Actual/Actual (ISMA), a curve can pay a short repo for many more days than it lasts."""
    years = bond.time(end) - bond.time(start)
    uneven = (end > start) & (abs(years - fraction) > _TIME_MISMATCH * fraction)
    if any_of(uneven):
        start, end, years, fraction = (
            take(each, np.argmax(uneven)) for each in (start, end, years, fraction)
        )
        warn(
            f"from {iso(start)} to {iso(end)}, bond_curve's {bond.day_count} counts {years:.4f} years and "
            f"the repo {fraction:.4f}, which distorts the rate: build the curve on ql.Actual365Fixed()"
        )


def started(start: int, today: int, remedy: str) -> str:
    """Why a start before the valuation date is a fault. Often the bond curve has a settlement lag."""
    if start >= evaluation_date().serialNumber():
        remedy = "build the bond curve with zero settlement days (its bonds and helpers keep their own)"
    reference = f"the valuation date {iso(today)}, which is the bond curve's reference date"
    return f"start {iso(start)} is before {reference}: {remedy}"
