"""The paper's extrapolation of an observed repo curve."""

from functools import partial

from .._dates import DateLike, serial
from .._errors import refuse_one
from .._inputs import Curve, curve_handle
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .dated import DatedCurve
from .repo import BondAndModel, MarketRepoCurve
from .shape import RepoShape, Tail

# A third-order backward difference. It stays inside the last day, where neither curve can have a node.
_STEP_IN_DAYS = 0.3
_STENCIL = (11.0 / 6.0, -3.0, 1.5, -1.0 / 3.0)


class ExtrapolatedRepoCurve(MarketRepoCurve):
    """`observed_curve` up to `last_observed` (E), then the bond curve plus the model's forward spread:

        spread(t) = spread(E) * exp(-theta (t - E)) * B_kappa(t) / B_kappa(E)

    `last_observed` defaults to the observed curve's last date. The two curves must share a reference date.
    They are matched by date, so their day counters may differ if both count actual days.
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        observed_curve: Curve,
        last_observed: DateLike | None = None,
    ) -> None:
        inputs = BondAndModel(bond_curve, model)
        observed = curve_handle("observed_curve", observed_curve)
        last = None if last_observed is None else serial("last_observed", last_observed)
        super().__init__(
            inputs.handle,
            lambda: _extrapolate(*inputs.read(), DatedCurve("observed_curve", observed), last),
            [*inputs.quotes, observed],
        )


def _extrapolate(bond: DatedCurve, model: Parameters, observed: DatedCurve, cut: int | None) -> RepoShape:
    bond.require_comparable(observed)
    last = observed.last if cut is None else cut
    bond.require_ahead("last_observed", last)
    for curve in (observed, bond):
        curve.require_range(refuse_one, "last_observed", last)

    def gap(date: int, fraction: float) -> float:
        return bond.log_discount(date, fraction) - observed.log_discount(date, fraction)

    head, end = partial(bond.by_date, gap), bond.time[last]
    eve = next(date for date in range(last, bond.reference - 1, -1) if bond.time[date] < end)
    step = _STEP_IN_DAYS * (end - bond.time[eve])
    slope = sum(weight * head(end - i * step) for i, weight in enumerate(_STENCIL)) / step
    return RepoShape(bond, Tail(model, end, head(end), slope / model.spread_shape(end, end)), head, last)
