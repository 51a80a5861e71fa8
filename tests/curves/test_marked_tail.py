"""`tail_spread`."""

import math

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.curves.test_over_ois import meeting_steps, over, receiver, spreaded
from tests.instruments import BRAZIL
from tests.support import (
    ACT360,
    ACT365,
    TODAY,
    TURN,
    Handle,
    any_lag,
    day,
    fair_rate,
    flat,
    model,
    quotes,
    sloped,
    worst_miss,
    zero,
)
from tests.treasuries import Treasuries, held, rolled

LATE_TURN = rc.RepoQuote(0.05, start="2028-12-29", end="2029-01-02")


def marked(spread, bonds=None, ois=None, market=None, **options):
    return rc.GeneralCollateralCurve(
        bonds or sloped(), model(), market or quotes(), ois_curve=ois or flat(), tail_spread=spread, **options
    )


@any_lag
@pytest.mark.parametrize("spread", [3e-4, 0.0, -0.002])
@pytest.mark.parametrize("bonds", [sloped(), flat(0.05, ACT360, TODAY + 2)], ids=["spot", "lagged"])
@pytest.mark.parametrize("count", [1, 9], ids=["overnight alone", "to a year"])
def test_the_spread_past_the_last_quote_is_the_mark_and_turns_add_to_it(spread, bonds, count):
    ois, market = meeting_steps(), quotes()[:count]
    curve = marked(spread, bonds, ois, market, turns=[TURN, LATE_TURN])
    assert worst_miss(curve, [*market, TURN, LATE_TURN]) < 1e-11
    for start, days in (("2027-03-19", 1), ("2027-03-19", 600), ("2029-01-02", 9000)):
        rise = over(curve, ois, day(start) + days) - over(curve, ois, day(start))
        assert rise == pytest.approx(spread * days / 365, abs=1e-13)
    assert Handle(curve).discount(1e-7) == pytest.approx(1.0, abs=1e-8)
    found = curve.diagnostics()
    assert (found.last_spread, found.peak_spread, found.tail_weight) == (spread, spread, 0.0)


def test_it_leaves_the_quoted_term_alone():
    unmarked, dates = marked(None), [TODAY + days for days in range(367)]
    assert marked(0.001).discount(dates) == pytest.approx(unmarked.discount(dates), abs=1e-15)
    assert marked(0.001).diagnostics().sensitivity == pytest.approx(1 / 30, rel=0.05)


def test_it_counts_business_days_where_the_quotes_do():
    bonds, ois = (flat(rate, BRAZIL.day_count) for rate in (0.13, 0.12))
    market = [rc.RepoQuote(0.128, term="1Y", convention=BRAZIL)]
    curve = rc.GeneralCollateralCurve(bonds, model(rho=0.0), market, ois_curve=ois, tail_spread=0.001)
    friday = fair_rate(curve, start="2031-06-06", term="1D", convention=BRAZIL)
    assert friday == pytest.approx(math.expm1(0.121), abs=1e-11)


def test_a_live_mark_reaches_every_curve_that_is_built_on_it():
    mark = ql.RelinkableQuoteHandle()
    curve = marked(mark)
    with pytest.raises(rc.RepoError, match="tail_spread is an empty handle"):
        curve.discount(5.0)
    mark.linkTo(spread := ql.SimpleQuote(3e-4))
    built = [curve, rc.CollateralRepoCurve(curve, "2040-01-01"), rc.CheapestToDeliverCurve([flat(), curve])]
    bonds = [zero(each) for each in built]
    before = np.array([*(bond.NPV() for bond in bonds), curve.snapshot().discount(TODAY + 3650)])
    risk, years = rc.risk(bonds, curve), (3650 - 366) / 365
    assert (risk.names[-2:], risk.steps[-1]) == (("rho", "tail_spread"), 1e-4)
    assert risk.values[:, -1] == pytest.approx(-years * 1e-4 * before[:3], rel=1e-6)
    spread.setValue(8e-4)
    after = np.array([*(bond.NPV() for bond in bonds), curve.snapshot().discount(TODAY + 3650)])
    assert after / before == pytest.approx(math.exp(-5e-4 * years), abs=1e-9)
    assert curve.diagnostics().last_spread == 8e-4


