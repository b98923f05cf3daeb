"""Follows the inputs of new readings: what they predict, and when they leave Phase I's range."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spcboot._checks import Floats, Integers
from spcboot._regression.inputs import listed, matching_inputs
from spcboot._regression.result import Regression, effects, total_effect
from spcboot._series import Series


@dataclass(frozen=True)
class Explained:
    """What the inputs say of a batch. The `baseline` is NaN where one of them is unknown."""

    baseline: Floats
    # The rows with an input far outside Phase I's range, counted within the batch.
    far: Integers


class Tracker:
    """The part of a stream that remembers inputs."""

    def __init__(self, fit: Regression, *, follows: bool) -> None:
        self.fit = fit
        self.recent = fit._recent if follows else np.full_like(fit._recent, np.nan)
        # The inputs that were far out in the latest row, and so have been warned of.
        self.outside = np.zeros(len(fit.inputs), dtype=bool)

    def advanced(
        self, exog: Any, readings: Series, start: int, *, one_row: bool
    ) -> tuple[Tracker, Explained, str | None]:
        """The tracker after a batch, what it made of the batch, and any warning. This one stays."""
        fit = self.fit
        rows = matching_inputs(exog, readings, fit.inputs, named=fit._named, one_row=one_row)
        after = Tracker(fit, follows=True)
        added = effects(rows, fit._centres, fit.coefficients)
        total, after.recent = total_effect(self.recent, added, fit.lags)
        outside = (rows < fit._bounds[0]) | (rows > fit._bounds[1])
        after.outside = outside[-1].copy() if len(rows) else self.outside
        far = np.flatnonzero(outside.any(axis=1))
        warning = None
        if len(far) and (outside > np.vstack([self.outside, outside[:-1]])).any():
            names = [repr(fit.inputs[place]) for place in np.flatnonzero(outside.any(axis=0))]
            first = start + far[0] if readings.index is None else readings.index[far[0]]
            warning = (
                f"Inputs lie far outside their range in Phase I at {len(far):,} "
                f"reading{'s' * (len(far) > 1)}, first at {first}: {listed(names)}. The centre "
                "line is extrapolated there, so an alarm may be the regression's error. Check "
                "those inputs, or renew the design with readings from this range."
            )
        return after, Explained(fit._level + total, far), warning
