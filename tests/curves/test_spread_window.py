"""`ExtrapolatedRepoCurve` on bootstrapped curves, with a window and without."""

import datetime
import math
import pickle

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import (
    BOND_KINDS,
    DOLLAR,
    LADDERS,
    REPO_KINDS,
    deposits,
    dollar_model,
    kinked_bonds,
    long_spread_bp,
    own_rates,
)
from tests.support import (
    ACT360,
    ACT365,
    TODAY,
    Handle,
    any_spread,
    flat,
    heard,
    model_exponent,
    moving,
    steep_tail,
    zero,
)

RATES = {"3M": 0.0369, "6M": 0.0367, "1Y": 0.0364}


def extrapolated(bonds, observed, window=None, last=None, **changes):
    return rc.ExtrapolatedRepoCurve(bonds, dollar_model(**changes), observed, last, spread_window=window)


@pytest.mark.parametrize("ladder", LADDERS)
@pytest.mark.parametrize("repo_kind", REPO_KINDS, ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("bond_kind", BOND_KINDS)
def test_the_models_own_quotes_give_back_its_long_rate_or_else_warn(bond_kind, repo_kind, ladder):
    bonds, truth = kinked_bonds(bond_kind), model_exponent(30.0, **DOLLAR) / 30 * 1e4
    observed = deposits(own_rates(rc.RepoCurve(bonds, dollar_model()), ladder), repo_kind)
    windowed = extrapolated(bonds, observed, observed.dates()[-2])
    assert long_spread_bp(windowed, bonds) == pytest.approx(truth, abs=0.2)

    made = []
    doubts = heard(lambda: made.append(long_spread_bp(extrapolated(bonds, observed), bonds)))
    assert len(doubts) <= 1
    assert doubts or abs(made[0] - truth) < 8
    assert all("spread_window" in doubt and "PiecewiseRepoCurve" in doubt for doubt in doubts)


@pytest.mark.parametrize("changes", [{}, {"kappa": 0.0}, {"theta": 0.4, "kappa": 3.0}], ids=str)
@pytest.mark.parametrize(
    ("window", "days"),
    [
        ("6M", 185),
        (ql.Period(2, ql.Weeks), 352),
        ("1d", 365),
        (TODAY + 100, 100),
        (datetime.date(2026, 6, 26), 100),
        (np.datetime64("2026-06-26"), 100),
        ("2026-06-26", 100),
        ("5Y", 0),
        ("500Y", 0),
        (TODAY - 30, 0),
    ],
    ids=str,
)
@steep_tail
def test_the_tail_matches_its_formula(window, days, changes):
    bonds, observed = kinked_bonds(), deposits(RATES)
    curve, opening, end = Handle(extrapolated(bonds, observed, window, **changes)), days / 365, 366 / 365

    def exponent(t):
        return math.log(bonds.discount(t) / observed.discount(t))

    def shape(t):
        return model_exponent(t, **DOLLAR | changes)

    scale = (exponent(end) - exponent(opening)) / (shape(end) - shape(opening))
    for t in (1.5, 10.0, 30.0):
        expected = exponent(end) + scale * (shape(t) - shape(end))
        assert math.log(bonds.discount(t) / curve.discount(t)) == pytest.approx(expected, abs=1e-11)
    assert curve.discount(0.7) == pytest.approx(observed.discount(0.7), abs=1e-13)


@any_spread
def test_a_window_on_the_last_node_but_one_gives_the_tail_of_the_piecewise_curve():
    bonds, observed = kinked_bonds(), deposits(RATES)
    quotes = [rc.RepoQuote(rate, term=term) for term, rate in RATES.items()]
    fitted = rc.PiecewiseRepoCurve(bonds, dollar_model(rho=0.0), quotes)
    windowed = extrapolated(bonds, observed, observed.dates()[-2], rho=0.0)
    assert long_spread_bp(windowed, bonds) == pytest.approx(long_spread_bp(fitted, bonds), abs=1e-3)


def test_a_long_window_opens_with_the_later_curve():
    observed = ql.DiscountCurve([TODAY + 2, TODAY + 100, TODAY + 365], [1.0, 0.9893, 0.961], ACT360)
    long, exact = (extrapolated(flat(), observed, window) for window in ("2Y", TODAY + 2))
    assert long.discount(30.0) == exact.discount(30.0)


@steep_tail
@pytest.mark.parametrize("window", ["0D", ql.Period(0, ql.Days), TODAY + 366], ids=str)
def test_an_empty_window_reads_the_instantaneous_spread_and_only_a_date_is_doubted(window):
    bonds, observed = kinked_bonds(), deposits(RATES)
    with pytest.warns(UserWarning, match="spread_window"):
        released = extrapolated(bonds, observed)
    assert extrapolated(bonds, observed, window).discount(30.0) == released.discount(30.0)
    (doubt,) = heard(lambda: extrapolated(bonds, observed, window))
    assert ("out of line" in doubt) == isinstance(window, ql.Date)


def test_the_warning_replaces_that_of_a_magnified_tail_and_is_given_once():
    rate = ql.SimpleQuote(0.0364)
    bonds, observed, made = kinked_bonds(), deposits(RATES | {"1Y": rate}), []
    (magnified,) = heard(lambda: extrapolated(bonds, observed, "0D"))
    (doubt,) = heard(lambda: made.append(extrapolated(bonds, observed)))
    assert magnified.startswith("the tail magnifies")
    assert "interpolation" in doubt
    assert "magnifies" not in doubt
    rate.setValue(0.0365)
    assert (
        heard(lambda: (made[0].discount(30.0), made[0].diagnostics(), rc.risk(zero(made[0]), made[0]))) == []
    )


def test_after_that_warning_a_mistyped_quote_is_still_heard():
    rate, made = ql.SimpleQuote(0.0364), []
    assert len(heard(lambda: made.append(extrapolated(kinked_bonds(), deposits(RATES | {"1Y": rate}))))) == 1
    payment = zero(made[0])
    rate.setValue(0.0464)
    assert len(heard(payment.NPV)) == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_it_warns_from_3_bp_in_the_long_zero_rate(sign):
    def curve(step, window=None):  # the spread is zero, and then `step` on the last day
        observed = ql.ForwardCurve([TODAY, TODAY + 364, TODAY + 365], [0.04, 0.04, 0.04 + step], ACT365)
        return extrapolated(flat(), observed, window)

    gearing = long_spread_bp(curve(1e-4, "0D"), flat()) / 1e-4
    curve(sign * 2.95 / gearing)
    with pytest.warns(UserWarning, match="spread_window"):
        curve(sign * 3.05 / gearing)


def test_a_curve_that_is_observed_past_thirty_years_is_judged_beyond_them():
    observed = ql.ForwardCurve([TODAY, TODAY + 12000, TODAY + 12100], [0.04, 0.04, 0.043], ACT365)
    with pytest.warns(UserWarning, match="spread_window"):
        extrapolated(flat(), observed)


@pytest.mark.parametrize("days", [30, 365, 1826, 9000])
@pytest.mark.parametrize("bond_kind", BOND_KINDS)
@steep_tail
def test_a_flat_spread_and_a_model_curve_stay_quiet(bond_kind, days):
    bonds = kinked_bonds(bond_kind)
    spreaded = ql.ZeroSpreadedTermStructure(Handle(bonds), ql.QuoteHandle(ql.SimpleQuote(0.0005)))
    assert extrapolated(bonds, spreaded, last=TODAY + days).diagnostics().last_spread == pytest.approx(5e-4)
    for kappa in (0.0, 0.1, 1.0):
        whole = rc.RepoCurve(bonds, dollar_model(kappa=kappa))
        assert extrapolated(bonds, whole, last=TODAY + days).diagnostics().last_spread > 0.0


@steep_tail
def test_the_tail_does_not_jump_when_the_last_date_crosses_a_node_of_the_bond_curve():
    bonds = kinked_bonds()

    def long_spread(days_on, window):
        """The market is frozen: the bond curve's forwards keep their dates, and so do the repo curve's."""
        ql.Settings.instance().evaluationDate = today = TODAY + days_on
        rolled = ql.ImpliedTermStructure(Handle(bonds), today)
        dates = [today, today + 170, today + 350]
        factors = [rolled.discount(date) * math.exp(-0.0002 * (date - today) / 365) for date in dates]
        return long_spread_bp(extrapolated(rolled, ql.DiscountCurve(dates, factors, ACT365), window), rolled)

    windowed, released = (
        np.diff([long_spread(n, window) for n in range(5, 16)]) for window in ("180D", "0D")
    )
    assert abs(windowed).max() < 0.01
    assert abs(released).max() > 50


@steep_tail
@pytest.mark.parametrize("window", ["6M", TODAY + 187], ids=str)
def test_it_is_live_through_ticks_and_a_rolling_date(window):
    level, rate, kappa = ql.SimpleQuote(0.036), ql.SimpleQuote(0.0364), ql.SimpleQuote(0.1)
    bonds, observed = moving(level), deposits(RATES | {"1Y": rate})
    payment = zero(extrapolated(bonds, observed, window, kappa=kappa))
    moves = [lambda: level.setValue(0.0365), lambda: rate.setValue(0.0367), lambda: kappa.setValue(0.5)]
    moves += [
        lambda n=n: setattr(ql.Settings.instance(), "evaluationDate", TODAY + n) for n in (1, 5, 19, 201)
    ]
    for move in moves:
        before = payment.NPV()
        move()
        assert before != payment.NPV() == zero(extrapolated(bonds, observed, window, kappa=kappa)).NPV()


@any_spread
def test_diagnostics_and_repr_show_the_window():
    bonds, observed = kinked_bonds(), deposits(RATES)
    curve = extrapolated(bonds, observed, "6m")
    found = curve.diagnostics()
    after = 366 / 365 + 1e-5
    spread = [Handle(each).forwardRate(after, after + 1e-5, ql.Continuous).rate() for each in (curve, bonds)]
    assert found.last_spread == pytest.approx(spread[0] - spread[1], abs=1e-7)
    assert "spread window from   2026-09-19" in str(pickle.loads(pickle.dumps(found)))
    assert "spread_window=6M" in repr(curve)
    assert "spread_window=2026-09-21" in repr(extrapolated(bonds, observed, observed.dates()[-2]))
    plain = extrapolated(flat(), flat(), last=TODAY + 365)
    assert "window" not in repr(plain) + str(plain.diagnostics())

    raised = ql.ZeroSpreadedTermStructure(Handle(observed), ql.QuoteHandle(ql.SimpleQuote(1e-4)))
    by_hand = long_spread_bp(extrapolated(bonds, raised, "6M"), curve, (found.sensitivity_date - TODAY) / 365)
    assert found.sensitivity == pytest.approx(by_hand, abs=1e-6)
    assert f"{by_hand:+.2f} bp for 1 bp in the whole observed curve" in str(pickle.loads(pickle.dumps(found)))


def test_risk_bumps_the_windowed_curve():
    bonds, observed = kinked_bonds(), deposits(RATES)
    curve = extrapolated(bonds, observed, "6M")
    (found,) = rc.risk(zero(curve), curve)
    up, down = (zero(extrapolated(bonds, observed, "6M", kappa=kappa)).NPV() for kappa in (0.101, 0.099))
    assert found["kappa"] == pytest.approx((up - down) / 2, rel=1e-6)


def test_a_bump_of_the_users_own_quote_is_not_doubted_and_does_not_use_up_the_warning():
    rate = ql.SimpleQuote(0.04 * 360 / 365)
    observed = deposits({"51W": 0.04 * 360 / 365, "1Y": rate})
    bonds = ql.DiscountCurve(*zip(*observed.nodes(), strict=True), ACT365)
    bonds.enableExtrapolation()
    curve = extrapolated(bonds, observed)
    assert rc.risk(zero(curve), curve, quotes={"1Y": rate}).total[-1] < 0.0
    rate.setValue(rate.value() + 1e-4)
    with pytest.warns(UserWarning, match="spread_window"):
        curve.discount(30.0)


@pytest.mark.parametrize(
    ("window", "cause"),
    [
        ("-6M", "spread_window is -6M, but it is counted back already"),
        (ql.Period(-1, ql.Days), "spread_window is -1D"),
        (TODAY + 367, "spread_window is 2027-03-20, after the last observed date 2027-03-19"),
        ("1.5M", "spread_window is '1.5M', an unknown tenor"),
        ("ON", "spread_window is 'ON'"),
        (0.5, "spread_window is 0.5: give a tenor"),
        (0, "spread_window is 0: give a tenor"),
        ("", "spread_window is ''"),
    ],
    ids=str,
)
def test_a_bad_window(window, cause):
    with pytest.raises(rc.RepoError, match=cause):
        extrapolated(flat(), deposits(RATES), window)
