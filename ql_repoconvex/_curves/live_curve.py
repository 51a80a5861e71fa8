"""What every curve of ours offers beyond QuantLib's methods."""

import datetime
from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar, overload

import numpy as np
import QuantLib as ql

from .._arrays import Floats
from .._bridge.bridged_curve import BridgedCurve
from .._bridge.calls import call_from_python
from .._bridge.inputs import Inputs
from .._bridge.self_check import check_bridge
from .._dates import DateLike, iso
from .._errors import CopyError, RepoError, warn
from .._inputs import flag, plain_array
from .frozen import FrozenCurve
from .snapshot import snapshot_nodes

F = TypeVar("F", bound=FrozenCurve)


class LiveCurve(BridgedCurve[F]):
    def __init__(self, inputs: Inputs[F]) -> None:
        check_bridge()
        super().__init__(inputs)

    @overload
    def discount(
        self, when: float | str | datetime.date | np.datetime64, extrapolate: bool = False
    ) -> float: ...
    @overload
    def discount(self, when: Iterable[Any] | ql.Schedule, extrapolate: bool = False) -> Floats: ...
    @overload
    def discount(self, when: ql.Date, extrapolate: bool = False) -> float: ...  # type: ignore[overload-cannot-match]
    def discount(self, when: Any, extrapolate: bool = False) -> Any:
        """The discount factor at a date or a time in years. A sequence or an array gives an array."""
        extrapolate = bool(extrapolate)
        if isinstance(when, (float, DateLike)):
            return self._read("discount", [(when, extrapolate)], extrapolate)[0]
        if isinstance(when, Iterable) and not hasattr(when, "__array__"):
            when = np.array(list(when), dtype=object)
        cells = plain_array(when)
        if cells.dtype.kind not in "fiuMOU":
            raise _not_a_date_or_time(when)
        calls: list[tuple[object, ...]] = [(_date_or_time(cell), extrapolate) for cell in cells.ravel()]
        factors = self._read("discount", calls, extrapolate)
        return np.reshape(factors, cells.shape) if cells.ndim else factors[0]

    @overload
    def zeroRate(
        self,
        date: DateLike,
        day_count: ql.DayCounter,
        compounding: int,
        frequency: int = ...,
        extrapolate: bool = ...,
        /,
    ) -> ql.InterestRate: ...
    @overload
    def zeroRate(
        self, time: float, compounding: int, frequency: int = ..., extrapolate: bool = ..., /
    ) -> ql.InterestRate: ...
    def zeroRate(self, *arguments: object) -> ql.InterestRate:
        """QuantLib's zero rate, to any kind of date or to a time in years. Its arguments go by position.

        zeroRate(date, day_count, compounding, frequency=ql.Annual, extrapolate=False)
        zeroRate(time, compounding, frequency=ql.Annual, extrapolate=False)
        """
        return self._rate("zeroRate", arguments)

    @overload
    def forwardRate(
        self,
        start: DateLike,
        end: DateLike,
        day_count: ql.DayCounter,
        compounding: int,
        frequency: int = ...,
        extrapolate: bool = ...,
        /,
    ) -> ql.InterestRate: ...
    @overload
    def forwardRate(
        self, start: float, end: float, compounding: int, frequency: int = ..., extrapolate: bool = ..., /
    ) -> ql.InterestRate: ...
    def forwardRate(self, *arguments: object) -> ql.InterestRate:
        """QuantLib's forward rate, between dates of any kind or times in years. Its arguments go by position.

        forwardRate(start_date, end_date, day_count, compounding, frequency=ql.Annual, extrapolate=False)
        forwardRate(start_time, end_time, compounding, frequency=ql.Annual, extrapolate=False)
        """
        return self._rate("forwardRate", arguments)

    def _rate(self, name: str, arguments: tuple[object, ...]) -> ql.InterestRate:
        return self._read(name, [arguments], extrapolate=bool(arguments) and arguments[-1] is True)[0]

    def maxDate(self) -> ql.Date:
        """The last date that needs no extrapolation.

        Through a handle, C++ gives the bond curve's last date instead.
        """
        return min([super().maxDate(), *(curve.maxDate() for curve in self._state.inputs.ends_with())])

    def maxTime(self) -> float:
        return self.timeFromReference(self.maxDate())

    def enableExtrapolation(self, b: bool = True) -> None:
        """Allow reads past the curve's range, or refuse them if `b` is False.

        The curve copies this setting from the curve that it is built on at every update. So there is a
        warning if the setting will not last, which names the curve to call this on.
        """
        self._set_extrapolation(flag("b", b))

    def disableExtrapolation(self, b: bool = True) -> None:
        """The opposite of `enableExtrapolation`, with the same warning."""
        self._set_extrapolation(not flag("b", b))

    @call_from_python
    def _set_extrapolation(self, extrapolates: bool) -> None:
        method = "enableExtrapolation" if extrapolates else "disableExtrapolation"
        getattr(super(), method)()  # older bindings take no flag
        try:
            frozen = self._state.frozen()
        except RepoError:  # such as an empty handle, whose curve is not yet known
            names = [self._state.inputs.wrapped_name]
        else:
            wrapped = frozen.wrapped
            names = [wrapped.name] if wrapped.curve.allowsExtrapolation() != extrapolates else []
            if extrapolates:
                names += [curve.name for curve in frozen.limiting if curve.limit() < curve.horizon]
        if names:
            warn(
                f"{method}() on a {type(self).__name__} will not last, since it takes its range from the "
                f"curves that it is built on: call {method}() on {' and '.join(dict.fromkeys(names))} "
                "before you build this curve, or else call this curve's refresh() afterwards"
            )

    @call_from_python
    def snapshot(self, until: DateLike | None = None) -> ql.DiscountCurve:
        """Today's values as a native QuantLib curve, which calls no Python and follows no quote.

        It is within 1e-9 of this curve on every date up to `until`, which defaults to the end of this curve's
        range. It does not extrapolate, since beyond that date it would no longer match this curve.
        """
        frozen = self._state.frozen()
        dates, factors = snapshot_nodes(frozen, frozen.last_date(until))
        return ql.DiscountCurve(list(map(ql.Date, dates)), factors, self.dayCounter(), self.calendar())

    def __repr__(self) -> str:
        try:
            axis = f"from {iso(self.referenceDate().serialNumber())}, {self.dayCounter().name()}"
        except RuntimeError:
            axis = "not linked"
        return f"<{type(self).__name__} {axis}: {self._state.inputs.summary()}>"

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise self._copy_error(
            "send its inputs as plain data and build it again, or send the array that its discount(dates) "
            "gives"
        )

    def __copy__(self) -> NoReturn:
        raise self._copy_error("use its snapshot() for fixed values, or build it again from its inputs")

    def __deepcopy__(self, memo: object) -> NoReturn:
        self.__copy__()

    def _copy_error(self, remedy: str) -> CopyError:
        return CopyError(f"a {type(self).__name__} is live, and cannot be copied or pickled: {remedy}")


def _date_or_time(cell: object) -> DateLike | float:
    if isinstance(cell, DateLike):
        return cell
    if not isinstance(cell, int | float | np.number):
        raise _not_a_date_or_time(cell)
    return float(cell)


def _not_a_date_or_time(when: object) -> RepoError:
    return RepoError(f"discount was given {when!r}: give a date or years, or a sequence of either")
