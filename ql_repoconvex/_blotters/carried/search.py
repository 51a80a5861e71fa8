"""Before a term takes its default, the columns that no header claimed are asked whether they hold it.

One that can mean only that term is read, and one that may is named in a warning. Both are still carried.
"""

import numpy as np

from ..._errors import RepoError, warn
from ..headers.header import HeaderReader
from ..terms.collateral import Bonds
from ..terms.reading import Cells
from .clues import Candidate, Clue, all_clues, judge_cash


def look_at_carried(cells: Cells, reader: HeaderReader, bonds: Bonds) -> None:
    """Add what is found to `cells.positions`. A column that the user has mapped is left alone."""
    unmapped = (i for i, column in enumerate(cells.sheet.columns) if not reader.is_mapped(column.header))
    candidates = [Candidate(cells, i) for i in unmapped if i not in cells.positions.values()]
    candidates = [each for each in candidates if each.sample]
    for clue in all_clues(bonds):
        has_a_column = any(term in cells.positions for term in clue.terms)
        if not has_a_column and (found := _find(clue, candidates)) is not None:
            cells.positions[clue.terms[0]] = found.position
            candidates.remove(found)
    if (header := cells.column("cash").header).key == "amount" and not reader.is_mapped(header):
        _check_rivals_of_amount(cells, candidates)


def _find(clue: Clue, candidates: list[Candidate]) -> Candidate | None:
    verdicts = {each: verdict for each in candidates if (verdict := clue.judge(each))}
    sure = [each for each, verdict in verdicts.items() if verdict == "read"]
    if sure and all(np.array_equal(each.column.by_row(), sure[0].column.by_row()) for each in sure[1:]):
        return sure[0]
    if headers := [each.column.header.text for each in verdicts]:
        term, header = clue.terms[0], repr(headers[0]) if len(headers) == 1 else "<its header>"
        warn(
            f"no column gives {term}, so {clue.default}: if it is among {headers}, map it with "
            f"columns={{{header}: {term!r}}}, and if not, map those to None"
        )
    return None


def _check_rivals_of_amount(cells: Cells, candidates: list[Candidate]) -> None:
    """A column called Amount is the cash only for want of a plainer header."""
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
