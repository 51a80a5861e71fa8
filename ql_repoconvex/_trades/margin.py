"""How far the collateral falls short of what is owed."""

import math
from collections.abc import Callable
from typing import Any

from .._arrays import Values, any_of, given, maximum, minimum, missing, where
from .._errors import Refuse, warn
from .accrual import face_and_accrued
from .contracts import Contracts, index_ratios
from .payments import balance, shortfall, with_fixings


def exposures(
    refuse: Refuse, contracts: Contracts, clean_price: Values, date: Values, index_ratio: Values
) -> Values:
    """On a date: as at the start if that is later, and zero after the end."""
    legs = contracts.legs
    live, date = date <= legs.end, minimum(maximum(date, legs.start), legs.end)
    refuse(
        live & missing(contracts.holding),
        lambda: "the collateral has no value without a size: name the bond, and give the repo its nominal",
    )
    refuse(
        live & (date > legs.start) & (contracts.has_rate() == 0),
        lambda: "the balance of a running trade is not known without its rate: give rate or index",
    )
    date = where(live, date, legs.start)
    contracts = with_fixings(refuse, contracts, date)
    owed = where(date > legs.start, balance(contracts, date), contracts.cash)
    chosen = live & given(contracts.holding)
    face, accrued = face_and_accrued(refuse, legs, date, chosen, chosen)
    ratio = _ratio_on(refuse, contracts, date, index_ratio, chosen)
    value = contracts.holding * (face * clean_price / 100.0 + accrued) * ratio
    return where(live, shortfall(contracts, owed, value), 0.0)


def _ratio_on(refuse: Refuse, contracts: Contracts, date: Values, known: Values, chosen: Values) -> Values:
    """The trade's own ratio is for its start. Later it serves only if the bond's index cannot."""
    legs, opening = contracts.legs, contracts.index_ratio
    outdated = (
        missing(known) & given(opening) & (date > legs.start) & (legs.flows.kind == "linker")[legs.bond]
    )

    def refuse_the_rest(bad: Values, message: Callable[..., str], *values: Any) -> None:
        refuse(bad > outdated, message, *values)

    known = where(given(known), known, where(outdated, math.nan, opening))
    ratio = index_ratios(refuse_the_rest, legs, date, known, chosen)
    if any_of(stale := outdated & missing(ratio)):
        warn("a linker's index lacks this date's fixings, so the opening ratio is used: pass index_ratio")
    return where(stale, opening, ratio)
