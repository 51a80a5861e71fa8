import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    ACT365,
    THIRTY360,
    TODAY,
    Handle,
    amortising,
    bill,
    bond,
    day,
    flat,
    model_curve,
)

ISMA = ql.ActualActual(ql.ActualActual.ISMA)
UK, US = ql.UnitedKingdom(), rc.USD.calendar


def gilt():
    return bond("2021-06-07", 0.08, issue="2012-06-07", day_count=ISMA, calendar=UK, ex_days=6)


def test_fincad():
    """FINCAD's figure, as QuantLib's Repo example quotes it."""
    collateral = bond("2005-09-15", 0.08, issue="1995-09-15")
    assert (
        round(rc.forward_price(collateral, 89.97693786, "2000-02-14", "2000-08-15", 0.05, ACT360), 4)
        == 88.2408
    )


def test_tuckman_and_serrat():
    """Fixed Income Securities, 4th edition, table 11.1."""
    trade = (
        bond("2028-05-15", 0.02875, issue="2018-05-15", day_count=ISMA),
        110.77344,
        "2021-05-17",
        "2021-09-30",
    )
    assert rc.forward_price(*trade, 0.00015, ACT360) == pytest.approx(109.71721, abs=1e-5)
    assert round(100 * rc.implied_repo_rate(*trade, 131.546875 * 0.8338, ACT360), 3) == -0.065


@pytest.mark.parametrize(
    ("date", "accrued", "digits"), [("2013-05-29", 3.802197802, 9), ("2013-05-30", -0.1758241758, 10)]
)
def test_bloombergs_gilt_accrual(date, accrued, digits):
    """Bloomberg's figures, as QuantLib's bond tests quote them."""
    repo = rc.Repo(
        collateral=gilt(), start=date, term="1M", nominal=100, clean_price=100, rate=0.0, convention=rc.GBP
    )
    assert round(rc.price_repo(repo, model_curve()).purchase_price - 100, digits) == accrued


def test_quantlibs_bond_forward_agrees_where_it_is_sound():
    collateral, curve, end = bond(), Handle(flat()), TODAY + 120
    collateral.setPricingEngine(ql.DiscountingBondEngine(curve))
    peer = ql.BondForward(
        TODAY,
        end,
        ql.Position.Long,
        0.0,
        0,
        ACT360,
        ql.NullCalendar(),
        ql.Following,
        collateral,
        curve,
        curve,
    )
    rate = curve.forwardRate(TODAY, end, ACT360, ql.Simple).rate()
    ours = rc.forward_price(collateral, collateral.cleanPrice(), TODAY, end, rate, ACT360)
    assert ours == pytest.approx(peer.cleanForwardPrice(), abs=1e-11)


@pytest.mark.parametrize(
    ("collateral", "coupon_date"),
    [
        (gilt(), "2013-06-07"),
        (gilt(), "2014-06-07"),  # a Saturday
        (bond(coupon=0.08, day_count=ISMA, calendar=US), "2026-08-15"),  # a Saturday
        (bond(coupon=0.08, day_count=ISMA, calendar=US, face=1e6), "2026-02-15"),  # a Sunday, then a holiday
    ],
)
def test_the_clean_forward_has_no_jump_as_either_end_crosses_a_coupon(collateral, coupon_date):
    dates = [day(coupon_date) + days for days in range(-15, 8)]
    by_end = [rc.forward_price(collateral, 100.0, dates[0] - 60, end, 0.02, ACT365) for end in dates]
    by_start = [rc.forward_price(collateral, 100.0, start, dates[-1] + 60, 0.02, ACT365) for start in dates]
    assert abs(np.diff([by_end, by_start])).max() < 0.07  # three days' accrual; a coupon is 4


def test_a_coupon_before_the_start_is_left_out():
    assert rc.forward_price(bond(), 100.0, "2026-09-15", "2026-10-15", 0.0, ACT360) == pytest.approx(
        100 - 4.5 / 12
    )


def test_an_end_of_month_treasury_pays_on_its_own_schedule():
    note = bond("2030-06-30", 0.04, issue="2025-06-30", day_count=ISMA, calendar=US, end_of_month=True)
    # Bought on a coupon date. 30 December is the 183rd of 184 days, and the coupon comes on the 31st.
    assert rc.forward_price(note, 100.0, "2026-06-30", "2026-12-30", 0.0, ACT360) == pytest.approx(
        100 - 2 * 183 / 184
    )
    expected = 100 * (1 + 0.05 * 189 / 360) - 2 * (1 + 0.05 * 5 / 360) - 2 * 5 / 181
    assert rc.forward_price(note, 100.0, "2026-06-30", "2027-01-05", 0.05, ACT360) == pytest.approx(expected)


def test_an_amortising_bond_financed_at_its_coupon_stays_at_par():
    assert rc.forward_price(
        amortising(), 100.0, "2026-02-15", "2026-08-15", 0.05, THIRTY360
    ) == pytest.approx(100.0)


