"""Sides, open and re-rated repos, compounding, sizing and exposure."""

import dataclasses
import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import ql_repoconvex as rc
from tests.instruments import BRAZIL
from tests.support import (
    ACT360,
    EVERY_DAY,
    TODAY,
    amortising,
    any_convention,
    bond,
    day,
    fair_rate,
    flat,
    general_curve,
    market_curve,
    model,
    model_curve,
)
from tests.treasuries import ISMA

CURVES = st.sampled_from([model_curve(), market_curve(), general_curve()])
BONDS = st.sampled_from([bond(), bond(ex_days=20), amortising(), "2033-05-16"])
STARTS, RATES = st.integers(-200, 300).map(lambda days: TODAY + days), st.floats(-0.01, 0.1)
MARGINS = st.fixed_dictionaries({"haircut": st.floats(-0.25, 0.3)}) | st.fixed_dictionaries(
    {}, optional={"initial_margin": st.floats(0.8, 1.3)}
)
SIZE = {"nominal": 1e6, "clean_price": 99.0}


@given(CURVES, BONDS, STARTS, RATES, st.booleans())
def test_the_two_sides_sum_to_zero(curve, collateral, start, rate, sell_back):
    lent = rc.Repo(collateral=collateral, start=start, term="6M", rate=rate, sell_back=sell_back, **SIZE)
    ours, theirs = (rc.price_repo(each, curve) for each in (lent, dataclasses.replace(lent, side="repo")))
    assert dataclasses.replace(theirs, npv=-theirs.npv, balance=-theirs.balance) == ours


@given(CURVES, BONDS, STARTS, RATES, st.sampled_from([None, "1D", 35, "3M"]))
def test_an_open_repo_is_the_term_repo_to_its_notice_date(curve, collateral, start, rate, notice):
    terms = {"collateral": collateral, "start": start, "rate": rate, **SIZE}
    repo = rc.Repo(term="open", notice=notice, **terms)
    period = ql.Period({None: "1D", 35: "35D"}.get(notice, notice))
    term = rc.Repo(end=max(repo.start, TODAY) + period, **terms)
    assert rc.price_repo(repo, curve) == rc.price_repo(term, curve)


def test_an_open_repo_rolls_with_the_evaluation_date_and_survives_a_copy():
    repo = dataclasses.replace(rc.Repo(start=TODAY, term="open", cash=1.0), rate=0.05)
    ql.Settings.instance().evaluationDate = TODAY + 6
    found = rc.price_repo(repo, model_curve(flat(reference=TODAY + 6)))
    assert (repo.end, found.end, round(found.accrued_interest, 9)) == (None, TODAY + 7, 0.000833333)
    with pytest.raises(rc.RepoError, match="quote it as 'ON'"):
        rc.RepoQuote(0.04, term="open")


@given(CURVES, STARTS, st.dictionaries(st.integers(1, 89), RATES, min_size=1, max_size=4))
@any_convention
@pytest.mark.filterwarnings("ignore:.*a hundredth of fair")
def test_a_re_rated_repo_pays_its_day_weighted_mean(curve, start, steps):
    terms = {"start": start, "end": start + 90, "cash": 1e8, "convention": EVERY_DAY}
    daily = [([0.03] + [steps[d] for d in sorted(steps) if d <= n])[-1] for n in range(90)]
    found = rc.price_repo(
        rc.Repo(rate=0.03, rate_changes={start + d: r for d, r in steps.items()}, **terms), curve
    )
    level = rc.price_repo(rc.Repo(rate=float(np.mean(daily)), **terms), curve)
    assert (found.rate, found.repo_interest) == pytest.approx(
        (level.rate, level.repo_interest), rel=1e-9, abs=1e-14
    )
    assert found.accrued_interest == pytest.approx(1e8 * sum(daily[: max(TODAY - start, 0)]) / 360, abs=1e-6)
    assert found.npv == pytest.approx(level.npv, abs=1e-6) or start < TODAY


