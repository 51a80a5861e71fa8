"""`tail_spread` as a ladder, against a sum of its spreads day by day."""

import datetime
import math

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import dollar_model, kinked_bonds
from tests.instruments import BRAZIL
from tests.support import ACT365, TODAY, Handle, day, fair_rate, flat, heard, moving, swap, worst_miss, zero

SETTINGS = ql.Settings.instance()
MARKS = {"10Y": 0.0005, "3M": 0.01, "2029-12-25": -0.0009, ql.Period("2Y"): 0.0003, "20Y": 0.0008}
QUOTES = [rc.RepoQuote(0.0372, term="3M"), rc.RepoQuote(0.0375, term="1Y")]
OIS = kinked_bonds("log-cubic")


def marked(marks, ois=OIS, bonds=None, quotes=QUOTES, rho=0.25, **options):
    bonds = kinked_bonds() if bonds is None else bonds
    return rc.GeneralCollateralCurve(
        bonds, dollar_model(rho=rho), quotes, ois_curve=ois, tail_spread=marks, **options
    )


def summed(marks, first, last):
    """The sum of each night's spread from `first` to `last`."""
    today = SETTINGS.evaluationDate
    steps = sorted(
        (day(key) if "-" in str(key) else today + ql.Period(str(key)), marks[key]) for key in marks
    )
    nights = (first + i for i in range(last - first))
    return math.fsum(next((s for end, s in steps if night < end), steps[-1][1]) for night in nights) / 365


def check_discounts(curve, ois, marks):
    end = QUOTES[-1].repo().end
    for date in (end + 1, end + 364, *(day("2029-12-24") + i for i in range(3)), TODAY + 5000, TODAY + 10900):
        expected = ois.discount(date) / ois.discount(end) * math.exp(-summed(marks, end, date))
        assert Handle(curve).discount(date) / Handle(curve).discount(end) == pytest.approx(
            expected, abs=1e-12
        )


@pytest.mark.parametrize(
    "marks", [MARKS, {"1M": 0.01, "6M": 0.0004}, {"45Y": 0.0002, "40Y": 0.0001}], ids=range(3)
)
def test_discount_factors_through_a_handle_and_fair_rates(marks):
    check_discounts(curve := marked(marks, rho=0.0), OIS, marks)
    for start, end in (
        ("2028-01-03", "2028-06-01"),
        ("2029-12-24", "2029-12-26"),
        ("2027-06-01", "2038-06-01"),
    ):
        first, last = day(start), day(end)
        growth = OIS.discount(first) / OIS.discount(last) * math.exp(summed(marks, first, last))
        expected = (growth - 1) * 360 / (last - first)
        assert fair_rate(curve, start=start, end=end) == pytest.approx(expected, abs=1e-12)


def test_between_dates_and_in_the_curves_built_on_it():
    curve, t = marked(MARKS), (day("2029-12-25") - TODAY) / 365
    for time, spread in ((t - 0.001, -0.0009), (t + 0.0001, 0.0005)):
        ours, ois = (
            Handle(each).forwardRate(time, time + 0.0005, ql.Continuous).rate() for each in (curve, OIS)
        )
        assert ours - ois == pytest.approx(spread, abs=1e-9)
    check_discounts(rc.CheapestToDeliverCurve([curve, flat(0.01)]), OIS, MARKS)
    check_discounts(rc.CollateralRepoCurve(curve, "2026-09-15"), OIS, MARKS)
    assert zero(curve.snapshot()).NPV() == pytest.approx(zero(curve).NPV(), abs=1e-3)


@pytest.mark.parametrize("lag", [0, 2])
def test_tenors_move_and_dates_stay_as_the_date_rolls_and_a_mark_ticks(lag):
    ois, bonds = (ql.FlatForward(lag, rc.USD.calendar, rate, ACT365) for rate in (0.037, 0.044))
    marks = MARKS | {"10Y": (live := ql.SimpleQuote(0.0))}
    payment = zero(curve := marked(marks, ois, bonds))
    marks.clear()
    for days in (0, 3, 200, 660):  # by the last, "2Y" has overtaken the date
        SETTINGS.evaluationDate = TODAY + days
        live.setValue(1e-6 * days)
        now = MARKS | {"10Y": live.value()}
        assert payment.NPV() == pytest.approx(zero(marked(now, ois, bonds)).NPV(), rel=1e-13)
        check_discounts(curve, ois, now)


