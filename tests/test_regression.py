"""The regression's estimates and promises, on simulated data."""

import re

import numpy as np
import pytest
from scipy.fft import dct
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import spcboot as sb
from public_data import shared
from spcboot._fitting.regression.components import principal_axes, sparse_axes
from spcboot._fitting.regression.slow_error import slow_factor
from spcboot._fitting.regression.weighted import Output
from spcboot._values.options import Fitting

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
QUICK = {"replicates": 500, "rng": 1, "threads": 1}


def wandering(ar, shape, rng):
    noise = rng.standard_normal((300 + shape[0], *shape[1:]))
    return lfilter([1], [1, -ar], noise, axis=0)[300:]


def grouped(rows, count, groups, rng):
    inputs = rng.normal(0, 3, (rows, groups))[:, np.arange(count) % groups]
    inputs += rng.standard_normal(inputs.shape)
    return inputs.mean(axis=1) + wandering(0.6, (rows,), rng), inputs


def test_order_zero_is_ordinary_least_squares_on_lagged_columns():
    rng = np.random.default_rng(1)
    x, y = rng.normal(1000, 5, (90, 2)), rng.standard_normal(90)
    fit = sb.design(y, exog=x, lags=[0, 2], order=0, **QUICK).regression
    plain = np.linalg.lstsq(np.column_stack([np.ones(88), x[2:], x[:-2]]), y[2:], rcond=None)[0]
    assert fit.terms == ("x0", "x1", "x0[t-2]", "x1[t-2]")
    np.testing.assert_allclose([fit.intercept, *fit.coefficients], plain, rtol=1e-7)


def test_slopes_with_gaps_against_gls_on_the_full_covariance():
    rng = np.random.default_rng(2)
    used = rng.random(70) > 0.2
    x, y = rng.standard_normal((used.sum(), 3)), rng.standard_normal(used.sum())
    weights = np.linalg.inv(toeplitz(0.7 ** np.arange(70))[np.ix_(used, used)])
    terms = np.column_stack([np.ones(len(y)), x])
    exact = np.linalg.solve(terms.T @ weights @ terms, terms.T @ weights @ y)[1:]
    found = Output(y, used, Fitting(), 0).slopes(sb.ARMA(ar=[0.7]), x)
    np.testing.assert_allclose(found.values, exact, rtol=1e-8)


def test_coefficients_against_statsmodels_maximum_likelihood():
    from statsmodels.tsa.arima.model import ARIMA

    rng = np.random.default_rng(3)
    x = wandering(0.5, (400, 2), rng)
    y = x @ [2, -1] + wandering(0.9, (400,), rng)
    theirs = ARIMA(y, exog=x, order=(1, 0, 0)).fit()
    ours = sb.design(y, exog=x, order=1, **QUICK).regression.coefficients
    # Two efficient estimates differ by far less than their standard error.
    assert np.all(np.abs(ours - theirs.params[1:3]) < 0.1 * theirs.bse[1:3])


def test_differenced_slopes_against_least_squares_on_differences():
    rng = np.random.default_rng(4)
    x = rng.standard_normal((120, 2)).cumsum(axis=0)
    y = x @ [2, -1] + rng.normal(0.3, 1, 120).cumsum()
    design = sb.design(y, exog=x, d=1, order=0, **QUICK)
    steps = np.column_stack([np.ones(119), np.diff(x, axis=0)])
    drift, *slopes = np.linalg.lstsq(steps, np.diff(y), rcond=None)[0]
    np.testing.assert_allclose(design.regression.coefficients, slopes, rtol=1e-8)
    assert design.model.mean == pytest.approx(drift, abs=0.01)


def test_held_out_errors_against_refitting_without_each_frequency():
    rng = np.random.default_rng(5)
    x, y = wandering(0.8, (50, 4), rng), rng.standard_normal(50)
    design = sb.design(y, exog=x, order=0, **QUICK)
    waves, target = dct(x, axis=0, norm="ortho")[1:], dct(y, norm="ortho")[1:]
    refits = [
        np.linalg.lstsq(np.delete(waves, at, 0), np.delete(target, at), rcond=None)[0]
        for at in range(49)
    ]
    expected = target - np.sum(waves * refits, axis=1)
    np.testing.assert_allclose(dct(design.phase1, norm="ortho")[1:], expected, atol=1e-10)


def test_slow_factor_recovers_a_known_spectrum():
    turns = np.exp(1j * np.pi * np.arange(400) / 400)
    factor = slow_factor(np.abs((1 - 0.8 * turns) / (1 - 0.9 * turns)) ** 2)
    # Its grid of roots is spaced by a twentieth of their distance from 1.
    assert (factor.ar[0], -factor.ma[0]) == pytest.approx((0.9, 0.8), abs=0.01)
    assert slow_factor(np.full(400, 1.2)) is None


@pytest.mark.parametrize("shape", [(30, 80), (80, 30)])
def test_zero_sparsity_against_scikit_learn_pca(shape):
    from sklearn.decomposition import PCA
    from sklearn.linear_model import LinearRegression

    y, x = grouped(*shape, 3, np.random.default_rng(6))
    method = sb.SparsePCR(3, 0, scale=False)
    fit = sb.design(y, exog=x, regression=method, order=0, **QUICK).regression
    pca = PCA(3, svd_solver="full").fit(x)
    line = LinearRegression().fit(pca.transform(x), y)
    np.testing.assert_allclose(fit.coefficients, line.coef_ @ pca.components_, atol=1e-10)
    assert fit.explained.sum() == pytest.approx(line.score(pca.transform(x), y))


