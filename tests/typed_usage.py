"""Ordinary lines that mypy and pyright must accept. `.ci/check_types.py` checks them."""

import dataclasses
import datetime

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray
from typing_extensions import assert_type  # which is not in Python 3.10's typing

import ql_repoconvex as rc

ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
Floats = NDArray[np.float64]

model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=ql.SimpleQuote(0.1), rho=0.25)
assert_type(model.kappa, float)
assert_type(model.convexity(0, 1.0, 30.0), float)
assert_type(model.maturity_adjustment(1.0, 30.0), float)
assert_type(model.forwardness_adjustment(0.5, 1.0, 30.0), float)
assert_type(model.forward_spread(1.0), float)
assert_type(model.sigma_b(1.0), float)
assert_type(model.sigma_p(0.5, 1.0, 30.0), float)
assert_type(model.rho_bp(0.5, 1.0, 30.0), float)
assert_type(model.convexity(0.0, 1.0, [10.0, 30.0]), Floats)

bonds = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
quotes = [rc.RepoQuote.from_curve(bonds, term="1Y")]
quotes.append(rc.RepoQuote(0.0398, term="3M"))
print(quotes[0].rate.value() - quotes[1].rate)
curve = rc.GeneralCollateralCurve(bonds, model, quotes)
assert_type(curve.discount(1.0), float)
assert_type(curve.discount("2027-03-18"), float)
assert_type(curve.discount(["2027-03-18"]), Floats)
assert_type(curve.discount(np.linspace(0.0, 1.0, 3)), Floats)
print(
    round(curve.discount(today + 7), 4), curve.diagnostics().sensitivity_date.ISO(), curve.nodes()[0][0].ISO()
)
print(
    curve.zeroRate(1.0, ql.Continuous).rate(), curve.zeroRate("2027-03-18", ql.Actual360(), ql.Simple).rate()
)
print(curve.forwardRate(1, 2, ql.Compounded, ql.Annual, True).rate())
print(curve.forwardRate(today, today + 7, ql.Actual360(), ql.Simple).rate())

changes = {"2026-04-01": 0.041}
repo = rc.Repo(
    term="3M", rate=0.04, rate_changes=changes, collateral="2040-01-15", nominal=1e6, clean_price=60
)
longer = dataclasses.replace(repo, start=datetime.date(2026, 3, 20), term="6M", end=None)
print(repo.start.ISO(), longer.end.ISO() if longer.end else "open")
assert_type(rc.exposure(repo, 60.0, repo.start), float)
assert_type(rc.exposure([repo, repo], [60.0, None]), Floats)

price = rc.price_repo(repo, curve)
assert_type(price.npv, float)
print(price.evaluation_date.ISO(), price.end.ISO(), price.breakdown.maturity if price.breakdown else None)
special = rc.implied_liquidity(rc.RepoQuote(0.038, term="1M", collateral="2040-01-15"), curve)
assert_type(special.spread, float)
print(special.as_of.ISO(), rc.Repo(term="1M", liquidity=special).side)

marks = {"5Y": 0.0003, "2036-03-18": 0.0005}
for ladder in (marks, {"5Y": 0.0003, ql.Period("10Y"): ql.SimpleQuote(0.0005), datetime.date(2056, 1, 3): 0}):
    print(rc.GeneralCollateralCurve(bonds, model, quotes, ois_curve=bonds, tail_spread=ladder))
steps = {datetime.date(2026, 4, 20): -0.004}
print(rc.Liquidity(steps), rc.Liquidity({"2026-04-20": -0.004, today + 90: ql.SimpleQuote(0.0)}, 4.0).spread)
print(rc.Liquidity(-0.004).spread * 1e4, rc.Liquidity(steps).spread.items())
on_one_bond = [rc.RepoQuote(0.038, term=term, collateral="2040-01-15") for term in ("1M", "3M")]
by_term = rc.implied_liquidity(on_one_bond, curve, decay=4.0)
for end, spread in by_term.spread.items():
    print(end.ISO(), assert_type(spread, float), rc.Repo(term="1M", liquidity=by_term).side)
print(dataclasses.replace(by_term, decay=1.0), rc.Liquidity(by_term.spread, volatility=0.001))

fit = rc.calibrate(bonds, quotes, model, ["rho"], weights=np.ones(2))
assert_type(fit.standard_errors["rho"], float)
print(fit.quotes[0].term, fit.model.rho + fit.rms_bp)

book = rc.read_book({"Term": ["1M"], "Rate": ["4%"]})
print((book | {"cash": 1e6}).summary().splitlines(), rc.price_book(book.copy(), curve, None)["npv"].sum())
assert_type(rc.risk(book, curve).total, Floats)
