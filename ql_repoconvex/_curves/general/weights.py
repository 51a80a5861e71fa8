"""The general collateral curve on any date, as a row of weights.

The curve follows a *guide*, which is the OIS curve if it has one, and otherwise, past its short intervals,
the bond curve. The curve is linear in its *unknowns*, which are its rise over each interval and each turn's
extra log growth. It is also linear in what is *given*, which is the guide's log growth to a few points, and
the *marks*, which are the steps of any `tail_spread`. So a row has a weight for each interval, each turn,
each point and each mark, in that order. With no `tail_spread`, there is one mark of zero.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._arrays import Floats, Time
from ..._dates import NEVER
from ..._market.time_axis import TimeAxis
from ..._model.formulas import Parameters
from ..._model.tail import Tail, scale_per_rise
from ..turns import DayClock, Turns, shares

Point: TypeAlias = tuple[int, float]
"""A date, and a fraction of the way to the next."""

_SHORT_DAYS, _LONG_DAYS = 400, 540
_HALF_WEIGHT_YEARS = 2.0


class Intervals(NamedTuple):
    """The intervals from today to the first node, and then from node to node.

    The curve's `line` is its log growth, less any OIS curve's. By the *short rule* that line is straight in
    an interval, and by the *long rule* A has the model's shape. An interval's unknown is the rise in the
    line, or the rise in A if the interval is wholly by the long rule.
    """

    dates: list[int]
    """Today's date, and then the nodes."""
    days: Floats
    """Those dates as days on the `DayClock`."""
    shapes: list[Tail]
    """The model's shape from each of those dates, at a scale of 1."""
    rises: list[float]
    """How far each of those shapes rises over its interval."""
    blends: list[float]
    """Beta, the share of each interval that is by the long rule.

    It never falls from one interval to the next.
    """
    over_ois: bool

    @property
    def shorts(self) -> int:
        """The number of intervals that are wholly by the short rule."""
        return self.blends.count(0.0)


class TailRule(NamedTuple):
    """The tail's scale in each step is its mark, plus `carry` times the spread's rise from `anchor` to E."""

    weight: float
    anchor: Point
    carry: float
    mark_ends: Sequence[int] = (NEVER,)
    """The date on which each mark's step ends, in any order."""

    def steps(self, last_node: int) -> tuple[list[int], list[int]]:
        """The date on which each step that has an effect starts, and the position of its mark."""
        *others, final = sorted(range(len(self.mark_ends)), key=self.mark_ends.__getitem__)
        others = [i for i in others if self.mark_ends[i] > last_node]
        return [last_node, *(self.mark_ends[i] for i in others)], [*others, final]


class Weights(NamedTuple):
    points: list[Point]
    unknowns: int
    """The number of columns that belong to the unknowns."""
    tail_scales: Floats
    """The tail's scale, as a row for each step. Each field below has a row for each of `points`."""
    growth: Floats
    """The curve's log growth, without turns."""
    spread: Floats
    """The curve's log growth less the guide's. That is A, or S over an OIS curve."""

    def rise(self, of: Floats, starts: Sequence[int], ends: Sequence[int]) -> Floats:
        """The rows for how far `growth` or `spread` rises between dates. One start may serve all."""
        first, last = ([bisect_left(self.points, (date, 0.0)) for date in dates] for dates in (starts, ends))
        return of[last] - of[first]


def find_intervals(
    axis: TimeAxis, model: Parameters, clock: DayClock, nodes: list[int], over_ois: bool
) -> Intervals:
    dates = [axis.today, *nodes]
    times = [float(axis.model_time(date)) for date in dates]
    shapes = [Tail(model, time) for time in times]
    rises = [float(shape.exponent(end)) for shape, end in zip(shapes, times[1:], strict=False)]
    blends = [0.0 if over_ois else _blend(node - axis.today) for node in nodes]
    return Intervals(dates, np.asarray(clock.read(axis, np.array(dates))), shapes, rises, blends, over_ois)


def _blend(days: int) -> float:
    """Beta for an interval that ends in so many days.

    It rises slowly, so that no value jumps as a quote ages.
    """
    return min(max((days - _SHORT_DAYS) / (_LONG_DAYS - _SHORT_DAYS), 0.0), 1.0)


def tail_along_bonds(axis: TimeAxis, intervals: Intervals, weight: float | None) -> TailRule:
    """The tail with no OIS curve: A(t) = A(E) + weight (A(E) - A(E/2)) (G(t) - G(E)) / (G(E) - G(E/2))."""
    model, end = intervals.shapes[-1].model, intervals.shapes[-1].start
    if weight is None:
        weight = end**4 / (end**4 + _HALF_WEIGHT_YEARS**4)
    return TailRule(weight, axis.locate(Time(end / 2.0)), weight * scale_per_rise(model, end / 2.0, end))