def test_a_re_rated_sell_back_pays_each_rate_on_its_coupon_too():
    change = ql.SimpleQuote(0.05)
    repo = rc.Repo(
        collateral=bond(), start="2026-07-01", end="2026-10-01", cash=1e6, nominal=1e6, sell_back=True,
        rate=0.03, rate_changes={"2026-09-01": change},
    )  # fmt: skip
    change.setValue(0.06)
    expected = 1e6 * (1 + (0.03 * 62 + 0.06 * 30) / 360) - 22_500 * (1 + (0.03 * 17 + 0.06 * 30) / 360)
    assert rc.price_repo(repo, model_curve()).repurchase_price == pytest.approx(expected, abs=1e-8)


def test_an_open_repo_ignores_a_change_that_is_still_to_come():
    repo = rc.Repo(start=TODAY - 8, term="open", rate=0.03, rate_changes={TODAY - 2: 0.06, TODAY + 30: 0.09})
    assert rc.price_repo(repo, model_curve()).rate == pytest.approx(0.04)


def brazilian_curve():
    return ql.FlatForward(0, BRAZIL.calendar, 0.149, BRAZIL.day_count, ql.Compounded, ql.Annual)


@pytest.mark.parametrize("kind", [rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve])
def test_brazil_compounds_its_agreed_quoted_and_fair_rates(kind):
    market = [rc.RepoQuote(0.149, term=term, convention=BRAZIL) for term in ("ON", "1M", "3M")]
    market.append(rc.RepoQuote.from_curve(brazilian_curve(), term="2Y", convention=BRAZIL))
    curve = kind(brazilian_curve(), model(rho=0.0), market)
    found = rc.price_repo(rc.Repo(term="3M", rate=0.149, cash=1e8, convention=BRAZIL), curve)
    assert (round(found.repo_interest), found.npv) == (3_476_241, pytest.approx(0.0, abs=1e-6))
    assert sum(dataclasses.astuple(found.breakdown)) == pytest.approx(0.149, abs=1e-13)
    assert curve.discount(10.0) == pytest.approx(1.149**-10, abs=1e-11)
    for start in range(14):  # so a weekend earns what a night does
        assert fair_rate(curve, start=TODAY + start, term="ON", convention=BRAZIL) == pytest.approx(
            0.149, abs=1e-11
        )


def test_a_compounded_sell_back_compounds_its_coupons_and_is_worth_nothing_at_its_fair_rate():
    repo = rc.Repo(
        collateral=bond(coupon=0.1), term="1Y", sell_back=True, convention=BRAZIL, cash=1e6, nominal=1e6
    )
    curve = model_curve(brazilian_curve())
    found = rc.price_repo(repo, curve)
    dealt = rc.price_repo(dataclasses.replace(repo, rate=found.fair_rate), curve)

    def grown(since):
        return (1 + found.fair_rate) ** BRAZIL.day_count.yearFraction(since, found.end)

    expected = 1e6 * grown(TODAY) - 5e4 * (grown(day("2026-08-15")) + grown(day("2027-02-15")))
    assert (dealt.repurchase_price, dealt.npv) == pytest.approx((expected, 0.0), abs=1e-7)


def test_business_252_without_compounding_warns():
    with pytest.warns(UserWarning, match="compounding=ql.Compounded"):
        rc.RepoConvention(BRAZIL.calendar, BRAZIL.day_count, 0)
    assert (
        rc.RepoConvention(BRAZIL.calendar, BRAZIL.day_count, 0, compounding=ql.Simple).compounding
        == ql.Simple
    )
    with pytest.raises(rc.RepoError, match="compounding is 2"):
        rc.RepoConvention(BRAZIL.calendar, BRAZIL.day_count, 0, compounding=ql.Continuous)


@pytest.mark.parametrize("day_count", [ISMA, ql.Actual365Fixed(ql.Actual365Fixed.Canadian)], ids=str)
def test_a_day_count_that_needs_a_reference_period_is_refused(day_count):
    with pytest.raises(rc.RepoError, match="needs a reference period"):
        rc.RepoConvention(ql.TARGET(), day_count, 0)
    with pytest.raises(rc.RepoError, match="needs a reference period"):
        rc.forward_price(bond(), 99.0, TODAY, TODAY + 16, 0.04, day_count)


