"""Things whose value can be read again while their curve is bumped."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Reals, Rows, any_of, is_given
from .._books.book_terms import BookTerms
from .._books.chunks import Priced, priced_chunks
from .._books.columns import Coded, RowErrors
from .._books.currencies import check_named, currency_of, doubt_currencies
from .._books.table import BookLike, book_columns, is_table
from .._errors import Refuse, RepoError, refuse_one
from .._inputs import Curve, require_collection, require_type
from .._kernel.fair_rate import Kernel
from .._pricing.market import Market, read_market
from .._pricing.price_repo import value_one
from .._pricing.valuation import prepare, value
from .._trades.contracts import Contracts, one_contract
from .._trades.conventions import RepoConvention
from .._trades.repo import Repo
from .._trades.trade_doubts import TradeDoubts


class Part(NamedTuple):
    """Some of a position's trades, read at the unbumped market."""

    rows: Rows
    values: Reals
    revalue: Callable[[], Reals]
    """Values those trades again, after a bump to the repo curve alone."""


def read_position(
    position: BookLike, curve: Curve, convention: RepoConvention | None, discount_curve: Curve | None
) -> "Position":
    if isinstance(position, ql.Instrument):
        position = [position]
    if not (isinstance(position, Repo) or is_table(position)):
        require_collection("position", position, "a Repo, a book, a ql.Instrument or a list of them")
        position = list(position)
    market = partial(read_market, curve, discount_curve)
    if isinstance(position, list) and any(isinstance(item, ql.Instrument) for item in position):
        return _Instruments(position, market)
    check_named(convention)
    return _Repos(position, convention, market)


class _Repos:
    is_smooth = True
    """Whether the values are exact enough for a small one-sided difference."""

    def __init__(
        self, position: BookLike, convention: RepoConvention | None, market: Callable[[], Market]
    ) -> None:
        self._position, self._convention, self._market = position, convention, market
        self._book = None if isinstance(position, Repo) else book_columns(position)
        self.size = 1 if self._book is None else self._book.errors.size

    def parts(self, first: bool = False) -> Iterator[Part]:
        """Value the trades, a part at a time.

        Only the `first` reading gives warnings, and can be revalued.
        """
        if self._book is None:
            doubts = TradeDoubts({})
            yield _one_repo(self._position, self._market, doubts if first else None)
            doubts.warn()
        elif self.size:
            errors = self._book.errors
            doubts, terms = errors.doubts(), self._book.terms(self._convention)
            market = self._market()
            for priced in priced_chunks(errors, doubts if first else None, terms, market, first):
                _raise_any(errors)
                yield Part(priced.rows, priced.valuation.npv, partial(self._revalue, priced, terms, market))
            _raise_any(errors)
            doubts.warn()

    def _revalue(self, priced: Priced, terms: BookTerms, before: Market) -> Reals:
        contracts, legs = priced.contracts, priced.contracts.legs
        if any_of(is_given(contracts.price) & (legs.is_kind("floater") | legs.is_kind("linker"))):
            contracts = terms.contracts().take(priced.rows)  # its cash may be forecast on the bumped curve
        return _npv(priced.refuse, contracts, priced.kernel, before, self._market())


def _one_repo(repo: Repo, read_market: Callable[[], Market], doubts: TradeDoubts | None = None) -> Part:
    market = read_market()
    _, kernel, valuation, _ = value_one(repo, market, doubts, for_small_bumps=doubts is not None)
    return Part(
        slice(None),
        valuation.npv,
        lambda: _npv(refuse_one, one_contract(repo), kernel, market, read_market()),
    )


def _npv(refuse: Refuse, contracts: Contracts, kernel: Kernel, before: Market, bumped: Market) -> Reals:
    """The value on the `bumped` market.

    The `kernel` from `before` is reused unless the model has been bumped.
    """
    if bumped.curve.model != before.curve.model:
        kernel = prepare(contracts.legs, bumped)
    return value(refuse, contracts, bumped, kernel).valuation.npv


def _raise_any(errors: RowErrors) -> None:
    errors.raise_any("cannot be priced, so mend them or leave them out")


class _Instruments:
    """QuantLib instruments, with any repos among them."""

    is_smooth = False

    def __init__(self, items: list[ql.Instrument | Repo], market: Callable[[], Market]) -> None:
        for i, item in enumerate(items):
            require_type(f"position[{i}]", item, ql.Instrument | Repo, "a ql.Instrument or a Repo")
        self._items, self._market, self.size = items, market, len(items)

    def parts(self, first: bool = False) -> Iterator[Part]:
        doubts = TradeDoubts({}, self.size)
        if first and not self._market().conventions:  # or else the curve doubts the other conventions itself
            codes = [currency_of(item.convention) if isinstance(item, Repo) else "" for item in self._items]
            doubt_currencies(doubts.of(None), Coded(codes, np.arange(self.size)))
        yield Part(slice(None), self._values(doubts if first else None), self._values)
        doubts.warn()

    def _values(self, doubts: TradeDoubts | None = None) -> Floats:
        values = np.empty(self.size)
        for i, item in enumerate(self._items):
            try:
                if isinstance(item, Repo):
                    own = None if doubts is None else doubts.of(slice(i, i + 1))
                    values[i] = _one_repo(item, self._market, own).values
                else:
                    values[i] = item.NPV()
            except (RuntimeError, RepoError) as error:
                raise RepoError(
                    f"position[{i}] cannot be priced ({error}): mend it, or leave it out"
                ) from None
        return values


Position: TypeAlias = _Repos | _Instruments
