"""A forward quote that starts well after the node before it.

No quote covers the gap, so the model's shape carries the quote's spread back across it. That shape grows as
exp(theta * years) going back, so a fast theta turns a few basis points into a few per cent.
"""

from collections.abc import Iterator
from typing import NamedTuple

from .._errors import RepoError
from .._model.tail import Tail
from .tail_doubts import MOST_MAGNIFIED

_MOST_DECAY = 18.0  # theta * years, beyond which a quote holds under 1e-8 of its interval's rise
_REMEDY = "give a quote that covers the gap, or a lower theta"


class Gap(NamedTuple):
    quote: str
    """The name of the quote that ends the gap."""
    closes: float
    """The time at which that quote starts."""

    def doubts(self, shape: Tail) -> Iterator[str]:
        """A warning, if the interval's `shape` has a far wider spread in the gap than at its close."""
        quoted = shape.spread(self.closes)
        widest = shape.spread(min(max(shape.model.peak_time(), shape.start), self.closes))
        if abs(widest) - abs(quoted) > MOST_MAGNIFIED:
            yield (
                f"{self.quote} starts {self.closes - shape.start:.1f} years after the node before it, and "
                f"theta {shape.model.theta:g} magnifies its forward spread of {quoted * 1e4:+.0f} bp over "
                f"bond_curve to {widest * 1e4:+.0f} bp in that gap: {_REMEDY}"
            )


def gap_before(quote: str, starts: float, shape: Tail) -> Gap | None:
    """Any gap from the start of an interval's `shape` to the time at which its quote `starts`."""
    years, theta = starts - shape.start, shape.model.theta
    if theta * years > _MOST_DECAY:
        raise RepoError(
            f"{quote} starts {years:.1f} years after the node before it, and with theta {theta:g} the "
            f"model's spread has died away by then: {_REMEDY}"
        )
    return Gap(quote, starts) if years > 0.0 else None
