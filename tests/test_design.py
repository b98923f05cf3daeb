import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import spcboot as sb
from command_line import python
from public_data import plant_series, tennessee_eastman
from references import assert_within_error, binomial_error
from texts import unwrapped

AR1 = sb.ARMA(ar=[0.75])
X = AR1.simulate(200, rng=1)
CHARTS = [sb.EWMA(0.1), sb.CUSUM(0.5), sb.GLR(20), sb.Shewhart(2)]
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


@pytest.mark.parametrize(
    ("chart", "expected", "slack"),
    [(CHARTS[0], 3.873, 0.01), (CHARTS[1], 8.81, 0.05), (CHARTS[2], 4.298, 0.01)],
)
def test_series_a_against_an_independent_implementation(chart, expected, slack):
    """Its limits are simulated too; `slack` is about one standard error of 20,000 replicates."""
    x = plant_series("series_a")
    design = sb.design(x, chart, innovations="gaussian", replicates=100_000, rng=1)
    assert_within_error(design.limit, expected, design.standard_error, slack=slack)


@pytest.mark.parametrize(("n", "expected"), [(50, 3.465742), (100, 3.256922), (200, 3.140076)])
def test_white_noise_limits_against_spc(n, expected):
    """xewma.q.crit.prerun of R's spc 0.6.7, which divides the variance by n − 1."""
    limit = sb.control_limit(
        sb.ARMA(), sb.EWMA(0.1), sb.FalseAlarm(), n=n, order=0, replicates=200_000, rng=1
    )
    assert_within_error(limit.value, expected * np.sqrt(n / (n - 1)), limit.standard_error)


@pytest.mark.parametrize("chart", CHARTS, ids=str)
@pytest.mark.parametrize("n", [50, 200])
def test_the_two_solvers_agree(chart, n):
    exact = sb.control_limit(AR1, chart, sb.FalseAlarm(), n=n, replicates=40_000, rng=1)
    stepped = sb.control_limit(AR1, chart, sb.FalseAlarm(), n=n, solver="sa", rng=2)
    assert_within_error(stepped.value, exact.value, stepped.standard_error, exact.standard_error)


def test_the_published_recursion_stalls_from_a_far_start_and_its_error_says_so():
    arguments = (AR1, sb.CUSUM(0.5), sb.FalseAlarm())
    root = sb.control_limit(*arguments, n=50, rng=1)
    stalled = sb.control_limit(*arguments, n=50, solver=sb.StochasticApproximation(start=5), rng=1)
    assert stalled.value < root.value - 4 * root.standard_error
    assert_within_error(stalled.value, root.value, stalled.standard_error)


@pytest.mark.parametrize("solver", ["quantile", "sa"])
@pytest.mark.parametrize("target", [sb.FalseAlarm(0.1, 50), sb.ARL(50, None)], ids=str)
def test_the_standard_error_is_the_distance_from_the_exact_limit(solver, target):
    limits = [
        sb.control_limit(AR1, sb.EWMA(0.2), target, solver=solver, replicates=2000, rng=seed)
        for seed in range(100)
    ]
    scores = [
        (each.value - sb.exact.limit(sb.EWMA(0.2), target)) / each.standard_error for each in limits
    ]
    assert_within_error(np.sqrt(np.mean(np.square(scores))), 1, 1 / np.sqrt(2 * len(scores)))


def test_the_naive_limit_and_its_cost_against_capizzi_and_masarotto():
    """Their Table 6 has 0.381 for this process, over fits."""
    design = sb.design(X, innovations="gaussian", rng=1)
    assert design.naive_limit == sb.exact.limit(sb.EWMA(0.1), sb.FalseAlarm())
    runs = sb.run_length(design.model, design.chart, design.naive_limit, n=200, horizon=200, rng=2)
    assert_within_error(design.naive_false_alarm, runs.cdf(200), *[binomial_error(0.4, 10_000)] * 2)
    assert design.naive_false_alarm == pytest.approx(0.381, abs=0.04)


@pytest.mark.parametrize(
    ("process", "options", "missing"),
    [
        (AR1, {}, 0.1),
        (sb.ARMA(ar=[0.5], d=1), {"d": 1}, 0),
        (sb.ARMA(ar=[0.9]), {"thin": 3}, 0),
        (sb.ARMA(ar=[0.4]), {"on": "observations"}, 0),
    ],
    ids=["gaps", "differenced", "thinned", "observations"],
)
def test_the_promise_holds_from_design_to_monitoring(process, options, missing):
    samples, thin, generator = 500, options.get("thin", 1), np.random.default_rng(1)
    alarmed = 0
    for seed in range(samples):
        x = process.simulate(400 * thin, rng=seed)
        x[:200][generator.random(200) < missing] = np.nan
        design = sb.design(
            x[: 200 * thin], innovations="gaussian", replicates=400, rng=seed + samples, **options
        )
        alarmed += design.monitor(x[200 * thin :], follows=True).first_alarm is not None
    assert_within_error(alarmed / samples, 0.2, binomial_error(0.2, samples))


def test_replicates_have_the_samples_gaps():
    """A sample that is half gaps needs the limit of one half as long."""
    x = AR1.simulate(200, rng=3)
    options = {"innovations": "gaussian", "replicates": 40_000, "order": 1}
    short, gappy = (
        sb.design(x[:100], rng=1, **options),
        sb.design(x, exclude=slice(100, None), rng=2, **options),
    )
    assert gappy.gaps == 100 and "100 more were missing" in unwrapped(gappy)
    assert_within_error(gappy.limit, short.limit, gappy.standard_error, short.standard_error)


