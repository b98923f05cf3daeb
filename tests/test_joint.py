"""The joint design: its fit, its limits and its promise."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import spcboot as sb
from joint_tables import plain_statistics, quick, unit
from spcboot._fitting.joint.process import plant_of
from spcboot._limits.joint import groups_of
from texts import unwrapped

ROWS = unit().simulate(400, rng=1)


@pytest.mark.parametrize(("k", "order"), [(2, 1), (5, 3), (20, 2)])
def test_the_fit_against_statsmodels(k, order):
    rows = unit(k).simulate(500, rng=k) * np.geomspace(0.01, 100, k) + 50
    model, theirs = quick(rows, order=order, replicates=40).model, VAR(rows).fit(order)
    scale = rows.std(axis=0)
    assert np.abs((model.ar - theirs.coefs) * scale / scale[:, None]).max() < 1e-8
    np.testing.assert_allclose(model.intercept, theirs.intercept, rtol=1e-8)
    np.testing.assert_allclose(model.covariance, theirs.sigma_u, rtol=1e-8)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_order_is_found(order):
    ar = [
        0.6 * np.eye(3, k=-1) * (lag == 1) + 0.5 * np.eye(3) * (lag == order) for lag in (1, 2, 3)
    ]
    assert quick(sb.VAR(np.eye(3), ar=ar[:order]).simulate(1000, rng=1)).order == order


def test_the_statistics_against_their_definitions():
    design, new = quick(ROWS, order=2), unit().simulate(150, rng=2)
    result, expected = design.monitor(new), plain_statistics(design.model, new)
    frame = result.to_frame()
    assert np.isnan(result.statistic).tolist() == [True] * 2 + [False] * 148
    for name, limit in design.limits.items():
        np.testing.assert_allclose(frame[name][2:] * limit.value, expected[name], rtol=1e-8)
    np.testing.assert_array_equal(result.statistic, frame[list(expected)].max(axis=1))


def test_t2_with_known_parameters_against_chi_squared():
    design = sb.design_joint(unit(6), sb.FalseAlarm(0.2, within=50), chart=sb.HotellingT2(), rng=1)
    assert abs(design.limit - stats.chi2.ppf(0.8 ** (1 / 50), 6)) < 4 * design.standard_error
    new = unit(6).simulate(30, rng=1)
    np.testing.assert_allclose(
        design.monitor(new).statistic[1:], plain_statistics(unit(6), new)["T2"]
    )


# R's spc 0.6.7: the limit for an ARL of 200, and the ARLs there at Mahalanobis shifts of 1 and 2.
@pytest.mark.parametrize(
    ("k", "smoothing", "limit", "delays"),
    [
        (2, 0.1, 8.6335806, (10.118118, 4.4061194)),
        (4, 0.2, 13.864059, (12.623815, 4.4031319)),
        (10, 0.1, 22.656468, (15.920821, 6.5571496)),
        (20, 0.2, 38.688641, (24.279396, 6.8878659)),
    ],
)
def test_mewma_against_spc(k, smoothing, limit, delays):
    known = sb.VAR(np.diag(np.arange(1.0, k + 1) ** 2))
    target = sb.ARL(200, guarantee=None)
    design = sb.design_joint(known, target, chart=sb.MEWMA(smoothing), replicates=4000, rng=1)
    assert abs(design.limit - limit) < 4 * design.standard_error
    for size, delay in zip((1, 2), delays, strict=True):
        runs = design.run_length({1: 2.0 * size})
        # The delay grows no faster than in proportion to the limit's square.
        allowed = runs.standard_error + 2 * delay * design.standard_error / limit
        assert abs(runs.mean - delay) < 4 * allowed


def test_the_promise_holds_over_samples():
    process, shares = unit(5), []
    for sample in range(150):
        design = quick(
            process.simulate(150, rng=sample + 1), sb.FalseAlarm(0.2, 100), replicates=200
        )
        windows = np.split(process.simulate(505, rng=1000 + sample), 5)
        shares.append(np.mean([design.monitor(rows).first_alarm is not None for rows in windows]))
    assert abs(np.mean(shares) - 0.2) < 4 * stats.sem(shares)


def test_run_lengths_agree_with_the_design():
    design = quick(ROWS, sb.FalseAlarm(0.2, within=100), replicates=2000)
    with pytest.warns(sb.DataWarning, match="no alarm"):
        chance = design.run_length(horizon=100).signal(1, 100)
    assert abs(chance.value - 0.2) < 4 * np.sqrt(2) * chance.standard_error
    assert design.run_length({2: 5.0}).mean < 1.1


def test_heavy_tails_are_noticed():
    noise = np.random.default_rng(1).standard_t(5, (500, 6))
    assert "heavy-tailed noise in 6 of 6" in unwrapped(quick(noise).summary())
    assert "normal noise" in unwrapped(quick(ROWS).summary())


def test_nothing_depends_on_units_or_order():
    new, order, scale = unit().simulate(100, rng=2), [2, 0, 3, 1], np.array([1e-150, 3, 1e150, 7])
    plain = quick(ROWS).monitor(new)
    other = quick((ROWS[:, order] + 100) * scale).monitor((new[:, order] + 100) * scale)
    np.testing.assert_allclose(other.statistic, plain.statistic, rtol=1e-7)
    np.testing.assert_allclose(other.contributions, plain.contributions[:, order], atol=1e-6)


def test_one_seed_gives_one_design_anywhere():
    rows, done = unit(20).simulate(300, rng=1), []
    design = quick(rows, threads=1, replicates=1000, progress=done.append)
    with ThreadPoolExecutor(2) as executor:
        assert quick(rows, executor=executor, replicates=1000) == design
    assert quick(rows, threads=3, replicates=1000, rng=design.seed) == design
    assert quick(rows, replicates=1000, rng=2) != design
    assert done[-1] == 1 and done == sorted(done)


def test_an_interrupt_stops_a_long_design():
    def interrupt(done):
        assert done < 1, "it ran to its end"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quick(ROWS, replicates=5_000_000, progress=interrupt)


def test_containers_agree():
    names, new = list("abcd"), unit().simulate(50, rng=2)
    expected = quick(ROWS).monitor(new).statistic
    for make in (pd.DataFrame, pl.DataFrame, dict):
        design = quick(make(dict(zip(names, ROWS.T, strict=True))))
        shuffled = make({"other": new[:, 0], **dict(zip(names[::-1], new.T[::-1], strict=True))})
        assert design.columns == tuple(names)
        np.testing.assert_array_equal(design.monitor(shuffled).statistic, expected)
        np.testing.assert_array_equal(design.monitor(new.tolist()).statistic, expected)


def test_a_design_is_saved_whole(tmp_path):
    frame = pd.DataFrame(ROWS, columns=list("abcd")).assign(one=1.0, twice=2 * ROWS[:, 0])
    design = quick(frame)
    design.save(tmp_path / "plant.json")
    for copy in (sb.load(tmp_path / "plant.json"), pickle.loads(pickle.dumps(design))):
        assert copy == design and copy.summary() == design.summary()
        found, expected = (each.monitor(frame * 1.01, follows=True) for each in (copy, design))
        np.testing.assert_array_equal(found.statistic, expected.statistic)
    assert b"spcboot._" not in pickle.dumps([design.stream(), expected, expected.events])


@pytest.mark.parametrize("k", [2, 20])
def test_the_summary_says_when_separate_charts_are_better(k):
    apart = sb.VAR(np.eye(k), ar=[0.7 * np.eye(k)]).simulate(400, rng=1)
    assert "design_many" in quick(apart, replicates=40).summary()
    assert "design_many" not in quick(unit(k, 0.5).simulate(400, rng=1), replicates=40).summary()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: quick(ROWS[:30]), "4 columns needs at least 36 rows"),
        (lambda: quick(ROWS[:5]), "needs at least 36 rows"),
        (lambda: quick(np.zeros((10, 501))), "at most 500 columns"),
        (lambda: quick(np.ones((100, 3))), "no column varies"),
        (lambda: quick(ROWS[:, 0]), "2-D array"),
        (lambda: quick({"a": ROWS[:, 0], "b": ROWS[1:, 1]}), "same rows"),
        (lambda: quick(ROWS * [1, np.inf, 1, 1]), "column 1 is infinite at position 0"),
        (lambda: quick(ROWS[:60], order=12), "give more rows or a lower order"),
        (lambda: quick(ROWS, sb.ARL(370)), r"FalseAlarm\(0.63, within=370\)"),
        (lambda: quick(ROWS, sb.PointRate()), "takes a chance of a false alarm"),
        (lambda: quick(ROWS, sb.FalseAlarm(guarantee=0.9)), "no guarantee"),
        (lambda: quick(ROWS, chart=sb.EWMA()), "MEWMA"),
        (lambda: quick(ROWS, sb.FalseAlarm(0.1, 10**6), replicates=10**7), "operations"),
        (lambda: quick(sb.VAR(np.eye(2), ar=[np.eye(2)])), "not stationary"),
        (lambda: quick(sb.VAR(np.ones((2, 2)))), "positive definite"),
        (lambda: quick(ROWS).monitor(ROWS[:, :3]), "the design's 4 columns"),
        (
            lambda: quick({"a": ROWS[:, 0], "b": ROWS[:, 1]}).monitor({"a": [1], "c": [1]}),
            "lacks 'b'",
        ),
        (lambda: quick(ROWS).run_length({"x": 1}), "design's columns"),
    ],
)
def test_refusals_name_the_cause(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.parametrize("lags", [(0.6,), (0.3, 0.4)])
def test_replicates_are_as_persistent_as_the_process_and_not_as_its_fit(lags):
    process, found = sb.VAR(0.5 + 0.5 * np.eye(8), ar=[lag * np.eye(8) for lag in lags]), []
    for seed in range(30):
        design = quick(process.simulate(200, rng=seed), order=len(lags), replicates=40)
        weights = plant_of(groups_of(design)[0], 0.1).weights.reshape(8, -1, 8)[:, :-1]
        found.append([np.trace(design.model.ar.sum(0)) / 8, np.trace(weights.sum(1)) / 8])
    fitted, simulated = (np.mean(found, axis=0) - sum(lags)) / stats.sem(found)
    assert fitted < -4 < simulated < 4
