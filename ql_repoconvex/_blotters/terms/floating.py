"""How each floating trade observes its index: its compounding, lookback, observation shift and lockout."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import Array, Bools
from ..._errors import warn
from ..cells.floating import is_unset, read_compounded, read_days, read_shift
from ..cells.words import word
from .reading import Cells


def read_floating(cells: Cells, floats: Bools) -> dict[str, Array]:
    """The columns of those terms that the file has. `floats` says which rows name an index."""
    readers: dict[str, tuple[Callable[[object], object], Any, type]] = {
        "compounded": (read_compounded, False, bool),
        "lookback": (read_days, math.nan, float),
        "observation_shift": (
            partial(read_shift, in_days=cells.unit("observation_shift") == "days"),
            False,
            bool,
        ),
        "lockout": (read_days, math.nan, float),
    }
    terms = {
        term: cells.read(term, partial(_unless_unset, read, default), default, kind)
        for term, (read, default, kind) in readers.items()
        if term in cells.positions
    }
    if "compounded" not in terms and floats.any():
        _doubt_compounded_names(cells, floats)
    return terms


def _unless_unset(read: Callable[[object], object], default: object, cell: object) -> object:
    return default if is_unset(cell) else read(cell)


def _doubt_compounded_names(cells: Cells, floats: Bools) -> None:
    """`indexes` can give a name such as USD-SOFR-COMPOUND its index, but not its compounding."""
    for term in ("rate", "rate_type", "index"):
        if (rows := np.flatnonzero(floats & cells.where(term, lambda cell: "compound" in word(cell)))).size:
            warn(
                f"column {cells.title(term)!r} names a compounded index in row "
                f"{cells.errors.number(rows[0])}, but no column gives compounded, so the fixings are "
                "averaged: add a column called Compounded, with Y or N for each trade"
            )
            return
