import collections
import datetime
import io
import math
import subprocess
import sys
import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from ql_repoconvex._books import chunks as book
from ql_repoconvex._kernel import blocks
from ql_repoconvex._market import dated_curve as dated
from tests.books.random_book import COLLATERALS, INDEXES, as_columns, random_rows
from tests.instruments import floater, linker
from tests.support import (
    EVERY_DAY,
    THIRTY360,
    TODAY,
    Handle,
    amortising,
    any_convention,
    bond,
    flat,
    general_curve,
    market_curve,
    model_curve,
    sloped,
    steep_tail,
)
from tests.tables import needs_polars, pl

RESULTS = (
    "rate",
    "fair_rate",
    "npv",
    "purchase_price",
    "repo_interest",
    "repurchase_price",
    "accrued_interest",
    "balance",
)

pytestmark = pytest.mark.usefixtures("fixings")


def assert_agrees(result, rows, curve, discount=None):
    prices = [rc.price_repo(rc.Repo(**row), curve, discount) for row in rows]
    for name in RESULTS:
        np.testing.assert_allclose(
            result[name], [getattr(price, name) for price in prices], rtol=0, atol=1e-10
        )
    for name in ("start", "end"):
        assert result[name].astype(str).tolist() == [getattr(price, name).ISO() for price in prices]


@pytest.mark.parametrize("form", [as_columns, pd.DataFrame, lambda rows: (rc.Repo(**row) for row in rows)])
@pytest.mark.parametrize("make", [model_curve, market_curve, general_curve])
@steep_tail
@any_convention
def test_a_book_agrees_with_single_prices(form, make):
    rows, curve = random_rows(500), make(sloped())
    result = rc.price_book(form(rows), curve, discount_curve=flat(0.045))
    assert_agrees(result, rows, curve, flat(0.045))
    assert list(pd.DataFrame(result)) == ["start", "end", *RESULTS]


@any_convention
def test_chunks_and_blocks_keep_the_order(monkeypatch):
    monkeypatch.setattr(book, "_CHUNK", 37)
    monkeypatch.setattr(blocks, "_BLOCK_CELLS", 500)
    rows = random_rows(200, seed=4)
    assert_agrees(rc.price_book(as_columns(rows), market_curve()), rows, market_curve())


@pytest.mark.parametrize("has_bad_rows", [False, True])
def test_every_function_keeps_each_chunks_own_rows(monkeypatch, has_bad_rows):
    rate, steps = ql.SimpleQuote(0.04), np.arange(11)
    curve = general_curve(flat(rate))
    columns = {
        "collateral": bond(),
        "start": [TODAY - 7 * int(step) for step in steps],
        "term": "6M",
        "rate": 0.04 + 0.001 * steps,
        "nominal": 1e6 * (1 + steps),
        "clean_price": 95.0 + steps,
    }
    is_bad = (steps % 4 == 1) & has_bad_rows
    prices, with_faults = (
        np.where(is_bad, math.nan, 90.0 + steps),
        columns | {"haircut": np.where(is_bad, 2.0, 0.0)},
    )

    def results():
        yield rc.price_book(with_faults, curve, on_error="report")["npv"]
        yield rc.exposure(columns, prices)
        yield rc.cash_flows(columns, curve)["amount"]
        yield rc.risk(columns, curve, quotes={"bond curve": rate}).values

    in_one_chunk = list(results())
    monkeypatch.setattr(book, "_CHUNK", 3)
    for found, expected in zip(results(), in_one_chunk, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-4)


def test_every_kind_of_empty_cell_means_the_default():
    frame = pd.DataFrame(
        {
            "collateral": [math.nan, None, "", "2040-01-01"],
            "start": pd.to_datetime([None, None, None, "2026-06-18"]),
            "term": pd.array(["3M", "3M", None, "3M"], dtype="string"),
            "end": [pd.NaT, " ", datetime.date(2026, 6, 22), None],
            "haircut": pd.array([None, 0.0, None, 0.02], dtype="Float64"),
            "sell_back": pd.array([None, False, None, True], dtype="boolean"),
            "cash": pd.array([None, None, None, None], dtype="Int64"),
            "liquidity": [math.nan, 0.0, math.nan, -0.001],
        },
        index=[9, 7, 5, 3],
    )
    last = {
        "collateral": "2040-01-01",
        "start": "2026-06-18",
        "haircut": 0.02,
        "sell_back": True,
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
@any_convention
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
    {"side": "buy"},
    {"index": "SOFR"},
    {"index": ql.Sofr()},
    {"index": INDEXES[0], "rate": 0.04},
    {"index": INDEXES[0], "start": "2024-01-05", "term": "1M"},
    {"index": INDEXES[0], "lookback": -1},
    {"index": INDEXES[0], "lookback": 1.5},
    {"lookback": 2},
    {"observation_shift": True},
    {"spread": 0.001},
    {"notice": "1W"},
    {"rate": 0.04, "rate_changes": {"2027-01-05": 0.05}},
    {"collateral": linker(), "start": "2025-08-18", "rate": 0.04, "nominal": 1.0, "clean_price": 99.0},
    {"collateral": floater(), "term": "1Y", "sell_back": True},
    {"collateral": floater(Handle()), "term": "1Y", "sell_back": True, "nominal": 1.0, "cash": 1.0},
    {"collateral": amortising(), "term": "9Y", "haircut": 0.6, "sell_back": True},
]


