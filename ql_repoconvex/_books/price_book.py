"""The prices of a whole book."""

from typing import Literal

import numpy as np

from .._arrays import Array
from .._bridge.calls import call_from_python
from .._dates import numpy_dates
from .._errors import RepoError
from .._inputs import Curve
from .._pricing.market import read_market
from .._pricing.repo_price import Valuation
from .._trades.conventions import RepoConvention
from .chunks import priced_chunks
from .currencies import check_named
from .table import BookLike, book_columns


@call_from_python
def price_book(
    book: BookLike,
    repo_curve: Curve,
    convention: RepoConvention | None = None,
    discount_curve: Curve | None = None,
    *,
    on_error: Literal["raise", "report"] = "raise",
) -> dict[str, Array]:
    """Price many repos as `price_repo` would, but at the speed of arrays.

    `book` may be what `read_book` returns, or a sequence of `Repo`. It may also be a dict of columns or a
    pandas, polars or pyarrow table, with columns that are named as `Repo`'s arguments. An empty cell means
    the default, and in a dict one value may stand for a whole column. `convention` serves the rows that name
    none. With None, a row takes the preset of the currency in its `currency` column, or else `USD`.

    The result is a dict of arrays in the book's order. Any columns that `read_book` carried come first, and
    then start, end, rate, fair_rate, npv, purchase_price, repo_interest, repurchase_price, accrued_interest
    and balance.

    A bad row raises a `RepoError` with its cause and its number, which counts from 0 or as its file does.
    With `on_error="report"`, the other rows are priced, and a further column, error, holds each row's cause
    or "". A row that failed has NaN and NaT in the other columns.
    """
    if not (isinstance(on_error, str) and on_error in ("raise", "report")):
        raise RepoError(f"on_error is {on_error!r}: give 'raise' or 'report'")
    check_named(convention)
    market = read_market(repo_curve, discount_curve)
    columns = book_columns(book)
    carried, errors = columns.carried, columns.errors
    result: dict[str, Array] = {name: np.empty(errors.size, "datetime64[D]") for name in ("start", "end")}
    result |= {name: np.empty(errors.size) for name in Valuation._fields}
    doubts = errors.doubts()
    if errors.size:
        for part in priced_chunks(errors, doubts, columns.terms(convention), market):
            legs = part.contracts.legs
            dates = {"start": numpy_dates(legs.start), "end": numpy_dates(legs.end)}
            for name, column in (dates | part.valuation._asdict()).items():
                result[name][part.rows] = column
    if on_error == "raise":
        errors.raise_any("cannot be priced (on_error='report' prices the rest)")
    failed = sorted(errors.causes)
    for column in result.values():
        column[failed] = "NaT" if column.dtype.kind == "M" else np.nan
    doubts.warn()
    if on_error == "report":
        result["error"] = np.full(errors.size, "", dtype=object)
        result["error"][failed] = [errors.report(row) for row in failed]
    return {name: np.array(column) for name, column in carried.items()} | result
