"""Each row's rate: fixed, re-rated, or an index and a spread."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import QuantLib as ql

from .._arrays import Array, given
from .._errors import RepoError, warn
from .._inputs import require_type
from .cells import Cells, is_set
from .dates import read_date
from .numbers import read_rate, tidy
from .words import word

_FLOATING = re.compile(r"([^\W\d][^+-]*?|€[^+-]*?)(?: flat)? ?(?:([+-]) ?(.*))?")
_FIXED, _FLOATS = ("fixed", "fix", "fixedrate"), ("floating", "float", "variable", "floatingrate")
_WIDE_SPREAD = 0.01


class RateReader:
    def __init__(self, cells: Cells, indexes: Mapping[str, ql.OvernightIndex] | None) -> None:
        require_type("indexes", indexes, Mapping | None, "a dict from a name such as 'SOFR' to an index")
        for name, index in (indexes or {}).items():
            require_type(f"indexes[{name!r}]", index, ql.OvernightIndex, "a ql.OvernightIndex")
        self._cells, self._names = cells, list(indexes or ())
        self._indexes = {word(name): index for name, index in (indexes or {}).items()}

    def columns(self) -> dict[str, Array]:
        """rate, index and spread."""
        cells = self._cells
        number, bare = cells.rates("rate", self._number)
        in_rate = cells.read("rate", lambda cell: self._split(cell)[0])
        in_type, in_index = (cells.read(term, self._index) for term in ("rate_type", "index"))
        index = in_rate
        for term, other in (("rate_type", in_type), ("index", in_index)):
            if (both := is_set(index) & is_set(other)).any():
                cells.refuse(both & (index != other), term, "the row names another index too")
            index = np.where(is_set(index), index, other)
        says_fixed = cells.read("rate_type", lambda cell: word(cell) in _FIXED, False, bool)
        says_floats = cells.read("rate_type", lambda cell: word(cell) in _FLOATS, False, bool)
        cells.refuse(says_fixed & is_set(index), "rate_type", "the row names an index too")
        cells.refuse(
            says_floats & ~is_set(index), "rate_type", "name the index there, or in a column called index"
        )
        if says_fixed.any():
            cells.refuse(~cells.filled("rate_type") & ~is_set(index), "rate_type", "give Fixed or an index")

        # Beside an index in its own cell or in a rate-type column, the number in the rate column is a spread.
        spread, spread_is_bare = cells.rates("spread")
        is_spread = (is_set(in_rate) | is_set(in_type) | says_floats) & given(number)
        cells.refuse(
            is_spread & (number != 0.0) & (np.nan_to_num(spread) != 0.0),
            "spread",
            "the rate column has one too",
        )
        minus = cells.read("rate_type", lambda cell: tidy(str(cell)).endswith("-"), False, bool)
        spread = np.where(is_spread & (number != 0.0), number, spread) * np.where(minus, -1.0, 1.0)
        self._warn_of_wide_spreads(is_set(index) & (bare | spread_is_bare) & (abs(spread) >= _WIDE_SPREAD))
        if cells.filled("rate").any():
            complete = is_set(in_index) | (is_set(index) & cells.filled("spread"))
            cells.refuse(~cells.filled("rate") & ~complete, "rate", "give the rate, as the other rows do")
        elif is_set(index).any():
            cells.refuse(~is_set(index), "rate", "give a rate or an index, as the other rows do")
        return {"rate": np.where(is_spread, math.nan, number), "index": index, "spread": spread}

    def changes(self) -> Array:
        """From cells such as "2026-03-02: 3.7%; 2026-04-01: 3.8%"."""
        cells, percent = self._cells, self._cells.options.percent

        def pairs(cell: str) -> list[list[str]]:
            return [re.split("[:=]", part, maxsplit=1) for part in re.split("[;|\n]", cell) if part.strip()]

        texts = [cell for cell in cells.column("rate_changes").cells if isinstance(cell, str)]
        day_first = cells.day_first("rate_changes", [pair[0] for text in texts for pair in pairs(text)])

        def read(cell: Any) -> Any:
            if not isinstance(cell, str):
                return cell
            changes = {}
            for text, *rest in pairs(cell):
                date, (rate, bare) = read_date(text, day_first), read_rate("".join(rest))
                if not isinstance(date, int) or ql.Date(date) in changes or (bare and percent is None):
                    raise RepoError("give each date once with its rate and unit, as in 2026-03-02: 3.7%")
                changes[ql.Date(date)] = rate / 100.0 if bare and percent else rate
            return changes

        return cells.read("rate_changes", read)

    def _split(self, cell: Any) -> tuple[ql.OvernightIndex | None, str]:
        """The index that a cell names, if any, and the signed spread after it."""
        found = _FLOATING.fullmatch(tidy(cell)) if isinstance(cell, str) and not cell[0].isdigit() else None
        if found is None:
            return None, ""
        if word(cell) in self._indexes and not re.search(r"[+-] ?[\d.,]", cell):  # its name has a hyphen
            return self._indexes[word(cell)], ""
        if word(found[1]) not in self._indexes:
            raise RepoError(f"give a number, or an index that indexes knows; it has {self._names}")
        return self._indexes[word(found[1])], found[2] + found[3] if found[2] else ""

    def _number(self, cell: Any) -> tuple[float, bool]:
        index, spread = self._split(cell)
        return read_rate(cell if index is None else spread or "0")

    def _index(self, cell: Any) -> ql.OvernightIndex | None:
        if isinstance(cell, ql.OvernightIndex):
            return cell
        if word(cell) in _FIXED + _FLOATS:
            return None
        index, spread = self._split(cell)
        if index is None or len(spread) > 1:
            raise RepoError(
                f"give Fixed or one of {self._names}, and any spread in the rate or spread column"
            )
        return index

    def _warn_of_wide_spreads(self, wide: Array) -> None:
        if wide.any():
            warn(
                f"row {self._cells.errors.number(int(wide.argmax()))} has a spread of 100 bp or more, "
                "with no unit: check that it is not in basis points, and not the whole rate"
            )
