"""A trade on every day of its life: its balance, its cash flows and its profit."""

import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.books.random_book import as_columns, random_rows
from tests.instruments import floater, linker
from tests.support import (
    ACT360,
    TODAY,
    Handle,
    amortising,
    any_convention,
    bond,
    day,
    general_curve,
    model,
    moving,
)

pytestmark = pytest.mark.usefixtures("fixings")

LEVEL = 0.04
GILT = bond("2046-04-15", 0.045, issue="2016-04-15", ex_days=10)  # it goes ex on 5 April
SIZE = {"collateral": GILT, "nominal": 1e8, "clean_price": 99.0, "start": "2026-03-24"}
COUPON = 2.25e6


def frozen_market(lag=0):
    """Every forward rate is the same on every day."""
    bonds = ql.FlatForward(lag, rc.USD.calendar, LEVEL, ACT360)
    quotes = [rc.RepoQuote.from_curve(bonds, term=term) for term in ("1M", "3M", "6M")]
    return rc.GeneralCollateralCurve(bonds, model(rho=0.0), quotes)


def profit(repo, curve, today):
    price, flows = rc.price_repo(repo, curve), rc.cash_flows(repo, curve)
    return price.npv + price.balance + flows["amount"][flows["date"] <= np.datetime64(today.ISO())].sum()


@pytest.mark.parametrize("side", ["reverse", "repo"])
@pytest.mark.parametrize(
    "terms",
    [
        {"end": "2026-05-04", "rate": 0.042},
        {"end": "2026-05-04", "rate": 0.042, "haircut": 0.02, "sell_back": True},
        {"end": "2026-04-09", "rate": 0.042},
        {"end": "2026-04-09", "rate": 0.042, "sell_back": True},
        {"end": "2026-04-15", "rate": 0.042, "sell_back": True},
        {"start": "2026-04-07", "end": "2026-05-04", "rate": 0.042, "sell_back": True},
        {"end": "2026-05-04", "rate": 0.042, "rate_changes": {"2026-04-10": 0.038}, "sell_back": True},
        {"end": "2026-05-04", "rate": 0.042, "rate_changes": {"2026-04-10": 0.038}},
        {"end": "2026-05-04", "floats": True, "spread": 0.001, "compounded": True},
        {"end": "2026-05-04", "floats": True},
        {"term": "open", "rate": 0.0402},
        {"term": "open", "rate": 0.0402, "sell_back": True},
        {
            "start": "2028-02-01",
            "end": "2028-02-24",
            "rate": 0.04,
            "collateral": amortising(),
            "sell_back": True,
        },
    ],
)
def test_profit_moves_only_by_carry_and_ends_at_the_net_cash(terms, side):
    curve, terms = frozen_market(), SIZE | terms
    index = ql.OvernightIndex("Life", 0, ql.USDCurrency(), rc.USD.calendar, ACT360, Handle(curve))
    repo = rc.Repo(side=side, index=index if terms.pop("floats", False) else None, **terms)
    days, profits, balances = rc.USD.calendar.businessDayList(repo.start - 5, repo.start + 45), [], []
    for today in days:
        ql.Settings.instance().evaluationDate = today
        profits.append(profit(repo, curve, today))
        balances.append(rc.price_repo(repo, curve).balance)
        index.addFixing(today, index.fixing(today))

    sign, price = 1 if side == "reverse" else -1, rc.price_repo(repo, curve)
    daily = np.diff(profits) / np.diff([date.serialNumber() for date in days])
    assert daily == pytest.approx(np.array(balances[:-1]) * LEVEL / 360, rel=0.02, abs=20.0)
    if repo.end is not None:
        assert profits[-1] == pytest.approx(rc.cash_flows(repo, curve)["amount"].sum(), abs=1e-6)
        assert repo.sell_back or profits[-1] == pytest.approx(sign * price.repo_interest, abs=1e-6)
        assert price.balance == price.npv == 0.0


