"""A design and the questions asked of it are about the same replicates."""

import numpy as np
import pytest

import spcboot as sb
from references import assert_within_error

X = sb.ARMA(ar=[0.75]).simulate(100, rng=1)
FEW = {"replicates": 400, "rng": 1}
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


def slow_inputs():
    inputs = np.column_stack([sb.ARMA(ar=[0.97]).simulate(200, rng=seed) for seed in range(8)])
    return sb.design(inputs.sum(axis=1) + sb.ARMA().simulate(200, rng=9), exog=inputs, **FEW)


DESIGNS = {
    "guaranteed": lambda: sb.design(
        X, target=sb.FalseAlarm(0.2, 50, 0.9), replicates=100, inner_replicates=100, rng=1
    ),
    "inputs": slow_inputs,
    "gaps": lambda: sb.design(X, exclude=slice(20, 60), **FEW),
    "thinned": lambda: sb.design(X, thin=3, d=1, **FEW),
}


@pytest.mark.parametrize("kind", DESIGNS)
def test_more_data_begins_with_the_design_itself(kind):
    design = DESIGNS[kind]()
    rows = design.more_data(sb.Step(4.0))
    assert rows[0].limit == sb.Estimate(design.limit, design.standard_error)
    assert rows[0].limit.value > rows[3].limit.value


def test_the_slopes_error_fades_with_more_data():
    shortest, *_, known = slow_inputs().more_data(sb.Step(4.0), [200, 5000]).rows
    limit = slow_inputs().more_data(sb.Step(4.0), [5000])[0].limit
    assert shortest.limit.value > known.limit.value + 0.5
    errors = limit.standard_error, known.limit.standard_error
    assert_within_error(limit.value, known.limit.value, *errors)


def test_candidates_are_timed_under_one_noise():
    """A chart's delay is that under the resampled noise, even where its limit is the Gaussian."""
    x, shift = np.round(sb.ARMA(ar=[0.5]).simulate(300, rng=1) / 1.5), sb.Step(1.5)
    ranking = sb.rank_charts(x, shift, charts=[sb.EWMA(), sb.Shewhart(), sb.CUSUM()], **FEW)
    by_noise = {row.design.innovations: row.design for row in ranking}
    assert by_noise.keys() == {"gaussian", "widened"}
    for row in ranking:
        common = sb.Design(
            row.design.model, row.chart, row.design.limit, phase1=x, basis=by_noise["widened"].basis
        )
        delay = common.run_length(shift, estimated=False, replicates=2000, rng=2).delay
        errors = delay.standard_error, row.delay.standard_error
        assert_within_error(row.delay.value, delay.value, *errors)


def test_a_given_design_is_refitted_from_its_phase1():
    fit = sb.fit_ar(X)
    design, runs = sb.Design(fit, sb.EWMA(), 3.0, phase1=X), {"horizon": 200, "replicates": 4000}
    found = design.run_length(rng=1, **runs).signal(1, 200)
    expected = sb.run_length(fit, sb.EWMA(), 3.0, n=100, rng=2, **runs).signal(1, 200)
    assert_within_error(found.value, expected.value, found.standard_error, expected.standard_error)
    known = design.run_length(estimated=False, rng=1, **runs).signal(1, 200)
    assert_within_error(known.value, sb.exact.cdf(sb.EWMA(), 3.0, 200), known.standard_error)


def test_a_phase1_too_short_to_refit_is_said_to_be():
    with pytest.warns(sb.DataWarning, match="too few readings to refit"):
        sb.Design(sb.ARMA(), sb.EWMA(), 3.0, phase1=X[:5]).run_length(sb.Step(3), replicates=10)


def test_exclude_is_a_gap_wherever_a_warning_can_recommend_it():
    gapped, shift = np.where(np.arange(100) == 40, np.nan, X), sb.Step(3.0)
    ranked = sb.rank_charts(X, shift, charts=[sb.EWMA()], exclude=[40], **FEW)
    assert ranked.best.limit == sb.design(gapped, **FEW).limit
    target = sb.FalseAlarm(0.2, within=20)
    compared = sb.compare(X, target=target, shift=shift, exclude=[40], inner_replicates=20, **FEW)
    assert compared["sieve"].design.limit == sb.design(gapped, target=target, **FEW).limit
    assert sb.design(X[:30], **FEW).renew(X[30:], exclude=[40]) == sb.design(gapped, **FEW)
