"""The closed forms' algebra against plain sums, exact fractions and numerical derivatives."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

from spcboot import ARMA
from spcboot.closed_form import apley, apley_lee, ewma_variance, testik

pytestmark = pytest.mark.filterwarnings("ignore:the AR and MA factors nearly cancel")

IMPULSE = np.eye(1, 20_000)[0]
smoothings = st.floats(0.02, 1)


@st.composite
def stable_polynomials(draw):
    polynomial = np.ones(1)
    for step in draw(st.lists(st.integers(-80, 80).filter(bool), max_size=3)):
        polynomial = np.append(polynomial, 0)
        polynomial = polynomial + step / 100 * polynomial[::-1]
    return polynomial


@st.composite
def models(draw):
    ar, ma = draw(stable_polynomials()), draw(stable_polynomials())
    assume(np.abs(np.roots(ar)[:, None] - np.roots(ma)).min(initial=1) > 0.05)
    return ARMA(ar=-ar[1:], ma=ma[1:], sigma=draw(st.floats(0.1, 10)))


def parameters(model):
    return np.array([*model.ar, *model.ma, model.sigma**2])


def polynomials(model):
    return np.append(1, np.negative(model.ar)), np.append(1, model.ma)


@given(models(), models(), smoothings, st.sampled_from([0, 1]))
def test_variance_against_summed_impulse_response(process, other, smoothing, d):
    fitted = ARMA(ar=other.ar, ma=other.ma, d=d)
    readings = lfilter(*polynomials(process)[::-1], process.sigma * IMPULSE)
    residuals = lfilter(*polynomials(fitted), np.diff(readings, n=d, prepend=0))
    ewma = lfilter([smoothing], [1, smoothing - 1], residuals)
    assert ewma_variance(process, fitted=fitted, smoothing=smoothing) == pytest.approx(ewma @ ewma)


@given(models(), smoothings)
def test_sensitivity_against_numerical_derivative_of_exact_variance(model, smoothing):
    def ratio(estimates):
        p = len(model.ar)
        fitted = ARMA(ar=estimates[:p], ma=estimates[p:-1])
        assumed = estimates[-1] * smoothing / (2 - smoothing)
        return ewma_variance(model, fitted=fitted, smoothing=smoothing) / assumed

    at = parameters(model)
    slopes = [(ratio(at + step) - ratio(at - step)) / 2e-7 for step in 1e-7 * np.eye(len(at))]
    result = apley_lee(model, 200, smoothing=smoothing, limit=3)
    assert_allclose(result.sensitivity, slopes, rtol=1e-6, atol=1e-6)


@given(models())
def test_covariance_against_impulse_response_matrix_of_appendix_b(model):
    assume(model.ar or model.ma)
    columns = [
        lfilter([0] * lag + [1], polynomial, IMPULSE)
        for polynomial in polynomials(model)
        for lag in range(len(polynomial) - 1)
    ]
    expected = np.linalg.inv(np.inner(columns, columns)) / 200
    covariance = apley_lee(model, 200, smoothing=0.1, limit=3).covariance
    assert_allclose(covariance[:-1, :-1], expected, atol=1e-7 * expected.max())


@given(models(), smoothings, st.floats(0.01, 0.4))
def test_limit_and_worst_case_against_matrix_form_of_equation_9(model, smoothing, alpha):
    result = apley_lee(model, 200, smoothing=smoothing, limit=3, alpha=alpha)
    v, covariance, z = result.sensitivity, result.covariance, norm.isf(alpha)
    assert result.limit == pytest.approx(3 * np.sqrt(1 + z * np.sqrt(v @ covariance @ v)))
    error = parameters(model) - result.worst_case_parameters
    assert 1 + v @ error == pytest.approx((result.limit / 3) ** 2)
    # No point of that plane is nearer than z standard errors.
    assert error @ np.linalg.solve(covariance, error) == pytest.approx(z**2, rel=1e-5)


@given(models(), smoothings, st.floats(0.01, 0.1))
def test_sample_size_is_the_first_that_suffices(model, smoothing, widening):
    def at(n):
        return apley_lee(model, n, smoothing=smoothing, limit=3)

    needed = at(200).sample_size(widening)
    assert at(needed).widening < widening <= at(needed - 1).widening


@pytest.mark.parametrize("phi", [-0.6, 0, 0.75])
def test_first_order_forms_against_quadrature_of_exact_variance(phi):
    n = 10**6
    nodes, weights = np.polynomial.legendre.leggauss(40)
    z = 4 * (nodes + 1)
    weights = 8 * weights * norm.pdf(z)
    under, over = (
        weights
        @ [
            19 * ewma_variance(ARMA(ar=[phi]), fitted=ARMA(ar=[phi + error]), smoothing=0.1) - 1
            for error in side * z * np.sqrt((1 - phi**2) / n)
        ]
        for side in (-1, 1)
    )
    for method, excess in ((apley, (under + over) / 2), (testik, under)):
        limit = method(ARMA(ar=[phi]), n, smoothing=0.1, limit=1).limit
        assert limit**2 - 1 == pytest.approx(excess, rel=1e-6)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-12])
def test_variance_near_the_unit_circle_against_exact_fractions(gap):
    # Unfiltered AR(1) readings make the EWMA an AR(2) with inverse roots φ and ν.
    phi, nu = Fraction(1 - gap), Fraction(7, 8)
    exact = (1 - nu) ** 2 * (1 + phi * nu) / ((1 - phi * nu) * (1 - phi**2) * (1 - nu**2))
    variance = ewma_variance(ARMA(ar=[1 - gap]), fitted=ARMA(), smoothing=0.125)
    assert variance == pytest.approx(float(exact), rel=1e-14)


def test_clustered_roots_near_the_unit_circle_against_the_exact_model():
    model = ARMA(ar=-np.poly([0.9999] * 2)[1:], ma=[-0.999])
    assert ewma_variance(model, fitted=model, smoothing=0.01) == pytest.approx(1 / 199, rel=1e-14)
    only_sigma = np.diag([0, 0, 0, 0.01])
    result = apley_lee(model, 200, smoothing=0.01, limit=2.5, covariance=only_sigma)
    assert result.shortfall_probability() == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize(("phi", "theta"), [(1 - 1e-8, 0.5), (0.3, 1 - 1e-8), (0.9999, -0.9999)])
def test_covariance_near_the_unit_circle_against_equation_b4(phi, theta):
    a, b, c = 1 - phi**2, 1 - theta**2, 1 - phi * theta
    expected = c / (100 * (phi - theta) ** 2) * np.array([[a * c, -a * b], [-a * b, b * c]])
    result = apley_lee(ARMA(ar=[phi], ma=[-theta]), 100, smoothing=0.1, limit=3)
    assert_allclose(result.covariance[:2, :2], expected, rtol=1e-6)
