"""The check that a trade's rates are in the right unit. Scripts, tables and files all come through it."""

from .._arrays import Mask, Reals, absolute, any_of, not_, where
from .._inputs import RATE, SPREAD
from .contracts import Contracts
from .trade_doubts import TradeDoubts

FAR_FROM_FAIR = 0.1
_ROUNDING = 1e-12


def doubt_units(doubts: TradeDoubts, contracts: Contracts, fair: Reals, mean: Reals) -> None:
    """Note each trade once, for its spread or else for the rate that lies furthest from `fair`.

    `mean` is a floater's average rate, which shows fixings that were given in per cent.
    """
    floats = contracts.floats()
    is_doubted = _doubt_spreads(doubts, contracts, floats)
    # A fixed rate over 100% has had its warning where it was given, which serves for its whole column.
    if any_of(has_warned := absolute(contracts.rate) > RATE.doubt):
        is_doubted = is_doubted | has_warned | (absolute(contracts.rate - fair) > FAR_FROM_FAIR)
    furthest = where(floats, mean, contracts.rate)
    for rate, is_real in () if contracts.changes is None else contracts.changes.each_rate():
        furthest = where(is_real & (absolute(rate - fair) > absolute(furthest - fair)), rate, furthest)
    doubts.note(
        (absolute(furthest - fair) > FAR_FROM_FAIR) & not_(is_doubted),
        "a rate more than ten points from fair",
        lambda rate, level, is_floating: (
            f"with {rate:.2%} against {level:.2%}: check that "
            f"its {'fixings' if is_floating else 'rates'} are decimals, so 0.01 for 1%"
        ),
        *(furthest, fair, floats),
    )


def _doubt_spreads(doubts: TradeDoubts, contracts: Contracts, floats: Mask) -> Mask:
    """A special bond finances far below the index, so a spread is judged against the trade's liquidity."""
    if contracts.floating is None:
        return False
    spread, liquidity = contracts.floating.spread, contracts.legs.special.spread
    is_wide = floats & (absolute(spread - liquidity) > SPREAD.doubt + _ROUNDING)
    doubts.note(is_wide, "a floating spread more than 200 bp from its liquidity", _remedy, spread, liquidity)
    return is_wide


def _remedy(spread: float, liquidity: float) -> str:
    return (
        f"with {spread * 1e4:,.0f} bp against {liquidity * 1e4:,.0f} bp: the spread may be in the wrong unit "
        "(5 bp is 0.0005, or '5bp' in a file), or it may be an all-in rate, to which the index is now being "
        "added. If the spread is real, give the trade a liquidity near it, so that its fair rate has it too"
    )
