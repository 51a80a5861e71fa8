"""Following one of the reader's remedies to the letter gives the right book, or at least another warning."""

import ast
import re
import zipfile

import pytest

import ql_repoconvex as rc
from tests.blotters.sample import BONDS, CURVE
from tests.blotters.test_layouts import workbook
from tests.support import heard


def advised(message, keyword):
    """The last value that a message offers for a keyword whose value is a dict."""
    return ast.literal_eval(re.findall(rf"{keyword}=(\{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}})", message)[-1])


@pytest.mark.parametrize("header", ["Type", "Side"])
@pytest.mark.parametrize("cells", [None, {"Buy/Sell-Back": "Buy", "SBB": "Sell"}])
def test_a_sell_back_in_the_side_column_gives_the_side_and_the_kind(header, cells):
    trade = {"ISIN": "US01", "Nominal": 1e7, "Price": 101, "Start": "2026-07-01", "Term": "3M", "Rate": "4%"}
    words = ["Reverse", "Buy/Sell-Back", "Sell/Buy-Back", "BSB", "SBB"]
    book = rc.read_book(trade | {header: words}, bonds=BONDS, cells=cells and {header: cells})
    assert book["side"].tolist() == ["reverse", "reverse", "repo", "reverse", "repo"]
    terms = {
        "collateral": BONDS["US01"],
        "nominal": 1e7,
        "clean_price": 101,
        "start": "2026-07-01",
        "term": "3M",
    }
    classic, sell_back = (
        rc.price_repo(rc.Repo(**terms, rate=0.04, sell_back=each), CURVE) for each in (False, True)
    )
    expected = [classic.repurchase_price] + [sell_back.repurchase_price] * 4
    assert rc.price_book(book, CURVE)["repurchase_price"] == pytest.approx(expected)


def test_a_sell_back_with_no_direction_or_against_its_own_column_fails_its_row():
    book = rc.read_book({"Term": "1W", "Side": ["Sell-Back", "SBB", "SBB"], "Sell Back": ["Y", "N", "Y"]})
    assert ["Buy/Sell-Back to lend" in book["error"][0], "names a sell-back" in book["error"][1]] == [
        True
    ] * 2
    assert not book["error"][2]


def test_a_product_called_sell_buy_back_is_not_taken_for_a_side():
    with pytest.warns(UserWarning, match="no column gives side"):
        assert "side" not in rc.read_book({"Term": "1W", "Product": ["Sell/Buy-Back"]})


@pytest.mark.parametrize(
    ("words", "cells"),
    [
        (["RR", "RP"], {"RR": "repo"}),
        (["RP"], {"RR": "repo"}),
        (["Buy", "Sell"], {"Sell": "Reverse"}),
        (["RR", "RP", "RRP"], {"RR": "repo", "RP": "reverse"}),
        (["L", "B"], {"L": "Reverse"}),
    ],
)
def test_two_opposite_words_that_land_on_one_side(words, cells):
    (message,) = heard(lambda: rc.read_book({"Term": "1W", "Side": words}, cells={"Side": cells}))
    assert "on the same side" in message


def test_the_advice_on_a_funds_codes_turns_both_words():
    table = {"Term": "1W", "Type": ["RR"]}
    (message,) = heard(lambda: rc.read_book(table))
    layout = rc.read_book(table, cells=advised(message, "cells")).layout
    assert rc.read_book(table | {"Type": ["RR", "RP"]}, **layout)["side"].tolist() == ["repo", "reverse"]


@pytest.mark.parametrize("own_end", [{"End": "2026-04-06"}, {"Term": "1M"}, {"End": "2026-04-04"}])
def test_an_early_end_never_lengthens_a_trade(own_end):
    closed = ["2049-12-31", "2026-04-07", "2026-04-06", "2026-04-01", ""]
    table = {"Start": "2026-03-05", "Rate": "4%", "Closed": closed} | own_end
    with pytest.warns(UserWarning, match="'Closed' is after the trade's own end in 2 of 5 rows, first row 0"):
        book = rc.read_book(table, columns={"Closed": "early_end"})
    found = []
    heard(lambda: found.extend(rc.price_book(book, CURVE)["end"].astype(str)))
    assert found == ["2026-04-06"] * 3 + ["2026-04-01", "2026-04-06"]


