"""Fair repo rates. A single trade, a book, the bootstrap and the calibration all come through here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Values, any_of, maximum, on_rows, take
from .._trades.legs import Trades
from .flow_sums import flow_sums
from .market import Market


class Rates(NamedTuple):
    fair: Values
    annuity: Values
    """What a unit of rate adds to the repurchase price, per unit of cash."""
    holding: Values
    """The collateral that a unit of cash is expected to buy. Set only for trades with flows."""
    fraction: Values
    without_haircut: Values
    # The parts of log(1 + rate * fraction) for a zero-coupon bond of the same maturity:
    log_bond: Values
    log_maturity: Values
    log_forwardness: Values
    log_liquidity: Values


class Kernel:
    """Trades that start on or after the valuation date, made ready for any repo curve P(t) exp(-A(t)).

    A enters only through its values at each trade's start and end. For zero-coupon and general collateral,
    log(1 + rate * fraction) is linear in them, with slopes `-start_weight` and `end_weight`.
    """

    def __init__(self, market: Market, trades: Trades) -> None:
        self._market, self._trades = market, trades
        bond, model, start, end = market.bond, market.model, trades.start, trades.end
        s, e = bond.time(start), bond.time(end)
        maturity = maximum(bond.time(trades.flows.maturity[trades.bond]), e)
        self.fraction = trades.fraction(start, end)
        self.start_weight = model.maturity_weight(maturity - s)
        self.end_weight = model.maturity_weight(maturity - e)
        self._log_bond = np.log(bond.discount(start) / bond.discount(end))
        self._log_forwardness = model.forwardness_adjustment(s, e, maturity)
        self._log_liquidity = trades.liquidity(s, e)
        self.log_flat = self._log_bond + self._log_forwardness + self._log_liquidity
        """That logarithm where A is zero."""
        self.has_flows = trades.has_flows()
        self._margin_cost = 0.0
        if any_of(trades.margin != 1.0):
            discount = market.discount.discount
            self._margin_cost = (trades.margin - 1.0) * (discount(start) / discount(end) - 1.0)

    def rates(self, exponent_start: Values, exponent_end: Values) -> Rates:
        trades, fraction = self._trades, self.fraction

        def summed(rows: Any) -> Sequence[Values]:
            return flow_sums(
                self._market, trades.take(rows), take(exponent_start, rows), take(exponent_end, rows)
            )

        log_maturity = self.end_weight * exponent_end - self.start_weight * exponent_start
        gain, carry, holding = on_rows(
            self.has_flows, summed, (np.expm1(self.log_flat + log_maturity), 0.0, 0.0)
        )
        annuity = fraction - trades.margin * carry
        return Rates(
            fair=(trades.margin * gain - self._margin_cost) / annuity,
            annuity=annuity,
            holding=trades.margin * holding,
            fraction=fraction,
            without_haircut=gain / (fraction - carry),
            log_bond=self._log_bond,
            log_maturity=log_maturity,
            log_forwardness=self._log_forwardness,
            log_liquidity=self._log_liquidity,
        )
