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
from ..._errors import RepoError, warn
from ..cells.dates import date_orders, looks_dated, read_date
from ..cells.numbers import RATE_UNITS, WITH_MARK, decimal_mark, plain, read_rate, read_size
from ..headers.header import SIZES
from ..sheet import Column, Sheet, is_blank, objects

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
_UNIT_NAMES = {1.0: "decimals", 1e2: "per cent", 1e4: "basis points"}
_GLANCE = 50  # distinct cells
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
        self.read_as: dict[str, str] = {}
        """By term, the unit or the order of day and month that was taken."""

    def trial(self, **positions: int) -> "Cells":
        """A reading of its own, whose errors do not count."""
        return Cells(self.sheet, self.positions | positions, self.percent, self._day_first, self._decimal)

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

    def require_like_the_others(self, term: str, has_it: Mask, what: str, excused: Mask = False) -> None:
        if any_of(has_it):
            self.refuse(not_(has_it | excused), term, f"give {what}, as the other rows do")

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

    def sizes(self, term: str, scale: float = 1.0) -> Array:
        mark, is_usual = self._mark, WITH_MARK[self._mark or "."].fullmatch

        def read(cell: object) -> float:
            if mark and type(cell) is str and is_usual(cell):
                return float(plain(cell, mark)) * scale
            return read_size(cell, mark, scale)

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
            self.read_as[term] = _UNIT_NAMES[RATE_UNITS[unit]]
            return np.where(bare, values / RATE_UNITS[unit], values), np.zeros(bare.size, bool)
        if self.percent is None and bare.any():
            remedy = "pass percent=True if 5.2 means 5.2%, or percent=False if rates are decimals"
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

    def day_first(self, term: str, cells: Sequence[object] | Array) -> bool:
        """By the keyword, the header or the column's own dates, and failing those by the rest of the file."""
        title, stated = self.title(term), self._day_first
        if stated is None and term in self.positions:
            stated = self.column(term).header.day_first()
        orders, doubtful = date_orders(cells)
        if orders and not doubtful and any(getattr(cell, "day", 13) <= 12 for cell in cells):
            warn(
                f"column {title!r} mixes real dates with dates as text, as when a spreadsheet has "
                "opened another country's file: check that day and month were not swapped"
            )
        remedy = "pass day_first=True or day_first=False"
        if stated is None and len(orders) > 1:
            raise RepoError(f"column {title!r} has both day-first and month-first dates: {remedy}")
        if stated is None and doubtful and len(orders := orders or self._file_orders(term)) != 1:
            others = ", and the other columns contradict each other" if orders else ""
            raise RepoError(
                f"column {title!r} has dates such as {doubtful!r}, which read either way{others}: {remedy}"
            )
        if stated is None and doubtful and len(orders | self._file_orders(term, _GLANCE)) > 1:
            warn(
                f"column {title!r} puts day and month in another order than the rest of the file: check both"
            )
        day_first = True in orders if stated is None else stated
        if orders or doubtful:
            self.read_as[term] = "day first" if day_first else "month first"
        return day_first

    def _file_orders(self, term: str, most: int | None = None) -> set[bool]:
        """Whether the day comes first, by the headers and cells of the other columns, carried ones too."""
        orders = set()
        for column in (
            column for i, column in enumerate(self.sheet.columns) if i != self.positions.get(term)
        ):
            if (stated := column.header.day_first()) is not None:
                orders.add(stated)
            elif any(map(looks_dated, column.sample(3))):
                orders |= date_orders(column.cells[:most])[0]
        return orders


def is_set(column: Array) -> Bools:
    """Where a column of objects is not None."""
    return np.fromiter(map(operator.is_not, column.tolist(), repeat(None)), bool, column.size)
