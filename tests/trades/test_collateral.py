"""Accrued interest, and collateral whose flows are not fixed."""

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import DATES, callable_bond, cpi_bond, floater, linker, overnight_fixing
from tests.support import (
    ACT360,
    ACT365,
    EVERY_DAY,
    THIRTY360,
    TODAY,
    Handle,
    amortising,
    bill,
    bond,
    day,
    fair_rate,
    general_curve,
    left_behind,
    market_curve,
    model_curve,
    schedule,
)
from tests.treasuries import CALENDAR, ISMA

pytestmark = pytest.mark.usefixtures("fixings")


def price(**terms):
    return rc.price_repo(rc.Repo(**{"term": "1W", "rate": 0.04} | terms), model_curve())


def lagging(ex_days=0):
    dates = ql.MakeSchedule(day("2025-01-01"), day("2030-01-01"), ql.Period("1M"))
    leg = ql.FixedRateLeg(
        dates, THIRTY360, [100.0], [0.06], ql.Following, paymentCalendar=CALENDAR, paymentLag=10,
        exCouponPeriod=ql.Period(ex_days, ql.Days) if ex_days else ql.Period(), exCouponCalendar=CALENDAR,
    )  # fmt: skip
    return ql.Bond(1, CALENDAR, day("2025-01-01"), leg)


def long_first(own_schedule):
    dates = ql.Schedule(
        day("2026-01-17"), day("2035-02-28"), ql.Period("6M"), CALENDAR, ql.Unadjusted, ql.Unadjusted,
        ql.DateGeneration.Backward, True, day("2026-08-31"),
    )  # fmt: skip
    return ql.FixedRateBond(
        1, 100, dates, [0.05], ql.ActualActual(ql.ActualActual.ISMA, dates) if own_schedule else ISMA
    )


@pytest.mark.parametrize(("ex_days", "cash"), [(0, 100_716_667), (10, 100_216_667)])
def test_interest_accrues_through_a_payment_lag(ex_days, cash):
    found = price(collateral=lagging(ex_days), start="2026-04-14", nominal=1e8, clean_price=100)
    assert round(found.purchase_price) == cash
    for end in ("2026-04-01", "2026-04-14", "2026-04-15"):
        forward = rc.forward_price(lagging(ex_days), 100, "2026-03-20", end, 0.06, THIRTY360)
        assert forward == pytest.approx(100.001, abs=0.001)


def test_a_long_first_coupon_is_right_if_its_day_counter_has_the_schedule():
    found = price(collateral=long_first(True), start="2026-04-02", nominal=100, clean_price=100)
    assert found.purchase_price == pytest.approx(100 + 2.5 * (42 / 181 + 33 / 184))


def test_an_instalment_has_no_ex_coupon_date():
    dates = ql.MakeSchedule(day("2024-06-15"), day("2028-06-15"), ql.Period("1Y"))
    sinking = ql.AmortizingFixedRateBond(
        0,
        [100, 100, 75, 50],
        dates,
        [0.06],
        ISMA,
        ql.Unadjusted,
        dates[0],
        ql.Period("7D"),
        ql.NullCalendar(),
    )
    found = price(
        collateral=sinking, start="2026-05-11", term="30D", nominal=1e6, clean_price=95, sell_back=True
    )
    assert found.purchase_price + found.repo_interest - found.repurchase_price == pytest.approx(
        60_000 * (1 - 0.04 * 5 / 360)
    )


THIRTIES = [ql.Thirty360(rule) for rule in (ql.Thirty360.USA, ql.Thirty360.European, ql.Thirty360.Italian)]
COMPOUNDING = ql.FixedRateLeg(DATES, ACT365, [100.0], [0.06], compounding=ql.Compounded)


@pytest.mark.parametrize(
    "collateral",
    [
        *(
            bond(f"2036-{end}", issue=f"2016-{end}", day_count=count, end_of_month=True, calendar=CALENDAR)
            for count in (ISMA, ACT360, THIRTY360, *THIRTIES, ql.ActualActual(ql.ActualActual.ISDA))
            for end in ("02-15", "08-31", "05-30")
        ),
        bond(ex_days=9, face=1e6),
        amortising(),
        bill("2030-01-01"),
        "2030-01-01",
        lagging(),
        lagging(10),
        long_first(True),
        long_first(False),
        ql.Bond(0, CALENDAR, DATES[0], COMPOUNDING),
        callable_bond(),
    ],
)
def test_a_book_accrues_as_quantlib_does_on_every_day(collateral):
    terms = {"collateral": collateral, "term": "1D", "rate": 0.0, "nominal": 100.0, "clean_price": 100.0}
    starts = [day("2026-01-10") + n for n in range(440)]
    found = rc.price_book({"start": starts, **terms}, model_curve(), EVERY_DAY)["purchase_price"]
    flows = collateral.cashflows() if isinstance(collateral, ql.Bond) else []
    coupons = list(filter(None, map(ql.as_coupon, flows)))

    def accrued(date):
        owed = sum(each.accruedAmount(date) for each in coupons if date < each.date() < date + 400)
        return owed and 100 * owed / collateral.notional(date)

    np.testing.assert_allclose(found - 100, list(map(accrued, starts)), rtol=0, atol=1e-12)


