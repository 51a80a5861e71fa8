"""Updates, failures and lifetimes."""

import gc
import logging
import sys

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from ql_repoconvex._bridge import notices
from ql_repoconvex._bridge import state as states
from tests.support import (
    ACT360,
    ACT365,
    KINDS,
    TODAY,
    Handle,
    every_kind,
    flat,
    market_curve,
    model,
    model_curve,
    moving,
    quotes,
    run_alone,
    sloped,
    steep_tail,
    swap,
)

pytestmark = [pytest.mark.filterwarnings("error"), steep_tail]


@pytest.mark.parametrize("kind", KINDS)
def test_a_priced_instrument_follows_every_input_when_only_a_handle_holds_the_curve(kind):
    rate, theta = ql.SimpleQuote(0.04), ql.SimpleQuote(0.05)
    bonds = ql.RelinkableYieldTermStructureHandle(moving(rate))
    trade = swap(every_kind(bonds, model(theta=theta))[kind], 5)
    gc.collect()
    changes = [
        lambda: theta.setValue(0.08),
        lambda: rate.setValue(0.041),
        lambda: bonds.linkTo(moving(ql.SimpleQuote(0.039))),
        lambda: setattr(ql.Settings.instance(), "evaluationDate", TODAY + 7),
    ]
    for change in changes:
        before = trade.NPV()
        change()
        fresh = every_kind(bonds.currentLink(), model(theta=theta.value()))[kind]
        expected = sum(
            sign * ql.CashFlows.npv(trade.leg(i), Handle(fresh), False) for i, sign in enumerate((-1, 1))
        )
        assert trade.NPV() == pytest.approx(expected, abs=1e-14)
        assert abs(trade.NPV() - before) > 1e-7


def test_nothing_cached_survives_when_a_fixed_date_bootstrap_moves():
    helpers = [
        ql.DepositRateHelper(rate, ql.Period(term), 0, ql.TARGET(), ql.Following, False, ACT360)
        for term, rate in (("3M", 0.03), ("1Y", 0.04), ("3Y", 0.05))
    ]
    bonds = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ACT365)
    repo = rc.Repo(start="3M", term="6M", collateral="2030-01-15")

    def readings(curves):
        return [
            reading
            for curve in curves
            for reading in (Handle(curve).discount(1.5), rc.price_repo(repo, curve).fair_rate)
        ]

    def make():
        return [
            model_curve(bonds),
            market_curve(bonds),
            rc.ExtrapolatedRepoCurve(bonds, model(), flat(), TODAY + 300),
        ]

    curves = make()
    before = readings(curves)
    ql.Settings.instance().evaluationDate = TODAY + 20
    with pytest.warns(rc.RepoWarning, match="left behind"):
        assert readings(curves) == readings(make()) != before


def test_a_collateral_curve_follows_its_liquidity_and_a_relink_to_another_bond_curve():
    spread, handle = ql.SimpleQuote(0.0), ql.RelinkableYieldTermStructureHandle()
    curve = Handle(rc.CollateralRepoCurve(handle, "2040-01-01", spread))
    for repo_curve in (model_curve(), market_curve(sloped(ACT360))):
        handle.linkTo(repo_curve)
        spread.setValue(spread.value() - 0.001)
        assert curve.discount(5.0) == rc.CollateralRepoCurve(
            repo_curve, "2040-01-01", spread.value()
        ).discount(5.0)


def test_an_observer_that_reads_at_once_ends_on_the_right_value():
    rate, seen = ql.SimpleQuote(0.04), []
    curves = [Handle(market_curve(flat(rate))) for _ in range(20)]
    observer = ql.Observer(lambda: seen.append([curve.discount(5.0) for curve in curves]))
    for curve in curves:
        observer.registerWith(curve)
    rate.setValue(0.041)
    assert seen[-1] == [market_curve(flat(0.041)).discount(5.0)] * 20


@pytest.mark.parametrize("kind", KINDS)
def test_a_quote_that_goes_bad_is_raised_in_python_logged_in_an_engine_and_forgiven(kind, caplog):
    sigma = ql.SimpleQuote(0.015)
    curve = every_kind(flat(), model(sigma=sigma))[kind]
    trade = swap(curve, 2)
    good = trade.NPV()
    sigma.setValue(-0.01)
    for read in (lambda: curve.discount(1.0), lambda: curve.zeroRate(1.0, ql.Continuous), curve.snapshot):
        with pytest.raises(rc.RepoError, match=r"sigma is -0\.01"):
            read()
    assert not caplog.records
    with caplog.at_level(logging.ERROR, "ql_repoconvex"), pytest.raises(RuntimeError):
        trade.NPV()
    assert "sigma is -0.01" in caplog.text
    sigma.setValue(0.015)
    assert trade.NPV() == good


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_handle_is_an_error_only_when_a_number_is_needed(kind):
    bonds = ql.RelinkableYieldTermStructureHandle()
    curve = every_kind(bonds, model())[kind]
    with pytest.raises(rc.RepoError, match="bond_curve is an empty handle"):
        curve.discount(1.0)
    bonds.linkTo(flat())
    assert Handle(curve).discount(5.0) == every_kind(flat(), model())[kind].discount(5.0)


