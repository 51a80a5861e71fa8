"""Lookbacks, observation shifts and lockouts, to a cent on 100 million."""

import dataclasses
import itertools
import math
import random

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.instruments import overnight_fixing
from tests.support import ACT360, ACT365, TODAY, TREASURY_DAYS, Handle, day, general_curve, model, sloped

pytestmark = pytest.mark.usefixtures("fixings")
CASH, CURVE, SOFR = 1e8, general_curve(), ql.Sofr(Handle(sloped()))
CALENDAR = SOFR.fixingCalendar()
MIXES = [
    {"lookback": lookback, "observation_shift": shift, "lockout": lockout}
    for lookback, shift, lockout in itertools.product((0, 1, 2, 5), (False, True), (0, 1, 3))
]


def coupon(index, start, end, lookback, observation_shift, lockout):
    return ql.OvernightIndexedCoupon(
        end, CASH, start, end, index, 1.0, 0.001, ql.Date(), ql.Date(), ACT360, False,
        ql.RateAveraging.Compound, lookback, lockout, observation_shift,
    )  # fmt: skip


def skip_if_quantlib_is_too_old():
    """Older coupons drop a start on a holiday, and do not pay a shifted rate on the period's own fraction."""
    if tuple(map(int, ql.__version__.split(".")[:2])) < (1, 44):
        pytest.skip("needs the overnight coupon of QuantLib 1.44")


def by_hand(start, end, until, compounded, lookback=0, observation_shift=False, lockout=0):
    """The interest up to `until`, one business day at a time, with a spread of 10 bp."""
    days = list(CALENDAR.businessDayList(CALENDAR.adjust(start, ql.Preceding), end - 1))
    fixed_on = [CALENDAR.advance(each, -lookback, ql.Days) for each in days]
    last_free = max(len(days) - 1 - lockout, 0)
    gains, observed = [], 0
    for i, each in enumerate(each for each in days if each < until):
        if observation_shift and lookback:
            weight = CALENDAR.advance(fixed_on[i], 1, ql.Days) - fixed_on[i]
        else:
            weight = min(CALENDAR.advance(each, 1, ql.Days), until) - max(each, start)
        gains.append(SOFR.fixing(fixed_on[min(i, last_free)]) * weight / 360)
        observed += weight
    gain = math.prod(1 + each for each in gains) - 1 if compounded else sum(gains)
    return CASH * (gain * 360 / observed + 0.001) * (until - start) / 360


def random_repos(mix, shortest, **terms):
    """Ended, running and forward trades, and two that meet Good Friday, when SOFR has no fixing."""
    draw = random.Random(str(mix))
    starts = [TODAY + draw.randint(-380, 200) for _ in range(10)]
    dates = [(start, start + draw.randint(shortest, 250)) for start in starts]
    dates += [(day("2026-04-03"), day("2026-05-04")), (day("2026-03-02"), day("2026-04-03"))]
    terms = {"cash": CASH, "index": SOFR, "spread": 0.001, "convention": TREASURY_DAYS} | mix | terms
    return [rc.Repo(start=start, end=end, **terms) for start, end in dates]


@pytest.mark.parametrize("mix", MIXES, ids=str)
def test_compounded_rates_match_quantlibs_coupon(mix):
    skip_if_quantlib_is_too_old()
    for repo in random_repos(mix, shortest=12, compounded=True):
        expected = coupon(SOFR, repo.start, repo.end, **mix).amount()
        assert rc.price_repo(repo, CURVE).repo_interest == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("mix", [mix for mix in MIXES if mix["lookback"]], ids=str)
def test_a_lookback_replaces_an_indexs_own_fixing_days_as_in_quantlib(mix):
    skip_if_quantlib_is_too_old()
    early = ql.OvernightIndex("Early", 2, SOFR.currency(), CALENDAR, ACT360, Handle(sloped()))
    early.addFixings(SOFR.timeSeries().dates(), SOFR.timeSeries().values())
    for repo in random_repos(mix, shortest=12, compounded=True, index=early):
        expected = coupon(early, repo.start, repo.end, **mix).amount()
        assert rc.price_repo(repo, CURVE).repo_interest == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("compounded", [False, True])
