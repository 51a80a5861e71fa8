"""The days inside a repo's term on which its interest so far is paid."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import Ints, Mask, Positions, Rows, Serials, any_of, not_, take
from .._dates import LAST, STRIDE, DateLike, iso, serial, serial_of
from .._errors import Refuse, RepoError
from .conventions import RepoConvention, Tenor, business_day, read_period, term_end

InterestDatesLike: TypeAlias = Tenor | Iterable[DateLike] | ql.Schedule | None
Rule: TypeAlias = ql.Period | str | tuple[int, ...] | None
"""A tenor, `MONTH_END`, dates in order, or None if all interest is paid at the end."""
MONTH_END = "month end"


def read_rule(given: InterestDatesLike) -> Rule:
    if given is None:
        return None
    if isinstance(given, str) and " ".join(given.lower().split()) == MONTH_END:
        return MONTH_END
    if isinstance(given, ql.Schedule):
        given = given.dates()
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return tuple(sorted({serial("a date in interest_dates", date) for date in given})) or None
    if not (period := read_period("interest_dates", given)).length():
        raise RepoError(f"interest_dates is {given!r}: give a tenor of a day or more, such as '1M'")
    return period


def listed_span(convention: RepoConvention, rule: Rule) -> tuple[int, int]:
    """The first and last of listed dates, or else LAST and 0. They roll as the start and the end may have."""
    if not isinstance(rule, tuple):
        return LAST, 0
    rolled = serial_of(convention.calendar.adjust(ql.Date(rule[-1]), convention.roll))
    return business_day(convention, rule[0]), min(rolled, business_day(convention, rule[-1]))


def check_span(
    refuse: Refuse, first: Serials, last: Serials, start: Serials, end: Serials, is_open: Mask
) -> None:
    remedy = "give dates inside the term"
    refuse(
        first < start,
        lambda d, s: f"interest_dates has {iso(d)}, before start {iso(s)}: {remedy}",
        first,
        start,
    )
    refuse(
        (last > end) & not_(is_open),
        lambda d, e: f"interest_dates has {iso(d)}, after end {iso(e)}: {remedy}",
        *(last, end),
    )


def payment_dates(convention: RepoConvention, rule: Rule, start: int, end: int) -> list[int]:
    """Those after `start` and before `end`, in order."""
    dates = itertools.takewhile(lambda date: date < end, _rolled_dates(convention, rule, start))
    return sorted({date for date in dates if date > start})


def _rolled_dates(convention: RepoConvention, rule: Rule, start: int) -> Iterator[int]:
    with contextlib.suppress(RuntimeError):  # past the last of all dates
        if isinstance(rule, tuple):
            yield from (business_day(convention, date) for date in rule)
        elif isinstance(rule, ql.Period):
            yield from (term_end(convention, start, rule * count) for count in itertools.count(1))
        elif rule == MONTH_END:
            months = (ql.Date(start) + ql.Period(count, ql.Months) for count in itertools.count())
            yield from (serial_of(convention.calendar.endOfMonth(month)) for month in months)


class InterestDates(NamedTuple):
    """Several schedules, end to end. A trade's own payments are `dates[first:stop]`."""

    dates: Ints
    first: Positions
    stop: Positions
    is_open: Mask

    @classmethod
    def of(
        cls, schedules: Sequence[list[int]], schedule: Positions, end: Serials, is_open: Mask
    ) -> "InterestDates | None":
        """Each trade has the dates of its `schedule` before its `end`. None if no trade has any."""
        keys = np.array([i * STRIDE + date for i, dates in enumerate(schedules) for date in dates], np.int64)
        first, stop = (keys.searchsorted(schedule * STRIDE + date) for date in (0 * end, end))
        return cls(keys % STRIDE, first, stop, is_open) if any_of(first < stop) else None

    def take(self, rows: Rows) -> "InterestDates":
        return InterestDates(
            self.dates, take(self.first, rows), take(self.stop, rows), take(self.is_open, rows)
        )
