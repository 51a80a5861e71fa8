"""A curve's values at one state of the market, and the form that all repo curves share."""

import math
from collections.abc import Sequence

from .._arrays import ByDate, Reals, Serials, Time, Years, any_of, exp, maximum, on_rows, take
from .._bridge.audit import Sample
from .._dates import DateLike, serial
from .._errors import refuse_one
from .._kernel.exponent import Exponent
from .._market.dated_curve import DatedCurve, Discounts, Reading
from .._model.formulas import Parameters
from .._model.tail import Tail
from .turns import TurnGrowth

_DERIVATIVE_STEP = 1.1e-4  # years: how far past a date QuantLib looks for a forward rate


class FrozenCurve:
    """The wrapped curve's discount factor times exp(-A(t))."""

    limiting: Sequence[DatedCurve] = ()
    """The other curves whose ranges may end this one before the wrapped curve ends."""
    reach = math.inf

    def __init__(
        self,
        wrapped: DatedCurve,
        limiting: Sequence[DatedCurve],
        samples: Sequence[Sample],
        curves: list[DatedCurve],
    ) -> None:
        self.wrapped, self.samples = wrapped, samples
        self.curves = curves
        """Every curve that this one reads."""
        self.end_with(limiting)

    def end_with(self, curves: Sequence[DatedCurve]) -> None:
        for curve in curves:
            self.limiting = [*self.limiting, curve]
            self.reach = min(self.reach, self.wrapped.time(curve.end()))

    def exponent(self, t: Time) -> float:
        """A(t), on the wrapped curve's time axis."""
        raise NotImplementedError

    def zero_rate(self, wrapped_rate: float, t: Time) -> float:
        """The continuously compounded zero rate to t, which is what C++ asks for."""
        return wrapped_rate + self.exponent(t) / t

    def discount(self, dates: Serials) -> Reals:
        raise NotImplementedError

    def renew(self) -> bool:
        """Forget what has been read of the inputs since the solve, and say whether all that it read holds."""
        raise NotImplementedError

    def admit(self, t: Time, extrapolate: bool) -> bool:
        """Check t against the `limiting` curves, since C++ checks only the range of the wrapped curve."""
        date, fraction = self.wrapped.locate(Time(max(t - _DERIVATIVE_STEP, 0.0)))
        date = date + 1 if fraction else date
        if all(date <= curve.limit() for curve in self.limiting):
            return True
        if not extrapolate and date <= self.wrapped.limit():
            for curve in self.limiting:
                curve.require_range(refuse_one, "the date", date)
        return False

    def limit(self) -> int:
        """The last date that may be read."""
        limit = self.wrapped.limit()
        for curve in self.limiting:
            limit = min(limit, curve.limit())
        return limit

    def last_date(self, until: DateLike | None) -> int:
        """The date that an `until` argument gives, once it is checked.

        None gives the end of the curve's range.
        """
        if until is None:
            return min(self.wrapped.last, self.limit())
        date = serial("until", until)
        self.wrapped.require_ahead("until", date)
        for curve in (self.wrapped, *self.limiting):
            curve.require_range(refuse_one, "until", date)
        return date


class FrozenRepoCurve(FrozenCurve):
    """A repo curve P(t) exp(-A(t)). A is the `head` up to the date `joint`, and the model's `tail` after it.

    This class has no head, so by itself it is the model's own curve. A curve that has no tail is all head.
    Any `turns` add K(t) to both. As in the paper, the rest of A is convexity, and general collateral never
    matures.
    """

    basket_life = math.inf
    tail_weight = 1.0
    window_opens: int | None = None
    """The date on which the `spread_window` opens, if the curve has one."""
    term_opens = Time(0.0)
    """The time from which the market's spread is known."""
    doubts: Sequence[str] = ()
    """The warnings that the solve has for the user about the quotes."""
    on_even_time: "FrozenRepoCurve | None" = None

    def __init__(
        self,
        bond: DatedCurve,
        model: Parameters,
        tail: Tail | None,
        joint: int = 0,
        nodes: Sequence[int] = (),
        turns: TurnGrowth | None = None,
    ) -> None:
        super().__init__(bond, bond.limiting, bond.samples(nodes[-1]) if nodes else (), [bond])
        self.bond, self.model, self.tail, self.joint, self.nodes = bond, model, tail, joint, nodes
        self.turns, self._exponents = turns, ByDate()
        self._readings: list[Reading] = []

    def rest_on(self, curve: DatedCurve) -> None:
        """Note another curve that the solve has read, and has been recording."""
        self.samples = [*self.samples, *curve.samples(self.nodes[-1])]
        self.curves.append(curve)

    def keep_readings(self) -> None:
        """Keep the discount factors that the solve has read, so that `renew` can check them. Call it last."""
        self._readings = [reading for curve in self.curves for reading in curve.recorded()]

    def renew(self) -> bool:
        self._exponents = ByDate()
        return all(map(DatedCurve.renew, self.curves)) and all(map(Reading.holds, self._readings))

    def spreads_over_ois(self) -> list[tuple[int, float]]:
        """The start and the forward spread of each step past the last node, if the curve has no `tail`."""
        raise NotImplementedError

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        raise NotImplementedError

    def exponent(self, t: Time) -> float:
        tail = self.tail
        if tail is not None and t >= tail.start:
            exponent = tail.exponent_at(t)
        else:
            exponent = self.bond.by_date(self.head, t)
        return exponent if self.turns is None else exponent + self.turns.at(t)

    def without_turns(self, t: Time) -> float:
        return self.exponent(t) - (0.0 if self.turns is None else self.turns.at(t))

    def exponent_on(self, dates: Serials) -> Reals:
        """The exponent A by date. Unlike `exponent`, it also serves the days before the reference date."""
        return self._exponents.get(dates, self._exponent_on)

    def _exponent_on(self, dates: Serials) -> Reals:
        if self.tail is None or not any_of(dates > self.joint):
            exponent = self.head(dates)
        else:
            in_tail = self.tail.exponent(maximum(self.bond.time(dates), self.tail.start))
            exponent = on_rows(dates <= self.joint, lambda rows: self.head(take(dates, rows)), in_tail)
        return exponent if self.turns is None else exponent + self.turns.on(dates)

    def discount(self, dates: Serials) -> Reals:
        return self.bond.discount(dates) * exp(-self.exponent_on(dates))

    def default_discount(self) -> Discounts:
        """What discounts a repo when the user names no discount curve."""
        return self.bond.discount

    def collateral_exponent(self, dates: Serials) -> Exponent:
        """The one question that the kernel asks of a repo curve."""
        if self.turns is None:
            return Exponent(0.0, self.model.theta * self.exponent_on(dates))
        turns = self.turns.on(dates)
        return Exponent(turns, self.model.theta * (self.exponent_on(dates) - turns))

    def exponent_for(self, maturity: Time, t: Years, general: Reals, turns: Reals) -> Reals:
        """X(t, T) for one bond, from `general`, which is A(t), and `turns`, which is K up to t or T.

        Past T it stands still, which gives the bond curve's rates.
        """
        return turns + self.model.maturity_weight(maximum(maturity - t, 0.0)) * (general - turns)
