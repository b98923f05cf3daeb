"""The steps between a user's Phase I readings and the process that replicates are drawn from."""

from __future__ import annotations

from typing import Any

import numpy as np

from spcboot import _core
from spcboot._checks import Floats, shown
from spcboot._fit import Fitting
from spcboot._jobs import Sample, Scenario
from spcboot._models import ARMA


def leaving_out(readings: Floats, exclude: Any) -> Floats:
    """A copy of the readings with gaps at `exclude`: positions, a slice or a mask."""
    readings = readings.copy()
    if exclude is not None:
        try:
            places = exclude if isinstance(exclude, slice) else np.asarray(exclude)
            if isinstance(places, slice) or places.size:
                readings[places] = np.nan
        except (IndexError, TypeError, ValueError):
            raise ValueError(
                f"exclude must be positions from 0 to {len(readings) - 1}, a slice, or a mask as "
                f"long as x, not {shown(exclude)}"
            ) from None
    return readings


def thinned(readings: Floats, thin: int) -> Floats:
    """Every `thin`-th reading, ending on the last, so that monitoring can follow in step."""
    return readings[(len(readings) - 1) % thin :: thin]


def scenario_of(readings: Floats, model: ARMA, on: str, fitting: Fitting) -> Scenario:
    """Replicates of the fit, with as many readings as it had, and the same gaps."""
    missing = np.isnan(np.diff(readings) if model.d else readings)
    sample = Sample(fitting, len(missing), tuple(np.flatnonzero(missing).tolist()))
    return Scenario(
        model, on, sample, residuals=_core.residuals(model, readings), own_residuals=True
    )
