"""The prices of a whole book."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from .._arrays import Array, Floats, Mask, Rows, any_of
from .._dates import numpy_dates
from .._errors import Refuse, RepoError, warn
from .._inputs import RATE, Curve
from .._pricing.market import Market, read_market, warn_of_distortion
from .._pricing.valuation import Valuation, check_contracts, prepare, value
from .._trades.contracts import DEFAULT_CASH, Contracts
from .._trades.conventions import USD, RepoConvention, require_convention
from .book_terms import BookTerms
from .columns import RowErrors
from .table import BookLike, book_columns

_CHUNK = 1 << 17
_FAR_FROM_FAIR = 0.1


def price_book(
    book: BookLike,
    repo_curve: Curve,
    convention: RepoConvention = USD,
    discount_curve: Curve | None = None,
    *,
    on_error: Literal["raise", "report"] = "raise",
) -> dict[str, Array]:
    """Price many repos as `price_repo` would, at array speed.

    `book` is what `read_book` returns; or a dict of columns or a pandas, polars or pyarrow table, with
    columns named as `Repo`'s arguments; or a sequence of `Repo`. An empty cell means the default, and in a
    dict one value may stand for a column. `convention` serves the rows that name none.

    The result holds arrays in the book's order: any columns that `read_book` carried, then start, end, rate,
    fair_rate, npv, purchase_price, repo_interest, repurchase_price and accrued_interest.

    A bad row raises a `RepoError` with its cause and its position, counted from 0 or as its file numbers it.
    With `on_error="report"` the other rows are priced, and a further column, error, holds each row's cause
    or "". A row that failed has NaN and NaT in the other columns.
    """
    if on_error not in ("raise", "report"):
        raise RepoError(f"on_error is {on_error!r}: give 'raise' or 'report'")
    require_convention(convention)
    market = read_market(repo_curve, discount_curve)
    columns, carried, errors = book_columns(book)
    result: dict[str, Array] = {name: np.empty(errors.size, "datetime64[D]") for name in ("start", "end")}
    result |= {name: np.empty(errors.size) for name in Valuation._fields}
    if errors.size:
        _fill(result, errors, BookTerms(errors, columns, convention), market)
    if on_error == "raise":
        errors.raise_any("cannot be priced (on_error='report' prices the rest)")
    failed = sorted(errors.causes)
    for column in result.values():
        column[failed] = "NaT" if column.dtype.kind == "M" else np.nan
    _warn_of_far_rates(errors, result["rate"], result["fair_rate"])
    if on_error == "report":
        result["error"] = np.full(errors.size, "", dtype=object)
        result["error"][failed] = [errors.report(row) for row in failed]
    return {name: np.array(column) for name, column in carried.items()} | result


def _fill(result: dict[str, Array], errors: RowErrors, terms: BookTerms, market: Market) -> None:
    contracts = terms.contracts()
    check_contracts(errors.refuse, contracts, market)
    result["start"], result["end"] = numpy_dates(contracts.legs.start), numpy_dates(contracts.legs.end)
    for rows, refuse, chunk in sound_chunks(errors, contracts):
        kernel = prepare(chunk.legs, market)
        valuation, rates = value(refuse, chunk, market, kernel)
        warn_of_distortion(market, kernel.legs, rates.fair, chunk.legs.end > market.today)
        for name, column in valuation._asdict().items():
            result[name][rows] = column
    warn_of_unsized_rows(errors, terms.is_sized)


def sound_chunks(errors: RowErrors, contracts: Contracts) -> Iterator[tuple[Rows, Refuse, Contracts]]:
    """The rows that have no fault so far, a bounded number at a time."""
    sound = np.flatnonzero(errors.is_sound())
    for begin in range(0, sound.size, _CHUNK):
        rows = sound[begin : begin + _CHUNK]
        part = rows if sound.size < errors.size else slice(begin, begin + _CHUNK)
        yield part, partial(errors.refuse, rows=rows), contracts.take(part)


def warn_of_unsized_rows(errors: RowErrors, is_sized: Mask) -> None:
    if any_of(is_sized) and (unsized := np.flatnonzero(errors.is_sound() & np.logical_not(is_sized))).size:
        warn(
            f"{unsized.size} of {errors.size} rows have neither cash nor nominal, first row "
            f"{errors.number(unsized[0])}, and are priced as {DEFAULT_CASH:.0f} in cash: give their size"
        )


def _warn_of_far_rates(errors: RowErrors, rate: Floats, fair: Floats) -> None:
    has_warned = abs(rate) > RATE.doubt
    is_far = (abs(rate - fair) > _FAR_FROM_FAIR) & ~has_warned
    if (far := np.flatnonzero(is_far)).size:
        warn(
            f"{far.size} of {errors.size} rows have a rate more than ten points from fair, first row "
            f"{errors.number(far[0])} with {rate[far[0]]:.2%} against {fair[far[0]]:.2%}: check that rates "
            "and spreads are decimals, so 0.01 for 1%"
        )
