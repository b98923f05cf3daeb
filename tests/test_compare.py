import numpy as np
import pytest

import spcboot as sb
from public_data import plant_series
from references import assert_within_error

X = sb.ARMA(ar=[0.75]).simulate(200, rng=1)
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


def test_each_row_against_the_call_that_it_stands_for():
    options = {"order": 1, "innovations": "gaussian", "rng": 1}
    table, sieve = sb.compare(X, **options), sb.design(X, **options)
    assert [row.method for row in table] == [
        "textbook",
        "naive",
        "Apley",
        "Testik",
        "Apley-Lee",
        "sieve",
        "guaranteed",
    ]
    assert table["sieve"].limit.value == sieve.limit
    assert (
        table["guaranteed"].limit.value
        == sb.design(X, target=sb.FalseAlarm(guarantee=0.9), **options).limit
    )
    assert (
        table["Testik"].limit.value
        == sb.closed_form.testik(sieve.model, 200, smoothing=0.1, limit=sieve.naive_limit).limit
    )
    assert table["textbook"].design.model.sigma == pytest.approx(
        np.abs(np.diff(X)).mean() / 1.128, rel=1e-3
    )
    assert table["textbook"].false_alarm.value > 0.99
    for row in table.rows[1:]:
        runs = sb.run_length(
            sieve.model, sieve.chart, row.limit, n=200, order=1, horizon=200, rng=2
        )
        assert_within_error(
            row.false_alarm.value, runs.cdf(200), *[row.false_alarm.standard_error] * 2
        )
        shifted = sb.run_length(sieve.model, sieve.chart, row.limit, shift=sb.Step(2), rng=2)
        assert_within_error(
            row.delay.value, shifted.mean, row.delay.standard_error, shifted.standard_error
        )


def test_a_method_that_does_not_apply_says_why():
    cheap = {"inner_replicates": 20, "rng": 1}
    assert "order 1, not 3" in sb.compare(X, order=3, **cheap)["Apley"].note
    row = sb.compare(X, sb.CUSUM(), **cheap)["Apley-Lee"]
    assert row.limit is None and "EWMA" in row.note
    assert "no mean" in sb.compare(np.cumsum(X), d=1, **cheap)["textbook"].note


def test_series_c_works_as_an_arima():
    x = plant_series("series_c")
    model = sb.fit_arma(x, order=(1, 1, 0))
    assert model.ar[0] == pytest.approx(0.82, abs=0.005)  # Box and Jenkins
    design = sb.closed_form.apley_lee(model, len(x), smoothing=0.1, limit=2.814).design()
    steps = np.diff(x)
    np.testing.assert_allclose(
        design.monitor(x).residuals[2:],
        (steps[1:] - model.ar[0] * steps[:-1]) / model.sigma,
        atol=1e-10,
    )
    assert 150 in design.monitor(x + 3 * (np.arange(len(x)) >= 150)).alarms


@pytest.mark.parametrize(
    "chart", [sb.Scheme(), sb.RunsRules(), sb.Stuck(), sb.VarianceEWMA(sided="two")], ids=str
)
def test_a_chart_without_one_limit_is_refused(chart):
    with pytest.raises(ValueError, match=r"has no such limit\. Use rank_charts"):
        sb.compare(sb.ARMA().simulate(200, rng=1), chart, replicates=200, rng=1)
