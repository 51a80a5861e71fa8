"""Every curve on parameters at the edges of what a fit can return."""

import contextlib
import itertools
import math
import warnings

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests import reference
from tests.bootstrapped import DOLLAR, deposits, dollar_model, kinked_bonds
from tests.support import (
    EVERY_DAY,
    TODAY,
    Handle,
    any_convention,
    bond,
    flat,
    heard,
    slow_theta,
    steep_tail,
    worst_miss,
    years,
    zero,
)

RATES = {"3M": 0.0369, "6M": 0.0367, "1Y": 0.0364}
QUOTES = [rc.RepoQuote(rate, term=term) for term, rate in RATES.items()]
NOTE = bond()
ENDLESS = {
    "model": lambda m: rc.RepoCurve(kinked_bonds(), m),
    "extrapolated": lambda m: rc.ExtrapolatedRepoCurve(
        kinked_bonds(), m, deposits(RATES), spread_window="6M"
    ),
    "piecewise": lambda m: rc.PiecewiseRepoCurve(kinked_bonds(), m, QUOTES),
    "endless basket": lambda m: rc.GeneralCollateralCurve(kinked_bonds(), m, QUOTES, basket_life=math.inf),
}
GENERAL = {
    "along bonds": lambda m, quotes=QUOTES: rc.GeneralCollateralCurve(kinked_bonds(), m, quotes),
    "over OIS": lambda m, quotes=QUOTES: rc.GeneralCollateralCurve(
        kinked_bonds(), m, quotes, ois_curve=flat(0.036)
    ),
}
TRADES = [
    rc.Repo(rate=0.04, cash=1e6, **terms)
    for terms in (
        {"term": "1Y"},
        {"start": "6M", "term": "6M"},
        {"start": "2Y", "term": "3Y"},
        {"term": "1Y", "collateral": "2040-01-15"},
        {"start": "6M", "term": "1Y", "collateral": NOTE, "haircut": 0.02},
        {"start": "5Y", "term": "1Y", "collateral": NOTE, "sell_back": True},
        {"start": "1M", "term": "1Y", "interest_dates": "3M"},
    )
]


def heard_of_theta(call):
    """A slow theta also magnifies these made-up quotes, which has a warning of its own."""
    return [doubt for doubt in heard(call) if not doubt.startswith("the spread of")]


@pytest.mark.parametrize("kind", ENDLESS)
def test_a_slow_theta_warns_once_with_its_duration_and_the_remedies(kind):
    theta, made = ql.SimpleQuote(0.01), []
    assert heard_of_theta(lambda: made.append(ENDLESS[kind](dollar_model(theta=theta)))) == []
    theta.setValue(0.004)
    (doubt,) = heard(lambda: Handle(made[0]).discount(1.0))
    assert "theta is 0.004" in doubt
    assert "duration of 250 years" in doubt
    assert "hold theta fixed" in doubt
    assert ("basket_life" if kind == "endless basket" else "GeneralCollateralCurve") in doubt
    theta.setValue(0.003)
    assert heard(lambda: (rc.price_book(TRADES, made[0]), rc.CollateralRepoCurve(made[0], NOTE))) == []


@pytest.mark.parametrize("kind", ENDLESS)
@pytest.mark.parametrize("name", ["rho", "sigma", "epsilon"])
def test_with_no_convexity_a_slow_theta_is_quiet(kind, name):
    assert heard_of_theta(lambda: ENDLESS[kind](dollar_model(theta=1e-4, **{name: 0.0}))) == []


@pytest.mark.parametrize("kind", ENDLESS)
def test_zero_is_refused_with_the_remedies(kind):
    remedy = "basket_life" if kind == "endless basket" else "GeneralCollateralCurve"
    with pytest.raises(rc.RepoError, match=f"theta is 0.0.*{remedy}") as caught:
        ENDLESS[kind](dollar_model(theta=0.0))
    assert "hold theta fixed" in str(caught.value)


def test_a_long_basket_is_doubted_as_an_endless_one_is():
    with pytest.warns(UserWarning, match="duration of 1,000 years"):
        rc.GeneralCollateralCurve(flat(0.037), dollar_model(theta=0.0), QUOTES, basket_life=1000.0)


def test_a_search_and_a_bump_stay_quiet():
    theta = ql.SimpleQuote(0.01)
    curve = ENDLESS["model"](dollar_model(theta=theta))
    assert heard(lambda: rc.risk([zero(curve), *TRADES], curve, quotes={"own theta": theta})) == []
    assert heard(lambda: rc.calibrate(kinked_bonds(), QUOTES, dollar_model(theta=1e-3), ["rho"])) == []


@slow_theta
def test_an_instruments_risk_to_a_slow_theta_is_its_slope():
    def value(theta):
        return zero(ENDLESS["model"](dollar_model(theta=theta)), 365).NPV()

    curve = ENDLESS["model"](dollar_model(theta=0.0012))
    (found,) = rc.risk(zero(curve, 365), curve)
    assert found["theta"] == pytest.approx((value(0.0012001) - value(0.0011999)) / 2e-4, rel=0.01)


