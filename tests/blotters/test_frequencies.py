"""A column of interest payment frequencies."""

import pytest

import ql_repoconvex as rc
from tests.blotters.sample import CURVE

TRADES = {"Start Date": "2025-06-02", "End Date": "2027-06-02", "Cash": 1e8, "Rate": "4%"}
MEANS = {
    "Monthly": "1M",
    "QUARTERLY": "3M",
    "6M": "6M",
    "3 months": "3M",
    "Semi-annual": "6M",
    "Annually": "1Y",
}
MEANS |= {"Month-end": "month end", "At maturity": None, "": None}


@pytest.mark.parametrize(
    "header",
    ["Payment Frequency", "Interest Payment Frequency", "InterestFreq", "Pay Freq", "Interest Payment"],
)
def test_it_is_read_and_still_carried(header):
    prices = rc.price_book(rc.read_book(TRADES | {header: list(MEANS), "Coupon Frequency": "Annual"}), CURVE)
    terms = {"start": "2025-06-02", "end": "2027-06-02", "cash": 1e8, "rate": 0.04}
    expected = rc.price_book(terms | {"interest_dates": list(MEANS.values())}, CURVE)
    assert prices["npv"].tolist() == expected["npv"].tolist()
    assert prices["balance"][0] == pytest.approx(100_177_777.78, abs=0.01)
    assert prices[header][0] == "Monthly"


@pytest.mark.parametrize(
    "column",
    [
        {"Coupon Frequency": ["Semi-annual"]},
        {"Bond Payment Frequency": ["6M"]},
        {"Cpn Freq": [2]},
        {"Reset Frequency": ["Daily"]},
        {"Margin Call Frequency": ["Daily"]},
        {"Interest Days": [30]},
        {"Interest Date": ["2026-04-02"]},
        {"Bucket": ["3M"]},
        {"Payment Lag": ["2D"]},
        {"Frequency": ["Semi-annual"], "Coupon": ["4.5%"]},
    ],
    ids=str,
)
def test_other_frequencies_are_not_it(column):
    assert "interest_dates" not in rc.read_book(TRADES | column)


@pytest.mark.parametrize(
    "columns",
    [
        {"Frequency": ["Monthly"]},
        {"Interest Period": ["1M"]},
        {"Zinszahlung": ["Monthly"]},
        {"Payment Frequency": ["MNTH"]},
        {"Payment Frequency": ["Semi-annual"], "Coupon": ["4.5%"]},
    ],
    ids=str,
)
def test_one_that_may_be_it_warns(columns):
    header = next(iter(columns))
    with pytest.warns(UserWarning, match=f"all interest is paid at the end.*'{header}': 'interest_dates'"):
        assert "interest_dates" not in rc.read_book(TRADES | columns)
    assert "interest_dates" not in rc.read_book(TRADES | columns, columns={header: None})


def test_a_cell_that_could_mean_two_things_fails_its_row():
    book = rc.read_book(TRADES | {"Paid": ["Monthly", "12", 12, "M"]}, columns={"Paid": "interest_dates"})
    assert ["give a frequency" in error for error in book["error"]] == [False, True, True, True]
