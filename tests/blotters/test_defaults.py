"""No term takes its default while the file speaks against it."""

import datetime

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import bond, model_curve

CURVE = model_curve(rho=0.0)
BONDS = {"X1": bond("2030-02-15", 0.05)}
TWO = {"Start": "2026-03-19", "End": "2026-06-18", "Cash": [1e6, 2e6], "Rate": "4%"}


def read(table, **options):
    book = rc.read_book(table, **options)
    assert not any(book["error"]), book["error"]
    return book


def without(*headers):
    return {header: cells for header, cells in TWO.items() if header not in headers}


@pytest.mark.parametrize(
    "cells",
    [["Repo", "Reverse Repo"], ["Repo", "Rev Repo"], ["Term Repo", "Overnight reverse repurchase agreement"]],
)
def test_sides_under_any_header_are_read_and_still_carried(cells):
    prices = rc.price_book(read(TWO | {"operationType": cells}), CURVE)
    assert np.sign(prices["npv"]).tolist() == [-1, 1]
    assert prices["operationType"].tolist() == cells


@pytest.mark.parametrize(
    ("extra", "term", "right"),
    [
        ({"Product": ["Repo", "Repo"]}, "side", ["repo", "repo"]),
        ({"Action": ["Sell", "Buy"]}, "side", ["repo", "reverse"]),
        ({"Basis": ["Fixed", "SOFR"]}, "rate_type", None),
    ],
)
def test_a_column_that_may_be_a_term_is_named_and_the_advice_works(extra, term, right):
    header = next(iter(extra))
    with pytest.warns(UserWarning, match=f"no column gives {term}.*columns={{'{header}': '{term}'}}"):
        read(TWO | extra)
    book = read(TWO | extra, columns={header: term}, indexes={"SOFR": ql.Sofr()})
    assert book["side"].tolist() == right if right else book["spread"][1] == 0.04
    assert "side" not in read(TWO | extra, columns=dict.fromkeys(extra))


@pytest.mark.parametrize(
    "extra",
    [
        {
            "Libor 3M": 4.1,
            "Book": ["B", "B"],
            "Trader": ["ABC", "USD"],
            "Days": [360, 360],
            "Loan": [1234567, 1234568],
        },
        {
            "Trade Date": "2026-03-17",
            "Interest Amount": [10111.11, 20222.22],
            "Market Value": [1.02e6, 2.04e6],
        },
        {"Collateral Ccy": "EUR", "Bond Day Count": "30/360", "Accrual": ["ACT/ACT", "30/360"]},
        {"Cash Ccy": "USD", "Day Count": "A/360", "Type": "Reverse Repo", "Coupon Type": "Floating"},
    ],
)
def test_ordinary_columns_are_quiet_and_change_nothing(extra):
    found, plain = (rc.price_book(read(table), CURVE) for table in (TWO | extra, TWO))
    assert found["npv"].tolist() == plain["npv"].tolist()
    assert list(found)[: len(extra)] == list(extra)


@pytest.mark.parametrize(
    ("extra", "advice"),
    [
        ({"Ours": ["Repo", "Reverse"], "Theirs": ["Reverse", "Repo"]}, "columns={<its header>: 'side'}"),
        ({"Lend/Borrow": ["L", "B"]}, "columns={'Lend/Borrow': 'side'}"),
        ({"Trade Side": ["Mise", "Prise"]}, "columns={'Trade Side': 'side'}"),
        ({"Margin Percentage": 102}, "no trade has a haircut"),
    ],
)
def test_so_are_rivals_and_words_that_we_cannot_read(extra, advice):
    with pytest.warns(UserWarning, match=advice):
        assert list(read(TWO | extra)) == [*extra, "start", "end", "rate", "cash", "error"]


def test_sell_backs_bonds_and_cash_under_other_headers():
    book = read(
        without("Cash")
        | {"Kind": ["Classic", "Buy/Sell-Back"], "Paper": ["GC", "x1"], "Loan Amount": [1e6, 2e6]},
        bonds=BONDS,
    )
    assert [book[term].tolist() for term in ("sell_back", "collateral", "cash")] == [
        [False, True],
        [None, BONDS["X1"]],
        [1e6, 2e6],
    ]


