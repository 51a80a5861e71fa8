"""Whatever `read_book` is given, as a `Sheet`."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..._books.columns import coded
from ..._books.table import BookLike, as_columns, is_table, table_columns
from ..._errors import RepoError, warn
from ..._inputs import require_type
from ..cells.numbers import unescaped
from ..headers.reader import HeaderReader
from ..keywords import Keywords
from ..sheet import SIZE_LIMIT, Column, Sheet, objects
from .text_files import read_csv
from .workbooks import read_workbook


def read_source(source: str | os.PathLike[str] | BookLike, keywords: Keywords) -> Sheet:
    if is_table(source):
        return _read_table(_with_index_levels(source, keywords))
    return _read_file(source, keywords.reader, keywords.sheet, keywords.encoding)


def _with_index_levels(table: BookLike, keywords: Keywords) -> dict[Any, Any]:
    """A table's columns, after each named level of a DataFrame's index, as `reset_index` would give them.

    Layouts that were stored by version 0.4 name only the levels that give a term. So under `strict`, any
    other level that the layout lacks is left out with a warning, where a new column would be an error.
    """
    columns, reader = table_columns(table, lambda _: True), keywords.reader
    if not reader.strict:
        return columns
    own = table_columns(table, lambda _: False)
    given = {None, *(reader.term_of(str(name)) for name in own)}
    unknown = [name for name in columns if name not in own and not keywords.names(str(name))]
    if left_out := [name for name in unknown if reader.term_of(str(name)) in given]:
        warn(
            f"the layout does not name the index levels {left_out}, so they are not read: add them to columns"
        )
    return {name: column for name, column in columns.items() if name not in left_out}


def _read_file(
    source: str | os.PathLike[str], reader: HeaderReader, sheet: str | int | None, encoding: str | None
) -> Sheet:
    require_type("source", source, str | os.PathLike, "the path of a CSV or xlsx file, or a table")
    path = Path(source).expanduser()
    try:
        if not path.is_file():
            raise RepoError(
                f"source is {str(source)!r}, which is no file: give the path of a CSV or xlsx file"
            )
        if (size := path.stat().st_size) > SIZE_LIMIT:
            raise RepoError(f"{path} has {size:,} bytes, over the limit of {SIZE_LIMIT:,}: split the book")
        with path.open("rb") as file:
            start = file.read(4)
        if start == b"\xd0\xcf\x11\xe0":
            raise RepoError(
                f"{path} is an old or locked Excel file: save it as xlsx or CSV, with no password"
            )
        if start == b"PK\x03\x04":
            return read_workbook(path, reader, sheet)
        if sheet is not None:
            raise RepoError(f"sheet is {sheet!r}, but {path} is not a workbook: leave sheet out")
        return read_csv(path, reader, encoding)
    except OSError as error:
        raise RepoError(f"{path} cannot be read ({error}): check the path and its permissions") from None


def _read_table(table: dict[Any, Any]) -> Sheet:
    """A table as a `Sheet`. Its text is trimmed as a file's is, but carried columns come back untouched."""
    arrays, size = as_columns(table)
    columns, originals = [], dict(enumerate(table.values()))
    for place, (name, array) in enumerate(arrays.items()):
        cells, codes = coded(array)
        column = Column.of(name, cells, np.broadcast_to(codes, size), place).on_rows(slice(None))
        if not hasattr(originals[place], "__array__"):
            originals[place] = column.by_row()
        trimmed = [
            unescaped(cell).strip() if isinstance(cell, str) else cell for cell in column.cells.tolist()
        ]
        columns.append(column._replace(cells=objects(trimmed)))
    return Sheet(columns, np.arange(size), {}, originals=originals)
