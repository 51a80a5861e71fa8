"""What pricing returns."""

from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import QuantLib as ql

from .._arrays import Reals
from .._display import show_as_printed
from .._typing import Field

_ROUNDING = 1e-12
_OWN_CONVEXITY = (
    "  (this coupon bond's own convexity is fair rate less bond",
    "  forward on a RepoCurve, with no haircut or special)",
)


class Valuation(NamedTuple):
    """The figures of `RepoPrice` that a book has too, for one trade or for many."""

    rate: Reals
    fair_rate: Reals
    npv: Reals
    purchase_price: Reals
    repo_interest: Reals
    repurchase_price: Reals
    accrued_interest: Reals
    balance: Reals


@dataclass(frozen=True, kw_only=True)
class RateBreakdown:
    """The parts that sum to the fair rate, as decimals. Each is the change from adding it to those before it.

    The first four treat the collateral as a zero-coupon bond that is due on its last payment date.

    bond_forward: the bond curve's forward rate over the term.
    maturity: the repo curve's spread over the bond curve, for that zero.
    forwardness: the convexity that comes from a start after today.
    liquidity: the adjustment for a special.
    coupon: the change from that zero to the bond's real flows, with coupons in the term passed back or
        deducted.
    haircut: the value to the lender of holding the extra collateral, at the derivative rate.
    """

    bond_forward: float
    maturity: float
    forwardness: float
    liquidity: float
    coupon: float
    haircut: float


@dataclass(frozen=True, kw_only=True)
class RepoPrice:
    """A repo's rates, cash amounts and value. Every rate is compounded and paid as the repo's own rate is.

    evaluation_date: today, which decides whether the trade has started.
    valuation_date: the bond curve's reference date, to which the value is discounted.
    start, end: the trade's dates. An open repo's end is the earliest on which it could end.
    fair_rate: the fixed rate at which the rest of the term is worth zero. After the end, it equals `rate`.
    rate: the rate behind the cash amounts. It is the agreed rate, or its mean if it floats or changes. If no
        rate is agreed, it is the fair rate.
    npv: the value to your side, beyond the `balance`.
    balance: what is owed to your side today. It is the cash and any unpaid interest, less the coupons that a
        sell-back has received, with their interest. It is zero before the start and from the end, except for
        a coupon that a sell-back has deducted and the issuer has yet to pay.
    purchase_price: the cash that is lent at the start.
    repo_interest: the interest over the whole term, whenever it is paid.
    accrued_interest: the part of that interest which has been earned by today.
    repurchase_price: what is paid at the end, which is the cash and unpaid interest, less what a sell-back
        deducts.
    breakdown: the parts of the fair rate. It is None after the end.
    convexity: the paper's C as a rate, at the model's own parameters, for a zero-coupon bond that is due on
        the collateral's last payment date. It is not added to the rate: it is the share of the breakdown's
        maturity and forwardness that the model explains, and the rest is basis. It overstates a long coupon
        bond's own convexity. To get that, price the repo on a `RepoCurve` with no haircut or special, and
        take `fair_rate - breakdown.bond_forward`. It is None after the end.
    """

    valuation_date: ql.Date
    start: ql.Date
    end: ql.Date
    fair_rate: float
    rate: float
    npv: float
    purchase_price: float
    repo_interest: float
    repurchase_price: float
    breakdown: RateBreakdown | None
    accrued_interest: float = 0.0
    evaluation_date: Field[ql.Date | None, ql.Date] = None  # type: ignore[assignment]
    balance: float = field(default=0.0, compare=False)  # the two sides of a trade differ by `npv` alone
    convexity: float | None = field(default=None, compare=False)

    _repr_pretty_ = show_as_printed

    def __str__(self) -> str:
        today = self.evaluation_date or self.valuation_date
        stage = f"{self.end - self.start} days"
        if self.start < today:
            stage = "ended" if self.end <= today else "running"
        lines = [
            f"Repo {self.start.ISO()} to {self.end.ISO()} ({stage}), valued on {self.valuation_date.ISO()}",
            f"{'fair rate':<18}{self.fair_rate * 100:>20.5f} %",
        ]
        for name, part in (asdict(self.breakdown) if self.breakdown else {}).items():
            shown = f"{part * 100:>20.5f} %" if name == "bond_forward" else _in_bp(part)
            lines.append(f"  {name.replace('_', ' '):<16}{shown}")
        if self.breakdown is not None and self.convexity is not None:
            basis = self.breakdown.maturity + self.breakdown.forwardness - self.convexity
            lines.append("maturity plus forwardness, for a zero-coupon bond, splits into")
            lines += [f"  {'convexity':<16}{_in_bp(self.convexity)}", f"  {'basis left':<16}{_in_bp(basis)}"]
            if abs(self.breakdown.coupon) > _ROUNDING:
                lines += _OWN_CONVEXITY
        lines.append(f"{'rate':<18}{self.rate * 100:>20.5f} %")
        accrued = ["accrued_interest"] if self.start < today else []
        balance = ["balance"] if self.balance else []
        for name in ("purchase_price", *accrued, "repo_interest", "repurchase_price", *balance, "npv"):
            lines.append(f"{name.replace('_', ' '):<18}{getattr(self, name):>20,.2f}")
        return "\n".join(lines)


def _in_bp(rate: float) -> str:
    return f"{round(rate * 1e4, 3) + 0.0:>+20.3f} bp"
