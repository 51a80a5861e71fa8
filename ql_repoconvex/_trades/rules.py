"""The rules that a repo's terms must meet, written once for a trade and for a book."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import QuantLib as ql

from .._arrays import Values, any_of
from .._dates import NEVER, iso
from .._errors import Refuse, RepoError
from .._inputs import POSITIVE, RATE, Range, require_type
from .conventions import RepoConvention, business_day

NUMBERS = {
    "rate": RATE,
    "spread": RATE,
    "cash": POSITIVE,
    "nominal": POSITIVE,
    "clean_price": POSITIVE,
    "dirty_price": POSITIVE,
    "index_ratio": Range("give a ratio above zero, such as 1.02", low=math.ulp(0.0), doubt=50.0),
    "haircut": Range(
        "give a haircut in [-0.25, 1), so 0.02 for 2%", low=-0.25, high=math.nextafter(1.0, 0.0)
    ),
    "initial_margin": Range(
        "give collateral value over cash, in [0.8, 10], so 1.02 for 102%; a figure like 0.02 is a haircut",
        low=0.8,
        high=10.0,
    ),
}
SIDES = {"reverse": 1.0, "repo": -1.0}


def read_side(side: Any) -> str:
    if not isinstance(side, str) or (name := side.strip().lower()) not in SIDES:
        raise RepoError(f"side is {side!r}: give 'reverse' to lend cash, or 'repo' to borrow it")
    return name


def read_index(index: Any) -> ql.OvernightIndex | None:
    require_type("index", index, ql.OvernightIndex | None, "a ql.OvernightIndex, such as ql.Sofr(handle)")
    return index


def read_lockout(lockout: Any) -> int:
    if (
        isinstance(lockout, bool)
        or not (isinstance(lockout, Real) and 0 <= float(lockout) < 1e4)
        or lockout % 1
    ):
        raise RepoError(f"lockout is {lockout!r}: give a whole number of fixings, zero or more")
    return int(float(lockout))


def last_end(convention: RepoConvention, maturity: int) -> int:
    """The end of a repo to maturity, which waits for a business day if the bond does not."""
    return maturity if maturity == NEVER else business_day(convention, maturity)


def check_dates(
    refuse: Refuse, start: Values, end: Values, issue: Values, maturity: Values, latest: Values
) -> None:
    refuse(
        end <= start, lambda s, e: f"end is {iso(e)}, not after start {iso(s)}: give a later end", start, end
    )
    refuse(
        (end > latest) | (start >= maturity),
        lambda e, m: f"end is {iso(e)}, so the repo outlives its collateral, due on {iso(m)}: end it by then",
        *(end, maturity),
    )
    refuse(
        start < issue,
        lambda s, i: f"start is {iso(s)}, before the bond's issue date {iso(i)}: start on that date or later",
        *(start, issue),
    )


def check_size(refuse: Refuse, given: Mapping[str, Values], maturity: Values) -> None:
    """Refuse numbers that clash, or that are of no use alone. `given` says which terms are set."""
    cash, nominal = given["cash"], given["nominal"]
    refuse(
        given["haircut"] & given["initial_margin"],
        lambda: "haircut and initial_margin are both given: give one, since each sets the other",
    )
    price = given["clean_price"] | given["dirty_price"]
    if any_of(nominal | price | given["index_ratio"]):
        sizing = "size a trade by cash, or by nominal and either clean_price or dirty_price"
        refuse(given["clean_price"] & given["dirty_price"], str, f"both prices are given: {sizing}")
        for name in ("clean_price", "dirty_price"):
            refuse(cash & given[name], str, f"cash and {name} are both given: {sizing}")
            refuse(given[name] > nominal, str, f"{name} is given without nominal: {sizing}")
        refuse(nominal > (cash | price), str, f"nominal is given alone: {sizing}")
        for name in ("nominal", "index_ratio"):
            remedy = "give cash alone, or name the collateral"
            refuse(
                given[name] & (maturity == NEVER),
                str,
                f"{name} is given, but general collateral has none: {remedy}",
            )


def check_rates(refuse: Refuse, given: Mapping[str, Values], compounding: Values) -> None:
    """Likewise for the terms that set the rate. A spread or lockout of zero counts as not set."""
    index, changes = given["index"], given["rate_changes"]
    refuse(
        index & given["rate"], str, "rate and index are both given: give rate to fix it, or index and spread"
    )
    refuse(index & changes, str, "rate_changes and index are both given: only a fixed rate can be changed")
    refuse(changes > given["rate"], str, "rate_changes is given without rate: give the first rate as rate")
    refuse(
        index & given["sell_back"], str, "a sell-back cannot float: give a rate, or make it a classic repo"
    )
    for name in ("spread", "compounded", "lockout"):
        refuse(given[name] > index, str, f"{name} is given without index: it is a term of a floating repo")
    refuse(
        given["compounded"] & compounding,
        lambda: "compounded is given, but the convention compounds the rate already: leave it out",
    )
