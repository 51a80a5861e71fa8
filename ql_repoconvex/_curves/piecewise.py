"""The paper's repo curve through every quote."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from .._arrays import Array, interpolate
from .._dates import iso
from .._inputs import Curve
from .._kernel.fair_rate import Kernel, out_of_reach
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .._quotes.quote_set import QuoteSet, named_quotes
from .._quotes.repo_quote import RepoQuote
from .frozen import Head, RepoShape, Tail
from .quoted_inputs import DOUBTFUL_SPREAD, Bootstrap
from .repo_curve import MarketRepoCurve
from .repo_inputs import Fitted

_TOLERANCE = 5e-12


class PiecewiseRepoCurve(MarketRepoCurve):
    """The paper's repo curve on which `price_repo` gives back every one of `quotes`.

    Its spread over the bond curve is flat between the quotes' end dates. In the last interval and beyond,
    it has the model's shape, which is the paper's extrapolation. The quotes come in any order, one to an
    end date. `discount_curve` matters only to quotes on a bond that pays a coupon in the term.

    It bootstraps again, when next read, after a quote, a curve, the model or the evaluation date moves.
    """

    def __init__(
        self,
        bond_curve: Curve,
        model: HullWhiteBasisModel,
        quotes: Iterable[RepoQuote],
        discount_curve: Curve | None = None,
    ) -> None:
        super().__init__(bond_curve, model, _Bootstrap(named_quotes("quotes", quotes), discount_curve))


class _Bootstrap(Bootstrap):
    def make_plan(self, bond: DatedCurve, discount: DatedCurve, model: Parameters) -> "_Plan":
        return _Plan(bond, model, QuoteSet(self._quotes, bond, discount))


class _Plan:
    """Solves for A at the quotes' end dates, the nodes.

    A is linear in the nodes, and so is the log growth of a repo on zero-coupon or general collateral: one
    linear solve fits those exactly. With coupon collateral it is the first guess of a root search.
    """

    def __init__(self, bond: DatedCurve, model: Parameters, quotes: QuoteSet) -> None:
        legs = quotes.legs
        starts, ends = bond.time(legs.start), bond.time(legs.end)
        quotes.refuse_twins(
            legs.end.tolist(), lambda i: f"both end on {iso(legs.end[i])}: keep one to an end date"
        )
        quotes.refuse_twins(
            ends.round(10).tolist(),
            lambda _: (
                f"end at one time on the bond curve's {bond.day_count}: build it on ql.Actual365Fixed()"
            ),
        )
        quotes.refuse(
            ends <= starts, lambda: f"it spans no time on the bond curve's {bond.day_count}: drop it"
        )
        kernel = Kernel(bond, model, legs)
        quotes.refuse(
            kernel.end_b == 0.0,
            lambda: (
                "a repo to maturity earns the bond curve's rate and says nothing of the repo curve: drop it"
            ),
        )
        self.quotes, self.last = quotes, legs.end == legs.end.max()
        self._model, self._order = model, np.argsort(ends)
        self._has_flows, self._log_forwardness = kernel.coupon_bonds is not None, kernel.log_forwardness
        self._quoted_dates = np.array([legs.start, legs.end])
        self._dates = [bond.today, *legs.end[self._order].tolist()]
        self._times = times = [bond.time[date] for date in self._dates]
        # The tail starts at the last node but one, unless all nodes lie before the reference date.
        self._joint = len(times) - 2 if times[-1] > 0.0 else len(times) - 1
        self._unit_tail = Tail(model, max(times[self._joint], 0.0), level=0.0, scale=1.0)
        self._last_rise = self._unit_tail.exponent(times[-1]) if times[-1] > 0.0 else 1.0

        # The unknowns count from today, and A from the reference date.
        at_reference = self._weights(0.0)
        at_start, at_end = (np.array([self._weights(t) for t in each.tolist()]) for each in (starts, ends))
        slopes = kernel.end_b[:, None] * (at_end - at_reference)
        slopes -= kernel.start_b[:, None] * (at_start - at_reference)
        to_levels = np.eye(len(times)) - at_reference
        self._inverse = to_levels[:, 1:] @ np.linalg.inv(model.theta * slopes[:, 1:])
        self._free_levels = to_levels[:, 1:]

    def _weights(self, t: float) -> Array:
        """Of each node in A(t)."""
        times, joint = self._times, self._joint
        row, left = np.zeros(len(times) + 1), min(bisect_right(times, t) - 1, joint)
        if left < joint:
            share = (t - times[left]) / (times[left + 1] - times[left])
        else:
            share = self._unit_tail.exponent(max(t, 0.0)) / self._last_rise
        row[left : left + 2] = 1.0 - share, share
        return row[:-1]

    def solve(self, bond: DatedCurve, discount: DatedCurve, rates: Array) -> Fitted:
        quotes = self.quotes
        at_start, at_end = bond.discount(self._quoted_dates)
        levels = self._inverse @ (
            quotes.log_growths(rates) - np.log(at_start / at_end) - self._log_forwardness
        )
        if self._has_flows:
            levels = self._search(bond, discount, levels, rates)
        shape, spreads = self._shape(bond, levels.tolist())
        if abs(widest := max(spreads, key=abs)) <= DOUBTFUL_SPREAD:
            return Fitted(shape)
        doubt = (
            f"{quotes.names[self._order[spreads.index(widest)]]} puts the repo curve {widest:+.0%} from "
            "the bond curve: check that its rate is a decimal and its collateral not about to mature"
        )
        return Fitted(shape, [doubt])

    def _shape(self, bond: DatedCurve, levels: list[float]) -> tuple[RepoShape, list[float]]:
        """The curve through A at the nodes, and its mean spread in each interval."""
        times, joint = self._times, self._joint
        spreads = [(levels[i + 1] - levels[i]) / (times[i + 1] - times[i]) for i in range(len(times) - 1)]
        scale = (levels[-1] - levels[joint]) / self._last_rise
        head = Head(
            lambda t: interpolate(t, times, levels),
            lambda dates: interpolate(bond.time(dates), times, levels),
            self._dates[joint],
        )
        tail = Tail(self._model, self._unit_tail.start, levels[joint], scale)
        return RepoShape(bond, [tail], head, self._dates[1:]), spreads

    @np.errstate(all="ignore")  # a search that overflows fails the test of its result
    def _search(self, bond: DatedCurve, discount: DatedCurve, guess: Array, rates: Array) -> Array:
        from scipy import optimize

        quotes, kernel = self.quotes, Kernel(bond, self._model, self.quotes.legs)

        def levels(x: Array) -> Array:
            """The solver's steps are relative to the unknowns, so these lie about one."""
            return guess + self._free_levels @ (x - 1.0)

        def misses(x: Array) -> Array:
            shape = self._shape(bond, levels(x).tolist())[0]
            return quotes.as_quoted(kernel.rates(shape, discount.discount).fair) - rates

        quotes.refuse(~np.isfinite(misses(np.ones(rates.size))), lambda: out_of_reach(self._model))
        root = optimize.root(misses, np.ones(rates.size), tol=1e-15).x
        quotes.refuse(
            ~(abs(misses(root)) <= _TOLERANCE),
            lambda rate: f"no curve gives its rate of {rate}: check the rate, the collateral and the model",
            rates,
        )
        return levels(root)
