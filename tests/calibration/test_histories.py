"""`estimate` on histories as users hold them: filled forward, filled with zeros, pivoted and rounded."""

import ast
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import ql_repoconvex as rc
from tests.calibration.test_estimate import MATURITIES, MONTHS, figures, frames, history
from tests.support import built
from tests.tables import needs_polars, pl

DAYS = pd.bdate_range("2016-01-04", periods=1300)
fitted = partial(built, rc.estimate)


def printed(fit):
    return " ".join(str(fit).split())


def daily(seed=0, **changes):
    return frames(*history(seed, DAYS, noise=1e-5, **changes))


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("every", [2, 5, 21])
@pytest.mark.parametrize("name", ["bond_rates", "ois_rates"])
def test_a_table_that_was_filled_forward_gives_the_estimate_of_the_observed_rows(name, every, newest_first):
    tables = dict(zip(("bond_rates", "ois_rates"), daily(), strict=True))
    expected = rc.estimate(DAYS[::every], MATURITIES, *(table[::every] for table in tables.values()))
    tables[name] = tables[name][::every].reindex(DAYS, method="ffill")
    order = slice(None, None, -1 if newest_first else 1)
    fit, (doubt,) = fitted(DAYS[order], MATURITIES, *(table[order] for table in tables.values()))
    assert figures(fit) == figures(expected)
    sentence = f"{len(DAYS) - len(DAYS[::every]):,} rows were dropped as stale, because {name} repeats"
    assert (sentence in doubt, sentence in printed(fit)) == (True, True)


def test_a_weekend_after_a_stale_row_is_stale_too_and_so_is_the_day_after_a_gap():
    bonds, swaps = daily(1)
    bonds.iloc[42, 0] = np.nan  # on a day when the OIS rates were observed
    expected = rc.estimate(DAYS[::21], MATURITIES, bonds[::21], swaps[::21])
    every_day = pd.date_range(DAYS[0], DAYS[-1])
    filled = [table.reindex(every_day, method="ffill") for table in (bonds, swaps[::21])]
    fit, _ = fitted(every_day, MATURITIES, *filled)
    assert figures(fit)[0] == pytest.approx(figures(expected)[0], rel=0.05)
    assert fit.model.epsilon < 0.003


@pytest.mark.parametrize("how", ["stale", "a missing cell", "both"])
@pytest.mark.parametrize(("count", "warns"), [(1, False), (12, False), (13, True)])
def test_dropped_rows_are_always_counted_and_are_doubted_past_a_tenth(how, count, warns):
    dates, maturities, bond, ois = history(2)
    rows = 2 + 9 * np.arange(count)
    stale = {"stale": rows, "a missing cell": rows[:0], "both": rows[::2]}[how]
    ois[stale], bond[np.setdiff1d(rows, stale), 1] = ois[stale - 1], np.nan
    fit, doubts = fitted(dates, maturities, bond, ois)
    assert sum(map(int, re.findall(r"(\d+) rows? w\w+ dropped", printed(fit)))) == count
    assert [f"{count} of 121 rows" in doubt for doubt in doubts] == [True] * warns
    assert ("bond_rates at 5Y is missing" in printed(fit)) == (stale.size < count)
    kept = (np.delete(each, rows, axis=0) for each in (dates, bond, ois))
    assert figures(fit) == figures(rc.estimate(next(kept), maturities, *kept))


@pytest.mark.parametrize("method", [None, "ffill"])
def test_weekends_are_no_cause_for_a_warning_whether_blank_or_filled(method):
    every_day = pd.date_range(DAYS[0], DAYS[-1])
    fit, doubts = fitted(every_day, MATURITIES, *(each.reindex(every_day, method=method) for each in daily()))
    assert (doubts, figures(fit)) == ([], figures(rc.estimate(DAYS, MATURITIES, *daily())))
    assert ("518 rows were dropped for being wholly blank" in printed(fit)) == (method is None)


