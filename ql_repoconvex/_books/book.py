"""The prices of a whole book."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from .._arrays import Array
from .._dates import NUMPY_EPOCH
from .._errors import RepoError
from .._inputs import Curve
from .._kernel.market import read_market
from .._pricing.valuation import Valuation, check_contracts, prepare, value
from .._trades.conventions import USD, RepoConvention, require_convention
from .._trades.repo import Repo
from .columns import RowErrors
from .terms import book_columns, book_trades

_CHUNK = 1 << 17
_ROWS_NAMED = 5


def price_book(
    book: Mapping[str, Any] | Iterable[Repo] | Any,
    repo_curve: Curve,
    convention: RepoConvention = USD,
    discount_curve: Curve | None = None,
    *,
    on_error: Literal["raise", "report"] = "raise",
) -> dict[str, Array]:
    """Price many repos as `price_repo` would, at array speed.

    `book` is a dict of columns or a pandas DataFrame, with columns named as `Repo`'s arguments, or a
    sequence of `Repo`. An empty cell means the default, and in a dict one value may stand for a column.
    `convention` serves the rows that name none.

    The result holds arrays in the book's order: start, end, rate, fair_rate, npv, purchase_price,
    repo_interest and repurchase_price.

    A bad row raises a `RepoError` with its position, counted from 0, and its cause. With
    `on_error="report"` the other rows are priced, and a further column, error, holds each row's cause or
    "". A row that failed has NaN and NaT in the other columns.
    """
    if on_error not in ("raise", "report"):
        raise RepoError(f"on_error is {on_error!r}: give 'raise' or 'report'")
    require_convention(convention)
    market = read_market(repo_curve, discount_curve)
    columns, size = book_columns(book)
    errors = RowErrors(size)
    result = {name: np.empty(size, "datetime64[D]") for name in ("start", "end")}
    result |= {name: np.empty(size) for name in Valuation._fields}
    if size:
        trades = book_trades(errors, columns, convention)
        check_contracts(errors.refuse, trades, market)
        for name in ("start", "end"):
            np.subtract(getattr(trades.legs, name), NUMPY_EPOCH, out=result[name].view(np.int64))
        sound = errors.sound()
        for begin in range(0, sound.size, _CHUNK):
            rows = sound[begin : begin + _CHUNK]
            part = rows if sound.size < size else slice(begin, begin + _CHUNK)
            chunk = trades.take(part)
            valuation, _ = value(
                partial(errors.refuse, rows=rows), chunk, market, prepare(chunk.legs, market)
            )
            for name, column in zip(Valuation._fields, valuation, strict=True):
                result[name][part] = column

    failed = sorted(errors.causes)
    if on_error == "report":
        for column in result.values():
            column[failed] = "NaT" if column.dtype.kind == "M" else np.nan
        result["error"] = np.full(size, "", dtype=object)
        result["error"][failed] = [errors.causes[row] for row in failed]
    elif failed:
        named = "".join(f"\n  row {row}: {errors.causes[row]}" for row in failed[:_ROWS_NAMED])
        raise RepoError(
            f"{len(failed)} of {size} rows cannot be priced (on_error='report' prices the rest):{named}"
        )
    return result
