"""Floating interest, to a cent on 100 million."""

import itertools
import math

import pytest
import QuantLib as ql
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ql_repoconvex as rc
from tests.instruments import overnight_fixing
from tests.support import (
    ACT365,
    EVERY_DAY,
    TODAY,
    TREASURY_DAYS,
    Handle,
    any_convention,
    day,
    flat,
    general_curve,
    model,
    sloped,
)

pytestmark = pytest.mark.usefixtures("fixings")
shared_fixings = settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
CASH, CURVE = 1e8, general_curve()


def price(curve=CURVE, **terms):
    return rc.price_repo(rc.Repo(cash=CASH, **terms), curve)


def day_by_day(index, start, end, until, spread=0.0, compounded=False, lockout=0):
    """Walks the calendar, and adds interest to the balance on each business day if it compounds."""
    calendar = index.fixingCalendar()
    days = [calendar.adjust(start + n, ql.Preceding) for n in range(end - start)]
    last_free = sorted(set(days))[-1 - lockout]
    principal, earned = CASH, 0.0
    for n, fixing_day in enumerate(days[: max(until - start, 0)]):
        if compounded and fixing_day == start + n:
            principal = CASH + earned
        earned += principal * index.fixing(min(fixing_day, last_free)) / 360
    return earned + CASH * spread * max(until - start, 0) / 360


@pytest.mark.parametrize("start", ["2025-06-02", "2026-01-06", "2026-03-18", "2026-09-01"])
@pytest.mark.parametrize(("compounded", "lockout"), [(False, 0), (True, 0), (True, 3)])
@pytest.mark.parametrize(("kind", "convention"), [(ql.Sofr, rc.USD), (ql.Estr, rc.EUR)])
@any_convention
def test_against_quantlibs_coupon(start, compounded, lockout, kind, convention):
    index = kind(Handle(sloped()))
    found = price(
        start=start,
        term="6M",
        index=index,
        spread=0.0005,
        compounded=compounded,
        lockout=lockout,
        convention=convention,
    )
    method = ql.RateAveraging.Compound if compounded else ql.RateAveraging.Simple
    coupon = ql.OvernightIndexedCoupon(
        found.end, CASH, found.start, found.end, index, 1.0, 0.0005, ql.Date(), ql.Date(), index.dayCounter(),
        False, method, 0, lockout,
    )  # fmt: skip
    assert found.repo_interest == pytest.approx(coupon.amount(), abs=0.01)
    assert found.rate == pytest.approx(coupon.rate(), abs=1e-12)


@shared_fixings
@given(st.integers(-400, 100), st.integers(9, 300), st.booleans(), st.integers(0, 3))
@any_convention
def test_against_a_day_by_day_sum_from_any_day_to_any_day(start, length, compounded, lockout):
    index, start, end = ql.Sofr(Handle(sloped())), TODAY + start, TODAY + start + length
    terms = {"spread": -0.001, "compounded": compounded, "lockout": lockout}
    found = price(start=start, end=end, index=index, convention=EVERY_DAY, **terms)
    assert found.repo_interest == pytest.approx(day_by_day(index, start, end, end, **terms), abs=0.01)
    so_far = day_by_day(index, start, end, min(TODAY, end), **terms)
    assert found.accrued_interest == pytest.approx(so_far, abs=0.01)


def test_a_start_on_good_friday_takes_thursdays_fixing():
    ql.Settings.instance().evaluationDate = day("2026-04-07")
    index = ql.Sofr()
    index.addFixings([day("2026-04-02"), day("2026-04-06")], [0.05, 0.03])
    found = price(
        general_curve(flat(reference=day("2026-04-07"))),
        start="2026-04-03",
        end="2026-04-07",
        index=index,
        convention=TREASURY_DAYS,
    )
    assert (found.start, found.repo_interest) == (day("2026-04-03"), pytest.approx(CASH * 0.18 / 360))


def test_sofr_plus_sixty_in_july_2024():
    index = ql.Sofr()
    dates = index.fixingCalendar().businessDayList(day("2024-07-01"), day("2024-07-12"))
    index.addFixings(dates, [rate / 100 for rate in (5.40, 5.35, 5.33, 5.32, 5.32, 5.34, 5.34, 5.34, 5.34)])
    found = price(start="2024-07-01", end="2024-07-15", index=index, spread=0.006)
    assert round(found.repurchase_price / CASH, 10) == 1.0023091667


@any_convention
def test_a_running_trade_is_worth_what_it_pays_over_a_new_one():
    index = ql.Sofr(Handle(CURVE))
    found = price(start=TODAY - 61, end=TODAY + 90, index=index, spread=0.001, convention=EVERY_DAY)
    repaid = (CASH + found.accrued_interest) * (1 + found.fair_rate * 90 / 360)
    assert found.npv == pytest.approx(
        (found.repurchase_price - repaid) * CURVE.discount(TODAY + 90), abs=1e-6
    )
    assert price(start=TODAY, term="3M", index=index, compounded=True).npv == pytest.approx(0.0, abs=1e-4)


