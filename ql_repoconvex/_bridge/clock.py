"""A curve whose zero rate tells the time.

C++ calls the function of a `ql.CompositeZeroYieldStructure` with the zero rates of two curves, but not with
the time. So the second curve is a clock.
"""

import QuantLib as ql

SCALE = 256.0  # an exact division that keeps exp(-t * t / scale) from underflowing
YEARS = (ql.Date.maxDate() - ql.Date.minDate()) / 365.0
SHORTEST_TIME = 1e-6  # below this the clock reads only rounding, and A(t) / t has reached its limit


def _clock() -> ql.YieldTermStructure:
    clock = ql.ZeroCurve([ql.Date.minDate(), ql.Date.maxDate()], [0.0, YEARS / SCALE], ql.Actual365Fixed())
    clock.enableExtrapolation()
    return ql.YieldTermStructureHandle(clock).currentLink()


CLOCKS = (_clock(), _clock())
"""Twins. Relinking a curve's clock from one to the other makes C++ notify whatever uses the curve."""


def unusual_time(scaled_reading: float) -> float:
    """Between `SHORTEST_TIME` and `YEARS`, time is the clock's reading times `SCALE`. This is the rest."""
    if scaled_reading > YEARS:  # past its last node the clock has a flat forward rate
        return YEARS**2 / (2.0 * YEARS - scaled_reading)
    return SHORTEST_TIME
