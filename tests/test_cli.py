"""The commands, against the library called directly on the same numbers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import spcboot as sb
from command_line import hours, lines_of, simulated, spcboot, written
from public_data import shared
from spcboot._base.messages import Message, Positions, say
from spcboot._cli.wording import Wording
from texts import csv_rows

X, OTHER, TIMES = simulated(), simulated(step_at=300, seed=2), hours(300)
RUN = ("--phase1", 200, "--seed", 1)
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


@pytest.fixture
def file(tmp_path):
    return written(tmp_path / "data.csv", time=TIMES, flow=X)


@pytest.fixture
def plant(tmp_path):
    return written(tmp_path / "plant.csv", time=TIMES, level=OTHER, flow=X, stuck=[1.0] * 300)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--smoothing 0.3 --sided upper", {"chart": sb.EWMA(0.3, "upper")}),
        ("--chart CUSUM --k 0.7 --head-start 1", {"chart": sb.CUSUM(0.7, 1)}),
        ("--chart glr --window 5 --solver sa", {"chart": sb.GLR(5), "solver": "sa"}),
        ("--chart shewhart --subgroup 4", {"chart": sb.Shewhart(4)}),
        ("--probability 0.1 --within 50", {"target": sb.FalseAlarm(0.1, 50)}),
        ("--rate 0.01 --on observations", {"target": sb.PointRate(0.01), "on": "observations"}),
        (
            "--arl 100 --guarantee 0.8 --replicates 50 --inner-replicates 64 --interval percentile",
            {
                "target": sb.ARL(100, 0.8),
                "replicates": 50,
                "inner_replicates": 64,
                "interval": "percentile",
            },
        ),
        ("--difference --order 2 --chart glr", {"d": 1, "order": 2, "chart": sb.GLR()}),
        ("--thin 3 --order bic --max-order 2", {"thin": 3, "order": "bic", "max_order": 2}),
        ("--innovations blocks --block-length 4", {"innovations": "blocks", "block_length": 4}),
        ("--method yule-walker --threads 1", {"method": "yule-walker"}),
        ("--exclude 1,5..7 --exclude 2024-03-02", {"exclude": [0, 4, 5, 6, *range(24, 48)]}),
    ],
)
def test_run_against_the_library(file, flags, keywords):
    design = sb.design(X[:200], rng=1, **keywords)
    expected = design.monitor(X[200:], follows=True)
    found = spcboot("run", file, *RUN, "--json", *flags.split()).json
    assert (found["limit"], found["upper"]) == (design.limit, design.upper)
    assert found["model"]["ar"] == list(design.model.ar)
    assert (found["n_phase1"], found["n_monitored"]) == (200, 100)
    assert found["alarms"] == (expected.alarms + 201).tolist() != []
    assert_array_equal(np.array(found["alarm_times"], "M8[s]"), TIMES[expected.alarms + 200])
    assert [(each["onset_row"], each["size"]) for each in found["events"]] == [
        (event.onset + 201, event.size) for event in expected.events
    ]
    assert sum(each["alarms"] for each in found["events"]) == len(expected.alarms)


@pytest.mark.parametrize(
    ("phase1", "first", "last"),
    [
        ("21..200", 21, 200),
        ("21-200", 21, 200),
        ("21..", 21, 300),
        ("21..end", 21, 300),
        ("300", 1, 300),
        ("2024-03-08", 1, 192),
        ("2024-03-02..2024-03-08 05:00", 25, 174),
    ],
)
def test_phase1_against_slices(file, phase1, first, last):
    found = spcboot("run", file, "--phase1", phase1, "--seed", 1, "--json").json
    assert found["limit"] == sb.design(X[first - 1 : last], rng=1).limit
    assert (found["phase1_rows"], found["n_monitored"]) == ([first, last], 300 - last)


def test_an_untidy_export_against_the_clean_file(file, tmp_path):
    rows = [
        f"{t.item():%d.%m.%Y;%H:%M};{x};".replace(str(x), str(x).replace(".", ","))
        for t, x in zip(TIMES, X, strict=True)
    ]
    export = tmp_path / "export.csv"
    export.write_text("\r\n".join(["Line 3", "Date;Time; FLOW ;", *rows[::-1]]), encoding="utf-16")
    clean, untidy = (
        spcboot("run", each, "-c", "flow", *RUN, "--json").json for each in (file, export)
    )
    for key in ("limit", "alarms", "alarm_times", "events"):
        assert untidy[key] == clean[key]


@pytest.mark.parametrize("sentinel", ["-200", "-200.", "-2e2"])
def test_a_negative_sentinel_is_a_gap(tmp_path, sentinel):
    path = written(tmp_path / "data.csv", flow=np.where(np.arange(300) % 100 == 7, -200, X))
    found = spcboot("run", "--missing", sentinel, path, *RUN, "--json").json
    assert (found["phase1_gaps"], found["gaps"]) == (2, 1)


def test_warnings_are_plain_lines_and_in_the_json(tmp_path):
    walk = written(tmp_path / "walk.csv", flow=np.cumsum(OTHER - 20).round(2))
    result = spcboot("design", walk, "--seed", 1, "--json")
    assert result.err.splitlines() == [f"spcboot: warning: {w}" for w in result.json["warnings"]]
    assert "--difference" in result.err
    assert "d=1" not in result.err + result.out


def test_silence_from_a_dead_sensor_draws_a_warning(tmp_path):
    path = written(tmp_path / "data.csv", time=TIMES, flow=[*X[:200], *["Bad Input"] * 100])
    assert "had only gaps" in spcboot("run", path, *RUN).err


def test_design_then_monitor_against_run(file, tmp_path):
    saved, lines = tmp_path / "design.json", lines_of(time=TIMES, flow=X)
    assert spcboot("design", file, *RUN, "-o", saved).code == 0
    assert sb.load(saved).limit == sb.design(X[:200], rng=1).limit
    whole = spcboot("run", file, *RUN, "--restart", "--json").json
    rest = written(tmp_path / "rest.csv", time=TIMES[200:], flow=X[200:])
    for source, stdin in ((rest, ""), ("-", "".join([lines[0], *lines[201:]]))):
        found = spcboot("monitor", saved, "--follows", source, "--restart", "--json", stdin=stdin)
        assert [row + 200 for row in found.json["alarms"]] == whole["alarms"]
    each = spcboot("monitor", saved, rest, "--follows", "--restart", "--jsonl").out
    assert each.count("\n") == len(whole["alarms"])


def test_several_columns_against_design_many(plant, tmp_path):
    saved = tmp_path / "designs.json"
    designs = sb.design_many({"level": OTHER[:200], "flow": X[:200]}, overall=True, rng=1)
    found = spcboot("run", plant, "-c", "2,Flow", "--overall", *RUN, "--json", "-o", saved).json
    assert {n: each["limit"] for n, each in found["series"].items()} == {
        name: design.limit for name, design in designs.items()
    }
    expected = designs.monitor({"level": OTHER, "flow": X})
    found = spcboot("monitor", saved, plant, "--json").json
    assert found["series"]["flow"]["alarms"] == (expected["flow"].alarms + 1).tolist()
    assert found["ranking"] == [row.name for row in expected.ranking]
    assert list(spcboot("monitor", saved, plant, "-c", "FLOW", "--json").json["series"]) == ["flow"]
    partial = spcboot("monitor", saved, written(tmp_path / "one.csv", flow=X), "--json").json
    assert (list(partial["series"]), list(partial["errors"])) == (["flow"], ["level"])


def test_a_bad_column_does_not_lose_the_rest(plant):
    found = spcboot("run", plant, "--all", *RUN, "--json").json
    assert list(found["series"]) == ["level", "flow"]
    assert "constant" in found["errors"]["stuck"]
    assert "of 2 series alarmed" in spcboot("run", plant, "--all", *RUN).out


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--inputs all --lags 1", {"lags": 1}),
        ("--inputs FEED,4 --components 1", {"regression": sb.SparsePCR(1)}),
    ],
)
def test_inputs_against_the_library(tmp_path, flags, keywords):
    feed, heat = OTHER.copy(), simulated(step_at=300, seed=3)
    feed[220] = 99
    y = (X + 2 * feed - np.roll(heat, 1)).round(3)
    path, saved = written(tmp_path / "a.csv", time=TIMES, y=y, feed=feed, heat=heat), tmp_path / "d"
    design = sb.design(y[:200], exog={"feed": feed[:200], "heat": heat[:200]}, rng=1, **keywords)
    expected = design.monitor(y[200:], exog={"feed": feed[200:], "heat": heat[200:]}, follows=True)
    words = ("run", path, "-c", "y", *RUN, *flags.split(), "-o", saved, "--report", tmp_path / "r")
    found = spcboot(*words, "--json").json
    assert (found["limit"], found["alarms"]) == (design.limit, (expected.alarms + 201).tolist())
    assert found["extrapolated"] == [221]
    assert sum("first at row 221" in warning for warning in found["warnings"]) == 1
    # The columns come in another order, and the lagged inputs must survive a restart.
    lines, charted = lines_of(heat=heat[200:], y=y[200:], feed=feed[200:]), []
    for part in (lines[:31], lines[31:]):
        words = ("monitor", saved, "-", "--follows", "--state", tmp_path / "state", "--csv")
        out = spcboot(*words, stdin="".join(part)).out
        charted += [float(row["statistic"]) for row in csv_rows(out)]
    assert charted == pytest.approx(expected.plotted, rel=1e-12, abs=1e-12)
    assert "'feed'" in spcboot("monitor", saved, written(path, y=y, heat=heat)).error


def test_compare_against_the_library(file):
    flags = ("--shift", "-3", "--replicates", 500, "--inner-replicates", 32, "--within", 20)
    table = sb.compare(
        X[:200],
        target=sb.FalseAlarm(within=20),
        shift=sb.Step(-3),
        replicates=500,
        inner_replicates=32,
        rng=1,
    )
    found = spcboot("compare", file, *RUN, *flags, "--json").json["methods"]
    assert [(each["method"], each["limit"], each["delay"]) for each in found] == [
        (row.method, row.limit and row.limit.value, row.delay and row.delay.value) for row in table
    ]


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "<script>"])
def test_csv_against_the_library_and_names_stay_text(tmp_path, name):
    path = written(tmp_path / "data.csv", **{"time": TIMES, name: X})
    rows = csv_rows(spcboot("run", path, *RUN, "--csv").out)
    expected = sb.design(X[:200], rng=1).monitor(X[200:], follows=True)
    assert [float(row["statistic"]) for row in rows] == expected.plotted.tolist()
    assert [int(row["row"]) for row in rows if row["alarm"] == "1"] == list(expected.alarms + 201)
    assert {row["column"] for row in rows} == {name if name == "<script>" else f"'{name}"}


def test_only_fail_on_alarm_exits_with_one(plant):
    codes = [
        spcboot("run", plant, "-c", "flow", "--phase1", rows, "--seed", 1, *flags).code
        for rows, flags in ((200, ()), (200, ["--fail-on-alarm"]), (300, ["--fail-on-alarm"]))
    ]
    assert codes == [0, 1, 0]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", "give a command"),
        ("rnu FILE", "did you mean run?"),
        ("run FILE", "--phase1"),
        ("run FILE --phase 200", "did you mean --phase1?"),
        ("run absent.csv --phase1 200", "absent.csv: No such file"),
        ("design FILE", "--column, or take every one with --all"),
        ("design FILE -c flwo", "Near matches: 'flow'"),
        ("design FILE -c flow level", "with commas"),
        ("design FILE -c 9", "from 1 to 4"),
        ("design FILE -c time", "holds times"),
        ("design FILE -c stuck", "column 'stuck' is constant"),
        ("design FILE -c flow --phase1 301", "rows are 1 to 300"),
        ("design FILE -c flow --phase1 3", "Phase I of column 'flow'"),
        ("design FILE -c flow --phase1 soon", "dates such as"),
        ("design FILE -c flow --phase1 2023-01-01", "runs from 2024-03-01"),
        ("design FILE -c flow --phase1 2024-13-01", "not in the calendar"),
        ("design FILE -c flow --phase1 2024-03-09 --no-time", "--time"),
        ("design FILE -c flow --phase1 100 --exclude 150", "outside Phase I"),
        ("design FILE --probability 5", "--probability must be"),
        ("design FILE --arl 0", "--arl must be"),
        ("design FILE --arl 370 --within 5", "different targets"),
        ("design FILE --k 1", "--chart cusum"),
        ("design FILE --seed -1", "--seed must be"),
        ("design FILE --threads many", "--threads"),
        ("design FILE --order 5 --max-order 2", "--order 5 is above --max-order 2"),
        ("design FILE --difference --on observations", "use --on residuals"),
        ("design FILE -c flow --chart cusum --rate 0.01", "--arl 100"),
        ("design FILE -c flow --lags 2", "--inputs"),
        ("design FILE -c flow --sheet 1", "--sheet 1 is for workbooks"),
        ("design FILE -c flow -o nowhere/design.json", "no folder"),
        ("run FILE --phase1 200 --json --csv", "share standard output"),
        ("compare FILE -c flow,level", "one --column"),
        ("monitor FILE FILE", "monitor DESIGN FILE"),
    ],
)
def test_an_error_is_one_line_that_names_the_remedy(plant, words, expected):
    assert expected in spcboot(*(plant if word == "FILE" else word for word in words.split())).error


@pytest.mark.parametrize("flag", ["-o", "--report", "--csv", "--state"])
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_no_output_overwrites_an_input(file, tmp_path, flag, link):
    alias, before = tmp_path / "alias", file.read_bytes()
    getattr(alias, link)(file)
    words = ("monitor", "design.json", file) if flag == "--state" else ("run", file, *RUN)
    assert "overwrite the input file" in spcboot(*words, flag, alias).error
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (say("Give `--decimal ,` or `--skip N`"), "Give --decimal , or --skip N"),
        (say("`innovations='gaussian'`, or `thin={}`.", 5), "--innovations gaussian, or --thin 5."),
        (say("no column {}", "x is `d=1` at position 3"), "no column x is `d=1` at position 3"),
        (say("`x` is large at `position 3`; `fix it|mend it`"), "it is large at row 14; mend it"),
        (say("leave it out with `exclude=`"), "leave it out with --exclude"),
        (Positions((0, 5), "slice"), "--exclude 11..15"),
        (Positions((7,), "slice"), "--exclude 18..end"),
        (Positions((1, 200)), "rows 12, 211"),
        (ValueError("use " + Message(Positions((1, 200), "list"))), "use --exclude 12,211"),
    ],
)
def test_wording(message, expected):
    assert Wording("it", 11)(message) == expected


def test_tennessee_eastman_fault_4_is_found_at_its_documented_row(tmp_path):
    folder, saved = shared("data/tennessee-eastman"), tmp_path / "design.json"
    flags = ("-c", 51, "--probability", 0.05, "--seed", 1, "-o", saved)
    assert "--layout transposed" in spcboot("design", folder / "d00.dat", *flags).error
    assert spcboot("design", folder / "d00.dat", "--layout", "transposed", *flags).code == 0
    assert spcboot("monitor", saved, folder / "d00_te.dat", "--json").json["alarms"] == []
    assert spcboot("monitor", saved, folder / "d04_te.dat", "--json").json["alarms"][0] == 161
