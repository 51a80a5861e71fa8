"""A table's cells under their headers, from whatever source."""

import importlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array
from ..._errors import RepoError
from ..columns import Coded
from .headers import Header, HeaderReader

SIZE_LIMIT = 2_000_000_000
"""In bytes, of a file or of what a workbook unpacks to. A million trades take about a twentieth as a CSV."""
SEARCHED_ROWS = 100
_CHUNK = 500  # rows at a time: few enough that they are gone before the garbage collector looks at them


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
    scores = [reader.score(row) for row in first_rows] or [0]
    return max(scores), scores.index(max(scores))


def no_header(path: object) -> RepoError:
    return RepoError(
        f"{path} has no header in its first {SEARCHED_ROWS} rows: name its columns as Repo's arguments, "
        "such as start, end and rate, or map its own names with columns"
    )


def gather(header: Sequence[Any], first_number: int, rows: Iterable[Sequence[Any]], blank: Any) -> Sheet:
    """The rows as columns that hold each distinct cell once. `blank` is the source's empty cell."""
    width = len(header)
    tables: list[dict[Any, int]] = [defaultdict(itertools.count().__next__) for _ in header]
    codes: list[list[Array]] = [[np.zeros(0, np.intp)] for _ in header]
    lengths: Counter[int] = Counter()
    long: dict[int, int] = {}
    faults, size = {}, 0
    for chunk in _chunks(iter(rows)):
        lengths.update(seen := Counter(map(len, chunk)))
        if seen.keys() != {width}:
            for i, row in enumerate(chunk):
                if len(row) > width:
                    long[size + i] = len(row)
                    if any(cell != blank and str(cell).strip() for cell in row[width:]):
                        faults[size + i] = (
                            "it has more cells than the header: name every column, and quote separators"
                        )
                chunk[i] = [*row[:width], *[blank] * (width - len(row))]
        for table, parts, cells in zip(tables, codes, zip(*chunk, strict=True), strict=True):
            keys = (
                cells
                if blank == ""
                else zip(map(type, cells), cells, (getattr(c, "unit", "") for c in cells), strict=True)
            )
            parts.append(np.fromiter(map(table.__getitem__, keys), np.intp, len(chunk)))
        size += len(chunk)
    if blank == "":  # a stray separator pushes a row's cells along, even if its last is empty
        usual = max(lengths, key=lambda length: (length >= width, lengths[length], -length), default=width)
        cause = "it has more cells than the other rows: put quotes round any cell that holds the separator"
        faults = {row: cause for row, length in long.items() if length > usual} | faults
    columns = [
        Coded(
            list(map(str.strip, table)) if blank == "" else [key[1] for key in table], np.concatenate(parts)
        )
        for table, parts in zip(tables, codes, strict=True)
    ]
    return Sheet([Header.of(cell) for cell in header], columns, np.arange(size) + first_number, faults)


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    while chunk := list(itertools.islice(rows, _CHUNK)):
        yield chunk
