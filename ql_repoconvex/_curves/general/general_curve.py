"""The general collateral curve."""

import math
from collections.abc import Iterable

from ..._errors import RepoError
from ..._inputs import Curve, Number, Range, live_sources, require_type
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.hull_white import HullWhiteBasisModel
from ..._quotes.quote_set import QuoteSet, named_quotes
from ..._quotes.repo_quote import RepoQuote
from ..._trades.conventions import is_tenor
from ..quoted_inputs import Bootstrap
from ..repo_curve import MarketRepoCurve
from .equations import GeneralPlan

_LIFE = Range("give the collateral's remaining life in years, zero or more", low=0.0)
_WEIGHT = Range("give a weight in [0, 1], or None for the default", low=0.0, high=1.0)


class GeneralCollateralCurve(MarketRepoCurve):
    """The repo curve of general collateral quotes, at whose rate every bond that is not special finances.

    The model explains the convexity of collateral with `basket_life` years to run. The rest of the quoted
    spread is common to all bonds. Up to 400 days, the curve's own forward rate is flat between the quotes'
    end dates; later, its spread over `bond_curve` has the model's shape.

    quotes: general collateral quotes, spot or forward, in any order. Those that share an end date are
        fitted by least squares. One that has begun stands for its remaining days, and one that has ended
        is passed over.
    turns: quotes with dates, such as a year end. Each lifts the forward rate on its own days alone.
    tail_weight: how much of the paper's extrapolation to keep past the last quote, from 0 to 1. By default
        it is E**4 / (E**4 + 16), where E is that quote's end in years.
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        quotes: Iterable[RepoQuote],
        *,
        turns: Iterable[RepoQuote] = (),
        basket_life: Number = 5.0,
        tail_weight: Number | None = None,
    ) -> None:
        super().__init__(bond_curve, model, _Bootstrap(quotes, turns, basket_life, tail_weight))


class _Bootstrap(Bootstrap):
    def __init__(
        self, quotes: Iterable[RepoQuote], turns: Iterable[RepoQuote], life: Number, weight: Number | None
    ) -> None:
        require_type("turns", turns, Iterable, "a list of RepoQuote")
        terms = named_quotes("quotes", quotes)
        dated = named_quotes("turns", given) if (given := list(turns)) else {}
        super().__init__(terms | dated)
        for name, quote in self._quotes.items():
            if quote.collateral is not None:
                raise RepoError(
                    f"{name} is on a named bond, which may be special: leave it out of this "
                    "curve, and turn it into that bond's liquidity with implied_liquidity(quote, curve)"
                )
        for name, turn in dated.items():
            if turn.start is None or is_tenor(turn.start):
                raise RepoError(
                    f"{name} would move with the evaluation date: give a turn its start as a date"
                )
        self._count, self._weight = len(terms), weight
        self._life = None if isinstance(life, float) and life == math.inf else life
        for name, allowed, source in (("basket_life", _LIFE, self._life), ("tail_weight", _WEIGHT, weight)):
            if source is not None:
                allowed.check(name, source)
        self.inputs = live_sources([life, weight])

    def settings(self) -> tuple[float, float | None]:
        life = math.inf if self._life is None else _LIFE.read("basket_life", self._life)
        return life, None if self._weight is None else _WEIGHT.read("tail_weight", self._weight)

    def make_plan(self, bond: DatedCurve, discount: DatedCurve, model: Parameters) -> GeneralPlan:
        quotes = QuoteSet(self._quotes, bond, discount, rolling=True)
        return GeneralPlan(bond, model, quotes, int((quotes.positions < self._count).sum()), *self.settings())
