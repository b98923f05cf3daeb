"""Real tables: gaps, constants, identities, analysers, and more columns than the rows support."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import spcboot as sb
from joint_tables import doubts, quick, share_alarming, unit
from public_data import USUAL_COLUMNS, shared, tennessee_eastman
from texts import unwrapped

pytestmark = pytest.mark.filterwarnings("ignore:Check the sensors")
ROWS, NEW = unit().simulate(500, rng=1), unit().simulate(300, rng=2)


def with_gaps(rows, share, seed):
    return np.where(np.random.default_rng(seed).random(rows.shape) < share, np.nan, rows)


def held(column, rows):
    return np.repeat(column[::rows], rows)[: len(column)]


def test_t2_with_gaps_against_a_kalman_filter():
    ar = [0.4 * np.eye(3) + 0.3 * np.eye(3, k=1), 0.2 * np.eye(3, k=-1)]
    model = sb.VAR(0.9 + 0.1 * np.eye(3), ar=ar)
    rows = model.simulate(200, rng=1)
    rows[2:] = with_gaps(rows[2:], 0.3, 1)
    rows[50:54], rows[100:150, 1] = np.nan, np.nan
    theirs = KalmanFilter(3, 6, 3, design=np.eye(3, 6), selection=np.eye(6, 3))
    theirs["transition"] = np.vstack([np.hstack(ar), np.eye(3, 6)])
    theirs["state_cov"] = model.covariance
    theirs.initialize_stationary()
    theirs.bind(rows.copy())
    filtered = theirs.filter()
    found = quick(model, chart=sb.HotellingT2()).monitor(rows)
    for row, seen in list(enumerate(~np.isnan(rows)))[2:]:
        if not seen.any():
            assert np.isnan(found.statistic[row])
            continue
        errors = filtered.forecasts_error[seen, row]
        precision = np.linalg.inv(filtered.forecasts_error_cov[..., row][np.ix_(seen, seen)])
        # A gap counts as it does on average. Its vague prior moves the fourth digit.
        expected = errors @ precision @ errors + np.count_nonzero(~seen)
        assert found.statistic[row] == pytest.approx(expected, rel=2e-3)
        given = precision @ errors / np.sqrt(np.diag(precision))
        np.testing.assert_allclose(found.residuals[row, seen], given, atol=2e-3)


def test_a_dead_sensor_neither_alarms_nor_blinds_the_rest():
    # Its twin follows it to within a ten-thousandth, which must not be held against the twin.
    def twinned(rows, seed):
        return np.c_[rows, rows[:, 0] + 1e-4 * np.random.default_rng(seed).normal(size=len(rows))]

    design, new = quick(twinned(ROWS, 1), sb.FalseAlarm(0.02, 200)), twinned(NEW, 2)
    new[:, 0] = np.nan
    new[200:, 2] += 4
    with pytest.warns(sb.DataWarning, match="column 0 has had"):
        result = design.monitor(new)
    assert (result.first_alarm, result.events[0].suspects[0]) == (200, 2)
    assert 0 not in result.events[0].suspects and list(result.health) == [0]
    assert not np.isnan(result.statistic[design.order :]).any()


def test_scattered_gaps_in_phase_one_leave_the_fit_unbiased():
    # Only one row in six has a whole row before it too.
    model = quick(with_gaps(unit().simulate(6000, rng=1), 0.2, 1), replicates=40).model
    assert model.order == 1
    np.testing.assert_allclose(model.ar, unit().ar, atol=4 * 0.03)
    np.testing.assert_allclose(model.covariance, unit().covariance, atol=4 * 0.02)


def test_excluded_rows_are_as_if_empty():
    spoilt, emptied = ROWS.copy(), ROWS.copy()
    spoilt[200:230, 1] += 40
    emptied[200:230] = np.nan
    assert quick(spoilt, exclude=slice(200, 230)) == quick(emptied)
    (finding,) = quick(spoilt).diagnostics
    assert finding.name == "upset" and "column 1" in finding.message
    assert 200 <= finding.positions[0] <= 235


def test_constant_and_dependent_columns_change_nothing_until_they_break():
    def table(rows):
        frame = pd.DataFrame(rows, columns=list("abcd"))
        return frame.assign(set=5.0, copy=1.8 * frame.a + 32, note="text")

    with pytest.warns(sb.DataWarning) as caught:
        design = sb.design_joint(table(ROWS), sb.FalseAlarm(0.05, 200), replicates=400, rng=1)
    assert doubts(design) == ["left_out", "constant", "dependent"] and len(caught) == 3
    plain = quick(ROWS).monitor(NEW)
    result = design.monitor(table(NEW))
    np.testing.assert_allclose(result.statistic, plain.statistic)
    assert result.health == {} and plain.first_alarm is None
    for name, step, kind in [("set", 0.1, "moved"), ("copy", 0.1, "broke"), ("a", 5, "moved")]:
        new = table(NEW)
        new.loc[100:, name] += step
        event = design.monitor(new).events[0]
        assert (event.position, event.suspects[0], event.causes[0].kind) == (100, name, kind)


def test_an_exact_balance_is_watched():
    design = quick(np.c_[ROWS, ROWS[:, 0] + ROWS[:, 1]])
    new = np.c_[NEW, NEW[:, 0] + NEW[:, 1] - 0.05 * (np.arange(300) >= 120)]
    event = design.monitor(new).events[0]
    assert doubts(design) == ["dependent"]
    assert event.position == 120 and set(event.suspects[:3]) == {0, 1, 4}


def test_a_counter_and_a_delayed_copy_are_no_trouble():
    rows = unit().simulate(801, rng=3)
    rows = np.c_[rows[1:], np.arange(800), rows[:-1, 0]]
    result = quick(rows[:500], sb.FalseAlarm(0.02, 300)).monitor(rows[500:], follows=True)
    assert np.nanmax(result.statistic) < 1 and not np.isnan(result.statistic).any()


def test_an_array_keeps_its_shape_when_a_column_is_left_out():
    design = quick(ROWS * [1, np.nan, 1, 1])
    expected = quick(ROWS[:, [0, 2, 3]]).monitor(NEW[:, [0, 2, 3]]).statistic
    assert design.columns == (0, 2, 3) and doubts(design) == ["left_out"]
    for new in (NEW, NEW[:, [0, 2, 3]], pd.DataFrame(NEW, columns=list("abcd"))):
        np.testing.assert_array_equal(design.monitor(new).statistic, expected)


def test_columns_that_are_all_patchy_stay_together():
    assert quick(with_gaps(ROWS, 0.45, 1)).model.columns == (0, 1, 2, 3)


def test_a_column_that_seldom_changes_is_left_out_and_named():
    design = quick({**dict(enumerate(ROWS.T)), "valve": np.arange(500) // 200})
    assert design.columns == (0, 1, 2, 3) and "too few changes: 'valve'" in design.summary()


@pytest.mark.parametrize("between", ["held", "empty"])
def test_analysers_are_charted_at_their_own_pace(between):
    def table(rows):
        rows = rows.copy()
        rows[:, 3] = held(rows[:, 3], 5)
        if between == "empty":
            rows[np.arange(len(rows)) % 5 > 0, 3] = np.nan
        return rows

    designs = [quick(table(unit().simulate(500, rng=seed)), sb.FalseAlarm()) for seed in range(25)]
    assert [model.columns for model in designs[0].models] == [(0, 1, 2), (3,)]
    assert "about every 5 rows" in unwrapped(designs[0].summary())
    new = table(unit().simulate(4000, rng=100))
    # Samples' own rates have a standard deviation of 0.17, and the 20 windows are shared.
    assert np.mean([share_alarming(design, new) for design in designs]) < 0.2 + 4 * 0.05
    new = table(NEW + [0, 0, 0, 15] * (np.arange(300) >= 102)[:, None])
    result = designs[0].monitor(new)
    assert result.explain(105).suspects[0] == 3 and set(range(105, 150)) <= set(result.alarms)


def test_rounded_readings_are_not_taken_for_held_ones():
    assert len(quick(np.c_[ROWS[:, :3], np.round(ROWS[:, 3] / 3)]).models) == 1


def test_too_many_columns_are_grouped_with_those_that_they_follow():
    def table(rows, seed):
        return np.hstack([unit(10).simulate(rows, rng=seed + part) for part in range(4)])

    design = quick(table(100, 1))
    assert doubts(design) == ["crowded"] and "needs 180 rows" in design.diagnostics[0].remedy
    assert sorted(model.columns for model in design.models) == [
        tuple(range(first, first + 10)) for first in range(0, 40, 10)
    ]
    new = table(100, 10)
    new[50:, 25] += 6
    assert design.monitor(new).explain(50).suspects[0] == 25


def test_tennessee_eastman():
    def table(rows):
        return {column + 1: rows[:, column] for column in USUAL_COLUMNS}

    design = sb.design_joint(
        table(tennessee_eastman("d00").T), sb.FalseAlarm(0.2, within=160), rng=1
    )
    faults = (1, 2, 4, 5, 7, 10, 11, 14, 16, 19, 20)
    results = {
        fault: design.monitor(table(tennessee_eastman(f"d{fault:02}_te"))) for fault in faults
    }
    normal = [design.monitor(table(rows)) for rows in np.split(tennessee_eastman("d00_te"), 6)]
    assert sum(np.any(each.alarms < 160) for each in [*results.values(), *normal]) <= 4
    assert np.mean([np.sum(each.alarms >= 160) / 800 for each in results.values()]) >= 0.98
    suspects = {
        fault: next(event for event in each.events if event.position >= 160).suspects
        for fault, each in results.items()
    }
    assert [suspects[fault][0] for fault in (4, 11, 14)] == [51] * 3
    assert {4, 45} & set(suspects[7][:3])


def test_skab():
    alarmed, faulty = [], []
    for path in sorted(shared("data/skab").glob("*.csv")):
        frame = pd.read_csv(path, sep=";")
        sensors = frame.iloc[:, 1:9]
        design = quick(sensors[:400], replicates=None)
        alarmed += list(design.monitor(sensors[400:], follows=True).statistic > 1)
        faulty += list(frame.anomaly[400:] > 0)
    alarmed, faulty = np.array(alarmed), np.array(faulty)
    assert 2 * np.sum(alarmed & faulty) / (alarmed.sum() + faulty.sum()) >= 0.85
    assert alarmed[~faulty].mean() <= 0.15
