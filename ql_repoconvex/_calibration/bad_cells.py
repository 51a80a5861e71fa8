"""Cells of a history that are mistyped, or that hold a zero in place of a missing rate."""

import numpy as np

from .._arrays import Bools, Floats
from .._dates import iso
from .._errors import warn
from .dropped_rows import tick
from .history import History

# In usual changes. Real sterling data reaches 8.5, and euro data reaches 18 in 2008.
_JUMP, _JUMP_AT_A_ZERO = 20.0, 6.0
_DEVIATION_PER_MEDIAN = 1.48  # a normal variable's standard deviation, over its median absolute deviation
_LEAST_USUAL_CHANGE = 1e-4  # in a month, so that a pinned market stays quiet
_FEWEST_FOR_A_MEDIAN = 12
_MOST_NAMED = 3


def doubt_cells(history: History, rows: list[int], shocks: Floats) -> None:
    """Warn of the cells in these `rows` at which the spread jumps. `shocks` are those of the estimate.

    A zero in both tables need not move the spread, so there the bond rate's own jump counts too.
    """
    bond, ois = history.bond_rates[rows], history.ois_rates[rows]
    is_zero = (bond == 0.0) | (ois == 0.0)
    at_a_zero, at_two_zeros = _at_either_end(is_zero), _at_either_end((bond == 0.0) & (ois == 0.0))
    least = max(_LEAST_USUAL_CHANGE, min(tick(history.bond_rates), tick(history.ois_rates))) * 12.0**0.5
    of_bond, jumps = (_in_usual_changes(shocks[:, i], at_a_zero, least) for i in (0, 1))
    jumps = np.where(at_two_zeros & (abs(of_bond) > abs(jumps)), of_bond, jumps)

    cells: dict[tuple[int, int], float] = {}
    for change, column in np.argwhere(abs(jumps) > np.where(at_a_zero, _JUMP_AT_A_ZERO, _JUMP)).tolist():
        row = _end_at_fault(change, jumps[:, column], is_zero[:, column])
        cells.setdefault((row, column), abs(jumps[change, column]))
    if not cells:
        return
    named = [
        f"on {iso(history.dates[rows[row]])} at {history.names[column]}, bond_rates is "
        f"{bond[row, column]:.4g} and ois_rates is {ois[row, column]:.4g}, which is a jump of {size:,.0f} "
        "times the usual change"
        for (row, column), size in list(cells.items())[:_MOST_NAMED]
    ]
    if len(cells) > _MOST_NAMED:
        named.append(f"and there are {len(cells) - _MOST_NAMED:,} more")
    warn(
        f"the estimate uses rates that look wrong: {'; '.join(named)}. Correct each, or give None or "
        "NaN if it is missing"
    )


def _at_either_end(cells: Bools) -> Bools:
    return cells[:-1] | cells[1:]


def _in_usual_changes(shocks: Floats, at_a_zero: Bools, least: float) -> Floats:
    """Each shock's distance from its column's median, in robust standard deviations of `least` or more.

    The changes at a zero are left out of both, if enough remain, or else many zeros would seem usual.
    """
    has_enough = (~at_a_zero).sum(axis=0) >= _FEWEST_FOR_A_MEDIAN
    trusted = np.where(at_a_zero & has_enough, np.nan, shocks)
    median = np.nanmedian(trusted, axis=0)
    usual = _DEVIATION_PER_MEDIAN * np.nanmedian(abs(trusted - median), axis=0)
    return np.asarray((shocks - median) / np.maximum(usual, least))


def _end_at_fault(change: int, jumps: Floats, is_zero: Bools) -> int:
    """The row at one end of a change: the one with a zero, or else the one from which the jump is undone."""
    before, after = change, change + 1
    if is_zero[before] != is_zero[after]:
        return before if is_zero[before] else after

    def undoes(other: int) -> bool:
        return 0 <= other < jumps.size and jumps[other] / jumps[change] < -0.5

    return before if (change == 0 or undoes(change - 1)) and not undoes(change + 1) else after