def test_tables_that_were_never_observed_together_are_refused_with_the_cause():
    bonds, swaps = daily()
    filled = (table.reindex(DAYS[10:], method="ffill") for table in (bonds[::21], swaps[10::21]))
    with pytest.raises(rc.RepoError, match=r"gives 0 changes.* dropped as stale"):
        rc.estimate(DAYS[10:], MATURITIES, *filled)


@pytest.mark.parametrize("row", [0, 1, 60, 119, 120])
@pytest.mark.parametrize("tables", [[0], [1], [0, 1]], ids=["bond", "OIS", "both"])
def test_a_zero_for_a_missing_cell_is_named(tables, row):
    dates, maturities, *rates = history(3, noise=1e-5)
    rates = [table - table[row, 2] + 0.045 for table in rates]
    for table in tables:
        rates[table][row, 2] = 0.0
    (doubt,) = fitted(dates, maturities, *rates)[1]
    assert re.findall(r"on (\S+) at (\w+)", doubt) == [(f"{dates[row]:%Y-%m-%d}", "10Y")]


@pytest.mark.parametrize("row", [0, 1, 60, 119, 120])
@pytest.mark.parametrize("slip", [0.02, -0.02])
def test_so_is_a_mistyped_cell(slip, row):
    dates, maturities, bond, ois = history(3, noise=1e-5)
    ois[row, 0] += slip
    (doubt,) = fitted(dates, maturities, bond, ois)[1]
    assert re.findall(r"on (\S+) at (\w+)", doubt) == [(f"{dates[row]:%Y-%m-%d}", "2Y")]


@pytest.mark.parametrize(
    ("level", "shift", "warns"), [(0.006, 0.0, True), (0.006, 1e-9, False), (0.001, 0.0, False)]
)
def test_a_smaller_jump_is_doubted_only_at_an_exact_zero(level, shift, warns):
    dates, maturities, bond, ois = history(3, noise=1e-5)
    bond, ois = bond - ois[60, 0] + level, ois - ois[60, 0] + level
    ois[60, 0] = shift
    assert len(fitted(dates, maturities, bond, ois)[1]) == warns


def test_many_zeros_do_not_come_to_seem_usual_and_only_a_few_are_named():
    dates, maturities, bond, ois = history(4, noise=1e-5)
    bond[1::3, 4] = 0.0
    (doubt,) = (doubt for doubt in fitted(dates, maturities, bond, ois)[1] if "look wrong" in doubt)
    assert (doubt.count(" at 30Y"), "and there are 37 more" in doubt) == (3, True)


def test_a_bad_cell_that_the_estimate_does_not_use_is_quiet():
    bonds, swaps = daily()
    bonds.iloc[7, 1] = 0.0
    assert fitted(DAYS, MATURITIES, bonds, swaps)[1] == []


@pytest.mark.parametrize("dates", [MONTHS[:13], MONTHS, DAYS], ids=["a year", "monthly", "daily"])
def test_clean_histories_are_quiet(dates):
    for seed in range(12):
        fit, doubts = fitted(*history(seed, dates, noise=1e-4))
        assert (doubts, "dropped" in str(fit)) == ([], False)


@pytest.mark.parametrize("dates", [MONTHS, DAYS], ids=["monthly", "daily"])
@pytest.mark.parametrize("digits", [4, 5])
def test_a_pinned_market_with_rounded_rates_is_quiet(dates, digits):
    """By the day, rounding alone makes far more than a tenth of the rows stale."""
    for seed in range(8):
        _, maturities, *rates = history(seed, dates, sigma=0.001, epsilon=0.0003)
        fit, doubts = fitted(dates, maturities, *((table - 0.0395).round(digits) for table in rates))
        assert doubts == []
    if dates is DAYS and digits == 4:
        assert sum(map(int, re.findall(r"(\d+) rows were dropped as stale", printed(fit)))) > len(DAYS) / 10


