"""What the two curves that are made from quotes share."""

from collections import Counter
from collections.abc import Hashable
from typing import Generic, Protocol, TypeVar

import numpy as np
import QuantLib as ql

from .._arrays import Floats, Reals
from .._inputs import Curve, live_sources
from .._kernel.fair_rate import Kernel
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .._quotes.quote_set import QuoteSet, short_names
from .._quotes.repo_quote import RepoQuote
from .frozen import FrozenRepoCurve
from .repo_inputs import RepoInputs

DOUBTFUL_SPREAD = 0.1


class Equations(Protocol):
    """The part of a solve that needs no quoted rate or discount factor, and so is reused after a tick."""

    quotes: QuoteSet


E = TypeVar("E", bound=Equations)


class QuotedInputs(RepoInputs, Generic[E]):
    """The inputs of a curve that is fitted to quotes.

    `quotes` holds the quotes and any turns, keyed by the names that errors use. `other` is the OIS curve or
    the discount curve, if there is one.
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        quotes: dict[str, RepoQuote],
        other: ql.YieldTermStructureHandle | None,
    ) -> None:
        super().__init__(bond_curve, model)
        self.quotes, self._is_turn = quotes, np.array([name.startswith("turns") for name in quotes])
        self.other, self.conventions = other, [quote.convention for quote in quotes.values()]
        self._equations: tuple[Hashable, E] | None = None
        kinds = ["turn" if is_turn else "quote" for is_turn in self._is_turn]
        self.quote_names = short_names(
            f"turn {quote}" if kind == "turn" else str(quote)
            for kind, quote in zip(kinds, quotes.values(), strict=True)
        )
        self.description = ", ".join(
            f"{n} {kind}s" if n > 1 else f"1 {kind}" for kind, n in Counter(kinds).items()
        )
        self.sources = live_sources(quote.rate for quote in quotes.values())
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
        other = self.read_other(bond)
        equations = self.equations(bond, other, model)
        quoted = {i: curve.record() for i, curve in equations.quotes.curves().items()}
        # The record starts again here, since the equations rest on none of the factors that they read.
        frozen = self.solve_equations(
            equations, bond.record(), other.record(), equations.quotes.rates(shifts, quoted)
        )
        for curve in quoted.values():
            frozen.rest_on(curve)
        return frozen

    def last_quote(self, frozen: FrozenRepoCurve) -> Reals:
        equations = self.equations(frozen.bond, self.read_other(frozen.bond), frozen.model)
        quotes, shifts = equations.quotes, np.zeros(len(self.quotes))
        shifts[quotes.positions[quotes.ends == frozen.nodes[-1]]] = 1.0
        return np.where(self._is_turn, 0.0, shifts)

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