def test_a_sell_backs_balance_by_hand():
    curve = frozen_market()
    repo = rc.Repo(end="2026-05-04", rate=0.042, sell_back=True, side="repo", **SIZE)
    cash = rc.price_repo(repo, curve).purchase_price
    for today, owed in {
        "2026-03-23": 0.0,
        "2026-03-24": cash,
        "2026-04-08": cash * (1 + 0.042 * 15 / 360),  # ex-coupon, and not yet paid
        "2026-04-15": cash * (1 + 0.042 * 22 / 360) - COUPON,
        "2026-04-20": cash * (1 + 0.042 * 27 / 360) - COUPON * (1 + 0.042 * 5 / 360),
        "2026-05-04": 0.0,
    }.items():
        ql.Settings.instance().evaluationDate = day(today)
        assert rc.price_repo(repo, curve).balance == pytest.approx(-owed, abs=1e-6)
        assert rc.price_book([repo, repo], curve)["balance"] == pytest.approx([-owed] * 2, abs=1e-6)


def test_a_sell_back_that_ends_ex_coupon_is_owed_the_coupon_after_its_end():
    """The repurchase deducts it, and the issuer pays later. A balance of zero would show that as a loss."""
    curve, repo = frozen_market(), rc.Repo(end="2026-04-09", rate=0.042, sell_back=True, **SIZE)
    for today, owed in (("2026-04-09", COUPON * (1 - 0.042 * 6 / 360)), ("2026-04-15", 0.0)):
        ql.Settings.instance().evaluationDate = day(today)
        assert rc.price_repo(repo, curve).balance == pytest.approx(owed, abs=1e-6)


def test_the_flows_of_each_kind_of_trade():
    terms = {**SIZE, "end": "2026-05-04", "rate": 0.042}
    general = rc.Repo(start="2026-03-02", end="2026-03-09", cash=1e6, rate=0.036)
    by_cash = rc.Repo(collateral=GILT, start="2026-03-24", end="2026-05-04", cash=1e6, rate=0.0)
    book = [rc.Repo(**terms), rc.Repo(side="repo", sell_back=True, **terms), general, by_cash]
    cash = 1e6 * (99 + 4.5 * 159 / 360)
    repaid = cash * (1 + 0.042 * 41 / 360)
    expected = [
        (0, "2026-03-24", -cash, "purchase"),
        (0, "2026-04-15", COUPON, "coupon"),
        (0, "2026-04-15", -COUPON, "coupon passed back"),
        (0, "2026-05-04", repaid, "repurchase"),
        (1, "2026-03-24", cash, "purchase"),
        (1, "2026-04-15", -COUPON, "coupon"),
        (1, "2026-05-04", COUPON * (1 + 0.042 * 19 / 360) - repaid, "repurchase"),
        (2, "2026-03-02", -1e6, "purchase"),
        (2, "2026-03-09", 1e6 + 700, "repurchase"),
        (3, "2026-03-24", -1e6, "purchase"),
        (3, "2026-05-04", 1e6, "repurchase"),
    ]
    flows = pd.DataFrame(rc.cash_flows(book, frozen_market()))
    assert list(flows) == ["row", "date", "amount", "kind"]
    assert [(row, f"{date:%Y-%m-%d}", amount, kind) for row, date, amount, kind in flows.to_numpy()] == [
        (row, date, pytest.approx(amount, abs=1e-6), kind) for row, date, amount, kind in expected
    ]
    assert [column.size for column in rc.cash_flows([], frozen_market()).values()] == [0] * 4


@any_convention
def test_a_books_flows_are_its_trades_flows(monkeypatch):
    monkeypatch.setattr("ql_repoconvex._books.chunks._CHUNK", 41)
    rows = [row for row in random_rows(200) if "nominal" in row or not row.get("sell_back")]
    curve = general_curve()
    flows, singles = (
        rc.cash_flows(as_columns(rows), curve),
        [rc.cash_flows(rc.Repo(**row), curve) for row in rows],
    )
    assert flows["row"].tolist() == [i for i, single in enumerate(singles) for _ in single["row"]]
    for name in ("date", "kind"):
        assert flows[name].tolist() == np.concatenate([single[name] for single in singles]).tolist()
    assert flows["amount"] == pytest.approx(
        np.concatenate([single["amount"] for single in singles]), abs=1e-9
    )


