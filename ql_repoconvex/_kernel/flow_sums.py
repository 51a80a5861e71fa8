"""Expectations over a bond's flows, as Gauss-Hermite sums over y, the bond rate's shock at the repo's start.

docs/model.md gives the formulas. Arrays run over nodes, then flows, then trades; a single trade has no
trade axis. An exponential costs as much as thirty products, so whatever depends on one date alone is worked
out once for that date.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Values, any_of, distinct, largest, maximum, take, where
from .._model.integrals import b, b_level
from .._trades.flow_table import window
from .._trades.legs import Trades
from .condense import condense
from .market import Market
from .quadrature import NODES, exp_at_nodes, level_for, rule

_BLOCK_CELLS = 1 << 17  # nodes * flows * trades at a time, so that the work stays in the processor's cache
_CONDENSE_FROM = 256  # trades


class _Flows(NamedTuple):
    """By row of the `FlowTable`. Condensing changes the first three, and never a flow paid in a term."""

    level: Array
    value: Array
    stop: Array
    time: Array


class _Date(NamedTuple):
    """What depends on the start alone, or on the end alone."""

    time: Values
    discount: Values
    level: Values
    scale: Values
    """B_theta(T - time) = (the level at T - level) * scale."""
    spot_covariance: Values
    deviation: Values
    basis_slope: Values


class _Span(NamedTuple):
    """What depends on both."""

    first: Values
    """The row of the first flow that the buyer gets."""
    kept: Values
    """The row of the first flow that goes back with the bond."""
    term_b: Values
    basis_b: Values
    mean: Values
    """Of y, in the derivative curve's measure for the end date."""
    excess_start: Values
    """theta A - c G: how far the market's curve stands from the model's."""
    excess_end: Values
    spot_covariance: Values


def flow_sums(
    market: Market, trades: Trades, exponent_start: Values, exponent_end: Values
) -> Sequence[Values]:
    """For one unit of collateral value at the start: what the buyer gains by the end, the coupons that a
    sell-back deducts weighted by their year fractions, and the holding bought. NaN if y varies too much.
    """
    bond, model, table = market.bond, market.model, trades.flows
    dates = np.minimum(np.maximum(table.payment, bond.reference), bond.limit())  # no trade reads the rest
    times = bond.time(dates)
    flows = _Flows(b_level(model.theta, times), table.amount * bond.discount(dates), table.stop, times)
    starts, ends = _by_date(market, trades.start), _by_date(market, trades.end)
    start, end = starts(None), ends(None)
    term = end.time - start.time
    term_b, basis_b = b(model.theta, term), b(model.kappa, term)
    tilt = start.spot_covariance + start.basis_slope * basis_b
    span = _Span(
        first=table.next_flow(trades.bond, trades.start),
        kept=table.next_flow(trades.bond, trades.end),
        term_b=term_b,
        basis_b=basis_b,
        mean=-term_b * start.deviation**2 - tilt,
        excess_start=model.theta * exponent_start - start.spot_covariance,
        excess_end=model.theta * exponent_end - end.spot_covariance,
        spot_covariance=model.spot_covariance(term),
    )
    life_b = (flows.level[table.last[trades.bond]] - start.level) * start.scale
    size = level_for((life_b + term_b) * start.deviation + abs(tilt) / (start.deviation + 1e-300))
    if not isinstance(size, np.ndarray):
        return (
            _sums(market, trades, start, end, span, flows, NODES[size]) if size < len(NODES) else [np.nan] * 3
        )

    if size.size >= _CONDENSE_FROM:
        swing = life_b * start.deviation
        shifts = abs(span.mean) + abs(span.excess_start) + abs(span.excess_end) + abs(span.spot_covariance)
        drift = life_b * shifts + swing**2
        flows = _Flows(*condense(*flows[:3], trades.bond, span.kept, swing.max(), drift.max()), times)
    sums = np.full((3, size.size), np.nan)
    for nodes, rows in _blocks(size, span.kept - span.first, flows.stop[trades.bond] - span.first):
        block = _Span(*(take(field, rows) for field in span))
        parts = _sums(market, trades.take(rows), starts(rows), ends(rows), block, flows, nodes)
        for total, part in zip(sums, parts, strict=True):
            total[rows] = part
    return list(sums)


