"""The paper's zero-price condition, simulated in the risk-neutral measure without the package's formulas.

The state is the two factors and their joint time integral. Its exact Gaussian steps come from a matrix
exponential, and QuantLib's Hull-White model prices the bonds.
"""

import numpy as np
import pytest
import QuantLib as ql
from scipy import linalg, stats

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    EVERY_DAY,
    PARAMETERS,
    TODAY,
    Handle,
    amortising,
    bill,
    bond,
    day,
    flat,
    model_curve,
    years,
)

BONDS, DERIVATIVES = Handle(flat(0.04)), flat(0.045)
SIGMA, THETA, EPSILON, KAPPA, RHO = PARAMETERS.values()
REPLICATES = 8


def paths(dates, seed):
    """For each date, the bond rate and the derivative discount factor on every path."""
    drift = np.array([[-THETA, 0, 0], [0, -KAPPA, 0], [1, 1, 0]])
    noise = np.zeros((3, 3))
    noise[:2, :2] = [[SIGMA**2, RHO * SIGMA * EPSILON], [RHO * SIGMA * EPSILON, EPSILON**2]]
    shocks = stats.norm.ppf(stats.qmc.Sobol(3 * len(dates), seed=seed).random_base2(15) + 2.0**-31)
    shocks = np.vstack([shocks, -shocks]).T.reshape(len(dates), 3, -1)
    process = ql.HullWhiteProcess(BONDS, THETA, SIGMA)
    state, before, found = np.zeros_like(shocks[0]), TODAY, {}
    for date, shock in zip(dates, shocks, strict=True):
        block = linalg.expm(np.block([[-drift, noise], [np.zeros((3, 3)), drift.T]]) * (date - before) / 365)
        step = block[3:, 3:].T
        state, before = step @ state + np.linalg.cholesky(step @ block[:3, 3:]) @ shock, date
        deflator = np.exp(-state[2])
        rate = state[0] + process.expectation(0.0, process.x0(), years(date))
        found[date] = rate, deflator * DERIVATIVES.discount(date) / deflator.mean()
    return found


def dirty_price(flows, date, rate):
    hull_white, total = ql.HullWhite(BONDS, THETA, SIGMA), 0.0
    for flow in flows:
        at_zero, at_one = (hull_white.discountBond(years(date), years(flow.date()), r) for r in (0.0, 1.0))
        total += flow.amount() * at_zero * (at_one / at_zero) ** rate
    return total


def entitled(flow, date):
    coupon = ql.as_coupon(flow)
    return date < (coupon.exCouponDate() if coupon and coupon.exCouponDate() else flow.date())


def simulated_rate(repo, seed):
    start, end, margin = repo.start, repo.end, 1 / (1 - repo.haircut)
    bought = [flow for flow in repo.collateral.cashflows() if entitled(flow, start)]
    kept, paid = ([flow for flow in bought if entitled(flow, end) == wanted] for wanted in (True, False))
    state = paths(sorted({start, end, *(flow.date() for flow in paid)}), seed)
    holding, at_end = margin / dirty_price(bought, start, state[start][0]), state[end][1]
    # The lender pays 1, sells the collateral, buys it back at the end and receives 1 + rate * fraction.
    fixed = (margin - 1) * state[start][1] + at_end * (1 - holding * dirty_price(kept, end, state[end][0]))
    per_rate = at_end * ACT360.yearFraction(start, end)
    for flow in paid:
        fixed -= holding * flow.amount() * (at_end if repo.sell_back else state[flow.date()][1])
        per_rate -= repo.sell_back * holding * flow.amount() * at_end * ACT360.yearFraction(flow.date(), end)
    return -fixed.mean() / per_rate.mean()


CASES = {
    "zero": (bill("2046-02-15"), "2026-09-18", "2028-03-17", 0.0, False),
    "zero, far forward": (bill("2036-02-15"), "2031-03-18", "2032-03-18", 0.0, False),
    "zero, to maturity": (bill("2031-03-18"), "2029-03-19", "2031-03-18", 0.0, False),
    "classic": (bond(), "2026-09-18", "2027-09-20", 0.0, False),
    "classic, haircut": (bond("2036-02-15", 0.1), "2031-03-18", "2032-03-18", 0.2, False),
    "sell-back": (bond(), "2026-09-18", "2027-09-20", 0.0, True),
    "sell-back, haircut": (bond("2036-02-15", 0.1), "2031-03-18", "2032-03-18", 0.2, True),
    "ex-coupon at both ends": (bond("2036-02-15", ex_days=10), "2030-02-10", "2031-02-10", 0.04, False),
    "amortising": (amortising(), "2029-03-19", "2030-03-18", 0.04, False),
}


@pytest.mark.parametrize("case", CASES)
def test_fair_rate_prices_the_repo_at_zero(case):
    collateral, start, end, haircut, sell_back = CASES[case]
    repo = rc.Repo(
        collateral=collateral,
        start=day(start),
        end=day(end),
        haircut=haircut,
        sell_back=sell_back,
        convention=EVERY_DAY,
    )
    ours, uncorrelated = (
        rc.price_repo(repo, model_curve(BONDS, rho=rho), DERIVATIVES).fair_rate for rho in (RHO, 0.0)
    )
    rates = [simulated_rate(repo, seed) for seed in range(REPLICATES)]
    convexity, gap, error = (ours - uncorrelated) * 1e4, (ours - np.mean(rates)) * 1e4, stats.sem(rates) * 1e4
    print(f"{case}: convexity {convexity:+.2f} bp, gap {gap:+.4f} +- {error:.4f} bp")
    assert error < abs(convexity) / 10
    assert abs(gap) < 4 * error