@pytest.mark.parametrize("kind", [*ENDLESS, *GENERAL])
@pytest.mark.parametrize("theta", [1e-90, 1e-16, 1e-9, 4e-5, 5.0, 50.0])
def test_no_raw_error_escapes_and_a_book_refuses_what_single_trades_do(kind, theta):
    for sigma, kappa, rho in itertools.product((0.01, 0.2), (0.0, 50.0), (-1.0, 1.0)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            curve = (ENDLESS | GENERAL)[kind](dollar_model(sigma=sigma, theta=theta, kappa=kappa, rho=rho))
            book = rc.price_book(TRADES, curve, on_error="report")
            for trade, rate, error in zip(TRADES, book["fair_rate"], book["error"], strict=True):
                if error:
                    with pytest.raises(rc.RepoError) as caught:
                        rc.price_repo(trade, curve)
                    assert str(caught.value) == error
                else:
                    price = rc.price_repo(trade, curve)
                    assert price.fair_rate == pytest.approx(rate, rel=1e-8)
                    assert "nan" not in str(price)
            for read in other_reads(curve):
                with contextlib.suppress(rc.RepoError):
                    read()


def other_reads(curve):
    yield lambda: curve.snapshot(TODAY + 800)
    yield lambda: rc.CollateralRepoCurve(curve, NOTE).snapshot(TODAY + 800)
    yield lambda: rc.CheapestToDeliverCurve([curve, flat()]).discount(1.0)
    yield lambda: rc.price_repo(TRADES[4], ENDLESS["model"](dollar_model()), curve)
    yield lambda: rc.risk(TRADES[4], curve)
    if hasattr(curve, "diagnostics"):
        yield lambda: (str(curve.diagnostics()), curve.nodes())


@pytest.mark.parametrize("kappa", [0.1, 0.0])
@pytest.mark.parametrize("kind", GENERAL)
class TestGeneralCollateralWithNoReversion:
    def test_it_gives_back_its_quotes(self, kind, kappa):
        quotes = [*QUOTES, rc.RepoQuote(0.04, start="1Y", term="2Y")]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the tail magnifies")
            assert worst_miss(GENERAL[kind](dollar_model(theta=0.0, kappa=kappa), quotes), quotes) < 1e-11

    @any_convention
    def test_a_named_bond_matches_the_plain_pricer(self, kind, kappa):
        parameters = DOLLAR | {"theta": 0.0, "kappa": kappa}
        curve = GENERAL[kind](rc.HullWhiteBasisModel(**parameters))
        general = Handle(curve).discount
        market = reference.Market(
            reference.Model(**parameters), kinked_bonds().discount, general, general, 5.0
        )
        flows = [reference.Flow(t := years(flow.date()), flow.amount(), t) for flow in NOTE.cashflows()]
        trade = reference.Trade(200 / 365, 500 / 365, lambda s, e: (e - s) * 365 / 360, flows, 0.02)
        repo = rc.Repo(
            collateral=NOTE, start=TODAY + 200, end=TODAY + 500, haircut=0.02, convention=EVERY_DAY
        )
        expected = reference.fair_rate(trade, market)
        assert rc.price_repo(repo, curve).fair_rate == pytest.approx(expected, abs=1e-11)
        assert rc.price_book([repo] * 3000, curve)["fair_rate"] == pytest.approx(expected, abs=1e-11)

        own = market.model.M(7.0, 20.0) - market.model.M(7.0, 12.0)
        one_bond = Handle(rc.CollateralRepoCurve(curve, TODAY + 7300))
        assert one_bond.discount(7.0) == pytest.approx(general(7.0) * math.exp(-own), abs=1e-13)

    def test_diagnostics_and_risk_are_the_limit_of_a_small_theta(self, kind, kappa):
        at_zero, near = (GENERAL[kind](dollar_model(theta=theta, kappa=kappa)) for theta in (0.0, 1e-9))
        found, limit = at_zero.diagnostics(), near.diagnostics()
        assert found.peak_date == limit.peak_date <= at_zero.maxDate()
        for name in ("last_spread", "peak_spread", "implied_correlation", "sensitivity"):
            assert getattr(found, name) == pytest.approx(getattr(limit, name), rel=1e-6)
        for position in (lambda curve: TRADES, zero):
            risks = [rc.risk(position(curve), curve).values for curve in (at_zero, near)]
            assert risks[0] == pytest.approx(risks[1], rel=1e-5, abs=1e-4)
            assert np.abs(risks[0]).max() > 1.0


def test_a_tail_that_rises_for_good_is_judged_at_fifty_years():
    def curve(rate):
        quotes = [rc.RepoQuote(rate, term="1Y", convention=rc.GBP)]
        return rc.GeneralCollateralCurve(flat(0.0), dollar_model(theta=0.0, kappa=0.0), quotes)

    assert curve(0.001).diagnostics().peak_spread > 0.01  # in 2199
    with pytest.warns(UserWarning, match=r"the tail magnifies.* rises past \+78 bp"):
        curve(0.002)


@steep_tail
@pytest.mark.parametrize("make", [rc.PiecewiseRepoCurve, rc.GeneralCollateralCurve])
def test_a_fast_theta_that_magnifies_a_forward_quote_back_across_a_gap_warns(make):
    quotes = [rc.RepoQuote(0.0403, term="1Y"), rc.RepoQuote(0.0425, start="5Y", term="1Y")]
    make(flat(), dollar_model(), quotes)
    with pytest.warns(UserWarning, match=r"quotes\[1\] \(1Y from 5Y\) starts 4.0 years after .* magnifies"):
        curve = make(flat(), dollar_model(theta=1.0), quotes)
    assert Handle(curve).forwardRate(1.1, 1.2, ql.Continuous).rate() > 0.06
    with pytest.raises(rc.RepoError, match=r"quotes\[1\] .* has died away"):
        make(flat(), dollar_model(theta=50.0), quotes)
    covering = rc.RepoQuote(0.045, start="1Y", term="4Y")
    assert worst_miss(make(flat(), dollar_model(theta=1.0), [*quotes, covering]), quotes) < 1e-11
