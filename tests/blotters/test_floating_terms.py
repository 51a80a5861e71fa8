"""Beside a floating trade, a column of its terms is read if we price that term, and doubted if we do not."""

from itertools import pairwise

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.blotters.sample import CURVE, SOFR
from tests.blotters.test_advice import advised
from tests.support import TODAY, Handle, flat, heard, model_curve

pytestmark = pytest.mark.usefixtures("fixings")
TRADES = {"Start": "2025-11-03", "End": "2026-05-04", "Cash": 1e8, "Rate": ["SOFR+10bp", "4%"]}
DATES = {"start": "2025-11-03", "end": "2026-05-04", "cash": 1e8}


def read(added, trades=TRADES, **keywords):
    return rc.read_book(trades | added, indexes={"SOFR": SOFR, "USD-SOFR-COMPOUND": SOFR}, **keywords)


@pytest.mark.parametrize(
    ("columns", "terms"),
    [
        ({"Compounding Method": ["Compounded", ""]}, {"compounded": True}),
        ({"Compounding": ["Y", "N"]}, {"compounded": True}),
        ({"Compounded": ["Daily compounding", "Simple"]}, {"compounded": True}),
        ({"Averaging": ["Compound", "n/a"]}, {"compounded": True}),
        ({"Interest Method": ["Simple Average", "Simple"]}, {}),
        ({"Compounded": ["Y", ""], "Lookback Days": [5, 0]}, {"compounded": True, "lookback": 5}),
        ({"Look-back (BD)": ["2", "-"]}, {"lookback": 2}),
        ({"Fixing Lag": ["2 BD", None]}, {"lookback": 2}),
        (
            {"Lookback": ["5D", ""], "Observation Shift": ["Y", "N"]},
            {"lookback": 5, "observation_shift": True},
        ),
        ({"Lookback": [5, None], "Obs. Shift": [1, 0]}, {"lookback": 5, "observation_shift": True}),
        ({"Lookback": [5, None], "Apply Shift": [True, False]}, {"lookback": 5, "observation_shift": True}),
        ({"Lockout Days": [2, None]}, {"lockout": 2}),
        ({"Rate Cut-off": [0, "N/A"]}, {}),
        ({"Cap": ["", "5%"], "Floor": ["None", ""], "Gearing": [1, 0], "% of Index": ["100%", ""]}, {}),
        ({"Market Cap": [1e9, 1e9], "Coupon Floor": ["0%", "0%"], "Cut-off Time": ["15:00", "15:00"]}, {}),
    ],
    ids=str,
)
def test_terms_that_we_price_are_read(columns, terms):
    expected = [rc.Repo(index=SOFR, spread=0.001, **DATES, **terms), rc.Repo(rate=0.04, **DATES)]
    found = rc.price_book(read(columns), CURVE)["repo_interest"]
    assert found == pytest.approx([rc.price_repo(repo, CURVE).repo_interest for repo in expected], abs=1e-6)


DOUBTED = [
    ({"Rate Cap": ["5%", ""]}, "1 of 2 trades, first row 0, are subject to a cap"),
    ({"Floor (%)": [0, None]}, "a floor"),
    ({"Min Rate": ["1%", ""]}, "a floor"),
    ({"% of CDI": [102, None]}, "a share of the index"),
    ({"Index Multiplier": [0.9, 1]}, "a share of the index"),
    ({"Compounding Frequency": ["Weekly", ""]}, "no column gives compounded"),
    ({"Averaging": ["N", ""], "Method": ["Flat compounding", ""]}, "no column gives compounded"),
    ({"RFR Convention": ["Lookback", ""]}, "no column gives lookback"),
    ({"Rate Cut-off": ["2 days", "N/A"]}, "rate cut-off of n in OpenGamma Strata is our lockout of n - 1"),
    ({"Cut Off Days": ["two", ""]}, "no column gives lockout"),
    ({"Shift Days": [2, None]}, "no column gives observation_shift"),
]


@pytest.mark.parametrize(("columns", "doubt"), DOUBTED, ids=str)
def test_others_are_doubted_once_until_they_are_settled_and_only_beside_a_floater(columns, doubt):
    (message,) = heard(lambda: read(columns))
    assert doubt in message
    assert heard(lambda: read(columns, columns=dict.fromkeys(columns))) == []
    assert heard(lambda: read(columns, TRADES | {"Rate": ["4%", "4%"]})) == []


def test_a_name_that_says_compounded_is_not_averaged_in_silence():
    trades = TRADES | {"Rate": ["USD-SOFR-COMPOUND", "4%"]}
    with pytest.warns(UserWarning, match="names a compounded index in row 0"):
        read({}, trades)
    assert read({"Compounded": ["Y", "N"]}, trades)["compounded"].tolist() == [True, False]


@pytest.mark.parametrize("columns", [{"Observation Shift": [2, ""]}, {"Observation Shift (days)": [1, ""]}])
def test_a_shift_in_days_fails_its_row(columns):
    assert ["column called Lookback" in cause for cause in read(columns)["error"]] == [True, False]


def test_a_layout_from_a_day_without_floaters_doubts_their_terms_later():
    columns = {"Compounding Method": ["Compounded", "Simple"]}
    layout = read(columns, TRADES | {"Rate": ["4%", "4%"]}).layout
    with pytest.warns(UserWarning, match="no column gives compounded.*'Compounding Method'"):
        read(columns, **layout)


def test_the_summary_lists_the_floating_defaults_only_when_a_trade_floats():
    summary = " ".join(read({"Lookback": [2, None]}).summary().split())
    assert "compounded: no, so fixings are averaged; observation_shift: no; lockout: none" in summary
    assert "lockout" not in read({}, TRADES | {"Rate": ["4%", "4%"]}).summary()