def test_a_fixing_that_is_missing_added_or_changed():
    index, date = ql.Sofr(Handle(flat())), day("2024-12-31")
    terms = {"start": date, "term": "1M", "index": index}
    with pytest.raises(rc.RepoError, match=r"SOFR.* has no fixing for 2024-12-31"):
        price(**terms)
    index.addFixing(date, 0.04)
    before = price(**terms).repo_interest
    index.addFixing(date, 0.05, True)
    assert price(**terms).repo_interest - before == pytest.approx(CASH * 0.01 * 2 / 360)


def test_todays_fixing_is_used_once_it_is_there():
    index = ql.Sofr(Handle(flat()))
    assert price(term="ON", index=index).rate == pytest.approx(math.expm1(0.04 / 365) * 360)
    index.addFixing(TODAY, 0.05)
    assert price(term="ON", index=index).rate == pytest.approx(0.05)


@any_convention
def test_locked_out_days_need_no_fixing_or_forecast():
    found = price(start=TODAY - 2, end=TODAY + 2, index=ql.Estr(), lockout=2, convention=rc.EUR)
    assert found.rate == pytest.approx((overnight_fixing(TODAY - 2) + 3 * overnight_fixing(TODAY - 1)) / 4)
    with pytest.raises(rc.RepoError, match="neither a fixing nor a forecast for 2026-03-18"):
        price(start=TODAY - 2, end=TODAY + 2, index=ql.Estr(), lockout=1, convention=rc.EUR)
    too_short = price(start=TODAY - 2, end=TODAY + 2, index=ql.Estr(), lockout=4, convention=rc.EUR)
    assert too_short.rate == pytest.approx(overnight_fixing(TODAY - 2))


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_a_forecast_curve_with_a_settlement_lag(lag):
    late, spot = (ql.Sofr(Handle(ql.FlatForward(days, rc.USD.calendar, 0.04, ACT365))) for days in (lag, 0))
    assert price(start=TODAY, term="1W", index=late).rate == pytest.approx(
        price(start=TODAY, term="1W", index=spot).rate, abs=1e-13
    )


@shared_fixings
@given(st.integers(10, 400), st.integers(1, 9), st.sampled_from([rc.USD, rc.GBP, rc.JPY]))
@any_convention
def test_a_flat_index_pays_what_its_rate_would(ago, days, convention):
    index = ql.OvernightIndex("Flat", 0, ql.USDCurrency(), ql.WeekendsOnly(), ACT365)
    dates = index.fixingCalendar().businessDayList(TODAY - 410, TODAY)
    index.addFixings(dates, [0.0375] * len(dates))
    terms = {"start": TODAY - ago - 7, "term": f"{days}D", "convention": convention}
    assert price(index=index, **terms).repo_interest == pytest.approx(
        price(rate=0.0375, **terms).repo_interest, abs=1e-4
    )


@pytest.mark.parametrize("lag", [0, 2])
def test_a_floater_on_the_repo_curve_is_worth_nothing_whatever_the_lag(lag):
    today = ql.Settings.instance().evaluationDate = ql.Date(30, 12, 2022)
    rates = {"ON": 0.0, "TN": 0.018, "1W": 0.0185, "1M": 0.0188, "3M": 0.021}
    quoted = [rc.RepoQuote(rate, term=term, convention=rc.EUR) for term, rate in rates.items()]
    bonds = ql.FlatForward(lag, ql.TARGET(), 0.02, ql.Actual365Fixed())
    curve = rc.GeneralCollateralCurve(bonds, model(rho=0.0), quoted)
    index = ql.OvernightIndex("GC", 0, ql.EURCurrency(), ql.TARGET(), ql.Actual360(), Handle(curve))
    repo = rc.Repo(start=today, term="1M", cash=1e9, index=index, compounded=True, convention=rc.EUR)
    assert rc.price_repo(repo, curve).npv == pytest.approx(0.0, abs=1e-4)
    assert abs(rc.risk(repo, curve).total).max() < 0.01


def test_an_index_with_fixing_days_fixes_that_early():
    sofr = ql.Sofr(Handle(flat()))
    back = ql.OvernightIndex(
        "SOFR", 2, sofr.currency(), sofr.fixingCalendar(), sofr.dayCounter(), Handle(flat())
    )
    history = sofr.timeSeries()
    back.addFixings(history.dates(), history.values())
    start, end = ql.Date(2, 3, 2026), ql.Date(9, 3, 2026)
    days = sofr.fixingCalendar().businessDayList(start, end)
    expected = sum(
        sofr.fixing(sofr.fixingCalendar().advance(first, -2, ql.Days)) * (last - first) / 360
        for first, last in itertools.pairwise(days)
    )
    repo = rc.Repo(start=start, end=end, cash=1e9, index=back)
    assert rc.price_repo(repo, rc.RepoCurve(flat(), model())).repo_interest == pytest.approx(
        1e9 * expected, abs=1e-6
    )
