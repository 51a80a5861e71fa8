import collections
import datetime
import math
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from ql_repoconvex._books import book
from ql_repoconvex._curves import dated
from ql_repoconvex._kernel import flow_sums
from tests.support import THIRTY360, TODAY, amortising, bill, bond, flat, market_curve, model_curve, sloped

RESULTS = ("rate", "fair_rate", "npv", "purchase_price", "repo_interest", "repurchase_price")
COLLATERALS = [
    None,
    "2033-05-16",
    bill("2036-02-15", 1e6),
    bond(),
    bond("2056-02-15", 0.01, ex_days=20, face=1e3),
    bond("2031-08-15", 0.1),
    amortising(),
]
CONVENTIONS = [rc.USD, rc.JPY, rc.RepoConvention(ql.TARGET(), THIRTY360, 2)]


def random_rows(size, seed=3):
    """Every feature at once: ended, running and forward trades, and every optional cell sometimes empty."""
    draw, rows = random.Random(seed), []
    for _ in range(size):
        start, collateral = draw.randint(-200, 700), draw.choice(COLLATERALS)
        row = {"collateral": collateral, "convention": draw.choice(CONVENTIONS), "start": TODAY + start}
        row |= draw.choice(
            [
                {"term": draw.choice(["1W", "3m", ql.Period("1Y")])},
                {"end": (TODAY + start + draw.randint(9, 600)).ISO()},
            ]
        )
        row |= draw.choice([{}, {"haircut": draw.uniform(0, 0.1)}, {"initial_margin": 1.02}])
        row |= draw.choice(
            [{}, {"liquidity": -0.001}, {"liquidity": rc.Liquidity(-0.002, draw.random(), 0.003)}]
        )
        sizes = [{"nominal": 100.0, "clean_price": draw.uniform(90, 110)}, {"nominal": 100.0, "cash": 95.0}]
        row |= draw.choice([{}, {"cash": 250.0}, *sizes * (collateral is not None)])
        if start < 0 or draw.random() < 0.5:
            row["rate"] = draw.choice([draw.uniform(-0.01, 0.06), ql.SimpleQuote(0.04)])
        if start >= 0 or "nominal" in row:
            row["sell_back"] = draw.random() < 0.5
        rows.append(row)
    return rows


def as_columns(rows):
    return {name: [row.get(name) for row in rows] for name in sorted(set().union(*rows))}


def assert_agrees(result, rows, curve, discount=None):
    prices = [rc.price_repo(rc.Repo(**row), curve, discount) for row in rows]
    for name in RESULTS:
        np.testing.assert_allclose(
            result[name], [getattr(price, name) for price in prices], rtol=0, atol=1e-10
        )
    for name in ("start", "end"):
        assert result[name].astype(str).tolist() == [getattr(price, name).ISO() for price in prices]


@pytest.mark.parametrize("form", [as_columns, pd.DataFrame, lambda rows: (rc.Repo(**row) for row in rows)])
@pytest.mark.parametrize("make", [model_curve, market_curve])
def test_a_book_agrees_with_single_prices(form, make):
    rows, curve = random_rows(900), make(sloped())
    result = rc.price_book(form(rows), curve, discount_curve=flat(0.045))
    assert_agrees(result, rows, curve, flat(0.045))
    assert list(pd.DataFrame(result)) == ["start", "end", *RESULTS]


