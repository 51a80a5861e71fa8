"""The curves that repos are priced on, and what they ask of the repos."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Values, any_of, maximum, missing, take, where
from .._bridge import live_state
from .._curves.frozen import RepoShape
from .._curves.repo_inputs import repo_state
from .._dates import iso
from .._errors import Refuse, warn
from .._inputs import Curve
from .._market.dated_curve import LONGEST_LAG, DatedCurve, Discounts
from .._trades.legs import Legs
from .fair_rate import Kernel

_DISTORTION = 1e-4


class Market(NamedTuple):
    curve: RepoShape
    discount_curve: DatedCurve
    """For its range."""
    discount: Discounts
    on_even_time: Callable[[], RepoShape]
    """The repo curve as it would be if the bond curve counted actual days."""

    @property
    def today(self) -> int:
        return self.curve.bond.today


def read_market(repo_curve: Curve, discount_curve: Curve | None) -> Market:
    state = repo_state(repo_curve)
    curve = state.shape()
    dated, discount = read_discount(curve.bond, discount_curve), curve.default_discount()
    if discount_curve is not None:
        discount = dated.discount
        if not dated.counts_actual_days and live_state(dated.curve) is state:
            discount = curve.discount  # by date, which time on such a day counter cannot tell
    return Market(curve, dated, discount, partial(state.build.on_even_time, curve))


def read_discount(bond: DatedCurve, discount_curve: Curve | None) -> DatedCurve:
    """The discount curve is read by date and used in ratios, so it may have its own time axis."""
    return bond if discount_curve is None else DatedCurve("discount_curve", discount_curve)


def check_legs(refuse: Refuse, legs: Legs, bond: DatedCurve, discount: DatedCurve) -> None:
    """Refuse the repos that these curves cannot price."""
    today, flows = bond.today, legs.flows
    start, end = legs.start, legs.end
    live, rest = end > today, maximum(start, today)
    fraction = legs.fraction(rest, maximum(end, rest))
    refuse(
        missing(fraction),
        lambda e: f"the repo's day count does not reach end {iso(e)}: extend its schedule",
        end,
    )
    refuse(
        live & (fraction <= 0.0),
        lambda e: (
            f"no time passes before end {iso(e)} on the repo's day count: use one that counts actual days"
        ),
        end,
    )
    for curve in (bond,) if discount is bond else (bond, discount):
        curve.require_range(refuse, "end", end * live)
        # Values are as of the bond curve's reference date, so the discount curve is read there too.
        if curve.reference > today + LONGEST_LAG and any_of(live & (rest < curve.reference)):
            _warn_of_gap(curve, today)
        elif curve.reference > bond.reference + LONGEST_LAG and any_of(live):
            _warn_of_gap(curve, bond.reference)
    summed = live & legs.has_flows()
    if any_of(summed):
        maturity = legs.maturity() * summed
        bond.require_range(refuse, "the collateral's last payment", maturity)
        if discount is not bond and any_of(maturity > discount.last):
            passed = flows.next_flow(legs.bond, end) - 1
            payment = flows.payment[passed] * (summed & (passed >= flows.next_flow(legs.bond, start)))
            discount.require_range(refuse, "the coupon paid on", payment)


def _warn_of_gap(curve: DatedCurve, today: int) -> None:
    warn(
        f"{curve.name} starts on {iso(curve.reference)}, {curve.reference - today} days after {iso(today)}, "
        "and is extended back at its first forward rate: check the evaluation date, or start it sooner"
    )


@np.errstate(all="ignore")
def warn_of_distortion(market: Market, legs: Legs, fair: Values, chosen: Values = True) -> None:
    """On 30/360 or Actual/Actual (ISMA), a curve can pay a repo for more or fewer days than it lasts."""
    bond = market.curve.bond
    if bond.counts_actual_days:
        return
    even = market.on_even_time()
    discount = even.default_discount() if market.discount_curve is bond else market.discount
    gaps = abs(Kernel(even.bond, even.model, legs, even.basket_life).rates(even, discount).fair - fair)
    unlike = np.array([day_count.name() != bond.day_count for day_count in legs.day_counts])[legs.day_count]
    if any_of(distorted := chosen & unlike & (gaps > _DISTORTION)):
        worst = np.argmax(where(distorted, gaps, 0.0))
        start, end, gap = (take(column, worst) for column in (legs.start, legs.end, gaps))
        warn(
            f"from {iso(start)} to {iso(end)}, bond_curve's {bond.day_count} does not count actual days, "
            f"which distorts the rate by {gap * 1e4:.1f} bp: build the curve on ql.Actual365Fixed()"
        )


def started(start: int, today: int, remedy: str) -> str:
    return f"start {iso(start)} is before the valuation date {iso(today)}: {remedy}"
