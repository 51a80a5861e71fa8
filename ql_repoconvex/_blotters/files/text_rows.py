"""From a text file's rows to columns."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..._arrays import Array, Ints
from ..headers.heading import Heading
from ..headers.reader import HeaderReader
from ..sheet import TOO_WIDE, Column, Sheet

_CHUNK = 250  # rows at a time: few enough that they are gone before the garbage collector looks at them


def gather(heading: Heading, rows: Iterator[list[str]], reader: HeaderReader) -> Sheet:
    """Collect the rows below the header into columns. A column with no header and no values is left out."""
    width, lengths, faults = len(heading.names), list[int](), dict[int, str]()
    columns = [_Labels() if name and not reader.score([name]) else _Distinct() for name in heading.names]
    while chunk := list(itertools.islice(rows, _CHUNK)):
        long = ((i, row) for i, row in enumerate(chunk, len(lengths)) if len(row) > width)
        faults |= {i: TOO_WIDE for i, row in long if "".join(row[width:]).strip()}
        fitted = (row if len(row) == width else (row + [""] * width)[:width] for row in chunk)
        for column, cells in zip(columns, zip(*fitted, strict=True), strict=True):
            column.add(len(lengths), cells)
        lengths += map(len, chunk)
    kept = []
    for place, (name, column) in enumerate(zip(heading.names, columns, strict=True)):
        if name or column.parts:
            distinct, codes = column.coded(len(lengths))
            kept.append(Column.of(name, distinct, codes, place))
    return Sheet(kept, np.arange(len(lengths)) + heading.last + 2, _pushed_along(lengths, width) | faults)


class _Distinct:
    """Collects a column and keeps each distinct cell once, so that each is read only once."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
        self.parts: dict[int, Ints] = {}

    def add(self, first_row: int, cells: Sequence[str]) -> None:
        if any(cells):
            self.parts[first_row] = np.fromiter(map(self._codes.__getitem__, cells), np.intp, len(cells))

    def coded(self, size: int) -> tuple[list[str], Ints]:
        codes = np.zeros(size, np.intp)
        for first_row, part in self.parts.items():
            codes[first_row : first_row + part.size] = part
        return list(map(str.strip, self._codes)), codes


class _Labels:
    """Collects every cell of a column.

    Trade numbers all differ, so looking for repeats would only cost time.
    """

    def __init__(self) -> None:
        self.parts: list[Array] = [np.empty(0, object)]

    def add(self, first_row: int, cells: Sequence[str]) -> None:
        self.parts.append(np.fromiter(map(str.strip, cells), object, len(cells)))

    def coded(self, size: int) -> tuple[Array, Ints]:
        return np.concatenate(self.parts), np.arange(size)


def _pushed_along(lengths: list[int], width: int) -> dict[int, str]:
    """The rows that have more cells than most, as when a stray separator pushes a row's cells along."""
    counts = Counter(length for length in lengths if length >= width)
    usual = min(counts, key=lambda length: (-counts[length], length), default=width)
    cause = "it has more cells than the other rows: put quotes round any cell that holds the separator"
    return {row: cause for row, length in enumerate(lengths) if length > usual}
