"""The repo curve that the model implies, and what the market's repo curves share with it."""

import QuantLib as ql

from .._bridge import Watch
from .._dates import result_date
from .._inputs import Curve
from .._model.hull_white import HullWhiteBasisModel
from .diagnostics import TailDiagnostics, diagnose
from .frozen import RepoShape
from .live_curve import LiveCurve
from .repo_inputs import Fit, Recipe


class FittedCurve(LiveCurve[RepoShape]):
    """A repo curve of any kind."""

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel, fit: Fit) -> None:
        self._recipe = recipe = Recipe(bond_curve, model, fit)
        self._summary = f"{fit.summary}, {model!r}"
        super().__init__(
            recipe.handle, recipe, [Watch(recipe.inputs, [fit.kept]), Watch(fit.rates)], [fit.plans]
        )


class RepoCurve(FittedCurve):
    """The repo curve that the model implies for very long collateral: P(t) exp(-c G(t) / theta).

    P is `bond_curve`, whose reference date, day counter and range this curve takes. It copies that curve's
    extrapolation flag when it is made and at every update, as QuantLib's own wrappers do.
    """

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel) -> None:
        super().__init__(bond_curve, model, Fit())


class MarketRepoCurve(FittedCurve):
    """A repo curve whose level comes from the market and whose tail comes from the model."""

    def diagnostics(self) -> TailDiagnostics:
        """The tail's size and weight, its sensitivity to the last quote, and each quote's miss."""
        shape, fit = self._state.shape(), self._recipe.fit
        bumped = fit.solve(shape.bond, shape.model, 1e-4 * fit.last_quote(shape)).shape
        return diagnose(shape, bumped, fit.misses_bp(shape))

    def nodes(self) -> tuple[tuple[ql.Date, float], ...]:
        """The reference date and each later quote's end date, with their discount factors."""
        shape = self._state.shape()
        reference = shape.bond.reference
        dates = [result_date(date) for date in (reference, *(d for d in shape.nodes if d > reference))]
        return tuple((date, self.discount(date)) for date in dates)
