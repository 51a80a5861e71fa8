"""From a book's columns to contracts, under the rules that `Repo` applies to one."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Mask, Reals, Serials, any_of, is_given, later, not_, where
from .._dates import FIRST, LAST, NEVER
from .._inputs import RATE, flag, from_text
from .._trades.bonds import read_collateral
from .._trades.contracts import Contracts, or_zero, sized_contracts
from .._trades.conventions import (
    USD,
    RepoConvention,
    compounds,
    end_date,
    is_open,
    market_names,
    require_convention,
    start_date,
)
from .._trades.floating import Floating, Observation
from .._trades.flow_table import FlowTable
from .._trades.interest_dates import InterestDates, check_span, listed_span, payment_dates, read_rule
from .._trades.legs import Legs, distinct_day_counts
from .._trades.liquidity import read_liquidity
from .._trades.rate_changes import RateChanges, check_changes, read_changes
from .._trades.repo import Repo
from .._trades.rules import (
    NUMBERS,
    SIDES,
    check_dates,
    check_rates,
    check_size,
    last_end,
    read_business_days,
    read_index,
    read_side,
)
from .._trades.special import NO_SPECIAL, Special
from .._trades.trade_doubts import TradeDoubts
from .columns import Coded, RowErrors, coded, convert, numbers, together
from .currencies import (
    contradiction,
    convention_for,
    currency_of,
    doubt_currencies,
    read_currency,
    read_day_count,
)
from .rolled_dates import RolledDates

TERMS = [*(field.name for field in dataclasses.fields(Repo)), "term"]
COLUMNS = [*TERMS, "currency"]
"""The columns that set a price."""


class Origin(NamedTuple):
    """What is known of where a book's columns came from. It shapes warnings and errors, and sets no price."""

    are_repos: bool = False
    """Whether the rows are `Repo`s, whose numbers have had their warnings already."""
    date_headers: Mapping[str, str] | None = None
    """The headers of a blotter's start and end, or None if the book is no blotter."""
    stated: Mapping[str, object] = {}
    """A blotter's own columns of "currency" and "day_count", against which the conventions are checked."""


_A_PLAIN_TABLE = Origin()


