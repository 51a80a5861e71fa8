"""Before a term takes its default, the columns that no header claimed are asked whether they hold it.

One that can mean only that term is read, and one that may is named in a warning. Both are still carried.
"""

import numpy as np

from ..._arrays import Bools
from ..._errors import RepoError, warn
from ..cells.words import side_word
from ..terms.collateral import Bonds
from ..terms.reading import Cells
from .candidate import Candidate
from .clues import Clue, all_clues, judge_cash
from .floating_clues import doubt_unpriced_terms, floating_clues

_THE_OTHER_WAY = {"rr": "repo", "rrp": "repo", "rp": "reverse"}
"""The side that each code stands for when a fund or a central bank uses it."""


def look_at_carried(cells: Cells, bonds: Bonds) -> list[Candidate]:
    """Have `cells` read any term that a carried column holds. Return the columns that may raise warnings."""
    carried = [
        Candidate(cells, i, name, i in cells.sheet.edits)
        for i, (name, meaning) in enumerate(zip(cells.sheet.names(), cells.meanings, strict=True))
        if not (meaning.is_silenced() or meaning.is_empty) and (meaning.is_carried or not meaning.term)
    ]
    carried = [each for each in carried if each.sample]
    _follow(all_clues(bonds), cells, carried)
    if cells.column("cash").header.key == "amount" and not cells.meaning("cash").is_given:
        _check_rivals_of_amount(cells, _free(cells, carried))
    return carried


def look_for_floating_terms(cells: Cells, carried: list[Candidate], floats: Bools) -> None:
    """Look in the carried columns for the terms of floating trades. `floats` says which trades those are."""
    if floats.any():
        _follow(floating_clues(), cells, carried)
        doubt_unpriced_terms(_free(cells, carried), floats)


def _free(cells: Cells, carried: list[Candidate]) -> list[Candidate]:
    return [each for each in carried if each.position not in cells.positions.values()]


def _follow(clues: list[Clue], cells: Cells, carried: list[Candidate]) -> None:
    for clue in clues:
        has_a_column = any(term in cells.positions for term in clue.terms)
        if not has_a_column and (found := _find(clue, _free(cells, carried))) is not None:
            cells.take(clue.terms[0], found.position)
            if clue.terms[0] == "side":
                _doubt_side_codes(found)


def _find(clue: Clue, candidates: list[Candidate]) -> Candidate | None:
    """The one column that surely holds a clue's term, or None. Any that only may hold it get a warning."""
    verdicts = {each: verdict for each in candidates if (verdict := clue.judge(each))}
    sure = [
        each
        for each, verdict in verdicts.items()
        if verdict == "read" and not each.cells.meanings[each.position].is_given
    ]
    if sure and all(np.array_equal(each.column.by_row(), sure[0].column.by_row()) for each in sure[1:]):
        return sure[0]
    if headers := [each.name for each in verdicts]:
        term, header = clue.terms[0], repr(headers[0]) if len(headers) == 1 else "<its header>"
        remedy = f"columns={{{header}: {term!r}}}{clue.advice(next(iter(verdicts)))}"
        warn(
            f"no column gives {term}, so {clue.default}: if it is among {headers}, map it with {remedy}, "
            "and if not, map those to None"
        )
    return None


def _doubt_side_codes(column: Candidate) -> None:
    turned = {cell: side for cell in column.labels if (side := _THE_OTHER_WAY.get(side_word(cell)))}
    if turned:
        turned |= {"RR": "repo"} if "repo" not in turned.values() else {}  # for a later file
        turned |= {"RP": "reverse"} if "reverse" not in turned.values() else {}
        warn(
            f"column {column.name!r} is read as the side in a dealer's way, so RR lends cash and RP borrows "
            f"it. If that is right, map it with columns={{{column.name!r}: 'side'}}. A fund or a central "
            f"bank means the opposite: give cells={ {column.name: turned} }"
        )


def _check_rivals_of_amount(cells: Cells, candidates: list[Candidate]) -> None:
    """Check that no other column could be the cash, when it has been taken from one that is called Amount."""
    amount = cells.column("cash")
    for rival in candidates:
        if (verdict := judge_cash(rival)) and not np.array_equal(rival.column.by_row(), amount.by_row()):
            message = (
                f"columns {amount.header.text!r} and {rival.column.header.text!r} could each be the cash: "
                "map the one that is to 'cash' in columns"
            )
            if verdict == "read":
                raise RepoError(message)
            warn(f"{message}. For now it is {amount.header.text!r}")
