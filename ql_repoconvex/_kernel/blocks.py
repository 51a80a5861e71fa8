"""The order in which a book's trades are summed: in blocks of like trades that fit the processor's cache."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, absolute, distinct
from .condense import MOST_POINTS, Condensed, is_exact, points_needed
from .node_sums import AtNodes, FlowValues, Trade, by_flows, by_points
from .quadrature import NODES

_BLOCK_CELLS = 1 << 17  # nodes * flows * trades
_BLOCK_TRADES = 1 << 12  # when the flows are condensed

# What condensing costs, as measured, in units of one flow of one trade that is summed directly.
_FIXED_COST, _COST_OF_A_START, _COST_OF_A_TRADE, _COST_OF_A_TABLE_ROW = 8000, 160, 5, 2


class Block(NamedTuple):
    rows: Ints
    trades: Trade
    values: AtNodes


def blocks(trades: Trade, size: Ints, flows: FlowValues) -> Iterator[Block]:
    """Group the trades into blocks, and work out each block's values at the quadrature nodes.

    `size` is the position in `NODES` of the rule that each trade needs. A trade that needs more nodes than
    any rule has is left out.
    """
    is_left = size < len(NODES)
    if (width := np.subtract(trades.stop, trades.first)).sum() > _FIXED_COST:
        swing, drift = _swing_and_drift(trades, np.ptp(flows.shifted_b))
        rows = np.flatnonzero(is_left & is_exact(MOST_POINTS, swing, drift))
        if rows.size and width.take(rows).sum() > _cost_of_condensing(np.take(trades.start, rows), flows):
            points = points_needed(swing.take(rows).max(), drift.take(rows).max())
            yield from _by_start(trades, rows, size, _condensed(trades, flows, points))
            is_left[rows] = False
    yield from _by_size(trades, np.flatnonzero(is_left), size, width, flows)


def _swing_and_drift(trades: Trade, span: float) -> tuple[Floats, Floats]:
    """How far each trade's exponent changes across a `span` of `shifted_b`.

    The swing is the change that comes from one standard deviation of Y, and the drift is the change without
    Y.
    """
    from_start = trades.exp_theta_s * (absolute(trades.mean) + absolute(trades.u_start))
    from_end = trades.exp_theta_e * absolute(trades.u_end_with_m)
    swing, drift = span * trades.exp_theta_s * trades.deviation, span * (from_start + from_end)
    return np.asarray(swing), np.asarray(drift)


def _cost_of_condensing(starts: Ints, flows: FlowValues) -> int:
    of_trades = _COST_OF_A_START * distinct(starts)[0].size + _COST_OF_A_TRADE * starts.size
    return _FIXED_COST + of_trades + _COST_OF_A_TABLE_ROW * flows.shifted_b.size


def _condensed(trades: Trade, flows: FlowValues, points: int) -> Condensed:
    is_wanted = np.zeros(flows.shifted_b.size + 1, bool)
    is_wanted[trades.first] = is_wanted[trades.kept] = True
    return Condensed(flows.shifted_b, flows.value, flows.stop, is_wanted, points)


def _by_start(trades: Trade, rows: Ints, size: Ints, condensed: Condensed) -> Iterator[Block]:
    """Trades with one start share their exponentials, so they go together."""
    rows, in_order = _sorted(trades, rows, np.asarray(trades.start))
    for begin in range(0, rows.size, _BLOCK_TRADES):
        block = slice(begin, begin + _BLOCK_TRADES)
        alike, nodes = _part(in_order, block), NODES[size.take(rows[block]).max()]
        yield Block(rows[block], alike, by_points(alike, nodes, condensed))


def _by_size(trades: Trade, rows: Ints, size: Ints, width: Ints, flows: FlowValues) -> Iterator[Block]:
    """Trades with as many nodes and about as many flows go together, so that little padding is wasted."""
    rows, in_order = _sorted(trades, rows, size * 256 + np.minimum(width, 255))
    size, width, begin = size.take(rows), width.take(rows), 0
    while begin < rows.size:
        nodes, stop = NODES[size[begin]], int(size.searchsorted(size[begin], "right"))
        stop = min(stop, begin + _BLOCK_CELLS // (nodes * int(width[begin])) + 1)
        stop = min(stop, begin + _BLOCK_CELLS // (nodes * int(width[begin:stop].max())) + 1)
        alike = _part(in_order, slice(begin, stop))
        yield Block(rows[begin:stop], alike, by_flows(alike, nodes, flows))
        begin = stop


def _sorted(trades: Trade, rows: Ints, key: Ints) -> tuple[Ints, Trade]:
    """Sort the rows and their trades by a key. It is cut to 16 bits, which numpy sorts in linear time."""
    rows = rows.take(np.argsort(key.take(rows).astype(np.uint16), kind="stable"))
    return rows, Trade._make(np.take(field, rows) for field in trades)


def _part(trades: Trade, block: slice) -> Trade:
    return Trade._make(np.asarray(field)[block] for field in trades)
