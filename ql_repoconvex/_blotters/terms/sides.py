"""Each row's side, and the sell-backs that its side column names."""

from collections.abc import Mapping

import numpy as np

from ..._arrays import Array
from ..._errors import warn
from ..cells.words import SELL_BACKS, known_side, read_sell_back, read_side, word
from ..keywords import Plain
from ..sheet import Column, as_text
from .reading import Cells


def read_sides(cells: Cells) -> dict[str, Array]:
    """The columns side and sell_back, if the file gives them."""
    terms = {}
    if "sell_back" in cells.positions:
        terms["sell_back"] = cells.where("sell_back", read_sell_back)
    if "side" not in cells.positions:
        return terms
    terms["side"] = cells.read("side", read_side)
    cells.require_like_the_others("side", cells.filled("side"), "the side")
    written, replacements, _ = cells.edit("side")
    _doubt_half_turned(written, replacements)

    # A sell-back stays one if `cells` has given it a plain side, unless a column of its own says otherwise.
    is_sell_back = cells.where("side", lambda cell: word(cell) in SELL_BACKS)
    was_sell_back = np.array([word(cell) in SELL_BACKS for cell in written.cells], bool).take(written.codes)
    if (named := is_sell_back | (was_sell_back & ~cells.filled("sell_back"))).any():
        stated = terms.get("sell_back", np.False_)
        cells.refuse(named & cells.filled("sell_back") & ~stated, "sell_back", "the side names a sell-back")
        terms["sell_back"] = named | stated
    return terms


def _doubt_half_turned(written: Column, replacements: Mapping[str, Plain]) -> None:
    """If `cells` turns one word of a pair round but not the other, both end up on the same side."""
    if not replacements:
        return
    replaced = set(map(word, replacements))
    for kept in (as_text(cell) for cell in written.distinct() if word(cell) not in replaced):
        for old, new in replacements.items():
            lands_with_it = (side := known_side(kept)) is not None and known_side(new) == side
            are_letters = len(word(old)) == len(word(kept)) == 1  # such as L and B, for lend and borrow
            if lands_with_it and (known_side(old) not in (side, None) or are_letters):
                warn(
                    f"column {written.name()!r} has {kept!r}, and cells puts {old!r} on the same side, so "
                    f"both {'lend' if side == 'reverse' else 'borrow'} cash: give {kept!r} its side in cells "
                    "too"
                )
                return
