"""Expectations over a bond's flows, as Gauss-Hermite sums over y, the bond rate's shock at the repo's start.

The symbols are those of docs/model.md. Arrays run over nodes, then flows, then trades; a single trade has
no trade axis. An exponential costs as much as thirty products, so whatever depends on one date alone is
worked out once for that date.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Values, distinct, exp, minimum, pick, take
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.integrals import b, b_level
from .._trades.flow_table import runs, window
from .._trades.legs import Legs
from .condense import condense
from .quadrature import NODES, exp_at_nodes, level_for, rule

_BLOCK_CELLS = 1 << 17  # nodes * flows * trades at a time, so that the work stays in the processor's cache
_CONDENSE_FROM = 256  # trades


class Sums(NamedTuple):
    kept: Values
    """K, with only that part of the weights which depends on a flow's life."""
    holding: Values
    """n(e)."""
    paid_holding: Values
    """For each paid flow: n(its date) if it is passed back, and n(e) if a sell-back deducts it."""


class Paid(NamedTuple):
    """The flows that pass to the buyer in the term, trade after trade; as numbers, if there is one."""

    number: int
    rows: Values
    """In the `FlowTable`."""
    owner: Array | None
    """Each flow's trade, or None if there is one trade."""
    time: Values
    life_b: Values
    """B_theta(T - s)."""


class OnDate(NamedTuple):
    """What depends on the start alone, or on the end alone."""

    time: Values
    discount: Values
    level: Values
    scale: Values
    """B_theta(T - time) = (the level at T - level) * scale."""
    spot_covariance: Values
    deviation: Values
    basis_slope: Values


class _Flows(NamedTuple):
    """By row of the `FlowTable`. Condensing never changes a flow that is paid in a term."""

    level: Array
    value: Array
    stop: Array


class _Trade(NamedTuple):
    """What the sums need of each trade."""

    first: Values
    """The row of the first flow that the buyer gets."""
    kept: Values
    """The row of the first flow that goes back with the bond."""
    stop: Values
    start_level: Values
    start_scale: Values
    end_level: Values
    end_scale: Values
    deviation: Values
    mean: Values
    """Of y, in the derivative curve's measure for the end date."""
    term_b: Values
    log_start: Values
    log_end: Values
    """A kept flow's weight and convexity are exp(B(T - e) log_end - B(T - s) log_start)."""


class FlowSums:
    """The sums for some repos, as a function of how far the repo curve stands from the model's."""

    def __init__(self, bond: DatedCurve, model: Parameters, legs: Legs) -> None:
        table = legs.flows
        limit = bond.limit()
        dates = np.minimum(np.maximum(table.payment, bond.today), limit)  # no trade reads the rest
        times = bond.model_time(dates)
        self._flows = _Flows(b_level(model.theta, times), table.amount * bond.discount(dates), table.stop)
        self.start, self.end = start, end = _on(bond, model, legs.start), _on(bond, model, legs.end)
        term = end.time - start.time
        self.term_b, basis_b = b(model.theta, term), b(model.kappa, term)
        tilt = start.spot_covariance + start.basis_slope * basis_b
        self._mean = -self.term_b * start.deviation**2 - tilt
        self._convexity = model.spot_covariance(term)
        self._bond = legs.bond
        self._first, self._kept = table.next_flow(legs.bond, legs.start), table.next_flow(legs.bond, legs.end)
        due = bond.model_time(minimum(legs.maturity(), limit))
        self._life_b = b(model.theta, due - start.time)
        reach = (self._life_b + self.term_b) * start.deviation + abs(tilt) / (start.deviation + 1e-300)
        self._size = level_for(reach)

        rows, owner = runs(self._first, self._kept)
        number = rows.size
        rows = self._first if owner is None and number == 1 else rows
        time = life_b = self._paid_shift = pick(times, rows)
        if number:
            # A coupon passed back is valued in its own date's measure: reweighted nodes move the mean there.
            wait, deviation = time - take(start.time, owner), take(start.deviation, owner)
            life_b = b(model.theta, wait)
            gap = (take(self.term_b, owner) - life_b) * deviation**2
            gap += (take(basis_b, owner) - b(model.kappa, wait)) * take(start.basis_slope, owner)
            self._paid_shift = gap / (deviation + 1e-300) * (take(legs.sell_back, owner) == 0)
        self.paid = Paid(number, rows, owner, time, life_b)

    def per_trade(self, by_paid_flow: Values) -> Values:
        if self.paid.owner is not None:
            return np.bincount(self.paid.owner, by_paid_flow, self._first.size)
        return by_paid_flow if self.paid.number == 1 else by_paid_flow.sum()

    def sums(self, excess_start: Values, excess_end: Values) -> Sums:
        """A flow's weight is exp(B(T - e) excess_end - B(T - s) excess_start)."""
        start, end, size, flows = self.start, self.end, self._size, self._flows
        log_end = excess_end + self._convexity
        if isinstance(size, np.ndarray) and size.size >= _CONDENSE_FROM:
            swing = self._life_b * start.deviation
            drift = self._life_b * (abs(self._mean) + abs(excess_start) + abs(log_end)) + swing**2
            flows = _Flows(*condense(*flows, self._bond, self._kept, swing.max(), drift.max()))
        trades = _Trade(
            self._first, self._kept, pick(flows.stop, self._bond), start.level, start.scale,
            end.level, end.scale, start.deviation, self._mean, self.term_b, excess_start, log_end,
        )  # fmt: skip
        kept: Values
        holding: Values
        if isinstance(size, np.ndarray):
            kept, holding, paid = self._in_blocks(trades, flows)
        elif size < len(NODES):
            kept, holdings = _at_nodes(trades, flows, NODES[size])
            paid = _reweighted(holdings if self.paid.number == 1 else holdings[:, None], self._paid_shift)
            holding = sum(holdings.tolist())
        else:
            kept, holding, paid = np.nan, np.nan, self._paid_shift * np.nan
        to_end = exp(self.term_b * (self._mean + 0.5 * self.term_b * start.deviation**2)) / end.discount
        unit = start.discount
        return Sums(kept * unit * to_end, holding * unit, paid * take(unit, self.paid.owner))

    def _in_blocks(self, trades: _Trade, flows: _Flows) -> tuple[Array, Array, Array]:
        kept, holding = np.full((2, self._size.size), np.nan)
        paid, counts = np.full(self.paid.number, np.nan), trades.kept - trades.first
        stops = np.cumsum(counts)
        for nodes, rows in _blocks(self._size, trades.stop - trades.first):
            kept[rows], holdings = _at_nodes(_Trade(*(field.take(rows) for field in trades)), flows, nodes)
            holding[rows] = holdings.sum(0)
            stop = stops.take(rows)
            places, owner = runs(stop - counts.take(rows), stop)
            paid[places] = _reweighted(holdings.take(owner, axis=1), self._paid_shift.take(places))
        return kept, holding, paid


