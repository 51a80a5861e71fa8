"""Model parameters from repo quotes, by least squares."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Floats, Reals
from .._bridge.calls import call_from_python
from .._curves.repo_inputs import RepoInputs, model_curve
from .._errors import RepoError
from .._inputs import POSITIVE, Curve, Range, listed, require_type
from .._kernel.checks import doubt_left_behind, read_discount
from .._kernel.fair_rate import Kernel, out_of_reach
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import RANGES, HullWhiteBasisModel, require_reversion
from .._pricing.market import Market, warn_of_distortion
from .._quotes.quote_set import QuoteSet, named_quotes
from .._quotes.repo_quote import RepoQuote
from .calibration import Calibration
from .fit import USUAL_SIZES, is_loose

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_BOUNDS = {
    "sigma": (0.0, 0.2),
    "theta": (1e-4, 5.0),
    "epsilon": (0.0, 0.2),
    "kappa": (0.0, 50.0),
    "rho": (-1.0, 1.0),
}
_OTHER_STARTS = (
    {"theta": 0.03, "kappa": 0.1},
    {"theta": 0.3, "kappa": 3.0},
    {"sigma": 0.005, "theta": 0.1, "epsilon": 0.001, "kappa": 1.0, "rho": 0.1},  # owes nothing to the user's
)
_WEIGHT = Range("give a finite weight of zero or more", low=0.0)
_QUOTE_NOISE_BP = 0.01  # a perfect fit must not vouch for a parameter that moves no quote by this much


@call_from_python
def calibrate(
    bond_curve: Curve,
    quotes: Iterable[RepoQuote],
    model: HullWhiteBasisModel,
    free: Sequence[str] = ("rho", "theta", "kappa"),
    *,
    weights: Iterable[float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    discount_curve: Curve | None = None,
    max_evaluations: int = 2000,
) -> Calibration:
    """Fit the parameters named in `free` so that a `RepoCurve` prices `quotes` as nearly as it can.

    It minimises the sum of weight * residual**2, starting from `model`, which also fixes the other
    parameters. `bounds` maps a free parameter to (low, high). A search that has not converged within
    `max_evaluations` raises a `RepoError`. Nothing that is passed in is changed.
    """
    names, named = _free_names(free), named_quotes("quotes", quotes)
    low, high = _bounds(names, {} if bounds is None else bounds)
    evaluations = math.ceil(POSITIVE.read("max_evaluations", max_evaluations))
    bond, initial = RepoInputs(bond_curve, model).read()
    if "theta" not in names:
        require_reversion(initial, "give a theta such as 0.03, or name it in free")
    doubt_left_behind(bond)
    discount = read_discount(bond, discount_curve)
    quote_set = QuoteSet(named, bond, discount)
    root_weights = _root_weights(weights, quote_set)
    _refuse_repeats(quote_set)
    rates, sizes = quote_set.rates(), np.array([USUAL_SIZES[name] for name in names])

    def parameters(values: Floats) -> Parameters:
        return initial._replace(**dict(zip(names, values.tolist(), strict=True)))

    def residuals(values: Floats) -> Floats:
        return (quote_set.as_quoted(_fair_rates(bond, discount, parameters(values), quote_set)) - rates) * 1e4

    def weighted(values: Floats) -> Floats:
        return root_weights * residuals(values)

    starts, fits, failures = _starts(initial, names, low, high), [], []
    for start in starts:
        try:
            fits.append(_least_squares(weighted, start, (low, high), sizes, evaluations))
        except RepoError:
            raise
        except ValueError as refusal:  # scipy's, which another start may not meet
            failures.append(refusal)
    if not fits:
        for start in starts:
            quote_set.refuse(~np.isfinite(residuals(start)), out_of_reach(parameters(start)))
        raise RepoError(
            f"the search failed from every start ({failures[0]}): give other bounds, or a model that is "
            "nearer to the quotes"
        )
    best = _best(fits, names, evaluations)
    values = np.where(best.x - low < 1e-5 * sizes, low, np.where(high - best.x < 1e-5 * sizes, high, best.x))
    _warn_of_distortion(bond, discount, parameters(values), quote_set)

    fitted = dict(zip(names, values.tolist(), strict=True))
    errors, undetermined = _standard_errors(
        best, fitted, sizes, int(np.count_nonzero(root_weights)) - len(names)
    )
    return Calibration(
        model=HullWhiteBasisModel(**model._sources | fitted),
        quotes=tuple(quote_set.quotes),
        residuals_bp=residuals(values),
        standard_errors=errors,
        at_bound=tuple(itertools.compress(names, (values == low) | (values == high))),
        undetermined=undetermined,
    )


def _refuse_repeats(quotes: QuoteSet) -> None:
    """Refuse two quotes on one repo.

    Zeros are the same if they mature together, and coupon bonds if identical.
    """
    bonds = np.where(quotes.legs.has_flows(), [id(quote.collateral) for quote in quotes.quotes], 0)
    quotes.refuse_twins(
        list(zip(quotes.starts, quotes.ends, quotes.legs.flows.maturity, bonds, strict=True)),
        "are the same repo: keep one, and give it more weight",
    )


@np.errstate(all="ignore")  # the search steps back from a point with no finite price
def _fair_rates(bond: DatedCurve, discount: DatedCurve, model: Parameters, quotes: QuoteSet) -> Reals:
    curve = model_curve(bond, model)
    return Kernel(bond, model, quotes.legs).rates(curve.collateral_exponent, discount.discount).fair


def _warn_of_distortion(bond: DatedCurve, discount: DatedCurve, model: Parameters, quotes: QuoteSet) -> None:
    even = partial(model_curve, DatedCurve("bond_curve", bond.curve, even=True), model)
    market = Market(model_curve(bond, model), discount, discount.discount, even)
    warn_of_distortion(market, quotes.legs, _fair_rates(bond, discount, model, quotes))


def _starts(initial: Parameters, names: list[str], low: Floats, high: Floats) -> list[Floats]:
    """The points to search from: the user's own parameters, and then any of our other starts that differ."""
    starts = (
        tuple(np.clip([moved.get(name, getattr(initial, name)) for name in names], low, high))
        for moved in ({}, *_OTHER_STARTS)
    )
    return [np.array(start) for start in dict.fromkeys(starts)]


