"""The two doubts about a tail that follows the bond curve, and the rule for when each is given again."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from .._arrays import Time
from .._dates import iso
from .._model.formulas import Parameters
from .._model.tail import Tail, scale_per_rise
from .diagnostics import far_date, last_rise, peak_time
from .frozen import FrozenRepoCurve

MOST_MAGNIFIED = 0.005  # in the forward spread
_ROUNDING = 1e-10  # in the forward spread
_LONGEST_TRADE = 50.0  # years


class Doubt(NamedTuple):
    figure: float
    """The signed rate that is set against the doubt's limit."""
    message: Callable[[], str]


_NO_DOUBT = Doubt(0.0, str)


class _Rule(NamedTuple):
    """When a doubt is given: if its figure is past `limit` in size, and then after each move of a `step`."""

    limit: float
    step: float

    def remembered(self, figure: float, before: float) -> float:
        """The figure to remember in place of the one `before`. Zero stands for no doubt."""
        if before and abs(figure - before) <= self.step:
            return before
        return figure if abs(figure) > self.limit else 0.0


# A tick of 0.1 bp in a last quote moves the far zero rate by 1 or 2 bp, so these steps keep ticks quiet.
_STRAY, _MAGNIFIED = _Rule(limit=3e-4, step=0.0015), _Rule(limit=MOST_MAGNIFIED, step=0.005)


class StrayWords(NamedTuple):
    """What one kind of curve says when its tail's spread is out of line."""

    spread_of: str
    measured_over: str
    remedy: str


class TailDoubts(NamedTuple):
    """The figure that each doubt about a live curve's tail had when it was last given, or else zero."""

    stray: float = 0.0
    magnified: float = 0.0

    def judge(self, curve: FrozenRepoCurve, words: StrayWords | None) -> tuple[list[str], "TailDoubts"]:
        """Any warning that is due, and what to remember once it is given.

        With no `words`, the spread is not judged. If both doubts are due, the one that has moved further, as
        a multiple of its limit, stands for both.
        """
        doubts = stray, magnified = _doubts(curve, words, is_magnified=self.magnified != 0.0)
        after = (
            _STRAY.remembered(stray.figure, self.stray),
            _MAGNIFIED.remembered(magnified.figure, self.magnified),
        )
        if after == self:
            return [], self
        due = {
            abs(new - old) / rule.limit: doubt
            for doubt, rule, old, new in zip(doubts, (_STRAY, _MAGNIFIED), self, after, strict=True)
            if new not in (old, 0.0)
        }
        return [due[max(due)].message()] if due else [], TailDoubts(*after)


class _Shape(NamedTuple):
    """A tail at a scale of 1. It needs no rate, so it is reused after a tick."""

    rise: float
    """The rise in A from the tail's start to E."""
    spread: float
    """The spread at E."""
    widest: float
    """The highest spread from E on, within the longest trade."""
    spread_per_rise: float
    """The spread at E, for each unit by which A rises in the model's shape over the whole term."""


@lru_cache(maxsize=256)
def _shape(model: Parameters, start: float, opening: Time, end: Time) -> _Shape:
    unit, peaks = Tail(model, start), max(min(model.peak_time(), _LONGEST_TRADE), end)
    per_rise = scale_per_rise(model, opening, end) * Tail(model, end).spread(end)
    return _Shape(unit.exponent_at(end), unit.spread(end), unit.spread(peaks), per_rise)


def _doubts(curve: FrozenRepoCurve, words: StrayWords | None, is_magnified: bool) -> tuple[Doubt, Doubt]:
    """The stray spread and the magnified tail.

    A tail that `is_magnified` needs its figure even when that is small, to know when it is forgotten.
    """
    stray = magnified = _NO_DOUBT
    if curve.nodes and (tail := curve.tail) is not None and (end := curve.bond.time(curve.nodes[-1])) > 0.0:
        shape = _shape(tail.model, tail.start, curve.term_opens, end)
        if words is not None and curve.term_opens < end:
            stray = _stray_spread(curve, tail, shape, end, words)
        if is_magnified or abs(tail.scale * shape.widest) > MOST_MAGNIFIED:  # as it seldom is
            magnified = _magnified_tail(curve, tail, end)
    return stray, magnified


def _stray_spread(curve: FrozenRepoCurve, tail: Tail, shape: _Shape, end: Time, words: StrayWords) -> Doubt:
    """Judge the tail's spread at E against the whole term, which needs no interpolation.

    If the spread were flat over that term, it would be its mean at E. If it had the model's shape, it would
    be the spread that a window over the whole term gives. A spread between those two is in line.
    """
    opening, spread = curve.term_opens, tail.scale * shape.spread
    rise = tail.at_start + tail.scale * shape.rise - (curve.without_turns(opening) if opening else 0.0)
    flat, shaped = rise / (end - opening), rise * shape.spread_per_rise
    low, high = (flat, shaped) if flat < shaped else (shaped, flat)
    if low - _ROUNDING < spread < high + _ROUNDING:  # the usual case, which need not read the curves' ranges
        return _NO_DOUBT
    far = _judged_on(curve)
    move = (spread - (low if spread < low else high)) * _gearing(tail.model, end, curve.bond.time(far))
    return Doubt(move, partial(_out_of_line, words, curve.nodes[-1], far, spread, low, high, move))


def _out_of_line(words: StrayWords, last: int, far: int, *rates: float) -> str:
    spread, low, high, move = (f"{rate * 1e4:+.1f}" for rate in rates)
    return (
        f"the spread of {words.spread_of} over bond_curve is out of line: {words.measured_over} implies "
        f"{spread} bp on {iso(last)}, where the whole term implies {low} to {high} bp, and the tail carries "
        f"that gap into {move} bp in the zero rate to {iso(far)}. {words.remedy}"
    )


@lru_cache(maxsize=256)
def _gearing(model: Parameters, end: Time, far: Time) -> float:
    """How far the zero rate to `far` moves, for each unit of the spread from which a tail starts at `end`."""
    unit = Tail(model, end)
    return unit.exponent_at(far) / unit.spread(end) / far


def _judged_on(curve: FrozenRepoCurve) -> int:
    """The far date, or twice the quoted term if the curve is quoted that far."""
    far, last = far_date(curve), curve.nodes[-1]
    return far if far > last else max(min(2 * last - curve.bond.reference, curve.limit()), last)


def _magnified_tail(curve: FrozenRepoCurve, tail: Tail, end: Time) -> Doubt:
    """Judge how far the tail's spread grows beyond the spread that the quotes show."""
    peaks, longest = peak_time(curve), max(end, _LONGEST_TRADE)
    peak, mean = tail.spread(min(peaks, longest)), last_rise(curve, end) / (end / 2.0)
    return Doubt(
        math.copysign(max(abs(peak) - abs(mean), 0.0), peak),
        lambda: (
            "the tail magnifies the spread over bond_curve: its forward spread "
            f"{'rises past' if peaks > longest else 'peaks at'} {peak * 1e4:+.0f} bp, against a mean of "
            f"{mean * 1e4:+.0f} bp in the last half of the term to {iso(curve.nodes[-1])}. Before you "
            "discount past that date, use a GeneralCollateralCurve with ois_curve, or with a lower "
            "tail_weight, or give quotes as far as you discount"
        ),
    )
