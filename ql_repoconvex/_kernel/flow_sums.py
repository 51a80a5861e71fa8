"""Expectations over a bond's flows, as Gauss-Hermite sums over Y, the bond rate's shock at the repo's start.

The symbols are those of docs/model.md, and B is B_theta unless it says otherwise. `u_start` and `u_end` are
U(s) and U(e). Arrays run over nodes, then flows, then trades; a single trade has no trade axis. An
exponential costs as much as thirty products, so whatever depends on one date alone is worked out once for
that date.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import (
    Floats,
    Ints,
    Mask,
    Positions,
    Reals,
    Serials,
    Years,
    absolute,
    distinct,
    earlier,
    exp,
    not_,
    pick,
    take,
    where,
)
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.integrals import b, b_level
from .._trades.flow_table import runs, window
from .._trades.legs import Legs
from .quadrature import NODES, exp_at_nodes, level_for, rule

_BLOCK_CELLS = 1 << 17  # nodes * flows * trades at a time, so that the work stays in the processor's cache


class Sums(NamedTuple):
    kept: Reals
    """K, with only that part of the weights which depends on a flow's life."""
    holding: Reals
    """n(e)."""
    paid_holding: Reals
    """For each paid flow: n(its date) if it is passed back, and n(e) if a sell-back deducts it."""


class Paid(NamedTuple):
    """The flows that pass to the buyer in the term, trade after trade; as numbers, if there is one."""

    number: int
    rows: Positions
    """In the `FlowTable`."""
    owner: Ints | None
    """Each flow's trade, or None if there is one trade."""
    time: Years
    life_b: Reals
    """B_theta(T - s)."""
    shift: Reals
    """By how many deviations the mean of Y is higher in the measure that values the flow."""


class OnDate(NamedTuple):
    """What depends on the start alone, or on the end alone."""

    time: Years
    discount: Reals
    b_from_today: Reals
    """B(t) plus a constant. B(T - t) is its rise from t to T, times `exp_theta_t`."""
    exp_theta_t: Reals
    spot_covariance: Reals
    """c G(t)."""
    deviation: Reals
    """The root of v, for a start at t."""
    basis_slope: Reals
    """c B_(theta + kappa)(t)."""


class _Flows(NamedTuple):
    """By row of the `FlowTable`."""

    b_from_today: Floats
    value: Floats
    """a_i P(T_i)."""


class _Trade(NamedTuple):
    """What the sums need of each trade."""

    first: Positions
    """The row of the first flow that the buyer gets."""
    kept: Positions
    """The row of the first flow that goes back with the bond."""
    stop: Positions
    b_at_start: Reals
    exp_theta_s: Reals
    b_at_end: Reals
    exp_theta_e: Reals
    """These four are `OnDate`'s."""
    deviation: Reals
    mean: Reals
    """Of Y, in the derivative curve's measure for the end date."""
    term_b: Reals
    """B(e - s)."""
    u_start: Reals
    u_end_with_m: Reals
    """U(e) + c G(e - s). Times B(T - e), the second term is a kept flow's M(e - s, T - s)."""


