"""Each row's collateral."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import QuantLib as ql

from ..._arrays import Array
from ..._errors import RepoError
from ..._inputs import require_type
from ..cells.dates import read_date
from ..cells.numbers import unquoted
from ..cells.words import word
from ..sheet import as_text
from .reading import Cells, is_set

Bonds: TypeAlias = Mapping[Any, ql.Bond] | Callable[[Mapping[str, Any]], ql.Bond | None] | None
_GENERAL = ("gc", "general", "generalcollateral", "gcbasket")
OR_GC = "or write GC and give its cash, since a price is not used on general collateral"
_UNKNOWN = f"bonds does not know it: add it there, {OR_GC}"


def read_collaterals(cells: Cells, bonds: Bonds) -> Array:
    """Each row's collateral, which is None for general collateral."""
    if callable(bonds):
        return _by_row(cells, bonds)
    require_type(
        "bonds", bonds, Mapping | None, "a dict from collateral cell to ql.Bond, or a function of the row"
    )
    by_code = {bond_code(name): bond for name, bond in (bonds or {}).items()}
    day_first = bonds is None and cells.day_first("collateral", cells.column("collateral").cells)

    def read(cell: object) -> ql.Bond | ql.Date | None:
        if isinstance(cell, ql.Bond):
            return cell
        if (code := bond_code(cell)) in by_code:
            return by_code[code]
        if word(cell) in _GENERAL:
            return None
        if bonds is not None:
            raise RepoError(_UNKNOWN)
        try:  # the maturity of a zero-coupon bond
            return ql.Date(int(read_date(cell, day_first, cells.sheet.epoch)))
        except (ValueError, TypeError):
            raise RepoError(f"pass bonds to say which ql.Bond that is, {OR_GC}") from None

    return cells.read("collateral", read)


def bond_code(cell: object) -> str:
    """A bond's code as text in upper case, even if a spreadsheet has turned it into a number."""
    return unquoted(as_text(cell)).strip().upper()


def _by_row(cells: Cells, function: Callable[[Mapping[str, Any]], Any]) -> Array:
    """Call the user's `bonds` function on each row.

    A term's cell is under `Repo`'s name as well as its header.
    """
    sheet, found = cells.sheet, np.full(cells.errors.size, None)
    positions = cells.positions | {column.header.text: i for i, column in enumerate(sheet.columns)}
    columns = [
        (
            name,
            [unquoted(cell) if type(cell) is str else cell for cell in column.cells],
            column.codes.tolist(),
        )
        for name, column in zip(positions, map(sheet.columns.__getitem__, positions.values()), strict=True)
    ]
    named, general = (
        cells.filled("collateral"),
        cells.read("collateral", lambda cell: word(cell) in _GENERAL, False, bool),
    )
    for row in np.flatnonzero(~general).tolist():
        try:
            found[row] = function({name: distinct[codes[row]] for name, distinct, codes in columns})
        except (LookupError, ValueError, RuntimeError) as error:
            cells.errors.causes.setdefault(
                row, f"bonds does not know its collateral ({error!r}): add it there"
            )
    cells.refuse(named & ~general & ~is_set(found), "collateral", _UNKNOWN)
    return found
