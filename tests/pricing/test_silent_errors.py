"""Mistakes in an index, a rate or a haircut, which each function doubts, and real trades that are quiet."""

import math

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import BRAZIL
from tests.support import ACT365, TODAY, Handle, flat, general_curve, heard, model, model_curve

pytestmark = pytest.mark.usefixtures("fixings")
SIZE = {"collateral": "2036-02-15", "nominal": 1.5e8, "cash": 1e8}


def with_history(index, rate, odd=None, since=TODAY - 800):
    days = index.fixingCalendar().businessDayList(since, TODAY - 1)
    index.clearFixings()
    index.addFixings(days, [(odd or {}).get(date, rate) for date in days])
    return index


def doubts_of(repo, curve, with_exposure=True):
    """The warnings of each function that takes the trade, which must be as many from each."""
    calls = [
        lambda: rc.price_repo(repo, curve),
        lambda: rc.price_book([repo] * 2, curve),
        lambda: rc.cash_flows(repo, curve),
        lambda: rc.risk(repo, curve),
    ]
    if with_exposure:
        calls += [lambda: rc.exposure(repo, 66.0), lambda: rc.exposure([repo] * 2, 66.0)]
    found = list(map(heard, calls))
    assert len(set(map(len, found))) == 1, found
    return [message for messages in found for message in messages]


@pytest.mark.parametrize("make", [model_curve, general_curve])
def test_an_index_on_another_day_count_names_both(make):
    sonia = with_history(ql.Sonia(Handle(flat())), 0.04)
    repo = rc.Repo(start=TODAY - 91, end=TODAY, index=sonia, **SIZE)
    doubts = doubts_of(repo, make())
    assert len(doubts) == 6
    assert all("Actual/365 (Fixed) for the index against Actual/360" in doubt for doubt in doubts)

    sterling = rc.Repo(start=TODAY - 91, end=TODAY, index=sonia, convention=rc.GBP, **SIZE)
    assert doubts_of(sterling, model_curve()) == []
    assert rc.price_repo(sterling, model_curve()).repo_interest == pytest.approx(1e8 * 0.04 * 91 / 365)


def test_a_book_doubts_only_the_rows_whose_index_differs():
    sonia, sofr = ql.Sonia(Handle(flat())), ql.Sofr(Handle(flat()))
    book = {
        "term": "1M",
        "index": [sofr, None, sonia, sonia, sofr],
        "convention": [rc.USD, rc.GBP, rc.GBP, rc.EUR, rc.JPY],
    }
    currencies, doubt = heard(lambda: rc.price_book(book, model_curve()))
    assert currencies.startswith("4 of 5 rows have another currency")
    assert doubt.startswith("2 of 5 rows have an index whose day count is not the trade's, first row 3")


@pytest.mark.parametrize(
    ("level", "ago"), [(0.04, 1), (0.04, 50), (0.0073, 50), (0.0005, 300), (-0.0002, 300), (-0.0057, 2)]
)
@pytest.mark.parametrize("terms", [{}, {"compounded": True, "interest_dates": "1M"}], ids=str)
def test_one_fixing_in_per_cent_is_named_by_its_date(level, ago, terms):
    sofr = with_history(ql.Sofr(Handle(flat(level))), level, {TODAY - ago: 100 * level})
    repo = rc.Repo(start=TODAY - 400, end=TODAY + 400, index=sofr, **SIZE, **terms)
    doubts = doubts_of(repo, model_curve(flat(level)))
    assert len(doubts) == 6
    assert all(f"at {100 * level:g} on {(TODAY - ago).ISO()}" in doubt for doubt in doubts)


@pytest.mark.parametrize("level", [0.04, 0.0073, 0.0005])
def test_a_whole_history_in_per_cent_is_doubted_however_few_days_have_run(level):
    sofr = with_history(ql.Sofr(Handle(flat(level))), 100 * level)
    repo = rc.Repo(start=TODAY - 2, end=TODAY + 900, index=sofr, **SIZE)
    assert [(TODAY - 2).ISO() in doubt for doubt in doubts_of(repo, model_curve(flat(level)))] == [True] * 6


def test_an_index_with_no_curve_is_judged_by_the_repo_curve():
    repo = rc.Repo(start=TODAY - 30, end=TODAY - 2, index=with_history(ql.Sofr(), 0.73))
    assert len(doubts_of(repo, model_curve(flat(0.0073)), with_exposure=False)) == 4


