"""The cheapest-to-deliver curve's formula: each day's highest growth, and any option on it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Reals, Serials, Time, exp, largest, maximum, minimum
from ..._bridge.calls import current_call
from ..._market.dated_curve import DatedCurve
from ..._model.switch.premium import horizon, premiums
from ..._model.switch.spreads import Spreads
from ..frozen import FrozenCurve
from .pillar_sample import PillarSample

_STAGES = (400, 1_900, 3_800, 11_200)  # days: just over 1, 5, 10 and 30 years
_MARGIN_DAYS, _SAMPLED_DAYS = 32, 1826
_TIE = 1e-14  # daily log growths this close differ by rounding alone


class _Gains(NamedTuple):
    """Log growths from the reference date to each day, starting at the first input's `today`."""

    total: Floats
    """How far this curve's log growth exceeds the first input's."""
    option: Floats
    """The part of `total` that comes from the option to switch."""
    first: Floats
    """How far the first input's log growth exceeds the wrapped curve's."""
    sample: PillarSample | None
    """A sample of the discount factors behind these.

    It is None unless they were read in a call from Python.
    """


_NO_GAINS = _Gains(np.empty(0), np.empty(0), np.empty(0), None)


class FrozenCheapestCurve(FrozenCurve):
    """The values of a `CheapestToDeliverCurve`.

    Its daily gains are summed only as far as anyone has asked.
    """

    def __init__(self, inputs: list[DatedCurve], spreads: Spreads | None) -> None:
        first = inputs[0].require_unit_start()
        for curve in inputs[1:]:
            first.require_comparable(curve)
        samples = [sample for curve in inputs for sample in curve.samples(first.reference + _SAMPLED_DAYS)]
        super().__init__(first.unwrapped, [*inputs[1:], *first.limiting], samples, inputs)
        self._first = first
        self._spreads = spreads if spreads is not None and spreads.volatilities.any() else None
        self._gains = _NO_GAINS

    def renew(self) -> bool:
        if (sample := self._gains.sample) is None or not sample.holds():
            self._gains = _NO_GAINS
        return all(map(DatedCurve.renew, self.curves))

    def exponent(self, t: Time) -> float:
        return self.wrapped.by_date(self._exponent_on, t)

    def discount(self, dates: Serials) -> Reals:
        gains = self._gains_to(largest(dates)).total[dates - self._first.today]
        return self._first.discount(dates) * np.exp(-gains)

    def periods(self, last: int) -> Iterator[tuple[int, int, int]]:
        """The start, end and position of each spell in which one input leads."""
        reference = self.wrapped.reference
        growths = _growths(self._factors(reference, last))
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
            math.log(self._read(curve, date) / self._read(curve, date, fraction)) for curve in self.curves
        ]
        gain, today = max(growths) - growths[0], self._first.today
        if self._spreads is not None:
            option = self._gains_to(after := self._first.next_date(date)).option
            gain += fraction * (option.item(after - today) - option.item(date - today))
        return gain

    def _gains_to(self, date: int) -> _Gains:
        first = self._first
        if date - first.today >= self._gains.total.size:
            days, limit = date - first.reference, min(curve.limit() for curve in self.curves)
            stages = _STAGES if self._spreads is None else _STAGES[-1:]  # each starts afresh, so make few
            ahead = first.reference + next((stage for stage in stages if days <= stage), days + days // 4)
            last = max(date, first.reference + 1, min(ahead, limit))
            self._gains = self._sum_gains(last, limit)
        return self._gains

    def _sum_gains(self, last: int, limit: int) -> _Gains:
        """Sum the daily gains up to the date `last`.

        The option reads a little further, but never past `limit`.
        """
        first, days, end = self._first, last - self._first.today, last
        if self._spreads is not None:
            end = max(last, min(first.locate(Time(horizon(first.time(last))))[0] + _MARGIN_DAYS, limit))
        factors = self._factors(first.today, end)
        growths = _growths(factors)
        over_first = growths[1:] - growths[0]
        option = np.append(0.0, np.cumsum(self._premiums(over_first, days, limit)))
        total = np.append(0.0, np.cumsum(over_first[:, :days].max(axis=0, initial=0.0))) + option
        over_wrapped = np.log(factors[-1, : days + 1] / factors[0, : days + 1])
        origin = first.reference - first.today
        sample = None if current_call() is None else PillarSample(self.curves, end)
        return _Gains(
            total - total[origin], option - option[origin], over_wrapped - over_wrapped[origin], sample
        )

    def _premiums(self, over_first: Floats, days: int, limit: int) -> Floats:
        """What the option adds on each of the first `days`."""
        today = self._first.today
        if self._spreads is None:
            return np.zeros(days)
        times = self._first.model_time(np.arange(today, today + over_first.shape[1] + 1))
        return premiums(self._spreads, np.asarray(times), over_first, days, limit - today)

    def _factors(self, start: int, end: int) -> Floats:
        """The daily discount factors from `start` to `end`, of each input and then the wrapped curve."""
        dates = np.arange(start, end + 1)
        return np.array([self._read(curve, dates) for curve in (*self.curves, self.wrapped)])

    def _read(self, curve: DatedCurve, dates: Serials, fraction: float = 0.0) -> Reals:
        """Discount factors, matched to the first input's by date where that is sound, and else by time.

        On 30/360 or Business/252, the day on which a step of time falls depends on the reference date. By
        date, two curves could each lead on their own day, and one day's interest would count twice.
        """
        first = self._first
        if first.counts_actual_days or curve.reference == first.reference:
            return exp(curve.log_discount(dates, fraction)) if fraction else curve.discount(dates)
        is_earlier = curve.reference < first.reference
        lead = curve.time(first.reference) if is_earlier else -first.time(curve.reference)
        t = first.time_at(dates, fraction) + lead
        return curve.discount_at(maximum(t, 0.0)) * exp(-curve.first_rate() * minimum(t, 0.0))


def _growths(factors: Floats) -> Floats:
    """Each input's log growth on each day."""
    return np.log(factors[:-1, :-1] / factors[:-1, 1:])
