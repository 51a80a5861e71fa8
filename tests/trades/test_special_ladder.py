"""A special whose spread is a ladder, against a sum day by day, and the ladder that quotes imply."""

import copy
import dataclasses
import datetime
import math
import pickle

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.bootstrapped import dollar_model, kinked_bonds
from tests.support import (
    ACT360,
    ACT365,
    EVERY_DAY,
    THIRTY360,
    TODAY,
    Handle,
    bond,
    built,
    day,
    every_kind,
    fair_rate,
    flat,
    heard,
    model_curve,
    steep_tail,
)

SETTINGS = ql.Settings.instance()
STEPS, DECAY = {TODAY + 33: -0.004, TODAY + 96: -0.0015, TODAY + 60: -0.009, TODAY - 5: 0.01}, 4.0
LADDER, NOTE = rc.Liquidity(STEPS, DECAY), bond("2036-05-15", issue="2016-05-15")
CURVES = ("model", "extrapolated", "piecewise", "general", "over OIS")


def summed(first, last):
    def of(night):
        if later := [end for end in STEPS if night < end]:
            return STEPS[min(later)] / 365
        return -0.0015 * math.exp(-DECAY * (night - max(STEPS)) / 365) * -math.expm1(-DECAY / 365) / DECAY

    return math.fsum(of(first + i) for i in range(last - first))


@pytest.mark.parametrize(
    "collateral", [None, "2036-02-15", bond("2036-03-15", issue="2016-03-15")], ids=range(3)
)
@pytest.mark.parametrize(("lag", "day_count"), [(0, ACT365), (2, ACT360)], ids=str)
def test_fair_rates_singly_and_in_a_book_and_the_breakdown(lag, day_count, collateral):
    curve = rc.RepoCurve(ql.FlatForward(lag, ql.TARGET(), 0.04, day_count), dollar_model())
    spans = [(TODAY + a, TODAY + b) for a, b in ((0, 1), (32, 33), (33, 34), (1, 70), (40, 170), (100, 170))]
    plain = [rc.Repo(start=a, end=b, collateral=collateral, convention=EVERY_DAY) for a, b in spans]
    special = [dataclasses.replace(repo, liquidity=LADDER) for repo in plain]
    in_book = rc.price_book(special + plain, curve)["fair_rate"]
    for i, (first, last) in enumerate(spans):
        fraction, without = (last - first) / 360, rc.price_repo(plain[i], curve).fair_rate
        expected = ((1 + without * fraction) * math.exp(summed(first, last)) - 1) / fraction
        price = rc.price_repo(special[i], curve)
        assert [price.fair_rate, *in_book[i :: len(spans)]] == pytest.approx(
            [expected, expected, without], abs=1e-12
        )
        assert price.breakdown.liquidity == pytest.approx(expected - without, abs=1e-8)


def test_a_coupon_in_the_term_earns_the_ladder_only_until_it_is_paid():
    curve, bonds, (first, paid, last) = (
        model_curve(sigma=0.0),
        flat(),
        (TODAY, day("2026-05-15"), TODAY + 150),
    )
    flows = [(flow.date(), flow.amount()) for flow in NOTE.cashflows() if flow.date() > first]
    grown = sum(a * bonds.discount(date) * math.exp(summed(first, min(date, last))) for date, a in flows)
    growth = grown / sum(a * bonds.discount(date) for date, a in flows) / bonds.discount(last)
    found = fair_rate(curve, start=first, end=last, collateral=NOTE, liquidity=LADDER, convention=EVERY_DAY)
    assert (flows[0][0], found) == (paid, pytest.approx((growth - 1) * 360 / 150, abs=1e-12))


@pytest.mark.parametrize("due", [TODAY + 70, TODAY + 5000], ids=str)
@pytest.mark.parametrize("day_count", [ACT365, ACT360, THIRTY360], ids=str)
def test_one_bonds_curve_through_a_handle(day_count, due):
    repo_curve = model_curve(flat(0.04, day_count))
    special, plain = (rc.CollateralRepoCurve(repo_curve, due, each) for each in (LADDER, None))
    for date in (TODAY + days for days in (1, 33, 34, 65, 96, 97, 400, 7000)):
        expected = Handle(plain).discount(date) * math.exp(-summed(TODAY, min(date, due)))
        assert Handle(special).discount(date) == pytest.approx(expected, abs=1e-12)
        assert special.snapshot().discount(date) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("decay", [0.0, DECAY])