def _at_nodes(trade: _Trade, flows: _Flows, nodes: int) -> tuple[Values, Array]:
    """E[sum of kept w c Z(T, y) exp(M + B(e - s) (y - mean)) / V(y)], and each node's part of E[1 / V(y)].

    Both leave out the factors that do not depend on y.
    """
    rows, real = window(trade.first, trade.stop)
    levels = flows.level.take(rows)
    life_b = (levels - trade.start_level) * trade.start_scale
    left_b = np.maximum(levels - trade.end_level, 0.0) * trade.end_scale
    # c Z(T, y) is `value` times `moves`.
    value = flows.value.take(rows) * np.exp(life_b * (-0.5 * trade.deviation**2 * life_b - trade.mean))
    if rows.ndim > 1:
        value *= real
    moves = exp_at_nodes(nodes, life_b * -trade.deviation)
    weight = np.exp(left_b * trade.log_end - life_b * trade.log_start) * (rows >= trade.kept)
    weights = rule(nodes)[1]
    holdings = (weights if rows.ndim == 1 else weights[:, None]) / _over_flows(moves, value)
    kept = _over_flows(moves, value * weight) * exp_at_nodes(nodes, trade.term_b * trade.deviation)
    return _over_nodes(kept, holdings), holdings


def _reweighted(holdings: Array, shift: Values) -> Values:
    """The sum over nodes when the mean of y is `shift` deviations higher."""
    if isinstance(shift, np.ndarray) and not shift.size:
        return shift
    return _over_nodes(holdings, exp_at_nodes(len(holdings), shift)) * exp(-0.5 * shift * shift)


def _over_nodes(one: Array, other: Array) -> Values:
    return float(one @ other) if one.ndim == 1 else (one * other).sum(0)


def _over_flows(by_node: Array, by_flow: Array) -> Array:
    return by_node @ by_flow if by_flow.ndim == 1 else np.einsum("kft,ft->kt", by_node, by_flow)


def _on(bond: DatedCurve, model: Parameters, dates: Values) -> OnDate:
    found, positions = distinct(dates) if isinstance(dates, np.ndarray) else (dates, None)
    t = bond.model_time(found)
    each = OnDate(
        time=t,
        discount=bond.discount(found),
        level=b_level(model.theta, t),
        scale=exp(model.theta * t),
        spot_covariance=model.spot_covariance(t),
        deviation=model.rate_deviation(t),
        basis_slope=model.covariance_slope(t),
    )
    return each if positions is None else OnDate(*(field.take(positions) for field in each))


def _blocks(size: Array, width: Array) -> Iterator[tuple[int, Array]]:
    """Sets of like trades, so that few nodes and little padding are wasted, each with its node count."""
    order = np.argsort((size * 256 + np.minimum(width, 255)).astype(np.uint16), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(size[order])) + 1):
        if size[rows[0]] < len(NODES):
            nodes = NODES[size[rows[0]]]
            step = max(_BLOCK_CELLS // (nodes * width[rows].max()), 1)
            for begin in range(0, rows.size, step):
                yield nodes, rows[begin : begin + step]