def test_resampled_innovations_against_an_exact_quantile():
    """With known parameters and one point, the limit is a quantile of the pool itself."""
    pool = np.random.default_rng(1).exponential(size=5000)
    limit = sb.control_limit(
        sb.ARMA(), sb.Shewhart(sided="upper"), sb.FalseAlarm(0.05, 1), innovations=pool, rng=1
    )
    assert_within_error(
        limit.value, np.quantile((pool - pool.mean()) / pool.std(), 0.95), limit.standard_error
    )


@pytest.mark.parametrize("chart", CHARTS, ids=str)
def test_the_limit_ignores_offset_and_scale(chart):
    limit = sb.design(X, chart, rng=1).limit
    # Adding 1e9 rounds the readings to 1e-7.
    assert sb.design(1e9 + X, chart, rng=1).limit == pytest.approx(limit, rel=1e-6)
    for scale in (1e-9, 1e9, 1e-200, 1e200):
        assert sb.design(scale * X, chart, rng=1).limit == pytest.approx(limit, rel=1e-10)


def test_one_seed_gives_one_result(monkeypatch):
    design = sb.design(X, sb.GLR(), rng=np.random.default_rng(5))
    for threads in (1, 3):
        assert sb.design(X, sb.GLR(), rng=design.seed, threads=threads) == design
    assert sb.design(X, sb.GLR(), rng=design.seed + 1).limit != design.limit
    for level in sb._core.levels():
        monkeypatch.setenv("SPCBOOT_SIMD", level)
        assert sb.design(X, sb.GLR(), rng=design.seed).limit == pytest.approx(
            design.limit, rel=1e-11
        )


def test_small_probabilities_get_more_replicates():
    usual, rare = (
        sb.design(X, target=sb.FalseAlarm(p, 5), innovations="gaussian", rng=1)
        for p in (0.2, 0.002)
    )
    for design, count in ((usual, 10_000), (rare, 250_000)):
        assert (
            design.limit
            == sb.design(
                X, target=design.target, innovations="gaussian", replicates=count, rng=1
            ).limit
        )


WHOLE = np.round(100 * X)
STRIDED = np.repeat(WHOLE, 2)[::2]
STRIDED.flags.writeable = False


@pytest.mark.parametrize(
    "x",
    [
        *(WHOLE.astype(kind) for kind in ("int16", "float32", ">f8", object)),
        *(list(WHOLE), tuple(map(int, WHOLE)), STRIDED, np.ma.array(WHOLE)),
        *(pd.Series(WHOLE), pd.Series(WHOLE, dtype="Int64"), pl.Series(WHOLE)),
    ],
    ids=lambda x: f"{type(x).__name__}-{getattr(x, 'dtype', '')}",
)
def test_every_container_gives_the_same_design(x):
    assert sb.design(x, replicates=500, rng=1) == sb.design(WHOLE, replicates=500, rng=1)


def test_every_spelling_of_a_gap_gives_the_same_design():
    mask = np.arange(200) % 37 == 5
    nones = [None if gap else value for gap, value in zip(mask, WHOLE, strict=True)]
    expected = sb.design(np.where(mask, np.nan, WHOLE), replicates=500, rng=1)
    assert expected.gaps == 6
    for x in (
        nones,
        np.ma.array(WHOLE.astype(int), mask=mask),
        pd.Series(nones, dtype="Int64"),
        pl.Series(nones),
    ):
        assert sb.design(x, replicates=500, rng=1) == expected
    for exclude in (mask, np.flatnonzero(mask), slice(5, None, 37)):
        assert sb.design(WHOLE, exclude=exclude, replicates=500, rng=1) == expected


def test_the_design_keeps_its_own_copy_of_the_readings():
    x = X.copy()
    design = sb.design(x, exclude=[0], replicates=500, rng=1)
    assert not np.isnan(x[0])
    x[:] = 0
    assert np.array_equal(design.phase1[1:], X[1:])


def test_renewing_is_designing_on_all_the_readings():
    design = sb.design(X[:120], sb.CUSUM(), order=2, rng=1)
    assert design.renew(X[120:]) == sb.design(X, sb.CUSUM(), order=2, rng=1)
    assert design.renew(X[120:], follows=False).gaps == 1


def test_the_summary_gives_the_promise_and_the_naive_cost():
    design = sb.design(pd.Series(X, name="flow"), target=sb.FalseAlarm(0.05, 1000), rng=1)
    text = unwrapped(design)
    assert "flow" in text and "5% chance of a false alarm within 1,000 readings" in text
    assert f"{design.limit:.3f} ± " in text and f"{100 * design.naive_false_alarm:.2f} ± " in text


def test_values_pickle_and_are_frozen():
    design = sb.design(X, rng=1)
    for value in (design, AR1, *CHARTS, sb.ARL(), sb.Step(1), sb.Estimate(1.0, 0.1)):
        assert pickle.loads(pickle.dumps(value)) == value
        with pytest.raises(AttributeError):
            setattr(value, next(iter(vars(value))), 0)


def test_tennessee_eastman_fault_4():
    design = sb.design(tennessee_eastman("d00")[50], sb.EWMA(), sb.FalseAlarm(0.05, 200), rng=1)
    assert design.monitor(tennessee_eastman("d00_te")[:, 50]).first_alarm is None
    first = design.monitor(tennessee_eastman("d04_te")[:, 50]).events[0]
    assert (first.position + 1, first.onset + 1, first.direction) == (161, 161, "up")


def test_importing_the_package_loads_no_heavy_library():
    loaded = python("import sys, spcboot; print(*sys.modules)").split()
    assert not {"scipy", "matplotlib", "pandas", "statsmodels", "tqdm"} & set(loaded)
