import copy
import datetime
import itertools
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import QuantLib as ql
from scipy import optimize

import ql_repoconvex as rc
from tests.bootstrapped import DOLLAR
from tests.support import KINDS, Handle, every_kind, flat, heard, steep_tail
from tests.tables import needs_polars, pl

MATURITIES = np.array([2.0, 5.0, 10.0, 20.0, 30.0])
MONTHS = pd.date_range("2016-01-01", periods=121, freq="MS")


def history(seed=0, dates=MONTHS, maturities=MATURITIES, noise=0.0, **changes):
    """Zero rates from exact steps of both factors, with noise in each bond rate and each spread."""
    sigma, theta, epsilon, kappa, rho = (DOLLAR | changes).values()
    random, speeds = np.random.default_rng(seed), np.array([theta, kappa]) + 1e-12
    both = np.add.outer(speeds, speeds)
    scale = np.outer([sigma, epsilon], [sigma, epsilon]) * [[1, rho], [rho, 1]]
    factors = [np.zeros(2)]
    for step in np.diff(dates.to_numpy()) / np.timedelta64(365, "D"):
        shock = np.linalg.cholesky(scale * -np.expm1(-both * step) / both) @ random.standard_normal(2)
        factors.append(factors[-1] * np.exp(-speeds * step) + shock)
    bond, spread = (
        np.outer(path, -np.expm1(-speed * maturities) / (speed * maturities))
        + random.normal(0, noise, (len(dates), len(maturities)))
        for path, speed in zip(np.transpose(factors), speeds, strict=True)
    )
    return dates, maturities, 0.04 + bond, 0.039 + bond + spread


def figures(fit):
    return [getattr(fit.model, name) for name in DOLLAR], fit.standard_errors, fit.at_bound, fit.undetermined


def frames(dates, maturities, *tables):
    return [pd.DataFrame(table, dates, [f"{years:g}Y" for years in maturities]) for table in tables]


@pytest.fixture(scope="module")
def forty_fits():
    return [rc.estimate(*history(seed, noise=1e-5)) for seed in range(40)]


@pytest.mark.parametrize("name", DOLLAR)
def test_each_parameter_comes_back_within_its_errors_which_match_the_scatter(name, forty_fits):
    values = np.array([getattr(fit.model, name) for fit in forty_fits])
    errors = np.array([fit.standard_errors[name] for fit in forty_fits])
    assert errors.mean() == pytest.approx(values.std(ddof=1), rel=0.3)
    assert (abs(values - DOLLAR[name]) < 2 * errors).mean() >= 0.85
    assert (abs(values - DOLLAR[name]) < 4 * errors).all()


@pytest.mark.parametrize(
    "speeds", [{}, {"theta": 0.2, "kappa": 1.0}, {"theta": 0.011, "kappa": 0.002}], ids=str
)
def test_with_no_noise_the_speeds_are_exact(speeds):
    fit, truth = rc.estimate(*history(**speeds)), DOLLAR | speeds
    assert (fit.model.theta, fit.model.kappa) == pytest.approx((truth["theta"], truth["kappa"]), rel=1e-5)
    assert fit.at_bound == ()


def test_it_matches_the_method_written_plainly_on_daily_rows_with_a_gap():
    dates, _, bond, ois = history(1, pd.bdate_range("2020", "2023").delete(slice(200, 330)), noise=1e-4)
    taken = [0]
    for row, date in enumerate(dates):
        if (date - dates[taken[-1]]).days >= 28:
            taken.append(row)
    roots = np.sqrt([(dates[b] - dates[a]).days / 365 for a, b in itertools.pairwise(taken)])

    def loading(speed):
        return -np.expm1(-speed * MATURITIES) / (speed * MATURITIES)

    def plainly(kept):
        found, sums = [], []
        for rates in (bond, ois - bond):
            changes = (np.diff(rates[taken], axis=0) / roots[:, None])[kept]
            seen = changes.std(axis=0, ddof=1)
            fit = optimize.least_squares(
                lambda x, seen=seen: np.log(seen) - x[0] - np.log(loading(x[1])),
                [-5, 0.1],
                xtol=1e-14,
                ftol=1e-14,
            )
            found += [np.exp(fit.x[0]), fit.x[1]]
            sums.append(changes @ loading(fit.x[1]))
        return [*found, np.corrcoef(*sums)[0, 1]]

    count, fit = len(roots), rc.estimate(dates, MATURITIES, bond, ois)
    left_out = np.array([plainly(np.arange(count) != i) for i in range(count)])
    errors = np.sqrt((count - 1) / count * ((left_out - left_out.mean(axis=0)) ** 2).sum(axis=0))
    assert figures(fit)[0] == pytest.approx(plainly(slice(None)), rel=1e-5)
    assert list(fit.standard_errors.values()) == pytest.approx(errors, rel=1e-3)
    assert f"{count} changes from 2020-01-01" in str(fit)


