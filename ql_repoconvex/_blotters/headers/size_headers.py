"""What the header of a size says of its scale and currency."""

import math
import re
import unicodedata

from ..._books.currencies import CODES, CURRENCIES
from ..._errors import RepoError, warn
from ..cells.numbers import SIZE_UNITS, unescaped

_SCALES = SIZE_UNITS | {"10": 10.0, "100": 100.0}
UNIT_WORDS = {*_SCALES, *CURRENCIES, "in", "of", "x", "us", "ccy"}
"""The words that may follow the name of a size, to give its unit or its currency."""
SIZE_NOUNS = re.compile(
    "amounts?|amt|cash|money|funds|principal|proceeds|consideration|loan|nominal|notional|face|par|quantity|qty|"
    "size|value|volume|balance|betrag|montant|importe|valor"
)
_ORDINARY = re.compile(
    "lent|paid|due|dealt|start|end|near|first|open|initial|original|orig|current|leg|1|1st|total|net|gross|local|"
    "trade|deal|repo|purchase|price|collateral|bond|security|currency|the|date|day|side|"
    "(?!hundred)[a-z]{3,}(ed|ing|ment|able|ance|ence|tion|ive)"  # no unit ends so
)
_PREPOSITIONS = ("on", "at", "for", "to", "from", "by", "as", "after", "before", "with", "incl", "excl")
_GLUED = re.compile(rf"\b([km]?)({'|'.join(CODES.split())})(k|m|mm|mn|bn|)\b")


def header_words(text: str) -> list[str]:
    """A header's words in lower case.

    It is split at capitals, digits and punctuation, as well as at spaces.
    """
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", unescaped(text))).casefold()
    text = re.sub(r"(?<!\d)1[,.' ]?(?=000)|(?<=000)['\u2019]?s\b", "", text).replace("000000", "000 000")
    return re.findall(r"\d+|[^\W\d_]+|[$€£¥₹]", _GLUED.sub(r"\1 \2 \3", text))


def size_name(text: str) -> list[str]:
    """The words of a size's header, without the units and currencies at its end."""
    words = header_words(text)
    while words and words[-1] in UNIT_WORDS:
        words.pop()
    return words


def header_scale(text: str, term: str) -> float:
    """The scale in a size's header.

    An unknown word is refused where a unit would stand, and doubted elsewhere.
    """
    name = size_name(text)
    units = header_words(text)[len(name) :]
    before_units = len(header_words(re.split(r"[(\[,]|\b[Ii][Nn]\b", text)[0]))
    noun = next((i for i, word in enumerate(name) if SIZE_NOUNS.fullmatch(word)), 0)
    for i, word in enumerate(name):
        is_known = SIZE_NOUNS.fullmatch(word) or _ORDINARY.fullmatch(word) or word in UNIT_WORDS
        is_known = is_known or word in _PREPOSITIONS or (i > 0 and name[i - 1] in _PREPOSITIONS)
        if word in _SCALES or (not is_known and i >= max(before_units, 1)):
            raise RepoError(_unknown_unit(text, term, word))
        if not is_known and i > noun:
            warn(_unknown_unit(text, term, word))
            break
    return _scale(text, term, [word for word in units if word in _SCALES])


def _scale(text: str, term: str, units: list[str]) -> float:
    """Combine a header's units. "100 million" and "lakh crore" multiply, but "millions (mm)" does not."""
    scales = {1e3 ** units.count(word) if word == "000" else _SCALES[word] for word in units}
    if len(scales - {10.0, 100.0, _SCALES["crore"]}) > 1:
        raise RepoError(_unknown_unit(text, term, units[0]))
    return math.prod(scales, start=1.0)


def header_currency(text: str) -> str:
    return next(filter(None, map(CURRENCIES.get, header_words(text))), "")


def read_scale(unit: str) -> float | None:
    """The scale of a unit as `columns` gives it, such as "millions" or "10000", or None if it is unknown."""
    return float(unit) if re.fullmatch("10*", unit) else (SIZE_UNITS | {"units": 1.0}).get(unit)


def scale_name(scale: float) -> str:
    return {1.0: "units", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}.get(scale, f"{scale:.0f}")


def scale_advice(text: str, term: str) -> str:
    return (
        f"give its scale with columns={{{text!r}: '{term} in <unit>'}}, where <unit> is units, thousands, "
        "millions or a number such as 10000"
    )


def _unknown_unit(text: str, term: str, word: str) -> str:
    return f"column {text!r} has the word {word!r}, which may be a unit: {scale_advice(text, term)}"
