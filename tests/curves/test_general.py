"""The general collateral curve's values."""

import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import ql_repoconvex as rc
from market import JUNE_2017, MARCH_2026, Tokyo
from tests.support import (
    ACT360,
    EVERY_DAY,
    PARAMETERS,
    THIRTY360,
    TODAY,
    TURN,
    Handle,
    amortising,
    any_convention,
    any_time,
    bond,
    day,
    decayed,
    fair_rate,
    flat,
    forward,
    general_curve,
    model,
    model_exponent,
    quotes,
    sloped,
    steep_tail,
    worst_miss,
)
from tests.treasuries import BILLS, GENERAL, ISMA, Treasuries, note

THETA = PARAMETERS["theta"]


def covariance(t):
    """c G(t), from its integral."""
    return THETA * model_exponent(t, **PARAMETERS)


def exponent(curve, bonds, t):
    return math.log(bonds.discount(t) / Handle(curve).discount(t))


@pytest.mark.parametrize("figures", [MARCH_2026, JUNE_2017, None], ids=["2026", "2017", "US"])
def test_every_quote_and_turn_reprices_before_and_after_a_tick(figures):
    market = Tokyo(figures) if figures else Treasuries()
    convention, year = market.quotes[0].convention, market.today.year()
    level = market.rates["1Y"].value()
    turns = [  # inside the quotes, and past them
        rc.RepoQuote(
            ql.SimpleQuote(level + 0.002), start=f"{y}-12-28", end=f"{y + 1}-01-05", convention=convention
        )
        for y in (year, year + 1, year + 6)
    ]
    quoted = [*market.quotes, rc.RepoQuote(level + 0.001, start="1Y", term="2Y", convention=convention)]
    bonds = ql.RelinkableYieldTermStructureHandle(market.bond_curve)
    for chosen in (market.quotes, quoted):
        curve = rc.GeneralCollateralCurve(bonds, market.model, chosen, turns=turns)
        for rate in (market.rates["3M"], market.rates["1Y"], turns[0].rate):
            assert worst_miss(curve, chosen + turns) < 1e-11
            rate.setValue(rate.value() + 0.0002)
        bonds.linkTo(flat(level, reference=market.today))
        assert worst_miss(curve, chosen + turns) < 1e-11
        assert max(map(abs, curve.diagnostics().misses_bp.values())) < 1e-7


@any_convention
def test_a_handle_reads_the_rates_that_the_pricer_does():
    curve = general_curve(sloped(), rho=0.0)
    for start, days in [(0, 1), (3, 40), (280, 10), (289, 1), (300, 900)]:
        dates = {"start": TODAY + start, "end": TODAY + start + days}
        native = Handle(curve).forwardRate(*dates.values(), ACT360, ql.Simple).rate()
        assert fair_rate(curve, convention=EVERY_DAY, **dates) == pytest.approx(native, abs=1e-12)


@given(
    st.builds(
        bond, st.sampled_from(["2033-02-15", "2056-02-15"]), st.floats(0, 0.12), ex_days=st.integers(0, 60)
    )
    | st.builds(amortising)
    | st.just("2033-02-15"),
    st.integers(0, 900),
    st.integers(1, 800),
    st.floats(0, 0.3),
)
@any_convention
def test_without_correlation_every_bond_earns_the_general_rate(collateral, start, length, haircut):
    curve = general_curve(sloped(), rho=0.0)
    dates = {"start": TODAY + start, "end": TODAY + start + length, "convention": EVERY_DAY}
    named = fair_rate(curve, collateral=collateral, haircut=haircut, **dates)
    assert named == pytest.approx(fair_rate(curve, **dates), abs=1e-10)


def test_so_does_a_repo_that_ends_between_the_ex_coupon_date_and_the_payment():
    """The common spread runs to that coupon's payment. Stopping it at the repo's end would miss by 0.1 bp."""
    curve, dates = general_curve(sloped(), rho=0.0), {"start": "2026-07-20", "end": "2026-08-03"}
    named = fair_rate(curve, collateral=bond(ex_days=20), **dates)
    assert named == pytest.approx(fair_rate(curve, **dates), abs=1e-12)


