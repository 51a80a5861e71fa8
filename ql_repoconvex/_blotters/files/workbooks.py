"""xlsx files. A formula gives the value that was saved with it, and is never evaluated."""

import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Array, Ints
from ..._errors import RepoError
from ..cells.numbers import format_of
from ..headers.heading import SEARCHED_ROWS, Heading, find_heading, no_header
from ..headers.reader import HeaderReader
from ..sheet import SIZE_LIMIT, TOO_WIDE, Column, Sheet, extra
from .worksheets import Merge, SparseRow, Worksheet

_DAYS_TO_1904 = 1462
_NEVER_CALCULATED = re.compile(rb"fullCalcOnLoad=.(1|true)|calcId=.124519. calcMode=.manual. calcOnSave=.0")
"""Matches the settings that a library leaves when it writes formulas without calculating them."""


def read_workbook(path: Path, reader: HeaderReader, chosen: str | int | None) -> Sheet:
    openpyxl = extra("openpyxl", "an xlsx file")
    try:
        was_calculated = not _NEVER_CALCULATED.search(_checked_settings(path))
        with path.open("rb") as file, warnings.catch_warnings():  # as a file, so that any name will do
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it skips
            book = openpyxl.load_workbook(file, read_only=True, keep_links=False)
            sheet = _read_sheet(_choose(path, book, was_calculated, reader, chosen), reader)
            return sheet._replace(epoch=_DAYS_TO_1904 if book.epoch.year == 1904 else 0)
    except RepoError:
        raise
    except Exception as error:  # a damaged workbook can fail in zipfile, zlib, the XML parser or openpyxl
        raise RepoError(
            f"{path} is not a sound xlsx file ({error!r}): save it again as xlsx or CSV"
        ) from None


def _checked_settings(path: Path) -> bytes:
    """The XML of the workbook's settings, once the file's unpacked size and its format have been checked."""
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > SIZE_LIMIT:
            raise RepoError(
                f"{path} unpacks to {size:,} bytes, over the limit of {SIZE_LIMIT:,}: split the book"
            )
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    if b"purl.oclc.org/ooxml" in settings:
        raise RepoError(f"{path} is in the Strict Open XML format: save it as an ordinary xlsx, or as CSV")
    return settings


def _choose(
    path: Path, book: Any, was_calculated: bool, reader: HeaderReader, chosen: str | int | None
) -> Worksheet:
    names = [sheet.title for sheet in book.worksheets]
    if chosen is not None:
        matches = [name for i, name in enumerate(names) if chosen in (i, name)]
        if not matches:
            raise RepoError(f"sheet is {chosen!r}: give one of {names}, or its position from 0")
        names = matches
    sheets = {name: Worksheet(book[name], was_calculated) for name in names}
    scores = {name: find_heading(_head(sheet, []), reader).score for name, sheet in sheets.items()}
    if not (best := max(scores.values())):
        raise no_header(path)
    if reader.strict and len(headed := [name for name, score in scores.items() if score]) > 1:
        fitting = [name for name in headed if reader.fits(_heading(sheets[name], reader)[1].values())]
        scores = {name: scores[name] for name in fitting} or scores
        best = max(scores.values())
    likely = [name for name, score in scores.items() if score >= min(best, 3)]
    if len(likely) > 1:
        raise RepoError(
            f"{path} has trades on sheets {likely}: pass sheet={likely[0]!r}, and read each of the others as "
            "a book of its own"
        )
    return sheets[likely[0]]


def _head(sheet: Worksheet, merges: list[Merge]) -> list[list[Any]]:
    """The first rows of a sheet, in which the header is sought, with merged cells filled in as they look."""
    rows: list[dict[int, Any]] = [{} for _ in range(SEARCHED_ROWS)]
    for number, values, _ in itertools.takewhile(lambda row: row.number <= SEARCHED_ROWS, sheet.rows()):
        rows[number - 1] = values
    used = set().union(*rows)
    for top, bottom, left, right in (merge for merge in merges if merge.top <= SEARCHED_ROWS):
        spread = dict.fromkeys((place for place in used if left <= place <= right), rows[top - 1].get(left))
        for values in filter(None, rows[top - 1 : bottom]):
            values |= spread
    return [[values.get(place) for place in range(max(values, default=-1) + 1)] for values in rows]


def _heading(sheet: Worksheet, reader: HeaderReader) -> tuple[Heading, dict[int, str]]:
    """The heading, and each column's name by its place."""
    heading = find_heading(_head(sheet, sheet.merges), reader)
    names = dict(enumerate(heading.names))
    for top, bottom, left, right in sheet.merges:
        if top <= heading.last + 1 <= bottom:  # a name that is merged across is that of one wide column
            names |= {place: "" for place in names if left < place <= right}
    return heading, names


def _read_sheet(sheet: Worksheet, reader: HeaderReader) -> Sheet:
    heading, names = _heading(sheet, reader)
    numbers, cells, faults = _body(sheet.rows(), heading)
    for place in (place for place, name in names.items() if name and place not in cells):
        cells[place] = np.full(numbers.size, None)
    merged_down = _fill_merges(cells, numbers, sheet.merges, names)
    columns = [_column(names.get(place, ""), cells[place], place) for place in sorted(cells)]
    return Sheet(columns, numbers, faults, titles=heading.titles, merged_down=merged_down)


def _body(rows: Iterable[SparseRow], heading: Heading) -> tuple[Ints, dict[int, Array], dict[int, str]]:
    """Read below the header.

    The result has the rows' numbers, each column's cells, and the rows that are too wide.
    """
    numbers, faults, width = list[int](), dict[int, str](), len(heading.names)
    found: dict[int, dict[int, Any]] = defaultdict(dict)
    for row in rows:
        if row.number == heading.last + 1:
            width = max(width, row.width)
        elif row.number > heading.last + 1:
            for place, value in row.values.items():
                if place < width:
                    found[place][len(numbers)] = value
                else:
                    faults[len(numbers)] = TOO_WIDE
            numbers.append(row.number)
    cells = {
        place: np.fromiter(map(column.get, range(len(numbers))), object, len(numbers))
        for place, column in found.items()
    }
    return np.array(numbers, int), cells, faults


def _fill_merges(
    cells: dict[int, Array], numbers: Ints, merges: list[Merge], names: dict[int, str]
) -> set[int]:
    """Give each cell of a merged range its value, in rows that hold anything.

    Return the columns merged downwards.
    """
    merged_down = set()
    for top, bottom, left, right in merges:
        first, stop = numbers.searchsorted([top, bottom + 1])
        if left in cells and first < stop and numbers[first] == top:
            for place in (
                each for each in cells if each == left or (left < each <= right and names.get(each))
            ):
                cells[place][first:stop].fill(cells[left][first])
                merged_down |= {place} if stop - first > 1 else set()
    return merged_down


def _column(name: str, cells: Array, place: int) -> Column:
    """Make a `Column`, keeping apart cells such as 1, True and 100%, which Python counts as equal."""
    found: dict[Any, int] = defaultdict(itertools.count().__next__)
    codes = np.fromiter((found[type(cell), cell, format_of(cell)] for cell in cells), np.intp, cells.size)
    return Column.of(name, [cell for _, cell, _ in found], codes, place)
