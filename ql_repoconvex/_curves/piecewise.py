"""The paper's repo curve through every quote."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from operator import sub, truediv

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
from .far_quotes import DOUBTFUL_SPREAD, FarTurns, far_quote
from .frozen import FrozenRepoCurve
from .gaps import gap_before
from .market_curve import MarketRepoCurve
from .quoted_inputs import QuotedInputs, quote_misses
from .shared_ends import missed_spares, node_setters
from .spikes import Spikes
from .tail_doubts import StrayWords
from .turns import TurnGrowth, Turns, named_turns

_TOLERANCE = 5e-12


class PiecewiseRepoCurve(MarketRepoCurve):
    """The paper's repo curve, fitted so that `price_repo` gives back every one of `quotes`.

    Its forward spread over the bond curve is flat between the quotes' end dates. In the last interval and
    beyond, the spread follows the paper's forward extrapolation, which is equation 39. The quotes may come in
    any order. `discount_curve` matters only to a quote on a bond that pays a coupon in the term.

    `turns` are general collateral quotes on fixed dates, such as a year end. Each adds log growth K(t) on its
    own days alone. That is not convexity, so every bond earns the whole of it, and the tail leaves it out.

    On a day when two tenors share an end date, it fits the longer one, and if a quote falls on the days of a
    turn, it fits the turn. `diagnostics()` then shows the other's miss, and there is a warning if that is
    over 1 bp. There is also a warning if the last interval's spread is out of line with the whole term.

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
        *,
        turns: Iterable[RepoQuote] = (),
    ) -> None:
        discount = None if discount_curve is None else curve_handle("discount_curve", discount_curve)
        terms = named_quotes("quotes", quotes)
        super().__init__(PiecewiseInputs(bond_curve, model, terms, named_turns(turns), discount))


class PiecewiseInputs(QuotedInputs["PiecewiseEquations"]):
    stray_words = StrayWords(
        "the quotes",
        "the last interval",
        "Check the last two quotes, and give any year end in turns. If they are right, they hold more than "
        "convexity, so before you discount past them, use a GeneralCollateralCurve with ois_curve",
    )

    def read_other(self, bond: DatedCurve) -> DatedCurve:
        return read_discount(bond, self.other)

    def make_equations(self, bond: DatedCurve, other: DatedCurve, model: Parameters) -> "PiecewiseEquations":
        return PiecewiseEquations(bond, model, QuoteSet(self.quotes, bond, other, self.turn_count))

    def solve_equations(
        self, equations: "PiecewiseEquations", bond: DatedCurve, other: DatedCurve, rates: Floats
    ) -> FrozenRepoCurve:
        return equations.solve(bond, other, rates)