class FlowSums:
    """The sums for some repos, as a function of how far the repo curve stands from the model's."""

    def __init__(self, bond: DatedCurve, model: Parameters, legs: Legs) -> None:
        table, limit = legs.flows, bond.limit()
        dates = np.minimum(np.maximum(table.payment, bond.today), limit)  # no trade reads the rest
        times = np.asarray(bond.model_time(dates))
        self._flows = _Flows(np.asarray(b_level(model.theta, times)), table.amount * bond.discount(dates))
        self._stop = pick(table.stop, legs.bond)
        self._first, self._kept = table.next_flow(legs.bond, legs.start), table.next_flow(legs.bond, legs.end)

        self.start, self.end = start, end = _on_date(bond, model, legs.start), _on_date(bond, model, legs.end)
        term = end.time - start.time
        self.term_b, basis_b = b(model.theta, term), b(model.kappa, term)
        # Y's mean under E_e is -B(e - s) v, less its covariance with the basis that accrues up to e.
        with_basis = start.spot_covariance + start.basis_slope * basis_b
        self._mean = -self.term_b * start.deviation**2 - with_basis
        self._term_covariance = model.spot_covariance(term)

        life_b = b(model.theta, bond.model_time(earlier(legs.maturity(), limit)) - start.time)
        reach = (life_b + self.term_b) * start.deviation + absolute(with_basis) / (start.deviation + 1e-300)
        self._size = level_for(reach)
        self.paid = self._paid_flows(model, times, basis_b, legs.sell_back)

    def _paid_flows(self, model: Parameters, times: Floats, basis_b: Reals, sell_back: Mask) -> Paid:
        all_rows, owner = runs(self._first, self._kept)
        rows = self._first if owner is None and all_rows.size == 1 else all_rows
        time = pick(times, rows)
        if not all_rows.size:
            return Paid(0, rows, owner, time, time, time)
        # A coupon passed back is valued in its own date's measure: reweighted nodes move the mean there.
        wait, deviation = time - take(self.start.time, owner), take(self.start.deviation, owner)
        life_b = b(model.theta, wait)
        gap = (take(self.term_b, owner) - life_b) * deviation**2
        gap += (take(basis_b, owner) - b(model.kappa, wait)) * take(self.start.basis_slope, owner)
        shift = gap / (deviation + 1e-300) * where(take(sell_back, owner), 0.0, 1.0)
        return Paid(all_rows.size, rows, owner, time, life_b, shift)

    def per_trade(self, by_paid_flow: Reals) -> Reals:
        if self.paid.owner is not None:
            return np.asarray(np.bincount(self.paid.owner, by_paid_flow, np.size(self._first)), float)
        return by_paid_flow.sum() if isinstance(by_paid_flow, np.ndarray) else by_paid_flow

    def sums(self, u_start: Reals, u_end: Reals) -> Sums:
        """A flow's weight is exp(B(T - e) U(e) - B(T - s) U(s))."""
        start, end = self.start, self.end
        trades = _Trade(
            self._first, self._kept, self._stop, start.b_from_today, start.exp_theta_t, end.b_from_today,
            end.exp_theta_t, start.deviation, self._mean, self.term_b, u_start, u_end + self._term_covariance,
        )  # fmt: skip
        if isinstance(self._size, np.ndarray):
            kept, holding, paid = self._in_blocks(trades, self._size)
        else:
            kept, holding, paid = self._for_one_trade(trades, self._size)
        to_end = exp(self.term_b * (self._mean + 0.5 * self.term_b * start.deviation**2)) / end.discount
        unit = start.discount
        return Sums(kept * unit * to_end, holding * unit, paid * take(unit, self.paid.owner))

    def _for_one_trade(self, trade: _Trade, size: int) -> Sums:
        if size == len(NODES):
            return Sums(np.nan, np.nan, self.paid.shift * np.nan)
        kept, holdings = _at_nodes(trade, self._flows, NODES[size])
        paid = _reweighted(holdings if self.paid.number == 1 else holdings[:, None], self.paid.shift)
        return Sums(kept, sum(holdings.tolist()), paid)

    def _in_blocks(self, trades: _Trade, size: Ints) -> Sums:
        """Like trades go together, so that few nodes and little padding are wasted."""
        kept, holding = np.full((2, size.size), np.nan)
        paid, counts = np.full(self.paid.number, np.nan), np.subtract(trades.kept, trades.first)
        width = np.subtract(trades.stop, trades.first)
        order = np.argsort((size * 256 + np.minimum(width, 255)).astype(np.uint16), kind="stable")
        in_order = [np.take(field, order) for field in trades]
        stops, counts = np.cumsum(counts).take(order), counts.take(order)
        for nodes, block in _blocks(size.take(order), width.take(order)):
            rows, alike = order[block], _Trade._make(field[block] for field in in_order)
            kept[rows], holdings = _at_nodes(alike, self._flows, nodes)
            holding[rows] = holdings.sum(0)
            places, owner = runs(stops[block] - counts[block], stops[block])
            paid[places] = _reweighted(holdings[:, owner], take(self.paid.shift, places))
        return Sums(kept, holding, paid)


