"""Interest that is paid during the term."""

import dataclasses
import itertools
import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.books.test_life import LEVEL, frozen_market, profit
from tests.instruments import BRAZIL
from tests.support import (
    ACT360,
    THIRTY360,
    TODAY,
    Handle,
    any_convention,
    bond,
    day,
    general_curve,
    model,
    model_curve,
    sloped,
)

pytestmark = pytest.mark.usefixtures("fixings")
CASH, CURVE = 1e8, general_curve(sloped())
BOND_BASIS = rc.RepoConvention(rc.USD.calendar, THIRTY360, 1)


def paid_on(**terms):
    flows = rc.cash_flows(rc.Repo(rate=0.04, **terms), CURVE)
    return [str(date) for date in flows["date"][flows["kind"] == "interest"]]


def test_each_way_to_give_the_dates():
    term = {"start": "2026-03-30", "end": "2026-08-31"}
    monthly = ["2026-04-30", "2026-05-29", "2026-06-30", "2026-07-30"]  # the 30th of May is a Saturday
    assert paid_on(interest_dates="1m", **term) == paid_on(interest_dates=ql.Period("1M"), **term) == monthly
    month_ends = ["2026-03-31", "2026-04-30", "2026-05-29", "2026-06-30", "2026-07-31"]
    assert paid_on(interest_dates="Month End", **term) == month_ends
    assert paid_on(interest_dates="1M", start="2026-02-27", end="2026-08-31") == month_ends
    assert paid_on(interest_dates="2W", start="2026-05-11", term="1M") == ["2026-05-26", "2026-06-08"]
    listed = ["2026-08-31", "2026-05-30", "2026-03-30", "2026-06-01", "2026-04-15"]
    for given in (listed, tuple(map(day, listed)), pd.to_datetime(listed), np.array(listed, "datetime64[D]")):
        assert paid_on(interest_dates=given, **term) == ["2026-04-15", "2026-06-01"]
    unadjusted = ql.MakeSchedule(day("2026-04-30"), day("2026-10-31"), ql.Period("3M"), endOfMonth=True)
    assert paid_on(interest_dates=unadjusted, start="2026-04-30", term="6M") == ["2026-07-31"]
    assert paid_on(interest_dates=["2026-03-02", "2027-01-04"], start="2026-01-05", term="open") == [
        "2026-03-02"
    ]


@pytest.mark.parametrize("none_inside", [None, [], "1Y", ["2026-01-05", "2026-07-06"]])
def test_a_trade_with_no_date_inside_its_term_is_priced_as_one_without(none_inside):
    repo = rc.Repo(start="2026-01-05", term="6M", cash=CASH, rate=0.04, collateral=bond(), haircut=0.02)
    assert rc.price_repo(dataclasses.replace(repo, interest_dates=none_inside), CURVE) == rc.price_repo(
        repo, CURVE
    )


def test_a_repo_keeps_its_own_copy_of_the_dates():
    repo = rc.Repo(term="6M", interest_dates=(dates := ["2026-05-04"]))
    dates.append("2026-06-04")
    assert dataclasses.replace(repo, rate=0.04).interest_dates == (day("2026-05-04"),)
    assert hash(repo) == hash(dataclasses.replace(repo))


def test_an_open_repo_that_pays_monthly_by_hand():
    terms = {"start": "2025-06-02", "term": "open", "cash": CASH, "rate": 0.04, "interest_dates": "1M"}
    repo = rc.Repo(collateral="2036-02-15", nominal=1.5e8, haircut=0.02, side="repo", **terms)
    price, daily = rc.price_repo(repo, CURVE), CASH * 0.04 / 360
    assert (price.balance, price.repurchase_price) == pytest.approx(
        (-CASH - 16 * daily, CASH + 17 * daily), abs=1e-6
    )
    assert (price.accrued_interest, price.repo_interest) == pytest.approx(
        (289 * daily, 290 * daily), abs=1e-6
    )
    days_unpaid = {"2026-02-27": 25, "2026-03-02": 0, "2026-03-18": 16, "2026-04-02": 0, "2026-05-05": 1}
    for date, days in days_unpaid.items():
        expected = CASH + days * daily - 1.5e8 * 0.67 * 0.98
        assert rc.exposure(repo, 67.0, date) == pytest.approx(expected, abs=1e-6)
        assert rc.exposure([repo, repo], 67.0, date) == pytest.approx([expected] * 2, abs=1e-6)


def test_on_its_last_day_a_term_repos_exposure_holds_the_last_periods_interest():
    repo = rc.Repo(term="3M", cash=CASH, rate=0.04, interest_dates="1M", collateral="2036-02-15", nominal=1e8)
    assert rc.exposure(repo, 100.0, repo.end) == pytest.approx(
        rc.price_repo(repo, CURVE).repurchase_price - 1e8
    )


