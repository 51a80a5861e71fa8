"""Numbers as people type them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

from ..._books.currencies import CODES
from ..._errors import RepoError

RATE_UNITS = {"%": 1e2, "pct": 1e2, "percent": 1e2, "bp": 1e4, "bps": 1e4, "decimal": 1.0}
"""For each unit of a rate, the number by which to divide to get a decimal."""
SIZE_UNITS = {
    **dict.fromkeys(("k", "000", "000s", "tsd", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("lakh", "lakhs"), 1e5),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mio", "million", "millions"), 1e6),
    **dict.fromkeys(("crore", "crores"), 1e7),
    **dict.fromkeys(("b", "bn", "bln", "mrd", "billion", "billions"), 1e9),
    **dict.fromkeys(("tn", "trillion", "trillions"), 1e12),
}
MONEY = rf"(?:{'|'.join(CODES.split())}|[$€£¥₹])"
CURRENCY_SIGN = re.compile(MONEY.replace("$", ""))
"""Matches a sign or code that names one currency. It leaves out $, which may be any country's dollar."""
_TYPED = re.compile(
    rf"(?P<sign>[+-]?) ?{MONEY}? ?(?P<inner>-?)(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<power>e[+-]?\d+)?"
    rf" ?(?P<unit>%|[a-z]*?) ?{MONEY}?(?P<minus>-?)"
)
_GROUPED = r"(?:\d+|[1-9]\d{0,2}(?:[%s' ]\d{2,3})*[%s' ]\d{3})(?:\%s\d*)?|\%s\d+"
_OTHER = {".": ",", ",": "."}
WITH_MARK = {mark: re.compile(_GROUPED % (other, other, mark, mark)) for mark, other in _OTHER.items()}
"""For each decimal mark, a pattern for the numbers that can be written with it."""
_THIRTY_SECONDS = re.compile(
    r"(\d{1,3})[-':]([0-2]?\d|3[01])(?:(\+)|(?<=\d\d)([0-7])| ([1-7])[/\u2044]([248]))?"
)
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")
_LOWEST_PRICE_IN_PER_CENT = 20.0


class NumberFormat(NamedTuple):
    """What a spreadsheet shows beside a number."""

    unit: str = ""
    currency: str = ""
    divisor: float = 1.0
    """What the format divides the number by, as when it shows 100,000,000 as 100.0."""


class Formatted(float):
    """A spreadsheet's number, together with the unit, currency or scale that its format shows."""

    shown: NumberFormat

    @classmethod
    def of(cls, value: float, shown: NumberFormat) -> "Formatted":
        number = cls(value)
        number.shown = shown
        return number


def format_of(cell: object) -> NumberFormat:
    return cell.shown if isinstance(cell, Formatted) else _PLAIN


_PLAIN = NumberFormat()


def unquoted(text: str) -> str:
    """Remove the ="..." that exports put round a cell to stop a spreadsheet from making a number of it."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') and text.count('"') == 2 else text


def unescaped(text: str) -> str:
    """Decode escapes such as _x000D_, which workbooks store and which openpyxl and pandas leave in."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def tidy(text: str) -> str:
    """The text in lower case, with ordinary digits, spaces and signs."""
    text = unquoted(text)
    if not text.isascii():
        text = unicodedata.normalize(
            "NFKC", text.replace("\u00bd", "+").replace("\u00bc", " 1/4").replace("\u00be", " 3/4")
        )
        text = re.sub("[\u2010-\u2013\u2212]", "-", text).replace("\u2019", "'")
    return " ".join(text.lower().split())


def _readings(digits: str) -> dict[str, str]:
    """The plain number that these digits would be, for each decimal mark with which they can be read."""
    return {mark: plain(digits, mark) for mark, pattern in WITH_MARK.items() if pattern.fullmatch(digits)}


def plain(digits: str, mark: str) -> str:
    return digits.replace(_OTHER[mark], "").replace(" ", "").replace("'", "").replace(mark, ".")


