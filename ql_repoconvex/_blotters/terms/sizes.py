"""Each row's size: its cash, or its nominal and price. A file that gives both is checked against itself."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ..._arrays import Array, Bools, Floats
from ..._books.book_terms import BookTerms
from ..._books.columns import RowErrors
from ..._errors import warn
from ..._trades.conventions import USD
from ..cells.numbers import read_price
from ..headers.header import SIZES
from ..headers.size_headers import header_scale
from .collateral import OR_GC
from .reading import Cells, is_set

_PRICES = ("dirty_price", "clean_price")
_MOVED, _MOVED_AND_ACCRUED = 0.015, 0.06  # how far a statement's price may be from the cash
_WRONG_UNIT = 50.0  # between the cash and the nominal
_ANY_ZERO = "2199-01-01"
_LONE_M, _DOUBLE_M = (re.compile(rf"\d ?{unit}\b", re.IGNORECASE) for unit in ("m", "mm"))


def read_sizes(cells: Cells, terms: Mapping[str, Array]) -> dict[str, Array]:
    """The columns cash, nominal, clean_price, dirty_price and index_ratio, given the other `terms`."""
    cash, nominal = (_amounts(cells, term, terms.get("side")) for term in SIZES)
    sizes = {"cash": cash, "nominal": nominal, **{term: cells.numbers(term, read_price) for term in _PRICES}}
    general = ~is_set(terms["collateral"])
    _refuse_half_sizes(cells, sizes, general)
    if {"cash", "nominal"} <= cells.positions.keys() or set(_PRICES) <= cells.positions.keys():
        _warn_of_disagreement(cells, {**terms, **sizes}, general)

    _warn_of_unused_prices(cells, sizes, general)

    # The cash overrules a price, and a dirty price a clean one. General collateral has only cash.
    has_cash, has_dirty = ~np.isnan(cash), ~np.isnan(sizes["dirty_price"])
    return {
        "clean_price": np.where(general | has_cash | has_dirty, math.nan, sizes["clean_price"]),
        "dirty_price": np.where(general | has_cash, math.nan, sizes["dirty_price"]),
        "index_ratio": np.where(general, math.nan, terms.get("index_ratio", math.nan)),
        "nominal": np.where(general, math.nan, nominal),
        "cash": np.where(general & ~has_cash, nominal, cash),
    }


def _amounts(cells: Cells, term: str, sides: Array | None) -> Floats:
    if term not in cells.positions:
        return np.full(cells.errors.size, math.nan)
    column = cells.column(term)
    scale = cells.meaning(term).scale or header_scale(column.header.text, cells.size_words(term))
    if scale != 1.0:  # units stay a default, so that a later file's title can speak against them
        cells.meanings[cells.positions[term]] = cells.meaning(term)._replace(scale=scale)
    cells.read_as[term] = "units" if scale == 1.0 else f"units of {scale:,.0f}"
    if _LONE_M.search(column.all_text()) and _uses_double_m(cells):
        remedy = "M may be thousands, since the file has MM too, so write K or MM"
        cells.refuse(cells.where(term, lambda cell: bool(_LONE_M.search(str(cell)))), term, remedy)
    if column.place in cells.sheet.merged_down:
        warn(
            f"column {column.header.text!r} has a cell merged over several trades: each takes the whole size"
        )
    return _unsigned(cells, term, cells.sizes(term, scale), sides)


def _uses_double_m(cells: Cells) -> bool:
    return any(cells.unit(term) == "mm" or _DOUBLE_M.search(cells.column(term).all_text()) for term in SIZES)


def _unsigned(cells: Cells, term: str, sizes: Floats, sides: Array | None) -> Floats:
    """Drop the sizes' signs.

    Some desks sign by the cash and some by the bond, so only a side says who lends.
    """
    if not (is_negative := sizes < 0.0).any():
        return sizes
    if sides is None:
        remedy = (
            "a sign does not say who lends, so add a Side column of Repo or Reverse, or map one with columns"
        )
        cells.refuse(is_negative, term, remedy)
        return sizes
    for is_side in (sides == "repo", sides == "reverse"):
        cells.errors.refuse(
            is_negative & is_side & (sizes[is_side] > 0.0).any(),
            lambda size: (
                f"{term} is {size:.15g}, but others on its side are positive, so it may be a cancellation: "
                f"drop its sign in {cells.title(term)!r}, or drop the row"
            ),
            sizes,
        )
    return abs(sizes)


def _refuse_half_sizes(cells: Cells, sizes: dict[str, Floats], general: Bools) -> None:
    has_cash, has_nominal, *has_prices = (~np.isnan(sizes[term]) for term in (*SIZES, *_PRICES))
    has_price = np.any(has_prices, axis=0)
    size = "nominal" if "nominal" in cells.positions else "cash"
    price = "dirty_price" if "dirty_price" in cells.positions else "clean_price"
    cells.require_like_the_others(size, cells.filled("cash") | cells.filled("nominal"), "the size")
    cells.refuse(
        ~general & has_nominal & ~has_price & ~has_cash, price, "a nominal needs a price, or its cash"
    )

    header = cells.column("cash").header
    is_vague = size == "cash" and cells.meaning("cash").is_vague
    needs_no_bond = has_cash & (not is_vague and "collateral" not in cells.positions)
    remedy = f"the row has a price, so name its bond, {OR_GC}"
    cells.refuse(general & has_price & ~cells.filled("collateral") & ~needs_no_bond, "collateral", remedy)
    remedy = (
        f"beside a price it may be the bond's face, so map {header.text!r} to 'cash' or 'nominal' in columns"
    )
    cells.refuse(~general & has_price & has_cash & is_vague, "cash", remedy)


def _warn_of_unused_prices(cells: Cells, sizes: dict[str, Floats], general: Bools) -> None:
    """A general collateral row takes its nominal as its cash, which a price far from 100 speaks against."""
    price = np.where(np.isnan(sizes["dirty_price"]), sizes["clean_price"], sizes["dirty_price"])
    is_far = (
        general & np.isnan(sizes["cash"]) & (abs(price / 100.0 - 1.0) > _MOVED) & ~np.isnan(sizes["nominal"])
    )
    if (rows := np.flatnonzero(is_far & cells.errors.is_sound())).size:
        warn(
            f"{rows.size} of {price.size} rows are on general collateral, so their nominal is their cash, "
            f"but first row {cells.errors.number(rows[0])} has a price of {price[rows[0]]:g}: name the bond, "
            "or give the cash"
        )


@np.errstate(all="ignore")  # a size of zero is refused when it is priced
def _warn_of_disagreement(cells: Cells, terms: dict[str, Array], general: Bools) -> None:
    """Warn if a row's size disagrees with its next one, in the order cash, dirty price, clean price."""
    has = {term: ~np.isnan(terms[term]) for term in ("cash", *_PRICES)}
    cash = {"cash": terms["cash"], "nominal": terms["nominal"]}
    cash |= {price: _implied_cash(terms, price, general) for price in _PRICES}
    allowed = np.where(general, _MOVED_AND_ACCRUED, _MOVED)
    for used, other, is_next in (
        ("cash", "dirty_price", True),
        ("cash", "clean_price", ~has["dirty_price"]),
        ("dirty_price", "clean_price", ~has["cash"]),
    ):
        _warn(cells, is_next & (abs(cash[other] / cash[used] - 1.0) > allowed), used, other, cash)
    ratio, is_unpriced = cash["cash"] / cash["nominal"], ~has["dirty_price"] & ~has["clean_price"]
    _warn(cells, is_unpriced & ((ratio < 1.0 / _WRONG_UNIT) | (ratio > _WRONG_UNIT)), "cash", "nominal", cash)


