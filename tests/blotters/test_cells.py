"""Cells as people type them."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.blotters.sample import BONDS, CURVE, SOFR, read, save
from tests.tables import needs_polars, pl


def column(header, cells, term, **options):
    table = (
        {"Term": "1W", "Cash": 1.0, "Start": "spot"}
        if term not in ("cash", "start", "term")
        else {"End": "1W"}
    )
    book = read(table | {header: list(cells)}, **options)
    assert not any(book["error"]), book["error"]
    return book[term].tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "1,250,000",
        "1.250.000",
        "1 250 000,00",
        "1\u202f250\u202f000",
        "1'250'000.0",
        "$1,250,000.00",
        "1.25m",
        "1250 K",
        "EUR 1.250.000,00",
        "1.25E+06",
        "12,50,000",
        "\uff11\uff12\uff15\uff10\uff10\uff10\uff10",
        1250000,
    ],
)
def test_sizes(cell):
    assert column("Cash", [cell], "cash") == [1.25e6]


def test_a_size_takes_its_unit_from_its_header():
    assert column("Principal (USD mm)", ["1.25", "2bn"], "cash") == [1.25e6, 2e9]


def test_a_size_that_reads_either_way_follows_the_rest_of_the_file(tmp_path):
    def cash(rate, **options):
        book = read(save(tmp_path, [["term", "cash", "rate"], ["1W", "1.500", rate]], ";"), **options)
        return book["error"][0] or book["cash"][0]

    assert (cash("5,125"), cash("5.125"), cash("5", decimal=",")) == (1500.0, 1.5, 1500.0)
    assert "pass decimal=" in cash("5")


@pytest.mark.parametrize(
    "cell", ["-0.05%", "-0,05 %", "\u22125 bp", "-5BPS", "(0.05%)", "0.05%-", "-.05", -0.05]
)
def test_rates(cell):
    assert column("Rate", [cell], "rate") == pytest.approx([-0.0005], abs=1e-18)


@pytest.mark.parametrize(
    ("header", "cell"), [("Rate (%)", "5.2"), ("rate_pct", 5.2), ("RATE in bp", "520"), ("Rate %", "520bp")]
)
def test_a_header_gives_the_unit(header, cell):
    assert column(header, [cell], "rate", percent=None) == pytest.approx([0.052])


def test_bare_rates_need_percent_and_are_then_taken_at_its_word():
    assert column("Rate", ["0.95"], "rate", percent=False) == [0.95]
    assert column("Haircut", ["0", "2%"], "haircut", percent=None) == [0.0, 0.02]
    with pytest.raises(rc.RepoError, match=r"column 'Haircut' .*'0\.5'.* percent=True"):
        column("Haircut", ["0.5"], "haircut", percent=None)
    causes = read({"term": "1W", "rate": ["5%", "5", "5.1%"]}, percent=None)["error"]
    assert ["percent=True" in cause for cause in causes] == [False, True, False]


def test_a_margin_shows_its_own_unit():
    assert column("Initial Margin", ["102", "1.02", "102%"], "initial_margin") == pytest.approx([1.02] * 3)
    assert "such as 102%" in read({"term": "1W", "initial margin": ["2"]})["error"][0]


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        ("99-08", 99.25),
        ("99-08+", 99 + 8.5 / 32),
        ("99-082", 99 + 8.25 / 32),
        ("101'31 3/4", 101 + 31.75 / 32),
        ("99-08\u00bd", 99 + 8.5 / 32),
        ("99,125", 99.125),
        ("99.125%", 99.125),
    ],
)
def test_prices(cell, price):
    book = read({"term": "1W", "isin": [912828.0], "face": 1e6, "price": [cell]})
    assert (book["clean_price"][0], book["collateral"][0]) == (price, BONDS["912828"])


@pytest.mark.parametrize(
    "cell",
    [
        "2026-04-03",
        "2026/4/3",
        "20260403",
        "2026-04-03T23:30:00-05:00",
        "3-Apr-26",
        "03APR2026",
        "April 3rd, 2026",
        "Friday, 3 April 2026",
        "3 apr. 2026 10:15 am",
        "46115",
        46115.75,
        datetime.date(2026, 4, 3),
        ql.Date(3, 4, 2026),
        pd.Timestamp("2026-04-03", tz="Asia/Tokyo"),
    ],
)
def test_dates(cell):
    assert column("Start", [cell], "start") == [datetime.date(2026, 4, 3)]


@needs_polars
def test_zoned_dates_from_polars():
    table = pl.from_pandas(
        pd.DataFrame({"Start": [pd.Timestamp("2026-07-06", tz="Europe/London")], "Term": "1W"})
    )
    assert read(table)["start"].tolist() == [datetime.date(2026, 7, 6)]


def test_day_and_month_are_never_guessed():
    april, march = datetime.date(2026, 4, 3), datetime.date(2026, 3, 4)
    assert column("Start", ["03/04/2026", "13/04/26"], "start")[0] == april
    assert column("Start", ["3.4.2026", "4.13.2026"], "start")[0] == march
    assert column("Start", ["03-04-26"], "start", day_first=True) == [april]
    assert column("Start (mm/dd/yyyy)", ["03/04/2026"], "start") == [march]
    assert column("Start", ["04/04/2026"], "start") == [datetime.date(2026, 4, 4)]
    for cells in (["03/04/2026", "05/05/2026"], ["03/04/2026", "13/04/2026", "04/13/2026"]):
        with pytest.raises(rc.RepoError, match=r"column 'Start' has .* pass day_first=True"):
            column("Start", cells, "start")
    with pytest.warns(UserWarning, match="were not swapped"):
        column("Start", [march, "13/04/2026"], "start")


def test_ends_terms_and_notices():
    table = {
        "Start": ["2026-03-20", "1M", "2026-03-20", "", "2026-03-20", "2026-03-20"],
        "End": ["2026-03-27", "1W", "Open", "", "", ""],
        "Tenor": ["7 days", "", "", "T/N", 14, "TN"],
        "Notice Period": [0, "", "35 days", "", "", ""],
    }
    ends = rc.price_book(read(table), CURVE)["end"].astype(str).tolist()
    assert ends == ["2026-03-27", "2026-04-27", "2026-04-24", "2026-03-20", "2026-04-06", "2026-03-23"]


def test_floating_rates():
    cells = ["SOFR+5bp", "sofr - 0.02%", "SOFR", "SOFR flat", "€STR + 0,05", "4.1"]
    book = read({"term": "1W", "rate": cells}, indexes={"SOFR": SOFR, "ESTR": (estr := ql.Estr())})
    assert book["index"].tolist() == [SOFR] * 4 + [estr, None]
    assert np.nan_to_num(book["spread"]) == pytest.approx([5e-4, -2e-4, 0, 0, 5e-4, 0])
    assert book["rate"] == pytest.approx([math.nan] * 5 + [0.041], nan_ok=True)

    table = {"term": "1W", "Fixed/Float": ["Float", "Fixed"], "Benchmark": ["SOFR", ""], "Rate": ["", "4.1"]}
    book = read(table | {"Spread (bp)": ["5", "0"]})
    assert (book["index"][0], book["spread"][0], any(book["error"])) == (SOFR, 5e-4, False)


def test_the_other_terms():
    assert column("Sell-back", ["Y", "no", "TRUE", 0, ""], "sell_back") == [True, False, True, False, False]
    assert column("Side", ["REVERSE REPO", "s"], "side") == ["reverse", "repo"]
    assert column("Convention", ["gbp"], "convention") == [rc.GBP]
    assert column("Collateral", ["2030-01-15", "gc"], "collateral", bonds=None) == [
        ql.Date(15, 1, 2030),
        None,
    ]
    changes = column("Rate Changes", ["2026-04-01: 3.7%; 15-Apr-26 = 3.8"], "rate_changes")[0]
    assert changes == pytest.approx({ql.Date(1, 4, 2026): 0.037, ql.Date(15, 4, 2026): 0.038})
