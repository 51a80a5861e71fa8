"""CSV files, in any usual encoding and with any usual separator."""

import codecs
import contextlib
import csv
import importlib
import io
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import RepoError
from ..headers.heading import SEARCHED_ROWS, Heading, find_heading, no_header
from ..headers.reader import HeaderReader
from ..sheet import Column, Sheet
from .encodings import UTF8, check_encoding, guessed_encoding, is_wide, shown_encoding
from .text_rows import gather

_LARGE = 500_000  # bytes
_MOST_UNNAMED = 20  # columns, each of which pyarrow would hold in full even if it is empty


def read_csv(path: Path, reader: HeaderReader, given: str | None) -> Sheet:
    data, encoding = path.read_bytes(), given
    try:
        if given and reader.strict:
            check_encoding(path, data, given)
        shown = None if given else shown_encoding(data)
        encoding = named = given or shown or guessed_encoding(path, data)
        if codecs.lookup(encoding).name == "utf-8":
            encoding = UTF8
        headings = {each: find_heading(_first_rows(data, encoding, each), reader) for each in ",;\t|"}
        separator, heading = max(headings.items(), key=lambda item: item[1].score)
        if not heading.score:
            raise no_header(path)
        sheet = _read_regular(data, encoding, separator, heading, reader) if len(data) > _LARGE else None
        if sheet is None:
            rows = _records(data, encoding, separator)
            sheet = gather(heading, itertools.islice(rows, heading.last + 1, None), reader)
            if rows.line_num > heading.last + 1 + sheet.rows.size:
                _refuse_swallowed_rows(path, sheet, separator, len(heading.names))
    except (UnicodeError, LookupError) as error:
        raise RepoError(f"{path} cannot be read as {encoding} ({error}): pass its encoding") from None
    except csv.Error as error:
        raise RepoError(f"{path} is not a sound CSV file ({error}): look for a quote left open") from None
    return sheet._replace(separator=separator, titles=heading.titles, encoding=None if shown else named)


def _read_regular(
    data: bytes, encoding: str, separator: str, heading: Heading, reader: HeaderReader
) -> Sheet | None:
    """Read the rows with pyarrow, which is several times faster.

    It gives None unless each line is one whole row.
    """
    try:
        arrow, parser, compute = map(importlib.import_module, ("pyarrow", "pyarrow.csv", "pyarrow.compute"))
    except ImportError:
        return None
    header, position = heading.names, heading.last
    if header.count("") > _MOST_UNNAMED:
        return None
    records = _records(data, encoding, separator)
    # Lines are counted, not records, since a cell may have several.
    lines_above = max(records.line_num for _ in itertools.islice(records, position + 1))
    if encoding != UTF8:
        data = data.decode(encoding).encode()
    if b"\0" in data or b' "' in data:  # which pyarrow would not take for an opening quote
        return None
    names = list(map(str, range(len(header))))
    try:
        table = parser.read_csv(
            arrow.py_buffer(data),
            parser.ReadOptions(use_threads=False, skip_rows=lines_above, column_names=names),
            parser.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            parser.ConvertOptions(column_types=dict.fromkeys(names, arrow.string())),
        )
    except arrow.ArrowException:
        return None
    if lines_above + len(table) != data.count(b"\n") + (not data.endswith(b"\n")):
        return None
    columns = []
    for place, (name, column) in enumerate(zip(header, table.columns, strict=True)):
        if not reader.score([name]) and len(column[:1000].unique()) > 900:  # such as trade numbers
            cells, codes = column, np.arange(len(table))
        else:
            coded = column.combine_chunks().dictionary_encode()
            cells, codes = coded.dictionary, coded.indices.to_numpy().astype(np.intp)
        trimmed = compute.utf8_trim_whitespace(cells).to_numpy(zero_copy_only=False)
        columns.append(Column.of(name, trimmed, codes, place))
    return Sheet(columns, np.arange(len(table)) + position + 2, {})


def _records(data: bytes, encoding: str, separator: str) -> Any:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    has_nul = not is_wide(encoding) and b"\0" in data
    cleaned = (line.replace("\0", "") for line in lines) if has_nul else lines
    return csv.reader(cleaned, delimiter=separator, skipinitialspace=True)


def _first_rows(data: bytes, encoding: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):  # the wrong separator can leave a quote open
        rows.extend(itertools.islice(_records(data, encoding, separator), SEARCHED_ROWS))
    return rows


def _refuse_swallowed_rows(path: Path, sheet: Sheet, separator: str, width: int) -> None:
    """Refuse a quote that is left open. It makes one cell of the rows after it, whose trades would vanish."""
    for column in sheet.columns:
        for code, cell in enumerate(column.cells):
            if ("\n" in cell or "\r" in cell) and cell.count(separator) >= width - 1:
                row = sheet.rows[column.codes == code][0]
                raise RepoError(f"{path} has a quote left open in row {row}: close it, or remove it")
