"""Cash amounts and value, against figures worked out from the trade's cash flows."""

import math

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import (
    ACT360,
    EVERY_DAY,
    TODAY,
    amortising,
    any_convention,
    bond,
    day,
    flat,
    market_curve,
    model_curve,
)

DISCOUNT = flat(0.045)
SELL_BACK = {"collateral": bond(), "sell_back": True, "rate": 0.05}
SIZE = {"nominal": 1e6, "clean_price": 99.0}


def price(curve=None, **terms):
    return rc.price_repo(rc.Repo(convention=EVERY_DAY, **terms), curve or market_curve(), DISCOUNT)


@any_convention
def test_carpenters_haircut():
    """Jennifer Carpenter, NYU notes on the repo market."""
    found = price(
        collateral="2030-01-01", term="51D", rate=0.0525, nominal=31_228_715, clean_price=100, haircut=0.02
    )
    assert round(found.purchase_price, 2) == 30_604_140.70
    assert round(found.repurchase_price) == 30_831_759
    assert found.repo_interest == pytest.approx(found.repurchase_price - found.purchase_price)


@any_convention
def test_hmrcs_initial_margin():
    """HMRC, manual CFM46120."""
    found = price(collateral="2030-01-01", term="1M", nominal=65.9875e6, clean_price=100, initial_margin=1.02)
    assert round(found.purchase_price / 1e6, 2) == 64.69


@pytest.mark.parametrize("collateral", [bond(), bond(ex_days=30), amortising()])
@any_convention
def test_purchase_price_is_the_dirty_value(collateral):
    start = day("2026-08-01")
    found = price(collateral=collateral, start=start, term="1M", **SIZE)
    assert found.purchase_price == pytest.approx(1e4 * (99.0 + collateral.accruedAmount(start)), abs=1e-8)


@any_convention
def test_before_the_start_the_lender_gains_the_rate_over_fair():
    rate = ql.SimpleQuote(0.05)
    repo, curve = (
        rc.Repo(start=TODAY + 30, term="180D", cash=1e7, rate=rate, convention=EVERY_DAY),
        market_curve(),
    )
    for agreed in (0.05, -0.01):
        rate.setValue(agreed)
        found = rc.price_repo(repo, curve, DISCOUNT)
        assert found.npv == pytest.approx(
            1e7 * DISCOUNT.discount(TODAY + 210) * (agreed - found.fair_rate) / 2
        )


@any_convention
def test_without_a_rate_or_a_size():
    found = price(term="180D")
    assert (found.rate, found.npv, found.purchase_price) == (found.fair_rate, 0.0, 100.0)
    assert found.repurchase_price == pytest.approx(100 * (1 + found.fair_rate / 2))


def test_a_sell_back_at_curve_prices_is_worth_its_discounted_cash_flows():
    """With no volatility and one curve, the lender pays cash, keeps the coupons and is repaid."""
    start, end, collateral = day("2026-06-01"), day("2027-03-01"), bond()
    dirty = ql.CashFlows.npv(collateral.cashflows(), ql.YieldTermStructureHandle(flat()), False, start, start)
    size = {"nominal": 1e6, "clean_price": dirty - collateral.accruedAmount(start)}
    for sizing in (size, {"cash": 1e4 * dirty}):
        repo = rc.Repo(start=start, end=end, convention=EVERY_DAY, **SELL_BACK, **sizing)
        found = rc.price_repo(repo, model_curve(sigma=0.0))
        forward = rc.forward_price(collateral, size["clean_price"], start, end, 0.05, ACT360)
        assert found.repurchase_price == pytest.approx(1e4 * (forward + collateral.accruedAmount(end)))
        coupons = 22_500 * (flat().discount(day("2026-08-15")) + flat().discount(day("2027-02-15")))
        flows = (
            coupons
            + found.repurchase_price * flat().discount(end)
            - found.purchase_price * flat().discount(start)
        )
        assert found.npv == pytest.approx(flows, abs=1e-7)