def test_chunks_and_blocks_keep_the_order(monkeypatch):
    monkeypatch.setattr(book, "_CHUNK", 37)
    monkeypatch.setattr(flow_sums, "_BLOCK_CELLS", 500)
    rows = random_rows(200, seed=4)
    assert_agrees(rc.price_book(as_columns(rows), market_curve()), rows, market_curve())


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sigma": 0.0},
        {"sigma": 0.002},
        {"sigma": 0.04},
        {"sigma": 0.1},
        {"theta": 1e-7},
        {"theta": 0.019},
        {"theta": 5.0},
    ],
    ids=str,
)
def test_condensing_a_large_book_costs_no_accuracy(changes):
    draw, curve = random.Random(5), model_curve(**changes)
    twice = ql.Bond(
        0,
        ql.NullCalendar(),
        100.0,
        TODAY + 5000,
        ql.Date(),
        [ql.SimpleCashFlow(5.0, TODAY + 4000 + 1000 * (i // 10)) for i in range(20)],
    )
    rows = [
        {
            "collateral": draw.choice([*COLLATERALS[3:], twice]),
            "start": TODAY + draw.randint(0, 365),
            "term": draw.choice(["ON", "6M"]),
        }
        for _ in range(1100)
    ]
    expected = [rc.price_repo(rc.Repo(**row), curve).fair_rate for row in rows]
    np.testing.assert_allclose(
        rc.price_book(as_columns(rows), curve)["fair_rate"], expected, rtol=0, atol=1e-12
    )


def test_every_kind_of_empty_cell_means_the_default():
    frame = pd.DataFrame(
        {
            "collateral": [math.nan, None, "", "2040-01-01"],
            "start": pd.to_datetime([None, None, None, "2026-06-18"]),
            "term": pd.array(["3M", "3M", None, "3M"], dtype="string"),
            "end": [pd.NaT, " ", datetime.date(2026, 6, 22), None],
            "haircut": pd.array([None, 0.0, None, 0.02], dtype="Float64"),
            "sell_back": pd.array([None, False, None, True], dtype="boolean"),
            "cash": pd.array([None, 100, 100, 5], dtype="Int64"),
            "liquidity": [math.nan, 0.0, math.nan, -0.001],
        },
        index=[9, 7, 5, 3],
    )
    last = {
        "collateral": "2040-01-01",
        "start": "2026-06-18",
        "haircut": 0.02,
        "sell_back": True,
        "cash": 5,
        "liquidity": -0.001,
    }
    assert_agrees(
        rc.price_book(frame, market_curve()), [{"term": "3M"}] * 3 + [{"term": "3M", **last}], market_curve()
    )


@pytest.mark.parametrize(
    "starts",
    [
        np.array(["2026-06-18", "2026-05-03"]),
        np.array(["2026-06-18T23:00", "2026-05-03T01:00"], "datetime64[ns]"),
        pd.to_datetime(["2026-06-18", "2026-05-03"]).tz_localize("Asia/Tokyo"),
        pd.Series(["2026-06-18", "2026-05-03"], dtype="category"),
        (ql.Date(18, 6, 2026), ql.Date(3, 5, 2026)),
    ],
)
def test_date_columns_beside_single_values_and_a_default_convention(starts):
    shared = {
        "term": "1M",
        "collateral": COLLATERALS[3],
        "nominal": 100,
        "clean_price": 99,
        "sell_back": True,
    }
    rates = np.ma.array([0.04, 9.0], mask=[False, True])
    result = rc.price_book({"start": starts, "rate": rates, **shared}, market_curve(), rc.JPY)
    rows = [{"start": "2026-06-18", "rate": 0.04}, {"start": "2026-05-03"}]
    assert_agrees(result, [{"convention": rc.JPY, **row, **shared} for row in rows], market_curve())


def test_calendars_that_share_a_name_are_kept_apart():
    open_all_week, shut = ql.BespokeCalendar("desk"), ql.BespokeCalendar("desk")
    shut.addHoliday(TODAY + 1)
    conventions = [rc.RepoConvention(calendar, THIRTY360, 0) for calendar in (open_all_week, shut)]
    ends = rc.price_book({"term": "ON", "convention": conventions}, model_curve())["end"]
    assert ends.astype(str).tolist() == ["2026-03-19", "2026-03-20"]


BAD_ROWS = [
    {"term": "3X"},
    {"term": None},
    {"term": ["3M"]},
    {"term": None, "end": "2026-03-01"},
    {"start": "18/06/2026"},
    {"start": 46191},
    {"start": "2026-01-05"},
    {"term": "50Y"},
    {"collateral": "2026-04-01"},
    {"collateral": "2026-03-01", "nominal": 1.0, "clean_price": 99.0},
    {"collateral": bond("2086-02-15")},
    {"collateral": 7},
    {"haircut": 1.5},
    {"haircut": 0.02, "initial_margin": 1.02},
    {"cash": -1.0},
    {"rate": "4%"},
    {"rate": math.inf},
    {"clean_price": 99.0},
    {"convention": "USD"},
    {"sell_back": "no"},
    {"liquidity": "special"},
    {"collateral": bond(), "start": "2026-01-05", "rate": 0.04, "sell_back": True},
    {"collateral": amortising(), "term": "9Y", "haircut": 0.6, "sell_back": True},
]


def cause_alone(row, curve):
    with pytest.raises(rc.RepoError) as caught:
        rc.price_repo(rc.Repo(**row), curve)
    return str(caught.value)


@pytest.mark.parametrize("faults", [BAD_ROWS, *([fault] for fault in BAD_ROWS)])
def test_bad_rows_are_reported_as_they_would_be_alone_and_the_rest_are_priced(faults):
    curve, good, bad = (
        model_curve(sloped()),
        random_rows(len(faults)),
        [{"term": "3M"} | fault for fault in faults],
    )
    columns = as_columns([row for pair in zip(good, bad, strict=True) for row in pair])
    result = rc.price_book(columns, curve, on_error="report")
    assert_agrees({name: column[::2] for name, column in result.items()}, good, curve)
    assert result["error"].tolist() == [cause for row in bad for cause in ("", cause_alone(row, curve))]
    assert np.isnan(result["npv"][1::2]).all()
    assert np.isnat(result["end"][1::2]).all()
    with pytest.raises(rc.RepoError, match=f"{len(bad)} of {2 * len(bad)} rows.*\n  row 1: "):
        rc.price_book(columns, curve)


@pytest.mark.parametrize("fault", BAD_ROWS)
def test_a_book_of_one_bad_row(fault):
    curve, row = model_curve(sloped()), {"term": "3M"} | fault
    assert rc.price_book(as_columns([row]), curve, on_error="report")["error"][0] == cause_alone(row, curve)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"term": ["3M"], "hair_cut": [0.02]}, r"unknown columns \['hair_cut'\]"),
        ({"term": ["3M"], "cash": [1.0, 2.0]}, "lengths"),
        ({"term": "3M"}, "one or more columns"),
        ({"term": np.array([["3M"]])}, "shape"),
        ([{"term": "3M"}], "row 0 is"),
        (rc.Repo(term="3M"), "book is"),
    ],
)
def test_bad_books(given, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.price_book(given, model_curve())


def test_an_unknown_choice_for_errors():
    with pytest.raises(rc.RepoError, match="on_error is 'skip'"):
        rc.price_book({"term": ["3M"]}, model_curve(), on_error="skip")


def test_rates_in_per_cent_warn_with_the_row():
    with pytest.warns(UserWarning, match="rate in row 1 is 4.1"):
        rc.price_book({"term": "3M", "rate": [0.04, 4.1]}, model_curve())


@pytest.mark.parametrize("empty", [[], {"term": []}, pd.DataFrame({"term": []})])
def test_an_empty_book(empty):
    assert {column.size for column in rc.price_book(empty, model_curve()).values()} == {0}


def test_the_users_columns_are_left_alone():
    haircuts = np.array([0.02, 7.0])
    rc.price_book({"term": "3M", "haircut": haircuts}, model_curve(), on_error="report")
    assert haircuts.tolist() == [0.02, 7.0]


def test_quantlib_is_asked_by_bond_and_by_date_and_not_by_row(monkeypatch):
    asked, collateral, discount = collections.Counter(), bond(), dated._native_discount
    flows = collateral.cashflows()
    collateral.cashflows = lambda: asked.update(["flows"]) or flows
    monkeypatch.setattr(
        dated, "_native_discount", lambda curve, t, flag: asked.update([t]) or discount(curve, t, flag)
    )
    monkeypatch.setattr(book, "_CHUNK", 100)
    rc.price_book(
        {"collateral": [collateral] * 600, "start": [TODAY + i % 50 for i in range(600)], "term": "6M"},
        model_curve(),
    )
    assert len(asked) > 50
    assert asked["flows"] == 1
    assert asked.total() < 2 * len(asked) < 600


def test_pandas_is_not_imported():
    code = "import sys, ql_repoconvex; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
