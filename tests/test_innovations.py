"""What "auto" chooses, and the widened innovations against their exact distribution."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import spcboot as sb
from public_data import plant_series
from references import assert_within_error, binomial_error
from spcboot._engine.jobs import AlarmChances
from spcboot._engine.running import Runner
from spcboot._fitting.innovations import Noise
from spcboot._fitting.means import constant_mean
from spcboot._limits.planning import plan
from spcboot._limits.scenarios import Source
from spcboot._values.options import Options
from texts import unwrapped

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
CLEAN = sb.ARMA(ar=[0.5]).simulate(300, rng=1)
HEAVY = lfilter([1], [1, -0.5], np.random.default_rng(1).standard_t(3, 300))
UNSTEADY = CLEAN * np.repeat([1, 3, 1], 100) + np.arange(300) / 20
RUNS = 40_000


def assert_chance(noise, limit, horizon, exact, sided="upper"):
    """The chance that one of `horizon` innovations from the pool −1, 1 passes the limit."""
    scenario = Source(sb.ARMA(), "residuals", noise=noise, residuals=np.array([-1.0, 1.0])).known()
    job = AlarmChances(1, scenario, (sb.Shewhart(sided=sided),), ((limit,),), (horizon,), RUNS)
    [[(found, _)]] = Runner(1).run([job])
    assert_within_error(found, exact, binomial_error(exact, RUNS))


@pytest.mark.parametrize("block", [1.0, 10.0])
def test_tails_against_the_exponential(block):
    noise = Noise("widened", block, lower_tail=0.5, upper_tail=2.0)
    assert_chance(noise, 3.0, 1, np.exp(-2 / 2.0) / 2)
    assert_chance(noise, 2.0, 1, np.exp(-1 / 0.5) / 2, sided="lower")


def test_spread_against_the_lognormal():
    noise = Noise("widened", 1.0, spread=0.7, regime=1e12)
    # One regime lasts the whole run, so a longer horizon adds no chance.
    for horizon in (1, 300):
        assert_chance(noise, 2.0, horizon, stats.norm.sf(np.log(2) / 0.7), sided="two")


def test_regimes_change_at_the_stated_rate():
    noise = Noise("widened", 1.0, spread=0.7, regime=40.0)
    quiet = stats.norm.cdf(np.log(4) / 0.7)
    # After the first four readings, each four begin a new regime with a chance of 4/40.
    assert_chance(noise, 4.0, 200, 1 - quiet * (1 - 0.1 * (1 - quiet)) ** 49, sided="two")


def test_level_against_the_normal():
    exact = (stats.norm.sf(1 / 2) + stats.norm.sf(3 / 2)) / 2
    assert_chance(Noise("widened", 1.0, level=2.0, regime=50.0), 2.0, 1, exact)


def test_clean_readings_get_one_gaussian_job():
    planned = plan(constant_mean(CLEAN), (sb.EWMA(),), sb.FalseAlarm(), Options(), 1)
    assert [source.noise.name for source in planned.sources] == ["gaussian"]
    assert sb.design(CLEAN, rng=1).limit == sb.design(CLEAN, innovations="gaussian", rng=1).limit


@pytest.mark.parametrize("on", ["residuals", "observations"])
@pytest.mark.parametrize("chart", [sb.EWMA(), sb.CUSUM(), sb.GLR(), sb.Shewhart()])
def test_auto_widens_for_unsteady_readings_and_says_why(chart, on):
    auto, gaussian = (
        sb.design(UNSTEADY, chart, on=on, innovations=kind, replicates=2000, rng=1)
        for kind in ("auto", "gaussian")
    )
    assert auto.limit > gaussian.limit + 4 * auto.standard_error
    assert "because of a trend" in unwrapped(auto.summary())


def test_a_widened_shewhart_limit_passes_the_largest_residual():
    design = sb.design(HEAVY, sb.Shewhart(), sb.FalseAlarm(0.01, within=200), rng=1)
    assert design.limit > 1.2 * np.abs(design.monitor(HEAVY).residuals).max()


@pytest.mark.parametrize("x", [HEAVY, UNSTEADY])
def test_a_guarantee_is_wider_than_the_average_promise(x):
    target = sb.FalseAlarm(0.2, within=100)
    sure = sb.design(x, target=replace(target, guarantee=0.9), replicates=200, rng=1)
    assert sure.innovations == "widened"
    assert sure.limit > sb.design(x, target=target, rng=1).limit


def test_a_calibrated_interval_keeps_its_gaussian_innovations():
    options = Options(on="observations", order=1, interval="calibrated")
    planned = plan(constant_mean(HEAVY), (sb.Shewhart(),), sb.ARL(), options, 1)
    assert [source.noise.name for source in planned.sources] == ["gaussian"]


@pytest.mark.parametrize("x", [HEAVY, UNSTEADY, np.repeat(CLEAN[:100], 3), np.round(CLEAN / 2)])
def test_units_and_threads_do_not_change_the_limit(x):
    def limit(readings, threads=1):
        return sb.design(readings, replicates=1000, rng=1, threads=threads).limit

    assert limit(x, threads=3) == limit(x)
    for moved in (1e9 + x, 1e-9 * x, 1e9 * x):
        assert limit(moved) == pytest.approx(limit(x), rel=1e-4)


def test_a_widened_design_is_saved_whole(tmp_path):
    design = sb.design(HEAVY, replicates=500, rng=1)
    design.save(tmp_path / "design.json")
    loaded = sb.load(tmp_path / "design.json")
    assert (loaded.basis.noise, loaded.diagnostics) == (design.basis.noise, design.diagnostics)


def test_series_a_keeps_its_gaussian_limit():
    design = sb.design(plant_series("series_a"), rng=1)
    assert (design.innovations, design.diagnostics) == ("gaussian", ())
    # From an independent implementation of the Gaussian sieve.
    assert design.limit == pytest.approx(3.873, abs=4 * design.standard_error)
