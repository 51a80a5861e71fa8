"""Draw the manual's pictures. Usage: python examples/plots.py [folder]"""

import sys
from pathlib import Path

import numpy as np
import QuantLib as ql
from matplotlib.figure import Figure

import ql_repoconvex as rc
from market import Tokyo

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
tokyo = Tokyo()
curve = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
paper = rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
last_quote = curve.timeFromReference(curve.diagnostics().last_date)
short, long = np.linspace(0.001, 1.5, 900), np.linspace(0.001, 39.9, 4000)


def forwards(of, times):
    return np.array([of.forwardRate(t, t, ql.Continuous).rate() for t in times.tolist()])


def forward_spread_bp(of, times):
    return (forwards(of, times) - forwards(tokyo.bond_curve, times)) * 1e4


def zero_spread_bp(of):
    return np.log([tokyo.bond_curve.discount(t) / of.discount(t) for t in long.tolist()]) / long * 1e4


def save(figure, name, title):
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.legend(fontsize=9)
    figure.suptitle(title)
    figure.savefig(folder / name, dpi=100)
    print(f"wrote {folder / name}")


figure = Figure((11, 4), layout="constrained")
near, far = figure.subplots(1, 2)
near.plot(short, forwards(tokyo.bond_curve, short) * 100, color="grey", label="JGB forward")
near.plot(short, forwards(curve, short) * 100, label="repo forward")
ends = [curve.timeFromReference(quote.repo().end) for quote in tokyo.quotes]
near.plot(
    ends, [rate.value() * 100 for rate in tokyo.rates.values()], "o", label="quoted term rate, at its end"
)
near.set(xlabel="years from today", ylabel="rate, %")
tail = long[long > last_quote]
far.plot(tail, forward_spread_bp(curve, tail), label="GeneralCollateralCurve")
far.plot(tail, forward_spread_bp(paper, tail), "C3", label="PiecewiseRepoCurve, the paper's rule")
far.set(xlabel="years from today", ylabel="the tail: repo less JGB forward, bp")
save(figure, "forwards.png", "Tokyo repo and JGB forward rates on 2026-03-18")

figure = Figure((8, 4), layout="constrained")
axes = figure.subplots()
axes.plot(long, zero_spread_bp(paper), "k--", label="general collateral")
for years in (2, 5, 10, 20, 30):
    own = rc.CollateralRepoCurve(paper, tokyo.today + ql.Period(years, ql.Years))
    axes.plot(long[long < years], zero_spread_bp(own)[long < years], label=f"{years}-year bond")
axes.set(xlabel="term of the repo, years", ylabel="repo zero rate less JGB zero rate, bp")
save(
    figure,
    "collateral.png",
    "The repo spread by collateral maturity, by the paper's rule (Tokyo, 2026-03-18)",
)

figure = Figure((8, 4), layout="constrained")
axes, starts, term = figure.subplots(), np.linspace(0, 5, 200), 0.25
for life in (0, 2, 10, 30):
    adjustment = tokyo.model.forwardness_adjustment(starts, starts + term, starts + term + life)
    axes.plot(
        starts,
        adjustment / term * 1e4,
        label=f"bond due {life} years after the end" if life else "to maturity",
    )
axes.set(xlabel="years to the start", ylabel="adjustment to the rate, bp", ylim=(-0.4, 0.01))
save(figure, "forwardness.png", "Forwardness of a three-month repo (illustrative yen parameters)")

figure = Figure((8, 4), layout="constrained")
axes, years = figure.subplots(), np.linspace(0.01, 30, 300)
cash = ql.FlatForward(tokyo.today, 0.04, ql.Actual365Fixed())
for spread, colour in ((0.002, "C2"), (0.0, "C0"), (-0.002, "C1")):
    inputs = [cash, ql.FlatForward(tokyo.today, 0.04 + spread, ql.Actual365Fixed())]
    for volatility, style, label in (
        (0.002, "-", f"forward spread {spread * 1e4:+.0f} bp"),
        (0.0, ":", None),
    ):
        either = rc.CheapestToDeliverCurve(inputs, volatilities=[volatility], reversions=[0.1])
        over = (-np.log(either.discount(years)) / years - 0.04) * 1e4
        axes.plot(years, over, style, color=colour, label=label)
axes.set(xlabel="years", ylabel="zero rate over the first curve's, bp", ylim=(-9, 30))
save(figure, "switch.png", "With the option to switch, at 20 bp and a speed of 0.1, and without (dotted)")
