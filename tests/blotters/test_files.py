"""Files as people save them."""

import datetime
import sys
import zipfile

import openpyxl
import pandas as pd
import pyarrow.csv
import pytest

import ql_repoconvex as rc
from ql_repoconvex._blotters.files import text_files, workbooks
from ql_repoconvex._blotters.sheet import SIZE_LIMIT
from tests.blotters.sample import BONDS, CURVE, HEADER, ROWS, SOFR, assert_right, prices, read, save, typed
from tests.tables import needs_polars, pl

pytestmark = pytest.mark.usefixtures("fixings")


def workbook(folder, change=lambda book: None):
    book = openpyxl.Workbook()
    book.active.append(["Morning blotter"])
    book.active.append(HEADER)
    for row in ROWS:
        book.active.append([datetime.date.fromisoformat(c) if str(c).startswith("2026-") else c for c in row])
    change(book)
    book.save(folder / "blotter.xlsx")
    return folder / "blotter.xlsx"


@pytest.mark.parametrize(
    ("european", "separator", "encoding", "line_end"),
    [
        (False, ",", "utf-8", "\n"),
        (True, ";", "cp1252", "\r\n"),
        (False, ",", "utf-8-sig", "\r"),
        (False, "\t", "utf-16", "\r\n"),
        (True, "\t", "utf-16-be", "\n"),
        (True, ",", "utf-32", "\n"),
        (False, "|", "utf-8", "\n"),
    ],
)
def test_one_book_saved_many_ways(tmp_path, european, separator, encoding, line_end):
    rows = typed(european)
    layout = [
        ["Start of day, repo desk"],
        [],
        HEADER,
        *rows[:2],
        [],
        [""] * 12,
        *rows[2:],
        ["Total", "", "", "", "1"],
    ]
    found = prices(save(tmp_path, layout, separator, encoding, line_end))
    assert_right(found)
    assert list(found)[:3] == ["Trade ID", "Counterparty", "start"]
    assert (found["Trade ID"][0], *found["Counterparty"][:2]) == ("007", "Société A", "B, Inc")


