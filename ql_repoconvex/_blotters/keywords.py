"""The keywords of `read_book` that say how a file is laid out: checked on the way in, and given back."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._dates import DateLike
from .._errors import RepoError
from .._inputs import flag, plain_number, require_type
from .cells.dates import calendar_date
from .headers.header import folded
from .headers.reader import HeaderReader

Plain: TypeAlias = str | float | None
"""A cell that JSON can hold."""


class Keywords(NamedTuple):
    reader: HeaderReader
    """Holds the keywords `columns` and `strict`."""
    percent: bool | None
    day_first: bool | dict[str, bool] | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    cells: dict[str, dict[str, Plain]]
    skip: dict[str, list[str]]

    @classmethod
    def of(
        cls,
        reader: HeaderReader,
        percent: bool | None,
        day_first: bool | Mapping[str, bool] | None,
        sheet: str | int | None,
        decimal: str | None,
        encoding: str | None,
        cells: Mapping[str, Mapping[Any, Any]] | None,
        skip: Mapping[str, Iterable[Any]] | None,
    ) -> "Keywords":
        if not isinstance(decimal, str | None) or decimal not in (None, ".", ","):
            raise RepoError(f"decimal is {decimal!r}: give '.' or ','")
        if isinstance(sheet, Integral) and plain_number(sheet) is not None:
            sheet = int(sheet)
        require_type("sheet", sheet, str | int | None, "a sheet's name, or its position from 0")
        require_type("encoding", encoding, str | None, "the name of an encoding, such as 'cp1252'")
        require_type("cells", cells, Mapping | None, "a dict from header to a dict of old and new cells")
        require_type("skip", skip, Mapping | None, "a dict from header to a list of cells")
        order: bool | dict[str, bool] | None
        if isinstance(day_first, Mapping):
            order = {str(header): flag("day_first", each) for header, each in day_first.items()}
        else:
            order = None if day_first is None else flag("day_first", day_first)
        return cls(
            reader,
            percent=None if percent is None else flag("percent", percent),
            day_first=order,
            sheet=sheet,
            decimal=decimal,
            encoding=encoding,
            cells={str(header): _replacements(header, each) for header, each in (cells or {}).items()},
            skip={str(header): _skipped(header, each) for header, each in (skip or {}).items()},
        )

    def names(self, header: str) -> bool:
        return self.reader.is_mapped(header) or folded(header) in map(folded, (*self.cells, *self.skip))

    def layout(self, columns: dict[str, str | None], **found: object) -> dict[str, Any]:
        """These keywords, with what was `found` in the file in place of those that were left to it."""
        given = {name: value for name, value in self._asdict().items() if name != "reader"} | found
        settled = {name: value for name, value in given.items() if value not in (None, {})}
        return {"columns": columns, **settled, "strict": True}


def _replacements(header: str, pairs: Mapping[Any, Any]) -> dict[str, Plain]:
    name = f"cells[{header!r}]"
    require_type(name, pairs, Mapping, "a dict from a cell to the cell that replaces it")
    return {_key(name, old): _plain(name, new) for old, new in pairs.items()}


def _skipped(header: str, cells: object) -> list[str]:
    listed = cells if np.iterable(cells) and not isinstance(cells, str | Mapping) else [cells]
    return [_key(f"skip[{header!r}]", cell) for cell in listed]


def _key(name: str, cell: object) -> str:
    return "" if (plain := _plain(name, cell)) is None else str(plain)


def _plain(name: str, cell: object) -> Plain:
    if cell is None or isinstance(cell, str):
        return cell and str(cell).strip()
    if isinstance(cell, DateLike) and (date := calendar_date(cell, day_first=False)):
        return date.isoformat()
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if (number := plain_number(cell)) is not None and not math.isinf(number):
        return None if math.isnan(number) else int(cell) if isinstance(cell, Integral) else number
    raise RepoError(f"{name} has {cell!r}: give text, a number, a date or None, as a file's cell would be")
