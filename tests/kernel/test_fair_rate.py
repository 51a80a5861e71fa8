import dataclasses
import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import ql_repoconvex as rc
from ql_repoconvex._kernel import flow_sums, quadrature
from tests.support import (
    ACT360,
    ACT365,
    EVERY_DAY,
    THIRTY360,
    TODAY,
    Handle,
    amortising,
    any_convention,
    any_spread,
    bill,
    bond,
    day,
    flat,
    known_answers,
    market_curve,
    model,
    model_curve,
    quotes,
    sloped,
    slow_theta,
)

STARTS, LENGTHS, HAIRCUTS = st.integers(0, 1500), st.integers(1, 800), st.floats(0, 0.3)
BONDS = st.builds(
    bond, st.sampled_from(["2033-02-15", "2056-02-15"]), st.floats(0, 0.12), ex_days=st.integers(0, 60)
) | st.builds(amortising)
CURVES = st.sampled_from([model_curve, market_curve]).map(lambda make: make())


def trade(collateral, start, length, **terms):
    return rc.Repo(
        collateral=collateral, start=TODAY + start, end=TODAY + start + length, convention=EVERY_DAY, **terms
    )


def fair(repo, curve):
    return rc.price_repo(repo, curve, flat(0.045)).fair_rate


@pytest.mark.parametrize("row", known_answers("fair_rates.csv"))
def test_known_fair_rates(row):
    repo = rc.Repo(
        collateral=bond() if row["collateral"] == "coupon" else "2046-02-15",
        start=row["start"],
        end=row["end"],
        haircut=float(row["haircut"]),
        sell_back=row["sell_back"] == "true",
    )
    assert fair(repo, model_curve()) == pytest.approx(float(row["fair_rate"]), abs=1e-10)


@given(BONDS, STARTS, LENGTHS, HAIRCUTS)
def test_with_no_volatility_and_one_curve_a_classic_repo_earns_the_forward_rate(
    collateral, start, length, haircut
):
    repo = trade(collateral, start, length, haircut=haircut)
    expected = sloped().forwardRate(repo.start, repo.end, ACT360, ql.Simple).rate()
    assert rc.price_repo(repo, model_curve(sloped(), sigma=0.0)).fair_rate == pytest.approx(
        expected, abs=1e-12
    )


@given(CURVES, BONDS, STARTS, LENGTHS, HAIRCUTS, st.booleans())
@any_convention
def test_a_trade_at_the_fair_rate_is_worth_zero_and_the_parts_sum_to_it(
    curve, collateral, start, length, haircut, sell_back
):
    repo = trade(collateral, start, length, haircut=haircut, sell_back=sell_back, liquidity=-0.001, cash=1e7)
    price = rc.price_repo(dataclasses.replace(repo, rate=fair(repo, curve)), curve, flat(0.045))
    assert price.npv == pytest.approx(0.0, abs=1e-8)
    assert sum(dataclasses.astuple(price.breakdown)) == pytest.approx(price.fair_rate, abs=1e-15)


@given(
    CURVES,
    st.sampled_from([lambda face: bond(face=face), amortising]),
    st.floats(1, 1e9),
    STARTS,
    LENGTHS,
    st.booleans(),
)
@any_convention
def test_the_face_amount_changes_nothing(curve, make, face, start, length, sell_back):
    terms = {"sell_back": sell_back, "nominal": 1e6, "clean_price": 98.0, "rate": 0.04}
    ours, standard = (rc.price_repo(trade(make(f), start, length, **terms), curve) for f in (face, 100.0))
    assert ours.fair_rate == pytest.approx(standard.fair_rate, abs=1e-12)
    assert (ours.npv, ours.repurchase_price) == pytest.approx(
        (standard.npv, standard.repurchase_price), abs=1e-7
    )


@given(CURVES, STARTS, LENGTHS, st.integers(0, 1) | st.integers(0, 9000), HAIRCUTS, st.booleans())
@any_convention
def test_a_one_flow_bond_prices_as_its_maturity_date(curve, start, length, life, haircut, sell_back):
    maturity = TODAY + start + length + life
    halves = [ql.SimpleCashFlow(50.0, maturity)] * 2  # two flows, so that the sum meets the closed form
    collaterals = (
        maturity,
        bill(maturity.ISO(), 1e6),
        ql.Bond(0, ql.NullCalendar(), 100.0, maturity, ql.Date(), halves),
    )
    terms = {"haircut": haircut, "sell_back": sell_back, "liquidity": rc.Liquidity(-0.002, 1.5, 0.003)}
    rates = [fair(trade(collateral, start, length, **terms), curve) for collateral in collaterals]
    assert rates == pytest.approx([rates[0]] * 3, abs=1e-12)


