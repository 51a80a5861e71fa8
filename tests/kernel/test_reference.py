"""The kernel beside the plain pricer of tests/reference.py."""

import functools
import math

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import ql_repoconvex as rc
from tests import reference
from tests.support import (
    EVERY_DAY,
    PARAMETERS,
    TODAY,
    Handle,
    amortising,
    any_convention,
    bond,
    day,
    flat,
    known_answers,
    model,
    quotes,
    sloped,
    steep_tail,
    years,
)

pytestmark = [any_convention, steep_tail]
MODEL, BONDS, OIS = reference.Model(**PARAMETERS), sloped(), flat(0.039)
CURVES = {
    "model": (lambda: rc.RepoCurve(BONDS, model()), None),
    "extrapolated": (
        lambda: rc.ExtrapolatedRepoCurve(BONDS, model(), flat(0.034), TODAY + 500, spread_window="0D"),
        None,
    ),
    "piecewise": (lambda: rc.PiecewiseRepoCurve(BONDS, model(), quotes(0.033)), None),
    "general": (lambda: rc.GeneralCollateralCurve(BONDS, model(), quotes(), basket_life=3.0), 3.0),
    "over OIS": (
        lambda: rc.GeneralCollateralCurve(BONDS, model(), quotes(), ois_curve=OIS, tail_spread=5e-4),
        5.0,
    ),
}
COLLATERALS = {
    "general": st.none(),
    "zero": st.sampled_from(["2033-05-16", "2056-02-15", "to maturity"]),
    "coupon": st.builds(amortising)
    | st.builds(
        bond,
        st.sampled_from(["2033-02-15", "2041-08-15"]),
        st.floats(0.01, 0.1),
        ex_days=st.sampled_from([0, 45]),
    ),
}
SPECIALS = st.sampled_from([(0.0, 0.0, 0.0), (-0.004, 0.0, 0.0), (-0.01, 1.5, 0.003)])


def flows_of(collateral):
    if not isinstance(collateral, ql.Bond):
        return collateral and [reference.Flow(years(day(collateral)), 100.0, years(day(collateral)))]
    flows = []
    for flow in collateral.cashflows():
        coupon = ql.as_coupon(flow)
        goes_ex = coupon is not None and coupon.exCouponDate() != ql.Date()
        flows.append(
            reference.Flow(
                years(flow.date()), flow.amount(), years(coupon.exCouponDate() if goes_ex else flow.date())
            )
        )
    return flows


def as_reference(repo, special=(0, 0, 0)):
    return reference.Trade(
        years(repo.start),
        years(repo.end),
        lambda a, b: (b - a) * 365 / 360,
        flows_of(repo.collateral),
        repo.haircut or 0,
        repo.sell_back,
        special,
    )


def by_time(curve):
    return functools.cache(Handle(curve).discount)


@pytest.mark.parametrize("row", known_answers("fair_rates.csv"))
def test_it_gives_the_known_fair_rates(row):
    collateral = bond() if row["collateral"] == "coupon" else "2046-02-15"
    terms = {"haircut": float(row["haircut"]), "sell_back": row["sell_back"] == "true"}
    repo = rc.Repo(collateral=collateral, start=row["start"], end=row["end"], **terms)
    market = reference.Market(MODEL, lambda t: math.exp(-0.04 * t), lambda t: math.exp(-0.045 * t))
    assert reference.fair_rate(as_reference(repo), market) == pytest.approx(
        float(row["fair_rate"]), abs=1e-12
    )


@pytest.mark.parametrize("collateral", COLLATERALS)
@pytest.mark.parametrize("kind", CURVES)
@settings(max_examples=20)
@given(
    st.data(),
    st.just(0) | st.integers(1, 1500),
    st.integers(7, 800),
    st.sampled_from([0.0, 0.02, 0.2]),
    st.booleans(),
    SPECIALS,
)
def test_the_kernel_agrees_with_it(kind, collateral, data, start, length, haircut, sell_back, special):
    (make, basket_life), end = CURVES[kind], TODAY + start + length
    collateral, curve, discount = data.draw(COLLATERALS[collateral]), make(), flat(0.045)
    repo = rc.Repo(
        collateral=end.ISO() if collateral == "to maturity" else collateral,
        start=TODAY + start,
        end=end,
        convention=EVERY_DAY,
        haircut=haircut,
        sell_back=sell_back,
        liquidity=rc.Liquidity(*special),
    )
    own = None if kind == "model" else by_time(curve)
    market = reference.Market(MODEL, by_time(BONDS), by_time(discount), own, basket_life)
    expected = reference.fair_rate(as_reference(repo, special), market)
    assert rc.price_repo(repo, curve, discount).fair_rate == pytest.approx(expected, abs=1e-11)
    assert rc.price_book([repo, repo], curve, discount_curve=discount)["fair_rate"] == pytest.approx(
        [expected] * 2, abs=1e-11
    )


@pytest.mark.parametrize("kind", CURVES)
@pytest.mark.parametrize(
    "collateral", [None, "2041-08-15", bond("2041-08-15")], ids=["general", "zero", "coupon"]
)
@pytest.mark.parametrize("start", [-40, 0, 500])
def test_a_prices_convexity_is_the_papers_c(kind, collateral, start):
    (make, basket_life), end = CURVES[kind], TODAY + start + 300
    repo = rc.Repo(
        collateral=collateral, start=TODAY + start, end=end, convention=EVERY_DAY, rate=0.04, haircut=0.1
    )
    s, e, price = max(start, 0) / 365, years(end), rc.price_repo(repo, make())
    maturity = e + (basket_life or math.inf) if collateral is None else years(day("2041-08-15"))
    gain = BONDS.discount(s) / BONDS.discount(e) * math.expm1(MODEL.C(s, e, maturity))
    assert price.convexity == pytest.approx(gain / ((e - s) * 365 / 360), abs=1e-14)
    if kind == "model":
        assert price.convexity == pytest.approx(
            price.breakdown.maturity + price.breakdown.forwardness, abs=1e-15
        )
    basis = price.breakdown.maturity + price.breakdown.forwardness - price.convexity
    shown = {line[:18].strip(): line[18:].strip() for line in str(price).splitlines()}
    assert shown["convexity"] == f"{price.convexity * 1e4:+.3f} bp"
    assert float(shown["basis left"].removesuffix(" bp")) == pytest.approx(basis * 1e4, abs=5e-4)


def test_it_is_in_the_form_of_the_trades_rate_zero_with_no_correlation_and_none_after_the_end():
    compounding = rc.RepoConvention(ql.NullCalendar(), EVERY_DAY.day_count, 0, compounding=ql.Compounded)
    for terms in ({"interest_dates": "3M"}, {"convention": compounding}):
        price = rc.price_repo(rc.Repo(start="1Y", term="2Y", **terms), rc.RepoCurve(BONDS, model()))
        assert price.convexity == pytest.approx(
            price.breakdown.maturity + price.breakdown.forwardness, abs=1e-15
        )
    curve = rc.GeneralCollateralCurve(BONDS, model(rho=0.0), quotes())
    assert rc.price_repo(rc.Repo(start="1Y", term="2Y", collateral=bond()), curve).convexity == 0.0
    ended = rc.price_repo(rc.Repo(start="2026-01-05", term="1M", rate=0.04), curve)
    assert (ended.convexity, "convexity" in str(ended)) == (None, False)
