"""A special with `as_of` fades by the calendar, whatever the bond curve's lag and day counter."""

import math

import pytest
import QuantLib as ql
from scipy.integrate import quad

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    ACT365,
    THIRTY360,
    TODAY,
    Handle,
    any_time,
    bond,
    day,
    fair_rate,
    flat,
    left_behind,
    model,
    quotes,
)

SPREAD, DECAY, AS_OF = -0.02, 12.0, TODAY - 5
SPECIAL = rc.Liquidity(SPREAD, DECAY, as_of=AS_OF)
AXES = [(lag, counter) for lag in range(4) for counter in (ACT365, ACT360)]


def mean(first, last):
    """The defining integral, between days that count from `as_of`."""
    return quad(lambda u: SPREAD * math.exp(-DECAY * u), first / 365, last / 365, epsabs=1e-15)[0]


def curve_on(lag, day_count):
    bonds = ql.FlatForward(lag, rc.USD.calendar, 0.04, day_count)
    return rc.GeneralCollateralCurve(bonds, model(rho=0.0), quotes())


@pytest.mark.parametrize(("lag", "day_count"), AXES, ids=str)
def test_a_repo_gains_the_integral_on_every_day(lag, day_count):
    curve = curve_on(lag, day_count)
    for today in rc.USD.calendar.businessDayList(TODAY, TODAY + 7):
        ql.Settings.instance().evaluationDate = today
        for terms in ({"term": "ON"}, {"start": "2026-03-30", "end": "2026-06-22"}):
            repos = [
                rc.Repo(collateral="2036-02-15", liquidity=each, **terms) for each in (SPECIAL, None, SPREAD)
            ]
            start, end = repos[0].start, repos[0].end
            special, plain, _ = 1.0 + rc.price_book(repos, curve)["fair_rate"] * (end - start) / 360
            assert math.log(special / plain) == pytest.approx(mean(start - AS_OF, end - AS_OF), abs=1e-14)
            assert 1.0 + rc.price_repo(repos[0], curve).fair_rate * (end - start) / 360 == pytest.approx(
                special, abs=1e-14
            )


@pytest.mark.parametrize(("lag", "day_count"), [*AXES, (2, THIRTY360)], ids=str)
@any_time
def test_so_does_one_bonds_curve_until_it_matures(lag, day_count):
    curve, due = curve_on(lag, day_count), day("2026-06-15")
    special, plain = (rc.CollateralRepoCurve(curve, due, each) for each in (SPECIAL, None))
    reference, snapshot = curve.referenceDate(), special.snapshot(due + 100)
    for date in (reference + 1, reference + 30, due, due + 100):
        expected = mean(reference - AS_OF, min(date, due) - AS_OF)
        assert math.log(plain.discount(date) / Handle(special).discount(date)) == pytest.approx(
            expected, abs=1e-14
        )
        assert snapshot.discount(date) == pytest.approx(special.discount(date), abs=1e-9)
    noon = curve.timeFromReference(reference + 1) / 2
    expected = mean(reference - AS_OF, reference - AS_OF + 0.5)
    assert math.log(plain.discount(noon) / Handle(special).discount(noon)) == pytest.approx(
        expected, abs=1e-14
    )


@left_behind
def test_a_bond_curve_that_starts_before_the_evaluation_date():
    curve = rc.RepoCurve(flat(reference=TODAY - 2), model(rho=0.0))
    terms = {"collateral": "2036-02-15", "start": TODAY - 2, "end": TODAY + 28}
    special, plain = (1.0 + fair_rate(curve, liquidity=each, **terms) * 30 / 360 for each in (SPECIAL, None))
    assert math.log(special / plain) == pytest.approx(mean(3, 33), abs=1e-14)


@pytest.mark.parametrize(("lag", "day_count"), AXES, ids=str)
@pytest.mark.parametrize("term", ["ON", "6M"])
def test_implied_liquidity_gives_its_quote_back(lag, day_count, term):
    curve, quote = curve_on(lag, day_count), rc.RepoQuote(0.03, term=term, collateral=bond())
    special = rc.implied_liquidity(quote, curve, DECAY)
    assert fair_rate(curve, term=term, collateral=bond(), liquidity=special) == pytest.approx(0.03, abs=1e-11)
    assert special.spread == pytest.approx(
        rc.implied_liquidity(quote, curve_on(0, ACT365), DECAY).spread, rel=1e-4
    )
