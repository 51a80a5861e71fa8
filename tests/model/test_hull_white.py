import doctest
import math

import mpmath
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import ql_repoconvex as rc
from ql_repoconvex._model import hull_white, integrals
from tests.support import PARAMETERS, Handle, decayed, flat, forward, known_answers, model, model_curve

SPEEDS = st.just(0.0) | st.floats(-9, 1).map(lambda power: 10.0**power)


@pytest.mark.parametrize("row", known_answers("adjustments.csv"))
def test_adjustments_match_quadrature(row):
    m = model(**{name: float(row[name]) for name in PARAMETERS})
    s, e, maturity = (float(row[name]) for name in ("start", "end", "maturity"))
    ours = {
        "convexity": m.convexity(s, e, maturity),
        "maturity_adjustment": m.maturity_adjustment(e, maturity),
        "forwardness_adjustment": m.forwardness_adjustment(s, e, maturity),
    }
    scale = (
        abs(ours["maturity_adjustment"])
        + abs(m.maturity_adjustment(s, maturity))
        + abs(ours["forwardness_adjustment"])
    )
    for name, value in ours.items():
        assert abs(value - float(row[name])) <= 1e-12 * scale


@given(SPEEDS, SPEEDS, st.floats(-3, 1.7).map(lambda power: 10.0**power))
def test_integrals_hold_their_digits_for_numbers_and_arrays(theta, kappa, t):
    with mpmath.workdps(30):
        cuts = [0, t / 100, t / 10, t]
        g = float(mpmath.quad(lambda u: mpmath.exp(-theta * u) * decayed(kappa, u), cuts))
        squared = float(mpmath.quad(lambda u: decayed(kappa, u) ** 2, cuts))
    mixed = np.array([t, 1e-6, 60.0])
    assert [integrals.g(theta, kappa, t), integrals.g(theta, kappa, mixed)[0]] == pytest.approx(
        [g, g], rel=1e-13, abs=0
    )
    ours = [integrals.b_squared(kappa, t), integrals.b_squared(kappa, mixed)[0]]
    assert ours == pytest.approx([squared, squared], rel=1e-13, abs=0)


def test_boundary_conditions():
    m, times = model(), np.array([0.01, 1.0, 20.0])
    assert not m.maturity_adjustment(times, times).any()
    assert not m.forwardness_adjustment(0.0, times, 30.0).any()
    assert not m.convexity(0.0, times, times).any()
    assert m.convexity(0.0, times, 30.0) == pytest.approx(
        m.maturity_adjustment(times, 30.0), rel=1e-14, abs=0
    )
    assert (m.forwardness_adjustment(1.0, 1.0 + times, 1.0 + times) < 0).all()


@given(st.floats(0.01, 20), st.floats(0.01, 3), st.floats(0, 20))
def test_geometric_interpolation_in_forwardness(s, term, life):
    m = model()
    spot, distant = (
        m.forwardness_adjustment(start, start + term, start + term + life) for start in (0.0, 200.0)
    )
    weight = math.exp(-(m.theta + m.kappa) * s)
    expected = weight * spot + (1 - weight) * distant
    assert m.forwardness_adjustment(s, s + term, s + term + life) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(("theta", "kappa"), [(0.05, 0.3), (0.0, 0.0), (1e-7, 4.0)])
def test_deviations_and_correlation_match_the_ito_integrals(theta, kappa):
    m, (s, e, maturity) = model(theta=theta, kappa=kappa), (2.0, 3.5, 12.0)

    def price(u):
        held = decayed(theta, maturity - s) * mpmath.exp(-theta * (s - u)) if u < s else 0
        return m.sigma * (held - decayed(theta, maturity - e) * mpmath.exp(-theta * (e - u)))

    def basis(u):
        return m.epsilon * decayed(kappa, e - u)

    def inner(f, g):
        return float(mpmath.quad(lambda u: f(u) * g(u), [0, s, e]))

    sigma_b, sigma_p = math.sqrt(inner(basis, basis)), math.sqrt(inner(price, price))
    rho_bp = m.rho * inner(basis, price) / (sigma_b * sigma_p)
    ours = [m.sigma_b(e), m.sigma_p(s, e, maturity), m.rho_bp(s, e, maturity), m.convexity(s, e, maturity)]
    assert ours == pytest.approx([sigma_b, sigma_p, rho_bp, -rho_bp * sigma_b * sigma_p], rel=1e-11, abs=0)