def test_a_flat_ladder_is_the_plain_number_and_its_risks_add_up(decay):
    ends = (TODAY - 9, TODAY) if decay else (TODAY + 20, TODAY + 70, TODAY + 90)
    live, steps = ql.SimpleQuote(-0.003), {end: ql.SimpleQuote(-0.003) for end in ends}
    repos = [
        rc.Repo(collateral=NOTE, term="6M", rate=0.04, cash=1e8, liquidity=rc.Liquidity(each, decay, 0.004))
        for each in (steps, live)
    ]
    curve = model_curve()
    assert np.ptp(rc.price_book(repos, curve)["fair_rate"]) < 1e-14
    by_step, whole = rc.risk(
        repos, curve, quotes={str(end): steps[end] for end in ends} | {"all": live}
    ).values
    assert by_step[5:].sum() == pytest.approx(whole[-1], rel=1e-8)


@pytest.mark.parametrize("lag", [0, 2])
def test_in_a_frozen_market_it_keeps_its_forward_rates_as_the_date_rolls_past_its_steps(lag):
    curve = rc.RepoCurve(ql.FlatForward(lag, rc.USD.calendar, 0.04, ACT365), dollar_model(rho=0.0))
    book = {"start": [TODAY + i for i in range(130)], "term": "1D", "liquidity": LADDER, "rate": 0.04}
    at_first = rc.price_book(book, curve, EVERY_DAY)["fair_rate"]
    for days in range(1, 130):
        SETTINGS.evaluationDate = TODAY + days
        assert rc.price_book(book, curve, EVERY_DAY)["fair_rate"][days:] == pytest.approx(
            at_first[days:], abs=1e-12
        )


@pytest.mark.parametrize("price", [rc.price_repo, lambda repo, curve: rc.price_book([repo] * 2, curve)])
@pytest.mark.parametrize(
    ("start", "spread", "warns"),
    [(None, -0.03, False), (None, 0.0, True), ("3M", -0.03, True), ("3M", 0.0, False)],
)
def test_a_floating_spread_is_judged_by_the_ladder_over_its_own_term(start, spread, warns, price):
    special = rc.Liquidity({TODAY + 60: -0.03, TODAY + 200: -0.001, TODAY + 300: -0.04})
    repo = rc.Repo(start=start, term="1M", index=ql.Sofr(Handle(flat())), spread=spread, liquidity=special)
    assert ["200 bp from its liquidity" in each for each in heard(lambda: price(repo, model_curve()))] == [
        True
    ] * warns


def test_it_is_a_value_that_later_changes_to_the_dict_do_not_reach():
    special = rc.Liquidity(steps := {"2026-06-22": -0.0015, datetime.date(2026, 4, 20): -0.004}, DECAY)
    steps.clear()
    assert list(special.spread.items()) == [(day("2026-04-20"), -0.004), (day("2026-06-22"), -0.0015)]
    twins = [pickle.loads(pickle.dumps(special)), copy.deepcopy(special), dataclasses.replace(special)]
    assert {special, *twins, rc.Liquidity(dict(special.spread), DECAY)} == {special}
    assert special != rc.Liquidity({"2026-06-22": -0.0015}, DECAY)
    assert repr(special).startswith(f"Liquidity(spread={dict(special.spread)}, decay=4.0")
    with pytest.raises(TypeError):
        special.spread[TODAY] = 0.0


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: rc.Liquidity({}), "is an empty ladder"),
        (lambda: rc.Liquidity({"2026-03-18": 0.0, TODAY: 0.0}), "both end on 2026-03-18"),
        (lambda: rc.Liquidity(STEPS, as_of=TODAY), "leave as_of out"),
        (lambda: rc.Liquidity({"3M": 0.0}), "is 3M: give a date"),
        (lambda: rc.Liquidity({TODAY: math.nan}), "liquidity spread 2026-03-18 is nan"),
        (lambda: rc.Repo(term="1M", liquidity=STEPS), r"give a ladder as rc.Liquidity"),
        (lambda: rc.price_book({"term": ["1M"], "liquidity": [STEPS]}, model_curve()), "give a ladder as"),
    ],
    ids=range(7),
)
def test_a_bad_ladder_is_refused(make, cause):
    with pytest.raises(rc.RepoError, match=cause):
        make()


