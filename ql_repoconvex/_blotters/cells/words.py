"""Cells that hold one of a few words."""

import re
from collections.abc import Mapping
from typing import Any

from ..._books.currencies import PRESETS
from ..._errors import RepoError
from ..._trades.conventions import RepoConvention
from .numbers import read_number, tidy

SELL_BACK_SIDES = {"buysellback": "reverse", "bsb": "reverse", "sellbuyback": "repo", "sbb": "repo"}
SELL_BACKS = ("sellback", "buyback", *SELL_BACK_SIDES)
_SIDES = {
    **SELL_BACK_SIDES,
    **dict.fromkeys(
        ("reverse", "reverserepo", "reverserepurchase", "rev", "revrepo", "rr", "rrp"), "reverse"
    ),
    **dict.fromkeys(("buy", "b", "lendcash"), "reverse"),
    **dict.fromkeys(("repo", "repurchase", "rp", "sell", "s", "borrowcash"), "repo"),
}
_KIND_OF_REPO = re.compile(r"\b(overnight|term|open|tri-? ?party|bilateral|classic|gc|special|agreements?)\b")
_FLAGS = {
    **dict.fromkeys(("y", "yes", "true", "t"), True),
    **dict.fromkeys(("n", "no", "false", "f"), False),
}
_NAMED_TENORS = {
    "overnight": "on",
    **dict.fromkeys(("tomnext", "tomorrownext"), "tn"),
    "spotnext": "sn",
    **dict.fromkeys(("ondemand", "openended"), "open"),
}
_TENOR_UNIT = re.compile(r"(?<=\d)[ -]?([dwmy])(ays?|eeks?|ks?|onths?|ths?|os?|ears?|rs?)$")


def word(cell: object) -> str:
    """A cell in lower case, with no spaces or punctuation."""
    return re.sub(r"[\W_]", "", tidy(str(cell)).replace("€", "e"))


def _one_of(choices: Mapping[str, Any], cell: object, remedy: str) -> Any:
    if not isinstance(cell, str) or word(cell) not in choices:
        raise RepoError(remedy)
    return choices[word(cell)]


def side_word(cell: object) -> str:
    """A side as a `word`, without any words that say only which kind of repo it is, such as "overnight"."""
    return word(_KIND_OF_REPO.sub("", tidy(str(cell)))).replace("repos", "repo")


def known_side(cell: object) -> str | None:
    return _SIDES.get(side_word(cell))


def read_side(cell: object) -> str:
    if (side := known_side(cell)) is None:
        raise RepoError(
            "give Reverse or Buy to lend cash, and Repo or Sell to borrow it. For a sell-back, give "
            "Buy/Sell-Back to lend cash, and Sell/Buy-Back to borrow it"
        )
    return side


def read_sell_back(cell: object) -> bool:
    """Whether a cell means a sell-back. It may be a yes or no, or may name the kind of trade."""
    if word(cell) in SELL_BACKS or is_classic(cell):
        return word(cell) in SELL_BACKS
    return read_flag(cell)


def is_classic(cell: object) -> bool:
    return word(cell) == "classic" or side_word(cell) in ("repo", "reverse", "reverserepo")


def read_flag(cell: object) -> bool:
    if str(cell) in ("0", "1", "0.0", "1.0"):
        return bool(float(str(cell)))
    return _one_of(_FLAGS, str(cell), "give Y or N")


def read_convention(cell: object) -> RepoConvention:
    if isinstance(cell, RepoConvention):
        return cell
    return _one_of(
        {code.lower(): each for code, each in PRESETS.items()},
        cell,
        "give USD, EUR, GBP or JPY, or pass a convention to price_book",
    )


def short_tenor(text: str) -> str:
    """Shorten a tenor that has been through `tidy`, so that "overnight" is "on" and "3 months" is "3m"."""
    return _NAMED_TENORS.get(re.sub(r"[ /-]", "", text)) or _TENOR_UNIT.sub(r"\1", text)


def read_tenor(cell: object) -> Any:
    """Read a tenor. A bare number counts days, and zero means none. `Repo`'s rules check the result later."""
    if isinstance(cell, str):
        cell = short_tenor(tidy(cell)).upper()
    try:
        days, unit = read_number(cell)
    except RepoError:
        return cell
    return cell if unit else f"{days:g}D" if days else None
