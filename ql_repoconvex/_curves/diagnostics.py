"""What a market curve's tail makes of its quotes."""

import math
from dataclasses import dataclass, field

import QuantLib as ql

from .._arrays import Time
from .._dates import result_date
from .._model.integrals import b
from .frozen import FrozenRepoCurve

_LONG = ql.Period(30, ql.Years)


@dataclass(frozen=True)
class TailDiagnostics:
    """What the extrapolation makes of the last quote.

    Spreads are instantaneous repo forwards less bond forwards, as decimals. The peak is the spread of
    greatest size from the last quote on. `implied_correlation` is the rho with which the model alone would
    give this tail. Outside [-1, 1], convexity alone does not explain the quotes; it is infinite if a
    volatility is zero and the tail is not.
    """

    last_date: ql.Date
    last_spread: float
    peak_date: ql.Date
    peak_spread: float
    implied_correlation: float
    tail_weight: float = 1.0
    """1 is the paper's extrapolation, and 0 the bond curve's forwards."""
    sensitivity_date: ql.Date | None = None
    """In 30 years, or the curve's last date if that is sooner."""
    sensitivity: float = 0.0
    """How many basis points the zero rate to that date moves for one in the last quote."""
    misses_bp: dict[str, float] = field(default_factory=dict, hash=False)
    """By quote and turn, the curve's rate less the quoted one. Those that have expired are left out."""

    def __str__(self) -> str:
        correlation = f"{self.implied_correlation:+.2f}"
        if abs(self.implied_correlation) > 1.0:
            correlation += "  (outside [-1, 1]: convexity alone does not explain the quotes)"
        lines = [
            f"last quote           {self.last_date.ISO()}  {self.last_spread * 1e4:+.2f} bp",
            f"peak of the tail     {self.peak_date.ISO()}  {self.peak_spread * 1e4:+.2f} bp",
            f"implied correlation  {correlation}",
            f"tail weight          {self.tail_weight:.2f}",
        ]
        if self.sensitivity_date is not None:
            lines.append(
                f"zero rate to         {self.sensitivity_date.ISO()}  "
                f"{self.sensitivity:+.2f} bp for 1 bp in the last quote"
            )
        missed = [f"{name} {miss:+.2f} bp" for name, miss in self.misses_bp.items() if abs(miss) >= 0.005]
        return "\n".join([*lines, f"quotes missed        {', '.join(missed) or 'none'}"])


def diagnose(curve: FrozenRepoCurve, bumped: FrozenRepoCurve, misses_bp: dict[str, float]) -> TailDiagnostics:
    """`bumped` has 1 bp more in its last quote."""
    bond, tail, peak = curve.bond, curve.tail, _peak_time(curve)
    peak_date, fraction = bond.locate(peak)
    far = min((ql.Date(bond.reference) + _LONG).serialNumber(), bond.limit())
    return TailDiagnostics(
        last_date=result_date(curve.nodes[-1]),
        last_spread=tail.spread(float(bond.model_time(curve.nodes[-1]))),
        peak_date=result_date(peak_date + round(fraction)),
        peak_spread=tail.spread(peak),
        implied_correlation=_implied_correlation(curve),
        tail_weight=curve.tail_weight,
        sensitivity_date=result_date(far),
        sensitivity=float(bumped.exponent_on(far) - curve.exponent_on(far)) / bond.time(far) * 1e4,
        misses_bp=misses_bp,
    )


def _peak_time(curve: FrozenRepoCurve) -> Time:
    """Where the model's shape is highest, from the last node on."""
    bond = curve.bond
    return Time(max(min(curve.model.peak_time(), bond.time(bond.horizon)), bond.time(curve.nodes[-1]), 0.0))


def _implied_correlation(curve: FrozenRepoCurve) -> float:
    model, tail = curve.model, curve.tail
    at_one = (
        model.sigma * model.epsilon * math.exp(-model.theta * tail.start) * b(model.theta, curve.basket_life)
    )
    if at_one:
        return float(tail.scale / at_one)
    return math.copysign(math.inf, tail.scale) if tail.scale else 0.0
