import csv

import numpy as np
import pytest
from scipy import signal, stats

import apley_lee_tables as apley_lee
import spcboot as sb
from public_data import shared
from references import assert_within_error, binomial_error

AR1 = sb.ARMA(ar=[0.75])
NOISE = sb.ARMA()


def test_exact_against_spc():
    with shared("reference/known_parameters.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        constant, sided, shift = float(row["parameter"]), row["sided"], float(row["shift"])
        ar = constant if row["chart"] == "individuals_ar1" else 0.0
        chart = sb.Shewhart() if ar else getattr(sb, row["chart"].upper())(constant, sided=sided)
        if row["quantity"] == "arl":
            found = sb.exact.arl(chart, float(row["limit"]), shift=shift, ar=ar)
        elif row["quantity"] == "limit_for_arl":
            found = sb.exact.limit(chart, sb.ARL(float(row["argument"]), guarantee=None))
        else:
            found = sb.exact.cdf(chart, float(row["limit"]), int(row["argument"]))
        assert found == pytest.approx(float(row["value"]), rel=1e-6), row
    assert len(rows) == 194


@pytest.mark.parametrize("size", [0, 0.8])
@pytest.mark.parametrize(
    ("chart", "limit"),
    [
        (sb.EWMA(0.1), 2.5),
        (sb.EWMA(0.3, "upper"), 2.4),
        (sb.CUSUM(0.5, 1.5), 4),
        (sb.Shewhart(4), 2.3),
    ],
    ids=str,
)
def test_simulated_against_exact(chart, limit, size):
    runs = sb.run_length(NOISE, chart, limit, shift=sb.Step(size), rng=1)
    assert_within_error(runs.mean, sb.exact.arl(chart, limit, shift=size), runs.standard_error)
    median = int(runs.quantile(0.5))
    assert_within_error(runs.cdf(median), sb.exact.cdf(chart, limit, median, shift=size), 0.005)


def test_individuals_of_an_autoregression_against_exact():
    runs = sb.run_length(
        sb.ARMA(ar=[0.8]), sb.Shewhart(), 2.5, on="observations", shift=sb.Step(0.5 / 0.6), rng=1
    )
    assert_within_error(runs.mean, 83.9089826, runs.standard_error)  # spc's xshewhart.ar1.arl


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize(
    ("shift", "mean", "spread"),
    [
        (sb.Step(2, at=5), lambda t: 2 * (t >= 5), lambda t: 1),
        (sb.Drift(0.3, at=40), lambda t: 0.3 * np.maximum(t - 39, 0), lambda t: 1),
        (sb.Pulse(-3, 4, at=30), lambda t: -3 * ((t >= 30) & (t < 34)), lambda t: 1),
        (sb.Spread(1.5, at=10), lambda t: 0 * t, lambda t: 1 + 0.5 * (t >= 10)),
    ],
    ids=["step", "drift", "pulse", "spread"],
)
def test_shifts_against_a_product_of_normal_probabilities(shift, mean, spread, d):
    """The residuals of a known model are independent, so a Shewhart chart's survival factorises."""
    model, t = sb.ARMA(ar=[0.6], ma=[-0.3], mean=1, sigma=5, d=d), np.arange(1, 71)
    trace = signal.lfilter(np.convolve([1, -0.6], [1, -1] if d else [1]), [1, -0.3], mean(t))
    inside = stats.norm.cdf(2.8, trace, spread(t)) - stats.norm.cdf(-2.8, trace, spread(t))
    survival = np.r_[1, np.cumprod(inside)]
    runs = sb.run_length(model, sb.Shewhart(), 2.8, shift=shift, replicates=40_000, rng=1)
    for time in (shift.at - 1, shift.at, shift.at + 4, 70):
        assert_within_error(
            runs.cdf(time), 1 - survival[time], binomial_error(survival[time], 40_000)
        )
    joint = survival[shift.at - 1] - survival[shift.at + 9]
    for conditional, expected in ((False, joint), (True, joint / survival[shift.at - 1])):
        found = runs.signal(shift.at, shift.at + 9, conditional=conditional)
        assert_within_error(found.value, expected, found.standard_error)


def test_the_delay_of_a_memoryless_chart_ignores_the_onset():
    delay = sb.run_length(NOISE, sb.Shewhart(), 3, shift=sb.Step(2, at=150), rng=1).delay
    assert_within_error(
        delay.value, 1 / (stats.norm.sf(1) + stats.norm.sf(5)), delay.standard_error
    )


def test_a_differenced_chart_of_white_noise_against_a_plain_simulation():
    points = np.diff(np.random.default_rng(1).normal(size=(40_000, 11))) / 1.4
    runs = sb.run_length(NOISE, sb.Shewhart(), 2, fitted=sb.ARMA(sigma=1.4, d=1), rng=1)
    assert_within_error(runs.cdf(10), np.mean(np.abs(points).max(axis=1) > 2), 0.005, 0.0025)


@pytest.mark.parametrize(
    ("model", "table"),
    [(apley_lee.TABLE_1_MODEL, apley_lee.TABLE_1), (apley_lee.TABLE_2_MODEL, apley_lee.TABLE_2)],
    ids=["table 1", "table 2"],
)
def test_against_apley_and_lee(model, table):
    """To 3%: the paper's limits are rounded, and its figures are simulated."""
    process = sb.ARMA(**model)
    for smoothing, printed, lengths in table.values():
        limit = printed / (process.sigma * np.sqrt(smoothing / (2 - smoothing)))
        for size, expected in zip(apley_lee.SHIFTS, lengths, strict=True):
            runs = sb.run_length(process, sb.EWMA(smoothing), limit, shift=sb.Step(size), rng=1)
            expected = apley_lee.TABLE_1_WORST_CASE_EXACT_ARL if expected == 2020 else expected
            assert_within_error(runs.mean, expected, runs.standard_error, slack=0.03 * expected)


def test_a_wrong_model_against_apley_and_lee():
    case = apley_lee.WRONG_MODEL
    limit = case["limit"] * np.sqrt(19)
    runs = sb.run_length(
        sb.ARMA(**case["process"]), sb.EWMA(0.1), limit, fitted=sb.ARMA(**case["fitted"]), rng=1
    )
    assert_within_error(runs.mean, case["arl"], runs.standard_error, 0.01 * case["arl"])


def test_a_truncated_mean_is_never_given_as_the_mean():
    with pytest.warns(sb.DataWarning, match="no alarm in 300 readings"):
        runs = sb.run_length(NOISE, sb.Shewhart(), 3, horizon=300, rng=1)
    stay = 1 - 2 * stats.norm.sf(3)
    assert_within_error(runs.censored, stay**300, 0.005)
    assert np.isnan(
        [runs.mean, runs.std, runs.delay.value, runs.quantile(0.9), runs.cdf(301)]
    ).all()
    assert_within_error(
        runs.mean_at_least.value, (1 - stay**301) / (1 - stay), runs.mean_at_least.standard_error
    )
    assert_within_error(
        runs.quantile(0.25), np.log(0.75) / np.log(stay), runs.quantile_error(0.25), slack=1
    )
    assert "mean unknown" in str(runs)


def test_a_chart_that_never_alarms_still_returns():
    with pytest.warns(sb.DataWarning, match="100% of runs"):
        assert sb.run_length(NOISE, sb.EWMA(), 50, replicates=20, rng=1).censored == 1


@pytest.mark.filterwarnings("ignore::spcboot.DataWarning")
@pytest.mark.parametrize("innovations", ["gaussian", "blocks"])
def test_a_designs_run_length_keeps_its_promise(innovations):
    design = sb.design(AR1.simulate(200, rng=1), sb.CUSUM(), innovations=innovations, rng=1)
    assert_within_error(design.run_length(horizon=200).cdf(200), 0.2, 0.004, 0.004)


def test_the_best_constants_against_the_exact_optimum():
    """With a long sample the limits are the known ones, and a CUSUM's best k is half the shift."""
    x = NOISE.simulate(5000, rng=1)
    charts = [sb.CUSUM(k) for k in (0.125, 0.5, 1.5)] + [sb.Shewhart()]
    ranking = sb.rank_charts(x, sb.Step(1), charts=charts, order=0, innovations="gaussian", rng=1)
    assert ranking.best.chart == sb.CUSUM(0.5)
    assert [type(row.chart) for row in ranking.by_kind] == [sb.CUSUM, sb.Shewhart]
    for row in ranking:
        assert row.design == sb.design(
            x, row.chart, order=0, method="burg", innovations="gaussian", rng=1
        )
        assert_within_error(
            row.delay.value,
            sb.exact.arl(row.chart, row.limit.value, shift=1),
            row.delay.standard_error,
        )
    assert ranking.to_frame()["delay_error"].gt(0).all()


def test_more_data_against_spc():
    """xewma.q.crit.prerun of R's spc 0.6.7."""
    design = sb.design(
        NOISE.simulate(200, rng=1), order=0, method="moments", innovations="gaussian", rng=1
    )
    table = design.more_data(sb.Step(1), [50, 100, 200])
    for row, expected in zip(table, [3.465742, 3.256922, 3.140076, 3.010022], strict=True):
        assert_within_error(row.limit.value, expected, row.limit.standard_error)
    delays = [row.delay.value for row in table]
    assert delays == sorted(delays, reverse=True)
