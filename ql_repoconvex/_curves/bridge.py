"""How a curve written in Python reaches QuantLib's C++.

C++ never sees a Python override. It does call the function of a `ql.CompositeZeroYieldStructure`, with the
zero rates of two curves but not the time. So the first curve is the user's, the second is a clock whose
zero rate tells the time, and the function adds A(t) / t to make the discount factor P(t) exp(-A(t)).

Ownership runs one way: C++ curve -> callback -> `LiveState` -> observers. Nothing points back strongly,
since Python cannot collect a cycle that runs through C++.
"""

import contextlib
import ctypes
import logging
import math
import weakref
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import QuantLib as ql

from .._dates import DateLike, serial
from .._errors import EmptyHandleError, RepoError
from .retirement import RETIREMENT

_LOG = logging.getLogger("ql_repoconvex")
_CACHE_SIZE = 1 << 15
_CLOCK_SCALE = 256.0  # an exact division that keeps exp(-t * t / scale) from underflowing
_CLOCK_YEARS = (ql.Date.maxDate() - ql.Date.minDate()) / 365.0
_SHORTEST_TIME = 1e-6  # below this the clock reads only rounding, and A(t) / t has reached its limit


def _clock() -> ql.YieldTermStructure:
    dates = [ql.Date.minDate(), ql.Date.maxDate()]
    clock = ql.ZeroCurve(dates, [0.0, _CLOCK_YEARS / _CLOCK_SCALE], ql.Actual365Fixed())
    clock.enableExtrapolation()
    return clock


def _clock_time(reading: float) -> float:
    time = reading * _CLOCK_SCALE
    if time > _CLOCK_YEARS:  # past its last node the clock has a flat forward rate
        return _CLOCK_YEARS**2 / (2.0 * _CLOCK_YEARS - time)
    return max(time, _SHORTEST_TIME)


_CLOCKS = (_clock(), _clock())
# Python cannot observe the evaluation date itself, but a curve that moves with it passes the news on.
_EVALUATION_DATE = ql.FlatForward(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())


class Shape(Protocol):
    """A curve frozen at the current market."""

    def exponent(self, t: float) -> float:
        """A(t), with t in years on the wrapped curve's time axis."""


class LiveState:
    """Builds a curve's shape when it is needed, and drops it when an input changes."""

    def __init__(self, name: str, wrapped: ql.YieldTermStructureHandle, build: Callable[[], Shape]) -> None:
        self.name, self.wrapped = name, wrapped
        self.clock = ql.RelinkableYieldTermStructureHandle(_CLOCKS[0])
        self.failures: list[Exception] | None = None
        """Collects the callback's error while a call from Python is waiting to raise it."""
        self.build: Any = build
        self._shape: Shape | None = None
        self._building = self._announcing = False
        self._spreads: dict[float, float] = {}
        self._observers: list[ql.Observer] = []
        self._twin = 0
        self._retirement = RETIREMENT  # `__del__` can outlive the module's names
        RETIREMENT.release()

    def __del__(self) -> None:
        self._retirement.retire(self._observers)

    def watch(self, sources: Iterable[Any], first: Callable[[], None] | None = None) -> None:
        """Start afresh whenever a source changes, after calling `first`, which must not hold this state."""
        reference = weakref.ref(self)

        def changed() -> None:
            RETIREMENT.hazards += 1
            try:
                if (state := reference()) is not None:
                    state._reset(first)
                del state  # if that was the last reference, `__del__` must still see this notification
            finally:
                RETIREMENT.hazards -= 1

        observer = ql.Observer(changed)
        for source in sources:
            observer.registerWith(source)
        self._observers.append(observer)

    def shape(self) -> Any:
        """The current shape. A failure is not remembered, so the curve recovers when its inputs do."""
        if self._shape is None:
            if self._building:
                raise RepoError(f"{self.name} is one of its own inputs: link that handle to another curve")
            self._building = True
            try:
                self._shape = self.build()
            finally:
                self._building = False
        return self._shape

    def zero_rate(self, wrapped_rate: float, reading: float) -> float:
        """The function that C++ calls."""
        try:
            return wrapped_rate + self._spreads[reading]
        except KeyError:
            pass
        return wrapped_rate + self._new_spread(reading)

    def _new_spread(self, reading: float) -> float:
        time = _clock_time(reading)
        try:
            spread = self.shape().exponent(time) / time
            if not math.isfinite(spread):
                raise RepoError(f"{self.name} has no finite value at {time:.4f} years: check its inputs")
        except Exception as error:  # C++ will replace it with "failed to call Python function"
            if self.failures is None:
                _LOG.error("%s cannot be evaluated: %s", self.name, error)
            else:
                self.failures.append(error)
            raise
        if len(self._spreads) >= _CACHE_SIZE:
            self._spreads.clear()
        self._spreads[reading] = spread
        return spread

    def _reset(self, first: Callable[[], None] | None) -> None:
        self._shape = None
        self._spreads.clear()
        if first is not None:
            first()
        if self._announcing:  # a curve that feeds itself would notify for ever
            return
        self._announcing = True
        try:
            self._twin ^= 1
            self.clock.linkTo(_CLOCKS[self._twin])  # makes C++ notify whatever uses the curve
        finally:
            self._announcing = False


