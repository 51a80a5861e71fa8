"""The curves that repos are priced on, and what they ask of the repos."""

from typing import NamedTuple

import numpy as np

from .._arrays import Values, any_of, maximum, take
from .._curves.dated import DatedCurve, Discounts
from .._curves.shape import RepoShape, repo_shape
from .._dates import evaluation_date, iso
from .._errors import Refuse, RepoError, warn
from .._inputs import Curve
from .._trades.legs import Legs

_TIME_MISMATCH = 0.05


class Market(NamedTuple):
    curve: RepoShape
    discount_curve: DatedCurve
    """For its range."""
    discount: Discounts

    @property
    def today(self) -> int:
        return self.curve.bond.today


def read_market(repo_curve: Curve, discount_curve: Curve | None) -> Market:
    curve = repo_shape(repo_curve)
    discount = read_discount(curve.bond, discount_curve)
    return Market(curve, discount, curve.default_discount if discount_curve is None else discount.discount)


def read_discount(bond: DatedCurve, discount_curve: Curve | None) -> DatedCurve:
    """The discount curve is read by date and used in ratios, so it may have its own time axis."""
    discount = bond if discount_curve is None else DatedCurve("discount_curve", discount_curve)
    if discount.reference > bond.reference:
        raise RepoError(
            f"discount_curve starts on {iso(discount.reference)}, after bond_curve's reference date "
            f"{iso(bond.reference)}, which is the valuation date: build it with no more settlement days"
        )
    return discount


def check_legs(refuse: Refuse, legs: Legs, bond: DatedCurve, discount: DatedCurve) -> None:
    """Refuse the repos that these curves cannot price."""
    today, flows = bond.today, legs.flows
    start, end = legs.start, legs.end
    live, rest = end > today, maximum(start, today)
    fraction = legs.fraction(rest, end)
    refuse(
        live & (fraction <= 0.0),
        lambda e: (
            f"no time passes before end {iso(e)} on the repo's day count: use one that counts actual days"
        ),
        end,
    )
    if not bond.counts_actual_days:
        _warn_of_uneven_time(bond, rest, end, fraction)
    for curve in (bond, discount):
        curve.require_range(refuse, "end", end * live)
    summed = live & legs.has_flows()
    if any_of(summed):
        maturity = flows.maturity[legs.bond] * summed
        bond.require_range(refuse, "the collateral's last payment", maturity)
        if discount is not bond and any_of(maturity > discount.last):
            passed = flows.next_flow(legs.bond, end) - 1
            payment = flows.payment[passed] * (summed & (passed >= flows.next_flow(legs.bond, start)))
            discount.require_range(refuse, "the coupon paid on", payment)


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
