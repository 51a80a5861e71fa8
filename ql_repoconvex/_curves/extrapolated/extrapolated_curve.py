"""The paper's extrapolation of an observed repo curve."""

from ..._arrays import Reals
from ..._dates import DateLike, iso, serial
from ..._errors import refuse_one
from ..._inputs import Curve, curve_handle
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.hull_white import HullWhiteBasisModel
from ..._trades.conventions import Tenor
from ..frozen import FrozenRepoCurve
from ..market_curve import MarketRepoCurve
from ..repo_inputs import RepoInputs
from ..tail_doubts import StrayWords
from .frozen_extrapolated import FrozenExtrapolatedCurve
from .window import SpreadWindow

_REMEDY = (
    "Between a curve's nodes, the spread comes from the interpolation and not from the market. Give as "
    "spread_window a tenor as long as observed_curve's last interval, or fit a PiecewiseRepoCurve to the "
    "repo quotes. If the spread is still out of line, the quotes hold more than convexity, so use a "
    "GeneralCollateralCurve with ois_curve"
)
_IF_MEANT = ". If you mean the last day's spread, give spread_window='0D'"


class ExtrapolatedRepoCurve(MarketRepoCurve):
    """A repo curve of your own, with the paper's forward extrapolation past its last observed date.

    It equals `observed_curve` up to `last_observed` (E), which defaults to that curve's last date. After E,
    its forward rate is the bond curve's plus the spread of equation 39:

        spread(t) = spread(E) * exp(-theta (t - E)) * B_kappa(t) / B_kappa(E)

    The two curves are matched by date. So their reference dates may differ by a settlement lag, and their day
    counters may differ if both count actual days.

    spread_window: the period before E over which the spread is measured, as a tenor that is counted back from
        E or as the date on which the period opens. If either curve is bootstrapped, give a tenor as long as
        the observed curve's last interval. With None, spread(E) is the instantaneous spread, which then
        belongs to the interpolation. There is a warning if spread(E) is out of line with the whole term,
        unless you give "0D", which reads the instantaneous spread and says that you mean it.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
    >>> bond_curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
    >>> dates = [today, today + 182, today + 365]
    >>> observed = ql.DiscountCurve(dates, [1.0, 0.98022, 0.9607], ql.Actual365Fixed())
    >>> curve = rc.ExtrapolatedRepoCurve(bond_curve, model, observed, spread_window="183D")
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
    last_quote_name = "the whole observed curve"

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
        self.sources = [self._observed]
        self.description = f"observed to {'its last date' if self._last is None else iso(self._last)}"
        if self._window is None:
            self.stray_words = StrayWords("observed_curve", "the last day", _REMEDY + _IF_MEANT)
        else:
            self.description += f", spread_window={self._window}"
            if not self._window.is_zero_tenor():
                self.stray_words = StrayWords("observed_curve", f"spread_window={self._window}", _REMEDY)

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
