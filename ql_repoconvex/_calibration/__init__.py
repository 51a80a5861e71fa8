"""`estimate`, `calibrate` and `implied_liquidity`: parameters from history and from repo quotes."""
