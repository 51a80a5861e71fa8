"""The general collateral curve over an OIS curve."""

import math

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import BRAZIL
from tests.support import (
    ACT360,
    ACT365,
    EVERY_DAY,
    PARAMETERS,
    THIRTY360,
    TODAY,
    TURN,
    Handle,
    any_convention,
    any_lag,
    bond,
    day,
    decayed,
    fair_rate,
    flat,
    model,
    model_exponent,
    quotes,
    sloped,
    worst_miss,
)
from tests.treasuries import Treasuries, held, rolled


def over(curve, ois, date):
    """S, as C++ gives it."""
    start = curve.referenceDate()
    return math.log(ois.discount(date) / ois.discount(start) / Handle(curve).discount(date))


def receiver(forecast, discount):
    swap = ql.MakeOIS(
        ql.Period("30Y"), ql.Sofr(Handle(forecast)), 0.05, nominal=1e8, swapType=ql.Swap.Receiver
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(Handle(discount)))
    return swap


def spreaded(curve, shift):
    return ql.ZeroSpreadedTermStructure(Handle(curve), ql.QuoteHandle(shift))


def meeting_steps(reference=TODAY, day_count=ACT360):
    """An overnight rate that is flat between a central bank's meetings."""
    dates = [reference, *map(day, ("2026-04-30", "2026-06-18", "2026-07-30", "2026-12-10", "2029-01-02"))]
    rates = [0.0405, 0.0405, 0.038, 0.0405, 0.043, 0.039, 0.036]
    return ql.ForwardCurve([*dates, day("2066-03-18")], rates, day_count)


@any_lag
@pytest.mark.parametrize(("lag", "day_count"), [(0, ACT365), (2, ACT360)])
def test_quotes_and_turns_reprice_before_and_after_every_kind_of_tick(lag, day_count):
    market, shift = Treasuries(), ql.SimpleQuote(0.0)
    bonds = ql.RelinkableYieldTermStructureHandle(market.bond_curve)
    ois = ql.RelinkableYieldTermStructureHandle(spreaded(market.sofr(lag, day_count), shift))
    quoted = [*market.quotes, rc.RepoQuote(0.0437, start="1Y", term="1Y")]
    turns = [market.turn, rc.RepoQuote(0.045, start="2027-12-31", end="2028-01-04")]
    curve = rc.GeneralCollateralCurve(bonds, market.model, quoted, turns=turns, ois_curve=ois)
    swap = receiver(market.sofr(), curve)
    for tick in (
        lambda: market.rates["6M"].setValue(0.0547),
        lambda: market.turn.rate.setValue(0.06),
        lambda: shift.setValue(0.0003),
        lambda: market.bills["3M"].setValue(0.055),
        lambda: bonds.linkTo(flat(0.05, reference=market.today)),
        lambda: ois.linkTo(market.sofr()),
    ):
        assert worst_miss(curve, quoted + turns) < 1e-11
        swap.NPV()
        tick()
        fresh = rc.GeneralCollateralCurve(bonds, market.model, quoted, turns=turns, ois_curve=ois)
        assert swap.NPV() == receiver(market.sofr(), fresh).NPV()
    assert worst_miss(curve, quoted + turns) < 1e-11
    assert max(map(abs, curve.diagnostics().misses_bp.values())) < 1e-7


def test_a_frozen_market_has_no_jump_as_the_date_rolls_through_a_year():
    market = Treasuries()
    bonds, sofr = held(market.bond_curve), held(market.sofr())
    ends = ("2023-10-03", "2024-01-03", "2024-08-15", "2025-03-03")
    quoted = [rc.RepoQuote.from_curve(sofr, start=market.today, end=end, spread=5e-4) for end in ends]
    bond_handle, ois_handle = (ql.RelinkableYieldTermStructureHandle(each) for each in (bonds, sofr))
    curve = rc.GeneralCollateralCurve(bond_handle, market.model, quoted, ois_curve=ois_handle)
    near, far = [], []
    for today in rc.USD.calendar.businessDayList(market.today, market.today + 366):
        ql.Settings.instance().evaluationDate = today
        bond_handle.linkTo(rolled(bonds, today))
        ois_handle.linkTo(rolled(sofr, today))
        assert max(map(abs, curve.diagnostics().misses_bp.values())) < 1e-7
        near.append(fair_rate(curve, start="2024-07-15", end="2024-12-02"))
        far.append(
            Handle(curve).forwardRate(day("2030-01-02"), day("2050-01-03"), ACT360, ql.Continuous).rate()
        )
    assert abs(np.diff([near, far])).max() < 0.01e-4


