"""What pricing returns."""

from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import QuantLib as ql

from .._arrays import Reals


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
    """Parts that sum to the fair rate, as decimals. Each is the change from adding it to those before it.

    The first four price the collateral as a zero-coupon bond due on its last payment date.
    """

    bond_forward: float
    """The bond curve's forward rate."""
    maturity: float
    """The repo curve's spread, scaled for the collateral's maturity."""
    forwardness: float
    """The convexity of a start after today."""
    liquidity: float
    coupon: float
    """Pricing the bond flow by flow, with its coupons in the term passed back or deducted."""
    haircut: float


@dataclass(frozen=True, kw_only=True)
class RepoPrice:
    """A repo's rates, cash amounts and value. Rates are as its convention quotes them."""

    valuation_date: ql.Date
    start: ql.Date
    end: ql.Date
    fair_rate: float
    """For what is left of the term. After the end, the agreed rate."""
    rate: float
    """The agreed rate, its mean if it floats or changes, or else the fair rate. The cash amounts use it."""
    npv: float
    """The value to our side, beyond the `balance`."""
    purchase_price: float
    repo_interest: float
    repurchase_price: float
    """The purchase price and interest, less what a sell-back deducts for coupons."""
    breakdown: RateBreakdown | None
    """Of the fair rate. None after the end."""
    accrued_interest: float = 0.0
    """The part of `repo_interest` that has been earned by `evaluation_date`."""
    evaluation_date: ql.Date | None = None
    """It decides whether the trade has started, and precedes `valuation_date` by the curve's lag."""
    balance: float = field(default=0.0, compare=False)  # the two sides of a trade differ by `npv` alone
    """What is owed to our side on `evaluation_date`, signed as `npv` is: the cash and interest so far, less
    the coupons that a sell-back has been paid, with their interest. It is zero before the start and from the
    end, but for a coupon that a sell-back deducted at its end and has yet to be paid."""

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
            shown = (
                f"{part * 100:>20.5f} %"
                if name == "bond_forward"
                else f"{round(part * 1e4, 3) + 0.0:>+20.3f} bp"
            )
            lines.append(f"  {name.replace('_', ' '):<16}{shown}")
        lines.append(f"{'rate':<18}{self.rate * 100:>20.5f} %")
        accrued = ["accrued_interest"] if self.start < today else []
        balance = ["balance"] if self.balance else []
        for name in ("purchase_price", *accrued, "repo_interest", "repurchase_price", *balance, "npv"):
            lines.append(f"{name.replace('_', ' '):<18}{getattr(self, name):>20,.2f}")
        return "\n".join(lines)
