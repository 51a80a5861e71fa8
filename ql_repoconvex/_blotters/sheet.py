"""A table's cells under their headers, from whatever source."""

import importlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array, Bools, Ints, distinct
from .._errors import RepoError
from .headers import Header, HeaderReader

Row: TypeAlias = Sequence[Any]

SIZE_LIMIT = 2_000_000_000
"""In bytes, of a file or of what a workbook unpacks to. A million trades take about a twentieth as a CSV."""
SEARCHED_ROWS = 100
_SURELY_A_HEADER = 5  # terms
_CHUNK = 250  # rows at a time: few enough that they are gone before the garbage collector looks at them


class Column(NamedTuple):
    """Each distinct cell is held once, to be read once."""

    header: Header
    cells: Array
    codes: Ints
    """Each row's position in `cells`."""

    @classmethod
    def of(cls, header: object, cells: Sequence[object] | Array, codes: Ints) -> "Column":
        return cls(Header.of(header), objects(cells), codes)

    def by_row(self) -> Array:
        return self.cells.take(self.codes)

    def is_filled(self) -> Bools:
        return ~np.fromiter(map(is_blank, self.cells.tolist()), bool, self.cells.size).take(self.codes)


class Sheet(NamedTuple):
    columns: list[Column]
    rows: Ints
    """Each row's number, as its source counts them."""
    faults: dict[int, str]
    """By position, the rows that do not fit under the header."""
    separator: str = ""
    epoch: int = 0
    """Days from a spreadsheet's own serial numbers to QuantLib's."""

    def only(self, keep: Bools) -> "Sheet":
        if keep.all():
            return self
        columns = []
        for header, cells, codes in self.columns:
            used, codes = distinct(codes[keep]) if keep.any() else (codes[keep], codes[keep])
            columns.append(Column(header, cells.take(used), codes))
        places = np.cumsum(keep) - 1
        faults = {int(places[row]): cause for row, cause in self.faults.items() if keep[row]}
        return self._replace(columns=columns, rows=self.rows[keep], faults=faults)


def is_blank(cell: object) -> bool:
    return cell is None or (type(cell) is str and not cell)


def objects(cells: Sequence[object] | Array) -> Array:
    return cells if isinstance(cells, np.ndarray) else np.fromiter(cells, object, len(cells))


def extra(module: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"{purpose} needs {module}: install the files extra, as in pip install 'ql-repoconvex[files]'"
        ) from None


class MissingExtraError(RepoError, ImportError):
    """An optional library is not installed."""


def find_header(first_rows: Sequence[Row], reader: HeaderReader) -> tuple[int, int]:
    """How many terms the likeliest header names, and its position. Titles and notes may lie above it."""
    scores = [0] if not first_rows else []
    for row in first_rows:
        scores.append(reader.score(row))
        if scores[-1] >= _SURELY_A_HEADER:
            break
    return max(scores), scores.index(max(scores))


def no_header(path: object) -> RepoError:
    return RepoError(
        f"{path} has no header in its first {SEARCHED_ROWS} rows: name its columns as Repo's arguments, "
        "such as start, end and rate, or map its own names with columns"
    )


def gather(header: Row, first_number: int, rows: Iterable[Row], reader: HeaderReader, is_text: bool) -> Sheet:
    """The rows as columns."""
    gatherers = [_Gatherer(cell, is_term=reader.score([cell]) > 0, is_text=is_text) for cell in header]
    lengths: list[int] = []
    faults: dict[int, str] = {}
    for chunk in _chunks(iter(rows)):
        faults |= _overflows(chunk, len(header), len(lengths))
        lengths += map(len, chunk)
        for gatherer, cells in zip(gatherers, _by_column(chunk, len(header), is_text), strict=True):
            gatherer.add(cells)
    if is_text:
        faults = _pushed_along(lengths, len(header)) | faults
    return Sheet(
        [gatherer.column() for gatherer in gatherers], np.arange(len(lengths)) + first_number, faults
    )


class _Gatherer:
    """Collects one column. Only a term's cells are worth telling apart, since no other is read whole."""

    def __init__(self, header: object, is_term: bool, is_text: bool) -> None:
        self._header, self._is_term, self._is_text = header, is_term, is_text
        self._codes: dict[Any, int] = defaultdict(itertools.count().__next__)
        self._parts: list[Array] = [np.zeros(0, np.intp if is_term else object)]

    def add(self, cells: Row) -> None:
        if not self._is_term:
            self._parts.append(
                np.fromiter(map(str.strip, cells) if self._is_text else cells, object, len(cells))
            )
            return
        # In a workbook, 1, True and 100% are equal but are different cells.
        keys = cells if self._is_text else ((type(cell), cell, getattr(cell, "unit", "")) for cell in cells)
        self._parts.append(np.fromiter(map(self._codes.__getitem__, keys), np.intp, len(cells)))

    def column(self) -> Column:
        whole = np.concatenate(self._parts)
        if not self._is_term:
            return Column.of(self._header, whole, np.arange(whole.size))
        return Column.of(
            self._header, [key.strip() if self._is_text else key[1] for key in self._codes], whole
        )


def _chunks(rows: Iterator[Row]) -> Iterator[list[Row]]:
    while chunk := list(itertools.islice(rows, _CHUNK)):
        yield chunk


def _by_column(chunk: list[Row], width: int, is_text: bool) -> Iterator[Row]:
    padding = ["" if is_text else None] * width
    return zip(*(row if len(row) == width else [*row, *padding][:width] for row in chunk), strict=True)


def _overflows(chunk: list[Row], width: int, first: int) -> dict[int, str]:
    """The rows that hold something beyond the header."""
    cause = "it has more cells than the header: name every column, and quote separators"
    long = ((i, row[width:]) for i, row in enumerate(chunk, first) if len(row) > width)
    return {i: cause for i, beyond in long if any(cell is not None and str(cell).strip() for cell in beyond)}


def _pushed_along(lengths: list[int], width: int) -> dict[int, str]:
    """A stray separator pushes a row's cells along, even if its last is empty."""
    counts = Counter(length for length in lengths if length >= width)
    usual = min(counts, key=lambda length: (-counts[length], length), default=width)
    cause = "it has more cells than the other rows: put quotes round any cell that holds the separator"
    return {row: cause for row, length in enumerate(lengths) if length > usual}
