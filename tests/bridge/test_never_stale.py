"""A price is fresh whatever happens during a tick, and whether or not QuantLib announces it."""

import contextlib
import gc
import random
import sys

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT365,
    KINDS,
    TODAY,
    Handle,
    any_spread,
    every_kind,
    flat,
    model,
    moving,
    quotes,
    run_alone,
    steep_tail,
    worst_miss,
    zero,
)

needs_timers = pytest.mark.skipif(sys.platform == "win32", reason="needs signal.setitimer")
needs_multi_curve = pytest.mark.skipif(not hasattr(ql, "MultiCurve"), reason="not in this QuantLib")
SHORT_QUOTES = [rc.RepoQuote(0.0405, term="3M"), rc.RepoQuote(0.041, term="1Y")]
LOOP = "being bootstrapped on it"


def observe(source, callback):
    observer = ql.Observer(callback)
    observer.registerWith(source)
    return observer


def fail():
    raise KeyError("a bug in the user's callback")


@any_spread
def test_an_observer_that_raises_leaves_no_curve_stale():
    rate, curves, observers = ql.SimpleQuote(0.04), [], []
    for _ in range(6):  # QuantLib notifies by address, so mix them well
        curves += every_kind(flat(rate), model(sigma=rate)).values()
        observers += [observe(rate, fail), observe(curves[-3], fail)]
    bonds = [zero(curve) for curve in curves]
    for level in (0.041, 0.042):
        assert all(bond.NPV() for bond in bonds)
        with pytest.raises(RuntimeError, match="could not notify"):
            rate.setValue(level)
        fresh = [zero(curve).NPV() for curve in every_kind(flat(level), model(sigma=level)).values()]
        assert [bond.NPV() for bond in bonds] == fresh * 6


