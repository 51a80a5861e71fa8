import datetime

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    TODAY,
    TREASURY_DAYS,
    day,
    flat,
    heard,
    model,
    model_curve,
    moving,
    worst_miss,
)


@pytest.mark.parametrize(
    ("today", "convention", "terms", "start", "end"),
    [
        ("2026-03-18", rc.USD, {"term": "ON"}, "2026-03-18", "2026-03-19"),
        ("2026-03-18", rc.JPY, {"term": "tn"}, "2026-03-19", "2026-03-23"),  # over the spring equinox
        ("2026-03-18", rc.EUR, {"term": "S/N"}, "2026-03-20", "2026-03-23"),
        ("2026-03-18", rc.GBP, {"term": "1w"}, "2026-03-18", "2026-03-25"),
        ("2026-03-18", rc.USD, {"term": "10D"}, "2026-03-19", "2026-03-30"),
        (
            "2026-03-18",
            rc.USD,
            {"start": "3m", "term": ql.Period("6M")},
            "2026-06-22",
            "2026-12-22",
        ),  # Juneteenth
        ("2026-03-18", rc.USD, {"start": "0D", "term": "1Y6M"}, "2026-03-19", "2027-09-20"),
        (
            "2026-03-18",
            rc.JPY,
            {"start": "2026-05-01", "term": "ON"},
            "2026-05-01",
            "2026-05-07",
        ),  # Golden Week
        ("2026-03-18", rc.JPY, {"start": "2026-05-03", "end": "2026-12-31"}, "2026-05-07", "2027-01-04"),
        ("2026-03-21", rc.USD, {"term": "1W"}, "2026-03-23", "2026-03-30"),  # dealt on a Saturday
        ("2026-02-26", rc.USD, {"term": "1M"}, "2026-02-27", "2026-03-31"),  # end of month
        ("2026-03-18", rc.EUR, {"start": "2026-03-30", "term": "2M"}, "2026-03-30", "2026-05-29"),  # modified
        (
            "2026-03-18",
            rc.EUR,
            {"start": "2026-05-20", "term": "10D"},
            "2026-05-20",
            "2026-06-01",
        ),  # following
    ],
)
def test_dates(today, convention, terms, start, end):
    ql.Settings.instance().evaluationDate = day(today)
    repo = rc.Repo(convention=convention, **terms)
    assert (repo.start.ISO(), repo.end.ISO()) == (start, end)


def test_roll_and_end_of_month_can_be_changed():
    plain = rc.RepoConvention(ql.TARGET(), ACT360, 2, roll=ql.Following, end_of_month=False)
    assert rc.Repo(start="2026-02-27", term="1M", convention=plain).end == day("2026-03-27")
    assert rc.Repo(start="2026-03-30", term="2M", convention=plain).end == day("2026-06-01")


def test_presets():
    found = [
        (c.calendar.name(), c.day_count.name(), c.settlement_days) for c in (rc.USD, rc.EUR, rc.GBP, rc.JPY)
    ]
    assert found == [
        ("JoinHolidays(US government bond market, SOFR fixing calendar)", "Actual/360", 1),
        ("TARGET", "Actual/360", 2),
        ("UK settlement", "Actual/365 (Fixed)", 0),
        ("Japan", "Actual/365 (Fixed)", 1),
    ]


@pytest.mark.parametrize("friday", ["2015-04-03", "2021-04-02", "2023-04-07", "2024-03-29", "2026-04-03"])
def test_dollar_repo_does_not_settle_on_good_friday(friday):
    ql.Settings.instance().evaluationDate = day(friday) - 1
    overnight, from_spot = rc.Repo(term="ON", rate=0.04, cash=1e8), rc.Repo(term="1W")
    curve = model_curve(flat(reference=day(friday) - 1))
    assert overnight.end == from_spot.start == day(friday) + 3
    assert rc.price_repo(overnight, curve).repo_interest == pytest.approx(1e8 * 0.04 * 4 / 360)
    flows = rc.cash_flows({"term": ["ON"], "rate": 0.04, "cash": 1e8}, curve)
    assert (str(flows["date"][1]), flows["amount"].sum()) == (
        overnight.end.ISO(),
        pytest.approx(1e8 * 0.04 * 4 / 360),
    )


@pytest.mark.parametrize("market", [ql.UnitedStates.GovernmentBond, ql.UnitedStates.SOFR])
def test_a_holiday_that_a_user_adds_to_either_dollar_calendar_is_in_force(market):
    calendar = ql.UnitedStates(market)
    calendar.addHoliday(TODAY + 1)
    try:
        assert rc.Repo(term="ON").end == TODAY + 2
    finally:
        calendar.removeHoliday(TODAY + 1)


