"""`read_book`."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import QuantLib as ql

from .._arrays import Array
from .._books.columns import coded
from .._books.currencies import CURRENCIES
from .._books.table import Book, BookLike, as_columns, is_table, table_columns
from .._errors import RepoError
from .._inputs import flag, require_type, without_dictionary
from .._pricing.repo_price import Valuation
from .carried.search import look_at_carried
from .files.text_files import read_csv
from .files.workbooks import read_workbook
from .headers.header import NAMES, STATED, HeaderReader
from .rows.notes import warn_of_notes
from .rows.other_rows import trades_only
from .sheet import SIZE_LIMIT, Column, Sheet, is_blank
from .summary import summarise
from .terms.all_terms import read_terms
from .terms.collateral import Bonds
from .terms.currency import read_stated
from .terms.reading import Cells

_TAKEN = {*NAMES, *Valuation._fields, "error"}


def read_book(
    source: str | os.PathLike[str] | BookLike,
    *,
    bonds: Bonds = None,
    indexes: Mapping[str, ql.OvernightIndex] | None = None,
    columns: Mapping[str, str | None] | None = None,
    percent: bool | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Book:
    """A desk's trades, from a CSV or xlsx file or a pandas, polars or pyarrow table, ready for `price_book`.

    bonds: a dict from collateral cell to `ql.Bond`, or a function of the row, which is a dict by header.
    indexes: a dict from a name such as "SOFR" to an overnight index.
    columns: a dict from header to one of `Repo`'s arguments, to "rate_type", "currency" or "day_count", to a
        size with its unit, such as "cash in millions", or to None to carry it unread.
    percent: whether rates, spreads and haircuts that have no unit are in per cent.
    day_first: whether 03/04/2026 is in April.
    sheet: a workbook's, by name or position. By default, the one that holds trades.
    decimal, encoding: the decimal mark, "." or ",", and a CSV file's encoding, if it does not show them.

    The result is a dict of columns: those that are only carried, the terms, and then error, which holds the
    cause for each row that could not be read. `price_book` raises or reports it. What leaves a whole column
    in doubt raises here. Print its `summary()` to see how each column was read.
    """
    if decimal not in (None, ".", ","):
        raise RepoError(f"decimal is {decimal!r}: give '.' or ','")
    require_type("encoding", encoding, str | None, "the name of an encoding, such as 'cp1252'")
    percent, day_first = (
        None if x is None else flag(name, x) for name, x in (("percent", percent), ("day_first", day_first))
    )
    reader = HeaderReader(columns)
    table = _read_table(source) if is_table(source) else _read_file(source, reader, sheet, encoding)
    positions = _positions(table, reader)
    table, passed = trades_only(Cells(table, positions, percent, day_first, decimal))
    cells = Cells(table, dict(positions), percent, day_first, decimal)
    look_at_carried(cells, reader, bonds)
    terms = read_terms(cells, reader, bonds, indexes)

    names, carried = _carried(table, {i for term, i in positions.items() if term not in STATED}, source)
    stated, added = read_stated(cells, names)
    warn_of_notes(
        cells, reader, passed.notes, has_currency="currency" in stated.columns or bool(stated.currency)
    )
    summary = summarise(cells, terms, list(carried), passed, stated.currency)
    return Book(carried | added, terms | {"error": _causes(cells)}, table.rows, stated, summary)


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


def _read_table(table: BookLike) -> Sheet:
    arrays, size = as_columns(table_columns(table))
    columns = []
    for place, (name, array) in enumerate(arrays.items()):
        cells, codes = coded(array)
        columns.append(Column.of(name, cells, np.broadcast_to(codes, size), place))
    return Sheet(columns, np.arange(size), {})


def _positions(sheet: Sheet, reader: HeaderReader) -> dict[str, int]:
    """Of the terms that the headers name."""
    headers = [column.header for column in sheet.columns]
    positions = reader.terms(headers, [i for i, column in enumerate(sheet.columns) if _is_misnamed(column)])
    if not {"end", "term"} & positions.keys():
        raise RepoError(
            f"no column gives the repo's end or term among {[header.text for header in headers]}: "
            "rename one, or map it with columns={'its header': 'end'}"
        )
    return positions


def _is_misnamed(column: Column) -> bool:
    """Whether it only seems a term: the row numbers that `DataFrame.reset_index` leaves, or "Cash Ccy"."""
    if column.header.text == "index":
        filled = [cell for cell in column.cells if not is_blank(cell)]
        return bool(filled) and all(str(cell).isdigit() for cell in filled)
    is_called_ccy = column.header.text.lower().endswith("ccy")
    return is_called_ccy and any(str(cell).lower() in CURRENCIES for cell in column.sample(20))


def _causes(cells: Cells) -> Array:
    error = np.full(cells.errors.size, "", dtype=object)
    error[list(cells.errors.causes)] = list(map(cells.errors.report, cells.errors.causes))
    return error


def _carried(sheet: Sheet, read: set[int], source: BookLike) -> tuple[dict[int, str], dict[str, Array]]:
    """Their names by position, and their cells by name."""
    originals = list(table_columns(source).values()) if is_table(source) else None
    names, carried = dict[int, str](), dict[str, Array]()
    for i, column in enumerate(sheet.columns):
        if i not in read and (column.header.text or column.is_filled().any()):
            name = column.header.text or f"column {column.place + 1}"
            while name in carried or name in _TAKEN:
                name += " (carried)"
            names[i], carried[name] = name, column.by_row()
            if originals is not None and hasattr(originals[i], "__array__"):  # with its own type
                original = np.asarray(without_dictionary(originals[i]))
                carried[name] = original[sheet.rows] if original.ndim else carried[name]
    return names, carried