@any_lag
@pytest.mark.parametrize("bonds", [sloped(), flat(0.05, ACT360, TODAY + 2)], ids=["spot", "lagged"])
@pytest.mark.parametrize("lag", [0, 2])
def test_quotes_from_the_ois_curve_give_it_back_with_its_meeting_steps(bonds, lag):
    ois = meeting_steps(TODAY + lag)
    quoted = [rc.RepoQuote.from_curve(ois, term=term) for term in ("ON", "1M", "1Y", "15M", "3Y")]
    curve = rc.GeneralCollateralCurve(bonds, model(rho=0.0), quoted, ois_curve=ois)
    dates = [TODAY + days for days in (*range(2, 1200), 5000, 14000)]
    expected = np.array([ois.discount(date) for date in dates])
    found = np.array([Handle(curve).discount(date) for date in dates])
    assert found / found[0] == pytest.approx(expected / expected[0], abs=1e-13)
    overnight = [fair_rate(curve, start=start, term="1D") for start in ("2026-04-29", "2026-04-30")]
    assert overnight[1] - overnight[0] == pytest.approx(-0.0025, abs=1e-6)


@pytest.mark.parametrize("weight", [None, 0.0, 0.4])
def test_the_spread_is_straight_between_quotes_and_its_mean_carries_on(weight):
    ois, quoted = meeting_steps(), [*quotes(), rc.RepoQuote(0.043, term="3Y")]
    curve = rc.GeneralCollateralCurve(sloped(), model(), quoted, ois_curve=ois, tail_weight=weight)
    nodes = [0, *(date - TODAY for date, _ in curve.nodes()[1:])]
    levels = [over(curve, ois, TODAY + days) for days in nodes]
    daily = (1.0 if weight is None else weight) * levels[-1] / nodes[-1]
    for days in (3, 50, 200, 399, 401, 700, 1090, 1200, 10000):
        expected = np.interp(days, nodes, levels) + daily * max(days - nodes[-1], 0)
        assert over(curve, ois, TODAY + days) == pytest.approx(expected, abs=1e-13)
    between = Handle(curve).discount(5000.25 / 365) / ois.discount(5000.25 / 360)
    assert -math.log(between) == pytest.approx(levels[-1] + daily * (5000.25 - nodes[-1]), abs=1e-13)

    found = curve.diagnostics()
    assert (found.over, found.peak_date, found.tail_weight) == (
        "ois_curve",
        found.last_date,
        1.0 if weight is None else weight,
    )
    assert found.last_spread == found.peak_spread == pytest.approx(365 * daily, abs=1e-13)
    assert "bp over the OIS curve" in str(found)


def test_a_turn_stays_out_of_the_tail():
    ois = flat(0.04)
    curve = rc.GeneralCollateralCurve(flat(0.03), model(), quotes(), turns=[TURN], ois_curve=ois)
    last = curve.diagnostics().last_date
    during, before = (
        over(curve, ois, day(end)) - over(curve, ois, day(end) - 4) for end in ("2027-01-04", "2026-12-20")
    )
    daily = (over(curve, ois, last) - (during - before)) / (last - TODAY)
    assert over(curve, ois, last + 3000) - over(curve, ois, last) == pytest.approx(3000 * daily, abs=1e-12)


