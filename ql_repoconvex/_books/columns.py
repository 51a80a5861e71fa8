"""A book's columns, read so that Python works once for each distinct cell and not once for each row."""

import datetime
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Array, Bools, Ints, Mask, Positions, Reals, any_of, distinct, take
from .._dates import serial_of, serials_of
from .._errors import RepoError, cause
from .._inputs import Range, from_text, is_empty
from .._trades.trade_doubts import TradeDoubts

_ROWS_NAMED = 5


class RowErrors:
    """Holds the first fault that has been found in each row of a book."""

    def __init__(self, size: int, file_rows: Ints | None = None) -> None:
        self.size, self._file_rows = size, file_rows
        self.causes: dict[int, str] = {}
        self.remark: Callable[[int, str], str] = lambda row, cause: ""
        """Gives any text that is to be added to a row's cause, for faults that are found from now on."""

    def refuse(
        self, bad: Mask, message: str | Callable[..., str], *values: object, rows: Ints | None = None
    ) -> None:
        """A `Refuse` for the whole book, or for the part of it that `rows` lists."""
        if not any_of(bad):
            return
        for i in np.flatnonzero(np.broadcast_to(bad, self.size if rows is None else rows.size)).tolist():
            row = i if rows is None else int(rows[i])
            if row not in self.causes:
                text = cause(message, *(take(value, i) for value in values))
                self.causes[row] = text + self.remark(row, text)

    def is_sound(self) -> Bools:
        """Whether each row has no fault so far."""
        sound = np.ones(self.size, bool)
        sound[list(self.causes)] = False
        return sound

    def number(self, row: int) -> int:
        """A row's number as the user knows it: as its file numbers it, or else its position from 0."""
        return int(row if self._file_rows is None else self._file_rows[row])

    def doubts(self) -> TradeDoubts:
        """An empty `TradeDoubts` for the same book, which numbers its rows in the same way."""
        return TradeDoubts({}, self.size, self.number)

    def report(self, row: int) -> str:
        """A row's cause for the `error` column. It names the row's number in the file, if there was one."""
        return self.causes[row] if self._file_rows is None else f"row {self.number(row)}: {self.causes[row]}"

    def raise_any(self, verdict: str) -> None:
        if failed := sorted(self.causes):
            named = "".join(f"\n  row {self.number(row)}: {self.causes[row]}" for row in failed[:_ROWS_NAMED])
            raise RepoError(f"{len(failed)} of {self.size} rows {verdict}:{named}")


class Coded(NamedTuple):
    """A column, held as its distinct cells and each row's position among them. An empty cell is None."""

    cells: Sequence[Any] | Array
    codes: Positions
    """Each row's position in `cells`, or a plain 0 if all the rows are alike."""

    def by_row(self, values: Sequence[Any] | Array) -> Any:
        """Turn one value for each distinct cell into one value for each row."""
        return np.asarray(values).take(self.codes) if len(self.cells) > 1 else values[0]

    def values(self) -> Any:
        return self.by_row(self.cells)


def coded(column: object) -> Coded:
    if not isinstance(column, np.ndarray):
        return Coded([_cell(column)], 0)
    if column.dtype.kind == "M":
        found, codes = distinct(column.astype("datetime64[D]", copy=False).view(np.int64))
        cells = found.view("datetime64[D]").tolist()  # NaT becomes None
    elif column.dtype.kind == "O":
        cells, codes = _coded_objects(column)
    else:
        found, codes = np.unique(column, return_inverse=True)
        cells = found.tolist()
    return Coded([_cell(cell) for cell in cells], codes if len(cells) > 1 else 0)


def _coded_objects(column: Array) -> tuple[list[Any], Ints]:
    """Find the distinct objects, first by identity, which needs no Python loop, and then by value."""
    numbering: dict[int, int] = defaultdict(itertools.count().__next__)
    codes = np.fromiter(map(numbering.__getitem__, map(id, column.tolist())), np.intp, column.size)
    example = np.empty(len(numbering), np.intp)
    example[codes] = np.arange(codes.size)
    objects = column[example].tolist()
    kinds = set(map(type, objects))
    if all(issubclass(kind, ql.Bond) for kind in kinds):
        return objects, codes
    if kinds <= {str, datetime.date, type(None)}:
        keys: Iterable[object] = objects
    else:
        keys = serials_of(objects) if kinds == {ql.Date} else map(_key, objects)
    positions: dict[Any, int] = {}
    merged = np.fromiter(map(positions.setdefault, keys, itertools.count()), np.intp, len(objects))
    if len(positions) == len(objects):
        return objects, codes
    found, merged = distinct(merged)
    return [objects[i] for i in found.tolist()], merged.take(codes)


def _key(cell: object) -> object:
    """A key that is equal only for cells that mean the same.

    Objects go by identity, as calendars can share a name.
    """
    kind = type(cell)
    if isinstance(cell, ql.Date):
        return serial_of(cell)
    if kind is ql.Period:
        return kind, str(cell)
    if isinstance(cell, datetime.datetime) and not is_empty(cell):
        return datetime.date, cell.date()
    return kind, _cell(cell) if isinstance(cell, str | Real | datetime.date | np.generic) else id(cell)


def _cell(cell: object) -> Any:
    return None if is_empty(cell) else cell


def together(*columns: Coded) -> Coded:
    """The distinct combinations of cells, as tuples."""
    combined = Coded([()], 0)
    for column in columns:
        width = len(column.cells)
        if width == 1 or len(combined.cells) == 1:
            found, codes = range(len(combined.cells) * width), column.codes if width > 1 else combined.codes
        else:
            keys, codes = distinct(np.asarray(combined.codes, np.int64) * width + column.codes)
            found = keys.tolist()
        combined = Coded([(*combined.cells[key // width], column.cells[key % width]) for key in found], codes)
    return combined


def convert(errors: RowErrors, function: Callable[..., object], fallback: object, *columns: Coded) -> Coded:
    """Call `function` once for each distinct combination of cells.

    If it raises, those rows fail and get `fallback`.
    """
    combined = together(*columns)
    results, causes = [], {}
    for code, cells in enumerate(combined.cells):
        try:
            results.append(function(*cells))
        except RepoError as error:
            results.append(fallback)
            causes[code] = str(error)
    if causes:
        errors.refuse(np.isin(combined.codes, list(causes)), causes.__getitem__, combined.codes)
    return Coded(results, combined.codes)


def numbers(errors: RowErrors, name: str, allowed: Range, column: object) -> Reals:
    """A column of numbers or quotes as floats, with NaN for an empty or refused cell. It warns only once."""

    def read(cell: object) -> float:
        return math.nan if cell is None else allowed.undoubted.read(name, from_text(cell))

    if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
        floats = column.astype(float)
        accepted = np.asarray(allowed.accepts(floats))
        if not accepted.all():
            errors.refuse(~accepted & ~np.isnan(floats), lambda value: allowed.refusal(name, value), floats)
            floats[~accepted] = math.nan
    else:
        floats = convert(errors, read, math.nan, coded(column)).values()
    if allowed.doubt < math.inf and any_of(is_large := abs(floats) > allowed.doubt):
        rows = np.flatnonzero(is_large & errors.is_sound()).tolist()
        if (row := next((row for row in rows if allowed.may_doubt(take(column, row))), None)) is not None:
            allowed.warn(f"{name} in row {errors.number(row)}", float(take(floats, row)))
    return floats