def test_the_order_of_the_rows_and_rows_with_missing_cells_change_nothing():
    dates, maturities, bond, ois = history(2, pd.bdate_range("2020", "2022"), noise=1e-4)
    expected = rc.estimate(dates, maturities, bond, ois)
    for order in (slice(None, None, -1), np.random.default_rng(0).permutation(len(dates))):
        assert figures(rc.estimate(dates[order], maturities, bond[order], ois[order])) == figures(expected)

    every_day = pd.date_range("2019-12-01", "2022-03-01")
    bonds, swaps = (frame.reindex(every_day) for frame in frames(dates, maturities, bond, ois))
    bonds.iloc[:20], swaps.iloc[:20, 1:] = 0.09, 0.09  # the first rows lack just one cell
    lines = str(rc.estimate(every_day, maturities, bonds, swaps)).splitlines()
    assert [line for line in lines if "dropped" not in line] == str(expected).splitlines()
    assert [line for line in lines if "dropped" in line] == [
        f"{len(every_day) - len(dates) - 20} rows were dropped for being wholly blank.",
        "20 rows were dropped for a missing cell, and ois_rates at 2Y is missing most often.",
    ]


def with_a_blank_row(table, blank):
    return [*table.tolist(), [0.04, blank, 0.04, 0.04, 0.04]]


@pytest.mark.parametrize(
    "as_table",
    [
        lambda table: with_a_blank_row(table, None),
        lambda table: [list(map(str, row)) for row in with_a_blank_row(table, " ")],
        lambda table: np.ma.masked_equal(with_a_blank_row(table, -1.0), -1.0),
        lambda table: pd.DataFrame(with_a_blank_row(table, None), dtype="Float64"),
        pytest.param(
            lambda table: pl.DataFrame(with_a_blank_row(table, None), orient="row"), marks=needs_polars
        ),
        lambda table: pa.Table.from_pandas(pd.DataFrame(with_a_blank_row(table, None)).add_prefix("rate ")),
    ],
    ids=["lists", "text", "masked", "pandas", "polars", "pyarrow"],
)
def test_every_kind_of_table(as_table):
    dates, maturities, bond, ois = history(3, MONTHS[:30], noise=1e-4)
    found = rc.estimate([*dates, "2016-02-10"], maturities, as_table(bond), as_table(ois))
    assert figures(found) == figures(rc.estimate(dates, maturities, bond, ois))


@pytest.mark.parametrize(
    ("dates", "maturities"),
    [
        ([ql.Date.from_date(date) for date in MONTHS[:30]], ["2Y", "60m", ql.Period(10, ql.Years), 20, "30"]),
        (MONTHS[:30].strftime("%Y-%m-%d").tolist(), pd.Index(["2Y", "5Y", "10Y", "20Y", "30Y"])),
        (pd.Series(MONTHS[:30].tz_localize("Asia/Tokyo")), (2, 5, 10, 20, 30)),
        pytest.param(pl and pl.Series(MONTHS[:30].date.tolist()), pd.Series(MATURITIES), marks=needs_polars),
        (MONTHS[:30].to_numpy().astype("datetime64[M]"), MATURITIES.astype(int)),
    ],
    ids=range(5),
)
def test_every_kind_of_date_and_maturity(dates, maturities):
    given = history(3, MONTHS[:30], noise=1e-4)
    assert (
        str(rc.estimate(dates, maturities, *given[2:])).upper().replace("60M", "5Y ")
        == str(rc.estimate(*given)).upper()
    )


def test_with_both_speeds_held_one_maturity_is_enough_and_is_scaled_to_the_short_rate():
    dates, maturities, bond, ois = history(4)
    kappa, whole = ql.SimpleQuote(0.1), rc.estimate(dates, maturities, bond, ois)
    fit = rc.estimate(dates, ["10Y"], bond[:, 2], pd.Series(ois[:, 2], dates), theta=0.03, kappa=kappa)
    assert figures(fit)[0] == pytest.approx(figures(whole)[0], rel=1e-5)
    assert list(fit.standard_errors) == ["sigma", "epsilon", "rho"]
    assert str(fit).count("fixed") == 2
    assert str(pickle.loads(pickle.dumps(fit))) == str(copy.deepcopy(fit)) == str(fit)
    kappa.setValue(0.2)
    assert fit.model.kappa == 0.2


