"""One table gives one book, from every source."""

import csv
import datetime
import random
import re

import pandas as pd
import pyarrow as pa
import pytest

import ql_repoconvex as rc
from tests.blotters.conftest import read_and_listen
from tests.blotters.sample import BONDS, CURVE, SOFR, save
from tests.blotters.test_layouts import workbook
from tests.tables import pl

# By header: the usual cells, and the rare odd ones.
COLUMNS = {
    "Type": (
        ["Repo", "Reverse Repo"],
        ["Buy/Sell-Back", "Sell/Buy-Back", "Repo (floating)", "TRS", " Repo ", "", "?"],
    ),
    "Ccy": (["GBP", "USD"], ["XXX", "tbc", "n/a", "mixed", ""]),
    "Status": (["Live"], ["Cancelled", "Closed", "Not cancelled", "Void", ""]),
    "Start Date": (["03/02/2026", "03/09/2026", "03/17/2026"], ["30/02/2026", "spot", "2026-03-04", ""]),
    "End Date": (["04/06/2026", "05/07/2026", "OPEN"], ["12/31/2099", "soon", "3M", ""]),
    "Trade Date": (["03/02/2026", "02/27/2026"], ["27/02/2026", "late", "x", "y"]),
    "Loan Amount": (["1,000,000", "750,000", "2,500,000"], ["1.250,5", "tbc", "n/a", "-", "5m", ""]),
    "Rate": (["4.1%", "3.95%", "SOFR+5bp"], ["4.1", "#N/A", "EFFR+1bp", ""]),
    "Security Code": (["GC", "US01"], ["US99", "US98", "US97", ""]),
    "Basis": (["ACT/360"], ["30/360", "other", "tbd", "none"]),
    "Payment Frequency": (["Monthly", "At maturity"], ["12", "M", "odd", "stub", ""]),
    "Compounding Method": (["Simple", "Compounded", ""], ["Flat"]),
    "Floor": ([""], ["0%"]),
    "Margin Call": (["2%"], ["none", "see CSA", "ask"]),
    "Comment": ([""], ["Reverse", "Repo", "BSB", "rolled", "SOFR"]),
}


def random_table(draw):
    size = draw.choice([3, 30, 100, 300])
    headers = [name for name in COLUMNS if name == "End Date" or draw.random() < 0.7]
    table = {"Trade": [f"T{row}" for row in range(size)]}
    for header in draw.sample(headers, len(headers)):
        usual, odd = COLUMNS[header]
        table[header] = draw.choices(usual, k=size)
        for cell in draw.sample(odd, draw.randint(0, len(odd))):
            table[header][draw.choice([0, 1, draw.randrange(size)])] = cell
    return table


def outcome(source, first_row):
    """The terms, each row's error and the warnings, or else the refusal. Rows are counted from 0."""

    def from_zero(text):
        return re.sub(r"\brow (\d+)", lambda found: f"row {int(found[1]) - first_row}", str(text))

    try:
        book, doubts = read_and_listen(source, bonds=BONDS, indexes={"SOFR": SOFR})
    except rc.RepoError as error:
        return from_zero(error)
    terms = {name: list(map(repr, column)) for name, column in book.items() if name not in book.carried}
    terms["error"] = list(map(from_zero, book["error"]))
    return terms, book.carried, book.layout, [from_zero(doubt.message) for doubt in doubts]


@pytest.mark.parametrize("seed", range(80))
def test_the_same_cells_give_the_same_terms_errors_and_warnings(seed, tmp_path, monkeypatch):
    draw = random.Random(seed)
    table = random_table(draw)
    frame, rows = pd.DataFrame(table), [list(table), *zip(*table.values(), strict=True)]
    expected = outcome(save(tmp_path, rows), first_row=2)
    assert outcome(workbook(tmp_path, rows), first_row=2) == expected
    monkeypatch.setattr("ql_repoconvex._blotters.files.text_files._LARGE", 0)
    assert outcome(save(tmp_path, rows), first_row=2) == expected
    as_arrays = {header: frame[header].to_numpy(str) for header in table}
    in_polars = [pl.DataFrame(table)] if pl else []
    for source in (table, as_arrays, frame, frame.astype("category"), *in_polars, pa.table(table)):
        assert outcome(source, first_row=0) == expected

    indexed = frame.set_index(draw.sample(list(table), draw.randint(1, len(table) - 1)))
    found = outcome(indexed, first_row=0)
    assert found == outcome(indexed.reset_index(), first_row=0)
    assert isinstance(found, str) if isinstance(expected, str) else found[0] == expected[0]


def test_cells_that_a_table_holds_as_numbers_and_dates_give_the_same_warnings(tmp_path):
    end, cancelled = datetime.datetime(2026, 5, 4), datetime.datetime(2026, 3, 5)
    rows = [["End", "Void", "Cancelled On"], [end, 1, cancelled], [end, None, None]]
    with (path := tmp_path / "typed.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [[str(cell or "").removesuffix(" 00:00:00") for cell in row] for row in rows]
        )
    expected = outcome(path, first_row=2)
    assert len(expected[3]) >= 2
    assert outcome(workbook(tmp_path, rows), first_row=2) == expected
    assert outcome(pd.DataFrame(rows[1:], columns=rows[0]), first_row=0) == expected


@pytest.mark.parametrize(
    "odd", [["Buy/Sell-Back", "Sell/Buy-Back"], ["Repo (floating)", "Reverse Repo (floating)"]]
)
def test_rare_odd_words_do_not_lose_the_side(odd):
    frame = pd.DataFrame({"Type": odd + ["Repo"] * 60 + ["Reverse Repo"] * 38, "Term": "1M", "Rate": "4%"})
    npv = rc.price_book(rc.read_book(frame), CURVE, on_error="report")["npv"]
    assert npv[2:].sum() == pytest.approx(-22 * rc.price_repo(rc.Repo(term="1M", rate=0.04), CURVE).npv)


def test_a_carried_column_comes_back_untrimmed():
    assert rc.read_book({"Term": [" 1W "], "Note": [" a "]})["Note"].tolist() == [" a "]
