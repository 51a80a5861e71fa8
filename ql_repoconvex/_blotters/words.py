"""Cells that hold one of a few words."""

import re
from collections.abc import Mapping
from typing import Any

from .._errors import RepoError
from .._trades.conventions import EUR, GBP, JPY, USD, RepoConvention
from .numbers import read_number, tidy

_SIDES = {
    **dict.fromkeys(("reverse", "reverserepo", "rev", "revrepo", "rr", "buy", "b", "lendcash"), "reverse"),
    **dict.fromkeys(("repo", "rp", "sell", "s", "borrowcash"), "repo"),
}
_FLAGS = {
    **dict.fromkeys(("y", "yes", "true", "t"), True),
    **dict.fromkeys(("n", "no", "false", "f"), False),
}
_CONVENTIONS = {"usd": USD, "eur": EUR, "gbp": GBP, "jpy": JPY}


def word(cell: object) -> str:
    """In lower case, with no spaces or punctuation."""
    return re.sub(r"[\W_]", "", tidy(str(cell)).replace("€", "e"))


def _one_of(choices: Mapping[str, Any], cell: object, remedy: str) -> Any:
    if not isinstance(cell, str) or word(cell) not in choices:
        raise RepoError(remedy)
    return choices[word(cell)]


def read_side(cell: object) -> str:
    return _one_of(_SIDES, cell, "give Reverse or Buy to lend cash, and Repo or Sell to borrow it")


def read_flag(cell: object) -> bool:
    if str(cell) in ("0", "1", "0.0", "1.0"):
        return bool(float(str(cell)))
    return _one_of(_FLAGS, str(cell), "give Y or N")


def read_convention(cell: object) -> RepoConvention:
    if isinstance(cell, RepoConvention):
        return cell
    return _one_of(_CONVENTIONS, cell, "give USD, EUR, GBP or JPY, or pass a convention to price_book")


def read_tenor(cell: object) -> Any:
    """A bare number counts days, and zero is no tenor. `Repo`'s rules judge the rest."""
    if isinstance(cell, str):
        cell = re.sub(r"(?<=\d) ?(d|w|m|y)(ays?|eeks?|onths?|ears?)$", r"\1", tidy(cell)).upper()
    try:
        days, unit = read_number(cell)
    except RepoError:
        return cell
    return cell if unit else f"{days:g}D" if days else None
