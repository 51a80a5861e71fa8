"""The curves that repos are priced on."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Mask, Reals, absolute, any_of, take, where
from .._bridge.bridged_curve import live_state
from .._curves.frozen import FrozenRepoCurve
from .._curves.repo_inputs import read_repo_curve
from .._dates import iso
from .._errors import warn
from .._inputs import Curve
from .._kernel.checks import read_discount
from .._kernel.fair_rate import Kernel
from .._market.dated_curve import DatedCurve, Discounts
from .._trades.conventions import RepoConvention
from .._trades.legs import Legs

_DISTORTION = 1e-4


class Market(NamedTuple):
    curve: FrozenRepoCurve
    discount_curve: DatedCurve
    """The discount curve, which is kept only to check its range. Discount factors come from `discount`."""
    discount: Discounts
    on_even_time: Callable[[], FrozenRepoCurve]
    """The repo curve as it would be if the bond curve counted actual days."""
    conventions: Sequence[RepoConvention] = ()
    """The conventions of the repo curve's quotes."""

    @property
    def today(self) -> int:
        return self.curve.bond.today


def read_market(repo_curve: Curve, discount_curve: Curve | None) -> Market:
    state, inputs = read_repo_curve(repo_curve)
    curve = state.frozen()
    dated, discount = read_discount(curve.bond, discount_curve), curve.default_discount()
    if discount_curve is not None:
        discount = dated.discount
        if not dated.counts_actual_days and live_state(dated.curve) is state:
            discount = curve.discount  # by date, which time on such a day counter cannot tell
    return Market(curve, dated, discount, partial(inputs.on_even_time, curve), inputs.conventions)


def warn_of_distortion(market: Market, legs: Legs, fair: Reals, chosen: Mask = True) -> None:
    """Warn if the bond curve's day counter, such as 30/360, miscounts the days that a repo lasts."""
    bond = market.curve.bond
    if bond.counts_actual_days:
        return
    gaps = absolute(_fair_on_even_time(market, legs) - fair)
    unlike = np.array([day_count.name() != bond.day_count for day_count in legs.day_counts])[legs.day_count]
    if any_of(distorted := chosen & unlike & (gaps > _DISTORTION)):
        worst = int(np.argmax(where(distorted, gaps, 0.0)))
        start, end, gap = int(take(legs.start, worst)), int(take(legs.end, worst)), take(gaps, worst)
        warn(
            f"from {iso(start)} to {iso(end)}, bond_curve's {bond.day_count} does not count actual days, "
            f"which distorts the rate by {gap * 1e4:.1f} bp: build the curve on ql.Actual365Fixed()"
        )


@np.errstate(all="ignore")
def _fair_on_even_time(market: Market, legs: Legs) -> Reals:
    even = market.on_even_time()
    discount = even.default_discount() if market.discount_curve is market.curve.bond else market.discount
    return (
        Kernel(even.bond, even.model, legs, even.basket_life).rates(even.collateral_exponent, discount).fair
    )
