"""`calibrate` and `implied_liquidity`: parameters from repo quotes."""
