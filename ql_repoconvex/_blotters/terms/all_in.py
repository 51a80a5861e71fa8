"""Whether the number in a floater's rate column is its all-in rate, which is not used, or its spread."""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._errors import warn
from ..._inputs import SPREAD
from ..headers.meaning import ALL_IN
from .reading import Cells

_WIDEST_SPREAD = 0.005  # that a rate column may be thought to hold, beside a column of spreads
_FAR_UNDER = 0.01 + 1e-12  # an all-in rate is never this far under its index's level


def all_in_rows(cells: Cells, rate: Floats, spread: Floats, index: Ints, is_typed: Bools) -> Bools:
    """The floating rows whose `rate` is the all-in rate.

    `rate` is zero in all but the floaters that have a bare number there. `spread` is each row's own, and is
    NaN if that is blank. `index` numbers the rows' indexes, and a row `is_typed` if a rate type floats it.
    """
    has_number = rate != 0.0
    in_bp = has_number & (has_number.any() and cells.where("rate", lambda cell: "bp" in str(cell).lower()))
    is_unclear = has_number & ~in_bp  # a cell in basis points says by itself that it is a spread
    has_both = is_unclear & (np.nan_to_num(spread) != 0.0)
    is_wide = is_unclear & (abs(rate) > _WIDEST_SPREAD)
    if cells.meaning("rate").is_all_in:
        _doubt(cells, in_bp, "is in basis points, but is not used, since its column is of all-in rates")
        rows = has_number
    elif (has_both & is_wide).any():
        is_small = is_unclear & ~has_both & ~is_wide
        level = _levels(rate - np.nan_to_num(spread), index, has_both | is_wide)
        is_doubtful = is_small & ~(abs(rate - level) < abs(rate))
        is_spread = is_doubtful & (rate < level - _FAR_UNDER)
        _doubt(cells, is_spread, "is read as the spread, since it is far under its index's all-in rates")
        _doubt(cells, is_doubtful & ~is_spread, "is read as an all-in rate, but is small enough for a spread")
        if not (is_doubtful | in_bp).any():
            cells.pin_all_in()
        rows = is_unclear & ~is_spread
    else:
        may_be_all_in = has_both.any() | (is_wide & (spread == 0.0) & (abs(rate) <= SPREAD.doubt))
        _doubt_spreads(cells, may_be_all_in & is_unclear & is_typed & ~has_both)
        return np.zeros_like(has_number)
    cells.read_as["rate"] += "; not used in floating rows that show an all-in rate"
    return rows


def as_all_in(cells: Cells) -> str:
    """The keyword that settles the rate column as all-in rates."""
    return f"columns={ {cells.title('rate'): ALL_IN} }"


def _levels(less_spread: Floats, index: Ints, shows_it: Bools) -> Floats:
    """The level of each row's index, which is the lowest that any row shows, or NaN if none shows it."""
    levels = np.full(index.max() + 1, np.nan)
    np.fmin.at(levels, index[shows_it], less_spread[shows_it])
    return levels.take(index)


def _doubt(cells: Cells, rows: Bools, reading: str) -> None:
    if not rows.any():
        return
    where = f"row {_first(cells, rows)}" + (f" and {others:,} more" if (others := rows.sum() - 1) else "")
    if_all_in = "" if cells.meaning("rate").is_all_in else f". If it is all-in, give {as_all_in(cells)}"
    warn(
        f"a floater's {cells.title('rate')!r} {reading}, in {where}: if it is the spread, move it to the "
        f"column of spreads{if_all_in}"
    )


def _doubt_spreads(cells: Cells, rows: Bools) -> None:
    if rows.any():
        warn(
            f"{cells.title('rate')!r} is read as the spread in row {_first(cells, rows)}, since "
            f"{cells.title('spread')!r} is zero or blank: if it is the all-in rate, give {as_all_in(cells)}. "
            f"If not, map {cells.title('spread')!r} to None in columns"
        )


def _first(cells: Cells, rows: Bools) -> int:
    return cells.errors.number(int(rows.argmax()))
