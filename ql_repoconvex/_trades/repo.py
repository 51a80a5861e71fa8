"""The terms of one repo, and the rules that they must meet."""

import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass

import QuantLib as ql

from .._arrays import Values, any_of
from .._dates import NEVER, DateLike, iso
from .._errors import Refuse, refuse_one
from .._inputs import POSITIVE, RATE, Number, Range, flag
from .._model.liquidity import Liquidity, check_liquidity
from .collateral import CollateralLike, read_collateral
from .conventions import USD, RepoConvention, Tenor, business_day, end_date, require_convention, start_date

NUMBERS = {
    "rate": RATE,
    "cash": POSITIVE,
    "nominal": POSITIVE,
    "clean_price": POSITIVE,
    "haircut": Range("give a haircut in [0, 1), so 0.02 for 2%", low=0.0, high=math.nextafter(1.0, 0.0)),
    "initial_margin": Range(
        "give collateral value over cash, in [1, 10], so 1.02 for 102%; a figure like 0.02 is a haircut",
        low=1.0,
        high=10.0,
    ),
}


@dataclass(frozen=True, kw_only=True)
class Repo:
    """An immutable repo. Its dates are fixed when it is made: `start` and `end` are then `ql.Date`s.

    collateral: a `ql.Bond` with fixed cash flows, the maturity date of a zero-coupon bond, or None for
        general collateral.
    start: a date, a tenor from spot, or None for spot.
    term, end: exactly one. `term` is a tenor from the start, "ON", "TN" or "SN"; `end` is a date.
    rate: the agreed simple rate on the convention's day count, or None to trade at the fair rate.
    cash: the purchase price; 100 if the trade is not sized.
    nominal, clean_price: size the trade by its collateral instead: the face outstanding at the start, and
        its price per 100 then. `nominal` may also go with `cash`.
    haircut, initial_margin: at most one. Cash is the collateral's value times 1 - haircut (say 0.02), or
        over initial_margin (say 1.02).
    sell_back: False passes coupons back as they are paid; True deducts them, with interest, at the end.
    liquidity: a spread, negative for a special, or a `Liquidity`.
    """

    collateral: CollateralLike = None
    start: DateLike | Tenor | None = None
    term: InitVar[Tenor | None] = None
    end: DateLike | None = None
    convention: RepoConvention = USD
    rate: Number | None = None
    cash: Number | None = None
    nominal: Number | None = None
    clean_price: Number | None = None
    haircut: Number | None = None
    initial_margin: Number | None = None
    sell_back: bool = False
    liquidity: Liquidity | Number | None = None

    def __post_init__(self, term: Tenor | None) -> None:
        convention = require_convention(self.convention)
        start = start_date(convention, self.start, term)
        end = end_date(convention, start, term, self.end)
        maturity = read_collateral(self.collateral).maturity
        check_dates(refuse_one, start, end, maturity, last_end(convention, maturity))
        for name, allowed in NUMBERS.items():
            if (source := getattr(self, name)) is not None:
                allowed.check(name, source)
        check_choices(refuse_one, {name: getattr(self, name) is not None for name in NUMBERS}, maturity)
        check_liquidity(self.liquidity)
        object.__setattr__(self, "start", ql.Date(start))
        object.__setattr__(self, "end", ql.Date(end))
        object.__setattr__(self, "sell_back", flag("sell_back", self.sell_back))


def last_end(convention: RepoConvention, maturity: int) -> int:
    """The end of a repo to maturity, which waits for a business day if the bond does not."""
    return maturity if maturity == NEVER else business_day(convention, maturity)


def check_dates(refuse: Refuse, start: Values, end: Values, maturity: Values, latest: Values) -> None:
    refuse(
        end <= start,
        lambda s, e: f"end is {iso(e)}, not after start {iso(s)}: give a later end",
        start,
        end,
    )
    refuse(
        (end > latest) | (start >= maturity),
        lambda e, m: f"end is {iso(e)}, so the repo outlives its collateral, due on {iso(m)}: end it by then",
        end,
        maturity,
    )


def check_choices(refuse: Refuse, given: Mapping[str, Values], maturity: Values) -> None:
    """Refuse numbers that clash, or that are of no use alone. `given` says which of `NUMBERS` are set."""
    cash, nominal, price = given["cash"], given["nominal"], given["clean_price"]
    refuse(
        given["haircut"] & given["initial_margin"],
        lambda: "haircut and initial_margin are both given: give one, since each sets the other",
    )
    if any_of(nominal | price):
        sizing = "size a trade by cash, or by nominal and clean_price"
        refuse(cash & price, lambda: f"cash and clean_price are both given: {sizing}")
        refuse(price > nominal, lambda: f"clean_price is given without nominal: {sizing}")
        refuse(nominal > (cash | price), lambda: f"nominal is given alone: {sizing}")
        refuse(
            nominal & (maturity == NEVER),
            lambda: "nominal is given, but general collateral has none: give cash, or name the collateral",
        )
