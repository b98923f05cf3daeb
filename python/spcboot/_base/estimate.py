"""A simulated figure with its Monte Carlo error."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spcboot._base.naming import saved


@saved
@dataclass(frozen=True)
class Estimate:
    """A figure and its Monte Carlo standard error, which is 0 if it was not simulated.

    >>> print(Estimate(3.87312, 0.0114))
    3.873 ± 0.011
    """

    value: float
    standard_error: float

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "unknown"
        if not 0 < self.standard_error < math.inf:
            return f"{self.value:.4g}"
        places = max(0, 1 - math.floor(math.log10(self.standard_error)))
        return f"{self.value:,.{places}f} ± {self.standard_error:,.{places}f}"


def mean_of(values: ArrayLike) -> Estimate:
    """The mean of independent values; unknown if there are fewer than two."""
    array = np.asarray(values, dtype=float)
    if len(array) < 2:
        return Estimate(math.nan, math.nan)
    # Counted from the first, equal values have no spread at all, not one of rounding errors.
    return Estimate(
        float(array.mean()), float(np.std(array - array[0], ddof=1) / len(array) ** 0.5)
    )
