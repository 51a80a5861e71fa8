"""Where a file's header is. It may take two rows, and titles may lie above it."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from ..._errors import RepoError
from ..cells.dates import is_date
from .header import Header
from .reader import HeaderReader

Row: TypeAlias = Sequence[Any]

SEARCHED_ROWS = 100
_SURELY_A_HEADER = 5  # terms


class Heading(NamedTuple):
    score: int
    """The number of terms that the header names."""
    names: list[str]
    last: int
    """The position of the header's last row."""
    titles: list[str]
    """The text of the cells above the header."""


def find_heading(rows: Sequence[Row], reader: HeaderReader) -> Heading:
    best = _best_row(rows, reader)
    texts = [[_text(cell) for cell in row] for row in [[], *rows[: best + 2], [], []]]
    above, names, below = texts[best : best + 3]
    last, with_below = best, _joined(names, below, reader)
    if _is_all_words(below) and (_says_more(with_below, names, reader) or _is_all_units(below)):
        names, last = with_below, best + 1
    elif _says_more(with_above := _joined(above, names, reader, keep_lower=True), names, reader):
        names = with_above
    titles = [text for row in texts[: best + 1] for text in row if text]
    return Heading(reader.score(names), names, last, titles)


def _best_row(rows: Sequence[Row], reader: HeaderReader) -> int:
    """The first row that names the most terms.

    A trade's cells can name terms too, as Buy/Sell-Back does, so a row with a date does not displace
    one that has none.
    """
    best, most = 0, 0
    for position, row in enumerate(rows):
        if (score := reader.score(row)) >= _SURELY_A_HEADER:
            return position
        if score > most and not (most and _has_a_date(row) and not _has_a_date(rows[best])):
            best, most = position, score
    return best


def _has_a_date(row: Row) -> bool:
    return any(map(is_date, row))


def no_header(path: object) -> RepoError:
    return RepoError(
        f"{path} has no header in its first {SEARCHED_ROWS} rows: name its columns as Repo's arguments, "
        "such as start, end and rate, or map its own names with columns"
    )


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _is_all_words(row: list[str]) -> bool:
    """Whether a row could be part of a header. A trade has digits, but a header has them only in a unit."""
    return all(_is_bracketed(text) or not re.search("[1-9]", text) for text in row)


def _is_all_units(row: list[str]) -> bool:
    return any(row) and all(_is_bracketed(text) or Header.of(f"a {text}").key == "a" for text in row)


def _is_bracketed(text: str) -> bool:
    return re.fullmatch(r"[(\[].*([^\W\d]|%|000).*[)\]]", text) is not None


def _says_more(names: list[str], than: list[str], reader: HeaderReader) -> bool:
    def said(row: list[str]) -> tuple[int, int]:
        """The number of terms that a row names, and the number of those that have a unit."""
        return reader.score(row), reader.score([name for name in row if name and Header.of(name).unit])

    return said(names) > said(than)


def _joined(
    uppers: list[str], lowers: list[str], reader: HeaderReader, keep_lower: bool = False
) -> list[str]:
    """Join a header's two rows. "Start" over "Date" is one name, but "Dates" over "Start" is only a group."""

    def name(upper: str, lower: str) -> str:
        if not (upper and lower) or upper == lower:
            return lower or upper
        readings = (f"{upper} {lower}", f"{lower} {upper}", lower)
        pinned = [each for each in readings if reader.strict and reader.is_mapped(each)]
        named = pinned or [each for each in readings if reader.score([each])]
        return named[0] if named else lower if keep_lower else readings[0]

    return [name(upper, lower) for upper, lower in zip_longest(uppers, lowers, fillvalue="")]