@any_convention
@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize(
    "terms",
    [
        {"rate": 0.042},
        {"rate": 0.042, "side": "repo", "haircut": 0.02, "interest_dates": "month end"},
        {"rate": 0.042, "rate_changes": {"2026-04-10": 0.038, "2026-04-24": 0.045}},
        {"rate": 0.042, "rate_changes": {"2026-04-10": 0.038}, "convention": BRAZIL},
        {"floats": True, "spread": 0.001},
        {"floats": True, "compounded": True, "lockout": 2},
        {"rate": 0.0402, "term": "open", "end": None},
        {"rate": 0.0402, "term": "open", "end": None, "notice": "35D"},
        {"floats": True, "lockout": 2, "term": "open", "end": None, "start": "2026-03-02"},
    ],
)
def test_on_every_day_it_is_worth_its_flows_to_come_and_profit_has_no_jump(terms, lag):
    curve = frozen_market(lag)
    terms = {"start": "2026-03-24", "end": "2026-06-03", "cash": CASH, "interest_dates": "1M"} | terms
    index = ql.OvernightIndex("Life", 0, ql.USDCurrency(), rc.USD.calendar, ACT360, Handle(frozen_market()))
    past = rc.USD.calendar.businessDayList(TODAY - 20, TODAY - 1)
    index.addFixings(past, [index.fixing(TODAY)] * len(past))
    repo = rc.Repo(index=index if terms.pop("floats", False) else None, **terms)
    days, profits, balances = rc.USD.calendar.businessDayList(TODAY, day("2026-06-05")), [], []
    for today in days:
        ql.Settings.instance().evaluationDate = today
        price, flows = rc.price_repo(repo, curve), rc.cash_flows(repo, curve)
        to_come = flows["date"] > np.datetime64(today.ISO())
        years = (flows["date"][to_come] - np.datetime64(price.valuation_date.ISO())).astype(float) / 360
        carried = price.balance * math.exp(LEVEL * (price.valuation_date - today) / 360)
        assert price.npv + carried == pytest.approx(
            flows["amount"][to_come] @ np.exp(-LEVEL * years), abs=1e-5
        )
        profits.append(profit(repo, curve, today))
        balances.append(price.balance)
        index.addFixing(today, index.fixing(today))
    daily = np.diff(profits) / np.diff([date.serialNumber() for date in days])
    assert daily == pytest.approx(np.array(balances[:-1]) * LEVEL / 360, rel=0.02, abs=30.0)
    if repo.end is not None:
        assert abs(profits[-1]) == pytest.approx(price.repo_interest, abs=1e-6)


@any_convention
@pytest.mark.parametrize("convention", [rc.USD, BRAZIL, BOND_BASIS], ids=["USD", "Brazil", "30/360"])
@pytest.mark.parametrize("collateral", [None, "2036-02-15", bond()], ids=["general", "zero", "coupon"])
@pytest.mark.parametrize("curve", [CURVE, model_curve(sloped())], ids=["market", "model"])
def test_a_trade_at_the_fair_rate_is_worth_nothing(convention, collateral, curve):
    terms = {
        "collateral": collateral,
        "convention": convention,
        "cash": CASH,
        "haircut": 0.05,
        "liquidity": -0.002,
    }
    dates, discount = {"start": "2026-05-29", "term": "2Y"}, sloped(ACT360)
    at_the_end, fair = (
        rc.price_repo(rc.Repo(interest_dates=each, **dates, **terms), curve, discount)
        for each in (None, "3M")
    )
    assert (fair.npv, fair.rate) == (0.0, fair.fair_rate)
    assert sum(dataclasses.astuple(fair.breakdown)) == pytest.approx(fair.fair_rate, abs=1e-15)
    assert abs(fair.breakdown.coupon - at_the_end.breakdown.coupon) < 1e-5

    struck = rc.Repo(interest_dates="3M", rate=fair.fair_rate, **dates, **terms)
    assert rc.price_repo(struck, curve, discount).npv == pytest.approx(0.0, abs=1e-6)
    flows = pd.DataFrame(
        rc.cash_flows(dataclasses.replace(struck, rate=None), curve, discount_curve=discount)
    )[1:]
    value = sum(
        amount * discount.discount(day(f"{date:%F}")) for date, amount in flows[["date", "amount"]].values
    )
    assert value == pytest.approx(at_the_end.repurchase_price * discount.discount(fair.end), abs=1e-6)


