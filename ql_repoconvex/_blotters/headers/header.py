"""One header, and the term that its words name."""

import re
import unicodedata
from typing import NamedTuple

from ..._books.book_terms import TERMS
from ..._books.currencies import CODES
from ..cells.numbers import RATE_UNITS, SIZE_UNITS, unescaped
from .size_headers import size_name

_SYNONYMS = {
    "collateral": "isin, cusip, sedol, collateral isin, collateral id, security id, bond id, security, bond",
    "start": "start date, value date, settlement date, settle date, settle, purchase date, effective date",
    "end": "end date, repurchase date, termination date, repo end date, repo maturity",
    "term": "tenor",
    "nominal": "notional, face, face value, face amount, par, par amount, par value, quantity, qty, size, "
    "nominal amount, notional amount, nominal value",
    "cash": "cash amount, principal, principal amount, purchase price, start cash, consideration, amount",
    "clean_price": "price, clean, px, bond price",
    "dirty_price": "dirty, all in price, full price",
    "rate": "repo rate, fixed rate, interest rate, pricing rate",
    "rate_type": "fixed floating, fixed float, rate basis",
    "index": "benchmark, rate index, floating index, reference rate",
    "side": "buy sell, b s, direction, repo reverse",
    "sell_back": "buy sell back, sell buy back, bsb",
    "haircut": "hc",
    "initial_margin": "margin ratio",
    "index_ratio": "index factor, inflation factor",
    "notice": "notice period, notice days",
    "lookback": "lookback period",
    "observation_shift": "obs shift, observation period shift",
    "liquidity": "liquidity spread",
}
NAMES = [*TERMS, "rate_type", "early_end"]
SIZES = ("cash", "nominal")
STATED = ("currency", "day_count")
"""What a blotter may state besides terms.

These are carried, and checked against the convention in pricing.
"""
TERM_OF = {name.replace("_", ""): name for name in NAMES} | {
    synonym.replace(" ", ""): name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split(",")
}
_SHORT_FORMS = {"dt": "date", "amt": "amount"}
_DATE_ORDERS = {"ddmmyy": True, "ddmmyyyy": True, "mmddyy": False, "mmddyyyy": False, "yyyymmdd": None}
_UNITS = {*RATE_UNITS, *SIZE_UNITS, *_DATE_ORDERS, "days"}
_AFTER_A_NAME = {*_UNITS, *CODES.split(), "ccy", "in"}


class Header(NamedTuple):
    text: str
    """The header as the file has it."""
    key: str
    """The header in lower case, without spaces, punctuation or units."""
    unit: str

    @classmethod
    def of(cls, cell: object) -> "Header":
        text = "" if cell is None else str(cell).strip()
        plain = folded(text).replace("per cent", "%")
        plain = re.sub(r"(dd|mm|yyyy)[-/.](mm|dd)[-/.](yyyy|yy|dd)", r"\1\2\3", plain)
        words, unit = re.findall(r"[^\W_]+|%", plain), ""
        while len(words) > 1 and words[-1] in _AFTER_A_NAME:
            last = words.pop()
            unit = last if last in _UNITS else unit
        key, of_a_size = _key(words), _key(size_name(text))
        return cls(text, of_a_size if key not in TERM_OF and TERM_OF.get(of_a_size) in SIZES else key, unit)

    def day_first(self) -> bool | None:
        return _DATE_ORDERS.get(self.unit)


def _key(words: list[str]) -> str:
    return "".join(_SHORT_FORMS.get(word, word) for word in words)


def folded(header: object) -> str:
    """A header without its case and spacing, which never tell two headers apart."""
    return " ".join(unicodedata.normalize("NFKC", unescaped(str(header)).lstrip("\ufeff")).casefold().split())