def test_but_one_that_was_filled_forward_is_not():
    bonds, swaps = (table.round(4) for table in daily(sigma=0.001, epsilon=0.0003))
    (doubt,) = fitted(DAYS, MATURITIES, bonds, swaps[::21].reindex(DAYS, method="ffill"))[1]
    assert "dropped as stale" in doubt


MARKETS = {"dollars": {}, "yen": {"sigma": 0.002, "epsilon": 0.0008}}


def rounded_fit(seed, dates, count, market, every=1):
    """What is said of a history at 1 bp, whose OIS rates were observed on one row in `every`."""
    _, maturities, bond, ois = history(seed, dates, MATURITIES[:count], **MARKETS[market])
    ois = ois[np.arange(len(dates)) // every * every]
    try:
        return " ".join(fitted(dates, maturities, bond.round(4), ois.round(4), theta=0.03, kappa=0.1)[1])
    except rc.RepoError as error:
        return str(error)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("months", [14, 18, 25, 60, 120])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_rounding_is_not_taken_for_filling_forward_but_filling_still_is(count, months, market):
    month_ends = pd.date_range("2016-01-01", periods=months, freq="MS")
    days = pd.bdate_range("2016-01-04", periods=21 * months)
    for seed in range(6):
        assert "as stale" not in rounded_fit(seed, month_ends, count, market)
    for dates, every in ((days, 5), (days, 21), (days, 63), (month_ends, 3)):
        assert "as stale" in rounded_fit(count, dates, count, market, every)


@pytest.mark.parametrize(("repeats", "warns"), [(4, False), (5, True)])
def test_repeats_may_outnumber_the_moves_of_a_tick_or_two_by_two(repeats, warns):
    ticks = np.resize([30, -25, 18, -9, 40, -33], 30)
    ticks[[3, 7]], ticks[10 : 10 + 2 * repeats : 2] = (1, -2), 0
    ois = 0.04 + ticks.cumsum() * 1e-4
    bond = ois + np.random.default_rng(0).normal(0, 5e-4, 30)
    fit, doubts = fitted(MONTHS[:30], [2], bond, ois, theta=0.03, kappa=0.1)
    assert (len(doubts), f"{repeats} rows were dropped" in printed(fit)) == (warns, True)


def test_repeats_that_rounding_explains_are_used_only_if_too_few_changes_would_be_left():
    ois = 0.04 + np.cumsum([0, 9, 0, -7, 1, 12, -5, 0, 8, -11, 6, 14, -9, 5, 7]) * 1e-4
    bond = ois + np.random.default_rng(0).normal(0, 5e-4, 15)
    fit, (doubt,) = fitted(MONTHS[:14], [2], bond[:14], ois[:14], theta=0.03, kappa=0.1)
    steps = np.sqrt(np.diff(MONTHS[:14]) / np.timedelta64(365, "D"))
    rho = np.corrcoef(np.diff(bond[:14]) / steps, np.diff((ois - bond)[:14]) / steps)[0, 1]
    assert (fit.model.rho, "uses 2 of 14 rows" in doubt) == (pytest.approx(rho), True)
    fit, doubts = fitted(MONTHS[:15], [2], bond, ois, theta=0.03, kappa=0.1)
    assert (doubts, "2 rows were dropped" in printed(fit)) == ([], True)


@pytest.mark.parametrize(("units", "warns"), [(18, False), (22, True)])
def test_a_crisis_is_quiet_and_a_slightly_larger_jump_is_not(units, warns):
    """The rates jump by 150 bp. The euro's spreads jumped by 18 times their usual change in 2008."""
    dates, maturities, bond, ois = history(5, noise=1e-5)
    changes = np.diff(ois - bond, axis=0)
    usual = 1.48 * np.median(abs(changes - np.median(changes, axis=0)), axis=0)
    bond[60:], ois[60:] = bond[60:] + 0.015, ois[60:] + 0.015 + units * usual - changes[59]
    assert ["look wrong" in doubt for doubt in fitted(dates, maturities, bond, ois)[1]] == [True] * warns


@pytest.mark.parametrize(("steepness", "is_poor"), [(1.8, False), (4.0, True)])
def test_a_poor_fit_gets_a_sentence_and_no_warning(steepness, is_poor):
    dates, maturities, bond, ois = history(5, noise=1e-5, theta=0.0)
    steep = bond * np.geomspace(1.0, steepness, 5) / 2
    fit, doubts = fitted(dates, maturities, steep, steep + ois - bond)
    sentence = "One factor does not fit the volatilities of the bond rates at these maturities"
    assert (doubts, sentence in printed(fit)) == ([], is_poor)


LABELS = [
    ["2 Yr", "5 Yr", "10 Yr", "20 Yr", "30 Yr"],
    ["DGS2", "DGS5", "DGS10", "DGS20", "DGS30"],
    ["2Y", "5Y", "10Y", "20Y", "30Y"],
    ["2.0", "5.0", "10.0", "20.0", "30.0"],
    ["m24", "m60", "m120", "m240", "m360"],
    ["24 months", "5 years", "120 Mo", "20-year", "30yrs"],
    [f"U2.4F.SR_{years}Y (v1)" for years in (2, 5, 10, 20, 30)],
    [("rate", f"y{years}") for years in (2, 5, 10, 20, 30)],
]


@pytest.mark.parametrize("tables", [[0], [1], [0, 1]], ids=["bond", "OIS", "both"])
@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: str(labels[0]))
def test_columns_that_were_sorted_as_text_are_refused_and_the_remedy_gives_the_right_answer(labels, tables):
    dates, maturities, *rates = history(6, MONTHS[:25], noise=1e-5)
    expected = figures(rc.estimate(dates, maturities, *rates))
    for i in tables:
        rates[i] = pd.DataFrame(rates[i], dates, pd.Index(labels))
    assert figures(rc.estimate(dates, maturities, *rates)) == expected
    for i in tables:
        rates[i] = rates[i].sort_index(axis=1)
    with pytest.raises(rc.RepoError, match="differ from maturities in their order") as caught:
        rc.estimate(dates, maturities, *rates)
    assert "to_numpy" not in str(caught.value)
    for i in tables:
        rates[i] = rates[i][ast.literal_eval(str(caught.value).rpartition("these are ")[2])]
    assert figures(rc.estimate(dates, maturities, *rates)) == expected


