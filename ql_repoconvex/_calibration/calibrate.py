"""Model parameters from repo quotes, by least squares."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._curves.repo_inputs import Fit, Recipe, model_shape
from .._errors import RepoError
from .._inputs import POSITIVE, Curve, Range, listed, require_type
from .._kernel.checks import Market, read_discount, warn_of_distortion
from .._kernel.fair_rate import Kernel, out_of_reach
from .._market.dated_curve import DatedCurve
from .._model.hull_white import RANGES, HullWhiteBasisModel
from .._quotes.quote_set import QuoteSet, named_quotes
from .._quotes.repo_quote import RepoQuote
from .calibration import Calibration


class _Search(NamedTuple):
    low: float
    high: float
    size: float
    """A usual size, against which steps and errors are judged."""


_SEARCH = {
    "sigma": _Search(0.0, 0.2, 0.005),
    "theta": _Search(1e-4, 5.0, 0.05),
    "epsilon": _Search(0.0, 0.2, 0.002),
    "kappa": _Search(0.0, 50.0, 0.3),
    "rho": _Search(-1.0, 1.0, 0.5),
}
_OTHER_STARTS = ({"theta": 0.03, "kappa": 0.1}, {"theta": 0.3, "kappa": 3.0})
_WEIGHT = Range("give a finite weight of zero or more", low=0.0)
_QUOTE_NOISE_BP = 0.01  # a perfect fit must not vouch for a parameter that moves no quote by this much


def calibrate(
    bond_curve: Curve,
    quotes: Iterable[RepoQuote],
    model: HullWhiteBasisModel,
    free: Sequence[str] = ("rho", "theta", "kappa"),
    *,
    weights: Sequence[float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    discount_curve: Curve | None = None,
    max_evaluations: int = 2000,
) -> Calibration:
    """Fit the parameters named in `free` so that a `RepoCurve` prices `quotes` as nearly as it can.

    It minimises the sum of weight * residual**2, starting from `model`, which also fixes the other
    parameters. `bounds` maps a free parameter to (low, high). A search that has not converged within
    `max_evaluations` raises a `RepoError`. Nothing that is passed in is changed.
    """
    from scipy import optimize  # most of the package's import time, were it at the top

    names, named = _free_names(free), named_quotes("quotes", quotes)
    low, high = _bounds(names, {} if bounds is None else bounds)
    evaluations = math.ceil(POSITIVE.read("max_evaluations", max_evaluations))
    bond, given = Recipe(bond_curve, model, Fit()).read()
    discount = read_discount(bond, discount_curve)
    quote_set = QuoteSet(named, bond, discount)
    trades, rates, root_weights = quote_set.legs, quote_set.rates(), _root_weights(weights, quote_set)
    # A maturity tells zero-coupon bonds apart. Bonds priced flow by flow go by identity.
    bonds = np.where(trades.has_flows(), [id(quote.collateral) for quote in quote_set.quotes], 0)
    quote_set.refuse_twins(
        list(zip(trades.start, trades.end, trades.flows.maturity, bonds, strict=True)),
        lambda _: "are the same repo: keep one, and give it more weight",
    )

    @np.errstate(all="ignore")  # the search steps back from a point with no finite price
    def residuals(values: Array) -> Array:
        parameters = given._replace(**dict(zip(names, values.tolist(), strict=True)))
        fair = Kernel(bond, parameters, trades).rates(model_shape(bond, parameters), discount.discount).fair
        return (quote_set.as_quoted(fair) - rates) * 1e4

    sizes = np.array([_SEARCH[name].size for name in names])
    starts = [
        tuple(np.clip([moved.get(name, getattr(given, name)) for name in names], low, high))
        for moved in ({}, *_OTHER_STARTS)
    ]
    quote_set.refuse(~np.isfinite(residuals(np.array(starts[0]))), lambda: out_of_reach(given))
    fits = [
        optimize.least_squares(
            lambda values: root_weights * residuals(values),
            start,
            jac="3-point",
            bounds=(low, high),
            x_scale=sizes,
            ftol=1e-12,
            xtol=1e-12,
            gtol=1e-12,
            max_nfev=evaluations,
        )
        for start in dict.fromkeys(starts)
        if np.isfinite(residuals(np.array(start))).all()
    ]
    best = _best(fits, names, evaluations)
    values = np.where(best.x - low < 1e-5 * sizes, low, np.where(high - best.x < 1e-5 * sizes, high, best.x))

    fitted = given._replace(**dict(zip(names, values.tolist(), strict=True)))
    misses = residuals(values)
    even = partial(model_shape, DatedCurve("bond_curve", bond_curve, even=True), fitted)
    market = Market(model_shape(bond, fitted), discount, discount.discount, even)
    warn_of_distortion(market, trades, Kernel(bond, fitted, trades).rates(market.curve, market.discount).fair)

    spare = np.count_nonzero(root_weights) - len(names)
    noise = math.sqrt(2.0 * best.cost / spare) if spare > 0 else 0.0
    unit_errors = _unit_errors(best.jac * sizes) * sizes
    loose = unit_errors * max(noise, _QUOTE_NOISE_BP) > np.maximum(abs(values), sizes)
    errors = [error * noise if spare > 0 and error < math.inf else math.inf for error in unit_errors.tolist()]
    return Calibration(
        model=HullWhiteBasisModel(**model._sources | dict(zip(names, values.tolist(), strict=True))),
        quotes=tuple(quote_set.quotes),
        residuals_bp=misses,
        standard_errors=dict(zip(names, errors, strict=True)),
        at_bound=tuple(itertools.compress(names, (values == low) | (values == high))),
        undetermined=tuple(itertools.compress(names, loose)),
    )


def _best(fits: list[Any], names: list[str], evaluations: int) -> Any:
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


def _unit_errors(jacobian: Array) -> Array:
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


def _bounds(names: list[str], bounds: Mapping[str, tuple[float, float]]) -> Array:
    require_type("bounds", bounds, Mapping, "a dict from parameter name to (low, high)")
    limits = {name: _SEARCH[name][:2] for name in names}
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


def _root_weights(weights: Sequence[float] | None, quotes: QuoteSet) -> Array:
    """Square roots of the weights, scaled so that those in use average one."""
    if weights is None:
        return np.ones(len(quotes.names))
    given = listed("weights", weights, "numbers")
    if len(given) != len(quotes.names):
        raise RepoError(f"weights has {len(given)} entries for {len(quotes.names)} quotes: give one for each")
    read = np.array(
        [_WEIGHT.read(f"the weight of {name}", w) for name, w in zip(quotes.names, given, strict=True)]
    )
    if not read.any():
        raise RepoError("weights are all zero: give at least one quote some weight")
    return np.sqrt(read / read[read > 0.0].mean())
