"""Things whose value can be read again while their curve is bumped."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Reals, Rows
from .._books.book_terms import BookTerms
from .._books.columns import RowErrors
from .._books.price_book import sound_chunks, warn_of_unsized_rows
from .._books.table import BookLike, book_columns, is_table
from .._errors import Refuse, RepoError, refuse_one
from .._inputs import Curve, require_type
from .._pricing.market import Market, read_market, warn_of_distortion
from .._pricing.valuation import check_contracts, prepare, value
from .._trades.contracts import Contracts, one_contract
from .._trades.conventions import RepoConvention, require_convention
from .._trades.repo import Repo


class Part(NamedTuple):
    """Some of a position's trades, read at the unbumped market."""

    rows: Rows
    values: Reals
    revalue: Callable[[], Reals]
    """After a bump to the repo curve alone."""


def read_position(
    position: BookLike, curve: Curve, convention: RepoConvention, discount_curve: Curve | None
) -> "Position":
    if isinstance(position, ql.Instrument):
        position = [position]
    if not (isinstance(position, Repo) or is_table(position)):
        require_type("position", position, Iterable, "a Repo, a book, a ql.Instrument or a list of them")
        position = list(position)
    market = partial(read_market, curve, discount_curve)
    if isinstance(position, list) and any(isinstance(item, ql.Instrument) for item in position):
        return _Instruments(position, market)
    return _Repos(position, require_convention(convention), market)


class _Repos:
    is_smooth = True
    """Its values are exact enough for a small one-sided difference."""

    def __init__(self, position: BookLike, convention: RepoConvention, market: Callable[[], Market]) -> None:
        self._position, self._convention, self._market = position, convention, market
        self._book = None if isinstance(position, Repo) else book_columns(position)
        self.size = 1 if self._book is None else self._book[2].size

    def parts(self, first: bool = False) -> Iterator[Part]:
        market = self._market()
        if self._book is None:
            check_contracts(refuse_one, contract := one_contract(self._position), market)
            yield self._part(slice(None), refuse_one, contract, market, first)
        elif self.size:
            columns, _, errors = self._book
            terms = BookTerms(errors, columns, self._convention)
            check_contracts(errors.refuse, contracts := terms.contracts(), market)
            _raise_any(errors)
            if first:
                warn_of_unsized_rows(errors, terms.is_sized)
            for rows, refuse, chunk in sound_chunks(errors, contracts):
                part = self._part(rows, refuse, chunk, market, first)
                _raise_any(errors)
                yield part
                _raise_any(errors)

    def _part(self, rows: Rows, refuse: Refuse, contracts: Contracts, market: Market, first: bool) -> Part:
        kernel, model = prepare(contracts.legs, market, for_small_bumps=first), market.curve.model
        valuation, rates = value(refuse, contracts, market, kernel)
        if first:
            warn_of_distortion(market, kernel.legs, rates.fair, contracts.legs.end > market.today)

        def revalue() -> Reals:
            bumped = self._market()
            own = kernel if bumped.curve.model == model else prepare(contracts.legs, bumped)
            return value(refuse, contracts, bumped, own)[0].npv

        return Part(rows, valuation.npv, revalue)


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
        yield Part(slice(None), self._values(), self._values)

    def _values(self) -> Floats:
        values = np.empty(self.size)
        for i, item in enumerate(self._items):
            try:
                if isinstance(item, Repo):
                    values[i] = next(_Repos(item, item.convention, self._market).parts()).values
                else:
                    values[i] = item.NPV()
            except (RuntimeError, RepoError) as error:
                raise RepoError(
                    f"position[{i}] cannot be priced ({error}): mend it, or leave it out"
                ) from None
        return values


Position: TypeAlias = _Repos | _Instruments
