"""Cycles: their fit, their refit in the replicates, and the search for their period."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import spcboot as sb
from public_data import shared
from spcboot._limits.blueprint import source_of
from timed import QUICK, in_batches, joined, noise, stamped, wave

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
DAY = dt.timedelta(days=1)


def profile(design):
    return design.basis.cycle.means[0]


@pytest.mark.parametrize(("kind", "shape"), [("sine", "harmonics"), ("square", "steps")])
def test_the_shape_suits_the_wave(kind, shape):
    """It does nearly as well as least squares that is told the shape."""
    truth, found, told, right = wave(kind, 96, 384), [], [], 0
    regressors = np.column_stack([np.ones(384), truth, np.roll(truth, 24) * (kind == "sine")])
    for seed in range(30):
        x = truth + noise(384, seed=seed)
        fit = profile(sb.design(x, period=96, **QUICK))
        right += fit.shape[0] == shape
        found.append(fit.values - truth[:96])
        told.append(regressors @ np.linalg.lstsq(regressors, x, rcond=None)[0] - truth)
    # A level for each step would have five or more times the squared error.
    assert right > 15 and np.mean(np.square(found)) < 2.5 * np.mean(np.square(told))


def test_a_ragged_cycle_is_the_mean_at_each_phase():
    x = 1e6 + np.resize(20 * noise(12, 0), 100) + noise(100, seed=2)
    x[17] = np.nan
    expected = pd.Series(x).groupby(np.arange(100) % 12).mean()
    np.testing.assert_allclose(profile(sb.design(x, period=12, **QUICK)).values, expected, 1e-13)


def test_the_replicates_against_a_plain_bootstrap():
    """With a level for each step and independent readings, numpy can do the whole procedure."""
    period, cycles, within, count = 25, 4, 50, 20_000
    x = np.resize(30 * noise(period, 0), period * cycles) + noise(period * cycles, 0, seed=2)
    keywords = {"period": period, "order": 0, "innovations": "gaussian", "rng": 1}
    design = sb.design(x, sb.Shewhart(), sb.FalseAlarm(0.2, within), **keywords)
    assert profile(design).shape[0] == "free" and design.basis.cycle.spread is None
    draws = np.random.default_rng(1).normal(size=(count, cycles + 2, period))
    means = draws[:, :cycles].mean(axis=1, keepdims=True)
    sigmas = (draws[:, :cycles] - means).std(axis=(1, 2))
    maxima = np.abs(draws[:, cycles:] - means).max(axis=(1, 2)) / sigmas
    error = np.sqrt(0.16 / count + 0.16 / 10_000)
    assert np.mean(maxima > design.limit) == pytest.approx(0.2, abs=4 * error)
    assert np.mean(maxima > design.naive_limit) > 0.6
    # Runs of any length change lanes, and must take their cycles along.
    runs = design.run_length(replicates=10_000, horizon=200)
    assert runs.cdf(within) == pytest.approx(np.mean(maxima > design.limit), abs=4 * error)


def test_a_guarantee_allows_for_each_refits_cycle():
    """Given its sample, a Shewhart chart's chance of a false alarm is known exactly."""
    from scipy.stats import norm

    x = np.resize(30 * noise(25, 0), 100) + noise(100, 0, seed=2)
    target = sb.FalseAlarm(0.2, within=50, guarantee=0.9)
    design = sb.design(x, sb.Shewhart(), target, period=25, order=0, innovations="gaussian", rng=1)
    draws = np.random.default_rng(1).normal(size=(4000, 4, 25))
    means = draws.mean(axis=1)
    limits = design.limit * (draws - means[:, None]).std(axis=(1, 2))[:, None]
    chances = 1 - np.prod(norm.cdf(means + limits) - norm.cdf(means - limits), axis=1) ** 2
    assert np.mean(chances <= 0.2) == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 1000 + 0.09 / 4000))


@pytest.mark.parametrize("kind", ["sine", "square"])
def test_the_promise_holds_with_four_cycles(kind):
    count, alarmed = 300, 0
    for seed in range(count):
        x = wave(kind, 24, 296, 3) + noise(296, seed=seed)
        design = sb.design(x[:96], period=24, replicates=200, rng=seed)
        alarmed += design.monitor(x[96:], follows=True).first_alarm is not None
    assert alarmed / count == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / count))


def test_the_spread_follows_the_phase_only_where_it_should():
    spread = np.where(wave("square", 96, 2000) > 0, 3.0, 1.0)
    x = wave("sine", 96, 2000) + spread * noise(2000, 0.3)
    design = sb.design(x[:960], period=96, **QUICK)
    residuals = design.monitor(x[960:], follows=True).residuals
    loud = spread[960:] > 1
    assert residuals[loud].std() / residuals[~loud].std() == pytest.approx(1, abs=0.2)
    x[1000:] += 40
    assert design.monitor(x[960:], follows=True).events[-1].size == pytest.approx(40, rel=0.2)
    steady = (sb.design(noise(480, seed=seed), period=96, **QUICK) for seed in range(20))
    assert sum(each.basis.cycle.spread is not None for each in steady) <= 2


