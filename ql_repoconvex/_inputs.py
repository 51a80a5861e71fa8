"""Numbers, quotes and curves as users pass them."""

import contextlib
import importlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from types import UnionType
from typing import Any, TypeAlias

import numpy as np
import QuantLib as ql
from QuantLib import _QuantLib

from ._arrays import Array, Mask, Reals, T, absolute
from ._errors import EmptyHandleError, RepoError, warn
from ._zones import local_times

_PLAIN_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")


class Derived:
    """A live number of our own, worked out from `sources` whenever it is read."""

    sources: list[ql.Observable]

    def value(self) -> float:
        raise NotImplementedError

    def __float__(self) -> float:
        return self.value()


Number: TypeAlias = float | ql.Quote | ql.QuoteHandle | Derived
Curve: TypeAlias = ql.YieldTermStructure | ql.YieldTermStructureHandle
LIVE = (ql.Quote, ql.QuoteHandle, Derived)


@dataclass(frozen=True)
class Range:
    """The finite values that one kind of number may take.

    One that is larger in size than `doubt` gets a warning.
    """

    remedy: str
    low: float = -math.inf
    high: float = math.inf
    doubt: float = math.inf
    is_checked: bool = False
    """Whether a plain number has been through `check`, and so has had its warning already."""

    @cached_property
    def checked(self) -> "Range":
        return replace(self, is_checked=True)

    @cached_property
    def undoubted(self) -> "Range":
        return replace(self, doubt=math.inf)

    def accepts(self, value: Reals) -> Mask:
        return (self.low <= value) & (value <= self.high) & (absolute(value) < math.inf)

    def refusal(self, name: str, value: float) -> str:
        return f"{name} is {value}: {self.remedy}"

    def may_doubt(self, source: object) -> bool:
        return not self.is_checked or isinstance(source, LIVE)

    def warn(self, name: str, value: float) -> None:
        warn(f"{name} is {value}, which looks like per cent: give a decimal, so 0.01 for 1%")

    def read(self, name: str, source: Number) -> float:
        """The current value of a number or quote."""
        value = source if type(source) is float else _current_value(name, source)
        if self.low < value < self.high and -self.doubt < value < self.doubt:  # the usual case, quickly
            return value
        if not self.accepts(value):
            raise RepoError(self.refusal(name, value))
        if abs(value) > self.doubt and self.may_doubt(source):
            self.warn(name, value)
        return value

    def check(self, name: str, source: Number) -> None:
        """Refuse a bad number now, but let a handle be linked later. A quote is doubted when it is read."""
        with contextlib.suppress(EmptyHandleError):
            (self.undoubted if isinstance(source, LIVE) else self).read(name, source)


RATE = Range("give a finite decimal, so 0.01 for 1%", doubt=1.0)
SPREAD = Range("give a finite decimal, so 0.0005 for 5 bp", doubt=0.02)
VOLATILITY = Range("give a finite volatility of zero or more, so 0.01 for 100 bp a year", low=0.0, doubt=0.2)
REVERSION = Range("give a finite speed of zero or more, per year", low=0.0)
CORRELATION = Range("give a correlation in [-1, 1]", low=-1.0, high=1.0)
FINITE = Range("give a finite number")
POSITIVE = Range("give a finite number above zero", low=math.ulp(0.0))


def plain_number(value: object) -> float | None:
    """The value as a float, or None if it is not a number.

    True, False and numpy's time spans do not count.
    """
    if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
        return None
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf
    except ValueError:  # a signalling NaN
        return math.nan


def from_text(cell: object) -> Any:
    """Read a plain number back from text.

    One bad cell makes a table library keep its whole column as text.
    """
    return float(cell) if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell) else cell


def is_empty(cell: object) -> bool:
    """Whether a cell is blank text, or any table library's mark for a missing value."""
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    if isinstance(cell, np.datetime64):
        return bool(np.isnat(cell))
    return not cell.strip() if isinstance(cell, str) else type(cell).__name__ in ("NAType", "NaTType")