def test_the_print_says_what_is_not_settled_and_how_well_one_factor_fits():
    dates, maturities, bond, ois = history(5, rho=0.0, noise=1e-5)
    rising = np.linspace(1.0, 2.0, 5)  # volatility rises with maturity, which no speed gives
    fit = rc.estimate(dates, maturities, bond * rising, bond * rising + ois - bond)
    assert (fit.model.theta, fit.at_bound, fit.undetermined) == (0.0, ("theta",), ("rho",))
    shown = " ".join(str(fit).split())
    for words in (
        "not settle the sign of rho",
        "not settle theta",
        "too small for the paper's curves",
        "pass theta",
    ):
        assert words in shown
    seen = (
        np.diff(bond * rising, axis=0)
        / np.sqrt(np.diff(dates).astype("timedelta64[D]").astype(float) / 365)[:, None]
    ).std(axis=0, ddof=1)
    assert f"30Y {seen[-1] * 1e4:.1f} {fit.model.sigma * 1e4:.1f}" in shown
    assert "variance in one factor 100% 100%" in shown

    settled = rc.estimate(*history(5, rho=-0.6))
    assert settled.undetermined == ()
    assert "settle" not in str(settled)
    assert "too small" not in str(settled)


def test_rho_is_undetermined_within_two_standard_errors_of_zero(forty_fits):
    errors_from_zero = np.array([abs(fit.model.rho) / fit.standard_errors["rho"] for fit in forty_fits])
    assert ((errors_from_zero > 1) & (errors_from_zero < 2)).any()
    assert ["rho" in fit.undetermined for fit in forty_fits] == (errors_from_zero <= 2).tolist()


def test_a_speed_is_undetermined_if_two_close_maturities_cannot_show_it():
    fit = rc.estimate(*history(7, MONTHS[:14], np.array([10.0, 10.5]), noise=1e-3), kappa=0.1)
    assert fit.standard_errors["theta"] > max(fit.model.theta, 0.05)
    assert ("theta" in fit.undetermined, "theta" in fit.at_bound) == (True, False)
    assert "The data does not settle sigma or theta" in str(fit)
    assert isinstance(fit, rc.Estimation)


def test_independent_maturities_leave_little_variance_in_one_factor():
    dates, maturities, bond, ois = history(6, noise=0.005, epsilon=1e-6)
    (line,) = (
        line for line in str(rc.estimate(dates, maturities, bond, ois)).splitlines() if "one factor" in line
    )
    assert 15 < int(line.split()[-1][:-1]) < 35


@pytest.mark.parametrize("kind", KINDS)
@steep_tail
def test_the_model_works_in_every_curve_that_accepts_its_theta(kind):
    bonds, fitted = flat(), rc.estimate(*history(7, kappa=0.0, noise=1e-6)).model
    by_hand = rc.HullWhiteBasisModel(**{name: getattr(fitted, name) for name in DOLLAR})
    values = [Handle(every_kind(bonds, each)[kind]).discount(20.0) for each in (fitted, by_hand)]
    assert 0.3 < values[0] == values[1] < 0.5


def test_a_theta_of_zero_works_in_the_general_collateral_curve():
    fit = rc.estimate(*history(8, theta=0.0, kappa=0.0))
    assert fit.at_bound == ("theta", "kappa")
    curve = rc.GeneralCollateralCurve(flat(), fit.model, [quote := rc.RepoQuote(0.0405, term="1Y")])
    assert rc.price_repo(quote.repo(), curve).fair_rate == pytest.approx(0.0405, abs=1e-13)
    with pytest.raises(rc.RepoError, match="hold theta fixed"):
        rc.RepoCurve(flat(), fit.model)


@pytest.mark.parametrize(
    ("level", "sigma"), [(0.04, 0.01), (0.001, 0.001), (-0.002, 0.002)], ids=["4%", "pinned", "negative"]
)
def test_per_cent_warns_once_and_names_the_table(level, sigma):
    dates, maturities, bond, ois = history(9, MONTHS[:25], sigma=sigma, epsilon=sigma / 5)
    bond, ois = bond - 0.04 + level, ois - 0.04 + level
    assert heard(lambda: rc.estimate(dates, maturities, bond, ois)) == []
    (both,) = heard(lambda: rc.estimate(dates, maturities, bond * 100, ois * 100))
    (one,) = heard(lambda: rc.estimate(dates, maturities, bond, ois * 100))
    assert both.startswith("bond_rates and ois_rates may be in per cent")
    assert one.startswith("ois_rates may be in per cent")


