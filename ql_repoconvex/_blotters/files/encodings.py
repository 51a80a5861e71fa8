"""The encoding of a text file."""

import codecs
import io
import itertools
import re
from pathlib import Path

from ..._errors import warn
from ..sheet import contradicted, extra

UTF8 = "utf-8-sig"
"""UTF-8, with or without the mark that Excel puts first."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_RUN = 2  # accented letters in a row; other alphabets give longer runs of high bytes


def shown_encoding(data: bytes) -> str | None:
    """The encoding that the bytes themselves show, or None if they leave it open."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    if 4 * start.count(0) > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if data.isascii() or _text(data, "utf-8") is not None:
        return UTF8
    has_long_runs = re.search(rb"[\x80-\xff]{%d}" % (_WESTERN_RUN + 1), data)
    has_some_utf8 = re.search(rb"\xc3[\x80-\xbf]", data)
    return None if has_long_runs or has_some_utf8 or _text(data, "cp1252") is None else "cp1252"


def guessed_encoding(path: Path, data: bytes) -> str:
    """Guess a code page, with a warning.

    Numbers and dates read alike in all, so only names can come out wrong.
    """
    telling = b"\n".join(itertools.islice((line for line in io.BytesIO(data) if not line.isascii()), 1000))
    best = extra("charset_normalizer", "a CSV file in a national code page").from_bytes(telling).best()
    is_sound = best and "utf" not in best.encoding and _text(data, best.encoding) is not None
    name = best.encoding if is_sound else "latin-1"
    warn(f"{path} is not in Unicode, and was read as {name}: pass encoding if any name looks wrong")
    return name


def is_wide(encoding: str) -> bool:
    """Whether it takes several bytes for every character, so that zero bytes are ordinary."""
    return codecs.lookup(encoding).name.startswith(("utf-16", "utf-32"))


def check_encoding(path: Path, data: bytes, pinned: str) -> None:
    """Refuse a file that is plainly not in the pinned encoding.

    Only Unicode is plain, as code pages look alike.
    """
    if not is_wide(pinned) and data.isascii() and b"\0" not in data:
        return
    shown, text = shown_encoding(data), _text(data, pinned)
    if shown and (text is None or (shown.startswith("utf") and _text(data, shown) not in (text, None))):
        name = shown.removesuffix("-sig")
        raise contradicted(f"encoding={pinned!r}", f"{path} is in {name}", f"encoding={name!r}")


def _text(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeError:
        return None
