"""Trades that do not stand as they seem. Each warning's advice is followed to the right, quiet answer."""

import ast
import re

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, bond, flat, model

CURVE = rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote(0.04, term="6M")])
TWO = {"Start Date": "2026-03-02", "End Date": "2026-06-22", "Cash": [1e7, 1e7], "Rate": "4.05%"}


def advice(table, doubt, *keywords, **options):
    """The keywords that the one warning gives."""
    with pytest.warns(UserWarning, match=doubt) as doubts:
        prices(table, **options)
    (text,) = (str(each.message) for each in doubts)
    return {name: ast.literal_eval(re.search(name + r"=(\{.*?\}+)", text)[1]) for name in keywords}


def prices(table, **options):
    return rc.price_book(rc.read_book(table, **options), CURVE)


@pytest.mark.parametrize(
    "column",
    [
        {"Status": ["Live", "Cancelled"]},
        {"Action": ["NEWT", "CANC"]},
        {"State": ["", "Trade voided"]},
        {"Status": ["Open", "Closed"]},
        {"Lifecycle": ["Active", "Early terminated"]},
        {"Cancelled?": ["N", "Y"]},
        {"Cancel Date": ["", "2026-03-03"]},
    ],
    ids=str,
)
def test_a_trade_that_is_no_longer_live(column):
    doubt = f"column '{re.escape(next(iter(column)))}' says that 1 of 2 trades, first row 1"
    assert prices(TWO | column, **advice(TWO | column, doubt, "skip"))["balance"] == pytest.approx(
        [10_018_000]
    )
    assert prices(TWO | column, columns=dict.fromkeys(column))["npv"].size == 2


@pytest.mark.parametrize("header", ["Early Termination Date", "Close Date", "Unwind", "Actual End"])
@pytest.mark.parametrize("end", ["2026-06-22", "OPEN"])
def test_a_trade_that_was_closed_early(header, end):
    table = TWO | {"End Date": end, header: ["", "2026-03-10"]}
    found = prices(table, **advice(table, f"column '{header}' suggests that 1 of 2 trades", "columns"))
    assert (found["balance"].tolist(), found["npv"][1]) == (pytest.approx([10_018_000, 0.0]), 0.0)
    assert found["repo_interest"][1] == pytest.approx(9_000)


def test_a_termination_date_beside_an_end_date():
    table = {"Termination Date": ["", "2026-03-10"], "Status": ["Live", "Terminated"]} | TWO
    with pytest.raises(rc.RepoError, match=r"columns=\{'Termination Date': 'early_end'\}"):
        rc.read_book(table)
    assert prices(table, columns={"Termination Date": "early_end"})["repo_interest"][1] == pytest.approx(
        9_000
    )


def test_an_early_end_drops_a_notice_and_later_rates():
    table = TWO | {"End Date": "OPEN", "Notice": "35D", "Rate Changes": "2026-03-06: 3.6%; 2026-03-12: 5%"}
    found = prices(table | {"Early End": ["", "2026-03-10"]})
    assert found["repo_interest"][1] == pytest.approx(4_500 + 4_000)
    assert "give the date on which" in rc.read_book(table | {"Early End": "1M"})["error"][0]