def test_a_market_of_high_rates_is_not_doubted():
    dates, maturities, bond, ois = history(9, sigma=0.03)
    assert heard(lambda: rc.estimate(dates, maturities, bond + 0.1, ois + 0.1)) == []


DATES, _, BOND, OIS = history(10, MONTHS[:20])
BONDS, SWAPS = frames(DATES, MATURITIES, BOND, OIS)


def changed(table, where, value):
    table = table.astype(object)
    table[where] = value
    return table


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ois_rates": OIS[1:]}, r"ois_rates has shape \(19, 5\), but there are 20 dates and 5 maturities"),
        ({"bond_rates": BOND.T}, r"bond_rates has shape \(5, 20\)"),
        ({"bond_rates": [[0.04], *BOND[1:].tolist()]}, "bond_rates has rows of different lengths"),
        ({"bond_rates": BONDS, "ois_rates": SWAPS[::-1]}, "different dates in their indexes"),
        ({"bond_rates": BONDS, "ois_rates": SWAPS.shift(1, "D")}, "different dates in their indexes"),
        (
            {"bond_rates": BONDS, "ois_rates": SWAPS.iloc[:, ::-1]},
            "bond_rates has the columns .* but ois_rates",
        ),
        ({"bond_rates": BONDS[::-1], "ois_rates": SWAPS[::-1]}, "the index of bond_rates differs from dates"),
        ({"ois_rates": SWAPS.iloc[:, ::-1]}, "the columns of ois_rates are .* differ from maturities"),
        (
            {"dates": pd.Series(DATES)[::-1], "ois_rates": pd.DataFrame(OIS)},
            "dates is a Series in another order",
        ),
        ({"dates": [*DATES[:-1], datetime.datetime(2016, 3, 1, 17)]}, "dates has 2016-03-01 twice"),
        ({"dates": [*DATES[:-1], "1/3/2016"]}, r"dates\[19\] is '1/3/2016'"),
        ({"dates": pd.date_range("2020", periods=20, freq="W")}, "gives 4 changes .* 12 are needed"),
        ({"ois_rates": changed(OIS, np.s_[12:, 0], None)}, "gives 11 changes"),
        (
            {"ois_rates": changed(OIS, np.s_[:, 4], None)},
            "gives 0 changes.* ois_rates at 30Y is missing most",
        ),
        ({"ois_rates": changed(OIS, (3, 1), "ND")}, "ois_rates has 'ND' in row 3, column 1"),
        ({"ois_rates": changed(OIS, (3, 1), np.inf).astype(float)}, "ois_rates has inf in row 3"),
        ({"maturities": [2], "bond_rates": BOND[:, :1], "ois_rates": OIS[:, :1]}, "or pass theta and kappa"),
        ({"maturities": 2, "bond_rates": BOND[:, 0], "ois_rates": OIS[:, 0], "theta": 0.03}, "or pass kappa"),
        ({"maturities": [2, 5, 10, "24M", 30]}, "maturities has 2Y twice"),
        ({"maturities": [24, 60, 120, 240, 360]}, r"maturities\[2\] is 120: give years"),
        ({"maturities": [0, 5, 10, 20, 30]}, r"maturities\[0\] is 0"),
        ({"bond_rates": changed(BOND, np.s_[:, 1], 0.04)}, "bond_rates never moves at 5Y"),
        ({"bond_rates": changed(BOND, np.s_[1:, 1], 0.05)}, "bond_rates moves only once at 5Y"),
        ({"ois_rates": BOND + 0.001}, "ois_rates less bond_rates never moves at 2Y"),
        ({"theta": -0.03}, "theta is -0.03"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_input(changes, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.estimate(
            **{"dates": DATES, "maturities": MATURITIES, "bond_rates": BOND, "ois_rates": OIS} | changes
        )


def test_twelve_changes_are_enough_and_the_tables_are_left_as_they_were():
    bonds, swaps = BONDS[:13].copy(), OIS[:13].copy()
    assert "12 changes" in str(rc.estimate(bonds.index, bonds.columns, bonds, swaps))
    assert bonds.equals(BONDS[:13])
    assert (swaps == OIS[:13]).all()
