"""Discount factors as C++ sees them, through a handle."""

import math

import mpmath
import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    ACT365,
    PARAMETERS,
    THIRTY360,
    TODAY,
    Handle,
    any_spread,
    bond,
    day,
    decayed,
    flat,
    forward,
    market_curve,
    model,
    model_curve,
    model_exponent,
    sloped,
    slow_theta,
    steep_tail,
)

TIMES = [0.0, 1e-9, 1e-5, 1 / 365, 0.123456, 1.0, 7.77, 19.0, 44.0]


@pytest.mark.parametrize("day_count", [ACT365, ACT360, THIRTY360], ids=str)
@pytest.mark.parametrize("changes", [{}, {"kappa": 0.0, "rho": -0.3}, {"theta": 2.0, "kappa": 8.0}], ids=str)
def test_model_curve_matches_the_integral(day_count, changes):
    bonds = sloped(day_count)
    handle = Handle(model_curve(bonds, **changes))
    expected = [bonds.discount(t) * math.exp(-model_exponent(t, **PARAMETERS | changes)) for t in TIMES]
    assert [handle.discount(t) for t in TIMES] == pytest.approx(expected, abs=1e-13)
    assert (handle.dayCounter(), handle.referenceDate(), handle.maxDate()) == (
        day_count,
        TODAY,
        bonds.maxDate(),
    )


def test_inherited_methods_take_every_kind_of_date():
    curve = model_curve()
    assert curve.discount("2027-03-18") == curve.discount(np.datetime64("2027-03-18")) == curve.discount(1.0)
    rate = curve.forwardRate(TODAY.to_date(), "2027-03-18", ACT365, ql.Continuous).rate()
    assert rate == pytest.approx(-math.log(curve.discount(1.0)), abs=1e-15)


@slow_theta
def test_the_shortest_and_longest_times():
    handle = Handle(model_curve(flat(0.0), theta=0.005))
    assert handle.zeroRate(0.0, ql.Continuous).rate() == pytest.approx(0.0, abs=1e-6)
    expected = model_exponent(350.0, **PARAMETERS | {"theta": 0.005})
    assert -math.log(handle.discount(350.0, True)) == pytest.approx(expected, rel=1e-12)


def test_range_and_extrapolation_follow_the_bond_curve():
    bonds = sloped(years=20)
    with pytest.raises(RuntimeError, match="past max curve"):
        model_curve(bonds).discount(25.0)
    bonds.enableExtrapolation()
    assert 0 < Handle(model_curve(bonds)).discount(25.0) < bonds.discount(25.0)


@pytest.mark.parametrize("make", [model_curve, market_curve])
def test_geometric_interpolation_in_collateral_maturity(make):
    repo, maturity = make(), (day("2046-02-15") - TODAY) / 365
    handle = Handle(rc.CollateralRepoCurve(repo, bond("2046-02-15")))
    for t in TIMES:
        weight = math.exp(-0.05 * max(maturity - t, 0.0))
        assert handle.discount(t) == pytest.approx(
            flat().discount(t) ** weight * repo.discount(t) ** (1 - weight), abs=1e-13
        )


@slow_theta
def test_collateral_curve_survives_a_tiny_theta():
    handle = Handle(rc.CollateralRepoCurve(model_curve(theta=1e-9), TODAY + 3650))
    expected = math.exp(-0.04 * 5 - model(theta=0.0).maturity_adjustment(5.0, 10.0))
    assert handle.discount(5.0) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("speed", [0.0, 1e-8, 2.0])
