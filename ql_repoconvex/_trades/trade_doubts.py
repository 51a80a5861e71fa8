"""Signs that a trade is not what its user meant, each given as one warning however many rows have it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Ints, Mask, Reals, Rows, Serials, any_of, not_, take
from .._errors import cause, refuse_one, warn
from .accrual import ask
from .legs import Legs

_LOW_PRICE, _HIGHEST_PRICE = 10.0, 500.0
_HIGH_YIELD, _LOW_YIELD, _LOW_REAL_YIELD = 0.15, -0.015, -0.035


class TradeDoubts(NamedTuple):
    """Gathers the warnings about one trade, or about a book of `size` rows.

    `number` gives a row's number to show.
    """

    found: dict[str, tuple[int, int, str]]
    """For each kind of doubt: how many trades have it, the first of them, and the detail for that one."""
    size: int | None = None
    number: Callable[[int], int] = int
    rows: Ints | None = None
    """The part of the book that is being looked at."""
    is_sound: Mask = True
    """Which of those rows have not failed. A row that has failed needs no warning."""

    def of(self, rows: Rows, is_sound: Mask = True) -> "TradeDoubts":
        return self._replace(rows=take(np.arange(self.size or 1), rows), is_sound=take(is_sound, rows))

    def note(self, bad: Mask, what: str, detail: str | Callable[..., str], *values: object) -> None:
        """Note a doubt where `bad` holds. The warning will read "the repo has {what}, {detail}"."""
        if not any_of(bad := bad & self.is_sound):
            return
        chosen = np.flatnonzero(np.broadcast_to(bad, 1 if self.rows is None else self.rows.size))
        i = int(chosen[0])
        first = 0, i if self.rows is None else int(self.rows[i]), cause(detail, *(take(v, i) for v in values))
        count, row, text = self.found.get(what, first)
        self.found[what] = count + chosen.size, row, text

    def warn(self) -> None:
        for what, (count, row, detail) in self.found.items():
            if self.size is None:
                warn(f"the repo has {what}, {detail}")
            else:
                warn(f"{count} of {self.size} rows have {what}, first row {self.number(row)} {detail}")


def doubt_prices(
    doubts: TradeDoubts, legs: Legs, dates: Serials, prices: Reals, ratios: Reals, high_yield: float = 0.0
) -> None:
    """Note the prices that no plausible yield gives. `ratios` are any index ratios that came with them.

    `high_yield` widens the range for a market of high rates.
    """
    if not any_of((prices < _LOW_PRICE) | (prices > 100.0)):
        return
    is_linker = legs.is_kind("linker") | (ratios > 1.0)
    is_real = is_linker & (ratios != 1.0)  # with a ratio of 1, a linker's price is meant to hold inflation

    def price_at(rate: float, chosen: Mask) -> Reals:
        """The price at that yield in the chosen rows.

        The others get NaN, which no price is above or below.
        """
        return ask(refuse_one, lambda bond, date: bond.price_at(rate, date), legs, dates, chosen)

    # Some room is left for accrued interest, and for a price that has been marked up.
    too_low = prices < price_at(max(_HIGH_YIELD, high_yield), prices < _LOW_PRICE)
    too_high = prices > 1.25 * price_at(_LOW_YIELD, not_(is_linker) & (prices > 125.0))
    holds_inflation = prices > 1.1 * price_at(_LOW_REAL_YIELD, is_real & (prices > 110.0))
    doubts.note(
        too_low | too_high | holds_inflation | (prices > _HIGHEST_PRICE),
        "a price that cannot be per 100",
        _price_remedy,
        *(prices, holds_inflation),
    )


def _price_remedy(price: float, holds_inflation: bool) -> str:
    if holds_inflation:
        return (
            f"with {price:g} for a linker, whose prices must be real: if that one holds inflation already, "
            "divide it by the index ratio"
        )
    return f"with {price:g}: give the price of 100 of face, not a yield or a price per 1 or per 1,000"
