"""The value of a repo that pays interest in its term. docs/model.md has the formulas.

When interest is paid does not change the collateral's side of the trade. So the kernel's rate f0, which is
for interest at the end, still gives what the lender must earn.
"""

import numpy as np

from .._arrays import Reals, later, take, where
from .._kernel.fair_rate import Rates
from .._trades.contracts import Contracts
from .._trades.interest_dates import InterestDates
from .._trades.payments import interest
from .._trades.periods import Periods
from .market import Market
from .repo_price import Valuation


class InterestPaid:
    def __init__(self, trades: Contracts, payments: InterestDates, market: Market, rates: Rates) -> None:
        self._trades, self._market, self._rates = trades, market, rates
        self._periods = periods = Periods(trades, payments)
        today, legs = market.today, periods.contracts.legs
        self._is_to_come = periods.end > today
        self._years_left = legs.fraction(periods.within(today), periods.end)
        end = take(later(trades.legs.end, today), periods.owner)
        self._to_the_end = market.discount(later(periods.end, today)) / market.discount(end)
        """D(t_j) / D(e), which carries each period's payment forward to the end of its trade."""

    def fair_rate(self, at_the_end: Reals) -> Reals:
        """The quoted rate whose remaining payments are worth as much as this simple rate, paid at the end."""
        return self._periods.single_rate(
            at_the_end * self._rates.fraction, self._years_left, self._to_the_end
        )

    def valuation(self, others: Valuation, discount: Reals) -> Valuation:
        """Value the trades.

        Those that pay only at the end keep their figures from `others`. `discount` is D(e).
        """
        trades, periods, today = self._trades, self._periods, self._market.today
        legs, cash, is_live = trades.legs, trades.cash, trades.legs.end > today
        fair = self.fair_rate(self._rates.fair)
        first_rate = where(trades.has_rate(), trades.rate, fair)
        dealt = periods.contracts._replace(rate=take(first_rate, periods.owner))
        amounts, earned = interest(dealt, periods.end), interest(dealt, periods.within(today))

        repo_interest, years = periods.total(amounts), dealt.legs.fraction(periods.start, periods.end)
        rate = where(trades.has_one_rate(), first_rate, periods.single_rate(repo_interest / cash, years))
        unpaid = periods.total(np.where(self._is_to_come, earned, 0.0))
        to_come = periods.total(np.where(self._is_to_come, amounts * self._to_the_end, 0.0))
        surplus = to_come - unpaid - (cash + unpaid) * self._rates.fair * self._rates.fraction
        paying = Valuation(
            rate=rate,
            fair_rate=where(is_live, fair, rate),
            npv=where(is_live & trades.has_rate(), trades.sign * surplus * discount + 0.0, 0.0),
            purchase_price=cash,
            repo_interest=repo_interest,
            repurchase_price=cash + periods.total(np.where(periods.is_last, amounts, 0.0)),
            accrued_interest=periods.total(earned),
            balance=where((legs.start <= today) & is_live, trades.sign * (cash + unpaid), 0.0),
        )
        return Valuation._make(where(periods.pays, *pair) for pair in zip(paying, others, strict=True))
