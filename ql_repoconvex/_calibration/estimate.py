"""Model parameters from a history of bond and OIS curves."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._dates import DateLike, iso
from .._errors import RepoError, quietly, warn
from .._inputs import RATE, REVERSION, Number
from .._model.estimation import (
    SPEED_BOUNDS,
    Factor,
    FactorFit,
    jackknife_errors,
    loadings,
    parameters_of,
    volatilities,
)
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .._trades.conventions import Tenor
from .bad_cells import doubt_cells
from .estimation import Estimation, Evidence, Volatilities
from .fit import is_loose
from .history import History, read_history, require_changes, spaced_rows

_ROUNDING = 1e-8
_HIGHEST_VOLATILITY = 0.04  # above a turbulent market's in decimals, and below a pinned market's in per cent


def estimate(
    dates: Iterable[DateLike],
    maturities: Iterable[float | Tenor],
    bond_rates: ArrayLike | Iterable[Iterable[float | None]],
    ois_rates: ArrayLike | Iterable[Iterable[float | None]],
    *,
    theta: Number | None = None,
    kappa: Number | None = None,
) -> Estimation:
    """Estimate the model's five parameters, with their standard errors, from a history of zero rates.

    A bond zero rate of maturity T has the volatility sigma B_theta(T) / T, and the OIS rate's spread over it
    has epsilon B_kappa(T) / T. Each is fitted to changes over four weeks or more, and rho is the correlation
    between the two. docs/parameters.md gives the method.

    dates: a date for each row, in any order. They may be daily or monthly, and may have gaps.
    maturities: years or a tenor for each column. A speed that is not held fixed needs two or more.
    bond_rates, ois_rates: continuously compounded zero rates as decimals, in an array, nested lists or a
        DataFrame. A row with a missing cell in either table is dropped, and so is one in which a table
        repeats its previous row while the other moves.
    theta, kappa: a speed to hold fixed.
    """
    held = {name: speed for name, speed in (("theta", theta), ("kappa", kappa)) if speed is not None}
    speeds = {name: REVERSION.read(name, speed) for name, speed in held.items()}
    history = read_history(dates, maturities, bond_rates, ois_rates)
    _require_maturities(history, [name for name in ("theta", "kappa") if name not in held])
    rows = spaced_rows(history.dates)
    require_changes(history, rows)
    shocks = _checked_shocks(history, rows)
    history.dropped.warn()
    doubt_cells(history, rows, shocks)

    fit_bond, fit_basis = (FactorFit(history.maturities, speeds.get(name)) for name in ("theta", "kappa"))

    def estimator(sample: Floats) -> Parameters:
        return parameters_of(fit_bond(sample[:, 0]), fit_basis(sample[:, 1]))

    bond, basis = fit_bond(shocks[:, 0]), fit_basis(shocks[:, 1])
    values, errors = parameters_of(bond, basis)._asdict(), jackknife_errors(estimator, shocks)._asdict()
    free = [name for name in values if name not in held]
    with quietly():  # a volatility that looks like per cent has had its warning, with the table's name
        model = HullWhiteBasisModel(**values | held)
    return Estimation(
        model=model,
        standard_errors={name: errors[name] for name in free},
        at_bound=tuple(name for name in free if _is_at_bound(name, values[name])),
        undetermined=tuple(name for name in free if _is_undetermined(name, values[name], errors[name])),
        _evidence=Evidence(
            f"{len(shocks)} changes from {iso(history.dates[0])} to {iso(history.dates[rows[-1]])}",
            history.dropped.sentences(),
            history.names,
            _compared(bond, shocks[:, 0], history.maturities),
            _compared(basis, shocks[:, 1], history.maturities),
        ),
    )


def _is_at_bound(name: str, value: float) -> bool:
    return abs(value) == 1.0 if name == "rho" else name in ("theta", "kappa") and value in SPEED_BOUNDS


def _is_undetermined(name: str, value: float, error: float) -> bool:
    """Rho sets the sign of all convexity, so it is undetermined unless its own sign is settled."""
    return abs(value) <= 2.0 * error if name == "rho" else is_loose(name, value, error)


def _compared(factor: Factor, shocks: Floats, maturities: Floats) -> Volatilities:
    fitted = factor.volatility * loadings(factor.speed, maturities)
    return Volatilities(volatilities(shocks).tolist(), fitted.tolist(), factor.share_explained(shocks))


def _require_maturities(history: History, free_speeds: list[str]) -> None:
    if free_speeds and history.maturities.size < 2:
        raise RepoError(
            f"maturities has only {history.names[0]}, but a speed shows in how volatility falls with "
            f"maturity: give two or more maturities, or pass {' and '.join(free_speeds)}"
        )


def _checked_shocks(history: History, rows: list[int]) -> Floats:
    """The shocks by change, then for the bond rate and the spread, and then by maturity."""
    root_years = np.sqrt(np.diff(history.dates[rows]) / 365.0)[:, None]
    tables = {"bond_rates": history.bond_rates[rows], "ois_rates": history.ois_rates[rows]}
    shocks = {name: np.diff(rates, axis=0) / root_years for name, rates in tables.items()}
    spread = shocks["ois_rates"] - shocks["bond_rates"]
    for name, table in (shocks | {"ois_rates less bond_rates": spread}).items():
        _require_moves(name, table, history.names)
    if in_per_cent := [name for name in tables if _looks_like_per_cent(tables[name], shocks[name])]:
        first = in_per_cent[0]
        warn(
            f"{' and '.join(in_per_cent)} may be in per cent, since {first} reaches "
            f"{abs(tables[first]).max():.3g} and has a volatility of "
            f"{volatilities(shocks[first]).max() * 1e4:,.0f} bp a year: give decimals, so 0.01 for 1%"
        )
    return np.stack([shocks["bond_rates"], spread], axis=1)


def _require_moves(name: str, shocks: Floats, maturities: list[str]) -> None:
    """Refuse a series that has no volatility, or that would have none if one change were left out."""
    moves = (abs(shocks - np.median(shocks, axis=0)) > _ROUNDING).sum(axis=0)
    if moves.min() < 2:
        raise RepoError(
            f"{name} {'moves only once' if moves.min() else 'never moves'} at {maturities[moves.argmin()]}, "
            "so it has no volatility there: give the history of both curves as they were observed, or "
            "leave that maturity out"
        )


def _looks_like_per_cent(rates: Floats, shocks: Floats) -> bool:
    """In a market near zero, the rates do not show it but their volatility does."""
    return bool(abs(rates).max() > RATE.doubt or volatilities(shocks).max() > _HIGHEST_VOLATILITY)