def _from_python(method: Callable[..., Any]) -> Callable[..., Any]:
    """An inherited method that takes every kind of date, and raises the cause that C++ would hide."""

    def call(self: "BridgedCurve", *args: Any) -> Any:
        state = self._state
        state.shape()
        outer, state.failures = state.failures, []
        try:
            return method(self, *(ql.Date(serial("date", a)) if isinstance(a, DateLike) else a for a in args))
        except RuntimeError:
            if state.failures:
                raise state.failures.pop() from None
            raise
        finally:
            state.failures = outer

    call.__name__, call.__doc__ = method.__name__, method.__doc__
    return call


class BridgedCurve(ql.CompositeZeroYieldStructure):
    """`wrapped` times exp(-A(t)), where `build` gives A and must not hold this curve.

    A is built again after a change in `wrapped`, in `inputs` or in the evaluation date. `first` is called
    before that is announced.
    """

    def __init__(
        self,
        wrapped: ql.YieldTermStructureHandle,
        build: Callable[[], Shape],
        inputs: Iterable[Any],
        first: Callable[[], None] | None = None,
    ) -> None:
        self._state = state = LiveState(type(self).__name__, wrapped, build)
        with contextlib.suppress(EmptyHandleError):
            state.shape()
        callback = state.zero_rate
        super().__init__(wrapped, state.clock, callback)
        state.watch([wrapped, _EVALUATION_DATE, *inputs], first)
        _CALLBACKS[_address(ql.YieldTermStructureHandle(self).currentLink())] = callback

    discount = _from_python(ql.YieldTermStructure.discount)
    zeroRate = _from_python(ql.YieldTermStructure.zeroRate)
    forwardRate = _from_python(ql.YieldTermStructure.forwardRate)


# Only C++ holds each bound method, so its entry goes at the very moment that the address is freed.
_CALLBACKS: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def live_state(curve: ql.YieldTermStructure) -> LiveState | None:
    """The state of one of our curves, even if it came back from a handle as a bare QuantLib curve."""
    if isinstance(curve, BridgedCurve):
        return curve._state
    callback = _CALLBACKS.get(_address(curve)) if type(curve) is ql.YieldTermStructure else None
    return None if callback is None else callback.__self__


class Beneath:
    """A handle to the curve that `source` wraps if that is one of ours, and otherwise to `source`'s own.

    Wrapping it costs C++ one callback where wrapping `source` would cost two.
    """

    def __init__(self, source: ql.YieldTermStructureHandle) -> None:
        self._source, self.handle = source, ql.RelinkableYieldTermStructureHandle()
        self.follow()

    def follow(self) -> None:
        """Call this whenever `source` may have been relinked."""
        state = live_state(self._source.currentLink()) if self._source else None
        if target := (self._source if state is None else state.wrapped):
            self.handle.linkTo(target.currentLink())


def _address(link: ql.YieldTermStructure) -> int:
    """Where the C++ curve behind a handle's `currentLink()` lives.

    The bindings offer no other test that two proxies are the same curve. `this` is the address of a shared
    pointer, whose first word is the address of its object.
    """
    return ctypes.c_size_t.from_address(int(link.this)).value
