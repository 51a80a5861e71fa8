"""Each kind of curve in QuantLib's engines, with lags, mixed day counters and a date that rolls."""

import itertools
import math
import warnings

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    ACT365,
    THIRTY360,
    TURN,
    Handle,
    any_lag,
    any_time,
    day,
    model,
    moving,
    steep_tail,
)

CALENDAR = rc.USD.calendar
FRIDAY, MONDAY = day("2026-03-20"), day("2026-03-23")
MODEL = model(sigma=0.01, epsilon=0.002)
LAGS = list(itertools.product(range(4), repeat=2))
DAYS = 1150


def market_curve(lag, day_count, level, calendar=CALENDAR):
    """It moves with the evaluation date, and its forward rate has a kink inside the lag and others later."""
    dates = [FRIDAY + days for days in (2, 40, 300, 700, 4000)]
    spreads = [ql.QuoteHandle(ql.SimpleQuote(bp * 1e-4)) for bp in (0, 6, -15, 10, 40)]
    flat = Handle(ql.FlatForward(lag, calendar, level, day_count))
    return ql.SpreadedLinearZeroInterpolatedTermStructure(flat, spreads, dates)


def makers(bonds, ois):
    quoted = [rc.RepoQuote.from_curve(ois, term=term, spread=4e-4) for term in ("ON", "1M", "1Y")]
    special = rc.Liquidity(-0.01, decay=4.0, as_of=FRIDAY - 30)

    def over_ois(**tail):
        return rc.GeneralCollateralCurve(bonds, MODEL, quoted, ois_curve=ois, **tail)

    return {
        "model": lambda: rc.RepoCurve(bonds, MODEL),
        "extrapolated": lambda: rc.ExtrapolatedRepoCurve(bonds, MODEL, ois, FRIDAY + 500),
        "piecewise": lambda: rc.PiecewiseRepoCurve(bonds, MODEL, quoted),
        "piecewise with a turn": lambda: rc.PiecewiseRepoCurve(bonds, MODEL, quoted, turns=[TURN]),
        "general": lambda: rc.GeneralCollateralCurve(bonds, MODEL, quoted),
        "over OIS": over_ois,
        "marked": lambda: over_ois(tail_spread=3e-4),
        "collateral": lambda: rc.CollateralRepoCurve(over_ois(tail_spread=3e-4), "2036-02-15", special),
        "cheapest": lambda: rc.CheapestToDeliverCurve([ois, over_ois(), bonds]),
        "cheapest, ours first": lambda: rc.CheapestToDeliverCurve([rc.RepoCurve(bonds, MODEL), ois]),
    }


KINDS = list(makers(None, moving(ql.SimpleQuote(0.04))))
pytestmark = [any_lag, steep_tail]


def desk(kind, bond_lag, ois_lag):
    counters = (ACT365, ACT360) if (bond_lag + ois_lag) % 2 else (ACT360, ACT365)
    return makers(market_curve(bond_lag, counters[0], 0.041), market_curve(ois_lag, counters[1], 0.04))[kind]


def native(curve):
    dates = [curve.referenceDate() + days for days in range(DAYS)]
    return Handle(ql.DiscountCurve(dates, curve.discount(dates).tolist(), curve.dayCounter()))


class Engines:
    """Instruments and models that live on one handle."""

    def __init__(self, curve):
        index = ql.Euribor6M(Handle(moving(ql.SimpleQuote(0.042))))
        swap = ql.MakeVanillaSwap(ql.Period("2Y"), index, 0.04, ql.Period(), effectiveDate=day("2027-03-23"))
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        self.hull_white = ql.HullWhite(curve, 0.05, 0.01)
        volatility, speed = (ql.QuoteHandle(ql.SimpleQuote(value)) for value in (0.01, 0.05))
        gaussian = ql.Gsr(curve, [], [volatility], [speed], 3.1)
        normal = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(0, CALENDAR, 0.2, curve.dayCounter()))
        process = ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(100.0)), curve, normal)
        expiry = ql.EuropeanExercise(day("2027-03-19"))

        def swaption(engine):
            option = ql.Swaption(swap, expiry)
            option.setPricingEngine(engine)
            return option

        def put(engine):
            option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100.0), expiry)
            option.setPricingEngine(engine)
            return option

        self.instruments = {
            "discounting": swap,
            "Black": swaption(ql.BlackSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(0.3)))),
            "Hull-White": swaption(ql.JamshidianSwaptionEngine(self.hull_white)),
            "tree": swaption(ql.TreeSwaptionEngine(self.hull_white, 12)),
            "Gaussian1d": swaption(ql.Gaussian1dSwaptionEngine(gaussian, 4, 5.0, True, False, curve)),
            "finite differences": put(ql.FdBlackScholesVanillaEngine(process, 100, 15)),
            "Monte Carlo": put(ql.MCEuropeanEngine(process, "pr", timeSteps=4, requiredSamples=20, seed=1)),
        }

    def values(self):
        return {name: instrument.NPV() for name, instrument in self.instruments.items()}


def assert_alike(ours, curve):
    assert ours.values() == pytest.approx(Engines(native(curve)).values(), rel=1e-9)


@pytest.mark.parametrize(("bond_lag", "ois_lag"), LAGS)
@pytest.mark.parametrize("kind", KINDS)
def test_engines_match_a_native_curve_before_and_after_a_weekend(kind, bond_lag, ois_lag):
    ql.Settings.instance().evaluationDate = FRIDAY
    make = desk(kind, bond_lag, ois_lag)
    engines = Engines(Handle(curve := make()))
    assert_alike(engines, curve)
    ql.Settings.instance().evaluationDate = MONDAY
    assert_alike(engines, make())


