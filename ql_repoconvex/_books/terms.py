"""From a book's columns to the kernel's trades, under the rules that `Repo` applies to one."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._arrays import Values, given, where
from .._dates import FIRST, NEVER
from .._errors import RepoError
from .._inputs import RATE, flag, require_type
from .._model.liquidity import read_liquidity
from .._trades.collateral import read_collateral
from .._trades.contracts import Contracts, sized
from .._trades.conventions import RepoConvention, end_date, require_convention, start_date
from .._trades.flow_table import FlowTable
from .._trades.legs import Legs, distinct_day_counts
from .._trades.repo import NUMBERS, Repo, check_choices, check_dates, last_end
from .columns import Coded, RowErrors, as_columns, coded, convert, numbers

_FIELDS = [field.name for field in dataclasses.fields(Repo)]
_COLUMNS = [*_FIELDS, "term"]


def book_columns(book: Any) -> tuple[dict[str, Any], int]:
    """The columns of a dict, a DataFrame or a sequence of `Repo`, and the number of rows."""
    if isinstance(book, Mapping) or hasattr(book, "columns"):
        names = list(book if isinstance(book, Mapping) else book.columns)
        # A misspelt column that was passed over would give wrong prices and no error.
        if unknown := [name for name in names if name not in _COLUMNS]:
            raise RepoError(f"book has unknown columns {unknown}: drop them, or rename them among {_COLUMNS}")
        return as_columns({name: book[name] for name in names})
    require_type("book", book, Iterable, "a dict of columns, a DataFrame or a sequence of Repo")
    repos = list(book)
    for row, repo in enumerate(repos):
        if not isinstance(repo, Repo):
            require_type(f"row {row}", repo, Repo, "a Repo, or pass the book as columns")
    return as_columns({name: [getattr(repo, name) for repo in repos] for name in _FIELDS})


def book_trades(errors: RowErrors, columns: dict[str, Any], default: RepoConvention) -> Contracts:
    """Every row as a trade. A row with a fault holds harmless stand-ins, and is noted in `errors`."""

    def column(name: str) -> Coded:
        return coded(columns.get(name))

    conventions = convert(
        errors,
        lambda cell: default if cell is None else require_convention(cell),
        default,
        column("convention"),
    )
    start, end = _dates(errors, conventions, column("start"), column("term"), column("end"))

    bonds = column("collateral")
    collaterals = convert(errors, read_collateral, read_collateral(None), bonds)
    maturities = Coded([collateral.maturity for collateral in collaterals.cells], bonds.codes)
    maturity = latest = maturities.by_row(maturities.cells)
    if np.any(end > maturity):
        latests = convert(errors, last_end, NEVER, conventions, maturities)
        latest = latests.by_row(latests.cells)
    check_dates(errors.refuse, start, end, maturity, latest)

    values = {name: numbers(errors, name, allowed, columns.get(name)) for name, allowed in NUMBERS.items()}
    check_choices(errors.refuse, {name: given(value) for name, value in values.items()}, maturity)
    if errors.causes:  # QuantLib is asked nothing about a row that has failed
        values["nominal"] = np.full(errors.size, values["nominal"])
        values["nominal"][list(errors.causes)] = math.nan
    sell_back = convert(
        errors, lambda cell: cell is not None and flag("sell_back", cell), False, column("sell_back")
    )
    spread, decay, volatility = _liquidity(errors, columns.get("liquidity"))

    day_counts, positions = distinct_day_counts(conventions.cells)
    trades = Legs(
        FlowTable(collaterals.cells),
        day_counts,
        bond=np.broadcast_to(bonds.codes, errors.size),
        start=np.broadcast_to(start, errors.size),
        end=np.broadcast_to(end, errors.size),
        day_count=conventions.by_row(positions) if len(day_counts) > 1 else 0,
        sell_back=sell_back.by_row(sell_back.cells),
        general=maturity == NEVER,
        liquidity_spread=spread,
        liquidity_decay=decay,
        liquidity_volatility=volatility,
    )
    return sized(trades, bonds.cells, values)


def _dates(
    errors: RowErrors, conventions: Coded, start: Coded, term: Coded, end: Coded
) -> tuple[Values, Values]:
    starts = convert(errors, start_date, FIRST, conventions, start, term)
    first = starts.by_row(starts.cells)
    # A given end does not depend on the start, so it is rolled once however many starts it has.
    counted_from = coded(where(term.by_row([cell is not None for cell in term.cells]), first, FIRST))
    ends = convert(errors, end_date, FIRST + 1, conventions, counted_from, term, end)
    return first, ends.by_row(ends.cells)


def _liquidity(errors: RowErrors, column: Any) -> list[Values]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
        return [np.nan_to_num(numbers(errors, "liquidity spread", RATE, column)), 0.0, 0.0]
    read = convert(errors, read_liquidity, read_liquidity(None), coded(column))
    return [read.by_row(part) for part in zip(*read.cells, strict=True)]
