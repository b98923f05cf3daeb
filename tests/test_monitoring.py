import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import references
import spcboot as sb
from strategies import GLRS, SIMPLE_CHARTS, models, readings

AR1 = sb.ARMA(ar=[0.75], mean=10, sigma=2)
OWN = sb.Design(AR1, sb.EWMA(0.2), 3.0)


def watched(chart, upper, lower):
    return {"two": np.maximum(upper, lower), "upper": upper, "lower": lower}[chart.sided]


@given(models(), SIMPLE_CHARTS, st.data())
def test_residuals_and_statistics_against_the_definitions(model, chart, data):
    y = data.draw(readings(model))
    result = sb.Design(model, chart, 2.5).monitor(y)
    errors = references.residuals(model, y)
    np.testing.assert_allclose(result.residuals, errors, atol=1e-7)
    expected = watched(chart, *references.sides(chart, errors).T)
    np.testing.assert_allclose(result.statistic, expected, atol=1e-6)
    assert result.alarms.tolist() == np.flatnonzero(result.statistic > 2.5).tolist()


@given(models(), GLRS, st.data())
def test_the_glr_against_least_squares_from_a_fresh_start_and_through_gaps(model, chart, data):
    y = data.draw(readings(model, 30))
    result = sb.Design(model, chart, 2.5).monitor(y)
    for end in np.flatnonzero(~np.isnan(result.residuals)):
        scores = np.array(references.step_fits(model, y, end, chart.window))[:, 1]
        assert result.statistic[end] == pytest.approx(
            watched(chart, scores.max(), -scores.min()), abs=1e-6
        )


@given(models(), SIMPLE_CHARTS | GLRS, st.data())
def test_onset_and_size_against_least_squares(model, chart, data):
    y = data.draw(readings(model, 160))
    for event in sb.Design(model, chart, 2.5).monitor(y).events[-2:]:
        fits = references.step_fits(model, y, event.position, getattr(chart, "window", 100))
        sign = 1 if event.direction == "up" else -1
        _, score, size = next(fit for fit in fits if fit[0] == event.onset)
        assert sign * score == pytest.approx(max(sign * fit[1] for fit in fits), abs=1e-6)
        assert event.size == pytest.approx(size, rel=1e-6, abs=1e-6)


def assert_same(parts, whole):
    for name in ("residuals", "statistic", "alarms", "predicted", "index"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))
    assert [event for part in parts for event in part.events] == list(whole.events)


@given(models(), SIMPLE_CHARTS | GLRS, st.booleans(), st.booleans(), st.data())
def test_a_stream_equals_monitor_however_it_is_split_or_resumed(model, chart, restart, raw, data):
    design = sb.Design(model, chart, 2.0, on="observations" if raw and not model.d else "residuals")
    y = data.draw(readings(model, 1500))
    whole = design.monitor(y, restart=restart)
    stream, parts = design.stream(restart=restart), []
    for batch in np.split(y, sorted(data.draw(st.lists(st.integers(0, len(y)), max_size=6)))):
        parts.append(stream.update(batch))
        stream = pickle.loads(pickle.dumps(stream))
    assert_same(parts, whole)
    stream = design.stream(restart=restart)
    singles = [stream.update(value) for value in y]
    assert [
        each.first_alarm for each in singles if each.first_alarm is not None
    ] == whole.alarms.tolist()
    assert_same(singles, whole)


def test_a_long_settled_autoregression_against_lfilter():
    from scipy.signal import lfilter

    model = sb.ARMA(ar=[0.5, -0.2, 0.1], mean=3, sigma=0.5)
    y = model.simulate(20_000, rng=1)
    result = sb.Design(model, sb.EWMA(0.1), 2.8).monitor(y)
    np.testing.assert_allclose(
        result.residuals[3:], lfilter([1, -0.5, 0.2, -0.1], 1, y - 3)[3:] / 0.5, atol=1e-12
    )
    np.testing.assert_allclose(
        result.plotted, lfilter([0.1], [1, -0.9], result.residuals) * np.sqrt(19), atol=1e-12
    )


def test_a_streams_memory_does_not_grow():
    stream, y = OWN.stream(), AR1.simulate(100_000, rng=1)
    stream.update(y[:1000])
    early = len(pickle.dumps(stream))
    stream.update(y[1000:])
    assert len(pickle.dumps(stream)) <= early + 12  # Six positions take two more bytes each.


def test_thinning_charts_every_kth_reading_at_its_own_position():
    y = AR1.simulate(1000, rng=1)
    y[700:] += 30
    thin, plain = sb.design(y[:601], thin=3, rng=1), sb.design(y[:601:3], rng=1)
    assert thin.limit == plain.limit
    whole, kept = thin.monitor(y[601:], follows=True), plain.monitor(y[603::3], follows=True)
    np.testing.assert_array_equal(whole.statistic[2::3], kept.statistic)
    assert whole.alarms.tolist() == (3 * kept.alarms + 2).tolist() != []
    stream = thin.stream(follows=True)
    assert_same([stream.update(y[601]), *map(stream.update, np.split(y[602:], [4, 5, 100]))], whole)


