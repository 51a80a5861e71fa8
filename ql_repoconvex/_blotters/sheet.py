"""A table's cells under their headers, from whatever source."""

import datetime
import importlib
import itertools
from collections.abc import Container, Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Bools, Ints
from .._errors import RepoError
from .._quotes.quote_set import short_names
from .headers.header import Header, folded

SIZE_LIMIT = 2_000_000_000
"""The most bytes that a file may have, or a workbook unpack to. A million trades take a twentieth of it."""
TOO_WIDE = "it has more cells than the header: name every column, and quote separators"
_BATCH = 250  # cells


class Column(NamedTuple):
    """One column's cells, in the order in which they first appear. A cell that repeats is usually held once.

    Whether it is held once depends on the source. So to judge a column, use `sample` or `distinct`, which
    give the same cells from every source, and never a slice of `cells`.
    """

    header: Header
    cells: Array
    codes: Ints
    """Each row's position in `cells`."""
    place: int = 0
    """The column's position from the left of its source. A column with no header is named after it."""

    @classmethod
    def of(cls, header: object, cells: Sequence[object] | Array, codes: Ints, place: int = 0) -> "Column":
        return cls(Header.of(header), objects(cells), codes, place)

    def name(self) -> str:
        return self.header.text or f"column {self.place + 1}"

    def sample(self, count: int) -> list[Any]:
        """The cells of that many filled rows, spread evenly down the column, so a rare cell stays rare."""

        def spread(codes: Ints) -> list[Any]:
            rows = np.linspace(0, codes.size - 1, min(count, codes.size)).astype(np.intp)
            return self.cells.take(codes.take(rows)).tolist()

        cells = spread(self.codes)
        return spread(self.codes[self.is_filled()]) if any(map(is_blank, cells)) else cells

    def distinct(self, most: int | None = None) -> list[Any]:
        """The cells that hold something, each once, in order. With `most`, only the first so many."""
        found: dict[str, Any] = {}
        for begin in range(0, self.cells.size, _BATCH):
            cells = self.cells[begin : begin + _BATCH].tolist()
            found |= zip(map(str, cells), cells, strict=True)
            if most is not None and len(found) > most + 2:  # two of them may be blanks
                break
        return list(itertools.filterfalse(is_blank, found.values()))[:most]

    def all_text(self) -> str:
        """The column's text cells joined together, so that they can all be searched at once."""
        return "\n".join(cell for cell in self.cells.tolist() if type(cell) is str)

    def by_row(self) -> Array:
        return self.cells.take(self.codes)

    def has_cells(self) -> bool:
        return not all(map(is_blank, self.cells))

    def is_there(self) -> bool:
        return bool(self.header.text) or self.has_cells()

    def is_filled(self) -> Bools:
        return ~np.fromiter(map(is_blank, self.cells.tolist()), bool, self.cells.size).take(self.codes)

    def on_rows(self, keep: Bools | slice) -> "Column":
        """The column of those rows alone, with only their cells, in their order."""
        codes = self.codes[keep]
        first_row = np.full(self.cells.size, codes.size)
        # If several values are assigned to one place, the last stays. So going backwards finds the first row.
        first_row[codes[::-1]] = np.arange(codes.size)[::-1]
        order = np.argsort(first_row, kind="stable")
        new_codes = np.empty_like(order)
        new_codes[order] = np.arange(order.size)
        used = order[: np.count_nonzero(first_row < codes.size)]
        return self._replace(cells=self.cells.take(used), codes=new_codes.take(codes))


class Edit(NamedTuple):
    """What the keyword `cells` has done to one column."""

    written: Column
    """The column as the file has it."""
    pairs: Mapping[str, Any]
    """The keyword's old and new cells, whether or not this file has them."""
    codes: list[int]
    """The positions of the cells that were replaced."""


class Sheet(NamedTuple):
    columns: list[Column]
    rows: Ints
    """Each row's number, as its source counts them."""
    faults: dict[int, str]
    """The cause for each row that does not fit under the header, keyed by the row's position."""
    separator: str = ""
    epoch: int = 0
    """The days to add to a spreadsheet's own serial numbers to get QuantLib's."""
    titles: Sequence[str] = ()
    merged_down: Container[int] = ()
    """The places of the columns in which one cell is merged over several rows."""
    encoding: str | None = None
    """The encoding that was given or guessed, or None if the file shows its own."""
    originals: Mapping[int, Any] = {}
    """If the source is a table, its own columns with their own types, keyed by position."""
    edits: Mapping[int, Edit] = {}
    """What the keyword `cells` has done to each column that it names, keyed by position."""

    def names(self) -> list[str]:
        """The names that keywords use for the columns, such as "Ccy", a second "Ccy (2)" or "column 5"."""
        return short_names(each.name() for each in self.columns)

    def find(self, keyword: str, header: str) -> list[int]:
        """The positions of the columns that a keyword means by that header."""
        names = self.names()
        if header in names:
            return [names.index(header)]
        if found := [i for i, name in enumerate(names) if folded(name) == folded(header)]:
            return found
        raise RepoError(f"{keyword} names {header!r}, but the headers are {names}")

    def only(self, keep: Bools) -> "Sheet":
        if keep.all():
            return self
        columns = [column.on_rows(keep) for column in self.columns]
        places = np.cumsum(keep) - 1
        faults = {int(places[row]): cause for row, cause in self.faults.items() if keep[row]}
        return self._replace(columns=columns, rows=self.rows[keep], faults=faults)


def is_blank(cell: object) -> bool:
    return cell is None or (type(cell) is str and not cell)


def as_text(cell: object) -> str:
    """The cell as a CSV file would have it. A table holds 1 as 1.0 if its column has a blank."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.datetime) else str(cell)


def contradicted(pinned: str, evidence: str, remedy: str) -> RepoError:
    return RepoError(
        f"the layout has {pinned}, but {evidence}: export the file as it was when it was pinned, or give "
        f"{remedy}"
    )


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
