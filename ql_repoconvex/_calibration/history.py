"""A history of bond and OIS zero rates, from tables as users hold them."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Floats, Ints
from .._dates import iso, serial
from .._errors import RepoError
from .._inputs import column_labels, from_text, is_empty, listed, plain_array, plain_number
from .._trades.conventions import is_tenor, nominal_years, read_period

_LONGEST_MATURITY = 100.0  # years
_NO_DATE = 0
_BY_POSITION = "or pass to_numpy() to match by position"


class History(NamedTuple):
    """The complete rows, oldest first, with a column for each maturity."""

    dates: Ints
    maturities: Floats
    names: list[str]
    """Each maturity as the user gave it."""
    bond_rates: Floats
    ois_rates: Floats
    dropped: str
    """Words on the rows that were dropped for a missing cell, or "" if none was."""


def read_history(dates: Any, maturities: Any, bond_rates: Any, ois_rates: Any) -> History:
    days, (years, names) = _read_dates("dates", dates), _read_maturities(maturities)
    given = {"bond_rates": bond_rates, "ois_rates": ois_rates}
    tables = {name: _read_table(name, table, (days.size, years.size)) for name, table in given.items()}
    _require_like_frames(dates, bond_rates, ois_rates)
    for name, table in given.items():
        _require_its_labels(name, table, days, years)

    bond, ois = tables.values()
    is_complete = (days != _NO_DATE) & ~np.isnan(bond + ois).any(axis=1)
    rows = np.flatnonzero(is_complete)[np.argsort(days[is_complete])]
    if (repeats := days[rows][1:][np.diff(days[rows]) == 0]).size:
        raise RepoError(f"dates has {iso(repeats[0])} twice: give one row for each date")
    dropped = _dropped(days.size - rows.size, tables, names)
    return History(days[rows], years, names, bond[rows], ois[rows], dropped)


def _dropped(count: int, tables: dict[str, Floats], names: list[str]) -> str:
    if not count:
        return ""
    missing = {
        f"{table} at {name}": blanks
        for table, rates in tables.items()
        for name, blanks in zip(names, np.isnan(rates).sum(axis=0).tolist(), strict=True)
    }
    worst = max(missing, key=missing.__getitem__)
    most = f", and {worst} is missing most often" if missing[worst] else ""
    return f"{count:,} {'row was' if count == 1 else 'rows were'} dropped for a missing cell{most}."


def _cells(name: str, column: Any, wanted: str) -> list[Any]:
    """The cells of a list, an array, or a column from any table library."""
    if isinstance(column, str):
        raise RepoError(f"{name} is {column!r}: give a list of {wanted}")
    return listed(name, plain_array(column) if hasattr(column, "__array__") else column, wanted)


def _read_dates(name: str, dates: Any) -> Ints:
    cells = enumerate(_cells(name, dates, "dates"))
    return np.array([_NO_DATE if c is None or is_empty(c) else serial(f"{name}[{i}]", c) for i, c in cells])


def _read_maturities(maturities: Any) -> tuple[Floats, list[str]]:
    is_single = isinstance(maturities, str) or not np.iterable(maturities)
    cells = [maturities] if is_single else _cells("maturities", maturities, "years or tenors")
    years = [_years(f"maturities[{i}]", cell) for i, cell in enumerate(cells)]
    names = [str(cell) if is_tenor(cell) else f"{each:g}Y" for cell, each in zip(cells, years, strict=True)]
    if twice := [name for name, each in zip(names, years, strict=True) if years.count(each) > 1]:
        raise RepoError(f"maturities has {twice[0]} twice: give one column for each maturity")
    return np.array(years), names


def _years(name: str, maturity: Any) -> float:
    years = (
        nominal_years(read_period(name, maturity))
        if is_tenor(maturity)
        else plain_number(from_text(maturity))
    )
    if years is None or not 0.0 < years <= _LONGEST_MATURITY:
        raise RepoError(
            f"{name} is {maturity!r}: give years above zero and up to 100, or a tenor such as '10Y'"
        )
    return years


def _read_table(name: str, table: Any, shape: tuple[int, int]) -> Floats:
    """A table of rates, with NaN in its missing cells."""
    cells = _as_array(name, table)
    if cells.ndim == 1 and shape[1] == 1:
        cells = cells[:, None]
    if cells.shape != shape:
        raise RepoError(
            f"{name} has shape {cells.shape}, but there are {shape[0]} dates and {shape[1]} maturities: "
            "give a row for each date and a column for each maturity"
        )
    if cells.dtype.kind in "fiu" and not np.isinf(cells).any():
        return cells.astype(float)
    return np.array(
        [[_rate(name, i, j, cell) for j, cell in enumerate(row)] for i, row in enumerate(cells.tolist())]
    )


def _as_array(name: str, table: Any) -> Array:
    if isinstance(table, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(table), None, table.data)  # type: ignore[call-overload]
    try:
        return np.asarray(table)
    except ValueError:
        raise RepoError(f"{name} has rows of different lengths: give None for a missing rate") from None


def _rate(name: str, row: int, column: int, cell: object) -> float:
    if type(cell) is float and not math.isinf(cell):  # the usual case, quickly
        return cell
    if cell is None or is_empty(cell):
        return math.nan
    if (rate := plain_number(from_text(cell))) is None or math.isinf(rate):
        raise RepoError(
            f"{name} has {cell!r} in row {row}, column {column}: give a finite decimal, or None or NaN if "
            "it is missing"
        )
    return rate


def _row_labels(table: Any) -> Any:
    """The index of a pandas table or Series, or else None."""
    return table.index if hasattr(getattr(table, "index", None), "equals") else None


def _require_like_frames(dates: Any, bond_rates: Any, ois_rates: Any) -> None:
    """Refuse tables whose labels differ. We join by position, where pandas would join by label."""
    bond_rows, ois_rows = _row_labels(bond_rates), _row_labels(ois_rates)
    if bond_rows is not None and ois_rows is not None and not bond_rows.equals(ois_rows):
        raise RepoError(
            "bond_rates and ois_rates have different dates in their indexes, or another order: align them "
            "with bond_rates.align(ois_rates, axis=0), and pass the new index as dates"
        )
    date_rows, rows = _row_labels(dates), ois_rows if bond_rows is None else bond_rows
    if date_rows is not None and rows is not None and _is_reordered(date_rows, rows):
        raise RepoError(
            f"dates is a Series in another order than the tables' rows: sort them alike, {_BY_POSITION}"
        )
    bond_columns, ois_columns = column_labels(bond_rates), column_labels(ois_rates)
    if bond_columns and ois_columns and bond_columns != ois_columns:
        raise RepoError(
            f"bond_rates has the columns {bond_columns} but ois_rates has {ois_columns}: give both the same "
            f"columns in the same order, {_BY_POSITION}"
        )


def _is_reordered(labels: Any, others: Any) -> bool:
    return not labels.equals(others) and set(labels) == set(others)


def _require_its_labels(name: str, table: Any, days: Ints, years: Floats) -> None:
    """Refuse a table whose own labels are other dates or maturities than those that were given."""
    own_days, own_years, columns = days, years, column_labels(table)
    are_positions = any(columns == list(range(first, first + len(columns))) for first in (0, 1))
    with contextlib.suppress(RepoError):  # its labels are not dates, or it has none
        own_days = _read_dates(name, _row_labels(table))
    with contextlib.suppress(RepoError):
        own_years = years if are_positions else _read_maturities(columns)[0]
    if (own_days != days).any():
        raise RepoError(f"the index of {name} differs from dates: pass that index as dates, {_BY_POSITION}")
    if not np.allclose(own_years, years, rtol=0.05):
        raise RepoError(
            f"the columns of {name} are {columns}, which differ from maturities: pass those columns as "
            f"maturities, {_BY_POSITION}"
        )