def test_the_global_rule_for_todays_flows_changes_nothing():
    settings = ql.Settings.instance()
    settings.evaluationDate = day("2026-08-15")
    settings.includeTodaysCashFlows = True
    try:
        assert rc.forward_price(bond(), 100.0, "2026-08-15", "2026-09-15", 0.0, ACT360) == pytest.approx(
            100 - 4.5 / 12
        )
    finally:
        settings.includeTodaysCashFlows = None


@given(
    st.sampled_from(
        [lambda face: bond(face=face, ex_days=10), amortising, lambda face: bill("2040-01-01", face)]
    ),
    st.floats(1, 1e9),
    st.integers(0, 400),
    st.integers(3, 700),
    st.floats(-0.02, 0.15),
    st.sampled_from([ACT360, THIRTY360]),
)
def test_the_implied_rate_is_the_inverse_whatever_the_face(make, face, start, length, rate, day_count):
    dates = TODAY + start, TODAY + start + length
    forward = rc.forward_price(make(face), 97.0, *dates, rate, day_count)
    assert forward == pytest.approx(rc.forward_price(make(100.0), 97.0, *dates, rate, day_count), abs=1e-11)
    assert rc.implied_repo_rate(make(face), 97.0, *dates, forward, day_count) == pytest.approx(
        rate, abs=1e-13
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bond": "2030-01-01"}, "bond is '2030-01-01'"),
        ({"clean_price": math.nan}, "clean_price is nan"),
        ({"forward_clean_price": -1}, "forward_clean_price is -1"),
        ({"end": "2026-03-30"}, "not after start"),
        ({"end": "2046-02-15"}, "repaid and has no price"),
        ({"end": "2047-01-01"}, "outlives"),
        ({"day_count": "Act/360"}, "day_count is"),
        ({"end": "2026-03-31", "day_count": THIRTY360}, "does not depend on the rate"),
    ],
)
def test_bad_input(change, cause):
    good = {
        "bond": bond(),
        "clean_price": 99,
        "start": "2026-03-30",
        "end": "2026-06-30",
        "forward_clean_price": 99,
        "day_count": ACT360,
    }
    with pytest.raises(rc.RepoError, match=cause):
        rc.implied_repo_rate(**good | change)


@pytest.mark.parametrize("end", ["2026-06-18", "2027-03-18"])
def test_compounded_rates(end):
    count, start, end = ql.Business252(ql.Brazil()), ql.Date(18, 3, 2026), ql.DateParser.parseISO(end)
    dates = ql.MakeSchedule(ql.Date(1, 1, 2026), ql.Date(1, 1, 2031), ql.Period("6M"))
    note = ql.FixedRateBond(0, 100.0, dates, [0.10], ql.ActualActual(ql.ActualActual.ISMA))
    growth = ql.InterestRate(0.149, count, ql.Compounded, ql.Annual).compoundFactor
    coupons = sum(flow.amount() * growth(flow.date(), end) for flow in note.cashflows() if flow.date() <= end)
    expected = (88 + note.accruedAmount(start)) * growth(start, end) - coupons - note.accruedAmount(end)
    terms, compounded = (note, 88.0, start, end), {"compounding": ql.Compounded}
    assert rc.forward_price(*terms, 0.149, count, **compounded) == pytest.approx(expected, abs=1e-12)
    assert rc.implied_repo_rate(*terms, expected, count, **compounded) == pytest.approx(0.149, abs=1e-13)
    for function, figure in ((rc.forward_price, 0.149), (rc.implied_repo_rate, expected)):
        with pytest.warns(UserWarning, match="usually compound"):
            assert function(*terms, figure, count) == function(*terms, figure, count, compounding=ql.Simple)
        with pytest.raises(rc.RepoError, match="compounding is 2"):
            function(*terms, figure, count, compounding=ql.Continuous)
    with pytest.raises(rc.RepoError, match="repays nothing"):
        rc.forward_price(*terms, -1.0, count, **compounded)
    with pytest.raises(rc.RepoError, match="no rate gives"):
        rc.implied_repo_rate(*terms, 1e12, count, **compounded)


@pytest.mark.parametrize(("lag", "agrees"), [(0, False), (1, True)])
def test_bond_forward_agrees_only_if_the_curve_starts_at_spot(lag, agrees):
    curve = ql.YieldTermStructureHandle(ql.FlatForward(lag, rc.USD.calendar, 0.04, ql.Actual360()))
    dates = ql.MakeSchedule(ql.Date(15, 2, 2026), ql.Date(15, 2, 2036), ql.Period("6M"))
    note = ql.FixedRateBond(1, 100.0, dates, [0.04125], ql.ActualActual(ql.ActualActual.ISMA))
    note.setPricingEngine(ql.DiscountingBondEngine(curve))
    repo, count = rc.Repo(term="3M"), ql.Actual360()
    theirs = ql.BondForward(
        repo.start,
        repo.end,
        ql.Position.Long,
        0.0,
        1,
        count,
        rc.USD.calendar,
        ql.Following,
        note,
        curve,
        curve,
    )
    rate = curve.forwardRate(repo.start, repo.end, count, ql.Simple).rate()
    ours = rc.forward_price(note, note.cleanPrice(), repo.start, repo.end, rate, count)
    assert (abs(theirs.cleanForwardPrice() - ours) < 1e-10) == agrees
