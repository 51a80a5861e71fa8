"""The general collateral curve."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import QuantLib as ql

from ..._arrays import Floats
from ..._dates import NEVER, iso
from ..._display import shown
from ..._errors import Once, RepoError
from ..._inputs import (
    SPREAD,
    Curve,
    Number,
    Range,
    curve_handle,
    linked_curve,
    live_sources,
)
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.hull_white import HullWhiteBasisModel
from ..._quotes.quote_set import QuoteSet, named_quotes, require_general
from ..._quotes.repo_quote import RepoQuote
from ..._trades.ladder import Ladder
from ..frozen import FrozenRepoCurve
from ..market_curve import MarketRepoCurve
from ..quoted_inputs import QuotedInputs
from ..repo_inputs import FIX_THETA
from ..turns import named_turns
from .equations import GeneralEquations

_LIFE = Range("give the collateral's remaining life in years, zero or more", low=0.0)
_WEIGHT = Range("give a weight in [0, 1], or None for the default", low=0.0, high=1.0)


class GeneralCollateralCurve(MarketRepoCurve):
    """A desk's repo curve from general collateral quotes. Any bond that is not special finances near its
    rates.

    This curve is our extension of the paper. The model explains only the convexity of collateral that has
    `basket_life` years to run, and the rest of the spread over `bond_curve` is a basis that is common to all
    bonds. So equations 35, 39 and 41 do not hold on it, and theta may be zero: see docs/model.md.

    With `ois_curve`, it is that curve plus a spread that is flat between the quotes' end dates, and is
    `tail_spread` beyond them. Use this form to discount anything that outlasts the quotes.

    Without `ois_curve`, the curve's own forward rate is flat between end dates for the first 400 days. After
    that, and past the last quote, it is `bond_curve` plus a spread in the model's shape.

    quotes: general collateral quotes, spot or forward, in any order. Those that share an end date are fitted
        by least squares. One that has begun stands for its remaining days, and one that has ended is ignored.
    turns: quotes on fixed dates, such as a year end. Each lifts the forward rate on its own days alone.
    tail_weight: how much of the spread to carry past the last quote, from 0 to 1. By default it is 1 over
        `ois_curve`, and otherwise E**4 / (E**4 + 16), where E is that quote's end in years.
    ois_curve: the overnight curve, or a handle to it. It is matched by date, and this curve ends if that one
        does. Values are as of `bond_curve`'s reference date, so there is a warning if the two dates differ.
    tail_spread: the forward spread over `ois_curve` past the last quote, as a number or a live quote. It is
        continuously compounded on a year of 365 days. If you leave it out, the average spread to the last
        quote holds for all later dates, and that one quote carries all the long risk. It may also be a
        ladder, such as {"5Y": 0.0003, "30Y": 0.0008}, which gives the spread up to each date or each tenor
        from the evaluation date. The last of those spreads holds for good.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
    >>> bond_curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
    >>> ois = ql.FlatForward(today, 0.037, ql.Actual365Fixed())
    >>> quotes = [rc.RepoQuote.from_curve(ois, term="1Y", spread=0.0005)]
    >>> curve = rc.GeneralCollateralCurve(bond_curve, model, quotes, ois_curve=ois, tail_spread=0.0005)
    >>> print(f"{curve.zeroRate(30.0, ql.Continuous).rate():.4%}")
    3.7500%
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
        ois_curve: Curve | None = None,
        tail_spread: Number | Mapping[Any, Number] | None = None,
    ) -> None:
        super().__init__(
            GeneralInputs(bond_curve, model, quotes, turns, basket_life, tail_weight, ois_curve, tail_spread)
        )


