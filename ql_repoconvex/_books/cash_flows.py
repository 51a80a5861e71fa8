"""Every payment of a repo or a book."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Bools, Floats, Ints, Mask, is_given, is_missing, not_, take, where
from .._bridge.calls import call_from_python
from .._dates import numpy_dates, packed
from .._errors import cause
from .._inputs import Curve
from .._market.dated_curve import read_forecasts
from .._pricing.market import read_market
from .._trades.conventions import RepoConvention
from .._trades.flow_table import runs
from .._trades.interest_dates import InterestDates
from .._trades.legs import Legs
from .._trades.payments import interest, passes_a_flow, with_fixings, with_flow_amounts
from .._trades.periods import Periods
from .._trades.repo import Repo
from .._trades.trade_doubts import TradeDoubts
from .chunks import Priced, priced_chunks
from .currencies import check_named
from .table import BookLike, book_columns

_KINDS = np.array(["purchase", "interest", "coupon", "coupon passed back", "repurchase"], dtype=object)
_PURCHASE, _INTEREST, _COUPON, _PASSED_BACK, _REPURCHASE = range(5)


class _Payments(NamedTuple):
    rows: Ints
    dates: Ints
    amounts: Floats
    kinds: Ints


@call_from_python
def cash_flows(
    position: BookLike,
    repo_curve: Curve,
    convention: RepoConvention | None = None,
    discount_curve: Curve | None = None,
) -> dict[str, Array]:
    """Every payment of a `Repo`, or of anything that `price_book` takes, including past ones.

    The result is a dict of arrays, in order of trade and then of date:

    row: the trade's position in the book, counted from 0.
    date, amount: the payment. Its amount is positive when your side receives it.
    kind: "purchase", "interest", "repurchase", "coupon" or "coupon passed back". The repurchase includes the
        last period's interest. A coupon is any payment on the collateral that goes to the lender of cash, and
        that the borrower therefore goes without. A classic repo passes it back.

    Coupons need the trade's nominal. Without it, a classic repo's coupons are left out, since they cancel,
    and a sell-back's are an error. The repurchase of a floating repo is a forecast, and that of an open repo
    is dated on its earliest end. A trade's profit to date is npv + balance + its flows up to today.
    """
    check_named(convention)
    market = read_market(repo_curve, discount_curve)
    columns = book_columns([position] if isinstance(position, Repo) else position)
    errors = columns.errors
    doubts, found = errors.doubts(), [_Payments(*(np.empty(0, kind) for kind in (int, int, float, int)))]
    if errors.size:
        for part in priced_chunks(errors, doubts, columns.terms(convention), market):
            found += _payments(part, doubts.of(part.rows), take(np.arange(errors.size), part.rows))
    errors.raise_any("have no cash flows, so mend them or leave them out")
    doubts.warn()
    rows, dates, amounts, kinds = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(packed(rows, dates), kind="stable")
    return {
        "row": rows[order],
        "date": numpy_dates(dates[order]),
        "amount": amounts[order],
        "kind": _KINDS[kinds[order]],
    }


def _payments(part: Priced, doubts: TradeDoubts, rows: Ints) -> Iterator[_Payments]:
    """The payments of some trades, one kind at a time, in the order that the kinds take within a day."""
    contracts, valuation = part.contracts, part.valuation
    legs, sign = contracts.legs, contracts.sign
    yield _of_kind(_PURCHASE, rows, legs.start, -sign * valuation.purchase_price)
    if contracts.interest_dates is not None:
        yield _interest_payments(part, contracts.interest_dates, rows)

    legs, is_listed = _with_coupons(part, doubts)
    first = legs.flows.next_flow(legs.bond, legs.start)
    flows, owners = runs(first, where(is_listed, legs.flows.next_flow(legs.bond, legs.end), first))
    amounts = take(sign * contracts.holding, owners) * legs.flows.amount[flows]
    coupons = _of_kind(_COUPON, take(rows, owners), legs.flows.payment[flows], amounts)
    yield coupons
    classic = np.broadcast_to(not_(take(legs.sell_back, owners)), flows.shape)
    yield _of_kind(_PASSED_BACK, coupons.rows[classic], coupons.dates[classic], -coupons.amounts[classic])

    yield _of_kind(_REPURCHASE, rows, legs.end, sign * valuation.repurchase_price)


def _interest_payments(part: Priced, payments: InterestDates, rows: Ints) -> _Payments:
    agreed = with_fixings(part.refuse, part.contracts, part.contracts.legs.end, read_forecasts)
    dealt = agreed._replace(rate=where(agreed.has_rate(), agreed.rate, part.valuation.rate))
    periods = Periods(dealt, payments)
    amounts = np.asarray(periods.contracts.sign * interest(periods.contracts, periods.end))
    inside = ~periods.is_last
    return _of_kind(_INTEREST, rows[periods.owner[inside]], periods.end[inside], amounts[inside])


def _of_kind(kind: int, rows: Ints, dates: object, amounts: object) -> _Payments:
    return _Payments(
        rows, np.full(rows.size, dates, int), np.full(rows.size, amounts), np.full(rows.size, kind)
    )


def _with_coupons(part: Priced, doubts: TradeDoubts) -> tuple[Legs, Bools]:
    """The legs with their coupons' amounts, and the trades whose coupons can be listed."""
    contracts, legs = part.contracts, part.contracts.legs
    passes = np.asarray(passes_a_flow(legs, legs.end))
    part.refuse(
        passes & legs.sell_back & is_missing(contracts.holding),
        "this sell-back receives coupons, which depend on its nominal: give nominal",
    )
    is_listed = passes & is_given(contracts.holding)

    def leave_out(bad: Mask, message: str | Callable[..., str], *values: object) -> None:
        """Leave out unknown coupons, with a warning.

        Only classic repos reach here, and their coupons cancel.
        """
        doubts.note(
            bad & is_listed,
            "coupons that are not known and are left out",
            lambda *each: f"since {cause(message, *each)}",
            *values,
        )
        is_listed[:] = is_listed & not_(bad)

    leave_out(
        is_given(contracts.index_ratio) & (contracts.index_ratio != 1.0) & not_(legs.is_kind("linker")),
        "the bond does not know their index ratio: give the collateral as a ql.CPIBond",
    )
    if legs.flows.unknown.any():
        legs = with_flow_amounts(leave_out, legs, legs.end, is_listed)
    return legs, is_listed
