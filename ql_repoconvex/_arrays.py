"""Helpers that let one formula serve a plain number and an array.

numpy costs about a microsecond a call even on one element, so single trades and curve callbacks pass
plain numbers through the same code that books pass arrays through.
"""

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


def count_up_to(ascending: Array, keys: Values) -> Values:
    """How many entries are at most each key. Many keys are found several times faster in order."""
    if not isinstance(keys, np.ndarray) or keys.size < 1024:
        return ascending.searchsorted(keys, "right")
    order, counts = keys.argsort(), np.empty_like(keys)
    counts[order] = ascending.searchsorted(keys.take(order), "right")
    return counts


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


class Memo(dict[int, float]):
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
            return each(self.__getitem__, keys.ravel()).reshape(keys.shape)
        found, positions = distinct(keys)
        return each(self.__getitem__, found).take(positions)


class ByDate(Memo):
    """A `Memo` of a function that takes an array of dates too, and never gives NaN."""

    _table: Array = np.empty(0)

    def __call__(self, keys: Values) -> Values:
        if not isinstance(keys, np.ndarray):
            return self[int(keys)]
        if keys.size <= 32:
            return super().__call__(keys)
        table = self._table
        if (size := int(keys.max()) + 1) > table.size:
            table = np.full(size + 1000, np.nan)
            table[: self._table.size] = self._table
            self._table = table
        values = table.take(keys)
        if (unread := np.isnan(values)).any():
            dates = distinct(keys[unread])[0]
            table[dates] = self._function(dates)
            return table.take(keys)
        return values
