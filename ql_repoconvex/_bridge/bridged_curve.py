"""The QuantLib curve that a `LiveState` stands behind.

Ownership runs one way: C++ curve -> callback -> `LiveState`. Nothing points back strongly, since Python
cannot collect a cycle that runs through C++.
"""

import contextlib
import weakref
from collections.abc import Callable, Sequence
from typing import Any, Generic

import QuantLib as ql
from QuantLib import _QuantLib

from .._dates import RAW_DATES, DateLike, serial
from .._errors import EmptyHandleError, QuantLibError
from .clock import CLOCKS
from .notices import Handle, Keeper, Listener, addresses, call, follow, in_turn, ring
from .state import STATES, Asking, Cache, LiveState, S, Watch

# Python cannot observe the evaluation date itself, but a curve that moves with it passes the news on.
_EVALUATION_DATE = ql.FlatForward(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())
_KEEPER = Keeper()
_WRAPPED: dict[int, Handle] = {}
"""By the address of one of our curves, the handle that it wraps."""


def from_python(name: str) -> Callable[..., Any]:
    """An inherited method that takes every kind of date, and raises the cause that C++ would hide."""
    method = getattr(_QuantLib, f"YieldTermStructure_{name}")

    def read(self: "BridgedCurve[Any]", *args: Any) -> Any:
        state = self._state
        given = [RAW_DATES[serial("date", a)] if isinstance(a, DateLike) else a for a in args]
        outer, asking = state.asking, Asking([], bool(args) and args[-1] is True)
        try:
            state.asking = asking
            state.shape()
            return method(self.this, *given)
        except (RuntimeError, TypeError) as error:
            if asking.failures:
                raise asking.failures.pop() from None
            raise QuantLibError(f"{state.name}.{name}: {error}") from None
        finally:
            state.asking = outer

    read.__name__, read.__doc__ = name, getattr(ql.YieldTermStructure, name).__doc__
    return read


class BridgedCurve(ql.CompositeZeroYieldStructure, Generic[S]):
    """The curve of `source` times exp(-A(t)), where `build` gives A and must not hold this curve.

    The first of `watches` also covers `source`. A new evaluation date clears the caches of them all, and
    `refresh` clears `plans` too.

    With `unwrap`, if the source is one of our curves, A is relative to the curve that it wraps. That costs
    C++ one callback where it would cost two.
    """

    def __init__(
        self,
        source: Handle,
        build: Callable[[], S],
        watches: Sequence[Watch],
        plans: Sequence[Cache] = (),
        unwrap: bool = False,
    ) -> None:
        _KEEPER.sweep()
        caches = [cache for watch in watches for cache in watch.caches]
        first = Watch([source, *watches[0].sources], watches[0].caches)
        watches = [first, *watches[1:], Watch([_EVALUATION_DATE], caches)]
        self._state: LiveState[S] = LiveState(type(self).__name__, build, caches, plans)
        state = self._state
        with contextlib.suppress(EmptyHandleError):
            state.shape()

        wrapped, clock = (
            ql.RelinkableYieldTermStructureHandle(),
            ql.RelinkableYieldTermStructureHandle(CLOCKS[-1]),
        )
        relink = follow(wrapped, source, _WRAPPED if unwrap else None)
        next(relink)
        callback = state.zero_rate
        super().__init__(wrapped, clock, callback)

        notify = ring(clock)
        state.announce = in_turn(relink, notify)
        state.sources = [each for watch in watches for each in watch.sources]
        listeners = [
            Listener(watch.sources, state.forget(watch.caches), notify if i else state.announce)
            for i, watch in enumerate(watches)
            if watch.sources
        ]
        # Only C++ holds the callback, so it dies at the very moment that the address is freed.
        address = _address(Handle(self).currentLink())
        on_death = in_turn(call(STATES.pop, address, None), call(_WRAPPED.pop, address, None), state.forget())
        _KEEPER.keep(callback, listeners, on_death)
        STATES[address], _WRAPPED[address] = weakref.ref(state), wrapped

    def refresh(self) -> None:
        """Forget all that is cached, here and in our curves beneath, and notify whatever uses them.

        It is for changes of which QuantLib sends no notice, such as a new holiday.
        """
        _refresh(self._state, [])

    zeroRate = from_python("zeroRate")
    forwardRate = from_python("forwardRate")


def _refresh(state: LiveState[Any], seen: list[LiveState[Any]]) -> None:
    seen.append(state)
    for source in state.sources:
        beneath = (
            live_state(source.currentLink())
            if isinstance(source, ql.YieldTermStructureHandle) and source
            else None
        )
        if beneath is not None and beneath not in seen:
            _refresh(beneath, seen)
    state.notify()


def live_state(curve: ql.YieldTermStructure) -> LiveState[Any] | None:
    """The state of one of our curves, even if it came back from a handle as a bare QuantLib curve."""
    if isinstance(curve, BridgedCurve):
        return curve._state
    reference = STATES.get(_address(curve)) if type(curve) is ql.YieldTermStructure else None
    return None if reference is None else reference()


def _address(link: ql.YieldTermStructure) -> int:
    return next(addresses(iter([link])))
