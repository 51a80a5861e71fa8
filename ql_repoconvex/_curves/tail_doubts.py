"""The two doubts about a tail that follows the bond curve, and the rule for when each is given again."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from .._arrays import Time
from .._dates import iso
from .._errors import is_quiet, warn
from .._model.formulas import Parameters
from .._model.tail import Tail, scale_per_rise
from .diagnostics import far_date, last_rise, peak_time
from .frozen import FrozenRepoCurve

MOST_MAGNIFIED = 0.005  # in the forward spread
_MOST_STRAY = 3e-4  # in the zero rate
_ROUNDING = 1e-10  # in the forward spread
_LONGEST_TRADE = 50.0  # years


class Doubt(NamedTuple):
    size: float
    """As a multiple of the largest size that is not doubted."""
    message: Callable[[], str]


_NO_DOUBT = Doubt(0.0, str)


class StrayWords(NamedTuple):
    """What one kind of curve says when its tail's spread is out of line."""

    spread_of: str
    measured_over: str
    remedy: str


class TailDoubts:
    """Judges a live curve's tail at each solve.

    A doubt is given when it first arises, and again only when it is over twice the size that was last given.
    It is forgotten when it falls under a quarter of that. So ticks are quiet, and a mistyped quote is heard.
    """

    def __init__(self) -> None:
        self._stray = self._magnified = 0.0
        """The sizes that were last given, or zero for a doubt that is forgotten."""

    def warn(self, curve: FrozenRepoCurve, words: StrayWords | None) -> None:
        """Give one warning, with the curve's other doubts. With no `words`, the spread is not judged.

        If both doubts are due, the one that is further past its limit is given, and stands for both.
        """
        if is_quiet():
            return
        doubts = stray, magnified = _doubts(curve, words, is_magnified=self._magnified > 0.0)
        before = self._stray, self._magnified
        after = _last_given(stray.size, self._stray), _last_given(magnified.size, self._magnified)
        messages = curve.doubts
        if after != before:
            due = [doubt for doubt, old, new in zip(doubts, before, after, strict=True) if new and new != old]
            if due:
                messages = [*messages, max(due, key=lambda doubt: doubt.size).message()]
        if messages:
            warn("\n".join(messages))
        self._stray, self._magnified = after  # not reached if warnings are errors, so every read then fails


def _last_given(size: float, before: float) -> float:
    """The size that was last given, once a doubt is judged at this `size`. A new one means that it is due."""
    if before / 4.0 <= size <= 2.0 * before:
        return before
    return size if size > 1.0 else 0.0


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

    A tail that `is_magnified` needs its size even when that is small, to know when it is forgotten.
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
    return Doubt(
        abs(move) / _MOST_STRAY, partial(_out_of_line, words, curve.nodes[-1], far, spread, low, high, move)
    )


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
        (abs(peak) - abs(mean)) / MOST_MAGNIFIED,
        lambda: (
            "the tail magnifies the spread over bond_curve: its forward spread "
            f"{'rises past' if peaks > longest else 'peaks at'} {peak * 1e4:+.0f} bp, against a mean of "
            f"{mean * 1e4:+.0f} bp in the last half of the term to {iso(curve.nodes[-1])}. Before you "
            "discount past that date, use a GeneralCollateralCurve with ois_curve, or with a lower "
            "tail_weight, or give quotes as far as you discount"
        ),
    )
