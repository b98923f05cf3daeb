"""The allowances for targets that reach beyond Phase I, and what the summary says of them."""

import numpy as np
import pytest
from scipy.signal import lfilter

import spcboot as sb
from public_data import USUAL_COLUMNS, shared, tennessee_eastman
from spcboot._fitting.means import constant_mean
from spcboot._fitting.rare_alarms import faint_swing
from spcboot._limits.planning import plan
from spcboot._values.options import Options
from texts import unwrapped

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
RARE = sb.FalseAlarm(0.01, within=200)
CLEAN = sb.ARMA(ar=[0.5]).simulate(600, rng=1)
# Heavy tails, and a spread that changes a little.
UNSTEADY = lfilter(
    [1], [1, -0.5], np.random.default_rng(1).standard_t(5, 1000) * np.repeat([1, 1.5, 1, 1], 250)
)


def noise_for(x, target):
    return plan(constant_mean(x), (sb.EWMA(),), target, Options(), 1).sources[0].noise


def test_a_swing_is_measured_at_its_true_size():
    size, rng = 100_000, np.random.default_rng(1)
    swing = sb.ARMA(ar=[0.9], sigma=np.sqrt(0.04 * (1 - 0.81))).simulate(size, rng=rng)
    residuals = swing + rng.normal(0, np.sqrt(0.96), size)
    # The variance has a standard error of about 1/√(nΣφ²ᵏ).
    error = 1 / np.sqrt(size * 0.81 / 0.19)
    assert faint_swing(3.0, residuals, 0) ** 2 == pytest.approx(0.04, abs=4 * error)
    assert faint_swing(0.0, residuals, 0) == 0


def test_gaps_do_not_hide_a_swing():
    rng = np.random.default_rng(1)
    residuals = rng.normal(size=2000) + 0.4 * np.sin(np.arange(2000) / 20)
    residuals[rng.random(2000) < 0.1] = np.nan
    assert faint_swing(3.0, residuals, 0) > 0.2


@pytest.mark.parametrize("model", [sb.ARMA(), sb.ARMA(ar=[0.75]), sb.ARMA(ma=[0.75])], ids=str)
def test_gaussian_samples_mostly_keep_gaussian_innovations(model):
    noises = [noise_for(x, RARE) for x in model.simulate(300 * 400, rng=2).reshape(300, 400)]
    # One in twenty raises a finding, and up to one in twelve shows a swing by chance.
    assert np.mean([noise.name == "widened" for noise in noises]) < 0.13 + 3 * 0.02
    assert np.mean(["rougher" in noise.reason for noise in noises]) < 0.02


def test_a_clean_sample_keeps_the_published_limit():
    auto, gaussian = (
        sb.design(CLEAN, target=RARE, innovations=kind, replicates=2000, rng=1)
        for kind in ("auto", "gaussian")
    )
    assert auto.limit == gaussian.limit


def test_an_ordinary_target_gets_no_allowance():
    usual = noise_for(UNSTEADY, sb.FalseAlarm(0.5, within=50))
    for target in (sb.FalseAlarm(), sb.ARL(370.4), sb.ARL(900)):
        assert noise_for(UNSTEADY, target) == usual
    assert noise_for(UNSTEADY, sb.ARL(20_000)).spread > 2 * usual.spread


def test_a_history_that_spans_the_target_needs_no_allowance():
    long = np.tile(UNSTEADY, 21)
    assert noise_for(long, RARE) == noise_for(long, sb.FalseAlarm())


def test_heavy_tails_alone_are_not_unsteady():
    x = np.random.default_rng(1).standard_t(4, 1000)
    noise = noise_for(x, RARE)
    assert (noise.name, noise.spread) == ("widened", 0)


@pytest.mark.parametrize("chart", [sb.EWMA(), sb.CUSUM(), sb.GLR(), sb.Shewhart()], ids=str)
def test_every_chart_allows_for_rougher_stretches(chart):
    target = sb.FalseAlarm(0.05, within=200)
    auto, blocks = (
        sb.design(UNSTEADY, chart, target, innovations=kind, replicates=2000, rng=1)
        for kind in ("auto", "blocks")
    )
    assert auto.limit > 1.5 * blocks.limit
    assert "rougher stretches than Phase I shows" in unwrapped(auto.summary())


def test_limits_rise_with_rarity_but_do_not_run_away():
    targets = [sb.FalseAlarm(0.2, within) for within in (200, 400, 1000, 4000, 40_000)]
    limits = [sb.design(UNSTEADY, target=each, replicates=500, rng=1).limit for each in targets]
    assert limits == sorted(limits)
    assert limits[-1] < 3 * limits[-2]


def test_a_saved_design_still_meets_its_target_in_simulation(tmp_path):
    target, runs = sb.FalseAlarm(0.05, within=200), 10_000
    sb.design(UNSTEADY, target=target, replicates=runs, rng=1).save(tmp_path / "design.json")
    lengths = sb.load(tmp_path / "design.json").run_length(replicates=runs, horizon=200, rng=2)
    error = np.sqrt(2 * 0.05 * 0.95 / runs)
    assert lengths.cdf(200) == pytest.approx(0.05, abs=4 * error)


def test_the_summary_says_when_the_promise_rests_on_the_model():
    # 200/−ln(0.99) is 19,900 readings.
    text = unwrapped(sb.design(CLEAN[:200], target=RARE, replicates=1000, rng=1).summary())
    assert "one false alarm in about 20,000 readings, 99 times as many as Phase I holds" in text
    assert "rests on the model" in text
    assert "about 60,000 in-control readings" in text
    assert "rests on the model" in unwrapped(
        sb.design(CLEAN[:90], target=sb.PointRate(1e-3), rng=1).summary()
    )
    assert "rests on the model" not in unwrapped(
        sb.design(CLEAN[:200], replicates=1000, rng=1).summary()
    )


def test_tennessee_eastman_as_a_whole_is_quiet_and_still_sees_its_faults():
    runs = sorted(shared("data/tennessee-eastman").glob("d*_te.dat"))
    normal, *faulty = (np.loadtxt(path)[:, USUAL_COLUMNS] for path in runs)
    target = sb.FalseAlarm(0.2, within=160)
    phase1 = tennessee_eastman("d00").T[:, USUAL_COLUMNS]
    designs = sb.design_many(phase1, target=target, overall=True, replicates=15_000, rng=1)

    def alarms(rows):
        return np.unique(np.concatenate([designs[j].monitor(rows[:, j]).alarms for j in range(33)]))

    windows = [*np.split(normal, 6), *(rows[:160] for rows in faulty)]
    assert len(windows) == 17
    assert sum(len(alarms(rows)) > 0 for rows in windows) <= 5
    assert np.mean([np.count_nonzero(alarms(rows) >= 160) / 800 for rows in faulty]) >= 0.70
