"""A user's curve, read by date."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import repeat
from typing import Protocol, TypeAlias

import numpy as np
from QuantLib import _QuantLib

from .._arrays import ByDate, Values, any_of, each, maximum, where
from .._bridge import live_state
from .._bridge.audit import Reading
from .._bridge.state import Shape
from .._dates import LAST, RAW_DATES, iso, serial_of
from .._errors import Refuse, RepoError
from .._inputs import Curve, curve_handle, linked_curve
from .time_axis import TimeAxis, first_later

Discounts: TypeAlias = Callable[[Values], Values]
"""Discount factors by date, to be used in ratios."""

LONGEST_LAG = 10  # days
_native_discount = _QuantLib.YieldTermStructure_discount


class DatedShape(Shape, Protocol):
    """The shape of one of our curves, which can be read by date without going through C++."""

    curves: Sequence["DatedCurve"]
    """The wrapped curve, then any others that limit the range."""

    def discount(self, dates: Values) -> Values:
        """By date, from the wrapped curve's `today` on."""


class DatedCurve(TimeAxis):
    """Discount factors by serial number, each asked of QuantLib once.

    It is true only until the curve changes. Reading does not check the curve's range: `require_range`
    does. Before the reference date, the curve is extended back at its first day's forward rate.

    With `even`, it is the curve that the same rates would give on Actual/365 (Fixed).
    """

    def __init__(self, name: str, curve: Curve, even: bool = False) -> None:
        self.name, self.even = name, even
        self.curve = curve = linked_curve(name, curve_handle(name, curve))
        state = live_state(curve)
        shape = None if state is None else state.shape()  # raises the cause that C++ would hide
        try:
            self.last: int = serial_of(curve.maxDate())
            reference = serial_of(curve.referenceDate())
        except RuntimeError as error:
            raise _unreadable(name, error) from None
        super().__init__(name, curve, reference, even)
        self.last = min(self.last, self.horizon)
        self.discount_at = discount_at = partial(_discount_at, name, curve.this)
        self._shape: DatedShape | None = shape
        self._audited: dict[int, Reading] = {}
        self.beneath: Sequence[DatedCurve] = () if shape is None else shape.curves[1:]
        """The other curves that limit the range of one of ours."""

        time, first = self.time, self.reference
        known: Discounts = partial(_discount_on, name, curve.this, time)
        if even or self.horizon < LAST:
            known = lambda dates: discount_at(time(dates))  # noqa: E731
        if shape is not None and self.counts_actual_days and not even:
            known, first = shape.discount, shape.curves[0].today
        self.discount = ByDate(partial(_extended_back, known, time, first, self.reference))

    @property
    def unwrapped(self) -> "DatedCurve":
        """The curve that one of ours wraps, or else this one."""
        return self if self._shape is None else self._shape.curves[0]

    def readings(self, date: int) -> list[Reading]:
        """What to audit for a shape that depends on this curve up to a date."""
        if self._shape is not None:
            return [*self.unwrapped.readings(date), *self._shape.readings]
        if date not in self._audited:  # a later shape must see whether what it inherits is still true
            probe_at = partial(_probe, self.curve.this, self.reference, self.last)
            probe = probe_at((date - self.reference) / 365.0)
            try:
                self._audited[date] = Reading(probe, probe(), probe_at)
            except RuntimeError as error:
                raise _unreadable(self.name, error) from None
        return [self._audited[date]]

    def log_discount(self, date: Values, fraction: float = 0.0) -> Values:
        """The log of the discount factor, a fraction of the way from a date to the `next_date`."""
        if isinstance(date, np.ndarray):
            return np.log(self.discount(date))
        if not fraction:
            return math.log(self.discount[date])
        return math.log(self.discount_at(self.time[date] + fraction * self.step(date)))

    def axis(self) -> Hashable:
        """Equal for curves that give every date the same time, and have the same range."""
        counter = self.day_count if self.counts_actual_days else object()
        return self._evaluation_date, self.reference, counter, self.limit()

    def end(self) -> int:
        """The last date that needs no extrapolation."""
        return min([self.last, *(curve.end() for curve in self.beneath)])

    def limit(self) -> int:
        """The last date that may be read. QuantLib sends no notice when extrapolation is switched."""
        own = self.horizon if self.curve.allowsExtrapolation() else self.last
        return min(own, *(curve.limit() for curve in self.beneath)) if self.beneath else own

    def require_range(self, refuse: Refuse, what: str, dates: Values) -> None:
        for curve in self.beneath:
            curve.require_range(refuse, what, dates)
        if any_of(dates > self.last):
            limit, remedy = self.limit(), "extend that curve, or call its enableExtrapolation()"
            if limit == self.horizon < LAST - 800:  # some day counters look two years past a date
                remedy = f"give its {self.day_count} a longer schedule"
            refuse(
                dates > limit,
                lambda date: f"{what} {iso(date)} is past {self.name}, which ends on {iso(limit)}: {remedy}",
                dates,
            )

    def require_unit_start(self) -> "DatedCurve":
        """A wrapper is 1 at time zero, so it would scale every value on a curve that is not."""
        try:
            start = self.unwrapped.discount[self.reference]
        except RepoError:  # to be raised when a number is needed
            return self
        if abs(start - 1.0) > 1e-10:
            raise RepoError(
                f"{self.name} has a discount factor of {start:.6f} on its reference date, not 1: fit it with "
                "constrainAtZero, or rescale it with ql.ImpliedTermStructure(handle, its reference date)"
            )
        return self

    def require_comparable(self, other: "DatedCurve") -> None:
        """Refuse a curve whose forward rates cannot be set beside this one's, date by date."""
        if abs(other.reference - self.reference) > LONGEST_LAG:
            raise RepoError(
                f"{self.name} has reference date {iso(self.reference)} but {other.name} has "
                f"{iso(other.reference)}, more than a settlement lag apart: build both on one evaluation date"
            )
        if other.day_count != self.day_count and not (self.counts_actual_days and other.counts_actual_days):
            raise RepoError(
                f"{self.name} counts {self.day_count} but {other.name} counts {other.day_count}, so their "
                "daily forward rates do not compare: build both on one day counter, or on actual days"
            )


