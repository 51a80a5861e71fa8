"""xlsx files. A formula gives the value that was saved with it, and is never evaluated."""

import contextlib
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._errors import RepoError
from .headers import HeaderReader
from .numbers import Formatted
from .sheet import SEARCHED_ROWS, SIZE_LIMIT, Sheet, extra, find_header, gather, no_header

_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_DAYS_TO_1904 = 1462


def read_workbook(path: Path, reader: HeaderReader, chosen: str | int | None) -> Sheet:
    openpyxl = extra("openpyxl", "an xlsx file")
    try:
        with contextlib.ExitStack() as stack:

            def opened(data_only: bool) -> Any:
                file = stack.enter_context(path.open("rb"))  # so that any file name will do
                return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

            has_formulas = _inspect(path)
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it skips
            book = opened(True)
            name, position = _choose(path, book, reader, chosen)
            rows = _rows(book[name], opened(False)[name] if has_formulas else None)
            header = next(itertools.islice(rows, position, None))
            sheet = gather(header, position + 2, rows, reader, is_text=False)
            return sheet._replace(epoch=_DAYS_TO_1904 if book.epoch.year == 1904 else 0)
    except RepoError:
        raise
    except Exception as error:  # a damaged workbook can fail in zipfile, zlib, the XML parser or openpyxl
        raise RepoError(
            f"{path} is not a sound xlsx file ({error!r}): save it again as xlsx or CSV"
        ) from None


def _inspect(path: Path) -> bool:
    """Refuse a workbook that unpacks to too much, and say whether it has formulas."""
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > SIZE_LIMIT:
            raise RepoError(
                f"{path} unpacks to {size:,} bytes, over the limit of {SIZE_LIMIT:,}: split the book"
            )
        for name in archive.namelist():
            if "worksheets/" in name:
                with archive.open(name) as member:
                    tail = b""
                    while block := member.read(1 << 20):
                        if _FORMULA.search(tail + block):
                            return True
                        tail = block[-32:]
    return False


def _choose(path: Path, book: Any, reader: HeaderReader, chosen: str | int | None) -> tuple[str, int]:
    """The name of the sheet to read, and the position of its header."""
    names = [sheet.title for sheet in book.worksheets]
    if chosen is not None:
        matches = [name for i, name in enumerate(names) if chosen in (i, name)]
        if not matches:
            raise RepoError(f"sheet is {chosen!r}: give one of {names}, or its position from 0")
        names = matches
    found = {
        name: find_header(list(itertools.islice(_rows(book[name]), SEARCHED_ROWS)), reader) for name in names
    }
    best = max(score for score, _ in found.values())
    if not best:
        raise no_header(path)
    likely = [name for name, (score, _) in found.items() if score >= min(best, 3)]
    if len(likely) > 1:
        raise RepoError(f"{path} has trades on sheets {likely}: pass sheet={likely[0]!r}, or another")
    return likely[0], found[likely[0]][1]


def _rows(values: Any, formulas: Any = None) -> Iterator[list[Any]]:
    values.reset_dimensions()  # the size that a sheet declares can be wrong
    if formulas is None:
        yield from ([_value(cell) for cell in row] for row in values.iter_rows())
        return
    formulas.reset_dimensions()
    for row, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            "=(a formula with no saved value)"
            if source.data_type == "f" and cell.value is None and cell.data_type != "str"
            else _value(cell)
            for cell, source in zip(row, sources, strict=True)
        ]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip()
    unit = _unit(cell.number_format) if type(value) in (int, float) else ""
    return Formatted.of(value, unit) if unit else value


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str:
    """A live per cent sign shows a decimal. One in quotes, like "bp", only labels the number."""
    live = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", number_format)
    label = re.search("%|bp", re.sub(r"_.|\\", "", number_format).lower())
    return "decimal" if "%" in live else label[0] if label else ""
