"""A dollar desk rolls through a year end, and explains each day's profit. The market is made up."""

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc

settings, calendar, act365 = ql.Settings.instance(), rc.USD.calendar, ql.Actual365Fixed()
settings.evaluationDate = ql.Date(21, 12, 2026)

# Both curves have settlement days, and no reference date of their own, so they move with the date.
swap_rates = {f"SOFR {term}": ql.SimpleQuote(0.037) for term in ("1Y", "2Y", "5Y", "12Y")}
helpers = [
    ql.OISRateHelper(2, ql.Period(name.split()[1]), ql.QuoteHandle(rate), ql.Sofr())
    for name, rate in swap_rates.items()
]
sofr = ql.PiecewiseLogLinearDiscount(0, calendar, helpers, act365)
treasuries = ql.FlatForward(0, calendar, 0.042, act365)
model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=0.25)

spreads = {term: ql.SimpleQuote(0.0005) for term in ("1M", "3M", "1Y")}
quotes = [rc.RepoQuote.from_curve(sofr, term=term, spread=spread) for term, spread in spreads.items()]
turn = rc.RepoQuote(year_end := ql.SimpleQuote(0.04), start="2026-12-31", end="2027-01-04")
long_spread = ql.SimpleQuote(0.0003)
curve = rc.GeneralCollateralCurve(
    treasuries, model, quotes, turns=[turn], ois_curve=sofr, tail_spread=long_spread
)
marks = spreads | swap_rates | {f"turn {turn}": year_end, "tail_spread": long_spread}  # as `risk` names them

swap = ql.MakeOIS(
    ql.Period("10Y"), ql.Sofr(ql.YieldTermStructureHandle(sofr)), 0.035, ql.Period("1M"), nominal=2e7
)
swap.setPricingEngine(ql.DiscountingSwapEngine(ql.YieldTermStructureHandle(curve)))
repos = [
    rc.Repo(term="1W", cash=5e8, rate=0.0372),
    rc.Repo(term="3M", cash=3e8, rate=0.0375, side="repo"),
    rc.Repo(start="2026-12-31", term="6M", cash=2e8, rate=0.0378, collateral="2036-02-15"),
]


def profit_to_date():
    prices, flows = rc.price_book(repos, curve), rc.cash_flows(repos, curve)
    paid = flows["amount"][flows["date"] <= np.datetime64(settings.evaluationDate.ISO())]
    return swap.NPV() + prices["npv"].sum() + prices["balance"].sum() + paid.sum()


print(f"{'date':<10}{'profit':>12}{'carry':>12}{'risk x moves':>14}{'left over':>12}")
random, yesterday = np.random.default_rng(1), profit_to_date()
for today in calendar.businessDayList(ql.Date(22, 12, 2026), ql.Date(8, 1, 2027)):
    settings.evaluationDate = today
    carry = profit_to_date() - yesterday  # the date has moved, and the quotes have not
    risk = rc.risk([swap, *repos], curve, quotes=swap_rates)
    moves_bp = dict(zip(marks, random.normal(0.0, 1.0, len(marks)), strict=True))
    for name, move in moves_bp.items():
        marks[name].setValue(marks[name].value() + move * 1e-4)
    explained = risk.total @ [moves_bp.get(name, 0.0) for name in risk.names]
    profit = profit_to_date() - yesterday
    print(f"{today.ISO()}{profit:12,.0f}{carry:12,.0f}{explained:14,.0f}{profit - carry - explained:12,.0f}")
    yesterday += profit
