"""A small rate beside all-in rates, and the word by which a layout settles it."""

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.blotters.test_advice import advised
from tests.support import Handle, built, flat, model_curve

INDEXES = {"SOFR": ql.Sofr(Handle(flat())), "Fed funds": ql.FedFunds(Handle(flat()))}
ALL_IN = {"Rate (%)": "all-in rate"}
FAR_UNDER, SMALL = "is read as the spread, since it is far", "is read as an all-in rate, but"


def read(rates, spreads, names="SOFR", header="Rate Type", **keywords):
    """The book, and its warnings."""
    table = {"Cash": 1e8, "Term": "6M", header: names, "Rate (%)": rates, "Spread (bp)": spreads}
    return built(rc.read_book, table, indexes=INDEXES, **keywords)


def spreads_bp(book):
    """Each row's spread, as its price shows it."""
    curve = model_curve()
    level = rc.price_repo(rc.Repo(term="6M", index=INDEXES["SOFR"]), curve).rate
    return ((rc.price_book(book, curve)["rate"] - level) * 1e4).round(6).tolist()


@pytest.mark.parametrize("header", ["Rate Type", "Index"])
@pytest.mark.parametrize("no_spread", ["", "0"])
@pytest.mark.parametrize(
    ("all_in", "cell", "spread", "doubt"),
    [
        ("0.60", "0.48", 0, None),
        ("0.90", "0.40", 0, None),
        ("-0.55", "-0.45", 0, None),
        ("0.90", "0.38", 0, SMALL),
        ("-0.55", "-0.01", 0, SMALL),
        ("1.27", "0.15", 0, SMALL),
        ("1.28", "0.15", 15, FAR_UNDER),
        ("4.12", "0.15", 15, FAR_UNDER),
        ("4.12", "-0.2", -20, FAR_UNDER),
        ("4.12", "0.5", 50, FAR_UNDER),
        ("4.12", "0.51", 0, None),
    ],
)
def test_a_small_cell_is_judged_by_its_indexs_level(all_in, cell, spread, doubt, no_spread, header):
    book, doubts = read([all_in, cell], ["12", no_spread], header=header)
    assert spreads_bp(book) == [12, spread]
    assert [doubt in each and "in row 1" in each for each in doubts] == [True] * bool(doubt)
    assert book.layout["columns"]["Rate (%)"] == ("rate" if doubt else "all-in rate")
    for each in doubts:
        settled, doubts = read([all_in, cell], ["12", no_spread], columns=advised(each, "columns"))
        assert (spreads_bp(settled), doubts) == ([12, 0], [])


def test_the_level_is_the_lowest_on_the_same_index():
    book, doubts = read(["4.12", "0.20", "0.15"], ["12", "5", ""])
    assert (spreads_bp(book), doubts) == ([12, 5, 0], [])
    book, (doubt,) = read(["4.12", "0.15", "0.15"], ["12", "", ""], ["SOFR", "Fed funds", "Fed funds"])
    assert (SMALL in doubt, "row 1 and 1 more" in doubt, book["spread"][1:].tolist()) == (
        True,
        True,
        pytest.approx([float("nan")] * 2, nan_ok=True),
    )


def test_a_spread_under_the_index_raises_its_level():
    book, (doubt,) = read(["0.9", "0.15"], ["40", ""], ["SOFR-", "SOFR"])
    assert (spreads_bp(book), FAR_UNDER in doubt) == ([-40, 15], True)


def test_a_pin_on_all_in_rates_holds_for_a_later_file_that_does_not_show_them():
    layout = read(["0.53", "0.48"], ["5", "0"])[0].layout
    for rates, spreads in ((["0.48", "0.48"], [0, 0]), (["0.43", "0.48"], [-5, 0]), (["0.9", "4.1"], [0, 0])):
        book, doubts = read(rates, spreads, **layout)
        assert (spreads_bp(book), doubts, book.layout) == (spreads, [], layout)


@pytest.mark.parametrize("word", ["all-in rate", "all-in rate, carried"])
def test_the_word_still_gives_each_fixed_row_its_rate(word):
    book, doubts = read(["0.3", "0.3"], ["", ""], ["Fixed", "SOFR"], columns={"Rate (%)": word})
    assert (book["rate"][0], spreads_bp(book)[1], doubts) == (0.003, 0, [])
    assert (book.layout["columns"]["Rate (%)"], "Rate (%)" in book.carried) == (word, "carried" in word)


def test_under_the_word_no_spread_is_lost_in_silence():
    book, (doubt,) = read(["SOFR+5bp", "7bp"], ["", ""], columns=ALL_IN)
    assert (spreads_bp(book), "is in basis points, but is not used" in doubt) == ([5, 0], True)


@pytest.mark.parametrize(("rates", "spreads"), [(["0.73"], [0]), (["0.43", "0.48"], [0, 5])])
def test_the_word_is_the_remedy_for_a_file_that_does_not_show_its_meaning(rates, spreads):
    book, (doubt,) = read(rates, spreads)
    for message in (doubt, *filter(None, book["error"])):
        settled, doubts = read(rates, spreads, columns=advised(message, "columns"))
        assert (spreads_bp(settled), doubts) == (spreads, [])


def test_a_column_that_is_mapped_as_the_rate_is_still_asked():
    assert read(["4.12"], ["12"], columns={"Rate (%)": "rate"})[0].layout["columns"].items() >= ALL_IN.items()