class GeneralInputs(QuotedInputs[GeneralEquations]):
    slow_remedy = f"give a basket_life that real bonds have, such as 5 years, or {FIX_THETA}"

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        quotes: Iterable[RepoQuote],
        turns: Iterable[RepoQuote],
        basket_life: Number,
        tail_weight: Number | None,
        ois_curve: Curve | None,
        tail_spread: Number | Mapping[Any, Number] | None,
    ) -> None:
        terms = named_quotes("quotes", quotes)
        ois = None if ois_curve is None else curve_handle("ois_curve", ois_curve)
        super().__init__(bond_curve, model, terms, named_turns(turns), ois)
        if ois is not None:
            self.description += ", over an OIS curve"
            self.tail_follows_bonds = False
        require_general(terms)
        is_endless = isinstance(basket_life, float) and basket_life == math.inf
        self._life, self._weight = None if is_endless else basket_life, tail_weight
        if self._life is not None:
            _LIFE.check("basket_life", self._life)
        if self._weight is not None:
            _WEIGHT.check("tail_weight", self._weight)
        self._tail_spread, self._unlike_dates = tail_spread, Once()
        self._marks: dict[str, Number] = {}
        if tail_spread is not None:
            _require_room_for_marks(tail_weight, ois_curve)
            if isinstance(tail_spread, Mapping):
                self._tail_spread = ladder = Ladder("tail_spread", tail_spread, SPREAD, takes_tenors=True)
                self._marks = ladder._named
            else:
                SPREAD.check("tail_spread", tail_spread)
                self._marks = {"tail_spread": tail_spread}
            self._weight = 0.0  # nothing is carried on from the last quote
            self.mark_names = list(self._marks)
        self.sources = [*self.sources, *live_sources([basket_life, tail_weight, *self._marks.values()])]

    def summary(self) -> str:
        tail = "" if self._tail_spread is None else f", tail_spread={shown(self._tail_spread)}"
        return f"{self.description}{tail}, {self._model!r}"

    def ends_with(self) -> list[ql.YieldTermStructure]:
        return [] if self.other is None else [linked_curve("ois_curve", self.other)]

    def read_other(self, bond: DatedCurve) -> DatedCurve:
        if self.other is None:
            return bond
        bond.require_comparable(ois := DatedCurve("ois_curve", self.other, bond.even))
        if ois.reference != bond.reference:
            self._unlike_dates.warn(partial(_unlike_dates, ois.reference, bond.reference))
        return ois

    def basket_life(self) -> float:
        return math.inf if self._life is None else _LIFE.read("basket_life", self._life)

    def settings(self) -> tuple[float, float | None]:
        return self.basket_life(), None if self._weight is None else _WEIGHT.read("tail_weight", self._weight)

    def make_equations(self, bond: DatedCurve, other: DatedCurve, model: Parameters) -> GeneralEquations:
        quotes = QuoteSet(self.quotes, bond, other, self.turn_count, rolling=True)
        ladder = self._tail_spread
        mark_ends = ladder._ends(bond.evaluation_date) if isinstance(ladder, Ladder) else [NEVER]
        return GeneralEquations(bond, model, quotes, self.other is not None, mark_ends, *self.settings())

    def solve_equations(
        self, equations: GeneralEquations, bond: DatedCurve, other: DatedCurve, rates: Floats
    ) -> FrozenRepoCurve:
        marks = []
        for name, mark in self._marks.items():
            marks.append(SPREAD.checked.read(name, mark) + self.bumps.get(name, 0.0))
        return equations.solve(bond, other, rates, marks or [0.0])


def _unlike_dates(ois_reference: int, bond_reference: int) -> str:
    return (
        f"ois_curve has reference date {iso(ois_reference)} but bond_curve has {iso(bond_reference)}. Values "
        "are as of the bond curve's, so they differ from those on ois_curve by the interest and any payment "
        "in between: build both curves from the evaluation date, with 0 settlement days on one calendar. "
        "Their rate helpers keep their own lags"
    )


def _require_room_for_marks(tail_weight: Number | None, ois_curve: Curve | None) -> None:
    if ois_curve is None:
        raise RepoError("tail_spread is given without ois_curve: give the curve that it is a spread over")
    if tail_weight is not None:
        raise RepoError("tail_spread and tail_weight are both given: give one, since each sets the tail")
