"""From a history of bond and OIS curves to the five parameters, a repo curve and a swap's value.

The history is simulated from the model, with the true parameters below, and today's curves are its last row.
"""

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc

ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
ACT365, Handle = ql.Actual365Fixed(), ql.YieldTermStructureHandle
sigma, theta, epsilon, kappa, rho = 0.01, 0.03, 0.002, 0.1, 0.25

# Ten years of business days, with 0.3 bp of noise in each rate.
dates = rc.USD.calendar.businessDayList(today - ql.Period("10Y"), today)
maturities, random = np.array([2, 5, 10, 20, 31]), np.random.default_rng(3)
steps = np.diff([date.serialNumber() for date in dates]) / 365
dx, dy = random.multivariate_normal([0, 0], [[1, rho], [rho, 1]], len(steps)).T * np.sqrt(steps)


def simulated_moves(volatility, speed, shocks):
    """The zero rates less today's, with a row for each date and a column for each maturity."""
    factor = [0.0]
    for step, shock in zip(steps, shocks, strict=True):
        factor.append(factor[-1] * np.exp(-speed * step) + volatility * shock)
    moves = np.outer(np.subtract(factor, factor[-1]), -np.expm1(-speed * maturities) / (speed * maturities))
    return moves + random.normal(0.0, 0.3e-4, moves.shape)


bond_rates = 0.04 + simulated_moves(sigma, theta, dx)
ois_rates = bond_rates - 0.001 + simulated_moves(epsilon, kappa, dy)

fit = rc.estimate(dates, maturities, bond_rates, ois_rates)
print(
    f"A simulated history, from sigma {sigma}, theta {theta}, epsilon {epsilon}, kappa {kappa}, rho {rho}\n"
)
print(fit)


def todays_curve(rates):
    ends = [today + ql.Period(years, ql.Years) for years in maturities.tolist()]
    return ql.ZeroCurve([today, *ends], [rates[-1, 0], *rates[-1]], ACT365)


# The estimated model, with its rho as a quote so that it can be moved.
found, correlation = fit.model, ql.SimpleQuote(fit.model.rho)
model = rc.HullWhiteBasisModel(
    sigma=found.sigma, theta=found.theta, epsilon=found.epsilon, kappa=found.kappa, rho=correlation
)
bond_curve = todays_curve(bond_rates)
repo_curve = rc.RepoCurve(bond_curve, model)

index = ql.Sofr(Handle(todays_curve(ois_rates)))
swap = ql.MakeOIS(ql.Period("30Y"), index, 0.03, nominal=1e8)
swap.setPricingEngine(ql.DiscountingSwapEngine(Handle(bond_curve)))
print("\nPaying 3% for 30 years on 100m, under bond collateral")
print(f"  {'on the bond curve':<34}{swap.NPV():14,.0f}")

swap.setPricingEngine(ql.DiscountingSwapEngine(Handle(repo_curve)))
value = swap.NPV()
print(f"  {'on the estimated repo curve':<34}{value:14,.0f}")
for name, sign in (("higher", 1), ("lower", -1)):
    correlation.setValue(found.rho + sign * fit.standard_errors["rho"])
    print(f"  {f'with rho one standard error {name}':<34}{swap.NPV() - value:+14,.0f}")
