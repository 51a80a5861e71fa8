"""The sums over flows for some repos, and what they need of each trade.

The symbols are those of docs/model.md, and B is B_theta unless it says otherwise. `u_start` and `u_end` are
U(s) and U(e). An exponential costs as much as thirty products, so whatever depends on one date alone is
worked out once for that date. `node_sums` has the formula.
"""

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
    pick,
    take,
    where,
)
from .._market.dated_curve import DatedCurve
from .._model.formulas import Parameters
from .._model.integrals import b, shifted_b
from .._trades.flow_table import runs
from .._trades.legs import Legs
from .blocks import blocks
from .node_sums import FlowValues, Trade, by_flows, expectations, reweighted
from .quadrature import NODES, level_for


class Sums(NamedTuple):
    kept: Reals
    """K, but with only the part of each weight w that depends on the flow's remaining life."""
    holding: Reals
    """n(e), the amount of the bond that one unit of value is expected to buy."""
    paid_holding: Reals
    """For each paid flow, n at its own date if it is passed back, or n(e) if a sell-back deducts it."""


class Paid(NamedTuple):
    """The flows that pass to the buyer in the term, for each trade in turn.

    A lone flow is held as plain numbers.
    """

    number: int
    rows: Positions
    """Each flow's row in the `FlowTable`."""
    owner: Ints | None
    """Each flow's trade, or None if there is one trade."""
    time: Years
    life_b: Reals
    """B_theta(T - s), where T is the flow's date."""
    shift: Reals
    """The rise in the mean of Y, in standard deviations, from E_e to the measure that values the flow."""


class OnDate(NamedTuple):
    """The quantities that depend on a single date t, which is a repo's start or its end."""

    time: Years
    discount: Reals
    shifted_b: Reals
    """B(t) plus a constant. B(T - t) is its rise from t to T, times `exp_theta_t`."""
    exp_theta_t: Reals
    spot_covariance: Reals
    """c G(t), the covariance of the bond rate with the basis accrued up to t."""
    deviation: Reals
    """The standard deviation of Y, which is the root of v, for a repo that starts at t."""
    variance: Reals
    basis_slope: Reals
    """c B_(theta + kappa)(t), the covariance of the bond rate with the basis at t."""


class FlowSums:
    """The sums for some repos, as a function of how far the repo curve stands from the model's."""

    def __init__(self, bond: DatedCurve, model: Parameters, legs: Legs) -> None:
        table, limit = legs.flows, bond.limit()
        dates = np.minimum(np.maximum(table.payment, bond.today), limit)  # no trade reads the rest
        times = np.asarray(bond.model_time(dates))
        shifted = np.asarray(shifted_b(model.theta, times))
        self._flows = FlowValues(shifted, table.amount * bond.discount(dates), table.stop)
        self._start_dates = legs.start
        self._stop = pick(table.stop, legs.bond)
        self._first, self._kept = table.next_flow(legs.bond, legs.start), table.next_flow(legs.bond, legs.end)

        self.start, self.end = start, end = _on_date(bond, model, legs.start), _on_date(bond, model, legs.end)
        term = end.time - start.time
        self.term_b, basis_b = b(model.theta, term), b(model.kappa, term)
        # Y's mean under E_e is -B(e - s) v, less its covariance with the basis that accrues up to e.
        with_basis = start.spot_covariance + start.basis_slope * basis_b
        self._mean = -self.term_b * start.variance - with_basis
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
        gap = (take(self.term_b, owner) - life_b) * take(self.start.variance, owner)
        gap += (take(basis_b, owner) - b(model.kappa, wait)) * take(self.start.basis_slope, owner)
        shift = gap / (deviation + 1e-300) * where(take(sell_back, owner), 0.0, 1.0)
        return Paid(all_rows.size, rows, owner, time, life_b, shift)

    def per_trade(self, by_paid_flow: Reals) -> Reals:
        if self.paid.owner is not None:
            return np.asarray(np.bincount(self.paid.owner, by_paid_flow, np.size(self._first)), float)
        return by_paid_flow.sum() if isinstance(by_paid_flow, np.ndarray) else by_paid_flow

    def sums(self, u_start: Reals, u_end: Reals) -> Sums:
        """The sums when each flow has the weight exp(B(T - e) U(e) - B(T - s) U(s))."""
        start, end = self.start, self.end
        trades = Trade(
            self._first, self._kept, self._stop, self._start_dates, start.shifted_b, start.exp_theta_t,
            end.shifted_b, end.exp_theta_t, start.deviation, self._mean, self.term_b, u_start,
            u_end + self._term_covariance,
        )  # fmt: skip
        if isinstance(self._size, np.ndarray):
            kept, holding, paid = self._in_blocks(trades, self._size)
        else:
            kept, holding, paid = self._for_one_trade(trades, self._size)
        to_end = exp(self.term_b * (self._mean + 0.5 * self.term_b * start.variance)) / end.discount
        unit = start.discount
        return Sums(kept * unit * to_end, holding * unit, paid * take(unit, self.paid.owner))

    def _for_one_trade(self, trade: Trade, size: int) -> Sums:
        if size == len(NODES):
            return Sums(np.nan, np.nan, self.paid.shift * np.nan)
        kept, holdings = expectations(trade, by_flows(trade, NODES[size], self._flows))
        paid = reweighted(holdings if self.paid.number == 1 else holdings[:, None], self.paid.shift)
        return Sums(kept, sum(holdings.tolist()), paid)

    def _in_blocks(self, trades: Trade, size: Ints) -> Sums:
        kept, holding = np.full((2, size.size), np.nan)
        paid, counts = np.full(self.paid.number, np.nan), np.subtract(trades.kept, trades.first)
        stops = np.cumsum(counts)
        for rows, alike, values in blocks(trades, size, self._flows):
            kept[rows], holdings = expectations(alike, values)
            holding[rows] = holdings.sum(0)
            stop = stops.take(rows)
            places, owner = runs(stop - counts.take(rows), stop)
            paid[places] = reweighted(holdings[:, owner], take(self.paid.shift, places))
        return Sums(kept, holding, paid)


def _on_date(bond: DatedCurve, model: Parameters, dates: Serials) -> OnDate:
    found, positions = distinct(dates) if isinstance(dates, np.ndarray) else (dates, None)
    t = bond.model_time(found)
    deviation = model.rate_deviation(t)
    by_date = OnDate(
        time=t,
        discount=bond.discount(found),
        shifted_b=shifted_b(model.theta, t),
        exp_theta_t=exp(model.theta * t),
        spot_covariance=model.spot_covariance(t),
        deviation=deviation,
        variance=deviation * deviation,  # a power of a plain number would raise where it overflows
        basis_slope=model.covariance_slope(t),
    )
    return by_date if positions is None else OnDate._make(np.take(field, positions) for field in by_date)
