"""The results of Paul McCloud's "Repo convexity" (arXiv:1905.03316), in the paper's order.

Read it with the paper open: each heading gives the equation's number there. Wherever two columns are printed,
one comes from the library and the other from the paper's formula, typed out here. The market is made up.

As in the paper, a repo runs from time s to time e on a zero-coupon bond that is due at time T. Today is
time 0, times are in years, and `delta` is the repo's day-count fraction.
"""

from math import exp, inf, isfinite, log

import QuantLib as ql

import ql_repoconvex as rc

ql.Settings.instance().evaluationDate = today = ql.Date(18, 3, 2026)
ACT365 = ql.Actual365Fixed()
# The paper has no holidays and no settlement lag, so here every day is a business day and spot is today.
NO_HOLIDAYS = rc.RepoConvention(ql.NullCalendar(), ACT365, settlement_days=0)


def date(years):
    return today + round(365 * years)


def zero_curve(rates):
    """A curve through continuously compounded zero rates, which are given by their time in years."""
    return ql.ZeroCurve([date(years) for years in rates], list(rates.values()), ACT365)


def zero_rate(curve, t):
    """Read through a handle, as any QuantLib engine would read it."""
    return ql.YieldTermStructureHandle(curve).zeroRate(float(t), ql.Continuous).rate()


def forward_rate(curve, t):
    """The instantaneous forward rate."""
    return ql.YieldTermStructureHandle(curve).forwardRate(float(t), float(t), ql.Continuous).rate()


def price(curve, s, e, T, **terms):
    collateral = date(T) if isfinite(T) else None  # general collateral never matures on the paper's curves
    repo = rc.Repo(collateral=collateral, start=date(s), end=date(e), convention=NO_HOLIDAYS, **terms)
    return rc.price_repo(repo, curve)


def heading(text):
    print(f"\n{text}\n  {'':<44}{'library':>12}{'paper':>12}")


def compare(label, library, paper):
    print(f"  {label:<44}{library:12.6f}{paper:12.6f}")


sigma, theta, epsilon, kappa, rho = 0.01, 0.03, 0.002, 0.1, 0.25
model = rc.HullWhiteBasisModel(sigma=sigma, theta=theta, epsilon=epsilon, kappa=kappa, rho=rho)
bond_curve = zero_curve({0: 0.037, 40: 0.047})
repo_curve = rc.RepoCurve(bond_curve, model)
P = ql.YieldTermStructureHandle(bond_curve).discount  # the paper's p-bar
p = ql.YieldTermStructureHandle(repo_curve).discount  # the paper's p-hat


# Section 1. Securities and derivatives

heading("Equations 5 and 6: a derivative is discounted at the highest rate that can fund it, in %")
other_issuer = zero_curve({0: 0.040, 40: 0.040})
either = rc.CheapestToDeliverCurve([bond_curve, other_issuer])  # with `volatilities`, the rates are random
for t in (2, 10):
    highest = max(forward_rate(bond_curve, t), forward_rate(other_issuer, t))
    compare(f"forward rate in {t} years", forward_rate(either, t) * 100, highest * 100)


# Section 2. Repo convexity

s, e, T = 2.0, 3.0, 10.0
delta = e - s
C, F = model.convexity(s, e, T), model.forwardness_adjustment(s, e, T)
M_end, M_start = model.maturity_adjustment(e, T), model.maturity_adjustment(s, T)
print(f"\nUnless a row says otherwise, the repo runs from s = {s:g} to e = {e:g} on a bond due at T = {T:g}.")

heading("Equations 17 and 18: the convexity is a maturity part plus a forwardness part, in bp")
compare("C = M(e) - M(s) + F", C * 1e4, (M_end - M_start + F) * 1e4)

heading("Equations 19 and 20: the repo rate, from the bond curve and those adjustments, in %")
growth = (P(s) * exp(-M_start)) / (P(e) * exp(-M_end)) * exp(F)
compare("f", price(repo_curve, s, e, T).fair_rate * 100, (growth - 1) / delta * 100)

heading("Equation 21: the liquidity adjustment is the mean of S plus half its variance, in bp")
spread, volatility = -0.002, 0.01  # a bond that is 20 bp special, whose spread is a random walk
plain = price(repo_curve, 0, 1, T).fair_rate
special = price(repo_curve, 0, 1, T, liquidity=rc.Liquidity(spread, volatility=volatility)).fair_rate
mean, variance = spread, volatility**2 / 3
compare("L for one year", log((1 + special) / (1 + plain)) * 1e4, (mean + variance / 2) * 1e4)


