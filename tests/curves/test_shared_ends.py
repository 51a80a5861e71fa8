"""`PiecewiseRepoCurve` on the days when two tenors share an end date."""

import itertools

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import dollar_model, long_spread_bp
from tests.support import EVERY_DAY, TODAY, bond, day, heard, moving, steep_tail, worst_miss

SETTINGS = ql.Settings.instance()
pytestmark = steep_tail


def ladder(terms, convention, rates=None, **others):
    rates = rates or {}
    return [
        rc.RepoQuote(rates.get(term, 0.04), term=term, convention=convention, **others)
        for term in terms.split()
    ]


def fitted(quotes):
    return rc.PiecewiseRepoCurve(moving(ql.SimpleQuote(0.04)), dollar_model(), quotes)


@pytest.mark.parametrize("terms", ["ON TN 1D 1W 1M", "ON TN SN 1W 2W 3W 4W 1M 2M 3M 6M 1Y"])
@pytest.mark.parametrize("preset", ["USD", "EUR", "GBP", "JPY"])
@pytest.mark.filterwarnings("ignore:.*both end on")
def test_an_ordinary_ladder_prices_on_every_day_of_two_years(preset, terms):
    curve, shared = fitted(ladder(terms, getattr(rc, preset))), 0
    for days in range(731):
        SETTINGS.evaluationDate = TODAY + days
        misses = sorted(map(abs, curve.diagnostics().misses_bp.values()))
        nodes = len(curve.nodes()) - 1
        assert misses[nodes - 1] < 1e-7
        assert misses[-1] < 1.0
        shared += nodes < len(misses)
    assert shared


@pytest.mark.parametrize("collateral", [None, "2046-02-15", bond()], ids=["general", "zero", "coupon"])
def test_it_fits_the_longer_tenor_in_any_order_and_shows_the_others_miss(collateral):
    SETTINGS.evaluationDate = day("2026-04-29")
    quotes = ladder("ON TN 1W 1M", rc.JPY, {"TN": 0.04005}, collateral=collateral)
    without = fitted([quotes[0], *quotes[2:]])
    miss = rc.price_repo(quotes[1].repo(), without).fair_rate - 0.04005
    for order in itertools.permutations(quotes):
        curve = fitted(order)
        assert curve.discount(30.0) == pytest.approx(without.discount(30.0), abs=1e-9)
        assert curve.diagnostics().misses_bp[str(quotes[1])] == pytest.approx(miss * 1e4, abs=1e-6)
    assert 0.1 < abs(miss) * 1e4 < 1.0


def test_the_tail_hardly_jumps_on_that_day():
    quotes = ladder("ON TN 1W 1M", rc.JPY, {"TN": 0.039})
    curve, bonds, spreads = fitted(quotes), moving(ql.SimpleQuote(0.04)), []
    for date in ("2026-04-28", "2026-04-29"):
        SETTINGS.evaluationDate = day(date)
        heard(lambda: spreads.append(long_spread_bp(curve, bonds)))
    the_other_choice = long_spread_bp(fitted([*quotes[:2], quotes[3]]), bonds)
    assert abs(spreads[1] - spreads[0]) < 0.1 * abs(the_other_choice - spreads[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_miss_of_over_1_bp_warns(sign):
    SETTINGS.evaluationDate = day("2026-03-21")
    rate = ql.SimpleQuote(0.04 + sign * 1e-4)
    quotes = ladder("ON TN 1D 1W 1M", rc.EUR, {"TN": rate})
    curve = fitted(quotes)
    rate.setValue(0.04 + sign * 1.2e-4)
    message = (
        rf"quotes\[1\] \(TN\) and quotes\[2\] \(1D\) both end on 2026-03-25.* by [{'-+'[sign < 0]}]1.2 bp"
    )
    with pytest.warns(UserWarning, match=message):
        assert worst_miss(curve, quotes[2:]) < 1e-11
    (risk,) = rc.risk(rc.Repo(term="1D", convention=rc.EUR, cash=1e8, rate=0.04), curve)
    assert risk["TN"] == 0.0 > risk["1D"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"term": "3M"}, {"term": "3m"}),
        ({"term": "1Y"}, {"term": ql.Period(12, ql.Months)}),
        ({"term": "1W"}, {"term": "7D"}),
        ({"term": "ON"}, {"term": "O/N"}),
        ({"end": "2026-06-18"}, {"end": TODAY + 92}),
        ({"term": "3M"}, {"term": "3M", "collateral": "2046-02-15"}),
    ],
    ids=str,
)
def test_two_quotes_with_the_same_terms_are_an_error(one, other):
    with pytest.raises(rc.RepoError, match=r"quotes\[0\] .* and quotes\[1\] .* both end on .* keep one"):
        fitted([rc.RepoQuote(0.04, **one), rc.RepoQuote(0.04, **other)])


def test_one_tenor_on_two_conventions_is_no_error_on_a_day_when_they_end_together():
    quotes = [rc.RepoQuote(0.04, term="3M", convention=each) for each in (rc.GBP, EVERY_DAY)]
    assert quotes[0].repo().end == quotes[1].repo().end
    with pytest.warns(rc.RepoWarning, match="fits the latter and misses the former"):
        curve = fitted(quotes)
    assert worst_miss(curve, quotes[:1]) < 1e-11