def test_only_the_trades_that_earn_that_fixing_are_doubted():
    odd = TODAY - 14
    sofr = with_history(ql.Sofr(Handle(flat())), 0.04, {odd: 4.0})
    book = {
        "index": sofr,
        "start": [odd + 1, odd - 7, odd - 7, odd - 7, odd + 1, odd],
        "end": [TODAY, odd, odd + 1, odd + 1, TODAY, odd + 1],
        "lookback": [0, 0, 1, 0, 1, 0],
        "lockout": [0, 0, 0, 1, 0, 0],
    }
    (doubt,) = heard(lambda: rc.price_book(book, model_curve()))
    assert doubt.startswith("2 of 6 rows have a fixing that looks like per cent, first row 4")


def test_todays_own_fixing_is_judged_too():
    sofr = with_history(ql.Sofr(Handle(flat())), 0.04)
    sofr.addFixing(TODAY, 4.0)
    (doubt,) = heard(lambda: rc.price_repo(rc.Repo(start=TODAY, term="1Y", index=sofr), model_curve()))
    assert TODAY.ISO() in doubt


def test_real_moves_in_an_index_are_quiet():
    """Like 2019 and 2020: a spike to 5.25%, and then cuts from 2.4% to nearly zero."""
    days = ql.Sofr().fixingCalendar().businessDayList(TODAY - 300, TODAY - 1)
    path = {date: 0.024 if date < TODAY - 150 else 0.016 if date < TODAY - 14 else 0.011 for date in days}
    path |= {days[80]: 0.0525, days[-3]: 0.0026, days[-2]: 0.0001, days[-1]: 0.0}
    repo = rc.Repo(
        start=days[0], term="1Y", index=with_history(ql.Sofr(Handle(flat(0.0001))), 0.024, path), **SIZE
    )
    assert doubts_of(repo, model_curve(flat(0.0001))) == []


def test_an_indexs_curve_in_per_cent_is_still_doubted():
    (doubt,) = heard(
        lambda: rc.price_repo(rc.Repo(term="1M", index=ql.Sofr(Handle(flat(0.73)))), model_curve())
    )
    assert "check that its forecasts" in doubt


@pytest.mark.parametrize("name", ["CDI", "SELIC", "anything"])
def test_any_index_that_counts_business_252_has_annual_fixings(name):
    calendar, day_count = BRAZIL.calendar, BRAZIL.day_count
    forecast = Handle(ql.FlatForward(TODAY, 0.12, day_count, ql.Compounded))
    index = with_history(ql.OvernightIndex(name, 0, ql.BRLCurrency(), calendar, day_count, forecast), 0.14)
    repo, curve = (
        rc.Repo(start=TODAY - 70, end=TODAY + 91, index=index, convention=BRAZIL, **SIZE),
        model_curve(flat(0.12)),
    )
    so_far = math.prod(1.14 ** (1 / 252) for _ in calendar.businessDayList(repo.start, TODAY - 1))
    in_all = so_far * math.prod(1.12 ** (1 / 252) for _ in calendar.businessDayList(TODAY, repo.end - 1))
    assert rc.price_repo(repo, curve).repo_interest == pytest.approx(1e8 * (in_all - 1), abs=1e-4)
    assert rc.price_book([repo], curve)["accrued_interest"] == pytest.approx([1e8 * (so_far - 1)], abs=1e-4)
    assert rc.cash_flows(repo, curve)["amount"].sum() == pytest.approx(1e8 * (in_all - 1), abs=1e-4)
    assert rc.exposure(repo, 60.0) == pytest.approx(1e8 * so_far - 9e7, abs=1e-4)


@pytest.mark.parametrize("lag", [0, 2])
def test_an_enforced_fixing_for_today_names_the_setting(lag):
    sofr = with_history(ql.Sofr(Handle(ql.FlatForward(lag, rc.USD.calendar, 0.04, ACT365))), 0.04)
    repo, settings = rc.Repo(start=TODAY - 14, end=TODAY + 14, index=sofr), ql.Settings.instance()
    settings.enforcesTodaysHistoricFixings = True
    try:
        with pytest.raises(
            rc.RepoError, match=r"no fixing for today, 2026-03-18.*enforcesTodaysHistoricFixings"
        ):
            rc.price_repo(repo, model_curve())
        sofr.addFixing(TODAY, 0.04)
        assert rc.price_repo(repo, model_curve()).rate == pytest.approx(0.04, abs=5e-4)
    finally:
        settings.enforcesTodaysHistoricFixings = False