@pytest.mark.parametrize("make", [model_curve, market_curve])
@pytest.mark.parametrize("life", [0, 1, 4000, None])
@any_convention
def test_zero_coupon_rate_is_the_collateral_curves_with_forwardness(make, life):
    curve, special = make(), None if life is None else rc.Liquidity(-0.002, 1.5, 0.003)
    maturity = None if life is None else TODAY + 500 + life
    own = Handle(curve if life is None else rc.CollateralRepoCurve(curve, maturity, special))
    forwardness = model().forwardness_adjustment(
        200 / 365, 500 / 365, math.inf if life is None else (500 + life) / 365
    )
    growth = own.discount(TODAY + 200) / own.discount(TODAY + 500) * math.exp(forwardness)
    assert fair(trade(maturity, 200, 300, liquidity=special), curve) == pytest.approx(
        (growth - 1) * 360 / 300, abs=1e-13
    )


@any_convention
def test_a_spot_coupon_repo_on_a_market_curve_grows_each_flow_on_its_own_collateral_curve():
    curve, collateral, end = market_curve(), bond("2031-02-15"), day("2027-02-01")
    special, value, grown = rc.Liquidity(-0.002, 1.5, 0.003), 0.0, 0.0
    for flow in (flow for flow in collateral.cashflows() if flow.date() > TODAY):
        present = flow.amount() * flat().discount(flow.date())
        value += present
        grown += present / rc.CollateralRepoCurve(curve, flow.date(), special).discount(end)
    price = rc.price_repo(trade(collateral, 0, end - TODAY, liquidity=special), curve)
    assert price.fair_rate == pytest.approx((grown / value - 1) * 360 / (end - TODAY), abs=1e-13)


def test_each_part_of_the_breakdown_answers_to_its_own_term():
    def parts(collateral="2046-02-15", start=0, **terms):
        return rc.price_repo(trade(collateral, start, 200, **terms), model_curve(), flat(0.045)).breakdown

    plain = parts()
    assert plain.bond_forward == pytest.approx(
        flat().forwardRate(TODAY, TODAY + 200, ACT360, ql.Simple).rate()
    )
    assert plain.maturity > 0 == plain.forwardness == plain.liquidity == plain.haircut
    assert plain.coupon == pytest.approx(0.0, abs=1e-16)
    assert parts(start=365).forwardness < 0
    assert parts(liquidity=-0.002).liquidity == pytest.approx(-0.002, rel=0.02)
    assert parts(haircut=0.1).haircut == pytest.approx(-0.005 / 9, rel=0.05)
    assert parts(bond()).maturity == plain.maturity
    assert abs(parts(bond()).coupon) > 1e-6


def test_haircut_and_initial_margin_are_two_names_for_one_ratio():
    by_haircut, by_margin = trade(bond(), 90, 200, haircut=0.2), trade(bond(), 90, 200, initial_margin=1.25)
    assert fair(by_haircut, model_curve()) == pytest.approx(fair(by_margin, model_curve()), abs=1e-15)


@pytest.mark.parametrize("calendar", [ql.NullCalendar(), rc.USD.calendar], ids=str)
def test_repo_to_a_maturity_on_a_weekend(calendar):
    for collateral in (bond("2026-08-15", calendar=calendar), "2026-08-15"):
        price = rc.price_repo(rc.Repo(collateral=collateral, start=TODAY, end="2026-08-15"), market_curve())
        assert price.end == day("2026-08-17")
        assert price.fair_rate == pytest.approx(
            flat().forwardRate(TODAY, price.end, ACT360, ql.Simple).rate(), abs=1e-13
        )


def test_a_coupon_before_a_forward_start_belongs_to_neither_leg():
    with_it, without_it = bond(), bond(issue="2026-08-15")
    assert fair(trade(with_it, 160, 100), model_curve()) == pytest.approx(
        fair(trade(without_it, 160, 100), model_curve()), abs=1e-15
    )


