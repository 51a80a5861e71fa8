"""Pricing the rows of a book that have not failed, in chunks that keep memory bounded."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Rows, any_of, not_, take
from .._errors import Refuse
from .._kernel.fair_rate import Kernel
from .._pricing.market import Market, warn_of_distortion
from .._pricing.pricing_doubts import doubt_trades
from .._pricing.repo_price import Valuation
from .._pricing.valuation import check_contracts, prepare, value
from .._trades.contracts import DEFAULT_CASH, Contracts
from .._trades.trade_doubts import TradeDoubts
from .book_terms import BookTerms
from .columns import RowErrors

_CHUNK = 1 << 17


class Priced(NamedTuple):
    rows: Rows
    refuse: Refuse
    contracts: Contracts
    kernel: Kernel
    valuation: Valuation


def sound_chunks(errors: RowErrors, contracts: Contracts) -> Iterator[tuple[Rows, Refuse, Contracts]]:
    """Yield the rows that have no fault so far, one chunk at a time."""
    sound = np.flatnonzero(errors.is_sound())
    for begin in range(0, sound.size, _CHUNK):
        rows = sound[begin : begin + _CHUNK]
        part = rows if sound.size < errors.size else slice(begin, begin + _CHUNK)
        yield part, partial(errors.refuse, rows=rows), contracts.take(part)


def priced_chunks(
    errors: RowErrors,
    doubts: TradeDoubts | None,
    terms: BookTerms,
    market: Market,
    for_small_bumps: bool = False,
) -> Iterator[Priced]:
    """Yield the rows that have no fault, with their values. If `doubts` is None, no warnings are gathered."""
    check_contracts(errors.refuse, contracts := terms.contracts(), market)
    if doubts is not None:
        terms.doubt_conventions(in_book := doubts.of(None, errors.is_sound()))
        terms.doubt_one_curve(in_book, has_quotes=bool(market.conventions))
    for rows, refuse, chunk in sound_chunks(errors, contracts):
        kernel = prepare(chunk.legs, market, for_small_bumps)
        valuation, rates, _ = valued = value(refuse, chunk, market, kernel)
        if doubts is not None:
            warn_of_distortion(market, kernel.legs, rates.fair, chunk.legs.end > market.today)
            in_chunk = doubts.of(rows, errors.is_sound())
            doubt_trades(in_chunk, valued, market)
            in_chunk.note(
                not_(take(terms.is_sized, rows)) & any_of(terms.is_sized),
                "neither cash nor nominal",
                f"among them, and are priced as {DEFAULT_CASH:.0f} in cash: give their size",
            )
        yield Priced(rows, refuse, chunk, kernel, valuation)
