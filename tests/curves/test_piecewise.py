import dataclasses
import math
import random

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from market import JUNE_2017, MARCH_2026, Tokyo
from ql_repoconvex._curves import piecewise
from tests.support import (
    ACT360,
    ACT365,
    TERMS,
    THIRTY360,
    TODAY,
    Handle,
    any_spread,
    any_time,
    bond,
    day,
    flat,
    forward,
    model,
    model_curve,
    moving,
    quotes,
    sloped,
    steep_tail,
    swap,
    worst_miss,
)


@pytest.mark.parametrize("figures", [MARCH_2026, JUNE_2017], ids=lambda figures: figures.date)
def test_tokyo_reprices_before_and_after_a_tick_with_no_step_at_the_last_quote(figures):
    tokyo = Tokyo(figures)
    curve = rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, tokyo.quotes)
    for term in (None, "3M", "1Y"):
        if term:
            tokyo.rates[term].setValue(tokyo.rates[term].value() + 0.0003)
        assert worst_miss(curve, tokyo.quotes) < 1e-11
        found = curve.diagnostics()
        last = curve.timeFromReference(found.last_date)
        for t in (last - 2e-5, last + 2e-5):
            spread = forward(curve, t, 1e-5) - forward(tokyo.bond_curve, t, 1e-5)
            assert spread == pytest.approx(found.last_spread, abs=1e-7)


@steep_tail
def test_a_spot_deposit_reads_the_first_quote_through_a_handle():
    handle = Handle(
        rc.PiecewiseRepoCurve(flat(), model(), [rc.RepoQuote(0.043, term="6M", convention=rc.GBP)])
    )
    assert handle.forwardRate(TODAY, day("2026-09-18"), ACT365, ql.Simple).rate() == pytest.approx(
        0.043, abs=1e-13
    )


def test_the_spread_is_flat_between_quotes():
    curve = rc.PiecewiseRepoCurve(flat(), model(), quotes())
    assert forward(curve, 0.3) == pytest.approx(forward(curve, 0.45), abs=1e-10)


@pytest.mark.parametrize(
    "changes", [{}, {"sigma": 0.01, "theta": 0.03, "epsilon": 0.002, "kappa": 0.1, "rho": 0.25}], ids=str
)
def test_the_models_own_quotes_give_its_thirty_year_discount_factor(changes):
    whole = model_curve(sloped(), **changes)
    market = [rc.RepoQuote(rc.price_repo(rc.Repo(term=term), whole).fair_rate, term=term) for term in TERMS]
    curve = rc.PiecewiseRepoCurve(sloped(), model(**changes), market)
    assert Handle(curve).discount(30.0) == pytest.approx(whole.discount(30.0), abs=1e-5)


@pytest.mark.parametrize("day_count", [ACT365, ACT360, THIRTY360], ids=str)
@steep_tail
@any_time
def test_any_order_start_convention_and_collateral(day_count):
    market = [
        rc.RepoQuote(0.0401, term="ON"),
        rc.RepoQuote(0.0402, term="1M", collateral=bond()),
        rc.RepoQuote(0.0408, start="1M", term="2M", convention=rc.GBP),
        rc.RepoQuote(0.0404, term="6M", collateral=bond("2031-02-15", ex_days=7)),
        rc.RepoQuote(0.0410, start="9M", term="3M", collateral="2036-01-15"),
        rc.RepoQuote(0.0412, start="2027-06-01", end="2027-12-01", collateral=bond()),
    ]
    discount, values = ql.RelinkableYieldTermStructureHandle(flat(0.045)), []
    for seed in range(3):
        curve = rc.PiecewiseRepoCurve(
            flat(0.04, day_count), model(), random.Random(seed).sample(market, 6), discount
        )
        values.append(curve.discount(20.0))
        assert worst_miss(curve, market, discount) < 1e-11
    assert values == pytest.approx([values[0]] * 3, abs=1e-11)
    discount.linkTo(flat(0.02))
    assert worst_miss(curve, market, discount) < 1e-11


