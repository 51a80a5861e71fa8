"""Collateral's cash flows as arrays."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._arrays import Array, Values, count_up_to, largest
from .._dates import NEVER, STRIDE
from .collateral import Collateral, CollateralLike, read_collateral


class Window(NamedTuple):
    """Each trade's run of flows in a `FlowTable`, flows down and trades across. Short runs are padded."""

    rows: Array
    real: Values


class FlowTable:
    """The flows of several bonds, end to end. A bond is known by its position in the list."""

    def __init__(self, collaterals: Sequence[Collateral]) -> None:
        counts = np.array([len(collateral.flows) for collateral in collaterals])
        self.maturity = np.array([collateral.maturity for collateral in collaterals])
        self.stop = np.cumsum(counts)
        cells = chain.from_iterable(chain.from_iterable(collateral.flows for collateral in collaterals))
        cutoff, payment, self.amount = np.fromiter(cells, float).reshape(-1, 3).T.copy()
        self.payment = payment.astype(np.int64)
        owner = np.repeat(np.arange(counts.size) * STRIDE, counts)
        self._keys = owner + cutoff.astype(np.int64)
        self.last = np.append(np.argsort(owner + self.payment), 0)[self.stop - 1]
        """The row of each bond's last payment."""
        self.zero_until = np.array([c.flows[0].cutoff if len(c.flows) == 1 else 0 for c in collaterals])
        self.zero_until[counts == 0] = NEVER
        """A repo that ends before this date is on a zero-coupon bond, and no flow changes hands."""

    def next_flow(self, bond: Values, date: Values) -> Values:
        """The row of the first flow that goes to a buyer who settles on `date`."""
        return count_up_to(self._keys, bond * STRIDE + date)


def window(first: Values, stop: Values) -> Window:
    """Rows `first` up to `stop`. The padding repeats a row, so that it can always be read."""
    if not isinstance(first, np.ndarray):
        return Window(np.arange(first, stop), np.True_)
    rows = first + np.arange(largest(stop - first))[:, None]
    return Window(np.minimum(rows, stop - 1), rows < stop)


def runs(first: Values, stop: Values) -> tuple[Array, Any]:
    """Rows `first` up to `stop`, trade after trade, and each row's trade; None if there is one trade."""
    if not isinstance(first, np.ndarray):
        return np.arange(first, stop), None
    counts = stop - first
    owner = np.repeat(np.arange(counts.size), counts)
    return np.arange(owner.size) + (stop - np.cumsum(counts)).take(owner), owner


_TABLES: WeakKeyDictionary[Collateral, FlowTable] = WeakKeyDictionary()


def flow_table(collateral: CollateralLike) -> FlowTable:
    """The table of one bond, kept for as long as the bond lives."""
    read = read_collateral(collateral)
    table = _TABLES.get(read)
    if table is None:
        table = _TABLES[read] = FlowTable([read])
    return table
