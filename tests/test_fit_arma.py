"""`fit_arma` against R's arima, exact likelihoods and simulated series."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from public_data import plant_series
from spcboot import DataWarning
from spcboot._fitting import arma
from spcboot._fitting.arma import fit_arma
from spcboot.closed_form import apley_lee

pytest.importorskip("statsmodels")
pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(1).normal(size=200)
SIMULATED = lfilter([1, 0.4], [1, -0.7], NOISE)
GAPS = [10, 11, 12, 13, 14, 59, 119]


# R 4.2.2: arima(x, order, method = "ML", optim.control = list(reltol = 1e-13))
@pytest.mark.parametrize(
    ("name", "gaps", "order", "coefficients", "mean", "variance"),
    [
        ("a", [], (1, 0, 1), [0.908684, -0.575840], 17.065277, 0.0976768),
        ("a", [], (0, 1, 1), [-0.699384], 0, 0.1007314),
        ("a", GAPS, (1, 0, 1), [0.902414, -0.557674], 17.064413, 0.0970935),
        ("a", GAPS, (0, 1, 1), [-0.695938], 0, 0.1002780),
        ("c", [], (1, 1, 0), [0.820159], 0, 0.0180750),
        ("c", [], (0, 1, 2), [0.805427, 0.488163], 0, 0.0220947),
    ],
)
def test_box_jenkins_series_against_r(name, gaps, order, coefficients, mean, variance):
    x = plant_series(f"series_{name}")
    x[gaps] = np.nan
    model = fit_arma(x, order=order)
    assert (len(model.ar), model.d, len(model.ma)) == order
    assert_allclose([*model.ar, *model.ma, model.mean], [*coefficients, mean], atol=1e-4)
    assert model.sigma**2 == pytest.approx(variance, rel=1e-4)


def test_series_c_limit_against_hand_calculation():
    # With R's φ = 0.820159: n·VᵀΣV = (1.8/(1 − 0.9φ))²(1 − φ²) + 2 = 17.4674
    result = apley_lee(
        fit_arma(plant_series("series_c"), order=(1, 1, 0)), 225, smoothing=0.1, limit=2.814
    )
    expected = 2.814 * (1 + 1.281552 * (17.4674 / 225) ** 0.5) ** 0.5
    assert result.limit == pytest.approx(expected, rel=1e-5)


def test_gappy_fit_maximises_the_plain_gaussian_likelihood(monkeypatch):
    # A short pilot also takes this through the path of long series.
    monkeypatch.setattr(arma, "PILOT_READINGS", 80)
    x = SIMULATED.copy()
    x[[0, *GAPS, 199]] = np.nan
    present = ~np.isnan(x)

    def deviance(phi, ma, mean, sigma):
        weights = sigma * lfilter([1, ma], [1, -phi], np.eye(1, 600)[0])
        covariance = toeplitz(np.correlate(weights, weights, "full")[599:799])[present][:, present]
        centred = x[present] - mean
        return np.linalg.slogdet(covariance)[1] + centred @ np.linalg.solve(covariance, centred)

    model = fit_arma(x, order=(1, 0, 1))
    best = np.array([*model.ar, *model.ma, model.mean, model.sigma])
    steps = 1e-3 * np.vstack([np.eye(4), -np.eye(4)])
    assert deviance(*best) < min(deviance(*(best + step)) for step in steps)


@pytest.mark.parametrize("d", [0, 1])
def test_fit_ignores_units_and_origin(d):
    x = SIMULATED.cumsum() if d else SIMULATED
    plain = fit_arma(x, order=(1, d, 0))
    for scale, offset in [(1e-200, 0), (1e200, 0), (1e-3, 1e6)]:
        moved = fit_arma(x * scale + offset, order=(1, d, 0))
        mean = (moved.mean - (0 if d else offset)) / scale
        assert_allclose(
            [*moved.ar, moved.sigma / scale, mean], [*plain.ar, plain.sigma, plain.mean], atol=1e-4
        )


def test_models_without_coefficients_against_moments():
    white = fit_arma(NOISE + 5, order=(0, 0, 0))
    assert_allclose([white.mean, white.sigma], [NOISE.mean() + 5, NOISE.std()], rtol=1e-6)
    walk = np.append(0, (NOISE + 5).cumsum())
    drifting = fit_arma(walk, order=(0, 1, 0), drift=True)
    assert_allclose([drifting.mean, drifting.sigma], [white.mean, white.sigma], rtol=1e-5)
    level = fit_arma(walk, order=(0, 1, 0))
    assert_allclose([level.mean, level.sigma], [0, np.hypot(white.mean, white.sigma)], rtol=1e-5)


def test_a_search_that_stops_early_warns(monkeypatch):
    monkeypatch.setattr(arma, "MAX_ITERATIONS", 1)
    with pytest.warns(DataWarning, match="did not converge"):
        fit_arma(SIMULATED, order=(1, 0, 1))


def test_roots_at_the_unit_circle_warn():
    with pytest.warns(DataWarning, match="barely stationary.*d=1"):
        fit_arma(np.arange(200) + 0.1 * NOISE, order=(1, 0, 0))
    with pytest.warns(DataWarning, match="barely invertible.*d=0"):
        fit_arma(np.diff(NOISE), order=(0, 1, 1))


@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        (NOISE, {"order": (1, 1)}, TypeError, r"order must be \(p, d, q\)"),
        (NOISE, {"order": "101"}, TypeError, "order must be"),
        (NOISE, {"order": (1, 2, 0)}, ValueError, "d of order"),
        (NOISE, {"order": (13, 0, 0)}, ValueError, "p of order"),
        (NOISE, {"order": (1, 0, 0), "drift": True}, ValueError, "needs d=1"),
        (NOISE[:12], {"order": (2, 0, 2)}, ValueError, "at least 15"),
        (np.full(50, 0.1), {"order": (1, 0, 0)}, ValueError, "constant"),
        (0.1 * np.arange(50), {"order": (1, 1, 0)}, ValueError, "straight line"),
        (np.resize(NOISE, 100_001), {"order": (1, 0, 0)}, ValueError, "up to 100,000"),
        (np.where(np.arange(200) % 2, NOISE, np.nan), {"order": (1, 0, 0)}, ValueError, "in a row"),
    ],
)
def test_bad_input_is_refused(x, options, error, message):
    with pytest.raises(error, match=message):
        fit_arma(x, **options)


def test_missing_statsmodels_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.statespace.sarimax", None)
    with pytest.raises(ImportError, match="'arma' extra"):
        fit_arma(NOISE, order=(1, 0, 0))
