"""All that the kernel asks of a repo curve."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .._arrays import Reals, Rows, Serials, take


class Exponent(NamedTuple):
    """The exponent X(t, T) = common + B_theta(T - t) slope.

    Collateral due at T has the curve P(t) exp(-X(t, T)).
    """

    common: Reals
    """R(t), the part that is the same for every bond."""
    slope: Reals
    """c G(t) + U(t), the part that grows with the bond's remaining life."""

    def take(self, rows: Rows) -> "Exponent":
        return Exponent(take(self.common, rows), take(self.slope, rows))


Exponents: TypeAlias = Callable[[Serials], Exponent]
"""A function that gives a repo curve's `Exponent` on any dates."""
