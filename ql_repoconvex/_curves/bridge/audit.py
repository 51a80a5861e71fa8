"""Noticing that an input curve has moved without notice.

A curve that QuantLib is bootstrapping changes at every step and tells no one. So does one behind a handle
that does not observe it, such as those inside a `ql.MultiCurve`.
"""

from collections.abc import Callable, Sequence
from types import FrameType
from typing import TypeAlias

from ..._errors import RepoError

Reading: TypeAlias = tuple[Callable[[float], float], float, float]
"""An input's discount function, a time at which the shape depends on it, and the value that was read."""

_MOST_CREDIT = 512
_MARK = "_ql_repoconvex_moved"


class Audit:
    """Remembers a few discount factors of each input, to see whether they still hold."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self._fixed = list(readings)
        self._latest: list[Reading] = []
        self._credit = 0
        self.furthest = 0.0
        """The longest time asked for. A bootstrap moves its curve there first."""

    def holds(self, thorough: bool = False) -> bool:
        try:
            for discount, t, value in self._fixed + self._latest if thorough else self._fixed:
                if discount(t) != value:
                    return False
        except RepoError:
            return False
        return True

    def renew(self) -> int:
        """Take new readings, and say for how many calls they will do. Trust grows as they keep holding."""
        self._latest = [(discount, self.furthest, discount(self.furthest)) for discount, _, _ in self._fixed]
        self._credit = min(self._credit + self._credit // 2 + 4, _MOST_CREDIT)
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
