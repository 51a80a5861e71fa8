"""Turns on `PiecewiseRepoCurve`, in a market of the model's own rates with dear days added by hand."""

import math

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import BOND_KINDS, LADDERS, dollar_model, kinked_bonds, long_spread_bp
from tests.support import (
    ACT360,
    ACT365,
    THIRTY360,
    TODAY,
    TURN,
    Handle,
    any_spread,
    any_time,
    bond,
    day,
    fair_rate,
    flat,
    heard,
    moving,
    quotes,
    steep_tail,
    worst_miss,
    zero,
)

SETTINGS = ql.Settings.instance()
YEAR_END = (day("2026-12-31"), day("2027-01-04"))
PREMIUM = 0.01 / 360  # of log growth, on each dear day


class Market:
    """The rates are live quotes, which `mark` sets from the model's curve on the evaluation date."""

    def __init__(self, bonds, ladder, spans=(YEAR_END,), convention=rc.USD, **terms):
        self.truth, self.spans, self.convention = rc.RepoCurve(bonds, dollar_model()), spans, convention
        self.quotes = [
            rc.RepoQuote(ql.SimpleQuote(0.0), term=term, convention=convention, **terms)
            for term in ladder.split()
        ]
        self.turns = [
            rc.RepoQuote(ql.SimpleQuote(0.0), start=start, end=end, convention=convention)
            for start, end in spans
        ]
        self.mark()
        self.curve = rc.PiecewiseRepoCurve(bonds, dollar_model(), self.quotes, turns=self.turns)

    def added(self, start, end):
        return PREMIUM * sum(max(min(end, last) - max(start, first), 0) for first, last in self.spans)

    def rate(self, repo):
        fraction = self.convention.day_count.yearFraction(repo.start, repo.end)
        growth = 1 + rc.price_repo(repo, self.truth).fair_rate * fraction
        return (growth * math.exp(self.added(repo.start, repo.end)) - 1) / fraction

    def mark(self):
        today = SETTINGS.evaluationDate
        for quote in self.quotes:
            quote.rate.setValue(self.rate(quote.repo()))
        for turn, (start, end) in zip(self.turns, self.spans, strict=True):
            if end > today:
                turn.rate.setValue(
                    self.rate(rc.Repo(start=max(start, today), end=end, convention=self.convention))
                )

    def tail_error_bp(self):
        worth = self.added(self.truth.referenceDate(), TODAY + 9999) / 30 * 1e4
        return long_spread_bp(self.curve, self.truth) - worth


@pytest.mark.parametrize("ladder", LADDERS)
@pytest.mark.parametrize("bond_kind", BOND_KINDS)
def test_the_models_tail_comes_back_beside_the_turns_own_worth(bond_kind, ladder):
    for days in range(0, 288, 26):
        SETTINGS.evaluationDate = today = rc.USD.calendar.adjust(TODAY + days)
        market = Market(kinked_bonds(bond_kind, today), ladder)
        assert abs(market.tail_error_bp()) < 0.1
        assert worst_miss(market.curve, market.quotes + market.turns) < 1e-11


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("preset", ["USD", "EUR", "GBP", "JPY"])
@pytest.mark.parametrize("ladder", ["ON TN 1W 2W 1M 3M 6M 1Y", "1D 1W 2W 3M 6M"])
@pytest.mark.parametrize("span", [("2026-12-30", "2027-01-04"), ("2026-12-29", "2027-01-05")], ids=str)
def test_it_lives_through_the_year_end_while_short_quotes_roll_onto_the_turn(span, ladder, preset, lag):
    convention = getattr(rc, preset)
    SETTINGS.evaluationDate = first = day("2026-12-14")
    bonds = ql.FlatForward(lag, convention.calendar, 0.04, ACT365)
    market = Market(bonds, ladder, [tuple(map(day, span))], convention)
    payment = zero(market.curve)
    for today in convention.calendar.businessDayList(first, first + 24):
        SETTINGS.evaluationDate = today
        market.mark()
        assert abs(market.tail_error_bp()) < 0.1
        assert max(map(abs, market.curve.diagnostics().misses_bp.values())) < 0.02
        afresh = rc.PiecewiseRepoCurve(bonds, dollar_model(), market.quotes, turns=market.turns)
        assert payment.NPV() == zero(afresh).NPV()
    assert not any(name.startswith("turn") for name in market.curve.diagnostics().misses_bp)


