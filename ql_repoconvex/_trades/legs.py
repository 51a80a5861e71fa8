"""All that a fair rate depends on: plain numbers for one repo, or arrays for many."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import (
    Mask,
    Positions,
    Reals,
    Rows,
    Serials,
    Years,
    any_of,
    not_,
    pick,
    take,
)
from .._dates import DAYS_A_YEAR, year_fraction
from .bonds import Kind
from .conventions import RepoConvention
from .flow_table import FlowTable
from .special import NO_SPECIAL, Special


class Legs(NamedTuple):
    """The dates and collateral of repos, with no cash amount or agreed rate.

    Dates are serial numbers. A field that is the same for every trade may be a plain number.
    """

    flows: FlowTable
    day_counts: Sequence[ql.DayCounter]
    bond: Positions
    """Each trade's bond, as a position in `flows`."""
    start: Serials
    end: Serials
    general: Mask
    """Whether the trade is financed at the general collateral rate."""
    day_count: Positions = 0
    """Each trade's day counter, as a position in `day_counts`."""
    margin: Reals = 1.0
    """The collateral's value divided by the cash."""
    sell_back: Mask = False
    special: Special = NO_SPECIAL

    def take(self, rows: Rows) -> "Legs":
        if rows is None:
            return self
        return Legs._make(field.take(rows) if field is self.special else take(field, rows) for field in self)

    def maturity(self) -> Serials:
        return pick(self.flows.maturity, self.bond)

    def is_kind(self, kind: Kind) -> Mask:
        return pick(self.flows.kind == kind, self.bond)

    def has_flows(self) -> Mask:
        """Whether the collateral must be priced flow by flow."""
        flows = self.flows  # a repo to a maturity on a holiday can outlast the last flow
        is_due = (self.end >= pick(flows.zero_until, self.bond)) & (self.start < self.maturity())
        return is_due & not_(self.general)

    def fraction(self, start: Serials, end: Serials) -> Years:
        """Year fractions on each trade's own day count."""
        if not isinstance(self.day_count, np.ndarray):
            return year_fraction(self.day_counts[self.day_count], start, end)
        starts, ends, position = np.broadcast_arrays(start, end, self.day_count)
        fractions = np.empty(starts.shape)
        for i, day_count in enumerate(self.day_counts):
            mine = position == i
            fractions[mine] = year_fraction(day_count, starts[mine], ends[mine])
        return fractions

    def log_liquidity(self, time: Callable[[Serials], Years], until: Serials) -> Reals:
        """The change in the liquidity adjustment L from the start to a date.

        `time` turns dates into a curve's years.
        """
        special = self.special
        if special.steps is None and not any_of((special.spread != 0.0) | (special.volatility != 0.0)):
            return 0.0
        return special.adjustment(time(until), until) - special.adjustment(time(self.start), self.start)


def distinct_day_counts(conventions: Sequence[RepoConvention]) -> tuple[list[ql.DayCounter], list[int]]:
    """The day counters in use, and each convention's position among them."""
    # Others can share a name and still differ, by a schedule or a calendar.
    day_counts = [convention.day_count for convention in conventions]
    keys = [name if (name := counter.name()) in DAYS_A_YEAR else id(counter) for counter in day_counts]
    by_key = dict(zip(keys, day_counts, strict=True))
    positions = {key: i for i, key in enumerate(by_key)}
    return list(by_key.values()), [positions[key] for key in keys]