@any_spread
def test_it_bootstraps_once_however_many_quotes_tick(monkeypatch):
    market, solve, calls = quotes(), piecewise.PiecewiseEquations.solve, []
    curve = rc.PiecewiseRepoCurve(flat(), model(), market)
    monkeypatch.setattr(piecewise.PiecewiseEquations, "solve", lambda *args: calls.append(1) or solve(*args))
    for quote in market:
        quote.rate.setValue(0.041)
    assert not calls
    assert worst_miss(curve, market) < 1e-11
    assert len(calls) == 1


def test_tenors_move_with_the_evaluation_date():
    market = quotes()
    curve = rc.PiecewiseRepoCurve(moving(ql.SimpleQuote(0.04)), model(), market)
    ql.Settings.instance().evaluationDate = day("2026-04-14")
    assert curve.diagnostics().last_date == day("2027-04-15")
    assert worst_miss(curve, market) < 1e-11


@pytest.mark.parametrize(
    ("value", "cause"), [(None, "a quote with no value"), (math.nan, "is nan"), (-0.999, "repays nothing")]
)
def test_a_quote_fails_and_is_mended(value, cause, caplog):
    market = quotes()
    curve = rc.PiecewiseRepoCurve(flat(), model(), market)
    trade, rate = swap(curve), market[8].rate
    good, before = rate.value(), trade.NPV()
    rate.reset() if value is None else rate.setValue(value)
    with pytest.raises(rc.RepoError, match=rf"quotes\[8\] \(1Y\).*{cause}"):
        curve.discount(1.0)
    with pytest.raises(RuntimeError):
        trade.NPV()
    assert "quotes[8] (1Y)" in caplog.text
    rate.setValue(good)
    assert trade.NPV() == before


@steep_tail
def test_a_missing_quote_is_linked_later():
    rate = ql.RelinkableQuoteHandle()
    curve = rc.PiecewiseRepoCurve(flat(), model(), [rc.RepoQuote(rate, term="3M")])
    with pytest.raises(rc.RepoError, match=r"quotes\[0\] \(3M\): rate is an empty handle"):
        curve.diagnostics()
    rate.linkTo(ql.SimpleQuote(0.041))
    assert rc.price_repo(rc.Repo(term="3M"), curve).fair_rate == pytest.approx(0.041, abs=1e-11)


def test_a_quote_expires_and_comes_back():
    market = [*quotes(), rc.RepoQuote(0.04, start="2026-03-24", end="2026-05-05")]
    curve = rc.PiecewiseRepoCurve(moving(ql.SimpleQuote(0.04)), model(), market)
    ql.Settings.instance().evaluationDate = day("2026-03-25")
    with pytest.raises(rc.RepoError, match=r"quotes\[9\] \(from 2026-03-24 to 2026-05-05\).*expired"):
        curve.discount(1.0)
    ql.Settings.instance().evaluationDate = TODAY
    assert worst_miss(curve, market) < 1e-11


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (rc.RepoQuote(0.04, term="tn"), r"quotes\[1\] \(TN\) and quotes\[9\] \(tn\) both end on 2026-03-20"),
        (rc.RepoQuote(0.04, term="20Y"), r"quotes\[9\] \(20Y\): end .* is past bond_curve"),
        (rc.RepoQuote(0.04, end="2028-01-14", collateral="2028-01-14"), r"quotes\[9\].*repo to maturity"),
        (0.04, r"quotes\[9\] is 0.04"),
    ],
)
def test_bad_quotes_are_named(extra, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.PiecewiseRepoCurve(sloped(years=15), model(), [*quotes(), extra])


def test_bad_quotes_when_they_are_made():
    with pytest.raises(rc.RepoError, match="quote 3M: rate is nan"):
        rc.RepoQuote(math.nan, term="3M")
    with pytest.raises(rc.RepoError, match="quote 3X: term is"):
        rc.RepoQuote(0.04, term="3X")
    with pytest.raises(rc.RepoError, match="quotes is empty"):
        rc.PiecewiseRepoCurve(flat(), model(), [])


def test_a_yen_rate_in_per_cent_warns_though_it_is_under_one():
    tokyo = Tokyo()
    market = [*tokyo.quotes[:-1], dataclasses.replace(tokyo.quotes[-1], rate=0.95)]
    with pytest.warns(UserWarning, match=r"quotes\[8\] \(1Y\) puts the repo curve"):
        rc.PiecewiseRepoCurve(tokyo.bond_curve, tokyo.model, market)
