"""The paper's interpolation in collateral maturity."""

import contextlib

import numpy as np
import QuantLib as ql

from .._arrays import Values, minimum
from .._bridge import Watch
from .._dates import DateLike, iso
from .._errors import EmptyHandleError, RepoError
from .._inputs import Curve, Number, curve_handle, live_sources, require_type
from .._model.formulas import liquidity_adjustment
from .._model.liquidity import Liquidity, check_liquidity, liquidity_sources, read_liquidity
from .._trades.bonds import read_collateral
from .frozen import RepoShape, Unlimited
from .live_curve import LiveCurve
from .repo_inputs import repo_shape


class CollateralRepoCurve(LiveCurve["_CollateralShape"]):
    """The repo curve for one bond, due at T: P(t) exp(-X(t, T) - L(t)).

    P is the bond curve and P exp(-A) is `repo_curve`. On the paper's curves X = (1 - exp(-theta (T - t))) A,
    and after T the forward rates are the bond curve's. On a `GeneralCollateralCurve`, X is A with the
    basket's convexity traded for the bond's own, and after T the forward rates are that curve's.

    L is the adjustment for `liquidity`, a spread or a `Liquidity`. `maturity` is a date, or a `ql.Bond`,
    which counts as a zero-coupon bond due on its last payment date.
    """

    def __init__(
        self, repo_curve: Curve, maturity: DateLike | ql.Bond, liquidity: Liquidity | Number | None = None
    ) -> None:
        repo = curve_handle("repo_curve", repo_curve)
        require_type("maturity", maturity, DateLike | ql.Bond, "a date or a ql.Bond")
        due = read_collateral(maturity, "maturity").maturity
        check_liquidity(liquidity)
        with contextlib.suppress(EmptyHandleError):
            if due <= (today := repo_shape(repo).bond.reference):
                raise RepoError(f"maturity is {iso(due)}: give a date after the reference date {iso(today)}")
        self._summary = f"collateral due on {iso(due)}"
        super().__init__(
            repo,
            lambda: _CollateralShape(repo_shape(repo), due, read_liquidity(liquidity)),
            [Watch(live_sources(liquidity_sources(liquidity)))],
            unwrap=True,  # so exp(-A) is never formed alone, which a tiny theta would overflow
        )


class _CollateralShape(Unlimited):
    def __init__(self, repo: RepoShape, maturity: int, liquidity: tuple[float, float, float]) -> None:
        self.curves, self.readings = repo.curves, repo.readings
        self._repo = repo
        self._maturity = max(repo.bond.time[maturity], 0.0)
        self._liquidity = liquidity

    def discount(self, dates: Values) -> Values:
        repo = self._repo
        exponent = self._exponent(repo.bond.model_time(dates), repo.exponent_on(dates))
        return repo.bond.discount(dates) * np.exp(
            -exponent - self._liquidity[0] * minimum(repo.bond.time(dates), 0.0)
        )

    def exponent(self, t: float) -> float:
        return self._exponent(t, self._repo.exponent(t))

    def _exponent(self, t: Values, general: Values) -> Values:
        own = self._repo.exponent_for(self._maturity, t, general)
        return own + liquidity_adjustment(*self._liquidity, minimum(t, self._maturity))