@any_convention
def test_a_running_classic_repo():
    found = price(collateral=bond(), start=TODAY - 90, end=TODAY + 180, cash=1e7, rate=0.05)
    rest = price(collateral=bond(), term="180D").fair_rate
    assert found.fair_rate == rest
    assert found.start == TODAY - 90
    expected = 1e7 * (1 + 0.05 * 270 / 360 - (1 + 0.05 * 90 / 360) * (1 + rest * 180 / 360))
    assert found.npv == pytest.approx(expected * DISCOUNT.discount(TODAY + 180))


@any_convention
def test_a_running_sell_back_with_one_coupon_received_and_one_to_come():
    start, end, received, coming = map(day, ("2026-01-05", "2026-09-15", "2026-02-15", "2026-08-15"))
    found = price(start=start, end=end, cash=1e6, nominal=1e6, **SELL_BACK)
    rest = price(end=end, **SELL_BACK).fair_rate

    def grown(amount, rate, since, until):
        return amount * (1 + rate * (until - since) / 360)

    repurchase = (
        grown(1e6, 0.05, start, end) - grown(22_500, 0.05, received, end) - grown(22_500, 0.05, coming, end)
    )
    balance = grown(1e6, 0.05, start, TODAY) - grown(22_500, 0.05, received, TODAY)
    repaid = grown(balance, rest, TODAY, end) - grown(22_500, rest, coming, end)
    assert (found.fair_rate, found.repurchase_price) == pytest.approx((rest, repurchase), rel=1e-13)
    assert found.npv == pytest.approx(DISCOUNT.discount(end) * (repurchase - repaid), abs=1e-8)


@any_convention
def test_a_sell_back_needs_its_nominal_once_it_has_received_a_coupon():
    today, yesterday = (price(start=TODAY - ago, end="2026-09-15", cash=1e6, **SELL_BACK) for ago in (0, 1))
    assert yesterday.npv == pytest.approx(today.npv, abs=5.0)
    with pytest.raises(rc.RepoError, match="give nominal"):
        price(start="2026-01-05", end="2026-09-15", cash=1e6, **SELL_BACK)


@pytest.mark.parametrize("ago", [0, 1, 400])
@any_convention
def test_after_the_end(ago):
    end = TODAY - ago
    found = price(collateral=bond(end.ISO()), start=end - 36, end=end, cash=1e6, rate=0.05)
    assert (found.npv, found.fair_rate, found.breakdown) == (0.0, 0.05, None)
    assert found.repurchase_price == pytest.approx(1_005_000)
    assert "(ended)" in str(found)


def test_valued_between_a_saturday_maturity_and_the_monday_end():
    repo = rc.Repo(collateral=bond("2026-08-15"), end="2026-08-15", rate=0.05)
    ql.Settings.instance().evaluationDate = day("2026-08-16")
    found = rc.price_repo(repo, model_curve(flat(reference=day("2026-08-16"))))
    assert found.fair_rate == pytest.approx(math.expm1(0.04 / 365) * 360, abs=1e-12)


def test_a_running_trade_needs_its_rate():
    with pytest.raises(
        rc.RepoError, match=r"start 2026-03-17 is before the valuation date 2026-03-18.*agreed rate"
    ):
        price(start=TODAY - 1, term="1M")


def test_printing():
    found = price(model_curve(sigma=0.0), term="360D", cash=1e7, rate=0.05)
    lines = [" ".join(line.split()) for line in str(found).splitlines()]
    assert lines[0] == "Repo 2026-03-18 to 2027-03-13 (360 days), valued on 2026-03-18"
    assert f"fair rate {math.expm1(0.04 * 360 / 365) * 100:.5f} %" in lines
    assert {"forwardness +0.000 bp", "repurchase price 10,500,000.00"} <= set(lines)