@pytest.mark.parametrize(
    ("level", "terms"),
    [
        (0.04, {"rate": 0.000412}),
        (0.04, {"rate": 0.00035, "start": TODAY - 60}),
        (0.04, {"rate": 0.000412, "start": TODAY - 40, "term": "1W"}),
        (0.04, {"rate": 0.0004, "start": TODAY - 900, "term": "open", "rate_changes": {TODAY - 5: 0.000412}}),
        (0.0075, {"rate": 0.0000751}),
        (-0.0075, {"rate": -0.000074}),
    ],
    ids=str,
)
def test_a_rate_that_is_a_hundredth_of_fair(level, terms):
    doubts = doubts_of(rc.Repo(**{"term": "3M"} | terms), model_curve(flat(level)), with_exposure=False)
    assert ["about a hundredth of fair" in doubt for doubt in doubts] == [True] * 4


@pytest.mark.parametrize(
    ("level", "terms"),
    [
        *((0.04, {"rate": rate}) for rate in (0.0, 0.0001, 0.0005, 0.001, 0.0025, -0.0004, -0.03)),
        (0.04, {"rate": 0.0004, "liquidity": -0.039}),
        (0.04, {"rate": 0.0004, "start": TODAY - 1500, "term": "5Y"}),
        (0.04, {"rate": 0.0004, "start": TODAY - 1500}),
        (0.001, {"rate": 0.00001}),
        (0.0, {"rate": 0.0}),
    ],
    ids=str,
)
def test_specials_old_trades_and_markets_near_zero_are_quiet(level, terms):
    assert doubts_of(rc.Repo(**{"term": "3M"} | SIZE | terms), model_curve(flat(level))) == []


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (
            {"haircut": 0.98},
            "valuation percentage: if 98.00% of the collateral's value is lent, give a haircut of 0.02",
        ),
        ({"haircut": 0.501}, "valuation percentage"),
        ({"initial_margin": 5.0}, "initial_margin of 5"),
    ],
)
def test_a_haircut_over_half(terms, words):
    doubts = doubts_of(rc.Repo(term="3M", rate=0.04, **SIZE, **terms), model_curve())
    assert ["a haircut over 50%" in doubt and words in doubt for doubt in doubts] == [True] * 6
    assert doubts_of(rc.Repo(term="3M", rate=0.04, haircut=0.5, **SIZE), model_curve()) == []


@pytest.mark.parametrize("level", [0.04, 0.0005, -0.001])
@pytest.mark.parametrize("preset", ["USD", "EUR", "GBP", "JPY"])
def test_an_ordinary_book_gives_no_warning(preset, level):
    convention, handle = getattr(rc, preset), Handle(flat(level))
    tona = ql.OvernightIndex("TONA", 0, ql.JPYCurrency(), ql.Japan(), ACT365, handle)
    index = {"USD": ql.Sofr(handle), "EUR": ql.Estr(handle), "GBP": ql.Sonia(handle), "JPY": tona}[preset]
    with_history(index, level, {TODAY - n: level + 0.0007 * math.sin(n) for n in range(400)})
    quotes = [rc.RepoQuote(level, term=term, convention=convention) for term in ("1W", "3M", "1Y")]
    curve = rc.GeneralCollateralCurve(flat(level), model(), quotes)
    rates = [{"rate": level + step} for step in (-0.01, -0.0005, -0.00049, 0.0, 0.002)]
    book = [
        rc.Repo(start=TODAY - ago, term=term, convention=convention, haircut=0.02, **SIZE, **rate)
        for ago in (0, 7, 300)
        for term in ("1M", "1Y", "open")
        for rate in (
            *rates,
            {"index": index, "spread": 0.0012},
            {"index": index, "compounded": True, "lookback": 2},
        )
    ]
    for function in (rc.price_book, rc.cash_flows, rc.risk):
        assert heard(lambda f=function: f(book, curve)) == []
    assert heard(lambda: rc.exposure(book, 66.0)) == []
