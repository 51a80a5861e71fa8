"""The rules that a repo's terms must meet, written once for a trade and for a book."""

import math
from collections.abc import Mapping

import QuantLib as ql

from .._arrays import (
    Mask,
    Serials,
    any_of,
    not_,
)
from .._dates import NEVER, iso
from .._errors import Refuse, RepoError
from .._inputs import POSITIVE, RATE, SPREAD, Range, plain_number, require_type
from .conventions import RepoConvention, business_day

NUMBERS = {
    "rate": RATE,
    "spread": SPREAD.undoubted,  # the pricer judges it against the liquidity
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
FLOATING_TERMS = ("spread", "compounded", "lookback", "observation_shift", "lockout")


def read_side(side: object) -> str:
    if not isinstance(side, str) or (name := side.strip().lower()) not in SIDES:
        raise RepoError(f"side is {side!r}: give 'reverse' to lend cash, or 'repo' to borrow it")
    return name


def read_index(index: object) -> ql.OvernightIndex | None:
    require_type("index", index, ql.OvernightIndex | None, "a ql.OvernightIndex, such as ql.Sofr(handle)")
    return index


def read_business_days(name: str, days: object) -> int:
    """Read a lookback or a lockout, which is a whole number of business days."""
    count = plain_number(days)
    if count is None or not (count.is_integer() and 0 <= count < 1e4):
        raise RepoError(f"{name} is {days!r}: give a whole number of business days, zero or more")
    return int(count)


def last_end(convention: RepoConvention, maturity: int) -> int:
    """The latest end of a repo on a bond. If the bond matures on a holiday, that is the next business day."""
    return maturity if maturity == NEVER else business_day(convention, maturity)


def check_dates(
    refuse: Refuse, start: Serials, end: Serials, issue: Serials, maturity: Serials, latest: Serials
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


def check_size(refuse: Refuse, has: Mapping[str, Mask], maturity: Serials) -> None:
    """Refuse numbers that clash, or that are of no use alone. `has` says which terms are set."""
    cash, nominal = has["cash"], has["nominal"]
    refuse(
        has["haircut"] & has["initial_margin"],
        "haircut and initial_margin are both given: give one, since each sets the other",
    )
    price = has["clean_price"] | has["dirty_price"]
    if any_of(nominal | price | has["index_ratio"]):
        sizing = "size a trade by cash, or by nominal and either clean_price or dirty_price"
        refuse(has["clean_price"] & has["dirty_price"], f"both prices are given: {sizing}")
        for name in ("clean_price", "dirty_price"):
            refuse(cash & has[name], f"cash and {name} are both given: {sizing}")
            refuse(has[name] & not_(nominal), f"{name} is given without nominal: {sizing}")
        refuse(nominal & not_(cash | price), f"nominal is given alone: {sizing}")
        for name in ("nominal", "index_ratio"):
            remedy = "give cash alone, or name the collateral"
            refuse(
                has[name] & (maturity == NEVER),
                f"{name} is given, but general collateral has none: {remedy}",
            )


def check_rates(refuse: Refuse, has: Mapping[str, Mask], compounding: Mask) -> None:
    """Refuse terms that set the rate and clash. In `has`, a floating term of zero counts as not set."""
    index, changes = has["index"], has["rate_changes"]
    refuse(index & has["rate"], "rate and index are both given: give rate to fix it, or index and spread")
    refuse(index & changes, "rate_changes and index are both given: only a fixed rate can be changed")
    refuse(changes & not_(has["rate"]), "rate_changes is given without rate: give the first rate as rate")
    refuse(index & has["sell_back"], "a sell-back cannot float: give a rate, or make it a classic repo")
    refuse(
        has["interest_dates"] & has["sell_back"],
        "a sell-back pays its interest in its repurchase price: leave interest_dates out, or make it classic",
    )
    for name in FLOATING_TERMS:
        refuse(has[name] & not_(index), f"{name} is given without index: it is a term of a floating repo")
    refuse(
        has["compounded"] & compounding,
        "compounded is given, but the convention compounds the rate already: leave it out",
    )
