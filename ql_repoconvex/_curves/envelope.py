"""The shape of the cheapest-to-deliver curve."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Array, Values, largest
from .._errors import refuse_one
from .bridge.audit import Reading
from .dated import DatedCurve

_TIE = 1e-14  # daily log growths this close differ by rounding alone
_DERIVATIVE_STEP = 1.1e-4  # years: how far past a date QuantLib looks for a forward rate


class Envelope:
    """The inputs' highest daily growth, summed as far as anyone has asked.

    `asked` outlives it, and notes how far that was, so that the next one reads its inputs in one go.
    """

    def __init__(self, inputs: list[DatedCurve], asked: dict[str, int]) -> None:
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
        self._gains = np.zeros(0)
        """The log growth over the first input's, by day from its `today`."""

    def exponent(self, t: float) -> float:
        return self._wrapped.by_date(self._exponent_on, t)

    def discount(self, dates: Values) -> Values:
        first = self._inputs[0]
        return first.discount(dates) * np.exp(-self._gains_to(largest(dates))[dates - first.today])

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
        first = self._inputs[0]
        exponent = float(self._gains_to(date)[date - first.today])
        if first is not self._wrapped:
            exponent += self._wrapped.log_discount(date, fraction) - first.log_discount(date, fraction)
        if fraction:
            growths = [
                curve.log_discount(date) - curve.log_discount(date, fraction) for curve in self._inputs
            ]
            exponent += max(growths) - growths[0]
        return exponent

    def _gains_to(self, date: int) -> Array:
        first = self._inputs[0]
        if date > self._asked.get("date", 0):
            self._asked["date"] = date
        if date - first.today >= self._gains.size:
            ahead = self._expected if date <= self._expected else date + (date - first.today) // 4 + 100
            last = max(date, first.reference, min(ahead, *(curve.limit() for curve in self._inputs)))
            growths = self._growths(first.today, last)
            gains = np.concatenate([[0.0], np.cumsum(growths.max(axis=0) - growths[0])])
            self._gains = gains - gains[first.reference - first.today]
        return self._gains

    def _growths(self, start: int, end: int) -> Array:
        """Each input's log growth on each day."""
        dates = np.arange(start, end + 1)
        factors = np.array([curve.discount(dates) for curve in self._inputs])
        return np.log(factors[:, :-1] / factors[:, 1:])
