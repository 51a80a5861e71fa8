"""How a book was read, on one screen."""

import textwrap
from collections.abc import Container, Sequence

import numpy as np

from .._arrays import Array
from .rows.other_rows import PassedOver
from .sheet import Column, as_text, is_blank
from .terms.reading import Cells

_WIDTH, _MOST_NAMES, _MOST_ROWS = 100, 30, 5
_UNITS = {
    **dict.fromkeys(("clean_price", "dirty_price"), "per 100"),
    **dict.fromkeys(("start", "end", "early_end"), "dates"),
    **dict.fromkeys(("lookback", "lockout"), "business days"),
    "currency": "picks the convention, unless you name one",
    "day_count": "checked against the convention",
}
_DEFAULTS = {
    ("side",): "side: reverse, so every trade lends cash",
    ("collateral",): "collateral: general",
    ("start",): "start: spot",
    ("cash", "nominal"): "cash: 100",
    ("rate", "index"): "rate: the fair rate",
    ("haircut", "initial_margin"): "haircut: none",
    ("interest_dates",): "interest_dates: none, so interest is paid at the end",
    ("sell_back",): "sell_back: no, so every trade is classic",
    ("convention", "currency"): "convention: the one passed to the pricer, or else USD",
}
_FLOATING_DEFAULTS = {
    ("compounded",): "compounded: no, so fixings are averaged",
    ("lookback",): "lookback: none",
    ("observation_shift",): "observation_shift: no",
    ("lockout",): "lockout: none",
}


def summarise(
    cells: Cells,
    terms: Container[str],
    carried: Sequence[str],
    passed: PassedOver,
    currency: str,
    floats: bool,
) -> str:
    errors, by_place = cells.errors, sorted(cells.positions, key=cells.positions.__getitem__)
    failed = [errors.number(row) for row in sorted(errors.causes)]
    table = [(cells.title(term), term, cells.read_as.get(term) or _UNITS.get(term, "")) for term in by_place]
    table.insert(0, ("Header", "Term", "Read as"))
    first, second = (max(len(row[i]) for row in table) + 2 for i in (0, 1))
    second = max(second, len("currency  "))
    defaults = _DEFAULTS | _FLOATING_DEFAULTS if floats else _DEFAULTS
    given = [*cells.positions, *(term for names in _DEFAULTS for term in names if term in terms)]
    if currency:
        table.append(("", "currency", f"{currency}, as the sizes show; it {_UNITS['currency']}"))
        given.append("currency")
    sections = {
        "Defaults": [text for names, text in defaults.items() if not set(names) & set(given)],
        "Carried": [
            *carried[:_MOST_NAMES],
            *([f"{len(carried) - _MOST_NAMES} more"] if carried[_MOST_NAMES:] else []),
        ],
        "Passed over": [_counted(kind, rows) for kind, rows in passed.rows.items()],
        "Not read": [_counted("trade", failed)] if failed else [],
    }
    lines = [_plural(errors.size, "trade"), *(f"{a:<{first}}{b:<{second}}{c}".rstrip() for a, b, c in table)]
    for title, items in sections.items():
        text = "; ".join(items) or "none"
        lines += textwrap.wrap(text, _WIDTH, initial_indent=f"{title:<13}", subsequent_indent=" " * 13)
    return "\n".join(
        [*lines, f"{'To pin it':<13}keep book.layout, and read later files with read_book(file, **layout)"]
    )


def which_lends(as_written: Column, sides: Array) -> str:
    """Say which side lends cash and which borrows it, in the file's own words."""
    said, (codes, rows) = [], np.unique(as_written.codes, return_index=True)
    for side, verb in (("reverse", "lends"), ("repo", "borrows")):
        cells = as_written.cells[codes[sides[rows] == side]]
        words = dict.fromkeys("a blank" if is_blank(cell) else as_text(cell) for cell in cells)
        if words:
            said.append(f"{' or '.join(list(words)[:_MOST_ROWS])} {verb} cash")
    return "; ".join(said)


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _counted(noun: str, rows: list[int]) -> str:
    shown = ", ".join([*map(str, rows[:_MOST_ROWS]), *(["..."] if rows[_MOST_ROWS:] else [])])
    return f"{_plural(len(rows), noun)} ({'row' if len(rows) == 1 else 'rows'} {shown})"
