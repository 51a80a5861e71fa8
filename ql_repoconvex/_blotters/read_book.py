"""`read_book`."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import QuantLib as ql

from .._arrays import Array
from .._books.columns import coded
from .._books.table import Book, BookLike, as_columns, is_table, table_columns
from .._errors import RepoError
from .._inputs import flag, require_type
from .._pricing.valuation import Valuation
from .absent import warn_of_absent_terms
from .cells import Cells
from .collateral_cells import Bonds
from .headers import NAMES, HeaderReader
from .sheet import SIZE_LIMIT, Column, Sheet, is_blank
from .terms import read_terms
from .text_files import read_csv
from .words import word
from .workbooks import read_workbook

_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum")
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
    columns: a dict from header to one of `Repo`'s arguments, to "rate_type", or to None to carry it unread.
    percent: whether rates, spreads and haircuts that have no unit are in per cent.
    day_first: whether 03/04/2026 is in April.
    sheet: a workbook's, by name or position. By default, the one that holds trades.
    decimal, encoding: the decimal mark, "." or ",", and a CSV file's encoding, if it does not show them.

    The result is a dict of columns: those that are only carried, the terms, and then error, which holds the
    cause for each row that could not be read. `price_book` raises or reports it. What leaves a whole column
    in doubt raises here.
    """
    if decimal not in (None, ".", ","):
        raise RepoError(f"decimal is {decimal!r}: give '.' or ','")
    require_type("encoding", encoding, str | None, "the name of an encoding, such as 'cp1252'")
    percent, day_first = (
        None if x is None else flag(name, x) for name, x in (("percent", percent), ("day_first", day_first))
    )
    reader = HeaderReader(columns)
    table = _read_table(source) if is_table(source) else _read_file(source, reader, sheet, encoding)
    headers = [column.header for column in table.columns]
    positions = reader.terms(headers, _row_numbers(table))
    if not {"end", "term"} & positions.keys():
        raise RepoError(
            f"no column gives the repo's end or term among {[header.text for header in headers]}: "
            "rename one, or map it with columns={'its header': 'end'}"
        )
    table = _trades_only(table, positions)
    cells = Cells(table, positions, percent, day_first, decimal)
    terms = read_terms(cells, bonds, indexes)
    others = {i: column for i, column in enumerate(table.columns) if i not in positions.values()}
    warn_of_absent_terms(cells, others, terms)

    error = np.full(table.rows.size, "", dtype=object)
    error[list(cells.errors.causes)] = list(map(cells.errors.report, cells.errors.causes))
    return Book(_carried(table, others, source), terms | {"error": error}, table.rows)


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
    for name, array in arrays.items():
        cells, codes = coded(array)
        columns.append(Column.of(name, cells, np.broadcast_to(codes, size)))
    return Sheet(columns, np.arange(size), {})


def _row_numbers(sheet: Sheet) -> list[int]:
    """The position of any column that `DataFrame.reset_index` has left. Its name is one of our terms."""
    return [
        i
        for i, (header, cells, _) in enumerate(sheet.columns)
        if header.text == "index" and all(str(cell).isdigit() for cell in cells)
    ]


def _trades_only(sheet: Sheet, positions: dict[str, int]) -> Sheet:
    """Without the rows that are empty, or that hold totals."""
    dated = np.any(
        [
            sheet.columns[positions[term]].is_filled()
            for term in ("start", "end", "term")
            if term in positions
        ],
        0,
    )
    keep = np.ones(sheet.rows.size, bool)
    for row in np.flatnonzero(~dated).tolist():
        across = (column.cells[column.codes[row]] for column in sheet.columns)
        first = next((cell for cell in across if not is_blank(cell)), None)
        keep[row] = row in sheet.faults if first is None else word(first) not in _TOTALS
    return sheet.only(keep)


def _carried(sheet: Sheet, others: dict[int, Column], source: BookLike) -> dict[str, Array]:
    originals = list(table_columns(source).values()) if is_table(source) else None
    carried: dict[str, Array] = {}
    for i, column in others.items():
        if name := column.header.text or (f"column {i + 1}" if column.is_filled().any() else ""):
            while name in carried or name in _TAKEN:
                name += " (carried)"
            if originals is not None and hasattr(originals[i], "__array__") and np.ndim(originals[i]):
                carried[name] = np.asarray(originals[i])[sheet.rows]
            else:
                carried[name] = column.by_row()
    return carried
