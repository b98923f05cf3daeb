"""Streams, renewal, frames and plots of a set, against each series alone. Simulated readings."""

import pickle
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import spcboot as sb

FRAME = pd.DataFrame(
    {
        name: sb.ARMA(ar=[0.5]).simulate(300, rng=seed)
        for seed, name in enumerate(["a", "$b$", "c"])
    },
    index=pd.date_range("2024-03-01", periods=300, freq="h"),
)
FRAME.iloc[270:, 2] += 6
OLD, NEW = FRAME[:200], FRAME[200:]
DESIGNS = sb.design_many(OLD, overall=True, replicates=400, rng=1)
WHOLE = DESIGNS.monitor(NEW, follows=True, restart=True)
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


def test_a_stream_gives_the_same_bits_however_it_is_fed_and_stopped(tmp_path):
    stream, parts = DESIGNS.stream(follows=True, restart=True), []
    for start, stop in pairwise([0, 30, 31, 32, 75, 100]):
        rows = {30: NEW.iloc[30], 31: NEW.iloc[31].to_dict()}.get(start, NEW[start:stop])
        parts.append(stream.update(rows))
        stream.save(tmp_path / "state")
        stream = pickle.loads(pickle.dumps(DESIGNS.stream(resume=tmp_path / "state")))
    for name, expected in WHOLE.items():
        statistic = np.concatenate([each[name].statistic for each in parts])
        assert statistic.tobytes() == expected.statistic.tobytes()
    assert parts[1]["a"].index[0] == NEW.index[30]
    assert parts[3].ranking[0].first_alarm == WHOLE["c"].first_alarm


def test_an_arrays_row_goes_by_position():
    designs = sb.design_many(OLD.to_numpy(), sb.Shewhart(), replicates=200, rng=1)
    assert [row.name for row in designs.stream().update(np.array([0, 30.0, 0])).ranking] == [1]


def test_a_bad_or_absent_column_stays_in_step_and_stops_no_other():
    stream = DESIGNS.stream()
    with pytest.warns(sb.DataWarning, match="2 series could not"):
        results = stream.update({"a": [0.1, "<0.01"], "c": [0.1, 0.2]})
    assert list(results) == ["c"] and [each.count for each in stream.values()] == [2, 2, 2]
    with pytest.raises(ValueError, match="no series"):
        stream.update({"d": 1.0})
    assert stream["c"].count == 2


def test_a_stream_warns_once_of_a_frozen_series():
    stream = DESIGNS.stream()
    with pytest.warns(sb.DataWarning, match="'a' has held") as caught:
        results = [stream.update(row.to_dict() | {"a": 0.1}) for _, row in NEW[:12].iterrows()]
    assert len(caught) == 1 and list(results[-1].health) == ["a"]


def test_a_state_resumes_only_its_own_set(tmp_path):
    DESIGNS["a"].stream().save(tmp_path / "one")
    sb.design_many(OLD, replicates=100, rng=2).stream().save(tmp_path / "other")
    for name in ("one", "other"):
        with pytest.raises(ValueError, match="not the state of a stream of these designs"):
            DESIGNS.stream(resume=tmp_path / name)


@pytest.mark.parametrize("follows", [True, False])
def test_renewal_is_that_of_each_design_and_loses_none(follows):
    with pytest.warns(sb.DataWarning, match="kept as they were:\n  c failed"):
        renewed = DESIGNS.renew(NEW[["a", "$b$"]], follows=follows, exclude=[3, 250])
    assert renewed["a"] == DESIGNS["a"].renew(NEW["a"], follows=follows, exclude=[3, 250])
    assert renewed["c"] == DESIGNS["c"] and renewed.overall == DESIGNS.overall
    assert list(renewed) == list(DESIGNS)


def test_renewal_with_a_seed_is_a_design_on_all_the_rows():
    assert DESIGNS.renew(NEW, rng=5) == sb.design_many(FRAME, overall=True, replicates=400, rng=5)


def test_the_designs_frame_lists_failures_too():
    designs = sb.design_many(OLD.assign(flat=1.0), replicates=200, rng=1)
    frame = designs.to_frame()
    assert list(frame.index) == [*OLD, "flat"] and "constant" in frame.loc["flat", "error"]
    assert frame.loc["a", ["limit", "n"]].tolist() == [designs["a"].limit, 200]


def test_the_results_frame_holds_each_series_frame():
    frame = WHOLE.to_frame()
    pd.testing.assert_frame_equal(frame.loc["c"], WHOLE["c"].to_frame(), check_freq=False)
    assert frame["alarm"].unstack("series").shape == (100, 3)
    ragged = {("unit", 1): OLD["a"].to_numpy(), 7: OLD["c"].to_numpy()[:150]}
    frame = sb.design_many(ragged, replicates=100, rng=1).monitor(ragged).to_frame()
    assert frame.index.get_level_values("series").tolist() == [("unit", 1)] * 200 + [7] * 150


def test_the_plot_puts_alarms_and_lapses_first():
    results = DESIGNS.monitor(NEW.assign(**{"$b$": 0.1}))
    ax = results.plot()
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["c", "$b$", "a"]
    [marks] = [line for line in ax.lines if line.get_label() == "alarm"]
    assert list(marks.get_xdata()) == list(NEW.index[results["c"].alarms])
    assert "frozen or silent" in [text.get_text() for text in ax.get_legend().get_texts()]
    plt.close(ax.figure)
