"""The linear solve behind the general collateral curve.

The unknowns are the log growth over each short interval, the rise in A over each long one, and each turn's
extra log growth. A on any date is a row of weights times those, plus a part that the bond curve sets.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ..._arrays import Array, Values
from ..._dates import counts_business_days, iso, year_fraction
from ..._errors import RepoError
from ..._kernel.fair_rate import Kernel
from ..._market.dated_curve import DatedCurve
from ..._model.formulas import Parameters
from ..._quotes.quote_set import QuoteSet
from ..._trades.legs import Legs
from ..frozen import Tail
from ..repo_inputs import Fitted
from .doubts import Doubts
from .frozen_general import Accrual, BasketShape, DayClock, Turns, flat_forwards

_SHORT_DAYS = 400
_HALF_WEIGHT_YEARS = 2.0
_RANK_TOLERANCE = 1e-10
_REWEIGHTINGS = 4


class GeneralPlan:
    """The first `count` of `quotes` make the nodes, and the rest are turns."""

    def __init__(
        self,
        bond: DatedCurve,
        model: Parameters,
        quotes: QuoteSet,
        count: int,
        life: float,
        weight: float | None,
    ) -> None:
        if not count:
            raise RepoError(
                f"every quote has expired by {iso(bond.today)}, which leaves only turns: give a quote"
            )
        legs = quotes.legs
        self.quotes, self._count, self._model, self._life = quotes, count, model, life
        nodes, self._node = np.unique(legs.end[:count], return_inverse=True)
        self.last = np.flatnonzero(self._node == nodes.size - 1)
        self._nodes = dates = [bond.today, *nodes.tolist()]
        self._shorts = shorts = int((nodes <= bond.today + _SHORT_DAYS).sum())
        self._days = days = _accrual_days(legs, bond.today)
        self._knots = np.array([days(date) for date in dates[: shorts + 1]], float)
        self._turn_days = days(legs.start[count:]), days(legs.end[count:])
        self._turn_knots, self._last_turn = np.unique(self._turn_days), int(legs.end[count:].max(initial=0))
        self._turn_shares = _share(self._turn_knots, *self._turn_days)

        # One unit tail for each long interval, and one for the true tail.
        times = [bond.model_time(date) for date in dates[shorts:]]
        self._pieces = [Tail(model, start, 0.0, 1.0) for start in times]
        self._rises = [piece.exponent(end) for piece, end in zip(self._pieces, times[1:], strict=False)]
        if not all(self._rises):
            at_fault = self._node == shorts + self._rises.index(0.0)
            quotes.refuse(at_fault, lambda: f"it adds no time on the bond curve's {bond.day_count}: drop it")
        last = times[-1]
        self._weight = last**4 / (last**4 + _HALF_WEIGHT_YEARS**4) if weight is None else weight
        # The tail's scale is `_carry` times A(E) - A(E/2).
        rise = Tail(model, last / 2.0, 0.0, 1.0).exponent(last)
        self._carry = self._weight * float(np.exp(-model.theta * last / 2.0)) / rise if rise else 0.0
        self._half = bond.locate(last / 2.0)
        half_day = DayClock(days, bond.next_date).read(*self._half)
        self._second_half = np.diff(
            self._node_weights(np.array([half_day, days(dates[-1])]), np.array([last / 2.0, last])), axis=0
        )[0]

        (at_start, start_tail), (at_end, end_tail) = (
            self._weights(bond, each) for each in (legs.start, legs.end)
        )
        self._tail_share = end_tail - start_tail
        self._slopes = at_end - at_start
        self._joint = joint = dates[shorts]
        self._bond_dates = np.maximum([legs.start, legs.end], joint)
        self._reads_bond = bool(self._bond_dates.max() > joint)
        self._log_forwardness = Kernel(bond, model, legs, life).log_forwardness
        self._refuse_twin_turns()
        self._inverse = self._solver(1.0 / quotes.fraction)
        self._is_square = count == nodes.size and np.allclose(
            self._slopes @ self._inverse, np.eye(len(self._slopes)), rtol=0.0, atol=1e-9
        )
        self._doubts = Doubts(quotes, self._node, days(np.array(dates)), days)

    def _node_weights(self, days: Array, times: Array) -> Array:
        """Of each interval's unknown in A, up to the last node: the share of it that has gone by."""
        long = [
            np.minimum(piece.exponent(np.maximum(times, piece.start)) / rise, 1.0)
            for piece, rise in zip(self._pieces, self._rises, strict=False)
        ]
        return np.column_stack([_share(days, self._knots[:-1], self._knots[1:]), *long])

    def _weights(self, bond: DatedCurve, dates: Array) -> tuple[Array, Array]:
        """Of every unknown in A, and of A(E) - A(E/2), which a turn past the last node feels."""
        days, times, tail = self._days(dates), bond.model_time(dates), self._pieces[-1]
        tail_share = self._carry * tail.exponent(np.maximum(times, tail.start))
        nodes = self._node_weights(days, times) + np.outer(tail_share, self._second_half)
        return np.hstack([nodes, _share(days, *self._turn_days)]), tail_share

    def _refuse_twin_turns(self) -> None:
        turns = self._slopes[self._count :, len(self._nodes) - 1 :]
        for i in range(1, len(turns)):
            if np.linalg.matrix_rank(turns[: i + 1, : i + 1], _RANK_TOLERANCE) <= i:
                name = self.quotes.names[self._count + i]
                raise RepoError(
                    f"{name} has only days that the turns before it fix already: drop one of them"
                )

    def _solver(self, weights: Array) -> Array:
        """The matrix from log growths to unknowns. A unit of log growth is `weights` of each quote's rate.

        Turns are matched. Each node then gives the least-squares condition of the quotes that end on it.
        """
        count, size, slopes = self._count, len(self._nodes) - 1, self._slopes
        identity, quoted = np.eye(len(slopes)), np.arange(count)
        turns = np.linalg.solve(slopes[count:, size:], np.hstack([slopes[count:, :size], identity[count:]]))
        free = np.hstack([slopes[:count, :size], identity[:count]]) - slopes[:count, size:] @ turns
        mix = np.zeros((size, count))
        mix[self._node, quoted] = weights[:count] * slopes[quoted, self._node]
        mix *= weights[:count] / mix.sum(axis=1, keepdims=True)
        matrix, right = np.hsplit(mix @ free, [size])

        left, singular, directions = np.linalg.svd(matrix)
        seen = singular > _RANK_TOLERANCE * weights.max()
        if seen.all():
            nodes = np.linalg.solve(matrix, right)
        else:  # a turn covers whole intervals, so their rate without it is taken from their neighbours
            nodes = directions[seen].T / singular[seen] @ left[:, seen].T @ right
            steps = np.diff(np.eye(self._shorts, size) / np.diff(self._knots)[:, None], axis=0)
            hidden = directions[~seen].T
            nodes -= hidden @ np.linalg.pinv(steps @ hidden) @ steps @ nodes
        return np.vstack([nodes, turns[:, size:] - turns[:, :size] @ nodes])

    def solve(self, bond: DatedCurve, discount: DatedCurve, rates: Array) -> Fitted:
        quotes, joint = self.quotes, self._joint
        from_bond = bond.log_discount(joint) - bond.log_discount(*min(self._half, (joint, 0.0)))
        known = self._log_forwardness
        if self._reads_bond:
            at_start, at_end = bond.discount(self._bond_dates)
            known = known + np.log(at_start / at_end) + self._tail_share * from_bond
        unknowns = self._inverse @ (quotes.log_growths(rates) - known)
        misses = None
        if not self._is_square:
            for step in range(_REWEIGHTINGS + 1):  # Gauss-Newton, since a rate is not quite linear in its log
                logs = self._slopes @ unknowns + known
                fitted = quotes.as_quoted(np.expm1(logs) / quotes.fraction)
                misses = fitted - rates
                if step < _REWEIGHTINGS:
                    weights = 1e-6 / (quotes.log_growths(fitted + 1e-6) - logs)
                    unknowns = unknowns - self._solver(weights) @ (misses / weights)
        shape = self._shape(bond, unknowns, from_bond)
        growths = unknowns[: len(self._nodes) - 1].tolist()
        for i, (first, second) in enumerate(pairwise(self._nodes[self._shorts :]), self._shorts):
            growths[i] += bond.log_discount(first) - bond.log_discount(second)
        return Fitted(shape, self._doubts.find(bond, rates, growths, misses))

    def _shape(self, bond: DatedCurve, unknowns: Array, from_bond: float) -> BasketShape:
        size, shorts, joint = len(self._nodes) - 1, self._shorts, self._joint
        clock = DayClock(self._days, bond.next_date)
        growth = Accrual(clock, self._knots.tolist(), [*accumulate(unknowns[:shorts].tolist(), initial=0.0)])
        if bond.reference > bond.today:  # A is zero on the reference date
            origin = min(bond.reference, joint)
            growth = growth.less(growth.on(origin) + bond.log_discount(origin))
        rises = unknowns[shorts:size].tolist()
        levels = accumulate(rises, initial=float(growth.levels[-1]) + bond.log_discount(joint))
        scales = [rise / unit for rise, unit in zip(rises, self._rises, strict=True)]
        scales.append(self._carry * float(self._second_half @ unknowns[:size] + from_bond))
        tails = [
            Tail(self._model, piece.start, level, scale)
            for piece, level, scale in zip(self._pieces, levels, scales, strict=True)
        ]
        turns = None
        if unknowns.size > size:
            totals = self._turn_shares @ unknowns[size:]
            extra = Accrual(clock, self._turn_knots.tolist(), totals.tolist())
            turns = Turns(extra.less(extra.on(bond.reference)), self._last_turn)
        head = flat_forwards(bond, growth, joint)
        return BasketShape(
            bond, tails, head, self._nodes[1:], turns=turns, basket_life=self._life, tail_weight=self._weight
        )


def _share(days: Array, starts: Array, ends: Array) -> Array:
    """How much of each span, across, has gone by on each day, down."""
    return np.clip((days[:, None] - starts) / (ends - starts), 0.0, 1.0)


def _accrual_days(legs: Legs, today: int) -> Callable[[Values], Values]:
    """Days from today. They are calendar days, unless interest in this market accrues on business days."""
    if all(map(counts_business_days, legs.day_counts)):
        years = partial(year_fraction, legs.day_counts[0], today)
        return lambda dates: 365.0 * years(dates)
    return lambda dates: dates - float(today)
