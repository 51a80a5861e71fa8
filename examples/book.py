"""A desk's morning, on a made-up blotter. Usage: python examples/book.py [folder for the chart]"""

import sys
from pathlib import Path

import pandas as pd
import QuantLib as ql
from matplotlib.figure import Figure

import ql_repoconvex as rc
from market import CALENDAR, DAY_COUNT, Tokyo, jgb

tokyo = Tokyo()
year_end = rc.RepoQuote(0.0125, start="2026-12-30", end="2027-01-04", convention=rc.JPY)  # made up
curve = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes, turns=[year_end])
bonds = {
    "JGB 2.1 2035": jgb(ql.Date(20, 12, 2025), ql.Date(20, 12, 2035), coupon=0.021),
    "JGB 1.6 2030": jgb(ql.Date(20, 12, 2025), ql.Date(20, 12, 2030), coupon=0.016),
}
marks = {bonds["JGB 2.1 2035"]: 98.55, bonds["JGB 1.6 2030"]: 99.81}  # this morning's clean prices, made up
tona = ql.OvernightIndex("TONA", 0, ql.JPYCurrency(), CALENDAR, DAY_COUNT, ql.YieldTermStructureHandle(curve))
for date in CALENDAR.businessDayList(tokyo.today - 20, tokyo.today - 1):
    tona.addFixing(date, 0.00727)  # made up, and forecast on the repo curve for want of its own

book = rc.read_book(Path(__file__).with_name("blotter.csv"), bonds=bonds, indexes={"TONA": tona})
print(book.summary(), end="\n\n")
prices = pd.DataFrame(rc.price_book(book, curve, rc.JPY))
# This morning's price is for settlement at spot, so trades that start later have no margin yet.
settles = prices["start"] <= tokyo.spot.ISO()
marked = [marks.get(bond) if due else None for bond, due in zip(book["collateral"], settles, strict=True)]
prices["exposure"] = rc.exposure(book, marked, convention=rc.JPY)
flows = pd.DataFrame(rc.cash_flows(book, curve, rc.JPY))
risk = rc.risk(book, curve, rc.JPY)

pd.options.display.float_format = "{:,.0f}".format
lent = pd.Series(book["side"]).map({"reverse": 1, "repo": -1})
ours = prices.assign(exposure=lent * prices["exposure"])
print("By counterparty, in yen. Exposure is on named bonds, and positive where we could call margin.")
print(ours.groupby("Counterparty")[["npv", "balance", "exposure"]].sum())

to_come = flows[flows["date"] >= tokyo.today.ISO()]
ladder = to_come.groupby("date")["amount"].sum().loc[lambda net: net != 0.0] / 1e6
print(f"\nCash ladder, in millions\n{pd.DataFrame({'net': ladder, 'cumulative': ladder.cumsum()})}")
print(f"\nRisk\n{risk}")

figure = Figure((8, 4), layout="constrained")
axes, count = figure.subplots(), len(tokyo.quotes) + 1
axes.bar([*risk.names[: count - 1], "year end"], risk.total[:count] / 1e3)
axes.set(title="Risk by repo quote", ylabel="change in value for +1 bp, thousand yen")
axes.grid(axis="y", alpha=0.3)
chart = Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "risk.png"
figure.savefig(chart, dpi=100)
print(f"\nwrote {chart}")
