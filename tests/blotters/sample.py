"""One small book, as trades and as the rows that a desk would type."""

import csv

import numpy as np
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import floater, linker
from tests.support import Handle, bond, flat, general_curve

BONDS = {"US01": bond(), "TIPS1": linker(), "FRN1": floater(), "912828": bond("2031-02-15")}
SOFR = ql.Sofr(Handle(flat()))
CURVE = general_curve()
HEADER = ["Trade ID", "Counterparty", "Buy/Sell", "ISIN", "Notional", "Price", "Index Ratio", "Start Date"]
HEADER += ["End Date", "Rate Type", "Rate", "Haircut"]
ROWS = [
    ["007", "Société A", "Buy", "GC", 500e6, None, None, "2026-03-18", "2026-03-19", "Fixed", 4.125, 2.0],
    ["T2", "B, Inc", "Sell", "US01", 2e8, 99.55, None, "2026-03-02", "2026-06-15", "Fixed", 4.35, -0.5],
    ["T3", "Société A", "Buy", "TIPS1", 75e6, 96.1, 1.0195, "2026-02-06", "2026-05-07", "Fixed", 4.2, 0.5],
    ["T4", "C", "Sell", "FRN1", 6e5, 100.125, None, "2026-03-05", "OPEN", "Fixed", 3.9, None],
    ["T5", "C", "Buy", "GC", 4e8, None, None, "2026-03-02", "2026-09-01", "SOFR+", 0.07, 2.0],
]
TRADES = [
    {"cash": 500e6, "start": "2026-03-18", "end": "2026-03-19", "rate": 0.04125, "haircut": 0.02},
    {
        "side": "repo",
        "collateral": BONDS["US01"],
        "nominal": 2e8,
        "clean_price": 99.55,
        "start": "2026-03-02",
        "end": "2026-06-15",
        "rate": 0.0435,
        "haircut": -0.005,
    },
    {
        "collateral": BONDS["TIPS1"],
        "nominal": 75e6,
        "clean_price": 96.1,
        "index_ratio": 1.0195,
        "start": "2026-02-06",
        "end": "2026-05-07",
        "rate": 0.042,
        "haircut": 0.005,
    },
    {
        "side": "repo",
        "collateral": BONDS["FRN1"],
        "nominal": 6e5,
        "clean_price": 100.125,
        "start": "2026-03-05",
        "term": "open",
        "rate": 0.039,
    },
    {
        "cash": 4e8,
        "start": "2026-03-02",
        "end": "2026-09-01",
        "index": SOFR,
        "spread": 0.0007,
        "haircut": 0.02,
    },
]


def typed(european=False):
    """The rows as text."""

    def text(cell):
        if isinstance(cell, float):
            number = f"{cell:,.0f}" if cell > 1e3 else f"{cell:g}"
            return number.translate(str.maketrans(",.", ".,")) if european else number
        if cell and cell.startswith("2026-"):
            year, month, day = cell.split("-")
            return f"{day}.{month}.{year}" if european else f"{month}/{day}/{year}"
        return cell or ""

    return [[text(cell) for cell in row] for row in ROWS]


def save(folder, rows, separator=",", encoding="utf-8", line_end="\n"):
    path = folder / "blotter.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator, lineterminator=line_end).writerows(rows)
    return path


def read(source, **options):
    return rc.read_book(source, **{"bonds": BONDS, "indexes": {"SOFR": SOFR}, "percent": True} | options)


def prices(source, **options):
    return rc.price_book(read(source, **options), CURVE, on_error="report")


def assert_right(found, rows=slice(None)):
    assert not any(found["error"][rows])
    for name in ("rate", "npv", "purchase_price", "repurchase_price"):
        expected = np.array([getattr(rc.price_repo(rc.Repo(**trade), CURVE), name) for trade in TRADES])
        np.testing.assert_allclose(found[name][rows], expected[rows], rtol=1e-13, atol=1e-6 * (name == "npv"))
