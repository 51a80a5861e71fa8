"""What the kernel asks of the repos, and of the curves that they are priced on."""

from functools import partial

from .._arrays import Mask, any_of, is_missing, later
from .._bridge.calls import current_call
from .._dates import iso
from .._errors import Once, Refuse, warn
from .._inputs import Curve
from .._market.dated_curve import LONGEST_LAG, DatedCurve
from .._trades.legs import Legs


def read_discount(bond: DatedCurve, discount_curve: Curve | None) -> DatedCurve:
    """The discount curve is read by date and used in ratios, so it may have its own time axis."""
    return bond if discount_curve is None else DatedCurve("discount_curve", discount_curve)


def doubt_left_behind(bond: DatedCurve, once: Once | None = None) -> None:
    """Warn if the bond curve starts before the evaluation date, unless this call from Python has said so.

    It is no error, because a script that never sets the evaluation date relies on the curve's own.
    """
    if bond.reference >= bond.evaluation_date:
        return
    call = current_call()
    has_said_so = call is not None and call is bond.doubted_in
    if not has_said_so and (once or Once()).warn(partial(_left_behind, bond)):
        bond.doubted_in = call


def _left_behind(bond: DatedCurve) -> str:
    reference, today = iso(bond.reference), iso(bond.evaluation_date)
    return (
        f"bond_curve is left behind: its reference date {reference} is before the evaluation date {today}, "
        f"and {reference} is taken as today. If you mean that date, set the evaluation date to it. If not, "
        "build the curve with settlement days so that it moves, or roll it with "
        "ql.ImpliedTermStructure(handle, the evaluation date)"
    )


def check_legs(refuse: Refuse, legs: Legs, bond: DatedCurve, *others: DatedCurve) -> None:
    """Refuse the repos that these curves cannot price. The `others` are read only where cash is paid."""
    is_live, others = legs.end > bond.today, tuple(curve for curve in others if curve is not bond)
    _check_day_counts(refuse, legs, bond.today)
    for curve in (bond, *others):
        curve.require_range(refuse, "end", legs.end, is_live)
        _warn_of_late_start(curve, bond, legs, is_live)
    if any_of(is_summed := is_live & legs.has_flows()):
        bond.require_range(refuse, "the collateral's last payment", legs.maturity(), is_summed)
        for curve in others:
            check_coupon_dates(refuse, legs, curve, is_summed)


def check_coupon_dates(refuse: Refuse, legs: Legs, curve: DatedCurve, chosen: Mask) -> None:
    """Refuse a trade if a coupon that passes in its term is paid after the curve ends.

    That can be after the repo.
    """
    flows = legs.flows
    if any_of(chosen & (legs.maturity() > curve.end())):
        last_passed = flows.next_flow(legs.bond, legs.end) - 1
        passes_one = chosen & (last_passed >= flows.next_flow(legs.bond, legs.start))
        curve.require_range(refuse, "the coupon paid on", flows.payment[last_passed], passes_one)


def _check_day_counts(refuse: Refuse, legs: Legs, today: int) -> None:
    end, rest = legs.end, later(legs.start, today)
    fraction = legs.fraction(rest, later(end, rest))
    refuse(
        is_missing(fraction),
        lambda e: f"the repo's day count does not reach end {iso(e)}: extend its schedule",
        end,
    )
    refuse(
        (end > today) & (fraction <= 0.0),
        lambda e: (
            f"no time passes before end {iso(e)} on the repo's day count: use one that counts actual days"
        ),
        end,
    )


def _warn_of_late_start(curve: DatedCurve, bond: DatedCurve, legs: Legs, is_live: Mask) -> None:
    """Warn if a curve starts well after it is first read.

    A discount curve is read on the bond curve's reference date.
    """
    if curve.reference > bond.today + LONGEST_LAG and any_of(is_live & (legs.start < curve.reference)):
        first_read = bond.today
    elif curve.reference > bond.reference + LONGEST_LAG and any_of(is_live):
        first_read = bond.reference
    else:
        return
    warn(
        f"{curve.name} starts on {iso(curve.reference)}, {curve.reference - first_read} days after "
        f"{iso(first_read)}, and is extended back at its first forward rate: check the evaluation date, or "
        "start it sooner"
    )


def started(start: int, today: int, remedy: str) -> str:
    return f"start {iso(start)} is before the valuation date {iso(today)}: {remedy}"
