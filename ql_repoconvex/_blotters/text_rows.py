"""From a text file's rows to columns."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from .._arrays import Ints
from .heading import Heading
from .sheet import TOO_WIDE, Column, Sheet

_CHUNK = 250  # rows at a time: few enough that they are gone before the garbage collector looks at them


def gather(heading: Heading, rows: Iterator[list[str]]) -> Sheet:
    """A column with no header and no values is left out."""
    width, lengths, faults = len(heading.names), list[int](), dict[int, str]()
    codes: list[dict[str, int]] = [defaultdict(itertools.count(1).__next__, {"": 0}) for _ in range(width)]
    parts: list[list[Ints]] = [[np.zeros(0, np.intp)] for _ in range(width)]
    while chunk := list(itertools.islice(rows, _CHUNK)):
        long = ((i, row) for i, row in enumerate(chunk, len(lengths)) if len(row) > width)
        faults |= {i: TOO_WIDE for i, row in long if "".join(row[width:]).strip()}
        lengths += map(len, chunk)
        fitted = (row if len(row) == width else (row + [""] * width)[:width] for row in chunk)
        blanks = np.zeros(len(chunk), np.intp)
        for place, cells in enumerate(zip(*fitted, strict=True)):
            read = map(codes[place].__getitem__, cells)
            parts[place].append(np.fromiter(read, np.intp, len(chunk)) if any(cells) else blanks)
    columns = [
        Column.of(name, [cell.strip() for cell in codes[place]], np.concatenate(parts[place]), place)
        for place, name in enumerate(heading.names)
        if name or len(codes[place]) > 1
    ]
    return Sheet(columns, np.arange(len(lengths)) + heading.last + 2, _pushed_along(lengths, width) | faults)


def _pushed_along(lengths: list[int], width: int) -> dict[int, str]:
    """A stray separator pushes a row's cells along, even if its last is empty."""
    counts = Counter(length for length in lengths if length >= width)
    usual = min(counts, key=lambda length: (-counts[length], length), default=width)
    cause = "it has more cells than the other rows: put quotes round any cell that holds the separator"
    return {row: cause for row, length in enumerate(lengths) if length > usual}
