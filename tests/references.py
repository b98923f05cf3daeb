"""Plain versions of the methods, written from their definitions, that share no code with ours."""

import numpy as np
from scipy import linalg, signal

import spcboot as sb

# A seeded check fails by chance less than once in 15,000 at four standard errors.
Z = 4


def assert_within_error(found, expected, *errors, slack=0.0):
    """`found` is within Monte Carlo error of `expected`, which is itself good to `slack`."""
    allowed = Z * np.sqrt(np.sum(np.square(errors))) + slack
    assert abs(found - expected) <= allowed, f"{found} is not within {allowed:.4g} of {expected}"


def binomial_error(share, count):
    return np.sqrt(share * (1 - share) / count)


def assert_errors_match_scatter(values, errors):
    """The stated errors of values from different seeds are the size of their scatter."""
    ratio = np.std(values, ddof=1) / np.sqrt(np.mean(np.square(errors)))
    # The logarithm of the standard deviation of n values has an error of 1/√(2n).
    assert abs(np.log(ratio)) < Z / np.sqrt(2 * len(values)), f"the scatter is {ratio:.3g} errors"


def autocovariances(model, lags):
    impulse = np.r_[1.0, np.zeros(5000 + lags)]
    weights = signal.lfilter(np.r_[1, model.ma], np.r_[1, -np.array(model.ar)], impulse)
    products = [weights[: len(weights) - lag] @ weights[lag:] for lag in range(lags)]
    return model.sigma**2 * np.array(products)


def whitener(model, present):
    """The matrix that turns the present readings, less their mean, into standardised errors."""
    covariance = linalg.toeplitz(autocovariances(model, len(present)))
    if model.d:
        # The readings less the first are sums of the differences since.
        first = np.argmax(present)
        sums = np.tril(np.ones_like(covariance))
        sums[:, : first + 1] = 0
        covariance, present = (
            sums @ covariance @ sums.T,
            present & (np.arange(len(present)) > first),
        )
    factor = linalg.cholesky(covariance[np.ix_(present, present)], lower=True)
    return linalg.solve_triangular(factor, np.eye(len(factor)), lower=True), present


def residuals(model, y):
    """Exact standardised one-step errors, by a Cholesky factor of the readings' covariance."""
    matrix, used = whitener(model, ~np.isnan(y))
    first = np.argmax(~np.isnan(y))
    mean = y[first] + model.mean * (np.arange(len(y)) - first) if model.d else model.mean
    found = np.full(len(y), np.nan)
    found[used] = matrix @ (y - mean)[used]
    return found


def step_fits(model, y, end, window):
    """For each onset in the window that ends at `end`: (onset, signed GLR, least-squares size)."""
    matrix, used = whitener(model, ~np.isnan(y[: end + 1]))
    errors = residuals(model, y[: end + 1])[used]
    first = np.argmax(~np.isnan(y))
    fits = []
    for onset in range(max(first + 1 if model.d else 0, end + 1 - window), end + 1):
        trace = matrix @ (np.arange(end + 1) >= onset)[used]
        fits.append(
            (onset, trace @ errors / np.sqrt(trace @ trace), trace @ errors / (trace @ trace))
        )
    return fits


def sides(chart, points):
    """The upper and lower statistics of an EWMA, CUSUM or Shewhart chart of independent points."""
    found = np.full((len(points), 2), np.nan)
    state, group = np.full(2, getattr(chart, "head_start", 0.0)), []
    for time in np.flatnonzero(~np.isnan(points)):
        both = np.array([points[time], -points[time]])
        if isinstance(chart, sb.EWMA):
            state += chart.smoothing * (both - state)
            found[time] = state * np.sqrt((2 - chart.smoothing) / chart.smoothing)
        elif isinstance(chart, sb.CUSUM):
            found[time] = state = np.maximum(0, state + both - chart.k)
        else:
            group.append(both)
            if len(group) == chart.subgroup:
                found[time], group = np.sum(group, axis=0) / np.sqrt(chart.subgroup), []
    return found
