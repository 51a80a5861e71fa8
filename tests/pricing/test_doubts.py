"""Warnings about trades, and what messages and reprs show."""

import dataclasses
import math

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import cpi_bond, floater, linker
from tests.support import (
    ACT360,
    ACT365,
    THIRTY360,
    TODAY,
    bond,
    every_kind,
    flat,
    general_curve,
    heard,
    model,
    model_curve,
    quotes,
    schedule,
    swap,
)

pytestmark = pytest.mark.usefixtures("fixings")
SOFR = ql.Sofr(ql.YieldTermStructureHandle(flat()))
BILL = {"collateral": "2026-07-27", "nominal": 1e8}
SHORT_LINKER = cpi_bond(200.0, ql.USCPI(), schedule("2025-01-15", "2026-07-15"), 0.00125, THIRTY360)


@pytest.mark.parametrize(
    ("terms", "doubt"),
    [
        ({"convention": rc.JPY}, "calendar or day count that none of the curve's quotes has"),
        ({"convention": rc.EUR}, "with TARGET, Actual/360 against US government bond"),
        ({"convention": dataclasses.replace(rc.USD, day_count=ACT365)}, "Actual/365 (Fixed) against"),
        ({"rate": 0.822}, "more than ten points from fair"),
        ({"rate_changes": {TODAY + 7: 0.75}}, "ten points from fair"),
        ({"rate_changes": {TODAY + 5: 0.04, TODAY + 7: 4.1}}, "with 410.00% against"),
        *(
            ({"rate": None, "index": SOFR, "spread": spread}, "spread more than 200 bp from its liquidity")
            for spread in (0.0201, -0.03, 0.0366, 0.05, 0.9, 1, 1.5, 5, ql.SimpleQuote(5.0))
        ),
        ({"rate": None, "index": SOFR, "liquidity": -0.03}, "with 0 bp against -300 bp"),
        ({**BILL, "clean_price": 3.34}, "cannot be per 100"),
        ({**BILL, "dirty_price": 0.98794}, "cannot be per 100"),
        ({**BILL, "clean_price": 987.94}, "cannot be per 100"),
        ({"collateral": bond("2056-02-15"), "nominal": 1e8, "clean_price": 4.5}, "cannot be per 100"),
        ({"collateral": bond("2056-02-15"), "nominal": 1e8, "clean_price": 990.0}, "cannot be per 100"),
        ({"collateral": "2056-02-15", "nominal": 1e8, "clean_price": 0.3}, "cannot be per 100"),
        ({"collateral": floater(), "nominal": 1e8, "dirty_price": 1.001}, "cannot be per 100"),
        ({"collateral": SHORT_LINKER, "nominal": 1e8, "dirty_price": 156.466}, "holds inflation already"),
        ({"collateral": linker(), "nominal": 1e8, "clean_price": 240.0}, "holds inflation already"),
        ({**BILL, "clean_price": 119.0, "index_ratio": 1.2}, "holds inflation already"),
    ],
)
def test_every_pricer_warns_alike_and_once(terms, doubt, monkeypatch):
    monkeypatch.setattr("ql_repoconvex._books.chunks._CHUNK", 2)
    curve, repo = general_curve(), rc.Repo(**{"term": "1W", "rate": 0.04} | terms)
    plain = rc.Repo(term="1W", rate=0.04, cash=repo.nominal)
    book = [plain, repo, plain, repo, repo]
    for start, call in (
        ("the repo has ", lambda: rc.price_repo(repo, curve)),
        ("the repo has ", lambda: rc.risk(repo, curve, quotes={"idle": ql.SimpleQuote(0.0)})),
        ("3 of 5 rows have ", lambda: rc.price_book(book, curve)),
        ("3 of 5 rows have ", lambda: rc.risk(book, curve, quotes={"idle": ql.SimpleQuote(0.0)})),
        ("3 of 5 rows have ", lambda: rc.cash_flows(book, curve)),
        ("3 of 6 rows have ", lambda: rc.risk([*book, swap(curve)], curve)),
    ):
        (message,) = heard(call)
        assert message.startswith(start)
        assert doubt in message
        assert ("first row 1 " in message) == ("rows" in start)


@pytest.mark.parametrize(
    ("collateral", "price", "level"),
    [
        ("2056-02-15", 22.0, 0.04),  # a long strip
        ("2076-02-15", 3.34, 0.04),
        ("2036-02-15", 3.0, 0.35),  # a zero where rates are very high
        (bond("2120-02-15", 0.0085), 31.0, 0.04),  # a century bond
        (bond("2117-02-15", 0.021), 235.0, 0.0),
        (bond("2028-02-15", 0.09), 12.0, 0.04),  # in default
        (bond("2036-02-15", 0.15), 215.0, 0.01),
        (linker(), 150.0, 0.04),  # a real yield of -3%
        ("2026-07-27", 100.4, -0.01),
    ],
)
def test_deep_discounts_and_high_premiums_are_quiet(collateral, price, level):
    repo = rc.Repo(collateral=collateral, nominal=1e8, clean_price=price, term="1W")
    assert heard(lambda: rc.price_repo(repo, model_curve(flat(level)))) == []
    assert heard(lambda: rc.price_book([repo] * 70, model_curve(flat(level)))) == []


