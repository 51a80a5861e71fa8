"""Bond curves with a settlement lag, and with every day counter."""

import math
import warnings

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    ACT365,
    KINDS,
    THIRTY360,
    TODAY,
    TURN,
    Handle,
    any_spread,
    any_time,
    bond,
    day,
    every_kind,
    fair_rate,
    flat,
    model,
    model_curve,
    quotes,
    slow_theta,
    steep_tail,
    worst_miss,
)
from tests.treasuries import CALENDAR, ISMA

MARKET_KINDS = [rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve]
SCHEDULED = ql.ActualActual(
    ql.ActualActual.ISMA, ql.MakeSchedule(day("2026-02-15"), day("2056-02-15"), ql.Period("6M"))
)
DAY_COUNTS = [
    *(kind() for kind in (ql.Actual360, ql.Actual364, ql.Actual36525, ql.Actual366, ql.Thirty365)),
    *(ql.Thirty360(rule) for rule in (ql.Thirty360.USA, ql.Thirty360.European, ql.Thirty360.Italian)),
    *(ql.ActualActual(rule) for rule in (ql.ActualActual.ISDA, ql.ActualActual.AFB, ql.ActualActual.ISMA)),
    ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    ql.Business252(CALENDAR),
    ql.SimpleDayCounter(),
    SCHEDULED,
]


def lagged(days, rate=0.04):
    return ql.FlatForward(days, CALENDAR, rate, ACT365)


@pytest.mark.parametrize("lag", range(4))
@pytest.mark.parametrize("kind", MARKET_KINDS)
@pytest.mark.parametrize("chosen", [range(9), [0], [0, 1], [0, 8], [8]], ids=str)
@steep_tail
def test_quotes_reprice_whatever_the_lag(kind, lag, chosen):
    market = [quotes()[i] for i in chosen]
    curve = kind(lagged(lag), model(), market)
    assert worst_miss(curve, market) < 1e-11
    assert Handle(curve).discount(1e-7) == pytest.approx(1.0, abs=1e-8)
    assert curve.nodes()[0] == (curve.referenceDate(), 1.0)
    assert math.isfinite(curve.diagnostics().sensitivity)


@pytest.mark.parametrize("lag", range(4))
def test_turns_long_quotes_and_coupon_quotes_reprice_too(lag):
    turns = [rc.RepoQuote(0.0405, start="2026-03-19", end="2026-03-20"), TURN]
    market = [*quotes()[2:], rc.RepoQuote(0.043, term="3Y")]
    curve = rc.GeneralCollateralCurve(lagged(lag), model(), market, turns=turns)
    assert worst_miss(curve, market + turns) < 1e-11
    assert Handle(curve).discount(1e-7) == pytest.approx(1.0, abs=1e-8)
    named = [
        rc.RepoQuote(0.0401 + 1e-4 * i, term=t, collateral=bond()) for i, t in enumerate(["ON", "1M", "9M"])
    ]
    assert worst_miss(rc.PiecewiseRepoCurve(lagged(lag), model(), named), named) < 1e-11


@pytest.mark.parametrize("lag", range(1, 4))
@pytest.mark.parametrize("kind", ["model", "extrapolated", "piecewise", "general"])
@pytest.mark.parametrize(
    "terms",
    [
        {"term": "ON"},
        {"term": "1W", "collateral": bond(), "haircut": 0.02, "liquidity": -0.002},
        {"start": "2026-01-20", "end": "2026-03-19"},
        {"start": "2026-01-20", "end": "2026-08-20", "collateral": bond()},
    ],
)
def test_a_value_is_as_of_the_reference_date(kind, lag, terms):
    repo = rc.Repo(rate=0.05, cash=1e9, **terms)
    spot, late = (every_kind(lagged(days), model(rho=0.0))[kind] for days in (0, lag))
    expected, found = rc.price_repo(repo, spot), rc.price_repo(repo, late)
    assert found.valuation_date == late.referenceDate()
    carried = (spot if kind == "general" else lagged(0)).discount(late.referenceDate())
    # On the paper's curves, a named bond's share of the spread is counted from the reference date.
    exact = kind in ("model", "general") or "collateral" not in terms
    assert found.npv == pytest.approx(expected.npv / carried, rel=1e-9 if exact else 1 - carried)


