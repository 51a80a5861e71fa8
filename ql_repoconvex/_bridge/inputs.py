"""What the bridge asks of a curve: its live inputs, their solve, and the frozen curve that results."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import QuantLib as ql

from .._arrays import Time
from .audit import Sample

Cache: TypeAlias = dict[Any, Any]


class Frozen(Protocol):
    """A curve at one state of the market: the wrapped curve's discount factor times exp(-A(t))."""

    samples: Sequence[Sample]
    reach: float
    """Times up to this one are within the curve's range, so `admit` need not be called for them."""

    def zero_rate(self, wrapped_rate: float, t: Time, /) -> float:
        """The wrapped curve's continuous zero rate to t, plus A(t) / t."""

    def renew(self) -> bool:
        """Forget what was read of the inputs after the solve, and say whether the solve still holds."""

    def admit(self, t: Time, extrapolate: bool) -> bool:
        """Raise an error if time t is out of range.

        Otherwise say whether it is in range even without `extrapolate`.
        """


F = TypeVar("F", bound=Frozen, covariant=True)


class Watch(NamedTuple):
    """When any of `sources` changes, the frozen curve is dropped, and so is whatever `caches` hold."""

    sources: Sequence[ql.Observable]
    caches: Sequence[Cache] = ()


class Inputs(Generic[F]):
    """All that a curve is made from. It must not hold the curve, which would then never be freed."""

    wrapped: ql.YieldTermStructureHandle
    """The curve that gives the reference date, day counter and range."""
    wrapped_name = "bond_curve"
    """The argument by which the user knows that curve."""
    unwrap = False
    """If `wrapped` is one of our curves, this says whether A is relative to the curve that that one wraps."""

    def watches(self) -> list[Watch]:
        """What the curve observes.

        `wrapped` is added to the first watch, and a new date clears the caches of all.
        """
        raise NotImplementedError

    def solve(self) -> F:
        raise NotImplementedError

    def ends_with(self) -> list[ql.YieldTermStructure]:
        """The curves, other than `wrapped`, whose last dates also limit this curve's `maxDate()`."""
        return []

    def summary(self) -> str:
        """A short description of the inputs, for the curve's repr."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Forget any work that is kept from one tick to the next."""
