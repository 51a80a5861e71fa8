"""A sterling swap under each kind of collateral, its hedges, and a Bermudan swaption.

Usage: python examples/collateralised_swap.py [folder for the picture]

The gilt and SONIA curves are the Bank of England's. The repo quotes and the long spread, all at SONIA + 5 bp,
are made up.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc
from market import London

Handle = ql.YieldTermStructureHandle
london = London()
today, model = london.today, london.model
london.gilts.enableExtrapolation()
london.sonia.enableExtrapolation()


def with_buckets(curve, name, terms):
    """That curve, and a quote for each term by which `risk` can move its zero rate there."""
    shifts = {f"{name} {term}": ql.SimpleQuote(0.0) for term in terms}
    handles, dates = list(map(ql.QuoteHandle, shifts.values())), [today + ql.Period(term) for term in terms]
    shifted = ql.SpreadedLinearZeroInterpolatedTermStructure(Handle(curve), handles, dates)
    shifted.enableExtrapolation()
    return shifted, shifts


sonia, sonia_buckets = with_buckets(london.sonia, "SONIA", ("1Y", "2Y", "5Y", "10Y", "15Y", "20Y", "25Y"))
gilts, gilt_buckets = with_buckets(london.gilts, "gilts", ("2Y", "20Y"))
quotes = [
    rc.RepoQuote.from_curve(sonia, term=term, convention=rc.GBP, spread=5e-4)
    for term in ("1M", "3M", "6M", "1Y")
]
long_spread = ql.SimpleQuote(5e-4)
over_sonia = rc.GeneralCollateralCurve(gilts, model, quotes, ois_curve=sonia, tail_spread=long_spread)

# For comparison, the two long ends that follow gilts. They stand still while risk is taken.
fixed_quotes = [rc.RepoQuote(quote.rate.value(), term=quote.term, convention=rc.GBP) for quote in quotes]
along_gilts = rc.GeneralCollateralCurve(london.gilts, model, fixed_quotes)
with warnings.catch_warnings(record=True) as doubts:
    warnings.simplefilter("always")
    paper = rc.PiecewiseRepoCurve(london.gilts, model, fixed_quotes)
for doubt in doubts:
    print(f"The paper's curve warns that {doubt.message}.\n")


def agreements(repo_curve, spread_volatility):
    """The discount curve for each kind of collateral."""
    return {
        "cash": sonia,
        "general collateral": repo_curve,
        "one gilt, due in 2049": rc.CollateralRepoCurve(repo_curve, "2049-01-22"),
        "cash or gilts": rc.CheapestToDeliverCurve([sonia, repo_curve]),
        "... with the option": rc.CheapestToDeliverCurve(
            [sonia, repo_curve], volatilities=spread_volatility, reversions=model.kappa
        ),
    }


# Along gilts, the spread over cash is the model's basis. Over SONIA it is repo less SONIA, which moves far
# less: 5 bp a year is made up.
rules = {
    "the paper's curve": agreements(paper, model.epsilon),
    "along gilts": agreements(along_gilts, model.epsilon),
    "over SONIA": agreements(over_sonia, 0.0005),
}
index = ql.Sonia(Handle(sonia))
swap = ql.MakeOIS(ql.Period("20Y"), index, 0.05, settlementDays=0, nominal=1e8, swapType=ql.Swap.Receiver)
discount = ql.RelinkableYieldTermStructureHandle()
swap.setPricingEngine(ql.DiscountingSwapEngine(discount))


def value_on(curve, instrument=swap):
    discount.linkTo(curve)
    return instrument.NPV()


print(f"Receive 5% for 20 years on 100 million pounds, on {today.ISO()}")
print(f"{'collateral':<22}" + "".join(f"{rule:>18}" for rule in rules))
for name in rules["over SONIA"]:
    print(f"{name:<22}" + "".join(f"{value_on(curves[name]):18,.0f}" for curves in rules.values()))

print("\nCheapest to deliver, along gilts")
for start, end, position in rules["along gilts"]["cash or gilts"].cheapest(until=swap.maturityDate()):
    print(f"  {start.ISO()} to {end.ISO()}  {('cash', 'gilts')[position]}")

discount.linkTo(over_sonia)
print("\nHedges under general collateral, over SONIA. The first four are repo's spreads over SONIA.")
print(rc.risk(swap, over_sonia, quotes=sonia_buckets | gilt_buckets))

# QuantLib's Bermudan engines take a term index, so a one-year rate on the SONIA curve stands in for SONIA.
calendar, day_count = rc.GBP.calendar, rc.GBP.day_count
yearly = ql.IborIndex(
    "SONIA 1Y", ql.Period("1Y"), 0, ql.GBPCurrency(), calendar, ql.Following, False, day_count, Handle(sonia)
)
dates = ql.MakeSchedule(today + ql.Period("5Y"), today + ql.Period("20Y"), ql.Period("1Y"), calendar=calendar)
underlying = ql.VanillaSwap(ql.Swap.Payer, 1e8, dates, 0.037, day_count, dates, yearly, 0.0, day_count)
bermudan = ql.Swaption(underlying, ql.BermudanExercise(list(dates)[:-1]))
rates = ql.Gsr(Handle(sonia), [], [ql.makeQuoteHandle(model.sigma)], [ql.makeQuoteHandle(model.theta)])
engines = {
    "Gaussian1d, with its own discount curve": ql.Gaussian1dSwaptionEngine(
        rates, 64, 7.0, True, False, discount
    ),
    "Hull-White by finite differences": ql.FdHullWhiteSwaptionEngine(
        ql.HullWhite(discount, model.theta, model.sigma)
    ),
    "Hull-White tree, which forecasts on it too": ql.TreeSwaptionEngine(
        ql.HullWhite(discount, model.theta, model.sigma), 200
    ),
}
print("\nA Bermudan right to pay 3.7% until year 20, from year 5 on. The last row is not a value to book.")
print(f"{'engine':<44}{'cash':>12}{'gilts':>12}{'difference':>12}")
for name, engine in engines.items():
    bermudan.setPricingEngine(engine)
    under_cash, under_gilts = (value_on(curve, bermudan) for curve in (sonia, over_sonia))
    print(f"{name:<44}{under_cash:12,.0f}{under_gilts:12,.0f}{under_gilts - under_cash:+12,.0f}")

try:
    from matplotlib.figure import Figure
except ImportError:
    print('\nThe picture needs matplotlib: pip install ".[examples]"')
    sys.exit()

figure = Figure((8, 4), layout="constrained")
axes, years = figure.subplots(), np.linspace(0.1, 25.0, 500).tolist()
for label, curve, style in (
    ("the paper's curve", paper, "C3"),
    ("along gilts", along_gilts, "C1"),
    ("over SONIA", over_sonia, "C0"),
    ("gilts themselves", gilts, "k:"),
):
    axes.plot(
        years, [np.log(sonia.discount(t) / curve.discount(t)) / t * 1e4 for t in years], style, label=label
    )
axes.set(
    title=f"Three long ends from repo quotes to one year at SONIA + 5 bp ({today.ISO()})",
    xlabel="years",
    ylabel="zero rate less SONIA's, bp",
)
axes.grid(alpha=0.3)
axes.legend(fontsize=9)
picture = Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "long_end.png"
figure.savefig(picture, dpi=100)
print(f"\nwrote {picture}")
