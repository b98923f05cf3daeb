"""Subgroups as rows or with labels, of equal or unequal size, in Python and on the command line."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spcboot as sb
from command_line import spcboot, written
from public_data import shared
from references import assert_within_error, binomial_error

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")

XBAR_S = sb.Scheme(observations=[sb.Shewhart(5), sb.VarianceEWMA(1.0, subgroup=5)])
ROWS = sb.ARMA(mean=25, sigma=0.1).simulate(400, rng=1).reshape(80, 5).round(3)
QUICK = ("--seed", 1, "--replicates", 1000)


@given(st.lists(st.lists(st.floats(-9, 9), min_size=1, max_size=5), min_size=1, max_size=8))
def test_each_point_against_its_own_subgroup(rows):
    chart = sb.Scheme(observations=XBAR_S.observations, part_limits=(1, 1))
    design = sb.Design(sb.ARMA(), chart, 1.0)
    means, variances = design.monitor(rows).part_statistics[4::5].T
    np.testing.assert_allclose(means, [sum(row) / len(row) ** 0.5 for row in rows], atol=1e-9)
    for row, variance in zip(rows, variances, strict=True):
        assert np.isnan(variance) == (len(row) == 1)
        assert len(row) < 5 or variance == pytest.approx(np.var(row, ddof=1), abs=1e-9)
    labels = [place for place, row in enumerate(rows) for _ in row]
    labelled = design.monitor(sb.subgroups(np.concatenate(rows), labels))
    np.testing.assert_array_equal(labelled.statistic, design.monitor(rows).statistic)


@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_smaller_subgroup_false_alarms_about_as_often(size):
    # The limit is chi-squared's for one in 50; the cube root that maps sizes is good to a tenth.
    design = sb.Design(sb.ARMA(), sb.VarianceEWMA(1.0, subgroup=5), 11.668 / 4)
    result = design.monitor(np.random.default_rng(1).normal(size=(20_000, size)))
    assert_within_error(
        len(result.alarms) / 20_000, 0.02, binomial_error(0.02, 20_000), slack=0.002
    )


def test_rows_design_as_the_same_readings_in_a_series_do():
    frame = pd.DataFrame(ROWS, index=[f"lot {number}" for number in range(80)])
    design = sb.design(frame[:60], XBAR_S, rng=1)
    assert design.chart.part_limits == sb.design(ROWS[:60].ravel(), XBAR_S, rng=1).chart.part_limits
    frame.loc["lot 70"] += 0.5
    assert "lot 70" in [event.label for event in design.monitor(frame[60:]).events]
    assert len(design.renew(frame[60:70]).phase1) == 350


def test_unequal_subgroups_keep_the_promise():
    generator, alarmed = np.random.default_rng(1), 0
    for _ in range(100):
        rows = [generator.normal(size=size) for size in generator.integers(3, 6, 100)]
        design = sb.design(rows[:60], XBAR_S, max_order=1, replicates=500, rng=1)
        alarmed += design.monitor(rows[60:]).first_alarm is not None
    assert_within_error(alarmed / 100, 0.2, binomial_error(0.2, 100))


@pytest.mark.parametrize("absent", [3, 503])
def test_absent_rows_keep_later_subgroups_in_step(absent):
    times = np.datetime64("2025-01-01T00:00") + np.arange(1100) * np.timedelta64(1, "m")
    design = sb.design(ROWS[:60].ravel(), XBAR_S, times=times[:300], replicates=500, rng=1)
    steps = np.r_[300:312, 312 + absent : 350 + absent]
    result = design.monitor(ROWS[60:70].ravel(), times=times[steps], follows=True)
    assert set(steps[~np.isnan(result.statistic)] % 5) == {4}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sb.design(ROWS, sb.Shewhart(4)), "5 readings, but there are places for 4"),
        (lambda: sb.design(ROWS, XBAR_S, thin=2), "would mix"),
        (lambda: sb.subgroups([1, 2], ["a"]), "one entry for each"),
        (lambda: sb.subgroups([1, 2], ["a", None]), "no label"),
        (lambda: sb.subgroups([1, 2]), "a row for each subgroup"),
        (lambda: sb.Design(sb.ARMA(), sb.Shewhart(3), 3).monitor([[1, 2]]), "aligned=True"),
    ],
)
def test_refusals_name_the_cause(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Sample,x1,x2,x3,Mean\n1,1,2,3,2\n2,4,,6,5\n3,7,8,,7.5\n", {}),
        ("Date;Obs 1;Obs 2;Obs 3\n2025-01-01;1;2;3\n2025-01-02;4;;6\n2025-01-03;7;8\n", {}),
        ("Lot,A,B,C\nL7,1,2,3\nL8,4,,6\nL9,7,8,\nMean,4,5,4.5\n", {}),
        ("run,a,b,c\n1,1,2,3\n2,4,,6\n3,7,8,\n", {"across": ["a", "b", 4]}),
    ],
)
def test_a_subgroup_on_each_line_is_read_without_its_labels(text, options):
    column = sb.read(io.StringIO(text), layout="wrapped", **options).column()
    np.testing.assert_array_equal(column, [1, 2, 3, 4, np.nan, 6, 7, 8, np.nan])


@pytest.mark.parametrize("columns", [(), ("-c", "x1,x2,x3,x4,x5")])
def test_the_wide_export(columns):
    words = ("run", shared("cases/exports/subgroups_wide.csv"), "--layout", "wrapped", *columns)
    found = spcboot(
        *words, "--chart", "shewhart", "--subgroup", 5, "--phase1", 200, *QUICK, "--json"
    )
    assert (found.json["n_phase1"], found.json["n_monitored"]) == (200, 100)
    assert found.json["model"]["mean"] == pytest.approx(25, abs=0.05) and found.json["alarms"]
    assert "--subgroup 5" in spcboot(*words, "--subgroup", 4, "--phase1", 200).error


@pytest.mark.parametrize("layout", ["rows", "labels"])
def test_a_saved_design_takes_new_subgroups_as_it_took_the_first(layout, tmp_path):
    rows = ROWS.copy()
    rows[::7, 0], rows[70] = np.nan, rows[70] + 0.5

    def file(name, part):
        if layout == "rows":
            columns = {f"x{place + 1}": part[:, place] for place in range(5)}
            return written(tmp_path / name, Sample=range(len(part)), **columns)
        lots = [f"L{place}" for place in np.nonzero(~np.isnan(part))[0]]
        return written(tmp_path / name, lot=lots, width=part[~np.isnan(part)])

    how = ("--layout", "wrapped") if layout == "rows" else ("--subgroup-by", "lot")
    saved, chart = tmp_path / "design.json", ("--chart", "xbar-s", "--subgroup", 5)
    assert (
        spcboot("design", file("old.csv", rows[:60]), *how, *chart, *QUICK, "-o", saved).code == 0
    )
    expected = sb.design(rows[:60], XBAR_S, replicates=1000, rng=1).monitor(rows[60:])
    found = spcboot("monitor", saved, file("new.csv", rows[60:]), "--json").json
    assert found["alarms"] == (expected.alarms + 1).tolist() and 55 in found["alarms"]
