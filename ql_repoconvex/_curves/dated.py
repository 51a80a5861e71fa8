"""A user's curve, read by date."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import QuantLib as ql

from .._arrays import Memo, Values, any_of
from .._dates import DAYS_A_YEAR, LAST, NEVER, iso
from .._errors import Refuse, RepoError
from .._inputs import Curve, linked_curve
from .bridge import live_state

Discounts: TypeAlias = Callable[[Values], Values]
"""Discount factors by date, to be used in ratios."""

_EVEN_DAY_COUNTS = {*DAYS_A_YEAR, ql.ActualActual(ql.ActualActual.ISDA).name()}
_native_discount = ql.YieldTermStructure.discount
_ON_A_DATE = 1e-9  # years: well above the clock's rounding, and a few hundredths of a second


class DatedCurve:
    """Times and discount factors by serial number, each asked of QuantLib once.

    It is true only until the curve changes, so it lives no longer than a shape or a pricing call.
    Reading does not check the curve's range: `require_range` does.
    """

    def __init__(self, name: str, curve: Curve) -> None:
        self.name = name
        self.curve = curve = linked_curve(name, curve)
        if (state := live_state(curve)) is not None:
            state.shape()  # raises the cause that C++ would hide
        try:
            self.last: int = curve.maxDate().serialNumber()
            self.reference: int = curve.referenceDate().serialNumber()
        except RuntimeError as error:
            raise _unreadable(name, error) from None
        self.today = self.reference
        self.day_count: str = curve.dayCounter().name()
        self.counts_actual_days = self.day_count in _EVEN_DAY_COUNTS
        self.discount_at = discount_at = partial(_discount, name, curve)
        self.time = time = Memo(partial(_time, curve, self.reference, DAYS_A_YEAR.get(self.day_count)))
        self.discount = Memo(lambda date: discount_at(time[date]))

    def model_time(self, dates: Values) -> Values:
        return self.time(dates)

    def limit(self) -> int:
        """The last date that may be read. QuantLib sends no notice when extrapolation is switched."""
        return LAST if self.curve.allowsExtrapolation() else self.last

    def require_range(self, refuse: Refuse, what: str, dates: Values) -> None:
        if any_of(dates > self.last):
            refuse(
                dates > self.limit(),
                lambda date: (
                    f"{what} {iso(date)} is past {self.name}, which ends on {iso(self.last)}: "
                    "extend that curve, or call its enableExtrapolation()"
                ),
                dates,
            )

    def require_ahead(self, name: str, date: int) -> None:
        """Refuse a date that lies no time after the reference date."""
        if date <= self.reference or self.time[date] <= 0.0:
            raise RepoError(
                f"{name} is {iso(date)}: give a date after the reference date {iso(self.reference)}"
            )

    def require_comparable(self, other: "DatedCurve") -> None:
        """Refuse a curve whose forward rates cannot be set beside this one's, date by date."""
        if other.reference != self.reference:
            raise RepoError(
                f"{self.name} has reference date {iso(self.reference)} but {other.name} has "
                f"{iso(other.reference)}: build both on one date, with the same settlement days"
            )
        if other.day_count != self.day_count and not (self.counts_actual_days and other.counts_actual_days):
            raise RepoError(
                f"{self.name} counts {self.day_count} but {other.name} counts {other.day_count}, so their "
                "daily forward rates do not compare: build both on one day counter, or on actual days"
            )

    def locate(self, t: float) -> tuple[int, float]:
        """The last date at or before time t, and how far t lies towards the next date."""
        dates = range(self.reference, LAST + 1)
        date = dates[bisect_right(dates, t + _ON_A_DATE, key=self.time.__getitem__) - 1]
        beyond = t - self.time[date]
        return date, beyond / self.day_length(date) if beyond > _ON_A_DATE else 0.0

    def by_date(self, exponent: Callable[[int, float], float], t: float) -> float:
        """`exponent(*locate(t))`. If t is a date but for the clock's rounding, exponent / t stays exact."""
        date, fraction = self.locate(t)
        on_date = self.time[date]
        return exponent(date, fraction) * (t / on_date if on_date and not fraction else 1.0)

    def day_length(self, date: int) -> float:
        """Years from a date to the next."""
        date = min(date, LAST - 1)
        return self.time[date + 1] - self.time[date]

    def log_discount(self, date: int, fraction: float = 0.0) -> float:
        """The log of the discount factor, a fraction of a day after a date."""
        if not fraction:
            return math.log(self.discount[date])
        return math.log(self.discount_at(self.time[date] + fraction * self.day_length(date)))


def _time(curve: ql.YieldTermStructure, reference: int, days_a_year: float | None, date: int) -> float:
    if date == NEVER:
        return math.inf
    return (date - reference) / days_a_year if days_a_year else curve.timeFromReference(ql.Date(date))


def _discount(name: str, curve: ql.YieldTermStructure, t: float) -> float:
    try:
        value = _native_discount(curve, t, True)
    except RuntimeError as error:
        raise _unreadable(name, error) from None
    if not 0.0 < value < math.inf:
        raise RepoError(f"{name} has a discount factor of {value} at {t:.4f} years: check its quotes")
    return value


def _unreadable(name: str, error: RuntimeError) -> RepoError:
    return RepoError(f"{name} cannot be read ({error}): check its quotes and dates")
