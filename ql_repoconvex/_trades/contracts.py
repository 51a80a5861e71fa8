"""Repos as numbers: plain ones for one trade, or arrays for many."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._arrays import Values, any_of, given, missing, take, where
from .._dates import serial_of
from .._errors import Refuse, refuse_one
from .._model.liquidity import read_liquidity
from .accrual import ask, face_and_accrued
from .bonds import Collateral
from .conventions import compounds, end_date
from .floating import Floating
from .flow_table import flow_table
from .legs import Legs
from .rate_changes import RateChanges, read_changes
from .repo import Repo
from .rules import NUMBERS, SIDES, check_dates, last_end

DEFAULT_CASH = 100.0


class Contracts(NamedTuple):
    """`Legs`, and the size and rates that were agreed on them."""

    legs: Legs
    rate: Values
    """The fixed rate, or the first of them. NaN to float, or to trade at the fair rate."""
    cash: Values
    holding: Values
    """The collateral's flows per flow in the table, or NaN if the nominal is not known."""
    compounding: Values = False
    """Whether the convention compounds its rates."""
    sign: Values = 1.0
    """1 if we lend the cash, and -1 if we borrow it."""
    index_ratio: Values = math.nan
    """As given."""
    by_haircut: Values = False
    """Whether the margin was agreed as a haircut."""
    floating: Floating | None = None
    changes: RateChanges | None = None

    def take(self, rows: Any) -> "Contracts":
        if rows is None:
            return self
        parts = Legs | Floating | RateChanges
        fields: list[Any] = [
            each.take(rows) if isinstance(each, parts) else take(each, rows) for each in self
        ]
        return Contracts(*fields)

    def floats(self) -> Values:
        return False if self.floating is None else self.floating.floats()

    def has_rate(self) -> Values:
        return given(self.rate) | self.floats()

    def has_one_rate(self) -> Values:
        """Whether `rate`, if there is one, is the rate for the whole term."""
        varies = self.floats() | (self.changes is not None and self.changes.re_rated())
        return varies == 0


def one_contract(repo: Repo) -> Contracts:
    convention, start = repo.convention, serial_of(repo.start)
    flows = flow_table(repo.collateral)
    if repo.end is None:
        end, collateral = end_date(convention, start, "open", None, repo.notice), flows.collaterals[0]
        check_dates(
            refuse_one,
            start,
            end,
            collateral.issue,
            collateral.maturity,
            last_end(convention, collateral.maturity),
        )
    else:
        end = serial_of(repo.end)
    spread, decay, volatility = read_liquidity(repo.liquidity)
    legs = Legs(
        flows,
        [convention.day_count],
        bond=0,
        start=start,
        end=end,
        general=bool(flows.general[0]),
        sell_back=repo.sell_back,
        liquidity_spread=spread,
        liquidity_decay=decay,
        liquidity_volatility=volatility,
    )
    numbers = {
        name: math.nan if (source := getattr(repo, name)) is None else allowed.read(name, source)
        for name, allowed in NUMBERS.items()
    }
    floating = changes = None
    if repo.index is not None:
        floating = Floating([repo.index], 0, or_zero(numbers["spread"]), repo.compounded, repo.lockout, {})
    if repo.rate_changes:
        changes = RateChanges.of([read_changes(repo.rate_changes)], 0)
    terms = {
        "sign": SIDES[repo.side],
        "compounding": compounds(convention),
        "floating": floating,
        "changes": changes,
    }
    return sized(refuse_one, legs, numbers, **terms)


def or_zero(number: Values) -> Values:
    return where(given(number), number, 0.0)


def sized(refuse: Refuse, legs: Legs, numbers: Mapping[str, Values], **terms: Any) -> Contracts:
    """Work out the margin and the purchase price from `Repo`'s numbers, in which NaN means not given."""
    haircut, initial_margin, ratio = numbers["haircut"], numbers["initial_margin"], numbers["index_ratio"]
    cash, nominal = numbers["cash"], numbers["nominal"]
    margin = where(given(haircut), 1.0 / (1.0 - haircut), where(given(initial_margin), initial_margin, 1.0))
    legs = legs._replace(margin=margin, general=legs.general | (given(ratio) & (ratio != 1.0)))
    cash, holding = where(given(cash), cash, DEFAULT_CASH), math.nan
    if any_of(given(nominal)):
        clean, dirty = numbers["clean_price"], numbers["dirty_price"]
        priced = given(nominal) & (given(clean) | given(dirty))
        face, accrued = face_and_accrued(refuse, legs, legs.start, given(nominal), priced & given(clean))
        holding = nominal / where(face > 0.0, face, math.nan)
        real_value = where(given(dirty), nominal * dirty / 100.0, nominal * clean / 100.0 + holding * accrued)
        cash = where(
            priced, real_value * index_ratios(refuse, legs, legs.start, ratio, priced) / margin, cash
        )
    return Contracts(
        legs, numbers["rate"], cash, holding, index_ratio=ratio, by_haircut=given(haircut), **terms
    )


def index_ratios(refuse: Refuse, legs: Legs, dates: Values, known: Values, chosen: Values) -> Values:
    """`known` where it is given, else a linker's ratio from its own index, else 1."""
    asked = chosen & missing(known) & (legs.flows.kind == "linker")[legs.bond]
    return where(
        asked, ask(refuse, Collateral.index_ratio, legs, dates, asked), where(given(known), known, 1.0)
    )
