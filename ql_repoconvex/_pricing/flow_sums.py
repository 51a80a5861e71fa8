"""Expectations over a bond's flows, as Gauss-Hermite sums over y, the bond rate's shock at the repo's start.

docs/model.md gives the formulas. Arrays run over nodes, then flows, then trades; a single trade has no
trade axis.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_hermitenorm

from .._arrays import Array, Values, largest, later, some, take, where
from .._model.integrals import b
from .condense import PricedFlows, condense
from .market import Market
from .trades import Trades, window

# Node counts, and the largest standard deviation of log price that each integrates to 1e-13 for the hardest
# bond, which has all its value in its first and last flows.
_NODES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 48, 64, 128, 256])
_REACH = np.array(
    [4e-7, 1e-3, 0.0146, 0.047, 0.095, 0.146, 0.199, 0.25, 0.34, 0.43, 0.57, 0.79, 0.97, 1.27, 1.5, 2.1, 3.1]
)
_BLOCK_CELLS = 1 << 17  # nodes * flows * trades at a time, so that the work stays in the processor's cache
_CONDENSE_FROM = 256  # trades


class _Span(NamedTuple):
    """What each trade brings to the sums, whichever flow is in hand."""

    s: Values
    e: Values
    first: Values
    """The row of the first flow that the buyer gets."""
    kept: Values
    """The row of the first flow that goes back with the bond."""
    deviation: Values
    term_b: Values
    mean: Values
    """Of y, in the derivative curve's measure for the end date."""
    excess_start: Values
    """theta A - c G: how far the market's curve stands from the model's."""
    excess_end: Values
    spot_covariance: Values
    bond_start: Values
    bond_end: Values


def flow_sums(
    market: Market, trades: Trades, exponent_start: Values, exponent_end: Values
) -> Sequence[Values]:
    """For one unit of collateral value at the start: what the buyer gains by the end, the coupons that a
    sell-back deducts weighted by their year fractions, and the holding bought. NaN if y varies too much.
    """
    bond, model, flows = market.bond, market.model, trades.flows
    dates = np.minimum(np.maximum(flows.payment, bond.reference), bond.limit())  # no trade reads the rest
    priced = PricedFlows(bond.time(dates), flows.amount * bond.discount(dates), flows.stop)
    s, e = bond.time(trades.start), bond.time(trades.end)
    deviation, term_b, tilt = (
        model.rate_deviation(s),
        b(model.theta, e - s),
        model.forward_covariance(s, e - s),
    )
    span = _Span(
        s=s,
        e=e,
        first=flows.next_flow(trades.bond, trades.start),
        kept=flows.next_flow(trades.bond, trades.end),
        deviation=deviation,
        term_b=term_b,
        mean=-term_b * deviation**2 - tilt,
        excess_start=model.theta * exponent_start - model.spot_covariance(s),
        excess_end=model.theta * exponent_end - model.spot_covariance(e),
        spot_covariance=model.spot_covariance(e - s),
        bond_start=bond.discount(trades.start),
        bond_end=bond.discount(trades.end),
    )
    life_b = b(model.theta, bond.time(flows.maturity[trades.bond]) - s)
    level = _REACH.searchsorted((life_b + term_b) * deviation + abs(tilt) / (deviation + 1e-300))
    if not isinstance(level, np.ndarray):
        return _sums(market, trades, span, priced, _NODES[level]) if level < _NODES.size else [np.nan] * 3
    if level.size >= _CONDENSE_FROM:
        shifts = abs(span.mean) + abs(span.excess_start) + abs(span.excess_end) + abs(span.spot_covariance)
        drift = (shifts + life_b * deviation**2).max()
        priced = condense(priced, trades.bond, span.kept, model.theta, deviation.max(), drift)
    sums = np.full((3, level.size), np.nan)
    for nodes, rows in _blocks(level, span.kept - span.first, priced.stop[trades.bond] - span.first):
        block = _Span(*(take(field, rows) for field in span))
        sums[0, rows], sums[1, rows], sums[2, rows] = _sums(market, trades.take(rows), block, priced, nodes)
    return list(sums)


