"""All that the kernel asks of a repo curve."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .._arrays import Reals, Rows, Serials, take


class Exponent(NamedTuple):
    """X(t, T) = common + B_theta(T - t) slope. Collateral due at T has the curve P(t) exp(-X(t, T))."""

    common: Reals
    """R(t)."""
    slope: Reals
    """c G(t) + U(t)."""

    def take(self, rows: Rows) -> "Exponent":
        return Exponent(take(self.common, rows), take(self.slope, rows))


Exponents: TypeAlias = Callable[[Serials], Exponent]
"""By date."""
