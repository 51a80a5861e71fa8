"""Repos as numbers: plain ones for one trade, or arrays for many."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import (
    Mask,
    Positions,
    Reals,
    Rows,
    Serials,
    any_of,
    is_given,
    is_missing,
    not_,
    take,
    where,
)
from .._dates import NEVER, serial_of
from .._errors import Refuse, refuse_one
from .accrual import ask, face_and_accrued
from .bonds import Collateral
from .conventions import RepoConvention, compounds, end_date
from .floating import Floating, Observation
from .flow_table import flow_table
from .interest_dates import InterestDates, payment_dates, read_rule
from .legs import Legs
from .liquidity import read_liquidity
from .rate_changes import RateChanges, read_changes
from .repo import Repo
from .rules import NUMBERS, SIDES, check_dates, last_end

DEFAULT_CASH = 100.0


class Contracts(NamedTuple):
    """`Legs`, and the size and rates that were agreed on them."""

    legs: Legs
    rate: Reals
    """The fixed rate, or the first one if it changes.

    It is NaN if the trade floats, or is dealt at the fair rate.
    """
    cash: Reals
    holding: Reals
    """The multiple of the bond's flows that the trade holds. It is NaN if the nominal is not known."""
    compounding: Mask = False
    """Whether the convention compounds its rates."""
    sign: Reals = 1.0
    """1 if we lend the cash, and -1 if we borrow it."""
    index_ratio: Reals = math.nan
    """The index ratio that the user gave, or NaN."""
    by_haircut: Mask = False
    """Whether the margin was agreed as a haircut."""
    floating: Floating | None = None
    changes: RateChanges | None = None
    price: Reals = math.nan
    """The clean or dirty price that the user gave, or NaN."""
    conventions: Sequence[RepoConvention] = ()
    convention: Positions = 0
    """Each trade's position in `conventions`."""
    interest_dates: InterestDates | None = None

    def take(self, rows: Rows) -> "Contracts":
        if rows is None:
            return self
        parts = Legs | Floating | RateChanges | InterestDates
        return Contracts._make(
            field.take(rows) if isinstance(field, parts) else take(field, rows) for field in self
        )

    def by_convention(self, function: Callable[[RepoConvention], Any]) -> Any:
        """Apply a function to each trade's convention."""
        values = [function(convention) for convention in self.conventions]
        return np.take(values, self.convention) if len(values) > 1 else values[0]

    def paying_on(self, payments: InterestDates, is_open: Mask) -> "Contracts":
        """These contracts with their interest dates. An open floater locks out before the next of them."""
        if (floating := self.floating) is not None:
            floating = floating._replace(
                locks_before=where(is_open, payments.following(), floating.locks_before)
            )
        has_any = any_of(payments.first < payments.stop)
        return self._replace(floating=floating, interest_dates=payments if has_any else None)

    def floats(self) -> Mask:
        return False if self.floating is None else self.floating.floats()

    def has_rate(self) -> Mask:
        return is_given(self.rate) | self.floats()

    def has_one_rate(self) -> Mask:
        """Whether `rate`, if there is one, is the rate for the whole term."""
        return not_(self.floats() | (self.changes is not None and self.changes.re_rated()))