@needs_polars
def test_short_maturities_and_any_order_of_them_in_any_kind_of_table():
    labels, years = ["SR_10Y", "SR_3M", "SR_1Y6M", "SR_3Y"], np.array([10.0, 0.25, 1.5, 3.0])
    dates, _, *rates = history(6, MONTHS[:25], years, noise=1e-5)
    tables = [pl.DataFrame(table, labels, orient="row") for table in rates]
    assert figures(rc.estimate(dates, years, *tables)) == figures(rc.estimate(dates, years, *rates))
    with pytest.raises(rc.RepoError, match=r"these are \['SR_3M', 'SR_1Y6M', 'SR_3Y', 'SR_10Y'\]"):
        rc.estimate(dates, sorted(years), *tables)


def labelled(bond_labels, ois_labels, maturities=MATURITIES):
    dates, _, bond, ois = history(6, MONTHS[:25], maturities, noise=1e-5)
    return dates, maturities, pd.DataFrame(bond, dates, bond_labels), pd.DataFrame(ois, dates, ois_labels)


@pytest.mark.parametrize(
    "labels", [(MATURITIES - 4e-8, MATURITIES), (LABELS[1], LABELS[0])], ids=["rounding", "other words"]
)
def test_labels_that_give_the_same_maturities_are_alike(labels):
    assert figures(rc.estimate(*labelled(*labels))) == figures(rc.estimate(*labelled(None, None)))


