"""The days inside a repo's term on which its interest so far is paid."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import QuantLib as ql

from .._arrays import Ints, Mask, Positions, Rows, Serials, not_, take
from .._dates import LAST, NEVER, STRIDE, DateLike, iso, packed, serial, serial_of
from .._errors import Refuse, RepoError
from .conventions import RepoConvention, Tenor, business_day, read_period, term_end

InterestDatesLike: TypeAlias = Tenor | Iterable[DateLike] | ql.Schedule | None
Rule: TypeAlias = ql.Period | str | tuple[int, ...] | None
"""A rule is a tenor, `MONTH_END`, a tuple of dates in order, or None if all interest is paid at the end."""
MONTH_END = "month end"


def read_rule(given: InterestDatesLike) -> Rule:
    if given is None:
        return None
    if isinstance(given, str) and " ".join(given.lower().split()) == MONTH_END:
        return MONTH_END
    if isinstance(given, ql.Schedule):
        given = given.dates()
    if np.iterable(given) and not isinstance(given, str | Mapping):
        return tuple(sorted({serial("a date in interest_dates", date) for date in given})) or None
    if not (period := read_period("interest_dates", given)).length():
        raise RepoError(f"interest_dates is {given!r}: give a tenor of a day or more, such as '1M'")
    return period


def listed_span(convention: RepoConvention, rule: Rule) -> tuple[int, int]:
    """The first and last of a list of interest dates, or LAST and 0 if the rule is not a list.

    They are rolled in the way that the repo's own start and end may have been, so that those two dates can be
    in the list.
    """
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
    """The interest dates after `start` and before `end`, in order, and then the next one or else `NEVER`."""
    dates = set()
    for date in itertools.chain(_rolled_dates(convention, rule, start), [NEVER]):
        if date > start:
            dates.add(date)
        if date >= end:
            break
    return sorted(dates)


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

    @classmethod
    def of(cls, schedules: Sequence[list[int]], schedule: Positions, end: Serials) -> "InterestDates":
        """Give each trade the dates of its `schedule` that fall before its `end`.

        `payment_dates` makes the schedules.
        """
        keys = np.array([packed(i, date) for i, dates in enumerate(schedules) for date in dates], np.int64)
        first, stop = (keys.searchsorted(packed(schedule, date)) for date in (0 * end, end))
        return cls(keys % STRIDE, first, stop)

    def take(self, rows: Rows) -> "InterestDates":
        return InterestDates(self.dates, take(self.first, rows), take(self.stop, rows))

    def following(self) -> Serials:
        """For each trade, the next interest date after its own payments, or else `NEVER`."""
        return self.dates.take(self.stop, mode="clip")