@pytest.mark.parametrize(("today", "term"), [("2026-12-30", "TN"), ("2026-12-31", "ON")])
def test_a_quote_on_the_turns_own_days_gives_way_to_it_with_a_warning_as_on_the_general_curve(today, term):
    SETTINGS.evaluationDate = day(today)
    market = Market(moving(ql.SimpleQuote(0.04)), "ON TN 1W 1M 6M")
    before, (quote,) = market.curve.discount(30.0), (each for each in market.quotes if each.term == term)
    quote.rate.setValue(quote.rate.value() + 0.0002)
    (doubt,) = heard(lambda: market.curve.discount(1.0))
    assert f"({term}) and turns[0] (from 2026-12-31 to 2027-01-04) disagree by 2.0 bp" in doubt
    assert market.curve.discount(30.0) == before
    assert worst_miss(market.curve, market.turns) < 1e-11
    assert heard(
        lambda: rc.GeneralCollateralCurve(
            moving(ql.SimpleQuote(0.04)), dollar_model(), market.quotes, turns=market.turns
        )
    ) == [doubt]


def test_a_turn_is_matched_when_every_quote_ends_within_the_bond_curves_lag():
    bonds = ql.FlatForward(3, rc.USD.calendar, 0.04, ACT365)
    curve = rc.PiecewiseRepoCurve(bonds, dollar_model(), quotes()[:2], turns=[TURN])
    assert worst_miss(curve, [*quotes()[:2], TURN]) < 1e-11


def test_a_lone_quote_on_the_turns_days_is_refused():
    with pytest.raises(rc.RepoError, match=r"quotes\[0\] .* has only days that the turns fix already"):
        rc.PiecewiseRepoCurve(flat(), dollar_model(), [TURN], turns=[TURN])


@pytest.mark.parametrize("collateral", [None, "2027-01-04", "2027-02-15", "2046-02-15", bond()], ids=range(5))
def test_every_bond_earns_the_whole_turn_singly_and_in_a_book(collateral):
    market = Market(kinked_bonds(), "3M 6M")
    repos = [
        rc.Repo(start=start, end=end, collateral=collateral)
        for start, end in (YEAR_END, ("2026-10-01", "2027-01-04"), ("2026-10-01", "2026-12-31"))
    ]
    expected = pytest.approx([market.rate(repo) for repo in repos], abs=1e-7)
    assert [rc.price_repo(repo, market.curve).fair_rate for repo in repos] == expected
    assert rc.price_book(repos * 40, market.curve)["fair_rate"][:3].tolist() == expected


@pytest.mark.parametrize("collateral", ["2036-02-15", bond()], ids=["zero", "coupon"])
def test_quotes_on_a_named_bond_are_fitted_beside_several_turns(collateral):
    spans = [YEAR_END, (day("2026-06-30"), day("2026-07-01")), (day("2027-12-30"), day("2028-01-04"))]
    market = Market(kinked_bonds(), "1M 3M 6M 1Y", spans, collateral=collateral)
    assert worst_miss(market.curve, market.quotes + market.turns) < 1e-11
    if isinstance(collateral, str):  # a coupon that is paid before a turn does not earn it
        assert abs(market.tail_error_bp()) < 0.1


@pytest.mark.parametrize("due", [day("2026-11-16"), day("2027-01-02"), day("2046-02-15")], ids=str)
def test_one_bonds_curve_earns_the_whole_turn_until_it_matures(due):
    market = Market(kinked_bonds(), "3M 6M")
    without = rc.PiecewiseRepoCurve(kinked_bonds(), dollar_model(), market.quotes)
    ours, plain = (rc.CollateralRepoCurve(each, due) for each in (market.curve, without))
    for date in (*YEAR_END, YEAR_END[0] + 1, TODAY + 3650, TODAY + 9000):
        expected = plain.discount(date) * math.exp(-market.added(TODAY, min(date, due)))
        for found in (Handle(ours).discount(date), ours.snapshot().discount(date)):
            assert found == pytest.approx(expected, abs=1e-8)


