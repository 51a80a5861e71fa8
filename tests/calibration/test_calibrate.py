import itertools
import math

import numpy as np
import pytest
import QuantLib as ql

import ql_repoconvex as rc
from market import JUNE_2017, MARCH_2026, Tokyo
from tests.support import PARAMETERS, bond, flat, model, model_curve, slow_theta

DISTANT = {"rho": -0.8, "theta": 1.0, "kappa": 6.0}


def made_quotes(collaterals=("2029-03-15", "2036-03-15", None), noise_bp=0.0, seed=0, **truth):
    curve, draw = model_curve(**truth), np.random.default_rng(seed)
    terms = [{"term": term, "collateral": each} for term in ("1M", "6M", "1Y", "2Y") for each in collaterals]
    return [
        rc.RepoQuote(rc.price_repo(rc.Repo(**t), curve).fair_rate + draw.normal(0, noise_bp * 1e-4), **t)
        for t in terms
    ]


@pytest.mark.parametrize("start", [DISTANT, {"rho": 0.0, "theta": 0.001, "kappa": 0.0}], ids=str)
@pytest.mark.parametrize("collaterals", [("2029-03-15", "2036-03-15", None), (bond("2030-02-15"), bond())])
def test_known_parameters_come_back(start, collaterals):
    fit = rc.calibrate(flat(), made_quotes(collaterals), model(**start))
    assert (fit.model.rho, fit.model.theta, fit.model.kappa) == pytest.approx((0.5, 0.05, 0.3), rel=1e-6)
    assert fit.rms_bp < 1e-7
    assert fit.at_bound == fit.undetermined == ()


@pytest.mark.parametrize(
    "start",
    [
        {"rho": -1.1e-16},
        {"rho": 1e-13},
        {"rho": -1.0},
        {"sigma": 0.0},
        {"epsilon": 1e-14},
        {"kappa": 0.0},
        {"kappa": 300.0},
        {"theta": 0.0},
        {"theta": 40.0},
        {"rho": 1e-16, "kappa": 1e-12},
        {"epsilon": 0.2, "theta": 1e-12, "kappa": 0.0},
    ],
    ids=str,
)
def test_the_fit_is_found_from_any_legal_start(start):
    fit = rc.calibrate(flat(), made_quotes(), model(**start), list(start))
    assert [getattr(fit.model, name) for name in start] == pytest.approx(
        [PARAMETERS[name] for name in start], rel=1e-6
    )


