"""The cheapest-to-deliver curve's formula: each day's highest growth, and any option on it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Reals, Serials, Time, largest
from ..._market.dated_curve import DatedCurve
from ..._model.switch.premium import horizon, premiums
from ..._model.switch.spreads import Spreads
from ..frozen import FrozenCurve

_STAGES = (400, 1_900, 3_800, 11_200)  # days: just over 1, 5, 10 and 30 years
_MARGIN_DAYS, _SAMPLED_DAYS = 32, 1826
_TIE = 1e-14  # daily log growths this close differ by rounding alone


class _Gains(NamedTuple):
    """Log growths from the reference date, for each day from the first input's `today`."""

    total: Floats
    """This curve's, over the first input's."""
    option: Floats
    """The option's part of that."""
    first: Floats
    """The first input's, over the wrapped curve's."""


class FrozenCheapestCurve(FrozenCurve):
    """Its daily gains are summed as far as anyone has asked."""

    def __init__(self, inputs: list[DatedCurve], spreads: Spreads | None) -> None:
        first = inputs[0].require_unit_start()
        for curve in inputs[1:]:
            first.require_comparable(curve)
        samples = [sample for curve in inputs for sample in curve.samples(first.reference + _SAMPLED_DAYS)]
        super().__init__(first.unwrapped, [*inputs[1:], *first.limiting], samples)
        self._inputs, self._first = inputs, first
        self._spreads = spreads if spreads is not None and spreads.volatilities.any() else None
        self._gains = _Gains(*np.zeros((3, 0)))

    def exponent(self, t: Time) -> float:
        return self.wrapped.by_date(self._exponent_on, t)

    def discount(self, dates: Serials) -> Reals:
        gains = self._gains_to(largest(dates)).total[dates - self._first.today]
        return self._first.discount(dates) * np.exp(-gains)

    def periods(self, last: int) -> Iterator[tuple[int, int, int]]:
        """The start, end and position of each spell in which one input leads."""
        reference = self.wrapped.reference
        growths = self._growths(reference, last)
        leads = growths > growths.max(axis=0) - _TIE
        day = 0
        while day < last - reference:
            leader = int(leads[:, day].argmax())
            length = int(np.append(leads[leader, day:], False).argmin())
            yield reference + day, reference + day + length, leader
            day += length

    def _exponent_on(self, date: int, fraction: float) -> float:
        gains, day = self._gains_to(date), date - self._first.today
        if not fraction:
            return gains.total.item(day) + gains.first.item(day)
        first_gain = self.wrapped.log_discount(date, fraction) - self._first.log_discount(date, fraction)
        return float(gains.total.item(day) + first_gain + self._gain_within_day(date, fraction))

    def _gain_within_day(self, date: int, fraction: float) -> float:
        growths = [
            float(curve.log_discount(date) - curve.log_discount(date, fraction)) for curve in self._inputs
        ]
        gain, today = max(growths) - growths[0], self._first.today
        if self._spreads is not None:
            option = self._gains_to(after := self._first.next_date(date)).option
            gain += fraction * (option.item(after - today) - option.item(date - today))
        return gain

    def _gains_to(self, date: int) -> _Gains:
        first = self._first
        if date - first.today >= self._gains.total.size:  # each extension starts afresh, so make few
            days, limit = date - first.reference, min(curve.limit() for curve in self._inputs)
            stages = _STAGES if self._spreads is None else _STAGES[-1:]
            ahead = first.reference + next((stage for stage in stages if days <= stage), days + days // 4)
            self._gains = self._sum_gains(max(date, first.reference + 1, min(ahead, limit)), limit)
        return self._gains

    def _sum_gains(self, last: int, limit: int) -> _Gains:
        first, dates = self._first, np.arange(self._first.today, last + 1)
        growths = self._growths(first.today, last)
        option = np.append(0.0, np.cumsum(self._premiums(last, limit)))
        total = np.append(0.0, np.cumsum((growths - growths[0]).max(axis=0))) + option
        over_wrapped = np.log(self.wrapped.discount(dates) / first.discount(dates))
        origin = first.reference - first.today
        return _Gains._make(gain - gain[origin] for gain in (total, option, over_wrapped))

    def _premiums(self, last: int, limit: int) -> Floats:
        """What the option adds on each day up to `last`. It looks a little ahead, but not past `limit`."""
        first, days = self._first, last - self._first.today
        if self._spreads is None:
            return np.zeros(days)
        end = max(last, min(first.locate(Time(horizon(first.time(last))))[0] + _MARGIN_DAYS, limit))
        growths, times = self._growths(first.today, end), first.model_time(np.arange(first.today, end + 1))
        return premiums(self._spreads, np.asarray(times), growths[1:] - growths[0], days, limit - first.today)

    def _growths(self, start: int, end: int) -> Floats:
        """Each input's log growth on each day."""
        dates = np.arange(start, end + 1)
        factors = np.array([curve.discount(dates) for curve in self._inputs])
        return np.log(factors[:, :-1] / factors[:, 1:])
