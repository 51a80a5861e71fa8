"""Quotes as desks have them: turns, meeting dates, twins, specials and long quotes from another curve."""

import itertools
import math
import warnings

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    EVERY_DAY,
    TODAY,
    TURN,
    Handle,
    any_convention,
    bond,
    day,
    fair_rate,
    flat,
    general_curve,
    market_curve,
    model,
    moving,
    quotes,
    sloped,
    worst_miss,
)
from tests.treasuries import CALENDAR, Treasuries, note

MEETINGS = ["2023-07-27", "2023-09-21", "2023-11-02", "2023-12-14", "2024-02-01", "2024-03-21"]


def overnight(curve, date):
    return round(100 * fair_rate(curve, start=date, term="ON"), 2)


def meeting_quotes():
    periods = zip(itertools.pairwise(MEETINGS), (0.0532, 0.0540, 0.0546, 0.0547, 0.0544), strict=True)
    forwards = [rc.RepoQuote(rate, start=start, end=end) for (start, end), rate in periods]
    return [rc.RepoQuote(0.0511, end=MEETINGS[0]), *forwards]


def test_a_turn_stays_on_its_own_days():
    market = Treasuries()
    curve = market.curve(turns=[market.turn])
    dates = ("2023-11-15", "2023-12-28", "2023-12-29", "2024-01-02")
    assert [overnight(curve, date) for date in dates] == [5.44, 5.44, 5.75, 5.44]
    assert [date for date, _ in curve.nodes()] == [market.today, *(q.repo().end for q in market.quotes)]


def test_overnight_is_flat_from_meeting_to_meeting():
    market = Treasuries()
    curve = market.curve(market.quotes[:4] + meeting_quotes())
    dates = ("2023-07-26", "2023-07-27", "2023-08-02", "2023-08-03", "2023-09-20", "2023-09-21")
    assert [overnight(curve, date) for date in dates] == [5.10, 5.30, 5.30, 5.30, 5.30, 5.38]


@pytest.mark.parametrize("dated", [False, True], ids=["tenors", "meetings"])
@any_convention
def test_every_day_of_a_year_through_a_turn(dated):
    market = Treasuries()
    bonds, turn = moving(ql.SimpleQuote(0.053)), market.turn
    chosen = [*meeting_quotes(), rc.RepoQuote(0.055, term="1Y")] if dated else market.quotes
    curve = rc.GeneralCollateralCurve(bonds, market.model, chosen, turns=[turn])
    for today in (market.today + n for n in range(370)):
        ql.Settings.instance().evaluationDate = today
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            misses = curve.diagnostics().misses_bp
        # The tenors' rates stand still while the turn enters them, which is rightly doubted.
        assert not doubts or (not dated and day("2023-11-20") < today < day("2024-01-02"))
        assert doubts or max(map(abs, misses.values())) < 1e-7
        assert 0.9 < Handle(curve).discount(1.0) < 1.0
        assert ("turn from 2023-12-29 to 2024-01-02" in misses) == (today < day("2024-01-02"))
        if today < day("2024-01-02"):
            rest = {"start": max(today, day("2023-12-29")), "end": "2024-01-02", "convention": EVERY_DAY}
            assert fair_rate(curve, **rest) == pytest.approx(0.0575, abs=1e-11)


def test_on_the_day_of_a_turn_the_overnight_quote_is_its_twin():
    market = Treasuries()
    ql.Settings.instance().evaluationDate = day("2023-12-29")
    arguments = moving(ql.SimpleQuote(0.053)), market.model, market.quotes
    with pytest.warns(UserWarning, match=r"quotes\[0\] \(ON\) and turns\[0\] .* disagree by 65.0 bp"):
        curve = rc.GeneralCollateralCurve(*arguments, turns=[market.turn])
    market.rates["ON"].setValue(0.0575)
    assert worst_miss(curve, [*market.quotes, market.turn]) < 1e-11
    assert curve.discount(20.0) == pytest.approx(
        rc.GeneralCollateralCurve(*arguments).discount(20.0), abs=1e-12
    )


def test_two_quotes_on_one_end_date_meet_in_the_middle():
    market, twin = quotes(), ql.SimpleQuote(0.04168)
    curve = rc.GeneralCollateralCurve(flat(), model(), [*market, rc.RepoQuote(twin, term="12M")])
    assert fair_rate(curve, term="1Y") == pytest.approx(0.04164, abs=1e-13)
    assert worst_miss(curve, market[:-1]) < 1e-11
    found = curve.diagnostics()
    assert (found.misses_bp["1Y"], found.misses_bp["12M"]) == pytest.approx((0.4, -0.4), abs=1e-8)
    assert "1Y +0.40 bp, 12M -0.40 bp" in str(found)
    twin.setValue(0.0419)
    with pytest.warns(UserWarning, match=r"quotes\[8\] \(1Y\) and quotes\[9\] \(12M\) disagree by 3.0 bp"):
        assert fair_rate(curve, term="1Y") == pytest.approx(0.04175, abs=1e-13)


def test_a_spot_and_a_forward_quote_on_one_end_date_are_least_squares_in_rate():
    market, dates = quotes(), {"start": "6M", "end": quotes()[-1].repo().end}
    rival = rc.RepoQuote(
        fair_rate(rc.GeneralCollateralCurve(flat(), model(), market), **dates) + 5e-5, **dates
    )
    best = fair_rate(rc.GeneralCollateralCurve(flat(), model(), [*market, rival]), term="1Y")

    def squares(year_rate):
        curve = rc.GeneralCollateralCurve(flat(), model(), [*market[:-1], rc.RepoQuote(year_rate, term="1Y")])
        return (year_rate - 0.0416) ** 2 + (fair_rate(curve, **dates) - rival.rate) ** 2

    assert squares(best) < min(squares(best - 1e-9), squares(best + 1e-9))


