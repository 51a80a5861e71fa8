"""All that a fair rate depends on: plain numbers for one repo, or arrays for many."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Values, pick, take
from .._dates import DAYS_A_YEAR, year_fraction
from .conventions import RepoConvention
from .flow_table import FlowTable


class Legs(NamedTuple):
    """The dates and collateral of repos, with no cash amount or agreed rate.

    Dates are serial numbers. A field that is the same for every trade may be a plain number.
    """

    flows: FlowTable
    day_counts: Sequence[ql.DayCounter]
    bond: Values
    """A position in `flows`."""
    start: Values
    end: Values
    general: Values
    """Whether it finances as general collateral."""
    day_count: Values = 0
    """A position in `day_counts`."""
    margin: Values = 1.0
    """The collateral's value over the cash."""
    sell_back: Values = False
    liquidity_spread: Values = 0.0
    liquidity_decay: Values = 0.0
    liquidity_volatility: Values = 0.0

    def take(self, rows: Any) -> "Legs":
        return self if rows is None else Legs(*(take(field, rows) for field in self))

    def maturity(self) -> Values:
        return pick(self.flows.maturity, self.bond)

    def has_flows(self) -> Values:
        """Whether the collateral must be priced flow by flow."""
        flows = self.flows  # a repo to a maturity on a holiday can outlast the last flow
        is_due = (self.end >= pick(flows.zero_until, self.bond)) & (self.start < self.maturity())
        return is_due > self.general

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


def distinct_day_counts(conventions: Sequence[RepoConvention]) -> tuple[list[ql.DayCounter], list[int]]:
    """The day counters in use, and each convention's position among them."""
    # Others can share a name and still differ, by a schedule or a calendar.
    keys = [
        name if (name := each.day_count.name()) in DAYS_A_YEAR else id(each.day_count) for each in conventions
    ]
    by_key = {key: convention.day_count for key, convention in zip(keys, conventions, strict=True)}
    positions = {key: i for i, key in enumerate(by_key)}
    return list(by_key.values()), [positions[key] for key in keys]
