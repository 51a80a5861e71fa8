"""What the two curves that are made from quotes share."""

from collections import Counter
from collections.abc import Hashable
from typing import Protocol

import numpy as np

from .._arrays import Array, Values
from .._inputs import Curve, curve_handle, live_sources
from .._kernel.checks import read_discount
from .._kernel.fair_rate import Kernel
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._quotes.quote_set import QuoteSet, short_names
from .._quotes.repo_quote import CurveRate, RepoQuote
from .frozen import RepoShape
from .repo_inputs import Fit, Fitted

DOUBTFUL_SPREAD = 0.1


class Plan(Protocol):
    """The part of a bootstrap that needs neither a quoted rate nor a discount factor."""

    quotes: QuoteSet
    last: Array
    """Which of the quotes in use end on the last node."""

    def solve(self, bond: DatedCurve, discount: DatedCurve, rates: Array) -> Fitted: ...


class Bootstrap(Fit):
    """Keeps its plan through ticks of the quotes and of the bond curve."""

    def __init__(self, quotes: dict[str, RepoQuote], discount_curve: Curve | None = None) -> None:
        super().__init__()
        self._quotes = quotes
        self._discount = None if discount_curve is None else curve_handle("discount_curve", discount_curve)
        self.names = short_names(
            f"turn {quote}" if name.startswith("turns") else str(quote) for name, quote in quotes.items()
        )
        kinds = Counter(name.partition("s[")[0] for name in quotes)
        self.summary = ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.items())
        self._curves = [quote.rate.handle for quote in quotes.values() if isinstance(quote.rate, CurveRate)]
        self.rates = live_sources(quote.rate for quote in quotes.values())
        self.inputs = [] if self._discount is None else [self._discount]

    def settings(self) -> Hashable:
        """The current values of any other inputs on which the plan depends."""
        return None

    def make_plan(self, bond: DatedCurve, discount: DatedCurve, model: Parameters) -> Plan:
        raise NotImplementedError

    def solve(self, bond: DatedCurve, model: Parameters, shifts: Values) -> Fitted:
        plan, discount = self._prepared(bond, model)
        fitted = plan.solve(bond, discount, plan.quotes.rates(shifts))
        if discount is bond and not self._curves:
            return fitted
        shape, others = fitted.shape, [DatedCurve("ois_curve", handle) for handle in self._curves]
        if discount is not bond and plan.quotes.legs.has_flows().any():
            others.append(discount)
        for curve in others:
            shape.readings = [*shape.readings, *curve.readings(shape.nodes[-1])]
        return fitted

    def last_quote(self, shape: RepoShape) -> Values:
        plan, shifts = self._prepared(shape.bond, shape.model)[0], np.zeros(len(self.names))
        shifts[plan.quotes.positions[plan.last]] = 1.0
        return shifts

    def misses_bp(self, shape: RepoShape) -> dict[str, float]:
        plan, discount = self._prepared(shape.bond, shape.model)
        quotes = plan.quotes
        kernel = Kernel(shape.bond, shape.model, quotes.legs, shape.basket_life)
        misses = quotes.as_quoted(kernel.rates(shape, discount.discount).fair) - quotes.rates()
        return dict(
            zip((self.names[i] for i in quotes.positions.tolist()), (misses * 1e4).tolist(), strict=True)
        )

    def _prepared(self, bond: DatedCurve, model: Parameters) -> tuple[Plan, DatedCurve]:
        kept = self.kept.get("plan")
        if kept is None or kept[0] is not bond or kept[1] is not model:
            discount = read_discount(bond, self._discount)
            key = bond.axis(), discount is bond or discount.axis(), model, self.settings()
            if (plan := self.plans.get(key)) is None or plan.quotes.meets_a_holiday():
                plan = self.make_plan(bond, discount, model)
                self.plans.clear()
                self.plans[key] = plan
            kept = self.kept["plan"] = bond, model, plan, discount
        return kept[2:]
