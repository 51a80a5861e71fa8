import dataclasses
import gc
import math
import weakref

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT360, THIRTY360, TODAY, bond, model_curve, schedule

DATES = schedule("2025-08-15", "2035-08-15")


def linker(coupon):
    return ql.CPIBond(
        0, 100.0, False, 100.0, ql.Period("3M"), ql.UKRPI(), ql.CPI.Flat, DATES, [coupon], THIRTY360
    )


def callable_bond():
    calls = [ql.Callability(ql.BondPrice(100.0, ql.BondPrice.Clean), ql.Callability.Call, TODAY + 900)]
    return ql.CallableFixedRateBond(0, 100.0, DATES, [0.04], THIRTY360, ql.Following, 100.0, DATES[0], calls)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"term": None}, "exactly one"),
        ({"end": "2027-01-05"}, "exactly one"),
        ({"term": None, "end": "3M"}, "pass the tenor as term"),
        ({"term": "0D"}, "not after start"),
        (
            {"term": None, "start": "2026-06-18", "end": "2026-06-17"},
            "end is 2026-06-17, not after start 2026-06-18",
        ),
        ({"term": "TN", "start": "1M"}, "fixes its own start"),
        ({"start": "1.5M"}, "start is '1.5M', an unknown tenor"),
        ({"collateral": "2026-04-01"}, "outlives its collateral, due on 2026-04-01"),
        ({"collateral": bond("2026-05-15")}, "outlives its collateral"),
        ({"collateral": 10.0}, "collateral is 10.0"),
        (
            {"collateral": ql.FloatingRateBond(0, 100.0, DATES, ql.Euribor6M(), ACT360)},
            "FloatingRateBond with floating-rate",
        ),
        ({"collateral": linker(0.01)}, "CPIBond with index-linked"),
        ({"collateral": linker(0.0)}, "CPIBond with index-linked"),
        ({"collateral": callable_bond()}, "embedded option"),
        ({"collateral": bond(coupon=math.nan)}, "cash flow of nan"),
        ({"convention": "USD"}, "convention is 'USD'"),
        ({"rate": math.nan}, "rate is nan"),
        ({"rate": "4%"}, "rate is '4%'"),
        ({"cash": 0}, "cash is 0.0"),
        ({"cash": math.inf}, "cash is inf"),
        ({"haircut": 1.0}, "haircut is 1.0"),
        ({"haircut": -0.01}, "haircut is -0.01"),
        ({"haircut": 1.02}, r"haircut in \[0, 1\)"),
        ({"initial_margin": 0.02}, "0.02 is a haircut"),
        ({"initial_margin": 102}, "1.02 for 102%"),
        ({"haircut": 0.02, "initial_margin": 1.02}, "both given"),
        ({"collateral": bond(), "nominal": 1e6}, "nominal is given alone"),
        ({"collateral": bond(), "clean_price": 99.0}, "without nominal"),
        ({"collateral": bond(), "nominal": 1e6, "clean_price": 99.0, "cash": 1e6}, "cash and clean_price"),
        ({"nominal": 1e6, "clean_price": 99.0}, "general collateral has none"),
        ({"sell_back": "false"}, "sell_back is 'false'"),
        ({"liquidity": math.nan}, "liquidity spread is nan"),
    ],
)
def test_bad_terms(terms, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.Repo(**{"term": "3M"} | terms)


@pytest.mark.parametrize("change", [{"decay": -1.0}, {"volatility": -0.001}])
def test_bad_liquidity(change):
    with pytest.raises(rc.RepoError, match=f"liquidity {next(iter(change))} is"):
        rc.Liquidity(-0.001, **change)


def test_a_rate_in_per_cent_warns():
    with pytest.warns(UserWarning, match="rate is 4.1, which looks like per cent"):
        rc.Repo(term="3M", rate=4.1)


def test_a_repo_is_immutable_and_keeps_its_dates():
    repo = rc.Repo(term="3M")
    with pytest.raises(dataclasses.FrozenInstanceError):
        repo.rate = 0.04
    ql.Settings.instance().evaluationDate = TODAY + 30
    changed = dataclasses.replace(repo, rate=0.04)
    assert (changed.start, changed.end, changed.rate) == (TODAY + 1, repo.end, 0.04)


def test_pricing_does_not_keep_a_bond_alive():
    collateral = bond()
    rc.price_repo(rc.Repo(collateral=collateral, term="3M"), model_curve())
    reference = weakref.ref(collateral)
    del collateral
    gc.collect()
    assert reference() is None
