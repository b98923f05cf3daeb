"""The closed forms against published figures, and their handling of bad input."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from apley_lee_tables import TABLE_1, TABLE_1_MODEL, TABLE_2, TABLE_2_MODEL
from spcboot import ARMA, DataWarning
from spcboot.closed_form import apley, apley_lee, ewma_variance, testik

SERIES_A, AR1 = ARMA(**TABLE_1_MODEL), ARMA(**TABLE_2_MODEL)
CHART = {"smoothing": 0.1, "limit": 2.814}
METHODS = (apley, testik, apley_lee)


def test_arma_example_against_apley_and_lee_section_3():
    result = apley_lee(SERIES_A, 197, **CHART)
    # The paper prints three digits; the further ones are from an independent implementation.
    to_paper_signs = np.array([1, -1, 1])
    assert_allclose(result.sensitivity * to_paper_signs, [-8.295, 3.169, -10.204], atol=5e-4)
    assert_allclose(
        1000 * result.covariance * np.outer(to_paper_signs, to_paper_signs),
        [[2.75, 3.64, 0], [3.64, 8.71, 0], [0, 0, 0.098]],
        rtol=6e-3,
    )
    assert_allclose([result.sigma_y, result.worst_case_sigma_y], [0.071818, 0.084876], atol=5e-7)
    assert round(result.standard_residual_limit, 3) == TABLE_1["standard"][1]
    assert round(result.residual_limit, 3) == 0.239
    assert_allclose(result.worst_case_parameters * to_paper_signs, [0.917, 0.491, 0.102], atol=5e-4)
    worst = result.worst_case_model()
    assert_allclose([*worst.ar, *worst.ma, worst.sigma**2], result.worst_case_parameters)
    assert result.sample_size(0.05) == 2951
    assert apley_lee(SERIES_A, 197, alpha=0.2, **CHART).sample_size(0.05) == 1273


def test_known_sigma_against_apley_and_lee_section_4_1():
    result = apley_lee(SERIES_A, 197, uncertain_sigma=False, **CHART)
    assert round(result.worst_case_sigma_y, 4) == 0.0842
    assert round(result.residual_limit, 3) == TABLE_1["worst case"][1]
    assert result.worst_case_model().sigma == SERIES_A.sigma


def test_ar_example_against_apley_and_lee_section_4_2():
    result = apley_lee(AR1, 400, **CHART)
    assert_allclose(result.sensitivity, [-3.273, -1], atol=5e-4)
    assert_allclose(result.covariance, [[0.75 / 400, 0], [0, 0.005]])
    assert_allclose([result.sigma_y, result.worst_case_sigma_y], [0.229416, 0.251623], atol=5e-7)
    assert round(result.standard_residual_limit, 3) == TABLE_2["standard"][1]
    assert round(result.residual_limit, 3) == TABLE_2["worst case"][1]
    assert result.sample_size(0.05) == 1569


@pytest.mark.parametrize(
    ("model", "n", "uncertain_sigma", "arl", "limit", "printed", "simulated"),
    [
        (SERIES_A, 197, False, 250, 2.814, 0.24, 0.238),
        (SERIES_A, 197, False, 150, 2.814, 0.11, 0.095),
        (SERIES_A, 197, False, 500, None, 0.13, 0.151),
        (SERIES_A, 197, False, 250, None, 0.05, 0.062),
        (AR1, 400, True, None, None, 0.105, 0.113),
    ],
)
def test_shortfall_against_apley_and_lee_section_4_1(
    model, n, uncertain_sigma, arl, limit, printed, simulated
):
    # The paper's figures are rough integrals over simulated contours, given to two decimals.
    result = apley_lee(model, n, uncertain_sigma=uncertain_sigma, **CHART)
    probability = result.shortfall_probability(arl, limit=limit)
    assert probability == pytest.approx(printed, abs=0.025)
    # From benches/closed_forms.py --shortfall, with standard errors of up to 0.004.
    assert probability == pytest.approx(simulated, abs=0.012)


@pytest.mark.parametrize("smoothing", [0.02, 0.3, 1])
def test_shortfall_against_normal_law_when_only_sigma_is_uncertain(smoothing):
    result = apley_lee(ARMA(sigma=3), 100, smoothing=smoothing, limit=2.7, alpha=0.2)
    assert result.shortfall_probability() == pytest.approx(0.2, abs=1e-3)
    assert result.shortfall_probability(limit=2.7) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("n", "printed"),
    [(100, (3.079, 3.470, 3.670)), (200, (3.045, 3.335, 3.497)), (300, (3.033, 3.273, 3.413))],
)
def test_mean_limits_against_capizzi_and_masarotto_table_7(n, printed):
    # 1,000 simulated fits leave a Monte Carlo error of at most 0.0013 in each mean.
    noise = np.random.default_rng(n).normal(size=(1000, n))
    noise[:, 0] /= np.sqrt(1 - 0.75**2)
    x = lfilter([1], [1, -0.75], noise)
    x -= x.mean(axis=1, keepdims=True)
    burg = 2 * (x[:, 1:] * x[:, :-1]).sum(axis=1) / (x[:, 1:] ** 2 + x[:, :-1] ** 2).sum(axis=1)
    limits = [
        [method(ARMA(ar=[phi]), n, smoothing=0.1, limit=3.008).limit for method in METHODS]
        for phi in burg
    ]
    assert_allclose(np.mean(limits, axis=0), printed, atol=0.005, rtol=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sigma", [1e-200, 7, 1e200])
def test_limit_ignores_units_mean_and_differencing(method, sigma):
    plain = method(AR1, 100, **CHART)
    moved = method(ARMA(ar=[0.5], mean=9, sigma=sigma, d=1), 100, **CHART)
    assert moved.limit == plain.limit
    assert moved.residual_limit / sigma == pytest.approx(plain.residual_limit)


def test_results_are_frozen_values_that_pickle_and_print():
    results = [method(AR1, 100, **CHART) for method in METHODS]
    results.append(apley_lee(AR1, 100, covariance=np.eye(2) / 100, **CHART))
    assert [result.method for result in results[:3]] == ["Apley", "Testik", "Apley-Lee"]
    assert len(set(results)) == 4
    for result in results:
        assert pickle.loads(pickle.dumps(result)) == result
        assert f"{result.limit:.4g}" in str(result)
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.limit = 3


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("uncertain_sigma", [True, False])
def test_supplying_the_computed_covariance_changes_nothing(size, uncertain_sigma):
    matrix = apley_lee(SERIES_A, 197, **CHART).covariance[:size, :size]
    options = {"uncertain_sigma": uncertain_sigma, **CHART}
    computed = apley_lee(SERIES_A, 197, **options)
    supplied = apley_lee(SERIES_A, 197, covariance=matrix, **options)
    assert supplied.limit == pytest.approx(computed.limit, rel=1e-12)
    assert_allclose(supplied.covariance, computed.covariance)


def test_supplied_covariance_against_hand_calculation():
    # VᵀΣV = (1.8/0.55)²·0.01 + 2·(1.8/0.55)·(1/4)·0.02 + 0.16/16 = 0.149835
    result = apley_lee(
        ARMA(ar=[0.5], sigma=2), 50, covariance=[[0.01, 0.02], [0.02, 0.16]], **CHART
    )
    assert result.limit == pytest.approx(2.814 * (1 + 1.281552 * 0.149835**0.5) ** 0.5, rel=1e-6)


def test_no_uncertainty_gives_no_widening():
    result = apley_lee(AR1, 50, covariance=np.zeros((2, 2)), **CHART)
    assert (result.widening, result.worst_case_model(), result.sample_size(0.01)) == (0, AR1, 3)
    assert (result.shortfall_probability(490), result.shortfall_probability(510)) == (0, 1)


@pytest.mark.parametrize(
    ("covariance", "error", "message"),
    [
        (np.eye(3), ValueError, "2 by 2"),
        ([[1, 0], [0]], TypeError, "square matrix"),
        ("big", TypeError, "square matrix"),
        ([[1, 0], [0, np.nan]], ValueError, "finite"),
        ([[-1, 0], [0, 1]], ValueError, "negative variance"),
        ([[1, 0.5], [0, 1]], ValueError, "symmetric"),
        ([[1, 2], [2, 1]], ValueError, "semi-definite"),
        ([[0, 1e-9], [1e-9, 1]], ValueError, "semi-definite"),
        ([[1e308]], ValueError, "too large"),
    ],
)
def test_bad_covariance_is_refused(covariance, error, message):
    with pytest.raises(error, match=message):
        apley_lee(AR1, 100, covariance=covariance, **CHART)


@pytest.mark.parametrize(
    ("ar", "ma"),
    [
        ([0.5], [-0.5]),
        ([0.8, -0.15], [-0.3]),
        ([0.5, 0], [-0.5, 0]),
        ([1.5, -0.75, 0.125], [-0.5]),
        (-np.convolve([1, -1, 0.5], [1, 0.3])[1:], [-1, 0.5]),
    ],
)
def test_factors_that_cancel_are_refused(ar, ma):
    with pytest.raises(ValueError, match="cancel"):
        apley_lee(ARMA(ar=ar, ma=ma), 100, **CHART)


def test_factors_that_nearly_cancel_warn_and_keep_their_digits():
    with pytest.warns(DataWarning, match="nearly cancel"):
        near, nearer = (
            apley_lee(ARMA(ar=[0.5], ma=[gap - 0.5]), 200, **CHART) for gap in (1e-6, 1e-9)
        )
    assert nearer.limit == pytest.approx(near.limit, rel=1e-6)


def test_a_zero_counts_as_estimated_unless_it_ends_both_parts():
    def limit(**model):
        return apley_lee(ARMA(**model), 200, **CHART).limit

    assert limit(ar=[0.5, 0]) == pytest.approx(limit(ar=[0.5, 1e-12]))
    assert limit(ar=[0.5, 0]) > limit(ar=[0.5]) == limit(ar=[0.5, 0], ma=[0])
    padded = apley_lee(ARMA(ar=[0.5, 0], ma=[0.3, 0]), 200, **CHART)
    plain = apley_lee(ARMA(ar=[0.5], ma=[0.3]), 200, **CHART)
    assert_allclose(padded.worst_case_parameters, np.insert(plain.worst_case_parameters, [1, 2], 0))


@pytest.mark.parametrize("method", [apley, testik])
@pytest.mark.parametrize("model", [ARMA(), ARMA(ar=[0.5, 0.2]), ARMA(ma=[0.5]), SERIES_A])
def test_first_order_forms_refuse_other_orders(method, model):
    with pytest.raises(ValueError, match="Use apley_lee"):
        method(model, 100, **CHART)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "value"),
    [("model", [0.5]), ("n", 2), ("n", 9.5), ("smoothing", 0), ("limit", np.nan), ("limit", "3")],
)
def test_bad_arguments_are_named(method, name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        method(**{"model": AR1, "n": 100, **CHART, name: value})


def test_questions_without_an_answer_say_why():
    persistent = apley_lee(ARMA(ar=[0.99]), 100, **CHART)
    assert persistent.worst_case_parameters[0] > 1
    for ask, message in [
        (persistent.worst_case_model, "not a stationary"),
        (lambda: persistent.sample_size(0), "widening must"),
        (lambda: persistent.shortfall_probability(1), "arl must"),
        (lambda: apley_lee(AR1, 100, alpha=0.9, **CHART), "alpha must"),
        (apley_lee(AR1, 100, smoothing=0.1, limit=5.5).shortfall_probability, "Give arl"),
        (apley_lee(ARMA(ar=[0.01] * 51), 999, **CHART).shortfall_probability, "up to 50"),
        (lambda: ewma_variance(ARMA(d=1), fitted=AR1, smoothing=0.1), "without bound"),
    ]:
        with pytest.raises(ValueError, match=message):
            ask()