def test_a_broken_bond_curve_is_named():
    rate = ql.SimpleQuote(0.04)
    curve = model_curve(flat(rate))
    rate.reset()
    with pytest.raises(rc.RepoError, match="bond_curve cannot be read"):
        rc.price_repo(rc.Repo(term="1M"), curve)


def test_a_bond_bootstrap_fails_and_is_mended():
    rate = ql.SimpleQuote(0.04)
    helper = ql.DepositRateHelper(
        ql.QuoteHandle(rate), ql.Period("4Y"), 0, ql.TARGET(), ql.Following, False, ACT360
    )
    curve = market_curve(ql.PiecewiseLogLinearDiscount(TODAY, [helper], ACT365))
    trade = swap(curve, 2)
    before = trade.NPV()
    rate.setValue(-0.9)
    with pytest.raises(rc.RepoError, match="bond_curve cannot be read"):
        curve.discount(1.0)
    rate.setValue(0.04)
    assert trade.NPV() == pytest.approx(before, abs=1e-12)


def test_a_handle_gives_back_our_curve_but_a_wrapper_around_it_does_not():
    repo, expected = rc.Repo(term="3M"), rc.price_repo(rc.Repo(term="3M"), market_curve())
    handle = Handle(market_curve())
    gc.collect()
    assert rc.price_repo(repo, handle) == rc.price_repo(repo, handle.currentLink()) == expected
    wrapper = ql.ZeroSpreadedTermStructure(handle, ql.QuoteHandle(ql.SimpleQuote(0.0)))
    with pytest.raises(rc.RepoError, match="plain QuantLib curve"):
        rc.price_repo(repo, wrapper)


def test_a_dead_curves_address_is_forgotten_even_if_its_state_lives_on():
    curve = model_curve()
    state, address = curve._state, notices.address_of(Handle(curve).currentLink())
    assert states.STATES[address]() is state
    del curve
    assert address not in states.STATES


def test_a_curve_that_feeds_itself_is_refused():
    discount = ql.RelinkableYieldTermStructureHandle(flat())
    curve = rc.PiecewiseRepoCurve(flat(), model(), quotes(), discount)
    discount.linkTo(curve)
    with pytest.raises(rc.RepoError, match="one of its own inputs"):
        curve.discount(1.0)
    discount.linkTo(flat())
    assert curve.discount(1.0) == market_curve().discount(1.0)


def test_the_callbacks_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(states, "_CACHE_SIZE", 50)
    curve = model_curve()
    first = [curve.discount(TODAY + days) for days in range(200)]
    assert len(curve._state._rates) <= 50
    assert [curve.discount(TODAY + days) for days in range(200)] == first


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ten_thousand_dropped_curves_keep_under_8_mb_without_the_collector():
    kept = run_alone("""
        import gc, mmap
        def resident():
            return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
        bonds, live, market = flat(), model(sigma=ql.SimpleQuote(0.01)), quotes()
        def churn(rounds):
            for _ in range(rounds):
                for curve in every_kind(bonds, live, market).values():
                    Handle(curve).discount(0.05)
        churn(10)
        gc.disable()
        before = resident()
        churn(10_000 // len(KINDS) + 1)
        print(resident() - before)
    """)
    assert int(kept) < 8e6


def test_the_collector_may_free_curves_in_the_middle_of_a_tick():
    survivor = run_alone("""
        import gc
        sigma = ql.SimpleQuote(0.01)
        live = model(sigma=sigma)
        kept = rc.RepoCurve(flat(), live)
        for tick in range(40):
            gc.disable()
            for _ in range(10):
                cycle = [rc.CollateralRepoCurve(rc.RepoCurve(flat(), live), "2040-01-01")]
                cycle.append(cycle)
            del cycle
            gc.set_threshold(gc.get_count()[0] + tick)
            gc.enable()
            sigma.setValue(0.011 + tick * 1e-4)
        sigma.setValue(0.015)
        print(kept.discount(10.0))
    """)
    assert float(survivor) == model_curve().discount(10.0)
