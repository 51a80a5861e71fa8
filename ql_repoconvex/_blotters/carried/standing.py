"""Signs that a trade does not stand as its dates say: it was cancelled or closed early, or it is open."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ..._arrays import Array, Bools
from ..._dates import numpy_dates, today_serial
from ..._errors import RepoError, warn
from ..cells.numbers import tidy
from ..cells.words import read_flag, word
from ..terms.reading import Cells
from .candidate import AN_END, OF_THE_BOND, Candidate, counted, has

_CANCELLED = "cancel(l?ed|lation)?|canc|cncl|cxld?|void(ed)?|deleted|rejected"
_CLOSED = "closed|terminated|unwound"
_AN_EARLY_END = "terminat.*|clos.*|unw[io]u?nd.*|early|recall.*"
_ANOTHER_DATE = f"{OF_THE_BOND}|earliest|first|next|option.*|notice|business|price|start|settle.*"
_LABEL = 3  # words
_DAY, _YEAR = np.timedelta64(1, "D"), np.timedelta64(366, "D")
# Beyond these, any end looks like a placeholder, and so does 31 December or 1 January.
_ANY_END, _YEAR_END = 20 * _YEAR, 10 * _YEAR


def doubt_standing(
    cells: Cells, carried: list[Candidate], terms: Mapping[str, Array], is_closed: Bools
) -> None:
    """Warn of each such sign. `is_closed` marks the rows that take their end from the early_end column."""
    unknown = np.full(cells.errors.size, "NaT", "datetime64[D]")
    end, today = terms.get("end", unknown), numpy_dates(today_serial())
    is_live = ~is_closed & ~(end <= today)
    for column in carried:
        _doubt_states(column, _CANCELLED, "cancelled", np.True_)
        if not column.header_has("type"):  # where closed is the opposite of open
            _doubt_states(column, _CLOSED, "closed", is_live)
        if "early_end" not in cells.positions and column.position not in cells.positions.values():
            _doubt_early_ends(column, end)
    for term, rows in (("end", ~is_closed), ("early_end", is_closed)):
        if (is_far := (end > today + _YEAR) & rows).any():
            is_meant = np.isin(cells.column(term).codes, cells.edit(term).codes)
            _doubt_placeholders(cells, term, carried, end, is_far & ~is_meant)


def _doubt_states(column: Candidate, pattern: str, state: str, chosen: Bools | np.bool_) -> None:
    """Warn of trades in this state.

    A cell may name the state, or the header may name it and the cell say yes.
    """
    labels = [
        cell
        for cell in column.labels
        if len(words := _words(cell)) <= _LABEL and has(pattern, words) and not has("no[nt]?", words)
    ]
    if column.header_has(pattern):
        is_a_date = state == "cancelled" and column.holds_dates()
        labels += sorted(column.values(str)) if is_a_date else _ticked(column.labels)
    if labels and (rows := column.rows_with(labels) & chosen).any():
        remedy = f"pass them over with skip={ {column.name: labels} }"
        if state == "closed":
            remedy = f"map the date on which they closed to 'early_end' in columns, or {remedy}"
        warn(
            f"column {column.name!r} says that {counted(column.cells, rows)} {state}, yet they are priced "
            f"as live: {remedy}. If they are live, give "
            f"cells={ {column.name: dict.fromkeys(labels, 'live')} }"
        )


def _doubt_early_ends(column: Candidate, end: Array) -> None:
    is_named = column.header_has(_AN_EARLY_END) or (column.header_has("actual") and column.header_has(AN_END))
    if not is_named or column.header_has(_ANOTHER_DATE) or not column.holds_dates():
        return
    trial = column.cells.trial("early_end", column.position)
    try:
        closed, start = trial.dates("early_end")[0], trial.dates("start")[0]
        is_the_start = (closed <= start) & column.header_has("closing")  # as a deal closes
        rows = ~np.isnat(closed) & ~(closed >= end) & ~is_the_start
    except RepoError:
        rows = trial.filled("early_end")
    if rows.any():
        warn(
            f"column {column.name!r} suggests that {counted(column.cells, rows)} closed early, yet they are "
            f"priced to their end: map it with columns={{{column.name!r}: 'early_end'}}, or else to None"
        )


def _doubt_placeholders(cells: Cells, term: str, carried: list[Candidate], end: Array, is_far: Bools) -> None:
    left = end - numpy_dates(today_serial())
    rows, far = left > _ANY_END, left > _YEAR_END
    rows[far] |= (end[far] + _DAY).astype("datetime64[Y]") != (end[far] - _DAY).astype("datetime64[Y]")
    for column in (each for each in carried if not each.header_has("status|state")):
        is_flag = column.words[:1] == ["open"] or column.words == ["is", "open"]
        labels = [
            cell for cell in column.labels if re.fullmatch("open(ended|re[pv].*)?|ondemand", word(cell))
        ]
        if labels := labels + (_ticked(column.labels) if is_flag else []):
            rows |= column.rows_with(labels)
    if (rows := rows & is_far).any():
        name, dates = cells.sheet.names()[cells.positions[term]], np.unique(end[rows]).astype(str).tolist()
        warn(
            f"column {name!r} has {dates[0]}, which looks like a placeholder, so {counted(cells, rows)} "
            "perhaps open, yet they are priced to that end: give "
            f"cells={ {name: dict.fromkeys(dates, 'OPEN' if term == 'end' else '')} }, or replace a date "
            "that is meant with itself"
        )


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\W_]+", tidy(cell))


def _ticked(labels: Iterable[str]) -> list[str]:
    def is_yes(cell: str) -> bool:
        try:
            return word(cell) == "x" or read_flag(cell)
        except RepoError:
            return False

    return list(filter(is_yes, labels))
