"""The exposure of a repo or a book."""

import math
from collections.abc import Sequence
from typing import TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Mask, Reals, later, where
from .._bridge.calls import call_from_python
from .._dates import DateLike, evaluation_date, serial
from .._errors import RepoError, refuse_one
from .._inputs import POSITIVE, Number, Range
from .._market.dated_curve import read_forecasts
from .._trades.contracts import Contracts, one_contract
from .._trades.conventions import RepoConvention
from .._trades.margin import exposures
from .._trades.repo import Repo
from .._trades.rules import NUMBERS
from .._trades.trade_doubts import TradeDoubts
from .chunks import sound_chunks
from .columns import RowErrors, numbers
from .currencies import check_named
from .table import BookLike, as_column, book_columns, is_table, require_one_index, table_columns

Column: TypeAlias = ArrayLike | Sequence[Number | None]
_RATIO = NUMBERS["index_ratio"]


@overload
def exposure(
    repo: Repo,
    clean_price: Number,
    date: DateLike | None = None,
    *,
    index_ratio: Number | None = None,
    convention: RepoConvention | None = None,
) -> float: ...
@overload
def exposure(
    repo: BookLike,
    clean_price: Number | Column,
    date: DateLike | None = None,
    *,
    index_ratio: Number | Column | None = None,
    convention: RepoConvention | None = None,
) -> Floats: ...
@call_from_python
def exposure(
    repo: BookLike,
    clean_price: Number | Column,
    date: DateLike | None = None,
    *,
    index_ratio: Number | Column | None = None,
    convention: RepoConvention | None = None,
) -> Reals:
    """How far the lender of cash is short of collateral at a price, whichever side you are on.

    Let R be the balance and V the collateral's dirty value on `date`, which defaults to the evaluation date.
    The exposure is R - V (1 - haircut), or R * initial_margin - V. In a classic repo, a coupon that has gone
    ex counts in V until it is paid. Before the start, the exposure is the one at the start, so the price must
    be the forward price. After the end it is zero. `index_ratio` is a linker's ratio on that date, and by
    default comes from its own index.

    `repo` may also be anything that `price_book` takes, and `convention` then means what it does there. The
    result is an array, the prices and ratios may be columns, and a row with an empty price gives NaN.
    """
    day = serial("date", evaluation_date() if date is None else date)
    if isinstance(repo, Repo):
        price = POSITIVE.read("clean_price", clean_price)
        ratio = math.nan if index_ratio is None else _RATIO.read("index_ratio", index_ratio)
        contract = _left_open(one_contract(repo, day), repo.end is None, day)
        found = exposures(
            refuse_one, doubts := TradeDoubts({}), contract, (price, ratio), day, read_forecasts
        )
        doubts.warn()
        return float(found)

    check_named(convention)
    columns = book_columns(repo)
    errors = columns.errors
    result = np.full(errors.size, math.nan)
    if not errors.size:
        return result
    require_one_index(
        {**table_columns(repo if is_table(repo) else {}), "the price": clean_price, "the ratio": index_ratio}
    )
    prices = _by_row(errors, "clean_price", POSITIVE, clean_price)
    ratios = _by_row(errors, "index_ratio", _RATIO, index_ratio)
    skipped = np.flatnonzero(np.isnan(prices) & errors.is_sound()).tolist()
    errors.causes |= dict.fromkeys(skipped, "")
    terms, doubts = columns.terms(convention), errors.doubts()
    for rows, refuse, chunk in sound_chunks(errors, _left_open(terms.contracts(day), terms.is_open, day)):
        result[rows] = exposures(
            refuse, doubts.of(rows), chunk, (prices[rows], ratios[rows]), day, read_forecasts
        )
    terms.doubt_conventions(doubts.of(None, errors.is_sound()))
    for row in skipped:
        del errors.causes[row]
    errors.raise_any("have no exposure (an empty price leaves a row out)")
    doubts.warn()
    return result


def _by_row(errors: RowErrors, name: str, allowed: Range, argument: object) -> Floats:
    column = as_column(name, argument)
    if isinstance(column, np.ndarray) and column.size != errors.size:
        raise RepoError(f"{name} has {column.size} cells for {errors.size} rows: give one for each row")
    return np.broadcast_to(numbers(errors, name, allowed, column), errors.size)


def _left_open(contracts: Contracts, is_open: Mask, date: int) -> Contracts:
    """Extend each open repo to the date that is asked for, if that is after its earliest end."""
    legs = contracts.legs
    return contracts._replace(legs=legs._replace(end=where(is_open, later(legs.end, date), legs.end)))
