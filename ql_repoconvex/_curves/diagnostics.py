"""What a market curve's tail makes of its quotes."""

import math
from dataclasses import InitVar, dataclass, field
from functools import lru_cache

import QuantLib as ql

from .._arrays import Time
from .._dates import iso, result_date
from .._display import show_as_printed
from .._model.integrals import b, g
from .frozen import FrozenRepoCurve

_LONG = ql.Period(30, ql.Years)


@dataclass(frozen=True)
class TailDiagnostics:
    """A description of a repo curve's tail, which is the part beyond its last quote.

    over: the curve that the tail follows, which is "bond_curve" or "ois_curve". The spreads below are
        instantaneous forward rates less that curve's, as decimals.
    last_date, last_spread: the end of the last quote, and the tail's spread on that date.
    peak_date, peak_spread: the date and value of the tail's largest spread, whichever its sign. In a
        ladder, that date is the start of the step.
    implied_correlation: the rho with which the model alone would give this tail. Over an OIS curve, it is the
        rho that gives the spread over bonds in the last half of the quoted term. If it lies outside [-1, 1],
        convexity alone does not explain the quotes. It is infinite if a volatility is zero.
    tail_weight: the fraction of the extrapolated spread that is kept. At 0, the tail has the forward rates of
        the curve in `over`, plus any tail_spread.
    sensitivity_date, sensitivity: the date 30 years from now, or the curve's last date if that is sooner, and
        the basis points by which its zero rate moves when the last quote rises by 1 bp. An
        `ExtrapolatedRepoCurve` has no quotes, so there every zero rate of the observed curve rises by 1 bp.
    misses_bp: for each quote and turn that has not expired, the curve's rate less the quoted one.
    """

    last_date: ql.Date
    last_spread: float
    peak_date: ql.Date
    peak_spread: float
    implied_correlation: float
    tail_weight: float = 1.0
    sensitivity_date: ql.Date = field(kw_only=True)
    sensitivity: float = 0.0
    misses_bp: dict[str, float] = field(default_factory=dict, hash=False)
    over: str = "bond_curve"
    _window_opens: InitVar[int | None] = None
    """The date on which any `spread_window` opens. It is only printed."""
    _moved: InitVar[str] = "the last quote"
    """What rises by 1 bp to give the `sensitivity`. It too is only printed."""

    def __post_init__(self, window_opens: int | None, moved: str) -> None:
        vars(self).update(_window_opens=window_opens, _moved=moved)

    _repr_pretty_ = show_as_printed

    def __str__(self) -> str:
        correlation = f"{self.implied_correlation:+.2f}"
        if abs(self.implied_correlation) > 1.0:
            correlation += "  (outside [-1, 1]: convexity alone does not explain the quotes)"
        unit = "bp over the OIS curve" if self.over == "ois_curve" else "bp"
        lines = [
            f"last quote           {self.last_date.ISO()}  {self.last_spread * 1e4:+.2f} {unit}",
            f"peak of the tail     {self.peak_date.ISO()}  {self.peak_spread * 1e4:+.2f} {unit}",
            f"implied correlation  {correlation}",
            f"tail weight          {self.tail_weight:.2f}",
        ]
        if (opens := vars(self)["_window_opens"]) is not None:
            lines.insert(1, f"spread window from   {iso(opens)}")
        lines.append(
            f"zero rate to         {self.sensitivity_date.ISO()}  {self.sensitivity:+.2f} bp for 1 bp in "
            f"{vars(self)['_moved']}"
        )
        missed = [f"{name} {miss:+.2f} bp" for name, miss in self.misses_bp.items() if abs(miss) >= 0.005]
        return "\n".join([*lines, f"quotes missed        {', '.join(missed) or 'none'}"])


def diagnose(
    curve: FrozenRepoCurve, bumped: FrozenRepoCurve, moved: str, misses_bp: dict[str, float]
) -> TailDiagnostics:
    """The diagnostics of a curve. `bumped` is the same curve with what `moved` names 1 bp higher."""
    bond, last = curve.bond, curve.nodes[-1]
    if curve.tail is not None:
        over, (date, fraction) = "bond_curve", bond.locate(peak := peak_time(curve))
        peak_date, peak_spread = date + round(fraction), curve.tail.spread(peak)
        last_spread = curve.tail.spread(float(bond.model_time(last)))
    else:
        first, *later = curve.spreads_over_ois()
        in_range = [first, *(step for step in later if step[0] < curve.limit())]
        over, last_spread = "ois_curve", first[1]
        peak_date, peak_spread = max(in_range, key=lambda step: abs(step[1]))
    far = far_date(curve)
    return TailDiagnostics(
        last_date=result_date(last),
        last_spread=last_spread,
        peak_date=result_date(peak_date),
        peak_spread=peak_spread,
        implied_correlation=_implied_correlation(curve),
        tail_weight=curve.tail_weight,
        sensitivity_date=result_date(far),
        sensitivity=float(bumped.exponent_on(far) - curve.exponent_on(far)) / bond.time(far) * 1e4,
        misses_bp=misses_bp,
        over=over,
        _window_opens=curve.window_opens,
        _moved=moved,
    )


def far_date(curve: FrozenRepoCurve) -> int:
    """The date whose zero rate judges a tail. It is 30 years on, or the curve's end if that is sooner."""
    return min(_thirty_years_after(curve.bond.reference), curve.limit())


@lru_cache(maxsize=16)
def _thirty_years_after(date: int) -> int:
    return (ql.Date(date) + _LONG).serialNumber()


def peak_time(curve: FrozenRepoCurve) -> Time:
    """The time, at or after the last node, at which the model's forward spread is highest."""
    bond, peak = curve.bond, curve.model.peak_time()
    if peak > bond.time(bond.horizon):  # it rises for good, so it is highest where the curve ends
        peak = bond.time(curve.limit())
    return Time(max(peak, bond.time(curve.nodes[-1]), 0.0))


def last_rise(curve: FrozenRepoCurve, end: Time) -> float:
    """The rise in the exponent over the last half of the quoted term, A(E) - A(E/2), without turns."""
    return curve.without_turns(end) - curve.without_turns(Time(end / 2.0))


def _implied_correlation(curve: FrozenRepoCurve) -> float:
    """The rho at which the model's A(t) = rho sigma epsilon B_theta(basket_life) G(t) gives this tail."""
    model, end = curve.model, Time(max(curve.bond.time(curve.nodes[-1]), 0.0))
    if curve.tail is not None:
        found, in_g = curve.tail.scale, math.exp(-model.theta * curve.tail.start)
    else:
        found = last_rise(curve, end)
        in_g = float(g(model.theta, model.kappa, end) - g(model.theta, model.kappa, end / 2.0))
    if at_one := model.sigma * model.epsilon * b(model.theta, curve.basket_life) * in_g:
        return float(found / at_one)
    return math.copysign(math.inf, found) if found else 0.0