def test_it_goes_by_business_days_where_the_quotes_do():
    bonds, ois = (flat(rate, BRAZIL.day_count) for rate in (0.13, 0.12))
    rate = math.expm1(0.121)
    quoted = [rc.RepoQuote(rate, term=term, convention=BRAZIL) for term in ("1M", "2Y")]
    curve = rc.GeneralCollateralCurve(bonds, model(rho=0.0), quoted, ois_curve=ois)
    for start in ("2026-03-20", "2027-02-05", "2031-06-06"):  # Fridays
        assert fair_rate(curve, start=start, term="1D", convention=BRAZIL) == pytest.approx(rate, abs=1e-11)


@any_lag
@any_convention
def test_one_overnight_quote_that_ends_before_a_lagged_curve_starts():
    quote = rc.RepoQuote(0.041, term="ON")
    curve = rc.GeneralCollateralCurve(
        flat(reference=TODAY + 2), model(rho=0.0), [quote], ois_curve=flat(0.039)
    )
    assert fair_rate(curve, start=TODAY + 700, term="1D", convention=EVERY_DAY) == pytest.approx(
        0.041, abs=1e-5
    )
    assert math.isfinite(curve.diagnostics().implied_correlation)


def test_repo_at_sofr_plus_five_discounts_at_sofr_plus_five():
    market = Treasuries()
    sofr = market.sofr()
    quoted = [rc.RepoQuote.from_curve(sofr, term=term, spread=5e-4) for term in ("1M", "3M", "6M", "1Y")]
    curve = market.curve(quoted, ois_curve=sofr)
    for years in (1, 5, 10, 20, 30):
        spread = over(curve, sofr, market.today + 365 * years) / years
        assert spread == pytest.approx(5e-4, abs=0.5e-4)
    own = rc.RepoQuote(fair_rate(curve, term="2Y"), term="2Y")
    with_no_news = market.curve([*quoted, own], ois_curve=sofr)
    assert receiver(sofr, with_no_news).NPV() == pytest.approx(receiver(sofr, curve).NPV(), abs=1.0)


def test_a_swaps_risk_is_to_the_quotes_and_the_ois_curve_and_not_to_bonds():
    market, bond_shift, ois_shift = Treasuries(), ql.SimpleQuote(0.0), ql.SimpleQuote(0.0)
    sofr = market.sofr()
    bonds, ois = spreaded(market.bond_curve, bond_shift), spreaded(sofr, ois_shift)
    for weight in (1.0, 0.5):
        curve = rc.GeneralCollateralCurve(
            bonds, market.model, market.quotes, ois_curve=ois, tail_weight=weight
        )
        swap = receiver(sofr, curve)
        risk = rc.risk(swap, curve, quotes={"OIS": ois_shift, "bonds": bond_shift})
        by_name = dict(zip(risk.names, risk.total, strict=True))
        whole = receiver(sofr, spreaded(curve, ql.SimpleQuote(1e-4))).NPV() - swap.NPV()
        assert sum(by_name[name] for name in [*market.rates, "OIS"]) == pytest.approx(whole, rel=0.05)
        assert abs(by_name["bonds"]) < 1e-4


@any_convention
def test_a_named_zero_adds_only_the_models_convexity():
    ois, theta = meeting_steps(), PARAMETERS["theta"]
    curve = rc.GeneralCollateralCurve(sloped(), model(), quotes(), ois_curve=ois)
    own = rc.CollateralRepoCurve(curve, TODAY + 7300)
    for years in (1, 8):
        more = (
            (decayed(theta, 20.0 - years) - decayed(theta, 5.0)) * theta * model_exponent(years, **PARAMETERS)
        )
        date = TODAY + 365 * years
        assert over(own, ois, date) - over(curve, ois, date) == pytest.approx(float(more), abs=1e-13)
        growth = (
            1.0
            + fair_rate(curve, collateral=TODAY + 7300, end=date, convention=EVERY_DAY) * years * 365 / 360
        )
        assert growth * own.discount(date) == pytest.approx(1.0, abs=1e-13)