def one_contract(repo: Repo, open_past: int = 0) -> Contracts:
    """One `Repo` as numbers.

    An open repo gets its interest dates up to `open_past`, even if it could end sooner.
    """
    numbers = {
        name: math.nan if (source := getattr(repo, name)) is None else allowed.checked.read(name, source)
        for name, allowed in NUMBERS.items()
    }
    legs, is_open = _one_leg(repo), repo.end is None
    floating = changes = None
    if repo.index is not None:
        observation = Observation(repo.index, repo.lookback, repo.observation_shift)
        spread, locks_before = or_zero(numbers["spread"]), NEVER if is_open else legs.end
        floating = Floating([observation], 0, spread, repo.compounded, repo.lockout, locks_before)
    if repo.rate_changes:
        changes = RateChanges.of([read_changes(repo.rate_changes)], 0)
    contract = sized_contracts(refuse_one, legs, numbers)._replace(
        compounding=compounds(repo.convention),
        sign=SIDES[repo.side],
        floating=floating,
        changes=changes,
        conventions=[repo.convention],
    )
    if repo.interest_dates is None:
        return contract
    end = max(int(legs.end), open_past + 1) if is_open else int(legs.end)
    dates = payment_dates(repo.convention, read_rule(repo.interest_dates), int(legs.start), end)
    return contract.paying_on(InterestDates.of([dates], 0, end), is_open)


def _one_leg(repo: Repo) -> Legs:
    convention, start, flows = repo.convention, serial_of(repo.start), flow_table(repo.collateral)
    if repo.end is None:  # an open repo's end moves with the evaluation date
        end, bond = end_date(convention, start, "open", None, repo.notice), flows.collaterals[0]
        check_dates(refuse_one, start, end, bond.issue, bond.maturity, last_end(convention, bond.maturity))
    else:
        end = serial_of(repo.end)
    return Legs(
        flows,
        [convention.day_count],
        bond=0,
        start=start,
        end=end,
        general=bool(flows.general[0]),
        sell_back=repo.sell_back,
        special=read_liquidity(repo.liquidity),
    )


def or_zero(number: Reals) -> Reals:
    return where(is_given(number), number, 0.0)


def sized_contracts(refuse: Refuse, legs: Legs, numbers: Mapping[str, Reals]) -> Contracts:
    """Work out the margin and the purchase price from `Repo`'s numbers, in which NaN means not given."""
    haircut, initial_margin, ratio = numbers["haircut"], numbers["initial_margin"], numbers["index_ratio"]
    by_haircut, is_indexed = is_given(haircut), is_given(ratio) & (ratio != 1.0)
    margin = where(by_haircut, 1.0 / (1.0 - haircut), where(is_given(initial_margin), initial_margin, 1.0))
    legs = legs._replace(margin=margin, general=legs.general | is_indexed)
    cash, holding = _cash_and_holding(refuse, legs, numbers)
    price = where(is_given(numbers["dirty_price"]), numbers["dirty_price"], numbers["clean_price"])
    return Contracts(
        legs, numbers["rate"], cash, holding, index_ratio=ratio, by_haircut=by_haircut, price=price
    )


def _cash_and_holding(refuse: Refuse, legs: Legs, numbers: Mapping[str, Reals]) -> tuple[Reals, Reals]:
    nominal, clean, dirty = numbers["nominal"], numbers["clean_price"], numbers["dirty_price"]
    cash = where(is_given(numbers["cash"]), numbers["cash"], DEFAULT_CASH)
    if not any_of(has_nominal := is_given(nominal)):
        return cash, math.nan
    is_priced = has_nominal & (is_given(clean) | is_given(dirty))
    face, accrued = face_and_accrued(refuse, legs, legs.start, has_nominal, is_priced & is_given(clean))
    holding = nominal / where(face > 0.0, face, math.nan)
    real_value = where(is_given(dirty), nominal * dirty / 100.0, nominal * clean / 100.0 + holding * accrued)
    ratio = index_ratios(refuse, legs, legs.start, numbers["index_ratio"], is_priced)
    return where(is_priced, real_value * ratio / legs.margin, cash), holding


def index_ratios(refuse: Refuse, legs: Legs, dates: Serials, stated: Reals, chosen: Mask) -> Reals:
    """Each trade's index ratio. It is `stated` if that is given, or else a linker's own ratio, or else 1."""
    asked = chosen & is_missing(stated) & legs.is_kind("linker")
    return where(
        asked, ask(refuse, Collateral.index_ratio, legs, dates, asked), where(is_given(stated), stated, 1.0)
    )
