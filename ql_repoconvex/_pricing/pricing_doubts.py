"""What a trade's price shows to be doubtful in it. One trade, a book and their risk all come through here."""

import numpy as np

from .._arrays import absolute
from .._inputs import RATE
from .._trades.contracts import Contracts
from .._trades.conventions import RepoConvention, market_names
from .._trades.trade_doubts import TradeDoubts, doubt_prices
from .market import Market
from .repo_price import Valuation

_FAR_FROM_FAIR = 0.1


def doubt_trades(doubts: TradeDoubts, contracts: Contracts, valuation: Valuation, market: Market) -> None:
    rate, fair, legs = valuation.rate, valuation.fair_rate, contracts.legs
    _doubt_conventions(doubts, contracts, market)
    doubts.note(
        (absolute(rate - fair) > _FAR_FROM_FAIR) & (absolute(rate) <= RATE.doubt),  # a higher one has warned
        "a rate more than ten points from fair",
        lambda r, f: (
            f"with {r:.2%} against {f:.2%}: check that rates and spreads are decimals, so 0.01 for 1%"
        ),
        *(rate, fair),
    )
    level = np.fmax.reduce(fair, initial=0.0) if isinstance(fair, np.ndarray) else fair
    doubt_prices(doubts, legs, legs.start, contracts.price, contracts.index_ratio, level + _FAR_FROM_FAIR)


def _doubt_conventions(doubts: TradeDoubts, contracts: Contracts, market: Market) -> None:
    """The default convention is the dollar's, whatever the curve's currency."""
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
