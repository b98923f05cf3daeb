"""`backtest`, `renew` and `monitor --rows`, against the library. All readings are simulated."""

import numpy as np
import pytest

import spcboot as sb
from command_line import hours, lines_of, simulated, spcboot, written
from texts import csv_rows

X, OTHER = simulated(1000, step_at=900), simulated(1000, step_at=1000, seed=2)
QUICK = ("--seed", 1, "--replicates", 200)
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "log.csv", time=hours(1000), flow=X, other=OTHER, flat=np.ones(1000))


def designed(*flags):
    assert spcboot("design", "log.csv", "--phase1", 200, "-o", "d.json", *QUICK, *flags).code == 0
    return sb.load("d.json")


def test_a_backtest_is_the_librarys_in_rows_of_the_file():
    words = ("backtest", "log.csv", "-c", "flow", "--rows", "101..end", "--exclude", "301..305")
    words += ("--phase1", 150, "--within", 50, "--step", 100, *QUICK)
    keywords = {"phase1": 150, "step": 100, "exclude": slice(200, 205), "replicates": 200, "rng": 1}
    expected = sb.backtest(X[100:], target=sb.FalseAlarm(0.2, 50), **keywords)
    found = spcboot(*words, "--json").json
    assert (found["alarmed"], found["alarmed_error"]) == tuple(vars(expected.alarmed).values())
    assert [each["row"] for each in found["windows"]] == [each.start + 101 for each in expected]
    assert [each["limit"] for each in found["windows"]] == [each.limit.value for each in expected]
    alarms = [each.first_alarm + 101 for each in expected if each.alarmed]
    assert [each["alarm_row"] for each in found["windows"] if each["alarmed"]] == alarms != []
    assert f"row {alarms[0]} (2024-" in spcboot(*words).out
    assert len(csv_rows(spcboot(*words, "--csv").out)) == len(expected)


def test_a_backtest_of_many_columns_loses_only_the_bad_one():
    result = spcboot("backtest", "log.csv", "--all", *QUICK, "--json")
    assert list(result.json["series"]) == ["flow", "other"] and "constant" in result.err
    assert "of 2 columns alarmed" in spcboot("backtest", "log.csv", "--all", *QUICK).out


def test_a_backtest_says_when_the_promise_was_broken(tmp_path):
    written(tmp_path / "jumpy.csv", flow=np.tile(X[:900], 3) + 30 * (np.arange(2700) % 300 > 250))
    words = ("backtest", "jumpy.csv", "--phase1", 100, "--step", 300, *QUICK)
    assert spcboot(*words).out.startswith("The chart alarmed clearly more often")


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (("--phase1", 900), "column 'flow' is too short: it has 1,000"),
        (("--step", 0), "--step must"),
        (("--rows", "soon"), "--rows takes rows"),
        (("--rows", "500..end", "--exclude", 7), "outside --rows"),
    ],
)
def test_a_backtests_errors_name_its_flags(flags, error):
    assert error in spcboot("backtest", "log.csv", "-c", "flow", *flags).error


@pytest.mark.parametrize("flags", [("-c", "flow"), ("-c", "flow", "--inputs", "other"), ("--all",)])
def test_renewal_gives_the_design_on_all_the_rows(flags):
    designed(*flags)
    words = ("--exclude", "350..352", "-o")
    rest = ("--rows", "201..600", "--follows")
    assert "Wrote new.json" in spcboot("renew", "d.json", "log.csv", *rest, *words, "new.json").out
    spcboot("design", "log.csv", "--phase1", 600, *QUICK, *flags, *words, "whole.json")
    new, whole = (sb.load(name) for name in ("new.json", "whole.json"))
    pairs = [(new[name], whole[name]) for name in whole] if "--all" in flags else [(new, whole)]
    assert all((a.limit, a.model, a.gaps) == (b.limit, b.model, 3) for a, b in pairs)


@pytest.mark.parametrize("rows", ["1..600", "190..600"])
def test_renewal_refuses_rows_that_it_has(rows):
    designed("-c", "flow")
    assert "--rows 201..end" in spcboot("renew", "d.json", "log.csv", "--rows", rows).error


def test_renewal_warns_of_an_upset_in_the_rows_of_the_file():
    designed("-c", "flow")
    result = spcboot("renew", "d.json", "log.csv", "--rows", "801..end", "--json")
    assert "the old design has" in result.err and "at row 901" in result.err
    assert "--exclude 901..end" in result.err and result.json["old_n_phase1"] == 200


def test_a_series_that_cannot_be_renewed_keeps_its_design(tmp_path):
    old = designed("--all")
    written(tmp_path / "more.csv", flow=X[200:400])
    assert "1 of 2 designs" in spcboot("renew", "d.json", "more.csv", "-o", "new.json").out
    new = sb.load("new.json")
    assert new["other"] == old["other"] and len(new["flow"].phase1) > 200


@pytest.mark.parametrize("rows", ["201..end", "201..", "2024-03-09T08:00..end"])
def test_monitoring_the_rows_after_phase1_is_what_run_does(rows):
    designed("-c", "flow")
    expected = spcboot("run", "log.csv", "-c", "flow", "--phase1", 200, *QUICK, "--csv").out
    assert (
        spcboot("monitor", "d.json", "log.csv", "--rows", rows, "--follows", "--csv").out
        == expected
    )


def test_chosen_rows_of_a_growing_log_keep_their_numbers(tmp_path):
    expected, found = designed("-c", "flow").monitor(X[200:]).alarms + 201, []
    lines = lines_of(time=hours(1000), flow=X)
    for first, last in ((1, 100), (1, 920), (900, 1000)):
        (tmp_path / "grown.csv").write_text("".join([lines[0], *lines[first : last + 1]]))
        words = ("--rows", "2024-03-09T08:00..end", "--state", "state", "--json")
        found += spcboot("monitor", "d.json", "grown.csv", *words).json["alarms"]
    assert found == expected.tolist()
    assert "needs a file" in spcboot("monitor", "d.json", "-", "--rows", 5).error
