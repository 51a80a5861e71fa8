"""The check of the paper's tail, the rule for when a tail's doubt is given again, and a stepped time axis."""

import math
import re
import warnings

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import (
    BOND_KINDS,
    DOLLAR,
    LADDERS,
    REPO_KINDS,
    deposits,
    dollar_model,
    kinked_bonds,
    long_spread_bp,
    own_rates,
)
from tests.support import (
    ACT365,
    THIRTY360,
    TODAY,
    Handle,
    built,
    day,
    flat,
    heard,
    model_exponent,
    moving,
    zero,
)

SETTINGS = ql.Settings.instance()
TRUTH = model_exponent(30.0, **DOLLAR) / 30 * 1e4
DATES = [rc.USD.calendar.adjust(TODAY + 47 * n) for n in range(8)]
STRAY, MAGNIFIED = "the spread of", "the tail magnifies"


def quoted(rates, convention=rc.USD):
    return [rc.RepoQuote(rate, term=term, convention=convention) for term, rate in rates.items()]


def markets(bond_kind, ladder):
    """On each date, a bond curve and the model's own repo rates."""
    for today in DATES:
        SETTINGS.evaluationDate = today
        bonds = kinked_bonds(bond_kind, today)
        yield bonds, own_rates(rc.RepoCurve(bonds, dollar_model()), ladder)


def windowed(bonds, observed, window):
    return built(rc.ExtrapolatedRepoCurve, bonds, dollar_model(), observed, spread_window=window)


@pytest.mark.parametrize("ladder", LADDERS)
@pytest.mark.parametrize("bond_kind", BOND_KINDS)
class TestOnBootstrappedCurves:
    def test_the_models_own_quotes_and_a_flat_spread_are_never_out_of_line(self, bond_kind, ladder):
        for bonds, rates in markets(bond_kind, ladder):
            curve, doubts = built(rc.PiecewiseRepoCurve, bonds, dollar_model(), quoted(rates))
            assert (doubts, long_spread_bp(curve, bonds)) == ([], pytest.approx(TRUTH, abs=0.1))
            spreaded = ql.ZeroSpreadedTermStructure(Handle(bonds), ql.makeQuoteHandle(0.0005))
            quotes = [rc.RepoQuote.from_curve(spreaded, term=term) for term in rates]
            doubts = built(rc.PiecewiseRepoCurve, bonds, dollar_model(), quotes)[1]
            assert all(doubt.startswith(MAGNIFIED) for doubt in doubts)

    @pytest.mark.parametrize("repo_kind", REPO_KINDS, ids=lambda kind: kind.__name__)
    def test_a_window_on_a_node_is_quiet_and_no_other_is_8_bp_out_in_silence(
        self, bond_kind, ladder, repo_kind
    ):
        for bonds, rates in markets(bond_kind, ladder):
            observed = deposits(rates, repo_kind)
            *nodes, last = observed.dates()
            assert [windowed(bonds, observed, node)[1] for node in nodes] == [[]] * len(nodes)
            for window in (
                None,
                last,
                "1D",
                "1W",
                "1M",
                "2M",
                "3M",
                "6M",
                "9M",
                nodes[-1] - 20,
                nodes[-1] + 9,
            ):
                curve, doubts = windowed(bonds, observed, window)
                assert len(doubts) == 1 or abs(long_spread_bp(curve, bonds) - TRUTH) < 8


def test_a_date_that_ages_is_doubted_and_each_remedy_still_works_a_month_later():
    bonds = ql.RelinkableYieldTermStructureHandle()
    rates = {term: ql.SimpleQuote(0.0) for term in ("1M", "3M", "6M", "1Y")}

    def roll(today):
        SETTINGS.evaluationDate = today
        bonds.linkTo(ql.ImpliedTermStructure(Handle(kinked_bonds()), today))
        for term, rate in own_rates(rc.RepoCurve(bonds, dollar_model()), " ".join(rates)).items():
            rates[term].setValue(rate)

    roll(TODAY)
    observed = deposits(rates)
    (dated, _), (by_tenor, _) = (windowed(bonds, observed, each) for each in (observed.dates()[-2], "6M"))
    fitted, doubts = rc.PiecewiseRepoCurve(bonds, dollar_model(), quoted(rates)), []
    for today in rc.USD.calendar.businessDayList(TODAY, TODAY + 35):
        roll(today)
        doubts += heard(lambda: dated.discount(1.0))
        assert doubts or abs(long_spread_bp(dated, bonds) - TRUTH) < 8
        assert long_spread_bp(by_tenor, bonds) == pytest.approx(TRUTH, abs=1.0)
        assert long_spread_bp(fitted, bonds) == pytest.approx(TRUTH, abs=0.1)
    assert 1 <= len(doubts) <= 3
    assert "a tenor as long as observed_curve's last interval, or fit a PiecewiseRepoCurve" in doubts[0]
    assert "0D" not in doubts[0]


