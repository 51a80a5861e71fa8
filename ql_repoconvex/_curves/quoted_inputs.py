"""What the two curves that are made from quotes share."""

from collections.abc import Hashable
from typing import Generic, Protocol, TypeVar

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Reals
from .._errors import Once, RepoError
from .._inputs import Curve, live_sources
from .._kernel.checks import doubt_left_behind
from .._kernel.fair_rate import Kernel
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .._quotes.quote_set import QuoteSet, short_names
from .._quotes.repo_quote import RepoQuote
from .frozen import FrozenRepoCurve
from .repo_inputs import RepoInputs

_MOST_QUOTES = 3000  # the fit's memory grows as the square of their number, and its time as the cube


class Equations(Protocol):
    """The part of a solve that needs no quoted rate or discount factor, and so is reused after a tick."""

    quotes: QuoteSet


E = TypeVar("E", bound=Equations)


class QuotedInputs(RepoInputs, Generic[E]):
    """The inputs of a curve that is fitted to quotes.

    `quotes` and `turns` are keyed by the names that errors use. `other` is the OIS curve or the discount
    curve, if there is one.
    """

    tail_follows_bonds = True

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        quotes: dict[str, RepoQuote],
        turns: dict[str, RepoQuote],
        other: ql.YieldTermStructureHandle | None,
    ) -> None:
        super().__init__(bond_curve, model)
        if len(quotes) + len(turns) > _MOST_QUOTES:
            raise RepoError(
                f"quotes and turns have {len(quotes) + len(turns):,} entries, and one curve takes at most "
                f"{_MOST_QUOTES:,}: keep only the market's own quotes, and the turns that you need"
            )
        self.quotes, self.turn_count = quotes | turns, len(turns)
        self.other, self.conventions = other, [quote.convention for quote in self.quotes.values()]
        self._equations: tuple[Hashable, E] | None = None
        self._stepped_time, self._left_behind = Once(), Once()
        self.quote_names = short_names([*map(str, quotes.values()), *(f"turn {t}" for t in turns.values())])
        counts = {"quote": len(quotes), "turn": len(turns)}
        self.description = ", ".join(
            f"{n} {kind}s" if n > 1 else f"1 {kind}" for kind, n in counts.items() if n
        )
        self.sources = live_sources(quote.rate for quote in self.quotes.values())
        if other is not None:
            self.sources.append(other)

    def read_other(self, bond: DatedCurve) -> DatedCurve:
        """Read the second curve. If none was given, the bond curve stands in for it."""
        raise NotImplementedError

    def settings(self) -> Hashable:
        """The current values of any other inputs on which the equations depend."""
        return None

    def make_equations(self, bond: DatedCurve, other: DatedCurve, model: Parameters) -> E:
        raise NotImplementedError

    def solve_equations(
        self, equations: E, bond: DatedCurve, other: DatedCurve, rates: Floats
    ) -> FrozenRepoCurve:
        raise NotImplementedError

    def equations(self, bond: DatedCurve, other: DatedCurve, model: Parameters) -> E:
        key = bond.axis(), None if other is bond else other.axis(), model, self.settings()
        if (
            self._equations is None
            or self._equations[0] != key
            or self._equations[1].quotes.meets_a_holiday()
        ):
            self._equations = key, self.make_equations(bond, other, model)
        return self._equations[1]

    def refresh(self) -> None:
        self._equations = None

    def solve_on(self, bond: DatedCurve, model: Parameters, shifts: Reals) -> FrozenRepoCurve:
        doubt_left_behind(bond, self._left_behind)
        other = self.read_other(bond)
        equations = self.equations(bond, other, model)
        quoted = {i: curve.record() for i, curve in equations.quotes.curves().items()}
        # The record starts again here, since the equations rest on none of the factors that they read.
        frozen = self.solve_equations(
            equations, bond.record(), other.record(), equations.quotes.rates(shifts, quoted)
        )
        for curve in quoted.values():
            frozen.rest_on(curve)
        if not bond.counts_actual_days and self.tail_follows_bonds:
            self._doubt_stepped_time(bond.day_count, equations.quotes)
        return frozen

    def _doubt_stepped_time(self, day_count: str, quotes: QuoteSet) -> None:
        """The fit reads any days that the bond curve miscounts as a spread, which the tail then magnifies."""
        if unlike := [name for each in quotes.legs.day_counts if (name := each.name()) != day_count]:
            self._stepped_time.warn(
                lambda: (
                    f"bond_curve counts {day_count}, whose time moves in jumps, but the quotes count "
                    f"{unlike[0]}. The fit reads the days on which they differ as a spread, and the tail "
                    "carries that on: build bond_curve on Actual/365 (Fixed), which is ql.Actual365Fixed()"
                )
            )

    def last_quote(self, frozen: FrozenRepoCurve) -> Reals:
        equations = self.equations(frozen.bond, self.read_other(frozen.bond), frozen.model)
        quotes, shifts = equations.quotes, np.zeros(len(self.quotes))
        shifts[quotes.positions[np.flatnonzero(quotes.ends[: quotes.first_turn] == frozen.nodes[-1])]] = 1.0
        return shifts

    @np.errstate(all="ignore")
    def misses_bp(self, frozen: FrozenRepoCurve) -> dict[str, float]:
        other = self.read_other(frozen.bond)
        quotes = self.equations(frozen.bond, other, frozen.model).quotes
        kernel = Kernel(frozen.bond, frozen.model, quotes.legs, frozen.basket_life)
        misses = quote_misses(quotes, quotes.rates(), kernel, frozen, other)
        names = [self.quote_names[i] for i in quotes.positions.tolist()]
        return dict(zip(names, (misses * 1e4).tolist(), strict=True))


@np.errstate(all="ignore")
def quote_misses(
    quotes: QuoteSet, rates: Floats, kernel: Kernel, curve: FrozenRepoCurve, discount: DatedCurve
) -> Floats:
    """The curve's rate for each quote, less the one in `rates`. `kernel` is that of the quotes' legs."""
    return quotes.as_quoted(kernel.rates(curve.collateral_exponent, discount.discount).fair) - rates
