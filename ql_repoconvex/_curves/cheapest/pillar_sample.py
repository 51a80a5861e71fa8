"""A sample of the inputs' discount factors, dense enough to see any one pillar of a swap curve move.

Any day of any input can change the leader, but reading them all again would make a call from Python forty
times slower. A pillar moves its curve between the pillars on either side, so it is enough that every such
span holds a sampled date (test_a_choice_of_collateral_sees_any_one_pillar_move).
"""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import repeat

from QuantLib import _QuantLib

from ..._bridge.notices import address_of
from ..._dates import FIRST, LAST, raw_date
from ..._market.dated_curve import DatedCurve

_DAYS = (
    *range(1, 10),  # pillars a day apart, over a long weekend
    *range(10, 60, 10),  # a week apart
    *range(60, 735, 45),  # a month apart, to two years
    *range(735, 1935, 150),  # a quarter apart, to five
    *range(1935, 3735, 300),  # half a year apart, to ten
    *range(3735, LAST - FIRST, 600),  # a year apart
)


class PillarSample:
    """Discount factors of the QuantLib curves behind `inputs`, on sampled dates that reach `end`."""

    def __init__(self, inputs: Iterable[DatedCurve], end: int) -> None:
        natives = {address_of(native.curve): native for curve in inputs for native in curve.natives()}
        self._curves, self._dates = list[object](), list[object]()
        for native in natives.values():
            days, limit = _DAYS[: bisect_left(_DAYS, end - native.reference) + 1], native.limit()
            dates = sorted({min(native.reference + day, limit) for day in days})
            self._curves += [native.curve.this] * len(dates)
            self._dates += map(raw_date, dates)
        self._values = self._read()

    def holds(self) -> bool:
        return self._values is not None and self._read() == self._values

    def _read(self) -> list[float] | None:
        try:
            return list(map(_QuantLib.YieldTermStructure_discount, self._curves, self._dates, repeat(True)))
        except RuntimeError:  # which is raised, with its cause, if those days are needed
            return None
