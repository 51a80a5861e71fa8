"""The market's proceeds formula for a forward bond price, and its inverse. No model enters."""

import QuantLib as ql

from .._dates import DateLike, iso, require_day_count, serial
from .._errors import RepoError, refuse_one
from .._inputs import POSITIVE, RATE, Number, require_type
from .._trades.collateral import face, read_collateral
from .._trades.flow_table import flow_table
from .._trades.legs import Legs
from .._trades.payments import income
from .._trades.repo import check_dates


def forward_price(
    bond: ql.Bond, clean_price: Number, start: DateLike, end: DateLike, rate: Number, day_count: ql.DayCounter
) -> float:
    """The clean price at `end` of a bond bought at `clean_price` on `start` and financed at `rate`:

        dirty (1 + rate * fraction) - sum of coupon (1 + rate * fraction from its payment) - accrued at end

    Coupons go by entitlement, so ex-coupon periods count. Prices are per 100 of the face outstanding on
    their own date. The dates are used as given.
    """
    level, slope = _line(bond, clean_price, start, end, day_count)
    return level + slope * RATE.read("rate", rate)


def implied_repo_rate(
    bond: ql.Bond,
    clean_price: Number,
    start: DateLike,
    end: DateLike,
    forward_clean_price: Number,
    day_count: ql.DayCounter,
) -> float:
    """The simple rate at which `forward_price` gives `forward_clean_price`."""
    level, slope = _line(bond, clean_price, start, end, day_count)
    if slope == 0.0:
        raise RepoError(
            f"the forward price does not depend on the rate under {day_count.name()}: give a later end"
        )
    return (POSITIVE.read("forward_clean_price", forward_clean_price) - level) / slope


def _line(
    bond: ql.Bond, clean_price: Number, start: DateLike, end: DateLike, day_count: ql.DayCounter
) -> tuple[float, float]:
    """The forward clean price at a zero rate, and what a unit of rate adds."""
    require_type("bond", bond, ql.Bond, "a ql.Bond with fixed cash flows")
    require_day_count(day_count)
    collateral, first, last = read_collateral(bond, "bond"), serial("start", start), serial("end", end)
    check_dates(refuse_one, first, last, collateral.maturity, collateral.maturity)
    if not (remaining := face(bond, last)):
        raise RepoError(f"end is {iso(last)}, when the bond is repaid and has no price: give an earlier end")
    trade = Legs(flow_table(bond), [day_count], bond=0, start=first, end=last, general=False)
    dirty = POSITIVE.read("clean_price", clean_price) / 100.0 * face(bond, first) + collateral.accrued(first)
    coupons, weighted = income(trade, last)
    level, slope = dirty - coupons - collateral.accrued(last), dirty * trade.fraction(first, last) - weighted
    return float(100.0 * level / remaining), float(100.0 * slope / remaining)
