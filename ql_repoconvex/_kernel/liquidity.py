"""The liquidity adjustment between two dates."""

from .._arrays import Values, any_of, maximum, minimum
from .._market.dated_curve import DatedCurve
from .._model.formulas import liquidity_adjustment
from .._trades.legs import Legs


def liquidity_between(legs: Legs, bond: DatedCurve, start: Values, end: Values) -> Values:
    """L(end) - L(start). Before the bond curve's reference date, the spread is flat."""
    if not (any_of(legs.liquidity_spread) or any_of(legs.liquidity_volatility)):
        return 0.0

    def adjustment(t: Values) -> Values:
        terms = legs.liquidity_spread, legs.liquidity_decay, legs.liquidity_volatility
        return liquidity_adjustment(*terms, maximum(t, 0.0)) + legs.liquidity_spread * minimum(t, 0.0)

    return adjustment(bond.time(end)) - adjustment(bond.time(start))
