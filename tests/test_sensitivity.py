"""What a design says that it can see."""

from unittest import mock

import numpy as np
import pytest
from scipy import optimize, stats

import spcboot as sb
from references import assert_within_error
from texts import unwrapped

PROCESS = sb.ARMA(mean=100, sigma=4)


def test_individuals_against_the_normal():
    def missed(means, spread=1.0):
        inside = stats.norm.cdf((3 - means) / spread) - stats.norm.cdf((-3 - means) / spread)
        return np.prod(inside) - 0.1

    found = sb.Design(PROCESS, sb.Shewhart(), 3.0).sensitivity(within=20)
    expected = {
        "step": 4 * optimize.brentq(lambda size: missed(np.full(20, size)), 0, 9),
        "drift": 4 * optimize.brentq(lambda slope: missed(slope * np.arange(1, 21)), 0, 9),
        "spread": optimize.brentq(lambda spread: missed(np.zeros(20), spread), 1, 9),
    }
    for name, size in expected.items():
        figure = getattr(found, name)
        assert_within_error(figure.value, size, figure.standard_error)


def test_a_widened_limit_shows_in_the_summary():
    narrow, wide = (sb.Design(PROCESS, sb.EWMA(), limit) for limit in (3.0, 30.0))
    assert wide.sensitivity().step.value > 5 * narrow.sensitivity().step.value
    assert f"a step of {wide.sensitivity().step}" in unwrapped(wide.summary())


def test_blind_spots_are_named():
    found = sb.Design(PROCESS, sb.Stuck(), 4).sensitivity()
    assert (found.step, found.drift, found.spread, found.freeze.value) == (None, None, None, 1)
    assert "it detects no step, drift or change in the noise." in str(found)


def test_a_lower_side_sees_a_fall():
    assert sb.Design(PROCESS, sb.EWMA(sided="lower"), 3.0).sensitivity().step.value < 0
    assert sb.Design(PROCESS, sb.VarianceEWMA(sided="lower"), 3.0).sensitivity().spread.value < 1


def test_designing_and_monitoring_do_not_work_it_out():
    with mock.patch("spcboot._limits.sensitivity.AlarmChances", side_effect=AssertionError):
        design = sb.design(PROCESS.simulate(200, rng=1), replicates=500, rng=1)
        design.monitor([100.0])
        with pytest.raises(AssertionError):
            design.summary()
