"""The form that all repo curves share: what the market shows, then the model's tail."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import ByDate, Values, exp, maximum, take
from .._bridge.audit import Reading
from .._market.dated_curve import DatedCurve, Discounts
from .._model.formulas import Parameters
from .._model.integrals import lagged_g

_MOST_TIMES = 4096


class Tail(NamedTuple):
    """A(t) = level + scale * exp(theta * start) (G(t) - G(start)), from the time `start` on."""

    model: Parameters
    start: float
    level: float
    scale: float

    def exponent(self, t: Values) -> Values:
        return self.level + self.scale * lagged_g(
            self.model.theta, self.model.kappa, self.start, t - self.start
        )

    def spread(self, t: float) -> float:
        """A'(t): the repo forward rate less the bond forward rate."""
        return self.scale * self.model.spread_shape(t, self.start)


class Head(NamedTuple):
    """A up to the date `last`, where the first tail takes over."""

    at: Callable[[float], float]
    """By time."""
    on: Callable[[Values], Values]
    """By date."""
    last: int


class Exponent(NamedTuple):
    """X(t, T) = common + B_theta(T - t) slope. Collateral due at T has the curve P(t) exp(-X(t, T))."""

    common: Values
    slope: Values

    def take(self, rows: Any) -> "Exponent":
        return Exponent(take(self.common, rows), take(self.slope, rows))


class Unlimited:
    """A shape that can be read wherever the curve that it wraps can."""

    reach = math.inf

    def admit(self, t: float, extrapolate: bool) -> bool:
        return True


class RepoShape(Unlimited):
    """A repo curve P(t) exp(-A(t)), frozen at the current market: a head, then one tail after another.

    By the paper's rule, all of A is convexity, and general collateral never matures.
    """

    basket_life = math.inf
    tail_weight = 1.0
    on_even_time: "RepoShape | None" = None

    def __init__(
        self, bond: DatedCurve, tails: Sequence[Tail], head: Head | None = None, nodes: Sequence[int] = ()
    ) -> None:
        self.bond, self.model, self.tail, self.nodes = bond, tails[0].model, tails[-1], nodes
        self.curves: Sequence[DatedCurve] = [bond, *bond.beneath]
        self.readings: Sequence[Reading] = bond.readings(nodes[-1]) if nodes else ()
        self.exponent = _by_time(head, tails)
        self.exponent_on = ByDate(partial(_on, bond, head, tails, self.exponent))

    def default_discount(self) -> Discounts:
        """What discounts a repo when the user names no discount curve."""
        return self.bond.discount

    def discount(self, dates: Values) -> Values:
        return self.bond.discount(dates) * exp(-self.exponent_on(dates))

    def collateral_exponent(self, dates: Values) -> Exponent:
        """The one question that the kernel asks of a repo curve."""
        return Exponent(0.0, self.model.theta * self.exponent_on(dates))

    def exponent_for(self, maturity: float, t: Values, general: Values) -> Values:
        """X(t, T) from `general`, which is A(t). Past T it stays zero: the forwards are the bond curve's."""
        return self.model.maturity_weight(maximum(maturity - t, 0.0)) * general


class _Rises(dict[float, float]):
    """A unit tail's values by time. After a tick, an instrument asks for the same times again."""

    def __init__(self, theta: float, kappa: float, start: float) -> None:
        self._terms = theta, kappa, start

    def __missing__(self, t: float) -> float:
        if len(self) >= _MOST_TIMES:
            self.clear()
        return self.setdefault(t, lagged_g(*self._terms, t - self._terms[2]))


_rises = lru_cache(maxsize=8)(_Rises)


def _by_time(head: Head | None, tails: Sequence[Tail]) -> Callable[[float], float]:
    model, start, level, scale = tails[-1]
    rises = _rises(model.theta, model.kappa, start)

    def exponent(t: float) -> float:
        if t >= start or head is None:
            return level + scale * rises[t]
        for tail in tails[-2::-1]:
            if t >= tail.start:
                return tail.exponent(t)
        return head.at(t)

    return exponent


def _on(
    bond: DatedCurve, head: Head | None, tails: Sequence[Tail], at: Callable[[float], float], dates: Values
) -> Values:
    t = bond.model_time(dates)
    if head is None:
        return tails[0].exponent(t)
    if not isinstance(dates, np.ndarray):
        return head.on(dates) if dates <= head.last else at(t)
    values = np.empty(dates.size)
    pieces = np.where(dates <= head.last, 0, np.searchsorted([tail.start for tail in tails], t, "right"))
    for piece in np.flatnonzero(np.bincount(pieces)).tolist():
        mine = pieces == piece
        values[mine] = tails[piece - 1].exponent(t[mine]) if piece else head.on(dates[mine])
    return values
