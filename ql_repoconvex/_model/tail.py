"""The paper's extrapolation: a forward spread in proportion to G'(t) = exp(-theta t) B_kappa(t)."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from .._arrays import Reals, Time, Years
from .formulas import Parameters
from .integrals import lagged_g

_remembered_g: Callable[..., Any] = lru_cache(maxsize=4096)(lagged_g)


class Tail(NamedTuple):
    """A(t) = at_start + scale * exp(theta * start) (G(t) - G(start)), from the time `start` on."""

    model: Parameters
    start: float
    at_start: float = 0.0
    scale: float = 1.0

    def exponent(self, t: Years) -> Reals:
        return self.at_start + self.scale * lagged_g(
            self.model.theta, self.model.kappa, self.start, t - self.start
        )

    def exponent_at(self, t: Time) -> float:
        """`exponent` for one time that C++ asks for.

        G is cached, since instruments ask again after each tick.
        """
        model, start, at_start, scale = self
        return at_start + scale * _remembered_g(model.theta, model.kappa, start, t - start)

    def spread(self, t: float) -> float:
        """A'(t): the repo forward rate less the bond forward rate."""
        return float(self.scale * self.model.spread_shape(t, self.start))


def scale_per_rise(model: Parameters, opening: float, end: float) -> float:
    """The scale of the tail from `end`, for each unit by which A rises from `opening` to `end`.

    It makes A(t) = A(E) + (A(E) - A(S)) (G(t) - G(E)) / (G(E) - G(S)), where S is `opening` and E is `end`.
    """
    rise = Tail(model, opening).exponent_at(Time(end))
    return math.exp(-model.theta * (end - opening)) / rise if rise else 0.0