def shaped_rates(first, second):
    """Sterling quotes on a bond curve that yields nothing, with these mean spreads in each half year."""
    return {
        "6M": math.expm1(first * 184 / 365) * 365 / 184,
        "1Y": math.expm1((first * 184 + second * 181) / 365),
    }


@pytest.mark.parametrize(("first", "second"), [(0.0, 0.0004), (0.0005, 0.0001), (0.0002, -0.0003)])
def test_the_warning_gives_both_spreads_and_what_their_gap_is_worth(first, second):
    quotes = quoted(shaped_rates(first, second), rc.GBP)
    _, (doubt,) = built(rc.PiecewiseRepoCurve, flat(0.0), dollar_model(), quotes)

    def shape(t):
        return model_exponent(t, **DOLLAR)

    slope, far = (shape(1.0001) - shape(0.9999)) / 0.0002, (day("2056-03-18") - TODAY) / 365
    spread, mean = (
        second * 181 / 365 * slope / (shape(1.0) - shape(184 / 365)),
        (first * 184 + second * 181) / 365,
    )
    low, high = sorted((mean, mean * slope / shape(1.0)))
    worth = (spread - min(max(spread, low), high)) / slope * (shape(far) - shape(1.0)) / far
    said = [float(number) for number in re.findall(r"[+-]\d+\.\d", doubt)]
    assert said == pytest.approx([each * 1e4 for each in (spread, low, high, worth)], abs=0.051)
    assert "2056-03-18" in doubt
    assert "GeneralCollateralCurve with ois_curve" in doubt
    for options in ({"ois_curve": flat(0.0)}, {"tail_weight": 1.0}):
        assert built(rc.GeneralCollateralCurve, flat(0.0), dollar_model(), quotes, **options)[1] == []


def test_the_whole_term_starts_with_the_later_curve():
    """The first day's rate is extended back over the lag, and is no part of what was observed."""
    dates = [TODAY + days for days in (8, 9, 21, 38)]
    observed = ql.ForwardCurve(dates, [0.0401, 0.0401, 0.04, 0.04], ACT365)
    assert not any(doubt.startswith(STRAY) for doubt in windowed(flat(), observed, "5Y")[1])


class Desk:
    """A live curve on two quotes, whose spreads in each half year can be set."""

    def __init__(self, kind):
        self.rates = {"6M": ql.SimpleQuote(0.0), "1Y": ql.SimpleQuote(0.0)}
        bonds, quotes = flat(0.0), quoted(self.rates, rc.GBP)
        if kind == "general":
            self.curve = rc.GeneralCollateralCurve(bonds, dollar_model(), quotes, tail_weight=1.0)
        else:
            self.curve = rc.PiecewiseRepoCurve(bonds, dollar_model(), quotes)
        if kind == "extrapolated":
            observed = ql.RelinkableYieldTermStructureHandle(flat(0.0))
            self.curve = rc.ExtrapolatedRepoCurve(
                bonds, dollar_model(), observed, TODAY + 365, spread_window="181D"
            )
            self.observed = observed
        self.payment = zero(self.curve)

    def hears(self, first_bp, second_bp):
        """How each warning begins, once the market has moved and an engine has read the curve."""
        first, second = first_bp * 1e-4, second_bp * 1e-4
        for term, rate in shaped_rates(first, second).items():
            self.rates[term].setValue(rate)
        if hasattr(self, "observed"):
            self.observed.linkTo(
                ql.ForwardCurve([TODAY, TODAY + 184, TODAY + 365], [first, first, second], ACT365)
            )
        doubts = heard(self.payment.NPV)
        assert not any(STRAY in doubt and MAGNIFIED in doubt for doubt in doubts)
        return [STRAY if doubt.startswith(STRAY) else doubt[: len(MAGNIFIED)] for doubt in doubts]


