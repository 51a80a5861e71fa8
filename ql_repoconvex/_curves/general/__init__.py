"""`GeneralCollateralCurve`: its inputs, the equations of its solve, and its frozen values."""
