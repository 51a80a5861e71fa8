"""Fit the model to the Tokyo quotes, and see how little of the basis convexity explains."""

import ql_repoconvex as rc
from market import JUNE_2017, MARCH_2026, Tokyo

for figures in (MARCH_2026, JUNE_2017):
    tokyo = Tokyo(figures)
    fit = rc.calibrate(tokyo.bond_curve, tokyo.quotes, tokyo.model, free=("rho", "theta", "kappa"))
    print(f"--- {figures.date}: the model alone ---\n{fit}\n")

    # Nine short quotes on general collateral do not determine the speeds, so keep the assumed ones.
    curve = rc.GeneralCollateralCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
    print(f"--- {figures.date}: the bootstrap, which fits every quote ---\n{curve.diagnostics()}\n")
