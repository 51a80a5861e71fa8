"""Turns get the checks that quotes get, on both fitted curves, and there may be many of them."""

import itertools
import re

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import dollar_model
from tests.support import ACT365, EVERY_DAY, TODAY, built, day, fair_rate, flat, worst_miss

SETTINGS = ql.Settings.instance()
LEVEL, FIRST, LAST = 0.0073, day("2025-12-30"), day("2026-01-05")
KINDS = {
    "piecewise": rc.PiecewiseRepoCurve,
    "general": rc.GeneralCollateralCurve,
    "over OIS": lambda bonds, *rest, **turns: rc.GeneralCollateralCurve(
        bonds, *rest, ois_curve=bonds, **turns
    ),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def fitted(kind, turn, in_quotes, today="2025-12-25", ladder="ON TN 1W 2W 3W 1M 3M", slope=0.0, last=LAST):
    """A yen curve and its warnings about quotes. The quotes hold a year end at the rate `in_quotes`."""
    SETTINGS.evaluationDate = today = day(today)

    def rate(term):
        repo = rc.Repo(term=term, convention=rc.JPY)
        days = [repo.start + i for i in range(repo.end - repo.start)]
        logs = [in_quotes if FIRST <= each < last else LEVEL + slope * (each - today) / 365 for each in days]
        return np.expm1(sum(logs) / 365) * 365 / len(days)

    quotes = [rc.RepoQuote(rate(term), term=term, convention=rc.JPY) for term in ladder.split()]
    turns = [rc.RepoQuote(turn, start=FIRST, end=last, convention=rc.JPY)]
    curve, doubts = built(KINDS[kind], flat(LEVEL, reference=today), dollar_model(), quotes, turns=turns)
    return curve, [line for doubt in doubts for line in doubt.splitlines() if not line.startswith("the ")]


@each_kind
@pytest.mark.parametrize("turn", [LEVEL + 0.002, LEVEL - 0.002])
def test_a_turn_that_the_quotes_do_not_hold_is_named_with_the_rate_on_the_other_days(kind, turn):
    curve, (doubt,) = fitted(kind, turn, LEVEL)
    night = fair_rate(curve, start="2025-12-29", term="ON", convention=rc.JPY)
    assert night == pytest.approx(LEVEL - 6 * (turn - LEVEL), abs=5e-5)
    assert doubt.startswith(
        "turns[0] (from 2025-12-30 to 2026-01-05) and quotes[1] (TN) and quotes[2] (1W) force a spike"
    )
    said = float(re.search(r"to (\S+)% on the other days", doubt)[1]) / 100
    assert said == pytest.approx(night - LEVEL * (kind != "general"), abs=1e-4)


@each_kind
@pytest.mark.parametrize(("premium", "warns"), [(0.0004, False), (0.00043, True)])
def test_the_limit_is_that_of_any_spike(kind, premium, warns):
    assert len(fitted(kind, LEVEL + premium, LEVEL)[1]) == warns


@each_kind
@pytest.mark.parametrize(
    "market",
    [
        {"ladder": "1W 1M 3M"},
        {"ladder": "ON TN 1W"},
        {"ladder": "ON 1W 2W 1M 3M", "today": "2025-12-26", "last": day("2026-01-07")},
    ],
    ids=["the first interval", "the last", "two intervals"],
)
def test_wherever_the_turn_lies(kind, market):
    assert "turns[0]" in fitted(kind, LEVEL + 0.01, LEVEL, **market)[1][0]
    assert fitted(kind, LEVEL + 0.01, LEVEL + 0.01, **market)[1] == []


@each_kind
@pytest.mark.parametrize("turn", [-0.04, LEVEL + 0.05])
@pytest.mark.parametrize("ladder", ["ON TN 1W 2W 3W 1M 3M", "1W 1M 3M", "1M 3M 6M 1Y"])
def test_a_real_year_end_is_quiet_while_the_quotes_agree(kind, turn, ladder):
    for date in range(1, 31):
        assert fitted(kind, turn, turn, f"2025-12-{date:02}", ladder, slope=0.005)[1] == []


@each_kind
@pytest.mark.parametrize("today", ["2025-04-01", "2025-11-04"], ids=["in the last", "in the first"])
def test_a_steep_curve_is_no_spike_beside_a_small_turn(kind, today):
    assert fitted(kind, 0.04, 0.04, today, "3M 6M 1Y", slope=0.04)[1] == []


@each_kind
@pytest.mark.parametrize(("spread", "warns"), [(0.099, False), (0.101, True), (-0.101, True), (0.89, True)])
def test_a_turn_is_doubted_ten_points_from_the_bond_curves_own_rate_then(kind, spread, warns):
    bonds = ql.ForwardCurve([TODAY, TODAY + 400, TODAY + 9000], [0.3, 0.3, 0.1], ACT365)
    quote, turn = (
        rc.RepoQuote.from_curve(bonds, term="1M"),
        rc.RepoQuote(0.1 + spread, start="2028-03-31", term="1D"),
    )
    doubts = built(KINDS[kind], bonds, dollar_model(), [quote], turns=[turn])[1]
    far = f"turns[0] (1D from 2028-03-31) puts the repo curve {spread:+.0%} from the bond curve"
    assert [doubt.startswith(far) for doubt in doubts] == [True] * warns


@each_kind
def test_thirty_years_of_month_ends_come_back(kind):
    month_ends = [rc.USD.calendar.endOfMonth(TODAY + ql.Period(i, ql.Months)) for i in range(360)]
    turns = [rc.RepoQuote(0.0405 + 1e-6 * i, start=date, term="1D") for i, date in enumerate(month_ends)]
    quotes = [rc.RepoQuote.from_curve(flat(), term=term) for term in ("1M", "6M", "1Y")]
    assert worst_miss(KINDS[kind](flat(), dollar_model(), quotes, turns=turns), quotes + turns) < 1e-10


def test_turns_are_refused_just_when_one_adds_nothing_to_the_others():
    spans, quote = list(itertools.combinations(range(4), 2)), rc.RepoQuote(0.04, term="1M")
    for chosen in itertools.permutations(spans, 3):
        days = [[first <= each < last for each in range(3)] for first, last in chosen]
        turns = [
            rc.RepoQuote(0.04, start=TODAY + 90 + a, end=TODAY + 90 + b, convention=EVERY_DAY)
            for a, b in chosen
        ]
        if np.linalg.matrix_rank(np.array(days, float)) == 3:
            assert rc.GeneralCollateralCurve(flat(), dollar_model(), [quote], turns=turns).discount(1.0) < 1
        else:
            with pytest.raises(rc.RepoError, match=r"turns\[2\] .* only days that the turns before it fix"):
                rc.GeneralCollateralCurve(flat(), dollar_model(), [quote], turns=turns)


@each_kind
@pytest.mark.parametrize(("quotes", "turns"), [(15_000, 0), (1, 3000)])
def test_too_many_quotes_and_turns_are_refused(kind, quotes, turns):
    quote = rc.RepoQuote(0.04, start="2026-12-31", term="1D")
    with pytest.raises(
        rc.RepoError, match=f"have {quotes + turns:,} entries, and one curve takes at most 3,000"
    ):
        KINDS[kind](flat(), dollar_model(), [quote] * quotes, turns=[quote] * turns)
