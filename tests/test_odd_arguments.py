"""Whatever is passed for an argument, the call works or raises a `RepoError`."""

import datetime
import decimal
import fractions
import inspect

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.calibration.test_estimate import MONTHS, history
from tests.support import ACT360, Handle, bond, flat, general_curve, model, model_curve, quotes

ODD = [
    np.timedelta64(3, "D"), np.timedelta64(1, "D"), np.timedelta64(1, "ns"), datetime.timedelta(3),
    fractions.Fraction(1, 25), 10**400, -(10**400), 10**9, decimal.Decimal("sNaN"), 1j, np.array(0.04),
    np.array([0.04, 0.05]), np.array([]), np.datetime64("NaT", "D"), np.datetime64("9999-01-01"),
    float("nan"), b"1M", "", "9999Y", [], [None], {1: 2}, object(), ql.Date(), ql.Period(), True, None,
]  # fmt: skip


def price(**terms):
    return rc.price_repo(rc.Repo(**terms), general_curve())


def hashable(key):
    try:
        return next(iter({key}))
    except TypeError:
        return None


def calls():
    """By name: a function, keywords with which it works, and the function that names its arguments."""
    bonds, curve, trade = flat(), general_curve(), {"term": "1M", "rate": 0.04, "cash": 1e6}
    sized = {"collateral": bond(), "term": "1M", "rate": 0.04, "nominal": 1e6, "clean_price": 99.0}
    fitted = {"bond_curve": bonds, "model": model(), "quotes": quotes()}
    book = {name: [term] for name, term in trade.items()}
    plain = {
        rc.RepoConvention: {"calendar": ql.TARGET(), "day_count": ACT360, "settlement_days": 1},
        rc.Liquidity: {"spread": -0.001},
        rc.HullWhiteBasisModel: {"sigma": 0.01, "theta": 0.03, "epsilon": 0.002, "kappa": 0.1, "rho": 0.25},
        rc.RepoQuote: {"rate": 0.04, "term": "1M"},
        rc.RepoQuote.from_curve: {"ois_curve": bonds},
        rc.RepoCurve: {"bond_curve": bonds, "model": model()},
        rc.ExtrapolatedRepoCurve: {
            "bond_curve": bonds,
            "model": model(),
            "observed_curve": bonds,
            "last_observed": "2027-03-18",
        },
        rc.estimate: dict(
            zip(("dates", "maturities", "bond_rates", "ois_rates"), history(0, MONTHS[:13]), strict=True)
        ),
        rc.PiecewiseRepoCurve: fitted,
        rc.GeneralCollateralCurve: fitted | {"ois_curve": bonds},
        rc.CollateralRepoCurve: {"repo_curve": model_curve(), "maturity": "2036-02-15"},
        rc.CheapestToDeliverCurve: {"curves": [bonds, curve], "volatilities": 0.002},
        rc.price_repo: {"repo": rc.Repo(**trade), "repo_curve": curve},
        rc.price_book: {"book": book, "repo_curve": curve},
        rc.cash_flows: {"position": book, "repo_curve": curve},
        rc.risk: {"position": rc.Repo(**trade), "curve": model_curve()},
        rc.read_book: {"source": book, "percent": False},
    }
    return {function.__qualname__: (function, keywords, function) for function, keywords in plain.items()} | {
        "open Repo": (price, trade | {"term": "open"}, rc.Repo),
        "sized Repo": (price, sized, rc.Repo),
        "floating Repo": (price, {"term": "1M", "index": ql.Sofr(Handle(bonds))}, rc.Repo),
        "a book's cell": (
            lambda **terms: rc.price_book({name: [cell] for name, cell in terms.items()}, curve),
            trade | {"term": "open"},
            rc.Repo,
        ),
        "a tail ladder": (
            lambda key, step: rc.GeneralCollateralCurve(
                **fitted, ois_curve=bonds, tail_spread={hashable(key): step}
            ),
            {"key": "5Y", "step": 0.0003},
            lambda key, step: None,
        ),
        "a special's ladder": (
            lambda key, step: price(**trade, liquidity=rc.Liquidity({hashable(key): step})),
            {"key": "2026-04-01", "step": -0.003},
            lambda key, step: None,
        ),
        "implied_liquidity": (
            rc.implied_liquidity,
            {"quote": [rc.RepoQuote(0.038, term="1M", collateral=bond())], "curve": curve},
            rc.implied_liquidity,
        ),
        "a spot": (
            lambda **terms: rc.Repo(term="1M", convention=rc.RepoConvention(**terms)),
            plain[rc.RepoConvention],
            rc.RepoConvention,
        ),
    }


@pytest.mark.parametrize("name", calls())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_other_error_escapes(name):
    function, keywords, named_by = calls()[name]
    function(**keywords)
    escaped = []
    for argument in inspect.signature(named_by).parameters:
        for value in ODD:
            try:
                function(**keywords | {argument: value})
            except rc.RepoError:
                pass
            except Exception as error:
                escaped.append(f"{argument}={value!r:.30}: {error!r:.90}")
    assert escaped == []


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("notice", np.timedelta64(3, "D")),
        ("notice", fractions.Fraction(1, 25)),
        ("cash", 10**400),
        ("cash", np.timedelta64(3, "D")),
        ("interest_dates", np.array(0.04)),
        ("sell_back", np.timedelta64(1, "D")),
    ],
    ids=range(6),
)
def test_the_error_names_the_argument(name, value):
    with pytest.raises(rc.RepoError, match=f"^{name} is"):
        price(term="open", rate=0.04, **{name: value})
