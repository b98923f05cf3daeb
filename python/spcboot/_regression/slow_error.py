"""The slow part of the regression's error, which the replicates must have as well.

On fresh rows the slopes' error adds (x − x̄)·(b − b̂), which wanders as the inputs do. It can be too
faint for an autoregression to find in Phase I and still make an EWMA or CUSUM alarm. Its spectrum is
known from the leverages, so it is put into the process that the replicates are drawn from.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spcboot import _core
from spcboot._checks import Floats
from spcboot._diagnostics import Finding
from spcboot._fit import fit
from spcboot._jobs import Scenario
from spcboot._models import ARMA

_ROOTS = 30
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


def with_slow_error(scenario: Scenario, errors: Floats, factor: ARMA | None) -> Scenario:
    """The scenario with the process that is `factor` times an autoregression of what it leaves."""
    if factor is None or scenario.sample is None:
        return scenario
    model = scenario.process
    left = _core.residuals(replace(factor, mean=model.mean, sigma=model.sigma, d=model.d), errors)
    try:
        rest = fit(left, scenario.sample.fitting, 0)
        ar = -np.convolve([1, -factor.ar[0]], [1, *(-each for each in rest.ar)])[1:]
        process = ARMA(ar.tolist(), factor.ma, model.mean, model.sigma * rest.sigma, model.d)
    except ValueError:
        return scenario  # The errors are so near a random walk that nothing slower can be added.
    return replace(scenario, process=process)


def _peak(factor: ARMA) -> float:
    return ((1 + factor.ma[0]) / (1 - factor.ar[0])) ** 2
