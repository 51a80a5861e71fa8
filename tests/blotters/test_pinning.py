"""`layout` and `strict`, and the keywords `cells` and `skip`. conftest.py pins every other file too."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.blotters.test_layouts import text_file, workbook
from tests.support import bond

HEADER = "Ticket;Type;Status;Value Date;End Date;Amount (mm);Rate"
MONDAY = ("1;Repo;Live;20/03/2026;07/04/2026;1.250,5;4,1", "2;Reverse;Live;20/03/2026;17/04/2026;2;4,2")
TUESDAY = "3;Repo;Live;02/04/2026;07/05/2026;1.500;4"


@pytest.fixture
def layout(tmp_path):
    return json.loads(json.dumps(rc.read_book(text_file(tmp_path, HEADER, *MONDAY), percent=True).layout))


def test_a_layout_says_all_that_was_found(layout):
    assert layout == {
        "columns": {
            "Ticket": "carried",
            "Type": "side, carried",
            "Status": "carried",
            "Value Date": "start",
            "End Date": "end",
            "Amount (mm)": "cash in millions",
            "Rate": "rate",
        },
        "percent": True,
        "day_first": True,
        "decimal": ",",
        "strict": True,
    }


def test_the_examples_blotter():
    bonds = {"JGB 2.1 2035": bond(), "JGB 1.6 2030": bond()}
    path = Path(__file__).parents[2] / "examples" / "blotter.csv"
    book = rc.read_book(path, bonds=bonds, indexes={"TONA": ql.Estr()})
    assert (book["interest_dates"][-1], any(book["error"])) == ("1M", False)


def test_a_later_file_is_read_rightly_where_alone_it_would_be_in_doubt(tmp_path, layout):
    path = text_file(tmp_path, HEADER, TUESDAY)
    with pytest.raises(rc.RepoError, match="read either way"):
        rc.read_book(path)
    book = rc.read_book(path, **layout)
    found = [book[term].tolist()[0] for term in ("side", "start", "end", "cash", "rate", "error")]
    assert found == ["repo", datetime.date(2026, 4, 2), datetime.date(2026, 5, 7), 1.5e9, 0.04, ""]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        (HEADER + ";Haircut", TUESDAY + ";2", r"the new headers \['Haircut'\]"),
        (HEADER + ";Status", TUESDAY + ";Void", r"the new headers \['Status \(2\)'\]"),
        (HEADER + ";", TUESDAY + ";x", r"the new headers \['column 8'\]"),
        (
            HEADER.replace("Rate", "Repo Rate"),
            TUESDAY,
            r"the new headers \['Repo Rate'\] and none of \['Rate'\]",
        ),
        (HEADER.replace("(mm)", "(k)"), TUESDAY, r"'Amount \(k\)'.*'Amount \(mm\)'"),
        (HEADER.replace("Ticket;", ""), TUESDAY[2:], r"none of \['Ticket'\]"),
    ],
)
def test_a_new_renamed_or_missing_column_is_an_error(tmp_path, layout, header, row, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.read_book(text_file(tmp_path, header, row), **layout)


def test_order_case_titles_and_a_trailing_separator_do_not_matter(tmp_path, layout):
    header, row = (";".join(line.split(";")[::-1]) + ";" for line in (HEADER.upper(), TUESDAY))
    assert rc.read_book(text_file(tmp_path, "Tuesday", header, row), **layout)["cash"].tolist() == [1.5e9]


def test_a_carried_column_still_raises_doubts_but_gives_no_term(tmp_path, layout):
    path = text_file(tmp_path, HEADER, TUESDAY, TUESDAY.replace("Live", "Cancelled"))
    with pytest.warns(UserWarning, match="'Status' says that 1 of 2 trades, first row 3, are cancelled"):
        rc.read_book(path, **layout)
    assert rc.read_book(path, **layout, skip={"Status": "cancelled"}).rows.tolist() == [2]
    assert rc.read_book(path, **layout | {"columns": layout["columns"] | {"Status": None}}).rows.size == 2

    with pytest.warns(UserWarning, match="no column gives sell_back.*'Status'"):
        assert "sell_back" not in rc.read_book(
            text_file(tmp_path, HEADER, TUESDAY.replace("Live", "BSB")), **layout
        )


def test_what_was_only_a_default_is_not_pinned(tmp_path):
    layout = rc.read_book(text_file(tmp_path, "Term|Cash|Rate", "1W|1000|4%")).layout
    assert list(layout) == ["columns", "strict"]
    assert rc.read_book(text_file(tmp_path, "Term|Cash|Rate", "1W|1.500|4,5%"), **layout)["cash"][0] == 1500
    with pytest.warns(UserWarning, match="'Cash' is read in units"):
        rc.read_book(text_file(tmp_path, "In thousands", "Term|Cash|Rate", "1W|1|4%"), **layout)
    with pytest.raises(rc.RepoError, match="numbers with no unit"):
        rc.read_book(text_file(tmp_path, "Term|Cash|Rate", "1W|1|0.04"), **layout)


def test_columns_in_different_orders_and_columns_with_one_header_or_none(tmp_path):
    header = ",Start (dd/mm/yyyy),End (mm/dd/yyyy),Ccy,Ccy,Cash"
    layout = rc.read_book(text_file(tmp_path, header, "Reverse,2026-03-20,2026-04-20,n/a,GBP,1")).layout
    assert layout["day_first"] == {"Start (dd/mm/yyyy)": True, "End (mm/dd/yyyy)": False}
    book = rc.read_book(text_file(tmp_path, header, "Repo,02/04/2026,05/07/2026,,GBP,1"), **layout)
    assert [str(book[term][0]) for term in ("side", "start", "end")] == ["repo", "2026-04-02", "2026-05-07"]


def test_a_file_in_any_language(tmp_path):
    lines = ("Sens;Début;Fin;Montant;Taux;Intérêts;État", "Prise;20/03/2026;à vue;5.000;2,1;Mensuel;Actif")
    path = text_file(
        tmp_path, *lines, "Mise;20/03/2026;;6.000;2,2;;Actif", "Mise;20/03/2026;21/04/2026;x;2;;Annulé"
    )
    terms = ("side", "start", "end", "cash in thousands", "rate", "interest_dates", "carried")
    book = rc.read_book(
        path,
        columns=dict(zip(lines[0].split(";"), terms, strict=True)),
        percent=True,
        cells={"sens": {"PRISE": "reverse", "mise": "repo"}, "Fin": {"à vue": "OPEN", None: "OPEN"}}
        | {"Intérêts": {"Mensuel": "1M"}},
        skip={"État": ["Annulé"]},
    )
    found = [book[term].tolist() for term in ("side", "term", "cash", "interest_dates", "error")]
    assert found == [["reverse", "repo"], ["OPEN"] * 2, [5e6, 6e6], ["1M", None], ["", ""]]
    assert "Prise lends cash; Mise borrows cash" in book.summary()
    assert "1 skipped trade (row 4)" in book.summary()


@pytest.mark.parametrize(
    "key", ["2099-12-31", "31/12/2099", datetime.date(2099, 12, 31), ql.Date(31, 12, 2099)], ids=repr
)
def test_a_date_matches_however_it_is_stored(tmp_path, key):
    stored = [
        datetime.datetime(2099, 12, 31),
        "12/31/2099",
        "31 Dec 2099",
        20991231,
        73050,
        "2099-12-31 00:00:00",
    ]
    rows = [["Start", "End"], *(["03/02/2026", end] for end in stored)]
    book = rc.read_book(workbook(tmp_path, rows), cells={"End": {key: "OPEN"}})
    assert (set(book["term"]), set(book["start"].astype(str))) == ({"OPEN"}, {"2026-03-02"})
    frame = pd.DataFrame({"End": pd.to_datetime(["2099-12-31", "2026-05-04"])})
    assert rc.read_book(frame, skip={"End": [key]}).rows.tolist() == [1]


def test_placeholders_beyond_quantlibs_dates_and_ones_that_read_either_way():
    ends = [datetime.date(9999, 12, 31), "31/12/9999", 2958465, "01/01/1900", "01/02/2030", "02/01/2030"]
    cells = {"End": dict.fromkeys(("9999-12-31", "1900-01-01", "2030-02-01"), "OPEN")}
    book = rc.read_book({"Start": "20/03/2026", "End": ends}, cells=cells)
    assert (book["term"].tolist(), str(book["end"][-1])) == (["OPEN"] * 5 + [None], "2030-01-02")


def test_so_does_a_number(tmp_path):
    rows = [
        ["Term", "Flag", "Haircut"],
        ["1W", 1, 0.99],
        ["1W", "1.0", 0.02],
        ["1W", 2, 0.02],
        ["1W", True, 0.02],
    ]
    path = workbook(tmp_path, rows, formats=dict.fromkeys(("C2", "C3", "C4", "C5"), "0%"))
    cells = {"Flag": {1: "reverse", 2.0: "repo"}, "Haircut": {"99%": None}}
    book = rc.read_book(path, columns={"Flag": "side"}, cells=cells, skip={"Flag": [True]})
    assert book["side"].tolist() == ["reverse", "reverse", "repo"]
    assert np.isnan(book["haircut"]).tolist() == [True, False, False]


def test_the_callers_table_and_keywords_are_left_as_they_were():
    frame, cells = pd.DataFrame({"Term": ["1W"], "Ccy": ["STG"]}), {"Ccy": {"STG": "GBP"}}
    book = rc.read_book(frame, cells=cells)
    book.layout["cells"]["Ccy"].clear()
    assert (book["Ccy"][0], frame["Ccy"][0], cells) == ("GBP", "STG", {"Ccy": {"STG": "GBP"}})


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cells": {"Typ": {"a": "b"}}}, "cells names 'Typ', but the headers are"),
        ({"skip": {"State": ["Void"]}}, "skip names 'State', but the headers are"),
        ({"day_first": {"Date": True}}, "day_first names 'Date'"),
        ({"skip": {"Status": ["live"]}}, "leaves no trade"),
        ({"skip": ["Void"]}, "skip is"),
        ({"cells": {"Type": ["RR"]}}, r"cells\['Type'\] is"),
        ({"cells": {"Type": {"RR": bond()}}}, "give text, a number, a date or None"),
        ({"strict": "yes"}, "strict is 'yes'"),
        ({"strict": True}, "the new headers .'Ticket'"),
        ({"columns": {"Rate": "rate in millions"}}, "maps a header to 'rate in millions'"),
    ],
)
def test_bad_keywords(tmp_path, keywords, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.read_book(text_file(tmp_path, HEADER, *MONDAY), percent=True, **keywords)


@pytest.mark.parametrize("blank", ["", None, " "])
@pytest.mark.parametrize(
    ("filled", "rival", "term"),
    [
        ("End Date", "Termination Date", "end"),
        ("Termination Date", "End Date", "end"),
        ("Security", "ISIN", "collateral"),
    ],
)
def test_a_wholly_blank_rival_is_an_empty_column(filled, rival, term, blank):
    table = {rival: [blank], filled: ["2036-06-18"], "Rate": "4%"} | ({} if term == "end" else {"Term": "1M"})
    book = rc.read_book(table)
    assert (book.layout["columns"][filled], book.layout["columns"][rival]) == (term, "empty")
    with pytest.warns(UserWarning, match=f"{rival!r} was empty when the layout was pinned"):
        rc.read_book(table | {rival: ["2026-05-18"]}, **book.layout)


def test_a_repeated_header_does_not_fill_a_blank_rival(tmp_path):
    header, row = "Rate,End Date,Termination Date", "4%,2026-06-18,"
    assert (
        rc.read_book(text_file(tmp_path, header, row, header, row))["end"].astype(str).tolist()
        == ["2026-06-18"] * 2
    )