@pytest.mark.parametrize("life", [0, 400, 9000])
@any_convention
def test_a_zero_matches_the_defining_integrals(life):
    curve, s, e, due = general_curve(sloped()), 100 / 365, 500 / 365, (500 + life) / 365

    def for_bond(t):
        unexplained = exponent(curve, sloped(), t) - decayed(THETA, 5.0) * covariance(t)
        return float(unexplained + decayed(THETA, due - t) * covariance(t))

    log_growth = for_bond(e) - for_bond(s) + model().forwardness_adjustment(s, e, due)
    growth = sloped().discount(s) / sloped().discount(e) * math.exp(log_growth)
    terms = {"start": TODAY + 100, "end": TODAY + 500, "convention": EVERY_DAY}
    found = fair_rate(curve, collateral=TODAY + 500 + life, **terms)
    assert found == pytest.approx((growth - 1) * 360 / 400, abs=1e-13)

    own = rc.CollateralRepoCurve(curve, TODAY + 500 + life)
    assert exponent(own, sloped(), s) == pytest.approx(for_bond(s), abs=1e-13)
    assert forward(own, due + 3.0) == pytest.approx(forward(curve, due + 3.0), abs=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        {"bills": {"3M": 5.0}},
        {"bills": BILLS | {"2M": 5.9}},
        {"kind": ql.PiecewiseLogCubicDiscount},
        {"kind": ql.PiecewiseLinearZero},
        {"day_count": ACT360},
        {"day_count": THIRTY360},
        {"day_count": ql.ActualActual(ql.ActualActual.ISDA)},
    ],
)
@pytest.mark.parametrize(("rho", "tolerance"), [(0.0, 1e-12), (0.25, 1e-6)])
@any_time
def test_the_first_year_does_not_depend_on_the_bond_curve(change, rho, tolerance):
    def rates(**options):
        market = Treasuries(**options)
        market.model = rc.HullWhiteBasisModel(sigma=0.01, theta=0.03, epsilon=0.002, kappa=0.1, rho=rho)
        curve = market.curve(turns=[market.turn])
        return [fair_rate(curve, start=market.today + n, term="1M") for n in range(0, 330, 9)]

    assert rates(**change) == pytest.approx(rates(), abs=tolerance)


@any_convention
@any_time
def test_overnight_rates_are_flat_on_a_bond_curve_whose_time_jumps():
    curve = rc.GeneralCollateralCurve(flat(0.04, ISMA), model(rho=0.0), quotes())
    rates = [fair_rate(curve, start=TODAY + n, term="1D", convention=EVERY_DAY) for n in range(100, 180)]
    assert np.ptp(rates) < 1e-12


@pytest.mark.parametrize("life", [1e4, math.inf])
def test_one_long_quote_with_the_papers_settings_is_the_papers_curve(life):
    market = [rc.RepoQuote(0.039, term="3Y")]
    ours = rc.GeneralCollateralCurve(sloped(), model(), market, basket_life=life, tail_weight=1)
    paper = rc.PiecewiseRepoCurve(sloped(), model(), market)
    for t in (0.01, 1.0, 3.0, 10.0, 40.0):
        assert Handle(ours).discount(t) == pytest.approx(paper.discount(t), abs=1e-13)


@pytest.mark.parametrize("last", [None, "2Y", "5Y"])
@pytest.mark.parametrize("weight", [None, 0.0, 0.7])
@steep_tail
def test_the_tail_follows_its_formula_and_leaves_out_turns(last, weight):
    market = quotes() + ([rc.RepoQuote(0.043, term=last)] if last else [])
    curve = rc.GeneralCollateralCurve(sloped(), model(), market, turns=[TURN], tail_weight=weight)
    found = curve.diagnostics()
    end = curve.timeFromReference(found.last_date)
    weight = end**4 / (end**4 + 16) if weight is None else weight
    turn = forward(curve, 290 / 365, 2 / 365) * 4 / 365 - forward(curve, 280 / 365, 2 / 365) * 4 / 365
    rise = exponent(curve, sloped(), end) - exponent(curve, sloped(), end / 2) - turn * (end / 2 < 288 / 365)
    slope = rise / (covariance(end) - covariance(end / 2))
    expected = exponent(curve, sloped(), end) + weight * slope * (covariance(30.0) - covariance(end))
    assert exponent(curve, sloped(), 30.0) == pytest.approx(expected, abs=1e-11)
    assert found.tail_weight == pytest.approx(weight)


