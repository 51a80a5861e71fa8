"""Exposure around coupons, before the start, and on linkers."""

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT365, TODAY, bond, day

GILT = bond("2046-06-08", 0.045, issue="2016-06-08", ex_days=10)  # it goes ex on 29 May
TERMS = {"collateral": GILT, "end": "2026-06-26", "nominal": 1e8, "clean_price": 95.0, "rate": 0.04}


@pytest.mark.parametrize("rows", [None, 2, 70])
@pytest.mark.parametrize("haircut", [0.0, 0.05])
def test_a_classic_repo_holds_the_coupon_until_it_is_paid(rows, haircut):
    repo = rc.Repo(start="2026-05-26", haircut=haircut, convention=rc.GBP, **TERMS)
    cash = 1e6 * (95 + 4.5 * 168 / 360) * (1 - haircut)
    for date, accrued_days in (
        ("2026-05-28", 170),
        ("2026-05-29", 171),
        ("2026-06-05", 177),
        ("2026-06-08", 0),
    ):
        owed = cash * (1 + 0.04 * (day(date) - repo.start) / 365)
        expected = owed - 1e6 * (95 + 4.5 * accrued_days / 360) * (1 - haircut)
        assert rc.exposure([repo] * rows if rows else repo, 95.0, date) == pytest.approx(expected, abs=1e-6)


def test_so_it_stays_near_the_sell_back():
    classic, sell_back = (rc.Repo(start="2026-05-26", sell_back=each, **TERMS) for each in (False, True))
    assert rc.exposure(classic, 95.0, "2026-06-01") == pytest.approx(
        rc.exposure(sell_back, 95.0, "2026-06-01"), abs=2000
    )


def test_a_repo_that_starts_ex_coupon_has_no_claim_to_it():
    repo = rc.Repo(start="2026-06-01", **TERMS)
    assert abs(rc.exposure(repo, 95.0, "2026-06-03")) < 5000


def test_a_start_past_spot_needs_the_forward_price():
    forward = rc.forward_price(GILT, 95.0, "2026-03-19", "2026-05-19", 0.04, ACT365)
    spot, later = rc.Repo(**TERMS), rc.Repo(start="2026-05-19", **TERMS | {"clean_price": forward})
    with pytest.warns(UserWarning, match="start past spot, on 2026-05-19.*forward price"):
        assert rc.exposure(later, 95.0) == pytest.approx(1e6 * (forward - 95.0))
    with pytest.warns(UserWarning, match="2 of 3 rows have a start past spot, first row 1"):
        rc.exposure([spot, later, later], 95.0)
    # Each remedy is quiet.
    assert rc.exposure(later, forward, later.start) == pytest.approx(0.0, abs=1e-6)
    assert rc.exposure([spot, later], [95.0, None])[0] == pytest.approx(0.0, abs=1e-6)


def test_a_linker_entered_as_a_fixed_bond_warns_of_its_opening_ratio():
    ql.Settings.instance().evaluationDate = TODAY + 7
    repo = rc.Repo(start=TODAY, index_ratio=1.44377, **TERMS)
    with pytest.warns(UserWarning, match="the opening ratio is used: pass index_ratio"):
        stale = rc.exposure(repo, 95.0)
    assert rc.exposure(repo, 95.0, index_ratio=1.44377) == stale
    assert rc.exposure(repo, 95.0, TODAY) == pytest.approx(0.0, abs=1e-6)
    assert abs(rc.exposure(rc.Repo(start=TODAY, index_ratio=1.0, **TERMS), 95.0)) < 20_000
