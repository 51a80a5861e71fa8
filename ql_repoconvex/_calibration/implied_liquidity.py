"""A named bond's liquidity, from its quote."""

import dataclasses

from .._errors import RepoError
from .._inputs import RATE, REVERSION, Curve, Number, require_type
from .._model.liquidity import Liquidity
from .._pricing.price_repo import price_repo
from .._quotes.repo_quote import RepoQuote, naming

_TOLERANCE = 1e-12
_MOST_STEPS = 30


def implied_liquidity(
    quote: RepoQuote, curve: Curve, decay: Number = 0.0, *, discount_curve: Curve | None = None
) -> Liquidity:
    """The `Liquidity` at which `price_repo` on `curve` gives back a quote on a named bond.

    `decay` is the speed at which the spread fades, a year. The result holds today's numbers, not live ones.
    """
    require_type("quote", quote, RepoQuote, "a RepoQuote")
    with naming(f"quote {quote}"):
        if quote.collateral is None:
            raise RepoError("it is on general collateral: name its bond, or put it among the curve's quotes")
        repo, rate, speed = quote.repo(), RATE.read("rate", quote.rate), REVERSION.read("decay", decay)

        def miss(spread: float) -> float:
            special = dataclasses.replace(repo, liquidity=Liquidity(spread, speed))
            return price_repo(special, curve, discount_curve).fair_rate - rate

        spread, missed, step = 0.0, miss(0.0), 1e-3
        for _ in range(_MOST_STEPS):  # the secant method, on what is nearly a straight line
            if abs(missed) <= _TOLERANCE:
                return Liquidity(spread, speed)
            spread, before = spread + step, missed
            if abs(spread) > RATE.doubt or (missed := miss(spread)) == before:
                break
            step *= missed / (before - missed)
        raise RepoError(
            f"no spread under 100% gives its rate of {rate} with decay {speed}: check that the rate is a "
            "decimal, or give a lower decay"
        )
