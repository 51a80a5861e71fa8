"""What happens when an input changes, built so that no line of Python runs.

A Python function cannot be trusted as an observer. It fails on entry if a user's observer has left an error
pending, and Ctrl-C can stop it half way; either leaves a curve stale for good. So each *step* here is an
endless iterator made of C functions alone, and taking its next item does the work once
(test_an_observer_that_raises_leaves_no_curve_stale, test_ctrl_c_at_any_moment).
"""

import ctypes
import operator
import sys
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import cycle, repeat, starmap
from typing import Any, TypeAlias

import QuantLib as ql
from QuantLib import _QuantLib

from .clock import CLOCKS

Step: TypeAlias = Iterator[Any]
Handle: TypeAlias = ql.YieldTermStructureHandle

_clear_error = ctypes.PYFUNCTYPE(None)(("PyErr_Clear", ctypes.pythonapi))
raise_pending_error = ctypes.PYFUNCTYPE(None)(("PyErr_Occurred", ctypes.pythonapi))
_is_linked = _QuantLib.YieldTermStructureHandle___bool__
_current_link = _QuantLib.YieldTermStructureHandle_currentLink
_link_to = _QuantLib.RelinkableYieldTermStructureHandle_linkTo
# Later bindings can link without observing, so that C++ announces a change only after the caches are clear
# (test_an_observer_never_sees_a_mix_of_old_and_new).
_QUIETLY = (
    [repeat(False)]
    if "registerAsObserver" in (ql.RelinkableYieldTermStructureHandle.linkTo.__doc__ or "")
    else []
)


def call(function: Callable[..., object], *arguments: object) -> Step:
    """The step `function(*arguments)`."""
    return starmap(function, repeat(arguments))


def in_turn(*steps: Step) -> Step:
    """The step that takes each of these, in order."""
    return zip(*steps, strict=False)


def when(condition: Step, step: Step) -> Step:
    """The step `if condition: step`."""
    return map(next, map((repeat(None), step).__getitem__, condition))


def ring(clock: Handle) -> Step:
    """Notify whatever uses the curve on this clock, which starts out linked to the last of `CLOCKS`."""
    return map(_link_to, repeat(clock.this), cycle([twin.this for twin in CLOCKS]))


def addresses(links: Step) -> Step:
    """Where the C++ curve behind each `currentLink()` lives. Something else must keep each link alive.

    The bindings offer no other test that two proxies are the same curve. `this` is the address of a shared
    pointer, whose first word is the address of its object. Without it, `price_repo` could not take a handle
    (test_a_handle_gives_back_our_curve_but_a_wrapper_around_it_does_not).
    """
    pointers = map(int, map(operator.attrgetter("this"), links))
    return map(operator.attrgetter("value"), map(ctypes.c_size_t.from_address, pointers))


def follow(own: Handle, source: Handle, beneath: dict[int, Handle] | None) -> Step:
    """Link `own` to the curve of `source`, or else of the handle that `beneath` has for that curve.

    Without it, our curve would stay on the old link
    (test_a_collateral_curve_follows_its_liquidity_and_a_relink_to_another_bond_curve).
    """
    slot = [source]
    held, hold = call(slot.__getitem__, 0), partial(slot.__setitem__, 0)
    link = when(map(_is_linked, held), map(_link_to, repeat(own.this), map(_current_link, held), *_QUIETLY))
    if beneath is None:
        return link
    hold_link = map(hold, call(_current_link, source.this))
    hold_handle = map(hold, map(beneath.get, addresses(held), repeat(source)))
    return when(call(_is_linked, source.this), in_turn(hold_link, hold_handle, link))


class Listener:
    """An observer of `sources` that takes the step `forget`, then the step `announce`."""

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
        self._observer = ql.Observer(map(operator.is_, tokens, steps).__next__)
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
        key, are_idle = object(), map(all, in_turn(*(listener.is_idle for listener in listeners)))
        popped = call(self._waiting.pop, key, None), call(self._kept.pop, key, None)
        drop = when(are_idle, in_turn(*(map(type, step) for step in popped)))  # a step keeps its last result
        last_step = in_turn(on_death, call(self._waiting.__setitem__, key, drop), drop)
        self._kept[key] = weakref.ref(owner, partial(next, last_step)), listeners

    def sweep(self) -> None:
        for drop in self._waiting.copy().values():  # another thread may be sweeping too
            next(drop)
