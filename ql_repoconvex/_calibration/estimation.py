"""What `estimate` returns."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from .._display import show_as_printed
from .._model.hull_white import SLOWEST_REVERSION
from .fit import Fit

_WIDTH = 100
_POOR_FIT = 0.5  # the worst miss


class Volatilities(NamedTuple):
    """The volatilities of the bond rates or of the spreads, by maturity."""

    observed: list[float]
    fitted: list[float]
    share_explained: float

    def worst_miss(self) -> float:
        return max(abs(fitted / seen - 1.0) for seen, fitted in zip(self.observed, self.fitted, strict=True))


class Evidence(NamedTuple):
    """What an estimate rests on."""

    changes: str
    dropped: list[str]
    maturities: list[str]
    bond: Volatilities
    spread: Volatilities


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimation(Fit):
    """The parameters that a history gives, with the figures that say how far to trust them.

    model: the estimated model. A speed that you held fixed is the one that you gave, so a live quote stays
        live.
    standard_errors: the jackknife's standard error of each free parameter. It does not cover a change of
        regime, and at a bound it means little.
    at_bound: the free parameters that ended on a bound. A speed lies from 0 to 5.
    undetermined: rho if it is within two standard errors of zero, and any other free parameter whose error is
        larger than both its value and its usual size.
    """

    _evidence: Evidence = field(repr=False)

    _repr_pretty_ = show_as_printed

    def __str__(self) -> str:
        notes = (textwrap.fill(note, _WIDTH) for note in self._notes())
        return "\n".join([*self._parameter_lines(), "", *self._volatility_lines(), "", *notes])

    def _volatility_lines(self) -> Iterator[str]:
        _, _, maturities, bond, spread = self._evidence
        yield f"{'volatility, bp':<24}{'bond rate':>20}{'OIS less bond':>20}"
        yield f"{'maturity':<24}" + f"{'observed':>10}{'fitted':>10}" * 2
        for name, *row in zip(
            maturities, bond.observed, bond.fitted, spread.observed, spread.fitted, strict=True
        ):
            yield f"{name:<24}" + "".join(f"{each * 1e4:>10.1f}" for each in row)
        if len(maturities) > 1:
            yield f"{'worst miss':<24}{bond.worst_miss():>20.0%}{spread.worst_miss():>20.0%}"
            shares = f"{bond.share_explained:>20.0%}{spread.share_explained:>20.0%}"
            yield f"{'variance in one factor':<24}{shares}"

    def _notes(self) -> Iterator[str]:
        changes, dropped, _, bond, spread = self._evidence
        yield f"The estimate rests on {changes}."
        yield from dropped
        fits = {"the bond rates": bond, "the spreads": spread}
        if poor := " or ".join(name for name, fit in fits.items() if fit.worst_miss() > _POOR_FIT):
            yield (
                f"One factor does not fit the volatilities of {poor} at these maturities, so the estimate "
                "depends on which maturities you give."
            )
        if "rho" in self.undetermined:
            yield "The data does not settle the sign of rho, which is the sign of all the convexity."
        if loose := [name for name in self.undetermined if name not in ("rho", *self.at_bound)]:
            yield f"The data does not settle {' or '.join(loose)}."
        if bounded := " or ".join(self.at_bound):
            yield f"The data does not settle {bounded}: at a bound, a standard error means little."
        if "theta" in self.standard_errors and self.model.theta < SLOWEST_REVERSION:
            yield (
                f"This theta is too small for the paper's curves, which need {SLOWEST_REVERSION} or more: "
                "pass theta to estimate, such as theta=0.03, or use a GeneralCollateralCurve."
            )
