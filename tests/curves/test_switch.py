"""The option to switch collateral. Rates are in basis points over the first input's."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy import linalg, special, stats

import ql_repoconvex as rc
from tests.support import ACT360, ACT365, THIRTY360, TODAY, Handle, flat, general_curve, swap

BASE = flat(0.04)
YEARS = (0.2, 1.0, 5.0, 10.0, 30.0)


def spread(level=0.0, slope=0.0, wave=0.0):
    """Forward rates in yearly steps."""
    years = np.arange(41)
    rates = 0.04 + level + slope * years + wave * np.sin(2.0 * years)
    return ql.ForwardCurve([TODAY + 365 * int(year) for year in years], rates.tolist(), ACT365)


def rates(inputs, years=YEARS, **option):
    curve = Handle(rc.CheapestToDeliverCurve([BASE, *inputs], **option))
    return np.array([math.log(BASE.discount(t) / curve.discount(t)) / t * 1e4 for t in years])


def decayed(speed, t):
    return -math.expm1(-speed * t) / speed if speed else t


def mean_spreads(curve, times):
    return np.diff([math.log(BASE.discount(t) / curve.discount(t)) for t in times.tolist()]) / np.diff(times)


def by_pde(curve, volatility, speed, years):
    """Crank-Nicolson on the backward equation."""
    times = np.linspace(0.0, years, 601)
    x = np.linspace(-7, 7, 801) * volatility * math.sqrt(decayed(2 * speed, years))
    step, gap, value = times[1], x[1] - x[0], np.ones(x.size)
    down, up = (0.5 * (volatility / gap) ** 2 + sign * speed * x / (2 * gap) for sign in (1, -1))
    down[[0, -1]] = up[[0, -1]] = 0.0
    for t, level in zip(times[-2::-1], mean_spreads(curve, times)[::-1], strict=True):
        stay = (
            -down - up - np.maximum(level + 0.5 * (volatility * decayed(speed, t + step / 2)) ** 2 + x, 0.0)
        )
        right = value + step / 2 * (stay * value + down * np.roll(value, 1) + up * np.roll(value, -1))
        bands = -step / 2 * np.array([np.roll(up, 1), stay - 2 / step, np.roll(down, -1)])
        value = linalg.solve_banded((1, 1), bands, right, check_finite=False)
    return -math.log(value[400]) / years * 1e4


def by_simulation(inputs, volatilities, speeds, correlation):
    """Seeded, scrambled Sobol paths with exact steps. Its own error is about 0.05 bp."""
    times = np.unique(np.r_[0.02, 0.08, 0.2, 0.35, 0.7, np.arange(1, 121) / 4, 0.0])
    steps, count = np.diff(times), len(inputs)
    levels = np.array([mean_spreads(curve, times) for curve in inputs]).T[:, :, None]
    normals = special.ndtri(stats.qmc.Sobol(count * steps.size, seed=1).random(16384) + 2.0**-32).T
    components = np.linalg.svd(np.tril(np.sqrt(np.outer(steps, steps))))[2]
    normals = (components.T @ normals.reshape(steps.size, -1)).reshape(steps.size, count, -1)
    x, paid, found, before = np.zeros((count, 2 * 16384)), 0.0, [], 0.0
    for t, step, level, shocks in zip(times[1:], steps, levels, normals, strict=True):
        decays = [[decayed(one + other, step) for other in speeds] for one in speeds]
        values, vectors = np.linalg.eigh(correlation * np.outer(volatilities, volatilities) * decays)
        root = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
        x = np.exp(-step * np.array(speeds))[:, None] * x + root @ np.hstack([shocks, -shocks])
        after = x + [
            [0.5 * (xi * decayed(speed, t)) ** 2] for xi, speed in zip(volatilities, speeds, strict=True)
        ]
        paid = paid + step / 2 * sum(np.maximum((level + each).max(0), 0.0) for each in (before, after))
        before = after
        if t in YEARS[1:]:
            found.append(-math.log(np.exp(-paid).mean()) / t * 1e4)
    return found


@pytest.mark.parametrize(
    ("level", "known"), [(0.0, (5.164, 10.369, 13.045, 16.233)), (-0.002, (0.538, 3.593, 5.652, 8.273))]
)
def test_known_answers(level, known):
    found = rates([flat(0.04 + level)], YEARS[1:], volatilities=[0.002], reversions=[0.1])
    print(f"{abs(found - known).max():.4f} bp")
    assert found == pytest.approx(known, abs=0.02)


@pytest.mark.parametrize("shape", [(0.0,), (-0.004, 0.0004), (0.003, -0.0003), (0.0, 0.0, 0.003)], ids=str)
@pytest.mark.parametrize(("volatility", "speed"), [(0.005, 0.0), (0.005, 1.0), (0.001, 0.1)])
def test_two_inputs_against_a_pde(shape, volatility, speed):
    found = rates([spread(*shape)], volatilities=[volatility], reversions=[speed])
    expected = [by_pde(spread(*shape), volatility, speed, years) for years in YEARS]
    print(f"{abs(found - expected).max():.4f} bp")
    assert found == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("volatilities", "speeds", "correlation"),
    [
        ([0.005] * 2, [0.0] * 2, np.eye(2)),
        ([0.005, 0.002], [0.0, 0.3], np.ones((2, 2))),
        ([0.005] * 3, [0.0] * 3, np.where(np.eye(3), 1.0, -0.45)),
        ([0.002, 0.0, 0.005], [0.1, 0.0, 1.0], np.array([[1, 0.2, -0.6], [0.2, 1, 0], [-0.6, 0, 1]])),
        ([0.005, 0.001, 0.003, 0.005, 0.004], [0.03, 0.1, 0.0, 0.0, 0.5], np.where(np.eye(5), 1.0, 0.5)),
    ],
)
def test_more_inputs_against_a_simulation(volatilities, speeds, correlation):
    shapes = [(-0.003, 0.0003), (0.002, -0.0002), (0.0, 0.0, 0.002), (-0.002,), (0.001, 0.0001)]
    inputs = [spread(*shape) for shape in shapes[: len(speeds)]]
    found = rates(inputs, YEARS[1:], volatilities=volatilities, reversions=speeds, correlation=correlation)
    expected = by_simulation(inputs, volatilities, speeds, correlation)
    print(f"{abs(found - expected).max():.4f} bp")
    assert found == pytest.approx(expected, abs=0.2)


def test_no_volatility_is_the_curve_of_todays_forwards():
    inputs = [spread(-0.004, 0.0004), spread(wave=0.003)]
    assert rates(inputs, volatilities=[0.0, 0.0], correlation=1).tolist() == rates(inputs).tolist()
    assert rates(inputs, volatilities=1e-9, correlation=0.0) == pytest.approx(rates(inputs), abs=1e-4)
    plain = rc.CheapestToDeliverCurve([BASE, *inputs])
    option = rc.CheapestToDeliverCurve([BASE, *inputs], volatilities=0.005, correlation=0.0)
    assert option.cheapest() == plain.cheapest()


@pytest.mark.parametrize(("others", "tolerance"), [(0, 0.02), (2, 0.2)])
def test_an_input_far_in_the_money_is_the_curve(others, tolerance):
    found = rates([spread()] * others + [spread(0.25)], volatilities=0.005, correlation=0.3)
    assert found == pytest.approx([2500.0] * len(YEARS), abs=tolerance)


def test_twins_that_move_as_one_count_once():
    assert rates([spread()] * 3, volatilities=0.005, correlation=1.0) == pytest.approx(
        rates([spread()], volatilities=0.005), abs=0.2
    )


def test_each_further_input_can_only_lower_the_discount_factor():
    inputs, years = (
        [spread(0.01), spread(-0.004, 0.0004), spread(-0.05), spread(wave=0.003)],
        np.arange(1, 61) / 2,
    )
    before = np.zeros(years.size)
    for count in range(1, 5):
        found = rates(inputs[:count], years, volatilities=0.004, reversions=0.05, correlation=0.4)
        assert (
            found >= np.maximum(before, rates(inputs[:count], years)) - (0.02 if count == 1 else 0.2)
        ).all()
        before = found


@pytest.mark.parametrize("count", [1, 3])
def test_daily_forwards_have_no_sawtooth(count):
    sloping = [
        ql.ZeroCurve([TODAY, TODAY + 15000], [0.037 + 0.002 * i, 0.045 - 0.003 * i], ACT360)
        for i in range(count)
    ]
    curve = rc.CheapestToDeliverCurve([BASE, *sloping], volatilities=0.005, reversions=0.03, correlation=0.0)
    forwards = -np.diff(np.log(curve.discount(np.arange(11000) / 365))) * 365e4
    assert abs(np.diff(forwards[30:], 2)).max() < 0.01
    assert np.count_nonzero(np.diff(np.sign(np.diff(forwards)))) <= 2


@pytest.mark.parametrize("count", [1, 3])
def test_bumped_risk_does_not_depend_on_the_size_of_the_bump(count):
    level, volatility = ql.SimpleQuote(0.04), ql.SimpleQuote(0.003)
    trade = swap(
        rc.CheapestToDeliverCurve(
            [BASE, flat(level), *[spread(wave=0.002)] * (count - 1)], volatilities=volatility, correlation=0.0
        ),
        29,
    )
    for quote in (level, volatility):
        start, before, slopes = quote.value(), trade.NPV(), []
        for size in (1e-5, 1e-7):
            quote.setValue(start + size)
            slopes.append((trade.NPV() - before) / size)
        quote.setValue(start)
        assert slopes[0] == pytest.approx(slopes[1], rel=0.005)
        assert trade.NPV() == before


@pytest.mark.parametrize("count", [1, 2])
def test_a_value_does_not_depend_on_what_was_read_before(count):
    def make():
        return rc.CheapestToDeliverCurve(
            [BASE, flat(0.039), general_curve()][: count + 1],
            volatilities=0.002,
            reversions=0.1,
            correlation=0.0,
        )

    near, far = make(), make()
    far.discount(90.0)
    times = [0.001, 0.5, 30.6, 31.9, 33.0, 45.0]
    assert near.discount(times).tolist() == far.discount(times).tolist()


@pytest.mark.parametrize(("lag", "day_count"), [(0, ACT365), (2, ACT365), (0, THIRTY360)])
def test_it_is_live_and_has_a_snapshot_on_any_time_axis(lag, day_count):
    speed, correlation = ql.SimpleQuote(0.3), ql.SimpleQuote(0.0)
    first = ql.FlatForward(lag, rc.USD.calendar, 0.04, day_count)
    short = ql.ZeroCurve([TODAY, TODAY + 3660], [0.04, 0.04], day_count)
    matrix = [[1, correlation], [correlation, 1]]
    curve = rc.CheapestToDeliverCurve(
        [first, short, short], volatilities=0.002, reversions=speed, correlation=matrix
    )
    Handle(curve).discount(10.0)
    speed.setValue(0.1)
    correlation.setValue(1.0)
    curve.refresh()
    assert -math.log(Handle(curve).discount(10.0)) * 1e3 - 400 == pytest.approx(13.045, abs=0.05)
    snapshot, dates = curve.snapshot(), [first.referenceDate() + days for days in range(0, 3650, 7)]
    assert [snapshot.discount(date) for date in dates] == pytest.approx(curve.discount(dates), abs=1e-9)


def test_far_beyond_its_reach_it_warns():
    with pytest.warns(UserWarning, match="vary too much"):
        rates([flat(), flat()], [150.0], volatilities=0.005, correlation=0.0)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"volatilities": [0.002]}, "volatilities has 1 entries: give 3"),
        ({"volatilities": [0.002, -0.001, 0.0]}, r"volatilities\[1\] is -0.001"),
        ({"volatilities": "20bp"}, "volatilities is '20bp'"),
        ({"volatilities": None, "reversions": 0.1}, "without volatilities"),
        ({"reversions": [0.1] * 4}, "reversions has 4 entries"),
        ({"correlation": 1.5}, "correlation is 1.5"),
        ({"correlation": -0.6}, "not a correlation matrix"),
        ({"correlation": [0.1, 0.2, 0.3]}, "a 3 by 3 matrix"),
        ({"correlation": np.eye(4)}, "correlation has 4 entries"),
        ({"correlation": 2 * np.eye(3)}, "ones on its diagonal"),
        ({"correlation": np.tri(3)}, "symmetric"),
        ({"correlation": ql.Matrix([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])}, "eigenvalue -0.8"),
    ],
)
def test_bad_input(option, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.CheapestToDeliverCurve([BASE] * 4, **{"volatilities": 0.002} | option)


def test_several_spreads_with_no_correlation_get_a_warning():
    cash, bonds = flat(), flat(0.039)
    with pytest.warns(UserWarning, match="the 3 spreads are independent.*correlation=1"):
        listed = rc.CheapestToDeliverCurve([cash, bonds, bonds, bonds], volatilities=0.002)
    alone = rc.CheapestToDeliverCurve([cash, bonds], volatilities=0.002)
    as_told = rc.CheapestToDeliverCurve([cash, bonds, bonds, bonds], volatilities=0.002, correlation=1)
    assert as_told.discount(10.0) == pytest.approx(alone.discount(10.0), rel=1e-4)
    assert listed.discount(10.0) < alone.discount(10.0) - 0.005
    # With no option, or one spread that moves, correlation plays no part.
    rc.CheapestToDeliverCurve([cash, bonds, bonds])
    rc.CheapestToDeliverCurve([cash, bonds, bonds], volatilities=[0.002, 0.0])


def test_two_spreads_that_move_as_one_match_the_pde_past_the_first_block_of_paths():
    """The paths come in blocks, and the second begins at 32 years."""
    low, volatility, speed = flat(0.038), 0.004, 0.05
    found = rates([low, low], [45.0, 60.0], volatilities=volatility, reversions=speed, correlation=1.0)
    assert found == pytest.approx([by_pde(low, volatility, speed, years) for years in (45.0, 60.0)], abs=0.2)