def on_the_note(rates, **terms):
    return [rc.RepoQuote(rate, term=term, collateral=NOTE, **terms) for term, rate in rates.items()]


@steep_tail
@pytest.mark.parametrize("discount", [None, flat(0.036)], ids=["default", "own"])
@pytest.mark.parametrize("kind", CURVES)
def test_every_quote_comes_back_across_a_hump_and_a_coupon(kind, discount):
    curve = every_kind(kinked_bonds(), dollar_model())[kind]
    quotes = on_the_note({"3M": 0.0341, "ON": 0.036, "1W": 0.0352, "1M": 0.031, "2M": 0.0322, "6M": 0.036})
    quotes += on_the_note({"2M": 0.0371}, start="7M")
    special = rc.implied_liquidity(iter(quotes), curve, DECAY, discount_curve=discount)
    assert (list(special.spread), special.decay) == (sorted(quote.repo().end for quote in quotes), DECAY)
    repos = [dataclasses.replace(quote.repo(), liquidity=special) for quote in quotes]
    found = rc.price_book(repos, curve, discount_curve=discount)["fair_rate"]
    assert found == pytest.approx([quote.rate for quote in quotes], abs=1e-10)


def test_a_ladders_own_rates_give_it_back_whichever_object_holds_the_bond():
    ends, curve = sorted(STEPS)[1:], model_curve()
    notes = [bond("2036-05-15", issue="2016-05-15") for _ in ends]
    quotes = [
        rc.RepoQuote(fair_rate(curve, **terms, liquidity=LADDER), **terms)
        for terms in (
            {"end": end, "collateral": note, "convention": EVERY_DAY}
            for end, note in zip(ends, notes, strict=True)
        )
    ]
    assert dict(rc.implied_liquidity(quotes, curve).spread) == pytest.approx(
        {end: STEPS[end] for end in ends}, abs=1e-10
    )


@pytest.mark.parametrize(("gap", "warns"), [(0.00009, False), (0.0002, True)])
def test_of_quotes_that_share_an_end_the_longer_is_fitted(gap, warns):
    SETTINGS.evaluationDate = today = day("2027-01-29")
    quotes, curve = on_the_note({"4W": 0.035 + gap, "1M": 0.035}), model_curve(flat(reference=today))
    special, doubts = built(rc.implied_liquidity, quotes, curve)
    assert special == rc.implied_liquidity(quotes[1:], curve)
    assert ["so the ladder fits the latter and misses the former by -2.0" in each for each in doubts] == [
        True
    ] * warns


@pytest.mark.parametrize(
    ("quotes", "cause"),
    [
        ([], "quote is empty"),
        ([0.03], r"quote\[0\] is 0.03"),
        ([*on_the_note({"1M": 0.03}), rc.RepoQuote(0.03, term="3M")], r"quote\[1\] \(3M\): it is on general"),
        (
            [*on_the_note({"1M": 0.03}), rc.RepoQuote(0.03, term="3M", collateral=bond("2036-05-15", 0.01))],
            r"quote\[1\] \(3M on the 2036-05-15 bond\) is on another bond than quote\[0\]",
        ),
        (on_the_note({"12M": 0.03, "1Y": 0.03}), r"quote\[0\] .* and quote\[1\] .* keep one"),
        (on_the_note({"1M": 0.03, "5W": 0.9}), r"quote\[1\] \(5W .*no spread under 100% .* in its step"),
    ],
    ids=range(6),
)
def test_bad_quotes_are_named(quotes, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.implied_liquidity(quotes, model_curve())
