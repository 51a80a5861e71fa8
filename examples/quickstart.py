"""From JGB yields and Tokyo repo quotes to a 40-year repo curve, forward repo rates and a swap's value."""

import QuantLib as ql

import ql_repoconvex as rc
from market import DAY_COUNT, Tokyo

tokyo = Tokyo()  # strips the JGB curve, and holds repo quotes to one year
# The paper's curve reads the whole spread over JGBs as convexity, and extrapolates it by equation 39.
paper = rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
# Our extension reads most of that spread as a basis common to all bonds, and extrapolates little of it.
general = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)

print(f"Continuous zero rates on {tokyo.today.ISO()}, and each repo curve's spread over the bond curve in bp")
print(f"{'term':>5}{'bond, %':>10}{'PiecewiseRepoCurve':>21}{'GeneralCollateralCurve':>25}")
for term in ("1M", "3M", "6M", "1Y", "2Y", "5Y", "10Y", "20Y", "30Y", "40Y"):
    date = tokyo.today + ql.Period(term)
    bond, papers, ours = (
        each.zeroRate(date, DAY_COUNT, ql.Continuous).rate() for each in (tokyo.bond_curve, paper, general)
    )
    print(f"{term:>5}{bond * 100:10.4f}{(papers - bond) * 1e4:21.2f}{(ours - bond) * 1e4:25.2f}")
for curve in (paper, general):
    print(f"\nWhat {type(curve).__name__} extrapolates past the last quote\n{curve.diagnostics()}")

collaterals = {f"{years}Y zero": tokyo.today + ql.Period(years, ql.Years) for years in (3, 10, 30)}
collaterals["general"] = None
print("\nThree-month repo rates on the paper's curve, by start and collateral, %")
print("start" + "".join(f"{name:>10}" for name in collaterals))
for start in (None, "3M", "6M", "1Y", "2Y"):
    repos = [
        rc.Repo(collateral=each, start=start, term="3M", convention=rc.JPY) for each in collaterals.values()
    ]
    rates = [rc.price_repo(each, paper).fair_rate for each in repos]
    print(f"{start or 'spot':>5}" + "".join(f"{rate * 100:10.4f}" for rate in rates))

print("\nThe value of receiving 4% for 20 years on 10 billion yen, discounted on each curve")
swap = tokyo.swap(20, 0.04)
for name, discount in (
    ("the bond curve", tokyo.bond_curve),
    ("PiecewiseRepoCurve", paper),
    ("GeneralCollateralCurve", general),
):
    swap.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(discount)))
    print(f"  {name:<24}{swap.NPV():16,.0f}")
