"""A live curve's current shape, and the function through which C++ reads it."""

import logging
import sys
import threading
import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from .._errors import QuantLibError, RepoError
from .audit import Audit, Reading, is_second_move
from .clock import SCALE, SHORTEST_TIME, YEARS, unusual_time
from .notices import Step, call, in_turn, raise_pending_error

_LOG = logging.getLogger("ql_repoconvex")
_CACHE_SIZE = 1 << 15
_ROUNDING = 1e-13  # in a log discount factor
_LOOP = (
    "is one of its own inputs, or an input is being bootstrapped on it: link that handle to another curve, "
    "such as a snapshot() of this one"
)


class Shape(Protocol):
    """A curve frozen at the current market."""

    readings: Sequence[Reading]
    reach: float
    """The time up to which `admit` need not be asked."""

    def exponent(self, t: float, /) -> float:
        """A(t), with t in years on the wrapped curve's time axis."""

    def admit(self, t: float, extrapolate: bool) -> bool:
        """Raise if time t may not be read, or else say whether it may be without `extrapolate`."""


Cache: TypeAlias = dict[Any, Any]
S = TypeVar("S", bound=Shape)


class Watch(NamedTuple):
    """When any of `sources` changes, the shape is dropped, and so is whatever `caches` hold."""

    sources: Iterable[Any]
    caches: Sequence[Cache] = ()


class Asking(NamedTuple):
    """A read that was begun from Python, and is waiting to raise the error that C++ will hide."""

    failures: list[BaseException]
    extrapolate: bool


class LiveState(Generic[S]):
    """Builds a curve's shape when it is needed. All that it remembers is in dicts, which C can clear."""

    def __init__(
        self, name: str, build: Callable[[], S], caches: Iterable[Cache], plans: Iterable[Cache]
    ) -> None:
        self.name = name
        self.build: Any = build
        self.asking: Asking | None = None
        self.announce: Step = iter(())
        self._plans = list(plans)
        self.sources: list[Any] = []
        self._current: dict[str, Any] = {}
        self._rates: dict[float, tuple[float, float]] = {}
        self._caches = list(caches)
        self._credit = 0
        self._building = threading.Lock()  # unlike a flag, it cannot be left set by Ctrl-C

    def forget(self, caches: Iterable[Cache] | None = None) -> Step:
        """The step that drops the shape and these caches, or else all caches and plans."""
        chosen: tuple[Cache, ...] = (
            self._current,
            self._rates,
            *(self._caches + self._plans if caches is None else caches),
        )
        return in_turn(*(call(cache.clear) for cache in chosen))

    def notify(self, caches: Iterable[Cache] | None = None) -> None:
        """Do what a tick does."""
        try:
            next(in_turn(self.forget(caches), self.announce))
        except RuntimeError as error:
            raise QuantLibError(f"an observer of {self.name} failed ({error}): mend that observer") from None

    def shape(self) -> S:
        """The current shape. A failure is not remembered, so the curve recovers when its inputs do."""
        built = self._current.get("built")
        if built is not None and not built[1].holds():
            _forget_everything()
            built = None
        return (built or self._build())[0]

    def zero_rate(self, wrapped_rate: float, reading: float) -> float:
        """The function that C++ calls. It adds A(t) / t, to make the discount factor P(t) exp(-A(t))."""
        known = self._rates.get(reading)
        self._credit -= 1
        if known is not None and known[0] == wrapped_rate and self._credit > 0:
            return known[1]
        try:
            time, built = reading * SCALE, self._current.get("built")
            if not SHORTEST_TIME < time <= YEARS:
                time = unusual_time(time)
            if built is None or known is not None or self._credit <= 0 or not built[1].quick_check():
                slipped = known is not None and abs(known[0] - wrapped_rate) * time > _ROUNDING
                built = self._audited(built, slipped, time)
            shape, audit = built
            rate = wrapped_rate + shape.exponent(time) / time
            if rate - rate:  # it is infinite or NaN
                raise RepoError(f"{self.name} has no finite value at {time:.4f} years: check its inputs")
            if time <= shape.reach or shape.admit(time, self.asking is not None and self.asking.extrapolate):
                if time > audit.furthest:
                    audit.furthest = time
                if "built" in self._current:  # or else an input changed meanwhile
                    self._rates[reading] = wrapped_rate, rate
            return rate
        except BaseException as error:  # C++ will replace it with "failed to call Python function"
            if self.asking is not None:
                self.asking.failures.append(error)
            elif isinstance(error, Exception):
                _LOG.error("%s cannot be evaluated: %s", self.name, error)
            raise

    def _audited(self, built: tuple[S, Audit] | None, slipped: bool, time: float) -> tuple[S, Audit]:
        """A shape that has just passed a full audit. `slipped` says that the wrapped rate has moved."""
        if built is not None and built[0].readings:
            moved = not built[1].holds()
            if moved or slipped:
                _forget_everything()
                if moved and is_second_move(sys._getframe(1).f_back, self):
                    raise RepoError(f"{self.name} {_LOOP}")
                built = None
        built = built or self._build()
        self._credit = min(built[1].renew(time), _CACHE_SIZE // 2)
        if len(self._rates) > _CACHE_SIZE - self._credit:
            self._rates.clear()
        return built

    def _build(self) -> tuple[S, Audit]:
        raise_pending_error()  # C++ may try again after a failure, and Python would then trip inside the lock
        if self._building.locked():
            self._current["looped"] = True
            raise RepoError(f"{self.name} {_LOOP}")
        with self._building:
            built = self._build_once()
            if not built[1].holds():  # it rests on a cache that is out of date
                _forget_everything()
                built = self._build_once()
            if "built" in self._current:  # or else an input changed meanwhile
                self._current["built"] = built
            else:
                next(self.forget())
        return built

    def _build_once(self) -> tuple[S, Audit]:
        self._current["built"], self._credit = None, 0
        try:
            shape = self.build()
        except RepoError:
            if self._current.pop("looped", False):  # C++ has hidden that cause
                raise RepoError(f"{self.name} {_LOOP}") from None
            raise
        return shape, Audit(shape.readings)


STATES: dict[int, "weakref.ref[LiveState[Any]]"] = {}
"""By the address of their curves."""


def _forget_everything() -> None:
    """Any other curve may have read the input that moved, and none of them has been told."""
    for reference in list(STATES.values()):
        if (state := reference()) is not None:
            next(state.forget())
