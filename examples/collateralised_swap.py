"""Discount a bond-collateralised swap and swaption in QuantLib's own engines, with risk by repo quote."""

import QuantLib as ql

import ql_repoconvex as rc
from market import Tokyo

tokyo = Tokyo()
repo_curve = rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
collaterals = {
    "15Y JGB, on special": rc.CollateralRepoCurve(repo_curve, "2041-03-20", rc.Liquidity(-0.001, decay=1.0)),
    "40Y JGB": rc.CollateralRepoCurve(repo_curve, "2066-03-20"),
}
either = rc.CheapestToDeliverCurve(collaterals.values())

discount = ql.RelinkableYieldTermStructureHandle()
swap = tokyo.swap(10, 0.03)
swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
underlying = tokyo.swap(10, 0.035, start_in_years=5)
swaption = ql.Swaption(underlying, ql.EuropeanExercise(underlying.startDate() - 2))
volatility = ql.QuoteHandle(ql.SimpleQuote(tokyo.model.sigma))  # illustrative
swaption.setPricingEngine(ql.BachelierSwaptionEngine(discount, volatility))

print(f"{'discounted on':<22}{'10Y swap, yen':>16}{'5Y x 10Y receiver':>20}")
for name, curve in ({"bond curve": tokyo.bond_curve} | collaterals | {"either bond": either}).items():
    discount.linkTo(curve)
    print(f"{name:<22}{swap.NPV():16,.0f}{swaption.NPV():20,.0f}")

print("\nCheapest to deliver")
for start, end, position in either.cheapest(until=underlying.maturityDate()):
    print(f"  {start.ISO()} to {end.ISO()}  {list(collaterals)[position]}")

# The last two quotes set the whole tail, so they carry nearly all the risk, with opposite signs.
print(f"\n{'+1 bp in, 40Y JGB':<22}{'swap':>16}{'swaption':>20}")
discount.linkTo(collaterals["40Y JGB"])
swap_value, swaption_value = swap.NPV(), swaption.NPV()
for term, quote in tokyo.rates.items():
    rate = quote.value()
    quote.setValue(rate + 1e-4)
    print(f"{term:<22}{round(swap.NPV() - swap_value):16,}{round(swaption.NPV() - swaption_value):20,}")
    quote.setValue(rate)
