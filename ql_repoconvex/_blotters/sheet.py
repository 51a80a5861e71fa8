"""A table's cells under their headers, from whatever source."""

import importlib
import itertools
from collections.abc import Container, Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Bools, Ints, distinct
from .._errors import RepoError
from .._quotes.quote_set import short_names
from .headers.header import Header, folded

SIZE_LIMIT = 2_000_000_000
"""In bytes, of a file or of what a workbook unpacks to. A million trades take about a twentieth as a CSV."""
TOO_WIDE = "it has more cells than the header: name every column, and quote separators"


class Column(NamedTuple):
    """Each distinct cell is held once, to be read once."""

    header: Header
    cells: Array
    codes: Ints
    """Each row's position in `cells`."""
    place: int = 0
    """From the left of its source, which names a column that has no header."""

    @classmethod
    def of(cls, header: object, cells: Sequence[object] | Array, codes: Ints, place: int = 0) -> "Column":
        return cls(Header.of(header), objects(cells), codes, place)

    def name(self) -> str:
        return self.header.text or f"column {self.place + 1}"

    def sample(self, count: int) -> list[Any]:
        """The first few cells that hold something."""
        return list(itertools.islice(itertools.filterfalse(is_blank, self.cells), count))

    def all_text(self) -> str:
        """To search every cell at once."""
        return "\n".join(cell for cell in self.cells.tolist() if type(cell) is str)

    def by_row(self) -> Array:
        return self.cells.take(self.codes)

    def is_there(self) -> bool:
        return bool(self.header.text or self.sample(1))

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
    titles: Sequence[str] = ()
    merged_down: Container[int] = ()
    """The places of the columns in which one cell is merged over several rows."""
    encoding: str | None = None
    """If the file does not show it."""
    originals: Mapping[int, Any] = {}
    """By position, a table's own columns, which have their own types."""

    def names(self) -> list[str]:
        """By which keywords know the columns: "Ccy", a second "Ccy (2)", and "column 5" with no header."""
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
        columns = []
        for header, cells, codes, place in self.columns:
            used, codes = distinct(codes[keep]) if keep.any() else (codes[keep], codes[keep])
            columns.append(Column(header, cells.take(used), codes, place))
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