def test_a_placeholder_as_an_open_repos_early_end():
    table, columns = {"End": "OPEN", "Closed": ["2049-12-31", "2026-04-01"]}, {"Closed": "early_end"}
    (message,) = heard(lambda: rc.read_book(table, columns=columns))
    assert rc.read_book(table, columns=columns, cells=advised(message, "cells"))["term"].tolist() == [
        "OPEN",
        None,
    ]


def test_the_advice_on_cancelled_trades_drops_no_live_one_and_blinds_no_column():
    table = {"Term": "1W", "Status": ["Not cancelled", "Cancelled", "Live"]}
    (message,) = heard(lambda: rc.read_book(table))
    assert rc.read_book(table, skip=advised(message, "skip")).rows.tolist() == [0, 2]
    layout = rc.read_book(table, cells=advised(message, "cells")).layout
    with pytest.warns(UserWarning, match="are cancelled"):
        rc.read_book(table | {"Status": ["Void"]}, **layout)


def test_the_advice_on_percent_names_the_other_columns_that_it_would_scale():
    table = {"Term": "1W", "Rate": [4.1], "Haircut": [0.02]}
    with pytest.raises(
        rc.RepoError, match=r"end its header with its unit.*Only if \['Haircut'\] have the same"
    ):
        rc.read_book(table)
    book = rc.read_book({"Term": "1W", "Rate (%)": [4.1], "Haircut (decimal)": [0.02]})
    assert (book["rate"][0], book["haircut"][0]) == pytest.approx((0.041, 0.02))


def test_one_odd_size_is_not_answered_by_changing_the_mark_of_all():
    book = rc.read_book({"Term": "1W", "Cash": ["50,000,000", "2,000,000", "750,000", "1.250,5"]})
    assert book["cash"][2] == 750_000
    assert book["error"][3].endswith("correct it, in the file or with cells")


def test_a_stated_order_for_mixed_dates_still_warns_of_those_that_read_either_way():
    with pytest.warns(UserWarning, match="such as '04/05/2026', may be misread"):
        rc.read_book({"End": ["20/04/2026", "04/21/2026", "04/05/2026"]}, day_first=True)


def test_the_advice_on_a_unit_does_not_settle_an_amount_as_the_cash():
    table = {"Term": "1W", "ISIN": ["US01"], "Price": 90.0, "Amount (xyz)": 5}
    columns = {"Amount (xyz)": "cash or nominal"}
    with pytest.raises(rc.RepoError, match="'cash or nominal in <unit>'"):
        rc.read_book(table, bonds=BONDS, columns=columns)


def test_writing_gc_for_an_unknown_bond_does_not_drop_its_price_in_silence():
    table = {"Term": "1W", "ISIN": ["US99"], "Nominal": 1e7, "Price": 85.0}
    assert "write GC and give its cash" in rc.read_book(table, bonds=BONDS)["error"][0]
    with pytest.warns(UserWarning, match="nominal is their cash, but first row 0 has a price of 85"):
        rc.read_book(table | {"ISIN": ["GC"]}, bonds=BONDS)


@pytest.mark.parametrize(("saved", "fails"), [(b"", True), (b"<v></v>", False), (b"<v/>", False)])
def test_a_text_formula_fails_its_row_only_if_no_value_was_saved(tmp_path, saved, fails):
    path, cell = tmp_path / "typed.xlsx", b'<c r="B2" t="str"><f>1+1</f>' + saved + b"</c>"
    written = workbook(tmp_path, [["Term", "Haircut (%)"], ["1W", "=1+1"]])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'<c r="B2">.*?</c>', cell, old.read(name)))
    assert ("no saved value" in rc.read_book(path)["error"][0]) == fails
