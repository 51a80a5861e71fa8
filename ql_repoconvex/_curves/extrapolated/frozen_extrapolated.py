"""The extrapolated curve's formula: the observed curve, and then equation 39."""

from ..._arrays import Reals, Serials, Time
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._model.tail import Tail, scale_per_rise
from ..frozen import FrozenRepoCurve

# A third-order backward difference. It stays inside the last day, where neither curve can have a node.
_STEP_IN_DAYS = 0.3
_WEIGHT_AT_THE_END, _WEIGHTS_BEFORE = 11.0 / 6.0, (-3.0, 1.5, -1.0 / 3.0)


class FrozenExtrapolatedCurve(FrozenRepoCurve):
    """The tail starts on the date `last`, from the spread over the window that `opens` before it.

    With no window, or one that spans no time, it starts from the instantaneous spread.
    """

    def __init__(
        self,
        bond: DatedCurve,
        model: Parameters,
        observed: DatedCurve,
        opens: int | None,
        last: int,
        shift: float,
    ) -> None:
        self.bond, self._observed, self._shift, self.window_opens = bond, observed, shift, opens
        self._origin = observed.log_discount(bond.reference)
        end = bond.time(last)
        at_end, opening = bond.by_date(self.head, end), end if opens is None else bond.time(opens)
        if opening < end:
            scale = (at_end - bond.by_date(self.head, opening)) * scale_per_rise(model, opening, end)
        else:
            scale = self._spread_from_the_left(last, at_end) / float(model.spread_shape(end, end))
        super().__init__(bond, model, Tail(model, end, at_end, scale), last, [last])
        self.term_opens = Time(float(bond.model_time(observed.reference)))
        self.rest_on(observed)

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        """A = log(P / observed), with both at 1 on P's reference date."""
        bond = self.bond
        gap = bond.log_discount(dates, fraction) - self._observed.log_discount(dates, fraction, bond)
        return gap + self._origin + self._shift * bond.time_at(dates, fraction)

    def _spread_from_the_left(self, last: int, at_end: float) -> float:
        bond, end = self.bond, self.bond.time(last)
        eve = next(date for date in range(last, bond.reference - 1, -1) if bond.time(date) < end)
        step = _STEP_IN_DAYS * (end - bond.time(eve))
        before = (w * bond.by_date(self.head, Time(end - i * step)) for i, w in enumerate(_WEIGHTS_BEFORE, 1))
        return sum(before, _WEIGHT_AT_THE_END * at_end) / step
