"""Schemes, spread charts, runs rules, fixed limits and known models on the command line."""

import json

import numpy as np
import pytest

import spcboot as sb
from command_line import EXAMPLE, simulated, spcboot, written

QUICK = ("--phase1", 300, "--seed", 1, "--replicates", 1000)
READINGS = sb.read(EXAMPLE)["temperature"].values


@pytest.mark.parametrize(
    ("words", "chart"),
    [
        ("scheme", sb.Scheme()),
        ("variance --sided two --robust", sb.VarianceEWMA(sided="two", robust=True)),
        ("rules --rules 1,4,5 --subgroup 2", sb.RunsRules([1, 4, 5], subgroup=2)),
        ("rules --rules nelson", sb.RunsRules("nelson")),
        ("ewma --narrow-start", sb.EWMA(narrow_start=True)),
        ("stuck", sb.Stuck()),
        ("i-mr", sb.Scheme(observations=[sb.Shewhart(), sb.MovingRange()])),
    ],
)
def test_each_chart_against_the_library(words, chart, tmp_path):
    page = tmp_path / "page.html"
    found = spcboot(
        "run", EXAMPLE, *QUICK, "--chart", *words.split(), "--json", "--report", page
    ).json
    design = sb.design(READINGS[:300], chart, replicates=1000, rng=1)
    result = design.monitor(READINGS[300:], follows=True)
    assert found["alarms"] == (result.alarms + 301).tolist()
    assert [(each["kind"], each["part"]) for each in found["events"]] == [
        (each.kind, each.part) for each in result.events
    ]
    assert [each["limit"] for each in found["chart"].get("parts", ())] == [
        each.limit for each in design.chart.parts
    ]
    assert ("Each part" in page.read_text("utf-8")) == bool(chart.parts)


def test_a_live_alarm_says_which_part_saw_what(tmp_path):
    saved = tmp_path / "design.json"
    spcboot("design", EXAMPLE, *QUICK, "--chart", "scheme", "-o", saved)
    feed = "temperature\n" + "182.1\n" * 7
    told = spcboot("monitor", saved, "-", stdin=feed).out
    assert "row 6: temperature: the reading has been stuck at 182.1 since row 2 [Stuck()]" in told
    first = json.loads(spcboot("monitor", saved, "-", "--jsonl", stdin=feed).out.splitlines()[0])
    assert (first["kind"], first["part"], first["size"]) == ("stuck", "Stuck()", 182.1)


@pytest.mark.parametrize(
    "words",
    [
        "--mean 182 --sigma 0.5 --chart shewhart --limit 3",
        "--mean 182 --sigma 9 --limits 180.5,183.5",
        "--phase1 300 --limits 180.5,183.5",
    ],
)
def test_fixed_limits_alarm_for_the_readings_beyond_them(words):
    found = spcboot("run", EXAMPLE, *words.split(), "--json").json
    beyond = np.flatnonzero(np.abs(READINGS - 182) > 1.5) + 1
    assert (found["lower"], found["upper"]) == pytest.approx((180.5, 183.5))
    assert found["alarms"] == beyond[beyond > found["phase1_rows"][1]].tolist()
    assert found["target"] is None and found["naive_limit"] is None


def test_a_known_model_gets_its_textbook_limit(tmp_path):
    file = written(tmp_path / "x.csv", x=simulated() - 30)
    known = ("design", file, "--mean", -10, "--sigma", 1.25, "--arl", 500, "--seed", 1, "--json")
    found = spcboot(*known, "--ar", 0.6).json
    assert found["limit"] == pytest.approx(2.814, abs=4 * found["standard_error"])
    assert found["model"]["sigma"] == pytest.approx(1.0)
    assert "more autocorrelated than the given model" in spcboot(*known).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--mean 182", "needs both --mean and --sigma"),
        ("--mean 182 --sigma 0", "--sigma must be"),
        ("--mean 182 --sigma 1 --order 2", "--order is for a fitted model"),
        ("--phase1 300 --limit 3 --arl 370", "--arl sets the limit"),
        ("--phase1 300 --limits 183,184", "below and above the mean"),
        ("--phase1 300 --limits 180,184 --chart cusum", "use --limit"),
        ("--phase1 300 --chart xbar-s", "needs --subgroup"),
        ("--phase1 300 --chart scheme --k 1", "--k is for --chart cusum"),
        ("--phase1 300 --chart rules --rules 1,x", "numbers 1 to 8"),
        ("--limit 3", "required: --phase1"),
    ],
)
def test_refusals_name_the_cause(words, message):
    assert message in spcboot("run", EXAMPLE, *words.split()).error
