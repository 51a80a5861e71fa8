"""Value: what the contract pays, against what a new repo at the fair rate would."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import (
    Mask,
    Reals,
    Rows,
    absolute,
    any_of,
    earlier,
    is_given,
    is_missing,
    later,
    not_,
    on_rows,
    take,
    where,
)
from .._errors import Refuse
from .._kernel.checks import check_legs, doubt_left_behind, started
from .._kernel.fair_rate import Kernel, Rates, out_of_reach
from .._market.dated_curve import read_forecasts
from .._trades.compounding import as_quoted
from .._trades.contracts import Contracts
from .._trades.legs import Legs
from .._trades.payments import (
    balance,
    coupons_on_their_way,
    deductions,
    interest,
    passes_a_flow,
    with_fixings,
)
from .interest_paid import InterestPaid
from .market import Market
from .repo_price import Valuation

_NEWTON_STEPS = 10
LARGEST_LOG = 700.0  # whose exponential is still a finite float


class Valued(NamedTuple):
    valuation: Valuation
    rates: Rates
    """The kernel's rates, which are simple rates for the rest of each term."""
    contracts: Contracts
    """The contracts, with the fixings that were read."""


def check_contracts(refuse: Refuse, contracts: Contracts, market: Market) -> None:
    """Refuse the trades that this market cannot value."""
    legs, today = contracts.legs, market.today
    doubt_left_behind(market.curve.bond)
    if any_of(has_started := legs.start < today):
        refuse(
            has_started & not_(contracts.has_rate()),
            lambda s: started(s, today, "a running trade needs its agreed rate"),
            legs.start,
        )
    if any_of(unsized := legs.sell_back & is_missing(contracts.holding)):
        # The bond curve can estimate the nominal for a coupon to come, if the model prices the bond.
        refuse(
            unsized & passes_a_flow(legs, where(legs.general, legs.end, earlier(legs.end, today))),
            "this sell-back deducts coupons, which depend on its nominal: give nominal",
        )
    check_legs(refuse, legs, market.curve.bond, market.discount_curve, *market.curve.limiting)


@np.errstate(all="ignore")  # an overflow is refused by `value`, with its cause
def prepare(legs: Legs, market: Market, for_small_bumps: bool = False) -> Kernel:
    """The kernel for what is left of trades that `check_contracts` has passed."""
    curve = market.curve
    about = curve.collateral_exponent if for_small_bumps else None
    return Kernel(curve.bond, curve.model, _remaining_legs(legs, market.today), curve.basket_life, about)


@np.errstate(all="ignore")
def value(refuse: Refuse, contracts: Contracts, market: Market, kernel: Kernel) -> Valued:
    legs, cash, is_live = contracts.legs, contracts.cash, contracts.legs.end > market.today
    agreed = with_fixings(refuse, contracts, legs.end, read_forecasts)
    rates = kernel.rates(market.curve.collateral_exponent, market.discount)
    accrued, owed = _accrued_and_owed(agreed, market.today)
    replacement = _replacement(agreed, market.today, owed, rates)
    fair = _fair_as_quoted(replacement, rates, agreed.compounding)

    dealt = agreed._replace(rate=where(agreed.has_rate(), agreed.rate, fair), holding=replacement.holding)
    repo_interest = interest(dealt, legs.end)
    repurchase = cash + repo_interest - deductions(dealt, legs.end)
    rate = _mean_rate(dealt, repo_interest)

    surplus = cash * (rate - fair) * rates.annuity
    if any_of(by_flows := _needs_its_flows(agreed, market.today)):
        surplus = where(by_flows, repurchase - balance(replacement, legs.end), surplus)
    discount = market.discount(kernel.legs.end) / market.discount(market.curve.bond.reference)
    npv = where(is_live, agreed.sign * surplus * discount + 0.0, 0.0)

    ours = _our_balance(dealt, market.today, owed)
    valuation = Valuation(
        rate, where(is_live, fair, rate), npv, cash, repo_interest, repurchase, accrued, ours
    )
    if agreed.interest_dates is not None:
        valuation = InterestPaid(agreed, agreed.interest_dates, market, rates).valuation(valuation, discount)
    _refuse_unsound(refuse, agreed, valuation, rates, market)
    return Valued(valuation, rates, agreed)


