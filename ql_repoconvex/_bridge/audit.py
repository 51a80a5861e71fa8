"""Noticing that a solver is moving an input while C++ reads our curve.

A curve that QuantLib is bootstrapping changes at every step and tells no one. Without the audit, a circular
bootstrap is silently wrong (test_a_curve_cannot_discount_the_helpers_of_its_own_input). It only samples the
inputs, so no call from Python relies on it: see `calls`. It does so at each new time that is asked for, and
now and then otherwise. We cannot observe the curve behind a solver's handle instead, because that handle does
not own the curve, and the process would crash.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import repeat
from types import FrameType
from typing import NamedTuple

from .notices import Step, call

_MOST_CREDIT = 1024
_MARK = "_ql_repoconvex_moved"


class Sample(NamedTuple):
    """One discount factor of an input, on which a frozen curve rests."""

    probe: Callable[[], float]
    """Reads that discount factor again."""
    value: float
    probe_at: Callable[[float], Callable[[], float]]
    """Makes a probe for the same input at another time."""


class Audit:
    """Remembers a few discount factors of each input, to see whether they still hold."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self._samples = samples
        self._latest: list[Sample] = []
        self._credit = 0
        self.furthest = 0.0
        """The longest time that has been asked for. A bootstrap moves its curve there first."""
        checks: list[Step] = [map(operator.eq, call(each.probe), repeat(each.value)) for each in samples]
        self.quick_check = reduce(partial(map, operator.and_), checks or [repeat(True)]).__next__
        """Says whether the samples that the solve took still hold.

        It runs for each new time, so it is made of C functions alone.
        """

    def holds(self) -> bool:
        """Whether every sample is unchanged, including those that `resample` last took."""
        try:
            for probe, value, _ in (*self._samples, *self._latest):
                if probe() != value:
                    return False
        except RuntimeError:
            return False
        return True

    def resample(self, time: float) -> int:
        """Take new samples, and say how many calls may pass before the next audit.

        That number grows each time.
        """
        latest = []
        for sample in self._samples:
            probe = sample.probe_at(max(time, self.furthest))
            latest.append(Sample(probe, probe(), sample.probe_at))
        self._latest = latest
        self._credit = min(4 * self._credit + 6, _MOST_CREDIT)
        return self._credit


def is_second_move(caller: FrameType | None, curve: object) -> bool:
    """Whether `curve` has seen an input move before, in the same call from Python into QuantLib.

    Only a solver does that. The note goes in the caller's frame, so that it ends with the call: a plain
    count would take two ticks for a solver (test_inside_a_multi_curve).
    """
    if caller is None:
        return False
    seen = caller.f_locals.setdefault(_MARK, [])
    seen.append(id(curve))
    return seen.count(id(curve)) > 1
