"""Risk, beside bumping each input by hand."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.books.random_book import as_columns, random_rows
from tests.support import (
    PARAMETERS,
    TODAY,
    Handle,
    any_convention,
    bond,
    every_kind,
    flat,
    general_curve,
    model,
    quotes,
    swap,
    zero,
)

pytestmark = pytest.mark.usefixtures("fixings")


class Live:
    """A curve all of whose inputs are quotes."""

    def __init__(self, kind):
        self.level = ql.SimpleQuote(0.04)
        parameters = {name: ql.SimpleQuote(value) for name, value in PARAMETERS.items()}
        market, bonds = quotes(), flat(self.level)
        turn = rc.RepoQuote(ql.SimpleQuote(0.046), start="2026-12-31", end="2027-01-04")
        if kind == "general":
            self.curve = rc.GeneralCollateralCurve(bonds, model(**parameters), market, turns=[turn])
            market.append(turn)
        else:
            self.curve = every_kind(bonds, model(**parameters), market)[kind]
        rates = [quote.rate for quote in market] if kind in ("general", "piecewise") else []
        self.inputs = [*rates, *parameters.values(), self.level]

    def assert_agrees(self, position, values, **options):
        found = rc.risk(position, self.curve, quotes={"bonds": self.level}, **options)
        expected = []
        for quote, step in zip(self.inputs, found.steps, strict=True):
            level, ends = quote.value(), []
            for shift in (step, -step, 0.0):
                quote.setValue(level + shift)
                ends.append(np.array(values()))
            expected.append((ends[0] - ends[1]) / 2)
        expected = np.transpose(expected)
        np.testing.assert_allclose(found.values, expected, rtol=0, atol=1e-4 * abs(expected).max())
        np.testing.assert_allclose(
            found.total, expected.sum(0), rtol=0, atol=1e-4 * abs(expected.sum(0)).max()
        )
        # The model's columns are far smaller than the largest, so check them on their own scale too.
        np.testing.assert_allclose(
            found.values[:, -6:-1], expected[:, -6:-1], atol=2e-3 * abs(expected[:, -6:-1]).max()
        )


@pytest.mark.parametrize("kind", ["general", "piecewise", "extrapolated", "model"])
@pytest.mark.parametrize("derived", [False, True])
@any_convention
def test_a_book(kind, derived):
    live, rows = Live(kind), random_rows(120)
    discount = rc.CollateralRepoCurve(live.curve, "2050-01-01") if derived else None
    rows.append({"term": "6M", "cash": 100.0, "index": ql.Sofr(Handle(live.curve)), "spread": 0.01})
    book = as_columns(rows)
    live.assert_agrees(
        book, lambda: rc.price_book(book, live.curve, rc.USD, discount)["npv"], discount_curve=discount
    )


@pytest.mark.parametrize("kind", ["general", "piecewise"])
def test_one_trade(kind):
    live, repo = (
        Live(kind),
        rc.Repo(collateral=bond(), start="3M", term="9M", cash=1e9, rate=0.05, side="repo"),
    )
    live.assert_agrees(repo, lambda: [rc.price_repo(repo, live.curve).npv])


@pytest.mark.parametrize("kind", ["general", "piecewise", "model"])
def test_instruments_on_the_curve_and_on_curves_built_from_it(kind):
    live = Live(kind)
    own = rc.CollateralRepoCurve(live.curve, "2040-01-01")
    spreaded = ql.ZeroSpreadedTermStructure(Handle(own), ql.QuoteHandle(ql.SimpleQuote(0.001)))
    swaps = [swap(each) for each in (live.curve, own, spreaded, rc.CheapestToDeliverCurve([flat(0.0), own]))]
    repo = rc.Repo(term="6M", cash=1.0, rate=0.05)
    live.assert_agrees(swaps[0], lambda: [swaps[0].NPV()])
    live.assert_agrees(
        [*swaps, repo], lambda: [*(s.NPV() for s in swaps), rc.price_repo(repo, live.curve).npv]
    )


def test_floats_have_the_same_risk_as_live_quotes_and_a_parameter_may_be_zero():
    fixed = [dataclasses.replace(quote, rate=quote.rate.value()) for quote in quotes()]
    curves = [
        rc.GeneralCollateralCurve(flat(), model(kappa=0.0, rho=1.0), market) for market in (fixed, quotes())
    ]
    ours, live = (rc.risk(zero(curve), Handle(curve)).values for curve in curves)
    assert ours.tolist() == live.tolist()
    assert ours[0, 8] < 0 != ours[0, -2]


def test_it_prints_and_goes_into_a_dataframe():
    found = rc.risk({"term": ["3M", "1Y"], "cash": 1e9, "rate": 0.04}, general_curve())
    assert found.names[8:] == ("1Y", "turn from 2026-12-31 to 2027-01-04", *PARAMETERS)
    frame = pd.DataFrame(found)
    assert (tuple(frame.columns), frame.to_numpy().tolist()) == (found.names, found.values.tolist())
    assert f"3M 1 bp {found.total[6]:,.2f}" in " ".join(str(pickle.loads(pickle.dumps(found))).split())


@pytest.mark.parametrize("fails_at", [None, 3, 32, 33])
def test_everything_is_as_it_was_even_after_an_error(fails_at):
    live, calls = Live("general"), []
    trade = swap(live.curve)
    before, levels, price = trade.NPV(), [quote.value() for quote in live.inputs], trade.NPV

    def value():
        calls.append(1)
        if len(calls) == fails_at:
            raise KeyboardInterrupt
        return price()

    trade.NPV = value
    if fails_at:
        with pytest.raises(KeyboardInterrupt):
            rc.risk(trade, live.curve, quotes={"bonds": (live.level, 0.001)})
    else:
        assert rc.risk(trade, live.curve, quotes={"bonds": (live.level, 0.001)}).steps[-1] == 0.001
    assert (price(), [quote.value() for quote in live.inputs]) == (before, levels)


def test_an_instrument_on_another_curve_warns():
    with pytest.warns(UserWarning, match="no instrument moves with this curve"):
        rc.risk(swap(flat()), general_curve())


@pytest.mark.parametrize(
    ("position", "options", "cause"),
    [
        (0.04, {}, "position is 0.04"),
        ([swap(flat()), "3M"], {}, r"position\[1\] is '3M'"),
        (bond(), {}, r"position\[0\] cannot be priced"),
        ({"term": ["3M", "3X"]}, {}, "row 1: term is '3X'"),
        ({"term": ["3M"], "index": ql.Sofr()}, {}, "row 0: SOFR"),
        ([], {"quotes": {"x": 0.04}}, r"quotes\['x'\] is 0.04"),
        ([], {"quotes": {"x": (ql.SimpleQuote(1.0), 0.0)}}, "the step of"),
        ([], {"quotes": {"3M": ql.SimpleQuote(1.0)}}, "choose another"),
    ],
)
def test_bad_input(position, options, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.risk(position, general_curve(), **options)


@pytest.mark.parametrize("in_a_book", [False, True])
def test_a_floaters_forecast_accrued_interest_moves_with_the_curve(in_a_book):
    year = ql.SimpleQuote(0.0415)
    curve = rc.GeneralCollateralCurve(
        flat(), model(), [rc.RepoQuote(0.04, term="ON"), rc.RepoQuote(year, term="1Y")]
    )
    dates = ql.MakeSchedule(TODAY + 10, TODAY + 740, ql.Period("3M"))
    note = ql.FloatingRateBond(
        1, 100.0, dates, ql.Euribor3M(ql.YieldTermStructureHandle(curve)), ql.Actual360()
    )
    repo = rc.Repo(start="5M", term="6M", collateral=note, nominal=1e8, clean_price=100.0, rate=0.03)
    found, values = rc.risk([repo] if in_a_book else repo, curve).total[1], []
    for rate in (0.0416, 0.0414):
        year.setValue(rate)
        values.append(rc.price_repo(repo, curve).npv)
    assert found == pytest.approx((values[0] - values[1]) / 2, abs=0.02)


def test_a_curve_built_on_a_repo_curve_is_refused_by_name_and_the_remedy_works():
    beneath = general_curve()
    for above in (
        rc.CheapestToDeliverCurve([flat(0.03), beneath]),
        rc.CollateralRepoCurve(beneath, "2046-02-15"),
    ):
        with pytest.raises(
            rc.RepoError, match=f"^curve is a {type(above).__name__}: .* pass the repo curve beneath"
        ):
            rc.risk(swap(above), above)
        assert rc.risk(swap(above), beneath).total.any()