def test_a_turn_past_the_last_quote_is_matched_even_across_a_step():
    turns = [
        rc.RepoQuote(0.05, start="2029-12-24", end="2029-12-26"),
        rc.RepoQuote(0.06, start="2035-12-31", term="1D"),
    ]
    curve, plain = marked(MARKS, turns=turns), marked(MARKS)
    assert worst_miss(curve, QUOTES + turns) < 1e-11
    for first, last in (
        (TODAY + 400, TODAY + 1300),
        (TODAY + 1400, TODAY + 3500),
        (TODAY + 3600, TODAY + 9000),
    ):
        found, expected = (
            Handle(each).discount(last) / Handle(each).discount(first) for each in (curve, plain)
        )
        assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("convention", [rc.USD, BRAZIL], ids=["by day", "by business day"])
def test_a_flat_ladder_is_the_plain_number_and_its_risks_add_up(convention):
    quotes = [rc.RepoQuote(0.0375, term="1Y", convention=convention)]
    keys = ["30Y", "5Y", datetime.date(2036, 3, 15), ql.Date(16, 3, 2036), "6M"]
    ladder, plain = (marked(marks, quotes=quotes) for marks in (dict.fromkeys(keys, 0.0004), 0.0004))
    times = [0.5, 1.7, 5.0, 9.999, 10.0, 29.0]
    assert ladder.discount(times) == pytest.approx(plain.discount(times), abs=1e-14)
    assert str(ladder.diagnostics()) == str(plain.diagnostics())
    by_step, whole = (rc.risk(swap(each, 25), each) for each in (ladder, plain))
    assert by_step.names[6:] == tuple(
        f"tail_spread {key}" for key in ("6M", "5Y", "2036-03-15", "2036-03-16", "30Y")
    )
    assert (by_step.total[6], by_step.total[6:].sum()) == (0, pytest.approx(whole.total[6], rel=1e-5))


def test_each_steps_risk_is_that_of_moving_it_by_hand():
    repo = rc.Repo(start="2Y", term="15Y", rate=0.06, cash=1e8)
    found = dict(zip(*(lambda risk: (risk.names, risk.total))(rc.risk(repo, marked(MARKS))), strict=True))
    for key, mark in MARKS.items():
        up, down = (rc.price_repo(repo, marked(MARKS | {key: mark + by})).npv for by in (1e-4, -1e-4))
        assert found[f"tail_spread {key}"] == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-3)


def test_diagnostics_and_repr_show_the_steps_that_count():
    curve = marked(MARKS | {"40Y": 0.0001, "50Y": 0.009})
    found = curve.diagnostics()
    assert (found.last_spread, found.peak_spread, found.peak_date) == (0.0003, -0.0009, day("2028-03-18"))
    assert f"spread={{'3M': 0.01, '2Y': 0.0003, {day('2029-12-25')!r}: -0.0009, '10Y': 0.0005" in repr(curve)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({}, "tail_spread is an empty ladder"),
        ({"5Y": 0.0, "60M": 0.0}, "keys 5Y and 60M, which both end on 2031-03-18"),
        ({"2031-03-18": 0.0, "5Y": 0.0}, "keys 2031-03-18 and 5Y, which both end"),
        ({"5 yrs": 0.0}, "a key of tail_spread is '5 yrs', an unknown tenor"),
        ({5: 0.0}, "a key of tail_spread is 5: give a date"),
        ({"200Y": 0.0}, "200Y, which ends after 2199"),
        ({"5Y": "3bp"}, "tail_spread 5Y is '3bp'"),
    ],
    ids=range(7),
)
def test_a_bad_ladder_is_refused(marks, cause):
    with pytest.raises(rc.RepoError, match=cause):
        marked(marks)


def test_a_tenor_that_rolls_onto_a_date_is_refused_on_that_day_alone():
    bonds = moving(ql.SimpleQuote(0.037))
    curve = marked({"5Y": 0.0003, "2031-03-19": 0.0005}, bonds, bonds)
    SETTINGS.evaluationDate = TODAY + 1
    with pytest.raises(rc.RepoError, match="both end on 2031-03-19"):
        curve.discount(1.0)
    SETTINGS.evaluationDate = TODAY + 2
    assert curve.diagnostics().last_spread == 0.0005


@pytest.mark.parametrize("step", [0.05, ql.SimpleQuote(0.05)], ids=["plain", "live"])
def test_a_step_in_per_cent_is_named(step):
    (doubt,) = heard(lambda: marked({"5Y": 0.0003, "10Y": step}))
    assert doubt.startswith("tail_spread 10Y is 0.05, which looks like per cent")
