"""Helpers that let one formula serve a plain number and an array.

numpy costs about a microsecond a call even on one element, so single trades and curve callbacks pass
plain numbers through the same code that books pass arrays through.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Any
"""A number, or an array whose last axis runs over trades."""


def where(condition: Values, yes: Values, no: Values) -> Values:
    if isinstance(condition, np.ndarray):
        return np.where(condition, yes, no)
    return yes if condition else no


def maximum(a: Values, b: Values) -> Values:
    return np.maximum(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else max(a, b)


def minimum(a: Values, b: Values) -> Values:
    return np.minimum(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else min(a, b)


def log(values: Values) -> Values:
    return np.log(values) if isinstance(values, np.ndarray) else math.log(values)


def exp(values: Values) -> Values:
    """A plain number for a plain number, and like numpy's, infinite where it overflows."""
    return math.exp(values) if isinstance(values, float) and values < 709.0 else np.exp(values)


def interpolate(x: Values, knots: Sequence[float], levels: Sequence[float]) -> Values:
    """Linear between ascending knots, and constant outside them."""
    if isinstance(x, np.ndarray):
        return np.interp(x, knots, levels)
    left = bisect_right(knots, x) - 1
    if not 0 <= left < len(knots) - 1:
        return levels[max(left, 0)]
    return (levels[left + 1] - levels[left]) / (knots[left + 1] - knots[left]) * (x - knots[left]) + levels[
        left
    ]


def given(value: Values) -> Values:
    """Inside the package, NaN stands for a number that was not given."""
    return value == value


def missing(value: Values) -> Values:
    return value != value


def any_of(condition: Values) -> bool:
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def each(function: Callable[[int], float], keys: Values) -> Values:
    """A function of one integer, applied to one or to each in a row."""
    if isinstance(keys, np.ndarray):
        return np.fromiter(map(function, keys.tolist()), float, keys.size)
    return function(keys)


def largest(values: Values) -> Any:
    return values.max() if isinstance(values, np.ndarray) else values


def take(values: Values, rows: Any) -> Values:
    """Some rows of a column, or all for None. A plain number stands for every row."""
    return values[rows] if rows is not None and isinstance(values, np.ndarray) else values


def on_rows(
    chosen: Values, compute: Callable[[Any], Sequence[Values]], rest: Sequence[Values]
) -> Sequence[Values]:
    """Columns that are `compute(rows)` on the chosen rows and `rest` on the others. `rows` is for `take`."""
    if not any_of(chosen):
        return rest
    if not isinstance(chosen, np.ndarray) or chosen.all():
        return compute(None)
    rows = np.flatnonzero(chosen)
    columns = [np.full(chosen.shape, column, dtype=float) for column in rest]
    for column, part in zip(columns, compute(rows), strict=True):
        column[rows] = part
    return columns


def pick(values: Array, positions: Values) -> Values:
    """`values[positions]`, but a plain number for one position: numpy's own are slower in arithmetic."""
    return values.take(positions) if isinstance(positions, np.ndarray) else values.item(positions)


def distinct(keys: Array) -> tuple[Array, Array]:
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


class Memo(dict[int, Any]):
    """A function of an integer, such as a date's serial number, that is called once for each."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: int) -> float:
        value = self[key] = self._function(key)
        return value

    def __call__(self, keys: Values) -> Values:
        if not isinstance(keys, np.ndarray):
            return self[int(keys)]
        if keys.size <= 256:
            return self._one_by_one(keys)
        found, positions = distinct(keys)
        return self._one_by_one(found).take(positions)

    def _one_by_one(self, keys: Array) -> Array:
        values = np.fromiter(map(self.__getitem__, keys.ravel().tolist()), float, keys.size)
        return values if keys.ndim == 1 else values.reshape(keys.shape)


class ByDate(Memo):
    """A `Memo` of a function that takes an array of dates too, and never gives NaN."""

    _table: tuple[int, Array] = (0, np.empty(0))
    """The first date of a run of days, and their values. NaN is not yet known."""

    def __call__(self, keys: Values) -> Values:
        if not isinstance(keys, np.ndarray):
            return self[int(keys)]
        if keys.size <= 32:
            return self._one_by_one(keys)
        (first, table), low, high = self._table, int(keys.min()), int(keys.max())
        if not table.size:
            first = low
        if low < first or high >= first + table.size:
            before, after = max(first - low, 0), max(high + 1 - first - table.size, 0)
            self._table = first, table = (
                first - before,
                np.concatenate([np.full(before, np.nan), table, np.full(after, np.nan)]),
            )
        places = keys - first
        values = table.take(places)
        if (unread := np.isnan(values)).any():
            wanted = np.zeros(table.size, bool)
            wanted[places[unread]] = True
            table[wanted] = self._function(np.flatnonzero(wanted) + first)
            return table.take(places)
        return values
