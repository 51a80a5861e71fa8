"""Files as they look: headers on two rows, merged cells, and rows that are no trades."""

import tracemalloc
import zipfile

import openpyxl
import pytest

import ql_repoconvex as rc
from tests.support import bill

HEADER = "Trade,Counterparty,Start,End,Cash,Rate"
FIRST, SECOND = "T1,Bank A,2026-03-19,2026-06-18,1000000,4%", "T2,Total SA,2026-03-19,2026-06-18,2000000,4.3%"
DATES = ["2026-03-19", "2026-06-18"]


def text_file(folder, *lines):
    (path := folder / "book.csv").write_text("\n".join(lines), "utf-8")
    return path


def workbook(folder, rows, merges=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(path := folder / "book.xlsx")
    return path


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("Total,,,,3000000,4.2%", "total"),
        ("Bank A Total,,,,2999999,", "total"),
        (",Subtotal Bank A,,,3000000,4.2%", "total"),
        ("Total Bank A,,,,3000000,4.2%", "total"),
        ("Total,USD,,,1,", "total"),
        ("Exposure total for Fund A,,,,,", "total"),
        (",,Total,,3000000,", "total"),
        (",,,,3000000,", "total"),
        ("These figures are indicative only.", "note"),
        ("* Rates are indicative, may change, and are, as ever, without recourse, to us, or to you", "note"),
        ("Figures are indicative, and are not an offer to deal.", "note"),
        ("Number of trades:,2", "note"),
        ("Page 1 of 2", "note"),
        (HEADER, "repeated header"),
        (",,,,,", "empty row"),
    ],
)
def test_rows_that_are_no_trades_are_passed_over_and_counted(tmp_path, line, kind):
    book = rc.read_book(text_file(tmp_path, HEADER, FIRST, SECOND, line, FIRST))
    assert (book["Trade"].tolist(), any(book["error"])) == (["T1", "T2", "T1"], False)
    assert f"Passed over  1 {kind} (row 4)" in book.summary()


@pytest.mark.parametrize(
    "line",
    [
        "T3,Total SA,,,2000000,4%",
        ",Total SA,,,2000000,4%",
        "T3,Total,,,2000000,4%",
        "Total,Bank A,TBC,TBC,2000000,",
        "T3,Bank of New York Mellon Corp.,#N/A,#N/A,#N/A,#N/A",
        "T3,,,,,",
        "T3,Bank B,,,,",
        ",,,,2000000,",
        ",,,,pending,",
        "T3;Bank B;2026-03-19;2026-06-18;2000000;4%",
    ],
)
def test_a_trade_never_is(tmp_path, line):
    book = rc.read_book(text_file(tmp_path, HEADER, FIRST, SECOND, line))
    assert [cause[:6] for cause in book["error"]] == ["", "", "row 4:"]


@pytest.mark.parametrize(
    ("lines", "doubt"),
    [
        (("Repo book (USD millions)", HEADER, FIRST), "'Cash' is read in units"),
        ((HEADER, FIRST, "Amounts in thousands"), "'Cash' is read in units"),
        ((HEADER, "Reverse repos", FIRST, "Repos", SECOND), "the heading 'Reverse repos' is passed over"),
        ((HEADER, "GBP trades", FIRST), "the heading 'GBP trades' is passed over"),
    ],
)
def test_a_title_or_note_that_speaks_against_a_default(tmp_path, lines, doubt):
    with pytest.warns(UserWarning, match=doubt):
        rc.read_book(text_file(tmp_path, *lines))


def test_other_titles_and_the_advice_are_quiet(tmp_path):
    titles = ("MM desk repo book (dd/mm/yyyy)", '"Limit USD 500 million, or 500,000,000"')
    assert rc.read_book(text_file(tmp_path, *titles, HEADER, FIRST))["cash"].tolist() == [1e6]
    path = text_file(tmp_path, "In thousands", "", HEADER, FIRST)
    assert rc.read_book(path, columns={"Cash": "cash in thousands"})["cash"].tolist() == [1e9]


@pytest.mark.parametrize(
    "header",
    [
        ("Side,Dates,,Terms,", ",Start,End,Cash (mm),Rate (%)"),
        (",Start,End,Cash,Repo", "Side,Date,Date,USD mm,Rate %"),
        ("Side,Start,End,Cash,Rate", ",,,(100m),(%)"),
        ("Side,Start,End,Cash (mm),Rate (%)", ",,,mm,%"),
        (",,,millions,per cent", "Side,Start,End,Cash,Rate"),
    ],
)
@pytest.mark.parametrize("is_workbook", [False, True])
def test_a_header_on_two_rows(tmp_path, header, is_workbook):
    size = "1" if "100m" in header[1] else "100"
    lines = ["Morning report", *header, f"Repo,2026-03-19,2026-06-18,{size},4.5"]
    rows = [[cell or None for cell in line.split(",")] for line in lines]
    book = rc.read_book(workbook(tmp_path, rows) if is_workbook else text_file(tmp_path, *lines))
    found = [book[term].tolist() for term in ("side", "cash", "rate", "error")]
    assert (found, book.rows.tolist()) == ([["repo"], [1e8], [0.045], [""]], [4])


@pytest.mark.parametrize("size", [7, 64])
def test_a_merged_range_is_found_in_whichever_block_of_the_file_it_lies(tmp_path, monkeypatch, size):
    monkeypatch.setattr("ql_repoconvex._blotters.files.worksheets._BLOCK_BYTES", size)
    rows = [["Side", "Term", "Cash"], ["Repo", "1M", 1e6], [None, "3M", 2e6], ["Reverse", None, 3e6]]
    book = rc.read_book(workbook(tmp_path, rows, merges=["A2:A3", "B3:B4"]))
    assert (book["side"].tolist(), book["term"].tolist()) == (["repo", "repo", "reverse"], ["1M", "3M", "3M"])