@any_time
@steep_tail
@pytest.mark.parametrize("day_count", [ACT360, THIRTY360, ql.ActualActual(ql.ActualActual.ISDA)], ids=str)
def test_quotes_and_turns_come_back_on_any_time_axis(day_count):
    turns = [TURN, rc.RepoQuote(0.05, start="2026-03-30", end="2026-03-31")]
    curve = rc.PiecewiseRepoCurve(flat(0.04, day_count), dollar_model(), market := quotes(), turns=turns)
    assert max(map(abs, curve.diagnostics().misses_bp.values())) < 1e-7
    assert len(curve.nodes()) == len(market) + 1


def test_diagnostics_leave_the_turn_out_of_the_tail():
    market = Market(kinked_bonds(), "3M 6M 1Y")
    found, before = market.curve.diagnostics(), market.curve.discount(day("2056-03-18"))
    assert found.implied_correlation == pytest.approx(0.25, abs=0.005)
    assert list(found.misses_bp) == ["3M", "6M", "1Y", "turn from 2026-12-31 to 2027-01-04"]
    assert "3 quotes, 1 turn" in repr(market.curve)
    market.quotes[-1].rate.setValue(market.quotes[-1].rate.value() + 1e-4)
    heard(lambda: market.curve.discount(1.0))
    moved = math.log(before / market.curve.discount(found.sensitivity_date))
    assert found.sensitivity == pytest.approx(moved / ((found.sensitivity_date - TODAY) / 365) * 1e4)


@any_spread
def test_risk_has_a_column_for_the_turn():
    market = Market(kinked_bonds(), "3M 6M 1Y")
    repo, rate = rc.Repo(start="2026-12-01", term="2M", cash=1e8, rate=0.04), market.turns[0].rate
    found = rc.risk([repo, payment := zero(market.curve)], market.curve)
    values = []
    for shift in (1e-4, -2e-4):
        rate.setValue(rate.value() + shift)
        values.append((rc.price_repo(repo, market.curve).npv, payment.NPV()))
    assert found.names[3] == "turn from 2026-12-31 to 2027-01-04"
    assert found.values[:, 3] == pytest.approx([(up - down) / 2 for up, down in zip(*values, strict=True)])


def test_a_turn_that_has_ended_changes_nothing():
    SETTINGS.evaluationDate = day("2027-01-04")
    market = Market(bonds := moving(ql.SimpleQuote(0.04)), "3M 6M 1Y", spans=())
    with_turn = rc.PiecewiseRepoCurve(bonds, dollar_model(), market.quotes, turns=[TURN])
    assert fair_rate(with_turn, term="5Y") == fair_rate(market.curve, term="5Y")


@pytest.mark.parametrize(
    "turns",
    [
        TURN,
        None,
        [0.05],
        [rc.RepoQuote(0.05, term="1W")],
        [rc.RepoQuote(0.05, start="9M", term="1W")],
        [rc.RepoQuote(0.05, start="2026-12-31", end="2027-01-04", collateral="2036-02-15")],
        [TURN, TURN],
        [rc.RepoQuote(0.05, start="2066-12-31", end="2067-01-04")],
    ],
    ids=range(8),
)
def test_bad_turns_are_refused_as_on_the_general_curve(turns):
    causes = set()
    for kind in (rc.PiecewiseRepoCurve, rc.GeneralCollateralCurve):
        with pytest.raises(rc.RepoError, match="turns") as caught:
            kind(kinked_bonds(), dollar_model(), quotes(), turns=turns)
        causes.add(str(caught.value))
    assert len(causes) == 1


@any_time
@steep_tail
def test_a_turn_may_span_no_time_on_the_bond_curve():
    bonds = flat(0.04, ql.Thirty360(ql.Thirty360.European))
    turn = rc.RepoQuote(0.045, start="2026-03-30", end="2026-03-31")
    assert bonds.timeFromReference(day("2026-03-30")) == bonds.timeFromReference(day("2026-03-31"))
    curve = rc.PiecewiseRepoCurve(bonds, dollar_model(), quotes()[5:], turns=[turn])
    assert max(map(abs, curve.diagnostics().misses_bp.values())) < 1e-7
