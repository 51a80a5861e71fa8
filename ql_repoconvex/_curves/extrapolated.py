"""The paper's extrapolation of an observed repo curve."""

from functools import partial

from .._arrays import Values
from .._dates import DateLike, iso, serial
from .._errors import refuse_one
from .._inputs import Curve, curve_handle
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .frozen import Head, RepoShape, Tail
from .repo_curve import MarketRepoCurve
from .repo_inputs import Fit, Fitted

# A third-order backward difference. It stays inside the last day, where neither curve can have a node.
_STEP_IN_DAYS = 0.3
_STENCIL = (11.0 / 6.0, -3.0, 1.5, -1.0 / 3.0)


class ExtrapolatedRepoCurve(MarketRepoCurve):
    """`observed_curve` up to `last_observed` (E), then the bond curve plus the model's forward spread:

        spread(t) = spread(E) * exp(-theta (t - E)) * B_kappa(t) / B_kappa(E)

    `last_observed` defaults to the observed curve's last date. The two curves are matched by date, so
    their reference dates may differ by a lag, and their day counters if both count actual days.
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        observed_curve: Curve,
        last_observed: DateLike | None = None,
    ) -> None:
        super().__init__(bond_curve, model, _Extrapolation(observed_curve, last_observed))


class _Extrapolation(Fit):
    """It has no quotes, so a shift moves the whole observed curve."""

    def __init__(self, observed_curve: Curve, last_observed: DateLike | None) -> None:
        super().__init__()
        self._observed = curve_handle("observed_curve", observed_curve)
        self._last = None if last_observed is None else serial("last_observed", last_observed)
        self.inputs = [self._observed]
        self.summary = f"observed to {'its last date' if self._last is None else iso(self._last)}"

    def solve(self, bond: DatedCurve, model: Parameters, shifts: Values) -> Fitted:
        observed = DatedCurve("observed_curve", self._observed, bond.even)
        bond.require_comparable(observed)
        last = observed.last if self._last is None else self._last
        bond.require_ahead("last_observed", last)
        for curve in (observed, bond):
            curve.require_range(refuse_one, "last_observed", last)
        origin = observed.log_discount(bond.reference)

        def gap(date: Values, fraction: float = 0.0) -> Values:
            return bond.log_discount(date, fraction) - observed.log_discount(date, fraction) + origin

        at, end = partial(bond.by_date, gap), bond.time[last]
        eve = next(date for date in range(last, bond.reference - 1, -1) if bond.time[date] < end)
        step = _STEP_IN_DAYS * (end - bond.time[eve])
        slope = sum(weight * at(end - i * step) for i, weight in enumerate(_STENCIL)) / step + shifts
        tail = Tail(model, end, at(end) + shifts * end, slope / model.spread_shape(end, end))
        head = Head(lambda t: at(t) + shifts * t, lambda dates: gap(dates) + shifts * bond.time(dates), last)
        shape = RepoShape(bond, [tail], head, [last])
        shape.readings = [*shape.readings, *observed.readings(last)]
        return Fitted(shape)
