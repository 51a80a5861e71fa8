"""From a sheet's cells to the columns that `price_book` takes."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import repeat

import numpy as np
import QuantLib as ql

from ..._arrays import Array, Floats
from ..._books.book_terms import TERMS
from ..._errors import RepoError
from ..cells.frequencies import read_frequency
from ..cells.numbers import RATE_UNITS, read_number, read_rate
from ..cells.words import read_convention, read_sell_back, read_side, read_tenor
from .collateral import Bonds, read_collaterals
from .dates import end_early, read_dates
from .floating import FLOATING
from .rates import RateReader
from .reading import Cells
from .sizes import read_sizes

_SIZING = ("cash", "nominal", "clean_price", "dirty_price")


def read_terms(
    cells: Cells, bonds: Bonds, indexes: Mapping[str, ql.OvernightIndex] | None
) -> dict[str, Array]:
    """Every term but the `FLOATING` ones, which are sought only once it is known which trades float."""
    rates = RateReader(cells, indexes)
    terms = {"collateral": read_collaterals(cells, bonds), **read_dates(cells), **rates.columns()}
    lone = [term for term in cells.positions if term in TERMS and term not in (*terms, *_SIZING, *FLOATING)]
    terms |= _lone_terms(cells, rates, lone)
    cells.require_like_the_others("side", cells.filled("side"), "the side")
    if "haircut" in terms and "initial_margin" in terms:
        _drop_neutral_margins(terms["haircut"], terms["initial_margin"])
    terms |= read_sizes(cells, terms)
    if "early_end" in cells.positions:
        end_early(cells, terms)
    return {term: column for term, column in terms.items() if term in cells.positions or _has_any(column)}


def _lone_terms(cells: Cells, rates: RateReader, terms: list[str]) -> dict[str, Array]:
    """Those that need no other column. One that has no reader of its own is a plain number."""
    readers: dict[str, Callable[[str], Array]] = {
        "side": lambda term: cells.read(term, read_side),
        "haircut": lambda term: cells.rates(term),
        "initial_margin": lambda _: _margins(cells),
        "liquidity": lambda term: cells.rates(term),
        "sell_back": lambda term: cells.where(term, read_sell_back),
        "notice": lambda term: cells.read(term, read_tenor),
        "interest_dates": lambda term: cells.read(term, read_frequency),
        "rate_changes": lambda _: rates.changes(),
        "convention": lambda term: cells.read(term, read_convention),
    }
    return {
        term: readers[term](term) if term in readers else cells.numbers(term, _plain_number) for term in terms
    }


def _drop_neutral_margins(haircut: Floats, margin: Floats) -> None:
    """A blotter fills the one that a trade lacks with its neutral value."""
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
    """A margin is near 1 or near 100, so it shows its own unit."""

    def read(cell: object) -> float:
        value, bare = read_rate(cell)
        if bare and (value >= 50.0 or RATE_UNITS.get(cells.unit("initial_margin")) == 100.0):
            return value / 100.0
        if bare and value >= 1.5:
            raise RepoError("give the collateral's value over the cash with its unit, such as 102%")
        return value

    return cells.read("initial_margin", read, math.nan, float)
