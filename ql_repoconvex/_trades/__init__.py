"""The terms of a trade, its collateral, and what the contract pays. No repo curve enters."""
