"""The period over which an observed curve's spread is measured, and the sign that a curve needs one."""

from typing import NamedTuple

import QuantLib as ql

from ..._arrays import Time
from ..._dates import FIRST, DateLike, iso, serial, serial_of
from ..._errors import RepoError
from ..._inputs import require_type
from ..._model.tail import Tail, scale_per_rise
from ..._trades.conventions import Tenor, is_tenor, read_period
from ..diagnostics import far_date
from ..frozen import FrozenRepoCurve

_MOST_STRAY = 2e-4  # in the zero rate
_ROUNDING = 1e-10  # in the spread


class SpreadWindow:
    """A `spread_window` argument, which is a tenor or else the date on which the window opens."""

    def __init__(self, given: Tenor | DateLike) -> None:
        require_type("spread_window", given, Tenor | DateLike, "a tenor such as '6M', or a date")
        self._tenor, self._date = None, FIRST
        if not is_tenor(given):
            self._date = serial("spread_window", given)
        elif (text := str(given).strip()).startswith("-"):
            raise RepoError(
                f"spread_window is {text}, but it is counted back already: give a tenor such as '6M'"
            )
        else:
            self._tenor = read_period("spread_window", given)

    def __str__(self) -> str:
        return iso(self._date) if self._tenor is None else str(self._tenor)

    def opens(self, curves_open: int, last: int) -> int:
        """The date on which the window opens, when it closes on `last`."""
        date = self._date if self._tenor is None else _counted_back(last, self._tenor)
        if date > last:
            raise RepoError(
                f"spread_window is {self}, after the last observed date {iso(last)}: give an earlier date, "
                "or a tenor"
            )
        return min(max(date, curves_open), last)


def _counted_back(date: int, tenor: ql.Period) -> int:
    try:
        return serial_of(ql.Date(date) - tenor)
    except RuntimeError:  # before the first of all dates
        return FIRST


class StraySpread(NamedTuple):
    """An instantaneous spread that lies outside the range that the last half of the term implies."""

    spread: float
    low: float
    high: float
    far: int
    move: float
    """How far the excess moves the zero rate to the date `far`."""

    def warning(self, last: int) -> str:
        return (
            f"the spread of observed_curve over bond_curve is {self.spread * 1e4:+.1f} bp on {iso(last)}, "
            f"where the last half of its term implies {self.low * 1e4:+.1f} to {self.high * 1e4:+.1f} bp, "
            f"and the tail carries that into {self.move * 1e4:+.1f} bp in the zero rate to {iso(self.far)}. "
            "On an interpolated curve, the last day's forward rate comes from the interpolation and not "
            "from the market. Give spread_window, such as spread_window=observed_curve.dates()[-2], or fit "
            "a PiecewiseRepoCurve to the repo quotes. If you mean that day's spread, give "
            "spread_window='0D'"
        )


def stray_spread(curve: FrozenRepoCurve) -> StraySpread | None:
    """Judge the spread at E against the last half of the term.

    If the spread were flat there, it would be its mean at E. If it had the model's shape, it would be the
    spread that a window over that half gives. A spread between those two is in line.
    """
    assert curve.tail is not None
    model, end, at_end, _ = tail = curve.tail
    unit, spread = Tail(model, end), tail.spread(end)
    rise, unit_spread = at_end - curve.without_turns(Time(end / 2.0)), unit.spread(end)
    low, high = sorted((rise / (end / 2.0), rise * scale_per_rise(model, end / 2.0, end) * unit_spread))
    excess = spread - min(max(spread, low), high)
    if abs(excess) < _ROUNDING:  # the usual case, which need not read the curves' ranges
        return None
    far = _judged_on(curve)
    years = curve.bond.time(far)
    move = excess / unit_spread * unit.exponent_at(years) / years
    return StraySpread(spread, low, high, far, move) if abs(move) > _MOST_STRAY else None


def _judged_on(curve: FrozenRepoCurve) -> int:
    """The far date, or twice the observed term if the curve is observed that far."""
    far, last = far_date(curve), curve.nodes[-1]
    return far if far > last else max(min(2 * last - curve.bond.reference, curve.limit()), last)
