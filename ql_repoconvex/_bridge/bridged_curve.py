"""The QuantLib curve that a `LiveState` stands behind.

Ownership runs one way: C++ curve -> callback -> `LiveState`. Nothing points back strongly, since Python
cannot collect a cycle that runs through C++
(test_ten_thousand_dropped_curves_keep_under_8_mb_without_the_collector).
"""

import contextlib
import weakref
from typing import Any, Generic

import QuantLib as ql
from QuantLib import _QuantLib

from .._dates import DateLike, raw_date, serial
from .._errors import EmptyHandleError, QuantLibError
from .calls import call_from_python
from .clock import CLOCKS
from .inputs import F, Frozen, Inputs, Watch
from .listeners import KEEPER, Listener
from .notices import Handle, Step, address_of, call, follow, in_turn, ring
from .state import STATES, LiveState, PythonRead, state_behind

# Python cannot observe the evaluation date itself, but a curve that moves with it passes the news on.
_EVALUATION_DATE = ql.FlatForward(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())
_WRAPPED: dict[int, Handle] = {}
"""The handle that each of our curves wraps, keyed by the address of the C++ curve."""


class BridgedCurve(ql.CompositeZeroYieldStructure, Generic[F]):
    """A QuantLib curve with the discount factor P(t) exp(-A(t)).

    The `inputs` wrap P, and their solve gives A.
    """

    @call_from_python
    def __init__(self, inputs: Inputs[F]) -> None:
        KEEPER.sweep()
        self._state = state = LiveState(type(self).__name__, inputs, _all_watches(inputs))
        with contextlib.suppress(EmptyHandleError):  # a handle may be linked later
            state.frozen()

        wrapped = ql.RelinkableYieldTermStructureHandle()
        clock = ql.RelinkableYieldTermStructureHandle(CLOCKS[-1])
        relink = follow(wrapped, inputs.wrapped, _WRAPPED if inputs.unwrap else None)
        next(relink)
        callback = state.zero_rate
        super().__init__(wrapped, clock, callback)

        notify = ring(clock)
        state.announce = in_turn(relink, notify)
        # Only C++ holds the callback, so it dies at the very moment that the address is freed.
        address = address_of(Handle(self).currentLink())
        on_death = in_turn(call(STATES.pop, address, None), call(_WRAPPED.pop, address, None), state.forget())
        KEEPER.keep(callback, _listeners(state, notify), on_death)
        STATES[address], _WRAPPED[address] = weakref.ref(state), wrapped

    def refresh(self) -> None:
        """Make this curve, and any of ours that it is built on, read its inputs again and notify its
        instruments.

        Call it after a change of which QuantLib sends no notice, such as a new holiday. If one of our curves
        lies behind one of QuantLib's wrappers, it cannot be seen from here, so refresh that curve too.
        """
        for state in self._state.with_those_beneath():
            state.inputs.refresh()
            state.notify()

    @call_from_python
    def _read(self, name: str, calls: list[tuple[object, ...]], extrapolate: bool) -> list[Any]:
        """Call one of QuantLib's own methods on each set of arguments, which may hold any kind of date.

        If the curve fails, this raises the real cause, which C++ would hide.
        """
        method, state = getattr(_QuantLib, f"YieldTermStructure_{name}"), self._state
        outer, read = state.python_read, PythonRead([], extrapolate)
        try:
            state.python_read = read
            state.frozen()
            return [method(self.this, *map(_for_quantlib, arguments)) for arguments in calls]
        except (RuntimeError, TypeError) as error:
            if read.failures:
                raise read.failures.pop() from None
            raise QuantLibError(f"{state.name}.{name}: {error}") from None
        finally:
            state.python_read = outer


def _for_quantlib(argument: object) -> object:
    return raw_date(serial("date", argument)) if isinstance(argument, DateLike) else argument


def _all_watches(inputs: Inputs[Frozen]) -> list[Watch]:
    first, *others = watches = inputs.watches()
    every_cache = [cache for watch in watches for cache in watch.caches]
    others = [watch for watch in others if watch.sources]
    return [
        Watch([inputs.wrapped, *first.sources], first.caches),
        *others,
        Watch([_EVALUATION_DATE], every_cache),
    ]


def _listeners(state: LiveState[Frozen], notify: Step) -> list[Listener]:
    """A listener for each watch. Only the first observes the wrapped handle, so only it follows a relink."""
    first, *others = state.watches
    listeners = [Listener(first.sources, state.forget(first.caches), state.announce)]
    return listeners + [Listener(watch.sources, state.forget(watch.caches), notify) for watch in others]


def live_state(curve: ql.YieldTermStructure) -> LiveState[Any] | None:
    """The state of one of our curves, even if it came back from a handle as a bare QuantLib curve."""
    if isinstance(curve, BridgedCurve):
        return curve._state
    return state_behind(curve) if type(curve) is ql.YieldTermStructure else None