def test_a_slow_wave_is_not_taken_for_a_spread_at_a_shorter_period():
    x = stamped(wave("sine", 1440, 7200, 5) + noise(7200))
    design = sb.design(x, period="auto", **QUICK)
    assert design.periods == (DAY,) and design.basis.cycle.spread is None


def office(index):
    """Busy from 8 to 17 by the local clock, but not at weekends."""
    return 10.0 * ((index.hour >= 8) & (index.hour < 17) & (index.day_of_week < 5))


def test_a_day_and_a_week_follow_the_local_clock_across_summer_time(tmp_path):
    x = stamped(noise(24 * 56, 0.3), "1h", "2025-02-17", "Europe/Berlin")
    x += office(x.index)
    old, new = x[: 24 * 35], x[24 * 35 :].drop(x.index[900:930])
    sb.design(old, period="auto", **QUICK).save(tmp_path / "design.json")
    design = sb.load(tmp_path / "design.json")
    assert design.periods == (DAY, 7 * DAY)
    whole = design.monitor(new, follows=True)
    assert np.abs(whole.predicted - office(new.index)).max() < 3
    parts = in_batches(design.stream(follows=True), new.tz_convert("UTC"), [1, 70, 300], tmp_path)
    np.testing.assert_array_equal(joined(parts, "statistic"), whole.statistic)
    assert design.renew(new) == sb.design(pd.concat([old, new]), period="auto", **QUICK)


def test_readings_without_times_go_on_from_phase1_or_are_refused():
    x = stamped(wave("square", 24, 300) + noise(300), "1h")
    timed, counted = (sb.design(each[:110], period=24, **QUICK) for each in (x, x.to_numpy()))
    assert (timed.periods, counted.periods) == ((DAY,), (24,))
    expected = timed.monitor(x[110:], follows=True).statistic
    for design in (timed, counted):
        found = design.monitor(x[110:].to_numpy(), follows=True).statistic
        np.testing.assert_array_equal(found, expected)
    with pytest.raises(ValueError, match="needs the readings' times"):
        timed.monitor(x[110:].to_numpy())
    with pytest.warns(sb.DataWarning, match="taken to go on from Phase I"):
        counted.monitor(x[110:].to_numpy())


@pytest.mark.parametrize(
    ("period", "keywords"),
    [(37.3, {}), (48, {"thin": 3}), (48, {"on": "observations"}), (48, {"chart": sb.Scheme()})],
    ids=str,
)
def test_other_designs_lose_their_cycle_too(period, keywords):
    x = wave("sine", period, 2000, 10) + noise(2000, 0)
    design = sb.design(x[:1000], period=period, **QUICK | keywords)
    result = design.monitor(x[1000:], follows=True)
    assert np.nanstd(result.readings - result.predicted) < 1.15
    assert design.run_length(replicates=100, horizon=100).cdf(100) < 0.3


def test_a_cycle_on_top_of_inputs():
    feed = noise(1500, 0, seed=2)
    y = 5 * feed + wave("square", 50, 1500) + noise(1500, 0)
    design = sb.design(y[:1000], exog=feed[:1000], period=50, **QUICK)
    result = design.monitor(y[1000:], exog=feed[1000:], follows=True)
    assert np.std(result.readings - result.predicted) < 1.2
    assert design.renew(y[1000:], exog=feed[1000:]).periods == (50,)


def test_hours_that_are_never_read_do_no_harm():
    x = stamped(wave("sine", 96, 96 * 20, 10) + noise(96 * 20, 0.3), "15min")
    x = x.between_time("08:00", "16:00")
    design = sb.design(x[:330], period="1d", **QUICK)
    result = design.monitor(x[330:], follows=True)
    assert design.limit < 4 and np.std(result.readings - result.predicted) < 1.25


def test_one_days_upset_is_not_taken_for_the_cycle():
    x = wave("sine", 96, 480) + noise(480)
    x[130:140] += 30
    assert np.abs(profile(sb.design(x, period=96, **QUICK)).values - wave("sine", 96, 96)).max() < 3


def test_a_rate_per_point_allows_for_the_fit():
    x = np.resize(30 * noise(500, 0), 22_000) + noise(22_000, 0, seed=2)
    design = sb.design(x[:2000], sb.Shewhart(), sb.PointRate(0.05), period=500, **QUICK)
    # The fit's own residuals would give 0.13.
    assert len(design.monitor(x[2000:]).alarms) / 20_000 == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("kind", ["sine", "square"])
@pytest.mark.parametrize("period", [24, 53, 288])
def test_the_spectrum_gives_the_period(kind, period):
    x = wave(kind, period, 10 * period) + noise(10 * period)
    assert sb.design(x, period="auto", **QUICK).periods == (period,)
    with pytest.warns(sb.DataWarning, match=f"cycle, with a period of {period} .*period={period}"):
        sb.design(x, **QUICK)


