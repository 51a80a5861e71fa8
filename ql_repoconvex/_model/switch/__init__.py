"""The option to switch collateral, in years. docs/collateral.md gives the model and the method."""
