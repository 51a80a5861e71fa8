"""One-week forward repos on a coupon JGB across Golden Week, a coupon date and year end."""

import dataclasses

import QuantLib as ql

import ql_repoconvex as rc
from market import Tokyo, jgb

tokyo = Tokyo()
year_end = rc.RepoQuote(0.0125, start="2026-12-30", end="2027-01-04", convention=rc.JPY)  # made up
curve = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes, turns=[year_end])
bond = jgb(ql.Date(20, 12, 2025), ql.Date(20, 12, 2035), coupon=0.021)

print(
    "start      end        days   fair, %   bond, %   maturity forwardness liquidity    coupon   haircut (bp)"
)
for start in ("2026-04-20", "2026-04-27", "2026-05-04", "2026-12-17", "2026-12-24", "2026-12-31"):
    repo = rc.Repo(collateral=bond, start=start, term="1W", convention=rc.JPY, cash=1e10, liquidity=-0.0005)
    price = rc.price_repo(repo, curve)
    forward, *parts = dataclasses.astuple(price.breakdown)
    dates = f"{price.start.ISO()} {price.end.ISO()} {price.end - price.start:4}"
    print(
        f"{dates}{price.fair_rate * 100:10.4f}{forward * 100:10.4f} "
        + "".join(f"{p * 1e4:10.3f}" for p in parts)
    )

sell_back = rc.Repo(
    collateral=bond,
    start="2026-12-17",
    end="2027-01-04",
    convention=rc.JPY,
    nominal=1e10,
    clean_price=99.0,
    rate=0.012,
    haircut=0.02,
    sell_back=True,
)
print(f"\nA buy/sell-back over the coupon and year end\n{rc.price_repo(sell_back, curve)}")
