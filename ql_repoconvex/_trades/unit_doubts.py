"""The check that a trade's terms are in the right unit. Scripts, tables and files all come through it."""

import math

from .._arrays import Mask, Reals, Serials, absolute, any_of, not_, where
from .._dates import LAST, today_serial
from .._inputs import RATE, SPREAD
from .contracts import Contracts
from .fixing_doubts import doubt_day_counts, doubt_fixings
from .trade_doubts import TradeDoubts

FAR_FROM_FAIR = 0.1
_ROUNDING = 1e-12
_NEAR_ZERO, _NEAR_FAIR, _RECENT_DAYS = 0.005, 0.2, 90
_HIGHEST_MARGIN = 2.0  # which is a haircut of 50%


def doubt_units(
    doubts: TradeDoubts,
    contracts: Contracts,
    until: Serials,
    fair: Reals,
    mean: Reals = math.nan,
    market_rate: float = math.nan,
) -> None:
    """Note each trade's margin, and its rates.

    `contracts` have their fixings, which are judged up to `until`. `mean` is a floater's average rate, which
    shows an index's curve that is in per cent, and `market_rate` is today's overnight rate.
    """
    _doubt_margins(doubts, contracts)
    is_doubted: Mask = False
    if (floating := contracts.floating) is not None:
        doubt_day_counts(doubts, contracts, floating)
        has_odd_fixing = doubt_fixings(doubts, floating, contracts.legs.start, until, market_rate)
        is_doubted = has_odd_fixing | _doubt_spreads(doubts, contracts, floating.spread)
    is_doubted = _doubt_far_rates(doubts, contracts, fair, mean, is_doubted)
    _doubt_hundredths(doubts, contracts, fair, is_doubted)


def _doubt_far_rates(
    doubts: TradeDoubts, contracts: Contracts, fair: Reals, mean: Reals, is_doubted: Mask
) -> Mask:
    """Note the rate furthest from `fair`, unless its trade `is_doubted`, and say which trades now are."""
    floats = contracts.floats()
    # A fixed rate over 100% has had its warning where it was given, which serves for its whole column.
    if any_of(has_warned := absolute(contracts.rate) > RATE.doubt):
        is_doubted = is_doubted | has_warned | (absolute(contracts.rate - fair) > FAR_FROM_FAIR)
    furthest = where(floats, mean, contracts.rate)
    for rate, date in () if contracts.changes is None else contracts.changes.each_rate():
        is_real = date < LAST
        furthest = where(is_real & (absolute(rate - fair) > absolute(furthest - fair)), rate, furthest)
    is_far = absolute(furthest - fair) > FAR_FROM_FAIR
    doubts.note(
        is_far & not_(is_doubted),
        "a rate more than ten points from fair",
        lambda rate, fair_rate, is_floating: (
            f"with {rate:.2%} against {fair_rate:.2%}: check that "
            f"its {'forecasts and its fixings' if is_floating else 'rates'} are decimals, so 0.01 for 1%"
        ),
        *(furthest, fair, floats),
    )
    return is_doubted | is_far


def _doubt_hundredths(doubts: TradeDoubts, contracts: Contracts, fair: Reals, is_doubted: Mask) -> None:
    """Note a fixed rate that would be near fair if it were a hundred times larger.

    A real rate can be as low, so the match must be close, the rate recent, and the market well away from
    zero.
    """

    def is_a_hundredth(rate: Reals, since: Serials) -> Mask:
        if not any_of(is_close := absolute(100.0 * rate - fair) < _NEAR_FAIR * absolute(fair)):
            return False
        return is_close & (absolute(fair) > _NEAR_ZERO) & (since >= today_serial() - _RECENT_DAYS)

    suspect, is_suspect = contracts.rate, is_a_hundredth(contracts.rate, contracts.legs.start)
    for rate, date in () if contracts.changes is None else contracts.changes.each_rate():
        is_this_one = is_a_hundredth(rate, date)
        suspect, is_suspect = where(is_this_one, rate, suspect), is_suspect | is_this_one
    doubts.note(
        is_suspect & not_(is_doubted),
        "a rate that is about a hundredth of fair",
        lambda rate, fair_rate: (
            f"with {rate:.4%} against {fair_rate:.2%}: check that a decimal has not been read as per cent. "
            "If the bond is that special, give the trade a liquidity"
        ),
        *(suspect, fair),
    )


def _doubt_margins(doubts: TradeDoubts, contracts: Contracts) -> None:
    def detail(margin: float, by_haircut: bool) -> str:
        if not by_haircut:
            return f"with an initial_margin of {margin:g}: give the value over the cash, so 1.02 for 102%"
        haircut = 1.0 - 1.0 / margin
        return (
            f"with {haircut:.4g}, which may be a valuation percentage: if {haircut:.2%} of the collateral's "
            f"value is lent, give a haircut of {1.0 - haircut:.4g}"
        )

    margin = contracts.legs.margin
    doubts.note(margin > _HIGHEST_MARGIN, "a haircut over 50%", detail, margin, contracts.by_haircut)


def _doubt_spreads(doubts: TradeDoubts, contracts: Contracts, spread: Reals) -> Mask:
    """A special bond finances far below the index, so a spread is judged against the trade's liquidity."""
    legs = contracts.legs
    liquidity = legs.special.usual_spread(legs.start, legs.end)
    is_wide = contracts.floats() & (absolute(spread - liquidity) > SPREAD.doubt + _ROUNDING)
    doubts.note(is_wide, "a floating spread more than 200 bp from its liquidity", _remedy, spread, liquidity)
    return is_wide


def _remedy(spread: float, liquidity: float) -> str:
    return (
        f"with {spread * 1e4:,.0f} bp against {liquidity * 1e4:,.0f} bp: the spread may be in the wrong unit "
        "(5 bp is 0.0005, or '5bp' in a file), or it may be an all-in rate, to which the index is now being "
        "added (read_book takes 'all-in rate' in columns). If the spread is real, give the trade a liquidity "
        "near it, so that its fair rate has it too"
    )
