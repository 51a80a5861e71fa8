"""An index whose fixings are annually compounded rates."""

import math

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import BRAZIL
from tests.support import ACT365, TODAY, Handle, day, flat, model

pytestmark = [
    pytest.mark.usefixtures("fixings"),
    pytest.mark.skipif(not hasattr(ql, "Cdi"), reason="needs ql.Cdi"),
]
SIMPLE = rc.RepoConvention(BRAZIL.calendar, BRAZIL.day_count, 0, compounding=ql.Simple)
BOTH_WAYS = [{"convention": SIMPLE, "compounded": True}, {"convention": BRAZIL}]
CASH, FORECAST = 1e8, ql.ZeroCurve([TODAY, TODAY + 100, TODAY + 900], [0.15, 0.14, 0.11], ACT365)
CURVE = rc.RepoCurve(flat(0.14), model())


def price(index, **terms):
    return rc.price_repo(rc.Repo(cash=CASH, index=index, **terms), CURVE)


def coupon(index, start, end, method=ql.RateAveraging.Compound):
    return ql.OvernightIndexedCoupon(
        end, CASH, start, end, index, 1.0, 0.0, ql.Date(), ql.Date(), index.dayCounter(), False, method
    )


@pytest.mark.parametrize("terms", BOTH_WAYS)
def test_forecasts_give_quantlibs_interest(terms):
    cdi, start, end = ql.Cdi(Handle(FORECAST)), day("2026-04-01"), day("2026-10-01")
    from_a_swap = ql.MakeOIS(ql.Period("1Y"), cdi, 0.1).overnightIndex()
    for index in (cdi, from_a_swap):
        found = price(index, start=start, end=end, **terms).repo_interest
        assert found == pytest.approx(coupon(cdi, start, end).amount(), abs=0.01)
    middle = day("2026-07-01")
    periodic = price(cdi, start=start, end=end, interest_dates="3M", **terms).repo_interest
    assert periodic == pytest.approx(
        coupon(cdi, start, middle).amount() + coupon(cdi, middle, end).amount(), abs=0.01
    )


def test_a_simple_average_is_quantlibs_and_a_plain_index_compounds_to_its_curves_growth():
    cdi, start, end = ql.Cdi(Handle(FORECAST)), day("2026-04-01"), day("2026-10-01")
    average = coupon(cdi, start, end, ql.RateAveraging.Simple).amount()
    assert price(cdi, start=start, end=end, convention=SIMPLE).repo_interest == pytest.approx(
        average, abs=0.01
    )
    plain = ql.OvernightIndex(
        "Plain", 0, ql.BRLCurrency(), BRAZIL.calendar, BRAZIL.day_count, Handle(FORECAST)
    )
    found = price(plain, start=start, end=end, **BOTH_WAYS[0]).repo_interest
    assert found == pytest.approx(coupon(plain, start, end).amount(), abs=0.01)


@pytest.mark.parametrize("terms", BOTH_WAYS)
@pytest.mark.parametrize("lag", [0, 2])
def test_past_fixings_compound_as_forecasts_do(terms, lag):
    """QuantLib's coupon reads a past fixing as a simple rate, so its amount jumps as each day fixes."""
    cdi = ql.Cdi(
        Handle(ql.FlatForward(lag, BRAZIL.calendar, 0.14, BRAZIL.day_count, ql.Compounded, ql.Annual))
    )
    past = BRAZIL.calendar.businessDayList(day("2026-01-05"), TODAY - 1)
    rates = [0.149 - 0.0002 * i for i in range(len(past))]
    cdi.addFixings(past, rates)
    so_far = math.prod((1.0 + rate) ** (1 / 252) for rate in rates)
    found = price(cdi, start=past[0], end="2026-06-01", **terms)
    assert found.accrued_interest == pytest.approx(CASH * (so_far - 1.0), abs=0.01)
    to_come = 1.14 ** BRAZIL.day_count.yearFraction(TODAY, found.end)
    assert found.repo_interest == pytest.approx(CASH * (so_far * to_come - 1.0), abs=0.01)
    ended = price(ql.Cdi(), start=past[0], end=TODAY, **terms)
    assert ended.repo_interest == pytest.approx(found.accrued_interest, abs=0.01)


@pytest.mark.parametrize("terms", [*BOTH_WAYS, {"convention": SIMPLE}])
@pytest.mark.parametrize("observed", [{}, {"lookback": 2, "observation_shift": True, "lockout": 1}])
@pytest.mark.parametrize("fixed_today", [False, True])
def test_a_clone_earns_what_the_index_does(terms, observed, fixed_today):
    cdi = ql.Cdi(Handle(FORECAST))
    past = BRAZIL.calendar.businessDayList(day("2025-12-01"), TODAY if fixed_today else TODAY - 1)
    cdi.addFixings(past, [0.149 - 0.0002 * i for i in range(len(past))])
    own, cloned = (
        price(index, start="2026-01-05", end="2026-06-01", **terms, **observed)
        for index in (cdi, ql.Cdi().clone(Handle(FORECAST)))
    )
    assert cloned.accrued_interest == pytest.approx(own.accrued_interest, abs=1e-4)
    assert cloned.repo_interest == pytest.approx(own.repo_interest, abs=1e-4)
