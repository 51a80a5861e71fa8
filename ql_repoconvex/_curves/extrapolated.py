"""The paper's extrapolation of an observed repo curve."""

from .._arrays import Reals, Serials, Time
from .._dates import DateLike, iso, serial
from .._errors import refuse_one
from .._inputs import Curve, curve_handle
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .._model.tail import Tail
from .frozen import FrozenRepoCurve
from .market_curve import MarketRepoCurve
from .repo_inputs import RepoInputs

# A third-order backward difference. It stays inside the last day, where neither curve can have a node.
_STEP_IN_DAYS = 0.3
_STENCIL = (11.0 / 6.0, -3.0, 1.5, -1.0 / 3.0)


class ExtrapolatedRepoCurve(MarketRepoCurve):
    """A repo curve of your own, with the paper's forward extrapolation past its last observed date.

    It equals `observed_curve` up to `last_observed` (E), which defaults to that curve's last date. After E,
    its forward rate is the bond curve's plus the spread of equation 39:

        spread(t) = spread(E) * exp(-theta (t - E)) * B_kappa(t) / B_kappa(E)

    The two curves are matched by date. So their reference dates may differ by a settlement lag, and their day
    counters may differ if both count actual days.
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        observed_curve: Curve,
        last_observed: DateLike | None = None,
    ) -> None:
        super().__init__(ExtrapolatedInputs(bond_curve, model, observed_curve, last_observed))


class ExtrapolatedInputs(RepoInputs):
    def __init__(
        self, bond_curve: Curve, model: HullWhiteBasisModel, observed: Curve, last: DateLike | None
    ) -> None:
        super().__init__(bond_curve, model)
        self._observed = curve_handle("observed_curve", observed)
        self._last = None if last is None else serial("last_observed", last)
        self.sources = [self._observed]
        self.description = f"observed to {'its last date' if self._last is None else iso(self._last)}"

    def solve_on(self, bond: DatedCurve, model: Parameters, shifts: Reals) -> FrozenRepoCurve:
        """Solve the curve. It has no quotes, so a shift moves the whole of the observed curve."""
        observed = DatedCurve("observed_curve", self._observed, bond.even).record()
        bond.require_comparable(observed)
        last = observed.last if self._last is None else self._last
        bond.require_ahead("last_observed", last)
        for curve in (observed, bond):
            curve.require_range(refuse_one, "last_observed", last)
        return FrozenExtrapolatedCurve(bond, model, observed, last, float(shifts))


class FrozenExtrapolatedCurve(FrozenRepoCurve):
    def __init__(
        self, bond: DatedCurve, model: Parameters, observed: DatedCurve, last: int, shift: float
    ) -> None:
        self.bond, self._observed, self._shift = bond, observed, shift
        self._origin = observed.log_discount(bond.reference)
        end = bond.time(last)
        scale = self._spread_from_the_left(last) / model.spread_shape(end, end)
        super().__init__(bond, Tail(model, end, bond.by_date(self.head, end), float(scale)), last, [last])
        self.rest_on(observed)

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        """A = log(P / observed), with both at 1 on P's reference date."""
        bond = self.bond
        gap = bond.log_discount(dates, fraction) - self._observed.log_discount(dates, fraction, bond)
        return gap + self._origin + self._shift * bond.time_at(dates, fraction)

    def _spread_from_the_left(self, last: int) -> float:
        bond, end = self.bond, self.bond.time(last)
        eve = next(date for date in range(last, bond.reference - 1, -1) if bond.time(date) < end)
        step = _STEP_IN_DAYS * (end - bond.time(eve))
        return sum(w * bond.by_date(self.head, Time(end - i * step)) for i, w in enumerate(_STENCIL)) / step
