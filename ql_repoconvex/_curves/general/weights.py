"""The general collateral curve on any date, as a row of weights.

The curve is linear in its unknowns, which are the log growth over each short interval, the rise in A over
each long one, and each turn's extra log growth. It is also linear in the bond curve's log growth to a few
points. So a row has a weight for each unknown, and then one for each point.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._arrays import Floats, Time
from ..._market.time_axis import TimeAxis
from ..._model.formulas import Parameters
from ..._model.tail import Tail
from .frozen_general import DayClock

Point: TypeAlias = tuple[int, float]
"""A date, and a fraction of the way to the next."""

_SHORT_DAYS = 400
_HALF_WEIGHT_YEARS = 2.0


class Intervals(NamedTuple):
    """From today to the first node, and then from node to node."""

    dates: list[int]
    """Today and the nodes."""
    days: Floats
    """The same, on the `DayClock`."""
    shapes: list[Tail]
    """The model's shape from each of those dates, at a scale of 1."""
    rises: list[float]
    """Of each shape over its interval."""
    shorts: int
    """How many intervals are short. They come first."""


class TailRule(NamedTuple):
    """The tail's scale is `carry` times the rise in A from `anchor` to the last node."""

    weight: float
    anchor: Point
    carry: float


class Weights(NamedTuple):
    """Each has a row for each of `points`."""

    points: list[Point]
    growth: Floats
    """The curve's log growth, without turns."""
    spread: Floats
    """A, without turns."""
    turns: Floats

    def rows(self, dates: Sequence[int]) -> list[int]:
        return [self.points.index((date, 0.0)) for date in dates]


def find_intervals(axis: TimeAxis, model: Parameters, clock: DayClock, nodes: list[int]) -> Intervals:
    dates = [axis.today, *nodes]
    times = [float(axis.model_time(date)) for date in dates]
    shapes = [Tail(model, time) for time in times]
    rises = [float(shape.exponent(end)) for shape, end in zip(shapes, times[1:], strict=False)]
    shorts = sum(node <= axis.today + _SHORT_DAYS for node in nodes)
    return Intervals(dates, np.asarray(clock.read(axis, np.array(dates))), shapes, rises, shorts)


def find_tail_rule(axis: TimeAxis, intervals: Intervals, weight: float | None) -> TailRule:
    """A(t) = A(E) + weight (A(E) - A(E/2)) (G(t) - G(E)) / (G(E) - G(E/2))."""
    model, end = intervals.shapes[-1].model, intervals.shapes[-1].start
    if weight is None:
        weight = end**4 / (end**4 + _HALF_WEIGHT_YEARS**4)
    rise = float(Tail(model, end / 2.0).exponent(end))
    carry = weight * math.exp(-model.theta * end / 2.0) / rise if rise else 0.0
    return TailRule(weight, axis.locate(Time(end / 2.0)), carry)


def find_weights(
    axis: TimeAxis, clock: DayClock, intervals: Intervals, rule: TailRule, dates: list[int], turn_days: Floats
) -> Weights:
    """On these dates, the nodes and the tail's anchor. `turn_days` has the turns' starts, then their ends."""
    points = sorted({rule.anchor, *((date, 0.0) for date in (*intervals.dates, *dates))})
    days = np.array([clock.read(axis, *point) for point in points])
    times = np.array([axis.time_at(*point) for point in points]).clip(0.0)

    of_intervals, of_turns = _interval_shares(intervals, days, times), _shares(days, *turn_days)
    of_points, own_point = _point_weights(intervals, points), np.eye(len(points))
    growth = np.hstack([of_intervals, np.zeros_like(of_turns), of_points])
    spread = np.hstack([of_intervals, np.zeros_like(of_turns), of_points - own_point])
    turns = np.hstack([np.zeros_like(of_intervals), of_turns, np.zeros_like(of_points)])

    last_shape, last_node = intervals.shapes[-1], points.index((intervals.dates[-1], 0.0))
    tail_shares = rule.carry * last_shape.exponent(np.maximum(times, last_shape.start))
    tail = np.outer(tail_shares, spread[last_node] - spread[points.index(rule.anchor)])
    return Weights(points, growth + tail, spread + tail, turns)


def _shares(days: Floats, starts: Floats, ends: Floats) -> Floats:
    """How much of each span, across, has gone by on each day, down."""
    return np.clip((days[:, None] - starts) / (ends - starts), 0.0, 1.0)


def _interval_shares(intervals: Intervals, days: Floats, times: Floats) -> Floats:
    """The same for each interval's unknown: by the day if it is short, and by the model's shape if long."""
    shares = _shares(days, intervals.days[:-1], intervals.days[1:])
    for i in range(intervals.shorts, len(intervals.rises)):
        shape = intervals.shapes[i]
        shares[:, i] = np.minimum(shape.exponent(np.maximum(times, shape.start)) / intervals.rises[i], 1.0)
    return shares


def _point_weights(intervals: Intervals, points: list[Point]) -> Floats:
    """Past the short intervals, the curve grows with the bond curve."""
    own, joint = np.eye(len(points)), points.index((intervals.dates[intervals.shorts], 0.0))
    return own[np.maximum(np.arange(len(points)), joint)] - own[joint]
