"""The liquidity spread of one bond."""

from dataclasses import dataclass

from .._inputs import RATE, REVERSION, VOLATILITY, Number

_RANGES = {"liquidity spread": RATE, "liquidity decay": REVERSION, "liquidity volatility": VOLATILITY}


@dataclass(frozen=True)
class Liquidity:
    """How far a bond's repo rate stands from general collateral. A special has a negative spread.

    The log of repo growth from today to t gains

        L(t) = spread * B(t) + volatility**2 / 2 * the integral over [0, t] of B(u)**2,

    with B(t) = (1 - exp(-decay t)) / decay. `spread` is today's continuously compounded spread, `decay`
    its speed a year and `volatility` its normal volatility. Each is a number or a live quote.

    >>> special = Liquidity(-0.002, decay=4.0)  # 20 bp special, halving in two months
    """

    spread: Number
    decay: Number = 0.0
    volatility: Number = 0.0

    def __post_init__(self) -> None:
        for (name, allowed), source in zip(_RANGES.items(), liquidity_sources(self), strict=True):
            allowed.check(name, source)


def liquidity_sources(liquidity: Liquidity | Number | None) -> tuple[Number, Number, Number]:
    """The spread, decay and volatility of a `liquidity` argument."""
    if isinstance(liquidity, Liquidity):
        return liquidity.spread, liquidity.decay, liquidity.volatility
    return 0.0 if liquidity is None else liquidity, 0.0, 0.0


def check_liquidity(liquidity: Liquidity | Number | None) -> None:
    if liquidity is not None:
        Liquidity(*liquidity_sources(liquidity))


def read_liquidity(liquidity: Liquidity | Number | None) -> tuple[float, float, float]:
    """Their current values."""
    if liquidity is None:
        return 0.0, 0.0, 0.0
    pairs = zip(_RANGES.items(), liquidity_sources(liquidity), strict=True)
    spread, decay, volatility = (allowed.read(name, source) for (name, allowed), source in pairs)
    return spread, decay, volatility
