"""The promise from design to monitoring, with the default innovations, on simulated readings."""

import numpy as np
import pytest
from scipy import signal

import spcboot as sb
from references import assert_within_error, binomial_error

PHASE1, WITHIN, SETTLING = 300, 200, 100
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


def normal(rng, shape):
    return rng.standard_normal(shape)


def heavy(rng, shape):
    return rng.standard_t(4, shape)


def bursts(rng, shape):
    """GARCH(0.1, 0.85), whose spread wanders further than one sample shows."""
    noise, variance, last = rng.standard_normal(shape), np.ones(shape[0]), np.zeros(shape[0])
    for column in noise.T:
        variance = 0.05 + 0.1 * last**2 + 0.85 * variance
        column *= np.sqrt(variance)
        last = column
    return noise


def share_alarmed(noise, chart, samples, **options):
    drawn = noise(np.random.default_rng(1), (samples, SETTLING + PHASE1 + WITHIN))
    alarmed = 0
    for seed, x in enumerate(signal.lfilter([1], [1, -0.6], drawn)[:, SETTLING:]):
        design = sb.design(
            x[:PHASE1], chart, max_order=3, replicates=200, threads=1, rng=seed, **options
        )
        alarmed += design.monitor(x[PHASE1:], follows=True).first_alarm is not None
    return alarmed / samples


@pytest.mark.parametrize("chart", [sb.EWMA(), sb.Shewhart()], ids=str)
def test_the_default_keeps_the_promise_on_normal_noise(chart):
    assert_within_error(share_alarmed(normal, chart, 800), 0.2, binomial_error(0.2, 800))


def test_the_default_keeps_the_promise_where_gaussian_innovations_break_it():
    found = share_alarmed(heavy, sb.Shewhart(), 800)
    assert_within_error(found, 0.2, binomial_error(0.2, 800))
    assert share_alarmed(heavy, sb.Shewhart(), 100, innovations="gaussian") > 0.5


def test_the_default_allows_for_a_spread_that_wanders_beyond_the_sample():
    """The slack is the excess that the manual reports for this noise."""
    found = share_alarmed(bursts, sb.EWMA(), 3000)
    assert_within_error(found, 0.2, binomial_error(0.2, 3000), slack=0.03)
