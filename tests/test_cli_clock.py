"""Holes, grids, cycles and targets in time on the command line."""

import numpy as np
import pandas as pd
import pytest

import spcboot as sb
from command_line import lines_of, spcboot, written
from texts import csv_rows, unwrapped
from timed import noise, stamped, wave

QUICK = ("--seed", 1, "--replicates", 200)
X = stamped(noise(800, 0.98).round(3))


def saved(path, series):
    return written(path, time=[each.isoformat() for each in series.index], x=series.tolist())


def test_a_hole_between_two_runs_is_told_and_predicted_through(tmp_path):
    design, state = tmp_path / "design.json", tmp_path / "state.json"
    spcboot("design", saved(tmp_path / "old.csv", X[:500]), *QUICK, "-o", design)
    spcboot("monitor", design, saved(tmp_path / "1.csv", X[500:600]), "--state", state)
    second, sheet = saved(tmp_path / "2.csv", X[660:]), tmp_path / "sheet.csv"
    result = spcboot("monitor", design, second, "--state", state, "--json", "--csv", sheet)
    assert "hole before row 101 (2025-01-06 11:00): 60 absent rows, or 1 hour" in result.err
    assert result.json["holes"] == [{"row": 101, "time": "2025-01-06T11:00:00", "absent": 60}]
    assert (result.json["gaps"], result.json["n_monitored"]) == (60, 140)
    assert [each["kind"] for each in result.json["health"]] == ["hole"]
    empty = X[500:].to_numpy().copy()
    empty[100:160] = np.nan
    with pytest.warns(sb.DataWarning, match="only gaps"):
        expected = sb.load(design).monitor(empty).residuals[160:]
    np.testing.assert_allclose(pd.read_csv(sheet)["residual"], expected)


def test_columns_that_share_a_hole_tell_of_it_once(tmp_path):
    kept = X.drop(X.index[600:700])
    path = written(tmp_path / "x.csv", time=kept.index, a=kept.tolist(), b=(-kept).tolist())
    assert spcboot("run", path, "--all", "--phase1", 500, *QUICK).err.count("has a hole") == 1


def test_targets_in_time(tmp_path):
    path = saved(tmp_path / "x.csv", X[:300])
    timed = spcboot("design", path, "--within", "8h", *QUICK, "--json").json
    assert timed == spcboot("design", path, "--within", 480, *QUICK, "--json").json
    assert timed["step_seconds"] == 60
    few = ("--replicates", 20, "--inner-replicates", 20, "--json")
    assert spcboot("design", path, "--arl", "2h", *few).json["target"]["length"] == 120
    assert (
        "--within 8h is a length of time"
        in spcboot("design", path, "--within", "8h", "--no-time").error
    )
    assert "--within" in spcboot("design", path, "--within", "soon").error


def test_a_cycle_is_named_and_then_follows_the_files_offsets(tmp_path):
    x = stamped(noise(24 * 20, 0.3), "1h", "2025-03-15", "Europe/Berlin")
    x += 12 * (x.index.hour >= 12)
    words = ("run", saved(tmp_path / "x.csv", x), "--phase1", 24 * 12, *QUICK)
    assert "--period 1d" in unwrapped(spcboot(*words).out)
    rows = csv_rows(spcboot(*words, "--period", "1d", "--csv").out)
    assert max(abs(float(row["residual"])) for row in rows) < 5
    assert spcboot(*words, "--period", "auto", "--json").json["periods"] == ["1d"]
    assert "--period 7d needs at least 3" in spcboot(*words, "--period", "1d,7d").error
    plain = written(tmp_path / "plain.csv", x=wave("square", 24, 240) + noise(240))
    assert spcboot("design", plain, "--period", 24, *QUICK, "--json").json["periods"] == [24]


def test_a_grid_on_a_file_a_pipe_and_across_runs(tmp_path):
    seconds = np.cumsum(np.random.default_rng(1).geometric(1 / 60, 900))
    x = pd.Series(
        noise(900, 0.3).round(3), pd.Timestamp("2025-01-06") + pd.to_timedelta(seconds, "s")
    )
    x.iloc[800:] += 8
    design, new = tmp_path / "design.json", x[600:]
    grid = ("--every", "3min", "--combine", "mean")
    spcboot("design", saved(tmp_path / "old.csv", x[:600]), *grid, *QUICK, "-o", design)
    expected = sb.load(design).monitor(new)
    times = [each.isoformat() for each in expected.index[expected.alarms]]
    whole = spcboot(
        "monitor",
        design,
        saved(tmp_path / "new.csv", new),
        "--json",
        "--report",
        tmp_path / "page.html",
    ).json
    assert whole["alarm_times"] == times and whole["n_monitored"] == 300
    # Each alarm's row is the file's last before its grid point.
    assert whole["alarms"] == np.searchsorted(new.index, pd.DatetimeIndex(times)).tolist()
    text = "".join(lines_of(time=new.index, x=new.tolist()))
    assert spcboot("monitor", design, "-", "--json", stdin=text).json["alarms"] == whole["alarms"]
    runs = [
        spcboot(
            "monitor",
            design,
            saved(tmp_path / "log.csv", new[:end]),
            "--state",
            tmp_path / "state",
            "--json",
        ).json
        for end in (100, 250, 300)
    ]
    assert [row for run in runs for row in run["alarms"]] == whole["alarms"]
