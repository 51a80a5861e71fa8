"""What is promised when an input moves and QuantLib sends no notice."""

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bridge.test_never_stale import ois_helpers
from tests.support import ACT365, TODAY, Handle, any_spread, bond, flat, model, steep_tail, zero

pytestmark = [
    any_spread,
    steep_tail,
    pytest.mark.skipif(not hasattr(ql, "MultiCurve"), reason="needs handles that do not observe"),
]
QUOTES = [rc.RepoQuote(0.0405, term="3M"), rc.RepoQuote(0.041, term="1Y")]
KNOTS = (0, 60, 120, 170, 200, 300, 360, 400, 700, 900, 1400, 2000, 4000, 14000)
DATES = [TODAY + days for days in (30, 100, 250, 380, 800, 1500, 3000)]


def wrapper(curve):
    return ql.ZeroSpreadedTermStructure(Handle(curve), ql.QuoteHandle(ql.SimpleQuote(0.0)))


def general(bonds, **options):
    return rc.GeneralCollateralCurve(bonds, model(), QUOTES, **options)


def on_coupons(bonds, discount):
    quote = rc.RepoQuote(0.041, term="1Y", collateral=bond("2036-08-15"))
    return rc.PiecewiseRepoCurve(bonds, model(), [quote], discount)


REPO_CURVES = {
    "model": lambda h: rc.RepoCurve(h, model()),
    "general": general,
    "OIS": lambda h: general(flat(), ois_curve=h),
    "bonds under OIS": lambda h: general(h, ois_curve=flat()),
    "piecewise": lambda h: rc.PiecewiseRepoCurve(h, model(), QUOTES),
    "coupon quote": lambda h: on_coupons(h, None),
    "discount": lambda h: on_coupons(flat(), h),
    "extrapolated": lambda h: rc.ExtrapolatedRepoCurve(h, model(), flat(0.0405), TODAY + 365),
    "observed": lambda h: rc.ExtrapolatedRepoCurve(flat(), model(), h, TODAY + 1000),
    "long quote": lambda h: rc.GeneralCollateralCurve(flat(), model(), [rc.RepoQuote.from_curve(h)]),
    "on ours": lambda h: general(general(h)),
    "on a wrapper of ours": lambda h: general(wrapper(general(flat(), ois_curve=h))),
    "on a choice": lambda h: general(rc.CheapestToDeliverCurve([flat(0.0401), h])),
}
CURVES = REPO_CURVES | {
    "collateral": lambda h: rc.CollateralRepoCurve(general(flat(), ois_curve=h), "2040-01-01"),
    "cheapest": lambda h: rc.CheapestToDeliverCurve([h, flat(0.0401)]),
    "second input": lambda h: rc.CheapestToDeliverCurve([flat(0.0401), general(flat(), ois_curve=h)]),
    "option": lambda h: rc.CheapestToDeliverCurve([flat(), h], volatilities=0.002, reversions=0.1),
}


class Silent:
    """A curve whose quotes each move only the days near their own knot, behind a silent handle."""

    def __init__(self):
        self.spreads = [ql.SimpleQuote(0.0) for _ in KNOTS]
        quotes, dates = list(map(ql.QuoteHandle, self.spreads)), [TODAY + days for days in KNOTS]
        self.curve = ql.SpreadedLinearZeroInterpolatedTermStructure(Handle(flat()), quotes, dates)
        self.handle = ql.RelinkableYieldTermStructureHandle()
        self.handle.linkTo(self.curve, False)

    def moves(self):
        for spread in self.spreads[1:]:
            spread.setValue(0.0002)
            yield


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize(
    "read",
    [
        lambda curve: curve.discount(DATES),
        lambda curve: [curve.forwardRate(date, date + 9, ACT365, ql.Simple).rate() for date in DATES],
        lambda curve: list(map(curve.snapshot(DATES[-1]).discount, DATES)),
    ],
    ids=["discount", "forwardRate", "snapshot"],
)
def test_a_call_from_python_sees_every_silent_move(name, read):
    silent = Silent()
    curve = CURVES[name](silent.handle)
    read(curve)
    for _ in silent.moves():
        assert read(curve) == pytest.approx(read(CURVES[name](silent.curve)), abs=1e-13)
        Handle(curve).discount(DATES[2])


PILLARS = [
    *(f"{n}D" for n in (1, 2, 3, 4)),
    *(f"{n}W" for n in (1, 2, 3)),
    *(f"{n}M" for n in (*range(1, 24), *range(24, 60, 3), *range(60, 120, 6), *range(120, 601, 12))),
]


@pytest.mark.parametrize("name", ["cheapest", "second input", "on a choice"])
def test_a_choice_of_collateral_sees_any_one_pillar_move(name):
    """Each moves only the days between its neighbours, and a rise in one changes the leader there."""
    dates = [TODAY, *(TODAY + ql.Period(pillar) for pillar in PILLARS)]
    spreads = [ql.SimpleQuote(0.0) for _ in dates]
    swaps = ql.SpreadedLinearZeroInterpolatedTermStructure(
        Handle(flat()), list(map(ql.QuoteHandle, spreads)), dates
    )
    silent = ql.RelinkableYieldTermStructureHandle()
    silent.linkTo(swaps, False)
    curve = CURVES[name](silent)
    for spread, before, after in zip(spreads[1:], dates, [*dates[2:], dates[-1]], strict=False):
        read = [before + 1, after]
        stale = curve.discount(read)
        spread.setValue(0.0002)
        assert curve.discount(read) == pytest.approx(CURVES[name](swaps).discount(read), abs=1e-13)
        assert name == "on a choice" or abs(curve.discount(read) - stale).max() > 1e-8
        spread.setValue(0.0)


