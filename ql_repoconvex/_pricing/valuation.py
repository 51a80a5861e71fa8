"""Value: what the contract pays, against what a new repo at the fair rate would."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Values, any_of, given, maximum, minimum, missing, where
from .._errors import Refuse
from .._kernel.market import Market, check_legs, started, warn_of_distortion
from .._kernel.rates import Kernel, Rates, out_of_reach
from .._trades.contracts import Contracts
from .._trades.legs import Legs
from .._trades.payments import balance, deductions, interest


class Valuation(NamedTuple):
    rate: Values
    fair_rate: Values
    npv: Values
    purchase_price: Values
    repo_interest: Values
    repurchase_price: Values


def check_contracts(refuse: Refuse, contracts: Contracts, market: Market) -> None:
    """Refuse the trades that this market cannot value."""
    legs, today = contracts.legs, market.today
    if any_of(has_started := legs.start < today):
        refuse(
            has_started & missing(contracts.rate),
            lambda s: started(s, today, "a running trade needs its agreed rate"),
            legs.start,
        )
        if any_of(unsized := legs.sell_back & has_started & missing(contracts.holding)):
            so_far = legs.flows.next_flow(legs.bond, minimum(legs.end, today))
            refuse(
                unsized & (so_far > legs.flows.next_flow(legs.bond, legs.start)),
                lambda: "this sell-back has received coupons, which depend on its nominal: give nominal",
            )
    check_legs(refuse, legs, market.curve.bond, market.discount_curve)


def remaining_legs(legs: Legs, today: int) -> Legs:
    """What is left of each term. A day on general collateral stands in for a trade that has ended."""
    ended = legs.end <= today
    if not any_of(legs.start < today):
        return legs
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
    legs, today = contracts.legs, market.today
    live = legs.end > today
    rates = kernel.rates(market.curve, market.discount)
    warn_of_distortion(market, kernel.legs, rates.fair, live)
    fair = where(live, rates.fair, contracts.rate)
    contracts = contracts._replace(rate=where(given(contracts.rate), contracts.rate, fair))

    running = live & (legs.start < today)
    owed_today = balance(contracts, where(running, today, legs.start)) if any_of(running) else contracts.cash
    if any_of(legs.sell_back):
        holding = where(given(contracts.holding), contracts.holding, owed_today * rates.holding)
        contracts = contracts._replace(holding=holding)
    repo_interest = interest(contracts, legs.end)
    repurchase = contracts.cash + repo_interest - deductions(contracts, legs.end)

    surplus = contracts.cash * (contracts.rate - fair) * rates.annuity
    if any_of(running):
        rest = legs._replace(start=where(running, today, legs.start))
        replacement = Contracts(rest, fair, owed_today, contracts.holding)
        surplus = where(running, repurchase - balance(replacement, legs.end), surplus)
    discount = market.discount(maximum(legs.end, today)) / market.discount(market.curve.bond.reference)
    npv = where(live, surplus * discount, 0.0)

    refuse(
        live & (rates.annuity <= 0.0),
        lambda: (
            "this sell-back's coupons repay its cash, so no rate is fair: shorten it, or price it as classic"
        ),
    )
    total = fair + npv + repurchase
    refuse(missing(total) | (abs(total) == math.inf), lambda: out_of_reach(market.curve.model))
    return Valuation(contracts.rate, fair, npv, contracts.cash, repo_interest, repurchase), rates
