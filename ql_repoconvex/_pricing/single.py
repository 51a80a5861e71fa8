"""The price of one repo."""

import math

import QuantLib as ql

from .._curves.shape import repo_shape
from .._errors import refuse_one
from .._inputs import Curve, require_type
from .._kernel.market import check_trades, read_market
from .._kernel.rates import Rates
from .._model.liquidity import read_liquidity
from .._trades.flow_table import flow_table
from .._trades.legs import Trades, sized
from .._trades.repo import NUMBERS, Repo
from .result import RateBreakdown, RepoPrice
from .valuation import value


def price_repo(repo: Repo, repo_curve: Curve, discount_curve: Curve | None = None) -> RepoPrice:
    """The fair rate, cash amounts and value of a repo, on the bond curve's reference date.

    `repo_curve` is a `RepoCurve`, `ExtrapolatedRepoCurve` or `PiecewiseRepoCurve`, or a handle to one.
    `discount_curve` is the derivative (OIS) curve, and defaults to the bond curve. It matters only for the
    value, haircuts and coupons passed back.
    """
    require_type("repo", repo, Repo, "a Repo")
    shape = repo_shape(repo_curve)
    market = read_market(shape.bond, shape.model, discount_curve)
    trade = _trade(repo)
    check_trades(refuse_one, trade, market)
    valuation, rates = value(refuse_one, trade, market, shape.exponent_on)
    today = shape.bond.reference
    return RepoPrice(
        valuation_date=ql.Date(today),
        start=repo.start,
        end=repo.end,
        breakdown=_breakdown(rates) if trade.end > today else None,
        **dict(zip(valuation._fields, map(float, valuation), strict=True)),
    )


def _trade(repo: Repo) -> Trades:
    spread, decay, volatility = read_liquidity(repo.liquidity)
    trade = Trades(
        flow_table(repo.collateral),
        [repo.convention.day_count],
        bond=0,
        start=ql.Date.serialNumber(repo.start),
        end=ql.Date.serialNumber(repo.end),
        sell_back=repo.sell_back,
        spread=spread,
        spread_decay=decay,
        spread_volatility=volatility,
    )
    numbers = {
        name: math.nan if (source := getattr(repo, name)) is None else allowed.read(name, source)
        for name, allowed in NUMBERS.items()
    }
    return sized(trade, [repo.collateral], numbers)


def _breakdown(rates: Rates) -> RateBreakdown:
    log_growth, levels = 0.0, []
    for part in (rates.log_bond, rates.log_maturity, rates.log_forwardness, rates.log_liquidity):
        log_growth += part
        levels.append(math.expm1(log_growth) / rates.fraction)
    return RateBreakdown(
        bond_forward=levels[0],
        maturity=levels[1] - levels[0],
        forwardness=levels[2] - levels[1],
        liquidity=levels[3] - levels[2],
        coupon=float(rates.without_haircut - levels[3]),
        haircut=float(rates.fair - rates.without_haircut),
    )
