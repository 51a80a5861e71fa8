"""A large book's flows are condensed to a few points, and that must cost no accuracy."""

import dataclasses
import random

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from ql_repoconvex._kernel import blocks
from tests import reference
from tests.kernel.test_reference import BONDS, CURVES, MODEL, OIS, as_reference, by_time
from tests.support import (
    EVERY_DAY,
    TODAY,
    amortising,
    any_convention,
    bond,
    model_curve,
    slow_theta,
    steep_tail,
)

pytestmark = [any_convention, steep_tail]
TWO_DATES = [ql.SimpleCashFlow(5.0, TODAY + 4000 + 1000 * (i // 10)) for i in range(20)]
COLLATERALS = [
    *(bond(f"{year}-02-15", 0.002 * (year - 2025)) for year in range(2030, 2066, 5)),
    bond("2041-08-15", ex_days=45),
    amortising(),
    ql.Bond(0, ql.NullCalendar(), 100.0, TODAY + 5000, ql.Date(), TWO_DATES),
    bond("2028-05-15"),  # last in the table of some books, and some trades run to its maturity
]


def large_book(shortest, size=3000):
    draw, repos = random.Random(5), []
    for _ in range(size):
        collateral, start = draw.choice(COLLATERALS), TODAY + 20 * draw.randint(0, 30)
        end = min(start + draw.choice([shortest, 91, 400, 800]), collateral.maturityDate())
        terms = {"haircut": draw.choice([0.0, 0.02]), "sell_back": draw.random() < 0.3}
        repos.append(rc.Repo(collateral=collateral, start=start, end=end, convention=EVERY_DAY, **terms))
    return repos


@pytest.fixture
def condensed(monkeypatch):
    """How many trades each block has summed over points."""
    counts, by_points = [], blocks.by_points
    monkeypatch.setattr(
        blocks,
        "by_points",
        lambda trades, *rest: counts.append(trades.first.size) or by_points(trades, *rest),
    )
    return counts


@pytest.mark.parametrize("kind", CURVES)
def test_a_large_book_agrees_with_the_plain_pricer(kind, condensed):
    make, basket_life = CURVES[kind]
    curve, repos = make(), large_book(shortest=7)
    found = rc.price_book(repos, curve, discount_curve=OIS)["fair_rate"]
    assert sum(condensed) == len(repos)
    market = reference.Market(MODEL, by_time(BONDS), by_time(OIS), by_time(curve), basket_life)
    expected = [reference.fair_rate(as_reference(repo), market) for repo in repos[::20]]
    np.testing.assert_allclose(found[::20], expected, rtol=0.0, atol=1e-12)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sigma": 0.0},
        {"sigma": 0.002},
        {"sigma": 0.06},
        {"sigma": 0.1},
        {"theta": 1e-7},
        {"theta": 1e-4},
        {"theta": 0.019},
        {"theta": 5.0},
    ],
    ids=str,
)
@slow_theta
def test_it_agrees_with_single_trades_even_overnight(changes, condensed):
    curve, repos = model_curve(**changes), large_book(shortest=1)
    found = rc.price_book(repos, curve)["fair_rate"]
    assert condensed
    expected = [rc.price_repo(repo, curve).fair_rate for repo in repos]
    np.testing.assert_allclose(found, expected, rtol=0.0, atol=1e-12)


def test_a_book_that_fills_several_blocks_agrees_with_single_trades(condensed):
    curve, repos = model_curve(), large_book(shortest=7, size=2 * blocks._BLOCK_TRADES + 500)
    found = rc.price_book(repos, curve)["fair_rate"]
    assert condensed == [blocks._BLOCK_TRADES] * 2 + [500]
    expected = [rc.price_repo(repo, curve).fair_rate for repo in repos[::7]]
    np.testing.assert_allclose(found[::7], expected, rtol=0.0, atol=1e-12)


def test_trades_that_vary_too_much_to_condense_are_summed_flow_by_flow(condensed):
    repos = large_book(shortest=7)
    far = {"collateral": COLLATERALS[6], "start": TODAY + 7000, "end": TODAY + 7365}
    repos[::100] = [dataclasses.replace(repo, **far) for repo in repos[::100]]
    found = rc.price_book(repos, curve := model_curve())["fair_rate"]
    assert sum(condensed) == 2970
    expected = [rc.price_repo(repo, curve).fair_rate for repo in repos[::50]]
    np.testing.assert_allclose(found[::50], expected, rtol=0.0, atol=1e-12)