@pytest.mark.parametrize("mix", MIXES, ids=str)
def test_interest_matches_a_day_by_day_sum(mix, compounded):
    for repo in random_repos(mix, shortest=4, compounded=compounded):
        found, dates = rc.price_repo(repo, CURVE), (repo.start, repo.end)
        assert found.repo_interest == pytest.approx(by_hand(*dates, repo.end, compounded, **mix), abs=0.01)
        if repo.start < TODAY:
            so_far = by_hand(*dates, min(TODAY, repo.end), compounded, **mix)
            assert found.accrued_interest == pytest.approx(so_far, abs=0.01)


def test_a_book_of_every_mix_agrees_with_single_trades_in_each_function():
    sized = {"collateral": "2036-02-15", "nominal": 2 * CASH}
    repos = [repo for mix in MIXES for repo in random_repos(mix, 4, **sized)[::4]]
    repos += [dataclasses.replace(repo, interest_dates="month end", compounded=True) for repo in repos[::2]]
    repos += [dataclasses.replace(repo, term="open", end=None) for repo in repos[::3]]
    prices, flows = rc.price_book(repos, CURVE), rc.cash_flows(repos, CURVE)
    exposures, risks = rc.exposure(repos, 60.0, TODAY + 300), rc.risk(repos, CURVE).values
    for row, repo in enumerate(repos):
        alone = rc.price_repo(repo, CURVE)
        for name in ("npv", "repo_interest", "accrued_interest", "balance"):
            assert prices[name][row] == pytest.approx(getattr(alone, name), abs=1e-5)
        assert flows["amount"][flows["row"] == row].sum() == pytest.approx(alone.repo_interest, abs=1e-5)
        assert exposures[row] == pytest.approx(rc.exposure(repo, 60.0, TODAY + 300), abs=1e-5)
        assert risks[row] == pytest.approx(rc.risk(repo, CURVE).values[0], abs=1e-3)


@pytest.mark.parametrize("lookback", [0, 2])
def test_every_start_of_a_year_is_priced_with_month_end_interest_and_a_lockout(lookback):
    terms = {"cash": CASH, "index": SOFR, "spread": 0.001, "lockout": 2, "lookback": lookback}
    starts = rc.USD.calendar.businessDayList(TODAY - 180, TODAY + 185)
    repos = [rc.Repo(start=start, term="3M", interest_dates="month end", **terms) for start in starts]
    for repo, found in zip(repos, rc.price_book(repos, CURVE)["repo_interest"], strict=True):
        month_ends = (rc.USD.calendar.endOfMonth(repo.start + ql.Period(n, ql.Months)) for n in range(4))
        dates = [repo.start, *(date for date in month_ends if repo.start < date < repo.end), repo.end]
        periods = (by_hand(s, e, e, False, lookback, lockout=2) for s, e in itertools.pairwise(dates))
        assert found == pytest.approx(sum(periods), abs=0.01)


@pytest.mark.parametrize("term", ["ON", "open"])
def test_a_new_overnight_or_open_trade_earns_its_one_fixing_whatever_its_lockout(term):
    price = rc.price_repo(rc.Repo(term=term, index=SOFR, lockout=2, interest_dates="month end"), CURVE)
    assert price.rate == pytest.approx(SOFR.fixing(price.start), abs=1e-13)


