"""The rates of a repo that is re-rated during its term."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import (
    Floats,
    Ints,
    Mask,
    Positions,
    Reals,
    Rows,
    Serials,
    earlier,
    later,
    not_,
    take,
)
from .._dates import LAST, DateLike, iso, serial
from .._errors import Refuse, RepoError
from .._inputs import RATE, Number, require_type

Changes: TypeAlias = list[tuple[int, Number]]


def dated_changes(changes: Mapping[DateLike, Number] | None) -> Changes:
    """A `rate_changes` argument, in order of date."""
    if changes is None:
        return []
    require_type("rate_changes", changes, Mapping, "a dict from date to rate")
    by_date = {serial("a date in rate_changes", date): rate for date, rate in changes.items()}
    if len(by_date) < len(changes):
        raise RepoError("rate_changes has one date twice: give each date one rate")
    return sorted(by_date.items())


def read_changes(changes: Mapping[DateLike, Number] | None) -> list[tuple[int, float]]:
    return [
        (date, RATE.undoubted.read(f"the rate from {iso(date)}", rate))
        for date, rate in dated_changes(changes)
    ]


def check_changes(
    refuse: Refuse, first: Serials, last: Serials, start: Serials, end: Serials, is_open: Mask
) -> None:
    """Refuse changes outside the term.

    `first` and `last` are their extreme dates, or LAST and 0 if there are none.
    """
    refuse(
        first <= start,
        lambda d, s: f"rate_changes has {iso(d)}, not after start {iso(s)}: give the first rate as rate",
        *(first, start),
    )
    refuse(
        (last >= end) & not_(is_open),
        lambda d, e: f"rate_changes has {iso(d)}, not before end {iso(e)}: give changes inside the term",
        *(last, end),
    )


class RateChanges(NamedTuple):
    """The dates and rates of changes, with a row for each change and a column for each distinct schedule.

    Short schedules are padded with QuantLib's last date.
    """

    dates: Ints
    rates: Floats
    schedule: Positions
    """Each trade's schedule, as a column of `dates` and `rates`."""

    @classmethod
    def of(cls, schedules: Sequence[list[tuple[int, float]]], schedule: Positions) -> "RateChanges | None":
        if not (most := max(map(len, schedules))):
            return None
        dates, rates = np.array([changes + [(LAST, 0.0)] * (most - len(changes)) for changes in schedules]).T
        return cls(dates.astype(np.int64), rates, schedule)

    def take(self, rows: Rows) -> "RateChanges":
        return self._replace(schedule=take(self.schedule, rows))

    def re_rated(self) -> Mask:
        return self.dates[0][self.schedule] < LAST

    def each_rate(self) -> Iterator[tuple[Reals, Serials]]:
        """Yield every trade's first changed rate and its date, then its second and so on, with padding."""
        for dates, rates in zip(self.dates, self.rates, strict=True):
            yield rates[self.schedule], dates[self.schedule]

    def periods(
        self, first_rate: Reals, since: Serials, until: Serials
    ) -> Iterator[tuple[Reals, Serials, Serials]]:
        """Each rate, with the part of the span from `since` to `until` in which it holds."""
        rate = first_rate
        begins: Serials = 0
        for dates, rates in zip(self.dates, self.rates, strict=True):
            ends = dates[self.schedule]
            yield rate, earlier(later(since, begins), ends), earlier(later(until, begins), ends)
            rate, begins = rates[self.schedule], ends
        yield rate, later(since, begins), later(until, begins)
