"""Rates as a convention quotes them: growth is 1 + rate * fraction, or else (1 + rate) ** fraction."""

import numpy as np

from .._arrays import Values, any_of, where


def gain(rate: Values, fraction: Values, compounding: Values) -> Values:
    """The interest on one unit."""
    if not any_of(compounding):
        return rate * fraction
    return where(compounding, np.expm1(fraction * np.log1p(rate * compounding)), rate * fraction)


def as_quoted(simple: Values, fraction: Values, compounding: Values) -> Values:
    """The rate that gains as much as a simple one."""
    if not any_of(compounding):
        return simple
    return where(compounding, np.expm1(np.log1p(simple * fraction * compounding) / fraction), simple)