@np.errstate(all="ignore")  # a start may be so far out that its residuals overflow
def _least_squares(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
    sizes: Floats,
    most: int,
) -> "OptimizeResult":
    """Search from one start.

    scipy's first step is no longer than its start, so from a start near zero it would stop at once. It is
    therefore given each parameter's move from its start, plus its usual size. The bounds are moved in just
    that order, so that rounding cannot put a start outside them.
    """
    from scipy import optimize  # most of the package's import time, were it at the top

    def values(x: Floats) -> Floats:
        return np.asarray(np.clip(start + (x - sizes), *bounds))

    fit = optimize.least_squares(
        lambda x: residuals(values(x)),
        sizes,
        jac="3-point",
        bounds=np.subtract(bounds, start) + sizes,
        x_scale=sizes,
        max_nfev=most,
        **dict.fromkeys(("ftol", "xtol", "gtol"), 1e-12),
    )
    fit.x = values(fit.x)
    return fit


def _standard_errors(
    fit: "OptimizeResult", values: dict[str, float], sizes: Floats, spare: int
) -> tuple[dict[str, float], tuple[str, ...]]:
    """The standard errors, and the parameters that are undetermined.

    There are `spare` more quotes than parameters.
    """
    noise = math.sqrt(2.0 * fit.cost / spare) if spare > 0 else 0.0
    units = dict(zip(values, (_unit_errors(fit.jac * sizes) * sizes).tolist(), strict=True))
    errors = {
        name: unit * noise if spare > 0 and unit < math.inf else math.inf for name, unit in units.items()
    }
    least_noise = max(noise, _QUOTE_NOISE_BP)
    return errors, tuple(name for name in values if is_loose(name, values[name], units[name] * least_noise))


def _best(fits: list["OptimizeResult"], names: list[str], evaluations: int) -> "OptimizeResult":
    """The first converged fit that is as good as any, so the user's own start wins a tie."""
    lowest = min(fits, key=lambda fit: fit.cost)
    for fit in fits:
        if fit.success and fit.cost <= lowest.cost * (1.0 + 1e-6) + 1e-14:
            return fit
    reached = ", ".join(f"{name}={value:.6g}" for name, value in zip(names, lowest.x, strict=True))
    raise RepoError(
        f"the fit did not converge within max_evaluations={evaluations}; it stopped at {reached}: "
        "allow more evaluations, free fewer parameters or narrow their bounds"
    )


def _unit_errors(jacobian: Floats) -> Floats:
    """Each parameter's standard error for one basis point of noise; infinite if no quote can see it move."""
    _, singular, directions = np.linalg.svd(jacobian)
    singular = np.pad(singular, (0, len(directions) - singular.size))
    seen = singular > max(1e-7 * singular[0], 1e-9)
    errors = np.linalg.norm(directions[seen] / singular[seen, None], axis=0)
    return np.where((abs(directions[~seen]) > 1e-4).any(axis=0), math.inf, errors)


def _free_names(free: Sequence[str]) -> list[str]:
    names = [free] if isinstance(free, str) else listed("free", free, "parameter names")
    if any(name not in list(RANGES) or names.count(name) > 1 for name in names):
        raise RepoError(f"free is {free!r}: name each parameter once, from {list(RANGES)}")
    if len(tied := [name for name in names if name in ("rho", "sigma", "epsilon")]) > 1:
        raise RepoError(
            f"free holds {' and '.join(tied)}, but repo rates depend on rho, sigma and epsilon through their "
            "product, so quotes cannot tell them apart: free one of the three"
        )
    return names


def _bounds(names: list[str], bounds: Mapping[str, tuple[float, float]]) -> Floats:
    require_type("bounds", bounds, Mapping, "a dict from parameter name to (low, high)")
    limits = {name: _BOUNDS[name] for name in names}
    for name, pair in bounds.items():
        if name not in names:
            raise RepoError(f"bounds names {name!r}, which is not free: bound only {names}")
        allowed = POSITIVE if name == "theta" else RANGES[name]
        ends = [
            allowed.read(f"a bound on {name}", end) for end in listed(f"bounds[{name!r}]", pair, "numbers")
        ]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise RepoError(f"bounds[{name!r}] is {pair!r}: give (low, high), with low below high")
        limits[name] = ends[0], ends[1]
    return np.array(list(limits.values())).T


def _root_weights(weights: Iterable[float] | None, quotes: QuoteSet) -> Floats:
    """Square roots of the weights, scaled so that those in use average one."""
    if weights is None:
        return np.ones(len(quotes.names))
    items = listed("weights", weights, "numbers")
    if len(items) != len(quotes.names):
        raise RepoError(f"weights has {len(items)} entries for {len(quotes.names)} quotes: give one for each")
    read = np.array(
        [_WEIGHT.read(f"the weight of {name}", w) for name, w in zip(quotes.names, items, strict=True)]
    )
    if not read.any():
        raise RepoError("weights are all zero: give at least one quote some weight")
    return np.sqrt(read / read[read > 0.0].mean())