# Section 3. Hull-White model for repo convexity

heading("Equation 26: the convexity is a covariance, in bp")
covariance = model.rho_bp(s, e, T) * model.sigma_b(e) * model.sigma_p(s, e, T)
compare("C = -rho_BP sigma_B sigma_P", C * 1e4, -covariance * 1e4)


def faded(speed, t):
    return 1 - exp(-speed * t)


def paper_B(tau, delta, mu):
    """Equation 33."""
    both = theta + kappa
    to_end = faded(theta, tau + delta) / theta - faded(both, tau + delta) / both
    to_start = faded(theta, tau) / theta - exp(-kappa * delta) * faded(both, tau) / both
    return (faded(theta, mu) * to_end - faded(theta, delta + mu) * to_start) / (theta * kappa)


def paper_M(e, T):
    """The first line of equation 34."""
    accrued = faded(theta, e) / theta - faded(theta + kappa, e) / (theta + kappa)
    return rho * sigma * epsilon / (theta * kappa) * faded(theta, T - e) * accrued


def paper_F(s, e, T):
    """The second line of equation 34."""
    scale = rho * sigma * epsilon / (theta * kappa * (theta + kappa))
    return -scale * faded(theta, T - s) * faded(kappa, e - s) * faded(theta + kappa, s)


heading("Equations 32 to 34: the closed forms, in bp")
compare("C", C * 1e4, rho * sigma * epsilon * paper_B(s, e - s, T - e) * 1e4)
compare("M(e)", M_end * 1e4, paper_M(e, T) * 1e4)
compare("F", F * 1e4, paper_F(s, e, T) * 1e4)


# Section 4. Calibration to repo discount factors

heading("Equation 35: a spot repo to the bond's maturity earns the bond's own rate, in %")
compare("f for s = 0 and T = e", price(repo_curve, 0, e, e).fair_rate * 100, (1 / P(e) - 1) / e * 100)

heading("Equations 36 and 37: the repo curve is for collateral that never matures (RepoCurve)")
compare(
    "f for s = 0 and T infinite, in %", price(repo_curve, 0, e, inf).fair_rate * 100, (1 / p(e) - 1) / e * 100
)
for t in (e, 30.0):
    compare(f"discount factor to {t:g} years", p(t), P(t) * exp(-paper_M(t, inf)))

heading("Equation 38: the repo forward rate less the bond forward rate, in bp")
for t in (1, 10, 30):
    paper = rho * sigma * epsilon / (theta * kappa) * exp(-theta * t) * faded(kappa, t)
    compare(f"at t = {t}", (forward_rate(repo_curve, t) - forward_rate(bond_curve, t)) * 1e4, paper * 1e4)

heading("Equation 39: forward extrapolation of that spread past E = 2 (ExtrapolatedRepoCurve), in bp")
E, last_spread = 2, 0.0005
observed = zero_curve({0: 0.037 + last_spread, E: zero_rate(bond_curve, E) + last_spread})
extrapolated = rc.ExtrapolatedRepoCurve(bond_curve, model, observed)
for t in (3, 10, 30):
    paper = last_spread * exp(-theta * (t - E)) * faded(kappa, t) / faded(kappa, E)
    compare(f"at t = {t}", (forward_rate(extrapolated, t) - forward_rate(bond_curve, t)) * 1e4, paper * 1e4)


def interpolated(t, T):
    """Equation 41, between the bond curve and the extrapolated repo curve."""
    weight = exp(-theta * (T - t))
    return P(t) ** weight * extrapolated.discount(t) ** (1 - weight)


heading("Equations 40 and 41: geometric interpolation in the bond's maturity (CollateralRepoCurve)")
for due in (3, 10, 30):
    one_bond = ql.YieldTermStructureHandle(rc.CollateralRepoCurve(extrapolated, date(due)))
    compare(f"discount factor to e for T = {due}", one_bond.discount(e), interpolated(e, due))

heading("Equation 42: a forward repo on the extrapolated curve (price_repo), in %")
growth = interpolated(s, T) / interpolated(e, T) * exp(paper_F(s, e, T))
compare("f", price(extrapolated, s, e, T).fair_rate * 100, (growth - 1) / delta * 100)

heading("Equation 43: F moves from zero to its limit as the same repo starts later, in bp")
limit = model.forwardness_adjustment(1000.0, 1000.0 + delta, 1000.0 + T - s)
for start in (1, 5, 20):
    later = model.forwardness_adjustment(start, start + delta, start + T - s)
    compare(f"F for s = {start}", later * 1e4, faded(theta + kappa, start) * limit * 1e4)