def test_a_long_interval_has_the_models_shape():
    curve = rc.GeneralCollateralCurve(flat(), model(), [*quotes(), rc.RepoQuote(0.047, term="5Y")])
    ratios = [(forward(curve, t) - 0.04) / model().forward_spread(t) for t in (1.5, 3.0, 4.5)]
    assert ratios == pytest.approx([ratios[0]] * 3, rel=1e-7)


def test_a_named_bond_finances_at_general_collateral_and_has_its_risk():
    market = Treasuries()
    curve = market.curve([rc.RepoQuote(market.bill_rate(term) + 0.0025, term=term) for term in GENERAL])
    general, two_year = fair_rate(curve, term="3M"), note(4.625, "2025-06-30")
    for collateral in ("2023-12-28", two_year, note(3.375, "2033-05-15"), note(3.625, "2053-05-15")):
        assert fair_rate(curve, collateral=collateral, term="3M") == pytest.approx(general, abs=1e-5)
    assert (
        abs(rc.price_repo(rc.Repo(collateral=two_year, term="3M", cash=1e9, rate=general), curve).npv) < 1000
    )

    curve, repo = market.curve(), rc.Repo(collateral=two_year, term="3M", cash=1e9, rate=0.0533)
    before = rc.price_repo(repo, curve).npv
    market.rates["3M"].setValue(0.0534)
    expected = -1e5 * 92 / 360 * curve.discount(repo.end)
    assert rc.price_repo(repo, curve).npv - before == pytest.approx(expected, rel=1e-4)


def test_it_discounts_on_itself_by_default():
    curve, repo = general_curve(), rc.Repo(collateral=bond(), term="9M", rate=0.05, cash=1e9, haircut=0.1)
    npv = rc.price_repo(repo, curve).npv
    assert npv == pytest.approx(rc.price_repo(repo, curve, curve.snapshot("2030-01-01")).npv, abs=0.5)
    assert npv != pytest.approx(rc.price_repo(repo, curve, flat()).npv, abs=100)


@pytest.mark.parametrize("kind", [rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve])
@pytest.mark.parametrize("years", [20, 45])
@steep_tail
def test_diagnostics_give_the_long_rates_move_for_the_last_quote(kind, years):
    market = quotes()
    curve = kind(sloped(years=years), model(), market[::-1])
    found, date = curve.diagnostics(), TODAY + ql.Period(min(years, 30), ql.Years)
    before = Handle(curve).discount(date)
    market[-1].rate.setValue(market[-1].rate.value() + 1e-4)
    moved = math.log(before / Handle(curve).discount(date)) / curve.timeFromReference(date)
    assert (found.sensitivity_date, found.sensitivity) == (date, pytest.approx(moved * 1e4, abs=1e-8))
    assert list(found.misses_bp) == [str(quote) for quote in market[::-1]]


def test_on_an_observed_curve_that_move_is_for_its_whole_level():
    low, high = (rc.ExtrapolatedRepoCurve(flat(), model(), flat(r), TODAY + 365) for r in (0.041, 0.0411))
    date = day("2056-03-18")
    moved = math.log(low.discount(date) / high.discount(date)) / low.timeFromReference(date)
    assert low.diagnostics().sensitivity == pytest.approx(moved * 1e4, abs=1e-5)


def test_the_settings_may_be_live():
    life, weight = ql.SimpleQuote(5.0), ql.SimpleQuote(0.2)
    curve = Handle(rc.GeneralCollateralCurve(flat(), model(), quotes(), basket_life=life, tail_weight=weight))
    curve.discount(20.0)
    life.setValue(9.0)
    weight.setValue(0.5)
    fresh = rc.GeneralCollateralCurve(flat(), model(), quotes(), basket_life=9, tail_weight=0.5)
    assert curve.discount(20.0) == fresh.discount(20.0)
