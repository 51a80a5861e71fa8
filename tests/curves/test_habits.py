"""What Python users expect of any object."""

import copy
import dataclasses
import datetime
import doctest
import pickle

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    ACT365,
    KINDS,
    TODAY,
    Handle,
    every_kind,
    flat,
    general_curve,
    model,
    quotes,
    sloped,
    steep_tail,
)
from tests.tables import needs_polars, pl

JUNE = pd.to_datetime(["2027-06-18", "2028-06-17"]).tz_localize("Europe/London")


@pytest.mark.parametrize(
    "given",
    [
        [457 / 365, 822 / 365],
        np.array([457, 822]) / 365,
        pd.Series([457 / 365, 822 / 365]),
        (TODAY + 457, "2028-06-17"),
        [datetime.date(2027, 6, 18), 822 / 365],
        np.array(["2027-06-18", "2028-06-17"], "datetime64[ns]"),
        np.array(["2027-06-18", "2028-06-17"]),
        JUNE,
        pytest.param(pl and pl.from_pandas(pd.Series(JUNE)), marks=needs_polars),
        ql.Schedule([TODAY + 457, TODAY + 822]),
    ],
)
def test_discount_on_arrays(given):
    curve = general_curve()
    assert curve.discount(given).tolist() == [Handle(curve).discount(TODAY + days) for days in (457, 822)]


def test_an_array_keeps_its_shape_and_a_number_stays_one():
    curve = general_curve()
    assert curve.discount(np.ones((2, 3))).shape == (2, 3)
    assert curve.discount([]).shape == (0,)
    assert curve.discount(1) == curve.discount(np.float32(1)) == curve.discount(1.0)


@pytest.mark.parametrize(
    "given", [None, [1.0, None], "soon", [-1.0], np.array(["NaT"], "datetime64[D]"), True]
)
def test_bad_arguments_to_discount(given):
    with pytest.raises(rc.RepoError):
        general_curve().discount(given)


@pytest.mark.parametrize("kind", KINDS)
def test_a_curve_shows_itself_and_is_not_copied(kind):
    bonds = ql.RelinkableYieldTermStructureHandle()
    curve = every_kind(bonds, model())[kind]
    assert repr(curve).startswith(f"<{type(curve).__name__} not linked: ")
    bonds.linkTo(flat())
    assert "from 2026-03-18, Actual/365 (Fixed)" in str(curve)
    for duplicate in (copy.copy, copy.deepcopy):
        with pytest.raises(rc.RepoError, match=r"cannot be copied or pickled: use its snapshot\(\)"):
            duplicate(curve)
    with pytest.raises(
        rc.RepoError, match=r"cannot be copied or pickled: send .* discount\(dates\)"
    ) as caught:
        pickle.dumps(curve)
    assert "snapshot" not in str(caught.value)
    assert pickle.loads(pickle.dumps(curve.discount([TODAY + 400]))) == curve.discount(TODAY + 400)


@pytest.mark.parametrize("kind", ["model", "extrapolated", "piecewise", "general", "collateral"])
@steep_tail
def test_an_extrapolation_setting_that_will_not_last_warns_with_a_remedy_that_works(kind):
    bonds, rho = sloped(years=20), ql.SimpleQuote(0.5)
    curve = every_kind(bonds, model(rho=rho))[kind]
    with pytest.warns(UserWarning, match=r"will not last.*call enableExtrapolation\(\) on bond_curve"):
        curve.enableExtrapolation()
    bonds.enableExtrapolation()
    curve.refresh()
    rho.setValue(0.4)
    curve.enableExtrapolation()
    assert 0.0 < Handle(curve).discount(40.0) < 0.5
    with pytest.warns(UserWarning, match=r"call disableExtrapolation\(\) on bond_curve"):
        curve.disableExtrapolation()


def test_that_warning_names_whichever_curves_end_this_one():
    bonds, empty = sloped(), ql.RelinkableYieldTermStructureHandle()
    bonds.enableExtrapolation()
    for curve, name in [
        (rc.GeneralCollateralCurve(bonds, model(), quotes(), ois_curve=sloped(years=20)), "ois_curve"),
        (rc.CheapestToDeliverCurve([sloped(), bonds, sloped()]), r"curves\[0\] and curves\[2\]"),
        (rc.RepoCurve(empty, model()), "bond_curve"),
    ]:
        with pytest.warns(UserWarning, match=f"on {name} before"):
            curve.enableExtrapolation()


@pytest.mark.parametrize("name", [name for name in rc.__all__ if name.endswith("Curve")])
def test_each_curves_docstring_has_an_example_that_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(rc, name).__doc__, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 3) == (0, True)


def test_nodes_are_as_quantlibs():
    curve = general_curve()
    dates, factors = zip(*pickle.loads(pickle.dumps(curve.nodes())), strict=True)
    assert ql.DiscountCurve(dates, factors, ACT365).discount(0.1) == pytest.approx(
        curve.discount(0.1), abs=1e-14
    )


def test_results_are_plain_data_with_quantlib_dates():
    curve = general_curve()
    for result in (rc.price_repo(rc.Repo(term="3M"), curve), curve.diagnostics()):
        assert pickle.loads(pickle.dumps(result)) == copy.deepcopy(result) == result
        dates = [value for name, value in dataclasses.asdict(result).items() if name.endswith("date")]
        assert {isinstance(date, ql.Date) and date >= TODAY for date in dates} == {True}
        assert len(pd.DataFrame([result, result])) == 2
    periods = rc.CheapestToDeliverCurve([curve, flat(0.042)]).cheapest("2030-01-01")
    assert pickle.loads(pickle.dumps(periods)) == periods


def test_so_is_a_fit():
    market = quotes()
    fit = rc.calibrate(flat(), market, model(sigma=ql.SimpleQuote(0.01)), free="rho")
    assert fit.quotes == copy.copy(fit).quotes == tuple(market)
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    assert dataclasses.asdict(fit)["names"][0] == pd.DataFrame([fit])["names"][0][0] == "ON"


def test_the_isda_engine_needs_a_snapshot():
    def value(curve):
        dates = ql.MakeSchedule(TODAY, TODAY + 1826, ql.Period("3M"))
        swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1e6, 0.02, dates, ql.Following, ACT360)
        hazard = ql.FlatHazardRate(TODAY, ql.QuoteHandle(ql.SimpleQuote(0.01)), ACT365)
        swap.setPricingEngine(
            ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(hazard), 0.4, Handle(curve))
        )
        return swap.NPV()

    curve = rc.RepoCurve(flat(), model(rho=0.0))
    with pytest.raises(RuntimeError, match="flat forward"):
        value(curve)
    assert value(curve.snapshot(TODAY + 3650)) == pytest.approx(value(flat()), rel=1e-9)


def test_the_version():
    assert rc.__version__ == "0.8.0"
