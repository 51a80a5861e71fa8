"""What `calibrate` returns."""

import dataclasses
import math
from dataclasses import InitVar, dataclass

import numpy as np

from .._arrays import Floats
from .._model.hull_white import RANGES, HullWhiteBasisModel
from .._quotes.repo_quote import RepoQuote


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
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

    model: HullWhiteBasisModel
    quotes: InitVar[tuple[RepoQuote, ...]] = ()
    names: tuple[str, ...] = ()
    residuals_bp: Floats
    standard_errors: dict[str, float]
    at_bound: tuple[str, ...]
    undetermined: tuple[str, ...]

    def __post_init__(self, quotes: tuple[RepoQuote, ...]) -> None:
        object.__setattr__(self, "quotes", quotes)
        object.__setattr__(self, "names", self.names or tuple(map(str, quotes)))

    def __getstate__(self) -> dict[str, object]:
        model = HullWhiteBasisModel(**{name: getattr(self.model, name) for name in RANGES})
        return vars(self) | {"model": model, "quotes": ()}

    def __copy__(self) -> "Calibration":
        return dataclasses.replace(self)

    @property
    def rms_bp(self) -> float:
        """The root mean square of the residuals, unweighted."""
        return math.sqrt(np.mean(self.residuals_bp**2))

    def __str__(self) -> str:
        lines = [f"{'parameter':<10}{'value':>12}{'std error':>12}"]
        flags = {"at a bound": self.at_bound, "undetermined": self.undetermined}
        for name in RANGES:
            error = f"{self.standard_errors[name]:.3g}" if name in self.standard_errors else "fixed"
            notes = [note for note, names in flags.items() if name in names]
            lines.append(
                f"{name:<10}{getattr(self.model, name):>12.6g}{error:>12}  {', '.join(notes)}".rstrip()
            )
        width = max(10, *map(len, self.names))
        lines += ["", f"{'quote':<{width}}{'model - quote, bp':>24}"]
        lines += [
            f"{name:<{width}}{miss:>+24.3f}" for name, miss in zip(self.names, self.residuals_bp, strict=True)
        ]
        return "\n".join([*lines, f"{'rms':<{width}}{self.rms_bp:>24.3f}"])
