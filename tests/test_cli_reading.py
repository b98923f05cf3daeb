"""The command line on historians' exports: the shared cases, tags, offsets and memory."""

import json
import shlex

import numpy as np
import pytest

import spcboot as sb
from command_line import hours, simulated, spcboot, written
from exports import warned
from public_data import SHARED, shared
from texts import csv_rows

CASES_FILE = SHARED / "cases" / "exports" / "cases.json"
CASES = json.loads(CASES_FILE.read_text("utf-8")) if CASES_FILE.exists() else []
FIGURES = ("rows", "first_value", "last_value", "gaps", "first_timestamp", "last_timestamp")
# These are about stuck and dead sensors and about subgroups, and are tested with those.
ELSEWHERE = ("stuck.csv", "dead.csv", "subgroups_wide.csv")
QUICK = ("--seed", 1, "--replicates", 500)


@pytest.mark.parametrize(
    "case", [case for case in CASES if case["file"] not in ELSEWHERE], ids=lambda case: case["file"]
)
def test_each_shared_case_gives_its_right_result(case, tmp_path):
    right, name = case["right"], case["file"]

    def placed(word):
        is_input = (CASES_FILE.parent / word).is_file()
        return (
            shared(f"cases/exports/{word}")
            if is_input
            else tmp_path / word
            if "roll_" in word
            else word
        )

    commands = [list(map(placed, shlex.split(each)[1:])) for each in case["commands"]]
    words = commands[-1]
    table = sb.read(shared(f"cases/exports/{name}"))
    wanted = words[words.index("-c") + 1] if "-c" in words else table.names[-1]
    column, _ = warned(lambda: table[table.names[0] if name.startswith("long") else wanted])
    times = (
        column.index
        if column.offsets is None or name.startswith("gmt")
        else column.index + column.offsets
    )
    ends = [None, None] if times is None else np.datetime_as_string(times[[0, -1]], "s").tolist()
    found = [len(column), *column.values[[0, -1]], sum(column.gaps.values()), *ends]
    assert found == [right[figure] for figure in FIGURES]

    if name.startswith("long"):
        assert "rows are 1 to 60" in spcboot(*words).error
        assert list(spcboot(*words, "--phase1", 40, "--json").json["series"]) == list(table.names)
        return
    for each in commands[:-1]:
        assert spcboot(*each).code == 0
    result = spcboot(*(word for word in words if word != "--fail-on-alarm"), "--json").json
    if "roll" in name:
        assert (result["n_skipped"], result["alarms"]) == (20, list(range(66, 81)))
    elif name == "aggregate_word.csv":
        assert 86 in result["alarms"]
    elif name == "unit_scaled.csv":  # the case gives its unit, and no alarms
        assert column.unit == "W" and min(result["alarms"]) >= 86
    else:
        assert result["alarms"] == list(range(86, 101))