def test_and_does_not_trust_what_an_engine_read_from_its_caches():
    silent, cash = Silent(), ql.SimpleQuote(0.0401)
    curve = rc.CheapestToDeliverCurve([flat(cash), silent.handle])
    curve.discount(DATES)
    silent.spreads[3].setValue(0.0002)
    cash.setValue(0.04005)
    Handle(curve).discount(DATES[-1])
    fresh = rc.CheapestToDeliverCurve([flat(cash), silent.curve])
    assert curve.discount(DATES) == pytest.approx(fresh.discount(DATES), abs=1e-13)


@pytest.mark.parametrize("name", REPO_CURVES)
def test_each_pricer_sees_every_silent_move(name):
    def results(curve):
        """The floater's index reads the curve through C++."""
        fixed = rc.Repo(collateral=bond("2036-08-15"), start="1Y", term="3Y", cash=1e8, rate=0.04)
        floating = rc.Repo(start="1M", term="2M", cash=1e8, index=ql.Sofr(Handle(curve)))
        special = rc.RepoQuote(0.03, term="2Y", collateral="2036-08-15")
        return [
            lambda: rc.price_repo(fixed, curve).npv,
            lambda: rc.price_book([fixed, floating], curve)["npv"].sum(),
            lambda: rc.cash_flows(floating, rc.RepoCurve(flat(), model()))["amount"].sum(),
            lambda: rc.implied_liquidity(special, curve).spread * 1e6,
            lambda: rc.RepoQuote.from_curve(curve, term="1Y").rate.value() * 1e8,
        ]

    silent = Silent()
    ours = results(REPO_CURVES[name](silent.handle))
    for i in range(len(ours)):
        for spread in silent.spreads[1::2]:
            ours[i]()
            spread.setValue(spread.value() + 0.0001)
            assert ours[i]() == pytest.approx(results(REPO_CURVES[name](silent.curve))[i](), abs=1e-5)


@pytest.mark.parametrize("name", ["model", "general", "OIS"])
def test_so_does_risk(name):
    def risk(curve):
        trades = [
            rc.Repo(start="1Y", term="3Y", cash=1e8, rate=0.04),
            zero(rc.CollateralRepoCurve(curve, "2040-01-01"), 1500),
        ]
        return rc.risk(trades, curve, quotes={"4Y": silent.spreads[10]}).values[:, -1]

    silent = Silent()
    found = risk(REPO_CURVES[name](silent.handle))
    assert found == pytest.approx(risk(REPO_CURVES[name](silent.curve)), abs=1e-6)
    assert abs(found).min() > 100.0


@pytest.mark.parametrize("name", [name for name in CURVES if "wrapper" not in name])
def test_through_a_handle_a_silent_move_needs_a_refresh_and_one_with_notice_does_not(name):
    silent = Silent()
    unheard, heard = CURVES[name](silent.handle), CURVES[name](silent.curve)
    instruments = [zero(curve, 800) for curve in (unheard, heard)]
    for _ in silent.moves():
        unheard.refresh()
        right = zero(CURVES[name](silent.curve), 800).NPV()
        assert [instrument.NPV() for instrument in instruments] == pytest.approx([right] * 2, abs=1e-7)


def member(members, discount=None):
    link = ql.RelinkableYieldTermStructureHandle()
    rates, helpers = ois_helpers(Handle() if discount is None else discount)
    fitted = ql.GlobalLinearSimpleZeroCurve(TODAY, helpers, ACT365, ql.GlobalBootstrap(1e-12))
    fitted.enableExtrapolation()
    return rates, link, fitted if members is None else members.addBootstrappedCurve(link, fitted)


@pytest.mark.parametrize("name", ["model", "general"])
def test_on_a_multi_curves_internal_handle(name):
    members = ql.MultiCurve(1e-12)
    rates, internal, external = member(members)
    curve, repo, gaps = REPO_CURVES[name](internal), rc.Repo(start="1Y", term="3Y", cash=1e8, rate=0.04), []
    members.addNonBootstrappedCurve(ql.RelinkableYieldTermStructureHandle(), curve)
    for i in range(40):
        rates[5].setValue(0.037 + 0.001 * (i % 2) + 1e-6 * i)
        gaps.append(rc.price_repo(repo, curve).npv - rc.price_repo(repo, REPO_CURVES[name](external)).npv)
    assert np.abs(gaps).max() < 1e-6


def test_a_multi_curve_that_holds_an_input_and_a_dependent_is_refused_and_the_remedy_works(caplog):
    def ours_in(members):
        own = ql.RelinkableYieldTermStructureHandle()
        return own, members.addNonBootstrappedCurve(own, general(member(members)[1]))

    internal, _ = ours_in(members := ql.MultiCurve(1e-12))
    with pytest.raises(RuntimeError):
        member(members, internal)[2].discount(5.0)
    assert (
        "If a ql.MultiCurve holds both an input and a curve that is bootstrapped on this one" in caplog.text
    )

    _, external = ours_in(others := ql.MultiCurve(1e-12))
    right = member(None, Handle(general(member(None)[2])))[2].discount(5.0)
    assert member(None, external)[2].discount(5.0) == pytest.approx(right, abs=1e-10)
    del others
