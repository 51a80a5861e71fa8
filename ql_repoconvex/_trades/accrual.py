"""Face amounts, accrued interest and index ratios, for one trade or for a book.

Asking QuantLib row by row would take longer than all the pricing. But between two payments the face is
constant, and most coupons accrue in a straight line. So a book asks once for each coupon, checks that line
against QuantLib, and asks by row only where there is none.
"""

import math
from collections.abc import Callable
from itertools import chain

import numpy as np
import QuantLib as ql

from .._arrays import (
    Array,
    Mask,
    Positions,
    Reals,
    Serials,
    any_of,
    distinct,
    is_missing,
    map_distinct,
    on_rows,
    take,
    where,
)
from .._dates import DAYS_A_YEAR, ISMA_NAME, STRIDE, numpy_dates, packed, raw_date, serial_of
from .._errors import Refuse, RepoError
from .bonds import Collateral
from .legs import Legs

_BY_COUPON_FROM = 64  # rows
_ACTUAL = {*DAYS_A_YEAR, ISMA_NAME}
_EUROBOND = ql.Thirty360(ql.Thirty360.European).name()
_THIRTY = {_EUROBOND, *(ql.Thirty360(rule).name() for rule in (ql.Thirty360.BondBasis, ql.Thirty360.USA))}
_NO_SPAN = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def ask(
    refuse: Refuse, question: Callable[[Collateral, int], float], legs: Legs, dates: Serials, chosen: Mask
) -> Reals:
    """Ask a question of each chosen trade's bond on its date, once for each distinct pair.

    Other rows get NaN.
    """
    causes = {}

    def answer(key: int) -> float:
        try:
            return question(legs.flows.collaterals[key // STRIDE], key % STRIDE)
        except RepoError as error:
            causes[key] = str(error)
            return math.nan

    keys = packed(legs.bond, dates)
    answers = on_rows(chosen, lambda rows: map_distinct(answer, take(keys, rows)), math.nan)
    if causes:
        refuse(chosen & is_missing(answers), causes.__getitem__, keys)
    return answers


def face_and_accrued(
    refuse: Refuse, legs: Legs, dates: Serials, wants_face: Mask, wants_accrued: Mask
) -> tuple[Reals, Reals]:
    """Each trade's face amount and accrued interest, on the scale of its bond's flows.

    Every trade in `wants_accrued` must also be in `wants_face`.
    """
    if not isinstance(legs.bond, np.ndarray) or legs.bond.size < _BY_COUPON_FROM:
        return ask(refuse, Collateral.face, legs, dates, wants_face), ask(
            refuse, Collateral.accrued, legs, dates, wants_accrued
        )
    first, last, origin, per_day, month_end, by_span = _spans(legs, dates, wants_face)
    face: Reals = by_span
    accrued: Reals = per_day * np.subtract(_day_number(dates, month_end), origin)
    if any_of(unknown := wants_face & ((dates < first) | (dates > last))):
        face = where(unknown, ask(refuse, Collateral.face, legs, dates, unknown), face)
        accrued = where(
            unknown, ask(refuse, Collateral.accrued, legs, dates, unknown & wants_accrued), accrued
        )
    return face, accrued


def _spans(legs: Legs, dates: Serials, chosen: Mask) -> list[Array]:
    """The `_span` that leads up to each trade's next flow, as one array for each of its fields."""
    flows = legs.flows
    rows = flows.next_flow(legs.bond, dates)
    found, positions = distinct(np.where(chosen & (rows < flows.stop.take(legs.bond)), rows, -1))
    bonds = flows.stop.searchsorted(found, "right")
    spans = []
    for bond, flow in zip(bonds.tolist(), (found - flows.first.take(bonds)).tolist(), strict=True):
        collateral = flows.collaterals[bond]
        if (span := collateral.spans.get(flow)) is None:
            span = collateral.spans[flow] = _span(collateral, flow) if flow >= 0 else _NO_SPAN
        spans.append(span)
    return [
        field.take(positions)
        for field in np.fromiter(chain.from_iterable(spans), float).reshape(-1, len(_NO_SPAN)).T.copy()
    ]


def _span(collateral: Collateral, flow: int) -> tuple[float, ...]:
    """The days before a flow on which accrued interest is a straight line in `_day_number`.

    The result holds the first and last of those days, the line's origin and slope, its `month_end`, and the
    face amount.
    """
    cutoff, payment, amount = collateral.table[:, flow].tolist()
    first, last = collateral.previous_payment(int(payment) - 1), int(cutoff) - 1
    if collateral.kind not in ("fixed", "callable"):
        return _NO_SPAN
    if (coupon := collateral.coupon(flow)) is None:
        accrues = next(collateral.coupons(first, last + 1), None) is not None
        return _NO_SPAN if accrues else (first, last, 0.0, 0.0, 0.0, collateral.face(last))
    start, days, name = coupon.accrualStartDate(), coupon.accrualDays(), coupon.dayCounter().name()
    if name in _ACTUAL:
        month_end, end = 0, serial_of(start) + days
    elif name in _THIRTY and not (start.month() == 2 and start.dayOfMonth() > 27):
        month_end = 30 if name == _EUROBOND or start.dayOfMonth() >= 30 else 31
        end = serial_of(coupon.accrualEndDate())
    else:
        return _NO_SPAN
    first, last = max(first, serial_of(start)), min(last, end)
    # Probe the last day but one, where a long period, a compounding coupon or a second leg would show.
    origin, probe = int(_day_number(serial_of(start), month_end)), max(last - 1, first)
    per_day, face = amount / (days or math.inf), collateral.face(probe)
    accrued = coupon.accruedAmount(raw_date(probe)) if collateral.has_one_leg else collateral.accrued(probe)
    miss = per_day * (_day_number(probe, month_end) - origin) - accrued
    return (first, last, origin, per_day, month_end, face) if abs(miss) < 1e-14 * face else _NO_SPAN


def _day_number(dates: Serials, month_end: Positions) -> Serials:
    """A count of days, whose differences give a coupon's accrual.

    If `month_end` is 0, it counts actual days. Otherwise each month has 30 days, and the day of the month is
    capped at `month_end`.
    """
    if not any_of(month_end > 0):
        return dates
    days = numpy_dates(dates)
    months = days.astype("datetime64[M]")
    day_of_month = (days - months).astype(np.int64) + 1
    return where(month_end > 0, 30 * months.astype(np.int64) + np.minimum(day_of_month, month_end), dates)
