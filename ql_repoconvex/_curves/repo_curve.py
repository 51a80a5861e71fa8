"""The repo curve that the model implies."""

from .._inputs import Curve
from .._model.hull_white import HullWhiteBasisModel
from .frozen import FrozenRepoCurve
from .live_curve import LiveCurve
from .repo_inputs import RepoInputs


class RepoCurve(LiveCurve[FrozenRepoCurve]):
    """The repo curve that the model implies for very long collateral: P(t) exp(-c G(t) / theta).

    P is `bond_curve`, whose reference date, day counter and range this curve takes. It copies that curve's
    extrapolation flag when it is made and at every update, as QuantLib's own wrappers do.
    """

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel) -> None:
        super().__init__(RepoInputs(bond_curve, model))
