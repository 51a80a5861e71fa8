"""The terms of a floating rate, as people type them."""

import re

from ..._errors import RepoError
from .numbers import read_number, tidy
from .words import read_flag, word

_COMPOUNDED = re.compile("(daily|ois)?(compound(ed|ing)?|comp|cmpd)(daily|(in)?arrears|average)?")
_AVERAGED = re.compile(
    "simple(interest)?|(daily|simple|weighted|arithmetic)*(averag(e|ed|ing)|avg)|arithmetic"
)
_DAYS = re.compile(r" ?(business days?|bus days?|bds?|days?|d)$")


def is_unset(cell: object) -> bool:
    """Whether a cell holds what a desk writes where a term does not apply, such as "n/a"."""
    return isinstance(cell, str) and tidy(cell) in ("-", "--", "n/a", "na", "none", "no", "n")


def names_a_method(cell: object) -> bool:
    return bool(_COMPOUNDED.fullmatch(word(cell)) or _AVERAGED.fullmatch(word(cell)))


def read_compounded(cell: object) -> bool:
    if names_a_method(cell):
        return bool(_COMPOUNDED.fullmatch(word(cell)))
    try:
        return read_flag(cell)
    except RepoError:
        raise RepoError("give Compounded or Simple, or Y or N") from None


def read_days(cell: object) -> float:
    """Read the days of a lookback or a lockout. `Repo`'s rules check later that they are a whole number."""
    days, unit = read_number(_DAYS.sub("", tidy(cell)) if isinstance(cell, str) else cell)
    if unit not in ("", "decimal"):
        raise RepoError("give a number of business days")
    return days


def read_shift(cell: object, in_days: bool = False) -> bool:
    """Read the observation shift as a yes or no.

    Under a header `in_days`, a 1 may count days, so it is refused.
    """
    try:
        if not (in_days and str(cell) in ("1", "1.0")):
            return read_flag(cell)
    except RepoError:
        pass
    raise RepoError("give Y or N here, and give the number of days in a column called Lookback")
