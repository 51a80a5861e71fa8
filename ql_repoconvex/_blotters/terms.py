"""From a sheet's cells to the columns that `price_book` takes."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import repeat

import numpy as np
import QuantLib as ql

from .._arrays import Array, Floats, Mask, any_of, is_given, not_
from .._books.book_terms import TERMS
from .._errors import RepoError
from .cells import SIZES, Cells, is_set
from .collateral_cells import Bonds, read_collaterals
from .numbers import RATE_UNITS, read_number, read_price, read_rate
from .rate_cells import RateReader
from .words import read_convention, read_flag, read_side, read_tenor

_PRICES = ("clean_price", "dirty_price")


def read_terms(
    cells: Cells, bonds: Bonds, indexes: Mapping[str, ql.OvernightIndex] | None
) -> dict[str, Array]:
    rates = RateReader(cells, indexes)
    collateral = read_collaterals(cells, bonds)
    terms = {"collateral": collateral, **_dates(cells), **_sizes(cells, collateral), **rates.columns()}
    terms |= _lone_terms(
        cells, rates, [term for term in cells.positions if term in TERMS and term not in terms]
    )
    _require_like_the_others(cells, "side", cells.filled("side"), "the side")
    if "haircut" in terms and "initial_margin" in terms:
        _drop_neutral_margins(terms["haircut"], terms["initial_margin"])
    return {term: column for term, column in terms.items() if term in cells.positions or _has_any(column)}


def _lone_terms(cells: Cells, rates: RateReader, terms: list[str]) -> dict[str, Array]:
    """Those that need no other column. One that has no reader of its own is a plain number."""
    readers: dict[str, Callable[[str], Array]] = {
        "side": lambda term: cells.read(term, read_side),
        "haircut": lambda term: cells.rates(term)[0],
        "initial_margin": lambda _: _margins(cells),
        "liquidity": lambda term: cells.rates(term)[0],
        "sell_back": lambda term: cells.where(term, read_flag),
        "compounded": lambda term: cells.where(term, read_flag),
        "notice": lambda term: cells.read(term, read_tenor),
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


def _require_like_the_others(cells: Cells, term: str, has_it: Mask, what: str, excused: Mask = False) -> None:
    if any_of(has_it):
        cells.refuse(not_(has_it | excused), term, f"give {what}, as the other rows do")


def _dates(cells: Cells) -> dict[str, Array]:
    (start, start_tenor), (end, end_tenor) = cells.dates("start"), cells.dates("end")
    term = cells.read("term", read_tenor)
    if "term" in cells.positions:  # an end overrules a term
        term = np.where(cells.filled("end") & (term != "OPEN"), end_tenor, term)
    else:
        term = end_tenor
    own_start = cells.where("term", _starts_itself) | cells.where("end", _starts_itself)
    _require_like_the_others(cells, "start", cells.filled("start"), "the start", own_start & np.isnat(end))
    term[own_start & cells.filled("start") & np.isnat(end)] = "ON"  # one night from the given start
    has_end = cells.filled("end") | cells.filled("term")
    cells.refuse(~has_end, "end" if "end" in cells.positions else "term", "give the end, a term or OPEN")
    starts: Array = start
    if _has_any(start_tenor):
        starts = np.where(np.isnat(start), start_tenor, start.astype(object))
        starts[start_tenor == "SPOT"] = None
    return {"start": starts, "end": end, "term": term}


def _starts_itself(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().upper() in ("TN", "SN", "T/N", "S/N")


def _sizes(cells: Cells, collateral: Array) -> dict[str, Array]:
    cash, nominal = map(cells.sizes, SIZES)
    sizes = {term: cells.numbers(term, read_price) for term in _PRICES}
    sizes["index_ratio"] = cells.numbers("index_ratio", _plain_number)
    size_term = "nominal" if "nominal" in cells.positions else "cash"
    _require_like_the_others(cells, size_term, cells.filled("cash") | cells.filled("nominal"), "the size")

    general = ~is_set(collateral)
    priced = is_given(sizes["clean_price"]) | is_given(sizes["dirty_price"])
    remedy = "the row has a price, so name its bond, or write GC"
    cells.refuse(general & priced & ~cells.filled("collateral"), "collateral", remedy)
    price_term = "dirty_price" if "dirty_price" in cells.positions else "clean_price"
    cells.refuse(
        ~general & is_given(nominal) & not_(priced) & np.isnan(cash),
        price_term,
        "a nominal needs a price, or its cash",
    )
    for term in _PRICES:
        rival = "the cash" if term == "dirty_price" else "the cash or a dirty price"
        sized_twice = is_given(cash) | (is_given(sizes["dirty_price"]) & (term == "clean_price"))
        remedy = (
            f"the row has {rival} too, so carry one of them, as in columns={{{cells.title(term)!r}: None}}"
        )
        cells.refuse(~general & is_given(sizes[term]) & sized_twice, term, remedy)
    sizes = {
        term: np.where(general, math.nan, column) for term, column in (sizes | {"nominal": nominal}).items()
    }
    return sizes | {"cash": np.where(general & np.isnan(cash), nominal, cash)}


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
