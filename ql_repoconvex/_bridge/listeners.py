"""The observers of a curve's inputs, and how long they live. `notices` says why they are made of steps."""

import ctypes
import operator
import sys
import weakref
from collections.abc import Iterable
from functools import partial
from itertools import repeat

import QuantLib as ql

from .notices import Step, call, in_turn, when

_clear_error = ctypes.PYFUNCTYPE(None)(("PyErr_Clear", ctypes.pythonapi))
raise_pending_error = ctypes.PYFUNCTYPE(None)(("PyErr_Occurred", ctypes.pythonapi))

# Each call in progress, of any listener, holds this token once more. So one reference count tells whether any
# is running, however many curves there are.
_ANY_TOKEN = object()
_ANY_TOKENS, _ANY_DEPTH = repeat(_ANY_TOKEN), call(sys.getrefcount, _ANY_TOKEN)
_IDLE_DEPTH = next(_ANY_DEPTH)


def is_notifying() -> bool:
    """Whether any listener is running, so that news of a change is still on its way round."""
    return next(_ANY_DEPTH) > _IDLE_DEPTH


class Listener:
    """An observer of `sources`. With `depth` the number of its calls in progress, each notice does:

        PyErr_Clear()
        next(forget)
        frames[depth] = id(sys._getframe())
        if frames[depth] != frames.get(depth - 1):
            next(announce)

    The step `is_idle` is `depth == 0`.
    """

    def __init__(self, sources: Iterable[ql.Observable], forget: Step, announce: Step) -> None:
        # Each call in progress holds the token once more, so its reference count gives the depth.
        self._token = object()
        tokens, self._depth = repeat(self._token), call(sys.getrefcount, self._token)
        idle_depth = next(self._depth)
        # A curve that feeds itself would notify for ever. Unlike a user's observer that sets a quote, it
        # comes round again with no new Python frame (test_a_curve_that_feeds_itself_is_refused).
        frames: dict[int, int] = {}
        frame = map(id, call(sys._getframe))
        outer = map(frames.get, map(operator.sub, self._depth, repeat(1)))
        is_news = map(operator.ne, frame, outer)
        note_frame = map(frames.__setitem__, self._depth, frame)
        # The bindings replace a pending error with their own when the notification ends, so none is lost.
        steps = in_turn(call(_clear_error), forget, note_frame, when(is_news, announce))
        holding_both = map(operator.is_, _ANY_TOKENS, map(operator.is_, tokens, steps))
        self._observer = ql.Observer(holding_both.__next__)
        for source in sources:
            self._observer.registerWith(source)
        self.is_idle: Step = map(operator.le, self._depth, repeat(idle_depth))


class Keeper:
    """Owns every listener, since deleting one while C++ is calling it would crash the process.

    A curve's listeners die with it, or they would slow every tick (test_dead_curves_stop_listening). But it
    can die in a garbage collection inside one of them, and those wait until a later curve is made
    (test_the_collector_may_free_curves_in_the_middle_of_a_tick).
    """

    def __init__(self) -> None:
        self._kept: dict[object, tuple[weakref.ref[object], list[Listener]]] = {}
        self._waiting: dict[object, Step] = {}

    def keep(self, owner: object, listeners: list[Listener], on_death: Step) -> None:
        """Keep the listeners until `owner` dies, and then do:

        next(on_death)
        waiting[key] = drop
        next(drop)  # if all(listener.is_idle ...): del waiting[key], kept[key]
        """
        key, are_idle = object(), map(all, in_turn(*(listener.is_idle for listener in listeners)))
        popped = call(self._waiting.pop, key, None), call(self._kept.pop, key, None)
        drop = when(are_idle, in_turn(*(map(type, step) for step in popped)))  # a step keeps its last result
        last_step = in_turn(on_death, call(self._waiting.__setitem__, key, drop), drop)
        self._kept[key] = weakref.ref(owner, partial(next, last_step)), listeners

    def sweep(self) -> None:
        for drop in self._waiting.copy().values():  # another thread may be sweeping too
            next(drop)


KEEPER = Keeper()
