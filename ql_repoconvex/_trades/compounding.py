"""Rates as a convention quotes them: growth is 1 + rate * fraction, or else (1 + rate) ** fraction."""

import numpy as np

from .._arrays import (
    Mask,
    Reals,
    Years,
    any_of,
    where,
)


def gain(rate: Reals, fraction: Years, compounding: Mask) -> Reals:
    """The interest on one unit of cash over a day-count fraction."""
    if not any_of(compounding):
        return rate * fraction
    return where(compounding, np.expm1(fraction * np.log1p(where(compounding, rate, 0.0))), rate * fraction)


def as_quoted(simple: Reals, fraction: Years, compounding: Mask) -> Reals:
    """The rate, in the convention's own compounding, that earns the same interest as a simple rate."""
    if not any_of(compounding):
        return simple
    log_growth = np.log1p(where(compounding, simple * fraction, 0.0))
    return where(compounding, np.expm1(log_growth / fraction), simple)