def cause_alone(row, curve):
    with pytest.raises(rc.RepoError) as caught:
        rc.price_repo(rc.Repo(**row), curve)
    return str(caught.value)


@pytest.mark.parametrize("faults", [BAD_ROWS, *([fault] for fault in BAD_ROWS)])
@any_convention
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


def test_so_does_a_rate_in_per_cent_that_is_under_one():
    with pytest.warns(UserWarning, match="1 of 2 rows .* ten points from fair, first row 1 with 95.00%"):
        rc.price_book({"term": "3M", "rate": [0.04, 0.95]}, model_curve())


def test_a_blank_size_among_others_warns():
    with pytest.warns(UserWarning, match="1 of 3 rows have neither cash nor nominal, first row 2"):
        prices = rc.price_book({"term": "3M", "cash": [1e8, 2e8, math.nan]}, model_curve())
    assert prices["purchase_price"][2] == 100.0


def test_one_bad_cell_in_a_column_of_text_fails_its_row_alone():
    frame = pd.read_csv(io.StringIO("term,cash,rate\n1W,1e8,0.052\n1M,2e8,#VALUE!\n3M,3e8,0.053\n"))
    prices = rc.price_book(frame, model_curve(), on_error="report")
    assert [bool(cause) for cause in prices["error"]] == [False, True, False]
    assert prices["rate"][[0, 2]].tolist() == [0.052, 0.053]


@pytest.mark.parametrize(
    "library",
    [
        pd.DataFrame,
        pytest.param(pl and pl.from_pandas, marks=needs_polars),
        pa.Table.from_pandas,
        lambda frame: {"start": pa.array(frame["start"]).dictionary_encode(), "term": "1M"},
        lambda frame: {"start": pyarrow.compute.run_end_encode(pa.array(frame["start"])), "term": "1M"},
    ],
)
@pytest.mark.parametrize(("zone", "time"), [("Europe/London", "00:00"), ("America/New_York", "23:30")])
def test_zoned_timestamps_give_their_local_date(library, zone, time):
    starts = pd.to_datetime([f"2026-07-07 {time}", None]).tz_localize(zone)
    prices = rc.price_book(library(pd.DataFrame({"start": starts, "term": "1M"})), model_curve())
    assert prices["start"].astype(str).tolist() == ["2026-07-07", "2026-03-19"]


@pytest.fixture
def arrow_without_zones(monkeypatch):
    def fail(column):
        raise pa.ArrowInvalid("Cannot locate timezone")

    monkeypatch.setattr("pyarrow.compute.local_timestamp", fail)


@pytest.mark.usefixtures("arrow_without_zones")
@pytest.mark.parametrize("unit", ["s", "ns"])
@pytest.mark.parametrize("zone", ["UTC", "+09:00", "-03:30", "Europe/London", "America/New_York"])
def test_so_they_do_where_arrow_has_no_time_zone_database(zone, unit):
    times = pd.date_range("2026-03-27", "2026-11-03", freq="13h", tz="UTC")
    column = pa.chunked_array(
        [pa.array([None, *times], pa.timestamp(unit, "UTC")).cast(pa.timestamp(unit, zone))]
    )
    prices = rc.price_book(
        pa.table({"start": column, "term": ["1M"] * len(column)}), model_curve(), EVERY_DAY
    )
    assert prices["start"].astype(str).tolist() == [
        "2026-03-18",
        *times.tz_convert(zone).strftime("%Y-%m-%d"),
    ]


@pytest.mark.usefixtures("arrow_without_zones")
def test_if_python_has_none_either_only_a_named_zone_fails_and_the_error_says_how_to_get_one(monkeypatch):
    def fail(name):
        raise zoneinfo.ZoneInfoNotFoundError(name)

    def price(zone):
        return rc.price_book(
            {"start": pa.array([1783382400], pa.timestamp("s", zone)), "term": "1M"}, model_curve()
        )

    monkeypatch.setattr(zoneinfo, "ZoneInfo", fail)
    assert [str(price(zone)["start"][0]) for zone in ("UTC", "-0500")] == ["2026-07-07", "2026-07-06"]
    with pytest.raises(rc.RepoError, match=r"time zone 'Asia/Tokyo'.*pip install tzdata"):
        price("Asia/Tokyo")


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
        dated,
        "_native_discount",
        lambda curve, date, flag: asked.update([id(date)]) or discount(curve, date, flag),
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