def test_coupons_that_are_not_known():
    curve, terms = frozen_market(), {"start": "2026-06-01", "end": "2026-08-03", "rate": 0.04, "cash": 1e6}
    with pytest.raises(rc.RepoError, match=r"row 0: this sell-back receives coupons.*give nominal"):
        rc.cash_flows(rc.Repo(collateral=bond("2036-07-15"), sell_back=True, **terms), curve)
    for unknown in (
        {"collateral": linker(forecast=False)},
        {"collateral": bond("2036-07-15"), "index_ratio": 1.2},
    ):
        with pytest.warns(UserWarning, match="1 of 1 rows have coupons that are not known and are left out"):
            flows = rc.cash_flows(rc.Repo(nominal=1e6, **unknown, **terms), curve)
        assert flows["kind"].tolist() == ["purchase", "repurchase"]
    note = floater()
    flows = rc.cash_flows(rc.Repo(collateral=note, nominal=1e6, **terms), curve)
    assert flows["amount"][1] == pytest.approx(1e4 * note.cashflows()[2].amount())


@pytest.mark.parametrize("in_a_book", [False, True])
def test_a_special_on_its_expected_path_makes_only_carry(in_a_book):
    curve = frozen_market()
    dates = {"collateral": "2036-02-15", "start": "2026-03-19", "end": "2026-06-22"}
    special = rc.implied_liquidity(rc.RepoQuote(0.033, **dates), curve, decay=12.0)
    assert special.as_of == TODAY
    repo = rc.Repo(cash=1e9, rate=0.033, liquidity=special, **dates)
    for today in rc.USD.calendar.businessDayList(repo.start, repo.end - 1):
        ql.Settings.instance().evaluationDate = today
        # Cash lent at that spread each day would have grown to this. The trade must be worth the same.
        since = [(date - TODAY) / 365 for date in (repo.start, today)]
        spread = special.spread * (math.exp(-12 * since[0]) - math.exp(-12 * since[1])) / 12
        grown = 1e9 * math.exp(LEVEL * (today - repo.start) / 360 + spread)
        price = rc.price_book([repo], curve) if in_a_book else vars(rc.price_repo(repo, curve))
        assert price["npv"] + price["balance"] == pytest.approx(grown, abs=5_000)


def test_as_of_ages_the_spread_in_trades_and_curves():
    """On Actual/365, an undated spread fades in the same years as a dated one."""
    bonds, spread = moving(ql.SimpleQuote(LEVEL)), ql.SimpleQuote(-0.02)
    curve = rc.GeneralCollateralCurve(bonds, model(rho=0.0), [rc.RepoQuote.from_curve(bonds, term="6M")])
    special = rc.Liquidity(spread, 12.0, 0.001, as_of="2026-03-18")
    own = Handle(rc.CollateralRepoCurve(curve, "2036-02-15", special))
    own.discount(1.0)
    ql.Settings.instance().evaluationDate = TODAY + 33
    aged = rc.Liquidity(-0.02 * math.exp(-12 * 33 / 365), 12.0, 0.001)
    assert own.discount(1.0) == pytest.approx(
        rc.CollateralRepoCurve(curve, "2036-02-15", aged).discount(1.0), abs=1e-15
    )
    dated, by_hand = (rc.Repo(term="3M", cash=1e9, rate=0.04, liquidity=each) for each in (special, aged))
    assert rc.price_repo(dated, curve).npv == pytest.approx(rc.price_repo(by_hand, curve).npv, abs=1e-6)

    ql.Settings.instance().evaluationDate = TODAY - 1
    with pytest.raises(rc.RepoError, match="as_of 2026-03-18, after the evaluation date 2026-03-17"):
        rc.price_repo(dated, curve)
    with pytest.raises(rc.RepoError, match="as_of is 'soon'"):
        rc.Liquidity(-0.02, as_of="soon")
