"""The rate of a floating repo, from an overnight index."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import (
    Mask,
    Positions,
    Reals,
    Rows,
    Serials,
    any_of,
    is_missing,
    on_rows,
    take,
    where,
)
from .._dates import LAST
from .._errors import Refuse
from .fixings import Fixings, ReadCurve


class Floating(NamedTuple):
    """The floating terms of some trades."""

    indexes: Sequence[ql.OvernightIndex | None]
    position: Positions
    """In `indexes`, where None stands for a fixed rate."""
    spread: Reals
    compounded: Mask
    lockout: Positions
    fixings: dict[int, Fixings]
    """By position, once `read`."""

    def take(self, rows: Rows) -> "Floating":
        return Floating._make(take(field, rows) for field in self)

    def floats(self) -> Mask:
        return np.array([index is not None for index in self.indexes])[self.position]

    def read(self, start: Serials, end: Serials, read_curve: ReadCurve) -> "Floating":
        """With each index's fixings and forecasts over all of its trades' dates."""
        fixings = {}
        for position, index in enumerate(self.indexes):
            if index is not None and any_of(mine := (self.position == position) & (end > start)):
                first, last = np.min(where(mine, start, LAST)), np.max(where(mine, end, 0))
                fixings[position] = Fixings(index, int(first), int(last), read_curve)
        return self._replace(fixings=fixings)

    def rate(self, start: Serials, end: Serials, until: Serials, compounding: Mask) -> Reals:
        """From `start` to `until`, with the spread. Zero where no time has passed or the rate is fixed."""

        def average(fixings: Fixings, rows: Rows) -> Reals:
            dates = take(start, rows), take(end, rows), take(until, rows)
            terms = take(self.compounded, rows), take(self.lockout, rows), take(compounding, rows)
            return fixings.average(*dates, *terms)

        return self._by_index(average, until > start) + where(until > start, self.spread, 0.0)

    def require_fixings(
        self, refuse: Refuse, start: Serials, end: Serials, until: Serials, may_be_short: Mask = False
    ) -> None:
        """A term that `may_be_short` for its lockout repeats its first fixing."""

        def gaps(fixings: Fixings, rows: Rows) -> Reals:
            dates = take(start, rows), take(end, rows), take(until, rows)
            is_covered = fixings.covers(*dates, take(self.lockout, rows), take(may_be_short, rows))
            return where(is_covered, 0.0, math.nan)

        refuse(
            is_missing(self._by_index(gaps, until > start)),
            lambda position, *terms: self.fixings[position].fault(*terms),
            *(self.position, start, end, where(may_be_short, 0, self.lockout)),
        )

    def _by_index(self, compute: Callable[[Fixings, Rows], Reals], chosen: Mask) -> Reals:
        """`compute` on each index's own chosen rows, and zero on the rest."""
        result: Reals = 0.0
        for position, fixings in self.fixings.items():
            result = on_rows(chosen & (self.position == position), partial(compute, fixings), result)
        return result
