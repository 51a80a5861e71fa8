"""Discounting when any of several securities can fund a derivative."""

from collections.abc import Iterable
from typing import NamedTuple

import QuantLib as ql

from .._dates import DateLike, result_date
from .._inputs import Curve, curve_handle, listed
from .base import LiveCurve, last_date
from .bridge import Watch
from .dated import DatedCurve
from .envelope import Envelope


class CheapestPeriod(NamedTuple):
    """From `start` to `end`, the input at `position` in the list has the highest forward rate."""

    start: ql.Date
    end: ql.Date
    position: int


class CheapestToDeliverCurve(LiveCurve[Envelope]):
    """Each day's forward rate is the highest of those of `curves`: the paper's r = max r_i.

    It uses today's curves, so it holds no value for the option to switch as rates move. The inputs are any
    QuantLib curves. The first gives the reference date and the day counter. The others are matched by date,
    so they may have another lag, and another day counter if all count actual days.
    """

    def __init__(self, curves: Iterable[Curve]) -> None:
        given = listed("curves", curves, "QuantLib curves")
        handles = [curve_handle(f"curves[{i}]", curve) for i, curve in enumerate(given)]
        kept: list[dict[str, DatedCurve]] = [
            {} for _ in handles
        ]  # so a tick has only its own curve read again
        asked: dict[str, int] = {}

        def read(i: int) -> DatedCurve:
            return kept[i].get("curve") or kept[i].setdefault("curve", DatedCurve(f"curves[{i}]", handles[i]))

        def build() -> Envelope:
            return Envelope([read(i) for i in range(len(handles))], asked)

        watches: list[Watch] = [Watch([handle], [cache]) for handle, cache in zip(handles, kept, strict=True)]
        self._summary = f"the best of {len(handles)} curves"
        super().__init__(handles[0], build, watches, unwrap=True)

    def cheapest(self, until: DateLike | None = None) -> list[CheapestPeriod]:
        """Which input is cheapest to deliver over which dates, to `until` or the end of the range.

        In a tie the input that was cheapest the day before stays, and at the outset the earlier one leads.
        """
        envelope = self._state.shape()
        return [
            CheapestPeriod(result_date(start), result_date(end), position)
            for start, end, position in envelope.periods(last_date(envelope, until))
        ]
