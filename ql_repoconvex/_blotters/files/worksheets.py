"""One worksheet's values. Work and memory follow the cells that hold them, however far the formats reach."""

import functools
import importlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._books.currencies import read_currency
from ..cells.numbers import CURRENCY_SIGN, SIZE_UNITS, Formatted, NumberFormat, unescaped

_BLOCK_BYTES = 1 << 20
_MERGE = re.compile(rb"mergeCell\s[^>]*?ref=.([A-Z]+\d+:[A-Z]+\d+)[\"']")
_NO_VALUE = "=(a formula with no saved value)"
_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


class Merge(NamedTuple):
    """A merged range, which includes both of its ends. Columns count from 0, and rows from 1."""

    top: int
    bottom: int
    left: int
    right: int


class SparseRow(NamedTuple):
    number: int
    values: dict[int, Any]
    """The row's values, keyed by their column's position from 0."""
    width: int
    """The number of columns that the row reaches, counting any cells that have only a format."""


class Worksheet:
    """Reads one sheet with the parser behind openpyxl's read-only mode, whose own rows are padded with
    blanks.

    Unless it `was_calculated`, a formula's zero is only what its writer put in place of a value.
    """

    def __init__(self, sheet: Any, was_calculated: bool) -> None:
        self._sheet, self._openpyxl = sheet, importlib.import_module("openpyxl")
        self._stand_ins = ("",) if was_calculated else ("", "0")
        self._format = functools.cache(self._format_of_style)

    def rows(self) -> Iterator[SparseRow]:
        """Yield the rows that hold a value.

        A formula with no saved value counts as one, so that its row fails.
        """
        for number, cells in self._parsed():
            values = {cell["column"] - 1: value for cell in cells if (value := self._value(cell)) is not None}
            if values:
                yield SparseRow(number, values, cells[-1]["column"])

    @functools.cached_property
    def merges(self) -> list[Merge]:
        """The merged ranges. The file lists them after all its rows, so finding them takes a pass."""
        ranges, tail = set(), b""
        with self._sheet._get_source() as source:
            while block := source.read(_BLOCK_BYTES):
                ranges.update(_MERGE.findall(text := tail + block))
                tail = text[-200:]
        return sorted(self._range(each.decode()) for each in ranges)

    def _range(self, corners: str) -> Merge:
        left, top, right, bottom = self._openpyxl.utils.range_boundaries(corners)
        return Merge(top, bottom, left - 1, right - 1)

    def _parsed(self) -> Iterator[tuple[int, Any]]:
        """Parse the rows, with each formula's saved value.

        No formula's text is parsed, so an odd one does no harm.
        """
        sheet, book = self._sheet, self._sheet.parent
        reader = self._openpyxl.worksheet._reader.WorkSheetParser
        arrays: list[Merge] = []  # only the first cell of each holds its formula

        def is_in_an_array(cell: dict[str, Any]) -> bool:
            row, place = cell["row"], cell["column"] - 1
            arrays[:] = (each for each in arrays if each.bottom >= row)
            return any(each.left <= place <= each.right for each in arrays)

        def parse_cell(parser: Any, element: Any) -> dict[str, Any]:
            cell, formula = reader.parse_cell(parser, element), element.find(_MAIN + "f")
            if formula is not None and formula.get("t") == "array":
                arrays.append(self._range(formula.get("ref")))
            is_a_result = formula is not None or (bool(arrays) and is_in_an_array(cell))
            saved = element.findtext(_MAIN + "v")  # a result that is empty text has an empty element
            if is_a_result and (saved is None or (element.get("t") != "str" and saved in self._stand_ins)):
                cell["value"] = _NO_VALUE
            return cell

        own_reader = type("Reader", (reader,), {"parse_cell": parse_cell})
        with sheet._get_source() as source:
            yield from own_reader(source, sheet._shared_strings, True, book.epoch, book._date_formats).parse()

    def _value(self, cell: dict[str, Any]) -> Any:
        value = cell["value"]
        if isinstance(value, str):
            return unescaped(value).strip() or None
        shown = self._format(cell["style_id"]) if type(value) in (int, float) else None
        return value if shown is None else Formatted.of(value, shown)

    def _format_of_style(self, style: int) -> NumberFormat | None:
        cell = self._openpyxl.cell.read_only.ReadOnlyCell(self._sheet, 1, 1, 0, style_id=style)
        shown = _read_format(cell.number_format.split(";")[0])
        return None if shown == NumberFormat() else shown


def _read_format(code: str) -> NumberFormat:
    """What a number format shows beside a number.

    A per cent sign outside quotes means that the number is a decimal, and each trailing comma divides it by
    1,000. Quoted text only labels the number.
    """
    live = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", code)
    text = re.sub(r"[_*].|\\|\[(?!\$)[^]]*\]|\[\$|-\w+\]", "", code).lower()
    commas = re.search(r"[0#?](,+)(?![,0#?])", live)
    # A currency has letters too, as in "Kč" or [$K-455]. A unit is a word of its own, after the number.
    after_number = re.sub(r"^[^0#?]*|[_*].|\\", "", re.sub(r"\[[^]]*\]", " ", code)).lower()
    units = [word for word in re.findall(r"[^\W\d_]+", after_number) if word in SIZE_UNITS and not commas]
    label, money = re.search("%|(?<![a-z])bp", text), CURRENCY_SIGN.search(text)
    unit = "decimal" if "%" in live else label[0] if label else "".join(units[:1])
    return NumberFormat(unit, read_currency(money and money[0]), 1e3 ** len(commas[1]) if commas else 1.0)
