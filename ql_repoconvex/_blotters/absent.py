"""A term that no column gives takes its default. That is doubtful if a carried column could be it."""

import contextlib
import re
from collections.abc import Callable, Container

from .._errors import RepoError, warn
from .cells import SIZES, Cells
from .dates import read_date
from .numbers import SIZE_UNITS, read_number
from .sheet import Column, is_blank

_SOMETHING_ELSE = re.compile(r"(id|no|nr|ref|number|code|coupon|maturity)$")
_SAMPLE = 20  # distinct cells


def _is_size(cell: object) -> bool:
    value, unit = read_number(cell)
    return value >= 1e4 or unit in SIZE_UNITS or str(cell).endswith((",000", ".000"))


def _is_rate(cell: object) -> bool:
    value, unit = read_number(cell)
    return unit in ("%", "bp") or (abs(value) < 50.0 and not value.is_integer())


def _is_date(cell: object) -> bool:
    return isinstance(read_date(cell, True), int)


def warn_of_absent_terms(cells: Cells, carried: dict[int, Column], terms: Container[str]) -> None:
    if (
        cells.errors.size
        and any(size in terms for size in SIZES)
        and not any(cells.filled(size).any() for size in SIZES)
    ):
        warn("the size column is empty, so every trade takes 100 in cash: fill it")
    for names, default, fits in (
        (SIZES, "100 in cash", _is_size),
        (("rate", "index"), "the fair rate", _is_rate),
        (("start",), "spot", _is_date),
    ):
        if any(name in terms for name in names):
            continue
        headers = (column.header for column in carried.values() if _mostly(fits, column))
        if found := [header.text for header in headers if not _SOMETHING_ELSE.search(header.key)]:
            warn(
                f"no column gives {names[0]}, so every trade takes {default}: if it is among {found}, "
                f"map it with columns={{{found[0]!r}: {names[0]!r}}}"
            )


def _mostly(fits: Callable[[object], bool], column: Column) -> bool:
    sample, count = [cell for cell in column.cells[:_SAMPLE] if not is_blank(cell)], 0
    for cell in sample:
        with contextlib.suppress(RepoError):
            count += 1 if fits(cell) else 0
    return 2 * count > len(sample)
