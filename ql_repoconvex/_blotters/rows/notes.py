"""Titles and notes are not read, yet they can speak against a default."""

import re
from collections.abc import Sequence

from ..._books.currencies import CURRENCIES
from ..._errors import warn
from ..cells.numbers import MONEY, SIZE_UNITS, tidy
from ..headers.header import SIZES
from ..headers.size_headers import scale_advice
from ..terms.reading import Cells

_UNIT = "|".join(unit for unit in SIZE_UNITS if len(unit) > 1)
_A_SCALE = re.compile(
    rf"(?:^|\bin |[('\u2019]|{MONEY} ?|\brs\.? |\b100 )(?:{_UNIT})\b(?![/.,-]\w| desk)|{MONEY}[km]\b"
)
_A_SIDE = re.compile(r"\b(?:repos?|repurchase|reverses?|borrow\w*)\b")
_HEADING = 5  # words


def warn_of_notes(cells: Cells, notes: Sequence[str], has_currency: bool) -> None:
    """`notes` are those among the trades."""
    unscaled = [term for term in SIZES if term in cells.positions and cells.meaning(term).scale is None]
    for text in [*cells.sheet.titles, *notes]:
        if unscaled and _A_SCALE.search(tidy(text)):
            title = cells.title(unscaled[0])
            warn(
                f"the file says {text!r}, but {title!r} is read in units: {scale_advice(title, unscaled[0])}"
            )
            break
    for text in (text for text in notes if len(text.split()) <= _HEADING):
        names_a_side = "side" not in cells.positions and _A_SIDE.search(tidy(text))
        if names_a_side or (not has_currency and CURRENCIES.keys() & set(tidy(text).split())):
            warn(f"the heading {text!r} is passed over, and its trades take the default: give that a column")
            break
