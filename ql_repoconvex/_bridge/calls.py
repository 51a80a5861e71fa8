"""Calls from Python, whose results must not rest on anything remembered of an input curve.

An input can move with no notice, as one behind a `ql.MultiCurve`'s internal handle does. So in each call,
every curve of ours that is read checks all that its solve read, and reads the rest afresh. That holds even
if C++ reads it, for an index or a wrapper (test_a_call_from_python_sees_every_silent_move). A choice of
collateral, which rests on every day of its inputs, checks a sample instead.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_CALL: ContextVar[object | None] = ContextVar("ql_repoconvex_call", default=None)
current_call = _CALL.get
"""Gives an object that identifies the call from Python that is under way, or None if there is none."""


def call_from_python(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a function that users call, and that reads a curve."""

    @functools.wraps(function)
    def marked(*arguments: P.args, **keywords: P.kwargs) -> R:
        outer = _CALL.get()
        try:
            _CALL.set(object())  # inside the try, since Ctrl-C can arrive as soon as a call returns
            return function(*arguments, **keywords)
        finally:
            _CALL.set(outer)

    return marked