@pytest.mark.parametrize("day_count", [None, THIRTY360, ql.Business252(CALENDAR)], ids=str)
@pytest.mark.parametrize("kind", KINDS)
@any_time
def test_every_time_in_the_lags_has_a_sound_forward_rate(kind, day_count):
    ql.Settings.instance().evaluationDate = day("2026-03-27")  # the lags span a weekend and the 31st
    times = np.linspace(0.0, 0.03, 61).tolist()
    for bond_lag, ois_lag in LAGS:
        bonds, ois = (
            market_curve(bond_lag, day_count or ACT365, 0.041),
            market_curve(ois_lag, day_count or ACT360, 0.04),
        )
        curve = Handle(makers(bonds, ois)[kind]())
        logs = np.log([curve.discount(t) for t in times])
        forwards = [*(-np.diff(logs) / np.diff(times)), curve.zeroRate(0.0, ql.Continuous).rate()]
        low, high = (0.029, 0.044) if day_count is None else (-0.02, 0.13)  # there, a step may be three days
        assert low < min(forwards) <= max(forwards) < high, (bond_lag, ois_lag)


def assign(date):
    ql.Settings.instance().evaluationDate = date


def set_by_name(date):
    """No frame shows that this sets the date, so only our listeners can."""
    setattr(ql.Settings.instance(), "evaluationDate", date)  # noqa: B010


handles_always_observe = pytest.mark.skipif(
    ql.__version__ in ("1.36", "1.37"), reason="an observer may run before any of our listeners"
)


@pytest.mark.parametrize("move", [assign, pytest.param(set_by_name, marks=handles_always_observe)])
@pytest.mark.parametrize("kind", KINDS)
def test_an_observer_reads_a_sound_curve_at_every_step_of_a_move(kind, move):
    """QuantLib notifies in the order of its objects' addresses, so many markets are built and kept."""
    ql.Settings.instance().evaluationDate = FRIDAY
    seen, kept = [], []
    for bond_lag, ois_lag in LAGS:
        ois = market_curve(ois_lag, ACT360, 0.04)
        wrapped = ql.ZeroSpreadedTermStructure(Handle(ois), ql.QuoteHandle(ql.SimpleQuote(0.001)))
        make = makers(wrapped if len(kept) % 3 == 0 else market_curve(bond_lag, ACT365, 0.041), ois)[kind]
        handle = Handle(make())
        observer = ql.Observer(
            lambda h=handle: seen.extend(h.zeroRate(t, ql.Continuous).rate() for t in (0.0, 0.005, 3.0))
        )
        observer.registerWith(handle)
        kept.append((make, handle, observer, ql.HullWhite(handle, 0.05, 0.01)))
    for days in (3, 0, -1, 9, 39):  # over a weekend, back again, and by more than any lag
        move(FRIDAY + days)
        for make, handle, _, _ in kept[::3]:
            assert handle.discount(2.0) == pytest.approx(make().discount(2.0), abs=1e-14)
    assert 0.029 < min(seen) < max(seen) < 0.05


def over_ois(bonds, ois):
    return rc.GeneralCollateralCurve(
        bonds, model(rho=0.0), [rc.RepoQuote.from_curve(ois, term="1Y")], ois_curve=ois
    )


def test_different_reference_dates_warn_once_and_the_remedy_closes_the_gap():
    ql.Settings.instance().evaluationDate = FRIDAY
    ois, rate = market_curve(0, ACT360, 0.04), ql.SimpleQuote(0.041)
    bonds = ql.RelinkableYieldTermStructureHandle(ql.FlatForward(1, CALENDAR, ql.QuoteHandle(rate), ACT365))
    coupon = ql.Swap([], [ql.SimpleCashFlow(1e6, MONDAY), ql.SimpleCashFlow(1e8, MONDAY + 3000)])

    def value(curve):
        coupon.setPricingEngine(ql.DiscountingSwapEngine(Handle(curve)))
        return coupon.NPV()

    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        curve = over_ois(bonds, ois)
        rate.setValue(0.042)
        curve.diagnostics(), curve.refresh()
        assert value(curve) == pytest.approx(1e8 * ois.discount(MONDAY + 3000) / ois.discount(MONDAY))
    (doubt,) = doubts
    assert "2026-03-20 but bond_curve has 2026-03-23. Values are as of the bond curve's" in str(doubt.message)
    assert "0 settlement days" in str(doubt.message)
    assert doubt.filename == __file__
    assert value(over_ois(market_curve(0, ACT365, 0.041), ois)) == pytest.approx(value(ois), abs=1e-4)


def test_a_move_under_a_live_model_warns_only_if_the_dates_still_differ_after_it():
    ql.Settings.instance().evaluationDate = FRIDAY
    fixed = ql.FlatForward(FRIDAY, 0.04, ACT365)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        sound = [Handle(over_ois(*(market_curve(0, ACT365, r) for r in (0.041, 0.04)))) for _ in range(20)]
        left_behind = Handle(over_ois(market_curve(0, ACT365, 0.041), fixed))
        models = [ql.HullWhite(handle, 0.05, 0.01) for handle in (*sound, left_behind)]
        ql.Settings.instance().evaluationDate = MONDAY
        assert all(math.isfinite(each.discountBond(1.0, 2.0, 0.04)) for each in models[:-1])
        assert not doubts
        left_behind.discount(1.0)
        assert len(doubts) == 1
        ql.Settings.instance().evaluationDate = FRIDAY + 30
    with pytest.raises(rc.RepoError, match="more than a settlement lag apart"):
        rc.price_repo(rc.Repo(term="1M"), left_behind)
