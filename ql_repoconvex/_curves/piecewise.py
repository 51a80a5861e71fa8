"""The paper's repo curve through every quote."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from .._arrays import Floats, Ints, Reals, Serials, any_of, interpolate
from .._errors import RepoError
from .._inputs import Curve, curve_handle
from .._kernel.checks import read_discount
from .._kernel.fair_rate import Kernel, out_of_reach
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .._model.tail import Tail
from .._quotes.quote_set import QuoteSet, named_quotes
from .._quotes.repo_quote import RepoQuote
from .frozen import FrozenRepoCurve
from .gaps import gap_before
from .market_curve import MarketRepoCurve
from .quoted_inputs import DOUBTFUL_SPREAD, QuotedInputs, quote_misses
from .shared_ends import missed_spares, node_setters

_TOLERANCE = 5e-12


class PiecewiseRepoCurve(MarketRepoCurve):
    """The paper's repo curve, fitted so that `price_repo` gives back every one of `quotes`.

    Its forward spread over the bond curve is flat between the quotes' end dates. In the last interval and
    beyond, the spread follows the paper's forward extrapolation, which is equation 39. The quotes may come in
    any order. `discount_curve` matters only to a quote on a bond that pays a coupon in the term.

    On a day when two tenors share an end date, it fits the longer one. `diagnostics()` then shows the other's
    miss, and there is a warning if that is over 1 bp.

    After a quote, a curve, the model or the evaluation date moves, it is fitted again when it is next read.

    >>> import QuantLib as ql, ql_repoconvex as rc
    >>> ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
    >>> model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
    >>> bond_curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
    >>> quotes = [rc.RepoQuote(0.0399, term="6M"), rc.RepoQuote(0.0403, term="1Y")]
    >>> curve = rc.PiecewiseRepoCurve(bond_curve, model, quotes)
    >>> print(f"{curve.zeroRate(30.0, ql.Continuous).rate():.4%}")
    4.0298%
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        quotes: Iterable[RepoQuote],
        discount_curve: Curve | None = None,
    ) -> None:
        discount = None if discount_curve is None else curve_handle("discount_curve", discount_curve)
        super().__init__(PiecewiseInputs(bond_curve, model, named_quotes("quotes", quotes), discount))


class PiecewiseInputs(QuotedInputs["PiecewiseEquations"]):
    def read_other(self, bond: DatedCurve) -> DatedCurve:
        return read_discount(bond, self.other)

    def make_equations(self, bond: DatedCurve, other: DatedCurve, model: Parameters) -> "PiecewiseEquations":
        return PiecewiseEquations(bond, model, QuoteSet(self.quotes, bond, other))

    def solve_equations(
        self, equations: "PiecewiseEquations", bond: DatedCurve, other: DatedCurve, rates: Floats
    ) -> FrozenRepoCurve:
        return equations.solve(bond, other, rates)


class FrozenPiecewiseCurve(FrozenRepoCurve):
    """The values of a `PiecewiseRepoCurve`.

    `dates` are today and the nodes, and A is `exponents` at their `times`.
    """

    tail: Tail

    def __init__(
        self,
        bond: DatedCurve,
        tail: Tail,
        joint: int,
        dates: list[int],
        times: list[float],
        exponents: list[float],
    ) -> None:
        super().__init__(bond, tail.model, tail, joint, dates[1:])
        self._times, self._at_nodes = times, exponents

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        return interpolate(self.bond.time_at(dates, fraction), self._times, self._at_nodes)


