"""What a trade's price shows to be doubtful in it. One trade, a book and their risk all come through here."""

import math

import numpy as np

from .._arrays import where
from .._trades.contracts import Contracts
from .._trades.conventions import RepoConvention, market_names
from .._trades.trade_doubts import TradeDoubts, doubt_prices
from .._trades.unit_doubts import FAR_FROM_FAIR, doubt_units
from .market import Market
from .valuation import Valued


def doubt_trades(doubts: TradeDoubts, valued: Valued, market: Market) -> None:
    valuation, rates, contracts = valued
    fair, legs = valuation.fair_rate, contracts.legs
    _doubt_conventions(doubts, contracts, market)
    # A trade that has ended is judged by the kernel's overnight rate. Business/252 has none at a weekend.
    overnight = where(rates.fraction > 0.0, rates.fair, math.nan)
    market_rate = math.nan if contracts.floating is None else market.curve.bond.first_rate()
    judged_by = where(legs.end > market.today, fair, overnight)
    doubt_units(doubts, contracts, legs.end, judged_by, valuation.rate, market_rate)
    highest_fair = np.fmax.reduce(fair, initial=0.0) if isinstance(fair, np.ndarray) else fair
    doubt_prices(
        doubts, legs, legs.start, contracts.price, contracts.index_ratio, highest_fair + FAR_FROM_FAIR
    )


def _doubt_conventions(doubts: TradeDoubts, contracts: Contracts, market: Market) -> None:
    """Note conventions that no quote shares.

    The usual cause is the dollar default on another currency's curve.
    """
    if not market.conventions or set(map(id, contracts.conventions)) <= set(map(id, market.conventions)):
        return
    calendars, day_counts = zip(*map(market_names, market.conventions), strict=True)

    def is_foreign(convention: RepoConvention) -> bool:
        calendar, day_count = market_names(convention)
        return calendar not in calendars or day_count not in day_counts

    doubts.note(
        contracts.by_convention(is_foreign),
        "a calendar or day count that none of the curve's quotes has",
        lambda i: (
            f"with {', '.join(market_names(contracts.conventions[i]))} against {calendars[0]}, "
            f"{day_counts[0]}: give the quotes' convention, since the default is rc.USD, or use a curve in "
            "the trade's currency"
        ),
        contracts.convention,
    )
