"""From a sheet's cells to the columns that `price_book` takes."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import repeat

import numpy as np
import QuantLib as ql

from ..._arrays import Array, Bools, Floats
from ..._books.book_terms import TERMS
from ..._errors import RepoError, warn
from ..._trades.rules import FLOATING_TERMS
from ..cells.frequencies import read_frequency
from ..cells.numbers import RATE_UNITS, read_number, read_rate
from ..cells.words import read_convention, read_tenor
from ..headers.header import SIZES
from .collateral import Bonds, read_collaterals
from .dates import end_early, read_dates, starts_itself
from .rates import RateReader
from .reading import Cells, is_set
from .sides import read_sides
from .sizes import read_sizes

_SIZING = ("cash", "nominal", "clean_price", "dirty_price")
_DEFAULTS_FOR_ALL = {
    ("side",): "every trade lends cash",
    ("start",): "every trade starts at spot",
    SIZES: "every trade takes 100 in cash",
    ("rate",): "every trade takes the fair rate",
    ("currency", "convention"): "every trade takes the pricer's convention, or else USD",
}


def read_terms(
    cells: Cells, bonds: Bonds, indexes: Mapping[str, ql.OvernightIndex] | None
) -> tuple[dict[str, Array], Bools]:
    """The columns of terms, and which rows were closed early.

    The terms of `read_floating` are left out, since they are sought only once it is known which trades float.
    """
    rates = RateReader(cells, indexes)
    terms = {"collateral": read_collaterals(cells, bonds), **read_dates(cells), **rates.columns()}
    sides = read_sides(cells)
    in_order = sorted(cells.positions, key=cells.positions.__getitem__)
    lone = [term for term in in_order if term in TERMS and term not in (*terms, *_SIZING, *FLOATING_TERMS)]
    terms |= {
        term: sides[term] if term in sides else _read_alone(cells, rates, term) for term in lone
    } | sides
    if "haircut" in terms and "initial_margin" in terms:
        _drop_neutral_margins(terms["haircut"], terms["initial_margin"])
    terms |= read_sizes(cells, terms)
    _warn_of_blank_columns(cells, terms)
    is_closed = end_early(cells, terms)
    return {
        term: each for term, each in terms.items() if term in cells.positions or _has_any(each)
    }, is_closed


def _read_alone(cells: Cells, rates: RateReader, term: str) -> Array:
    """Read a term that needs no other column. One that has no reader of its own is a plain number."""
    readers: dict[str, Callable[[], Array]] = {
        "haircut": lambda: cells.rates(term),
        "initial_margin": lambda: _margins(cells),
        "liquidity": lambda: cells.rates(term),
        "notice": lambda: cells.read(term, read_tenor),
        "interest_dates": lambda: cells.read(term, read_frequency),
        "rate_changes": rates.changes,
        "convention": lambda: cells.read(term, read_convention),
    }
    return readers[term]() if term in readers else cells.numbers(term, _plain_number)


def _warn_of_blank_columns(cells: Cells, terms: Mapping[str, Array]) -> None:
    """Warn of a column that is wholly blank, if its default would change every trade."""
    for alternatives, default in _DEFAULTS_FOR_ALL.items():
        headers = [cells.title(term) for term in alternatives if term in cells.positions]
        if not (headers and cells.errors.size) or any(
            cells.column(term).has_cells() for term in alternatives
        ):
            continue
        if "rate" in alternatives and is_set(terms["index"]).any():
            continue
        if "start" in alternatives and starts_itself(cells).all():
            continue
        subject = "the size column" if alternatives == SIZES else f"the {alternatives[0]} column"
        warn(
            f"{subject} is empty, so {default}: fill {headers[0]!r}, or if that is meant, map it to None in "
            "columns"
        )


def _drop_neutral_margins(haircut: Floats, margin: Floats) -> None:
    """Drop a haircut of 0 or a margin of 1 beside the other term, since blotters write those for "none"."""
    haircut[(haircut == 0.0) & ~np.isnan(margin)] = math.nan
    margin[(margin == 1.0) & ~np.isnan(haircut)] = math.nan


def _has_any(column: Array) -> bool:
    if column.dtype == object:
        return any(map(operator.is_not, column, repeat(None)))
    return not np.isnan(column).all()


def _plain_number(cell: object) -> float:
    value, unit = read_number(cell)
    if unit not in ("", "decimal"):
        raise RepoError("give a plain number")
    return value


def _margins(cells: Cells) -> Array:
    """Read the initial margins. One is near 1 or near 100, so it shows its own unit."""

    def read(cell: object) -> float:
        value, bare = read_rate(cell)
        if bare and (value >= 50.0 or RATE_UNITS.get(cells.unit("initial_margin")) == 100.0):
            return value / 100.0
        if bare and value >= 1.5:
            raise RepoError("give the collateral's value over the cash with its unit, such as 102%")
        return value

    return cells.read("initial_margin", read, math.nan, float)
