"""A curve whose zero rate tells the time.

C++ calls the function of a `ql.CompositeZeroYieldStructure` with the zero rates of two curves, but not with
the time. So the second curve is a clock, whose zero rate is t / 256. A plain override of `discount` would not
do, since no engine sees it (tests/curves/test_engines.py).
"""

import QuantLib as ql

from .._arrays import Time

_SCALE = 256.0  # an exact division that keeps exp(-t * t / scale) from underflowing
_YEARS = (ql.Date.maxDate() - ql.Date.minDate()) / 365.0
_SHORTEST_TIME = 1e-6  # below this the clock reads only rounding, and A(t) / t has reached its limit


def _clock() -> ql.YieldTermStructure:
    clock = ql.ZeroCurve([ql.Date.minDate(), ql.Date.maxDate()], [0.0, _YEARS / _SCALE], ql.Actual365Fixed())
    clock.enableExtrapolation()
    return ql.YieldTermStructureHandle(clock).currentLink()


CLOCKS = (_clock(), _clock())
"""Two identical clocks. Relinking a curve from one to the other makes C++ notify whatever uses the curve."""


def time_on_clock(reading: float) -> Time:
    time = reading * _SCALE
    if time > _YEARS:  # past its last node the clock has a flat forward rate
        time = _YEARS**2 / (2.0 * _YEARS - time)
    return time if time > _SHORTEST_TIME else _SHORTEST_TIME  # type: ignore[return-value]
