"""The liquidity spread of one bond."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import QuantLib as ql

from .._dates import DateLike, iso, result_date, serial, serial_of, today_serial
from .._display import shown, shown_fields
from .._errors import RepoError
from .._inputs import RATE, REVERSION, VOLATILITY, Number
from .._typing import Field
from .ladder import Ladder
from .special import NO_SPECIAL, Special, read_ladder

_NO_DEFAULT: Any = field()  # mypy reads a `Field` only if it seems to have a default
_SPREAD, _DECAY, _VOLATILITY = "liquidity spread", "liquidity decay", "liquidity volatility"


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

    `spread` may instead be a ladder, which is a dict from the date on which each step ends to the forward
    spread in that step. The first term of L is then the ladder's integral, in years of 365 days. The first
    step has no start, and the last step's spread fades at `decay` from its end. A ladder takes no `as_of`.

    >>> special = Liquidity(-0.002, decay=4.0, as_of="2026-03-18")  # 20 bp, halving in two months
    >>> by_term = Liquidity({"2026-04-20": -0.004, "2026-06-22": -0.0015}, decay=4.0)
    """

    spread: Field[Number | Mapping[Any, Number], Any] = _NO_DEFAULT
    decay: Number = 0.0
    volatility: Number = 0.0
    as_of: Field[DateLike | None, ql.Date | None] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if isinstance(self.spread, Mapping):
            if self.as_of is not None:
                raise RepoError(
                    f"as_of is {self.as_of!r}, but a ladder has dates of its own: leave as_of out"
                )
            object.__setattr__(self, "spread", Ladder(_SPREAD, self.spread, RATE, takes_tenors=False))
        check_liquidity(self)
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

    class FixedLadder(Liquidity):
        """A `Liquidity` whose spread is a ladder of plain numbers."""

        spread: Mapping[ql.Date, float]
        decay: float
        volatility: float

else:
    FixedLiquidity = FixedLadder = Liquidity


def _terms(liquidity: Liquidity | Number | None) -> tuple[Any, Number, Number]:
    """The spread, decay and volatility of a `liquidity` argument."""
    if isinstance(liquidity, Liquidity):
        return liquidity.spread, liquidity.decay, liquidity.volatility
    if isinstance(liquidity, dict | Ladder):
        raise RepoError(f"liquidity is {shown(liquidity)}: give a ladder as rc.Liquidity(ladder)")
    return 0.0 if liquidity is None else liquidity, 0.0, 0.0


def liquidity_sources(liquidity: Liquidity | Number | None) -> list[Number]:
    spread, *others = _terms(liquidity)
    return [*(spread.values() if type(spread) is Ladder else [spread]), *others]


def check_liquidity(liquidity: Liquidity | Number | None) -> None:
    if liquidity is not None:
        spread, decay, volatility = _terms(liquidity)
        if type(spread) is not Ladder:  # which has checked itself
            RATE.check(_SPREAD, spread)
        REVERSION.check(_DECAY, decay)
        VOLATILITY.check(_VOLATILITY, volatility)


def read_liquidity(liquidity: Liquidity | Number | None) -> Special:
    if liquidity is None:
        return NO_SPECIAL
    spread, decay, volatility = _terms(liquidity)
    decay, volatility = REVERSION.read(_DECAY, decay), VOLATILITY.read(_VOLATILITY, volatility)
    if type(spread) is Ladder:
        return read_ladder(spread, decay, volatility)
    spread = RATE.read(_SPREAD, spread)
    if not isinstance(liquidity, Liquidity) or liquidity.as_of is None:
        return Special(spread, decay, volatility)
    if (as_of := serial_of(liquidity.as_of)) > (today := today_serial()):
        raise RepoError(
            f"liquidity has as_of {iso(as_of)}, after the evaluation date {iso(today)}: give the spread as "
            "it stood on that date or an earlier one"
        )
    return Special(spread, decay, volatility, as_of)