@pytest.mark.parametrize("kind", ["general", "piecewise"])
def test_risk_may_be_taken_inside_an_observer(kind):
    market, found = quotes(), []
    rate, curve = market[-1].rate, Handle(every_kind(flat(), model(), market)[kind])
    bonds = [zero(curve, 365) for _ in range(5)]

    def risks():
        level, values = rate.value(), []
        for shift in (1e-4, -1e-4, 0.0):
            rate.setValue(level + shift)
            values.append([bond.NPV() for bond in bonds])
        return [(up - down) / 2 for up, down in zip(*values[:2], strict=True)]

    def on_tick():
        if not found:
            found.append(None)
            found.append(risks())

    observer = observe(curve, on_tick)
    bonds += [zero(curve, 365) for _ in range(5)]
    assert all(bond.NPV() for bond in bonds)
    rate.setValue(0.042)
    assert {bond.NPV() for bond in bonds} == {zero(curve, 365).NPV()}
    observer.unregisterWith(curve)
    assert found[1] == risks()
    assert found[1][0] == pytest.approx(-100 * curve.discount(1.0) * 365 / 360 / 1.0426, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
@steep_tail
def test_an_observer_never_sees_a_mix_of_old_and_new(kind):
    rate, seen = ql.SimpleQuote(0.04), set()
    bonds = ql.RelinkableYieldTermStructureHandle(flat(rate))
    curve = Handle(every_kind(bonds, model())[kind])
    curve.discount(5.0)
    observer = observe(curve, lambda: seen.add((curve.discount(5.0), curve.discount(6.0))))
    rate.setValue(0.041)
    fresh = every_kind(flat(0.041), model())[kind]
    assert seen == {(fresh.discount(5.0), fresh.discount(6.0))}
    observer.unregisterWith(curve)


@needs_timers
def test_ctrl_c_at_any_moment():
    stale = run_alone("""
        import random, signal
        warnings.filterwarnings("ignore", "the spread of")
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        rate, draw, stale = ql.SimpleQuote(0.04), random.Random(1), 0
        make = lambda: [zero(curve, 500) for curve in every_kind(flat(rate), model(), quotes()[6:]).values()]
        bonds = make()
        import logging; logging.disable()
        for _ in range(150):
            try:
                signal.setitimer(signal.ITIMER_REAL, draw.uniform(0.0001, 0.002))
                for _ in range(2000):
                    rate.setValue(draw.uniform(0.04, 0.041))
                    [bond.NPV() for bond in bonds]
                stale += 1
            except (KeyboardInterrupt, RuntimeError):
                stale += [bond.NPV() for bond in bonds] != [bond.NPV() for bond in make()]
        print(stale)
    """)
    assert int(stale) == 0


def test_importing_installs_no_hook_and_leaves_scipy_alone():
    found = run_alone("""
        import gc, signal
        general_curve().discount(1.0), fair_rate(market_curve(), collateral=bond(), start="1M", term="1M")
        print(gc.callbacks, signal.getsignal(signal.SIGINT) in (signal.default_int_handler, signal.SIG_IGN))
        print("scipy" in sys.modules)
    """)
    assert found.split() == ["[]", "True", "False"]


def test_a_collection_inside_a_curves_own_notification_may_free_it_and_make_others():
    printed = run_alone("""
        import gc
        sigma = ql.SimpleQuote(0.01)
        class Owner:
            def __init__(self):
                self.curves, self.cycle = every_kind(flat(), model(sigma=sigma)), self
            def __del__(self):
                self.curves.clear()
                model_curve()
        kept = model_curve(sigma=sigma)
        for tick in range(60):
            gc.disable()
            Owner(), Owner()
            gc.set_threshold(gc.get_count()[0] + tick % 6)
            gc.enable()
            sigma.setValue(0.011 + tick * 1e-5)
        gc.collect()
        print(kept.discount(10.0) == model_curve(sigma=sigma.value()).discount(10.0))
    """)
    assert printed.strip() == "True"


@pytest.mark.skipif(not hasattr(ql, "ObservableSettings"), reason="not in this QuantLib")
@pytest.mark.parametrize("kind", KINDS)
def test_refresh_after_updates_were_switched_off(kind):
    sigma, market = ql.SimpleQuote(0.015), quotes()
    bonds = ql.RelinkableYieldTermStructureHandle(flat())
    curve = every_kind(bonds, model(sigma=sigma), market)[kind]
    bond = zero(curve)
    bond.NPV()
    ql.ObservableSettings.instance().disableUpdates(False)
    try:
        sigma.setValue(0.02)
        market[-1].rate.setValue(0.042)
        bonds.linkTo(flat(0.041))
    finally:
        ql.ObservableSettings.instance().enableUpdates()
    curve.refresh()
    assert bond.NPV() == zero(every_kind(bonds, model(sigma=0.02), market)[kind]).NPV()


@pytest.mark.parametrize("kind", [rc.GeneralCollateralCurve, rc.PiecewiseRepoCurve])
@any_spread
def test_refresh_after_a_holiday_is_added_or_removed(kind):
    calendar = ql.BespokeCalendar("desk")
    convention = rc.RepoConvention(calendar, ACT365, 2)
    market = [rc.RepoQuote(0.042, term="1W", convention=convention), rc.RepoQuote(0.04, term="1M")]
    curve, holiday = kind(flat(), model(), market), market[0].repo().end
    for change in (calendar.addHoliday, calendar.removeHoliday):
        change(holiday)
        assert worst_miss(curve, market) > 1e-5 or change == calendar.removeHoliday
        curve.refresh()
        assert worst_miss(curve, market) < 1e-11
        assert curve.nodes()[1][0] == market[0].repo().end


def ois_helpers(discount):
    rates = {years: ql.SimpleQuote(rate) for years, rate in {1: 0.04, 2: 0.038, 5: 0.037, 10: 0.039}.items()}
    helpers = [
        ql.OISRateHelper(2, ql.Period(years, ql.Years), ql.QuoteHandle(rate), ql.Sofr(), discount)
        for years, rate in rates.items()
    ]
    return rates, helpers


DEPENDENTS = {
    "general": lambda h: rc.GeneralCollateralCurve(h, model(), SHORT_QUOTES),
    "piecewise": lambda h: rc.PiecewiseRepoCurve(h, model(), SHORT_QUOTES),
    "extrapolated": lambda h: rc.ExtrapolatedRepoCurve(h, model(), flat(0.0405), TODAY + 365),
    "collateral": lambda h: rc.CollateralRepoCurve(DEPENDENTS["general"](h), "2040-01-01"),
    "cheapest": lambda h: rc.CheapestToDeliverCurve([h, flat(0.039)]),
    "second input": lambda h: rc.CheapestToDeliverCurve([flat(0.039), h]),
    "observed": lambda h: rc.ExtrapolatedRepoCurve(flat(), model(), h, TODAY + 1500),
    "long quote": lambda h: rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote.from_curve(h)]),
}