STERLING = {"Start": ["2026-03-19"], "End": "2026-06-19", "Rate": "4%"}


@pytest.mark.parametrize(
    "extra",
    [
        {"Currency": "GBP", "Day Count": "ACT/365", "Amount (GBP)": "£100,000,000"},
        {"Währung": " gbp", "Cash": 1e8},
        {"Ccy": "Sterling", "Cash": 1e8},
        {"Amount (£m)": 100},
        {"Cash": "£100,000,000"},
        {"Cash": "GBP 100m"},
    ],
)
def test_a_rows_currency_picks_its_preset_unless_the_caller_names_a_convention(extra):
    book = read(STERLING | extra)
    for named in ({}, {"convention": rc.GBP}):
        assert rc.price_book(book, CURVE, **named)["repo_interest"] == pytest.approx([1e8 * 0.04 * 92 / 365])
    assert rc.cash_flows(book, CURVE)["amount"].sum() == pytest.approx(1_008_219.18)
    assert rc.risk(book, CURVE).total.tolist() == rc.risk(book, CURVE, rc.GBP).total.tolist()
    with pytest.warns(UserWarning, match="1 of 1 rows have a currency or day count that contradicts"):
        assert rc.price_book(book, CURVE, rc.USD)["repo_interest"] == pytest.approx([1e8 * 0.04 * 95 / 360])


@pytest.mark.parametrize(
    "extra",
    [
        {"Ccy": "CHF"},
        {"Ccy": "KZT"},
        {"Basis": 365},
        {"DCC": "Act/365F"},
        {"Ccy": "EUR", "Convention": "GBP"},
    ],
)
def test_what_contradicts_the_convention_in_use(extra):
    with pytest.warns(UserWarning, match="2 of 2 rows have a currency or day count that contradicts"):
        rc.price_book(read(TWO | extra), CURVE)
    rc.price_book(read(TWO | extra, columns={next(iter(extra)): None}), CURVE)


def test_a_convention_of_the_callers_own_for_its_currency_is_quiet():
    swiss, sofr = (
        rc.RepoConvention(each, ql.Actual360(), 1) for each in (ql.Switzerland(), ql.Sofr().fixingCalendar())
    )
    for currency, convention in (("CHF", swiss), ("USD", sofr)):
        assert rc.price_book(read(TWO | {"Ccy": currency}), CURVE, convention)["npv"].size == 2


@pytest.mark.parametrize(
    "extra", [{"Ccy": ["GBP", "EUR"]}, {"Cash": ["£1m", "€2m"]}, {"Convention": ["GBP", "EUR"]}]
)
def test_several_currencies_on_one_curve(extra):
    with pytest.warns(UserWarning, match="1 of 2 rows have another currency.*in EUR, not GBP"):
        prices = rc.price_book(read(TWO | extra), CURVE)
    assert prices["repo_interest"] == pytest.approx([4e4 * 91 / 365, 8e4 * 91 / 360])


def test_a_size_in_another_currency_than_its_row():
    with pytest.warns(UserWarning, match="not a converted one"):
        read(without("Cash") | {"Ccy": "GBP", "Cash (USD)": [1e6]})


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Amount (Rs. crore)", 1e7),
        ("Amount (mln)", 1e6),
        ("Amount (Thousand)", 1e3),
        ("Amount ($'000s)", 1e3),
        ("Amount (x1,000)", 1e3),
        ("Amount (100 million yen)", 1e8),
        ("Amount (Rs lakh crore)", 1e12),
        ("Amount in millions of US dollars", 1e6),
        ("Betrag in Tsd. EUR", 1e3),
        ("Montant (kEUR)", 1e3),
        ("totalAmtAcceptedBillions", 1e9),
        ("Total allocated (EURm)", 1e6),
        ("Amount in millions (mm)", 1e6),
        ("Amount (000,000)", 1e6),
        ("Start Money", 1.0),
        ("Betrag", 1.0),
    ],
)
def test_a_sizes_header_gives_its_scale(header, scale):
    assert read(without("Cash") | {header: ["500"]}, columns={header: "cash"})["cash"].tolist() == [
        500 * scale
    ]