def test_liquidity_matches_its_integral_and_stops_at_maturity(speed):
    repo = model_curve()
    plain = Handle(rc.CollateralRepoCurve(repo, TODAY + 3650))
    special = Handle(rc.CollateralRepoCurve(repo, TODAY + 3650, rc.Liquidity(-0.002, speed, 0.004)))
    for t in (0.01, 3.0, 10.0, 25.0):
        life = min(t, 10.0)
        variance = mpmath.quad(lambda u: decayed(speed, u) ** 2, [0, life])
        expected = plain.discount(t) * mpmath.exp(0.002 * decayed(speed, life) - 0.5 * 0.004**2 * variance)
        assert special.discount(t) == pytest.approx(float(expected), abs=1e-13)
    assert forward(special.currentLink(), 15.0) == pytest.approx(0.04, abs=1e-10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((flat(), "2030-01-01"), "repo_curve is a plain QuantLib curve"),
        ((0.04, "2030-01-01"), "repo_curve is 0.04"),
        ((model_curve(), None), "maturity is None"),
        ((model_curve(), 10.0), "maturity is 10.0"),
        ((model_curve(), "2016-01-01"), "maturity is 2016-01-01"),
        ((model_curve(), "2030-01-01", math.nan), "liquidity spread is nan"),
    ],
)
def test_bad_collateral_curve(arguments, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.CollateralRepoCurve(*arguments)


@pytest.mark.parametrize("days", [1, 2, 7, 91, 365, 730, 3652, 12000])
@pytest.mark.parametrize(
    "changes", [{}, {"theta": 0.03, "kappa": 0.1}, {"theta": 0.2, "kappa": 8.0}], ids=str
)
@steep_tail
def test_extrapolating_a_model_curve_gives_it_back(days, changes):
    whole = model_curve(sloped(), **changes)
    cut = rc.ExtrapolatedRepoCurve(sloped(), model(**changes), whole, TODAY + days)
    times = np.linspace(0, 44, 89).tolist()
    assert [Handle(cut).discount(t) for t in times] == pytest.approx(
        [whole.discount(t) for t in times], abs=1e-7
    )
    assert cut.diagnostics().implied_correlation == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("day_count", [ACT365, ACT360, ql.ActualActual(ql.ActualActual.ISDA)], ids=str)
def test_observed_curve_is_kept_by_date_and_its_last_spread_carries_on(day_count):
    dates = [TODAY, TODAY + 90, TODAY + 180]
    observed = ql.DiscountCurve(dates, [1.0, 0.9901, 0.9801], day_count)
    curve = rc.ExtrapolatedRepoCurve(flat(), model(), observed)
    handle, end = Handle(curve), 180 / 365
    for days in range(181):
        assert handle.discount(TODAY + days) == pytest.approx(observed.discount(TODAY + days), abs=1e-13)
    last = math.log(0.9901 / 0.9801) * 365 / 90 - 0.04
    for t in (end + 0.001, 3.0, 30.0):
        expected = last * math.exp(-0.05 * (t - end)) * math.expm1(-0.3 * t) / math.expm1(-0.3 * end)
        assert forward(curve, t) - 0.04 == pytest.approx(expected, abs=1e-10)


@steep_tail
def test_slope_at_a_node_comes_from_the_left():
    observed = ql.ForwardCurve([TODAY, TODAY + 90, TODAY + 180], [0.041, 0.041, 0.05], ACT365)
    curve = rc.ExtrapolatedRepoCurve(flat(), model(), observed, TODAY + 90)
    assert curve.diagnostics().last_spread == pytest.approx(0.001, abs=1e-11)


@any_spread
def test_a_turn_of_year_jump_falls_on_the_right_side_of_its_date():
    for turn in range(280, 295):
        jump = [ql.QuoteHandle(ql.SimpleQuote(0.9999))]
        helper = ql.DepositRateHelper(
            0.041, ql.Period("1Y"), 0, ql.NullCalendar(), ql.Following, False, ACT365
        )
        observed = ql.PiecewiseLogLinearDiscount(TODAY, [helper], ACT365, jump, [TODAY + turn])
        handle = Handle(rc.ExtrapolatedRepoCurve(flat(), model(), observed))
        for date in (TODAY + turn, TODAY + turn + 1):
            assert handle.discount(date) == pytest.approx(observed.discount(date), abs=1e-13)


def test_both_curves_on_thirty_360():
    observed = flat(0.041, THIRTY360)
    for last in ("2026-08-31", "2026-09-01", "2027-03-01"):
        curve = rc.ExtrapolatedRepoCurve(flat(0.04, THIRTY360), model(), observed, last)
        assert Handle(curve).discount(day(last)) == pytest.approx(observed.discount(day(last)), abs=1e-13)
        assert curve.diagnostics().last_spread == pytest.approx(0.001, abs=1e-11)


@steep_tail
def test_diagnostics_find_the_peak_of_the_tail():
    curve = rc.ExtrapolatedRepoCurve(flat(), model(theta=0.03, kappa=0.1), flat(0.0405), TODAY + 91)
    found = curve.diagnostics()
    spreads = {days: forward(curve, days / 365) - 0.04 for days in range(91, 14000, 7)}
    peak = max(spreads, key=spreads.get)
    assert found.last_date == TODAY + 91
    assert abs(found.peak_date - (TODAY + peak)) <= 7
    assert found.peak_spread == pytest.approx(spreads[peak], rel=1e-6)
    assert found.peak_spread / found.last_spread == pytest.approx(20, abs=0.5)
    matched = model(theta=0.03, kappa=0.1, rho=found.implied_correlation)
    assert matched.forward_spread(91 / 365) == pytest.approx(0.0005, abs=1e-11)


def test_diagnostics_past_the_peak_and_without_volatility():
    found = rc.ExtrapolatedRepoCurve(flat(), model(sigma=0.0), flat(0.039), "2046-01-01").diagnostics()
    assert (found.peak_date, found.peak_spread) == (found.last_date, found.last_spread)
    assert found.implied_correlation == -math.inf
    assert "convexity alone does not explain" in str(found)


@pytest.mark.parametrize(
    ("observed", "last", "cause"),
    [
        (
            flat(reference=TODAY + 20),
            TODAY + 90,
            "bond_curve has reference date 2026-03-18 but observed_curve has 2026-04-07",
        ),
        (flat(day_count=THIRTY360), TODAY + 90, r"Actual/365 \(Fixed\) but observed_curve counts 30/360"),
        (flat(), TODAY, "last_observed is 2026-03-18"),
        (flat(), None, "last_observed 2199-12-31 is past bond_curve"),
        (sloped(years=20), "2050-01-01", "last_observed 2050-01-01 is past observed_curve"),
    ],
)
def test_bad_observed_curve(observed, last, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.ExtrapolatedRepoCurve(sloped(), model(), observed, last)