@pytest.mark.parametrize(
    ("old", "new", "is_regular"),
    [
        ("", "", True),
        ("\nT3", "\n\nT3", True),
        (',"B', ', "B', False),
        ("T3,", "T3,,", False),
        ("T3", '"T\n3"', False),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_a_large_file_reads_as_a_small_one_does(
    tmp_path, monkeypatch, old, new, is_regular, encoding, line_end
):
    rows = typed()
    rows[3][-1] = " n/a"
    path = save(tmp_path, [["Title"], HEADER, *rows])
    path.write_text(path.read_text("utf-8").replace(old, new), encoding, newline=line_end)
    small = pd.DataFrame(read(path))
    monkeypatch.setattr(text_files, "_LARGE", 0)
    if is_regular:
        monkeypatch.delattr(text_files, "gather")
    pd.testing.assert_frame_equal(pd.DataFrame(read(path)), small)


def test_a_national_code_page_warns_unless_it_is_named(tmp_path):
    rows = [[row[0], "みずほ証券株式会社", *row[2:]] for row in typed()]
    path = save(tmp_path, [HEADER, *rows], encoding="cp932")
    assert prices(path, encoding="cp932")["Counterparty"][0] == "みずほ証券株式会社"
    with pytest.warns(UserWarning, match="not in Unicode"):
        assert_right(prices(path))


def test_a_workbook(tmp_path):
    assert_right(prices(workbook(tmp_path)))


def test_a_workbooks_formats_give_units_and_its_serial_numbers_dates(tmp_path):
    def change(book):
        sheet = book.active
        for row in range(3, 8):
            rate, haircut = sheet.cell(row, 11), sheet.cell(row, 12)
            rate.value, rate.number_format, haircut.number_format = rate.value / 100, "0.00%", '0.0"%"'
        sheet["H3"].value, sheet["H3"].number_format = 46099, "General"

    assert_right(prices(workbook(tmp_path, change), percent=None))


def test_a_formula_is_not_evaluated_and_is_no_blank(tmp_path):
    found = prices(workbook(tmp_path, lambda book: book.active.cell(4, 12, "=1-1.5")))
    assert "row 4: Haircut is '=(a formula with no saved value)'" in found["error"][1]
    assert_right(found, [0, 2, 3, 4])


def test_which_sheet(tmp_path):
    assert_right(
        prices(workbook(tmp_path, lambda book: book.create_sheet("Notes", 0).append(["Start here"])))
    )
    path = workbook(tmp_path, lambda book: book.copy_worksheet(book.active).delete_rows(3))
    with pytest.raises(rc.RepoError, match="pass sheet='Sheet'"):
        read(path)
    assert [len(prices(path, sheet=sheet)["npv"]) for sheet in ("Sheet", 1)] == [5, 4]
    with pytest.raises(rc.RepoError, match="sheet is 'Monday'"):
        read(path, sheet="Monday")


@pytest.mark.parametrize(
    "load", [pd.read_csv, pytest.param(pl and pl.read_csv, marks=needs_polars), pyarrow.csv.read_csv]
)
def test_tables(tmp_path, load):
    found = prices(load(save(tmp_path, [HEADER, *typed()])))
    assert_right(found)
    assert found["Counterparty"].tolist() == [row[1] for row in ROWS]


def test_row_numbers_called_index_are_carried(tmp_path):
    found = prices(pd.read_csv(save(tmp_path, [HEADER, *typed()])).reset_index())
    assert_right(found)
    assert found["index (carried)"].tolist() == list(range(len(ROWS)))


@pytest.mark.parametrize(("header", "columns"), [("Benchmark", None), ("index", {"index": "index"})])
def test_other_numbers_in_place_of_an_index_are_not(header, columns):
    book = read({"term": "1W", "rate": "5bp", header: ["1", "2"]}, columns=columns)
    assert ["give Fixed or one of" in cause for cause in book["error"]] == [True, True]


def test_an_empty_index_column_is_no_row_numbers(tmp_path):
    assert read(save(tmp_path, [["term", "rate", "index"], ["1W", "5bp", ""]])).carried == ()


def test_row_numbers_leave_the_real_index_column_alone():
    book = read(pd.DataFrame({"Term": ["1W"], "Index": ["SOFR"]}).reset_index())
    assert (book["index"][0], book["index (carried)"][0]) == (SOFR, 0)


def test_bonds_may_be_a_function_of_the_row(tmp_path):
    path = save(tmp_path, [HEADER, *typed()])
    assert_right(prices(path, bonds=lambda row: BONDS[row["ISIN"]]))
    for function in (lambda row: {}[row["collateral"]], lambda row: None):
        causes = prices(path, bonds=function)["error"]
        assert ["bonds does not know" in cause for cause in causes] == [False, True, True, True, False]


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("Notional", "", "Notional is blank"),
        ("Notional", "1,23", "the decimal mark elsewhere"),
        ("Notional", "-200", "nominal is -200"),
        ("Rate", "", "Rate is blank"),
        ("Rate", "#VALUE!", "Rate is '#VALUE!'"),
        ("Rate", "SONIA+5bp", "an index that indexes knows"),
        ("Rate Type", "", "give Fixed or an index"),
        ("Rate Type", "Floating", "name the index"),
        ("Start Date", "", "Start Date is blank"),
        ("Start Date", "02/30/2026", "give a date"),
        ("End Date", "", "End Date is blank"),
        ("End Date", "12", "give a date"),
        ("ISIN", "US99", "bonds does not know it"),
        ("ISIN", "", "name its bond"),
        ("Price", "", "a nominal needs a price"),
        ("Price", "99-32", "Price is '99-32'"),
        ("Buy/Sell", "", "Buy/Sell is blank"),
        ("Buy/Sell", "Lend", "give Reverse or Buy"),
        ("Haircut", "=1+1", "give a number"),
    ],
)
def test_a_bad_cell_fails_its_own_row_by_the_files_number(tmp_path, column, cell, cause):
    rows = typed()
    rows[1][HEADER.index(column)] = cell
    book = read(save(tmp_path, [["Title"], HEADER, rows[0], [], *rows[1:]]), day_first=False)
    found = rc.price_book(book, CURVE, on_error="report")
    assert found["error"][1].startswith("row 5: ")
    assert cause in found["error"][1]
    assert_right(found, [0, 2, 3, 4])
    with pytest.raises(rc.RepoError, match=r"1 of 5 rows.*\n  row 5: (?!row)"):
        rc.price_book(book, CURVE)


