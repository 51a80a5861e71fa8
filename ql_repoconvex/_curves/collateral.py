"""The paper's interpolation in collateral maturity."""

import contextlib

import numpy as np
import QuantLib as ql

from .._arrays import Reals, Serials, Time, Years, maximum, minimum
from .._bridge.inputs import Inputs, Watch
from .._bridge.state import LiveState
from .._dates import DateLike, iso
from .._errors import EmptyHandleError, RepoError
from .._inputs import Curve, Number, curve_handle, live_sources, require_type
from .._model.formulas import liquidity_adjustment
from .._trades.bonds import read_collateral
from .._trades.liquidity import Liquidity, check_liquidity, liquidity_sources, read_liquidity
from .frozen import FrozenCurve, FrozenRepoCurve
from .live_curve import LiveCurve
from .repo_inputs import read_repo_curve


class CollateralRepoCurve(LiveCurve[FrozenCurve]):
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
        super().__init__(CollateralInputs(repo_curve, maturity, liquidity))


class CollateralInputs(Inputs[FrozenCurve]):
    unwrap = True  # so exp(-A) is never formed alone, which a tiny theta would overflow

    def __init__(
        self, repo_curve: Curve, maturity: DateLike | ql.Bond, liquidity: Liquidity | Number | None
    ) -> None:
        self.wrapped = curve_handle("repo_curve", repo_curve)
        require_type("maturity", maturity, DateLike | ql.Bond, "a date or a ql.Bond")
        self._due = due = read_collateral(maturity, "maturity").maturity
        check_liquidity(liquidity)
        self._liquidity = liquidity
        with contextlib.suppress(EmptyHandleError):
            if due <= (today := read_repo_curve(self.wrapped)[0].frozen().bond.reference):
                raise RepoError(f"maturity is {iso(due)}: give a date after the reference date {iso(today)}")

    def watches(self) -> list[Watch]:
        return [Watch(live_sources(liquidity_sources(self._liquidity)))]

    def ends_with(self) -> list[ql.YieldTermStructure]:
        return read_repo_curve(self.wrapped)[1].ends_with() if self.wrapped else []

    def summary(self) -> str:
        return f"collateral due on {iso(self._due)}"

    def solve(self) -> FrozenCurve:
        return FrozenCollateralCurve(
            read_repo_curve(self.wrapped)[0], self._due, read_liquidity(self._liquidity)
        )


class FrozenCollateralCurve(FrozenCurve):
    def __init__(
        self, state: LiveState[FrozenRepoCurve], maturity: int, liquidity: tuple[float, float, float]
    ) -> None:
        repo = state.frozen()
        super().__init__(repo.bond, repo.limiting, repo.samples)
        self._state, self._repo, self._liquidity = state, repo, liquidity
        self._maturity = Time(max(repo.bond.time(maturity), 0.0))

    def renew(self) -> bool:
        return self._state.frozen() is self._repo

    def exponent(self, t: Time) -> float:
        return float(self._own_exponent(t, self._repo.exponent(t)))

    def discount(self, dates: Serials) -> Reals:
        exponent = self._own_exponent(self.wrapped.time(dates), self._repo.exponent_on(dates))
        return self.wrapped.discount(dates) * np.exp(-exponent)

    def _own_exponent(self, t: Years, general: Reals) -> Reals:
        """X(t, T) + L(t), where `general` is A(t)."""
        own = self._repo.exponent_for(self._maturity, maximum(t, 0.0), general)
        return own + liquidity_adjustment(*self._liquidity, minimum(t, self._maturity))
