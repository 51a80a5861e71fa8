"""The repo curve that the model implies."""

from .._inputs import Curve
from .._model.hull_white import HullWhiteBasisModel
from .frozen import FrozenRepoCurve
from .live_curve import LiveCurve
from .repo_inputs import RepoInputs


class RepoCurve(LiveCurve[FrozenRepoCurve]):
    """The convexity-adjusted repo curve on a bond curve, by the paper's equation 37: P(t) exp(-c G(t) /
    theta).

    It is the model's own curve for collateral that never matures, and uses no repo quotes.
    `HullWhiteBasisModel` defines c and G. P is `bond_curve`, whose reference date, day counter and range this
    curve takes. Like QuantLib's own wrappers, it copies that curve's extrapolation setting when it is made
    and at every update. Theta must be above zero, and there is a warning if it is under 0.01.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
    >>> bond_curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
    >>> curve = rc.RepoCurve(bond_curve, model)
    >>> print(f"{curve.zeroRate(30.0, ql.Continuous).rate():.4%}")
    4.0680%
    """

    def __init__(self, bond_curve: Curve, model: HullWhiteBasisModel) -> None:
        super().__init__(RepoInputs(bond_curve, model))
