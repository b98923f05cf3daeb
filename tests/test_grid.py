"""Irregular readings on a grid, against pandas and a second-by-second sum."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spcboot as sb
from timed import QUICK, in_batches, joined, noise

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
START = pd.Timestamp("2025-01-06")
SECONDS = np.cumsum(np.random.default_rng(1).geometric(1 / 70, 1500))
X = pd.Series(noise(1500), START + pd.to_timedelta(SECONDS, "s"))
DESIGNS = {
    combine: sb.design(X[:1000], every="1min", combine=combine, max_age="150s", **QUICK)
    for combine in ("last", "mean")
}


def test_last_values_against_pandas():
    grid = pd.date_range(X.index[0].ceil("1min"), X.index[-1], freq="1min")
    expected = X.reindex(grid, method="ffill", tolerance="150s").dropna()
    design = DESIGNS["last"]
    result = design.monitor(X[1000:], follows=True)
    np.testing.assert_array_equal(np.append(design.phase1, result.readings), expected)
    assert list(result.index) == list(expected.index[len(design.phase1) :])
    assert design.gaps + result.gaps == len(grid) - len(expected) > 0


def test_means_against_a_sum_over_seconds():
    seconds = pd.date_range(X.index[0], X.index[-1].floor("1min"), freq="1s", inclusive="left")
    held = X.reindex(seconds, method="ffill", tolerance="149s")
    expected = held.resample("1min", label="right").mean().dropna()
    design = DESIGNS["mean"]
    result = design.monitor(X[1000:], follows=True)
    np.testing.assert_allclose(np.append(design.phase1, result.readings), expected, atol=1e-12)


@settings(max_examples=20)
@given(
    steps=st.lists(
        st.sampled_from([0, 10, 30, 60, 200, 9000, -20, -4000]), min_size=25, max_size=25
    ),
    cuts=st.lists(st.integers(0, 25), max_size=4).map(sorted),
    combine=st.sampled_from(["last", "mean"]),
)
def test_batches_and_restarts_change_nothing(steps, cuts, combine, tmp_path_factory):
    y = pd.Series(noise(25), START + pd.to_timedelta(np.cumsum(steps), "s"))
    y.iloc[7] = np.nan
    whole = DESIGNS[combine].monitor(y)
    parts = in_batches(DESIGNS[combine].stream(), y, cuts, tmp_path_factory.mktemp("state"))
    np.testing.assert_array_equal(joined(parts, "readings"), whole.readings)
    np.testing.assert_array_equal(joined(parts, "statistic"), whole.statistic)


def test_a_stray_time_far_ahead_loses_no_later_reading():
    y = X[1000:1100]
    stray = pd.concat([y[:50], pd.Series([0.0], [pd.Timestamp("2042-01-01 00:00:30")]), y[50:]])
    with pytest.warns(sb.DataWarning, match="backward"):
        result = DESIGNS["last"].monitor(stray)
    np.testing.assert_array_equal(result.readings[-40:], DESIGNS["last"].monitor(y).readings[-40:])


@pytest.mark.parametrize("combine", ["last", "mean"])
def test_renewing_goes_on_with_the_grid(combine, tmp_path):
    DESIGNS[combine].save(tmp_path / "design.json")
    whole = sb.design(X, every="1min", combine=combine, max_age="150s", **QUICK)
    assert sb.load(tmp_path / "design.json").renew(X[1000:]) == whole


def test_doubts_and_exclude_count_the_given_readings():
    x = X.copy()
    row = 700 + int(np.argmax(np.diff(SECONDS[700:] // 300)))
    x.iloc[row] += 30
    doubts = {each.name: each for each in sb.design(x, every="5min", **QUICK).diagnostics}
    assert row in doubts["outliers"].positions
    assert np.nanmax(sb.design(x, every="5min", exclude=[row], **QUICK).phase1) < 10


def test_inputs_go_on_the_grid_too():
    inputs = pd.Series(noise(1500, seed=2), X.index, name="feed")
    y = 0.01 * X + 2 * inputs
    design = sb.design(y[:1000], exog=inputs[:1000], every="2min", combine="mean", **QUICK)
    assert design.regression.coefficients.ravel() == pytest.approx([2], abs=0.005)
    result = design.monitor(y[1000:], exog=inputs[1000:], follows=True)
    assert np.nanstd(result.readings - result.predicted) < 0.02


def test_irregular_readings_and_stale_grids_name_their_remedies():
    with pytest.warns(sb.DataWarning, match="on a grid with every="):
        assert sb.design(X, **QUICK).step is None
    with pytest.warns(sb.DataWarning, match="within 50 seconds.*max_age="):
        sb.design(X[:200], every="5s", **QUICK)


@pytest.mark.parametrize(
    ("x", "keywords", "words"),
    [
        (X.to_numpy(), {"every": "1min"}, "needs the readings' times"),
        (X, {"every": "1d"}, "leaves 1 grid point"),
        (X, {"every": "1us", "max_age": "1h"}, "the most at a time"),
        (X, {"max_age": "1h"}, "give every= too"),
        (X[::-1], {"every": "1s"}, "sort the readings"),
    ],
)
def test_refusals(x, keywords, words):
    with pytest.raises(ValueError, match=words):
        sb.design(x, **keywords)
