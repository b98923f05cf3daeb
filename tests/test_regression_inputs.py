"""Inputs in their containers, and designs with inputs through streams, files and plots."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spcboot as sb
from texts import unwrapped

pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
QUICK = {"replicates": 300, "rng": 1, "threads": 1}
NAMES = ["feed", "heat", "flow"]
X = np.random.default_rng(1).normal(10, 2, (160, 3))
Y = X @ [2, -1, 0] + np.roll(X[:, 2], 2) + sb.ARMA(ar=[0.6]).simulate(160, rng=2)
FRAME = pd.DataFrame(X, columns=NAMES)
WIDE = np.repeat(X, 40, axis=1) + np.random.default_rng(3).standard_normal((160, 120))


def designed(exog=FRAME[:100], y=Y[:100], **options):
    return sb.design(y, exog=exog, **{"lags": 2, **QUICK, **options})


DESIGN = designed()
CASES = {
    "plain": (DESIGN, X),
    "components": (designed(WIDE[:100], lags=[0, 2]), WIDE),
    "thinned": (designed(thin=2, lags=0), X),
    "differenced": (designed(d=1), X),
    "observations": (designed(chart=sb.Shewhart(), on="observations"), X),
}


def test_every_container_gives_the_same_design_and_chart(tmp_path):
    FRAME.assign(out=Y).to_csv(tmp_path / "a.csv", index=False)
    table = sb.read(tmp_path / "a.csv")
    shuffled = FRAME.assign(note="text")[["flow", "note", "feed", "heat"]]
    expected = DESIGN.monitor(Y, exog=X).residuals
    columns = {name: table[name] for name in NAMES}
    polars = pl.DataFrame(shuffled.to_dict("list"))
    for exog in (shuffled, polars, table, columns, X.tolist(), FRAME.to_records(index=False)):
        np.testing.assert_allclose(DESIGN.monitor(Y, exog=exog).residuals, expected, atol=1e-12)
    assert designed(pl.DataFrame(FRAME[:100].to_dict("list"))) == DESIGN
    assert designed(table, table["out"]).regression.inputs == tuple(NAMES)
    for series in (FRAME.feed, pl.Series("feed", X[:, 0]), table["feed"]):
        assert designed(series, Y).regression.inputs == ("feed",)


def test_every_form_of_a_single_row_gives_the_same_residual():
    row = dict(zip(NAMES, X[100], strict=True))
    forms = [X[100], list(X[100]), X[100:101], row, FRAME.iloc[100, ::-1], FRAME[100:101]]
    forms += [pl.DataFrame([row]), next(FRAME[100:].itertuples())]
    expected = DESIGN.monitor(Y[100:], exog=X[100:], follows=True).residuals[0]
    for form in forms:
        assert DESIGN.stream(follows=True).update(Y[100], exog=form).residuals[0] == expected
    one = designed(X[:100, 0], lags=0)
    assert one.stream().update(Y[0], exog=X[0, 0]).gaps == 0


def test_centre_line_against_the_formula_with_lags_carried_from_phase_one():
    design = designed(order=1)
    fit, (ar,), mean = design.regression, design.model.ar, design.model.mean
    line = fit.intercept + np.column_stack([X[2:], X[1:-1], X[:-2]]) @ fit.coefficients + mean
    expected = line[98:] + ar * (Y[2:] - line)[97:-1]
    result = design.monitor(Y[100:], exog=X[100:], follows=True)
    np.testing.assert_allclose(result.predicted, expected, atol=1e-9)
    assert np.isnan(design.monitor(Y[100:], exog=X[100:]).predicted).nonzero()[0].tolist() == [0, 1]


@given(st.sampled_from(list(CASES)), st.lists(st.integers(100, 160), max_size=6), st.booleans())
def test_split_and_pickled_streams_equal_one_batch(case, cuts, follows):
    design, x = CASES[case]
    x = x.copy()
    x[120, 1], x[130, 0] = np.nan, 500
    whole = design.monitor(Y[100:], exog=x[100:], follows=follows)
    stream, parts = design.stream(follows=follows), []
    edges = [100, *sorted(cuts), 160]
    for first, last in pairwise(edges):
        rows = first if last == first + 1 else slice(first, last)
        parts.append(stream.update(Y[rows], exog=x[rows]))
        stream = pickle.loads(pickle.dumps(stream))
    for name in ("residuals", "statistic", "predicted", "alarms", "extrapolated"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))


@pytest.mark.parametrize("case", CASES)
def test_files_restore_designs_and_streams_exactly(case, tmp_path):
    design, x = CASES[case]
    design.save(tmp_path / "design.json")
    loaded = sb.load(tmp_path / "design.json")
    assert loaded == design
    assert str(loaded) == str(design)
    stream = design.stream(follows=True)
    stream.update(Y[100:131], exog=x[100:131])
    stream.save(tmp_path / "state.json")
    rest = loaded.stream(resume=tmp_path / "state.json").update(Y[131:], exog=x[131:])
    whole = design.monitor(Y[100:], exog=x[100:], follows=True)
    np.testing.assert_array_equal(rest.statistic, whole.statistic[31:])


def test_a_large_phase_one_is_left_out_of_the_file(tmp_path):
    x = np.repeat(WIDE, 14, axis=1)
    design = designed(x, Y, lags=0, regression=sb.SparsePCR(3, 0))
    design.save(tmp_path / "design.json")
    loaded = sb.load(tmp_path / "design.json")
    assert loaded == design
    assert (tmp_path / "design.json").stat().st_size < x.nbytes / 4
    with pytest.raises(ValueError, match="old and the new rows together"):
        loaded.renew(Y, exog=x)


def test_renewing_equals_designing_on_all_rows():
    assert DESIGN.renew(Y[100:], exog=FRAME[100:].iloc[:, ::-1]) == designed(FRAME, Y)
    apart = designed(lags=[3]).renew(Y[100:], exog=X[100:], follows=False)
    assert np.count_nonzero(~np.isnan(apart.phase1)) == 97 + 57


def test_excluded_and_thinned_out_readings_do_not_move_the_fit():
    spoilt = Y[:100].copy()
    spoilt[40:50] += 100
    assert designed(y=spoilt, exclude=slice(40, 50)) == designed(exclude=slice(40, 50))
    spoilt = Y[:100] + 100 * (np.arange(100) % 2 == 0)
    assert designed(y=spoilt, thin=2, lags=0).model == CASES["thinned"][0].model


@pytest.mark.parametrize("innovations", ["gaussian", "resampled"])
def test_a_guarantee_widens_the_limit(innovations):
    x = X.cumsum(axis=0) - 10 * np.arange(160)[:, None]
    y = x.sum(axis=1) + sb.ARMA(ar=[0.3]).simulate(160, rng=4)
    plain, sure = (
        designed(x, y, target=sb.FalseAlarm(0.2, 50, guarantee), innovations=innovations, lags=0)
        for guarantee in (None, 0.9)
    )
    assert plain.regression.workings.slow is not None
    assert sure.limit > plain.limit > plain.naive_limit


def test_missing_inputs_are_counted_gaps():
    x = FRAME.copy()
    x.loc[[30, 130], "heat"] = np.nan
    design = designed(x[:100])
    assert np.flatnonzero(np.isnan(design.phase1)).tolist() == [0, 1, 30, 31, 32]
    assert "gaps of 3 readings" in unwrapped(design)
    result = design.monitor(Y[100:], exog=x[100:], follows=True)
    assert result.gaps == 3
    assert "3 lacked an input" in str(result)
    x.loc[:40, "heat"] = np.nan
    with pytest.warns(sb.DataWarning, match="'heat' is missing in 41 rows"):
        designed(x[:100])


def test_constant_and_duplicate_inputs_change_no_prediction():
    more = FRAME.assign(stuck=0.1, again=FRAME.feed, total=FRAME.feed + 2 * FRAME.heat)
    design = designed(more[:100])
    np.testing.assert_allclose(
        design.monitor(Y, exog=more).predicted, DESIGN.monitor(Y, exog=X).predicted, atol=1e-6
    )
    text = unwrapped(design)
    assert "without effect: stuck" in text
    assert "again = feed" in text
    fit = designed(more[:100], lags=0, regression=sb.SparsePCR()).regression
    assert fit.coefficients[3] == 0 and not fit.loadings[3].any()


def test_units_do_not_matter():
    design = designed(X[:100] * [1e-9, 1, 1e12] + [0, 1e7, 0], Y[:100] * 1e-20)
    assert design.limit == pytest.approx(DESIGN.limit, rel=1e-5)


def test_far_inputs_are_flagged_and_warned_of_once():
    x = FRAME[100:].copy()
    x.loc[110:112, "heat"] = 40
    with pytest.warns(sb.DataWarning, match="3 readings, first at 10: 'heat'"):
        result = DESIGN.monitor(Y[100:], exog=x)
    assert result.extrapolated.tolist() == [10, 11, 12]
    assert result.to_frame().extrapolated.sum() == 3
    stream = DESIGN.stream()
    with pytest.warns(sb.DataWarning) as caught:
        for value, row in zip(Y[100:], x.to_numpy(), strict=True):
            stream.update(value, exog=row)
    assert len(caught) == 1


def test_a_refused_batch_leaves_the_lags_alone():
    stream = DESIGN.stream(follows=True)
    with pytest.raises(ValueError, match="infinite"):
        stream.update([1.0, np.inf], exog=X[:2])
    expected = DESIGN.monitor(Y[100:], exog=X[100:], follows=True).residuals
    np.testing.assert_array_equal(stream.update(Y[100:], exog=X[100:]).residuals, expected)


@pytest.mark.parametrize("on", ["residuals", "observations"])
def test_plotted_limits_enclose_just_the_readings_that_did_not_alarm(on):
    from matplotlib.figure import Figure

    design = designed(chart=sb.Shewhart(), on=on)
    result = design.monitor(Y[100:] + np.linspace(-6, 6, 60), exog=X[100:], follows=True)
    lines = {line.get_label(): line.get_ydata() for line in result.plot(Figure().gca()).lines}
    outside = (lines["reading"] < lines["limit"]) | (lines["reading"] > lines["_limit"])
    assert 0 < len(result.alarms) < 60
    np.testing.assert_array_equal(np.flatnonzero(outside), result.alarms)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: DESIGN.monitor(Y), "needs its inputs"),
        (lambda: DESIGN.stream().update(1.0), "needs its inputs"),
        (lambda: DESIGN.renew(Y), "needs its inputs"),
        (lambda: DESIGN.monitor(Y, exog=FRAME[["feed", "flow"]]), "lacks .* 'heat'"),
        (lambda: DESIGN.monitor(Y, exog=X[:, :2]), "has 2 inputs, and the design has 3"),
        (lambda: DESIGN.monitor(Y, exog=FRAME[1:]), "159 rows for 160 readings"),
        (lambda: DESIGN.monitor(Y, exog=X.T), "transpose"),
        (lambda: DESIGN.monitor(pd.Series(Y), exog=FRAME[::-1]), "position 0 is labelled 159"),
        (lambda: designed({"a": FRAME.feed, "b": FRAME.heat[::-1]}, Y), "index of input 'b'"),
        (lambda: designed({"a": X[:, 0], "b": X[1:, 1]}, Y), "input 'b' has 159 rows"),
        (lambda: designed(FRAME[["feed", "feed"]], Y), "more than one column named 'feed'"),
        (lambda: designed(FRAME.assign(note="a"), Y), "input 'note' must hold numbers"),
        (lambda: designed(FRAME.assign(heat=np.inf), Y), "'heat' is infinite"),
        (lambda: designed(FRAME.assign(heat=np.nan), Y), "'heat' is missing in 160 rows"),
        (lambda: designed(FRAME.assign(copy=2 * Y), Y), r"exactly \(through copy\)"),
        (lambda: designed(FRAME, X[:, 0] + X[:, 1]), r"exactly \(through feed, heat\)"),
        (lambda: designed(np.ones((100, 2))), "every input is constant"),
        (lambda: designed({}), "has no inputs"),
        (lambda: designed("feed"), "exog must be"),
        (lambda: designed(lags=500), "shorter lags"),
        (lambda: designed(lags=-1), "lags must be"),
        (lambda: designed(lags=[]), "lags is empty"),
        (lambda: designed(None), "give those as exog"),
        (lambda: designed(regression="pcr"), "regression must be"),
        (lambda: designed(WIDE[:100], regression=sb.LeastSquares()), "use regression=SparsePCR"),
        (lambda: designed(regression=sb.SparsePCR(10)), "components=10 is too many"),
        (lambda: sb.SparsePCR(sparsity=1), "sparsity must be"),
        (lambda: designed(None, lags=0).stream().update(1.0, exog=[1]), "has no inputs"),
    ],
)
def test_bad_inputs_are_named(action, message):
    with pytest.raises((ValueError, TypeError), match=message):
        action()