@pytest.mark.parametrize(
    "header", ["Amount (wan)", "Amount in lots", "MM Amount", "金額(億円)", "Amount (Cr)"]
)
def test_words_that_may_be_a_unit_are_refused_even_when_mapped(header):
    table = without("Cash") | {header: ["500"]}
    with pytest.raises(rc.RepoError, match=r"may be a unit.*'cash in <unit>'"):
        read(table, columns={header: "cash"})
    with pytest.raises(rc.RepoError, match="maps a header to 'cash in <unit>'"):
        read(table, columns={header: "cash in <unit>"})
    for unit, scale in (("10000", 1e4), ("millions", 1e6), ("units", 1.0)):
        assert read(table, columns={header: f"cash in {unit}"})["cash"].tolist() == [500 * scale]


def test_such_a_word_after_the_name_is_doubted():
    with pytest.warns(UserWarning, match="'tys', which may be a unit"):
        read(without("Cash") | {"Kwota tys": [500]}, columns={"Kwota tys": "cash"})


def test_m_beside_mm_is_refused():
    assert read(TWO | {"Cash": ["1750M", "3m"]})["cash"].tolist() == [1.75e9, 3e6]
    for sizes in ({"Cash": ["1750M", "3MM"]}, {"Cash (MM)": ["1750M", "3"]}):
        book = rc.read_book(without("Cash") | sizes)
        assert "M may be thousands" in book["error"][0]
        assert (book["error"][1], book["cash"][1]) == ("", 3e6)


def test_a_vague_size_does_not_win_over_a_plain_one():
    table = without("Cash") | {"Amount": ["1500", "3M"], "Loan Amount": [1222000, 2400000]}
    with pytest.raises(rc.RepoError, match="'Amount' and 'Loan Amount' could each be the cash"):
        read(table)
    assert read(table, columns={"Loan Amount": "cash"})["cash"].tolist() == [1222000, 2400000]
    with pytest.warns(UserWarning, match="'Amount' and 'Amount Accepted'"):
        read(without("Cash") | {"Amount": [5e6], "Amount Accepted": [4e6]})


def test_signed_sizes():
    for sizes in (["-1,000,000", "2,000,000"], [1e6, -2e6], ["(1,000,000)", "(2,000,000)"]):
        book = read(TWO | {"Side": ["Repo", "Reverse"], "Cash": sizes})
        assert (book["cash"].tolist(), book["side"].tolist()) == ([1e6, 2e6], ["repo", "reverse"])
    assert "add a Side column" in rc.read_book(TWO | {"Cash": [-1e6, 2e6]})["error"][0]
    assert "may be a cancellation" in rc.read_book(TWO | {"Side": "Repo", "Cash": [-1e6, 2e6]})["error"][0]


STATEMENT = {
    "Start": "2026-03-02",
    "End": "2026-04-02",
    "ISIN": "X1",
    "Face": [2e6],
    "Haircut": "15%",
    "Rate": "4.1%",
}


@pytest.mark.parametrize(
    ("sizes", "cash"),
    [
        ({"Start Cash": 1.71e6, "Clean Price": 101, "Dirty Price": 101.46}, 1.71e6),
        ({"Start Cash": 1.72e6, "Clean Price": 101}, 1.72e6),
        ({"Settlement Amount": 1.72e6, "Price": 101}, 1.72e6),
        ({"Clean Price": 101, "Dirty Price": 101.24}, 2e4 * 101.24 * 0.85),
    ],
)
def test_a_size_that_is_said_twice(sizes, cash):
    prices = rc.price_book(read(STATEMENT | sizes, bonds=BONDS), CURVE)
    assert prices["repo_interest"] == pytest.approx([cash * 0.041 * 31 / 360])


