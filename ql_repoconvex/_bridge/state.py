"""A live curve's current frozen values, and the function through which C++ reads them."""

import logging
import math
import sys
import weakref
from collections.abc import Iterable, Iterator
from typing import Any, Generic, NamedTuple

import QuantLib as ql

from .._dates import today_serial
from .._errors import PROVISIONAL, QuantLibError, RepoError
from . import date_move
from .audit import Audit, is_second_move
from .calls import call_from_python, current_call
from .clock import time_on_clock
from .inputs import Cache, F, Frozen, Inputs, Watch
from .listeners import raise_pending_error
from .notices import Step, address_of, call, in_turn

_LOG = logging.getLogger("ql_repoconvex")
_CACHE_SIZE = 1 << 15
_ROUNDING = 1e-13  # in a log discount factor
_LOOP = (
    "is one of its own inputs, or a solver is reading it while moving one of them. If an input is being "
    "bootstrapped on it, link that handle to another curve, such as a snapshot() of this one. If a "
    "ql.MultiCurve holds both an input and a curve that is bootstrapped on this one, build the latter "
    "outside it"
)


class PythonRead(NamedTuple):
    """A read that was begun from Python, and is waiting to raise the error that C++ will hide."""

    failures: list[BaseException]
    extrapolate: bool