def decimal_marks(sizes: Iterable[Sequence[object]], others: Iterable[Sequence[object]]) -> list[str]:
    """The decimal marks that a table's cells support, which may be none, one or both.

    Only sizes have thousands.
    """
    votes: Counter[str] = Counter()
    for columns, is_size in ((sizes, True), (others, False)):
        for cell in (cell for cells in columns for cell in cells if isinstance(cell, str)):
            if found := _TYPED.fullmatch(tidy(cell)):
                marks = list(_readings(found["digits"]))
                votes.update(
                    marks if len(marks) == 1 else [] if is_size else _OTHER.keys() & set(found["digits"])
                )
    return [mark for mark, other in _OTHER.items() if 2 * votes[mark] > votes[other]]


def has_thousands(cell: object, mark: str) -> bool:
    """Whether a cell has a thousands separator under this decimal mark, as 1.500 has under a comma."""
    found = _TYPED.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    return found is not None and _OTHER[mark] in found["digits"] and mark in _readings(found["digits"])


def read_number(cell: object, is_size: bool = False, mark: str | None = None) -> tuple[float, str]:
    """A cell's value, and its unit if it has one.

    `mark` decides whether a size of 1,500 is fifteen hundred.
    """
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell), format_of(cell).unit
    text = tidy(cell) if isinstance(cell, str) else ""
    bracketed = text.startswith("(") and text.endswith(")")
    found = _TYPED.fullmatch(text[1:-1].strip() if bracketed else text)
    readings = _readings(found["digits"]) if found else {}
    if (
        found is None
        or not readings
        or (minuses := bracketed + "".join(found.group("sign", "inner", "minus")).count("-")) > 1
    ):
        raise RepoError("give a number")
    number = min(readings.values(), key=float)
    if is_size and len(set(readings.values())) > 1:
        if mark is None:
            raise RepoError("it could have thousands or decimals: pass decimal='.' or decimal=','")
        number = readings[mark]
    elif is_size and mark is not None and mark not in readings and "." in number:
        raise RepoError(f"the decimal mark elsewhere is {mark!r}: correct it, in the file or with cells")
    if not math.isfinite(value := float(number + (found["power"] or ""))):
        raise RepoError("give a finite number")
    return -value if minuses else value, found["unit"]


def is_number(cell: object) -> bool:
    try:
        return read_number(cell)[1] in ("", *RATE_UNITS, *SIZE_UNITS)
    except RepoError:
        return False


def read_size(cell: object, mark: str | None, header_scale: float) -> float:
    """Read a size. A cell's own unit overrules the header's, which applies to the number as it is shown."""
    value, unit = read_number(cell, True, mark)
    if unit and unit not in SIZE_UNITS:
        raise RepoError("give an amount, such as 25,000,000 or 25m")
    if unit or header_scale == 1.0:
        return value * SIZE_UNITS.get(unit, 1.0)
    return value * header_scale / format_of(cell).divisor


def read_price(cell: object) -> float:
    """Read a price per 100, in decimals or 32nds. 99-08+ adds half of a 32nd, and 99-082 adds two eighths."""
    if isinstance(cell, str) and (found := _THIRTY_SECONDS.fullmatch(tidy(cell))):
        whole, ticks, plus, eighths, above, below = found.groups()
        part = 0.5 if plus else int(above) / int(below) if above else int(eighths or 0) / 8
        if part < 1.0:
            return int(whole) + (int(ticks) + part) / 32
    value, unit = read_number(cell)
    if unit not in ("", "%", "decimal"):
        raise RepoError("give a price per 100, such as 99.25 or 99-08+")
    price = value * 100.0 if unit == "decimal" else value
    if unit and price < _LOWEST_PRICE_IN_PER_CENT:
        raise RepoError(
            "that looks like a yield or a discount rate, so give the price per 100, with no % sign"
        )
    return price


def read_rate(cell: object) -> tuple[float, bool]:
    """A rate's value, and whether it is bare, which means that it has no unit.

    Any other is made a decimal.
    """
    value, unit = read_number(cell)
    if unit and unit not in RATE_UNITS:
        raise RepoError("give a number, such as 5.2% or 5 bp")
    return value / RATE_UNITS.get(unit, 1.0), not unit and value != 0.0
