"""Whatever `read_book` is given, as a `Sheet`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._books.columns import coded
from ..._books.table import BookLike, as_columns, is_table, table_columns
from ..._errors import RepoError
from ..._inputs import require_type
from ..headers.reader import HeaderReader
from ..keywords import Keywords
from ..sheet import SIZE_LIMIT, Column, Sheet
from .text_files import read_csv
from .workbooks import read_workbook


def read_source(source: str | os.PathLike[str] | BookLike, keywords: Keywords) -> Sheet:
    if is_table(source):
        return _read_table(table_columns(source, _is_wanted(source, keywords)))
    return _read_file(source, keywords.reader, keywords.sheet, keywords.encoding)


def _is_wanted(table: BookLike, keywords: Keywords) -> Callable[[str], bool]:
    """Whether a level of a DataFrame's index is named in a keyword, or for a term that no column gives."""
    given = {keywords.reader.term_of(str(name)) for name in table_columns(table, lambda _: False)}
    return lambda name: keywords.names(name) or keywords.reader.term_of(name) not in {None, *given}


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


def _read_table(originals: dict[Any, Any]) -> Sheet:
    arrays, size = as_columns(originals)
    columns = []
    for place, (name, array) in enumerate(arrays.items()):
        cells, codes = coded(array)
        columns.append(Column.of(name, cells, np.broadcast_to(codes, size), place))
    return Sheet(columns, np.arange(size), {}, originals=dict(enumerate(originals.values())))
