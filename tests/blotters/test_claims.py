"""A pin is a claim that each file must bear out, and ordinary days bear it out in silence."""

import json
import random

import openpyxl
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.blotters.test_layouts import text_file, workbook
from tests.support import TODAY, heard

HEADER = "Side|Cash|Start|End|Rate"


@pytest.fixture
def later(tmp_path):
    """Pins the first lines, and gives a function that reads later ones by that layout."""

    def pin(*lines, **keywords):
        layout = json.loads(json.dumps(rc.read_book(text_file(tmp_path, *lines), **keywords).layout))
        return lambda *lines, **changes: rc.read_book(text_file(tmp_path, *lines), **layout | changes)

    return pin


@pytest.mark.parametrize(
    ("pinned", "row", "cause", "cash"),
    [
        ("50.000.000|2,01%", "50,000,000|2%", "decimal=',', but 'Cash' has '50,000,000'", 5e7),
        ("50.000.000|2,01%", "750,000|2.03%", "decimal=',', but 'Rate' has '2.03%'", 7.5e5),
        ("50,000,000|2.01%", "750.000|2,03%", "decimal='.', but 'Rate' has '2,03%'", 7.5e5),
    ],
)
def test_a_contradicted_decimal_mark(later, pinned, row, cause, cash):
    read = later("Term|Cash|Rate", f"1W|{pinned}")
    with pytest.raises(rc.RepoError, match=cause) as refusal:
        read("Term|Cash|Rate", f"1W|{row}")
    assert read("Term|Cash|Rate", f"1W|{row}", decimal=str(refusal.value)[-2])["cash"].tolist() == [cash]


def test_a_file_that_shows_no_mark_or_order_is_read_by_the_pin_and_one_slip_fails_its_row(later):
    read = later(HEADER, "Repo|50.000.000|20/03/2026|21/04/2026|2,01%")
    book = read(HEADER, "Repo|750.000|02/04/2026|07/05/2026|2%")
    assert (book["cash"][0], str(book["start"][0])) == (7.5e5, "2026-04-02")
    book = read(
        HEADER,
        "Repo|1.250.000|20/03/2026|04/21/2026|2%",
        "Repo|1.5|20/03/2026|1M|2%",
        "Repo|5|20/03/2026|1M|2,5%",
    )
    assert [cause[:11] for cause in book["error"]] == ["row 2: End ", "row 3: Cash", ""]


@pytest.mark.parametrize("day_first", [True, {"Start": True, "End": True}])
def test_a_contradicted_date_order(later, day_first):
    read = later(HEADER, "Repo|1|20/03/2026|21/04/2026|2%")
    with pytest.raises(
        rc.RepoError, match=r"day_first=True.*, but 'End' has '04/21/2026', with the month first"
    ):
        read(
            HEADER, "Repo|1|03/04/2026|04/21/2026|2%", "Repo|1|03/04/2026|04/07/2026|2%", day_first=day_first
        )


def test_a_carried_date_against_the_order_warns_if_nothing_else_shows_it(later):
    read = later(f"{HEADER}|Dealt", "Repo|1|20/03/2026|21/04/2026|2%|19/03/2026")
    with pytest.warns(UserWarning, match="day_first=True.*'Dealt' has '03/31/2026'"):
        read(f"{HEADER}|Dealt", "Repo|1|04/01/2026|05/07/2026|2%|03/31/2026")


@pytest.mark.parametrize(
    ("keywords", "lines", "cause"),
    [
        (
            {"percent": False},
            ["Term|Cash|Rate", "1W|1|4.05"],
            "percent=False, but 'Rate' has numbers such as 4.05",
        ),
        (
            {"percent": True},
            ["Rates in bp", "Term|Cash|Rate", "1W|1|405"],
            "percent=True, but .* 'Rates in bp'",
        ),
        (
            {"percent": True, "columns": {"Cash": "cash in millions"}},
            ["Amounts in thousands", "Term|Cash|Rate", "1W|1|4"],
            "'Cash' as 'cash in millions', but the file says 'Amounts in thousands'.*'cash in thousands'",
        ),
    ],
)
def test_a_contradicted_unit(later, keywords, lines, cause):
    read = later("Term|Cash|Rate", "1W|1|0.04", **keywords)
    with pytest.raises(rc.RepoError, match=cause):
        read(*lines)
    assert (
        read("USD millions" if "columns" in keywords else "Tuesday", "Term|Cash|Rate", "1W|1|0.05").rows.size
        == 1
    )


def test_a_title_against_the_headers_own_unit_warns(later):
    with pytest.warns(UserWarning, match=r"'In thousands', but 'Cash \(mm\)' is read in millions"):
        later("Term|Cash (mm)", "1W|1")("In thousands", "Term|Cash (mm)", "1W|1")


@pytest.mark.parametrize(
    ("pinned", "saved_as", "named"),
    [
        ("cp1252", "utf-8", "utf-8"),
        ("cp1252", "utf-8-sig", "utf-8"),
        ("cp1252", "utf-16", "utf-16"),
        ("utf-8", "cp1252", "cp1252"),
        ("utf-16", "utf-8", "utf-8"),
        ("utf-8", "utf-8-sig", None),
        ("latin-1", "cp1252", None),
    ],
)
def test_the_encoding(tmp_path, pinned, saved_as, named):
    path, text = tmp_path / "book.csv", "Term,Statut\n1W,Actif\n1M,Annulé\n"
    path.write_text(text, pinned)
    layout = rc.read_book(path, encoding=pinned, skip={"Statut": ["Annulé"]}).layout
    path.write_text(text, saved_as)
    if named:
        with pytest.raises(
            rc.RepoError, match=f"encoding='{pinned}', but .* is in {named}: .* encoding='{named}'"
        ):
            rc.read_book(path, **layout)
    assert rc.read_book(path, **layout | {"encoding": named or pinned})["Statut"].tolist() == ["Actif"]


