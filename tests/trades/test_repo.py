import dataclasses
import gc
import math
import weakref

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import TODAY, bond, model_curve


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
        ({"collateral": bond(coupon=math.nan)}, "cash flow of nan"),
        ({"convention": "USD"}, "convention is 'USD'"),
        ({"rate": math.nan}, "rate is nan"),
        ({"rate": "4%"}, "rate is '4%'"),
        ({"cash": 0}, "cash is 0.0"),
        ({"cash": math.inf}, "cash is inf"),
        ({"haircut": 1.0}, "haircut is 1.0"),
        ({"haircut": -0.26}, "haircut is -0.26"),
        ({"haircut": 1.02}, r"haircut in \[-0.25, 1\)"),
        ({"initial_margin": 0.02}, "0.02 is a haircut"),
        ({"initial_margin": 102}, "1.02 for 102%"),
        ({"haircut": 0.02, "initial_margin": 1.02}, "both given"),
        ({"collateral": bond(), "nominal": 1e6}, "nominal is given alone"),
        ({"collateral": bond(), "clean_price": 99.0}, "without nominal"),
        ({"collateral": bond(), "nominal": 1e6, "clean_price": 99.0, "cash": 1e6}, "cash and clean_price"),
        ({"nominal": 1e6, "clean_price": 99.0}, "general collateral has none"),
        ({"initial_margin": 0.79}, "initial_margin is 0.79"),
        ({"side": "buy"}, "side is 'buy'"),
        ({"rate": ql.Sofr()}, "pass it as index"),
        ({"index": ql.Euribor6M()}, "give a ql.OvernightIndex"),
        ({"index": ql.Sofr(), "rate": 0.04}, "rate and index are both given"),
        ({"index": ql.Sofr(), "sell_back": True}, "cannot float"),
        ({"index": ql.Sofr(), "lockout": 1.5}, "lockout is 1.5"),
        ({"index": ql.Sofr(), "rate_changes": {"2026-04-01": 0.04}}, "only a fixed rate"),
        ({"spread": 0.001}, "spread is given without index"),
        ({"lockout": 2}, "lockout is given without index"),
        ({"compounded": True}, "compounded is given without index"),
        ({"notice": "1W"}, "on a repo with a fixed end"),
        ({"term": "open", "notice": "0D"}, "notice is '0D'"),
        ({"term": "open", "notice": "soon"}, "notice is 'soon'"),
        ({"term": "open", "end": "2026-06-01"}, "exactly one"),
        ({"rate_changes": {"2026-04-01": 0.04}}, "without rate"),
        ({"rate": 0.04, "rate_changes": [0.05]}, "a dict from date to rate"),
        ({"rate": 0.04, "rate_changes": {"2026-03-19": 0.05}}, "not after start"),
        ({"rate": 0.04, "rate_changes": {"2026-06-22": 0.05}}, "not before end"),
        ({"rate": 0.04, "rate_changes": {"2026-04-01": math.nan}}, "the rate from 2026-04-01 is nan"),
        ({"rate": 0.04, "rate_changes": {"2026-04-01": 0.05, TODAY + 14: 0.06}}, "one date twice"),
        ({"collateral": bond(), "nominal": 1, "clean_price": 99, "dirty_price": 99}, "both prices"),
        ({"collateral": bond(), "dirty_price": 99.0}, "dirty_price is given without nominal"),
        ({"index_ratio": 1.02}, "general collateral has none"),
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