def test_a_bad_row_stays_bad_in_a_dataframe(tmp_path):
    rows = typed()
    rows[1][-1] = "two"
    frame = pd.DataFrame(read(save(tmp_path, [HEADER, *rows]))).drop(columns=HEADER[:2])
    assert rc.price_book(frame[1:], CURVE, on_error="report")["error"][0].startswith(
        "row 3: Haircut is 'two'"
    )


def test_a_stray_separator_or_quote_loses_no_trade_unseen(tmp_path):
    path = save(tmp_path, [HEADER, *typed()])
    text = path.read_text("utf-8")
    path.write_text(text.replace('"600,000"', "600,000"), "utf-8")
    assert "row 5: it has more cells" in prices(path)["error"][3]
    path.write_text('note,term,cash\nx,1W,5\n"oops,1M,6\ny,3M,7\n')
    with pytest.raises(rc.RepoError, match="quote left open in row 3"):
        read(path)


@pytest.mark.parametrize(
    ("header", "options", "cause"),
    [
        ("Haircutt", {}, "'Haircutt' looks like haircut"),
        ("Hiarcut", {}, "'Hiarcut' looks like haircut"),
        ("Haircut (agreed)", {}, "looks like haircut"),
        ("Liquidty", {}, "looks like liquidity"),
        ("Margin", {}, "looks like initial_margin"),
        ("Nominal", {}, "'Notional' and 'Nominal' both give nominal"),
        ("Haircut", {"columns": {"Cut": "haircut"}}, "columns names 'cut'"),
        ("Haircut", {"columns": {"Haircut": "cut"}}, "maps a header to 'cut'"),
        ("Haircut", {"columns": {"End Date": None}}, "no column gives the repo's end"),
        ("Haircut", {"percent": None}, "column 'Rate' .* pass percent=True"),
        ("Haircut", {"percent": "yes"}, "percent is 'yes'"),
        ("Haircut", {"bonds": [1]}, "bonds is"),
        ("Haircut", {"indexes": {"SOFR": 0.04}}, r"indexes\['SOFR'\] is 0.04"),
        ("Haircut", {"encoding": "ascii"}, "cannot be read as ascii"),
    ],
)
def test_what_leaves_a_whole_column_in_doubt(tmp_path, header, options, cause):
    with pytest.raises(rc.RepoError, match=cause):
        read(save(tmp_path, [[*HEADER[:-1], header], *typed()]), **options)


def test_other_headers_are_mapped_or_carried(tmp_path):
    others = [
        "Date",
        "Trade Type",
        "Team",
        "Maturity",
        "npv",
        "CUSIP",
        "Book",
        "Notes",
        "Trader",
        "Ccy",
        "Status",
    ]
    path = save(tmp_path, [[*HEADER[:-1], "Décote", *others], *([*row, *"abcdefghijk"] for row in typed())])
    found = prices(path, columns={"décote": "haircut"})
    assert_right(found)
    assert (found["npv (carried)"][0], found["CUSIP"][0]) == ("e", "f")


def test_a_size_that_no_column_gives_warns():
    with pytest.warns(UserWarning, match="no column gives cash.*'Betrag'"):
        read({"Term": ["1W"], "Betrag": ["5.000.000"]})
    with pytest.warns(UserWarning, match="size column is empty"):
        read({"Term": ["1W"], "Cash": [None]})


def test_a_file_with_no_trades(tmp_path):
    assert prices(save(tmp_path, [HEADER, []]))["npv"].size == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no file"),
        (b"", "no header"),
        (b"PK\x03\x04junk", "not a sound xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or locked"),
    ],
)
def test_what_is_no_book(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "book").write_bytes(content)
    with pytest.raises(rc.RepoError, match=cause):
        read(tmp_path / "book")


@pytest.mark.skipif(sys.platform == "win32", reason="needs sparse files")
def test_too_much_is_refused_at_once(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(SIZE_LIMIT + 1)
    with pytest.raises(rc.RepoError, match="over the limit of 2,000,000,000"):
        read(tmp_path / "huge.csv")
    with zipfile.ZipFile(path := workbook(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1_000_000))
    monkeypatch.setattr(workbooks, "SIZE_LIMIT", 1_000_000)
    with pytest.raises(rc.RepoError, match="unpacks to"):
        read(path)


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    path = workbook(tmp_path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(rc.RepoError, match=r"ql-repoconvex\[files\]"):
        read(path)
