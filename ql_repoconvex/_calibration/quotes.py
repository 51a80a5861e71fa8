"""Market repo quotes, and a set of them made ready for the kernel."""

import contextlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import QuantLib as ql

from .._arrays import Array, any_of, take
from .._curves.dated import DatedCurve
from .._dates import NEVER, DateLike
from .._errors import RepoError
from .._inputs import RATE, Number, listed, require_type
from .._kernel.market import check_legs, started
from .._trades.collateral import CollateralLike, read_collateral
from .._trades.conventions import USD, RepoConvention, Tenor
from .._trades.flow_table import FlowTable
from .._trades.legs import Legs, distinct_day_counts
from .._trades.repo import Repo


@dataclass(frozen=True, eq=False)
class RepoQuote:
    """A quoted rate, as a number or a live quote, for a classic repo with no haircut.

    The keywords are `Repo`'s. Tenors move with the evaluation date, as a QuantLib rate helper's do.
    """

    rate: Number
    _: KW_ONLY
    collateral: CollateralLike = None
    start: DateLike | Tenor | None = None
    term: Tenor | None = None
    end: DateLike | None = None
    convention: RepoConvention = USD

    def __post_init__(self) -> None:
        with _naming(f"quote {self}"):
            RATE.check("rate", self.rate)
            self.repo()

    def repo(self) -> Repo:
        """The quoted repo as it would be dealt on the evaluation date, with no agreed rate."""
        return Repo(
            collateral=self.collateral,
            start=self.start,
            term=self.term,
            end=self.end,
            convention=self.convention,
        )

    def __str__(self) -> str:
        words = {"": self.term, "from ": self.start, "to ": self.end, "on ": self.collateral}
        return " ".join(word + _show(value) for word, value in words.items() if value is not None)


def _show(value: Any) -> str:
    if isinstance(value, ql.Bond):
        return f"the {value.maturityDate().ISO()} bond"
    return value.ISO() if isinstance(value, ql.Date) else str(value)


@contextlib.contextmanager
def _naming(quote: str) -> Iterator[None]:
    try:
        yield
    except RepoError as error:
        raise type(error)(f"{quote}: {error}") from None


class QuoteSet:
    """A user's quotes, in the user's order. Every error names the quote at fault."""

    def __init__(self, quotes: Iterable[RepoQuote]) -> None:
        self.quotes: list[RepoQuote] = listed("quotes", quotes, "RepoQuote")
        for i, quote in enumerate(self.quotes):
            require_type(f"quotes[{i}]", quote, RepoQuote, "a RepoQuote")
        self.names = [f"quotes[{i}] ({quote})" for i, quote in enumerate(self.quotes)]
        self._rates = [
            (f"{name}: rate", quote.rate) for name, quote in zip(self.names, self.quotes, strict=True)
        ]

    def rates(self) -> Array:
        return np.array([RATE.read(name, source) for name, source in self._rates])

    def legs(self, bond: DatedCurve, discount: DatedCurve) -> Legs:
        """The quoted repos on today's dates, checked against the market."""
        repos = []
        for name, quote in zip(self.names, self.quotes, strict=True):
            with _naming(name):
                repos.append(quote.repo())
        start = np.array([ql.Date.serialNumber(repo.start) for repo in repos])
        end = np.array([ql.Date.serialNumber(repo.end) for repo in repos])
        today = bond.today
        self.refuse(start < today, lambda s: started(s, today, "the quote has expired, so drop it"), start)
        flows = FlowTable([read_collateral(repo.collateral) for repo in repos])
        day_counts, positions = distinct_day_counts([repo.convention for repo in repos])
        day_count = np.array(positions) if len(day_counts) > 1 else 0
        legs = Legs(flows, day_counts, np.arange(len(repos)), start, end, flows.maturity == NEVER, day_count)
        check_legs(self.refuse, legs, bond, discount)
        return legs

    def refuse(self, bad: Any, message: Callable[..., str], *values: Any) -> None:
        """A `Refuse` that raises on the first quote at fault."""
        if any_of(bad):
            i = int(np.argmax(bad))
            raise RepoError(f"{self.names[i]}: {message(*(take(value, i) for value in values))}")

    def refuse_twins(self, keys: Sequence[Hashable], fault: Callable[[int], str]) -> None:
        """Raise if two quotes have one key. `fault` describes the later of them."""
        seen: dict[Hashable, int] = {}
        for i, key in enumerate(keys):
            if seen.setdefault(key, i) != i:
                raise RepoError(f"{self.names[seen[key]]} and {self.names[i]} {fault(i)}")