def test_a_clear_daily_cycle_is_a_finding():
    x = stamped(wave("square", 48, 480) + noise(480), "30min")
    [first, *_] = sb.design(x, **QUICK).diagnostics
    assert first.name == "cycle" and "period='1d'" in first.remedy


@pytest.mark.parametrize(
    "model",
    [
        sb.ARMA(ar=[0.75]),
        sb.ARMA(ma=[0.75]),
        sb.ARMA(ma=[0, 0, 0, 0.6]),
        sb.ARMA([1.4, -0.5], [0, -0.7]),
    ],
    ids=str,
)
def test_auto_finds_no_cycle_where_there_is_none(model):
    samples = [model.simulate(300, rng=seed) for seed in range(40)]
    samples[20:] = [stamped(each, "1h") for each in samples[20:]]
    designs = [sb.design(x, period="auto", **QUICK) for x in samples]
    assert sum(bool(each.periods) for each in designs) <= 2
    plain = next(place for place, each in enumerate(designs) if not each.periods)
    assert designs[plain].limit == sb.design(samples[plain], **QUICK).limit


def test_an_hourly_job_is_not_called_a_shift():
    x = stamped(noise(2000, 0.3) + 5 * (np.arange(2000) % 12 == 3), "5min")
    assert sb.design(x, period="auto", **QUICK).periods == (dt.timedelta(hours=1),)


def from_nab(name, days):
    x = pd.read_csv(shared(f"data/nab/{name}.csv"), index_col=0, parse_dates=True)["value"]
    is_new = x.index >= x.index[0] + days * DAY
    design = sb.design(x[~is_new], period="auto", replicates=2000, rng=1)
    result = design.monitor(x[is_new], follows=True)
    return design, result.index[result.alarms]


@pytest.mark.parametrize(("name", "hour"), [("flatmiddle", 0), ("jumpsup", 9)])
def test_nabs_daily_faults_alarm_within_the_hour(name, hour):
    design, alarms = from_nab(f"artificialWithAnomaly/art_daily_{name}", 7)
    since = alarms - pd.Timestamp(2014, 4, 11, hour)
    assert design.periods == (DAY,) and since[since >= pd.Timedelta(0)][0] < pd.Timedelta("1h")


def test_nabs_taxi_rides_alarm_in_every_labelled_window():
    design, alarms = from_nab("realKnownCause/nyc_taxi", 56)
    windows = json.loads(shared("data/nab/windows.json").read_text())["realKnownCause/nyc_taxi.csv"]
    assert design.periods == (DAY, 7 * DAY)
    assert [((alarms >= first) & (alarms <= last)).any() for first, last in windows] == [True] * 5


def test_more_data_refits_the_cycle_at_each_size():
    x = np.resize(30 * noise(50, 0), 200) + noise(200, 0, seed=2)
    design = sb.design(x, sb.Shewhart(), period=50, **QUICK)
    own, longer, known = (row.limit.value for row in design.more_data(sb.Step(3), [200, 1600]))
    assert own == design.limit > longer + 0.5 > known
    assert len(source_of(design).readings) == 200
    with pytest.raises(ValueError, match="under 3 cycles"):
        design.more_data(sb.Step(3), [100])


@pytest.mark.parametrize(
    ("x", "keywords", "words"),
    [
        (noise(60), {"period": 24}, "at least 3 whole cycles, and x has only 2.5: too few"),
        (stamped(noise(400), "1h"), {"period": ("1d", "1w")}, "period='7d' needs at least 3"),
        (stamped(noise(400), "1h"), {"period": "1h"}, "too short"),
        (noise(400), {"period": "1d"}, "needs readings with times"),
        (noise(400), {"period": 1}, "period must be"),
        (noise(400), {"period": "daily"}, "not a length of time"),
        (noise(400), {"period": 24, "d": 1}, "drop one"),
        (np.resize(noise(100), 400), {"period": 100}, "repeats exactly"),
    ],
)
def test_refusals(x, keywords, words):
    with pytest.raises(ValueError, match=words):
        sb.design(x, **keywords)


@pytest.mark.parametrize("hours", [2, 3, 4])
def test_a_change_of_clock_moves_readings_between_the_phases_that_were_seen(hours):
    times = pd.date_range("2025-02-20", "2025-04-10", freq=f"{hours}h", tz="Europe/Berlin")
    cycle = 6 * np.sin(2 * np.pi * times.hour / 24)
    x = pd.Series(cycle + sb.ARMA(sigma=0.1).simulate(len(times), rng=1), times)
    design = sb.design(x[:"2025-03-28"], sb.Shewhart(), period="1d", order=0, rng=1)
    # The phase an hour away is out by up to 1.5. A chord between two phases is out by this, and
    # their fits by 0.1 at most.
    sag = 6 * (1 - np.cos(np.pi * hours / 24))
    predicted = design.monitor(x["2025-03-31":]).predicted
    np.testing.assert_allclose(predicted, cycle[times >= "2025-03-31"], atol=sag + 0.1)