def test_a_convention_like_any_quotes_is_quiet_and_so_is_a_curve_with_none():
    twin = rc.RepoConvention(ql.UnitedStates(ql.UnitedStates.GovernmentBond), ACT360, 2)
    mixed = rc.GeneralCollateralCurve(
        flat(), model(), [*quotes(), rc.RepoQuote(0.042, term="9M", convention=rc.GBP)]
    )
    for convention, curve in ((twin, general_curve()), (rc.GBP, mixed), (rc.JPY, model_curve())):
        assert heard(lambda c=convention, k=curve: rc.price_repo(rc.Repo(term="1M", convention=c), k)) == []
    special = rc.RepoQuote(0.03, term="1M", collateral="2036-02-15", convention=rc.JPY)
    assert len(heard(lambda: rc.implied_liquidity(special, general_curve()))) == 1


def test_a_mark_or_a_spot_price_that_is_not_per_100():
    note = bond()
    repo = rc.Repo(collateral=note, nominal=1e8, clean_price=99.0, term="1W")
    for call in (
        lambda: rc.exposure(repo, 0.99),
        lambda: rc.exposure([repo, repo], [99.0, 990.0]),
        lambda: rc.forward_price(note, 0.99, TODAY, TODAY + 30, 0.04, ACT360),
    ):
        (message,) = heard(call)
        assert "cannot be per 100" in message


def test_no_repr_shows_an_address():
    live, index = ql.SimpleQuote(0.04), ql.Sofr()
    special = rc.Liquidity(ql.QuoteHandle(live), ql.RelinkableQuoteHandle(), as_of=TODAY)
    quote = rc.RepoQuote(live, term=ql.Period("3M"), collateral=bond())
    table = {"collateral": ["A"], "term": ["1W"], "cash": [1e6], "rate": ["SOFR+1bp"]}
    shown = [
        rc.Repo(collateral=bond(), term="1M", rate=live, rate_changes={TODAY + 9: live}, liquidity=special),
        rc.Repo(term="1M", index=index, spread=live, cash=live),
        quote,
        rc.RepoQuote.from_curve(flat(), spread=live),
        model(sigma=live),
        rc.USD,
        rc.read_book(table, bonds={"A": bond()}, indexes={"SOFR": index}),
        rc.calibrate(flat(), [quote, *quotes()], model(sigma=live), free="rho"),
        rc.price_repo(quote.repo(), general_curve()),
        general_curve().diagnostics(),
        *every_kind(flat(), model(sigma=ql.SimpleQuote(0.01))).values(),
    ]
    assert [
        text for item in shown for text in (repr(item), str(item)) if "0x" in text or "Swig" in text
    ] == []
    assert "collateral=<FixedRateBond due 2046-02-15>" in repr(quote)
    assert "rate=<SimpleQuote at 0.04>" in repr(quote)


@pytest.mark.parametrize(
    "thing", [ql.TARGET(), [bond()], ql.YieldTermStructureHandle(), ql.Sofr(), ql.TARGET().this]
)
def test_no_message_does(thing):
    calls = [
        lambda name=name: rc.Repo(**{"term": "1M", name: thing})
        for name in (
            "collateral",
            "start",
            "term",
            "rate",
            "side",
            "sell_back",
            "lockout",
            "liquidity",
            "notice",
        )
    ]
    calls += [
        lambda: rc.RepoQuote(0.04, term=thing),
        lambda: rc.price_book({"term": ["1M"], "cash": [thing]}, model_curve()),
        lambda: rc.RepoConvention(ql.TARGET(), ACT360, thing),
        lambda: model(sigma=thing),
        lambda: model_curve().discount(thing),
    ]
    for call in calls:
        with pytest.raises(rc.RepoError) as caught:
            call()
        assert "0x" not in str(caught.value)
    report = rc.price_book({"term": ["1M"], "cash": [thing]}, model_curve(), on_error="report")
    assert "0x" not in report["error"][0]
    assert math.isnan(report["npv"][0])


def test_a_linkers_inflated_price_goes_with_a_ratio_of_one():
    repo = rc.Repo(collateral=SHORT_LINKER, nominal=1e8, dirty_price=156.466, index_ratio=1, term="1W")
    assert rc.price_repo(repo, general_curve()).purchase_price == pytest.approx(156_466_000)