@pytest.mark.parametrize("rate", [0.0575, 0.0542])
def test_a_turn_given_as_a_quote_forces_a_spike(rate):
    market = Treasuries()
    turn = rc.RepoQuote(rate, start="2023-12-29", end="2024-01-02")
    with pytest.warns(UserWarning, match=r"quotes\[10\] .* and quotes\[7\] \(6M\) force a spike"):
        market.curve([*market.quotes, turn])


def test_so_does_one_that_spreads_back_to_the_quote_before():
    market = Treasuries()
    with pytest.warns(
        UserWarning, match=r"\(3M\) and quotes\[9\] .* spike .* give a year or quarter end in turns"
    ):
        market.curve([*market.quotes[:7], *market.quotes[8:], market.turn])


def test_a_hiking_cycle_and_a_dear_overnight_rate_are_no_spike():
    rates = {"ON": 0.03, "TN": 0.0150, "1W": 0.0151, "1M": 0.0170, "3M": 0.0220, "6M": 0.0280, "1Y": 0.0340}
    market = [rc.RepoQuote(rate, term=term) for term, rate in rates.items()]
    assert worst_miss(rc.GeneralCollateralCurve(flat(), model(), market), market) < 1e-11


def test_a_rate_in_per_cent_warns():
    with pytest.warns(UserWarning, match=r"quotes\[0\] \(1Y\) puts the repo curve \+91%"):
        rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote(0.95, term="1Y")])


def test_a_special_is_refused_as_a_quote_and_becomes_a_liquidity():
    market = Treasuries()
    special = rc.RepoQuote(0.045, term="3W", collateral=note(3.375, "2033-05-15"))
    with pytest.raises(rc.RepoError, match=r"quotes\[10\] .* named bond.*implied_liquidity"):
        market.curve([*market.quotes, special])
    curve = market.curve()
    assert round(100 * fair_rate(curve, term="3W"), 2) == 5.14
    assert rc.implied_liquidity(special, curve).spread == pytest.approx(-0.0064 * 365 / 360, abs=1e-4)


@pytest.mark.parametrize("make", [general_curve, market_curve])
@pytest.mark.parametrize("decay", [0.0, 12.0])
@pytest.mark.parametrize("terms", [{"term": "ON"}, {"start": "1M", "term": "6M"}])
def test_implied_liquidity_gives_the_quote_back(make, decay, terms):
    special = rc.implied_liquidity(rc.RepoQuote(0.03, collateral=bond(), **terms), make(), decay)
    assert special.decay == decay
    assert fair_rate(make(), collateral=bond(), liquidity=special, **terms) == pytest.approx(0.03, abs=1e-11)


@pytest.mark.parametrize(
    ("quote", "decay", "cause"),
    [
        (0.04, 0.0, "quote is 0.04"),
        (rc.RepoQuote(0.04, term="1W"), 0.0, "general collateral: name its bond"),
        (rc.RepoQuote(0.04, term="1W", collateral=bond()), -1.0, "decay is -1"),
        (rc.RepoQuote(0.01, start="1Y", term="1W", collateral=bond()), 50.0, "no spread under 100%"),
    ],
)
def test_bad_specials(quote, decay, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.implied_liquidity(quote, general_curve(), decay)


@pytest.mark.parametrize("kind", [rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve])
def test_a_quote_from_a_curve_follows_it_its_spread_and_the_date(kind):
    level, spread = ql.SimpleQuote(0.042), ql.SimpleQuote(0.0)
    ois = ql.RelinkableYieldTermStructureHandle()
    long = rc.RepoQuote.from_curve(ois, start="1Y", term="4Y", spread=spread)
    curve = Handle(kind(moving(ql.SimpleQuote(0.04)), model(), [*quotes(), long]))
    for change in (
        lambda: ois.linkTo(moving(level)),
        lambda: level.setValue(0.043),
        lambda: spread.setValue(0.001),
        lambda: setattr(ql.Settings.instance(), "evaluationDate", CALENDAR.advance(TODAY, 30, ql.Days)),
        lambda: ois.linkTo(sloped()),
    ):
        change()
        repo = long.repo()
        expected = ois.forwardRate(repo.start, repo.end, ACT360, ql.Simple).rate() + spread.value()
        assert rc.price_repo(repo, curve).fair_rate == pytest.approx(expected, abs=1e-11)
    assert str(rc.RepoQuote.from_curve(ois)) == "4Y from 1Y"


def test_a_quote_past_its_curve():
    with pytest.raises(rc.RepoError, match="past ois_curve"):
        rc.RepoQuote.from_curve(sloped(years=15), term="20Y")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"turns": TURN}, "turns is"),
        ({"turns": [0.05]}, r"turns\[0\] is 0.05"),
        ({"turns": [rc.RepoQuote(0.05, start="9M", term="1W")]}, "its start as a date"),
        ({"turns": [TURN, TURN]}, r"turns\[1\] .* drop one"),
        ({"basket_life": -1}, "basket_life is -1"),
        ({"basket_life": math.nan}, "basket_life is nan"),
        ({"tail_weight": 1.5}, "tail_weight is 1.5"),
        ({"quotes": [rc.RepoQuote(0.04, start="2025-01-06", term="1M")]}, "every quote has expired"),
    ],
)
def test_bad_curves(options, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.GeneralCollateralCurve(flat(), model(), **{"quotes": quotes()} | options)
