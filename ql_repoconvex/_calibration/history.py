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
from .dropped_rows import NO_DATE, DroppedRows, dropped_rows
from .labels import BY_POSITION, SAME_MATURITY, Labels, are_positions, doubt_text_order, require_like_columns

_LONGEST_MATURITY = 100.0  # years
_SHORTEST_STEP = 28  # days. The noise in daily changes would double epsilon, and pull rho down.
_FEWEST_CHANGES = 12


class History(NamedTuple):
    """The rows on which both curves were observed, oldest first, with a column for each maturity."""

    dates: Ints
    maturities: Floats
    names: list[str]
    """Each maturity as the user gave it."""
    bond_rates: Floats
    ois_rates: Floats
    dropped: DroppedRows


def read_history(dates: Any, maturities: Any, bond_rates: Any, ois_rates: Any) -> History:
    days, (years, names) = _read_dates("dates", dates), _read_maturities(maturities)
    given = {"bond_rates": bond_rates, "ois_rates": ois_rates}
    tables = {name: _read_table(name, table, (days.size, years.size)) for name, table in given.items()}
    # The columns come first, since a remedy for the rows may take their labels away.
    labels = [_labels(name, table, years) for name, table in given.items()]
    require_like_columns(*labels)
    _require_like_rows(dates, bond_rates, ois_rates)
    for name, table in given.items():
        _require_its_dates(name, table, days)

    order = np.argsort(days)
    days, tables = days[order], {name: rates[order] for name, rates in tables.items()}
    bond, ois = tables.values()
    is_complete = (days != NO_DATE) & ~np.isnan(bond + ois).any(axis=1)
    if (repeats := days[is_complete][1:][np.diff(days[is_complete]) == 0]).size:
        raise RepoError(f"dates has {iso(repeats[0])} twice: give one row for each date")
    dropped = dropped_rows(days, tables, is_complete, names)
    fuller = dropped.sparing_rounded()
    if fuller.spared and _has_enough(days[fuller.is_kept()]) and not _has_enough(days[dropped.is_kept()]):
        dropped = fuller
    doubt_text_order(labels)
    rows = dropped.is_kept()
    return History(days[rows], years, names, bond[rows], ois[rows], dropped)


def spaced_rows(dates: Ints) -> list[int]:
    """The first row, and then each first row that is at least four weeks after the last one taken."""
    rows, row = [], 0
    while row < dates.size:
        rows.append(row)
        row = int(dates.searchsorted(dates[row] + _SHORTEST_STEP))
    return rows


def _has_enough(dates: Ints) -> bool:
    return len(spaced_rows(dates)) > _FEWEST_CHANGES


def require_changes(history: History, rows: list[int]) -> None:
    if (count := max(len(rows) - 1, 0)) < _FEWEST_CHANGES:
        causes = " ".join(history.dropped.sentences())
        raise RepoError(
            f"dates gives {count} changes over {_SHORTEST_STEP} days or more, and {_FEWEST_CHANGES} are "
            f"needed: give at least a year of complete rows. {causes}".rstrip(". ")
        )


def _cells(name: str, column: Any, wanted: str) -> list[Any]:
    """The cells of a list, an array, or a column from any table library."""
    if isinstance(column, str):
        raise RepoError(f"{name} is {column!r}: give a list of {wanted}")
    return listed(name, plain_array(column) if hasattr(column, "__array__") else column, wanted)


def _read_dates(name: str, dates: Any) -> Ints:
    cells = enumerate(_cells(name, dates, "dates"))
    return np.array([NO_DATE if c is None or is_empty(c) else serial(f"{name}[{i}]", c) for i, c in cells])


def _read_maturities(maturities: Any) -> tuple[Floats, list[str]]:
    is_single = isinstance(maturities, str) or not np.iterable(maturities)
    cells = [maturities] if is_single else _cells("maturities", maturities, "years or tenors")
    years = [_years(f"maturities[{i}]", cell) for i, cell in enumerate(cells)]
    names = [str(cell) if is_tenor(cell) else f"{each:g}Y" for cell, each in zip(cells, years, strict=True)]
    if (is_twice := np.isclose(np.c_[years], years, rtol=SAME_MATURITY).sum(axis=1) > 1).any():
        raise RepoError(f"maturities has {names[is_twice.argmax()]} twice: give one column for each maturity")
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


def _require_like_rows(dates: Any, bond_rates: Any, ois_rates: Any) -> None:
    """Refuse tables whose rows' labels differ. We join by position, where pandas would join by label."""
    bond_rows, ois_rows = _row_labels(bond_rates), _row_labels(ois_rates)
    if bond_rows is not None and ois_rows is not None and not bond_rows.equals(ois_rows):
        raise RepoError(
            "bond_rates and ois_rates have different dates in their indexes, or another order: align them "
            "with bond_rates.align(ois_rates, axis=0), and pass the new index as dates"
        )
    date_rows, rows = _row_labels(dates), ois_rows if bond_rows is None else bond_rows
    if date_rows is not None and rows is not None and _is_reordered(date_rows, rows):
        raise RepoError(
            f"dates is a Series in another order than the tables' rows: sort them alike, {BY_POSITION}"
        )


def _is_reordered(labels: Any, others: Any) -> bool:
    return not labels.equals(others) and set(labels) == set(others)


def _require_its_dates(name: str, table: Any, days: Ints) -> None:
    """Refuse a table whose own labels are other dates than those that were given."""
    own_days = days
    with contextlib.suppress(RepoError):  # its labels are not dates, or it has none
        own_days = _read_dates(name, _row_labels(table))
    if (own_days != days).any():
        raise RepoError(f"the index of {name} differs from dates: pass that index as dates, {BY_POSITION}")


def _labels(name: str, table: Any, years: Floats) -> Labels:
    own_years, labels = None, column_labels(table)
    if not are_positions(labels):
        with contextlib.suppress(RepoError):
            own_years = _read_maturities(labels)[0]
    return Labels(name, labels, years, own_years)
