"""Discount a bond-collateralised swap and swaption in QuantLib's own engines, with risk by repo quote."""

import QuantLib as ql

import ql_repoconvex as rc
from market import Tokyo

tokyo = Tokyo()
repo_curve = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
special = rc.CollateralRepoCurve(repo_curve, "2041-03-20", rc.Liquidity(-0.001, decay=1.0))
# Cash collateral earns the overnight rate. This curve for it is made up: 5 bp under the bond curve.
under = ql.QuoteHandle(ql.SimpleQuote(-0.0005))
cash = ql.ZeroSpreadedTermStructure(ql.YieldTermStructureHandle(tokyo.bond_curve), under)
either = rc.CheapestToDeliverCurve([cash, repo_curve])
# The spread between the two is the model's basis, so it has that volatility and speed.
spread_volatility = ql.SimpleQuote(tokyo.model.epsilon)
with_option = rc.CheapestToDeliverCurve(
    [cash, repo_curve], volatilities=[spread_volatility], reversions=[tokyo.model.kappa]
)
agreements = {
    "cash": cash,
    "general collateral": repo_curve,
    "15Y JGB, on special": special,
    "cash or bonds": either,
    "... with the option": with_option,
}

discount = ql.RelinkableYieldTermStructureHandle()
swap = tokyo.swap(10, 0.03)
swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
underlying = tokyo.swap(10, 0.035, start_in_years=5)
swaption = ql.Swaption(underlying, ql.EuropeanExercise(underlying.startDate() - 2))
volatility = ql.QuoteHandle(ql.SimpleQuote(tokyo.model.sigma))  # illustrative
swaption.setPricingEngine(ql.BachelierSwaptionEngine(discount, volatility))

print(f"{'discounted on':<22}{'10Y swap, yen':>16}{'5Y x 10Y receiver':>20}")
for name, curve in agreements.items():
    discount.linkTo(curve)
    print(f"{name:<22}{swap.NPV():16,.0f}{swaption.NPV():20,.0f}")

print("\nCheapest to deliver")
for start, end, position in either.cheapest(until=underlying.maturityDate()):
    print(f"  {start.ISO()} to {end.ISO()}  {list(agreements)[position]}")

discount.linkTo(with_option)
risk = rc.risk(swap, repo_curve, quotes={"the option's volatility": spread_volatility})
print(f"\nThe swap's risk, with the option\n{risk}")