class BookTerms:
    """Reads the columns. A row with a fault gets harmless stand-ins, and is noted in `errors`."""

    def __init__(
        self,
        errors: RowErrors,
        columns: dict[str, object],
        named: RepoConvention | None,
        origin: Origin = _A_PLAIN_TABLE,
    ) -> None:
        self._errors, self._columns, self._origin = errors, columns, origin
        self._currencies = self._read("currency", read_currency, "")
        self._conventions = convert(
            errors,
            lambda own, currency: convention_for(currency, named) if own is None else require_convention(own),
            named or USD,
            *(coded(columns.get("convention")), self._currencies),
        )
        self._term = coded(columns.get("term"))
        self.is_open: Mask = self._term.by_row([is_open(cell) for cell in self._term.cells])
        self.is_sized: Mask = False
        self._rolled: RolledDates | None = None

    def contracts(self, open_past: int = 0) -> Contracts:
        """The book as numbers.

        An open repo gets its interest dates up to `open_past`, even if it could end sooner.
        """
        errors, conventions = self._errors, self._conventions
        start, end = self.dates()
        collaterals = self._read("collateral", read_collateral, read_collateral(None))
        flows = FlowTable(list(collaterals.cells))
        maturity = self._checked_maturities(collaterals, flows, start, end)
        values = self._checked_numbers(maturity)
        legs = self._legs(collaterals, flows, start, end)
        sign = self._read("side", lambda cell: SIDES[read_side(cell)], 1.0).values()
        legs = legs._replace(sell_back=self._read("sell_back", partial(flag, "sell_back"), False).values())
        compounding = conventions.by_row([compounds(convention) for convention in conventions.cells])
        floating, changes = self._floating(or_zero(values["spread"]), end), self._changes(start, end)
        observations = Coded(floating.observations, floating.position)
        rules = self._read("interest_dates", read_rule, None)
        has = {
            "rate": is_given(values["rate"]),
            "sell_back": legs.sell_back,
            "spread": floating.spread != 0.0,
            "compounded": floating.compounded,
            "lookback": observations.by_row([each.lookback > 0 for each in observations.cells]),
            "observation_shift": observations.by_row([each.observation_shift for each in observations.cells]),
            "lockout": floating.lockout > 0,
            "index": floating.floats(),
            "rate_changes": changes is not None and changes.re_rated(),
            "interest_dates": rules.by_row([rule is not None for rule in rules.cells]),
        }
        check_rates(errors.refuse, has, compounding)
        if errors.causes:  # QuantLib is asked nothing about a row that has failed
            values["nominal"] = where(errors.is_sound(), values["nominal"], math.nan)
        contracts = sized_contracts(errors.refuse, legs, values)._replace(
            compounding=compounding,
            sign=sign,
            floating=floating if any_of(has["index"]) else None,
            changes=changes,
            conventions=list(conventions.cells),
            convention=conventions.codes,
        )
        if not any_of(has_rule := has["interest_dates"]):
            return contracts
        return contracts.paying_on(self._interest_dates(rules, has_rule, legs, open_past), self.is_open)

    def doubt_conventions(self, doubts: TradeDoubts) -> None:
        """Note the rows whose currency, day count or dates speak against their convention."""
        in_file = self._origin.stated
        stated = together(
            self._conventions,
            self._currencies,
            convert(self._errors, read_currency, "", coded(in_file.get("currency"))),
            convert(self._errors, read_day_count, "", coded(in_file.get("day_count"))),
        )
        against = [
            contradiction(convention, own, day_count) or contradiction(convention, as_read, day_count)
            for convention, own, as_read, day_count in stated.cells
        ]
        is_contradicted = stated.by_row([bool(text) for text in against])
        if self._rolled is not None:
            has_rolled, rows = self._rolled.has_rolled() & not_(is_contradicted), np.arange(self._errors.size)
            doubts.note(has_rolled, "a date that is no business day", self._rolled.doubt, rows)
        doubts.note(
            is_contradicted,
            "a currency or day count that contradicts the convention in use",
            lambda i: (
                f"with {against[i]} against {', '.join(market_names(stated.cells[i][0]))}: pass the "
                "right convention, or give each row its own. If that column is not about the repo, map "
                "it to None in columns"
            ),
            stated.codes,
        )

    def doubt_one_curve(self, doubts: TradeDoubts, has_quotes: bool) -> None:
        """Note the rows in a second currency.

        If only their conventions show it, a curve that `has_quotes` doubts those conventions already.
        """
        if has_quotes and "currency" not in self._columns and self._origin.date_headers is None:
            return
        pairs = together(self._conventions, self._currencies)
        codes = [currency or currency_of(convention) for convention, currency in pairs.cells]
        doubt_currencies(doubts, Coded(codes, pairs.codes))

    def _checked_maturities(
        self, collaterals: Coded, flows: FlowTable, start: Serials, end: Serials
    ) -> Serials:
        maturity = latest = collaterals.by_row(flows.maturity)
        if np.any(end > maturity):
            maturities = Coded(flows.maturity.tolist(), collaterals.codes)
            latest = convert(self._errors, last_end, NEVER, self._conventions, maturities).values()
        check_dates(self._errors.refuse, start, end, collaterals.by_row(flows.issue), maturity, latest)
        return maturity

    def _checked_numbers(self, maturity: Serials) -> dict[str, Reals]:
        errors, is_checked = self._errors, self._origin.are_repos
        values = {
            name: numbers(errors, name, allowed.checked if is_checked else allowed, self._columns.get(name))
            for name, allowed in NUMBERS.items()
        }
        has = {name: is_given(value) for name, value in values.items()}
        check_size(errors.refuse, has, maturity)
        self.is_sized = has["cash"] | has["nominal"]
        return values

    def _legs(self, collaterals: Coded, flows: FlowTable, start: Serials, end: Serials) -> Legs:
        size = self._errors.size
        day_counts, positions = distinct_day_counts(list(self._conventions.cells))
        return Legs(
            flows,
            day_counts,
            bond=np.broadcast_to(collaterals.codes, size),
            start=np.broadcast_to(start, size),
            end=np.broadcast_to(end, size),
            general=collaterals.by_row(flows.general),
            day_count=self._conventions.by_row(positions) if len(day_counts) > 1 else 0,
            special=self._special(),
        )

    def _read(self, name: str, read: Callable[[Any], object], default: object) -> Coded:
        column = coded(self._columns.get(name))
        return convert(self._errors, lambda cell: default if cell is None else read(cell), default, column)

    def dates(self) -> tuple[Serials, Serials]:
        """Each row's start and end, rolled to business days."""
        errors, conventions, term = self._errors, self._conventions, self._term
        start, end, notice = (coded(self._columns.get(name)) for name in ("start", "end", "notice"))
        first = convert(errors, start_date, FIRST, conventions, start, term).values()
        # A given end does not depend on the start, so it is rolled once however many starts it has.
        counted_from = coded(where(term.by_row([cell is not None for cell in term.cells]), first, FIRST))
        last = convert(errors, end_date, FIRST + 1, conventions, counted_from, term, end, notice).values()
        if (headers := self._origin.date_headers) is not None:
            self._rolled = RolledDates(headers, {"start": start, "end": end}, {"start": first, "end": last})
            errors.remark = self._rolled.remark
        return first, last

    def _special(self) -> Special:
        column = self._columns.get("liquidity")
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
            return Special(or_zero(numbers(self._errors, "liquidity spread", RATE, column)))
        read = self._read("liquidity", lambda cell: read_liquidity(from_text(cell)), NO_SPECIAL)
        return Special.of(list(read.cells), read.by_row)

    def _floating(self, spread: Reals, end: Serials) -> Floating:
        def business_days(name: str) -> Coded:
            return self._read(name, lambda cell: read_business_days(name, from_text(cell)), 0)

        indexes, lookbacks = self._read("index", read_index, None), business_days("lookback")
        shifts = self._read("observation_shift", partial(flag, "observation_shift"), False)
        observed = together(indexes, lookbacks, shifts)
        return Floating(
            observations=[Observation(*cells) for cells in observed.cells],
            position=observed.codes,
            spread=spread,
            compounded=self._read("compounded", partial(flag, "compounded"), False).values(),
            lockout=business_days("lockout").values(),
            locks_before=where(self.is_open, NEVER, end),
        )

    def _changes(self, start: Serials, end: Serials) -> RateChanges | None:
        read = self._read("rate_changes", read_changes, [])
        first = read.by_row([dated[0][0] if dated else LAST for dated in read.cells])
        last = read.by_row([dated[-1][0] if dated else 0 for dated in read.cells])
        if (changes := RateChanges.of(list(read.cells), read.codes)) is not None:
            check_changes(self._errors.refuse, first, last, start, end, self.is_open)
        return changes

    def _interest_dates(self, rules: Coded, has_rule: Mask, legs: Legs, open_past: int) -> InterestDates:
        """Each trade's interest dates. Trades with the same convention, rule and start share one schedule."""
        spans = convert(self._errors, listed_span, None, self._conventions, rules)
        first, last = (spans.by_row(dates) for dates in zip(*spans.cells, strict=True))
        check_span(self._errors.refuse, first, last, legs.start, legs.end, self.is_open)

        end = where(self.is_open, later(legs.end, open_past + 1), legs.end)
        shared = together(self._conventions, rules, coded(where(has_rule, legs.start, FIRST)))
        schedule = np.broadcast_to(shared.codes, self._errors.size)
        last_ends = np.zeros(len(shared.cells), int)
        np.maximum.at(last_ends, schedule, end)
        schedules = [
            payment_dates(convention, rule, start, until)
            for (convention, rule, start), until in zip(shared.cells, last_ends.tolist(), strict=True)
        ]
        return InterestDates.of(schedules, schedule, end)