def test_a_running_trades_fair_rate_is_a_new_trades_on_the_dates_that_are_left():
    running = rc.Repo(start="2026-01-05", end="2026-10-05", rate=0.03, interest_dates="3M", collateral=bond())
    new = dataclasses.replace(running, start=TODAY, rate=None, interest_dates=["2026-04-06", "2026-07-06"])
    assert rc.price_repo(running, CURVE).fair_rate == pytest.approx(
        rc.price_repo(new, CURVE).fair_rate, abs=1e-15
    )


@any_convention
def test_the_mean_of_changing_rates_pays_as_much_on_the_same_dates():
    for convention in (rc.USD, BRAZIL):
        fixed = rc.Repo(term="1Y", cash=CASH, rate=0.14, interest_dates="3M", convention=convention)
        with pytest.warns(UserWarning, match="ten points from fair"):
            changing = rc.price_repo(dataclasses.replace(fixed, rate_changes={"2026-08-03": 0.16}), CURVE)
            level = rc.price_repo(dataclasses.replace(fixed, rate=changing.rate), CURVE)
        assert level.repo_interest == pytest.approx(changing.repo_interest, abs=1e-6)


@pytest.mark.parametrize("start", ["2025-06-02", "2026-03-18", "2026-09-01"])
@pytest.mark.parametrize(("compounded", "lockout"), [(False, 0), (True, 0), (True, 3)])
def test_floating_periods_against_quantlibs_coupons(start, compounded, lockout):
    index, method = (
        ql.Sofr(Handle(sloped())),
        ql.RateAveraging.Compound if compounded else ql.RateAveraging.Simple,
    )
    rate = {"index": index, "spread": 0.0005, "compounded": compounded, "lockout": lockout}
    repo = rc.Repo(start=start, term="1Y", cash=CASH, interest_dates="3M", **rate)
    flows = rc.cash_flows(repo, CURVE)
    coupons = [
        ql.OvernightIndexedCoupon(
            e, CASH, s, e, index, 1.0, 0.0005, ql.Date(), ql.Date(), ACT360, False, method, 0, lockout
        )
        for s, e in itertools.pairwise(day(str(date)) for date in flows["date"])
    ]
    assert flows["kind"].tolist() == ["purchase", "interest", "interest", "interest", "repurchase"]
    assert flows["amount"][1:] - [0, 0, 0, CASH] == pytest.approx(
        [each.amount() for each in coupons], abs=0.01
    )


def test_risk_against_a_bump_by_hand():
    rate = ql.SimpleQuote(0.042)
    curve = rc.GeneralCollateralCurve(sloped(), model(), [rc.RepoQuote(rate, term="2Y")])
    book = [rc.Repo(term="2Y", cash=CASH, rate=0.05, interest_dates=each) for each in ("3M", None)]
    found, values = rc.risk(book, curve).values[:, 0], []
    assert rc.risk(book[0], curve).total[0] == pytest.approx(found[0])
    for level in (0.0421, 0.0419):
        rate.setValue(level)
        values.append(rc.price_book(book, curve)["npv"])
    assert found == pytest.approx((values[0] - values[1]) / 2, rel=1e-5)
    assert abs(found[0] / found[1] - 1.0) > 0.02


BAD = [
    ({"interest_dates": "3M", "sell_back": True}, "a sell-back pays its interest in its repurchase price"),
    ({"interest_dates": ["2026-03-18"]}, "interest_dates has 2026-03-18, before start 2026-03-19"),
    ({"interest_dates": ["2026-05-04", "2026-09-22"]}, "interest_dates has 2026-09-22, after end 2026-09-21"),
    ({"interest_dates": ["soon"]}, "a date in interest_dates is 'soon'"),
    ({"interest_dates": "0M"}, "give a tenor of a day or more"),
    ({"interest_dates": "monthly"}, "interest_dates is 'monthly'.*'month end', or a list of dates"),
    ({"interest_dates": "2026-05-04"}, "or a list of dates"),
    ({"interest_dates": TODAY + 50}, "or a list of dates"),
    ({"interest_dates": 3}, "interest_dates is 3"),
    (
        {"interest_dates": "3M", "index": ql.Sofr(Handle(sloped())), "start": "2024-12-02"},
        "has no fixing for 2024-12-02",
    ),
]


@pytest.mark.parametrize(("terms", "cause"), BAD)
def test_bad_input_fails_a_trade_or_its_own_row(terms, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.price_repo(rc.Repo(term="6M", **terms), CURVE)
    book = {name: [None, cell, None] for name, cell in terms.items()} | {"term": "6M"}
    book["interest_dates"][0] = "1M"
    errors = rc.price_book(book, CURVE, on_error="report")["error"]
    assert pd.Series(errors).str.contains(cause).tolist() == [False, True, False]