@pytest.mark.parametrize("header", ["Side", "Cash", "Start", "Rate", "Ccy"])
def test_a_wholly_blank_column_whose_default_would_change_every_trade(later, header):
    cells = {
        "Side": "Repo",
        "Cash": "1",
        "Start": "2026-03-09",
        "End": "2026-04-06",
        "Rate": "4%",
        "Ccy": "GBP",
    }
    read = later("|".join(cells), "|".join(cells.values()))
    (message,) = heard(lambda: read("|".join(cells), "|".join((cells | {header: ""}).values())))
    assert "column is empty" in message
    assert repr(header) in message


def test_a_column_that_was_empty_warns_when_it_is_filled_until_it_is_settled(later):
    header = "Term|Rate|Float Index"
    read = later(header, "1W|4%|")
    columns = read(header, "1W|4%|").layout["columns"]
    assert columns["Float Index"] == "empty"
    for cell in ("USD-SOFR", "SOFR", "x", "0"):
        (message,) = heard(lambda cell=cell: read(header, "1W|4%|", f"1W|0.05%|{cell}"))
        assert f"'Float Index' was empty when the layout was pinned, and now holds '{cell}'" in message
    for words in (None, "carried"):
        book = read(header, "1W|4%|Fixed", columns=columns | {"Float Index": words})
        assert (
            read(header, "1W|4%|", columns=book.layout["columns"]).layout["columns"]["Float Index"] == words
        )
    with pytest.warns(UserWarning, match="no column gives rate_type"):
        read(header, "1W|0.05%|TGCR", columns=columns | {"Float Index": "carried"})


def test_a_new_sheet_does_not_hide_the_one_that_fits(tmp_path):
    layout = rc.read_book(path := workbook(tmp_path, [["Term", "Cash", "Note"], ["1W", 5, "a"]])).layout
    book = openpyxl.load_workbook(path)
    for row in (["ISIN", "Clean Price", "Dirty Price"], ["A", 99, 100]):
        (book["Bonds"] if "Bonds" in book else book.create_sheet("Bonds", 0)).append(row)
    book.save(path)
    assert rc.read_book(path, **layout)["cash"].tolist() == [5.0]
    book.copy_worksheet(book["Sheet"])
    book.save(path)
    with pytest.raises(rc.RepoError, match=r"has trades on sheets \['Sheet', 'Sheet Copy'\]"):
        rc.read_book(path, **layout)


def test_a_pinned_month_of_ordinary_days_stays_quiet(later):
    header, draw = "Ticket;Counterparty;Type;Ccy;Start;End;Cash;Rate;Haircut;Status;Comment", random.Random(5)
    first = "1;Bank A;Reverse;EUR;18/03/2026;20/04/2026;1.250.000;2,05;2;Live;new client"
    read = later(header, first, percent=True, skip={"Status": ["Cancelled"]})
    comments = ["", "", "rolled from 17/03", "per call with desk", "rate agreed at 2.05%", "ref 4471"]
    for day, today in enumerate(rc.EUR.calendar.businessDayList(TODAY, TODAY + 31)):
        lines, cash = [], []
        for ticket in range(0 if day == 3 else draw.choice([1, 2, 12])):
            start, end = (f"{date.to_date():%d/%m/%Y}" for date in (today, today + draw.randint(1, 90)))
            status = "Cancelled" if day == 7 or draw.random() < 0.1 else "Live"
            size, side = draw.choice([750_000, 2_000_000, 500]), draw.choice(["Repo", "Reverse"])
            cash += [size] * (status == "Live")
            haircut, rate = (
                "" if day % 3 else draw.choice(["", "0,5", "2"]),
                draw.choice(["2", "1,95", "2,125"]),
            )
            cells = [
                ticket,
                f"Client {draw.randint(1, 99)}",
                side,
                "EUR",
                start,
                end,
                f"{size:_}".replace("_", "."),
            ]
            lines.append(";".join(map(str, [*cells, rate, haircut, status, draw.choice(comments)])))
        book = read(header, *lines)  # any warning is an error here
        assert (book["cash"].tolist(), any(book["error"])) == (cash, False)


def test_one_rate_in_per_cent_does_not_refuse_a_file_that_is_pinned_in_decimals():
    table = {"Term": "1M", "Rate": [0.041, 0.0405, 0.042]}
    layout = rc.read_book(table, percent=False).layout
    assert rc.read_book(table | {"Rate": [0.041, 4.05, 0.042]}, **layout)["rate"].tolist() == [
        0.041,
        4.05,
        0.042,
    ]
    with pytest.raises(rc.RepoError, match="the layout has percent=False"):
        rc.read_book(table | {"Rate": [0.041, 4.05, 4.2]}, **layout)


def test_a_pin_of_plain_units_overrules_a_title(tmp_path):
    (path := tmp_path / "titled.csv").write_text("Amounts in thousands\nTerm,Cash\n1M,5000\n")
    layout = rc.read_book(path, columns={"Cash": "cash in units"}).layout
    assert (layout["columns"]["Cash"], layout["strict"]) == ("cash in units", True)
    assert rc.read_book(path, **layout)["cash"].tolist() == [5000.0]


def test_a_cell_far_down_a_long_column_is_still_seen():
    table = {"Term": "1M", "Rate": ["4%"] * 899 + ["SOFR+5bp"], "Cap": [f"{row}%" for row in range(900)]}
    with pytest.warns(UserWarning, match="1 of 900 trades, first row 899, are subject to a cap"):
        rc.read_book(table, indexes={"SOFR": ql.Sofr()})
