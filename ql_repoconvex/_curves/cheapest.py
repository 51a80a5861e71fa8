"""Discounting when any of several securities can fund a derivative."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from .._dates import DateLike
from .._errors import refuse_one
from .._inputs import Curve, curve_handle, listed
from .base import LiveCurve, last_date
from .bridge import Beneath
from .dated import DatedCurve

_TIE = 1e-14  # daily log growths this close differ by rounding alone


class CheapestPeriod(NamedTuple):
    """From `start` to `end`, the input at `position` in the list has the highest forward rate."""

    start: ql.Date
    end: ql.Date
    position: int


class CheapestToDeliverCurve(LiveCurve):
    """Each day's forward rate is the highest of those of `curves`: the paper's r = max r_i.

    It uses today's curves, so it holds no value for the option to switch as rates move. The inputs are any
    QuantLib curves with one reference date. The first gives the day counter; the others are matched by
    date, so theirs may differ if all count actual days. No date past any input's range can be read.
    """

    def __init__(self, curves: Iterable[Curve]) -> None:
        given = listed("curves", curves, "QuantLib curves")
        handles = {f"curves[{i}]": curve_handle(f"curves[{i}]", curve) for i, curve in enumerate(given)}
        wrapped = Beneath(handles["curves[0]"])
        super().__init__(
            wrapped.handle,
            lambda: _Envelope([DatedCurve(*named) for named in handles.items()], wrapped.handle),
            handles.values(),
            first=wrapped.follow,
        )

    def cheapest(self, until: DateLike | None = None) -> list[CheapestPeriod]:
        """Which input is cheapest to deliver over which dates, to `until` or the end of the range.

        In a tie the input that was cheapest the day before stays, and at the outset the earlier one leads.
        """
        envelope = self._state.shape()
        return envelope.periods(last_date(envelope, until))


class _Envelope:
    """The inputs' highest daily growth, summed as far as anyone has asked."""

    def __init__(self, inputs: list[DatedCurve], wrapped: Curve) -> None:
        for curve in inputs[1:]:
            inputs[0].require_comparable(curve)
        self._inputs, self._wrapped = inputs, DatedCurve(inputs[0].name, wrapped)
        self.curves = [self._wrapped, *inputs[1:]]
        self._gains = [0.0]  # over the first input, by day
        self._leaders: list[int] = []

    def discount(self, dates: Any) -> Any:
        import math

        from .._arrays import each

        return each(lambda d: self._wrapped.discount[d] * math.exp(-self._exponent_on(d, 0.0)), dates)

    def exponent(self, t: float) -> float:
        return self._wrapped.by_date(self._exponent_on, t)

    def _exponent_on(self, date: int, fraction: float) -> float:
        for curve in self._inputs[1:]:  # C++ has checked the first
            curve.require_range(refuse_one, "the date", date + (fraction > 0.0))
        self._extend(date)
        first = self._wrapped.log_discount(date, fraction) - self._inputs[0].log_discount(date, fraction)
        growths = [curve.log_discount(date) - curve.log_discount(date, fraction) for curve in self._inputs]
        return first + self._gains[date - self._wrapped.reference] + max(growths) - growths[0]

    def periods(self, last: int) -> list[CheapestPeriod]:
        self._extend(last)
        reference = self._wrapped.reference
        leaders = self._leaders[: last - reference]
        starts = [day for day, leader in enumerate(leaders) if day == 0 or leader != leaders[day - 1]]
        return [
            CheapestPeriod(ql.Date(reference + start), ql.Date(reference + end), leaders[start])
            for start, end in zip(starts, [*starts[1:], len(leaders)], strict=True)
        ]

    def _extend(self, last: int) -> None:
        dates = range(self._wrapped.reference + len(self._leaders), last + 1)
        if len(dates) < 2:
            return
        growths = -np.diff(np.log([[curve.discount[date] for date in dates] for curve in self._inputs]))
        self._gains += (self._gains[-1] + np.cumsum(growths.max(axis=0) - growths[0])).tolist()
        leader = self._leaders[-1] if self._leaders else 0
        for tied in (growths > growths.max(axis=0) - _TIE).T.tolist():
            leader = leader if tied[leader] else tied.index(True)
            self._leaders.append(leader)
