"""The package's errors, and the ways to refuse bad input or warn of doubtful input."""

import contextlib
import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Protocol

from ._arrays import Mask

_INNER = (f"{__package__}.", "QuantLib.", "numpy.", "scipy.", "contextlib", "dataclasses", "functools")
"""Our modules, and those that can lie between a user's line and ours, as an engine's wrapper does."""
_PROXY = re.compile(r"<(?:[\w.<>]+\.)?(\w+); proxy of <Swig Object of type '[^']*' at 0x\w+> >")
_ADDRESS = re.compile(r" at 0x\w+(?=>)")

PROVISIONAL = ContextVar("ql_repoconvex_provisional", default=False)
"""Set while a curve is solved on inputs that may not all be on the new evaluation date yet. Nothing is
doubted then: the curve is solved again, and judged, when it is next read."""
_QUIET = ContextVar("ql_repoconvex_quiet", default=False)


def without_addresses(text: str) -> str:
    """Replace the C++ type and address by which QuantLib's objects show themselves with their class name."""
    return _ADDRESS.sub("", _PROXY.sub(r"<\1>", text)) if " at 0x" in text else text


class RepoError(ValueError):
    """Bad input. The message names the argument, its value and the remedy."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(without_addresses(arg) if isinstance(arg, str) else arg for arg in args))


class EmptyHandleError(RepoError):
    """A handle is not linked. That is allowed until a number is needed."""


class QuantLibError(RepoError, RuntimeError, TypeError):
    """QuantLib refused a call. It is also the kind of error that QuantLib itself would have raised."""


class CopyError(RepoError, TypeError):
    """An object cannot be copied or pickled.

    It is a `TypeError` too, since that is what Python raises then.
    """


class RepoWarning(UserWarning):
    """Input that is possible but doubtful. Every warning that the package gives is one of these."""


class Refuse(Protocol):
    """Rejects the trades for which `bad` holds, with the text `message`, or `message(*values)`, as the cause.

    Rules are written once against this: one trade raises, and a book notes the cause row by row.
    """

    def __call__(self, bad: Mask, message: str | Callable[..., str], *values: object) -> None: ...


def refuse_one(bad: Mask, message: str | Callable[..., str], *values: object) -> None:
    """The `Refuse` of a single trade."""
    if bad:
        raise RepoError(cause(message, *values))


def cause(message: str | Callable[..., str], *values: object) -> str:
    return without_addresses(message if isinstance(message, str) else message(*values))


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Doubt nothing, while the market is in a state that is ours and not the user's, such as a bump."""
    outer = _QUIET.get()
    try:
        _QUIET.set(True)  # inside the try, since Ctrl-C can arrive as soon as a call returns
        yield
    finally:
        _QUIET.set(outer)


def is_quiet() -> bool:
    return PROVISIONAL.get() or _QUIET.get()


def warn(message: str) -> None:
    """Warn at the user's line, however deep in the package the doubt arose."""
    if is_quiet():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(without_addresses(message), RepoWarning, stacklevel=level)


class Once:
    """A warning about a curve's set-up, which is given once and not again at every tick."""

    def __init__(self) -> None:
        self._is_given = False

    def warn(self, message: Callable[[], str]) -> bool:
        """Give the warning if it is due, and say whether it was."""
        if self._is_given or is_quiet():
            return False
        warn(message())
        self._is_given = True  # not reached if warnings are errors, so that every read then fails
        return True
