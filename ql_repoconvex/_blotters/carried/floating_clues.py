"""In a blotter that has floating trades, the signs that a carried column holds one of their terms."""

import re
from collections.abc import Callable
from functools import partial

from ..._arrays import Bools
from ..._errors import RepoError, warn
from ..cells.floating import is_unset, names_a_method, read_compounded, read_days, read_shift
from ..cells.numbers import is_number, read_number, tidy
from ..cells.words import word
from .candidate import Candidate, counted
from .clues import Clue, Verdict

# Words in a header
_OF_THE_BOND = "bond|collateral|coll|security|coupon|issuer?|market|mkt"
_LOOKBACK = "look ?back|(rate|fixing|reset|index|obs|observation) (lag|offset)"
_LOCKOUT = "lock ?out|suspension (days|period)"
_CUT_OFF = "rate cut ?off|cut ?off (days|period)"
_SHIFT = r"\b(obs|observation) ?(period )?shift|\bshift(ed)?\b"
_A_SHARE = re.compile(
    r"gearing|multiplier|leverage|participation"
    r"|(%|pct|percent\w*|share)\W*(of|do)?\W*(index|benchmark|cdi|selic)"
    r"|(index|benchmark|cdi|selic)\W*(%|pct|percent|share)"
)


def floating_clues() -> list[Clue]:
    """The clues to each floating term. The shift comes first, since its header may mention the lookback."""
    return [
        Clue(("observation_shift",), "no trade has a shift", partial(_judge, _SHIFT, _read_plain_shift)),
        Clue(
            ("lookback",),
            "no trade has a lookback",
            partial(_judge, _LOOKBACK, read_days),
            _advise_on_methods,
        ),
        Clue(("lockout",), "no trade has a lockout", _judge_lockout, _advise_on_lockouts),
        Clue(("compounded",), "the fixings are averaged", _judge_compounded),
    ]


def doubt_unpriced_terms(columns: list[Candidate], floats: Bools) -> None:
    for column in columns:
        if (term := _unpriced_term(column)) is None:
            continue
        cells = [cell for cell in column.values(str) if not is_unset(cell)]
        if term == "a share of the index":
            cells = [cell for cell in cells if not (is_number(cell) and read_number(cell)[0] in (1.0, 100.0))]
        if (rows := column.rows_with(cells) & floats).any():
            warn(
                f"column {column.name!r} suggests that {counted(column.cells, rows)} subject to {term}, "
                "which is not priced: value those trades elsewhere. To price them without it, give "
                f"columns={{{column.name!r}: None}}"
            )


def _unpriced_term(column: Candidate) -> str | None:
    if column.header_has(_OF_THE_BOND):
        return None
    if _A_SHARE.search(tidy(column.column.header.text)):
        return "a share of the index"
    if column.header_has("floor(ed)?|collar") or _says(column, r"\bmin(imum)? rate"):
        return "a floor"
    return "a cap" if column.header_has("cap(ped)?|ceiling") or _says(column, r"\bmax(imum)? rate") else None


def _says(column: Candidate, pattern: str) -> bool:
    return re.search(pattern, " ".join(column.words)) is not None


def _judge(pattern: str, read: Callable[[object], object], column: Candidate) -> Verdict:
    """Whether a column holds the term of `pattern`. Its header may name it, or a column of methods may."""
    if column.header_has(_OF_THE_BOND):
        return None
    if _says(column, pattern):
        return _verdict(column, read)
    is_a_method = column.header_has("method|convention|type|style|observation|rfr")
    return "doubt" if is_a_method and any(re.search(pattern, tidy(cell)) for cell in column.labels) else None


def _judge_lockout(column: Candidate) -> Verdict:
    """A rate cut-off is never read, since systems count it in two ways."""
    return "doubt" if _judge(_CUT_OFF, read_days, column) else _judge(_LOCKOUT, read_days, column)


def _judge_compounded(column: Candidate) -> Verdict:
    """Whether a column says that fixings compound.

    Y under Averaging means the opposite, so it is not read.
    """
    if column.header_has(_OF_THE_BOND):
        return None
    if column.header_has("compound.*|cmpd"):
        return _verdict(column, read_compounded)
    cells = [cell for cell in column.labels if not is_unset(cell)]
    if cells and all(map(names_a_method, cells)):
        return _verdict(column, read_compounded)
    is_a_method = column.header_has("method|convention|type|style|index|rate|interest|calc.*")
    names_it = is_a_method and any("compound" in word(cell) for cell in cells)
    return "doubt" if names_it or column.header_has("averag(ed|ing)") else None


def _verdict(column: Candidate, read: Callable[[object], object]) -> Verdict:
    """Read a column if it can be read, and doubt it if not. One that holds only defaults needs neither."""
    try:
        values = [read(cell) for cell in column.values(str) if not is_unset(cell)]
    except RepoError:
        return "doubt"
    return "read" if any(values) else None


def _read_plain_shift(cell: object) -> bool:
    return read_shift(cell, in_days=True)


def _advise_on_methods(column: Candidate) -> str:
    return "" if column.mostly(is_number) else " once it holds the number of business days"


def _advise_on_lockouts(column: Candidate) -> str:
    if not _says(column, _CUT_OFF) or _verdict(column, read_days) == "doubt":
        return _advise_on_methods(column)
    cut_offs = [cell for cell in (*"12345", *column.labels) if not is_unset(cell)]
    lockouts = {cell: max(int(read_days(cell)) - 1, 0) for cell in cut_offs}
    return (
        f" and cells={ {column.name: lockouts} }, since a rate cut-off of n in OpenGamma Strata is our "
        "lockout of n - 1 (leave cells out if yours counts the fixings that are replaced)"
    )
