"""Suzuki's percentile limits. Tolerances are four Monte Carlo errors unless said otherwise."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

import spcboot as sb
from references import assert_errors_match_scatter
from texts import unwrapped

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")

CHARTS = [sb.Shewhart(), sb.EWMA(0.1), sb.Shewhart(subgroup=5)]


def design(x, chart, rate=0.0027, **options):
    usual = {"on": "observations", "order": 1, "innovations": "resampled", "rng": 1}
    return sb.design(x, chart, sb.PointRate(rate), **usual | options)


def skewed(rng, size, ar=(0.5,)):
    """Simulated readings whose innovations have skewness 1."""
    return lfilter([1], np.r_[1, np.negative(ar)], rng.gamma(4, size=size + 100) - 4)[100:]


def plotted(chart, x):
    if isinstance(chart, sb.EWMA):
        return lfilter([chart.smoothing], [1, chart.smoothing - 1], x)
    return x.reshape(-1, chart.subgroup).mean(axis=1)


def error_of_mean(values):
    return np.std(values, axis=0, ddof=1) / len(values) ** 0.5


def reference_limits(x, chart, order, rate, copies, rng):
    """The paper's steps, except that the series starts in its steady state."""
    y = x - x.mean()
    products = np.correlate(y, y, "full")[len(y) - 1 :]
    polynomial = np.r_[1, -solve_toeplitz(products[:order], products[1 : order + 1])]
    residuals = np.convolve(y, polynomial, "valid")
    span = getattr(chart, "subgroup", 1)
    shuffled = rng.permutation(np.tile(residuals - residuals.mean(), copies * span))
    series = lfilter([1], polynomial, np.r_[shuffled[-500:], shuffled])
    points = np.sort(plotted(chart, series)[500 // span :])
    rank = int((len(points) + 1) * rate / 2)
    return x.mean() + points[rank - 1], x.mean() + points[-rank]


@pytest.mark.parametrize("chart", CHARTS, ids=str)
@pytest.mark.parametrize("ar", [(0.9,), (0.5, -0.3)])
def test_limits_against_suzukis_steps_in_numpy(chart, ar):
    rng = np.random.default_rng(1)
    x, order = 50 + skewed(rng, 1000, ar), len(ar)
    expected = [reference_limits(x, chart, order, 0.021, 3, rng) for _ in range(60)]
    designs = [design(x, chart, 0.021, order=order, replicates=3000, rng=s) for s in range(60)]
    found = [(each.lower, each.upper) for each in designs]
    error = np.hypot(error_of_mean(found), error_of_mean(expected))
    assert np.all(np.abs(np.mean(found, axis=0) - np.mean(expected, axis=0)) < 4 * error)


@pytest.mark.parametrize("chart", CHARTS, ids=str)
@pytest.mark.parametrize("phi", [0.75, -0.5])
def test_limits_from_5000_readings_are_within_3_per_cent_of_the_exact_ones(chart, phi):
    response = phi ** np.arange(1000)
    if isinstance(chart, sb.EWMA):
        weights = plotted(chart, response)
    else:
        weights = np.convolve(response, np.full(chart.subgroup, 1 / chart.subgroup))
    exact = stats.norm.isf(0.00135) * np.linalg.norm(weights)
    samples = [sb.ARMA(ar=[phi]).simulate(5000, rng=seed) for seed in range(20)]
    for options in ({"replicates": 100_000}, {"innovations": "gaussian"}):
        designs = [design(x, chart, rng=seed, **options) for seed, x in enumerate(samples)]
        widths = [(each.upper - each.lower) / 2 for each in designs]
        assert np.mean(widths) == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("chart", CHARTS, ids=str)
def test_both_tails_of_fresh_skewed_readings_alarm_equally_often(chart):
    rng = np.random.default_rng(2)
    shares = []
    for seed in range(20):
        found = design(skewed(rng, 5000), chart, 0.01, rng=seed)
        fresh = plotted(chart, skewed(rng, 100_000))
        shares.append([np.mean(fresh < found.lower), np.mean(fresh > found.upper)])
        assert found.limit is None
        assert found.upper - found.model.mean > found.model.mean - found.lower
    assert np.all(np.abs(np.mean(shares, axis=0) - 0.005) < 4 * error_of_mean(shares))


@pytest.mark.parametrize("chart", CHARTS, ids=str)
def test_monitor_alarms_where_numpy_finds_points_outside(chart):
    rng = np.random.default_rng(3)
    found, fresh = design(7 + skewed(rng, 1000), chart, 0.05), 7 + skewed(rng, 2000)
    points = found.model.mean + plotted(chart, fresh - found.model.mean)
    outside = np.flatnonzero((points < found.lower) | (points > found.upper))
    assert len(outside) > 0
    assert list(found.monitor(fresh).alarms) == list((outside + 1) * (2000 // len(points)) - 1)
    assert "no run-length promise" in unwrapped(found)


@pytest.mark.parametrize("chart", CHARTS, ids=str)
def test_standard_error_against_the_scatter_over_seeds(chart):
    x = skewed(np.random.default_rng(4), 500, (0.9,))
    upper = type(chart)(**vars(chart) | {"sided": "upper"})
    designs = [design(x, upper, 0.01, replicates=50_000, rng=seed) for seed in range(50)]
    limits, errors = np.array([(each.limit, each.standard_error) for each in designs]).T
    assert_errors_match_scatter(limits, errors)


@settings(max_examples=15)
@given(st.sampled_from(CHARTS), st.floats(-1e3, 1e3), st.floats(0.01, 100), st.booleans())
def test_limits_follow_a_change_of_units(chart, origin, unit, mirrored):
    x, unit = skewed(np.random.default_rng(5), 200), -unit if mirrored else unit
    first, second = (design(each, chart, 0.01, replicates=2000) for each in (x, origin + unit * x))
    expected = sorted(origin + unit * at for at in (first.lower, first.upper))
    assert [second.lower, second.upper] == pytest.approx(expected, abs=1e-7)


def test_one_side_takes_the_whole_rate():
    x = skewed(np.random.default_rng(6), 500)
    both = design(x, sb.EWMA(0.1), 0.02)
    upper, lower = (design(x, sb.EWMA(0.1, sided=side), 0.01) for side in ("upper", "lower"))
    assert (upper.lower, upper.upper) == (-np.inf, both.upper)
    assert (lower.lower, lower.upper) == (both.lower, np.inf)


def test_threads_change_nothing():
    x = skewed(np.random.default_rng(7), 300)
    one, three = (design(x, sb.EWMA(), order="aicc", threads=count) for count in (1, 3))
    assert one == three


@pytest.mark.parametrize(
    ("chart", "rate", "options", "reason_and_remedy"),
    [
        (sb.CUSUM(), 0.0027, {}, r"does not suit.*ARL\(370.4\)"),
        (sb.GLR(), 0.0027, {}, r"does not suit.*EWMA or Shewhart"),
        (sb.EWMA(), 0.0027, {"innovations": "blocks"}, r"not blocks.*'resampled'"),
        (sb.EWMA(), 0.0027, {"replicates": 500}, r"too few.*at least 1,481"),
        (sb.EWMA(), 1e-9, {}, r"too extreme.*nearest"),
        (sb.Shewhart(subgroup=1000), 0.0027, {}, r"need a series of.*lower replicates"),
    ],
)
def test_refusal_names_the_reason_and_the_nearest_that_works(
    chart, rate, options, reason_and_remedy
):
    with pytest.raises(ValueError, match=reason_and_remedy):
        design(skewed(np.random.default_rng(8), 200), chart, rate, **options)
