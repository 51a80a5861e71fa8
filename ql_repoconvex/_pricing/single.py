"""The price of one repo."""

import math

from .._dates import result_date
from .._errors import refuse_one
from .._inputs import Curve, require_type
from .._kernel.market import read_market
from .._kernel.rates import Rates
from .._trades.contracts import one_contract
from .._trades.repo import Repo
from .result import RateBreakdown, RepoPrice
from .valuation import check_contracts, prepare, value


def price_repo(repo: Repo, repo_curve: Curve, discount_curve: Curve | None = None) -> RepoPrice:
    """The fair rate, cash amounts and value of a repo, on the bond curve's reference date.

    `repo_curve` is any of the four repo curves, or a handle to one. `discount_curve` is the derivative (OIS)
    curve. It defaults to a `GeneralCollateralCurve` itself, and otherwise to the bond curve. It matters only
    for the value, haircuts and coupons passed back.
    """
    require_type("repo", repo, Repo, "a Repo")
    market, contract = read_market(repo_curve, discount_curve), one_contract(repo)
    check_contracts(refuse_one, contract, market)
    valuation, rates = value(refuse_one, contract, market, prepare(contract.legs, market))
    today = market.today
    return RepoPrice(
        valuation_date=result_date(market.curve.bond.reference),
        evaluation_date=result_date(today),
        start=result_date(contract.legs.start),
        end=result_date(contract.legs.end),
        breakdown=_breakdown(rates) if contract.legs.end > today else None,
        **dict(zip(valuation._fields, map(float, valuation), strict=True)),
    )


def _breakdown(rates: Rates) -> RateBreakdown:
    log_growth, levels = 0.0, []
    for part in (rates.log_bond, rates.log_spread, rates.log_forwardness, rates.log_liquidity):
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