def _remaining_legs(legs: Legs, today: int) -> Legs:
    """What is left of each term. A day on general collateral stands in for a trade that has ended."""
    if not any_of(legs.start < today):
        return legs
    has_ended = legs.end <= today
    return legs._replace(
        start=later(legs.start, today), end=later(legs.end, today + 1), general=legs.general | has_ended
    )


def _accrued_and_owed(contracts: Contracts, today: int) -> tuple[Reals, Reals]:
    """The interest so far, and what the borrower owes with it. Before the start, that is the cash."""
    legs = contracts.legs
    if not any_of(has_started := legs.start < today):
        return 0.0, contracts.cash
    so_far = earlier(later(legs.start, today), legs.end)
    accrued = where(has_started, interest(contracts, so_far), 0.0)
    return accrued, contracts.cash + accrued - deductions(contracts, so_far)


def _our_balance(contracts: Contracts, today: int, owed: Reals) -> Reals:
    """The balance for our side.

    It includes a coupon that the borrower has deducted but the issuer has not paid.
    """
    legs = contracts.legs
    is_running = (legs.start <= today) & (today < legs.end)
    return contracts.sign * (where(is_running, owed, 0.0) + coupons_on_their_way(contracts, today)) + 0.0


def _replacement(contracts: Contracts, today: int, owed: Reals, rates: Rates) -> Contracts:
    """A new repo that lends today's balance for the rest of the term, at the simple fair rate."""
    legs, holding = contracts.legs, contracts.holding
    if any_of(legs.sell_back):  # without a nominal, it takes the one that the bond curve implies
        holding = where(is_given(holding), holding, owed * rates.holding)
    rest = legs._replace(start=where(legs.end > today, later(legs.start, today), legs.start))
    return Contracts(rest, rates.fair, owed, holding)


def _fair_as_quoted(replacement: Contracts, rates: Rates, compounding: Mask) -> Reals:
    """The convention's rate at which the new repo repays as much as at the simple fair rate."""
    fair = as_quoted(rates.fair, rates.fraction, compounding)

    def with_compounded_coupons(rows: Rows) -> Reals:
        simple = replacement.take(rows)
        rate, annuity, fraction = take(fair, rows), take(rates.annuity, rows), take(rates.fraction, rows)
        repaid = balance(simple, simple.legs.end)
        for _ in range(_NEWTON_STEPS):
            excess = balance(simple._replace(rate=rate, compounding=True), simple.legs.end) - repaid
            rate = rate - excess / (simple.cash * annuity * np.power(1.0 + rate, fraction - 1.0))
        return rate

    return on_rows(compounding & replacement.legs.sell_back, with_compounded_coupons, fair)


def _mean_rate(contracts: Contracts, repo_interest: Reals) -> Reals:
    """The one rate that would pay as much over the term."""
    if contracts.floating is None and contracts.changes is None:
        return contracts.rate
    fraction = contracts.legs.fraction(contracts.legs.start, contracts.legs.end)
    mean = as_quoted(np.divide(repo_interest, contracts.cash * fraction), fraction, contracts.compounding)
    return where(contracts.has_one_rate(), contracts.rate, mean)


def _needs_its_flows(contracts: Contracts, today: int) -> Mask:
    """Which trades must be valued from their cash flows, and not from the annuity and two rates."""
    legs = contracts.legs
    annuity_misses_coupons = legs.sell_back & (legs.general | not_(contracts.has_one_rate()))
    return contracts.has_rate() & ((legs.start < today) | contracts.compounding | annuity_misses_coupons)


def _refuse_unsound(
    refuse: Refuse, contracts: Contracts, valuation: Valuation, rates: Rates, market: Market
) -> None:
    refuse(
        (contracts.legs.end > market.today) & (rates.annuity <= 0.0),
        "this sell-back's coupons repay its cash, so no rate is fair: shorten it, or price it as classic",
    )
    refuse(
        contracts.has_rate() & is_missing(valuation.repo_interest),
        "the repo has no finite interest: check its rates, and that its day count covers its dates",
    )
    total = valuation.fair_rate + valuation.npv + valuation.repurchase_price
    # Adjustments that are too large to hold can cancel, or give a growth of zero, and so leave the total
    # finite.
    overflows = absolute(rates.log_spread) + absolute(rates.log_forwardness) > LARGEST_LOG
    refuse(is_missing(total) | (abs(total) == math.inf) | overflows, lambda: out_of_reach(market.curve.model))