def _extended_back(known: Discounts, time: ByDate, first: int, reference: int, dates: Values) -> Values:
    if not (dates < first if type(dates) is int else any_of(dates < first)):
        return known(dates)
    day_one = first_later(time, reference)
    rate = math.log(known(reference) / known(day_one)) / time[day_one]
    return known(maximum(dates, first)) * np.exp(rate * where(dates < first, time[first] - time(dates), 0.0))


def _probe(this: object, reference: int, last: int, years: float) -> Callable[[], float]:
    return partial(
        _native_discount, this, RAW_DATES[min(reference + max(round(365.0 * years), 1), last)], True
    )


def _discount_on(name: str, this: object, time: ByDate, dates: Values) -> Values:
    """By date, which is quicker. Only what fails is read again by time, for its error."""
    try:
        if not isinstance(dates, np.ndarray):
            if 0.0 < (value := _native_discount(this, RAW_DATES[dates], True)) < math.inf:
                return value
        else:
            raw = map(RAW_DATES.__getitem__, dates.tolist())
            values = np.fromiter(map(_native_discount, repeat(this), raw, repeat(True)), float, dates.size)
            if ((values > 0.0) & (values < math.inf)).all():
                return values
    except RuntimeError as error:
        raise _unreadable(name, error) from None
    return _discount_at(name, this, time(dates))


def _discount_at(name: str, this: object, t: Values) -> Values:
    if isinstance(t, np.ndarray):
        return each(partial(_discount_at, name, this), t)
    try:
        value = _native_discount(this, t, True)
    except RuntimeError as error:
        raise _unreadable(name, error) from None
    if not 0.0 < value < math.inf:
        raise RepoError(f"{name} has a discount factor of {value} at {t:.4f} years: check its quotes")
    return value


def _unreadable(name: str, error: RuntimeError) -> RepoError:
    return RepoError(f"{name} cannot be read ({error}): check its quotes and dates")
