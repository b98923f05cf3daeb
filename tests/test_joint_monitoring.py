"""Joint streams, suspects, plots, the report and the watcher."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spcboot as sb
from joint_tables import quick, unit
from texts import unwrapped

pytestmark = pytest.mark.filterwarnings("ignore:Check the sensors")


def awkward(rows, seed):
    """A table with gaps, an analyser, a sparse column, a constant and a copy."""
    frame = pd.DataFrame(unit(5).simulate(rows, rng=seed), columns=list("abcde"))
    frame["d"] = np.repeat(frame.d[::3], 3).to_numpy()[:rows]
    frame.loc[frame.index % 4 > 0, "e"] = np.nan
    frame.loc[np.random.default_rng(seed).random(rows) < 0.05, "b"] = np.nan
    return frame.assign(set=1.0, copy=2 * frame.a)


DESIGN, NEW = quick(awkward(400, 1)), awkward(150, 2)
NEW.loc[40:59] = np.nan
NEW.loc[80:, "c"] += 5
NEW.loc[100:, "b"] = 1.5


@settings(max_examples=15)
@given(st.lists(st.integers(0, 150), max_size=6), st.booleans(), st.booleans())
def test_a_stream_equals_one_call_however_it_is_split_and_stored(cuts, follows, restart):
    whole = DESIGN.monitor(NEW, follows=follows, restart=restart)
    stream, parts, edges = DESIGN.stream(follows=follows, restart=restart), [], [0, *sorted(cuts)]
    for first, end in zip(edges, [*edges[1:], 150], strict=True):
        parts.append(stream.update(NEW[first:end]))
        stream = pickle.loads(pickle.dumps(stream))
    for name in ("statistic", "alarms", "predicted", "contributions", "residuals"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))
    events = [(each.position, each.onset, each.causes) for part in parts for each in part.events]
    assert events == [(each.position, each.onset, each.causes) for each in whole.events] != []


def test_a_stream_takes_single_rows_and_resumes_from_a_file(tmp_path):
    whole, stream, found = DESIGN.monitor(NEW), DESIGN.stream(), []
    for position, row in NEW.iterrows():
        form = (row, row.to_dict(), row.tolist(), row.to_numpy())[position % 4]
        found.append(stream.update(form).statistic[0])
        if position in (0, 50, 90):
            stream.save(tmp_path / "state.json")
            stream = DESIGN.stream(resume=tmp_path / "state.json")
    np.testing.assert_array_equal(found, whole.statistic)
    with pytest.raises(ValueError, match="not the state of a stream of this design"):
        quick(awkward(400, 3)).stream(resume=tmp_path / "state.json")


def test_a_refused_batch_changes_nothing():
    stream = DESIGN.stream()
    with pytest.raises(ValueError, match="infinite"):
        stream.update(NEW.assign(c=np.inf))
    np.testing.assert_array_equal(stream.update(NEW).statistic, DESIGN.monitor(NEW).statistic)


def test_follows_charts_the_first_rows_as_if_phase_one_had_led_in():
    rows = unit().simulate(400, rng=1)
    design = quick(rows[:300], order=2)
    followed = design.monitor(rows[300:], follows=True)
    np.testing.assert_array_equal(followed.statistic, design.monitor(rows[298:]).statistic[2:])


def test_an_absurd_reading_alarms_and_leaves_the_chart_working():
    new = unit().simulate(700, rng=2)
    new[10, 1] = 1e300
    result = quick(unit().simulate(400, rng=1)).monitor(new)
    assert (result.first_alarm, result.events[0].suspects[0]) == (10, 1)
    assert np.isfinite(result.statistic[1:]).all() and result.statistic[-1] < 2


@pytest.mark.parametrize("kind", ["moved", "noisy", "broke"])
def test_suspects_say_what_happened(kind):
    process = sb.VAR(0.99 + 0.01 * np.eye(5)) if kind == "broke" else sb.VAR(0.3 + 0.7 * np.eye(5))
    design, right = quick(process.simulate(500, rng=1)), 0
    for seed in range(20):
        new, noise = process.simulate(80, rng=seed + 2), np.random.default_rng(seed).normal(size=30)
        new[50:, 3] += {"moved": 2.5, "noisy": 3 * noise, "broke": 0.3 * noise}[kind]
        event = design.monitor(new).explain(79)
        cause = event.causes[0]
        right += (cause.column, cause.kind) == (3, kind) and abs(event.onset - 50) <= 8
        assert kind != "moved" or abs(cause.size - 2.5) < 4 / np.sqrt(20)
    assert right >= 16


def test_the_report_shows_the_chart_the_heat_map_and_the_suspects(tmp_path):
    names = ["<script>alert(1)</script>", "b & c", "flow", "$x$"]
    new = pd.DataFrame(unit().simulate(200, rng=2), columns=names)
    new.index = pd.date_range("2025-03-01", periods=200, freq="min")
    new.iloc[120:, 0] += 30
    result = quick(pd.DataFrame(unit().simulate(400, rng=1), columns=names)).monitor(new)
    result.report(tmp_path / "unit.html")
    page = (tmp_path / "unit.html").read_text("utf-8")
    assert "<script" not in page + result._repr_html_() + result.design._repr_html_()
    assert "At its first alarm: &lt;script&gt;" in page
    drawn = re.findall(r'aria-label="([^"]*)"', page)
    assert drawn[:2] == ["Joint chart", "Evidence against each column"] and "script" in drawn[2]


def test_a_frozen_sensor_is_never_an_all_clear(tmp_path):
    new = unit().simulate(60, rng=2)
    new[:, 1] = np.nan
    result = quick(unit().simulate(400, rng=1)).monitor(new)
    result.report(tmp_path / "unit.html")
    assert result.first_alarm is None and "column 1 has had" in str(result)
    assert 'class="verdict unsure"' in (tmp_path / "unit.html").read_text("utf-8")


def test_the_plots_draw_the_result():
    result = DESIGN.monitor(NEW)
    line, limit, alarms = result.plot().lines
    np.testing.assert_array_equal(line.get_ydata(), result.statistic)
    assert limit.get_ydata()[0] == 1 and alarms.get_xdata().tolist() == result.alarms.tolist()
    (mesh,) = result.plot_contributions().collections
    np.testing.assert_array_equal(
        mesh.get_array().filled(np.nan).ravel(), result.contributions.T.ravel()
    )
    plt.close("all")


def test_absent_rows_are_as_empty_ones_and_the_target_may_be_in_time():
    frame = pd.DataFrame(unit().simulate(700, rng=1))
    frame.index = pd.date_range("2025-03-01", periods=700, freq="5min")
    absent = np.isin(np.arange(700), [*range(100, 103), 400, 401, *range(500, 560)])
    target, results = sb.FalseAlarm(0.1, within="1d"), []
    for table in (frame[~absent], frame.mask(np.broadcast_to(absent[:, None], frame.shape))):
        design = quick(table[:"2025-03-02 09:15"], target)
        results.append(design.monitor(table["2025-03-02 09:20":], follows=True))
    assert design.target.within == 288 and "within 1 day" in unwrapped(design.summary())
    assert results[0].holes == ((0, 2), (98, 60))
    np.testing.assert_allclose(results[0].statistic, results[1].statistic[~absent[400:]])


@pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
def test_a_backtest_counts_the_windows_that_alarm():
    history = unit().simulate(1200, rng=1)
    history[750:760, 2] += 9
    target = sb.FalseAlarm(0.02, within=100)
    result = sb.backtest(history, sb.JointScheme(), target, phase1=200, replicates=400, rng=1)
    assert [window.start for window in result] == list(range(0, 1000, 100))
    assert [window.first_alarm for window in result if window.alarmed] == [750]
    assert result.alarmed.value == 0.1 and result[0].design.columns == (0, 1, 2, 3)
    same = sb.backtest(history, target=target, joint=True, phase1=200, replicates=400, rng=1)
    assert [window.design for window in same] == [window.design for window in result]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_column_of_times_is_the_clock(make):
    times = np.datetime64("2025-03-01", "us") + np.arange(400) * np.timedelta64(1, "m")
    table = make({"time": times, **dict(zip("abcd", unit().simulate(400, rng=1).T, strict=True))})
    design = quick(table[:300], sb.FalseAlarm(0.1, within="2h"))
    assert (design.target.within, design.diagnostics) == (120, ())
    assert design.monitor(table[330:], follows=True).holes == ((0, 30),)


def test_the_watcher_raises_one_incident_and_names_its_suspect():
    frame = pd.DataFrame(unit(4, 0.99).simulate(1500, rng=1), columns=list("abcd"))
    frame.loc[900:960, "c"] += 0.8 * np.random.default_rng(2).normal(size=61)
    frame.loc[1200:1300, "a"] = np.nan
    options = {"target": sb.ARL(50_000), "learn": 400, "rng": 1, "joint": True}
    live = sb.watch(frame, **options)
    joint, dead = live.incidents
    assert (joint.series, joint.suspects[0], joint.outcome) == ("all columns", "c", "recovered")
    assert 900 <= joint.raised <= 905 and "c" in joint.meaning
    assert (dead.series, dead.kind) == ("a", "missing")
    assert set(live.status.values()) == {"ok"}
    pieces = sb.watch(frame[:100], **options)
    for first in range(100, 1500, 350):
        pieces = pickle.loads(pickle.dumps(pieces))
        pieces.update(frame[first : first + 350])
    assert pieces.incidents == live.incidents


def test_an_incident_of_many_columns_clears_soon_after_its_fault():
    # With many columns the spread idles at three quarters of its limit.
    rows = unit(30).simulate(1100, rng=1)
    rows[700:720, 5] += 4
    [incident] = sb.watch(rows, target=sb.ARL(20_000), learn=600, rng=1, joint=True).incidents
    assert (incident.raised, incident.suspects[0], incident.outcome) == (700, 5, "recovered")
    assert incident.cleared < 850