def _current_value(name: str, source: Any) -> float:
    if type(source) is ql.SimpleQuote and _QuantLib.Quote_isValid(source.this):
        return _QuantLib.Quote_value(source.this)  # a third of the cost, on every tick
    if isinstance(source, ql.QuoteHandle) and not source:
        raise EmptyHandleError(f"{name} is an empty handle: link it to a quote")
    if not isinstance(source, LIVE):
        if (number := plain_number(source)) is not None:
            return number
        raise RepoError(f"{name} is {source!r}: give a number, a ql.Quote or a ql.QuoteHandle")
    try:
        return source.value()
    except RuntimeError as error:
        raise RepoError(f"{name} is a quote with no value ({error}): set its value") from None


def live_sources(numbers: Iterable[Number | None]) -> list[ql.Observable]:
    """The QuantLib objects that must be observed in order to follow these numbers."""
    sources = []
    for number in numbers:
        if isinstance(number, LIVE):
            sources += number.sources if isinstance(number, Derived) else [number]
    return sources


def curve_handle(name: str, curve: Curve) -> ql.YieldTermStructureHandle:
    if isinstance(curve, ql.YieldTermStructureHandle):
        return curve
    require_type(name, curve, ql.YieldTermStructure, "a ql.YieldTermStructure or a handle to one")
    return ql.YieldTermStructureHandle(curve)


def linked_curve(name: str, curve: Curve) -> ql.YieldTermStructure:
    """The curve itself, or the one that a handle points to now."""
    if isinstance(curve, ql.YieldTermStructure):
        return curve
    if not curve_handle(name, curve):
        raise EmptyHandleError(f"{name} is an empty handle: link it to a curve")
    return curve.currentLink()


def require_type(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    if not isinstance(value, kind):
        raise _wrong_type(name, value, wanted)


def _wrong_type(name: str, value: object, wanted: str) -> RepoError:
    shown = f"a {type(value).__name__}" if hasattr(value, "thisown") else repr(value)
    return RepoError(f"{name} is {shown}: give {wanted}")


def require_collection(name: str, value: object, wanted: str) -> None:
    if not np.iterable(value):  # an array with no dimensions is an `Iterable`, and yet raises
        raise _wrong_type(name, value, wanted)


def listed(name: str, items: Iterable[T], wanted: str) -> list[T]:
    """A private copy of a collection that must not be empty."""
    require_collection(name, items, f"a list of {wanted}")
    copy = list(items)
    if not copy:
        raise RepoError(f"{name} is empty: give one or more {wanted}")
    return copy


def flag(name: str, value: object) -> bool:
    """Read an argument that is a yes or no. Python's own test would read the text "false" as a yes."""
    if not (isinstance(value, bool | np.bool_) or plain_number(value) in (0.0, 1.0)):
        raise RepoError(f"{name} is {value!r}: give True or False")
    return bool(value)


def without_dictionary(column: Any) -> Any:
    """Decode a pyarrow dictionary column, in which numpy would give a blank the value of some other row."""
    if hasattr(getattr(getattr(column, "dtype", None), "pyarrow_dtype", None), "index_type"):  # inside pandas
        column = importlib.import_module("pyarrow").array(column)
    kind = getattr(column, "type", None)
    return column.cast(kind.value_type) if kind is not None and hasattr(kind, "index_type") else column


def column_labels(table: Any) -> list[Any]:
    """The names of the columns of a pandas, polars or pyarrow table. Anything else has none."""
    return list(getattr(table, "column_names", getattr(table, "columns", ())))


def plain_array(column: Any) -> Array:
    """A column from any table library, as an array.

    A timestamp with a zone keeps its local time, and not UTC.
    """
    if hasattr(getattr(column, "type", None), "run_end_type"):  # which would hide a zone
        column = importlib.import_module("pyarrow.compute").run_end_decode(column)
    column = without_dictionary(column)
    kind: Any = getattr(column, "dtype", getattr(column, "type", None))
    if getattr(kind, "time_zone", None):  # polars
        column = column.dt.replace_time_zone(None)
    elif getattr(kind, "tz", None):
        if hasattr(column, "dtype"):  # pandas
            column = getattr(column, "dt", column).tz_localize(None)
        else:
            column = local_times(column)
    return np.asarray(column)
