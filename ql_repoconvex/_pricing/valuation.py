"""Value: what the contract pays, against what a new repo at the fair rate would."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Values, any_of, given, maximum, minimum, missing, on_rows, take, where
from .._errors import Refuse
from .._kernel.checks import Market, check_legs, started
from .._kernel.fair_rate import Kernel, Rates, out_of_reach
from .._trades.compounding import as_quoted
from .._trades.contracts import Contracts
from .._trades.legs import Legs
from .._trades.payments import balance, deductions, interest, passes_a_flow, with_fixings

_NEWTON_STEPS = 10


class Valuation(NamedTuple):
    rate: Values
    fair_rate: Values
    npv: Values
    purchase_price: Values
    repo_interest: Values
    repurchase_price: Values
    accrued_interest: Values


def check_contracts(refuse: Refuse, contracts: Contracts, market: Market) -> None:
    """Refuse the trades that this market cannot value."""
    legs, today = contracts.legs, market.today
    if any_of(has_started := legs.start < today):
        refuse(
            has_started > contracts.has_rate(),
            lambda s: started(s, today, "a running trade needs its agreed rate"),
            legs.start,
        )
    if any_of(unsized := legs.sell_back & missing(contracts.holding)):
        # The bond curve can estimate the nominal for a coupon to come, if the model prices the bond.
        refuse(
            unsized & passes_a_flow(legs, where(legs.general, legs.end, minimum(legs.end, today))),
            lambda: "this sell-back deducts coupons, which depend on its nominal: give nominal",
        )
    check_legs(refuse, legs, market.curve.bond, market.discount_curve)


def remaining_legs(legs: Legs, today: int) -> Legs:
    """What is left of each term. A day on general collateral stands in for a trade that has ended."""
    if not any_of(legs.start < today):
        return legs
    ended = legs.end <= today
    return legs._replace(
        start=maximum(legs.start, today), end=maximum(legs.end, today + 1), general=legs.general | ended
    )


@np.errstate(all="ignore")  # an overflow is refused by `value`, with its cause
def prepare(legs: Legs, market: Market) -> Kernel:
    """The kernel for what is left of trades that `check_contracts` has passed."""
    curve = market.curve
    return Kernel(curve.bond, curve.model, remaining_legs(legs, market.today), curve.basket_life)


@np.errstate(all="ignore")
def value(refuse: Refuse, contracts: Contracts, market: Market, kernel: Kernel) -> tuple[Valuation, Rates]:
    """The rates are simple, and for what is left of each term."""
    contracts = with_fixings(refuse, contracts, contracts.legs.end)
    legs, cash, today = contracts.legs, contracts.cash, market.today
    live, has_rate = legs.end > today, contracts.has_rate()
    rates = kernel.rates(market.curve, market.discount)

    accrued, owed = 0.0, cash
    if any_of(has_started := legs.start < today):
        so_far = minimum(maximum(legs.start, today), legs.end)
        accrued = where(has_started, interest(contracts, so_far), 0.0)
        owed = cash + accrued - deductions(contracts, so_far)
    if any_of(legs.sell_back):
        holding = where(given(contracts.holding), contracts.holding, owed * rates.holding)
        contracts = contracts._replace(holding=holding)

    # The new repo lends today's balance for the rest of the term.
    rest = legs._replace(start=where(live, kernel.legs.start, legs.start))
    replacement = Contracts(rest, rates.fair, owed, contracts.holding)
    fair = _fair_as_quoted(replacement, rates, contracts.compounding)
    contracts = contracts._replace(rate=where(has_rate, contracts.rate, fair))
    repo_interest = interest(contracts, legs.end)
    repurchase = cash + repo_interest - deductions(contracts, legs.end)
    rate = _mean_rate(contracts, repo_interest)

    surplus = cash * (rate - fair) * rates.annuity
    if any_of(by_flows := has_rate & _needs_its_flows(contracts, has_started)):
        surplus = where(by_flows, repurchase - balance(replacement, legs.end), surplus)
    discount = market.discount(kernel.legs.end) / market.discount(market.curve.bond.reference)
    npv = where(live, contracts.sign * surplus * discount + 0.0, 0.0)
    fair = where(live, fair, rate)

    refuse(
        live & (rates.annuity <= 0.0),
        lambda: (
            "this sell-back's coupons repay its cash, so no rate is fair: shorten it, or price it as classic"
        ),
    )
    refuse(
        has_rate & missing(repo_interest),
        lambda: "the repo has no finite interest: check its rates, and that its day count covers its dates",
    )
    total = fair + npv + repurchase
    refuse(missing(total) | (abs(total) == math.inf), lambda: out_of_reach(market.curve.model))
    return Valuation(rate, fair, npv, cash, repo_interest, repurchase, accrued), rates


def _needs_its_flows(contracts: Contracts, has_started: Values) -> Values:
    """Where the value is more than the kernel's annuity times the gap between two simple rates."""
    legs = contracts.legs
    return has_started | contracts.compounding | (legs.sell_back & (legs.general >= contracts.has_one_rate()))


def _mean_rate(contracts: Contracts, repo_interest: Values) -> Values:
    """The one rate that would pay as much over the term."""
    if contracts.floating is None and contracts.changes is None:
        return contracts.rate
    fraction = contracts.legs.fraction(contracts.legs.start, contracts.legs.end)
    mean = as_quoted(np.divide(repo_interest, contracts.cash * fraction), fraction, contracts.compounding)
    return where(contracts.has_one_rate(), contracts.rate, mean)


def _fair_as_quoted(replacement: Contracts, rates: Rates, compounding: Values) -> Values:
    """The convention's rate at which the new repo repays as much as at the simple fair rate."""
    fair = as_quoted(rates.fair, rates.fraction, compounding)

    def with_compounded_coupons(rows: Any) -> list[Values]:
        simple = replacement.take(rows)
        rate, annuity, fraction = (take(each, rows) for each in (fair, rates.annuity, rates.fraction))
        repaid = balance(simple, simple.legs.end)
        for _ in range(_NEWTON_STEPS):
            excess = balance(simple._replace(rate=rate, compounding=True), simple.legs.end) - repaid
            rate = rate - excess / (simple.cash * annuity * np.power(1.0 + rate, fraction - 1.0))
        return [rate]

    return on_rows(compounding & replacement.legs.sell_back, with_compounded_coupons, [fair])[0]
