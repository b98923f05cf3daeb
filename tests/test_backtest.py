"""The backtest, against a plain loop of designs and against its promise."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import spcboot as sb
from public_data import plant_series
from spcboot._analysis.backtest import _share
from texts import unwrapped

HISTORY = sb.ARMA(ar=[0.5]).simulate(1500, rng=1)
QUICK = {"replicates": 500, "rng": 1, "threads": 1}


@pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
@pytest.mark.parametrize("thin", [1, 3])
def test_against_a_plain_loop(thin):
    target = sb.FalseAlarm(0.5, within=80)
    result = sb.backtest(HISTORY, sb.CUSUM(), target, phase1=100, step=70, thin=thin, **QUICK)
    assert [window.start for window in result] == list(range(0, 1501 - 180 * thin, 70 * thin))
    alarms = []
    for window in result:
        split = window.start + 100 * thin
        keywords = {"thin": thin, "replicates": 500, "rng": window.design.seed}
        design = sb.design(HISTORY[window.start : split], sb.CUSUM(), target, **keywords)
        first = design.monitor(HISTORY[split : split + 80 * thin], follows=True).first_alarm
        assert window.first_alarm == (None if first is None else split + first)
        alarms.append((first is not None, bool(design.diagnostics)))
    assert result.alarmed.value == pytest.approx(np.mean([alarm for alarm, _ in alarms]))
    unwarned = [alarm for alarm, warned in alarms if not warned]
    assert result.alarmed_without_warning.value == pytest.approx(np.mean(unwarned))


def test_heavy_tailed_history_keeps_the_promise_that_gaussian_limits_break():
    x = np.random.default_rng(1).standard_t(4, 40_200)
    auto = sb.backtest(x, sb.Shewhart(), **QUICK)
    gaussian = sb.backtest(x, sb.Shewhart(), innovations="gaussian", **QUICK)
    assert auto.alarmed.value == pytest.approx(0.2, abs=3 * auto.alarmed.standard_error)
    assert gaussian.alarmed.value > 0.5


def test_the_error_matches_the_spread_of_overlapping_windows():
    events = np.random.default_rng(1).random((400, 1009)) < 0.03
    outcomes = np.lib.stride_tricks.sliding_window_view(events, 10, axis=1).any(axis=2)
    shares = [_share(row.tolist(), 9) for row in outcomes]
    spread = np.std([share.value for share in shares])
    errors = np.mean([share.standard_error for share in shares])
    assert errors == pytest.approx(spread, rel=4 / np.sqrt(2 * 400))


def test_windows_without_an_outcome_are_listed_and_not_counted():
    x = HISTORY.copy()
    x[:200], x[1220:] = 7.0, np.nan
    with pytest.warns(sb.DataWarning, match="2 of 6 windows"):
        result = sb.backtest(x, **QUICK)
    assert "constant" in result.errors[0] and "missing" in result.errors[1000]
    assert result.alarmed.value == np.mean([window.alarmed for window in result.rows[1:5]])
    assert "2 more have no outcome" in unwrapped(repr(result))


def test_an_upset_is_dated_and_can_be_left_out():
    x = pd.Series(HISTORY[:400].copy(), pd.date_range("2024-01-01", periods=400, freq="min"))
    x.iloc[203] = 100
    assert sb.backtest(x, **QUICK)[0].at == x.index[203]
    assert sb.backtest(x, exclude=[203], **QUICK)[0].first_alarm != 203


def test_an_executor_and_pickling_change_nothing():
    result = sb.backtest(HISTORY, **QUICK)
    with ThreadPoolExecutor(2) as executor:
        assert sb.backtest(HISTORY, executor=executor, **QUICK) == result
    assert pickle.loads(pickle.dumps(result)) == result
    assert list(result.to_frame()["alarmed"]) == [window.alarmed for window in result]


def test_an_arl_promises_the_geometric_chance():
    result = sb.backtest(HISTORY[:300], target=sb.ARL(50), step=1000, replicates=50, rng=1)
    assert result.promised == pytest.approx(1 - 0.98**50)


@pytest.mark.parametrize(
    ("x", "keywords", "message"),
    [
        (HISTORY[:399], {}, "too short"),
        (HISTORY, {"step": 0}, "step must be"),
        (HISTORY, {"phase1": 5}, "phase1 must be"),
        (HISTORY, {"target": sb.PointRate()}, "use a FalseAlarm"),
        (np.ones(600), {}, "no window.*constant"),
        (np.zeros(200_000), {"step": 1}, "raise step"),
    ],
)
def test_refusals(x, keywords, message):
    with pytest.raises(ValueError, match=message):
        sb.backtest(x, **keywords)


def test_the_distillate_flow_alarms_far_less_than_with_gaussian_limits():
    x = plant_series("distillate-flowrate")[:20_000]
    auto = sb.backtest(x, **QUICK).alarmed
    # An independent implementation of the Gaussian sieve gives 0.60.
    assert auto.value < 0.60 - 2 * auto.standard_error


def test_a_chart_whose_sides_differ_can_be_backtested():
    chart, target = sb.VarianceEWMA(sided="two"), sb.FalseAlarm(0.2, within=50)
    result = sb.backtest(sb.ARMA().simulate(400, rng=1), chart, target, replicates=400, rng=1)
    assert [each.limit.value for each in result] == [each.design.limits[1] for each in result]
    assert len(result) == 4 and not result.errors
