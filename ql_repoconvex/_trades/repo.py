"""The terms of one repo."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from types import MappingProxyType
from typing import Any

import QuantLib as ql

from .._dates import DateLike, iso
from .._display import shown_fields
from .._errors import RepoError, refuse_one
from .._inputs import LIVE, RATE, Number, flag
from .._typing import Field
from .bonds import CollateralLike, read_collateral
from .conventions import (
    USD,
    RepoConvention,
    Tenor,
    compounds,
    end_date,
    is_open,
    require_convention,
    start_date,
)
from .interest_dates import InterestDatesLike, check_span, listed_span, read_rule
from .liquidity import Liquidity, check_liquidity
from .rate_changes import check_changes, dated_changes
from .rules import (
    FLOATING_TERMS,
    NUMBERS,
    check_dates,
    check_rates,
    check_size,
    last_end,
    read_business_days,
    read_index,
    read_side,
)


@dataclass(frozen=True, kw_only=True)
class Repo:
    """The terms of one repo, which cannot be changed. docs/trades.md describes each of them in full.

    Its dates are fixed from the evaluation date when it is made. After that, `start` and `end` are
    `ql.Date`s, except that an open repo's `end` is None. Any rate, price or amount may be a live quote.

    side: "reverse" lends the cash, and "repo" borrows it.
    collateral: a `ql.Bond`, the maturity date of a zero-coupon bond, or None for general collateral.
    start: a date, a tenor from spot, or None for spot.
    term, end: give exactly one. `term` is a tenor from the start, "ON", "TN", "SN" or "open". `end` is a
        date.
    notice: how soon an open repo can be ended, which is one day by default. A long notice makes an evergreen.
    convention: the market's calendar, day count and settlement lag.
    rate: the agreed rate on the convention's day count, or None to trade at the fair rate.
    rate_changes: a dict from a date in the term to the rate that holds from that date.
    index, spread: an overnight index and a decimal spread over it, in place of `rate`.
    compounded: whether the index's fixings are compounded. By default they are averaged.
    lookback: each day earns the fixing of this many business days before it.
    observation_shift: whether each fixing is also weighted by the days of that earlier date.
    lockout: this many fixings at the end of each interest period repeat the one before them.
    interest_dates: when interest is paid during the term. Give a tenor from the start such as "3M", or "month
        end", or a list of dates or a `ql.Schedule`. Any interest that is left is paid at the end.
    cash: the purchase price. It is 100 if you give no size.
    nominal: the collateral's face amount that is outstanding at the start. Give it with a price or with
        `cash`.
    clean_price, dirty_price: the collateral's price per 100 at the start. With `nominal`, either one sizes
        the trade in place of `cash`. A linker's price is its real price, before inflation.
    index_ratio: a linker's ratio at the start. By default it is read from the bond's own index.
    haircut, initial_margin: give at most one. The cash is the collateral's value times 1 - haircut (such as
        0.02), or that value divided by initial_margin (such as 1.02).
    sell_back: False passes coupons back as they are paid. True deducts them at the end, with interest.
    liquidity: a spread over general collateral, which is negative for a special, or a `Liquidity`.
    """

    collateral: CollateralLike = None
    start: Field[DateLike | Tenor | None, ql.Date] = None  # type: ignore[assignment]
    term: InitVar[Tenor | None] = None
    end: Field[DateLike | None, ql.Date | None] = None  # type: ignore[assignment]
    convention: RepoConvention = USD
    rate: Number | None = None
    cash: Number | None = None
    nominal: Number | None = None
    clean_price: Number | None = None
    haircut: Number | None = None
    initial_margin: Number | None = None
    sell_back: bool = False
    liquidity: Liquidity | Number | None = None
    side: str = "reverse"
    notice: Tenor | int | None = None
    rate_changes: Mapping[Any, Number] | None = field(default=None, hash=False)
    index: ql.OvernightIndex | None = None
    spread: Number = 0.0
    compounded: bool = False
    lockout: int = 0
    dirty_price: Number | None = None
    index_ratio: Number | None = None
    interest_dates: InterestDatesLike = None
    lookback: int = 0
    observation_shift: bool = False

    def __post_init__(self, term: Tenor | None) -> None:
        start, end = self._checked_dates(term)
        self._check_numbers()
        check_liquidity(self.liquidity)
        vars(self).update(
            start=ql.Date(start),
            end=None if is_open(term) else ql.Date(end),
            side=read_side(self.side),
            sell_back=flag("sell_back", self.sell_back),
            compounded=flag("compounded", self.compounded),
            lookback=read_business_days("lookback", self.lookback),
            observation_shift=flag("observation_shift", self.observation_shift),
            lockout=read_business_days("lockout", self.lockout),
            index=read_index(self.index),
            rate_changes=self._checked_changes(start, end, is_open(term)),
            interest_dates=self._checked_interest_dates(start, end, is_open(term)),
        )
        if is_open(term):
            vars(self)["term"] = "open"  # where `dataclasses.replace` finds it
        self._check_rates()

    def __repr__(self) -> str:
        return shown_fields(self)

    def _checked_dates(self, term: Tenor | None) -> tuple[int, int]:
        convention = require_convention(self.convention)
        start = start_date(convention, self.start, term)
        end = end_date(convention, start, term, self.end, self.notice)
        bond = read_collateral(self.collateral)
        check_dates(refuse_one, start, end, bond.issue, bond.maturity, last_end(convention, bond.maturity))
        return start, end

    def _check_numbers(self) -> None:
        if isinstance(self.rate, ql.Index):
            raise RepoError(
                f"rate is the index {self.rate.name()}: pass it as index, and any margin as spread"
            )
        for name, allowed in NUMBERS.items():
            if (source := getattr(self, name)) is not None:
                allowed.check(name, source)
        has = {name: getattr(self, name) is not None for name in NUMBERS}
        check_size(refuse_one, has, read_collateral(self.collateral).maturity)

    def _checked_changes(self, start: int, end: int, is_open: bool) -> Mapping[DateLike, Number] | None:
        if not (changes := dated_changes(self.rate_changes)):
            return None
        for date, rate in changes:
            RATE.undoubted.check(f"the rate from {iso(date)}", rate)
        check_changes(refuse_one, changes[0][0], changes[-1][0], start, end, is_open)
        return MappingProxyType({ql.Date(date): rate for date, rate in changes})

    def _checked_interest_dates(self, start: int, end: int, is_open: bool) -> InterestDatesLike:
        if (rule := read_rule(self.interest_dates)) is None:
            return None
        check_span(refuse_one, *listed_span(self.convention, rule), start, end, is_open)
        return tuple(map(ql.Date, rule)) if isinstance(rule, tuple) else self.interest_dates

    def _check_rates(self) -> None:
        has = {
            name: getattr(self, name) is not None
            for name in ("rate", "index", "rate_changes", "interest_dates")
        }
        for name in ("sell_back", *FLOATING_TERMS):
            has[name] = isinstance(term := getattr(self, name), LIVE) or bool(term)
        check_rates(refuse_one, has, compounds(self.convention))