def test_the_discount_curve_is_read_by_date_on_its_own_axis():
    repo = trade(bond(), 90, 200, haircut=0.1, rate=0.05)
    ours = rc.price_repo(repo, model_curve(), flat(0.045 * 360 / 365, ACT360, TODAY - 40))
    expected = rc.price_repo(repo, model_curve(), flat(0.045))
    assert (ours.fair_rate, ours.npv) == pytest.approx((expected.fair_rate, expected.npv), abs=1e-12)


@pytest.mark.parametrize(("nodes", "reach"), quadrature.REACH.items())
def test_each_rule_reaches_as_far_as_its_table_says(nodes, reach):
    points, weights = quadrature.rule(nodes)
    for cash in (0.0, 1e-3, 0.05, 0.2, 0.5, 0.8):

        def holding(x, cash=cash):
            return 1 / (cash + (1 - cash) * np.exp(-reach * x))

        x = np.linspace(-25, 25, 5001)
        exact = integrate.trapezoid(holding(x) * np.exp(-x * x / 2), x) / math.sqrt(2 * math.pi)
        assert weights @ holding(points) == pytest.approx(exact, rel=1e-13, abs=0)


@pytest.mark.parametrize(("start", "sigma"), [(1, 0.01), (30, 0.01), (365, 0.01), (3650, 0.02), (3650, 0.04)])
def test_more_nodes_change_nothing(monkeypatch, start, sigma):
    repo, curve = trade(bond("2066-02-15"), start, 200), model_curve(sigma=sigma)
    chosen = fair(repo, curve)
    monkeypatch.setattr(flow_sums, "level_for", lambda _: len(quadrature.NODES) - 1)
    assert chosen == pytest.approx(fair(repo, curve), abs=1e-13)


@pytest.mark.parametrize(
    ("repo", "curve", "discount", "cause"),
    [
        ("3M", model_curve(), None, "repo is '3M'"),
        (trade(None, 0, 9), flat(), None, "repo_curve is a plain QuantLib curve"),
        (
            trade(None, 0, 9),
            rc.CollateralRepoCurve(model_curve(), "2030-01-01"),
            None,
            "is a CollateralRepoCurve",
        ),
        (trade(None, 0, 9), Handle(), None, "repo_curve is an empty handle"),
        (trade(None, 0, 9), model_curve(), Handle(), "discount_curve is an empty handle"),
        (trade(None, 0, 9), model_curve(flat(math.nan)), None, "bond_curve has a discount factor of nan"),
        (trade(None, 0, 9, rate=ql.QuoteHandle()), model_curve(), None, "rate is an empty handle"),
        (trade(None, 0, 9000), model_curve(sloped(years=15)), None, "end 2050-11-07 is past bond_curve"),
        (trade(None, 0, 9000), model_curve(), sloped(years=15), "past discount_curve"),
        (
            trade(bond(), 0, 9),
            model_curve(sloped(years=15)),
            None,
            "last payment 2046-02-15 is past bond_curve",
        ),
        (
            trade(bond(ex_days=20), 0, 140),
            model_curve(),
            ql.DiscountCurve([TODAY, TODAY + 140], [1, 0.99], ACT365),
            "coupon paid on 2026-08-15",
        ),
        (trade(bond(), 3000, 9), model_curve(sigma=0.2), None, "no finite price with sigma 0.2"),
        (
            trade(amortising(), 0, 3400, haircut=0.6, sell_back=True),
            model_curve(),
            None,
            "coupons repay its cash",
        ),
        (
            rc.Repo(start="2026-03-30", term="ON", convention=rc.RepoConvention(ql.TARGET(), THIRTY360, 0)),
            model_curve(),
            None,
            "no time passes",
        ),
    ],
)
def test_what_cannot_be_priced(repo, curve, discount, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.price_repo(repo, curve, discount)


@slow_theta
def test_a_theta_near_zero_has_no_finite_price():
    with pytest.raises(rc.RepoError, match="no finite price"):
        rc.price_repo(trade(None, 0, 900), model_curve(theta=1e-9))


@any_convention
@any_spread
def test_switching_extrapolation_on_is_seen_at_once():
    bonds, repo = sloped(years=15), trade(bond(), 0, 90)
    curve = rc.PiecewiseRepoCurve(bonds, model(), quotes(0.03))
    with pytest.raises(rc.RepoError, match="enableExtrapolation"):
        fair(repo, curve)
    bonds.enableExtrapolation()
    assert fair(repo, curve) == pytest.approx(0.031, abs=0.001)
