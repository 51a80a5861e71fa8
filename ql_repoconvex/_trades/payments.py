"""What a contract pays: interest, a sell-back's deductions, the balance, and the exposure."""

import numpy as np

from .._arrays import (
    Floats,
    Ints,
    Mask,
    Reals,
    Rows,
    Serials,
    any_of,
    earlier,
    is_given,
    not_,
    on_rows,
    pick,
    take,
    where,
)
from .._errors import Refuse, RepoError
from .compounding import gain
from .contracts import Contracts
from .fixings import ReadCurve
from .flow_table import runs, window
from .legs import Legs
from .periods import Periods


def interest(contracts: Contracts, until: Serials) -> Reals:
    """The interest on the cash from the start to a date, taken as one period."""
    legs = contracts.legs
    if contracts.floating is not None:
        average = contracts.floating.rate(legs.start, until, contracts.compounding)
        contracts = contracts._replace(rate=where(contracts.floats(), average, contracts.rate))
    return contracts.cash * _unit_interest(contracts, legs.start, until)


def _unit_interest(contracts: Contracts, since: Serials, until: Serials) -> Reals:
    """The interest on one unit of cash, with each rate in force from its own date."""
    fraction, compounding = contracts.legs.fraction, contracts.compounding
    if contracts.changes is None:
        return gain(contracts.rate, fraction(since, until), compounding)
    total: Reals = 0.0
    for rate, start, end in contracts.changes.periods(contracts.rate, since, until):
        principal = where(compounding, 1.0 + total, 1.0)
        total = total + principal * gain(rate, fraction(start, end), compounding)
    return total


def deductions(contracts: Contracts, until: Serials) -> Reals:
    """What a sell-back deducts for the flows from its start to a date, with interest since each payment."""

    def deducted(rows: Rows) -> Reals:
        chosen, date = contracts.take(rows), take(until, rows)
        payments, amounts = coupons_passed(chosen.legs, date)
        total = (amounts * (1.0 + _unit_interest(chosen, payments, date))).sum(0, where=amounts != 0.0)
        return where(total != 0.0, chosen.holding * total, 0.0)

    return on_rows(contracts.legs.sell_back & (until > contracts.legs.start), deducted, 0.0)


def coupons_passed(legs: Legs, until: Serials) -> tuple[Ints, Floats]:
    """The dates and amounts of the flows that pass to the buyer by `until`, with a column for each trade."""
    flows = legs.flows
    rows, is_real = window(flows.next_flow(legs.bond, legs.start), flows.next_flow(legs.bond, until))
    return flows.payment[rows], np.where(is_real, flows.amount[rows], 0.0)


def balance(contracts: Contracts, until: Serials) -> Reals:
    """What the borrower of cash owes on a date. At the end, it is the repurchase price."""
    owed = contracts.cash + interest(contracts, until) - deductions(contracts, until)
    if contracts.interest_dates is None:
        return owed
    periods = Periods(contracts, contracts.interest_dates)
    is_unpaid = periods.is_last | (periods.end > take(until, periods.owner))
    unpaid = where(is_unpaid, interest(periods.contracts, periods.within(until)), 0.0)
    return where(periods.pays, contracts.cash + periods.total(unpaid), owed)


def coupons_on_their_way(contracts: Contracts, today: int) -> Reals:
    """The flows that a sell-back has deducted since they went ex-coupon, and the issuer has yet to pay.

    They count as `deductions` counts them, discounted from their payment at the repo's rate.
    """

    def unpaid(rows: Rows) -> Reals:
        chosen = contracts.take(rows)
        payments, amounts = coupons_passed(chosen.legs, earlier(chosen.legs.end, today))
        growth = 1.0 + _unit_interest(chosen, payments, today)
        return chosen.holding * (amounts * growth).sum(0, where=(payments > today) & (amounts != 0.0))

    legs = contracts.legs
    if not any_of(legs.sell_back):
        return 0.0
    return on_rows(legs.sell_back & awaits_a_flow(legs, today), unpaid, 0.0)


def shortfall(contracts: Contracts, owed: Reals, collateral_value: Reals) -> Reals:
    """The lender's exposure, by the haircut method or the margin ratio method."""
    margin = contracts.legs.margin
    return where(contracts.by_haircut, owed - collateral_value / margin, owed * margin - collateral_value)


def with_fixings(refuse: Refuse, contracts: Contracts, until: Serials, read_curve: ReadCurve) -> Contracts:
    """The contracts with every fixing and forecast that they need up to a date, read now."""
    legs = contracts.legs
    if any_of(chosen := legs.sell_back & legs.general):
        contracts = contracts._replace(legs=with_flow_amounts(refuse, legs, until, chosen))
        if any_of(lacks_index := chosen & is_given(contracts.index_ratio) & not_(legs.is_kind("linker"))):
            refuse(
                lacks_index & passes_a_flow(legs, until),
                "this sell-back deducts a coupon, whose index ratio the bond does not know: "
                "give the collateral as a ql.CPIBond, or price the repo as classic",
            )
    if contracts.floating is not None:
        floating = contracts.floating.read(
            legs.start, where(until > legs.start, legs.end, legs.start), read_curve
        )
        contracts = contracts._replace(floating=floating)
        _require_fixings(refuse, contracts, until)
    return contracts


def _require_fixings(refuse: Refuse, contracts: Contracts, until: Serials) -> None:
    """A trade that pays interest in its term is checked period by period, since each has its own lockout."""
    assert contracts.floating is not None
    start = contracts.legs.start
    if contracts.interest_dates is not None:
        periods = Periods(contracts, contracts.interest_dates)
        _require_fixings(periods.refusing(refuse), periods.contracts, periods.within(until))
        until = where(periods.pays, start, until)
    contracts.floating.require_fixings(refuse, start, until)


def passes_a_flow(legs: Legs, until: Serials) -> Mask:
    return legs.flows.next_flow(legs.bond, until) > legs.flows.next_flow(legs.bond, legs.start)


def awaits_a_flow(legs: Legs, date: Serials) -> Mask:
    """Whether on a date, a flow that has passed to the lender of cash is still to be paid."""
    flows, until = legs.flows, earlier(legs.end, date)
    if not flows.has_ex_dates:
        return False
    return passes_a_flow(legs, until) & (pick(flows.payment, flows.next_flow(legs.bond, until) - 1) > date)


def with_flow_amounts(refuse: Refuse, legs: Legs, until: Serials, chosen: Mask) -> Legs:
    """A copy of the legs that knows the floating and index-linked flows passed on by a date."""
    flows = legs.flows
    first = flows.next_flow(legs.bond, legs.start)
    stop = where(chosen, flows.next_flow(legs.bond, until), first)
    rows, amounts, causes = np.unique(runs(first, stop)[0]), {}, {}
    for row in rows[flows.unknown[rows]].tolist():
        bond = flows.stop.searchsorted(row, "right")
        try:
            amounts[row] = flows.collaterals[bond].amount(row - flows.first[bond])
        except RepoError as error:
            causes[row] = str(error)
    for row, cause in causes.items():
        refuse((first <= row) & (row < stop), cause)
    return legs._replace(flows=flows.with_amounts(amounts)) if amounts else legs
