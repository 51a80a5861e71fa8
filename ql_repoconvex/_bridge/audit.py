"""Noticing that an input curve has moved without notice.

A curve that QuantLib is bootstrapping changes at every step and tells no one. So does one behind a handle
that does not observe it, such as those inside a `ql.MultiCurve`.
"""

import operator
from collections.abc import Callable, Sequence
from itertools import repeat
from types import FrameType
from typing import NamedTuple

from .notices import call

_MOST_CREDIT = 1024
_MARK = "_ql_repoconvex_moved"


class Reading(NamedTuple):
    """One discount factor of an input, on which a shape rests."""

    probe: Callable[[], float]
    """Reads it again."""
    value: float
    probe_at: Callable[[float], Callable[[], float]]
    """Makes a probe for the same input at another time."""


class Audit:
    """Remembers a few discount factors of each input, to see whether they still hold."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self._readings = readings
        self._fixed = self._all = [reading[:2] for reading in readings]
        checks = [map(operator.eq, call(probe), repeat(value)) for probe, value in self._fixed]
        self.quick_check = (checks[0] if len(checks) == 1 else map(all, zip(*checks, repeat(True)))).__next__
        """Whether the shape's own readings hold. It runs for each new time, so it has no Python frame."""
        self._credit = 0
        self.furthest = 0.0
        """The longest time asked for. A bootstrap moves its curve there first."""

    def holds(self) -> bool:
        """Whether every reading does, the latest included."""
        try:
            for probe, value in self._all:
                if probe() != value:
                    return False
        except RuntimeError:
            return False
        return True

    def renew(self, time: float) -> int:
        """Take new readings, and say for how many calls they will do. Trust grows as they keep holding."""
        probes = [reading.probe_at(max(time, self.furthest)) for reading in self._readings]
        self._all = self._fixed + [(probe, probe()) for probe in probes]
        self._credit = min(4 * self._credit + 6, _MOST_CREDIT)
        return self._credit


def is_second_move(caller: FrameType | None, curve: object) -> bool:
    """Whether `curve` has seen an input move before, in the same call from Python into QuantLib.

    Only a solver does that. The note goes in the caller's frame, so that it ends with the call.
    """
    if caller is None:
        return False
    seen = caller.f_locals.setdefault(_MARK, [])
    seen.append(id(curve))
    return seen.count(id(curve)) > 1