class PiecewiseEquations:
    """Solves for A at the quotes' end dates, the nodes. One quote sets each node, and any other is *spare*.

    A is linear in the nodes, and so is the log growth of a repo on zero-coupon or general collateral: one
    linear solve fits those exactly. With coupon collateral it is the first guess of a root search.
    """

    def __init__(self, bond: DatedCurve, model: Parameters, quotes: QuoteSet) -> None:
        self.quotes, self._model, self._setters = quotes, model, node_setters(quotes)
        kernel = _checked_kernel(bond, model, quotes, self._setters)
        self._has_flows, self._log_forwardness = any_of(quotes.legs.has_flows()), kernel.log_forwardness
        dates = np.unique([quotes.starts, quotes.ends])
        self._quoted_dates: list[int] = dates.tolist()
        self._spans = np.subtract(quotes.starts[:, None] == dates, quotes.ends[:, None] == dates, dtype=float)
        """A matrix that turns log discount factors on those dates into the log growth over each quote."""
        self._dates = [bond.today, *quotes.ends[self._setters].tolist()]
        self._times: list[float] = [bond.time(date) for date in self._dates]
        # The tail starts at the last node but one, unless all nodes lie before the reference date.
        has_time = self._times[-1] > 0.0
        self._joint = len(self._times) - (2 if has_time else 1)
        self._unit_tail = Tail(model, max(self._times[self._joint], 0.0))
        self._last_rise = float(self._unit_tail.exponent(self._times[-1])) if has_time else 1.0
        if not self._last_rise:
            raise RepoError(out_of_reach(model))
        last = self._setters.item(-1)
        self._gap = gap_before(quotes.names[last], bond.time(quotes.starts.item(last)), self._unit_tail)

        # The unknowns count from today, and A from the reference date.
        at_reference = self._weights(0.0)
        at_start, at_end = (
            np.array([self._weights(t) - at_reference for t in times])
            for times in bond.time(np.array([quotes.starts, quotes.ends])).tolist()
        )
        slopes = model.theta * (kernel.end_b * at_end.T - kernel.start_b * at_start.T).T
        self._to_exponents = (np.eye(len(self._times)) - at_reference)[:, 1:]
        self._inverse = self._to_exponents @ np.linalg.inv(slopes[self._setters, 1:])

    def solve(self, bond: DatedCurve, other: DatedCurve, rates: Floats) -> FrozenRepoCurve:
        """The curve for these rates. `other` is the discount curve."""
        factors = np.array([bond.discount(date) for date in self._quoted_dates])
        known = self._spans @ np.log(factors) + self._log_forwardness
        exponents = self._inverse @ (self.quotes.log_growths(rates) - known)[self._setters]
        if self._has_flows:
            exponents = self._search(bond, other, exponents, rates)
        frozen = self._through(bond, at_nodes := exponents.tolist())
        frozen.doubts = doubts = self._doubts(at_nodes)
        if self._gap is not None and not doubts:
            doubts += self._gap.doubts(frozen.tail)
        if self._setters.size < rates.size:
            kernel = Kernel(bond, self._model, self.quotes.legs)
            misses = quote_misses(self.quotes, rates, kernel, frozen, other)
            doubts += missed_spares(self.quotes, self._setters, misses)
        if self._has_flows and other is not bond:
            frozen.rest_on(other)
        return frozen

    def _weights(self, t: float) -> Floats:
        """The weight that each node's value has in A(t)."""
        times, joint = self._times, self._joint
        row, left = np.zeros(len(times) + 1), min(bisect_right(times, t) - 1, joint)
        if left < joint:
            share = (t - times[left]) / (times[left + 1] - times[left])
        else:
            share = float(self._unit_tail.exponent(max(t, 0.0))) / self._last_rise
        row[left : left + 2] = 1.0 - share, share
        return row[:-1]

    def _through(self, bond: DatedCurve, exponents: list[float]) -> FrozenPiecewiseCurve:
        at_joint = exponents[self._joint]
        tail = Tail(
            self._model, self._unit_tail.start, at_joint, (exponents[-1] - at_joint) / self._last_rise
        )
        return FrozenPiecewiseCurve(bond, tail, self._dates[self._joint], self._dates, self._times, exponents)

    def _doubts(self, exponents: list[float]) -> list[str]:
        times = self._times
        spreads = [
            (exponents[i + 1] - exponents[i]) / (times[i + 1] - times[i]) for i in range(len(times) - 1)
        ]
        if abs(widest := max(spreads, key=abs)) <= DOUBTFUL_SPREAD:
            return []
        if self.quotes.has_wide_spread(worst := self._setters[spreads.index(widest)]):
            return []
        return [
            f"{self.quotes.names[worst]} puts the repo curve {widest:+.0%} from the bond curve: "
            "check that its rate is a decimal and its collateral not about to mature"
        ]

    @np.errstate(all="ignore")  # a search that overflows fails the test of its result
    def _search(self, bond: DatedCurve, discount: DatedCurve, guess: Floats, rates: Floats) -> Floats:
        from scipy import optimize

        quotes, kernel = self.quotes, Kernel(bond, self._model, self.quotes.legs)

        def exponents(x: Floats) -> Floats:
            """A at the nodes.

            The solver's steps are relative to its unknowns x, so those are centred on one.
            """
            return guess + self._to_exponents @ (x - 1.0)

        def misses(x: Floats) -> Floats:
            return quote_misses(quotes, rates, kernel, self._through(bond, exponents(x).tolist()), discount)

        setters, start = self._setters, np.ones(self._setters.size)
        quotes.refuse(~np.isfinite(misses(start)), out_of_reach(self._model))
        root = optimize.root(lambda x: misses(x)[setters], start, tol=1e-15).x
        quotes.refuse(
            ~(abs(misses(root)) <= _TOLERANCE) & np.isin(np.arange(rates.size), setters),
            lambda rate: f"no curve gives its rate of {rate}: check the rate, the collateral and the model",
            rates,
        )
        return exponents(root)


def _checked_kernel(bond: DatedCurve, model: Parameters, quotes: QuoteSet, setters: Ints) -> Kernel:
    """Refuse quotes that cannot set a node."""
    starts, ends, counter = (
        bond.time(quotes.starts),
        bond.time(quotes.ends),
        f"the bond curve's {bond.day_count}",
    )
    node_times = {i: round(ends.item(i), 10) for i in setters.tolist()}
    quotes.refuse_twins(
        [node_times.get(i, name) for i, name in enumerate(quotes.names)],
        f"end at one time on {counter}: build it on ql.Actual365Fixed()",
    )
    quotes.refuse(ends <= starts, f"it spans no time on {counter}: drop it")
    kernel = Kernel(bond, model, quotes.legs)
    quotes.refuse(
        kernel.end_b == 0.0,
        "a repo to maturity earns the bond curve's rate and says nothing of the repo curve: drop it",
    )
    return kernel
