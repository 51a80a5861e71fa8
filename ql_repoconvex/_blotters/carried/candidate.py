"""A carried column, and the questions that are asked of it."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Bools
from ..cells.dates import is_date
from ..cells.words import word
from ..headers.size_headers import header_words
from ..sheet import as_text
from ..terms.reading import Cells

_SAMPLE, _FEW = 20, 50  # cells
# Words in a header
AN_END = "matur.*|mat|end.*|expir.*|terminat.*|clos.*|off|far|repurchase|repay.*|due|f.llig.*|venc.*"
OF_THE_BOND = "bond|collateral|coll|security|sec|coupon|issue|issuer|underlying|base|reporting"


class Candidate:
    """A carried column that may hold a term.

    It `is_translated` if the keyword `cells` has replaced its words.
    """

    def __init__(self, cells: Cells, position: int, name: str, is_translated: bool) -> None:
        self.cells, self.position, self.column = cells, position, cells.sheet.columns[position]
        self.name, self.is_translated = name, is_translated
        self.words, self.sample = header_words(self.column.header.text), self.column.sample(_SAMPLE)

    def header_has(self, pattern: str) -> bool:
        return has(pattern, self.words)

    def mostly(self, fits: Callable[[Any], object]) -> bool:
        """Whether `fits` is true of most of the column's filled rows."""
        return 2 * sum(bool(fits(cell)) for cell in self.sample) > len(self.sample)

    def values(self, read: Callable[[object], str] = word) -> set[str]:
        return {read(as_text(cell)) for cell in self.column.distinct()}

    def file_has(self, *terms: str) -> bool:
        return any(term in self.cells.positions for term in terms)

    def holds_dates(self) -> bool:
        return self.mostly(is_date)

    @cached_property
    def labels(self) -> list[str]:
        """The column's distinct cells, or none if they are too many to be states or kinds of trade."""
        cells = self.column.distinct(_FEW + 1)
        return list(dict.fromkeys(map(as_text, cells))) if len(cells) <= _FEW else []

    def rows_with(self, labels: Iterable[str]) -> Bools:
        chosen = set(labels)
        is_chosen = np.array([as_text(cell) in chosen for cell in self.column.cells.tolist()], bool)
        return is_chosen.take(self.column.codes)


def counted(cells: Cells, rows: Bools) -> str:
    return f"{rows.sum()} of {rows.size} trades, first row {cells.errors.number(int(rows.argmax()))}, are"


def has(pattern: str, words: Iterable[str]) -> bool:
    return any(map(re.compile(pattern).fullmatch, words))
