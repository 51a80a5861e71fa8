"""One worksheet's values. Work and memory follow the cells that hold them, however far the formats reach."""

import functools
import importlib
import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._books.currencies import read_currency
from ..cells.numbers import CURRENCY_SIGN, SIZE_UNITS, Formatted, NumberFormat

_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_MERGE = re.compile(rb"mergeCell\s[^>]*?ref=.([A-Z]+\d+:[A-Z]+\d+)[\"']")
_NO_VALUE = "=(a formula with no saved value)"


class Merge(NamedTuple):
    """Columns count from 0, and rows from 1. Both ends are inside it."""

    top: int
    bottom: int
    left: int
    right: int


class SparseRow(NamedTuple):
    number: int
    values: dict[int, Any]
    """By column, from 0."""
    width: int
    """With any cells that have only a format."""


class Worksheet:
    """It uses the parser behind openpyxl's read-only rows, which are padded to the last formatted cell."""

    def __init__(self, sheet: Any) -> None:
        self._sheet, self._openpyxl = sheet, importlib.import_module("openpyxl")
        self._format = functools.cache(self._format_of_style)

    def rows(self, find_formulas: bool = False) -> Iterator[SparseRow]:
        """Those that hold a value. A formula with none saved is no blank, if it is looked for."""
        sources = self._parsed(data_only=False) if find_formulas else itertools.repeat((0, ()))
        for (number, cells), (_, written) in zip(self._parsed(data_only=True), sources, strict=False):
            values = {cell["column"] - 1: value for cell in cells if (value := self._value(cell)) is not None}
            for cell, source in zip(cells, written, strict=False):
                if source["data_type"] == "f" and cell["value"] is None and cell["data_type"] != "str":
                    values[cell["column"] - 1] = _NO_VALUE
            if values:
                yield SparseRow(number, values, cells[-1]["column"])

    @functools.cached_property
    def layout(self) -> tuple[bool, list[Merge]]:
        """Whether it has formulas, and its merged ranges, which are listed after all the rows."""
        has_formulas, ranges, tail = False, set(), b""
        with self._sheet._get_source() as source:
            while block := source.read(1 << 20):
                has_formulas = has_formulas or _FORMULA.search(tail + block) is not None
                ranges.update(_MERGE.findall(tail + block))
                tail = block[-200:]
        corners = (self._openpyxl.utils.range_boundaries(each.decode()) for each in ranges)
        return has_formulas, sorted(
            Merge(top, bottom, left - 1, right - 1) for left, top, right, bottom in corners
        )

    def _parsed(self, data_only: bool) -> Iterator[tuple[int, Any]]:
        sheet, book = self._sheet, self._sheet.parent
        with sheet._get_source() as source:
            yield from self._openpyxl.worksheet._reader.WorkSheetParser(
                source, sheet._shared_strings, data_only, book.epoch, book._date_formats
            ).parse()

    def _value(self, cell: dict[str, Any]) -> Any:
        value = cell["value"]
        if isinstance(value, str):
            return value.strip() or None
        shown = self._format(cell["style_id"]) if type(value) in (int, float) else None
        return value if shown is None else Formatted.of(value, shown)

    def _format_of_style(self, style: int) -> NumberFormat | None:
        cell = self._openpyxl.cell.read_only.ReadOnlyCell(self._sheet, 1, 1, 0, style_id=style)
        shown = _read_format(cell.number_format.split(";")[0])
        return None if shown == NumberFormat() else shown


def _read_format(code: str) -> NumberFormat:
    """A live per cent sign shows a decimal, and each last comma divides by 1,000. Text only labels it."""
    live = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", code)
    text = re.sub(r"[_*].|\\|\[(?!\$)[^]]*\]|\[\$|-\w+\]", "", code).lower()
    commas = re.search(r"[0#?](,+)(?![,0#?])", live)
    units = [word for word in re.findall("[a-z]+", text) if word in SIZE_UNITS and not commas]
    label, money = re.search("%|bp", text), CURRENCY_SIGN.search(text)
    unit = "decimal" if "%" in live else label[0] if label else "".join(units[:1])
    return NumberFormat(unit, read_currency(money and money[0]), 1e3 ** len(commas[1]) if commas else 1.0)
