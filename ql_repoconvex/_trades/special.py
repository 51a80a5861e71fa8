"""A bond's liquidity as numbers, and the adjustment L that it gives."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from .._arrays import Mask, Positions, Reals, Rows, Serials, Years, interpolate, maximum, minimum, take, where
from .._dates import NEVER, STRIDE, packed, today_serial
from .._inputs import RATE
from .._model.formulas import liquidity_mean, liquidity_variance
from .ladder import Ladder


class Special(NamedTuple):
    """A `Liquidity` as numbers, for one trade or for many.

    A ladder is its last spread, which fades from the last date, and before that date the line `steps`.
    """

    spread: Reals = 0.0
    decay: Reals = 0.0
    volatility: Reals = 0.0
    as_of: Serials = 0
    """The date on which the spread was `spread`, or zero if there is no such date."""
    ladder: Positions = 0
    """The number of the trade's ladder, counted from 1, or zero if it has none."""
    steps: tuple[Sequence[float], Sequence[float]] | None = None
    """Knots, each a `packed` ladder and date, and that ladder's integral from its last date to each."""

    @classmethod
    def of(cls, specials: Sequence["Special"], by_row: Callable[[Sequence[Any]], Any]) -> "Special":
        """A book's specials. `by_row` turns a value for each of `specials` into one for each trade."""
        *numbers, has_ladder, each_steps = zip(*specials, strict=True)
        if not (lines := list(filter(None, each_steps))):
            return cls(*map(by_row, numbers))
        knots = [knot + i * STRIDE for i, (own_knots, _) in enumerate(lines) for knot in own_knots]
        logs = [log for _, own_logs in lines for log in own_logs]
        return cls(*map(by_row, [*numbers, np.cumsum(has_ladder) * has_ladder]))._replace(steps=(knots, logs))

    def take(self, rows: Rows) -> "Special":
        return Special._make(take(field, rows) for field in self)

    def is_dated(self) -> Mask:
        return self.as_of > 0

    def adjustment(self, t: Years, dates: Serials, days_later: float = 0.0) -> Reals:
        """The adjustment L, up to a constant, at the bond curve's time t. That time is `days_later` after
        `dates`.

        With no `as_of`, the spread is flat until that curve's reference date, where t is zero.
        """
        after, before = maximum(t, 0.0), minimum(t, 0.0)
        is_dated, since_as_of = self.is_dated(), (dates - self.as_of) / 365.0 + days_later / 365.0
        fading, flat = where(is_dated, since_as_of, after), where(is_dated, 0.0, before)
        stepped: Reals = 0.0
        if self.steps is not None:
            fading = where(self.ladder > 0, maximum(fading, 0.0), fading)
            stepped = interpolate(cast(Reals, packed(self.ladder, dates) + days_later), *self.steps)
        mean = liquidity_mean(self.spread, self.decay, fading) + (self.spread * flat + stepped)
        return mean + 0.5 * liquidity_variance(self.volatility, self.decay, after)

    def usual_spread(self, start: Serials, end: Serials) -> Reals:
        """The spread as it was given, or a ladder's mean between two dates."""
        if self.steps is None:
            return self.spread
        rise = self.adjustment(0.0, end) - self.adjustment(0.0, start)
        return where(self.ladder > 0, rise * 365.0 / (end - start), self.spread)


NO_SPECIAL = Special()


def read_ladder(ladder: Ladder, decay: float, volatility: float) -> Special:
    spreads = [RATE.read(name, source) for name, source in ladder._named.items()]
    ends = ladder._ends(today := today_serial())
    # The first step has no start. A knot a year ago keeps today's digits, which its far knot would round off.
    dates, logs = [1, max(min(today, ends[0]) - 365, 2), *ends], [0.0]
    for spread, (start, end) in reversed(list(zip([spreads[0], *spreads], pairwise(dates), strict=True))):
        logs.append(logs[-1] - spread * (end - start) / 365.0)
    knots = [STRIDE + date for date in (0, *dates, NEVER)]  # the line is zero outside a ladder's own dates
    return Special(spreads[-1], decay, volatility, ends[-1], 1, (knots, [0.0, *reversed(logs), 0.0]))