def test_correlation_is_zero_where_nothing_varies():
    assert model().rho_bp(0.0, 1.0, 1.0) == 0.0
    assert model(epsilon=0.0).rho_bp(1.0, 2.0, 10.0) == 0.0


def test_forward_spread_is_the_gap_between_the_curves():
    times = [0.5, 5.0, 30.0]
    assert model().forward_spread(times) == pytest.approx(
        [forward(model_curve(), t) - 0.04 for t in times], abs=1e-11
    )


def test_arrays_broadcast_and_numbers_give_floats():
    m = model()
    grid = m.convexity([[0.0], [1.0]], 2, [5.0, 10.0, np.inf])
    assert grid.shape == (2, 3)
    assert grid[1, 2] == m.convexity(1, 2, math.inf)
    assert type(m.convexity(1, 2, 5)) is float
    assert m.convexity([], [], []).shape == (0,)


def test_quotes_stay_live():
    sigma, rho = ql.SimpleQuote(0.01), ql.RelinkableQuoteHandle()
    m = model(sigma=sigma, rho=rho)
    with pytest.raises(rc.RepoError, match="rho is an empty handle"):
        m.convexity(0, 1, 10)
    rho.linkTo(ql.SimpleQuote(-0.5))
    sigma.setValue(0.015)
    assert m.convexity(0, 1, 10) == -model().convexity(0, 1, 10)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sigma", -0.01),
        ("sigma", math.nan),
        ("sigma", "0.01"),
        ("epsilon", -1e-9),
        ("epsilon", ql.SimpleQuote()),
        ("theta", -0.1),
        ("kappa", math.inf),
        ("kappa", None),
        ("rho", 1.01),
        ("rho", True),
        ("rho", ql.SimpleQuote(-2.0)),
    ],
)
def test_bad_parameters(name, value):
    with pytest.raises(rc.RepoError, match=f"^{name} is"):
        model(**{name: value})


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ((-1, 1, 2), "start is -1"),
        ((0, [1, math.nan], 2), "end is nan"),
        ((0, math.inf, math.inf), "end is inf"),
        ((2, 1, 5), "end is 1.0, before start"),
        ((0, 6, 5), "maturity is 5.0, before end"),
        (([0, 1], [1, 2, 3], 5), "broadcast"),
        ((0, np.datetime64("2027-01-01"), 5), "give years"),
        ((0, ql.Date(1, 1, 2027), 5), "give years"),
    ],
)
def test_bad_times(times, cause):
    with pytest.raises(rc.RepoError, match=cause):
        model().convexity(*times)


def test_infinite_maturity_needs_mean_reversion():
    m = model(theta=0.0)
    for call in (
        lambda: m.convexity(0, 1, math.inf),
        lambda: m.forward_spread(1),
        lambda: rc.RepoCurve(flat(), m),
    ):
        with pytest.raises(rc.RepoError, match="theta is 0"):
            call()


def test_per_cent_volatility_warns_at_the_callers_line():
    with pytest.warns(UserWarning, match="sigma is 1.0, which looks like per cent") as caught:
        rc.HullWhiteBasisModel(**PARAMETERS | {"sigma": 1.0})
    assert caught[0].filename == __file__


def test_models_from_quantlib():
    curve = Handle(flat())
    assert repr(
        rc.HullWhiteBasisModel.from_hull_white(
            ql.HullWhite(curve, 0.05, 0.015), epsilon=0.008, kappa=0.3, rho=0.5
        )
    ) == repr(model())
    first, second = ql.G2(curve, 0.05, 0.015, 0.3, 0.008, 0.5), ql.G2(curve, 0.3, 0.008, 0.05, 0.015, 0.5)
    assert repr(rc.HullWhiteBasisModel.from_g2(first, bond_factor="first")) == repr(model())
    assert repr(rc.HullWhiteBasisModel.from_g2(second, bond_factor="second")) == repr(model())
    with pytest.raises(rc.RepoError, match="bond_factor"):
        rc.HullWhiteBasisModel.from_g2(first, bond_factor=1)
    with pytest.raises(rc.RepoError, match="hull_white is a G2"):
        rc.HullWhiteBasisModel.from_hull_white(first, epsilon=0.008, kappa=0.3, rho=0.5)


def test_docstring_example():
    assert doctest.testmod(hull_white) == (0, 2)