def _blocks(level: Array, paid: Array, width: Array) -> Iterator[tuple[int, Array]]:
    """Sets of like trades, so that few nodes and little padding are wasted, each with its node count."""
    kind = (level * 4 + np.minimum(paid, 3)).astype(np.uint16)
    order = np.argsort(kind * 256 + np.minimum(width, 255).astype(np.uint16), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        if level[rows[0]] < _NODES.size:
            nodes = _NODES[level[rows[0]]]
            size = max(_BLOCK_CELLS // (nodes * width[rows].max()), 1)
            for begin in range(0, rows.size, size):
                yield nodes, rows[begin : begin + size]


@cache
def _rule(nodes: int) -> tuple[Array, Array]:
    points, weights = roots_hermitenorm(nodes)
    return points, weights / weights.sum()


def _sums(market: Market, trades: Trades, span: _Span, priced: PricedFlows, nodes: int) -> Sequence[Values]:
    theta, (points, weights) = market.model.theta, _rule(nodes)
    rows, real = window(span.first, priced.stop[trades.bond])
    times, is_kept = priced.time[rows], rows >= span.kept
    life_b = b(theta, times - span.s)
    variance = span.deviation**2

    # Each flow's value at the mean of y, and its weight: the market curve's, and a kept flow's convexity.
    value = priced.value[rows] * real * np.exp(life_b * (-0.5 * variance * life_b - span.mean))
    at_end = span.excess_end + span.spot_covariance * is_kept
    weight = np.exp(b(theta, np.maximum(times - span.e, 0.0)) * at_end - life_b * span.excess_start)

    # The nodes lie in pairs about zero, so half the exponentials are reciprocals of the others.
    moves, half = np.empty((nodes, *times.shape)), nodes // 2
    np.exp(np.multiply.outer(-points[:half], life_b * span.deviation), out=moves[:half])
    moves[half] = 1.0
    np.reciprocal(moves[:half][::-1], out=moves[nodes - half :])

    holdings = span.bond_start / np.einsum("kf...,f...->k...", moves, value)  # 1 / V(y)
    kept_values = np.einsum("kf...,f...->k...", moves, value * weight * is_kept)
    y = np.multiply.outer(points, span.deviation) + span.mean
    rolled = np.exp(span.term_b * (y + 0.5 * span.term_b * variance))  # 1 / Z(e, y), but for the curve
    gross = (
        weights @ (kept_values * holdings * rolled) / span.bond_end * np.exp(trades.liquidity(span.s, span.e))
    )
    holding = weights @ holdings
    paid = largest(span.kept - span.first)
    if not paid:
        return gross - 1.0, 0.0, holding

    rows, times = np.minimum(rows[:paid], later(span.kept - 1, span.first)), times[:paid]
    payments = trades.flows.payment[rows]
    amounts = trades.flows.amount[rows] * weight[:paid] * (real[:paid] > is_kept[:paid])
    amounts *= np.exp(trades.liquidity(span.s, np.minimum(times, span.e)))
    income, carry = amounts.sum(0) * holding, 0.0
    if some(trades.sell_back):
        carry = trades.sell_back * holding * (amounts * trades.fraction(payments, trades.end)).sum(0)
    if some(np.logical_not(trades.sell_back)):
        # A coupon passed back is valued in its own date's measure. Reweighting the nodes moves the mean there.
        term = times - span.s
        mean = -b(theta, term) * variance - market.model.forward_covariance(span.s, term)
        shift = (mean - span.mean) / (span.deviation + 1e-300)
        likelihood = np.exp(np.multiply.outer(points, shift) - 0.5 * shift**2)
        held = np.einsum("k,kf...,k...->f...", weights, likelihood, holdings)
        discount = market.discount.discount
        passed = (amounts * held * discount(payments)).sum(0) / discount(trades.end)
        income = where(trades.sell_back, income, passed)
    return gross - 1.0 + income, carry, holding
