"""Each row's start, and its end or term."""

import re
from collections.abc import Mapping

import numpy as np

from ..._arrays import Array, Bools, Floats, not_
from ..._books.book_terms import BookTerms
from ..._books.columns import RowErrors
from ..._dates import numpy_dates, serial
from ..._errors import warn
from ..cells.words import read_tenor
from .reading import Cells, is_set

_DAYS = {"D": 1.0, "W": 7.0, "M": 365.25 / 12, "Y": 365.25}
_ONE_DAY = ("ON", "TN", "SN", "O/N", "T/N", "S/N")
_HOLIDAYS, _UNEVEN_MONTHS = 5.0, 2.0  # days by which each can move an end from its tenor


def read_dates(cells: Cells) -> dict[str, Array]:
    """The columns start, end and term."""
    (start, start_tenor), (end, end_tenor) = cells.dates("start"), cells.dates("end")
    term = end_tenor
    if "term" in cells.positions:  # an end overrules a term
        stated = cells.read("term", read_tenor)
        term = np.where(cells.filled("end") & (stated != "OPEN"), end_tenor, stated)
        _warn_of_disagreement(cells, start, end)
    own_start = starts_itself(cells) & np.isnat(end)
    cells.require_like_the_others("start", cells.filled("start"), "the start", own_start)
    term[own_start & cells.filled("start")] = "ON"  # one night from the given start
    has_end = cells.filled("end") | cells.filled("term") | cells.filled("early_end")
    cells.refuse(~has_end, "end" if "end" in cells.positions else "term", "give the end, a term or OPEN")
    starts: Array = start
    if is_set(start_tenor[np.isnat(start)]).any():
        starts = np.where(is_set(start_tenor), start_tenor, start.astype(object))
        starts[start_tenor == "SPOT"] = None
    return {"start": starts, "end": end, "term": term}


def date_headers(cells: Cells) -> dict[str, str]:
    """How the pricer is to name the columns that the start and the end came from."""
    ends = [repr(cells.title(term)) for term in ("end", "early_end") if term in cells.positions]
    return {"start": repr(cells.title("start")), "end": " or ".join(ends)}


def end_early(cells: Cells, terms: dict[str, Array]) -> Bools:
    """Let an early end replace a trade's end, term, notice and later rates, and say which rows have one."""
    if "early_end" not in cells.positions:
        return np.zeros(cells.errors.size, bool)
    ends, tenors = cells.dates("early_end")
    cells.refuse(
        is_set(tenors), "early_end", "give the date on which the trade was closed, or leave it blank"
    )
    is_closed = ~np.isnat(ends)
    if (late := np.flatnonzero(is_closed & (ends > _own_ends(cells, terms)))).size:
        is_closed[late] = False
        warn(
            f"{cells.title('early_end')!r} is after the trade's own end in {late.size} of {ends.size} rows, "
            f"first row {cells.errors.number(late[0])} with {ends[late[0]]}, so their own end is used: blank "
            "that date with cells, or if the trade was extended, correct its end"
        )
    terms["end"] = np.where(is_closed, ends, terms["end"])
    for term in {"term", "notice"} & terms.keys():
        terms[term][is_closed] = None
    if (changes := terms.get("rate_changes")) is not None:
        for row in np.flatnonzero(is_closed & is_set(changes)).tolist():
            if isinstance(changes[row], Mapping):
                end = serial("early_end", ends[row])
                changes[row] = {
                    day: rate for day, rate in changes[row].items() if serial("a date", day) < end
                }
    return is_closed


def _own_ends(cells: Cells, terms: dict[str, Array]) -> Array:
    """Each trade's end by its date or its term, on the calendar that the file gives it, or NaT if open."""
    columns: dict[str, object] = {
        term: terms[term] for term in ("start", "end", "term", "convention") if term in terms
    }
    errors = RowErrors(cells.errors.size)
    trades = BookTerms(errors, columns | {"currency": cells.column("currency").by_row()}, None)
    ends = numpy_dates(trades.dates()[1])
    return np.where(errors.is_sound() & not_(trades.is_open), ends, np.datetime64("NaT", "D"))


def days_past_term(cells: Cells, start: Array, end: Array) -> Floats:
    """The days by which each end exceeds its start plus its term, with no calendar.

    It is NaN without dates.
    """
    return (end - start) / np.timedelta64(1, "D") - cells.read("term", _days_in, np.nan, float)


def _warn_of_disagreement(cells: Cells, start: Array, end: Array) -> None:
    days, term = days_past_term(cells, start, end), cells.title("term")
    allowed = np.where(end - start < np.timedelta64(25, "D"), _HOLIDAYS, _HOLIDAYS + _UNEVEN_MONTHS)
    if (rows := np.flatnonzero(abs(days) > allowed)).size:
        warn(
            f"{cells.title('end')!r} and {term!r} disagree in {rows.size} of {days.size} rows, first row "
            f"{cells.errors.number(rows[0])} by {abs(days[rows[0]]):.0f} days, and the end is used: check "
            f"both, or carry the term with columns={{{term!r}: None}}"
        )


def _days_in(cell: object) -> float:
    tenor = str(read_tenor(cell)).replace(" ", "")
    if tenor in _ONE_DAY:
        return 1.0
    parts = re.findall(r"(\d+)([DWMY])", tenor)
    return sum(int(count) * _DAYS[unit] for count, unit in parts) if parts else np.nan


def starts_itself(cells: Cells) -> Bools:
    """The rows whose term, tom-next or spot-next, says when they start."""

    def says_so(cell: object) -> bool:
        return (
            isinstance(cell, str) and not cell[0].isdigit() and read_tenor(cell) in ("TN", "SN", "T/N", "S/N")
        )

    return cells.where("term", says_so) | cells.where("end", says_so)