@pytest.mark.filterwarnings("ignore:.*puts the repo curve")  # the solver's wild first guesses
@pytest.mark.parametrize("name", DEPENDENTS)
@pytest.mark.parametrize("tick", [1, 10])
@steep_tail
def test_a_curve_cannot_discount_the_helpers_of_its_own_input(name, tick, caplog):
    discount = ql.RelinkableYieldTermStructureHandle(flat())
    rates, helpers = ois_helpers(discount)
    ois = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ACT365)
    ois.enableExtrapolation()
    curve = DEPENDENTS[name](Handle(ois))
    discount.linkTo(curve)
    rates[tick].setValue(0.041)
    with pytest.raises(RuntimeError):
        ois.discount(1.0)
    assert LOOP in caplog.text
    with pytest.raises(rc.RepoError, match=LOOP):
        curve.discount(5.0)

    discount.linkTo(flat())
    for _ in range(6):  # the manual's remedy
        discount.linkTo(curve.snapshot(TODAY + 4000))
    assert curve.discount(5.0) == DEPENDENTS[name](Handle(ois)).discount(5.0)
    assert curve.discount(5.0) == pytest.approx(discount.discount(5.0), abs=1e-9)


def test_the_model_curve_can_since_its_spread_does_not_depend_on_the_bond_curve():
    discount, link = ql.RelinkableYieldTermStructureHandle(), ql.RelinkableYieldTermStructureHandle()
    helpers = ois_helpers(discount)[1]
    ois = ql.PiecewiseLogLinearDiscount(TODAY, helpers, ACT365)
    discount.linkTo(rc.RepoCurve(link, model()))
    link.linkTo(ois)
    assert discount.discount(5.0) == rc.RepoCurve(ois, model()).discount(5.0)
    assert max(abs(helper.quoteError()) for helper in helpers) < 1e-11
    discount.linkTo(flat())


@needs_multi_curve
@pytest.mark.parametrize("name", ["general", "piecewise", "cheapest", "collateral"])
@pytest.mark.parametrize("circular", [False, True])
@any_spread
def test_inside_a_multi_curve(name, circular, caplog):
    link, own = ql.RelinkableYieldTermStructureHandle(), ql.RelinkableYieldTermStructureHandle()
    rates, helpers = ois_helpers(own if circular else Handle())
    members = ql.MultiCurve(1e-12)
    fitted = ql.GlobalLinearSimpleZeroCurve(TODAY, helpers, ACT365, ql.GlobalBootstrap(1e-12))
    ois = members.addBootstrappedCurve(link, fitted)
    ours = members.addNonBootstrappedCurve(own, DEPENDENTS[name](link))
    if circular:
        with pytest.raises(RuntimeError):
            ours.discount(5.0)
        assert LOOP in caplog.text
        return
    for years, t in ((1, 5.0), (2, 5.0), (1, 6.0), (10, 9.0)):
        ours.discount(5.0)
        rates[years].setValue(rates[years].value() + 0.001)
        assert ours.discount(t) == pytest.approx(DEPENDENTS[name](ois).discount(t), abs=1e-11)


