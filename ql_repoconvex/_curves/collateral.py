"""The paper's interpolation in collateral maturity."""

import contextlib

import numpy as np
import QuantLib as ql

from .._arrays import Reals, Serials, Time, earlier, minimum
from .._bridge.inputs import Inputs, Watch
from .._bridge.state import LiveState
from .._dates import DateLike, iso
from .._errors import EmptyHandleError, RepoError
from .._inputs import Curve, Number, curve_handle, live_sources, require_type
from .._trades.bonds import read_collateral
from .._trades.liquidity import Liquidity, check_liquidity, liquidity_sources, read_liquidity
from .._trades.special import Special
from .frozen import FrozenCurve, FrozenRepoCurve
from .live_curve import LiveCurve
from .repo_inputs import read_repo_curve


class CollateralRepoCurve(LiveCurve[FrozenCurve]):
    """The discount curve of a derivative that is secured by one bond, which is due at T.

    With P as the bond curve and p as `repo_curve`, on the paper's curves it is the geometric interpolation of
    equation 41:

        p(t, T) = p(t) (P(t) / p(t)) ** exp(-theta (T - t))

    The bond earns the whole of any turn, and after T it has the bond curve's forward rates. On a
    `GeneralCollateralCurve` it does not follow equation 41. It is then that curve with this bond's convexity
    in place of the general basket's, and after T it has that curve's forward rates.

    maturity: a date, or a `ql.Bond`, which counts as a zero-coupon bond that is due on its last payment date.
    liquidity: the bond's spread over general collateral if it is special, as a number or a `Liquidity`.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
    >>> bond_curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
    >>> curve = rc.CollateralRepoCurve(rc.RepoCurve(bond_curve, model), "2046-02-15")
    >>> print(f"{curve.zeroRate(10.0, ql.Continuous).rate():.4%}")
    4.0131%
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
    def __init__(self, state: LiveState[FrozenRepoCurve], due: int, special: Special) -> None:
        repo = state.frozen()
        super().__init__(repo.bond, repo.limiting, repo.samples, repo.curves)
        self._state, self._repo, self._special = state, repo, special
        self._due = max(due, repo.bond.reference)
        self._maturity = repo.bond.time(self._due)
        self._origin = special.adjustment(0.0, repo.bond.reference)

    def renew(self) -> bool:
        return self._state.frozen() is self._repo

    def exponent(self, t: Time) -> float:
        repo = self._repo
        turns = 0.0 if repo.turns is None else repo.turns.at(min(t, self._maturity))
        own = repo.exponent_for(self._maturity, t, repo.exponent(t), turns)
        if self._special.is_dated():  # it fades by the calendar, and any other by t alone
            return float(own + self.wrapped.by_date(self._liquidity_on, t))
        return float(own + self._special.adjustment(min(t, self._maturity), self._due))

    def discount(self, dates: Serials) -> Reals:
        repo = self._repo
        turns = 0.0 if repo.turns is None else repo.turns.on(earlier(dates, self._due))
        own = repo.exponent_for(
            self._maturity, self.wrapped.model_time(dates), repo.exponent_on(dates), turns
        )
        return self.wrapped.discount(dates) * np.exp(-own - self._liquidity_on(dates))

    def _liquidity_on(self, dates: Serials, fraction: float = 0.0) -> Reals:
        """The liquidity adjustment L from the reference date. It stops growing when the bond matures."""
        axis, days_later = self.wrapped, 0.0
        if fraction and dates < self._due:
            days_later = fraction * (min(axis.next_date(int(dates)), self._due) - int(dates))
        t = minimum(axis.time_at(dates, fraction), self._maturity)
        return self._special.adjustment(t, earlier(dates, self._due), days_later) - self._origin
