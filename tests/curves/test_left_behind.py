"""A bond curve whose reference date the evaluation date has passed, and a desk whose curves keep up."""

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import dollar_model
from tests.support import ACT365, TODAY, Handle, built, day, flat, heard, left_behind, moving, zero

SETTINGS = ql.Settings.instance()
LEFT_BEHIND = "bond_curve is left behind"
REPO = rc.Repo(term="3M", cash=1e8, rate=0.045)
QUOTES = [rc.RepoQuote(ql.SimpleQuote(0.0397 + 0.0002 * i), term=term) for i, term in enumerate(["3M", "6M"])]
SPECIAL = rc.RepoQuote(0.035, term="1M", collateral="2036-02-15")
MAKERS = {
    "model": lambda bonds: rc.RepoCurve(bonds, dollar_model()),
    "extrapolated": lambda bonds: rc.ExtrapolatedRepoCurve(
        bonds, dollar_model(), bonds, "2027-03-18", spread_window="0D"
    ),
    "piecewise": lambda bonds: rc.PiecewiseRepoCurve(bonds, dollar_model(), QUOTES[1:]),
    "general": lambda bonds: rc.GeneralCollateralCurve(bonds, dollar_model(), QUOTES),
    "over OIS": lambda bonds: rc.GeneralCollateralCurve(bonds, dollar_model(), QUOTES, ois_curve=bonds),
}
CALLS = {
    "price_repo": lambda curve: rc.price_repo(REPO, curve),
    "price_book": lambda curve: rc.price_book([REPO] * 3, curve),
    "cash_flows": lambda curve: rc.cash_flows(REPO, curve),
    "risk": lambda curve: rc.risk([REPO] * 2, curve, quotes={"own": ql.SimpleQuote(0.0)}),
    "risk of instruments": lambda curve: rc.risk([REPO, zero(curve), REPO], curve),
    "implied_liquidity": lambda curve: rc.implied_liquidity(SPECIAL, curve),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", MAKERS)
def test_each_call_that_prices_a_repo_gives_one_warning_with_both_dates(kind, call):
    curve = MAKERS[kind](flat())
    assert heard(lambda: CALLS[call](curve)) == []
    SETTINGS.evaluationDate = TODAY + 33
    for _ in range(2):
        (doubt,) = heard(lambda: CALLS[call](curve))
        assert "2026-03-18 is before the evaluation date 2026-04-20, and 2026-03-18 is taken as" in doubt


def test_so_does_calibrate():
    SETTINGS.evaluationDate = TODAY + 1
    (doubt,) = heard(lambda: rc.calibrate(flat(), QUOTES, dollar_model(), ["rho"]))
    assert doubt.startswith(LEFT_BEHIND)


@pytest.mark.parametrize("kind", MAKERS)
def test_in_an_engine_a_fitted_curve_warns_once_and_any_other_never(kind):
    curve = MAKERS[kind](flat(level := ql.SimpleQuote(0.04)))
    payments = [zero(curve), zero(rc.CollateralRepoCurve(curve, "2046-02-15"))]

    def roll():
        for days in (1, 2, 5):
            SETTINGS.evaluationDate = TODAY + days
            rc.risk(payments, curve, quotes={"level": level})

    is_fitted = kind not in ("model", "extrapolated")
    assert [doubt[: len(LEFT_BEHIND)] for doubt in heard(roll)] == [LEFT_BEHIND] * is_fitted


@left_behind
@pytest.mark.parametrize("days", [33, 124])
def test_the_values_are_still_those_of_the_curves_own_date(days):
    before = rc.price_repo(REPO, curve := MAKERS["model"](flat()))
    SETTINGS.evaluationDate = TODAY + days
    assert rc.price_repo(REPO, curve) == before


@pytest.mark.parametrize("remedy", ["set the date", "settlement days", "ImpliedTermStructure"])
@pytest.mark.parametrize("kind", MAKERS)
def test_each_remedy_gives_the_values_of_a_curve_that_is_built_afresh(kind, remedy):
    bonds = ql.RelinkableYieldTermStructureHandle(flat())
    payment = zero(curve := MAKERS[kind](bonds))
    SETTINGS.evaluationDate = today = TODAY + 33
    assert heard(lambda: rc.price_repo(REPO, curve))
    if remedy == "set the date":
        SETTINGS.evaluationDate = today = TODAY
    elif remedy == "settlement days":
        bonds.linkTo(moving(ql.SimpleQuote(0.04)))
    else:
        bonds.linkTo(ql.ImpliedTermStructure(Handle(flat()), today))
    afresh = MAKERS[kind](flat(reference=today))
    found, expected = (rc.price_repo(REPO, each) for each in (curve, afresh))
    assert (found.npv, payment.NPV()) == pytest.approx((expected.npv, zero(afresh).NPV()), rel=1e-9)
    assert found.balance == expected.balance == (100_400_000 if today > TODAY else 0)


@pytest.mark.parametrize(
    ("preset", "lag", "premium"), [("USD", 0, 0.05), ("EUR", 2, -0.08), ("JPY", 1, 0.005)]
)
def test_a_desk_on_moving_curves_is_quiet_on_every_day_of_a_year(preset, lag, premium):
    """The bond curve is bootstrapped. The quotes are its rates and the turn's, rounded to 0.1 bp."""
    convention, (first, last) = getattr(rc, preset), map(day, ("2026-12-30", "2027-01-04"))
    swaps = [
        ql.OISRateHelper(6, ql.Period(term), ql.makeQuoteHandle(rate), ql.Sofr())
        for term, rate in {"3M": 0.04, "6M": 0.0403, "1Y": 0.0405, "2Y": 0.04}.items()
    ]
    bonds = ql.PiecewiseLogLinearDiscount(lag, convention.calendar, swaps, ACT365)
    bonds.enableExtrapolation()
    truth = rc.RepoCurve(bonds, dollar_model(kappa=1.0))

    def quote(**dates):
        return rc.RepoQuote(ql.SimpleQuote(0.04), convention=convention, **dates)

    def mark(each, repo):
        fraction = convention.day_count.yearFraction(repo.start, repo.end)
        dear_days = max(min(repo.end, last) - max(repo.start, first), 0)
        growth = (1 + rc.price_repo(repo, truth).fair_rate * fraction) * (1 + premium / 360) ** dear_days
        each.rate.setValue(round((growth - 1) / fraction, 5))

    quotes = [quote(term=term) for term in ("ON", "TN", "1W", "2W", "3W", "1M", "3M", "6M", "1Y")]
    turn, curves = quote(start=first, end=last), []
    running = rc.Repo(term="18M", cash=1e8, rate=0.04, convention=convention)
    for today in (TODAY + days for days in range(366)):
        SETTINGS.evaluationDate = today
        for each in quotes:
            mark(each, each.repo())
        if (begun := convention.calendar.adjust(max(first, today))) < last:
            mark(turn, rc.Repo(start=begun, end=last, convention=convention))
        market = (bonds, dollar_model(kappa=1.0), quotes)
        curves = curves or [
            rc.PiecewiseRepoCurve(*market, turns=[turn]),
            rc.GeneralCollateralCurve(*market, turns=[turn]),
            rc.GeneralCollateralCurve(*market, turns=[turn], ois_curve=bonds, tail_spread=0.0),
        ]
        for curve in curves:
            price, doubts = built(rc.price_repo, running, curve)
            assert (today, doubts, price.fair_rate) == (today, [], pytest.approx(0.04, abs=0.01))