@pytest.mark.parametrize("kind", ["piecewise", "extrapolated"])
class TestThePapersCurves:
    def test_a_doubt_is_given_again_after_each_step_and_forgotten_only_after_one(self, kind):
        """The whole term has no spread, so the doubt's figure is in proportion to the last interval's."""
        desk = Desk(kind)
        desk.hears(-181 / 184, 1.0)
        per_bp = long_spread_bp(desk.curve, flat(0.0), (day("2056-03-18") - TODAY) / 365)
        steps = [(2.9, 0), (3.1, 1), (18, 0), (0, 0), (-11.8, 0), (-12, 1), (2.9, 0), (3.1, 1), (18.2, 1)]
        steps += [(2, 0), (4, 1)]
        desk, bps = Desk(kind), [figure / per_bp for figure, _ in steps]
        assert [len(desk.hears(-bp * 181 / 184, bp)) for bp in bps] == [count for _, count in steps]

    def test_many_small_ticks_give_one_warning_and_each_mistyped_quote_another(self, kind):
        desk = Desk(kind)
        assert [doubt for n in range(100) for doubt in desk.hears(0, 100 + math.sin(n))] == [STRAY]
        for slip in (700, 100, -100, 100, 90):
            assert desk.hears(0, slip) == [STRAY]
        for _ in range(3):
            assert desk.hears(1, 1.5) == []
            assert desk.hears(1, -50) == [STRAY]

    def test_a_stray_spread_does_not_hide_a_tail_that_grows(self, kind):
        desk = Desk(kind)
        assert desk.hears(2, -2) == [STRAY]
        assert desk.hears(24, 16) == [MAGNIFIED]
        assert desk.hears(24.1, 16.1) == []
        assert desk.hears(80, 60) == [MAGNIFIED]

    def test_nor_does_a_magnified_tail_hide_a_stray_spread(self, kind):
        desk = Desk(kind)
        assert desk.hears(30, 40) == [MAGNIFIED]
        assert desk.hears(50, 30) == [STRAY]

    def test_of_two_new_doubts_the_greater_is_given(self, kind):
        assert Desk(kind).hears(200, 122) == [MAGNIFIED]
        assert Desk(kind).hears(200, 50) == [STRAY]

    def test_risk_neither_repeats_a_doubt_nor_forgets_it(self, kind):
        desk = Desk(kind)
        assert desk.hears(0, 2) == [STRAY]
        bumps = {"1Y spread": (desk.rates["1Y"], 1e-4)}
        assert (
            heard(lambda: (rc.risk(desk.payment, desk.curve, quotes=bumps), desk.curve.diagnostics())) == []
        )


def test_a_magnified_general_collateral_tail_follows_the_same_rule():
    desk = Desk("general")
    desk.hears(1, 1)
    per_bp = desk.curve.diagnostics().peak_spread * 1e4 - 1
    steps = [(49, 0), (51, 1), (100, 0), (2, 0), (102, 1), (-102, 1), (-55, 0), (-49, 0), (-55, 1)]
    assert [len(desk.hears(each / per_bp, each / per_bp)) for each, _ in steps] == [n for _, n in steps]


def test_a_warning_inside_an_engine_is_blamed_on_the_users_line():
    desk = Desk("piecewise")
    for read, rate in ((desk.payment.NPV, 0.01), (lambda: Handle(desk.curve).discount(9.0), -0.01)):
        desk.rates["1Y"].setValue(rate)
        with pytest.warns(rc.RepoWarning) as caught:
            read()
        assert [each.filename for each in caught] == [__file__]


def test_if_warnings_are_errors_every_read_fails():
    desk = Desk("piecewise")
    desk.rates["1Y"].setValue(0.0003)
    with warnings.catch_warnings():
        warnings.simplefilter("error", rc.RepoWarning)
        for _ in range(2):
            with pytest.raises(rc.RepoWarning, match="out of line"):
                desk.curve.discount(1.0)


STEPPED = [THIRTY360, ql.ActualActual(ql.ActualActual.ISMA), ql.Business252(rc.USD.calendar)]


@pytest.mark.parametrize("day_count", STEPPED, ids=str)
@pytest.mark.parametrize("kind", [rc.PiecewiseRepoCurve, rc.GeneralCollateralCurve])
def test_a_stepped_time_axis_warns_once_with_a_remedy_that_works(kind, day_count):
    SETTINGS.evaluationDate = day("2026-08-31")
    level = ql.SimpleQuote(0.05)
    bonds = ql.RelinkableYieldTermStructureHandle(moving(level))
    curve = kind(bonds, dollar_model(), quoted(own_rates(rc.RepoCurve(bonds, dollar_model()), LADDERS[0])))
    right = curve.discount(30.0)

    def use():
        bonds.linkTo(ql.FlatForward(0, ql.NullCalendar(), ql.QuoteHandle(level), day_count))
        for rate in (0.05001, 0.05):
            level.setValue(rate)
            curve.discount(30.0), curve.diagnostics()

    (doubt,) = (doubt for doubt in heard(use) if "jumps" in doubt)
    assert day_count.name() in doubt
    assert "build bond_curve on Actual/365 (Fixed)" in doubt
    bonds.linkTo(moving(level))
    assert curve.discount(30.0) == right


@pytest.mark.parametrize("kind", [rc.PiecewiseRepoCurve, rc.GeneralCollateralCurve])
def test_it_is_quiet_if_the_quotes_have_that_day_count(kind):
    brazil = rc.RepoConvention(ql.Brazil(), ql.Business252(ql.Brazil()), 0, compounding=ql.Compounded)
    bonds = ql.FlatForward(TODAY, 0.14, brazil.day_count, ql.Compounded)
    assert (
        built(kind, bonds, dollar_model(), quoted(dict.fromkeys(("1M", "6M", "1Y"), 0.14), brazil))[1] == []
    )


def test_and_if_the_tail_follows_an_ois_curve():
    bonds, ois = flat(0.045, THIRTY360), flat(0.04, THIRTY360)
    assert (
        built(rc.GeneralCollateralCurve, bonds, dollar_model(), quoted({"1Y": 0.04}), ois_curve=ois)[1] == []
    )
