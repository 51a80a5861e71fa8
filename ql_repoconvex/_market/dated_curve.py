"""The discount factors of a user's curve, read by date and remembered."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple, Protocol, TypeAlias, overload

import numpy as np
from QuantLib import _QuantLib

from .._arrays import (
    ByDate,
    Floats,
    Ints,
    Mask,
    Reals,
    Serials,
    Time,
    Years,
    any_of,
    later,
    log,
    minimum,
    not_,
    take,
)
from .._bridge.audit import Sample
from .._bridge.bridged_curve import live_state
from .._bridge.inputs import Frozen
from .._dates import LAST, iso, raw_date, serial_of
from .._errors import PROVISIONAL, Refuse, RepoError
from .._inputs import Curve, linked_curve
from .time_axis import TimeAxis

Discounts: TypeAlias = Callable[[Serials], Reals]
"""A function that gives discount factors by date. Only their ratios have a meaning."""

LONGEST_LAG = 10  # days
_native_discount = _QuantLib.YieldTermStructure_discount
_native_max_date = _QuantLib.TermStructure_maxDate


class Reading(NamedTuple):
    """Discount factors that a solve rests on."""

    read: Callable[[Any], Reals]
    when: Serials | Time
    values: Reals

    def holds(self) -> bool:
        try:
            return not any_of(self.read(self.when) != self.values)
        except RepoError:  # which the next solve will raise
            return False


class FrozenByDate(Frozen, Protocol):
    """One of our own curves, which can be read by date without going through C++."""

    wrapped: "DatedCurve"
    limiting: Sequence["DatedCurve"]
    """The other curves that limit its range."""
    curves: list["DatedCurve"]
    """Every curve that it reads."""

    def discount(self, dates: Serials) -> Reals:
        """The discount factors on dates from the wrapped curve's `today` onwards."""


