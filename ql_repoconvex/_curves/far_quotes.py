"""A quote or a turn that lies so far from the bond curve that it was probably typed in per cent."""

from collections.abc import Mapping

from .._arrays import Floats
from .._market.dated_curve import DatedCurve
from .._quotes.quote_set import QuoteSet

DOUBTFUL_SPREAD = 0.1
A_MONTH = 30  # days, over which any day counter gives about the bond curve's own rate


def far_quote(quotes: QuoteSet, spreads: Mapping[int, float]) -> list[str]:
    """A warning for the widest of these spreads over the bond curve, if it is too wide to be real.

    They are keyed by the position of the quote that sets each.
    """
    far = [
        i for i, spread in spreads.items() if abs(spread) > DOUBTFUL_SPREAD and not quotes.has_wide_spread(i)
    ]
    if not far:
        return []
    worst = max(far, key=lambda i: abs(spreads[i]))
    if_named = "" if quotes.quotes[worst].collateral is None else " and its collateral not about to mature"
    return [
        f"{quotes.names[worst]} puts the repo curve {spreads[worst]:+.0%} from the bond curve: check that "
        f"its rate is a decimal{if_named}"
    ]


class FarTurns:
    """Sets each turn against the bond curve's rate in the month in which that turn ends."""

    def __init__(self, bond: DatedCurve, quotes: QuoteSet) -> None:
        self._quotes, self._months = quotes, list[tuple[int, int, int, float]]()
        for i in range(quotes.first_turn, len(quotes.names)):
            last = max(quotes.ends.item(i), bond.reference + A_MONTH)
            self._months.append((i, last - A_MONTH, last, bond.time(last) - bond.time(last - A_MONTH)))

    def doubts(self, bond: DatedCurve, rates: Floats) -> list[str]:
        spreads = {}
        for i, first, last, years in self._months:
            if abs(spread := rates.item(i) - bond.rough_growth(first, last) / years) > DOUBTFUL_SPREAD:
                spreads[i] = spread
        return far_quote(self._quotes, spreads) if spreads else []