@pytest.mark.parametrize("make", [lambda: linker(False), lambda: floater(Handle()), callable_bond])
def test_sized_by_cash_they_need_no_fixing_and_finance_as_general_collateral(make):
    ql.IndexManager.instance().clearHistories()
    assert round(price(collateral=make(), cash=1e6).repurchase_price, 2) == 1_000_777.78
    terms = {"start": "1M", "term": "1Y", "liquidity": -0.002, "haircut": 0.02}
    for curve in (general_curve(), market_curve()):
        assert fair_rate(curve, collateral=make(), **terms) == fair_rate(curve, **terms)


def test_a_published_tips():
    """eyebonds.info, the 0.625% due 2024-01-15. CPI-U is from the US Bureau of Labor Statistics."""
    ql.USCPI().addFixings([day("2013-10-01"), day("2013-11-01")], [233.546, 233.069])
    tips = cpi_bond(233.33058, ql.USCPI(), schedule("2014-01-15", "2024-01-15"), 0.00625, ISMA)
    terms = {"collateral": tips, "start": "2014-01-31", "nominal": 100.0}
    assert price(clean_price=99.653598, index_ratio=0.99894, **terms).purchase_price == pytest.approx(
        99.547965 + 0.027595028, abs=5e-7
    )
    assert round(price(dirty_price=100.0, **terms).purchase_price / 100 * 233.33058, 5) == 233.08439


def test_a_linker_with_no_coupon_has_a_ratio_too():
    strip = cpi_bond(315.0, ql.USCPI(), DATES, 0.0, THIRTY360)
    found = price(collateral=strip, start="2026-03-18", nominal=315.0, clean_price=100.0)
    assert found.purchase_price == pytest.approx(326 + 17 / 31)


@left_behind
def test_a_linkers_ratio_follows_its_fixings():
    tips = linker(False)
    terms = {"collateral": tips, "start": "2026-05-18", "nominal": 1e6, "clean_price": 96.1}
    with pytest.raises(rc.RepoError, match=r"index ratio on 2026-05-18 is not known.*give index_ratio"):
        price(**terms)
    real = 1e4 * (96.1 + 2.125 * 123 / 360)
    assert price(index_ratio=1.0195, **terms).purchase_price == pytest.approx(real * 1.0195)
    ql.Settings.instance().evaluationDate = day("2026-05-15")
    for march in (329.0, 330.0):
        ql.USCPI().addFixing(day("2026-03-01"), march, True)
        assert price(**terms).purchase_price == pytest.approx(real * (328 + (march - 328) * 17 / 31) / 315)


def test_a_linkers_exposure_takes_the_ratio_of_its_own_date():
    terms = {
        "start": "2026-01-15",
        "term": "1Y",
        "rate": 0.0,
        "nominal": 315.0,
        "clean_price": 100.0,
        "index_ratio": 1.0,
    }
    repo = rc.Repo(collateral=linker(False), **terms)
    assert rc.exposure(repo, 100.0, "2026-03-01") == pytest.approx(315 - 326 * (1 + 0.02125 * 46 / 360))
    assert rc.exposure(repo, 100.0, "2026-07-15", index_ratio=1.1) == pytest.approx(-31.5)
    with pytest.warns(UserWarning, match="opening ratio is used"):
        assert rc.exposure(repo, 100.0, "2026-07-15") == pytest.approx(0.0)


def test_a_floaters_accrued_interest_and_coupon_follow_its_fixing():
    note, fixed_on = floater(Handle()), day("2026-01-13")
    terms = {"collateral": note, "nominal": 100.0, "clean_price": 100.0, "term": None, "end": "2026-07-15"}
    for rate in (overnight_fixing(fixed_on), 0.05):
        ql.Euribor6M().addFixing(fixed_on, rate, True)
        found = price(sell_back=True, **terms)
        assert found.purchase_price == pytest.approx(100 + 100 * rate * 63 / 360)
        assert found.purchase_price + found.repo_interest - found.repurchase_price == pytest.approx(
            100 * rate * 181 / 360
        )
        assert price(sell_back=True, rate=found.fair_rate, **terms).npv == pytest.approx(0.0, abs=1e-12)
        forward = rc.forward_price(note, 100.0, found.start, found.end, 0.04, ACT360)
        assert forward == pytest.approx(found.repurchase_price)
        assert rc.implied_repo_rate(note, 100.0, found.start, found.end, forward, ACT360) == pytest.approx(
            0.04
        )
    ql.IndexManager.instance().clearHistories()
    with pytest.raises(rc.RepoError, match=r"accrued interest on 2026-03-19 is not known.*Euribor6M"):
        price(**terms | {"collateral": floater(Handle())})


def test_a_callable_has_a_forward_price_before_its_first_call():
    assert (
        round(rc.forward_price(callable_bond(), 100, "2026-03-19", "2026-04-20", 0.04, ACT360), 6)
        == 99.928160
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: callable_bond("2026-07-15"), "called or put on 2026-07-15"),
        (floater, "not fixed after 2026-07-15"),
        (
            lambda: ql.Bond(0, CALENDAR, DATES[0], ql.OvernightLeg([100.0], DATES, ql.Sofr())),
            "not fixed after 2026-03-18",
        ),
        (linker, "index-linked"),
    ],
)
def test_a_forward_price_is_never_a_forecast(make, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.forward_price(make(), 100.0, TODAY, "2026-07-16", 0.04, ACT360)


def test_a_real_coupon_bond_with_a_ratio_cannot_be_sold_back_over_a_coupon():
    with pytest.raises(rc.RepoError, match="give the collateral as a"):
        price(collateral=bond(), term="1Y", nominal=1.0, clean_price=99.0, index_ratio=1.2, sell_back=True)
