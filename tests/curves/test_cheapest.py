import math

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, ACT365, THIRTY360, TODAY, Handle, flat, market_curve, sloped, steep_tail


def rising():
    """A forward rate of 2% + 0.4% a year, which passes 4% after five years."""
    return ql.ZeroCurve([TODAY, TODAY + 7300], [0.02, 0.06], ACT365)


@pytest.mark.parametrize("order", [1, -1])
def test_two_forwards_that_cross(order):
    curve = rc.CheapestToDeliverCurve([flat(0.04), Handle(rising())][::order])
    for t in (0.0, 0.5, 4.999, 5.0, 5.001, 7.123, 20.0):
        expected = math.exp(-0.04 * t - 0.002 * max(t - 5.0, 0.0) ** 2)
        assert Handle(curve).discount(t) == pytest.approx(expected, abs=1e-13)
    first, second = [0, 1][::order]
    assert curve.cheapest() == [(TODAY, TODAY + 1825, first), (TODAY + 1825, TODAY + 7300, second)]
    assert curve.cheapest(TODAY + 100) == [(TODAY, TODAY + 100, first)]


@steep_tail
def test_never_above_any_input():
    inputs = [market_curve(sloped()), flat(0.041, ACT360), rising(), flat(-0.01)]
    handle = Handle(rc.CheapestToDeliverCurve(inputs))
    for days in range(0, 7300, 11):
        assert handle.discount(TODAY + days) <= min(curve.discount(TODAY + days) for curve in inputs) + 1e-15
    for t in np.random.default_rng(1).uniform(0, 20, 200).tolist():
        assert handle.discount(t) <= min(inputs[0].discount(t), inputs[2].discount(t)) + 1e-15


def test_day_counters_are_matched_by_date():
    """3.97% on Act/360 grows faster than 4% on Act/365."""
    higher = flat(0.0397, ACT360)
    handle = Handle(rc.CheapestToDeliverCurve([flat(0.04), higher]))
    assert handle.discount(TODAY + 3000) == pytest.approx(higher.discount(TODAY + 3000), abs=1e-13)


def test_equal_curves_do_not_take_turns():
    curve = rc.CheapestToDeliverCurve([flat(0.0365), flat(0.036, ACT360)])
    assert curve.cheapest("2040-01-01") == [(TODAY, ql.Date(1, 1, 2040), 0)]


def test_all_on_thirty_360():
    higher = flat(0.05, THIRTY360)
    handle = Handle(rc.CheapestToDeliverCurve([flat(0.04, THIRTY360), higher]))
    dates = [TODAY + days for days in range(400)]
    assert [handle.discount(d) for d in dates] == pytest.approx(
        [higher.discount(d) for d in dates], abs=1e-13
    )


def test_any_input_may_tick():
    rate = ql.SimpleQuote(0.03)
    curve = rc.CheapestToDeliverCurve([flat(0.04), flat(rate)])
    assert Handle(curve).discount(2.0) == pytest.approx(math.exp(-0.08), abs=1e-14)
    rate.setValue(0.05)
    assert Handle(curve).discount(2.0) == pytest.approx(math.exp(-0.10), abs=1e-14)
    assert curve.cheapest(TODAY + 730)[0].position == 1


def test_no_input_is_read_past_its_range():
    curve = rc.CheapestToDeliverCurve([flat(), rising()])
    with pytest.raises(rc.RepoError, match=r"is past curves\[1\]"):
        curve.discount(21.0)
    assert curve.snapshot().maxDate() == TODAY + 7300


@pytest.mark.parametrize(
    ("curves", "cause"),
    [
        ([], "curves is empty"),
        (flat(), "curves is a FlatForward"),
        ([flat(), 0.04], r"curves\[1\] is 0.04"),
        ([flat(), flat(reference=TODAY + 11)], r"2026-03-18 but curves\[1\] has 2026-03-29"),
        ([flat(), flat(day_count=ql.Business252())], "counts Business/252"),
    ],
)
def test_bad_inputs(curves, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.CheapestToDeliverCurve(curves)


@pytest.mark.parametrize("first", [flat, rising])
def test_the_end_of_the_range_answers_as_a_native_curve_does(first):
    last = ql.ZeroCurve([TODAY, TODAY + 7300], [0.11, 0.11], ACT365)
    curve, end = rc.CheapestToDeliverCurve([first(), last]), last.maxDate()
    assert Handle(curve).forwardRate(end, end, ACT365, ql.Continuous).rate() == pytest.approx(0.11, abs=1e-9)
    assert curve.discount(21.0, True) == pytest.approx(last.discount(21.0, True), abs=1e-13)
    with pytest.raises(rc.RepoError, match="past"):
        curve.discount(21.0)


def test_a_one_day_spike_in_an_input_that_is_otherwise_behind():
    dates = [TODAY + days for days in (0, 4000, 4001, 4002, 9000)]
    spiky = ql.ForwardCurve(dates, [0.03, 0.03, 0.05, 0.01, 0.03], ACT365)
    curve = rc.CheapestToDeliverCurve([flat(0.04), spiky])
    assert Handle(curve).discount(20.0) == pytest.approx(math.exp(-0.8 - 0.01 / 365), abs=1e-13)


@pytest.mark.parametrize("day_count", [THIRTY360, ql.Business252(rc.USD.calendar)], ids=str)
@pytest.mark.parametrize("order", [1, -1])
def test_no_days_interest_counts_twice_where_time_moves_in_steps(day_count, order):
    ql.Settings.instance().evaluationDate = ql.Date(27, 3, 2026)  # a Friday, and the lag ends on the 30th
    curves = [ql.FlatForward(lag, rc.USD.calendar, rate, day_count) for lag, rate in ((0, 0.04), (1, 0.041))]
    handle = Handle(rc.CheapestToDeliverCurve(curves[::order]))
    for t in (0.001, 0.01, 1.0, 5.0):
        assert handle.discount(t) == pytest.approx(math.exp(-0.041 * t), abs=1e-13)
