"""Schemes: one promise for several charts."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spcboot as sb
from references import assert_within_error, binomial_error

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")

AR1 = sb.ARMA(ar=[0.6], mean=50, sigma=2)
PHASE1, FRESH = np.split(AR1.simulate(700, rng=1), [500])
STRICT = sb.FalseAlarm(0.01, within=200)
EVERY_KIND = sb.Scheme(
    [sb.GLR(5), sb.VarianceEWMA(sided="two"), sb.MovingRange(), sb.RunsRules("nelson")],
    [
        sb.EWMA(0.3, subgroup=3, narrow_start=True),
        sb.Shewhart(4),
        sb.VarianceEWMA(1, 4),
        sb.Stuck(),
    ],
)


@pytest.fixture(scope="module")
def strict():
    return sb.design(PHASE1, sb.Scheme(), STRICT, rng=1)


@pytest.fixture(scope="module")
def crowded():
    return sb.design(PHASE1, EVERY_KIND, replicates=2000, rng=1)


def alone(design, place):
    """One part of a design's scheme as a design of its own."""
    part = design.chart.parts[place]
    return sb.Design(design.model, part.chart, part.limit, on=part.on or "residuals", phase1=PHASE1)


def assert_chance(found, expected, *counts):
    assert_within_error(found, expected, *(binomial_error(expected, count) for count in counts))


@pytest.mark.parametrize("chart", [sb.Scheme(), EVERY_KIND], ids=["recommended", "every kind"])
def test_fresh_replicates_meet_the_target(chart):
    design = sb.design(PHASE1, chart, rng=1)
    assert (design.limit, design.lower, design.upper, design.chart) == (1, -math.inf, 1, chart)
    assert_chance(design.run_length(horizon=200, rng=2).cdf(200), 0.2, 10_000, 10_000)


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 2, 4)])
def test_parts_false_alarm_in_proportion_to_their_weights(weights):
    chart = sb.Scheme([sb.GLR(5), sb.VarianceEWMA()], [sb.EWMA()], weights=weights)
    design = sb.design(PHASE1, chart, rng=1)
    rates = [alone(design, place).run_length(horizon=200).cdf(200) for place in range(3)]
    for rate, weight in zip(rates, weights, strict=True):
        assert_chance(rate, sum(rates) * weight / sum(weights), 2000, 10_000)


def test_each_part_is_charted_as_it_would_be_alone(strict):
    readings = FRESH.copy()
    readings[[20, 21, 90]] = np.nan
    result = strict.monitor(readings)
    for place, (part, ratios) in enumerate(
        zip(strict.chart.parts, result.parts.values(), strict=True)
    ):
        expected = alone(strict, place).monitor(readings).signed / part.limit
        np.testing.assert_allclose(ratios, expected, atol=1e-9)
    np.testing.assert_array_equal(result.statistic, np.abs(result.part_statistics).max(axis=1))


def test_a_step_is_named_dated_and_sized(strict):
    event = strict.monitor(FRESH + 15 * (np.arange(200) >= 80), follows=True).events[0]
    assert (event.kind, event.direction, event.onset) == ("level", "up", 80)
    assert event.size == pytest.approx(15, abs=3 * AR1.sigma)
    assert event.part == "GLR(window=10) on the residuals"


def test_a_step_is_not_also_called_noise(strict):
    result = strict.monitor(FRESH + 15 * (np.arange(200) >= 80), follows=True)
    assert result.part_statistics[80:, 2].max() > 1
    assert [event.kind for event in result.events] == ["level"]


def test_more_noise_is_named_dated_and_sized(strict):
    times = pd.date_range("2025-03-01 13:00", periods=200, freq="min")
    readings = pd.Series(50 + (FRESH - 50) * np.where(np.arange(200) >= 70, 2.5, 1), times)
    event = next(each for each in strict.monitor(readings).events if each.kind == "spread")
    assert 65 <= event.onset <= 80 and 2 < event.size < 4
    assert f"(sd {strict.model.sigma:.3g} to " in event.meaning
    assert str(event).endswith(f"since {times[event.onset]} [{event.part}]")


def test_a_frozen_sensor_is_seen_behind_moving_inputs():
    load = np.random.default_rng(1).normal(size=700)
    output = np.r_[PHASE1, FRESH] + 0.5 * load
    design = sb.design(output[:500], sb.Scheme(), STRICT, exog=load[:500], rng=1)
    output[550:] = output[549]
    event = design.monitor(output[500:], exog=load[500:]).events[0]
    assert (event.kind, event.onset, event.size) == ("stuck", 50, output[549])


