"""The repo curve that reprices every quote."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy import linalg, optimize

from .._arrays import Array
from .._curves.dated import DatedCurve
from .._curves.repo import BondAndModel, MarketRepoCurve
from .._curves.shape import RepoShape, Tail
from .._dates import iso
from .._errors import warn
from .._inputs import Curve, curve_handle, live_quotes
from .._kernel.market import read_discount
from .._kernel.rates import Kernel, out_of_reach
from .._model.formulas import Parameters
from .._model.hull_white import HullWhiteBasisModel
from .quotes import QuoteSet, RepoQuote

_TOLERANCE = 5e-12
_DOUBTFUL_SPREAD = 0.1


class PiecewiseRepoCurve(MarketRepoCurve):
    """The repo curve on which `price_repo` gives back every one of `quotes`.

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
        inputs, quote_set = BondAndModel(bond_curve, model), QuoteSet(quotes)
        discount = None if discount_curve is None else curve_handle("discount_curve", discount_curve)
        prepared: list[_Bootstrap] = []  # outlives a tick of a repo rate, which changes only the targets

        def build() -> RepoShape:
            if not prepared:
                prepared.append(_Bootstrap(*inputs.read(), discount, quote_set))
            return prepared[0].solve()

        watched = inputs.quotes if discount is None else [*inputs.quotes, discount]
        super().__init__(inputs.handle, build, watched, first=prepared.clear)
        self._state.watch(live_quotes(quote.rate for quote in quote_set.quotes))


class _Bootstrap:
    """Solves for A at the quotes' end dates, the nodes.

    A is linear in the nodes, and so is the log growth of a repo on zero-coupon or general collateral: one
    linear solve fits those exactly. With coupon collateral it is the first guess of a root search.
    """

    def __init__(self, bond: DatedCurve, model: Parameters, discount: Curve | None, quotes: QuoteSet) -> None:
        self._discount = read_discount(bond, discount)
        trades = quotes.legs(bond, self._discount)
        starts, ends = bond.time(trades.start), bond.time(trades.end)
        quotes.refuse_twins(
            ends.tolist(), lambda i: f"both end on {iso(trades.end[i])}: keep one to an end date"
        )
        quotes.refuse(
            ends <= starts, lambda: f"it spans no time on the bond curve's {bond.day_count}: drop it"
        )
        self._kernel = kernel = Kernel(bond, model, trades)
        quotes.refuse(
            kernel.end_b == 0.0,
            lambda: (
                "a repo to maturity earns the bond curve's rate and says nothing of the repo curve: drop it"
            ),
        )
        self._bond, self._model, self._quotes, self._last = bond, model, quotes, int(trades.end.max())
        self._order = np.argsort(ends)
        self._times = times = [0.0, *ends[self._order].tolist()]
        unit_tail = Tail(model, times[-2], level=0.0, scale=1.0)
        self._last_rise = unit_tail.exponent(times[-1])
        self._has_flows = kernel.coupon_bonds is not None
        self._log_flat = (
            np.log(bond.discount(trades.start) / bond.discount(trades.end)) + kernel.log_forwardness
        )

        def weights(t: float) -> Array:
            """Of each node in A(t)."""
            row, left = np.zeros(len(times)), min(bisect_right(times, t), len(times) - 1) - 1
            linear = (t - times[left]) / (times[left + 1] - times[left])
            share = unit_tail.exponent(t) / self._last_rise if times[left] == unit_tail.start else linear
            row[left : left + 2] = 1.0 - share, share
            return row[1:]

        self._at_start, self._at_end = (
            np.array([weights(t) for t in each.tolist()]) for each in (starts, ends)
        )
        slopes = model.theta * (
            kernel.end_b[:, None] * self._at_end - kernel.start_b[:, None] * self._at_start
        )
        self._inverse = linalg.solve_triangular(
            slopes[self._order], np.eye(ends.size)[self._order], lower=True
        )

    def solve(self) -> RepoShape:
        quotes, rates = self._quotes, self._quotes.rates()
        gains = rates * self._kernel.fraction
        quotes.refuse(
            gains <= -1.0, lambda rate: f"rate is {rate}, which repays nothing: give a decimal", rates
        )
        nodes = self._inverse @ (np.log1p(gains) - self._log_flat)
        if self._has_flows:
            nodes = self._search(nodes, rates)
        times, levels = self._times, [0.0, *nodes.tolist()]
        spreads = [(levels[i + 1] - levels[i]) / (times[i + 1] - times[i]) for i in range(nodes.size)]
        if abs(widest := max(spreads, key=abs)) > _DOUBTFUL_SPREAD:
            warn(
                f"{quotes.names[self._order[spreads.index(widest)]]} puts the repo curve {widest:+.0%} from "
                "the bond curve: check that its rate is a decimal and its collateral not about to mature"
            )
        return self._shape(nodes)

    def _shape(self, nodes: Array) -> RepoShape:
        times, levels = self._times, [0.0, *nodes.tolist()]
        spreads = [(levels[i + 1] - levels[i]) / (times[i + 1] - times[i]) for i in range(nodes.size)]
        tail = Tail(self._model, times[-2], levels[-2], (levels[-1] - levels[-2]) / self._last_rise)
        return RepoShape(self._bond, tail, partial(_linear, times, levels, spreads), self._last)

    @np.errstate(all="ignore")  # a search that overflows fails the test of its result
    def _search(self, guess: Array, rates: Array) -> Array:
        def misses(nodes: Array) -> Array:
            return self._kernel.rates(self._shape(nodes), self._discount.discount).fair - rates

        self._quotes.refuse(~np.isfinite(misses(guess)), lambda: out_of_reach(self._model))
        # The solver's steps are relative to the unknowns, and the nodes may be zero.
        nodes = (
            optimize.root(lambda x: misses(guess + (x - 1.0)), np.ones(guess.size), tol=1e-15).x - 1.0 + guess
        )
        self._quotes.refuse(
            ~(abs(misses(nodes)) <= _TOLERANCE),
            lambda rate: f"no curve gives its rate of {rate}: check the rate, the collateral and the model",
            rates,
        )
        return nodes


def _linear(times: list[float], levels: list[float], spreads: list[float], t: float) -> float:
    left = bisect_right(times, t) - 1
    return levels[left] + spreads[left] * (t - times[left])
