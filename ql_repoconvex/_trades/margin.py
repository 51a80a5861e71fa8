"""How far the collateral falls short of what is owed."""

import math
from collections.abc import Callable

from .._arrays import (
    Mask,
    Reals,
    Serials,
    any_of,
    earlier,
    is_given,
    is_missing,
    later,
    not_,
    where,
)
from .._errors import Refuse, warn
from .accrual import face_and_accrued
from .contracts import Contracts, index_ratios
from .payments import balance, shortfall, with_fixings


def exposures(
    refuse: Refuse, contracts: Contracts, clean_price: Reals, date: Serials, index_ratio: Reals
) -> Reals:
    """On a date: as at the start if that is later, and zero after the end."""
    legs = contracts.legs
    live, date = date <= legs.end, earlier(later(date, legs.start), legs.end)
    refuse(
        live & is_missing(contracts.holding),
        "the collateral has no value without a size: name the bond, and give the repo its nominal",
    )
    refuse(
        live & (date > legs.start) & not_(contracts.has_rate()),
        "the balance of a running trade is not known without its rate: give rate or index",
    )
    date = where(live, date, legs.start)
    contracts = with_fixings(refuse, contracts, date)
    owed = where(date > legs.start, balance(contracts, date), contracts.cash)
    chosen = live & is_given(contracts.holding)
    face, accrued = face_and_accrued(refuse, legs, date, chosen, chosen)
    ratio = _ratio_on(refuse, contracts, date, index_ratio, chosen)
    value = contracts.holding * (face * clean_price / 100.0 + accrued) * ratio
    return where(live, shortfall(contracts, owed, value), 0.0)


def _ratio_on(refuse: Refuse, contracts: Contracts, date: Serials, stated: Reals, chosen: Mask) -> Reals:
    """The trade's own ratio is for its start. Later it serves only if the bond's index cannot."""
    legs, opening = contracts.legs, contracts.index_ratio
    outdated = is_missing(stated) & is_given(opening) & (date > legs.start) & legs.is_kind("linker")

    def refuse_the_rest(bad: Mask, message: str | Callable[..., str], *values: object) -> None:
        refuse(bad & not_(outdated), message, *values)

    stated = where(is_given(stated), stated, where(outdated, math.nan, opening))
    ratio = index_ratios(refuse_the_rest, legs, date, stated, chosen)
    if any_of(stale := outdated & is_missing(ratio)):
        warn("a linker's index lacks this date's fixings, so the opening ratio is used: pass index_ratio")
    return where(stale, opening, ratio)
