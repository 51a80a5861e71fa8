"""A book's currency is one of its columns, so it goes wherever they do."""

import copy
import inspect

import pandas as pd
import pytest

import ql_repoconvex as rc
from tests.support import heard, model_curve

CURVE = model_curve()
TRADE = {"Side": ["Reverse"], "Start": ["2026-03-19"], "End": ["2026-06-18"], "Rate": ["4%"]}
STERLING, DOLLARS = 1e8 * 0.04 * 91 / 365, 1e8 * 0.04 * 91 / 360
COPIES = {
    "copy": lambda book: book.copy(),
    "copy.copy": copy.copy,
    "union": lambda book: book | {"rate": 0.04},
    "union from the left": lambda book: {"rate": 0.09, "sell_back": False} | book,
    "dict": lambda book: {name: column for name, column in dict(book).items() if name not in book.carried},
    "DataFrame": lambda book: pd.DataFrame(book).drop(columns=list(book.carried)),
    "indexed": lambda book: pd.DataFrame(book).drop(columns=list(book.carried)).set_index("currency"),
}


@pytest.mark.parametrize("kind", COPIES)
@pytest.mark.parametrize(
    "stated",
    [{"Cash (GBP)": [1e8]}, {"Cash": ["£100m"]}, {"Cash": [1e8], "Ccy": ["Sterling"], "Ticket": ["T1"]}],
    ids=str,
)
def test_every_copy_of_a_sterling_book_has_its_prices(stated, kind):
    book = rc.read_book(TRADE | stated | {"Collateral": ["2036-03-19"], "Nominal": [1.5e8]})
    same = COPIES[kind](book)
    assert book["currency"].tolist() == ["GBP"]
    assert rc.price_book(same, CURVE)["repo_interest"] == pytest.approx([STERLING], abs=1e-6)
    assert rc.cash_flows(same, CURVE)["amount"].sum() == pytest.approx(STERLING, abs=1e-6)
    assert rc.exposure(same, 60.0, "2026-06-18") == pytest.approx([1e8 + STERLING - 9e7], abs=1e-6)
    assert rc.risk(same, CURVE).total.tolist() == rc.risk(book, CURVE, rc.GBP).total.tolist()


def test_a_copy_and_a_union_are_still_books_and_leave_the_first_alone():
    book = rc.read_book(TRADE | {"Cash (GBP)": [1e8], "Ticket": ["T1"]})
    doubled = book | {"cash": 2e8}
    assert (doubled.summary(), doubled.layout, book["cash"].tolist()) == (book.summary(), book.layout, [1e8])
    assert rc.price_book(doubled, CURVE)["Ticket"].tolist() == ["T1"]
    for unknown in (dict(book), pd.DataFrame(book), book | {"hair_cut": 0.02}):
        with pytest.raises(rc.RepoError, match="unknown columns"):
            rc.price_book(unknown, CURVE)


@pytest.mark.parametrize("name", ["from_repos", "date_headers", "day_count"])
def test_no_other_name_is_a_column(name):
    with pytest.raises(rc.RepoError, match=rf"unknown columns \['{name}'\]"):
        rc.price_book({"term": ["1M"], name: [True]}, CURVE)


@pytest.mark.parametrize(("meanings", "interest"), [(None, STERLING), ({"currency": None}, DOLLARS)])
def test_a_files_own_column_called_currency_sets_the_price_only_if_it_is_read(meanings, interest):
    book = rc.read_book(TRADE | {"Cash": [1e8], "currency": ["£"]}, columns=meanings)
    prices = rc.price_book(book, CURVE)
    assert prices["repo_interest"] == pytest.approx([interest])
    assert prices["currency" if meanings is None else "currency (carried)"].tolist() == ["£"]


def test_changing_the_carried_currency_alone_is_not_silent():
    book = rc.read_book(TRADE | {"Cash": [1e8], "Ccy": ["USD"]})
    (message,) = heard(lambda: rc.price_book(book | {"Ccy": ["GBP"]}, CURVE))
    assert "contradicts the convention in use, first row 0 with GBP" in message


@pytest.mark.parametrize("function", [rc.price_book, rc.cash_flows, rc.exposure, rc.risk])
def test_the_convention_defaults_to_none(function):
    assert inspect.signature(function).parameters["convention"].default is None


def test_none_takes_the_currency_and_a_named_convention_overrules_it():
    book = rc.read_book(TRADE | {"Cash (GBP)": [1e8]})
    assert rc.price_book(book, CURVE, None)["repo_interest"] == pytest.approx([STERLING])
    with pytest.warns(UserWarning, match="contradicts"):
        assert rc.price_book(book.copy(), CURVE, rc.USD)["repo_interest"] == pytest.approx([DOLLARS])
    del book["currency"]
    assert rc.price_book(book, CURVE)["repo_interest"] == pytest.approx([DOLLARS])