def test_a_start_before_the_issue_date_is_refused():
    dates = ql.MakeSchedule(day("2026-04-15"), day("2036-04-15"), ql.Period("6M"))
    new = ql.FixedRateBond(1, 100, dates, [0.04], ISMA, ql.Following, 100, day("2026-04-16"))
    with pytest.raises(rc.RepoError, match="before the bond's issue date 2026-04-16"):
        rc.Repo(collateral=new, term="3M")
    with pytest.raises(rc.RepoError, match="before the bond's issue date"):
        rc.forward_price(new, 99.5, "2026-04-15", "2026-05-15", 0.036, ACT360)
    assert rc.Repo(collateral=new, start="2026-04-16", term="1W").start == day("2026-04-16")


@pytest.mark.parametrize(
    ("margin", "cash"), [({"haircut": -0.02}, 1_009_800), ({"initial_margin": 0.98}, 1_010_204.08)]
)
def test_the_borrower_may_get_more_than_the_collateral_is_worth(margin, cash):
    repo = rc.Repo(collateral="2026-06-18", term="1W", rate=0.036, **SIZE, **margin)
    assert round(rc.price_repo(repo, model_curve()).purchase_price, 2) == cash


def test_finos_dirty_price_and_exposure():
    """FINOS Common Domain Model, the repo-reprice sample."""
    repo = rc.Repo(collateral="2030-12-07", term="ON", nominal=1e7, dirty_price=100.75, haircut=0.01)
    assert rc.price_repo(repo, model_curve()).purchase_price == pytest.approx(9_974_250, abs=1e-6)
    assert rc.exposure(repo, 99.25) == pytest.approx(148_500, abs=1e-6)


def test_a_dirty_price_holds_the_accrued_interest():
    dirty = 99.0 + bond().accruedAmount(TODAY + 1)
    sizes = SIZE, {"nominal": 1e6, "dirty_price": dirty}
    clean, full = (
        rc.price_repo(rc.Repo(collateral=bond(), term="1M", **size), model_curve()) for size in sizes
    )
    assert full.purchase_price == pytest.approx(clean.purchase_price, abs=1e-8)


@given(BONDS, STARTS, MARGINS, st.sampled_from(["repo", "reverse"]))
def test_there_is_no_exposure_at_the_opening_price(collateral, start, margin, side):
    repo = rc.Repo(collateral=collateral, start=start, term="3M", side=side, **SIZE, **margin)
    assert rc.exposure(repo, 99.0, repo.start) == pytest.approx(0.0, abs=1e-8)
    with pytest.warns(UserWarning, match="start past spot"):
        assert rc.exposure(repo, 98.0, repo.start - 7) > 0.0 == rc.exposure(repo, 98.0, repo.end + 1)


@pytest.mark.parametrize("sell_back", [False, True])
def test_exposure_by_each_method_during_the_term(sell_back):
    terms = {"collateral": amortising(), "start": "2026-01-15", "term": "open", "rate": 0.036, "cash": 1e6}
    terms |= {"nominal": 1e6, "sell_back": sell_back}
    owed = 1e6 * (1 + 0.036 * 90 / 360) - sell_back * 75_000 * (1 + 0.036 * 59 / 360)
    value = 950_000 * (0.97 + 0.05 * 60 / 360)
    book = [rc.Repo(haircut=0.02, **terms), rc.Repo(initial_margin=1.02, side="repo", **terms)]
    expected = [owed - value * 0.98, owed * 1.02 - value]
    assert [rc.exposure(repo, 97.0, "2026-04-15") for repo in book] == pytest.approx(expected, abs=1e-8)
    found = rc.exposure([*book, rc.Repo(term="1W")], [97.0, 97.0, None], "2026-04-15")
    assert found == pytest.approx([*expected, math.nan], abs=1e-8, nan_ok=True)


@pytest.mark.parametrize(
    ("repo", "price", "cause"),
    [
        (rc.Repo(term="1M", cash=1e6), 99.0, "give the repo its nominal"),
        (rc.Repo(collateral=bond(), start=TODAY - 9, term="1M", **SIZE), 99.0, "give rate or index"),
        (rc.Repo(collateral=bond(), term="1M", **SIZE), -1.0, "clean_price is -1"),
        ([rc.Repo(term="1M")], [99.0], "row 0: the collateral has no value"),
        ([rc.Repo(term="1M")], [99.0, 98.0], "2 cells for 1 rows"),
    ],
)
def test_what_has_no_exposure(repo, price, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.exposure(repo, price)