@pytest.mark.parametrize(
    ("sizes", "names"),
    [
        ({"Cash": 1.71e3, "Price": 101}, "'Cash' and 'Price'"),
        ({"Cash": 2.02e6, "Price": 101, "Dirty": 101.24}, "'Cash' and 'Dirty'"),
        ({"Cash": 1.71e9}, "'Cash' and 'Face'"),
        ({"Price": 91, "Dirty": 101.24}, "'Dirty' and 'Price'"),
    ],
)
def test_and_that_disagrees_with_itself(sizes, names):
    with pytest.warns(UserWarning, match=f"{names} disagree in 1 of 1 rows"):
        book = read(STATEMENT | sizes, bonds=BONDS)
    assert rc.price_book(book, CURVE)["purchase_price"] == pytest.approx(
        [sizes.get("Cash", 2e4 * 101.24 * 0.85)]
    )


def test_an_amount_beside_a_price_may_be_the_face():
    table = without("Cash") | {"ISIN": "X1", "Amount": [2e6], "Price": 101}
    assert "map 'Amount' to 'cash' or 'nominal'" in rc.read_book(table, bonds=BONDS)["error"][0]
    for term in ("cash", "nominal"):
        assert read(table, bonds=BONDS, columns={"Amount": term})[term].tolist() == [2e6]


def test_a_discount_rate_is_no_price():
    book = rc.read_book(STATEMENT | {"Price": "4.75%"}, bonds=BONDS)
    assert "looks like a yield or a discount rate" in book["error"][0]


def test_a_maturity_beside_a_term():
    table = without("End") | {"Term": ["06 Month", "Overnight"]}
    ends = [datetime.date(2026, 9, 24), datetime.date(2026, 3, 20)]
    assert read(table | {"Maturity Date": ends})["end"].tolist() == ends
    with pytest.warns(UserWarning, match="no column gives end.*'Maturity'"):
        read(table | {"Maturity": "2026-11-16"})
    of_bonds = read(table | {"ISIN": "X1", "Maturity": "2030-02-15"}, bonds=BONDS)
    assert of_bonds["term"].tolist() == ["06M", "ON"]
    with pytest.warns(UserWarning, match="'End' and 'Term' disagree in 1 of 2 rows, first row 1 by 91 days"):
        assert read(table | {"End": [ends[0], datetime.date(2026, 6, 19)]})["end"][1] == np.datetime64(
            "2026-06-19"
        )


def test_the_file_settles_the_order_of_day_and_month():
    table = {"End": ["07/04/2026", "04/05/2026"], "Cash": 1e6}
    for other in ({"Start": ["20/03/2026", "02/03/2026"]}, {"Start": "2026-03-02", "Traded": "27/02/2026"}):
        assert read(table | other)["end"].astype(str).tolist() == ["2026-04-07", "2026-05-04"]
    assert read(table | {"Start": "03/20/2026"})["end"].astype(str).tolist() == ["2026-07-04", "2026-04-05"]
    with pytest.raises(rc.RepoError, match=r"column 'End'.*contradict each other: pass day_first"):
        read(table | {"Start": "20/03/2026", "Traded": "03/18/2026"})
    with pytest.warns(UserWarning, match="'Start' puts day and month in another order"):
        read({"Start": ["20/03/2026", "02/03/2026"], "End": "04/20/2026"})


def test_ordinary_cells():
    table = {
        "CUSIP": '="0123"',
        "Start": '="2026-03-19"',
        "Cash": '="1000"',
        "Term": ["Overnight", "2 wks", "3-mth"],
    }
    for bonds in ({"0123": BONDS["X1"]}, lambda row: {"0123": BONDS["X1"]}[row["CUSIP"]]):
        book = read(table, bonds=bonds)
        assert (book["collateral"][0], book["cash"][0]) == (BONDS["X1"], 1000.0)
        assert book["term"].tolist() == ["ON", "2W", "3M"]


def test_a_header_that_names_no_amount_is_not_read_as_the_cash():
    book = read(STATEMENT | {"Price": 101, "Settlement": 1, "Loan": 1234567}, bonds=BONDS)
    assert "cash" not in book