def test_sparse_loadings_are_a_fixed_point_of_zou_hastie_tibshirani():
    x = grouped(40, 90, 3, np.random.default_rng(7))[1]
    x -= x.mean(axis=0)
    loadings = sparse_axes(x, principal_axes(x, 3), 0.5, 500)[0]
    products, shrunk = x.T @ x, np.linalg.svd(x)[2][:3].T
    for _ in range(500):
        left, _, right = np.linalg.svd(products @ shrunk, full_matrices=False)
        pull = products @ left @ right
        shrunk = np.sign(pull) * np.maximum(np.abs(pull) - 0.5 * np.abs(pull).max(axis=0), 0)
    np.testing.assert_allclose(
        np.abs(loadings), np.abs(shrunk) / np.linalg.norm(shrunk, axis=0), atol=0.003
    )


def test_automatic_components_are_the_simulated_groups():
    y, x = grouped(100, 300, 3, np.random.default_rng(8))
    fit = sb.design(y, exog=x, **QUICK).regression
    members = sorted(tuple(np.flatnonzero(each)) for each in fit.loadings.T)
    assert members == [tuple(range(group, 300, 3)) for group in range(3)]
    assert fit.method.components == 3
    assert f"{fit.explained[0]:.1%}" in str(fit)


def test_false_alarms_on_fresh_rows_meet_the_target_with_wandering_inputs():
    rng = np.random.default_rng(9)
    chances = []
    for _ in range(120):
        x = wandering(0.9, (1100, 10), rng)
        y = x.sum(axis=1) + wandering(0.6, (1100,), rng)
        target = sb.FalseAlarm(0.2, within=100)
        design = sb.design(y[:100], target=target, exog=x[:100], **{**QUICK, "rng": rng})
        runs = zip(np.split(y[100:], 10), np.split(x[100:], 10), strict=True)
        chances.append(np.mean([len(design.monitor(a, exog=b).alarms) > 0 for a, b in runs]))
    assert abs(np.mean(chances) - 0.2) < 3 * np.std(chances) / np.sqrt(len(chances))


def test_published_chart_against_the_papers_count_and_its_warning_against_fresh_rows():
    rng = np.random.default_rng(10)
    counts, misses = [], []
    for _ in range(80):
        y, x = grouped(530, 120, 2, rng)
        chart = sb.Shewhart(), sb.PointRate()
        design = sb.design(y[:30], *chart, exog=x[:30], regression=sb.SparsePCR(2, 0), rng=rng)
        counts.append(len(design.monitor(y[:30], exog=x[:30]).alarms))
        warned = float(re.search(r"about (\S+)% of fresh", str(design.diagnostics))[1])
        misses.append(len(design.monitor(y[30:], exog=x[30:]).alarms) / 5 - warned)
    # Abeto and Lansangan's Table 4.
    assert abs(np.mean(counts) - 2.33) < 3 * np.std(counts) / np.sqrt(80)
    assert abs(np.mean(misses)) < 3 * np.std(misses) / np.sqrt(80)


def test_run_length_repeats_the_designs_promise():
    rng = np.random.default_rng(11)
    x = wandering(0.97, (150, 10), rng)
    design = sb.design(x.sum(axis=1) + rng.standard_normal(150), exog=x, rng=1)
    assert design.regression.workings.slow is not None
    chance = design.run_length(replicates=10_000, horizon=200).cdf(200)
    assert abs(chance - 0.2) < 3 * np.sqrt(2 * 0.16 / 10_000)


def test_inputs_that_barely_move_are_doubted():
    rng = np.random.default_rng(12)
    x = rng.standard_normal((100, 20)).cumsum(axis=0)
    design = sb.design(x[:, 0] + rng.standard_normal(100), exog=x, **QUICK)
    assert "slow_inputs" in [finding.name for finding in design.diagnostics]


def test_a_pure_wave_or_a_single_switch_leaves_sigma_at_the_simulated_value():
    time = np.arange(400)
    x = {"wave": np.cos(np.pi * 20 * (time + 0.5) / 400), "switch": time == 77}
    noise = np.random.default_rng(13).standard_normal(400)
    design = sb.design(30 * x["wave"] + 50 * x["switch"] + noise, exog=x, **QUICK)
    assert design.model.sigma == pytest.approx(noise.std(), rel=0.02)


def test_gas_furnace_against_box_and_jenkins_transfer_function():
    gas, co2 = np.loadtxt(shared("data/nist/GAS_FURNACE.DAT"), skiprows=25).T
    design = sb.design(co2, exog=gas, lags=range(3, 11), **QUICK)
    # Their impulse response, (−0.53 − 0.37B − 0.51B²)B³/(1 − 0.57B), has errors near 0.1.
    theirs = lfilter([-0.53, -0.37, -0.51], [1, -0.57], np.eye(8)[0])
    np.testing.assert_allclose(design.regression.coefficients, theirs, atol=0.15)