def test_a_repos_risk_to_the_mark_is_that_of_a_bump_by_hand():
    repo = rc.Repo(term="3Y", cash=1e8, rate=0.04)
    up, down = (rc.price_repo(repo, marked(spread)).npv for spread in (1e-4, -1e-4))
    risk = rc.risk(repo, marked(0.0), quotes={"other": ql.SimpleQuote(0.0)})
    assert risk.names[-2:] == ("tail_spread", "other")
    assert risk.total[-2] == pytest.approx((up - down) / 2, rel=1e-5)
    assert "tail_spread" not in rc.risk(repo, marked(None)).names


def test_a_long_swaps_basis_risk_is_on_the_mark():
    market = Treasuries()
    sofr = market.sofr()
    curve = market.curve(ois_curve=sofr, tail_spread=5e-4)
    risk = rc.risk(receiver(sofr, curve), curve)
    on_quotes, on_mark = abs(risk.total[: len(market.quotes)]).sum(), abs(risk.total[-1])
    assert on_quotes < 0.1 * (on_quotes + on_mark)
    shifted = receiver(sofr, spreaded(curve, ql.SimpleQuote(1e-4))).NPV() - receiver(sofr, curve).NPV()
    assert risk.total[: len(market.quotes)].sum() + risk.total[-1] == pytest.approx(shifted, rel=0.01)


def test_in_a_frozen_market_the_long_spread_stays_as_the_date_rolls():
    market = Treasuries()
    bonds, sofr = held(market.bond_curve), held(market.sofr())
    bond_handle, ois = (ql.RelinkableYieldTermStructureHandle(each) for each in (bonds, sofr))
    curve = rc.GeneralCollateralCurve(
        bond_handle, market.model, market.quotes[-3:], ois_curve=ois, tail_spread=3e-4
    )
    live = ql.HullWhite(Handle(curve), 0.03, 0.01)
    long_term = day("2030-01-02"), day("2050-01-03"), ACT365, ql.Continuous
    for today in rc.USD.calendar.businessDayList(market.today, market.today + 90):
        ql.Settings.instance().evaluationDate = today
        bond_handle.linkTo(rolled(bonds, today))
        ois.linkTo(rolled(sofr, today))
        spread = live.termStructure().forwardRate(*long_term).rate() - sofr.forwardRate(*long_term).rate()
        assert spread == pytest.approx(3e-4, abs=1e-13)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tail_spread": 0.0}, "tail_spread is given without ois_curve"),
        (
            {"tail_spread": 0.0, "ois_curve": flat(), "tail_weight": 0.0},
            "tail_spread and tail_weight are both",
        ),
        ({"tail_spread": math.nan, "ois_curve": flat()}, "tail_spread is nan"),
        ({"tail_spread": "5bp", "ois_curve": flat()}, "tail_spread is '5bp'"),
    ],
)
def test_bad_marks(options, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.GeneralCollateralCurve(flat(), model(), quotes(), **options)


def test_five_basis_points_typed_in_per_cent_warn():
    with pytest.warns(UserWarning, match=r"tail_spread is 0.05, which looks like per cent"):
        marked(0.05)


def test_a_curve_shows_its_tail_spread_and_a_quote_its_spread():
    live = ql.SimpleQuote(0.0005)
    fixed, ticking, without = (
        rc.GeneralCollateralCurve(flat(), model(), quotes(), ois_curve=flat(), tail_spread=spread)
        for spread in (0.0005, live, None)
    )
    live.setValue(0.0007)
    assert "over an OIS curve, tail_spread=0.0005, " in repr(fixed)
    assert "tail_spread=<SimpleQuote at 0.0007>" in repr(ticking)
    assert "tail_spread" not in repr(without)
    assert "spread of 0.0012" in repr(rc.RepoQuote.from_curve(flat(), spread=0.0012))
    assert "spread of <SimpleQuote at 0.0007>" in repr(rc.RepoQuote.from_curve(flat(), spread=live))
