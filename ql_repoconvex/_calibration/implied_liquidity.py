"""A named bond's liquidity, from its quotes."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, overload

import numpy as np

from .._bridge.calls import call_from_python
from .._curves.shared_ends import missed_spares, one_for_each_end
from .._dates import evaluation_date, result_date
from .._errors import RepoError, warn
from .._inputs import RATE, REVERSION, Curve, Number, require_type
from .._pricing.market import Market, read_market
from .._pricing.price_repo import value_one
from .._quotes.quote_set import QuoteSet, named_quotes
from .._quotes.repo_quote import RepoQuote, naming
from .._trades.bonds import read_collateral
from .._trades.liquidity import FixedLadder, FixedLiquidity, Liquidity
from .._trades.repo import Repo
from .._trades.trade_doubts import TradeDoubts

_TOLERANCE = 1e-12
_MOST_STEPS = 30


@overload
def implied_liquidity(
    quote: RepoQuote, curve: Curve, decay: Number = 0.0, *, discount_curve: Curve | None = None
) -> FixedLiquidity: ...
@overload
def implied_liquidity(
    quote: Iterable[RepoQuote], curve: Curve, decay: Number = 0.0, *, discount_curve: Curve | None = None
) -> FixedLadder: ...
@call_from_python
def implied_liquidity(
    quote: Any, curve: Curve, decay: Number = 0.0, *, discount_curve: Curve | None = None
) -> Liquidity:
    """The `Liquidity` with which `price_repo` on `curve` gives back one or more quotes on one bond.

    One quote gives one spread. Its `as_of` is today, and it fades from today at the speed `decay`, per year.
    A list gives a ladder with a step to each end date, which fades after the last. If two quotes share an end
    date, the one that starts first, or else the longer tenor, is fitted, and there is a warning if the other
    is missed by over 1 bp. The result holds today's numbers, and not live quotes.
    """
    if np.iterable(quote) and not isinstance(quote, str):
        quotes, speed = named_quotes("quote", quote), REVERSION.read("decay", decay)
        return _ladder(quotes, read_market(curve, discount_curve), speed)
    require_type("quote", quote, RepoQuote, "a RepoQuote, or a list of them")
    _require_one_bond({(name := f"quote {quote}"): quote})
    with naming(name):
        repo, rate, speed = quote.repo(), RATE.read("rate", quote.rate), REVERSION.read("decay", decay)
        special = partial(Liquidity, decay=speed, as_of=evaluation_date())
        market, doubts = read_market(curve, discount_curve), TradeDoubts({})
        if (spread := _spread(repo, rate, market, special, doubts)) is None:
            raise _unmatched(rate, f"with decay {speed}", "give a lower decay")
    doubts.warn()
    return special(spread)


def _ladder(named: dict[str, RepoQuote], market: Market, decay: float) -> Liquidity:
    """Find the steps one at a time, since a quote depends on none that starts after its end."""
    _require_one_bond(named)
    quotes, doubts = QuoteSet(named, market.curve.bond, market.discount_curve), TradeDoubts({})
    repos, rates, setters = [each.repo() for each in quotes.quotes], quotes.rates(), one_for_each_end(quotes)
    steps: dict[Any, float] = {}

    def with_step(end: Any, spread: float) -> Liquidity:
        return Liquidity(steps | {end: spread}, decay)

    for i in setters.tolist():
        special = partial(with_step, end := result_date(quotes.ends[i]))
        with naming(quotes.names[i]):
            if (spread := _spread(repos[i], rates.item(i), market, special, doubts)) is None:
                raise _unmatched(rates.item(i), "in its step", "check the quote that ends before it")
        steps[end] = spread
    doubts.warn()
    ladder = Liquidity(steps, decay)
    if setters.size < rates.size:
        misses = np.array([_fair_rate(repo, ladder, market) for repo in repos]) - rates
        for doubt in missed_spares(quotes, setters, misses, is_curve=False):
            warn(doubt)
    return ladder


def _require_one_bond(quotes: dict[str, RepoQuote]) -> None:
    """Two objects are one bond if they have the same flows."""
    first, bond = next((name, read_collateral(quote.collateral)) for name, quote in quotes.items())
    for name, quote in quotes.items():
        if quote.collateral is None:
            raise RepoError(
                f"{name}: it is on general collateral: name its bond, or put it among the curve's quotes"
            )
        if not np.array_equal(read_collateral(quote.collateral).table, bond.table, equal_nan=True):
            raise RepoError(f"{name} is on another bond than {first}: give the quotes of one bond at a time")


def _fair_rate(repo: Repo, special: Liquidity, market: Market, doubts: TradeDoubts | None = None) -> float:
    return float(value_one(dataclasses.replace(repo, liquidity=special), market, doubts)[2].fair_rate)


def _spread(
    repo: Repo, rate: float, market: Market, special: Callable[[float], Liquidity], doubts: TradeDoubts
) -> float | None:
    """Any spread whose `special` gives a repo this rate, by the secant method on nearly a straight line."""
    spread, missed, step = 0.0, _fair_rate(repo, special(0.0), market, doubts) - rate, 1e-3
    for _ in range(_MOST_STEPS):
        if abs(missed) <= _TOLERANCE:
            return spread
        spread, before = spread + step, missed
        if abs(spread) > RATE.doubt or (missed := _fair_rate(repo, special(spread), market) - rate) == before:
            break
        step *= missed / (before - missed)
    return None


def _unmatched(rate: float, how: str, remedy: str) -> RepoError:
    return RepoError(
        f"no spread under 100% gives its rate of {rate} {how}: check that the rate is a decimal, or {remedy}"
    )
