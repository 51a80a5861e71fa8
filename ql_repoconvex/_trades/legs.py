"""Trades as the kernel takes them: plain numbers for one trade, or arrays for many."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Memo, Values, any_of, take, where
from .._dates import STRIDE, year_fraction
from .._model.formulas import liquidity_adjustment
from .collateral import CollateralLike, face, read_collateral
from .conventions import RepoConvention
from .flow_table import FlowTable, window

DEFAULT_CASH = 100.0


class Trades(NamedTuple):
    """Dates are serial numbers. A field that is the same for every trade may be a plain number."""

    flows: FlowTable
    day_counts: Sequence[ql.DayCounter]
    bond: Values
    start: Values
    end: Values
    day_count: Values = 0
    """A position in `day_counts`."""
    rate: Values = np.nan
    """NaN to trade at the fair rate."""
    cash: Values = DEFAULT_CASH
    holding: Values = np.nan
    """The collateral's flows per flow in the table, or NaN if the nominal is not known."""
    margin: Values = 1.0
    sell_back: Values = False
    spread: Values = 0.0
    spread_decay: Values = 0.0
    spread_volatility: Values = 0.0

    def take(self, rows: Any) -> "Trades":
        return self if rows is None else Trades(*(take(field, rows) for field in self))

    def has_flows(self) -> Values:
        """Whether the collateral must be priced flow by flow."""
        flows = self.flows  # a repo to a maturity on a holiday can outlast the last flow
        return (self.end >= flows.zero_until[self.bond]) & (self.start < flows.maturity[self.bond])

    def fraction(self, start: Values, end: Values) -> Values:
        """Year fractions on each trade's own day count."""
        if not isinstance(self.day_count, np.ndarray):
            return year_fraction(self.day_counts[self.day_count], start, end)
        start, end, position = np.broadcast_arrays(start, end, self.day_count)
        fractions = np.empty(start.shape)
        for i, day_count in enumerate(self.day_counts):
            mine = position == i
            fractions[mine] = year_fraction(day_count, start[mine], end[mine])
        return fractions

    def liquidity(self, start: Values, end: Values) -> Values:
        """L(end) - L(start), for times in years."""
        if not (any_of(self.spread) or any_of(self.spread_volatility)):
            return 0.0
        terms = self.spread, self.spread_decay, self.spread_volatility
        return liquidity_adjustment(*terms, end) - liquidity_adjustment(*terms, start)

    def income(self, until: Values) -> tuple[Values, Values]:
        """The sum of the flows that pass to the buyer by `until`, and the interest that a unit of rate earns
        on them from each payment to `until`.
        """
        flows = self.flows
        paid = window(flows.next_flow(self.bond, self.start), flows.next_flow(self.bond, until))
        amounts = flows.amount[paid.rows] * paid.real
        return amounts.sum(0), (amounts * self.fraction(flows.payment[paid.rows], until)).sum(0)


def distinct_day_counts(conventions: Sequence[RepoConvention]) -> tuple[list[ql.DayCounter], list[int]]:
    """The day counters in use, and each convention's position among them."""
    names = [convention.day_count.name() for convention in conventions]
    by_name = {name: convention.day_count for name, convention in zip(names, conventions, strict=True)}
    return list(by_name.values()), list(map(list(by_name).index, names))


def sized(trades: Trades, collaterals: Sequence[CollateralLike], numbers: Mapping[str, Values]) -> Trades:
    """Fill in the rate, margin and size from `Repo`'s numbers, in which NaN means not given."""
    haircut, initial_margin = numbers["haircut"], numbers["initial_margin"]
    cash, nominal, price = numbers["cash"], numbers["nominal"], numbers["clean_price"]
    margin = where(given(haircut), 1.0 / (1.0 - haircut), where(given(initial_margin), initial_margin, 1.0))
    cash, holding = where(given(cash), cash, DEFAULT_CASH), np.nan
    if any_of(given(nominal)):
        keys = where(given(nominal), trades.bond * STRIDE + trades.start, 0)
        faces = Memo(lambda key: key and face(collaterals[key // STRIDE], key % STRIDE))(keys)
        accrued = Memo(lambda key: key and read_collateral(collaterals[key // STRIDE]).accrued(key % STRIDE))(
            keys
        )
        holding = np.divide(nominal, faces)
        cash = where(given(price), (nominal * price / 100.0 + holding * accrued) / margin, cash)
    return trades._replace(rate=numbers["rate"], cash=cash, holding=holding, margin=margin)


def given(value: Values) -> Values:
    return value == value


def missing(value: Values) -> Values:
    return value != value
