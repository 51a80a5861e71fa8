"""The shape of the cheapest-to-deliver curve."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._arrays import Array, Values, largest
from ..._bridge.audit import Reading
from ..._errors import refuse_one
from ..._market.dated_curve import DatedCurve
from ..._model.switch.premium import horizon, premiums
from ..._model.switch.spreads import Spreads

_USUAL_DAYS, _MARGIN_DAYS = 11_200, 32
_TIE = 1e-14  # daily log growths this close differ by rounding alone
_DERIVATIVE_STEP = 1.1e-4  # years: how far past a date QuantLib looks for a forward rate
# The rows of the gains: the curve's log growth over the first input's, the option's part of that, and the
# first input's log growth over the wrapped curve's.
_TOTAL, _OPTION, _FIRST = range(3)


class Envelope:
    """The inputs' highest daily growth, and any option on it, summed as far as anyone has asked.

    `asked` outlives it, and notes how far that was, so that the next one reads its inputs in one go.
    """

    def __init__(self, inputs: list[DatedCurve], spreads: Spreads | None, asked: dict[str, int]) -> None:
        first = inputs[0].require_unit_start()
        for curve in inputs[1:]:
            first.require_comparable(curve)
        self._inputs, self._wrapped = inputs, first.unwrapped
        self.curves: Sequence[DatedCurve] = [self._wrapped, *inputs[1:], *first.beneath]
        self.readings: Sequence[Reading] = [
            reading for curve in inputs for reading in curve.readings(first.reference + 1826)
        ]
        self.reach = first.time[min(curve.end() for curve in inputs)]
        self._asked, self._expected = asked, asked.pop("date", 0)
        self._spreads = spreads if spreads is not None and spreads.volatilities.any() else None
        self._gains = np.zeros((3, 0))
        """With a column for each day from the first input's `today`."""

    def exponent(self, t: float) -> float:
        return self._wrapped.by_date(self._exponent_on, t)

    def discount(self, dates: Values) -> Values:
        first = self._inputs[0]
        return first.discount(dates) * np.exp(-self._gains_to(largest(dates))[_TOTAL, dates - first.today])

    def admit(self, t: float, extrapolate: bool) -> bool:
        """C++ checks the first input's range, and reads past it only when told to extrapolate."""
        date, fraction = self._wrapped.locate(max(t - _DERIVATIVE_STEP, 0.0))
        date += fraction > 0.0
        if all(date <= curve.limit() for curve in self.curves[1:]):
            return True
        if not extrapolate and date <= self._wrapped.limit():
            for curve in self.curves[1:]:
                curve.require_range(refuse_one, "the date", date)
        return False

    def periods(self, last: int) -> Iterator[tuple[int, int, int]]:
        """The start, end and position of each spell in which one input leads."""
        reference = self._wrapped.reference
        growths = self._growths(reference, last)
        leads = growths > growths.max(axis=0) - _TIE
        day = 0
        while day < last - reference:
            leader = int(leads[:, day].argmax())
            length = int(np.append(leads[leader, day:], False).argmin())
            yield reference + day, reference + day + length, leader
            day += length

    def _exponent_on(self, date: int, fraction: float) -> float:
        first, gains = self._inputs[0], self._gains_to(date)
        exponent = gains.item(_TOTAL, date - first.today)
        if not fraction:
            return exponent + gains.item(_FIRST, date - first.today)
        if first is not self._wrapped:
            exponent += self._wrapped.log_discount(date, fraction) - first.log_discount(date, fraction)
        growths = [curve.log_discount(date) - curve.log_discount(date, fraction) for curve in self._inputs]
        exponent += max(growths) - growths[0]
        if self._spreads is not None:
            option = self._gains_to(after := first.next_date(date))[_OPTION]
            exponent += fraction * float(option[after - first.today] - option[date - first.today])
        return exponent

    def _gains_to(self, date: int) -> Array:
        first = self._inputs[0]
        if date > self._asked.get("date", 0):
            self._asked["date"] = date
        if date - first.today >= self._gains.shape[1]:
            limit = min(curve.limit() for curve in self._inputs)
            ahead = self._expected if date <= self._expected else date + (date - first.today) // 4 + 100
            if self._spreads is not None:  # each extension starts afresh, so make few
                ahead = max(ahead, first.reference + _USUAL_DAYS)
            self._gains = self._sum_gains(max(date, first.reference + 1, min(ahead, limit)), limit)
        return self._gains

    def _sum_gains(self, last: int, limit: int) -> Array:
        first, days = self._inputs[0], last - self._inputs[0].today
        if self._spreads is not None:
            last = max(last, min(first.locate(horizon(first.time[last]))[0] + _MARGIN_DAYS, limit))
        growths = self._growths(first.today, last)
        growths -= growths[0]
        gains = np.zeros((3, days + 1))
        if self._spreads is not None:
            times = first.model_time(np.arange(first.today, last + 1))
            np.cumsum(
                premiums(self._spreads, times, growths[1:], days, limit - first.today), out=gains[_OPTION, 1:]
            )
        gains[_TOTAL, 1:] = np.cumsum(growths[:, :days].max(axis=0)) + gains[_OPTION, 1:]
        if first is not self._wrapped:
            dates = first.today + np.arange(days + 1)
            gains[_FIRST] = np.log(self._wrapped.discount(dates) / first.discount(dates))
        return gains - gains[:, first.reference - first.today, None]

    def _growths(self, start: int, end: int) -> Array:
        """Each input's log growth on each day."""
        dates = np.arange(start, end + 1)
        factors = np.array([curve.discount(dates) for curve in self._inputs])
        return np.log(factors[:, :-1] / factors[:, 1:])
