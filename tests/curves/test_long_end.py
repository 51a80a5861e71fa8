"""The long end along the bond curve: the passage from the short rule to the long, and magnified tails."""

import math
import re

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from market import OCTOBER_2022, London
from tests.support import (
    EVERY_DAY,
    PARAMETERS,
    TODAY,
    TURN,
    Handle,
    day,
    flat,
    model,
    model_exponent,
    quotes,
    sloped,
    steep_tail,
    worst_miss,
)
from tests.treasuries import Treasuries, held, rolled


@steep_tail
@pytest.mark.parametrize(("days", "blend"), [(400, 0.0), (401, 1 / 140), (470, 0.5), (540, 1.0), (600, 1.0)])
def test_an_interval_blends_the_two_rules(days, blend):
    bonds = sloped()
    quoted = [
        rc.RepoQuote(rate, end=TODAY + n, convention=EVERY_DAY) for n, rate in ((100, 0.031), (days, 0.035))
    ]
    quoted.append(rc.RepoQuote(0.036, start=TODAY + 250, end=TODAY + 900, convention=EVERY_DAY))
    curve = rc.GeneralCollateralCurve(bonds, model(), quoted, turns=[TURN])
    assert worst_miss(curve, [*quoted, TURN]) < 1e-11

    curve = Handle(rc.GeneralCollateralCurve(bonds, model(), quoted))
    growth = {n: -math.log(curve.discount(TODAY + n)) for n in (100, 250, days)}
    spread = {n: growth[n] + math.log(bonds.discount(TODAY + n)) for n in growth}
    shape = {n: model_exponent(n / 365, **PARAMETERS) for n in growth}
    short = np.interp(250, [100, days], [growth[100], growth[days]]) + spread[250] - growth[250]
    long = np.interp(shape[250], [shape[100], shape[days]], [spread[100], spread[days]])
    assert spread[250] == pytest.approx((1 - blend) * short + blend * long, abs=1e-13)


@steep_tail
@pytest.mark.parametrize("others", [[], ["2024-07-03"]])
def test_a_quote_that_ages_from_540_days_to_400_makes_no_sudden_profit(others):
    market = Treasuries()
    bonds, sofr = held(market.bond_curve), held(market.sofr())
    ends = ["2024-01-03", *others, "2025-01-02"]
    quoted = [rc.RepoQuote.from_curve(sofr, start=market.today, end=end, spread=5e-4) for end in ends]
    trade, values = rc.Repo(start="2024-01-16", end="2024-06-03", cash=1e9, rate=0.055), []
    for days in range(550, 390, -1):
        today = ql.Settings.instance().evaluationDate = day("2025-01-02") - days
        curve = rc.GeneralCollateralCurve(rolled(bonds, today), market.model, quoted)
        values.append(rc.price_repo(trade, curve).npv)
    assert abs(np.diff(values)).max() < 15_000


@pytest.mark.parametrize(
    ("kind", "terms", "long_spread"),
    [(rc.GeneralCollateralCurve, "3M 6M 1Y 2Y", 190), (rc.PiecewiseRepoCurve, "3M 6M", 1242)],
)
def test_the_gilt_crisis_gets_a_warning_with_both_spreads(kind, terms, long_spread):
    london = London(OCTOBER_2022)
    quoted = [rc.RepoQuote.from_curve(london.sonia, term=term, convention=rc.GBP) for term in terms.split()]
    with pytest.warns(UserWarning, match="the tail magnifies.*ois_curve") as caught:
        curve = kind(london.gilts, london.model, quoted)

    def spread(t):
        return math.log(london.gilts.discount(t) / Handle(curve).discount(t)) * 1e4

    end = curve.timeFromReference(curve.diagnostics().last_date)
    peak = max(np.diff([spread(t) for t in np.arange(end, 25.0, 0.01)]) / 0.01)
    mean = (spread(end) - spread(end / 2)) / (end / 2)
    shown = [int(figure) for figure in re.findall(r"([+-]\d+) bp", str(caught[0].message))]
    assert shown == [round(peak), round(mean)]
    assert spread(25.0) / 25 == pytest.approx(long_spread, abs=2)
    # Each remedy ends the warning.
    rc.GeneralCollateralCurve(london.gilts, london.model, quoted, ois_curve=london.sonia)
    rc.GeneralCollateralCurve(london.gilts, london.model, quoted, tail_weight=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_observed_curve_warns_from_50_bp_more_than_its_spread(sign):
    def curve(spread):
        return rc.ExtrapolatedRepoCurve(flat(), model(), flat(0.04 + sign * spread), TODAY + 365)

    gearing = abs(curve(1e-4).diagnostics().peak_spread) / 1e-4
    curve(0.0049 / (gearing - 1))
    with pytest.warns(UserWarning, match="the tail magnifies"):
        curve(0.0051 / (gearing - 1))


def test_a_wide_spread_that_is_not_magnified_is_quiet():
    curve = rc.GeneralCollateralCurve(flat(0.02), model(), quotes(), tail_weight=0.25)
    assert curve.diagnostics().peak_spread > 0.01
