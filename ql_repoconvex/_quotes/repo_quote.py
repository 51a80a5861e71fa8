"""A market repo quote."""

import contextlib
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import QuantLib as ql

from .._bridge.calls import call_from_python
from .._dates import DateLike, iso, year_fraction
from .._display import shown, shown_fields
from .._errors import RepoError, refuse_one
from .._inputs import RATE, SPREAD, Curve, Derived, Number, curve_handle, live_sources
from .._market.dated_curve import DatedCurve
from .._trades.bonds import CollateralLike
from .._trades.compounding import as_quoted
from .._trades.conventions import USD, RepoConvention, Tenor, compounds, end_date, is_open, start_date
from .._trades.repo import Repo
from .._typing import Field

_NO_DEFAULT: Any = field()  # mypy reads a `Field` only if it seems to have a default


@dataclass(frozen=True, eq=False)
class RepoQuote:
    """A quoted rate, as a number or a live quote, for a classic repo with no haircut.

    The keywords are `Repo`'s. Tenors move with the evaluation date, as a QuantLib rate helper's do.
    """

    rate: Field[Number, Any] = _NO_DEFAULT
    """The rate as it was given, so a float or something that has a `value()`."""
    _: KW_ONLY
    collateral: CollateralLike = None
    start: DateLike | Tenor | None = None
    term: Tenor | None = None
    end: DateLike | None = None
    convention: RepoConvention = USD

    def __post_init__(self) -> None:
        with naming(f"quote {self}"):
            if is_open(self.term):
                raise RepoError("an open repo has no term to fit: quote it as 'ON'")
            self.repo()
            RATE.check("rate", self.rate)

    @classmethod
    def from_curve(
        cls,
        ois_curve: Curve,
        start: DateLike | Tenor | None = None,
        term: Tenor | None = None,
        convention: RepoConvention = USD,
        spread: Number = 0.0,
        *,
        end: DateLike | None = None,
    ) -> "RepoQuote":
        """A general collateral quote at another curve's forward rate plus `spread`, which follows both as
        they move.

        If you give no dates, it starts one year after spot and runs for four years. Its current rate is
        `quote.rate.value()`.
        """
        if start is None and term is None and end is None:
            start, term = "1Y", "4Y"
        SPREAD.check("spread", spread)
        dates = cls(0.0, start=start, term=term, end=end, convention=convention)
        rate = CurveRate(curve_handle("ois_curve", ois_curve), dates, spread)
        return cls(rate, start=start, term=term, end=end, convention=convention)

    def repo(self) -> Repo:
        """The quoted repo as it would be dealt on the evaluation date, with no agreed rate."""
        return Repo(
            collateral=self.collateral,
            start=self.start,
            term=self.term,
            end=self.end,
            convention=self.convention,
        )

    def __repr__(self) -> str:
        return shown_fields(self)

    def __str__(self) -> str:
        words = {"": self.term, "from ": self.start, "to ": self.end, "on ": self.collateral}
        return " ".join(word + _show(value) for word, value in words.items() if value is not None)


def quoted_dates(quote: RepoQuote) -> tuple[int, int]:
    """A quote's start and end on the evaluation date, even if the start has caught up with the end."""
    start = start_date(quote.convention, quote.start, quote.term)
    return start, end_date(quote.convention, start, quote.term, quote.end)


class CurveRate(Derived):
    """A curve's forward rate over what is left of a quote's dates, plus a spread."""

    def __init__(self, handle: ql.YieldTermStructureHandle, dates: RepoQuote, spread: Number) -> None:
        self._handle, self._dates, self._spread = handle, dates, spread
        self.sources = [handle, *live_sources([spread])]

    def __repr__(self) -> str:
        return f"<a curve's forward rate, {self._dates}, plus a spread of {shown(self._spread)}>"

    @call_from_python
    def value(self) -> float:
        return self._forward(self.curve(), 0) + self.spread()

    def spread(self) -> float:
        return SPREAD.undoubted.read("spread", self._spread)

    def curve(self) -> DatedCurve:
        return DatedCurve("ois_curve", self._handle)

    def rate_on(self, curve: DatedCurve, today: int) -> float:
        """The rate for a repo curve's solve. Unlike `value`, it warns if a live spread is too wide.

        `today` is that repo curve's, which is later than this curve's own if its reference date is old.
        """
        return self._forward(curve, today) + SPREAD.checked.read("spread", self._spread)

    def _forward(self, curve: DatedCurve, today: int) -> float:
        convention = self._dates.convention
        start, end = quoted_dates(self._dates)
        start = max(start, curve.today, today)
        curve.require_range(refuse_one, "end", end)
        if not (fraction := year_fraction(convention.day_count, start, end)) > 0.0:
            raise RepoError(f"end is {iso(end)}, so no time is left to read on ois_curve: drop the quote")
        simple = (curve.discount(start) / curve.discount(end) - 1.0) / fraction
        return float(as_quoted(simple, fraction, compounds(convention)))


def _show(value: object) -> str:
    if isinstance(value, ql.Bond):
        return f"the {value.maturityDate().ISO()} bond"
    return value.ISO() if isinstance(value, ql.Date) else str(value)


@contextlib.contextmanager
def naming(quote: str) -> Iterator[None]:
    """Put a quote's name before any error."""
    try:
        yield
    except RepoError as error:
        raise type(error)(f"{quote}: {error}") from None
