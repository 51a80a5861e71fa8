"""The rows of a history that hold no observation of both curves."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._errors import warn

NO_DATE = 0
_MOST_DROPPED = 0.1  # of all rows
_PINNED = 0.2  # the share of rows on which a pinned table moves by just one tick
_CHANCE_REPEATS = 2  # by which a short sample's repeats may outnumber its small moves
_ROUNDING = 1e-12


class Cause(NamedTuple):
    """Some rows that are dropped for one reason."""

    rows: Bools
    reason: str
    doubted: int = 0
    """How many of the rows speak against the data, as a holiday does not."""
    is_rounding: bool = False
    """Whether they are stale rows that the table's rounding explains."""


class DroppedRows(NamedTuple):
    is_complete: Bools
    """Whether each row has a date and all its cells."""
    causes: list[Cause]
    spared: int = 0
    """How many rows are used although they repeat."""

    def is_kept(self) -> Bools:
        return np.logical_and.reduce([self.is_complete, *(~cause.rows for cause in self.causes)])

    def sparing_rounded(self) -> "DroppedRows":
        """The same, but keeping the stale rows that rounding explains."""
        spared = sum(int(cause.rows.sum()) for cause in self.causes if cause.is_rounding)
        return DroppedRows(self.is_complete, [each for each in self.causes if not each.is_rounding], spared)

    def sentences(self) -> list[str]:
        """For each cause, a sentence that counts its rows."""
        counts = ((int(cause.rows.sum()), cause.reason) for cause in self.causes)
        return [f"{n:,} {'row was' if n == 1 else 'rows were'} dropped {why}." for n, why in counts if n]

    def warn(self) -> None:
        size = self.is_complete.size
        if sum(cause.doubted for cause in self.causes) > _MOST_DROPPED * size:
            warn(
                f"the estimate leaves out {size - self.is_kept().sum():,} of {size:,} rows. "
                f"{' '.join(self.sentences())} Leave out any maturity that has long gaps, or give only the "
                "dates on which both curves were observed"
            )
        if self.spared:
            warn(
                f"the estimate uses {self.spared:,} of {size:,} rows on which one table repeats its previous "
                "row while the other moves, since too few changes would be left without them. Rounding "
                "explains such repeats, but if those rates were not observed, epsilon and rho are wrong: "
                "give a longer history, or more decimals"
            )


def dropped_rows(
    days: Ints, tables: dict[str, Floats], is_complete: Bools, maturities: list[str]
) -> DroppedRows:
    """Find the rows that are blank, that miss a cell, or that are stale. The rows are oldest first.

    A table is *stale* while it repeats an earlier row and the other table has moved since, as it does if it
    was filled forward. A holiday on which neither moves is therefore stale only if the day before it was.
    Such rows are dropped even if rounding explains them, since any rule that keeps them lets some filled
    histories through with a wrong rho.
    """
    is_blank = np.asarray(np.isnan(np.hstack(list(tables.values()))).all(axis=1))
    has_gap = ~is_complete & ~is_blank
    causes = [
        Cause(is_blank, "for being wholly blank"),
        Cause(has_gap, f"for a missing cell{_most_missing(tables, has_gap, maturities)}", int(has_gap.sum())),
    ]
    since = {name: _unchanged_since(days, rates) for name, rates in tables.items()}
    for name, other in zip(tables, reversed(tables), strict=True):
        if (is_stale := is_complete & (since[name] < since[other])).any():
            repeats = int((is_stale & (since[other] == days)).sum())
            is_rounding = _rounding_explains(repeats, tables[name][is_complete])
            reason = f"as stale, because {name} repeats its previous row while {other} moves"
            causes.append(Cause(is_stale, reason, 0 if is_rounding else repeats, is_rounding))
    return DroppedRows(is_complete, causes)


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


def _rounding_explains(repeats: int, rates: Floats) -> bool:
    """Whether a table moves by a tick or two so often that it would repeat that many rows by chance."""
    ticks = np.round(abs(np.diff(rates, axis=0, prepend=rates[:1])).max(axis=1) / tick(rates))
    is_pinned, small_moves = np.mean(ticks == 1.0) > _PINNED, np.isin(ticks, (1.0, 2.0)).sum()
    return bool(is_pinned or (small_moves and repeats <= small_moves + _CHANCE_REPEATS))


def _most_missing(tables: dict[str, Floats], rows: Bools, maturities: list[str]) -> str:
    missing = {
        f"{name} at {maturity}": blanks
        for name, rates in tables.items()
        for maturity, blanks in zip(maturities, np.isnan(rates[rows]).sum(axis=0).tolist(), strict=True)
    }
    worst = max(missing, key=missing.__getitem__)
    return f", and {worst} is missing most often" if missing[worst] else ""
