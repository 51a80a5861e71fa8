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
    """The time up to which `admit` need not be asked."""

    def zero_rate(self, wrapped_rate: float, t: Time, /) -> float:
        """The wrapped curve's continuous zero rate to t, plus A(t) / t."""

    def renew(self) -> bool:
        """Forget what has been read of the inputs since the solve, and say whether all that it read holds."""

    def admit(self, t: Time, extrapolate: bool) -> bool:
        """Raise if time t may not be read, or else say whether it may be without `extrapolate`."""


F = TypeVar("F", bound=Frozen, covariant=True)


class Watch(NamedTuple):
    """When any of `sources` changes, the frozen curve is dropped, and so is whatever `caches` hold."""

    sources: Sequence[ql.Observable]
    caches: Sequence[Cache] = ()


class Inputs(Generic[F]):
    """All that a curve is made from. It must not hold the curve, which would then never be freed."""

    wrapped: ql.YieldTermStructureHandle
    """The curve that gives the reference date, day counter and range."""
    unwrap = False
    """Whether, if `wrapped` is one of our curves, A is relative to the curve that it wraps in its turn."""

    def watches(self) -> list[Watch]:
        """The first also covers `wrapped`. A new evaluation date clears the caches of them all."""
        raise NotImplementedError

    def solve(self) -> F:
        raise NotImplementedError

    def ends_with(self) -> list[ql.YieldTermStructure]:
        """The curves besides `wrapped` that its `maxDate()` must not pass."""
        return []

    def summary(self) -> str:
        """For the curve's repr."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Forget any work that outlives a tick."""
