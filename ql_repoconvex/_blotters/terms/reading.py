"""A sheet's columns of terms, each read by its kind. A bad cell is noted against its own row."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import repeat
from typing import Any

import numpy as np

from ..._arrays import Array, Bools, Floats, Mask, any_of, not_
from ..._books.columns import RowErrors
from ..._dates import NUMPY_EPOCH
from ..._errors import RepoError
from ..cells.dates import read_date
from ..cells.numbers import (
    RATE_UNITS,
    WITH_MARK,
    decimal_marks,
    is_number,
    plain,
    read_number,
    read_rate,
    read_size,
)
from ..headers.header import SIZES
from ..headers.meaning import Meaning
from ..keywords import Keywords
from ..sheet import Column, Edit, Sheet, is_blank, objects
from .date_order import DateOrder

DECIMALS = (
    "rate",
    "spread",
    "haircut",
    "initial_margin",
    "liquidity",
    "clean_price",
    "dirty_price",
    "index_ratio",
)
_UNIT_NAMES = {1.0: "decimals", 1e2: "per cent", 1e4: "basis points"}
_RATES = ("rate", "spread", "haircut", "liquidity")
_SAMPLE = 100  # distinct cells
_SIMPLE = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")


class Cells:
    """Reads a sheet's columns by term, with one value for each row. A column that it lacks reads as empty."""

    def __init__(self, sheet: Sheet, meanings: list[Meaning], keywords: Keywords, order: DateOrder) -> None:
        self.sheet, self.meanings, self.order = sheet, list(meanings), order
        self.positions = {meaning.term: i for i, meaning in enumerate(meanings) if meaning.term}
        self.percent, self._keywords = keywords.percent, keywords
        self.errors = RowErrors(sheet.rows.size, sheet.rows)
        self.errors.causes |= sheet.faults
        self.read_as: dict[str, str] = {}
        """For the summary, the unit or the date order in which each term was read."""

    def trial(self, term: str, position: int) -> "Cells":
        """A separate reader that takes this column as this term. Its errors do not count against the book."""
        trial = Cells(self.sheet, self.meanings, self._keywords, self.order.trial())
        trial.positions[term] = position
        return trial

    def take(self, term: str, position: int) -> None:
        """Read a carried column as a term too."""
        self.positions[term], self.meanings[position] = position, Meaning(term, is_carried=True)

    def pin_all_in(self) -> None:
        """Note for the layout that the rate column holds all-in rates. A layout that was given stays."""
        if not self._keywords.reader.strict:
            self.meanings[self.positions["rate"]] = self.meaning("rate")._replace(is_all_in=True)

    def meaning(self, term: str) -> Meaning:
        return self.meanings[self.positions[term]] if term in self.positions else Meaning()

    def settled(self, position: int) -> Meaning:
        """A column's meaning in this file. An Amount is vague only if there are prices and no nominal."""
        terms, meaning = self.positions.keys(), self.meanings[position]
        may_be_the_face = "nominal" not in terms and not terms.isdisjoint(("clean_price", "dirty_price"))
        return meaning._replace(is_vague=meaning.is_vague and may_be_the_face)

    def size_words(self, term: str) -> str:
        """What to call a size in advice on its unit, which must not settle a vague Amount as the cash."""
        return str(self.settled(self.positions[term])._replace(scale=None, is_carried=False).words())

    def column(self, term: str) -> Column:
        if term in self.positions:
            return self.sheet.columns[self.positions[term]]
        return Column.of(term, [None], np.zeros(self.errors.size, np.intp))

    def edit(self, term: str) -> Edit:
        """What the keyword `cells` has done to the column, which is usually nothing."""
        return self.sheet.edits.get(self.positions.get(term, -1)) or Edit(self.column(term), {}, [])

    def title(self, term: str) -> str:
        return self.column(term).header.text

    def unit(self, term: str) -> str:
        return self.column(term).header.unit

    def filled(self, term: str) -> Bools:
        return self.column(term).is_filled()

    def refuse(self, rows: Mask, term: str, remedy: str) -> None:
        column = self.column(term)
        self.errors.refuse(rows, lambda code: self._fault(term, column.cells[code], remedy), column.codes)

    def _fault(self, term: str, cell: object, remedy: object) -> str:
        return f"{self.title(term)} is {'blank' if is_blank(cell) else repr(cell)}: {remedy}"

    def distinct(self, term: str, read: Callable[[Any], Any], default: Any) -> list[Any]:
        """Call `read` on each distinct cell that is not empty. If it raises, the rows with that cell fail."""
        column, results, causes = self.column(term), [], {}
        for code, cell in enumerate(column.cells.tolist()):
            try:
                results.append(default if is_blank(cell) else read(cell))
            except RepoError as error:
                results.append(default)
                causes[code] = self._fault(term, cell, error)
        if causes:
            self.errors.refuse(np.isin(column.codes, list(causes)), causes.__getitem__, column.codes)
        return results

    def read(self, term: str, read: Callable[[Any], Any], default: Any = None, dtype: Any = object) -> Array:
        if term not in self.positions:
            return np.full(self.errors.size, default, dtype)
        results = self.distinct(term, read, default)
        return np.fromiter(results, dtype, len(results)).take(self.column(term).codes)

    def require_like_the_others(self, term: str, has_it: Mask, what: str, excused: Mask = False) -> None:
        if any_of(has_it):
            self.refuse(not_(has_it | excused), term, f"give {what}, as the other rows do")

    def where(self, term: str, holds: Callable[[object], bool]) -> Bools:
        """The rows whose cell is not empty, and passes the test `holds`."""
        return self.read(term, holds, False, bool)

    def numbers(self, term: str, read: Callable[[Any], float]) -> Array:
        """Read a column of numbers.

        Most cells are simple numbers, and only the others are passed to `read`.
        """
        is_simple = _SIMPLE.fullmatch

        def quickly(cell: object) -> float:
            return float(cell.replace(",", ".")) if type(cell) is str and is_simple(cell) else read(cell)

        return self.read(term, quickly, math.nan, float)

    @cached_property
    def _marks(self) -> list[str]:
        if self._keywords.decimal:
            return [self._keywords.decimal]
        return decimal_marks(*([self.mark_sample(term) for term in terms] for terms in (SIZES, DECIMALS)))

    def mark_sample(self, term: str) -> list[Any]:
        """The cells by which a column's decimal mark and unit are judged."""
        return self.column(term).distinct(_SAMPLE)

    def shown_mark(self) -> str | None:
        """The decimal mark, if the keyword or the cells settle it."""
        return self._marks[0] if len(self._marks) == 1 else None

    def sizes(self, term: str, scale: float = 1.0) -> Array:
        mark = self.shown_mark() if self._marks or self.sheet.separator == ";" else "."
        is_usual = WITH_MARK[mark or "."].fullmatch

        def read(cell: object) -> float:
            if mark and type(cell) is str and is_usual(cell):
                return float(plain(cell, mark)) * scale
            return read_size(cell, mark, scale)

        return self.read(term, read, math.nan, float)

    def rates(self, term: str, read: Callable[[Any], tuple[float, bool]] = read_rate) -> Floats:
        """Each cell as a decimal, by its own unit, or else by its header's, or else by `percent`."""

        def quickly(cell: object) -> tuple[float, bool]:
            if type(cell) is str and _SIMPLE.fullmatch(cell):
                return (value := float(cell.replace(",", "."))), value != 0.0
            return read(cell)

        pairs = np.array(self.distinct(term, quickly, (math.nan, False)), float).reshape(-1, 2)
        codes = self.column(term).codes
        values, bare = pairs[:, 0].take(codes), pairs[:, 1].take(codes) > 0.0
        if (unit := self.unit(term)) in RATE_UNITS:
            self.read_as[term] = _UNIT_NAMES[RATE_UNITS[unit]]
            return np.where(bare, values / RATE_UNITS[unit], values)
        if self.percent is None and bare.any():
            remedy = "pass percent=True if 5.2 means 5.2%, or percent=False if rates are decimals"
            if others := [self.title(each) for each in _RATES if each != term and self.bare_numbers(each)]:
                remedy = (
                    f"end its header with its unit, as in '(%)', '(bp)' or '(decimal)'. Only if {others} "
                    f"have the same unit, {remedy}"
                )
            if 2 * bare.sum() > np.count_nonzero(np.nan_to_num(values)):
                example = self.column(term).cells[codes[bare.argmax()]]
                raise RepoError(
                    f"column {self.title(term)!r} has numbers with no unit, such as {example!r}: {remedy}"
                )
            self.refuse(bare, term, f"give its unit, as the other rows do, or {remedy}")
        is_told = self.percent is not None and bare.any()
        self.read_as[term] = (
            _UNIT_NAMES[100.0 if self.percent else 1.0] if is_told else "each cell's own unit"
        )
        return np.where(bare & bool(self.percent), values / 100.0, values)

    def bare_numbers(self, term: str) -> list[float]:
        """A sample of a column's rates that have no unit in their cell or in their header."""
        cells = [] if self.unit(term) in RATE_UNITS else filter(is_number, self.mark_sample(term))
        return [value for value, unit in map(read_number, cells) if value and not unit]

    def dates(self, term: str) -> tuple[Array, Array]:
        """A column's dates and its tenors, as two arrays.

        Other cells are NaT in the first, and None in the second.
        """
        read = partial(
            read_date, day_first=self.day_first(term, self.column(term).cells), epoch=self.sheet.epoch
        )
        results, codes = self.distinct(term, read, None), self.column(term).codes
        days = np.array(
            [date - NUMPY_EPOCH if type(date) is int else None for date in results], "datetime64[D]"
        )
        tenors = objects([None if type(date) is int else date for date in results])
        return days.take(codes), tenors.take(codes)

    def day_first(self, term: str, cells: Sequence[object] | Array) -> bool:
        if (position := self.positions.get(term)) is None:
            return False
        day_first = self.order.day_first(self.sheet, position, cells)
        if position in self.order.found:
            self.read_as[term] = "day first" if day_first else "month first"
        return day_first


def is_set(column: Array) -> Bools:
    """Where a column of objects is not None."""
    return np.fromiter(map(operator.is_not, column.tolist(), repeat(None)), bool, column.size)
