"""Collateral's cash flows as arrays."""

import copy
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
import QuantLib as ql

from .._arrays import (
    Ints,
    Mask,
    Positions,
    Serials,
    largest,
)
from .._dates import NEVER, packed
from .bonds import Collateral, CollateralLike, read_collateral


class FlowTable:
    """The flows of several bonds, end to end. A bond is known by its position in the list."""

    def __init__(self, collaterals: Sequence[Collateral]) -> None:
        self.collaterals = collaterals
        counts = np.array([collateral.table.shape[1] for collateral in collaterals])
        self.maturity = np.array([collateral.maturity for collateral in collaterals])
        self.issue = np.array([collateral.issue for collateral in collaterals])
        self.kind = np.array([collateral.kind for collateral in collaterals])
        self.general = self.kind != "fixed"
        """Whether the model makes no claim on the bond, which then finances as general collateral."""
        self.stop = np.cumsum(counts)
        self.first = self.stop - counts
        cutoff, payment, amount = np.concatenate([collateral.table for collateral in collaterals], axis=1)
        self.cutoff, self.payment = cutoff.astype(np.int64), payment.astype(np.int64)
        self.has_ex_dates = bool((self.cutoff < self.payment).any())
        self.unknown = np.isnan(amount)
        self.amount = np.where(self.unknown, 0.0, amount)
        """Each flow's amount. One that depends on a fixing is zero until `with_amounts` supplies it."""
        self._keys = np.append(packed(np.repeat(np.arange(counts.size), counts), self.cutoff), 2**62)
        self.zero_until = np.select(
            [counts == 0, counts == 1], [NEVER, np.append(self.cutoff, 0)[self.first]], 0
        )
        """For each bond, a repo that ends before this date is one on a zero, with no flow in its term."""

    def next_flow(self, bond: Positions, date: Serials) -> Positions:
        """The row of the first flow that goes to a buyer who settles on `date`."""
        keys = packed(bond, date)
        if not isinstance(keys, np.ndarray):
            return int(self._keys.searchsorted(keys, "right"))
        # Each bond has few flows among the dates asked for, so a few halvings beat a search of the table.
        bonds, days = np.arange(self.stop.size), (int(np.min(date)), int(np.max(date)))
        low, high = (self._keys.searchsorted(packed(bonds, day), "right") for day in days)
        rows = np.broadcast_to(low.take(bond), keys.shape).copy()
        for power in reversed(range(int((high - low).max()).bit_length())):
            is_past = self._keys.take(rows + (2**power - 1), mode="clip") <= keys
            rows += np.where(is_past, 2**power, 0)
        return rows

    def with_amounts(self, amounts: dict[int, float]) -> "FlowTable":
        """A copy of the table for one pricing, in which these rows have these amounts."""
        table = copy.copy(self)
        table.amount = self.amount.copy()
        table.amount[list(amounts)] = list(amounts.values())
        return table


def window(first: Positions, stop: Positions) -> tuple[Ints, Mask]:
    """Each trade's rows of flows from `first` up to `stop`, as a matrix with a column for each trade.

    Short columns are padded with a repeated row, so that every row can be read. The second result says which
    entries are real.
    """
    if not isinstance(first, np.ndarray):
        return np.arange(first, int(stop)), True
    rows = first + np.arange(largest(stop - first))[:, None]
    return np.minimum(rows, stop - 1), rows < stop


def runs(first: Positions, stop: Positions) -> tuple[Ints, Ints | None]:
    """The rows from `first` up to `stop` for each trade in turn, in one array.

    The second result says which trade owns each row. It is None if there is only one trade.
    """
    if not isinstance(first, np.ndarray):
        return np.arange(first, int(stop)), None
    counts = stop - first
    owner = np.repeat(np.arange(counts.size), counts)
    return np.arange(owner.size) + (stop - np.cumsum(counts)).take(owner), owner


_TABLES: WeakKeyDictionary[ql.Bond, FlowTable] = WeakKeyDictionary()
_GENERAL = FlowTable([read_collateral(None)])


def flow_table(collateral: CollateralLike) -> FlowTable:
    """The table of one bond, kept for as long as the bond lives."""
    if not isinstance(collateral, ql.Bond):
        return _GENERAL if collateral is None else FlowTable([read_collateral(collateral)])
    table = _TABLES.get(collateral)
    if table is None:
        table = _TABLES[collateral] = FlowTable([read_collateral(collateral)])
    return table