class FrozenPiecewiseCurve(FrozenRepoCurve):
    """The values of a `PiecewiseRepoCurve`.

    `dates` are today and the nodes, and A without the turns is `exponents` at their `times`.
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
        turns: TurnGrowth | None,
    ) -> None:
        super().__init__(bond, tail.model, tail, joint, dates[1:], turns)
        self._times, self._at_nodes = times, exponents

    def head(self, dates: Serials, fraction: float = 0.0) -> Reals:
        return interpolate(self.bond.time_at(dates, fraction), self._times, self._at_nodes)


class PiecewiseEquations:
    """Solves for A at the quotes' end dates, the nodes. One quote sets each node, and any other is *spare*.

    The *values* are A without the turns, today and at each node, and then the size of each turn. The log
    growth of a repo on zero-coupon or general collateral is linear in them, so one linear solve fits those
    exactly. With coupon collateral it is the first guess of a root search.
    """

    def __init__(self, bond: DatedCurve, model: Parameters, quotes: QuoteSet) -> None:
        self.quotes, self._model, self._turns = quotes, model, Turns(bond, quotes)
        self._setters = node_setters(bond, quotes, self._turns)
        self._fitted = np.append(self._setters, self._turns.rows)
        kernel = _checked_kernel(bond, model, quotes, self._setters)
        self._has_flows, self._log_forwardness = any_of(quotes.legs.has_flows()), kernel.log_forwardness
        dates = np.unique([quotes.starts, quotes.ends])
        self._quoted_dates: list[int] = dates.tolist()
        self._spans = np.subtract(quotes.starts[:, None] == dates, quotes.ends[:, None] == dates, dtype=float)
        """A matrix that turns log discount factors on those dates into the log growth over each quote."""
        self._dates = [bond.today, *quotes.ends[self._setters].tolist()]
        self._times: list[float] = [bond.time(date) for date in self._dates]
        self._lengths: list[float] = np.diff(self._times).tolist()
        # The tail starts at the last node but one. If all nodes lie before the reference date, it starts
        # there instead, and has no spread.
        has_time = self._times[-1] > 0.0
        self._joint = len(self._times) - (2 if has_time else 1)
        self._unit_tail = Tail(model, max(self._times[self._joint], 0.0))
        self._last_rise = float(self._unit_tail.exponent(self._times[-1])) if has_time else math.inf
        if not self._last_rise:
            raise RepoError(out_of_reach(model))
        last = self._setters.item(-1)
        self._gap = gap_before(quotes.names[last], bond.time(quotes.starts.item(last)), self._unit_tail)
        self._far_turns, self._spikes = FarTurns(bond, quotes), None
        # On any other day counter, a short interval's spread is mostly the days that it miscounts.
        if self._turns.rows.size and (bond.counts_actual_days or self._turns.clock.business_days is not None):
            what = "forward spread over bond_curve"
            self._spikes = Spikes(bond, quotes, self._turns, self._setters.tolist(), what, judges_all=False)

        # The unknowns count from today, and A from the reference date.
        at_reference = self._weights(0.0)
        at_start, at_end = (
            np.array([self._weights(t) - at_reference for t in times])
            for times in bond.time(np.array([quotes.starts, quotes.ends])).tolist()
        )
        slopes = model.theta * (kernel.end_b * at_end.T - kernel.start_b * at_start.T).T
        slopes = np.hstack([slopes, self._turns.in_quotes])
        self._to_values = np.eye(slopes.shape[1])[:, 1:]
        self._to_values[: at_reference.size, : self._setters.size] -= at_reference[1:]
        self._inverse = self._to_values @ np.linalg.inv(slopes[self._fitted, 1:])

    def solve(self, bond: DatedCurve, other: DatedCurve, rates: Floats) -> FrozenRepoCurve:
        """The curve for these rates. `other` is the discount curve."""
        factors = np.array([bond.discount(date) for date in self._quoted_dates])
        known = self._spans.dot(np.log(factors)) + self._log_forwardness
        values = self._inverse.dot((self.quotes.log_growths(rates) - known).take(self._fitted))
        if self._has_flows:
            values = self._search(bond, other, values, rates)
        frozen = self._through(bond, at_nodes := values.tolist())
        frozen.doubts = doubts = self._doubts(frozen, rates, at_nodes)
        if self._fitted.size < rates.size:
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

    def _through(self, bond: DatedCurve, values: list[float]) -> FrozenPiecewiseCurve:
        count = len(self._times)
        exponents, turns = values[:count], self._turns.growth(bond, values[count:])
        at_joint = exponents[self._joint]
        tail = Tail(
            self._model, self._unit_tail.start, at_joint, (exponents[-1] - at_joint) / self._last_rise
        )
        return FrozenPiecewiseCurve(
            bond, tail, self._dates[self._joint], self._dates, self._times, exponents, turns
        )

    def _doubts(self, curve: FrozenPiecewiseCurve, rates: Floats, values: list[float]) -> list[str]:
        """The warnings about the mean spread in each interval, and about the turns."""
        spreads, doubts = list(map(truediv, map(sub, values[1:], values), self._lengths)), []
        if abs(widest := max(spreads, key=abs)) > DOUBTFUL_SPREAD:
            doubts += far_quote(self.quotes, {self._setters.item(spreads.index(widest)): widest})
        if self._gap is not None and not doubts:
            doubts += self._gap.doubts(curve.tail)
        doubts = self._far_turns.doubts(curve.bond, rates) + doubts  # a turn in per cent puts a quote far too
        if self._spikes is not None:
            doubts += self._spikes.doubts(spreads, values[len(self._times) :])
        return doubts

    @np.errstate(all="ignore")  # a search that overflows fails the test of its result
    def _search(self, bond: DatedCurve, discount: DatedCurve, guess: Floats, rates: Floats) -> Floats:
        from scipy import optimize

        quotes, kernel = self.quotes, Kernel(bond, self._model, self.quotes.legs)

        def values(x: Floats) -> Floats:
            """The solver's steps are relative to its unknowns x, so those are centred on one."""
            return guess + self._to_values @ (x - 1.0)

        def misses(x: Floats) -> Floats:
            return quote_misses(quotes, rates, kernel, self._through(bond, values(x).tolist()), discount)

        fitted, start = self._fitted, np.ones(self._fitted.size)
        quotes.refuse(~np.isfinite(misses(start)), out_of_reach(self._model))
        root = optimize.root(lambda x: misses(x)[fitted], start, tol=1e-15).x
        quotes.refuse(
            ~(abs(misses(root)) <= _TOLERANCE) & np.isin(np.arange(rates.size), fitted),
            lambda rate: f"no curve gives its rate of {rate}: check the rate, the collateral and the model",
            rates,
        )
        return values(root)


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
    quotes.refuse((ends <= starts)[: quotes.first_turn], f"it spans no time on {counter}: drop it")
    kernel = Kernel(bond, model, quotes.legs)
    quotes.refuse(
        kernel.end_b == 0.0,
        "a repo to maturity earns the bond curve's rate and says nothing of the repo curve: drop it",
    )
    return kernel
