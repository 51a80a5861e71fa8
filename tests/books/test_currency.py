"""A book's currency is one of its columns, so it goes wherever they do."""

import copy
import inspect

import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, ACT365, flat, heard, market_curve, model, model_curve, zero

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
    [
        {"Cash (GBP)": [1e8]},
        {"Cash": ["£100m"]},
        {"Cash": [1e8], "Ccy": ["Sterling"], "Ticket": ["T1"]},
        {"Cash": [1e8], "currency": ["GBP"], "Ticket": ["T1"]},
    ],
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


@pytest.mark.parametrize("header", ["Ccy", "currency"])
def test_a_changed_currency_is_checked_against_the_convention_too(header):
    book = rc.read_book(TRADE | {"Cash": [1e8], header: ["USD"], "Nominal": [1e8], "ISIN": ["2036-03-19"]})
    assert heard(lambda: rc.price_book(book, CURVE, rc.USD)) == []
    changed = book | {"currency": ["GBP"]}
    for call in (rc.price_book, rc.cash_flows, rc.risk):
        (message,) = heard(lambda call=call: call(changed, CURVE, rc.USD))
        assert "contradicts the convention in use, first row 0 with GBP" in message
    assert heard(lambda: rc.exposure(changed, 99.0, "2026-06-18", convention=rc.USD)) == [message]


def repos(*conventions):
    return [rc.Repo(term="1M", rate=0.04, convention=each) for each in conventions]


UNKNOWN = rc.RepoConvention(ql.NullCalendar(), ACT360, 0)
TWO_CURRENCIES = {
    "repos": repos(UNKNOWN, rc.USD, rc.GBP),
    "conventions": {"term": "1M", "convention": [UNKNOWN, rc.USD, rc.GBP]},
    "currencies": {"term": "1M", "currency": ["USD", "USD", "GBP"]},
    "DataFrame": pd.DataFrame({"term": "1M", "currency": ["USD", None, "Sterling"]}),
    "blotter": rc.read_book({"Term": ["1M"] * 3, "Ccy": ["USD", "USD", "GBP"]}),
}
SECOND_CURRENCY = "1 of 3 rows have another currency than the first row, first row 2 in GBP, not USD"


@pytest.mark.parametrize("call", [rc.price_book, rc.cash_flows, rc.risk])
@pytest.mark.parametrize("kind", TWO_CURRENCIES)
def test_any_book_in_two_currencies_is_doubted_on_a_curve_with_no_quotes(kind, call):
    for curve in (CURVE, rc.ExtrapolatedRepoCurve(flat(), model(), flat(), "2027-03-18")):
        (message,) = heard(lambda curve=curve: call(TWO_CURRENCIES[kind], curve))
        assert message.startswith(SECOND_CURRENCY)


def test_so_are_repos_among_instruments():
    (message,) = heard(lambda: rc.risk([zero(CURVE), *repos(rc.USD, rc.GBP)], CURVE))
    assert message.startswith(SECOND_CURRENCY)


@pytest.mark.parametrize("kind", ["currencies", "DataFrame", "blotter"])
def test_a_stated_second_currency_is_doubted_on_a_curve_with_quotes_too(kind):
    assert heard(lambda: rc.price_book(TWO_CURRENCIES[kind], market_curve()))[0].startswith(SECOND_CURRENCY)


def test_one_currency_on_several_conventions_is_quiet():
    for book in (repos(rc.USD, UNKNOWN), repos(rc.JPY, rc.RepoConvention(ql.Japan(), ACT365, 2))):
        assert heard(lambda book=book: rc.price_book(book, CURVE)) == []


@pytest.mark.parametrize("header", ["currency", "Ccy"])
def test_a_column_that_the_user_adds_to_carried_comes_back_beside_the_files_own(header):
    book = rc.read_book({"Trade": ["T1"], header: ["USD"], "Term": ["1M"], "Cash": [1e8], "Rate": ["4%"]})
    before = rc.price_book(book, curve := model_curve())
    book["Desk"] = ["A"]
    book.carried += ("Desk",)
    for each in (book, book.copy(), book | {"haircut": 0.0}):
        prices = rc.price_book(each, curve)
        assert (list(prices)[:3], prices["Desk"].tolist()) == (["Trade", header, "Desk"], ["A"])
        assert prices["npv"] == before["npv"]
    assert rc.risk(book, curve).values.shape[0] == rc.cash_flows(book, curve)["row"].max() + 1