def tail_over_ois(
    axis: TimeAxis, clock: DayClock, intervals: Intervals, weight: float | None, mark_ends: list[int]
) -> TailRule:
    """The tail over an OIS curve: S(t) = S(E) + weight S(E) (t - E) / E.

    If no quote outlasts the reference date, E is counted from today.
    """
    weight, last = 1.0 if weight is None else weight, intervals.days.item(-1)
    anchor = axis.reference if clock.read(axis, axis.reference) < last else axis.today
    return TailRule(
        weight, (anchor, 0.0), weight * 365.0 / (last - float(clock.read(axis, anchor))), mark_ends
    )


def find_weights(
    axis: TimeAxis, turns: Turns, intervals: Intervals, rule: TailRule, dates: list[int]
) -> Weights:
    """The weights on these dates, on the nodes and on the tail's anchor."""
    points = sorted({rule.anchor, *((date, 0.0) for date in (*intervals.dates, *dates))})
    days = np.array([turns.clock.read(axis, *point) for point in points])
    times = np.array([axis.time_at(*point) for point in points]).clip(0.0)
    nodes = [bisect_left(points, (date, 0.0)) for date in intervals.dates]

    by_day, by_shape = shares(days, intervals.days[:-1], intervals.days[1:]), _shape_shares(intervals, times)
    blends, own_point = np.array(intervals.blends), np.eye(len(points))
    of_intervals = (1.0 - blends) * by_day + blends * by_shape
    of_points = own_point if intervals.over_ois else _bond_curve_weights(intervals, nodes, by_shape)
    no_turns, no_marks = (np.zeros((len(points), count)) for count in (turns.rows.size, len(rule.mark_ends)))
    growth = np.hstack([of_intervals, no_turns, of_points, no_marks])
    spread = np.hstack([of_intervals, no_turns, of_points - own_point, no_marks])

    last_rise = spread[nodes[-1]] - spread[points.index(rule.anchor)]
    step_starts, marks = rule.steps(intervals.dates[-1])
    tail_scales = np.tile(rule.carry * last_rise, (len(marks), 1))
    tail_scales[np.arange(len(marks)), np.subtract(marks, len(rule.mark_ends))] = 1.0
    step_days = np.asarray(turns.clock.read(axis, np.array(step_starts)))
    tail = _tail_shapes(intervals, days, times, step_days) @ tail_scales
    unknowns = blends.size + turns.rows.size
    return Weights(points, unknowns, tail_scales, growth + tail, spread + tail)


def _shape_shares(intervals: Intervals, times: Floats) -> Floats:
    """The share of the model's rise that each time has reached, in each interval that uses the long rule."""
    reached = np.zeros((times.size, len(intervals.rises)))
    for i in range(intervals.shorts, len(intervals.rises)):
        shape = intervals.shapes[i]
        reached[:, i] = np.minimum(shape.exponent(np.maximum(times, shape.start)) / intervals.rises[i], 1.0)
    return reached


def _bond_curve_weights(intervals: Intervals, nodes: list[int], by_shape: Floats) -> Floats:
    """The weights of the bond curve's points, which enter by the long rule and in the tail.

    `nodes` are rows.
    """
    own, rows = np.eye(len(by_shape)), np.arange(len(by_shape))
    weights = own[np.maximum(rows, nodes[-1])] - own[nodes[-1]]
    for i in range(intervals.shorts, len(intervals.rises)):
        first, last, blend = nodes[i], nodes[i + 1], intervals.blends[i]
        weights[rows, rows.clip(first, last)] += blend
        weights[:, first] -= blend
        if blend < 1.0:  # the unknown is the line's rise, which holds the bond curve's already
            weights[:, [first, last]] += blend * np.outer(by_shape[:, i], [1.0, -1.0])
    return weights


def _tail_shapes(intervals: Intervals, days: Floats, times: Floats, step_days: Floats) -> Floats:
    """What each step of the tail has added by each point, at a scale of 1. Along bonds, there is one step."""
    if intervals.over_ois:
        return (days[:, None].clip(step_days, np.append(step_days[1:], np.inf)) - step_days) / 365.0
    shape = intervals.shapes[-1]
    return np.asarray(shape.exponent(np.maximum(times, shape.start)))[:, None]
