"""What `columns` says of a column, read from its words and written back into them for a layout."""

from typing import NamedTuple

from ..._errors import RepoError
from .header import NAMES, SIZES, STATED
from .size_headers import read_scale, scale_name

_CARRIED, _EMPTY, _VAGUE = "carried", "empty", "cash or nominal"
ALL_IN = "all-in rate"


class Meaning(NamedTuple):
    term: str | None = None
    scale: float | None = None
    """The unit of a size, as the number to multiply it by."""
    is_carried: bool = False
    """Whether the column comes back in the result even if it gives a term.

    If it gives none, it may still warn.
    """
    is_vague: bool = False
    """Whether the column is the cash only in rows with no price. Beside a price, it might be the nominal."""
    is_given: bool = False
    """Whether this meaning came from the keyword `columns`, and was not guessed."""
    is_empty: bool = False
    """Whether it is a carried column that was wholly blank when it was pinned."""
    is_all_in: bool = False
    """Whether it is a rate column whose number in a floating row is the all-in rate, and not the spread."""

    @classmethod
    def of(cls, words: object) -> "Meaning":
        if words is None or words in (_CARRIED, _EMPTY):
            return cls(is_carried=words is not None, is_given=True, is_empty=words == _EMPTY)
        if words == _VAGUE or str(words).startswith(f"{_VAGUE} in "):
            return cls.of(str(words).replace(_VAGUE, "cash"))._replace(is_vague=True)
        own = str(words).removesuffix(f", {_CARRIED}")
        if own == ALL_IN:
            return cls("rate", is_carried=own != words, is_given=True, is_all_in=True)
        term, _, unit = own.partition(" in ")
        scale = read_scale(unit) if term in SIZES else None
        if term not in (*NAMES, *STATED) or (unit and not scale):
            raise RepoError(
                f"columns maps a header to {words!r}: give one of {[*NAMES, *STATED]}, a size with its "
                f"unit, {ALL_IN!r}, 'carried', 'empty', or None to carry it unread"
            )
        return cls(term, scale, is_carried=own != words, is_given=True)

    def is_silenced(self) -> bool:
        return self.is_given and self.term is None and not self.is_carried

    def words(self) -> str | None:
        if self.term is None:
            return None if self.is_silenced() else _EMPTY if self.is_empty else _CARRIED
        term = _VAGUE if self.is_vague else ALL_IN if self.is_all_in else self.term
        unit = "" if self.scale is None else f" in {scale_name(self.scale)}"
        return term + unit + (f", {_CARRIED}" if self.is_carried and self.term not in STATED else "")
