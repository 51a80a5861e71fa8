"""From JGB yields and Tokyo repo quotes to a 40-year repo curve, forward repo rates and a swap's value."""

import QuantLib as ql

import ql_repoconvex as rc
from market import DAY_COUNT, Tokyo

tokyo = Tokyo()  # strips the JGB curve
curve = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
paper = rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)

print(f"Continuous zero rates on {tokyo.today.ISO()}, and the repo curves' spreads over the bond curve")
print(f"{'term':>5}{'bond, %':>10}{'repo, %':>10}{'spread, bp':>12}   by the paper's rule")
for term in ("1M", "3M", "6M", "1Y", "2Y", "5Y", "10Y", "20Y", "30Y", "40Y"):
    date = tokyo.today + ql.Period(term)
    bond, repo, papers = (
        each.zeroRate(date, DAY_COUNT, ql.Continuous).rate() for each in (tokyo.bond_curve, curve, paper)
    )
    spreads = f"{(repo - bond) * 1e4:12.2f}{(papers - bond) * 1e4:22.2f}"
    print(f"{term:>5}{bond * 100:10.4f}{repo * 100:10.4f}{spreads}")
print(f"\nGeneral collateral curve\n{curve.diagnostics()}\n\nThe paper's rule\n{paper.diagnostics()}")

collaterals = {f"{years}Y zero": tokyo.today + ql.Period(years, ql.Years) for years in (3, 10, 30)} | {
    "general": None
}
print(
    "\nThree-month repo rates by start and collateral, %\nstart"
    + "".join(f"{name:>10}" for name in collaterals)
)
for start in (None, "3M", "6M", "1Y", "2Y"):
    repos = [
        rc.Repo(collateral=each, start=start, term="3M", convention=rc.JPY) for each in collaterals.values()
    ]
    print(
        f"{start or 'spot':>5}"
        + "".join(f"{rc.price_repo(each, curve).fair_rate * 100:10.4f}" for each in repos)
    )

print("\nReceive 4% for 20 years on 10 billion yen")
swap = tokyo.swap(20, 0.04)
for name, discount in (("bond", tokyo.bond_curve), ("repo", curve), ("paper's", paper)):
    swap.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(discount)))
    print(f"  on the {name + ' curve':<14}{swap.NPV():16,.0f}")
