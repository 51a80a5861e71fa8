"""Types and helpers that let one formula serve a plain number and an array.

numpy costs about a microsecond a call even on one element, so single trades and curve callbacks pass
plain numbers through the same code that books pass arrays through.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any, NewType, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""A column of cells of any type."""
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

# Each of these is one value, or an array whose last axis runs over trades.
Reals: TypeAlias = float | Floats
Years: TypeAlias = float | Floats
Serials: TypeAlias = int | Ints
"""Dates, as QuantLib's serial numbers."""
Positions: TypeAlias = int | Ints
Mask: TypeAlias = bool | np.bool_ | Bools

Time = NewType("Time", float)
"""One time, in years from a curve's reference date.

It has its own type so that mypy refuses a date for it.
"""
Rows: TypeAlias = Ints | slice | None
"""Some of a book's rows, or None for all."""

T = TypeVar("T")


def where(condition: Mask, yes: T, no: T) -> T:
    if isinstance(condition, np.ndarray):
        return cast(T, np.where(condition, cast(Reals, yes), cast(Reals, no)))
    return yes if condition else no


def not_(condition: Mask) -> Mask:
    """The opposite of a condition.

    Python's own operators will not do: `~True` is -2, and `not` refuses an array.
    """
    return ~condition if isinstance(condition, np.ndarray) else not condition


def any_of(condition: Mask) -> bool:
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def is_given(value: Reals) -> Mask:
    """Whether a number was given. Inside the package, NaN stands for one that was not."""
    return value == value


def is_missing(value: Reals) -> Mask:
    return value != value


def absolute(values: Reals) -> Reals:
    """`abs`, whose result mypy cannot type for a number or an array."""
    return cast(Reals, abs(values))


def maximum(a: Reals, b: Reals) -> Reals:
    return np.maximum(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else max(a, b)


def minimum(a: Reals, b: Reals) -> Reals:
    return np.minimum(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else min(a, b)


# The same two for dates and positions, so that they stay integers to mypy.
later = cast(Callable[[Serials, Serials], Serials], maximum)
earlier = cast(Callable[[Serials, Serials], Serials], minimum)


def largest(values: Serials) -> int:
    return int(values.max() if isinstance(values, np.ndarray) else values)


def log(values: Reals) -> Reals:
    return np.log(values) if isinstance(values, np.ndarray) else math.log(values)


def exp(values: Reals) -> Reals:
    """The exponential, as a plain number if it is given one.

    At the extremes it is numpy's, which is infinite where it overflows, and is a zero that may be divided by.
    """
    return math.exp(values) if isinstance(values, float) and -700.0 < values < 709.0 else np.exp(values)


def interpolate(x: Reals, knots: Sequence[float], values: Sequence[float]) -> Reals:
    """Interpolate linearly between ascending knots, and hold the end values outside them."""
    if isinstance(x, np.ndarray):
        return np.interp(x, knots, values)
    left = bisect_right(knots, x) - 1
    if not 0 <= left < len(knots) - 1:
        return values[max(left, 0)]
    slope = (values[left + 1] - values[left]) / (knots[left + 1] - knots[left])
    return values[left] + slope * (x - knots[left])


def take(values: T, rows: Rows | int) -> T:
    """Some rows of a column. A plain value stands for every row."""
    return cast(T, values[rows]) if rows is not None and isinstance(values, np.ndarray) else values


def pick(values: Array, positions: Positions) -> Any:
    """`values[positions]`, but a plain value for one position: numpy's own are slower in arithmetic."""
    return values.take(positions) if isinstance(positions, np.ndarray) else values.item(positions)


def on_rows(chosen: Mask, compute: Callable[[Rows], Reals], rest: Reals) -> Reals:
    """`compute(rows)` on the chosen rows, and `rest` on the others."""
    if not any_of(chosen):
        return rest
    if not isinstance(chosen, np.ndarray) or chosen.all():
        return compute(None)
    rows, column = np.flatnonzero(chosen), np.full(chosen.shape, rest, dtype=float)
    column[rows] = compute(rows)
    return column


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The sorted distinct integers in `keys`, and each key's position among them."""
    low = int(keys.min())
    span = int(keys.max()) - low + 1
    if span > 16 * keys.size:
        found, positions = np.unique(keys, return_inverse=True)
        return found, positions.reshape(keys.shape)
    offsets = keys - low  # dates lie close together, so a table beats a sort
    seen = np.zeros(span, dtype=bool)
    seen[offsets] = True
    found = np.flatnonzero(seen)
    positions = np.empty(span, dtype=np.intp)
    positions[found] = np.arange(found.size)
    return found + low, positions.take(offsets)


def map_distinct(function: Callable[[int], float], keys: Serials) -> Reals:
    """A function of one integer, called once for each distinct key."""
    if not isinstance(keys, np.ndarray):
        return function(int(keys))
    if not keys.size:
        return np.zeros(keys.shape)
    found, positions = distinct(keys)
    return np.fromiter(map(function, found.tolist()), float, found.size).take(positions)


class ByDate:
    """Remembers the values of a function of the date, for single dates and for arrays.

    They must not be NaN.
    """

    def __init__(self) -> None:
        self._singles: dict[int, float] = {}
        self._run: tuple[int, Floats] = (0, np.empty(0))
        """The first day of a run of days, and the values on those days.

        NaN marks one that is not yet known.
        """

    @overload
    def get(self, dates: int, compute: Callable[[Serials], Reals]) -> float: ...
    @overload
    def get(self, dates: Ints, compute: Callable[[Serials], Reals]) -> Floats: ...
    def get(self, dates: Serials, compute: Callable[[Serials], Reals]) -> Reals:
        if not isinstance(dates, np.ndarray):
            if (value := self._singles.get(dates)) is None:
                value = self._singles[dates] = float(compute(int(dates)))
            return value
        if not dates.size:
            return np.zeros(dates.shape)
        first, table = self._run = self._run_over(int(dates.min()), int(dates.max()))
        places = dates - first
        values = table.take(places)
        if not (unknown := np.isnan(values)).any():
            return values
        wanted = np.zeros(table.size, bool)
        wanted[places[unknown]] = True
        table[wanted] = compute(np.flatnonzero(wanted) + first)
        return table.take(places)

    def _run_over(self, low: int, high: int) -> tuple[int, Floats]:
        first, table = self._run
        if not table.size:
            return low, np.full(high + 1 - low, np.nan)
        before, after = max(first - low, 0), max(high + 1 - first - table.size, 0)
        if before or after:
            table = np.concatenate([np.full(before, np.nan), table, np.full(after, np.nan)])
        return first - before, table
