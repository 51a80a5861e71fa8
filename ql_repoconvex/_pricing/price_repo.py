"""The price of one repo."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

from .._arrays import Reals
from .._bridge.calls import call_from_python
from .._dates import result_date
from .._errors import refuse_one
from .._inputs import Curve, require_type
from .._kernel.fair_rate import Kernel, Rates
from .._trades.compounding import as_quoted
from .._trades.contracts import Contracts, one_contract
from .._trades.repo import Repo
from .._trades.trade_doubts import TradeDoubts
from .interest_paid import InterestPaid
from .market import Market, read_market, warn_of_distortion
from .pricing_doubts import doubt_trades
from .repo_price import RateBreakdown, RepoPrice, Valuation
from .valuation import LARGEST_LOG, check_contracts, prepare, value


@call_from_python
def price_repo(repo: Repo, repo_curve: Curve, discount_curve: Curve | None = None) -> RepoPrice:
    """The fair rate, cash amounts and value of a repo. The value is as of the bond curve's reference date.

    `repo_curve` is any of the four repo curves, or a handle to one. `discount_curve` is the derivative (OIS)
    curve. It defaults to a `GeneralCollateralCurve` itself, and otherwise to the bond curve. It matters only
    for the value, haircuts and coupons passed back.
    """
    require_type("repo", repo, Repo, "a Repo")
    market, doubts = read_market(repo_curve, discount_curve), TradeDoubts({})
    contract, kernel, valuation, rates = value_one(repo, market, doubts)
    doubts.warn()
    legs, today = contract.legs, market.today
    figures = dict(zip(valuation._fields, map(float, valuation), strict=True))
    breakdown = convexity = None
    if legs.end > today:
        quoted = _quoting(contract, market, rates)
        breakdown = _breakdown(rates, figures["fair_rate"], quoted)
        convexity = _with_convexity(rates, market.curve.model.convexity(*kernel.times), quoted)
        convexity -= breakdown.bond_forward
    valuation_date = result_date(reference := market.curve.bond.reference)
    return RepoPrice(
        valuation_date=valuation_date,
        evaluation_date=valuation_date if today == reference else result_date(today),
        start=result_date(int(legs.start)),
        end=result_date(int(legs.end)),
        breakdown=breakdown,
        convexity=convexity,
        **figures,
    )


def value_one(
    repo: Repo, market: Market, doubts: TradeDoubts | None = None, for_small_bumps: bool = False
) -> tuple[Contracts, Kernel, Valuation, Rates]:
    """Check and value a repo. Without `doubts`, nothing warns."""
    check_contracts(refuse_one, contract := one_contract(repo), market)
    kernel = prepare(contract.legs, market, for_small_bumps)
    valuation, rates, _ = valued = value(refuse_one, contract, market, kernel)
    if doubts is not None:
        warn_of_distortion(market, kernel.legs, rates.fair, contract.legs.end > market.today)
        doubt_trades(doubts, valued, market)
    return contract, kernel, valuation, rates


def _quoting(contract: Contracts, market: Market, rates: Rates) -> Callable[[Reals], Reals]:
    """A function that turns a simple rate, paid at the end, into the form that this trade quotes."""
    if contract.interest_dates is not None:
        return InterestPaid(contract, contract.interest_dates, market, rates).fair_rate
    return lambda simple: as_quoted(simple, rates.fraction, contract.compounding)


def _with_convexity(rates: Rates, convexity: Reals, quoted: Callable[[Reals], Reals]) -> float:
    """The bond curve's rate with the model's own convexity, which can overflow on a market's curve."""
    if convexity > LARGEST_LOG:
        return math.inf
    return float(quoted(math.expm1(rates.log_bond + convexity) / rates.fraction))


def _breakdown(rates: Rates, fair: float, quoted: Callable[[Reals], Reals]) -> RateBreakdown:
    logs = accumulate((rates.log_bond, rates.log_spread, rates.log_forwardness, rates.log_liquidity))
    simple = [*(math.expm1(log) / rates.fraction for log in logs), rates.without_haircut, rates.fair]
    so_far = [float(quoted(rate)) for rate in simple]
    maturity, forwardness, liquidity, _, haircut = (after - before for before, after in pairwise(so_far))
    return RateBreakdown(
        bond_forward=so_far[0],
        maturity=maturity,
        forwardness=forwardness,
        liquidity=liquidity,
        coupon=fair - haircut - so_far[3],
        haircut=haircut,
    )
