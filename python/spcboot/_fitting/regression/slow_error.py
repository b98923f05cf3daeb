"""The slow part of the regression's error, which the replicates must have as well.

On fresh rows the slopes' error adds (x − x̄)·(b − b̂), which wanders as the inputs do. It can be too
faint for an autoregression to find in Phase I and still make an EWMA or CUSUM alarm. The leverages
give its spectrum, so it is put into the process that the replicates are drawn from.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from spcboot import _core
from spcboot._base.checks import Floats
from spcboot._fitting.autoregression import fit
from spcboot._fitting.diagnostics import Finding
from spcboot._values.models import ARMA
from spcboot._values.options import Fitting

_ROOTS = 120
_MOST_BANDS = 2000
# The least gain in variance at frequency zero that is allowed for, and that is doubted.
_NOTICED, _DOUBTED = 1.05, 4.0


def slow_factor(inflation: Floats) -> ARMA | None:
    """The ARMA(1, 1) whose spectrum is shaped most like `inflation`, by Whittle's likelihood."""
    count = len(inflation)
    starts = np.unique(np.linspace(1, count, _MOST_BANDS, endpoint=False).astype(int))
    widths = np.diff(starts, append=count)
    bands = np.add.reduceat(inflation, starts) / widths
    roots = 1 - np.geomspace(1, 1 / len(bands), _ROOTS)[:, None]
    gains = 1 + roots**2 - 2 * roots * np.cos(np.pi * (starts + (widths - 1) / 2) / count)
    logs = np.log(gains).mean(axis=1)
    misfit = np.log((gains * bands) @ (1 / gains).T) + logs - logs[:, None]
    misfit[np.triu_indices(_ROOTS, 1)] = np.inf
    pole, zero = divmod(int(np.argmin(misfit)), _ROOTS)
    factor = ARMA(ar=[roots[pole, 0]], ma=[-roots[zero, 0]])
    return factor if _peak(factor) > _NOTICED else None


def slow_doubts(factor: ARMA | None) -> tuple[Finding, ...]:
    """Past some size, the slow error is too little known to be allowed for in full."""
    if factor is None or _peak(factor) < _DOUBTED:
        return ()
    message = (
        "the inputs move too slowly for Phase I to tell their effects from drift, so false alarms "
        "may come more often than promised"
    )
    return (Finding("slow_inputs", message, "Use more rows, or fewer inputs or components"),)


def with_slow_error(model: ARMA, errors: Floats, factor: ARMA, fitting: Fitting, n: int) -> ARMA:
    """The process that is `factor` times an autoregression of what it leaves of these `errors`.

    The slopes' error is that of a fit to `n` readings: its variance falls as 1/n.
    """
    left = _core.residuals(replace(factor, mean=model.mean, sigma=model.sigma, d=model.d), errors)
    peak = 1 + (_peak(factor) - 1) * len(errors) / n
    ma = factor.ma if n == len(errors) else [min(0.0, math.sqrt(peak) * (1 - factor.ar[0]) - 1)]
    try:
        rest = fit(left, fitting, 0)
        ar = -np.convolve([1, -factor.ar[0]], [1, *(-each for each in rest.ar)])[1:]
        return ARMA(ar.tolist(), ma, model.mean, model.sigma * rest.sigma, model.d)
    except ValueError:
        return model  # The errors are so near a random walk that nothing slower can be added.


def _peak(factor: ARMA) -> float:
    return ((1 + factor.ma[0]) / (1 - factor.ar[0])) ** 2
