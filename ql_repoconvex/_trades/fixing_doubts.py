"""Signs that a floating trade's index is not what its user meant: its day count, or a fixing's unit."""

import math
from functools import partial

import numpy as np

from .._arrays import Bools, Mask, Reals, Serials, is_given
from .._dates import iso, today_serial
from .._inputs import RATE
from .contracts import Contracts
from .fixings import Fixings
from .floating import Floating
from .trade_doubts import TradeDoubts

_TIMES_LARGER = 10.0
_MOST_IN_A_DAY, _MOST_OF_LATE, _MOST_IN_A_YEAR = 0.01, 0.02, 0.1  # by which real rates move


def doubt_day_counts(doubts: TradeDoubts, contracts: Contracts, floating: Floating) -> None:
    """Note an index on another day count than its trade's. The usual cause is the dollar default."""
    indexes = [each.overnight_index for each in floating.observations]
    own = ["" if index is None else index.dayCounter().name() for index in indexes]
    paid_on = [day_count.name() for day_count in contracts.legs.day_counts]
    differs = np.array([[name not in ("", other) for other in paid_on] for name in own])
    if differs.any():
        doubts.note(
            differs[floating.position, contracts.legs.day_count],
            "an index whose day count is not the trade's",
            lambda i, j: (
                f"with {own[i]} for the index against {paid_on[j]}: give the convention of the index's "
                "market, since the default is rc.USD"
            ),
            *(floating.position, contracts.legs.day_count),
        )


def doubt_fixings(
    doubts: TradeDoubts, floating: Floating, start: Serials, until: Serials, market_rate: float
) -> Mask:
    """Note the trades that earn a fixing which looks like per cent, and say which they are.

    `market_rate` is today's overnight rate, or NaN. It serves for an index that has no forecast.
    """
    in_per_cent = partial(_looks_like_per_cent, market_rate=market_rate)
    dates = floating.first_fixing_that(in_per_cent, start, until)
    is_doubted = dates > 0.0

    def detail(position: int, date: float) -> str:
        fixings = floating.averages[position].fixings
        return (
            f"with {fixings.name} at {fixings.rates[fixings.period(int(date))]:g} on {iso(int(date))}: "
            "check that its fixings are decimals, so 0.01 for 1%"
        )

    doubts.note(is_doubted, "a fixing that looks like per cent", detail, floating.position, dates)
    return is_doubted


def _looks_like_per_cent(fixings: Fixings, market_rate: float) -> Bools:
    """Which past fixings are over 100%, or are many times the size of today's rate or of their neighbours.

    In a market near zero, a real fixing can be many times today's rate too. So the gap must also be more than
    rates can have moved since, which is two points and ten more a year, up to ten.
    """
    rates, is_past = fixings.known_rates(), fixings.is_past()
    forecasts = rates[~is_past & is_given(rates)]
    todays_rate = forecasts[0] if forecasts.size else market_rate
    years_ago = (today_serial() - fixings.dates[:-1]) / 365.0
    could_move = np.minimum(_MOST_OF_LATE + _MOST_IN_A_YEAR * years_ago, _MOST_IN_A_YEAR)
    padded = np.concatenate([[math.nan], abs(rates), [math.nan]])
    neighbours = np.fmax(padded[:-2], padded[2:])

    def dwarfs(other: Reals, by: Reals) -> Bools:
        return np.asarray(abs(rates) > np.maximum(_TIMES_LARGER * np.abs(other), np.abs(other) + by))

    return is_past & (
        (abs(rates) > RATE.doubt) | dwarfs(todays_rate, could_move) | dwarfs(neighbours, _MOST_IN_A_DAY)
    )
