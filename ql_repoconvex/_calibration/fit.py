"""What the results of `calibrate` and `estimate` share."""

from collections.abc import Mapping
from dataclasses import dataclass

from .._model.hull_white import RANGES, HullWhiteBasisModel

USUAL_SIZES = {"sigma": 0.005, "theta": 0.05, "epsilon": 0.002, "kappa": 0.3, "rho": 0.5}
"""The usual size of each parameter, against which a search's steps and the standard errors are judged."""


def is_loose(name: str, value: float, error: float) -> bool:
    """Whether a parameter's error is larger than both its value and its usual size."""
    return error > max(abs(value), USUAL_SIZES[name])


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    model: HullWhiteBasisModel
    standard_errors: dict[str, float]
    at_bound: tuple[str, ...]
    undetermined: tuple[str, ...]

    def __getstate__(self) -> Mapping[str, object]:
        """A pickle holds the value of a parameter that is a live quote."""
        return vars(self) | {"model": HullWhiteBasisModel(**self.model._parameters()._asdict())}

    def _parameter_lines(self) -> list[str]:
        lines = [f"{'parameter':<10}{'value':>12}{'std error':>12}"]
        flags = {"at a bound": self.at_bound, "undetermined": self.undetermined}
        for name in RANGES:
            error = f"{self.standard_errors[name]:.3g}" if name in self.standard_errors else "fixed"
            notes = [note for note, names in flags.items() if name in names]
            lines.append(
                f"{name:<10}{getattr(self.model, name):>12.6g}{error:>12}  {', '.join(notes)}".rstrip()
            )
        return lines