def _by_date(market: Market, dates: Values) -> Callable[[Array | None], _Date]:
    """A function from rows, or None for all, to their `_Date`."""
    model = market.model
    found, positions = distinct(dates) if isinstance(dates, np.ndarray) else (dates, None)
    t = market.bond.time(found)
    each = _Date(
        time=t,
        discount=market.bond.discount(found),
        level=b_level(model.theta, t),
        scale=np.exp(model.theta * t),
        spot_covariance=model.spot_covariance(t),
        deviation=model.rate_deviation(t),
        basis_slope=model.covariance_slope(t),
    )
    if positions is None:
        return lambda _: each
    stacked = np.array(each)
    return lambda rows: _Date(*stacked.take(take(positions, rows), axis=1))


def _blocks(size: Array, paid: Array, width: Array) -> Iterator[tuple[int, Array]]:
    """Sets of like trades, so that few nodes and little padding are wasted, each with its node count."""
    kind = (size * 4 + np.minimum(paid, 3)).astype(np.uint16)
    order = np.argsort(kind * 256 + np.minimum(width, 255).astype(np.uint16), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        if size[rows[0]] < len(NODES):
            nodes = NODES[size[rows[0]]]
            step = max(_BLOCK_CELLS // (nodes * width[rows].max()), 1)
            for begin in range(0, rows.size, step):
                yield nodes, rows[begin : begin + step]


def _sums(
    market: Market, trades: Trades, start: _Date, end: _Date, span: _Span, flows: _Flows, nodes: int
) -> Sequence[Values]:
    weights, deviation, variance = rule(nodes)[1], start.deviation, start.deviation**2
    rows, real = window(span.first, flows.stop[trades.bond])
    levels, is_kept = flows.level.take(rows), rows >= span.kept
    life_b, left_b = (levels - start.level) * start.scale, np.maximum(levels - end.level, 0.0) * end.scale

    # Each flow's value at the mean of y, and its weight: the market curve's, and a kept flow's convexity.
    value = flows.value.take(rows) * real * np.exp(life_b * (-0.5 * variance * life_b - span.mean))
    weight = np.exp(left_b * (span.excess_end + span.spot_covariance * is_kept) - life_b * span.excess_start)
    moves = exp_at_nodes(nodes, life_b * -deviation)
    holdings = start.discount / _over_flows(moves, value)  # 1 / V(y)
    kept = _over_flows(moves, value * weight * is_kept) * exp_at_nodes(nodes, span.term_b * deviation)
    log_rest = span.term_b * (span.mean + 0.5 * span.term_b * variance) + trades.liquidity(
        start.time, end.time
    )
    gain, holding = weights @ (kept * holdings) * np.exp(log_rest) / end.discount - 1.0, weights @ holdings
    paid = largest(span.kept - span.first)
    if not paid:
        return gain, 0.0, holding

    rows = np.minimum(rows[:paid], maximum(span.kept - 1, span.first))
    payments, times = trades.flows.payment.take(rows), flows.time.take(rows)
    amounts = trades.flows.amount.take(rows) * weight[:paid] * (real > is_kept)[:paid]
    amounts *= np.exp(trades.liquidity(start.time, np.minimum(times, end.time)))
    income = carry = 0.0
    if any_of(trades.sell_back):
        income = holding * amounts.sum(0)
        carry = trades.sell_back * holding * (amounts * trades.fraction(payments, trades.end)).sum(0)
    if any_of(trades.sell_back == 0):
        # A coupon passed back is valued in its own date's measure: reweighted nodes move the mean there.
        basis_b = b(market.model.kappa, times - start.time)
        gap = (span.term_b - life_b[:paid]) * variance + (span.basis_b - basis_b) * start.basis_slope
        shift, discount = gap / (deviation + 1e-300), market.discount.discount
        passed = amounts * np.exp(-0.5 * shift * shift) * discount(payments)
        held = weights @ (holdings * _over_flows(exp_at_nodes(nodes, shift), passed))
        income = where(trades.sell_back, income, held / discount(trades.end))
    return gain + income, carry, holding


def _over_flows(by_node: Array, by_flow: Array) -> Array:
    return by_node @ by_flow if by_flow.ndim == 1 else np.einsum("kft,ft->kt", by_node, by_flow)
