"""A seeded book with every kind of trade. It needs the `fixings` fixture."""

import random

import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import BRAZIL, callable_bond, floater, linker
from tests.support import THIRTY360, TODAY, Handle, amortising, bill, bond, flat, sloped

COLLATERALS = [
    None,
    "2033-05-16",
    bill("2036-02-15", 1e6),
    bond(),
    bond("2056-02-15", 0.01, ex_days=20, face=1e3),
    bond("2031-08-15", 0.1),
    amortising(),
]
OTHERS = [linker(), floater(), callable_bond()]
CONVENTIONS = [rc.USD, rc.JPY, rc.RepoConvention(ql.TARGET(), THIRTY360, 2), BRAZIL]
INDEXES = [ql.Sofr(Handle(sloped())), ql.Estr(Handle(flat(0.02)))]
LADDERS = [
    rc.Liquidity({TODAY - 30: -0.01, TODAY + 45: -0.004, TODAY + 400: ql.SimpleQuote(-0.001)}, 2.0, 0.003),
    rc.Liquidity({TODAY + 200: -0.002, TODAY + 500: 0.0}),
]


def random_rows(size, seed=3):
    """Every feature at once: ended, running and forward trades, and every optional cell sometimes empty."""
    draw, rows = random.Random(seed), []
    for _ in range(size):
        start, collateral = draw.randint(-200, 700), draw.choice(COLLATERALS + OTHERS)
        row = {"collateral": collateral, "convention": draw.choice(CONVENTIONS), "start": TODAY + start}
        row |= draw.choice(
            [
                {"term": draw.choice(["2W", "3m", ql.Period("1Y")])},
                {"end": (TODAY + start + draw.randint(14, 600)).ISO()},
                {"term": "open", "notice": draw.choice(["14D", "1M"])},
            ]
        )
        row |= draw.choice([{}, {"side": "repo"}, {"side": "Reverse"}])
        row |= draw.choice([{}, {"haircut": draw.uniform(-0.05, 0.1)}, {"initial_margin": 1.02}])
        row |= draw.choice(
            [{}, {"liquidity": -0.001}, {"liquidity": rc.Liquidity(-0.002, draw.random(), 0.003)}]
        )
        row |= random.Random(-len(rows)).choice([{}, {}, {}, *({"liquidity": each} for each in LADDERS)])
        sizes = [
            {"nominal": 100.0, name: draw.uniform(90, 110)} for name in ("clean_price", "dirty_price", "cash")
        ]
        row |= draw.choice([{"cash": 250.0}, *sizes * (collateral is not None)])
        if draw.random() < 0.25:
            row |= {"index": draw.choice(INDEXES), "spread": draw.choice([0.0, 0.001])}
            row |= {
                "lockout": draw.choice([0, 2]),
                "compounded": draw.random() < 0.5 and row["convention"] is not BRAZIL,
            }
            row |= random.Random(len(rows)).choice(
                [{}, {"lookback": 2}, {"lookback": 5, "observation_shift": True}]
            )
        elif start < 0 or draw.random() < 0.5:
            row["rate"] = draw.choice([draw.uniform(-0.01, 0.06), ql.SimpleQuote(0.04)])
            row |= draw.choice([{}, {}, {"rate_changes": {TODAY + start + 7: 0.05, TODAY + start + 9: 0.03}}])
        if "index" not in row and ("nominal" in row or (start >= 0 and collateral not in OTHERS)):
            row["sell_back"] = draw.random() < 0.5
        rows.append(row | interest_dates(row, random.Random(len(rows))))
    return rows


def interest_dates(row, draw):
    if row.get("sell_back") or draw.random() < 0.6:
        return {}
    listed = [row["start"], row["start"] + 6] if row.get("term") in ("3m", "open") else []
    return {"interest_dates": draw.choice(["1M", "1w", "month end", listed])}


def as_columns(rows):
    return {name: [row.get(name) for row in rows] for name in sorted(set().union(*rows))}
