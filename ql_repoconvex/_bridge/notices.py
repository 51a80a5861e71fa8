"""What happens when an input changes, built so that no line of Python runs.

A Python function cannot be trusted as an observer. It fails on entry if a user's observer has left an error
pending, and Ctrl-C can stop it half way; either leaves a curve stale for good. So each *step* here is an
endless iterator made of C functions alone, and taking its next item does the work once
(test_an_observer_that_raises_leaves_no_curve_stale, test_ctrl_c_at_any_moment).

Read `map(f, a, b)` as the step `f(next(a), next(b))`, and `repeat(x)` as the constant x. Each docstring gives
the plain Python that its step stands for.
"""

import ctypes
import operator
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, repeat, starmap
from typing import Any, TypeAlias

import QuantLib as ql
from QuantLib import _QuantLib

from .clock import CLOCKS

Step: TypeAlias = Iterator[Any]
Handle: TypeAlias = ql.YieldTermStructureHandle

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
    """The step `tuple(next(step) for step in steps)`, which takes them in order."""
    return zip(*steps, strict=False)


def when(condition: Step, step: Step) -> Step:
    """The step `if next(condition): next(step)`."""
    return map(next, map((repeat(None), step).__getitem__, condition))


def ring(clock: Handle) -> Step:
    """The step `clock.linkTo(the other of CLOCKS)`, which notifies whatever uses the curve on that clock.

    The clock starts out linked to the last of them.
    """
    return map(_link_to, repeat(clock.this), cycle([twin.this for twin in CLOCKS]))


def addresses(links: Step) -> Step:
    """The step `c_size_t.from_address(int(next(links).this)).value`.

    That is where the C++ curve behind a `currentLink()` lives. Something else must keep each link alive.
    The bindings offer no other test that two proxies are the same curve. `this` is the address of a shared
    pointer, whose first word is the address of its object. Without it, `price_repo` could not take a handle
    (test_a_handle_gives_back_our_curve_but_a_wrapper_around_it_does_not).
    """
    pointers = map(int, map(operator.attrgetter("this"), links))
    return map(operator.attrgetter("value"), map(ctypes.c_size_t.from_address, pointers))


def address_of(link: ql.YieldTermStructure) -> int:
    return next(addresses(iter([link])))


def follow(own: Handle, source: Handle, beneath: dict[int, Handle] | None) -> Step:
    """Link `own` to the curve of `source`, or else of the handle that `beneath` has for that curve:

        if source:
            held = source if beneath is None else beneath.get(address_of(source.currentLink()), source)
            if held:
                own.linkTo(held.currentLink())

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