@pytest.mark.parametrize("notice", [None, "7D", "35D"])
@pytest.mark.parametrize("interest_dates", [None, "month end", ["2028-01-04"], "1W"])
@pytest.mark.parametrize("lookback", [0, 2])
def test_an_open_floaters_accrued_interest_grows_by_each_days_interest_alone(
    notice, interest_dates, lookback
):
    """Through a year-end spike. Only the two days before an interest date are locked out."""
    start = ql.Settings.instance().evaluationDate = day("2027-12-21")
    index = ql.Sofr(Handle(ql.FlatForward(0, CALENDAR, 0.04, ACT360)))
    curve = rc.RepoCurve(ql.FlatForward(0, CALENDAR, 0.04, ACT365), model())
    spike = {"2027-12-30": 0.043, "2027-12-31": 0.049, "2028-01-03": 0.0425}

    def fixing(date):
        return spike.get(date.ISO(), overnight_fixing(date))

    terms = {"index": index, "lockout": 2, "lookback": lookback, "interest_dates": interest_dates}
    repo = rc.Repo(start=start, term="open", notice=notice, cash=1e9, **terms)
    flows = rc.cash_flows(rc.Repo(start=start, term="3M", rate=0.04, interest_dates=interest_dates), curve)
    paid_on = [day(str(date)) for date in flows["date"][flows["kind"] == "interest"]]
    for earlier in CALENDAR.businessDayList(start - 7, start - 1):
        index.addFixing(earlier, fixing(earlier))
    earned = 0.0
    for today, tomorrow in itertools.pairwise(CALENDAR.businessDayList(start, day("2028-02-03"))):
        index.addFixing(today, fixing(today))
        last_free = [CALENDAR.advance(date, -3, ql.Days) for date in paid_on if date > today]
        fixed_on = CALENDAR.advance(min([today, *last_free]), -lookback, ql.Days)
        earned += 1e9 * fixing(fixed_on) * (tomorrow - today) / 360
        ql.Settings.instance().evaluationDate = tomorrow
        assert rc.price_repo(repo, curve).accrued_interest == pytest.approx(earned, abs=1e-4)
        assert rc.price_book([repo] * 2, curve)["accrued_interest"] == pytest.approx([earned] * 2, abs=1e-4)


@pytest.mark.parametrize("notice", [None, "7D"])
def test_the_error_for_closing_an_open_repo_says_what_to_add(notice):
    repo = rc.Repo(term="open", notice=notice, index=SOFR)
    cleared = {"term": None} | ({"notice": None} if notice else {})
    with pytest.raises(rc.RepoError, match="add " + " and ".join(f"{name}=None" for name in cleared) + ","):
        dataclasses.replace(repo, end="2026-05-04")
    assert dataclasses.replace(repo, end="2026-05-04", **cleared).end == day("2026-05-04")


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"lookback": -1}, "lookback is -1: give a whole number"),
        ({"lookback": 1.5}, "lookback is 1.5: give a whole number"),
        ({"lookback": True}, "lookback is True"),
        ({"observation_shift": 2}, "observation_shift is 2: give True or False"),
        ({"index": None, "rate": 0.04, "lookback": 2}, "lookback is given without index"),
        (
            {"index": None, "rate": 0.04, "observation_shift": True},
            "observation_shift is given without index",
        ),
        ({"start": "2025-01-03", "lookback": 2}, "no fixing for 2024-12-31.*lookback of 2 from 2025-01-03"),
    ],
)
def test_bad_input_fails_a_trade_or_its_own_row(terms, cause):
    good = {"start": "2025-01-03", "term": "3M", "index": SOFR}
    with pytest.raises(rc.RepoError, match=cause):
        rc.price_repo(rc.Repo(**good | terms), CURVE)
    book = {name: [good.get(name), cell] for name, cell in (good | terms).items()}
    with pytest.raises(rc.RepoError, match=f"1 of 2 rows.*\n  row 1: .*{cause}"):
        rc.price_book(book, CURVE)


@pytest.mark.parametrize("shift", [False, True])
def test_a_lookback_whose_fixings_are_all_known_needs_no_curve(shift):
    terms = {"start": TODAY - 28, "end": TODAY + 7, "cash": CASH, "lookback": 5, "observation_shift": shift}
    known, forecast = (rc.Repo(index=index, **terms) for index in (ql.Sofr(), SOFR))
    expected = rc.price_repo(forecast, CURVE).repo_interest
    found = [rc.price_repo(known, CURVE).repo_interest, *rc.price_book([known], CURVE)["repo_interest"]]
    assert found == pytest.approx([expected] * 2, abs=1e-6)
    with pytest.raises(rc.RepoError, match="neither a fixing nor a forecast for 2026-03-18"):
        rc.price_repo(rc.Repo(index=ql.Sofr(), **terms | {"end": TODAY + 8}), CURVE)
