"""The form that all three repo curves share: what the market shows, then the model's tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import QuantLib as ql

from .._arrays import Memo, Values, take
from .._dates import LAST
from .._errors import RepoError
from .._inputs import Curve, linked_curve
from .._model.formulas import Parameters
from .._model.integrals import lagged_g
from .bridge import live_state
from .dated import DatedCurve


@dataclass(frozen=True)
class Tail:
    """A(t) = level + scale * exp(theta * start) (G(t) - G(start)), from the time `start` on."""

    model: Parameters
    start: float
    level: float
    scale: float

    def exponent(self, t: float) -> float:
        return self.level + self.scale * lagged_g(
            self.model.theta, self.model.kappa, self.start, t - self.start
        )

    def spread(self, t: float) -> float:
        """A'(t): the repo forward rate less the bond forward rate."""
        return self.scale * self.model.spread_shape(t, self.start)


@dataclass(frozen=True)
class TailDiagnostics:
    """What the extrapolation makes of the last quote.

    Spreads are instantaneous repo forwards less bond forwards, as decimals. The peak is the spread of
    greatest size from the last quote on. `implied_correlation` is the rho with which the model alone would
    give this tail. Outside [-1, 1], convexity alone does not explain the quotes; it is infinite if a
    volatility is zero and the tail is not.
    """

    last_date: ql.Date
    last_spread: float
    peak_date: ql.Date
    peak_spread: float
    implied_correlation: float

    def __str__(self) -> str:
        beyond = abs(self.implied_correlation) > 1.0
        return (
            f"last quote           {self.last_date.ISO()}  {self.last_spread * 1e4:+.2f} bp\n"
            f"peak of the tail     {self.peak_date.ISO()}  {self.peak_spread * 1e4:+.2f} bp\n"
            f"implied correlation  {self.implied_correlation:+.2f}"
            + ("  (outside [-1, 1]: convexity alone does not explain the quotes)" if beyond else "")
        )


class Exponent(NamedTuple):
    """X(t, T) = common + B_theta(T - t) slope. Collateral due at T has the curve P(t) exp(-X(t, T))."""

    common: Values
    slope: Values

    def take(self, rows: Any) -> "Exponent":
        return Exponent(take(self.common, rows), take(self.slope, rows))


class RepoShape:
    """A repo curve frozen at the current market: `head` before the tail starts, and the tail from there."""

    def __init__(
        self, bond: DatedCurve, tail: Tail, head: Callable[[float], float] | None = None, last_quoted: int = 0
    ) -> None:
        self.bond, self.model, self.curves = bond, tail.model, [bond]
        self.exponent = exponent = tail.exponent if head is None else partial(_joined, head, tail)
        self.exponent_on = Memo(lambda date: exponent(bond.time[date]))
        self.basket_life, self.default_discount = math.inf, bond.discount
        self._tail, self._last_quoted = tail, last_quoted

    def collateral_exponent(self, dates: Values) -> Exponent:
        """The one question that the kernel asks of a repo curve."""
        return Exponent(0.0, self.model.theta * self.exponent_on(dates))

    def diagnostics(self) -> TailDiagnostics:
        bond, model, tail = self.bond, self.model, self._tail
        last = bond.time[self._last_quoted]
        peak = min(max(model.peak_time(), last), bond.time[LAST])
        date, fraction = bond.locate(peak)
        reach = model.sigma * model.epsilon * math.exp(-model.theta * tail.start)
        unexplained = math.copysign(math.inf, tail.scale) if tail.scale else 0.0
        return TailDiagnostics(
            last_date=ql.Date(self._last_quoted),
            last_spread=tail.spread(last),
            peak_date=ql.Date(date + round(fraction)),
            peak_spread=tail.spread(peak),
            implied_correlation=tail.scale * model.theta / reach if reach else unexplained,
        )


def _joined(head: Callable[[float], float], tail: Tail, t: float) -> float:
    return head(t) if t < tail.start else tail.exponent(t)


def repo_shape(repo_curve: Curve) -> RepoShape:
    """The current shape of a `repo_curve` argument."""
    state = live_state(linked_curve("repo_curve", repo_curve))
    shape = None if state is None else state.shape()
    if not isinstance(shape, RepoShape):
        found = "plain QuantLib curve" if state is None else state.name
        raise RepoError(
            f"repo_curve is a {found}: give a RepoCurve, ExtrapolatedRepoCurve or PiecewiseRepoCurve, "
            "which know their bond curve and model"
        )
    return shape