class DatedCurve(TimeAxis):
    """A curve's discount factors by serial number, each of which is read once and remembered.

    When the curve changes, call `renew` or make another. Reading does not check the curve's range, so call
    `require_range` for that. Before its reference date, the curve is extended back at its first day's rate.
    With `even`, it stands for the curve that the same rates would give on Actual/365 (Fixed).
    """

    doubted_in: object = None
    """The last call from Python in which the user was told that this curve is left behind."""

    def __init__(self, name: str, curve: Curve, even: bool = False) -> None:
        curve = linked_curve(name, curve)
        self._state = state = live_state(curve)
        self._ours: FrozenByDate | None = None if state is None else state.frozen()  # raises what C++ hides
        try:
            last, reference = serial_of(_native_max_date(curve.this)), serial_of(curve.referenceDate())
        except RuntimeError as error:
            raise _unreadable(name, error) from None
        super().__init__(name, curve, reference, even)
        self.last = min(last, self.horizon)
        self.limiting: Sequence[DatedCurve] = () if self._ours is None else self._ours.limiting
        self._factors = ByDate()
        self._growths: dict[tuple[int, int], float] = {}
        self._samples: dict[int, Sample] = {}
        self._readings: list[Reading] | None = None

    def record(self) -> "DatedCurve":
        """Note each discount factor that is read, until `recorded` is called."""
        self._readings = []
        return self

    def recorded(self) -> list[Reading]:
        readings, self._readings = self._readings or [], None
        return readings

    def renew(self) -> bool:
        """Forget the discount factors. Return False if the curve is one of ours and has been solved again."""
        self._factors = ByDate()
        return self._state is None or self._state.frozen() is self._ours

    @property
    def unwrapped(self) -> "DatedCurve":
        """The curve that this one wraps, if it is one of ours, or else this curve itself."""
        return self if self._ours is None else self._ours.wrapped

    def natives(self) -> list["DatedCurve"]:
        """The QuantLib curves on which this one is built, however deep they lie.

        A QuantLib curve gives itself.
        """
        return [self] if self._ours is None else [each for own in self._ours.curves for each in own.natives()]

    @overload
    def discount(self, dates: int) -> float: ...
    @overload
    def discount(self, dates: Ints) -> Floats: ...
    @overload
    def discount(self, dates: Serials) -> Reals: ...
    def discount(self, dates: Serials) -> Reals:
        values = self._factors.get(dates, self._extended_back)
        if self._readings is not None:
            self._readings.append(Reading(self._extended_back, dates, values))
        return values

    def log_discount(self, dates: Serials, fraction: float = 0.0, axis: TimeAxis | None = None) -> Reals:
        """The log of the discount factor at a fraction of the way from a date to the `next_date`.

        If the fraction was measured on another curve's time axis, pass that as `axis`.
        """
        if not fraction:
            return log(self.discount(dates))
        date, after = int(dates), (axis or self).next_date(int(dates))
        if date < self.reference:  # QuantLib has no such time, and the day's rate is flat
            return (1.0 - fraction) * self.log_discount(date) + fraction * self.log_discount(after)
        return log(self.discount_at(self.time(date) + fraction * (self.time(after) - self.time(date))))

    def discount_at(self, times: Years) -> Reals:
        """The discount factors at these times, which is how C++ reads the curve."""
        if isinstance(times, np.ndarray):
            return np.reshape([self._discount_at(Time(t)) for t in times.ravel().tolist()], times.shape)
        value = self._discount_at(Time(times))
        if self._readings is not None:
            self._readings.append(Reading(self._discount_at, Time(times), value))
        return value

    def ask_quantlib(self, dates: Serials) -> Reals:
        """Read discount factors from QuantLib without remembering them. The dates must not be before the
        reference.

        It asks by date where it can, since that is quicker. A value that is not a valid discount factor is
        read again by time, which raises the error for it.
        """
        if self.even or self.horizon < LAST:
            return self.discount_at(self.time(dates))
        this = self.curve.this
        try:
            if isinstance(dates, np.ndarray):
                asked = map(_native_discount, repeat(this), map(raw_date, dates.tolist()), repeat(True))
                values = np.fromiter(asked, float, dates.size)
                if values.min() > 0.0 and values.max() < math.inf:
                    return values
            elif 0.0 < (value := _native_discount(this, raw_date(dates), True)) < math.inf:
                return value
        except RuntimeError as error:
            raise _unreadable(self.name, error) from None
        return self.discount_at(self.time(dates))

    def rough_growth(self, first: int, last: int) -> float:
        """The log growth between two dates, for a doubt. No value rests on it, so it is never read again."""
        if (growth := self._growths.get((first, last))) is None:
            growth = self._growths[first, last] = math.log(self.ask_quantlib(first) / self.ask_quantlib(last))
        return growth

    def samples(self, date: int) -> list[Sample]:
        """The samples that the audit must check, for a curve that depends on this one up to a date."""
        if self._ours is not None:
            return [*self.unwrapped.samples(date), *self._ours.samples]
        if date not in self._samples:  # a later solve must see whether what it inherits is still true
            probe_at = partial(_probe, self.curve.this, self.reference, self.last)
            probe = probe_at((date - self.reference) / 365.0)
            try:
                self._samples[date] = Sample(probe, probe(), probe_at)
            except RuntimeError as error:
                raise _unreadable(self.name, error) from None
        return [self._samples[date]]

    def axis(self) -> Hashable:
        """A key that is equal for curves that give every date the same time, and have the same range."""
        counter = self.day_count if self.counts_actual_days else self
        return self.evaluation_date, self.reference, counter, self.limit()

    def end(self) -> int:
        """The last date that needs no extrapolation."""
        return min([self.last, *(curve.end() for curve in self.limiting)])

    def limit(self) -> int:
        """The last date that may be read.

        It is not cached, as QuantLib sends no notice of `enableExtrapolation`.
        """
        limit = self.horizon if self.curve.allowsExtrapolation() else self.last
        for curve in self.limiting:
            limit = min(limit, curve.limit())
        return limit

    def require_range(self, refuse: Refuse, what: str, dates: Serials, chosen: Mask = True) -> None:
        for curve in self.limiting:
            curve.require_range(refuse, what, dates, chosen)
        if any_of(dates > self.last):
            limit, remedy = self.limit(), "extend that curve, or call its enableExtrapolation()"
            if limit == self.horizon < LAST - 800:  # some day counters look two years past a date
                remedy = f"give its {self.day_count} a longer schedule"
            refuse(
                chosen & (dates > limit),
                lambda date: f"{what} {iso(date)} is past {self.name}, which ends on {iso(limit)}: {remedy}",
                dates,
            )

    def require_unit_start(self) -> "DatedCurve":
        """Refuse a curve that is not 1 on its reference date.

        Our curves are always 1 there, so would rescale it.
        """
        try:
            start = self.unwrapped.discount(self.reference)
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
        if abs(other.reference - self.reference) > LONGEST_LAG and not PROVISIONAL.get():
            raise RepoError(
                f"{self.name} has reference date {iso(self.reference)} but {other.name} has "
                f"{iso(other.reference)}, more than a settlement lag apart: build both on one evaluation date"
            )
        if other.day_count != self.day_count and not (self.counts_actual_days and other.counts_actual_days):
            raise RepoError(
                f"{self.name} counts {self.day_count} but {other.name} counts {other.day_count}, so their "
                "daily forward rates do not compare: build both on one day counter, or on actual days"
            )

    def first_rate(self) -> float:
        """The first day's forward rate, which is the rate at which the curve is extended back."""
        day_one = self.first_later(self.reference)
        growth = self._extended_back(self.reference) / self._extended_back(day_one)
        return float(log(growth)) / self.time(day_one)

    def _extended_back(self, dates: Serials) -> Reals:
        """The discount factors on any dates.

        Ours are read directly from today, and others from their reference.
        """
        read: Discounts
        if self._ours is not None and self.counts_actual_days and not self.even:
            read, first = partial(checked_discount, self.name, self._ours), self._ours.wrapped.today
        else:
            read, first = self.ask_quantlib, self.reference
        if not any_of(dates < first):
            return read(dates)
        years_back = minimum(self.time(dates) - self.time(first), 0.0)
        return read(later(dates, first)) * np.exp(-self.first_rate() * years_back)

    def _discount_at(self, t: Time) -> float:
        try:
            value = _native_discount(self.curve.this, t, True)
        except RuntimeError as error:
            raise _unreadable(self.name, error) from None
        if not 0.0 < value < math.inf:
            raise RepoError(
                f"{self.name} has a discount factor of {value} at {t:.4f} years: check its quotes"
            )
        return value


@np.errstate(over="ignore")
def checked_discount(name: str, curve: FrozenByDate, dates: Serials) -> Reals:
    """The discount factors of one of our curves, which extreme parameters can take to zero or infinity."""
    factors = curve.discount(dates)
    require_factors(name, dates, factors)
    return factors


def require_factors(name: str, dates: Serials, factors: Reals) -> None:
    if any_of(is_void := not_((factors > 0.0) & (factors < math.inf))):
        first = int(np.argmax(is_void))
        raise RepoError(
            f"{name} has a discount factor of {take(factors, first)} on {iso(int(take(dates, first)))}: "
            "check its quotes and its model's parameters"
        )


def read_forecasts(curve: Curve) -> Callable[[int], float]:
    """An index's discount factors. QuantLib has none before a curve starts, where ours know the rate."""
    return DatedCurve("the index's curve", curve).discount


def _probe(this: object, reference: int, last: int, years: float) -> Callable[[], float]:
    date = min(reference + max(round(365.0 * years), 1), last)
    return partial(_native_discount, this, raw_date(date), True)


def _unreadable(name: str, error: RuntimeError) -> RepoError:
    return RepoError(f"{name} cannot be read ({error}): check its quotes and dates")
