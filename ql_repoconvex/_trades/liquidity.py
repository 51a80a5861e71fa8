"""The liquidity spread of one bond."""

import math
from dataclasses import dataclass

from .._dates import DateLike, iso, result_date, serial, serial_of, today_serial
from .._display import shown_fields
from .._errors import RepoError
from .._inputs import RATE, REVERSION, VOLATILITY, Number

_RANGES = {"liquidity spread": RATE, "liquidity decay": REVERSION, "liquidity volatility": VOLATILITY}


@dataclass(frozen=True)
class Liquidity:
    """How far a bond's repo rate stands from general collateral. A special has a negative spread.

    The log of repo growth from today to t gains

        L(t) = spread * B(t) + volatility**2 / 2 * the integral over [0, t] of B(u)**2,

    with B(t) = (1 - exp(-decay t)) / decay. `spread` is today's continuously compounded spread, `decay`
    its speed a year and `volatility` its normal volatility. Each is a number or a live quote.

    With `as_of`, `spread` is that date's, and today's is spread * exp(-decay * days since / 365). Without
    it, the spread is always today's, so a special that is held from day to day never fades.

    >>> special = Liquidity(-0.002, decay=4.0, as_of="2026-03-18")  # 20 bp, halving in two months
    """

    spread: Number
    decay: Number = 0.0
    volatility: Number = 0.0
    as_of: DateLike | None = None

    def __post_init__(self) -> None:
        for (name, allowed), source in zip(_RANGES.items(), liquidity_sources(self), strict=True):
            allowed.check(name, source)
        if self.as_of is not None:
            object.__setattr__(self, "as_of", result_date(serial("as_of", self.as_of)))

    def __repr__(self) -> str:
        return shown_fields(self)


def liquidity_sources(liquidity: Liquidity | Number | None) -> tuple[Number, Number, Number]:
    """The spread, decay and volatility of a `liquidity` argument."""
    if isinstance(liquidity, Liquidity):
        return liquidity.spread, liquidity.decay, liquidity.volatility
    return 0.0 if liquidity is None else liquidity, 0.0, 0.0


def check_liquidity(liquidity: Liquidity | Number | None) -> None:
    if liquidity is not None:
        Liquidity(*liquidity_sources(liquidity))


def read_liquidity(liquidity: Liquidity | Number | None) -> tuple[float, float, float]:
    """Their values on the evaluation date."""
    if liquidity is None:
        return 0.0, 0.0, 0.0
    pairs = zip(_RANGES.items(), liquidity_sources(liquidity), strict=True)
    spread, decay, volatility = (allowed.read(name, source) for (name, allowed), source in pairs)
    if isinstance(liquidity, Liquidity) and liquidity.as_of is not None:
        spread *= math.exp(-decay * _days_since(serial_of(liquidity.as_of)) / 365.0)
    return spread, decay, volatility


def _days_since(as_of: int) -> int:
    if as_of > (today := today_serial()):
        raise RepoError(
            f"liquidity has as_of {iso(as_of)}, after the evaluation date {iso(today)}: give the spread as "
            "it stood on that date or an earlier one"
        )
    return today - as_of