def _at_nodes(trade: _Trade, flows: _Flows, nodes: int) -> tuple[Reals, Floats]:
    """E[sum of kept w a Z(T, Y) exp(M + B(e - s) (Y - mean)) / V(Y)], and each node's part of E[1 / V(Y)].

    Both leave out the factors that do not depend on Y.
    """
    rows, is_real = window(trade.first, trade.stop)
    b_at_flow = flows.b_from_today.take(rows)
    life_b = (b_at_flow - trade.b_at_start) * trade.exp_theta_s  # B(T - s)
    left_b = np.maximum(b_at_flow - trade.b_at_end, 0.0) * trade.exp_theta_e  # B(T - e)
    # a_i Z(T, Y) is `value` times `moves`.
    value = flows.value.take(rows) * np.exp(life_b * (-0.5 * trade.deviation**2 * life_b - trade.mean))
    if rows.ndim > 1:
        value[not_(is_real)] = 0.0
    moves = exp_at_nodes(nodes, life_b * -trade.deviation)
    weight = np.where(rows >= trade.kept, np.exp(left_b * trade.u_end_with_m - life_b * trade.u_start), 0.0)
    weights = rule(nodes)[1]
    holdings = (weights if rows.ndim == 1 else weights[:, None]) / _over_flows(moves, value)
    kept = _over_flows(moves, value * weight) * exp_at_nodes(nodes, trade.term_b * trade.deviation)
    return _over_nodes(kept, holdings), holdings


def _reweighted(holdings: Floats, shift: Reals) -> Reals:
    """The sum over nodes when the mean of Y is `shift` deviations higher."""
    if isinstance(shift, np.ndarray) and not shift.size:
        return shift
    return _over_nodes(holdings, exp_at_nodes(len(holdings), shift)) * exp(-0.5 * shift * shift)


def _over_nodes(one: Floats, other: Floats) -> Reals:
    return float(one @ other) if one.ndim == 1 else (one * other).sum(0)


def _over_flows(by_node: Floats, by_flow: Floats) -> Floats:
    return by_node @ by_flow if by_flow.ndim == 1 else np.einsum("kft,ft->kt", by_node, by_flow)


def _on_date(bond: DatedCurve, model: Parameters, dates: Serials) -> OnDate:
    found, positions = distinct(dates) if isinstance(dates, np.ndarray) else (dates, None)
    t = bond.model_time(found)
    by_date = OnDate(
        time=t,
        discount=bond.discount(found),
        b_from_today=b_level(model.theta, t),
        exp_theta_t=exp(model.theta * t),
        spot_covariance=model.spot_covariance(t),
        deviation=model.rate_deviation(t),
        basis_slope=model.covariance_slope(t),
    )
    return by_date if positions is None else OnDate._make(np.take(field, positions) for field in by_date)


def _blocks(size: Ints, width: Ints) -> Iterator[tuple[int, slice]]:
    """Runs of sorted trades that share a node count and fit the cache, each with that count."""
    begin = 0
    while begin < size.size and size[begin] < len(NODES):
        nodes, stop = NODES[size[begin]], int(size.searchsorted(size[begin], "right"))
        stop = min(stop, begin + _BLOCK_CELLS // (nodes * int(width[begin])) + 1)
        stop = min(stop, begin + _BLOCK_CELLS // (nodes * int(width[begin:stop].max())) + 1)
        yield nodes, slice(begin, stop)
        begin = stop
