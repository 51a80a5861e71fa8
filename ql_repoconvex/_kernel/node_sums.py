"""Expectations over a bond's flows, as Gauss-Hermite sums over Y, the bond rate's shock at the repo's start.

The symbols are those of docs/model.md, and B is B_theta. Arrays run over nodes, then flows, then trades. A
single trade has no trade axis.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Positions, Reals, Serials, exp, not_
from .._trades.flow_table import window
from .condense import Condensed
from .quadrature import exp_at_nodes, rule


class Trade(NamedTuple):
    """What the sums need of each trade."""

    first: Positions
    """The row of the first flow that the buyer gets."""
    kept: Positions
    """The row of the first flow that goes back with the bond."""
    stop: Positions
    """The row at which the bond's flows end."""
    start: Serials
    shifted_b_s: Reals
    exp_theta_s: Reals
    """B(T - s) is the rise in `shifted_b` from s to T, times `exp_theta_s`. The next two give B(T - e)."""
    shifted_b_e: Reals
    exp_theta_e: Reals
    deviation: Reals
    """The standard deviation of Y."""
    mean: Reals
    """The mean of Y, in the derivative curve's measure for the end date."""
    term_b: Reals
    """B(e - s)."""
    u_start: Reals
    u_end_with_m: Reals
    """U(e) + c G(e - s). Times B(T - e), the second term is a kept flow's M(e - s, T - s)."""


class FlowValues(NamedTuple):
    """The flows of a `FlowTable` on one bond curve, row by row."""

    shifted_b: Floats
    """B(T) plus a constant."""
    value: Floats
    """The flow's amount a times its discount factor P(T)."""
    stop: Ints
    """For each bond, the row at which its flows end."""


class AtNodes(NamedTuple):
    """The collateral's value at each node, without the factors that do not depend on Y."""

    bought: Floats
    """V(Y), the sum of a Z(T, Y) over the flows that the buyer gets."""
    kept: Floats
    """The sum of w a Z(T, Y) exp(M) over the flows that go back with the bond."""


def by_flows(trade: Trade, nodes: int, flows: FlowValues) -> AtNodes:
    """The sums over each trade's own flows."""
    rows, is_real = window(trade.first, trade.stop)
    shifted_b = flows.shifted_b.take(rows)
    life_b = (shifted_b - trade.shifted_b_s) * trade.exp_theta_s  # B(T - s)
    left_b = np.maximum(shifted_b - trade.shifted_b_e, 0.0) * trade.exp_theta_e  # B(T - e)
    # a Z(T, Y) is `value` times `moves`.
    value = flows.value.take(rows) * np.exp(life_b * (-0.5 * trade.deviation**2 * life_b - trade.mean))
    if rows.ndim > 1:
        value[not_(is_real)] = 0.0
    moves = exp_at_nodes(nodes, life_b * -trade.deviation)
    weight = np.where(rows >= trade.kept, np.exp(left_b * trade.u_end_with_m - life_b * trade.u_start), 0.0)
    return AtNodes(_over_flows(moves, value), _over_flows(moves, value * weight))


def by_points(trades: Trade, nodes: int, condensed: Condensed) -> AtNodes:
    """The same sums, over the points that stand for the flows. Trades with one start should be neighbours.

    The part of the exponent that holds Y depends on no date but the start, so those trades share it. The
    rest is a straight line in `shifted_b`: its slope goes into the weights, and its value at their centre
    multiplies the sums.
    """
    life_b = (condensed.centre - trades.shifted_b_s) * trades.exp_theta_s
    left_b = (condensed.centre - trades.shifted_b_e) * trades.exp_theta_e
    slope = -trades.exp_theta_s * trades.mean
    kept_slope = slope + trades.exp_theta_e * trades.u_end_with_m - trades.exp_theta_s * trades.u_start
    weights, kept_weights = condensed.weights(trades.first, slope), condensed.weights(trades.kept, kept_slope)

    starts = np.asarray(trades.start)
    leaders = np.flatnonzero(np.append(True, starts[1:] != starts[:-1]))
    runs = pairwise([*leaders.tolist(), starts.size])
    bought, kept = np.empty((2, nodes, starts.size))
    for moves, (begin, stop) in zip(_moves(trades, leaders, nodes, condensed), runs, strict=True):
        bought[:, begin:stop] = moves @ weights[:, begin:stop]
        kept[:, begin:stop] = moves @ kept_weights[:, begin:stop]

    at_mean = np.exp(-life_b * trades.mean)
    weight = np.exp(left_b * trades.u_end_with_m - life_b * trades.u_start) * (trades.kept < trades.stop)
    return AtNodes(bought * at_mean, kept * (at_mean * weight))


def _moves(trades: Trade, rows: Ints, nodes: int, condensed: Condensed) -> Floats:
    """exp(-B(T - s) (Y - mean) - v B(T - s)**2 / 2), by trade in `rows`, then by node, then by point."""
    rise = (condensed.centre - np.take(trades.shifted_b_s, rows)[:, None]) + condensed.offsets
    swing = rise * (np.take(trades.exp_theta_s, rows) * np.take(trades.deviation, rows))[:, None]
    return np.exp(-swing[:, None, :] * (0.5 * swing[:, None, :] + rule(nodes)[0][:, None]))


def expectations(trade: Trade, values: AtNodes) -> tuple[Reals, Floats]:
    """E[kept(Y) exp(B(e - s) (Y - mean)) / V(Y)], and each node's part of E[1 / V(Y)]."""
    nodes = len(values.bought)
    weights = rule(nodes)[1]
    holdings = (weights if values.bought.ndim == 1 else weights[:, None]) / values.bought
    return _over_nodes(values.kept * exp_at_nodes(nodes, trade.term_b * trade.deviation), holdings), holdings


def reweighted(holdings: Floats, shift: Reals) -> Reals:
    """The sum over nodes when the mean of Y is `shift` deviations higher."""
    if isinstance(shift, np.ndarray) and not shift.size:
        return shift
    return _over_nodes(holdings, exp_at_nodes(len(holdings), shift)) * exp(-0.5 * shift * shift)


def _over_nodes(one: Floats, other: Floats) -> Reals:
    return float(one @ other) if one.ndim == 1 else np.einsum("kt,kt->t", one, other)


def _over_flows(by_node: Floats, by_flow: Floats) -> Floats:
    return by_node @ by_flow if by_flow.ndim == 1 else np.einsum("kft,ft->kt", by_node, by_flow)
