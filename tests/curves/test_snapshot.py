import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT365,
    KINDS,
    THIRTY360,
    TODAY,
    Handle,
    every_kind,
    flat,
    model,
    model_curve,
    sloped,
    steep_tail,
)


def worst_gap(curve, snapshot, step=1):
    live, dates = Handle(curve), range(TODAY.serialNumber(), snapshot.maxDate().serialNumber() + 1, step)
    return max(abs(snapshot.discount(date) - live.discount(date)) for date in map(ql.Date, dates))


@pytest.mark.parametrize("kind", KINDS)
@steep_tail
def test_every_date_of_the_range(kind):
    curve = every_kind(sloped(years=25), model())[kind]
    snapshot = curve.snapshot()
    assert type(snapshot) is ql.DiscountCurve
    assert snapshot.maxDate() == curve.maxDate()
    assert worst_gap(curve, snapshot) < 1e-9


@pytest.mark.parametrize(
    "day_count",
    [ACT365, THIRTY360, ql.Business252(ql.TARGET()), ql.ActualActual(ql.ActualActual.ISDA)],
    ids=str,
)
def test_day_counters_that_give_two_dates_one_time(day_count):
    curve = model_curve(flat(0.04, day_count))
    snapshot = curve.snapshot("2030-03-31")
    assert snapshot.maxDate() == ql.Date(31, 3, 2030)
    assert worst_gap(curve, snapshot) < 1e-9


def test_negative_rates_to_the_last_date():
    curve = model_curve(flat(-0.02))
    snapshot = curve.snapshot()
    assert snapshot.maxDate() == ql.Date.maxDate()
    assert worst_gap(curve, snapshot, step=7) < 1e-9


def test_a_snapshot_is_frozen_and_does_not_extrapolate():
    rate = ql.SimpleQuote(0.04)
    curve = model_curve(flat(rate))
    snapshot, before = curve.snapshot(TODAY + 800), curve.discount(2.0)
    rate.setValue(0.05)
    assert snapshot.discount(2.0) == pytest.approx(before, abs=1e-9)
    with pytest.raises(RuntimeError, match="past max curve"):
        snapshot.discount(3.0)


@pytest.mark.parametrize(
    ("until", "cause"), [(TODAY, "until is 2026-03-18"), ("2080-01-01", "past bond_curve")]
)
def test_bad_until(until, cause):
    with pytest.raises(rc.RepoError, match=cause):
        model_curve(sloped()).snapshot(until)
