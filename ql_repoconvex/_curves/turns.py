"""Turns, which are quotes for a few unusually dear days, such as a year end.

K(t) is the log growth that the turns add up to t. It rises only on their own days, and every bond earns the
whole of it. Each turn adds one unknown to a curve's solve, which is its *size*: its whole rise in K.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Ints, Reals, Serials, Time, interpolate
from .._dates import counts_business_days, year_fraction
from .._errors import RepoError
from .._inputs import require_collection
from .._market.time_axis import TimeAxis
from .._quotes.quote_set import QuoteSet, named_quotes, require_general
from .._quotes.repo_quote import RepoQuote
from .._trades.conventions import is_tenor

RANK_TOLERANCE = 1e-10


def named_turns(turns: Iterable[RepoQuote]) -> dict[str, RepoQuote]:
    """The argument `turns`, checked, and keyed by the names that errors use."""
    require_collection("turns", turns, "a list of RepoQuote")
    named = named_quotes("turns", items) if (items := list(turns)) else {}
    for name, turn in named.items():
        if turn.start is None or is_tenor(turn.start):
            raise RepoError(f"{name} would move with the evaluation date: give a turn its start as a date")
    require_general(named)
    return named


class DayClock(NamedTuple):
    """Counts the days on which interest accrues: all of them, or else business days, 365 to a year."""

    today: int
    business_days: ql.DayCounter | None

    def read(self, axis: TimeAxis, dates: Serials, fraction: float = 0.0) -> Reals:
        if fraction:
            days, next_days = self.read(axis, dates), self.read(axis, axis.next_date(int(dates)))
            return days + fraction * (next_days - days)
        if self.business_days is None:
            return dates - float(self.today)  # type: ignore[return-value]
        return 365.0 * year_fraction(self.business_days, self.today, dates)


def shares(days: Floats, starts: Floats, ends: Floats) -> Floats:
    """The share of each span that has gone by, with a row for each day and a column for each span."""
    return np.clip((days[:, None] - starts) / (ends - starts), 0.0, 1.0)


class TurnGrowth(NamedTuple):
    """K, from the reference date. It is `logs` at the `knots` on the clock, and a straight line between."""

    axis: TimeAxis
    clock: DayClock
    knots: Sequence[float]
    logs: Sequence[float]
    last_date: int
    last_time: Time

    def on(self, dates: Serials, fraction: float = 0.0) -> Reals:
        return interpolate(self.clock.read(self.axis, dates, fraction), self.knots, self.logs)

    def at(self, t: Time) -> float:
        return self.logs[-1] if t > self.last_time else self.axis.by_date(self.on, t)


class Turns:
    """The days of the turns in a set of quotes, of which there may be none."""

    def __init__(self, axis: TimeAxis, quotes: QuoteSet) -> None:
        day_counts, first = quotes.legs.day_counts, quotes.first_turn
        counts_business = all(map(counts_business_days, day_counts))
        self.clock = DayClock(axis.today, day_counts[0] if counts_business else None)
        self.rows = np.arange(first, len(quotes.names))
        """The turns' positions among the quotes."""
        dates = np.array([quotes.starts[first:], quotes.ends[first:]])

        def days(dates: Ints) -> Floats:
            return np.asarray(self.clock.read(axis, dates))

        def gone_by(until: Ints) -> Floats:
            return shares(days(until), self._starts, self._ends)

        self._starts, self._ends = days(dates)
        _refuse_twins(quotes.names[first:], self._starts.tolist(), self._ends.tolist())
        self.in_quotes = gone_by(quotes.ends) - gone_by(quotes.starts)
        """The share of each turn that each quote earns, with a row for each quote."""
        knots = np.unique(dates)
        self._knots, self._last = days(knots).tolist(), int(dates.max(initial=0))
        self._at_knots = gone_by(knots) - gone_by(np.array([axis.reference]))

    def between(self, days: Floats) -> tuple[Floats, Floats]:
        """For each interval between these days: its share of each turn, and how many days are in no turn."""
        cuts = np.union1d(days, self._knots)
        begun, ended = (np.sort(each).searchsorted(cuts[:-1], "right") for each in (self._starts, self._ends))
        free_so_far = np.append(0.0, np.cumsum(np.diff(cuts) * (begun == ended)))
        other_days = np.diff(free_so_far[cuts.searchsorted(days)])
        return np.diff(shares(days, self._starts, self._ends), axis=0), other_days

    def growth(self, axis: TimeAxis, sizes: Floats | list[float]) -> TurnGrowth | None:
        """K for turns of these sizes, or None if there are no turns."""
        if not self._knots:
            return None
        logs = self._at_knots.dot(sizes).tolist()
        return TurnGrowth(axis, self.clock, self._knots, logs, self._last, axis.time(self._last))


def _refuse_twins(names: Sequence[str], starts: list[float], ends: list[float]) -> None:
    """Refuse a turn that adds nothing to those before it.

    A turn fixes the growth between two days. So it adds nothing if a chain of turns links them already.
    """
    links: dict[float, float] = {}

    def last_of_chain(day: float) -> float:
        while day in links:
            day = links[day]
        return day

    for name, start, end in zip(names, starts, ends, strict=True):
        first, last = sorted((last_of_chain(start), last_of_chain(end)))
        if first == last:
            raise RepoError(f"{name} has only days that the turns before it fix already: drop one of them")
        links[first] = last
