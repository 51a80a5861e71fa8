"""A sheet's columns of terms, each read by its kind. A bad cell is noted against its own row."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import repeat
from typing import Any

import numpy as np

from .._arrays import Array, Bools, Floats, Mask
from .._books.columns import RowErrors
from .._dates import NUMPY_EPOCH
from .._errors import RepoError, warn
from .dates import date_orders, read_date
from .numbers import RATE_UNITS, SIZE_UNITS, WITH_MARK, decimal_mark, plain, read_rate, read_size
from .sheet import Column, Sheet, is_blank, objects

SIZES = ("cash", "nominal")
_DECIMALS = (
    "rate",
    "spread",
    "haircut",
    "initial_margin",
    "liquidity",
    "clean_price",
    "dirty_price",
    "index_ratio",
)
_SIMPLE = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")


class Cells:
    """Every method gives one value for each row. A column that the sheet lacks is read as empty."""

    def __init__(
        self,
        sheet: Sheet,
        positions: dict[str, int],
        percent: bool | None,
        day_first: bool | None,
        decimal: str | None,
    ) -> None:
        self.sheet, self.positions = sheet, positions
        self.percent, self._day_first, self._decimal = percent, day_first, decimal
        self.errors = RowErrors(sheet.rows.size, sheet.rows)
        self.errors.causes |= sheet.faults

    def column(self, term: str) -> Column:
        if term in self.positions:
            return self.sheet.columns[self.positions[term]]
        return Column.of(term, [None], np.zeros(self.errors.size, np.intp))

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
        """`read` of each distinct cell that is not empty."""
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

    def where(self, term: str, holds: Callable[[object], bool]) -> Bools:
        """The rows whose cell is not empty, and of which that holds."""
        return self.read(term, holds, False, bool)

    def numbers(self, term: str, read: Callable[[Any], float]) -> Array:
        """For a reader that takes a simple number as it stands, which most cells are."""
        is_simple = _SIMPLE.fullmatch

        def quickly(cell: object) -> float:
            return float(cell.replace(",", ".")) if type(cell) is str and is_simple(cell) else read(cell)

        return self.read(term, quickly, math.nan, float)

    @cached_property
    def _mark(self) -> str | None:
        sizes, others = ([self.column(term).cells.tolist() for term in terms] for terms in (SIZES, _DECIMALS))
        return self._decimal or decimal_mark(sizes, others, self.sheet.separator)

    def sizes(self, term: str) -> Array:
        mark, unit = self._mark, self.unit(term)
        is_usual, scale = WITH_MARK[mark or "."].fullmatch, SIZE_UNITS.get(unit, 1.0)

        def read(cell: object) -> float:
            if mark and type(cell) is str and is_usual(cell):
                return float(plain(cell, mark)) * scale
            return read_size(cell, mark, unit)

        return self.read(term, read, math.nan, float)

    def rates(self, term: str, read: Callable[[Any], tuple[float, bool]] = read_rate) -> tuple[Floats, Bools]:
        """Decimals, and which of them had no unit in their cell or header."""

        def quickly(cell: object) -> tuple[float, bool]:
            if type(cell) is str and _SIMPLE.fullmatch(cell):
                return (value := float(cell.replace(",", "."))), value != 0.0
            return read(cell)

        pairs = np.array(self.distinct(term, quickly, (math.nan, False)), float).reshape(-1, 2)
        codes = self.column(term).codes
        values, bare = pairs[:, 0].take(codes), pairs[:, 1].take(codes) > 0.0
        if (unit := self.unit(term)) in RATE_UNITS:
            return np.where(bare, values / RATE_UNITS[unit], values), np.zeros(bare.size, bool)
        if self.percent is None and bare.any():
            remedy = "pass percent=True if 5.2 means 5.2%, or percent=False if rates are decimals"
            if 2 * bare.sum() > np.count_nonzero(np.nan_to_num(values)):
                example = self.column(term).cells[codes[bare.argmax()]]
                raise RepoError(
                    f"column {self.title(term)!r} has numbers with no unit, such as {example!r}: {remedy}"
                )
            self.refuse(bare, term, f"give its unit, as the other rows do, or {remedy}")
        return np.where(bare & bool(self.percent), values / 100.0, values), bare

    def dates(self, term: str) -> tuple[Array, Array]:
        """Its dates, with NaT for any other cell; and its tenors, with None."""
        read = partial(
            read_date, day_first=self.day_first(term, self.column(term).cells), epoch=self.sheet.epoch
        )
        results, codes = self.distinct(term, read, None), self.column(term).codes
        days = np.array(
            [date - NUMPY_EPOCH if type(date) is int else None for date in results], "datetime64[D]"
        )
        tenors = objects([None if type(date) is int else date for date in results])
        return days.take(codes), tenors.take(codes)

    def day_first(self, term: str, cells: Iterable[object]) -> bool:
        stated = self._day_first
        if stated is None and term in self.positions:
            stated = self.column(term).header.day_first()
        orders, doubtful = date_orders(cells)
        if orders and not doubtful and any(hasattr(cell, "day") and cell.day <= 12 for cell in cells):
            warn(
                f"column {self.title(term)!r} mixes real dates with dates as text, as when a spreadsheet has "
                "opened another country's file: check that day and month were not swapped"
            )
        if stated is not None:
            return stated
        if len(orders) > 1 or (doubtful and not orders):
            what = (
                "both day-first and month-first dates"
                if orders
                else f"dates such as {doubtful!r}, which read either way"
            )
            raise RepoError(f"column {self.title(term)!r} has {what}: pass day_first=True or day_first=False")
        return True in orders


def is_set(column: Array) -> Bools:
    """Where a column of objects is not None."""
    return np.fromiter(map(operator.is_not, column.tolist(), repeat(None)), bool, column.size)