@pytest.mark.parametrize(
    ("end", "column"),
    [
        ("2049-12-31", {"Term Type": "Open"}),
        ("12/31/2099", {}),
        ("2040-01-01", {}),
        ("2030-06-28", {"Repo Type": "OpenRepo"}),
        ("2030-06-28", {"Open": "Y"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no business day")
def test_an_open_repo_with_a_placeholder_end(end, column):
    table = TWO | column | {"End Date": end}
    with pytest.warns(UserWarning, match="'End Date' has .*placeholder") as doubts:
        rc.read_book(table)
    cells = ast.literal_eval(re.search(r"cells=(\{.*\})", str(doubts[0].message))[1])
    assert prices(table, cells=cells)["npv"].tolist() == prices(TWO | {"End Date": "OPEN"})["npv"].tolist()
    (meant,) = cells["End Date"]
    assert str(rc.read_book(table, cells={"End Date": {meant: meant}})["end"][0]) == meant


@pytest.mark.parametrize(
    "extra",
    [
        {"Status": ["Open", "Settled"], "End Date": "2031-06-23"},
        {"Status": ["Matured", "Closed"], "End Date": "2026-03-09"},
        {"Term Type": ["Open", "Closed"], "End Date": ["2026-03-19", "2036-06-23"]},
        {"Cancellable": "Y", "Cancelled": "N", "Comment": "this one replaces the cancelled trade"},
        {"Close Date": ["", "2026-06-22"], "Closing Date": "2026-03-02", "Close of Business": "2026-03-17"},
        {"Earliest Termination": "2026-04-01", "Closing Price": 99.5},
        {"Product": ["Tri-party Repo", "Evergreen"], "Desk": ["Repo", "Rates"], "Side": "Reverse"},
        {"Side": ["RR", "RP"]},
    ],
)
def test_ordinary_files_stay_quiet(extra):
    assert not any(rc.read_book(TWO | extra)["error"])


@pytest.mark.parametrize("codes", [["RR", "RP"], ["rrp", "rp"], ["RR", "RR"]])
def test_side_codes_in_a_column_that_was_not_asked_for(codes):
    table = TWO | {"Tran Type": codes}
    ways = advice(table, "'Tran Type' is read as the side in a dealer's way", "columns", "cells")
    dealer, fund = (prices(table, **{name: ways[name]})["balance"] for name in ways)
    assert (dealer[0], fund.tolist()) == (pytest.approx(10_018_000), (-dealer).tolist())
    assert f"{codes[0]} borrows cash" in rc.read_book(table, cells=ways["cells"]).summary()


@pytest.mark.parametrize("kinds", [["REPO", "SBSC"], ["Classic", "Simultanea"]])
def test_a_column_of_trade_types_that_is_only_partly_understood(kinds):
    bonds = {"XS01": bond("2035-04-01", 0.1, issue="2025-04-01")}
    table = TWO | {"Side": "Reverse", "Type of SFT": kinds, "ISIN": "XS01", "Nominal": 1e7}
    table |= {"Cash": 1.04e7, "End Date": "2026-04-20", "Rate": "4%"}
    keywords = advice(table, "every trade is classic.*'Type of SFT'", "columns", "cells", bonds=bonds)
    found = prices(table, bonds=bonds, **keywords)["repurchase_price"]
    assert found == pytest.approx([10_456_622.22, 9_955_566.67], abs=0.01)


HOLIDAY = TWO | {"Start Date": "2026-09-14", "End Date": ["2026-10-12", "2026-10-09"], "Rate": "3.6%"}


def test_a_booked_date_that_rolls_warns_once():
    doubt = "1 of 2 rows have a date that is no business day, first row 0 with 2026-10-12 in 'End Date'"
    assert prices(HOLIDAY, **advice(HOLIDAY, doubt, "cells"))["repo_interest"] == pytest.approx([29e3, 25e3])
    for pricer in (rc.cash_flows, rc.risk):
        with pytest.warns(UserWarning, match=doubt):
            pricer(rc.read_book(HOLIDAY), CURVE)
    own = rc.RepoConvention(ql.WeekendsOnly(), ACT360, 1)
    curve = rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote(0.04, term="6M", convention=own)])
    assert rc.price_book(rc.read_book(HOLIDAY), curve, own)["repo_interest"] == pytest.approx([28e3, 25e3])


def test_and_an_error_quotes_the_file():
    with pytest.raises(rc.RepoError, match="the file has 2026-10-12 in 'Start Date'"):
        prices(TWO | {"Start Date": "2026-10-12", "End Date": "2026-10-13"})
