"""A named bond's liquidity, from its quote."""

import dataclasses

from .._bridge.calls import call_from_python
from .._dates import evaluation_date
from .._errors import RepoError
from .._inputs import RATE, REVERSION, Curve, Number, require_type
from .._pricing.market import read_market
from .._pricing.price_repo import value_one
from .._quotes.repo_quote import RepoQuote, naming
from .._trades.liquidity import FixedLiquidity, Liquidity
from .._trades.trade_doubts import TradeDoubts

_TOLERANCE = 1e-12
_MOST_STEPS = 30


@call_from_python
def implied_liquidity(
    quote: RepoQuote, curve: Curve, decay: Number = 0.0, *, discount_curve: Curve | None = None
) -> FixedLiquidity:
    """The `Liquidity` with which `price_repo` on `curve` gives back a quote on a named bond.

    `decay` is the speed per year at which the spread fades. The result holds today's numbers, and not live
    quotes. Its `as_of` is today, so it fades as the evaluation date moves on.
    """
    require_type("quote", quote, RepoQuote, "a RepoQuote")
    with naming(f"quote {quote}"):
        if quote.collateral is None:
            raise RepoError("it is on general collateral: name its bond, or put it among the curve's quotes")
        repo, rate, speed = quote.repo(), RATE.read("rate", quote.rate), REVERSION.read("decay", decay)

        market, today = read_market(curve, discount_curve), evaluation_date()

        def miss(spread: float, doubts: TradeDoubts | None = None) -> float:
            special = dataclasses.replace(repo, liquidity=Liquidity(spread, speed, as_of=today))
            _, _, valuation, _ = value_one(special, market, doubts)
            return float(valuation.fair_rate) - rate

        spread, missed, step = 0.0, miss(0.0, doubts := TradeDoubts({})), 1e-3
        doubts.warn()
        for _ in range(_MOST_STEPS):  # the secant method, on what is nearly a straight line
            if abs(missed) <= _TOLERANCE:
                return FixedLiquidity(spread, speed, as_of=today)
            spread, before = spread + step, missed
            if abs(spread) > RATE.doubt or (missed := miss(spread)) == before:
                break
            step *= missed / (before - missed)
        raise RepoError(
            f"no spread under 100% gives its rate of {rate} with decay {speed}: check that the rate is a "
            "decimal, or give a lower decay"
        )