@pytest.mark.parametrize(("theta", "cause"), [(0.0, "name it in free"), (1e-16, "no finite price")])
def test_a_held_theta_that_gives_no_price_is_refused(theta, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.calibrate(flat(), made_quotes(), model(theta=theta), "rho")


def test_one_volatility_may_stand_for_the_product():
    fit = rc.calibrate(flat(), made_quotes(), model(epsilon=0.001), free="epsilon")
    assert fit.model.epsilon == pytest.approx(0.008, rel=1e-8)


def test_standard_errors_match_the_scatter_of_noisy_fits():
    fits = [
        rc.calibrate(flat(), made_quotes(noise_bp=0.02, seed=seed), model(), ("rho", "theta"))
        for seed in range(40)
    ]
    for name in ("rho", "theta"):
        scatter = np.std([getattr(fit.model, name) for fit in fits], ddof=1)
        assert np.mean([fit.standard_errors[name] for fit in fits]) == pytest.approx(scatter, rel=0.3)


def test_weights_and_residuals():
    market = [*made_quotes(), rc.RepoQuote(0.05, term="9M")]
    fit = rc.calibrate(flat(), market, model(**DISTANT), weights=[3.0] * 12 + [0.0])
    assert fit.model.rho == pytest.approx(0.5, rel=1e-6)
    assert fit.residuals_bp[-1] == pytest.approx(
        (rc.price_repo(market[-1].repo(), model_curve()).fair_rate - 0.05) * 1e4
    )


def test_a_weight_multiplies_the_squared_residual():
    market = made_quotes(noise_bp=0.5)
    weights = np.arange(1.0, 13.0)
    fit = rc.calibrate(flat(), market, model(), "rho", weights=weights)

    def cost(rho):
        return weights @ [
            (rc.price_repo(q.repo(), model_curve(rho=rho)).fair_rate - q.rate) ** 2 for q in market
        ]

    assert cost(fit.model.rho) < min(cost(fit.model.rho - 1e-4), cost(fit.model.rho + 1e-4))


def test_a_bound_is_reported():
    fit = rc.calibrate(flat(), made_quotes(), model(), "rho", bounds={"rho": (-0.2, 0.3)})
    assert (fit.model.rho, fit.at_bound) == (0.3, ("rho",))
    assert "at a bound" in str(fit)


ROUND_BOUNDS = {
    "rho": (-1, -0.7, -0.3, -0.2, 0, 0.1, 0.3, 0.6, 0.9, 1),
    "theta": (0.001, 0.01, 0.02, 0.03, 0.1, 0.3, 1, 3),
    "kappa": (0, 0.01, 0.1, 0.2, 0.7, 1, 3, 10),
    "sigma": (0, 0.001, 0.003, 0.01, 0.02, 0.03, 0.1),
    "epsilon": (0, 0.0001, 0.001, 0.003, 0.01, 0.02, 0.1),
}


@pytest.mark.parametrize("name", ROUND_BOUNDS)
def test_any_round_bounds_from_a_start_inside_on_or_outside_them(name):
    market, ends = made_quotes(("2029-03-15", None))[4:6], ROUND_BOUNDS[name]
    for low, high in itertools.combinations(ends, 2):
        expected = min(max(PARAMETERS[name], low), high)
        for start in {ends[0], low, (low + high) / 2, high, ends[-1]}:
            fit = rc.calibrate(flat(), market, model(**{name: start}), name, bounds={name: (low, high)})
            assert getattr(fit.model, name) == pytest.approx(expected, rel=1e-6), (low, high, start)
            assert bool(fit.at_bound) == (expected in (low, high))


def test_a_failure_of_the_search_is_not_blamed_on_the_price():
    with pytest.raises(rc.RepoError, match=r"the search failed from every start \(.*bound.*other bounds"):
        rc.calibrate(flat(), made_quotes(), model(), "rho", bounds={"rho": (0, 1e-20)})


def test_quotes_with_no_basis_say_nothing_of_the_speeds():
    fit = rc.calibrate(flat(), made_quotes(rho=0.0), model())
    assert {"theta", "kappa"} <= set(fit.undetermined)


def test_too_few_quotes():
    fit = rc.calibrate(flat(), made_quotes()[-2:], model(**DISTANT))
    assert set(fit.standard_errors.values()) == {math.inf}
    assert fit.undetermined


@pytest.mark.parametrize("figures", [MARCH_2026, JUNE_2017], ids=lambda figures: figures.date)
@slow_theta
def test_real_quotes_show_what_the_model_cannot_fit(figures):
    tokyo = Tokyo(figures)
    fit = rc.calibrate(tokyo.bond_curve, tokyo.quotes, tokyo.model)
    curve = rc.RepoCurve(tokyo.bond_curve, fit.model)
    misses = [
        (rc.price_repo(quote.repo(), curve).fair_rate - quote.rate.value()) * 1e4 for quote in tokyo.quotes
    ]
    assert fit.residuals_bp == pytest.approx(misses, abs=1e-8)
    assert fit.rms_bp > 3
    assert fit.at_bound
    assert fit.undetermined == ("rho", "theta", "kappa")
    assert all(word in str(fit) for word in ("undetermined", "fixed", "1Y", "rms"))


def test_a_search_that_does_not_converge_raises():
    with pytest.raises(rc.RepoError, match="did not converge"):
        rc.calibrate(flat(), made_quotes(), model(**DISTANT), max_evaluations=2)


def test_the_users_quotes_are_never_touched_and_fixed_ones_stay_live():
    rho, sigma, ticks = ql.SimpleQuote(-0.8), ql.SimpleQuote(0.015), []
    observer = ql.Observer(lambda: ticks.append(1))
    observer.registerWith(rho)
    given = model(rho=rho, sigma=sigma)
    fit = rc.calibrate(flat(), made_quotes(), given)
    assert (given.rho, ticks) == (-0.8, [])
    sigma.setValue(0.02)
    assert fit.model.sigma == 0.02


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"free": ("rho", "sigma")}, "rho and sigma.*their product"),
        ({"free": ("epsilon", "theta", "sigma")}, "epsilon and sigma"),
        ({"free": ("alpha",)}, "name each parameter once"),
        ({"free": ("rho", "rho")}, "name each parameter once"),
        ({"free": ()}, "free is empty"),
        ({"bounds": {"sigma": (0, 1)}}, "not free"),
        ({"bounds": {"rho": (0.5, 0.1)}}, "low below high"),
        ({"bounds": {"rho": (-2, 2)}}, "a bound on rho is -2"),
        ({"bounds": {"theta": (0, 2)}}, "a bound on theta is 0"),
        ({"weights": [1.0]}, "1 entries for 12 quotes"),
        ({"weights": [-1.0] * 12}, r"weight of quotes\[0\]"),
        ({"weights": [0.0] * 12}, "all zero"),
        ({"quotes": made_quotes() * 2}, r"quotes\[0\].*quotes\[12\].*same repo"),
        ({"model": None}, "model is None"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(rc.RepoError, match=cause):
        rc.calibrate(**{"bond_curve": flat(), "quotes": made_quotes(), "model": model()} | options)
