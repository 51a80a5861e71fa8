"""A header that looks like a term's, misspelt."""

import re
from collections.abc import Iterable

from ..._errors import RepoError
from .header import TERM_OF, Header

# Ordinary headers that happen to lie a slip of the finger from one of ours.
_OTHER_WORDS = {
    "date",
    "team",
    "prime",
    "case",
    "fund",
    "tradetype",
    "datetype",
    "tradesize",
    "account",
    "count",
}
# These lie near ordinary headers, such as Interest Days and Year End, so their clues find them instead.
_NEAR_OTHER_WORDS = ("interest_dates", "early_end", "lookback", "observation_shift")


def refuse_a_near_miss(header: Header, found: Iterable[str]) -> None:
    """Refuse a header that looks like a misspelt term.

    Carrying it unread would give wrong prices in silence.
    """
    key, stem = header.key, Header.of(re.split(r"[(\[]", header.text)[0]).key
    if key in _OTHER_WORDS or len(key) > 40:
        return
    likely = {"haircut"} if "haircut" in key else {"initial_margin"} if key == "margin" else set()
    likely |= {term for known, term in TERM_OF.items() if known == stem or _is_slip(key, known)}
    if unread := sorted(likely.difference(found, _NEAR_OTHER_WORDS)):
        raise RepoError(
            f"column {header.text!r} looks like {unread[0]}: rename it, read it with "
            f"columns={{{header.text!r}: {unread[0]!r}}}, or carry it with columns={{{header.text!r}: None}}"
        )


def _is_slip(typed: str, known: str) -> bool:
    return (
        max(len(typed), len(known)) > 3
        and len(known) > 2
        and _within(typed, known, 2 if len(known) > 8 else 1)
    )


def _within(a: str, b: str, edits: int) -> bool:
    """Whether that many letters added, dropped, changed or swapped turn one word into the other."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not (a and b and edits):
        return max(len(a), len(b)) <= edits
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within(*rest, edits - 1) for rest in rests)