def test_merged_headers(tmp_path):
    rows = [
        ["Statement"],
        ["Side", "Dates", None, "Terms", None, None],
        [None, "Start", "End", "Cash", None, "Rate (%)"],
        ["Repo", *DATES, 1e8, None, 4.5],
        ["Subject to the terms of our agreement with you."],
    ]
    merges = ["A1:F1", "A2:A3", "B2:C2", "D2:F2", "D3:E3", "D4:E4", "A5:F5"]
    book = rc.read_book(workbook(tmp_path, rows, merges))
    assert (book.carried, book["side"].tolist(), book["cash"].tolist()) == ((), ["repo"], [1e8])


def test_every_cell_of_a_merged_range_has_its_value(tmp_path):
    rows = [
        ["Party", "Security", "Nominal", "Price", "Haircut (%)", "Spread (%)", "Start", "End"],
        ["A", "X", 1e8, 97, 2, 0, *DATES],
        [None, None, 2e8, 97, None, None, *DATES],
        [],
        ["B", "X", 3e8, 97, 0, None, *DATES],
    ]
    path = workbook(tmp_path, rows, ["A2:A4", "B2:B3", "E2:E4", "E5:F5"])
    book = rc.read_book(path, bonds={"X": bill("2026-12-15")})
    assert (book["Party"].tolist(), book["haircut"].tolist()) == (["A", "A", "B"], [0.02, 0.02, 0.0])
    assert (book["spread"][2], any(book["error"])) == (0.0, False)
    with pytest.warns(UserWarning, match="'Nominal' has a cell merged over several trades"):
        rc.read_book(workbook(tmp_path, rows, ["B2:B3", "C2:C3"]), bonds={"X": bill("2026-12-15")})


@pytest.mark.parametrize(
    ("header", "value", "code"),
    [
        ("Amount (mm)", 1e8, "#,##0.0,,"),
        ("Amount (mm)", 1e5, "#,##0,"),
        ("Amount (mm)", 100, "#,##0.00"),
        ("Amount", 1e8, "#,##0.0,,;(#,##0.0,,)"),
        ("Amount", 1e8, '0.0,,"m"'),
        ("Amount", 1e8, '#,##0,"M"'),
        ("Amount", 100, '0.0" mm"'),
        ("Amount", 1e8, "_-[$$-409]* #,##0.00_ ;_-[$$-409]* \\-#,##0.00\\ "),
    ],
)
def test_a_size_is_read_as_its_format_shows_it(tmp_path, header, value, code):
    path = workbook(tmp_path, [["Start", "End", header], [*DATES, value]], formats={"C2": code})
    assert rc.read_book(path)["cash"].tolist() == [1e8]


@pytest.mark.parametrize("code", ["[$£-809]#,##0", '"£"#,##0', "#,##0 [$GBP]"])
def test_and_so_is_its_currency(tmp_path, code):
    path = workbook(tmp_path, [["Start", "End", "Cash"], [*DATES, 1e8]], formats={"C2": code})
    assert "GBP, as the sizes show" in rc.read_book(path).summary()


def test_hidden_rows_are_read(tmp_path):
    book = openpyxl.load_workbook(
        path := workbook(tmp_path, [["Start", "End", "Cash"], [*DATES, 1], [*DATES, 2]])
    )
    book.active.row_dimensions[2].hidden = True
    book.save(path)
    assert rc.read_book(path)["cash"].tolist() == [1, 2]


def test_strict_open_xml_is_named(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "strict.xlsx", "w") as archive:
        archive.writestr(
            "xl/workbook.xml", '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>'
        )
    with pytest.raises(rc.RepoError, match="Strict Open XML"):
        rc.read_book(path)


def test_a_stray_format_costs_no_memory(tmp_path):
    def peak(*strays):
        rows = [["Start", "End", "Cash"], *([*DATES, 1e6 + row] for row in range(3000))]
        path = workbook(tmp_path, rows, formats=dict.fromkeys(strays, "0.00"))
        tracemalloc.start()
        try:
            assert rc.read_book(path)["cash"].size == 3000
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak("XFD1", "A1048576", "XFD2000") < 2 * peak()


def test_the_summary(tmp_path):
    path = text_file(
        tmp_path,
        "Ticket,Type,Ccy,Value Date,End Date,Amount (mm),Rate",
        "1,Repo,GBP,20/03/2026,07/04/2026,5,4.1",
        "2,Reverse,GBP,20/03/2026,07/04/2026,x,4.1",
        "Total,,,,,5,",
    )
    assert rc.read_book(path, percent=True).summary().splitlines() == [
        "2 trades",
        "Header       Term      Read as",
        "Type         side      Reverse lends cash; Repo borrows cash",
        "Ccy          currency  picks the convention, unless you name one",
        "Value Date   start     day first",
        "End Date     end       day first",
        "Amount (mm)  cash      units of 1,000,000",
        "Rate         rate      per cent",
        "Defaults     collateral: general; haircut: none; interest_dates: none, so interest is paid at the",
        "             end; sell_back: no, so every trade is classic",
        "Carried      Ticket; Type; Ccy",
        "Passed over  1 total (row 4)",
        "Not read     1 trade (row 3)",
        "To pin it    keep book.layout, and read later files with read_book(file, **layout)",
    ]