class LiveState(Generic[F]):
    """Solves a curve's inputs when a value is needed.

    It keeps results in dicts, which a listener can clear.
    """

    def __init__(self, name: str, inputs: Inputs[F], watches: list[Watch]) -> None:
        self.name, self.inputs, self.watches = name, inputs, watches
        self.python_read: PythonRead | None = None
        self.announce: Step = iter(())
        """Notifies whatever uses the curve. It is set once the C++ curve exists."""
        self._current: dict[str, tuple[F, Audit] | None] = {}
        """The key "solved" holds the frozen curve, or None while it is being solved.

        A tick removes the key.
        """
        self._rates: dict[float, tuple[float, float]] = {}
        """The wrapped curve's zero rate and our own, keyed by the clock's reading."""
        self._credit = 0
        """How many more calls from C++ may pass before the next full audit."""
        self._renewed_in: object = None
        """The last call from Python that read this curve."""
        self._solving: Any = (_ for _ in ())
        """The latest solve, as a generator. Ctrl-C can leave a flag or a lock set for good, but the
        interpreter itself keeps `gi_running` (test_ctrl_c_never_leaves_a_curve_refusing_to_solve)."""
        self._has_looped = False
        self._settled_on: int | None = today_serial()
        """The evaluation date that all the inputs are known to have reached, if there is one."""

    def with_those_beneath(self, seen: "list[LiveState[Any]] | None" = None) -> "Iterator[LiveState[Any]]":
        """The states of all our curves that this one is built on, deepest first, and then this one."""
        seen = [] if seen is None else seen
        seen.append(self)
        for source in (source for watch in self.watches for source in watch.sources):
            is_a_curve = isinstance(source, ql.YieldTermStructureHandle) and source
            beneath = state_behind(source.currentLink()) if is_a_curve else None
            if beneath is not None and beneath not in seen:
                yield from beneath.with_those_beneath(seen)
        yield self

    def forget(self, caches: Iterable[Cache] | None = None) -> Step:
        """The step that drops the frozen curve and these caches, or else every cache."""
        if caches is None:
            caches = [cache for watch in self.watches for cache in watch.caches]
        chosen: list[Cache] = [self._current, self._rates, *caches]
        return in_turn(*(call(cache.clear) for cache in chosen))

    def notify(self, caches: Iterable[Cache] | None = None) -> None:
        """Drop the frozen curve and these caches, and notify whatever uses the curve, just as a tick does."""
        try:
            next(in_turn(self.forget(caches), self.announce))
        except RuntimeError as error:
            raise QuantLibError(f"an observer of {self.name} failed ({error}): mend that observer") from None

    def frozen(self) -> F:
        """The curve as it stands. A failure is not remembered, so the curve recovers when its inputs do."""
        solved, call = self._current.get("solved") or self._solve(), current_call()
        if call is None:
            is_current = solved[1].holds()
        elif call is self._renewed_in:
            is_current = True
        else:
            self._renewed_in = call
            self._rates.clear()
            is_current = solved[0].renew()
        return (solved if is_current else self._solve_afresh())[0]

    def zero_rate(self, wrapped_rate: float, reading: float) -> float:
        """The function that C++ calls. It adds A(t) / t, to make the discount factor P(t) exp(-A(t))."""
        try:
            if (call := current_call()) is not None and call is not self._renewed_in:
                self.frozen()
            cached = self._rates.get(reading)
            self._credit -= 1
            if cached is not None and cached[0] == wrapped_rate and self._credit > 0:
                return cached[1]
            time, solved = time_on_clock(reading), self._current.get("solved")
            if solved is None or cached is not None or self._credit <= 0 or not solved[1].quick_check():
                has_slipped = cached is not None and abs(cached[0] - wrapped_rate) * time > _ROUNDING
                solved = self._audited(solved, has_slipped, time)
            frozen, audit = solved
            rate = frozen.zero_rate(wrapped_rate, time)
            if not math.isfinite(rate):
                raise RepoError(f"{self.name} has no finite value at {time:.4f} years: check its inputs")
            if time <= frozen.reach or frozen.admit(time, self._may_extrapolate()):
                if time > audit.furthest:
                    audit.furthest = time
                if "solved" in self._current:  # or else an input changed meanwhile
                    self._rates[reading] = wrapped_rate, rate
            return rate
        except BaseException as error:
            self._report(error)
            raise

    def _may_extrapolate(self) -> bool:
        return self.python_read is not None and self.python_read.extrapolate

    def _report(self, error: BaseException) -> None:
        """Keep or log the cause of a failure, which C++ will replace with "failed to call Python function"
        (test_a_quote_that_goes_bad_is_raised_in_python_logged_in_an_engine_and_forgiven).
        """
        if self.python_read is not None:
            self.python_read.failures.append(error)
        elif isinstance(error, Exception):
            _LOG.error("%s cannot be evaluated: %s", self.name, error)

    def _audited(self, solved: tuple[F, Audit] | None, has_slipped: bool, time: float) -> tuple[F, Audit]:
        """A frozen curve that has just passed a full audit.

        `has_slipped` says that the wrapped rate has moved.
        """
        if solved is not None and solved[0].samples:
            has_moved = not solved[1].holds()
            if has_moved and is_second_move(sys._getframe(1).f_back, self):
                next(self.forget())
                raise RepoError(f"{self.name} {_LOOP}")
            if has_moved or has_slipped:
                solved = self._solve_afresh()
        solved = solved or self._solve()
        self._credit = min(solved[1].resample(time), _CACHE_SIZE // 2)
        if len(self._rates) > _CACHE_SIZE - self._credit:
            self._rates.clear()
        return solved

    @call_from_python  # so that any curve of ours beneath this one looks again too
    def _solve_afresh(self) -> tuple[F, Audit]:
        next(self.forget())
        return self._solve()

    def _solve(self) -> tuple[F, Audit]:
        raise_pending_error()  # C++ may try again after a failure, and Python would then trip in the solve
        if self._solving.gi_running:
            self._has_looped = True
            raise RepoError(f"{self.name} {_LOOP}")
        self._solving = (solve() for solve in [self._solve_and_keep])
        (solved,) = self._solving
        return solved

    def _solve_and_keep(self) -> tuple[F, Audit]:
        if (today := today_serial()) != self._settled_on and date_move.may_be_under_way():
            return self._solve_provisionally()
        if self._settled_on is None:
            next(self.forget())
        self._settled_on = today
        solved = self._solve_once()
        if not solved[1].holds():  # it rests on a cache that is out of date
            next(self.forget())
            solved = call_from_python(self._solve_once)()
        if "solved" in self._current:  # or else an input changed meanwhile
            self._current["solved"] = solved
        else:
            next(self.forget())
        return solved

    def _solve_provisionally(self) -> tuple[F, Audit]:
        """Solve for an observer, such as `ql.HullWhite`, that reads the curve while the evaluation date
        moves.

        QuantLib tells curves of the move in no set order. So an input may be on either date, and may have
        moved without telling us yet. No cache is trusted, and the result serves only such observers
        (tests/curves/test_desk_engines.py).
        """
        if (solved := self._current.get("provisional")) is not None and solved[1].holds():
            return solved
        self._settled_on = None
        for state in self.with_those_beneath():
            next(state.forget())
        outer = PROVISIONAL.get()
        try:
            PROVISIONAL.set(True)  # inside the try, since Ctrl-C can arrive as soon as a call returns
            solved = self._current["provisional"] = self._solve_once()
        finally:
            PROVISIONAL.set(outer)
        self._current.pop("solved", None)
        return solved

    def _solve_once(self) -> tuple[F, Audit]:
        self._current["solved"], self._credit, self._has_looped = None, 0, False
        try:
            frozen = self.inputs.solve()
        except RepoError:
            if self._has_looped:  # C++ has hidden that cause
                raise RepoError(f"{self.name} {_LOOP}") from None
            raise
        return frozen, Audit(frozen.samples)


STATES: dict[int, "weakref.ref[LiveState[Frozen]]"] = {}
"""The state of each of our curves, keyed by the address of the C++ curve."""


def state_behind(link: ql.YieldTermStructure) -> LiveState[Any] | None:
    """The state behind what a handle's `currentLink()` gave, or None if that is not one of our curves."""
    reference = STATES.get(address_of(link))
    return None if reference is None else reference()
