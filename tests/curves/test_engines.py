"""Each kind of curve in QuantLib's own engines, beside a native curve with the same discount factors."""

import math

import pytest
import QuantLib as ql

from tests.support import ACT365, KINDS, THIRTY360, TODAY, Handle, bond, every_kind, flat, model, swap


@pytest.fixture(scope="module", params=KINDS)
def pair(request):
    ql.Settings.instance().evaluationDate = TODAY
    curve = every_kind(flat(), model())[request.param]
    dates = [TODAY + days for days in range(22 * 365)]
    return Handle(curve), Handle(ql.DiscountCurve(dates, curve.discount(dates).tolist(), ACT365))


def price_swap(curve):
    return swap(curve).NPV()


def price_bond(curve):
    instrument = bond()
    instrument.setPricingEngine(ql.DiscountingBondEngine(curve))
    return instrument.NPV()


def price_swaption(engine):
    underlying = swap(flat(), 5, "2Y")
    option = ql.Swaption(underlying, ql.EuropeanExercise(underlying.startDate() - 2))
    option.setPricingEngine(engine)
    return option.NPV()


def price_black(curve):
    return price_swaption(ql.BlackSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(0.3))))


def price_hull_white(curve):
    return price_swaption(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01)))


def price_tree(curve):
    return price_swaption(ql.TreeSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01), 40))


def bootstrap(curve):
    helpers = [
        ql.SwapRateHelper(
            rate, ql.Period(years, ql.Years), ql.TARGET(), ql.Annual, ql.Following, THIRTY360, ql.Euribor6M(),
            ql.QuoteHandle(), ql.Period("0D"), curve,
        )
        for years, rate in ((2, 0.02), (5, 0.035), (20, 0.05))
    ]  # fmt: skip
    return ql.PiecewiseLogLinearDiscount(TODAY, helpers, ACT365).discount(19.0)


def add_spread(curve):
    return ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(ql.SimpleQuote(0.01))).discount(TODAY + 3650)


@pytest.mark.parametrize(
    "use", [price_swap, price_bond, price_black, price_hull_white, price_tree, bootstrap, add_spread]
)
def test_engines_see_our_curve(pair, use):
    ours, native = map(use, pair)
    assert ours == pytest.approx(native, rel=1e-7 if use in (price_tree, price_hull_white) else 1e-10)
    assert not math.isclose(ours, use(Handle(flat())), rel_tol=1e-5)


def test_hull_whites_finite_differences_forecast_on_the_index_but_its_tree_does_not(pair):
    curve, forecast = pair[0], Handle(flat(0.035))
    rates = ql.Gsr(forecast, [], [ql.makeQuoteHandle(0.01)], [ql.makeQuoteHandle(0.05)])
    right = price_swaption(ql.Gaussian1dSwaptionEngine(rates, 128, 7.0, True, False, curve))
    found = price_swaption(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01), 100, 400))
    assert found == pytest.approx(right, rel=2e-3)
    assert price_tree(curve) > 1.5 * right