@pytest.mark.parametrize("market", [ql.UnitedStates.GovernmentBond, ql.UnitedStates.SOFR])
def test_a_users_own_dollar_convention_still_counts_as_dollars(market):
    own = rc.RepoConvention(ql.UnitedStates(market), ACT360, 0)
    for quoted, traded in ((rc.USD, own), (own, rc.USD)):
        curve = rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote(0.04, term="1Y", convention=quoted)])
        book = {"term": "1M", "currency": ["USD", None], "convention": [quoted, traded]}
        assert heard(lambda b=book, c=curve: rc.price_book(b, c)) == []
    with pytest.warns(UserWarning, match="contradicts the convention in use, first row 0 with EUR"):
        rc.price_book({"term": ["1M"], "currency": "EUR"}, curve, own)


def test_the_government_bond_calendar_itself_is_left_as_it_was():
    friday = "2026-04-03"
    assert rc.Repo(start=day(friday) - 1, term="ON", convention=TREASURY_DAYS).end == day(friday)


@pytest.mark.parametrize(
    "date",
    [
        ql.Date(18, 6, 2026),
        datetime.date(2026, 6, 18),
        datetime.datetime(2026, 6, 18, 23, 59),
        pd.Timestamp("2026-06-18 01:00", tz="Asia/Tokyo"),
        np.datetime64("2026-06-18"),
        np.datetime64("2026-06-18T15:00:00.000000000"),
        "2026-06-18",
        " 2026-06-18T09:00:00 ",
    ],
    ids=repr,
)
def test_every_kind_of_date(date):
    assert rc.Repo(start=date, term="1M").start == rc.Repo(end=date).end == day("2026-06-18")


@pytest.mark.parametrize(
    "date",
    [
        "06/07/2026",
        "2026-02-30",
        "",
        46191,
        0.5,
        ql.Date(),
        pd.NaT,
        np.datetime64("NaT", "D"),
        datetime.date(2300, 1, 1),
    ],
    ids=repr,
)
def test_bad_dates(date):
    with pytest.raises(rc.RepoError, match=r"^end is .*give a date"):
        rc.Repo(end=date)


@pytest.mark.parametrize(
    "term",
    ["1.5M", "3X", "M", "-1M", "", "1M2D", "500Y", "2026-06-18", 3, ql.Period(-1, ql.Months)],
    ids=repr,
)
def test_bad_tenors(term):
    with pytest.raises(rc.RepoError, match=r"^term is"):
        rc.Repo(term=term)


@pytest.mark.parametrize(
    "change",
    [
        {"calendar": "Japan"},
        {"day_count": ql.Actual360},
        {"settlement_days": -1},
        {"settlement_days": 1.5},
        {"roll": "MF"},
        {"end_of_month": "no"},
    ],
    ids=str,
)
def test_bad_conventions(change):
    with pytest.raises(rc.RepoError, match=f"^{next(iter(change))} is"):
        rc.RepoConvention(**{"calendar": ql.TARGET(), "day_count": ACT360, "settlement_days": 2} | change)


@pytest.mark.parametrize("convention", [rc.USD, rc.EUR, rc.GBP, rc.JPY], ids=["USD", "EUR", "GBP", "JPY"])
def test_spot_on_every_day_of_a_year(convention):
    """On a holiday, the next business day is the first of the lag. ON, TN and SN all count from that day."""
    calendar, lag = convention.calendar, convention.settlement_days
    for today in (TODAY + days for days in range(365)):
        ql.Settings.instance().evaluationDate = today
        from_today = list(calendar.businessDayList(today, today + 20))
        after_today = [date for date in from_today if date > today]
        spot = after_today[lag - 1] if lag else from_today[0]
        starts = {term: rc.Repo(term=term, convention=convention).start for term in ("1M", "ON", "TN", "SN")}
        assert starts == {"1M": spot, "ON": from_today[0], "TN": from_today[1], "SN": from_today[lag]}
        assert rc.Repo(start="1W", term="1M", convention=convention).start == calendar.adjust(spot + 7)


@pytest.mark.parametrize("kind", [rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve])
def test_a_curve_with_every_short_quote_rolls_through_a_weekend(kind):
    rates = {"ON": 0.0201, "TN": 0.0203, "SN": 0.0202, "1W": 0.0204, "1M": 0.0205, "1Y": 0.021}
    market = [rc.RepoQuote(rate, term=term, convention=rc.EUR) for term, rate in rates.items()]
    curve = kind(moving(ql.SimpleQuote(0.0207)), model(), market)
    for today in (ql.Date(1, 4, 2026) + days for days in range(8)):  # through Easter
        ql.Settings.instance().evaluationDate = today
        assert worst_miss(curve, market) < 1e-11