def long_lines(size=300):
    """Two tags with their own times. B comes half as often, and A steps at its row 241."""
    a, b = simulated(size), simulated(size // 2, step_at=size, seed=2) + 50
    rows = [(t, "A", x) for t, x in zip(hours(size), a, strict=True)]
    rows += [(t + 7, "B", x) for t, x in zip(hours(size)[::2], b, strict=True)]
    return ["Time,Sensor,Value\n", *(f"{t},{tag},{x}\n" for t, tag, x in sorted(rows))]


@pytest.fixture
def long_file(tmp_path):
    (path := tmp_path / "long.csv").write_text("".join(long_lines()))
    return path


def test_all_tags_are_charted_as_each_is_alone(long_file, tmp_path):
    phase1 = ("--phase1", "2024-03-09", "--exclude", "2024-03-02T01:00", *QUICK)
    outputs = ("--csv", tmp_path / "rows.csv", "--report", tmp_path / "page.html")
    series = spcboot("run", long_file, "--all", *phase1, *outputs, "--json").json["series"]
    assert {
        n: (s["phase1_rows"], s["n_monitored"], s["phase1_gaps"]) for n, s in series.items()
    } == {
        "A": ([1, 216], 84, 1),
        "B": ([1, 108], 42, 0),
    }
    alone = spcboot("run", long_file, "-c", "A", *phase1, "--json").json
    assert series["A"]["model"] == alone["model"] and series["A"]["alarms"][0] in (241, 242)
    rows = csv_rows((tmp_path / "rows.csv").read_text())
    assert next((r["row"], r["time"]) for r in rows if r["column"] == "B") == (
        "109",
        "2024-03-10T00:07:00",
    )


def test_a_tag_too_short_for_phase1_does_not_lose_the_others(long_file):
    result = spcboot("run", long_file, "--all", "--phase1", 200, *QUICK, "--json").json
    assert list(result["series"]) == ["A"] and "rows are 1 to 150" in result["errors"]["B"]


def test_inputs_need_the_same_times(long_file):
    assert "same times" in spcboot("design", long_file, "-c", "A", "--inputs", "B").error


def test_a_long_pipe_and_a_growing_file_alarm_as_the_whole_file(long_file, tmp_path):
    design, state, lines = tmp_path / "d.json", tmp_path / "s.json", long_lines()
    assert spcboot("design", long_file, "--all", "--phase1", 100, *QUICK, "-o", design).code == 0

    def alarms(*words, **keywords):
        series = spcboot("monitor", design, *words, "--json", **keywords).json["series"]
        return {name: each["alarm_times"] for name, each in series.items()}

    whole = alarms(long_file)
    assert whole["A"] and alarms("-", stdin="".join(lines)) == whole
    long_file.write_text("".join(lines[:400]))
    first = alarms(long_file, "--state", state)
    long_file.write_text("".join(lines))
    second = alarms(long_file, "--state", state)
    assert {name: first[name] + second[name] for name in whole} == whole


def test_another_tag_is_not_charted_in_a_designs_place(long_file, tmp_path):
    spcboot("design", long_file, "-c", "A", *QUICK, "-o", design := tmp_path / "d.json")
    long_file.write_text("".join(line for line in long_lines() if ",A," not in line))
    assert "no column 'A'" in spcboot("monitor", design, long_file).error


def test_a_design_remembers_how_its_file_was_read(tmp_path):
    readings = simulated(step_at=300)
    readings[[20, 150, 250]] = -200
    path, design = written(tmp_path / "x.csv", x=readings), tmp_path / "d.json"
    spcboot("design", path, "--phase1", 200, "--missing", -200, *QUICK, "-o", design)

    def gaps(*words, **keywords):
        return spcboot("monitor", design, *words, "--json", **keywords).json["gaps"]

    assert gaps(path) == gaps("-", stdin=path.read_text()) == 3
    assert gaps(path, "--read-afresh") == gaps(path, "--missing", -999) == 0
    assert sb.read(path, like=sb.load(design).read_as)["x"].gaps == {"-200.0": 3}


@pytest.fixture
def zoned(tmp_path):
    """Hourly rows whose offset goes from +01:00 to +02:00 at row 231."""
    offsets = np.where(np.arange(300) < 230, 1, 2)
    local = hours(300) + offsets * np.timedelta64(1, "h")
    stamps = [f"{time}+0{offset}:00" for time, offset in zip(local, offsets, strict=True)]
    return written(tmp_path / "zoned.csv", when=stamps, x=simulated())


@pytest.mark.parametrize(
    "end",
    ["2024-03-09T08:00", "2024-03-09T08:00+01:00", "2024-03-09T07:00Z", "2024-03-09 02:00-0500"],
)
def test_phase1_is_on_the_files_clock_or_the_one_given(zoned, end):
    assert spcboot("design", zoned, "--phase1", end, *QUICK, "--json").json["phase1_rows"] == [
        1,
        200,
    ]


def test_people_see_the_files_clock_and_programs_see_utc(zoned, tmp_path):
    words = ("run", zoned, "--phase1", 200, "--chart", "shewhart", *QUICK)
    assert "2024-03-11T00:00:00" in spcboot(*words, "--json").json["alarm_times"]
    text = spcboot(*words, "--report", page := tmp_path / "page.html").out
    assert "Times come from 'when'" in text and "2024-03-11 02:00+02:00" in text
    assert "UTC+02:00" in page.read_text() and "2024-03-11 02:00" in page.read_text()


def test_an_offset_needs_a_file_that_has_one(tmp_path):
    path = written(tmp_path / "x.csv", t=hours(300), x=simulated())
    assert "have none" in spcboot("design", path, "--phase1", "2024-03-09T08:00+01:00").error


def test_a_page_follows_the_files_clock_through_a_change(zoned, tmp_path):
    words = ("--phase1", 200, *QUICK, "--report", page := tmp_path / "page.html")
    assert spcboot("run", zoned, *words).code == 0
    first, last = "<i>2024-03-09 09:00</i> <i>(row 201)</i>", "<i>2024-03-13 13:00</i>"
    assert f"From {first} to {last}" in page.read_text("utf-8")