def test_coupon_bonds_specials_a_choice_and_a_snapshot():
    ois = meeting_steps()
    curve = rc.GeneralCollateralCurve(sloped(), model(rho=0.0), quotes(), turns=[TURN], ois_curve=ois)
    assert fair_rate(curve, collateral=bond(), term="3Y") == pytest.approx(
        fair_rate(curve, term="3Y"), abs=1e-11
    )
    special = rc.RepoQuote(0.035, term="18M", collateral=bond())
    liquidity = rc.implied_liquidity(special, curve)
    assert fair_rate(curve, collateral=bond(), term="18M", liquidity=liquidity) == pytest.approx(
        0.035, abs=1e-11
    )
    dates = [TODAY + days for days in range(0, 14000, 37)]
    for same in (rc.CheapestToDeliverCurve([flat(0.02), curve]), curve.snapshot()):
        assert [Handle(same).discount(date) for date in dates] == pytest.approx(
            curve.discount(dates), abs=1e-9
        )


def test_the_curve_ends_where_the_ois_curve_does():
    ois, last = sloped(years=20), TODAY + ql.Period("20Y")
    curve = rc.GeneralCollateralCurve(sloped(), model(), quotes(), ois_curve=ois)
    own = rc.CollateralRepoCurve(curve, "2060-01-01")
    assert curve.maxDate() == own.maxDate() == curve.snapshot().maxDate() == last
    assert curve.diagnostics().sensitivity_date == last
    for read in (
        lambda: curve.discount(last + 1),
        lambda: own.discount(last + 1),
        lambda: rc.CheapestToDeliverCurve([flat(), curve]).discount(last + 1),
        lambda: fair_rate(curve, end=last + 1, convention=EVERY_DAY),
        lambda: fair_rate(curve, collateral=bond("2056-03-25", ex_days=10), end=last, convention=EVERY_DAY),
        lambda: rc.GeneralCollateralCurve(sloped(), model(), [rc.RepoQuote(0.05, term="21Y")], ois_curve=ois),
    ):
        with pytest.raises(rc.RepoError, match="is past ois_curve, which ends on 2046-03-18"):
            read()
    with pytest.raises(RuntimeError):
        Handle(curve).discount(last + 1)
    assert fair_rate(curve, collateral=bond("2056-02-15"), term="1Y") == pytest.approx(0.0416, abs=5e-4)
    beyond = curve.discount(last + 1, extrapolate=True)
    ois.enableExtrapolation()
    assert Handle(curve).discount(last + 1) == beyond
    assert rc.GeneralCollateralCurve(ois, model(), quotes(), ois_curve=sloped()).maxDate() == last


@pytest.mark.parametrize(
    ("ois", "cause"),
    [
        (0.04, "ois_curve is 0.04"),
        (flat(reference=TODAY - 30), "more than a settlement lag apart"),
        (flat(day_count=THIRTY360), "daily forward rates do not compare"),
    ],
)
def test_bad_ois_curves(ois, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.GeneralCollateralCurve(flat(), model(), quotes(), ois_curve=ois)


def test_an_ois_handle_may_be_linked_later():
    ois = ql.RelinkableYieldTermStructureHandle()
    curve = rc.GeneralCollateralCurve(flat(), model(), quotes(), ois_curve=ois)
    with pytest.raises(rc.RepoError, match="ois_curve is an empty handle"):
        curve.discount(1.0)
    ois.linkTo(flat())
    assert worst_miss(curve, quotes()) < 1e-11


def test_a_spike_is_judged_on_the_spread():
    dates = [TODAY, day("2026-06-19"), day("2026-07-20"), day("2060-01-01")]
    ois = ql.ForwardCurve(dates, [0.04, 0.04, 0.046, 0.04], ACT360)
    quoted = [rc.RepoQuote.from_curve(ois, term=term) for term in ("2M", "3M", "4M", "6M")]
    rc.GeneralCollateralCurve(flat(), model(), quoted, ois_curve=ois)
    with pytest.warns(UserWarning, match="spike in the forward spread over ois_curve"):
        rc.GeneralCollateralCurve(flat(), model(), quoted, ois_curve=flat(0.04))
