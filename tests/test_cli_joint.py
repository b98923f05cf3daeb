"""--joint on the command line."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spcboot as sb
from command_line import spcboot
from joint_tables import unit
from texts import csv_rows, json_lines, unwrapped

FRAME = pd.DataFrame(unit().simulate(600, rng=1), columns=["feed", "level", "=temp", "flow"])
FRAME.index = pd.date_range("2025-03-01", periods=600, freq="min", name="time")
FRAME.iloc[500:530, 2] += 9
DESIGNING = ["--joint", "--phase1", "400", "--probability", "0.02", "--within", "3h", "--seed", "1"]


@pytest.fixture(autouse=True)
def unit_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("unit.csv")


def test_run_agrees_with_the_library():
    plant = sb.design_joint(FRAME[:400], sb.FalseAlarm(0.02, within=180), rng=1)
    expected = plant.monitor(FRAME[400:], follows=True)
    found = spcboot("run", "unit.csv", *DESIGNING, "--json").json
    assert found["alarms"] == (expected.alarms + 401).tolist()
    assert (found["events"][0]["row"], found["events"][0]["suspects"][0]) == (501, "=temp")
    sheet = spcboot("run", "unit.csv", *DESIGNING, "--csv")
    rows = csv_rows(sheet.out)
    assert sheet.code == 0
    np.testing.assert_allclose([float(row["statistic"]) for row in rows], expected.statistic)
    assert (rows[100]["suspect"], rows[100]["alarm"], rows[99]["alarm"]) == ("'=temp", "1", "0")
    result = spcboot("run", "unit.csv", *DESIGNING, "--report", "u.html", "--fail-on-alarm")
    text = result.out
    assert result.code == 1
    assert "from row 501 (2025-03-01 08:20)" in text and "=temp moved by about +" in text
    assert text.startswith(f"In control now; the last alarm was at row {found['alarms'][-1]} ")
    with open("u.html", encoding="utf-8") as page:
        assert re.search(r"\(row 501\).*>over<.*>=temp moved", page.read())


def test_monitor_resumes_a_growing_file():
    whole = spcboot("run", "unit.csv", *DESIGNING, "-o", "unit.json", "--json").json
    records = []
    for end in (450, 510, 510, 600):
        FRAME[400:end][["flow", "=temp", "level", "feed"]].to_csv("new.csv")
        run = spcboot("monitor", "unit.json", "new.csv", "--follows", "--state", "s", "--jsonl")
        assert run.code == 0, run.err
        records += json_lines(run.out)
    assert [record["row"] + 400 for record in records] == whole["alarms"]
    assert records[0]["causes"] == whole["events"][0]["causes"]
    assert records[0]["onset_time"] == whole["events"][0]["onset_time"]


def test_a_dead_sensor_is_reported():
    assert spcboot("design", "unit.csv", *DESIGNING, "-o", "unit.json").code == 0
    FRAME[400:480].assign(level=lambda rows: rows.level[:20]).to_csv("new.csv")
    result = spcboot("monitor", "unit.json", "new.csv", "--fail-on-health")
    assert result.code == 3 and "NOT WATCHING (level silent from row 21)" in result.out


def test_backtest():
    words = ("--joint", "--phase1", 200, "--within", 100, "--probability", 0.02, "--seed", 1)
    found = spcboot("backtest", "unit.csv", *words, "--replicates", "400", "--json").json
    assert [window["alarm_row"] for window in found["windows"]] == [None, None, None, 501]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--thin", "2"], "--thin is for charts of one series"),
        (["--chart", "cusum"], "scheme, t2, mewma"),
        (["--chart", "t2", "--smoothing", "0.2"], "--smoothing is for"),
        (["--guarantee", "0.9"], "is --probability and --within"),
        (["--phase1", "30"], "needs at least 36 rows"),
    ],
)
def test_refusals(words, message):
    assert message in spcboot("design", "unit.csv", "--joint", *words).error


def test_times_are_on_the_files_own_clock():
    FRAME.tz_localize("Asia/Kolkata").to_csv("unit.csv")
    run = spcboot("run", "unit.csv", *DESIGNING, "--report", "u.html")
    assert "from row 501 (2025-03-01 08:20+05:30)" in run.out
    assert "<i>2025-03-01 08:20</i> <i>(row 501)</i>" in Path("u.html").read_text("utf-8")


def test_doubts_are_parted_and_each_is_shown_once():
    FRAME.assign(total=FRAME.feed + FRAME.flow, speed=3.0).to_csv("unit.csv")
    run = spcboot("run", "unit.csv", *DESIGNING, "--report", "u.html")
    to_act_on, allowed = unwrapped(run.out).split("Allowed The limit already allows")
    assert "Doubt Constant in Phase I" in to_act_on and "follow exactly" in allowed
    assert "follow exactly" not in to_act_on and not run.err
    page = Path("u.html").read_text("utf-8")
    assert "has 1 doubt to act on" in page and "1 doubt that the limit already allows for" in page
    assert page.count("follow exactly") == page.count("Constant in Phase I") == 1


def test_the_watcher_counts_its_chart_apart_from_the_sensors():
    last = spcboot("watch", "unit.csv", "--joint", "--learn", 400, "--seed", 1).out
    assert "Joint chart: ok. Sensors: 4 ok." in last


def test_a_page_gives_its_advice_in_the_command_lines_words():
    pd.DataFrame(np.random.default_rng(1).normal(size=(600, 3)), FRAME.index).to_csv("unit.csv")
    spcboot("run", "unit.csv", *DESIGNING, "--report", "u.html")
    assert "Use --overall in place of --joint." in Path("u.html").read_text("utf-8")
