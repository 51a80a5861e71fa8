"""A layout that a released version wrote reads its file to the same book. See tests/data/README.md."""

import json
from pathlib import Path

import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc

FOLDER = Path(__file__).parents[1] / "data" / "layouts"
GAINED = {
    "dealer.csv": {"currency": ["USD"] * 4},
    "mixed.csv": {"currency": ["EUR"] * 2},
    "sterling.csv": {"currency": ["GBP"] * 3},
}
"""The columns that a book has now, and lacked in the version that wrote its layout."""


def as_text(cell):
    return "SOFR" if isinstance(cell, ql.Index) else cell.ISO() if isinstance(cell, ql.Date) else str(cell)


STORED = [
    "dealer.csv",
    "fund.csv",
    "mixed.csv",
    "workbook.xlsx",
    "sterling.csv",
    "floaters.csv",
    "all_in.csv",
]


@pytest.mark.parametrize("name", STORED)
@pytest.mark.filterwarnings("ignore:column 'End Date' has both day-first and month-first dates")
def test_a_stored_layout_gives_the_stored_book(name):
    path = FOLDER / name
    layout, stored = (
        json.loads(path.with_suffix(f".{each}.json").read_text()) for each in ("layout", "book")
    )
    book = rc.read_book(path, indexes={"SOFR": ql.Sofr()}, **layout)
    found = {term: list(map(as_text, column)) for term, column in book.items()}
    assert found == GAINED.get(name, {}) | stored
    assert book.layout == layout


@pytest.mark.parametrize("version", ["0.6.0", "0.7.0"])
def test_a_stored_layout_keeps_a_spread_beside_all_in_rates(version):
    layout = json.loads((FOLDER / f"mixed_floaters.{version}.layout.json").read_text())
    with pytest.warns(rc.RepoWarning, match="is read as the spread"):
        book = rc.read_book(FOLDER / "mixed_floaters.csv", indexes={"SOFR": ql.Sofr()}, **layout)
    stored = json.loads((FOLDER / "mixed_floaters.book.json").read_text())
    assert {term: list(map(as_text, column)) for term, column in book.items()} == stored
    assert (book["spread"][1], book.layout) == (0.0015, layout)


def test_a_stored_layout_does_not_name_an_index_level_that_gives_no_term():
    layout = {"columns": {"Term": "term", "Side": "side"}, "strict": True}
    frame = pd.DataFrame({"Trade": ["T1"], "Side": ["Repo"], "Term": ["1W"]}).set_index(["Trade", "Side"])
    with pytest.warns(UserWarning, match=r"index levels \['Trade'\]"):
        book = rc.read_book(frame, **layout)
    assert {term: column.tolist() for term, column in book.items()} == {
        "side": ["repo"],
        "term": ["1W"],
        "error": [""],
    }


def test_a_stored_empty_column_warns_when_it_is_filled(tmp_path):
    layout = json.loads((FOLDER / "sterling.layout.json").read_text())
    (later := tmp_path / "later.csv").write_text(
        (FOLDER / "sterling.csv").read_text().replace(",,\n", ",,closed\n")
    )
    with pytest.warns(UserWarning, match="'Comment' was empty when the layout was pinned"):
        rc.read_book(later, indexes={"SOFR": ql.Sofr()}, **layout)
