"""Cash amounts and value, before, during and after the term."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Memo, Values, any_of, maximum, on_rows, take, where
from .._errors import Refuse
from .._kernel.market import Market
from .._kernel.rates import Kernel, Rates
from .._model.formulas import Parameters
from .._trades.legs import Trades, given, missing


class Valuation(NamedTuple):
    rate: Values
    fair_rate: Values
    npv: Values
    purchase_price: Values
    repo_interest: Values
    repurchase_price: Values


@np.errstate(all="ignore")  # an overflow is refused at the end, with its cause
def value(refuse: Refuse, trades: Trades, market: Market, exponent_on: Memo) -> tuple[Valuation, Rates]:
    """Value trades that `check_trades` has passed. The rates are for what is left of each term."""
    today, cash = market.bond.reference, trades.cash
    live = trades.end > today
    rest = trades._replace(start=maximum(trades.start, today))

    def fair_rates(rows: Any) -> Sequence[Values]:
        chosen = rest.take(rows)
        return Kernel(market, chosen).rates(exponent_on(chosen.start), exponent_on(chosen.end))

    rates = Rates(*on_rows(live, fair_rates, (trades.rate, 1.0, *[0.0] * (len(Rates._fields) - 2))))
    fair = rates.fair
    rate = where(given(trades.rate), trades.rate, fair)
    interest = cash * rate * trades.fraction(trades.start, trades.end)
    repurchase, surplus = cash + interest, cash * (rate - fair) * rates.annuity

    balance, holding = cash, trades.holding
    running = live & (trades.start < today)
    if any_of(running):
        received = _deduction(trades, running, today, rate, holding)
        balance = where(running, cash * (1.0 + rate * trades.fraction(trades.start, today)) - received, cash)
    if any_of(trades.sell_back):
        holding = where(given(holding), holding, balance * rates.holding)
        repurchase = repurchase - _deduction(trades, True, trades.end, rate, holding)
    if any_of(running):
        repaid = balance * (1.0 + fair * rates.fraction) - _deduction(
            rest, running, trades.end, fair, holding
        )
        surplus = where(running, repurchase - repaid, surplus)
    discount = market.discount.discount
    npv = surplus * discount(where(live, trades.end, today)) / discount(today)

    refuse(
        rates.annuity <= 0.0,
        lambda: (
            "this sell-back's coupons repay its cash, so no rate is fair: shorten it, or price it as classic"
        ),
    )
    total = fair + npv + repurchase
    refuse(missing(total) | (abs(total) == math.inf), lambda: out_of_reach(market.model))
    return Valuation(rate, fair, npv, cash, interest, repurchase), rates


def out_of_reach(model: Parameters) -> str:
    return (
        f"the repo has no finite price with sigma {model.sigma} and theta {model.theta}: check "
        "that rates and volatilities are decimals, or use a lower sigma or a higher theta"
    )


def _deduction(trades: Trades, chosen: Values, until: Values, rate: Values, holding: Values) -> Values:
    """What the chosen sell-backs deduct for the coupons from their start to `until`, with interest."""

    def deducted(rows: Any) -> Sequence[Values]:
        amount, weighted = trades.take(rows).income(take(until, rows))
        return [where(amount > 0.0, take(holding, rows) * (amount + take(rate, rows) * weighted), 0.0)]

    return on_rows(trades.sell_back & chosen, deducted, [0.0])[0]
