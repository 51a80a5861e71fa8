"""Intervals whose rate is not quoted directly, so that a small error in a quote or a turn makes it spike."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._dates import iso
from .._market.time_axis import TimeAxis
from .._quotes.quote_set import QuoteSet
from .turns import Turns

_SPIKE, _HUMP, _HUMP_DAYS = 0.0025, 0.01, 36  # over more than five weeks, a real curve may have a hump
# A quote's term over the days that it alone sets. The last interval has one neighbour, so a steep curve
# could pass for a spike there.
_LEVERAGE, _LAST_LEVERAGE, _SPREADING = 2.0, 8.0, 0.25
_NO_DAYS = 1e-6


class Suspect(NamedTuple):
    interval: int
    before: int
    after: int
    """The two intervals whose rates it is set against. At either end of the curve, they are the same one."""
    allowed: float
    """How far its rate may lie beyond both of theirs."""
    turns: Floats | None = None
    """The share of each turn that lies in it, if any does."""
    may_be_steep: bool = False
    """Whether a steep curve could pass for a spike, so that the turns must be seen to cause it."""


class Spikes:
    """Judges the intervals from today to the first node, and then from node to node.

    `setters` has the quote that ends each of them, and `what` names their rate. Unless `judges_all`, only
    those that share their days with a turn are judged.
    """

    def __init__(
        self, axis: TimeAxis, quotes: QuoteSet, turns: Turns, setters: list[int], what: str, judges_all: bool
    ) -> None:
        self._quotes, self._setters, self._what = quotes, setters, what
        self._dates = [turns.clock.today, *quotes.ends[setters].tolist()]
        days, starts = (
            np.asarray(turns.clock.read(axis, np.array(dates)))
            for dates in (self._dates, quotes.starts[setters])
        )
        self._years = np.diff(days) / 365.0
        suspects = _levered(np.diff(days), days[1:] - starts) if judges_all else {}
        if turns.rows.size:
            suspects = _with_turns(suspects, *turns.between(days))
        self._suspects = [suspects[i] for i in sorted(suspects)]

    def doubts(self, forwards: Sequence[float], sizes: Floats | list[float]) -> Iterator[str]:
        """`forwards` are the intervals' rates without the turns, whose `sizes` are given too."""
        for i, before, after, allowed, turns, may_be_steep in self._suspects:
            over_before, over_after = forwards[i] - forwards[before], forwards[i] - forwards[after]
            if abs(over_before) <= allowed or abs(over_after) <= allowed or over_before * over_after < 0.0:
                continue
            if turns is None:
                yield self._between_quotes(i, forwards[i], forwards[before])
                continue
            added = turns * sizes / self._years[i]
            if not may_be_steep or -added.sum() * np.sign(over_before) > allowed:
                turn = int(np.where(turns > 0.0, abs(added), -1.0).argmax())
                yield self._beside_a_turn(i, turn, forwards[i], forwards[before])

    def _between_quotes(self, i: int, rate: float, before: float) -> str:
        return (
            f"{self._around(i)} force a spike in the {self._what}, to {rate:.2%} {self._span(i)} after "
            f"{before:.2%}: check both, drop one, or give a year or quarter end in turns"
        )

    def _beside_a_turn(self, i: int, turn: int, rate: float, beside: float) -> str:
        return (
            f"{self._quotes.names[self._quotes.first_turn + turn]} and {self._around(i)} force a spike in "
            f"the {self._what}, to {rate:.2%} on the other days {self._span(i)}, beside {beside:.2%}: check "
            "each, and that every quote which spans the turn includes its interest"
        )

    def _around(self, i: int) -> str:
        return " and ".join(self._quotes.names[setter] for setter in self._setters[max(i - 1, 0) : i + 1])

    def _span(self, i: int) -> str:
        return f"from {iso(self._dates[i])} to {iso(self._dates[i + 1])}"


def _levered(lengths: Floats, terms: Floats) -> dict[int, Suspect]:
    """The intervals that are a small part of their quote's term, or of which that term is a small part."""
    leverage, is_last = terms / lengths, np.arange(lengths.size) == lengths.size - 1
    is_levered = leverage >= np.where(is_last, _LAST_LEVERAGE, _LEVERAGE)
    # A quote on a few days of its interval, such as a turn given as a quote, spreads over all of it.
    spreads = leverage <= _SPREADING
    allowed = np.where(spreads | (lengths < _HUMP_DAYS), _SPIKE, _HUMP)
    return {
        i: Suspect(i, i - 1, i - 1 if is_last[i] else i + 1, allowed.item(i))
        for i in np.flatnonzero(is_levered | (spreads & ~is_last)).tolist()
        if i > 0
    }


def _with_turns(levered: dict[int, Suspect], shares: Floats, other_days: Floats) -> dict[int, Suspect]:
    """Add the intervals that share their days with a turn. `shares` has a row for each interval.

    A turn moves all the intervals that it touches alike, so each is set against those that lie beyond it.
    """
    touches = shares > 0.0
    suspects = {i: suspect for i, suspect in levered.items() if not touches[i].any()}
    for i in np.flatnonzero(touches.any(axis=1) & (other_days > _NO_DAYS)).tolist():
        run = np.flatnonzero(touches[:, touches[i]].any(axis=1)).tolist()
        if beside := [other for other in (run[0] - 1, run[-1] + 1) if 0 <= other < other_days.size]:
            allowed = _SPIKE if other_days[i] < _HUMP_DAYS else levered[i].allowed if i in levered else _HUMP
            may_be_steep = len(beside) == 1 and i not in levered
            suspects[i] = Suspect(i, beside[0], beside[-1], allowed, shares[i], may_be_steep)
    return suspects
