import numpy as np
import pytest

import spcboot as sb
from public_data import numacc4, plant_series
from references import assert_within_error, autocovariances


def test_burg_against_r():
    """R's ar.burg on Box and Jenkins' Series A, at the order that AICc picks."""
    model = sb.fit_ar(plant_series("series_a"))
    expected = [0.35581975747, 0.18743810010, 0.01996819105, 0.02443332877]
    expected += [-0.02179757607, 0.07188485176, 0.18846137369]
    assert model.ar == pytest.approx(expected, abs=1e-9)
    assert model.sigma**2 == pytest.approx(0.09264201431, abs=1e-9)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_yule_walker_against_statsmodels():
    from statsmodels.regression.linear_model import yule_walker

    x = sb.ARMA(ar=[0.6, -0.3], mean=4).simulate(150, rng=1)
    ar, sigma = yule_walker(x, 3, method="mle")
    model = sb.fit_ar(x, 3, method="yule-walker")
    assert [*model.ar, model.sigma, model.mean] == pytest.approx([*ar, sigma, x.mean()], abs=1e-12)


def test_moments_against_the_nist_certified_values():
    x = numacc4()
    model = sb.fit_ar(x, 1, method="moments")
    spread = model.sigma / np.sqrt(1 - model.ar[0] ** 2)
    assert (model.mean, spread, model.ar[0]) == pytest.approx((10000000.2, 0.1, -0.999), abs=1e-8)


def test_max_order_bounds_the_choice():
    x = sb.ARMA(ma=[0.9]).simulate(2000, rng=1)
    assert len(sb.fit_ar(x, max_order=3).ar) == 3
    assert 3 < len(sb.fit_ar(x, "bic").ar) <= len(sb.fit_ar(x, "aic").ar) <= 33


@pytest.mark.parametrize("method", ["burg", "yule-walker"])
def test_gaps_are_neither_zeros_nor_closed_up(method):
    """Either mistake would pull a negative coefficient far towards zero."""
    x = sb.ARMA(ar=[-0.6], mean=50).simulate(40_000, rng=1)
    x[np.random.default_rng(1).random(len(x)) < 0.3] = np.nan
    model = sb.fit_ar(x, 1, method=method)
    pairs = np.count_nonzero(~np.isnan(np.diff(x)))
    assert_within_error(model.ar[0], -0.6, 1 / np.sqrt(pairs))
    assert_within_error(model.sigma, 1, 1 / np.sqrt(pairs))


def test_differencing_fits_the_differences():
    x = sb.ARMA(ar=[0.5], mean=0.1, d=1).simulate(300, rng=1)
    plain = sb.fit_ar(np.diff(x))
    assert sb.fit_ar(x, d=1) == sb.ARMA(plain.ar, mean=plain.mean, sigma=plain.sigma, d=1)


def test_simulated_readings_have_the_models_autocovariances():
    model, size = sb.ARMA(ar=[0.5], ma=[0.4], mean=3, sigma=2), 200_000
    x = model.simulate(size, rng=1) - 3
    expected = autocovariances(model, 60)
    # Bartlett's variance is largest at lag 0.
    error = np.sqrt(2 * (2 * expected @ expected - expected[0] ** 2) / size)
    for lag in range(4):
        assert_within_error(np.mean(x[lag:] * x[: size - lag]), expected[lag], error)