def test_follows_starts_the_predictor_from_phase_one():
    y = AR1.simulate(260, rng=1)
    design = sb.design(y[:200], order=3, rng=1)
    joined = design.monitor(y).residuals[200:]
    np.testing.assert_allclose(design.monitor(y[200:], follows=True).residuals, joined, atol=1e-12)
    assert design.monitor(y[200:]).residuals[0] != pytest.approx(joined[0])


def test_restart_resets_the_chart_after_each_alarm():
    design = sb.Design(sb.ARMA(), sb.CUSUM(0.5, head_start=1), 3.0)
    assert design.monitor([2.0] * 5).alarms.tolist() == [1, 2, 3, 4]
    restarted = design.monitor([2.0] * 5, restart=True)
    assert restarted.statistic.tolist() == [2.5, 4, 2.5, 4, 2.5]
    assert [event.position for event in restarted.events] == [1, 3]


@pytest.mark.parametrize("chart", [sb.Shewhart(), sb.Shewhart(5), sb.EWMA(0.3)], ids=str)
def test_limits_on_observations_against_the_exact_variance(chart):
    from scipy.linalg import toeplitz

    weights = (
        0.3 * 0.7 ** np.arange(200)
        if isinstance(chart, sb.EWMA)
        else np.full(chart.subgroup, 1 / chart.subgroup)
    )
    spread = np.sqrt(weights @ toeplitz(references.autocovariances(AR1, len(weights))) @ weights)
    design = sb.Design(AR1, chart, 2.0, on="observations")
    assert (design.lower, design.upper) == pytest.approx((10 - 2 * spread, 10 + 2 * spread))
    y = AR1.simulate(400, rng=1)
    result = design.monitor(y)
    assert result.statistic[-1] == pytest.approx(weights @ y[::-1][: len(weights)])
    outside = (result.statistic < design.lower) | (result.statistic > design.upper)
    assert result.alarms.tolist() == np.flatnonzero(outside).tolist() != []


def test_no_reading_and_one_reading():
    empty, one = OWN.monitor([]), OWN.monitor([100])
    assert (len(empty), empty.first_alarm, empty.events, len(empty.to_frame())) == (0, None, (), 0)
    assert (one.first_alarm, one.events[0].size) == (0, pytest.approx(90))


def test_the_index_is_kept():
    y = pd.Series(
        AR1.simulate(50, rng=1), pd.date_range("2026-01-01", periods=50, freq="h", tz="UTC")
    )
    y.iloc[30:] += 50
    result = OWN.monitor(y)
    assert result.index is y.index and result.to_frame().index.equals(y.index)
    assert result.events[0].label == result.events[0].onset_label == y.index[30]
    assert result.to_frame()["alarm"].idxmax() == y.index[30]


@pytest.mark.parametrize(
    ("hours", "word"),
    [([0, 1, 1, 2], "duplicates"), ([0, 2, 1, 3], "backward"), ([0, 1, 2, 3, 9], "uneven")],
)
def test_bad_timestamps_draw_a_warning(hours, word):
    index = pd.Timestamp("2026-01-01") + pd.to_timedelta(
        [*hours, *range(hours[-1] + 1, 200)], unit="h"
    )
    y = pd.Series(AR1.simulate(len(index), rng=1), index)
    with pytest.warns(sb.DataWarning, match=word):
        OWN.monitor(y)
    if word != "uneven":  # A design learns the step, and takes absent rows as gaps.
        with pytest.warns(sb.DataWarning, match=word):
            sb.design(y, replicates=500, rng=1)


@pytest.mark.parametrize("bad", [np.inf, -1.7e308])
def test_a_refused_reading_leaves_the_stream_as_it_was(bad):
    stream = OWN.stream()
    stream.update([10.0, 11.0])
    for value in (bad, [9.0, bad]):
        with pytest.raises(ValueError, match="too large"):
            stream.update(value)
    assert stream.update(None).gaps == 1
    assert stream.update(12).statistic[0] == OWN.monitor([10, 11, None, 12]).statistic[3]


def test_a_point_between_two_bands_is_a_warning_and_no_alarm():
    form = sb.closed_form.apley_lee(sb.ARMA(ar=[0.5]), 100, smoothing=1.0, limit=3.0)
    between = (3.0 + form.limit) / 2
    result = form.design(phase1=[0.0]).monitor(
        [between, between / 2, between / 4 - 9], follows=True
    )
    assert (result.warnings.tolist(), result.alarms.tolist()) == ([0], [2])
