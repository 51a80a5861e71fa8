"""A book as users hold it."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array, Ints, take
from .._display import Table
from .._errors import RepoError, without_addresses
from .._inputs import column_labels, plain_array, require_collection, require_type
from .._trades.conventions import RepoConvention
from .._trades.repo import Repo
from .book_terms import COLUMNS, TERMS, BookTerms, Origin
from .columns import RowErrors

BookLike: TypeAlias = Any
"""A dict of columns, a pandas, polars or pyarrow table, or some `Repo`s. Those libraries are optional."""


class Book(dict[str, Any]):
    """What `read_book` returns: a dict of columns that also knows how it was read.

    carried: the names of the columns that set no price, and come back in the prices as they are. If you add
        such a column, add its name here.
    rows: each row's number in its file.
    layout: the keywords of `read_book` that read a later file in just this way. JSON can hold them.
    """

    def __init__(
        self,
        carried: dict[str, Array],
        terms: dict[str, Any],
        rows: Ints,
        stated: dict[str, str],
        date_headers: dict[str, str],
        summary: str,
        layout: dict[str, Any],
    ) -> None:
        """`stated` has the names of the carried columns that hold the "currency" and the "day_count"."""
        super().__init__(carried | terms)
        self.carried = tuple(name for name in carried if name not in COLUMNS)
        self._returned = tuple(carried)  # with a file's own "currency", which is a term too
        self.rows = rows
        self.layout = layout
        self._stated, self._date_headers, self._summary = stated, date_headers, summary

    def summary(self) -> str:
        """Say how each column was read, which defaults were taken, and which rows were passed over."""
        return Table(self._summary)

    def copy(self) -> "Book":
        """A shallow copy, which is still a book."""
        return copy.copy(self)

    def __or__(self, columns: Mapping[str, Any]) -> "Book":  # type: ignore[override]
        book = self.copy()
        book.update(columns)
        return book

    def __ror__(self, columns: Mapping[str, Any]) -> "Book":  # type: ignore[override]
        return self | {name: column for name, column in columns.items() if name not in self}

    def __repr__(self) -> str:
        return without_addresses(super().__repr__())


def is_table(book: BookLike) -> bool:
    return isinstance(book, Mapping) or hasattr(book, "columns")


def table_columns(table: BookLike, is_wanted: Callable[[Any], bool] = COLUMNS.__contains__) -> dict[Any, Any]:
    """The columns of a dict, or of a pandas, polars or pyarrow table.

    `set_index` and `groupby` move a column into a DataFrame's index, so each named level that `is_wanted`
    comes first.
    """
    names = list(table) if isinstance(table, Mapping) else column_labels(table)
    if twice := [name for name in names if names.count(name) > 1]:
        raise RepoError(f"book has two columns named {twice[0]!r}: rename or drop one")
    levels: dict[Any, Any] = {}
    index: Any = None if isinstance(table, Mapping) else getattr(table, "index", None)
    for i, name in enumerate(getattr(index, "names", ())):
        if name is not None and name not in names and is_wanted(name):
            level = index.get_level_values(i)
            if not (str(name).lower() == "index" and level.dtype.kind in "iu"):  # mere row numbers
                levels.setdefault(name, level)
    return levels | {name: table[name] for name in names}


class BookColumns(NamedTuple):
    columns: dict[str, object]
    """The columns that set the prices."""
    carried: dict[str, Array]
    """The columns that come back in the result as they are."""
    errors: RowErrors
    """The place to note each row's fault."""
    origin: Origin

    def terms(self, convention: RepoConvention | None) -> BookTerms:
        return BookTerms(self.errors, self.columns, convention, self.origin)


def book_columns(book: BookLike) -> BookColumns:
    carried_names = (*book._returned, *book.carried) if isinstance(book, Book) else ()
    given, size = as_columns(_known_columns(book, carried_names) if is_table(book) else _repo_columns(book))
    columns = {name: column for name, column in given.items() if name in COLUMNS}
    carried = {name: given[name] for name in carried_names if name in given}
    origin = Origin(are_repos=not is_table(book))
    if isinstance(book, Book):
        stated = {what: carried[name] for what, name in book._stated.items() if name in carried}
        origin = Origin(date_headers=book._date_headers, stated=stated)
    file_rows = book.rows if isinstance(book, Book) and book.rows.size == size else None
    errors = RowErrors(size, file_rows)
    if "error" in given:  # the rows that `read_book` could not read
        causes = given["error"]
        for row in np.flatnonzero(np.broadcast_to(causes != "", size)).tolist():
            if isinstance(cause := take(causes, row), str):
                errors.causes[row] = (
                    cause if file_rows is None else cause.removeprefix(f"row {file_rows[row]}: ")
                )
    return BookColumns(columns, carried, errors, origin)


def _known_columns(table: BookLike, carried: tuple[str, ...]) -> dict[str, object]:
    """A table's columns.

    An unknown one is refused, since ignoring a misspelt term would misprice in silence.
    """
    columns = table_columns(table)
    if unknown := [name for name in columns if name not in (*COLUMNS, *carried, "error")]:
        raise RepoError(
            f"book has unknown columns {unknown}: carry them with read_book, drop them, or rename them "
            f"among {COLUMNS}"
        )
    return columns


def _repo_columns(book: Iterable[Repo]) -> dict[str, object]:
    require_collection("book", book, "a dict of columns, a table or a sequence of Repo")
    repos = list(book)
    for row, repo in enumerate(repos):
        if not isinstance(repo, Repo):
            require_type(f"row {row}", repo, Repo, "a Repo, or pass the book as columns")
    return {name: [getattr(repo, name) for repo in repos] for name in TERMS}


def as_columns(book: Mapping[str, Any]) -> tuple[dict[str, Any], int]:
    """Each column as an array, or as the one value given for every row, and the number of rows."""
    require_one_index(book)
    columns = {name: as_column(name, column) for name, column in book.items()}
    sizes = {name: column.size for name, column in columns.items() if isinstance(column, np.ndarray)}
    if len(set(sizes.values())) != 1:
        raise RepoError(f"book's columns have lengths {sizes}: give one or more columns, all of one length")
    return columns, next(iter(sizes.values()))


def require_one_index(columns: Mapping[str, Any]) -> None:
    """Refuse Series with different indexes. We join by position, where pandas would join by label."""
    series = [name for name, column in columns.items() if hasattr(getattr(column, "index", None), "equals")]
    for name in series[1:]:
        if not columns[name].index.equals(columns[series[0]].index):
            raise RepoError(
                f"{series[0]!r} and {name!r} are pandas Series with different indexes: put them in one "
                "DataFrame to join them by label, or pass their to_numpy() to join them by position"
            )


def as_column(name: str, column: Any) -> Any:
    if isinstance(column, np.ma.MaskedArray):
        column = [None if cell is np.ma.masked else cell for cell in column]
    if isinstance(column, list | tuple | range):
        floats = bool(column) and type(column[0]) is float and set(map(type, column)) == {float}
        return np.fromiter(column, float if floats else object, len(column))
    if not hasattr(column, "__array__"):
        return column
    array = plain_array(column)
    if array.ndim > 1:
        raise RepoError(f"column {name!r} has shape {array.shape}: give one cell for each row")
    return array if array.ndim else array[()]
