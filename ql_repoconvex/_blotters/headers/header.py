"""Which of a table's columns are terms of a repo."""

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..._books.book_terms import TERMS
from ..._books.currencies import CODES
from ..._errors import RepoError
from ..._inputs import require_type
from ..cells.numbers import RATE_UNITS, SIZE_UNITS
from .size_headers import header_scale, read_scale, size_name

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
    "lockout": "lockout days",
    "liquidity": "liquidity spread",
}
NAMES = [*TERMS, "rate_type"]
SIZES = ("cash", "nominal")
STATED = ("currency", "day_count")
"""These are no terms. They are carried, and set beside the convention when the book is priced."""
_TERM_OF = {name.replace("_", ""): name for name in NAMES} | {
    synonym.replace(" ", ""): name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split(",")
}
_PREFERENCE = {key: i for i, key in enumerate(_TERM_OF)}
_SHORT_FORMS = {"dt": "date", "amt": "amount"}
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
_NEAR_OTHER_WORDS = ("interest_dates",)  # Interest Days, Interest Rates. Its clue finds it instead.
_DATE_ORDERS = {"ddmmyy": True, "ddmmyyyy": True, "mmddyy": False, "mmddyyyy": False, "yyyymmdd": None}
_UNITS = {*RATE_UNITS, *SIZE_UNITS, *_DATE_ORDERS, "days"}
_AFTER_A_NAME = {*_UNITS, *CODES.split(), "ccy", "in"}


class Header(NamedTuple):
    text: str
    """As the file has it."""
    key: str
    """In lower case, without spaces, punctuation or units."""
    unit: str

    @classmethod
    def of(cls, cell: object) -> "Header":
        text = "" if cell is None else str(cell).strip()
        plain = unicodedata.normalize("NFKC", text).casefold().replace("per cent", "%")
        plain = re.sub(r"(dd|mm|yyyy)[-/.](mm|dd)[-/.](yyyy|yy|dd)", r"\1\2\3", plain)
        words, unit = re.findall(r"[^\W_]+|%", plain), ""
        while len(words) > 1 and words[-1] in _AFTER_A_NAME:
            last = words.pop()
            unit = last if last in _UNITS else unit
        key, of_a_size = _key(words), _key(size_name(text))
        return cls(text, of_a_size if key not in _TERM_OF and _TERM_OF.get(of_a_size) in SIZES else key, unit)

    def day_first(self) -> bool | None:
        return _DATE_ORDERS.get(self.unit)


def _key(words: list[str]) -> str:
    return "".join(_SHORT_FORMS.get(word, word) for word in words)


class HeaderReader:
    """`columns` maps a header to a term, to a size with its unit, or to None to carry it."""

    def __init__(self, columns: Mapping[str, str | None] | None) -> None:
        require_type("columns", columns, Mapping | None, "a dict from header to one of Repo's arguments")
        self._mapped: dict[str, str | None] = {}
        self._scales: dict[str, float] = {}
        for header, meaning in (columns or {}).items():
            term, _, unit = meaning.partition(" in ") if isinstance(meaning, str) else (meaning, "", "")
            if term in SIZES and (scale := read_scale(unit)):
                self._scales[_folded(header)] = scale
            elif unit or term not in (None, *NAMES, *STATED):
                raise RepoError(
                    f"columns maps a header to {meaning!r}: give one of {[*NAMES, *STATED]}, a size with its "
                    "unit, or None to carry it"
                )
            self._mapped[_folded(header)] = term

    def scale(self, header: Header, term: str) -> float:
        """What to multiply a size by."""
        return self._scales.get(_folded(header.text)) or header_scale(header.text, term)

    def has_scale(self, header: Header) -> bool:
        return _folded(header.text) in self._scales

    def score(self, row: Iterable[object]) -> int:
        """How many terms this row would name, were it the header."""
        texts = [cell for cell in row if isinstance(cell, str) and len(cell) < 80]
        return len(
            {self._mapped.get(_folded(text)) or _TERM_OF.get(Header.of(text).key) for text in texts} - {None}
        )

    def terms(self, headers: Sequence[Header], carried: Container[int]) -> dict[str, int]:
        """The position of each term's column. Those in `carried` are terms only if `columns` says so."""
        self._require_mapped_headers(headers)
        claims: dict[str, list[tuple[int, int]]] = {}
        for i, header in enumerate(headers):
            if (term := self._term(header)) and (self.is_mapped(header) or i not in carried):
                claims.setdefault(term, []).append((self._rank(header, term), i))
        positions = {term: _best_claim(term, ranked, headers) for term, ranked in claims.items()}
        for header in headers:
            if not self.is_mapped(header) and header.key not in _TERM_OF:
                _refuse_a_near_miss(header, positions)
        return positions

    def is_mapped(self, header: Header) -> bool:
        return _folded(header.text) in self._mapped

    def _term(self, header: Header) -> str | None:
        return self._mapped.get(_folded(header.text), _TERM_OF.get(header.key))

    def _rank(self, header: Header, term: str) -> int:
        """A bond has several codes, and `bonds` refuses the wrong kind. Other rivals are doubtful."""
        if self.is_mapped(header):
            return -1
        return _PREFERENCE[header.key] if term == "collateral" else 0

    def _require_mapped_headers(self, headers: Sequence[Header]) -> None:
        texts = [header.text for header in headers]
        if absent := [name for name in self._mapped if name not in map(_folded, texts)]:
            raise RepoError(f"columns names {absent[0]!r}, but the headers are {texts}")


def _best_claim(term: str, ranked: list[tuple[int, int]], headers: Sequence[Header]) -> int:
    best, *others = sorted(ranked)
    if others and others[0][0] == best[0]:
        first, second = headers[best[1]].text, headers[others[0][1]].text
        raise RepoError(
            f"columns {first!r} and {second!r} both give {term}: rename one, or carry it with "
            f"columns={{{second!r}: None}}"
        )
    return best[1]


def _folded(header: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(header)).casefold().split())


def _refuse_a_near_miss(header: Header, found: Iterable[str]) -> None:
    """A term that was carried along unread would leave wrong prices and no error."""
    key, stem = header.key, Header.of(re.split(r"[(\[]", header.text)[0]).key
    if key in _OTHER_WORDS or len(key) > 40:
        return
    likely = {"haircut"} if "haircut" in key else {"initial_margin"} if key == "margin" else set()
    likely |= {term for known, term in _TERM_OF.items() if known == stem or _is_slip(key, known)}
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
