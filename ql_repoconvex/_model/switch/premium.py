"""What the option to switch adds to each day's growth.

The curve's forward rate is the expectation of the best spread, with each path weighted by its discount
factor so far. That weighting changes slowly, so it is worked out at a few dozen nodes. Each day then takes a
closed form at its own forward spreads, and so follows every step and turn in them.
"""

import math

import numpy as np

from ..._arrays import Floats
from ..._errors import warn
from . import grid, paths
from .spreads import Spreads, Tilt, expected_best

_YEARS = 32.0
_LAST_RATE_YEARS = 0.1


def horizon(t: float) -> float:
    """How far the forward spreads must be known, for the premium up to time t."""
    return (math.sqrt(t) + 2.0 * math.sqrt(_YEARS) / paths.NODES_TO_32_YEARS) ** 2


def premiums(spreads: Spreads, times: Floats, growths: Floats, days: int, readable: int) -> Floats:
    """What the option adds to the log growth of each of the first `days`.

    That is the expected value of the highest growth, less the highest of the expected growths. `growths` has
    a row for each spread, and a column for each day between `times`. Only its first `readable` days are used
    to look ahead.
    """
    moves = spreads.volatilities > 0.0
    spreads = spreads.only(moves)
    growths = growths[moves] - growths[~moves].max(axis=0, initial=0.0)  # the others just raise the floor
    nodes, tilt = _tilt(spreads, times[: readable + 1], growths[:, :readable], times[days])

    starts, ends, growths = times[:days], times[1 : days + 1], growths[:, :days]
    lengths, middles = ends - starts, 0.5 * (starts + ends)
    shifts = np.array([np.interp(middles, nodes, shift) for shift in spreads.drift(nodes) + tilt.mean])
    # The time at which the deviation, which starts as the root of time, has its mean over the day.
    typical = (2.0 / 3.0 * (starts + np.sqrt(starts * ends) + ends) / (starts**0.5 + ends**0.5 + 1e-300)) ** 2
    best = expected_best(growths + shifts * lengths, spreads.covariance(typical) * lengths**2)
    return best + np.interp(middles, nodes, tilt.excess) * lengths - growths.max(axis=0, initial=0.0)


def _tilt(spreads: Spreads, times: Floats, growths: Floats, last: float) -> tuple[Floats, Tilt]:
    """The nodes up to the time `last`, which are evenly spaced in the root of time, and the tilt at each."""
    is_single = spreads.volatilities.size == 1
    spacing = math.sqrt(_YEARS) / (grid if is_single else paths).NODES_TO_32_YEARS
    ticks = np.arange(int(math.sqrt(last) / spacing) + 2.0)
    nodes, edges = (spacing * ticks) ** 2, np.append(0.0, spacing * (ticks + 0.5)) ** 2
    certain = _mean_rates(times, growths, edges) + spreads.drift(nodes)
    tilt = (grid.tilt_on_grid if is_single else paths.tilt_on_paths)(spreads, nodes, certain)
    if not tilt.is_reliable.all():
        warn(
            f"past {nodes[tilt.is_reliable.argmin() - 1]:.0f} years the spreads vary too much for the "
            "option to be valued well: give reversions above zero, or read no further"
        )
    return nodes, tilt


def _mean_rates(times: Floats, growths: Floats, edges: Floats) -> Floats:
    """Each spread's mean rate between neighbouring `edges`.

    Past the last of `times`, its last rate carries on.
    """
    rates = []
    for growth in growths:
        total = np.append(0.0, np.cumsum(np.where(np.diff(times) > 0.0, growth, 0.0)))
        span = min(_LAST_RATE_YEARS, times[-1]) or 1.0
        last_rate = (total[-1] - np.interp(times[-1] - span, times, total)) / span
        rates.append(np.diff(np.interp(edges, times, total) + last_rate * np.maximum(edges - times[-1], 0.0)))
    return np.array(rates) / np.diff(edges)
