"""The paper's extrapolation of an observed repo curve."""

from functools import partial

from ..._arrays import Reals
from ..._dates import DateLike, iso, serial
from ..._errors import Once, refuse_one
from ..._inputs import Curve, curve_handle
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.hull_white import HullWhiteBasisModel
from ..._trades.conventions import Tenor
from ..frozen import FrozenRepoCurve
from ..market_curve import MarketRepoCurve
from ..repo_inputs import RepoInputs
from .frozen_extrapolated import FrozenExtrapolatedCurve
from .window import SpreadWindow, stray_spread


class ExtrapolatedRepoCurve(MarketRepoCurve):
    """A repo curve of your own, with the paper's forward extrapolation past its last observed date.

    It equals `observed_curve` up to `last_observed` (E), which defaults to that curve's last date. After E,
    its forward rate is the bond curve's plus the spread of equation 39:

        spread(t) = spread(E) * exp(-theta (t - E)) * B_kappa(t) / B_kappa(E)

    The two curves are matched by date. So their reference dates may differ by a settlement lag, and their day
    counters may differ if both count actual days.

    spread_window: the period before E over which the spread is measured, as a tenor that is counted back from
        E or as the date on which the period opens. Give it if either curve is bootstrapped, and open it on
        the observed curve's last node but one. With None, spread(E) is the instantaneous spread, which then
        belongs to the interpolation, and there is a warning if it is out of line. "0D" reads that same
        spread, and says that you mean it.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
    >>> bond_curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
    >>> dates = [today, today + 182, today + 365]
    >>> observed = ql.DiscountCurve(dates, [1.0, 0.98022, 0.9607], ql.Actual365Fixed())
    >>> curve = rc.ExtrapolatedRepoCurve(bond_curve, model, observed, spread_window=dates[-2])
    >>> print(f"{curve.zeroRate(30.0, ql.Continuous).rate():.4%}")
    4.0695%
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        observed_curve: Curve,
        last_observed: DateLike | None = None,
        *,
        spread_window: Tenor | DateLike | None = None,
    ) -> None:
        super().__init__(ExtrapolatedInputs(bond_curve, model, observed_curve, last_observed, spread_window))


class ExtrapolatedInputs(RepoInputs):
    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        observed: Curve,
        last: DateLike | None,
        window: Tenor | DateLike | None,
    ) -> None:
        super().__init__(bond_curve, model)
        self._observed = curve_handle("observed_curve", observed)
        self._last = None if last is None else serial("last_observed", last)
        self._window = None if window is None else SpreadWindow(window)
        self._stray_spread = Once()
        self.sources = [self._observed]
        self.description = f"observed to {'its last date' if self._last is None else iso(self._last)}"
        if self._window is not None:
            self.description += f", spread_window={self._window}"

    def solve_on(self, bond: DatedCurve, model: Parameters, shifts: Reals) -> FrozenRepoCurve:
        """Solve the curve. It has no quotes, so a shift moves the whole of the observed curve."""
        observed = DatedCurve("observed_curve", self._observed, bond.even).record()
        bond.require_comparable(observed)
        last = observed.last if self._last is None else self._last
        bond.require_ahead("last_observed", last)
        for curve in (observed, bond):
            curve.require_range(refuse_one, "last_observed", last)
        curves_open = max(bond.reference, observed.reference)
        opens = None if self._window is None else self._window.opens(curves_open, last)
        return FrozenExtrapolatedCurve(bond, model, observed, opens, last, float(shifts))

    def warn_of_doubts(self, frozen: FrozenRepoCurve) -> None:
        """If the spread is out of line, that is the cause of any magnified tail, and the only warning."""
        if self._window is None and (stray := stray_spread(frozen)) is not None:
            self._stray_spread.warn(partial(stray.warning, frozen.nodes[-1]))
        else:
            super().warn_of_doubts(frozen)
