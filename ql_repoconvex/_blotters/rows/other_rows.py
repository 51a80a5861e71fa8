"""The rows that are not trades: totals, notes and repeated headers. A row in doubt is kept, and fails."""

import re
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._books.currencies import CURRENCIES
from ..cells.dates import looks_dated
from ..cells.numbers import is_number, tidy
from ..headers.header import SIZES
from ..sheet import Sheet, is_blank
from ..terms.reading import Cells

_TOTAL = r"(?:(?:sub|grand) ?-?)?(?:totals?|totale|totaux|sum|summe|gesamt|average|合計|小計)"
_SAYS_TOTAL = re.compile(rf"\b{_TOTAL}\b")
_SURELY_TOTAL = re.compile(rf"\b{_TOTAL}\W*$|\b{_TOTAL} ?(?::|-|\(|for\b|of\b)|\b(?:sub|grand) ?-?total")
"""Matches a label that can only mean a total.

The word alone is not enough: a counterparty may be Total SA.
"""
_FOOTNOTE = re.compile(r"[*†#] ?[^\W\d]{2}|[(\[]\w[)\]] |(?:notes?|source|disclaimer)\b|.*:$")
_CODE = re.compile(r"\S*\d\S*|#\S+")
_PROSE = 6  # words


class PassedOver(NamedTuple):
    rows: dict[str, list[int]]
    """The numbers of the rows, keyed by their kind, such as "total"."""
    notes: list[str]


def trades_only(cells: Cells) -> tuple[Sheet, PassedOver]:
    sheet, judge = cells.sheet, _Judge(cells)
    keep, passed = np.ones(sheet.rows.size, bool), PassedOver(defaultdict(list), [])
    for row in np.flatnonzero(~judge.is_dated).tolist():
        filled = {i: column.cells[column.codes[row]] for i, column in enumerate(sheet.columns)}
        filled = {i: cell for i, cell in filled.items() if not is_blank(cell)}
        if kind := judge.kind(row, filled):
            keep[row] = False
            passed.rows[kind].append(int(sheet.rows[row]))
            passed.notes.extend(dict.fromkeys(map(str, filled.values())) if kind == "note" else ())
    return sheet.only(keep), passed


def _is_packed_trade(text: str) -> bool:
    """Whether one cell holds a whole trade, as it does when that row has another separator."""
    parts = re.split(r"[,;|] ?|\t", text)
    return len(parts) > 2 and any(map(looks_dated, parts))


class _Judge:
    """Decides which rows are not trades. A row with a date or a term is always a trade."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._terms = cells, {i: term for term, i in cells.positions.items()}
        start, end = (cells.where(term, looks_dated) for term in ("start", "end"))
        self.is_dated = start | end | cells.where("term", lambda cell: looks_dated(cell) or is_number(cell))

    def kind(self, row: int, filled: dict[int, object]) -> str:
        """The kind of a row that has no date, or "" if it may be a trade.

        `filled` has its cells by position.
        """
        if not filled:
            return "" if row in self._cells.sheet.faults else "empty row"
        columns = self._cells.sheet.columns
        if sum(cell == columns[i].header.text for i, cell in filled.items() if i in self._terms) > 1:
            return "repeated header"
        texts = {i: tidy(str(cell)) for i, cell in filled.items() if not is_number(cell)}
        if self._is_total(row, filled, {i: text for i, text in texts.items() if text not in CURRENCIES}):
            return "total"
        return "note" if self._is_note(filled, texts) else ""

    def _is_total(self, row: int, filled: dict[int, object], texts: dict[int, str]) -> bool:
        labels = [text for text in texts.values() if _SAYS_TOTAL.search(text)]
        others = {self._terms.get(i) for i, text in texts.items() if text not in labels}
        has_rate = self._cells.positions.get("rate") in filled
        if others & {"start", "end", "term"}:  # a date that could not be read
            return False
        if not labels:
            return not others and not has_rate and self._adds_up(row)
        if any(map(_SURELY_TOTAL.search, labels)):
            return not (others and has_rate) or self._adds_up(row)
        return not others and (("rate" in self._cells.positions and not has_rate) or self._adds_up(row))

    def _is_note(self, filled: dict[int, object], texts: dict[int, str]) -> bool:
        """Whether a row is a note, which is one piece of text, or a sentence that its commas have split."""
        distinct = list(dict.fromkeys(texts.values()))
        if (
            min(filled) not in texts
            or _CODE.fullmatch(distinct[0])
            or _is_packed_trade(str(filled[min(filled)]))
        ):
            return False
        is_prose = len(" ".join(distinct).split()) >= _PROSE
        has_size = any(self._terms.get(i) in SIZES for i in filled)
        if len(texts) < len(filled):
            return len(filled) == 2 and distinct[0].endswith(":")
        if len(distinct) == 1:
            return is_prose or not has_size or len(filled) > 1
        return bool(_FOOTNOTE.match(distinct[0])) or (is_prose and distinct[-1].endswith("."))

    def _adds_up(self, row: int) -> bool:
        """Whether a row's size is the sum of the sizes of two or more trades just above it."""
        for sizes, sums, counts in self._running_sums:
            rest, slack = sums[row] - sizes[row], 1e-6 * sizes[row]
            first = sums.searchsorted(rest - slack)
            if abs(sums[min(first, row)] - rest) <= slack and counts[row] - counts[min(first, row)] > 1:
                return True
        return False

    @cached_property
    def _running_sums(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each size column, its values, and the sum and the number of the trades before each row."""
        counts, found = np.append(0.0, np.cumsum(self.is_dated)), list[tuple[Floats, Floats, Floats]]()
        for term in (term for term in SIZES if term in self._cells.positions):
            sizes = np.abs(self._cells.sizes(term), dtype=float)
            found.append((sizes, np.append(0.0, np.nancumsum(np.where(self.is_dated, sizes, 0.0))), counts))
        return found