@given(st.data(), st.booleans())
def test_batches_and_saved_states_change_nothing(crowded, data, restart):
    readings = FRESH + 6 * (np.arange(200) > 120)
    readings[150:] = readings[150]
    readings[data.draw(st.lists(st.integers(0, 199), max_size=4))] = np.nan
    cuts = sorted(data.draw(st.sets(st.integers(1, 199), max_size=4)) | {130, 131})
    whole, stream, pieces = (
        crowded.monitor(readings, restart=restart),
        crowded.stream(restart=restart),
        [],
    )
    for batch in np.split(readings, cuts):
        pieces.append(stream.update(batch if len(batch) > 1 else float(batch[0])))
        stream = pickle.loads(pickle.dumps(stream))
    joined = np.concatenate([piece.part_statistics for piece in pieces])
    np.testing.assert_array_equal(joined, whole.part_statistics)
    assert [event for piece in pieces for event in piece.events] == list(whole.events)


def test_a_saved_scheme_monitors_as_it_did(crowded, tmp_path):
    crowded.save(tmp_path / "design.json")
    loaded = sb.load(tmp_path / "design.json")
    assert loaded == crowded
    np.testing.assert_array_equal(
        loaded.monitor(FRESH).part_statistics, crowded.monitor(FRESH).part_statistics
    )


def test_thinning_keeps_the_parts_in_their_rows():
    result = sb.design(PHASE1, sb.Scheme(), thin=2, replicates=1000, rng=1).monitor(FRESH)
    assert np.isnan(result.part_statistics[::2]).all()
    np.testing.assert_array_equal(result.statistic, np.abs(result.part_statistics).max(axis=1))


def test_threads_change_no_bit():
    one, two = (sb.design(PHASE1, sb.Scheme(), rng=1, threads=count) for count in (1, 2))
    assert one.chart.part_limits == two.chart.part_limits


def test_a_guarantee_widens_every_part():
    how = {"rng": 1, "replicates": 100, "inner_replicates": 200}
    sure = sb.design(PHASE1[:150], sb.Scheme(), sb.FalseAlarm(guarantee=0.9), **how)
    plain = sb.design(PHASE1[:150], sb.Scheme(), rng=1)
    assert all(np.greater(sure.chart.part_limits, plain.chart.part_limits)[:4])


def test_a_limit_for_a_given_process_gives_its_run_length():
    limit = sb.control_limit(AR1, sb.Scheme(), sb.ARL(300, guarantee=None), replicates=4000, rng=1)
    runs = sb.run_length(AR1, sb.Scheme(), limit.value, replicates=4000, rng=2)
    assert abs(runs.mean - 300) < 4 * math.sqrt(2) * runs.standard_error


def test_the_promise_holds_over_samples_of_a_known_process():
    found = sb.study(
        AR1, sb.Scheme(), n=200, samples=120, continuations=200, replicates=1000, rng=1
    )
    rate = found.mean("false_signal")
    assert abs(rate.value - 0.2) < 4 * rate.standard_error


def test_other_verbs_take_a_scheme(strict):
    quick = {"replicates": 1000, "rng": 1}
    ranking = sb.rank_charts(PHASE1, sb.Spread(2.0), charts=[sb.EWMA(), sb.Scheme()], **quick)
    assert ranking.best.chart == sb.Scheme()
    designs = sb.design_many({"a": PHASE1, "b": PHASE1[::-1]}, sb.Scheme(), **quick)
    assert designs["a"].chart.part_limits != designs["b"].chart.part_limits
    assert len(sb.backtest(AR1.simulate(900, rng=2), sb.Scheme(), **quick)) > 1
    design = ranking.best
    assert design.renew(FRESH).chart.part_limits != design.chart.part_limits
    delays = [row.delay.value for row in design.more_data(sb.Step(3.0), [50, 5000])]
    assert delays[0] > delays[1]


def test_the_recommended_scheme_drops_its_level_for_a_differenced_model():
    design = sb.design(np.cumsum(PHASE1 - 50), sb.Scheme(), d=1, replicates=1000, rng=1)
    assert {part.on for part in design.chart.parts} == {"residuals", None}
    assert design.run_length(sb.Freeze(at=3), replicates=100).quantile(1) <= 8


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sb.Scheme(sb.EWMA), "must be charts"),
        (lambda: sb.Scheme([sb.Scheme()]), "cannot hold another"),
        (lambda: sb.Scheme([sb.GLR(), sb.GLR()]), "twice"),
        (lambda: sb.Scheme([sb.GLR(size) for size in range(1, 40)]), "at most 32"),
        (lambda: sb.Scheme([sb.GLR()], weights=(1, 2)), "one for each chart"),
        (lambda: sb.Scheme([sb.GLR()], weights=(0,)), "each of weights"),
        (lambda: sb.design(PHASE1, sb.Scheme(), on="observations"), "leave on= out"),
        (lambda: sb.design(PHASE1, sb.Scheme([], [sb.EWMA()]), d=1), "no fixed mean"),
        (lambda: sb.design(PHASE1, sb.Scheme(), sb.PointRate()), "does not suit"),
        (lambda: sb.exact.arl(sb.Scheme(), 1.0), "no exact run length"),
    ],
)
def test_refusals_name_the_cause(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
