"""From a book's columns to contracts, under the rules that `Repo` applies to one."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Values, any_of, given, where
from .._dates import FIRST, LAST, NEVER
from .._inputs import RATE, flag
from .._model.liquidity import read_liquidity
from .._trades.bonds import read_collateral
from .._trades.contracts import Contracts, or_zero, sized
from .._trades.conventions import RepoConvention, compounds, end_date, is_open, require_convention, start_date
from .._trades.floating import Floating
from .._trades.flow_table import FlowTable
from .._trades.legs import Legs, distinct_day_counts
from .._trades.rate_changes import RateChanges, check_changes, read_changes
from .._trades.repo import Repo
from .._trades.rules import (
    NUMBERS,
    SIDES,
    check_dates,
    check_rates,
    check_size,
    last_end,
    read_index,
    read_lockout,
    read_side,
)
from .columns import Coded, RowErrors, coded, convert, from_text, numbers

TERMS = [*(field.name for field in dataclasses.fields(Repo)), "term"]


class BookTerms:
    """Reads the columns. A row with a fault gets harmless stand-ins, and is noted in `errors`."""

    def __init__(self, errors: RowErrors, columns: dict[str, Any], default: RepoConvention) -> None:
        self._errors, self._columns = errors, columns
        self._conventions = self._read("convention", require_convention, default)
        self._term = coded(columns.get("term"))
        self.is_open = self._term.by_row([is_open(cell) for cell in self._term.cells])
        self.is_sized: Values = False

    def contracts(self) -> Contracts:
        errors, conventions = self._errors, self._conventions
        start, end = self._dates()
        collaterals = self._read("collateral", read_collateral, read_collateral(None))
        flows, bond = FlowTable(collaterals.cells), np.broadcast_to(collaterals.codes, errors.size)
        maturities = Coded(flows.maturity.tolist(), collaterals.codes)
        maturity = latest = maturities.by_row(flows.maturity)
        if np.any(end > maturity):
            latest = convert(errors, last_end, NEVER, conventions, maturities).values()
        check_dates(errors.refuse, start, end, collaterals.by_row(flows.issue), maturity, latest)

        values = {
            name: numbers(errors, name, allowed, self._columns.get(name)) for name, allowed in NUMBERS.items()
        }
        is_given = {name: given(value) for name, value in values.items()}
        check_size(errors.refuse, is_given, maturity)
        self.is_sized = is_given["cash"] | is_given["nominal"]
        spread, decay, volatility = self._liquidity()
        sign = self._read("side", lambda cell: SIDES[read_side(cell)], 1.0).values()
        sell_back = self._read("sell_back", partial(flag, "sell_back"), False).values()
        compounding = conventions.by_row([compounds(convention) for convention in conventions.cells])
        floating, changes = self._floating(or_zero(values["spread"])), self._changes(start, end)
        is_given |= {
            "sell_back": sell_back,
            "spread": floating.spread != 0.0,
            "compounded": floating.compounded,
            "lockout": floating.lockout > 0,
            "index": floating.floats(),
            "rate_changes": changes is not None and changes.re_rated(),
        }
        check_rates(errors.refuse, is_given, compounding)

        if errors.causes:  # QuantLib is asked nothing about a row that has failed
            values["nominal"] = np.full(errors.size, values["nominal"])
            values["nominal"][list(errors.causes)] = math.nan
        day_counts, positions = distinct_day_counts(conventions.cells)
        legs = Legs(
            flows,
            day_counts,
            bond=bond,
            start=np.broadcast_to(start, errors.size),
            end=np.broadcast_to(end, errors.size),
            general=collaterals.by_row(flows.general),
            day_count=conventions.by_row(positions) if len(day_counts) > 1 else 0,
            sell_back=sell_back,
            liquidity_spread=spread,
            liquidity_decay=decay,
            liquidity_volatility=volatility,
        )
        terms = {"sign": sign, "compounding": compounding, "changes": changes}
        return sized(
            errors.refuse, legs, values, floating=floating if any_of(is_given["index"]) else None, **terms
        )

    def _read(self, name: str, read: Callable[[Any], Any], default: Any) -> Coded:
        column = coded(self._columns.get(name))
        return convert(self._errors, lambda cell: default if cell is None else read(cell), default, column)

    def _dates(self) -> tuple[Values, Values]:
        errors, conventions, term = self._errors, self._conventions, self._term
        start, end, notice = (coded(self._columns.get(name)) for name in ("start", "end", "notice"))
        first = convert(errors, start_date, FIRST, conventions, start, term).values()
        # A given end does not depend on the start, so it is rolled once however many starts it has.
        counted_from = coded(where(term.by_row([cell is not None for cell in term.cells]), first, FIRST))
        return first, convert(
            errors, end_date, FIRST + 1, conventions, counted_from, term, end, notice
        ).values()

    def _liquidity(self) -> list[Values]:
        column = self._columns.get("liquidity")
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
            return [or_zero(numbers(self._errors, "liquidity spread", RATE, column)), 0.0, 0.0]
        read = self._read("liquidity", lambda cell: read_liquidity(from_text(cell)), read_liquidity(None))
        return [read.by_row(part) for part in zip(*read.cells, strict=True)]

    def _floating(self, spread: Values) -> Floating:
        indexes = self._read("index", read_index, None)
        compounded = self._read("compounded", partial(flag, "compounded"), False).values()
        lockout = self._read("lockout", lambda cell: read_lockout(from_text(cell)), 0).values()
        return Floating(indexes.cells, indexes.codes, spread, compounded, lockout, {})

    def _changes(self, start: Values, end: Values) -> RateChanges | None:
        read = self._read("rate_changes", read_changes, [])
        first = read.by_row([each[0][0] if each else LAST for each in read.cells])
        last = read.by_row([each[-1][0] if each else 0 for each in read.cells])
        if (changes := RateChanges.of(read.cells, read.codes)) is not None:
            check_changes(self._errors.refuse, first, last, start, end, self.is_open)
        return changes
