"""The floating terms of some trades, and the rates that they give."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Bools, Mask, Positions, Reals, Rows, Serials, any_of, is_missing, on_rows, take, where
from .._dates import LAST, NEVER
from .._errors import Refuse
from .averages import Averages, Span
from .fixings import Fixings, ReadCurve


class Observation(NamedTuple):
    """Which fixings a trade earns, and with what weights. A trade with a fixed rate has no index."""

    overnight_index: ql.OvernightIndex | None
    lookback: int
    observation_shift: bool


class Floating(NamedTuple):
    observations: Sequence[Observation]
    position: Positions
    """Each trade's position in `observations`."""
    spread: Reals
    compounded: Mask
    lockout: Positions
    locks_before: Serials
    """The payment date before which the last fixings are locked out.

    It is the trade's end, but no one has called an open repo's earliest end. So for an open repo it is the
    next interest date from that end on, or `NEVER`.
    """
    averages: Mapping[int, Averages] = {}
    """The averages for each position in `observations`. It is empty until `read` is called."""

    def take(self, rows: Rows) -> "Floating":
        return Floating._make(take(field, rows) for field in self)

    def floats(self) -> Mask:
        return np.array([each.overnight_index is not None for each in self.observations])[self.position]

    def read(self, start: Serials, end: Serials, read_curve: ReadCurve) -> "Floating":
        """A copy that has each index's fixings and forecasts, over all the dates of its trades."""
        is_needed = end > start
        reach = where((self.lockout > 0) & (self.locks_before < NEVER), self.locks_before, end)
        by_index: dict[ql.OvernightIndex, list[tuple[int, int, int]]] = defaultdict(list)
        for position, (index, _, _) in enumerate(self.observations):
            if index is not None and any_of(mine := is_needed & (self.position == position)):
                first, last = np.min(where(mine, start, LAST)), np.max(where(mine, reach, 0))
                by_index[index].append((position, int(first), int(last)))
        averages = {}
        for index, ranges in by_index.items():
            positions, firsts, lasts = zip(*ranges, strict=True)
            longest = max(self.observations[position].lookback for position in positions)
            fixings = Fixings(index, min(firsts), max(lasts), longest, read_curve)
            for position in positions:
                _, lookback, shift = self.observations[position]
                averages[position] = Averages(fixings, lookback, shift)
        return self._replace(averages=averages)

    def rate(self, start: Serials, until: Serials, compounding: Mask) -> Reals:
        """The average rate from `start` to `until`, plus the spread.

        It is zero for a fixed rate or an empty span.
        """

        def average(averages: Averages, rows: Rows) -> Reals:
            span = self._span(start, until, rows)
            return averages.rate(span, take(self.compounded, rows), take(compounding, rows))

        return self._by_observation(average, until > start) + where(until > start, self.spread, 0.0)

    def require_fixings(self, refuse: Refuse, start: Serials, until: Serials) -> None:
        def gaps(averages: Averages, rows: Rows) -> Reals:
            return where(averages.covers(self._span(start, until, rows)), 0.0, math.nan)

        refuse(
            is_missing(self._by_observation(gaps, until > start)),
            lambda position, date: self.averages[position].fault(date),
            *(self.position, start),
        )

    def first_fixing_that(self, test: Callable[[Fixings], Bools], start: Serials, until: Serials) -> Reals:
        """The date of the first fixing that each trade earns among those that pass a test, or else zero."""
        all_fixings = {averages.fixings for averages in self.averages.values()}
        passing = {fixings: np.flatnonzero(test(fixings)) for fixings in all_fixings}
        if not any(periods.size for periods in passing.values()):
            return 0.0

        def first_date(averages: Averages, rows: Rows) -> Reals:
            fixings, (first, last) = averages.fixings, averages.fixings_earned(self._span(start, until, rows))
            found = fixings.next_among(passing[fixings]).take(first)
            return np.where(found <= last, fixings.dates.take(found, mode="clip"), 0.0)[()]

        return self._by_observation(first_date, until > start)

    def _span(self, start: Serials, until: Serials, rows: Rows) -> Span:
        return Span._make(take(field, rows) for field in (start, until, self.locks_before, self.lockout))

    def _by_observation(self, compute: Callable[[Averages, Rows], Reals], chosen: Mask) -> Reals:
        """Call `compute` on the chosen rows of each observation in turn.

        The result is zero in the other rows.
        """
        result: Reals = 0.0
        for position, averages in self.averages.items():
            result = on_rows(chosen & (self.position == position), partial(compute, averages), result)
        return result
