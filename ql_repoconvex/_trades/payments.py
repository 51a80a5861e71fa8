"""What a contract pays: interest, a sell-back's deductions, and the balance."""

from collections.abc import Sequence
from typing import Any

from .._arrays import Values, on_rows, take, where
from .contracts import Contracts
from .flow_table import window
from .legs import Legs


def interest(contracts: Contracts, until: Values) -> Values:
    """On the cash, from the start to a date."""
    legs = contracts.legs
    return contracts.cash * contracts.rate * legs.fraction(legs.start, until)


def deductions(contracts: Contracts, until: Values) -> Values:
    """What a sell-back deducts for the coupons from its start to a date, with interest."""

    def deducted(rows: Any) -> Sequence[Values]:
        chosen = contracts.take(rows)
        amount, weighted = income(chosen.legs, take(until, rows))
        return [where(amount > 0.0, chosen.holding * (amount + chosen.rate * weighted), 0.0)]

    return on_rows(contracts.legs.sell_back & (until > contracts.legs.start), deducted, [0.0])[0]


def balance(contracts: Contracts, until: Values) -> Values:
    """What the borrower of cash owes on a date. At the end, it is the repurchase price."""
    return contracts.cash + interest(contracts, until) - deductions(contracts, until)


def income(legs: Legs, until: Values) -> tuple[Values, Values]:
    """The sum of the flows that pass to the buyer by `until`, and the interest that a unit of rate earns
    on them from each payment to `until`.
    """
    flows = legs.flows
    paid = window(flows.next_flow(legs.bond, legs.start), flows.next_flow(legs.bond, until))
    amounts = flows.amount[paid.rows] * paid.real
    return amounts.sum(0), (amounts * legs.fraction(flows.payment[paid.rows], until)).sum(0)
