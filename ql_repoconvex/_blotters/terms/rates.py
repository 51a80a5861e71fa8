"""Each row's rate: fixed, re-rated, or an index and a spread."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import QuantLib as ql

from ..._arrays import Array, Bools, Floats, Ints
from ..._errors import RepoError
from ..._inputs import require_type
from ..cells.dates import read_date
from ..cells.numbers import read_rate, tidy
from ..cells.words import word
from ..sheet import as_text, objects
from .all_in import all_in_rows, as_all_in
from .reading import Cells

_FLOATING = re.compile(r"([^\W\d][^+-]*?|€[^+-]*?)(?: flat)? ?(?:([+-]) ?(.*))?")
_FIXED, _FLOATS = ("fixed", "fix", "fixedrate"), ("floating", "float", "variable", "floatingrate")
_NO_INDEX = 0


class RateReader:
    def __init__(self, cells: Cells, indexes: Mapping[str, ql.OvernightIndex] | None) -> None:
        require_type("indexes", indexes, Mapping | None, "a dict from a name such as 'SOFR' to an index")
        for name, index in (indexes or {}).items():
            require_type(f"indexes[{name!r}]", index, ql.OvernightIndex, "a ql.OvernightIndex")
        self._cells, self._names = cells, list(indexes or ())
        self._indexes = {word(name): index for name, index in (indexes or {}).items()}
        self._numbered: dict[ql.OvernightIndex | None, int] = {None: _NO_INDEX}

    def columns(self) -> dict[str, Array]:
        """The columns rate, index and spread."""
        number = self._cells.rates("rate", self._number)
        in_rate = self._named_in("rate", lambda cell: self._split(cell)[0])
        in_type, in_index = self._named_in("rate_type", self._index), self._named_in("index", self._index)
        index = self._one_index(in_rate, {"rate_type": in_type, "index": in_index})
        floats = index != _NO_INDEX
        says_floats = self._check_rate_type(floats)
        # Beside an index in its own cell or in a rate-type column, the number in the rate column is a spread.
        is_spread = ((in_rate != _NO_INDEX) | (in_type != _NO_INDEX) | says_floats) & ~np.isnan(number)
        sign = np.where(self._cells.where("rate_type", lambda cell: tidy(str(cell)).endswith("-")), -1.0, 1.0)
        own_spread = self._cells.rates("spread")
        bare = np.nan_to_num(np.where(floats & (in_rate == _NO_INDEX), number, 0.0))
        is_all_in = all_in_rows(self._cells, bare, sign * own_spread, index, is_spread)
        is_spread |= is_all_in.any() & (bare != 0.0)  # beside all-in rates, it can be nothing else
        number[is_all_in] = math.nan
        spread = sign * self._spreads(np.nan_to_num(np.where(floats, number, 0.0)), own_spread, is_spread)
        self._require_rates(floats, in_index != _NO_INDEX)
        indexes = objects(list(self._numbered)).take(index)
        return {"rate": np.where(is_spread, math.nan, number), "index": indexes, "spread": spread}

    def _named_in(self, term: str, read: Callable[[object], ql.OvernightIndex | None]) -> Ints:
        """The index that each row names in one column, as its number in `_numbered`."""
        numbered = self._numbered
        return self._cells.read(
            term, lambda cell: numbered.setdefault(read(cell), len(numbered)), _NO_INDEX, int
        )

    def _one_index(self, index: Ints, others: dict[str, Ints]) -> Ints:
        for term, other in others.items():
            differs = (index != _NO_INDEX) & (other != _NO_INDEX) & (index != other)
            self._cells.refuse(differs, term, "the row names another index too")
            index = np.where(index != _NO_INDEX, index, other)
        return index

    def _check_rate_type(self, floats: Bools) -> Bools:
        """Check the rate types, and return the rows whose type says that they float but names no index."""
        cells = self._cells
        says_fixed = cells.where("rate_type", lambda cell: word(cell) in _FIXED)
        says_floats = cells.where("rate_type", lambda cell: word(cell) in _FLOATS)
        cells.refuse(says_fixed & floats, "rate_type", "the row names an index too")
        cells.refuse(says_floats & ~floats, "rate_type", "name the index there, or in a column called index")
        if says_fixed.any():
            cells.refuse(~cells.filled("rate_type") & ~floats, "rate_type", "give Fixed or an index")
        return says_floats

    def _spreads(self, in_rate: Floats, own: Floats, is_spread: Bools) -> Floats:
        """Each row's spread. `in_rate` is any number left in a floating row's rate column, or else zero."""
        cells, rates = self._cells, self._cells.column("rate")

        def remedy(code: int) -> str:
            cell = as_text(rates.cells[code])
            without = {rates.header.text: {cell: re.sub(r" ?[(+-]? ?[.,]?\d.*", "", cell)}}
            is_bare = self._split(rates.cells[code])[0] is None
            if_all_in = f". If the column holds all-in rates, give {as_all_in(cells)} instead" * is_bare
            return (
                f"{rates.header.text} is {cell!r}, so it and {cells.title('spread')} could each be the "
                f"spread: if the latter is, give cells={without}, and if not, correct the latter in the "
                f"file{if_all_in}"
            )

        cells.errors.refuse((in_rate != 0.0) & (np.nan_to_num(own) != 0.0), remedy, rates.codes)
        return np.where(is_spread & (in_rate != 0.0), in_rate, own)

    def _require_rates(self, floats: Bools, has_index_cell: Bools) -> None:
        cells = self._cells
        if (has_rate := cells.filled("rate")).any():
            needs_none = has_index_cell | (floats & cells.filled("spread"))
            cells.refuse(~has_rate & ~needs_none, "rate", "give the rate, as the other rows do")
        elif floats.any():
            cells.refuse(~floats, "rate", "give a rate or an index, as the other rows do")

    def changes(self) -> Array:
        """Read the changes of rate, from cells such as "2026-03-02: 3.7%; 2026-04-01: 3.8%"."""
        cells, percent = self._cells, self._cells.percent

        def pairs(cell: str) -> list[list[str]]:
            return [re.split("[:=]", part, maxsplit=1) for part in re.split("[;|\n]", cell) if part.strip()]

        texts = [cell for cell in cells.column("rate_changes").cells if isinstance(cell, str)]
        day_first = cells.day_first("rate_changes", [pair[0] for text in texts for pair in pairs(text)])

        def read(cell: object) -> Any:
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

    def _split(self, cell: object) -> tuple[ql.OvernightIndex | None, str]:
        """The index that a cell names, if any, and the signed spread after it."""
        found = _FLOATING.fullmatch(tidy(cell)) if isinstance(cell, str) and not cell[0].isdigit() else None
        if found is None:
            return None, ""
        if word(cell) in self._indexes and not re.search(r"[+-] ?[\d.,]", str(cell)):  # its name has a hyphen
            return self._indexes[word(cell)], ""
        if word(found[1]) not in self._indexes:
            raise RepoError(f"give a number, or an index that indexes knows; it has {self._names}")
        return self._indexes[word(found[1])], found[2] + found[3] if found[2] else ""

    def _number(self, cell: object) -> tuple[float, bool]:
        index, spread = self._split(cell)
        return read_rate(cell if index is None else spread or "0")

    def _index(self, cell: object) -> ql.OvernightIndex | None:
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
