"""The posterior chance that an EWMA's in-control ARL falls short (Apley and Lee, section 4.1)."""

from __future__ import annotations

import math

import numpy as np

from spcboot._base.checks import Floats
from spcboot._values.charts import EWMA
from spcboot._values.models import ARMA
from spcboot._values.targets import ARL
from spcboot.closed_form._polynomials import (
    difference,
    filtered_variance,
    lag_polynomials,
    many_digits,
    product,
)
from spcboot.closed_form._variance import ewma_filter

MAX_COEFFICIENTS = 50
POINTS = 2**12


def shortfall(
    model: ARMA, covariance: Floats, *, smoothing: float, limit: float, arl: float
) -> float:
    """The normal posterior's mass where the ARL is below `arl`; `covariance` has σ² scaled to 1.

    Under each model the charted EWMA is taken to run as long as the EWMA of independent data that
    has the same variance and whose correlation decays at the same rate.
    """
    count = len(model.ar) + len(model.ma)
    if count > MAX_COEFFICIENTS:
        raise ValueError(
            f"the shortfall probability covers models of up to {MAX_COEFFICIENTS} coefficients, "
            f"and this one has {count}. Fit a lower order"
        )
    errors = _normal_points(covariance)
    # Under the fitted model itself the answer is known, which shows whether floats suffice.
    known, _ = _moments(model, np.zeros((count + 1, 1)), smoothing, decimals=False)
    ratio, decay = _moments(model, errors, smoothing, decimals=not abs(known[0] - 1) < 1e-6)
    stationary = np.isfinite(ratio) & np.isfinite(decay)
    variance = ratio[stationary] * (1 + errors[-1, stationary])
    needed = _independent_limits(1 - decay[stationary], smoothing, arl)
    return 1 - int(np.count_nonzero(needed**2 * variance <= limit**2)) / POINTS


def _normal_points(covariance: Floats) -> Floats:
    """Columns of equal weight that fill N(0, covariance) evenly: a Sobol rule, so not random."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    uniform = qmc.Sobol(len(covariance), scramble=False).random(POINTS) + 0.5 / POINTS
    variances, axes = np.linalg.eigh(covariance)
    # The first Sobol coordinates are the most even, so they take the longest axes.
    root = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1]
    return np.asarray(root @ ndtri(uniform).T, dtype=np.float64)


def _moments(
    model: ARMA, errors: Floats, smoothing: float, *, decimals: bool
) -> tuple[Floats, Floats]:
    """The EWMA's variance ratio and decay per step, if the coefficients are off by `errors`."""
    # An excursion to the limit lasts about a third of the EWMA's memory, so the correlation at
    # that lag decides how often one happens. Lag 1 overrates brief correlation in the residuals.
    lag = min(math.ceil(1 / (3 * smoothing)), 10)
    ar, ma = (np.tile(each[:, None], errors.shape[1]) for each in lag_polynomials(model))
    ar[1:] -= errors[: len(model.ar)]
    ma[1:] += errors[len(model.ar) : -1]
    with many_digits(), np.errstate(all="ignore"):
        numerator, denominator = ewma_filter(ar, ma, model, smoothing, decimals=decimals)
        level = filtered_variance(numerator, denominator)
        step = filtered_variance(product(numerator, difference(lag)), denominator)
        return level * smoothing * (2 - smoothing), np.abs(1 - step / (2 * level)) ** (1 / lag)


def _independent_limits(smoothings: Floats, near: float, arl: float) -> Floats:
    """The limits that give `arl` on independent data, interpolated from a few around `near`."""
    from scipy.interpolate import PchipInterpolator

    from spcboot import exact

    lowest = max(near / 16, min(near, 1e-3))
    nodes = np.unique(np.clip(near * 2.0 ** np.array([-4, -2, -1, 0, 1, 2, 4, 14]), lowest, 1))
    target = ARL(arl, guarantee=None)
    limits = [exact.limit(EWMA(node), target) for node in nodes]
    curve = PchipInterpolator(np.log(nodes), limits)
    return np.asarray(curve(np.log(np.clip(smoothings, lowest, 1))), dtype=np.float64)
