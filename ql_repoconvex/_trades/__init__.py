"""The terms of a trade: conventions, collateral and the repo itself."""
