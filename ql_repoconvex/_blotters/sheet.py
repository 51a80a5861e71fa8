"""A table's cells under their headers, from whatever source."""

import importlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._books.columns import Coded
from .._errors import RepoError
from .headers import Header, HeaderReader

SIZE_LIMIT = 2_000_000_000
"""In bytes, of a file or of what a workbook unpacks to. A million trades take about a twentieth as a CSV."""
SEARCHED_ROWS = 100
_SURELY_A_HEADER = 5  # terms
_CHUNK = 250  # rows at a time: few enough that they are gone before the garbage collector looks at them


class Sheet(NamedTuple):
    headers: list[Header]
    columns: list[Coded]
    rows: Array
    """Each row's number, as its source counts them."""
    faults: dict[int, str]
    """By position, the rows that do not fit under the header."""
    separator: str = ""
    epoch: int = 0
    """Days from a spreadsheet's own serial numbers to QuantLib's."""


def extra(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"{purpose} needs {module}: install the files extra, as in pip install 'ql-repoconvex[files]'"
        ) from None


class MissingExtraError(RepoError, ImportError):
    """An optional library is not installed."""


def find_header(first_rows: Sequence[Sequence[Any]], reader: HeaderReader) -> tuple[int, int]:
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


def gather(
    header: Sequence[Any],
    first_number: int,
    rows: Iterable[Sequence[Any]],
    reader: HeaderReader,
    is_text: bool,
) -> Sheet:
    """The rows as columns. One that names a term holds each distinct cell once, to be read once."""
    width, blank = len(header), "" if is_text else None
    tables: list[dict[Any, int] | None] = [
        defaultdict(itertools.count().__next__) if reader.score([cell]) else None for cell in header
    ]
    parts: list[list[Any]] = [[] for _ in header]
    lengths: Counter[int] = Counter()
    long: dict[int, int] = {}
    faults, size = {}, 0
    for chunk in _chunks(iter(rows)):
        if set(map(len, chunk)) == {width}:
            lengths[width] += len(chunk)
        else:
            for i, row in enumerate(chunk):
                lengths[len(row)] += 1
                if len(row) > width:
                    long[size + i] = len(row)
                    if any(cell != blank and str(cell).strip() for cell in row[width:]):
                        faults[size + i] = (
                            "it has more cells than the header: name every column, and quote separators"
                        )
                chunk[i] = [*row[:width], *[blank] * (width - len(row))]
        for table, part, cells in zip(tables, parts, zip(*chunk, strict=True), strict=True):
            if table is None:
                part.append(np.fromiter(map(str.strip, cells) if is_text else cells, object, len(cells)))
            else:  # in a workbook, 1, True and 100% are equal but are different cells
                keys = cells if is_text else ((type(cell), cell, getattr(cell, "unit", "")) for cell in cells)
                part.append(np.fromiter(map(table.__getitem__, keys), np.intp, len(cells)))
        size += len(chunk)
    if is_text:  # a stray separator pushes a row's cells along, even if its last is empty
        usual = max(lengths, key=lambda length: (length >= width, lengths[length], -length), default=width)
        cause = "it has more cells than the other rows: put quotes round any cell that holds the separator"
        faults = {row: cause for row, length in long.items() if length > usual} | faults
    columns = []
    for table, part in zip(tables, parts, strict=True):
        whole = np.concatenate(part) if part else np.zeros(0, np.intp)
        if table is None:
            columns.append(Coded(whole, np.arange(size)))
        else:
            columns.append(Coded([key.strip() if is_text else key[1] for key in table], whole))
    return Sheet([Header.of(cell) for cell in header], columns, np.arange(size) + first_number, faults)


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    while chunk := list(itertools.islice(rows, _CHUNK)):
        yield chunk