def _implied_cash(terms: dict[str, Array], price: str, general: Bools) -> Floats:
    """The cash that the nominal and this price imply, or NaN.

    General collateral is given no accrued interest.
    """
    if np.isnan(terms[price]).all():
        return terms[price]
    names = ("start", "nominal", "haircut", "initial_margin", "index_ratio", price)
    columns: dict[str, object] = {name: terms[name] for name in names if name in terms}
    columns |= {"term": "ON", "collateral": np.where(general, _ANY_ZERO, terms["collateral"])}
    cash = BookTerms(errors := RowErrors(general.size), columns, USD).contracts().cash
    return np.where(errors.is_sound() & ~np.isnan(terms[price]), cash, math.nan)


def _warn(cells: Cells, disagree: Bools, used: str, other: str, cash: dict[str, Floats]) -> None:
    """Warn of the rows in which two sizes disagree. `cash` has the purchase price that each would give."""
    if (rows := np.flatnonzero(disagree & cells.errors.is_sound())).size:
        row, title = rows[0], cells.title(used)
        warn(
            f"{title!r} and {cells.title(other)!r} disagree in {rows.size} of {disagree.size} rows, first "
            f"row {cells.errors.number(row)} with {cash[used][row]:,.0f} in cash against "
            f"{cash[other][row]:,.0f}, and {title!r} is used: check the sizes, their units and the haircut"
        )