def test_an_overnight_trade_on_a_two_day_curve():
    price = rc.price_repo(rc.Repo(term="ON", rate=0.05, cash=1e9), model_curve(lagged(2)))
    assert price.npv == pytest.approx(1e9 * (0.05 / 360 - math.expm1(0.04 / 365)) * math.exp(0.04 / 365))
    assert "(1 days)" in str(price)


def test_a_discount_curve_may_start_later():
    repo = rc.Repo(term="ON", collateral=bond(), haircut=0.1, rate=0.05, cash=1e9)
    late, spot = (rc.price_repo(repo, model_curve(), lagged(days, 0.045)) for days in (3, 0))
    assert (late.fair_rate, late.npv) == pytest.approx((spot.fair_rate, spot.npv), rel=1e-10)


def test_a_long_gap_warns_if_a_trade_or_quote_lies_in_it():
    bonds = ql.ZeroCurve([TODAY + 180, TODAY + 365, TODAY + 4000], [0.02, 0.03, 0.04], ACT365)
    first = bonds.forwardRate(TODAY + 180, TODAY + 181, ACT365, ql.Continuous).rate()
    with pytest.warns(UserWarning, match="bond_curve starts on 2026-09-14, 180 days after 2026-03-18"):
        assert fair_rate(model_curve(bonds), term="1W") == pytest.approx(
            math.expm1(first * 7 / 365) * 360 / 7
        )
    with pytest.warns(UserWarning, match="bond_curve starts on"):
        rc.GeneralCollateralCurve(bonds, model(), quotes())
    with pytest.warns(UserWarning, match="discount_curve starts on"):
        rc.price_repo(rc.Repo(start="1Y", term="1W"), model_curve(), bonds)
    assert fair_rate(model_curve(bonds), start="1Y", term="1W") > 0.03


def test_an_observed_curve_is_read_by_date_whatever_its_lag():
    curves = [rc.ExtrapolatedRepoCurve(lagged(1), model(), lagged(n, 0.041), TODAY + 365) for n in range(4)]
    assert [curve.discount(20.0) for curve in curves] == pytest.approx(
        [curves[1].discount(20.0)] * 4, abs=1e-9
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_choice_of_collateral_on_a_holiday_in_one_market(order):
    ql.Settings.instance().evaluationDate = day("2026-01-19")
    curves = [ql.FlatForward(0, ql.TARGET(), 0.02, ACT365), lagged(0, 0.036)][::order]
    assert Handle(rc.CheapestToDeliverCurve(curves)).discount(5.0) == pytest.approx(
        math.exp(-0.18), abs=1e-13
    )


@pytest.mark.parametrize("day_count", DAY_COUNTS, ids=lambda each: each.name())
@any_time
@any_spread
def test_every_kind_works_on_each_day_counter(day_count):
    bonds = ql.ZeroCurve([TODAY, TODAY + 400, TODAY + 8000], [0.04, 0.041, 0.042], day_count)
    dates = [TODAY + days for days in range(800)]
    for kind, curve in every_kind(bonds, model(), quotes()[5:]).items():
        snapshot, live = curve.snapshot(dates[-1]), Handle(curve)
        assert max(abs(snapshot.discount(date) - live.discount(date)) for date in dates) < 1e-9, kind
        assert live.discount(dates[-1]) == pytest.approx(bonds.discount(dates[-1]), rel=0.01)
        if hasattr(curve, "diagnostics"):
            assert curve.diagnostics().sensitivity > 0.0


@steep_tail
@slow_theta
@any_time
def test_a_day_counters_schedule_ends_the_curve():
    curve = rc.PiecewiseRepoCurve(flat(0.04, SCHEDULED), model(theta=0.001), quotes())
    assert curve.snapshot().maxDate() == curve.diagnostics().sensitivity_date == day("2056-02-15")
    with pytest.raises(rc.RepoError, match=r"Actual/Actual \(ISMA\) a longer schedule"):
        fair_rate(curve, term="35Y")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "day_count",
    [ql.Actual360(True), ql.OneDayCounter(), ql.Actual365Fixed(ql.Actual365Fixed.Canadian)],
    ids=lambda each: each.name(),
)
def test_the_other_day_counters_are_refused_by_name(kind, day_count):
    bonds = ql.RelinkableYieldTermStructureHandle()
    curve = every_kind(bonds, model())[kind]
    bonds.linkTo(flat(0.04, day_count))
    with pytest.raises(rc.RepoError) as caught:
        curve.snapshot()
    assert day_count.name() in str(caught.value)


