"""Titles and notes are not read, yet they can speak against a default."""

import re
from collections.abc import Sequence

from ..._books.currencies import CURRENCIES
from ..._errors import warn
from ..cells.numbers import MONEY, RATE_UNITS, SIZE_UNITS, tidy
from ..headers.header import SIZES
from ..headers.size_headers import scale_advice
from ..terms.reading import Cells

_UNIT = "|".join(unit for unit in SIZE_UNITS if len(unit) > 1)
_A_SCALE = re.compile(
    rf"(?:^|\bin |[('\u2019]|{MONEY} ?|\brs\.? |\b(100) )({_UNIT})\b(?![/.,-]\w| desk)|{MONEY}([km])\b"
)
_A_RATE_UNIT = re.compile(rf"\brates? (?:are )?in ({'|'.join(RATE_UNITS)})")
_A_SIDE = re.compile(r"\b(?:repos?|repurchase|reverses?|borrow\w*)\b")
_HEADING = 5  # words


def scales_in(note: str) -> list[float]:
    """The units of size that a note names, such as 1,000 for "in thousands"."""
    found = _A_SCALE.findall(tidy(note))
    return [float(times or 1) * SIZE_UNITS[unit or letter] for times, unit, letter in found]


def rate_unit_in(note: str) -> str | None:
    found = _A_RATE_UNIT.search(tidy(note).replace("per cent", "%").replace("basis points", "bp"))
    return found[1] if found else None


def warn_of_notes(cells: Cells, notes: Sequence[str], has_currency: bool) -> None:
    """Warn if a title or note speaks against a default. `notes` are the notes that lie among the trades."""
    unscaled = [term for term in SIZES if term in cells.positions and cells.meaning(term).scale is None]
    for text in [*cells.sheet.titles, *notes]:
        if unscaled and scales_in(text):
            title, advice = cells.title(unscaled[0]), cells.size_words(unscaled[0])
            warn(f"the file says {text!r}, but {title!r} is read in units: {scale_advice(title, advice)}")
            break
    for text in (text for text in notes if len(text.split()) <= _HEADING):
        names_a_side = "side" not in cells.positions and _A_SIDE.search(tidy(text))
        if names_a_side or (not has_currency and CURRENCIES.keys() & set(tidy(text).split())):
            warn(f"the heading {text!r} is passed over, and its trades take the default: give that a column")
            break
