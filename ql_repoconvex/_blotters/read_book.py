"""`read_book`, which takes a file through each stage in turn."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import QuantLib as ql

from .._arrays import Array
from .._books.table import Book, BookLike
from .._inputs import flag, without_dictionary
from .._pricing.repo_price import Valuation
from .carried.search import look_at_carried, look_for_floating_terms
from .carried.standing import doubt_standing
from .files.source import read_source
from .headers.header import NAMES, STATED
from .headers.meaning import Meaning
from .headers.reader import HeaderReader
from .keywords import Keywords
from .pins import check_pins, doubt_filled_columns
from .rows.edits import with_replacements, without_skipped
from .rows.notes import warn_of_notes
from .rows.other_rows import trades_only
from .sheet import Sheet
from .summary import summarise, which_lends
from .terms.all_terms import read_terms
from .terms.collateral import Bonds
from .terms.currency import read_stated
from .terms.date_order import DateOrder
from .terms.dates import date_headers
from .terms.floating import read_floating
from .terms.reading import Cells, is_set

_TAKEN = {*NAMES, *Valuation._fields, "error"}


def read_book(
    source: str | os.PathLike[str] | BookLike,
    *,
    bonds: Bonds = None,
    indexes: Mapping[str, ql.OvernightIndex] | None = None,
    columns: Mapping[str, str | None] | None = None,
    percent: bool | None = None,
    day_first: bool | Mapping[str, bool] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    cells: Mapping[str, Mapping[Any, Any]] | None = None,
    skip: Mapping[str, Iterable[Any]] | None = None,
    strict: bool = False,
) -> Book:
    """Read a desk's trades into a book that `price_book` takes. docs/blotters.md is the full guide.

    `source` is the path of a CSV or xlsx file, or a dict or a pandas, polars or pyarrow table. Read a new
    kind of export once, check its `summary()`, and keep its `layout`. Then `read_book(file, **layout)` reads
    each later file in the same way.

    bonds: a dict from each collateral cell to its `ql.Bond`. It may instead be a function, which is given the
        row as a dict of cells by header.
    indexes: a dict from a name such as "SOFR" to an overnight index.
    columns: a dict from a header to its meaning. That may be one of `Repo`'s arguments, "early_end",
        "rate_type", "currency" or "day_count", or a size with its unit, such as "cash in millions". An
        "all-in rate" is the rate of each fixed row, and is not a floater's spread. A column that is "carried"
        is not read, but can still raise a warning. One that is "empty" warns if it holds anything, and one
        that is None is carried in silence.
    percent: whether rates, spreads and haircuts that have no unit are in per cent.
    day_first: whether 03/04/2026 is in April. If the columns differ, give a dict by header.
    sheet: the name or position of a workbook's sheet. By default, it is the one that holds trades.
    decimal: the decimal mark, "." or ",". You need it only if the file does not show it.
    encoding: the encoding of a CSV file. You need it only if the file does not show it.
    cells: for each header, a dict from a cell's value to the cell that is read in its place.
    skip: for each header, the values of the cells whose rows are left out.
    strict: whether the other keywords are claims that the file must bear out. `columns` must then name every
        header, no term is taken from a carried column, and a file that plainly contradicts the decimal mark,
        the date order, a unit or the encoding is refused.

    The result is a dict of columns. The carried ones come first, then the terms and any currency, and then
    error, which holds the cause for each row that could not be read. `price_book` raises or reports those
    causes. If a whole column is in doubt, this function raises an error or gives a warning itself.
    """
    reader = HeaderReader(columns, flag("strict", strict))
    keywords = Keywords.of(reader, percent, day_first, sheet, decimal, encoding, cells, skip)
    whole = read_source(source, keywords)
    meanings, order = reader.meanings(whole), DateOrder(keywords.day_first, whole)

    # A term in a carried column plays no part here, whether it has been pinned or is yet to be found.
    by_header = [Meaning() if meaning.is_carried else meaning for meaning in meanings]
    trades, passed = trades_only(Cells(whole, by_header, keywords, order))
    as_written, skipped = without_skipped(trades, keywords, order)
    if skipped:
        passed.rows["skipped trade"] = skipped
    table = with_replacements(as_written, keywords, order)

    read = Cells(table, meanings, keywords, order)
    if reader.strict:
        check_pins(read, keywords, [*table.titles, *passed.notes])
    doubt_filled_columns(as_written, read)
    doubtful = look_at_carried(read, bonds)
    terms, is_closed = read_terms(read, bonds, indexes)
    floats = is_set(terms["index"]) if "index" in terms else np.zeros(table.rows.size, bool)
    look_for_floating_terms(read, doubtful, floats)
    terms |= read_floating(read, floats)
    doubt_standing(read, doubtful, terms, is_closed)

    names, carried = _carried(read)
    stated = read_stated(read, names)
    if stated.currencies is not None and "currency" not in carried:  # a file's own column may have that name
        terms["currency"] = stated.currencies
    warn_of_notes(read, passed.notes, has_currency=stated.currencies is not None)
    if "side" in read.positions:
        read.read_as["side"] = which_lends(as_written.columns[read.positions["side"]], terms["side"])
    summary = summarise(read, terms, list(carried), passed, stated.of_the_sizes, bool(floats.any()))
    layout = keywords.layout(
        _pinned_columns(read, whole, trades),
        day_first=order.keyword(),
        decimal=read.shown_mark(),
        encoding=whole.encoding,
    )
    terms["error"] = _causes(read)
    return Book(
        {**carried, **stated.added}, terms, table.rows, stated.columns, date_headers(read), summary, layout
    )


def _causes(cells: Cells) -> Array:
    error = np.full(cells.errors.size, "", dtype=object)
    error[list(cells.errors.causes)] = list(map(cells.errors.report, cells.errors.causes))
    return error


def _carried(cells: Cells) -> tuple[dict[int, str], dict[str, Array]]:
    """The names of the carried columns, keyed by position, and their cells, keyed by name."""
    sheet, names, carried = cells.sheet, dict[int, str](), dict[str, Array]()
    for i, (column, meaning) in enumerate(zip(sheet.columns, cells.meanings, strict=True)):
        if (meaning.is_carried or meaning.term in (None, *STATED)) and column.is_there():
            name = column.name()
            while name in carried or name in _TAKEN or (name == "currency" and meaning.term != name):
                name += " (carried)"
            names[i], carried[name] = name, column.by_row()
            if hasattr(sheet.originals.get(i), "__array__"):
                original = np.asarray(without_dictionary(sheet.originals[i]))
                carried[name] = original[sheet.rows] if original.ndim else carried[name]
    return names, carried


def _pinned_columns(cells: Cells, whole: Sheet, trades: Sheet) -> dict[str, str | None]:
    """The layout's `columns`.

    `whole` has every row of the file, and `trades` has its trades, skipped or not.
    """
    pinned = {}
    for position, name in enumerate(whole.names()):
        meaning = cells.settled(position)
        if not (meaning.term or meaning.is_given or trades.columns[position].has_cells()):
            meaning = meaning._replace(is_empty=True)
        if whole.columns[position].is_there():
            pinned[name] = meaning.words()
    return pinned