@pytest.mark.parametrize("day_count", [THIRTY360, ISMA], ids=lambda each: each.name())
@pytest.mark.parametrize("kind", ["model", "extrapolated", "piecewise", "general"])
@any_time
@any_spread
def test_a_distorted_rate_warns_from_one_basis_point(day_count, kind):
    uneven, even = (every_kind(flat(0.04, each), model(), quotes()[5:])[kind] for each in (day_count, ACT365))
    warned = []
    for start, term in [(None, "1M"), (None, "2M"), (None, "1Y"), ("2027-02-02", "1M"), ("2026-03-27", "1W")]:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            rate = rc.price_book({"start": [start], "term": term}, uneven)["fair_rate"][0]
        assert bool(doubts) == (abs(rate - fair_rate(even, start=start, term=term)) > 1e-4)
        assert all(day_count.name() in str(doubt.message) and doubt.filename == __file__ for doubt in doubts)
        warned.append(bool(doubts))
    assert not any(warned[:3]) if kind == "general" else any(warned)


def test_a_fit_on_such_a_curve_warns_too():
    with pytest.warns(UserWarning, match="distorts the rate"):
        rc.calibrate(flat(0.04, THIRTY360), quotes(), model(), free="rho")


@any_time
def test_instantaneous_forwards_have_no_spike_where_two_dates_share_a_time():
    ql.Settings.instance().evaluationDate = today = day("2026-03-30")
    curve = Handle(rc.GeneralCollateralCurve(flat(0.04, THIRTY360, today), model(), quotes()))
    forwards = [curve.forwardRate(n / 720, n / 720, ql.Continuous).rate() for n in range(720)]
    assert 0.01 < min(forwards) < max(forwards) < 0.09


def test_a_curve_that_does_not_start_at_one_is_refused_with_a_remedy_that_works():
    bonds = [bond(f"{2026 + n}-03-18", 0.05 + 0.002 * n, issue="2026-03-18") for n in range(1, 11)]
    helpers = [ql.BondHelper(ql.QuoteHandle(ql.SimpleQuote(100)), each) for each in bonds]
    method, guess = ql.SimplePolynomialFitting(3, False), ql.Array([1.3, -0.05, 0, 0])
    fitted = ql.FittedBondDiscountCurve(TODAY, helpers, ACT360, method, 1e-8, 5000, guess)
    for make in (model_curve, lambda curve: rc.CheapestToDeliverCurve([curve, flat()])):
        with pytest.raises(rc.RepoError, match=r"on its reference date, not 1.*ImpliedTermStructure"):
            make(fitted)
    mended = Handle(model_curve(ql.ImpliedTermStructure(Handle(fitted), TODAY), rho=0.0))
    values = [ql.CashFlows.npv(bonds[4].cashflows(), curve, False) for curve in (mended, Handle(fitted))]
    assert values[0] == pytest.approx(values[1], abs=1e-9)


def test_quotes_that_such_a_counter_cannot_tell_apart_name_it():
    with pytest.raises(rc.RepoError, match=r"\(3W\) and .* \(1M\) end at one time .* Actual/Actual \(ISMA\)"):
        rc.PiecewiseRepoCurve(flat(0.04, ISMA), model(), quotes())


def test_day_counters_that_share_a_name_stay_apart():
    schedules = (ql.MakeSchedule(day("2026-02-15"), day("2030-02-15"), ql.Period(p)) for p in ("6M", "1Y"))
    conventions = [
        rc.RepoConvention(CALENDAR, ql.ActualActual(ql.ActualActual.ISMA, s), 0) for s in schedules
    ]
    book = {"term": "3M", "cash": 1.0, "rate": 0.04, "convention": conventions}
    expected = [0.04 * 92 / 181 / 2, 0.04 * 92 / 365]
    assert rc.price_book(book, model_curve())["repo_interest"] == pytest.approx(expected)
