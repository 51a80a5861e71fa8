"""The rows of a history that hold no observation of both curves."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._errors import warn

NO_DATE = 0
_MOST_DROPPED = 0.1  # of all rows
_PINNED = 0.2  # the share of rows on which a pinned table moves by just one tick
_ROUNDING = 1e-12


class DroppedRows(NamedTuple):
    is_dropped: Bools
    causes: list[str]
    """For each cause, a sentence that counts its rows."""
    doubted: int
    """How many of the rows speak against the data, as a holiday does not."""

    def warn_if_many(self) -> None:
        if self.doubted > _MOST_DROPPED * self.is_dropped.size:
            warn(
                f"the estimate leaves out {self.is_dropped.sum():,} of {self.is_dropped.size:,} rows. "
                f"{' '.join(self.causes)} Leave out any maturity that has long gaps, or give only the dates "
                "on which both curves were observed"
            )


def dropped_rows(
    days: Ints, tables: dict[str, Floats], is_complete: Bools, maturities: list[str]
) -> DroppedRows:
    """Find the rows that are blank, that miss a cell, or that are stale. The rows are oldest first.

    A table is *stale* while it repeats an earlier row and the other table has moved since, as it does if it
    was filled forward. A holiday on which neither moves is therefore stale only if the day before it was.
    """
    is_blank = np.asarray(np.isnan(np.hstack(list(tables.values()))).all(axis=1))
    has_gap = ~is_complete & ~is_blank
    causes = _counted(is_blank, "for being wholly blank")
    causes += _counted(has_gap, f"for a missing cell{_most_missing(tables, has_gap, maturities)}")

    is_dropped, doubted = ~is_complete, int(has_gap.sum())
    since = {name: _unchanged_since(days, rates) for name, rates in tables.items()}
    for name, other in zip(tables, reversed(tables), strict=True):
        is_stale = is_complete & (since[name] < since[other])
        causes += _counted(is_stale, f"as stale, because {name} repeats its previous row while {other} moves")
        is_dropped |= is_stale
        if is_stale.any() and not _is_pinned(tables[name][is_complete]):
            doubted += int((is_stale & (since[other] == days)).sum())
    return DroppedRows(is_dropped, causes, doubted)


def _unchanged_since(days: Ints, rates: Floats) -> Ints:
    """For each row that this table fills, the date on which its rates first took those values."""
    rows, since = np.flatnonzero(~np.isnan(rates).any(axis=1) & (days != NO_DATE)), days.copy()
    repeats = (np.diff(rates[rows], axis=0, prepend=np.nan) == 0.0).all(axis=1)
    since[rows] = np.maximum.accumulate(np.where(repeats, days.min(), days[rows]))
    return since


def tick(rates: Floats) -> float:
    """A table's smallest move, which is the step to which it is rounded, if it is."""
    moves = abs(np.diff(rates, axis=0))
    return float(moves.min(where=moves > _ROUNDING, initial=np.inf))


def _is_pinned(rates: Floats) -> bool:
    """Whether a table moves so little that its rounding explains why it repeats its rows."""
    ticks = abs(np.diff(rates, axis=0, prepend=rates[:1])).max(axis=1) / tick(rates)
    return bool(np.mean(np.round(ticks) == 1.0) > _PINNED)


def _most_missing(tables: dict[str, Floats], rows: Bools, maturities: list[str]) -> str:
    missing = {
        f"{name} at {maturity}": blanks
        for name, rates in tables.items()
        for maturity, blanks in zip(maturities, np.isnan(rates[rows]).sum(axis=0).tolist(), strict=True)
    }
    worst = max(missing, key=missing.__getitem__)
    return f", and {worst} is missing most often" if missing[worst] else ""


def _counted(rows: Bools, cause: str) -> list[str]:
    count = int(rows.sum())
    return [f"{count:,} {'row was' if count == 1 else 'rows were'} dropped {cause}."] if count else []