@pytest.mark.parametrize(
    ("bond_labels", "ois_labels"),
    [
        (sorted(LABELS[1]), sorted(LABELS[0])),
        (LABELS[1], sorted(LABELS[0])),
        (sorted(LABELS[1]), None),
        (list("abcde"), list("edcba")),
        (["10Y", "25Y", "2Y", "30Y", "5Y"],) * 2,
    ],
    ids=range(5),
)
def test_no_remedy_hides_a_wrong_order_even_if_the_dates_differ_too(bond_labels, ois_labels):
    dates, *others = labelled(bond_labels, ois_labels)
    with pytest.raises(rc.RepoError, match="columns") as caught:
        rc.estimate(dates.shift(1, "D"), *others)
    assert "to_numpy" not in str(caught.value)


def test_no_error_lists_more_than_a_few_labels():
    years = np.arange(1, 51) / 2
    for labels in ((years, years + 0.5), (years[::-1],) * 2, (years + 3,) * 2):
        with pytest.raises(rc.RepoError, match="columns") as caught:
            rc.estimate(*labelled(*labels, years))
        assert len(str(caught.value)) < 300


@pytest.mark.parametrize("labels", [["SR_1W", "SR_6W", "SR_3M"], ["r 7d", "r 6 weeks", "r 0.25y"]], ids=str)
def test_labels_in_weeks_are_set_beside_those_in_other_units(labels):
    years = np.array([7 / 365, 42 / 365, 0.25])
    dates, _, *tables = labelled(labels, labels, years)
    assert figures(rc.estimate(dates, years, *tables)) == figures(rc.estimate(*labelled(None, None, years)))
    with pytest.raises(rc.RepoError, match="differ from maturities in their order"):
        rc.estimate(dates, years, *(table.iloc[:, [2, 0, 1]] for table in tables))


@pytest.mark.parametrize("tables", [[0], [1], [0, 1]], ids=["bond", "OIS", "both"])
@pytest.mark.parametrize(
    "labels",
    [
        ["2Y", "5Y", "10Y", "20Y", "Long"],
        ["Short", "5Y", "10Y", "20Y", "30Y"],
        [f"ZC{100 * years}YR" for years in (2, 5, 10, 20, 30)],
        [f"v2 {4 * years} quarters" for years in (2, 5, 10, 20, 30)],
    ],
    ids=str,
)
def test_other_labels_that_were_sorted_as_text_are_doubted_whatever_their_unit(labels, tables):
    dates, maturities, *rates = history(6, MONTHS[:25], noise=1e-5)
    expected = figures(rc.estimate(dates, maturities, *rates))
    for i in tables:
        rates[i] = pd.DataFrame(rates[i], dates, labels)
    assert figures(rc.estimate(dates, maturities, *rates)) == expected
    shuffled = [table.sort_index(axis=1) if i in tables else table for i, table in enumerate(rates)]
    (doubt,) = (each for each in fitted(dates, maturities, *shuffled)[1] if "sorted as text" in each)
    assert ast.literal_eval(doubt[doubt.rindex("[") :]) == [each for each in labels if re.search(r"\d", each)]


@pytest.mark.parametrize("labels", [None, [f"column_{i}" for i in range(5)], [f"V{i + 1}" for i in range(5)]])
def test_labels_that_only_count_the_columns_are_quiet_in_any_order_of_maturities(labels):
    assert fitted(*labelled(labels, labels, MATURITIES[::-1]))[1] == []


def test_no_remedy_hides_labels_that_were_sorted_as_text():
    with pytest.raises(rc.RepoError, match="columns") as caught:
        rc.estimate(*labelled(["10Y", "20Y", "2Y", "5Y", "Long"], list("abcde")))
    assert "to_numpy" not in str(caught.value)
