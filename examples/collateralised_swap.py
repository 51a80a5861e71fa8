"""One sterling swap under each kind of collateral, by the paper's rule and over SONIA.

Usage: python examples/collateralised_swap.py [folder for the picture]

The gilt and SONIA curves are the Bank of England's. The repo quotes, at SONIA + 5 bp, are made up.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc
from market import London

london = London()
gilts, sonia, model = london.gilts, london.sonia, london.model
rates = {
    term: rc.RepoQuote.from_curve(sonia, term=term, convention=rc.GBP, spread=5e-4).rate.value()
    for term in ("1M", "3M", "6M", "1Y")
}
quotes = [rc.RepoQuote(rate, term=term, convention=rc.GBP) for term, rate in rates.items()]

# These two let `risk` move each curve. The swap's forecast stays on `sonia` itself.
gilt_shift, sonia_shift = ql.SimpleQuote(0.0), ql.SimpleQuote(0.0)
bond_curve, cash = (
    ql.ZeroSpreadedTermStructure(ql.YieldTermStructureHandle(curve), ql.QuoteHandle(shift))
    for curve, shift in ((gilts, gilt_shift), (sonia, sonia_shift))
)
over_sonia = rc.GeneralCollateralCurve(bond_curve, model, quotes, ois_curve=cash)
along_gilts = rc.GeneralCollateralCurve(gilts, model, quotes)
with warnings.catch_warnings(record=True) as doubts:
    warnings.simplefilter("always")
    paper = rc.PiecewiseRepoCurve(gilts, model, quotes)
for doubt in doubts:
    print(f"The paper's rule warns that {doubt.message}.\n")


def agreements(repo_curve, spread_volatility):
    """The discount curve for each kind of collateral."""
    return {
        "cash": cash,
        "general collateral": repo_curve,
        "one gilt, due in 2049": rc.CollateralRepoCurve(repo_curve, "2049-01-22"),
        "cash or gilts": rc.CheapestToDeliverCurve([cash, repo_curve]),
        "... with the option": rc.CheapestToDeliverCurve(
            [cash, repo_curve], volatilities=spread_volatility, reversions=model.kappa
        ),
    }


# Along gilts, the spread over cash is the model's basis. Over SONIA it is repo less SONIA, which moves far
# less: 5 bp a year is made up.
rules = {
    "the paper's rule": agreements(paper, model.epsilon),
    "along gilts": agreements(along_gilts, model.epsilon),
    "over SONIA": agreements(over_sonia, 0.0005),
}
index = ql.Sonia(ql.YieldTermStructureHandle(sonia))
swap = ql.MakeOIS(ql.Period("20Y"), index, 0.05, settlementDays=0, nominal=1e8, swapType=ql.Swap.Receiver)
discount = ql.RelinkableYieldTermStructureHandle()
swap.setPricingEngine(ql.DiscountingSwapEngine(discount))


def value_on(curve):
    discount.linkTo(curve)
    return swap.NPV()


print(f"Receive 5% for 20 years on 100 million pounds, on {london.today.ISO()}")
print(f"{'collateral':<22}" + "".join(f"{rule:>18}" for rule in rules))
for name in rules["over SONIA"]:
    print(f"{name:<22}" + "".join(f"{value_on(curves[name]):18,.0f}" for curves in rules.values()))

print("\nCheapest to deliver, along gilts")
for start, end, position in rules["along gilts"]["cash or gilts"].cheapest(until=swap.maturityDate()):
    print(f"  {start.ISO()} to {end.ISO()}  {('cash', 'gilts')[position]}")

discount.linkTo(over_sonia)
risk = rc.risk(swap, over_sonia, quotes={"SONIA curve": sonia_shift, "gilt curve": gilt_shift})
print(f"\nDiscounting risk on general collateral, over SONIA\n{risk}")

try:
    from matplotlib.figure import Figure
except ImportError:
    print('\nThe picture needs matplotlib: pip install ".[examples]"')
    sys.exit()

figure = Figure((8, 4), layout="constrained")
axes, years = figure.subplots(), np.linspace(0.1, 25.0, 500).tolist()
for label, curve, style in (
    ("the paper's rule", paper, "C3"),
    ("along gilts", along_gilts, "C1"),
    ("over SONIA", over_sonia, "C0"),
    ("gilts themselves", gilts, "k:"),
):
    axes.plot(
        years, [np.log(sonia.discount(t) / curve.discount(t)) / t * 1e4 for t in years], style, label=label
    )
axes.set(
    title=f"Three long ends from repo quotes to one year at SONIA + 5 bp ({london.today.ISO()})",
    xlabel="years",
    ylabel="zero rate less SONIA's, bp",
)
axes.grid(alpha=0.3)
axes.legend(fontsize=9)
picture = Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "long_end.png"
figure.savefig(picture, dpi=100)
print(f"\nwrote {picture}")
