"""Workbooks and tables as other programs write them."""

import sys
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import ql_repoconvex as rc
from tests.blotters.sample import CURVE
from tests.blotters.test_layouts import DATES, text_file, workbook

NO_VALUE = "a formula with no saved value"


def written(folder, fill, header="Rate"):
    with xlsxwriter.Workbook(path := folder / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Start", "End", header])
        for row in (1, 2):
            sheet.write_row(row, 0, DATES)
        fill(book, sheet)
    return path


def edited(path, old, new):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(other := path.with_name("new.xlsx"), "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return other


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_formula_that_was_never_calculated_has_no_value(tmp_path, mode):
    def fill(book, sheet):
        book.set_calc_mode(mode)
        sheet.write_formula("C2", "=4+0.1")
        sheet.write_formula("C3", "=4+0.2", None, 4.2)

    book = rc.read_book(written(tmp_path, fill), percent=True)
    assert (NO_VALUE in book["error"][0], book["rate"][1]) == (True, 0.042)


def test_nor_has_the_rest_of_its_array_but_a_calculated_zero_is_read(tmp_path):
    path = written(tmp_path, lambda _, sheet: sheet.write_array_formula("C2:C3", "{=D2:D3}"))
    assert [NO_VALUE in error for error in rc.read_book(path)["error"]] == [True, True]
    assert rc.read_book(edited(path, b' fullCalcOnLoad="1"', b""))["rate"].tolist() == [0.0, 0.0]


def test_an_odd_formula_does_no_harm(tmp_path):
    path = written(tmp_path, lambda _, sheet: sheet.write_column("C2", [111, 222]), "Check")
    shared = b'<f t="shared" ref="C2:C3" si="0">SUM(A$2:#REF!)</f><v>7'
    assert rc.read_book(edited(path, b"<v>111", shared))["Check"].tolist() == [7, 222]


def test_escaped_characters(tmp_path):
    path = written(tmp_path, lambda _, sheet: sheet.write_column("C2", ["5%\r\n", "4%"]), "Repo\r\nRate")
    assert rc.read_book(path)["rate"].tolist() == [0.05, 0.04]
    assert rc.read_book({"Term": "1W", "Repo_x000D_\nRate": ["5%"]})["rate"].tolist() == [0.05]


@pytest.mark.parametrize(
    ("code", "size"),
    [
        ('#,##0.00\\ "Kč"', 100),
        ("#,##0.00\\ [$Kč-405]", 100),
        ("#,##0\\ \\K\\č", 100),
        ("[$K-455]#,##0", 100),
        ('"B/."#,##0', 100),
        ("#,##0 [$GBP]", 100),
        ('0" k€"', 1e5),
        ('[$£-809]0"m"', 1e8),
    ],
)
def test_a_currencys_letters_are_no_unit(tmp_path, code, size):
    book = rc.read_book(workbook(tmp_path, [["Start", "End", "Cash"], [*DATES, 100]], formats={"C2": code}))
    assert (book["cash"].tolist(), book["error"][0]) == ([size], "")


@pytest.mark.parametrize(
    "header",
    ["Principal amount on value date", "Cash Amount Agreed", "Amount payable to seller", "Cash (value date)"],
)
def test_nor_are_ordinary_words(header):
    assert rc.read_book({"Term": "1W", header: [5]}, columns={header: "cash"})["cash"].tolist() == [5]


@pytest.mark.parametrize("above", ['"Blotter\nof today",,\nTrade', '"Trade\r\nnumber"'])
def test_a_line_break_above_a_large_files_trades_moves_no_row_number(tmp_path, monkeypatch, above):
    path = text_file(tmp_path, f"{above},Term,Rate", *(f"Trade number {i:020},1W,4%" for i in range(15_000)))
    quick = rc.read_book(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert (quick.rows.tolist(), quick.summary()) == (
        rc.read_book(path).rows.tolist(),
        rc.read_book(path).summary(),
    )
    assert quick.rows[0] == 2 + above.count(",,")


FRAME = pd.DataFrame({"side": ["repo", "reverse"], "start": "2026-03-02", "end": "2026-06-02", "rate": 0.045})


@pytest.mark.parametrize("levels", ["side", "end", ["start", "side"]])
def test_a_term_in_a_dataframes_index_is_a_column(levels):
    expected = rc.price_book(FRAME, CURVE)["npv"].tolist()
    for frame in (FRAME.set_index(levels), FRAME.set_index(levels, drop=False)):
        assert rc.price_book(frame, CURVE)["npv"].tolist() == expected
        assert rc.price_book(rc.read_book(frame, percent=False), CURVE)["npv"].tolist() == expected


def test_the_reader_takes_every_named_level_and_the_pricer_leaves_the_others_out():
    frame = FRAME.rename(columns={"side": "Direction", "start": "Debut"}).assign(Trade=[7, 8])
    book = rc.read_book(
        frame.set_index(["Direction", "Debut", "Trade"]), percent=False, columns={"Debut": "start"}
    )
    assert (book["side"].tolist(), str(book["start"][0]), book.carried) == (
        ["repo", "reverse"],
        "2026-03-02",
        ("Trade",),
    )
    for name in ("Trade", "index", None):
        assert rc.price_book(FRAME.rename_axis(name), CURVE)["npv"].size == 2