@pytest.mark.parametrize("cut_off", [2, 2.0, "2 BD"])
def test_a_rate_cut_off_is_carried_and_the_remedy_makes_it_one_day_less(cut_off):
    columns, books = {"Rate Cut Off Days": [cut_off, None]}, []
    (message,) = heard(lambda: books.append(read(columns)))
    assert (books[0].carried, "lockout" in books[0]) == (("Rate Cut Off Days",), False)
    settled = read(columns, columns=advised(message, "columns"), cells=advised(message, "cells"))
    assert settled["lockout"][0] == 1
    assert read({"Rate Cut Off Days": [4, None]}, **settled.layout)["lockout"][0] == 3


def test_a_layout_that_pins_a_rate_cut_off_as_the_lockout_keeps_it():
    meanings = {
        "Start": "start",
        "End": "end",
        "Cash": "cash",
        "Rate": "rate",
        "Rate Cut-off": "lockout, carried",
    }
    assert read({"Rate Cut-off": [2, None]}, columns=meanings, strict=True)["lockout"][0] == 2


FLOATERS = {"Start": "2025-11-03", "End": "2026-05-04", "Cash": 1e8}


@pytest.mark.parametrize(
    "naming",
    [
        {"Rate Type": ["Floating", "Floating", "Fixed"], "Index": ["SOFR", "SOFR", ""]},
        {"Rate Type": ["SOFR", "SOFR+", "Fixed"]},
        {"Index": ["SOFR", "SOFR", ""]},
    ],
    ids=str,
)
@pytest.mark.parametrize("all_in", [[4.12, 4.0], [0.85, 0.73], [0.6, 0.48], [-0.55, -0.45]], ids=str)
@pytest.mark.parametrize("no_spread", [0, None])
def test_an_all_in_rate_beside_its_own_spread_is_not_used(naming, all_in, no_spread):
    book = read(naming | {"Rate (%)": [*all_in, 4.2], "Spread (bp)": [12, no_spread, None]}, FLOATERS)
    expected = [
        *(rc.Repo(index=SOFR, spread=each, **DATES) for each in (0.0012, 0.0)),
        rc.Repo(rate=0.042, **DATES),
    ]
    found = rc.price_book(book, CURVE)["repo_interest"]
    assert found == pytest.approx([rc.price_repo(repo, CURVE).repo_interest for repo in expected], abs=1e-6)
    assert "per cent; not used in floating rows that show an all-in rate" in book.summary()


@pytest.mark.parametrize("rate", ["0.17%", 0.17, "-0.05", "75bp", "(0.1%)", "SOFR+1%", "SOFR - 5 bp"])
@pytest.mark.parametrize(
    "kind", [{}, {"Rate Type": ["Floating", "Fixed"]}], ids=["index alone", "with a type"]
)
def test_two_cells_that_could_be_the_spread_fail_their_row_with_a_remedy_that_works(rate, kind):
    columns = kind | {"Index": ["SOFR", ""], "Rate (%)": [rate, 4.2], "Spread (bp)": [12, None]}
    unclear, fixed = read(columns, FLOATERS)["error"]
    assert ("could each be the spread" in unclear, fixed) == (True, "")
    book = read(columns, FLOATERS, cells=advised(unclear, "cells"))
    assert (book["error"].tolist(), book["spread"][0], book["index"][0]) == (["", ""], 0.0012, SOFR)
    assert rc.price_book(book, CURVE)["rate"][1] == pytest.approx(0.042)


def test_beside_a_column_of_zeros_the_rate_is_the_spread_but_a_wide_one_is_doubted():
    columns = {"Rate Type": ["SOFR"], "Spread": [0]}
    assert read(columns | {"Rate": ["0.12%"]}, FLOATERS)["spread"] == pytest.approx([0.0012])
    with pytest.warns(UserWarning, match="'Rate' is read as the spread in row 0, since 'Spread' is zero"):
        read(columns | {"Rate": ["0.73%"]}, FLOATERS)


def yen_floaters(rates, spreads, **keywords):
    table = {"Ccy": "JPY", "Cash": 1e10, "Start": "2026-03-18", "End": "2026-06-18", "Rate Type": "TONA"}
    tona = ql.OvernightIndex("TONA", 0, ql.JPYCurrency(), ql.Japan(), rc.JPY.day_count, Handle(flat(0.0048)))
    columns = {"Rate (%)": rates, "Spread (bp)": spreads}
    return rc.read_book(table | columns, indexes={"TONA": tona}, **keywords)


def test_the_rate_column_has_one_meaning_in_all_floating_rows_whatever_their_size():
    rates, spreads = ["0.48", "0.53", "0.38", "0.50", "7bp"], ["0", "5", "-10", "2", ""]
    days, curve = list(ql.Japan().businessDayList(TODAY, TODAY + 92)), flat(0.0048)
    averaged = sum(curve.discount(day) / curve.discount(after) - 1 for day, after in pairwise(days))
    expected = [1e10 * (averaged + spread * 1e-4 * 92 / 365) for spread in (0, 5, -10, 2, 7)]
    book = yen_floaters(rates, spreads)
    for each in (book, yen_floaters(rates, spreads, **book.layout)):
        assert rc.price_book(each, model_curve(curve))["repo_interest"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("no_spread", ["0", ""])
def test_if_one_row_leaves_that_meaning_in_doubt_the_others_are_not_read_in_silence(no_spread):
    with pytest.warns(rc.RepoWarning, match="read as the spread in row 0"):
        book = yen_floaters(["0.43", "0.48"], [no_spread, "5"])
    assert "could each be the spread" in book["error"][1]
