"""How far the collateral falls short of what is owed."""

import math
from collections.abc import Callable

import QuantLib as ql

from .._arrays import (
    Mask,
    Reals,
    Serials,
    any_of,
    is_given,
    is_missing,
    later,
    not_,
    where,
)
from .._dates import iso
from .._errors import Refuse
from .accrual import ask, face_and_accrued
from .bonds import Collateral
from .contracts import Contracts, index_ratios
from .conventions import spot_date
from .fixings import ReadCurve
from .legs import Legs
from .payments import awaits_a_flow, balance, shortfall, with_fixings
from .trade_doubts import TradeDoubts, doubt_prices
from .unit_doubts import doubt_units


def exposures(
    refuse: Refuse,
    doubts: TradeDoubts,
    contracts: Contracts,
    marks: tuple[Reals, Reals],
    day: int,
    read_curve: ReadCurve,
) -> Reals:
    """Each trade's exposure on a day. Before the start it is the one at the start, and after the end it is
    zero.

    `marks` holds the collateral's clean price, and its index ratio if the user gave one.
    """
    legs, (clean_price, index_ratio) = contracts.legs, marks
    live = day <= legs.end
    date = where(live, later(day, legs.start), legs.start)
    refuse(
        live & is_missing(contracts.holding),
        "the collateral has no value without a size: name the bond, and give the repo its nominal",
    )
    refuse(
        (date > legs.start) & not_(contracts.has_rate()),
        "the balance of a running trade is not known without its rate: give rate or index",
    )
    contracts = with_fixings(refuse, contracts, date, read_curve)
    owed = where(date > legs.start, balance(contracts, date), contracts.cash)
    chosen = live & is_given(contracts.holding)
    ratio = _ratio_on(refuse, doubts, contracts, date, index_ratio, chosen)
    value = contracts.holding * _real_value(refuse, legs, date, clean_price, chosen) * ratio
    doubt_prices(doubts, legs, date, where(chosen, clean_price, math.nan), ratio)
    # There is no curve here, so later rates are judged against the first.
    doubt_units(doubts, contracts, date, fair=contracts.rate)
    _doubt_forward_starts(doubts, contracts, day)
    return where(live, shortfall(contracts, owed, value), 0.0)


def _real_value(refuse: Refuse, legs: Legs, date: Serials, clean_price: Reals, chosen: Mask) -> Reals:
    """The collateral's dirty value before inflation, on the scale of the bond's flows.

    In a classic repo, a coupon that has gone ex counts until it is passed back.
    """
    face, accrued = face_and_accrued(refuse, legs, date, chosen, chosen)
    is_owed_a_coupon = chosen & not_(legs.sell_back) & awaits_a_flow(legs, date)
    coupon = ask(refuse, Collateral.ex_coupon, legs, date, is_owed_a_coupon)
    return face * clean_price / 100.0 + accrued + where(is_owed_a_coupon, coupon, 0.0)


def _ratio_on(
    refuse: Refuse, doubts: TradeDoubts, contracts: Contracts, date: Serials, stated: Reals, chosen: Mask
) -> Reals:
    """The index ratio on a date.

    After the start, the trade's opening ratio is used only if no index has one.
    """
    legs, opening = contracts.legs, contracts.index_ratio
    is_outdated = chosen & is_missing(stated) & is_given(opening) & (date > legs.start)
    asks_its_index = is_outdated & legs.is_kind("linker")

    def refuse_the_rest(bad: Mask, message: str | Callable[..., str], *values: object) -> None:
        refuse(bad & not_(asks_its_index), message, *values)

    stated = where(is_given(stated), stated, where(asks_its_index, math.nan, opening))
    ratio = index_ratios(refuse_the_rest, legs, date, stated, chosen)
    is_stale = where(asks_its_index, is_missing(ratio), is_outdated & (opening != 1.0))
    doubts.note(
        is_stale,
        "a linker with no index that has this date's fixings",
        "so the opening ratio is used: pass index_ratio",
    )
    return where(is_stale, opening, ratio)


def _doubt_forward_starts(doubts: TradeDoubts, contracts: Contracts, day: int) -> None:
    """Warn of starts after spot.

    Today's price is for spot, so it would show the carry until then as exposure.
    """
    start = contracts.legs.start
    if any_of(start > day):
        doubts.note(
            start > contracts.by_convention(lambda convention: spot_date(convention, ql.Date(day))),
            "a start past spot",
            lambda s: (
                f"on {iso(s)}, so clean_price must be the forward price for that date: give that price with "
                "the start as date, or leave the trade out until it starts"
            ),
            start,
        )