class World:
    """Live inputs, and instruments on every kind of curve."""

    def __init__(self):
        self.rate, self.sigma, self.market = ql.SimpleQuote(0.04), ql.SimpleQuote(0.015), quotes()[5:]
        self.bonds = ql.RelinkableYieldTermStructureHandle(moving(self.rate))
        self.repo = ql.RelinkableYieldTermStructureHandle()
        self.instruments, self.observers = self.build(self.repo), []

    def build(self, repo):
        curves = every_kind(self.bonds, model(sigma=self.sigma), self.market)
        repo.linkTo(curves["general"])
        own = rc.CollateralRepoCurve(repo, "2040-01-01")
        self.curves = [*curves.values(), own, rc.CheapestToDeliverCurve([own, curves["piecewise"]])]
        return [zero(curve, 800) for curve in self.curves]

    def step(self, draw):
        quote = draw.choice([self.rate, self.sigma, self.market[-1].rate])
        level = (0.015 if quote is self.sigma else 0.0416) + draw.uniform(-2e-4, 2e-4)
        source = draw.choice([quote, self.bonds, self.repo, *self.curves])
        match draw.choice(["tick", "tick", "relink", "replace", "date", "fail", "raise", "echo", "drop"]):
            case "tick":
                quote.setValue(level)
            case "relink":
                self.bonds.linkTo(
                    ql.FlatForward(draw.randrange(3), rc.USD.calendar, ql.QuoteHandle(self.rate), ACT365)
                )
            case "replace":
                self.repo.linkTo(every_kind(self.bonds, model(sigma=self.sigma), self.market)["general"])
            case "date":
                self.observers = []  # one that raised now would leave the native bond curve on its old date
                ql.Settings.instance().evaluationDate = TODAY + draw.choice([0, 1, 7, 2])
            case "fail":
                try:
                    quote.reset()
                    for instrument in self.instruments:
                        with contextlib.suppress(RuntimeError):
                            instrument.NPV()
                finally:
                    quote.setValue(level)
            case "raise":
                self.observers = [*self.observers[-2:], observe(source, fail)]
            case "echo":
                pending = [level]
                echo = observe(source, lambda: pending and quote.setValue(pending.pop()))
                self.observers = [*self.observers[-2:], echo]
            case "drop":
                garbage = list(every_kind(self.bonds, model(sigma=self.sigma), self.market).values())
                garbage.append(garbage)
                gc.collect(draw.randrange(2))


@pytest.mark.parametrize("seed", range(8))
@any_spread
def test_random_sequences_leave_every_instrument_as_if_built_afresh(seed, caplog):
    draw, world = random.Random(seed), World()
    curves = world.curves
    try:
        for _ in range(40):
            with contextlib.suppress(RuntimeError):  # from an observer that raises
                world.step(draw)
            found = [instrument.NPV() for instrument in world.instruments]
            assert found == [each.NPV() for each in world.build(ql.RelinkableYieldTermStructureHandle())]
            world.curves = curves
    finally:
        world.observers.clear()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a timer signal")
def test_ctrl_c_never_leaves_a_curve_refusing_to_solve():
    """From Python 3.14, an interrupt can land between taking a lock and guarding its release."""
    stuck = run_alone("""
        import logging, random, signal
        from ql_repoconvex._bridge.calls import current_call
        logging.disable()
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        rate, draw, stuck = ql.SimpleQuote(0.04), random.Random(1), 0
        curve = model_curve(flat(rate))
        for _ in range(4000):
            try:
                signal.setitimer(signal.ITIMER_REAL, draw.uniform(0.0001, 0.0005))
                for _ in range(5000):
                    rate.setValue(draw.uniform(0.04, 0.041))
                    curve.discount(5.0)
            except (KeyboardInterrupt, Exception):
                stuck += curve.discount(5.0) != model_curve(flat(rate.value())).discount(5.0)
                stuck += current_call() is not None
        print(stuck)
    """)
    assert int(stuck) == 0
