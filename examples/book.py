"""Value a DataFrame of made-up trades, one of them bad."""

import pandas as pd
import QuantLib as ql

import ql_repoconvex as rc
from market import Tokyo, jgb

tokyo = Tokyo()
curve = rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
ten_year = jgb(ql.Date(20, 12, 2025), ql.Date(20, 12, 2035), coupon=0.021)

trades = {
    "general": {"term": "3M", "cash": 5e9, "rate": 0.0085},
    "running": {
        "collateral": ten_year,
        "start": "2026-02-02",
        "end": "2026-08-03",
        "cash": 1e9,
        "rate": 0.008,
    },
    "special": {
        "collateral": ten_year,
        "term": "1W",
        "nominal": 2e9,
        "clean_price": 98.9,
        "liquidity": -0.002,
    },
    "sell-back": {
        "collateral": ten_year,
        "start": "1M",
        "term": "6M",
        "cash": 1e9,
        "rate": 0.009,
        "sell_back": True,
    },
    "too long": {"collateral": "2026-06-22", "term": "6M", "cash": 1e9},
}
book = pd.DataFrame(trades.values(), index=list(trades))

prices = pd.DataFrame(rc.price_book(book, curve, convention=rc.JPY, on_error="report"), index=book.index)
failed = prices["error"] != ""
shown = prices.loc[~failed, ["start", "end", "fair_rate", "npv", "repurchase_price"]]
print(shown.to_string(formatters={"fair_rate": "{:.4%}".format}, float_format="{:,.0f}".format))
for name, cause in prices.loc[failed, "error"].items():
    print(f"\nNot priced, {name}: {cause}")
