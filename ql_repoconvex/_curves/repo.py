"""The repo curve that the model implies, and what the market's repo curves share with it."""

from .._inputs import Curve, curve_handle, live_quotes
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel, require_model, require_reversion
from .base import LiveCurve
from .dated import DatedCurve
from .shape import RepoShape, Tail, TailDiagnostics


class BondAndModel:
    """The two live inputs of every repo curve."""

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel) -> None:
        require_model(model)
        self.handle = curve_handle("bond_curve", bond_curve)
        self.quotes = live_quotes(model._sources.values())
        self._model = model

    def read(self) -> tuple[DatedCurve, Parameters]:
        parameters = require_reversion(self._model._parameters())
        return DatedCurve("bond_curve", self.handle), parameters


class RepoCurve(LiveCurve):
    """The repo curve that the model implies for very long collateral: P(t) exp(-c G(t) / theta).

    P is `bond_curve`, whose reference date, day counter and range this curve takes. It copies that curve's
    extrapolation flag when it is made and at every update, as QuantLib's own wrappers do.
    """

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel) -> None:
        inputs = BondAndModel(bond_curve, model)
        super().__init__(inputs.handle, lambda: model_shape(*inputs.read()), inputs.quotes)


def model_shape(bond: DatedCurve, model: Parameters) -> RepoShape:
    return RepoShape(bond, Tail(model, start=0.0, level=0.0, scale=model.covariance / model.theta))


class MarketRepoCurve(LiveCurve):
    """A repo curve whose level comes from the market and whose tail comes from the model."""

    def diagnostics(self) -> TailDiagnostics:
        """The spread at the last quote, the tail's peak and the correlation that the tail implies."""
        return self._state.shape().diagnostics()
