"""The liquidity spread of one bond."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import QuantLib as ql

from .._arrays import Mask, Reals, Rows, Serials, Years, maximum, minimum, take, where
from .._dates import DateLike, iso, result_date, serial, serial_of, today_serial
from .._display import shown_fields
from .._errors import RepoError
from .._inputs import RATE, REVERSION, VOLATILITY, Number
from .._model.formulas import liquidity_mean, liquidity_variance
from .._typing import Field

_RANGES = {"liquidity spread": RATE, "liquidity decay": REVERSION, "liquidity volatility": VOLATILITY}


@dataclass(frozen=True)
class Liquidity:
    """How far a bond's repo rate lies from the general collateral rate. A special has a negative spread.

    By the paper's equation 21, the log of repo growth from today to t gains

        L(t) = spread * B(t) + volatility**2 / 2 * the integral over [0, t] of B(u)**2,

    where B(t) = (1 - exp(-decay t)) / decay. `spread` is today's continuously compounded spread, `decay` is
    the speed per year at which it fades, and `volatility` is its normal volatility. Each is a number or a
    live quote. The volatility enters through that equation alone: its effect on the bond's price is left out.

    If you give `as_of`, `spread` is the spread on that date, and it fades by exp(-decay * days / 365) from
    then on, whatever the bond curve's lag and day counter. Without `as_of`, the spread is taken to be today's
    on every day, so a special that you keep from day to day never fades.

    >>> special = Liquidity(-0.002, decay=4.0, as_of="2026-03-18")  # 20 bp, halving in two months
    """

    spread: Number
    decay: Number = 0.0
    volatility: Number = 0.0
    as_of: Field[DateLike | None, ql.Date | None] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for (name, allowed), source in zip(_RANGES.items(), liquidity_sources(self), strict=True):
            allowed.check(name, source)
        if self.as_of is not None:
            object.__setattr__(self, "as_of", result_date(serial("as_of", self.as_of)))

    def __repr__(self) -> str:
        return shown_fields(self)


if TYPE_CHECKING:

    class FixedLiquidity(Liquidity):
        """A `Liquidity` that holds plain numbers and a date."""

        spread: float
        decay: float
        volatility: float
        as_of: ql.Date

else:
    FixedLiquidity = Liquidity


class Special(NamedTuple):
    """A `Liquidity` as numbers, for one trade or for many."""

    spread: Reals = 0.0
    decay: Reals = 0.0
    volatility: Reals = 0.0
    as_of: Serials = 0
    """The date on which the spread was `spread`, or zero if there is no such date."""

    def take(self, rows: Rows) -> "Special":
        return Special._make(take(field, rows) for field in self)

    def is_dated(self) -> Mask:
        return self.as_of > 0

    def adjustment(self, t: Years, dates: Serials, days_later: float = 0.0) -> Reals:
        """The adjustment L, up to a constant, at the bond curve's time t. That time is `days_later` after
        `dates`.

        With no `as_of`, the spread is flat until that curve's reference date, where t is zero.
        """
        after, before = maximum(t, 0.0), minimum(t, 0.0)
        is_dated, since_as_of = self.is_dated(), (dates - self.as_of) / 365.0 + days_later / 365.0
        fading, flat = where(is_dated, since_as_of, after), where(is_dated, 0.0, before)
        mean = liquidity_mean(self.spread, self.decay, fading) + self.spread * flat
        return mean + 0.5 * liquidity_variance(self.volatility, self.decay, after)


NO_SPECIAL = Special()


def liquidity_sources(liquidity: Liquidity | Number | None) -> tuple[Number, Number, Number]:
    """The spread, decay and volatility of a `liquidity` argument."""
    if isinstance(liquidity, Liquidity):
        return liquidity.spread, liquidity.decay, liquidity.volatility
    return 0.0 if liquidity is None else liquidity, 0.0, 0.0


def check_liquidity(liquidity: Liquidity | Number | None) -> None:
    if liquidity is not None:
        Liquidity(*liquidity_sources(liquidity))


def read_liquidity(liquidity: Liquidity | Number | None) -> Special:
    if liquidity is None:
        return NO_SPECIAL
    pairs = zip(_RANGES.items(), liquidity_sources(liquidity), strict=True)
    spread, decay, volatility = (allowed.read(name, source) for (name, allowed), source in pairs)
    if not isinstance(liquidity, Liquidity) or liquidity.as_of is None:
        return Special(spread, decay, volatility)
    if (as_of := serial_of(liquidity.as_of)) > (today := today_serial()):
        raise RepoError(
            f"liquidity has as_of {iso(as_of)}, after the evaluation date {iso(today)}: give the spread as "
            "it stood on that date or an earlier one"
        )
    return Special(spread, decay, volatility, as_of)
