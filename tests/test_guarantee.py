"""Guaranteed limits. Tolerances are four Monte Carlo errors unless a test says otherwise."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.signal import lfilter

import spcboot as sb
from references import assert_errors_match_scatter, assert_within_error

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")

X = sb.ARMA(ar=[0.6], mean=10, sigma=2).simulate(100, rng=1)
WHITE = sb.ARMA(mean=10, sigma=2).simulate(60, rng=2)
ARL = sb.ARL(370.4, guarantee=0.9)
SHORT_ARL = sb.ARL(50, guarantee=0.9)
FALSE_ALARM = sb.FalseAlarm(0.2, within=40, guarantee=0.9)
WEISS = {"on": "observations", "order": 1, "innovations": "gaussian"}
CHARTS = [sb.EWMA(0.2), sb.CUSUM(0.5), sb.GLR(5), sb.Shewhart(), sb.Shewhart(subgroup=4)]


def design(x, chart, target, **options):
    return sb.design(x, chart, target, **{"innovations": "gaussian", "rng": 1} | options)


def assert_agree(first, second):
    """Each is a value and its Monte Carlo error."""
    assert_within_error(first[0], second[0], first[1], second[1])


def figure(found):
    return found.limit, found.standard_error


@pytest.mark.parametrize("chart", CHARTS, ids=str)
@pytest.mark.parametrize("on", ["residuals", "observations"])
@pytest.mark.parametrize("target", [SHORT_ARL, FALSE_ALARM], ids=["arl", "false-alarm"])
def test_every_combination_gives_a_design_that_monitors(chart, on, target):
    for order, innovations, solver in itertools.product(
        (1, "aicc"), ("gaussian", "resampled"), ("quantile", "sa")
    ):
        options = {"on": on, "order": order, "innovations": innovations, "solver": solver}
        found = design(X, chart, target, replicates=50, inner_replicates=300, **options)
        assert 0 < found.naive_limit < found.limit < 4 * found.naive_limit
        assert 0 < found.standard_error < 0.5 * found.limit
        assert "90% confidence" in str(found)
        centre = np.full(20, found.model.mean)
        assert 20 <= found.monitor(np.r_[centre, centre + 30]).first_alarm < 24


def nystrom_limit(rho, offset):
    """The distance from the centre to each limit for an ARL of 370.4, on a standard AR(1)."""
    nodes, weights = np.polynomial.legendre.leggauss(40)

    def density(y, mean, variance):
        return np.exp(-((y - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)

    def excess(k):
        y, w = offset + k * nodes, k * weights
        kernel = density(y, rho * y[:, None], 1 - rho**2) * w
        remaining = np.linalg.solve(np.eye(len(y)) - kernel, np.ones(len(y)))
        return np.log((1 + density(y, 0, 1) * w @ remaining) / 370.4)

    return brentq(excess, 2, 3.1 + offset)


def moments(x):
    y = x - x.mean(axis=-1, keepdims=True)
    rho = (y[..., 1:] * y[..., :-1]).sum(axis=-1) / (y * y).sum(axis=-1)
    return x.mean(axis=-1), x.std(axis=-1, ddof=1), rho


def spline(function, values):
    grid = np.linspace(values.min(), values.max(), 15)
    return CubicSpline(grid, [function(each) for each in grid])(values)


@pytest.mark.parametrize("innovations", ["gaussian", "resampled"])
def test_hall_and_percentile_limits_against_the_steps_of_weiss_et_al_in_numpy(innovations):
    mean, spread, rho = moments(X)
    residuals = X[1:] - rho * X[:-1]
    residuals -= residuals.mean()
    rng, shape = np.random.default_rng(1), (40_000, 130)
    gaussian = innovations == "gaussian"
    noise = rng.normal(0, residuals.std(), shape) if gaussian else rng.choice(residuals, shape)
    means, spreads, rhos = moments(lfilter([1], [1, -rho], noise)[:, 30:] / spread)
    needed = spline(lambda offset: nystrom_limit(rho, offset), np.abs(means)) / spreads
    own = spline(lambda each: nystrom_limit(each, 0), rhos)
    naive = nystrom_limit(rho, 0)
    expected = {
        "hall": naive - np.quantile(own - needed, 0.1),
        "percentile": np.quantile(needed, 0.9),
    }
    for interval, limit in expected.items():
        options = WEISS | {"innovations": innovations, "inner": "gaussian", "interval": interval}
        found = design(X, sb.Shewhart(), ARL, replicates=40_000, **options)
        assert_agree(figure(found), (limit, found.standard_error))
        assert found.naive_limit == pytest.approx(naive, abs=1e-6)
        assert found.upper == pytest.approx(mean + found.limit * spread)


@pytest.mark.parametrize("interval", ["hall", "percentile", "calibrated"])
@pytest.mark.parametrize("guarantee", [0.9, 0.99])
def test_one_sided_limit_on_independent_readings_is_the_noncentral_t_tolerance_factor(
    interval, guarantee
):
    root = len(WHITE) ** 0.5
    factor = stats.nct.ppf(guarantee, len(WHITE) - 1, stats.norm.isf(1 / 370.4) * root) / root
    options = {"on": "observations", "order": 0, "interval": interval}
    refits = 2000 if interval == "calibrated" else 100_000
    chart, target = sb.Shewhart(sided="upper"), sb.ARL(370.4, guarantee)
    assert_agree(figure(design(WHITE, chart, target, replicates=refits, **options)), (factor, 0))


@pytest.mark.parametrize("sided", ["two", "upper", "lower"])
@pytest.mark.parametrize("target", [SHORT_ARL, FALSE_ALARM], ids=["arl", "false-alarm"])
@pytest.mark.parametrize(
    ("chart", "ar", "options"),
    [
        (lambda sided: sb.Shewhart(sided=sided), [0.6], WEISS),
        (lambda sided: sb.Shewhart(subgroup=4, sided=sided), [], {"order": 0}),
        (lambda sided: sb.EWMA(0.2, sided=sided), [], {"order": 0, "on": "observations"}),
        (lambda sided: sb.CUSUM(0.5, head_start=1, sided=sided), [], {"order": 0}),
    ],
    ids=["individuals", "means", "ewma", "cusum"],
)
def test_exact_conditional_limits_against_simulation(chart, ar, options, target, sided):
    process, chart = sb.ARMA(ar=ar, mean=5, sigma=3), chart(sided)
    options = options | {"innovations": "gaussian"}
    found = sb.study(process, chart, target, n=40, samples=3, replicates=20, rng=1, **options)
    known = type(target)(**vars(target) | {"guarantee": None})
    on = options.get("on", "residuals")
    for model, exact in zip(found.models, found.needed_limit, strict=True):
        runs = sb.control_limit(process, chart, known, fitted=model, on=on, rng=2)
        assert_agree((runs.value, runs.standard_error), (exact, 0))


@pytest.mark.parametrize("target", [SHORT_ARL, FALSE_ALARM], ids=["arl", "false-alarm"])
@pytest.mark.parametrize("solver", ["quantile", "sa"])
@pytest.mark.parametrize(
    ("exact", "simulated", "options"),
    [
        # An EWMA that keeps nothing, and a GLR of one point, are individuals charts.
        (sb.Shewhart(), sb.EWMA(1), WEISS | {"method": "moments"}),
        (sb.Shewhart(sided="lower"), sb.EWMA(1, sided="lower"), WEISS | {"method": "burg"}),
        (sb.Shewhart(), sb.GLR(1), {"order": 0}),
    ],
    ids=["observations", "lower", "residuals"],
)
def test_simulated_design_against_the_exact_one(exact, simulated, options, solver, target):
    expected = design(X, exact, target, replicates=50_000, **options)
    found = design(X, simulated, target, replicates=2000, solver=solver, **options)
    assert_agree(figure(found), figure(expected))


@pytest.mark.parametrize(
    "chart", [sb.EWMA(0.2), sb.CUSUM(0.5), sb.CUSUM(0.5, sided="upper")], ids=str
)
def test_interpolated_design_against_the_quantile_of_exact_needed_limits(chart):
    """On independent normal readings the bootstrap is exact: every sample gets that quantile."""
    options = {"order": 0, "innovations": "gaussian", "warp_speed": True}
    needed = sb.study(sb.ARMA(), chart, SHORT_ARL, n=60, samples=500, rng=1, **options).needed_limit
    limit = design(WHITE, chart, SHORT_ARL, order=0, replicates=50_000).limit
    assert_agree((np.mean(needed > limit), 0), (0.1, (0.09 / 500) ** 0.5))


@pytest.mark.parametrize("kind", ["plain", "gaps", "differenced"])
def test_a_selected_order_is_bootstrapped_from_a_fit_with_more_lags(kind):
    """With the same seed, the design is the limit of that longer fit taken as a given process."""
    x = sb.ARMA(ma=[0, 0, 0, 0.6], mean=3, sigma=2).simulate(200, rng=1)
    options = {"replicates": 200, "inner_replicates": 64, "rng": 1}
    readings = np.r_[0, x.cumsum()] if kind == "differenced" else x.copy()
    if kind == "gaps":
        x[-1] = readings[-1] = np.nan
    found = design(readings, sb.EWMA(0.2), FALSE_ALARM, d=int(kind == "differenced"), **options)
    longer = sb.fit_ar(x, order=len(found.model.ar) + 4)
    n = np.isfinite(x).sum()
    expected = sb.control_limit(longer, sb.EWMA(0.2), FALSE_ALARM, n=n, **options)
    assert found.limit == pytest.approx(expected.value, abs=1e-6)


def test_share_that_miss_against_weiss_et_al():
    """At rho = 0.8 and n = 100, their bootstrap for independent readings misses far more often."""
    for order, published in ((1, 0.159), (0, 0.351)):
        options = WEISS | {"order": order, "samples": 800, "replicates": 199}
        missed = sb.study(sb.ARMA(ar=[0.8]), sb.Shewhart(), ARL, n=100, rng=1, **options).missed
        assert_agree((missed.value, missed.standard_error), (published, 0.005))


def test_calibration_widens_the_limit_of_strongly_correlated_readings():
    x = sb.ARMA(ar=[0.85]).simulate(100, rng=1)
    hall, calibrated = (
        design(x, sb.Shewhart(), ARL, interval=interval, replicates=10_000, **WEISS)
        for interval in ("hall", "calibrated")
    )
    assert calibrated.limit - hall.limit > 4 * np.hypot(*(figure(d)[1] for d in (hall, calibrated)))


def test_residual_chart_misses_about_as_often_as_guaranteed_and_the_naive_one_far_more():
    options = {"samples": 400, "replicates": 49, "inner_replicates": 64, "innovations": "gaussian"}
    found = sb.study(sb.ARMA(ar=[0.5]), sb.EWMA(0.2), FALSE_ALARM, n=200, rng=1, **options)
    assert_agree((found.missed.value, found.missed.standard_error), (0.1, 0))
    assert_agree((np.mean(found.false_signal > 0.2), found.missed.standard_error), (0.1, 0))
    assert np.mean(found.naive_limit < found.needed_limit) > 0.5


@pytest.mark.parametrize(
    ("chart", "target", "options"),
    [
        (sb.Shewhart(), ARL, WEISS),
        (sb.Shewhart(), ARL, WEISS | {"interval": "calibrated", "replicates": 200}),
        (sb.EWMA(0.2), FALSE_ALARM, {"replicates": 300, "inner_replicates": 128}),
        (sb.GLR(5), SHORT_ARL, {"replicates": 100, "inner_replicates": 96}),
    ],
    ids=["exact", "calibrated", "simulated", "simulated-hall"],
)
def test_standard_error_against_the_scatter_over_seeds(chart, target, options):
    designs = [design(X, chart, target, rng=seed, **options) for seed in range(50)]
    limits, errors = np.array([figure(each) for each in designs]).T
    assert_errors_match_scatter(limits, errors)


@pytest.mark.parametrize(
    ("chart", "target", "options"),
    [
        (sb.Shewhart(), ARL, WEISS | {"interval": "calibrated"}),
        (sb.CUSUM(), SHORT_ARL, {"innovations": "resampled"}),
        (sb.GLR(5), FALSE_ALARM, {"solver": "sa", "interval": "percentile"}),
    ],
    ids=["calibrated", "resampled", "sa"],
)
def test_threads_change_nothing(chart, target, options):
    one, three = (design(X, chart, target, replicates=203, threads=t, **options) for t in (1, 3))
    assert one == three


@pytest.mark.parametrize(
    ("target", "options", "reason_and_remedy"),
    [
        (sb.ARL(370.4, guarantee=None), {}, r"mean ARL misleads.*ARL\(370.4, guarantee=0.9\)"),
        (ARL, {"interval": "calibrated"}, r'inner limit is simulated.*interval="hall"'),
        (sb.FalseAlarm(), {"interval": "percentile"}, r"with a guarantee.*guarantee=0.9"),
        (sb.ARL(370.4, 0.999), {"replicates": 100}, r"too few.*at least 2,000"),
        (ARL, {"solver": "sa", "inner_replicates": 100}, r"too few.*at least 300"),
        (ARL, {"on": "observations", "d": 1}, r"no fixed mean.*on='residuals'"),
        (sb.ARL(1e6), {"replicates": 100_000}, r"would simulate.*lower replicates"),
    ],
)
def test_refusal_names_the_reason_and_the_nearest_that_works(target, options, reason_and_remedy):
    with pytest.raises(ValueError, match=reason_and_remedy):
        design(X, sb.EWMA(), target, **options)


def test_warp_speed_refuses_what_it_cannot_pool():
    for target, interval in ((sb.FalseAlarm(), "hall"), (ARL, "calibrated")):
        with pytest.raises(ValueError, match="'hall' or 'percentile'"):
            sb.study(sb.ARMA(), sb.EWMA(), target, n=50, warp_speed=True, interval=interval)
