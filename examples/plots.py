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
far.plot(tail, forward_spread_bp(paper, tail), "C3", label="PiecewiseRepoCurve (equation 39)")
far.set(xlabel="years from today", ylabel="past the last quote: repo less JGB forward, bp")
save(figure, "forwards.png", "Tokyo repo and JGB forward rates on 2026-03-18")

# The README's made-up bond curve and model.
dates = [tokyo.today + ql.Period(years, ql.Years) for years in (0, 2, 30)]
bond_curve = ql.ZeroCurve(dates, [0.037, 0.038, 0.047], ql.Actual365Fixed())
model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)
repo_curve = rc.RepoCurve(bond_curve, model)


def plot_zero_spread(axes, of, years, *style, label):
    terms = np.linspace(0.01, years, 300)
    spreads = np.log([bond_curve.discount(t) / of.discount(t) for t in terms.tolist()]) / terms
    axes.plot(terms, spreads * 1e4, *style, label=label)


figure = Figure((8, 4), layout="constrained")
axes = figure.subplots()
plot_zero_spread(axes, repo_curve, 30, "k--", label="RepoCurve: collateral that never matures")
for years in (30, 20, 15, 10, 5):
    own = rc.CollateralRepoCurve(repo_curve, tokyo.today + ql.Period(years, ql.Years))
    plot_zero_spread(axes, own, years, label=f"{years}-year bond")
axes.set(xlabel="term of the repo, years", ylabel="repo zero rate less bond zero rate, bp")
save(figure, "collateral.png", "Geometric interpolation in collateral maturity (equation 41)")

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
