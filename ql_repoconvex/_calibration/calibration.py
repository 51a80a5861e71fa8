"""What `calibrate` returns."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Floats
from .._display import show_as_printed
from .._quotes.repo_quote import RepoQuote
from .fit import Fit


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration(Fit):
    """A fit that has converged, with the figures that say how far to trust it.

    model: the fitted model. A parameter that was not free is the one that you gave, so a live quote stays
        live.
    quotes, names: the quotes in the order that you gave them, and their names. `asdict` and a pickle leave
        out `quotes`, because their calendars and live rates cannot be copied.
    residuals_bp: the model's rate less each quoted rate, in basis points.
    rms_bp: the unweighted root mean square of those residuals.
    standard_errors: the standard error of each free parameter. It is infinite if no quote measures that
        parameter, or if there are no more quotes than parameters.
    at_bound: the free parameters that ended on a bound.
    undetermined: the free parameters whose error is larger than both their value and their usual size.
    """

    if TYPE_CHECKING:
        quotes: tuple[RepoQuote, ...] = ()
    else:  # an attribute that is no field, so that `asdict` does not try to copy it
        quotes: InitVar[tuple[RepoQuote, ...]] = ()
    names: tuple[str, ...] = ()
    residuals_bp: Floats

    def __post_init__(self, quotes: tuple[RepoQuote, ...]) -> None:  # type: ignore[override]
        object.__setattr__(self, "quotes", quotes)
        object.__setattr__(self, "names", self.names or tuple(map(str, quotes)))

    def __getstate__(self) -> Mapping[str, object]:
        return {**super().__getstate__(), "quotes": ()}

    def __copy__(self) -> "Calibration":
        return dataclasses.replace(self)

    @property
    def rms_bp(self) -> float:
        """The root mean square of the residuals, unweighted."""
        return math.sqrt(np.mean(self.residuals_bp**2))

    _repr_pretty_ = show_as_printed

    def __str__(self) -> str:
        lines = self._parameter_lines()
        width = max(10, *map(len, self.names))
        lines += ["", f"{'quote':<{width}}{'model - quote, bp':>24}"]
        lines += [
            f"{name:<{width}}{miss:>+24.3f}" for name, miss in zip(self.names, self.residuals_bp, strict=True)
        ]
        return "\n".join([*lines, f"{'rms':<{width}}{self.rms_bp:>24.3f}"])
