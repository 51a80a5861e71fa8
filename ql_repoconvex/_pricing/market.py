"""The market that trades are priced on, and what it asks of them."""

from typing import NamedTuple

from .._arrays import later, some, where
from .._curves.dated import DatedCurve
from .._dates import evaluation_date, iso
from .._errors import Refuse, RepoError
from .._inputs import Curve
from .._model.formulas import Parameters
from .trades import Trades, missing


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
    if some(start < today):
        refuse(
            (start < today) & missing(trades.rate), lambda s: started(s, today, "give its agreed rate"), start
        )
        unsized = trades.sell_back & (start < today) & missing(trades.holding)
        if some(unsized):
            so_far = flows.next_flow(trades.bond, where(end < today, end, today))
            refuse(
                unsized & (so_far > flows.next_flow(trades.bond, start)),
                lambda: "this sell-back has received coupons, which depend on its nominal: give nominal",
            )
    live = end > today
    refuse(
        live & (trades.fraction(later(start, today), end) <= 0.0),
        lambda e: (
            f"no time passes before end {iso(e)} on the repo's day count: use one that counts actual days"
        ),
        end,
    )
    for curve in (market.bond, market.discount):
        curve.require_range(refuse, "end", end * live)
    summed = live & trades.has_flows()
    if some(summed):
        maturity = flows.maturity[trades.bond] * summed
        market.bond.require_range(refuse, "the collateral's last payment", maturity)
        if market.discount is not market.bond and some(maturity > market.discount.last):
            passed = flows.next_flow(trades.bond, end) - 1
            payment = flows.payment[passed] * (summed & (passed >= flows.next_flow(trades.bond, start)))
            market.discount.require_range(refuse, "the coupon paid on", payment)


def started(start: int, today: int, remedy: str) -> str:
    """Why a start before the valuation date is a fault. Often the bond curve has a settlement lag."""
    if start >= evaluation_date().serialNumber():
        remedy = "build the bond curve with zero settlement days (its bonds and helpers keep their own)"
    return (
        f"start {iso(start)} is before the valuation date {iso(today)}, which is the bond curve's reference "
        f"date, so the repo is running or over: {remedy}"
    )
