"""Fitting an autoregression to a user's readings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spcboot import _core
from spcboot._checks import Floats, choice, integer, settle
from spcboot._models import ARMA, MAX_ORDER
from spcboot._series import as_series

Order: TypeAlias = Literal["aicc", "aic", "bic"] | int
Method: TypeAlias = Literal["burg", "yule-walker", "moments"]

MIN_READINGS = 10
MAX_READINGS = 1_000_000
# Below this share of the readings' spread, sigma is rounding error and not noise.
_LEAST_NOISE = 1e-6


@dataclass(frozen=True)
class Fitting:
    """How an autoregression is fitted, to the user's readings and in every replicate alike."""

    order: Order = "aicc"
    max_order: int | None = None
    method: Method = "burg"

    def __post_init__(self) -> None:
        if isinstance(self.order, str):
            choice("order (if not a whole number)", self.order, ("aicc", "aic", "bic"))
        else:
            settle(self, order=integer("order", self.order, at_least=0, at_most=MAX_ORDER))
        if self.max_order is not None:
            longest = integer("max_order", self.max_order, at_least=0, at_most=MAX_ORDER)
            settle(self, max_order=longest)
            if isinstance(self.order, int) and self.order > longest:
                raise ValueError(f"order={self.order} is above max_order={longest}; drop one")
        spelling = {"yule_walker": "yule-walker", "yw": "yule-walker"}.get(str(self.method))
        methods = ("burg", "yule-walker", "moments")
        settle(self, method=choice("method", spelling or self.method, methods))


def fit_ar(
    x: ArrayLike,
    order: Order = "aicc",
    max_order: int | None = None,
    method: Method = "burg",
    *,
    d: int = 0,
) -> ARMA:
    """Fit an autoregression to readings, or with `d=1` to their differences.

    `order` is a fixed order or the criterion that picks one, up to `max_order`: by default
    10·log₁₀ n, and at most n/3. `method` is "burg" (as R's `ar.burg`), "yule-walker", or "moments",
    which is Yule-Walker with the sample variance divided by n − 1. Missing readings are gaps.

    >>> print(fit_ar(ARMA(ar=[0.75], mean=10).simulate(2000, rng=1), order="bic"))
    AR(1): mean 9.999, sigma 1.018, ar 0.752
    """
    d = integer("d", d, at_least=0, at_most=1)
    return fit(as_series(x, "x").values, Fitting(order, max_order, method), d)


def check_sample(readings: Floats) -> None:
    """Refuse readings that no model can be fitted to."""
    if len(readings) > MAX_READINGS:
        raise ValueError(
            f"x has {len(readings):,} readings, and the most for a fit is {MAX_READINGS:,}; use a "
            "shorter stretch"
        )
    unusable = np.abs(readings) > 1e300
    if unusable.any():
        position = int(np.argmax(unusable))
        raise ValueError(
            f"x is infinite or too large ({readings[position]:g}) at position {position}; if that "
            "marks a missing reading, make it NaN"
        )
    present = readings[~np.isnan(readings)]
    if len(present) < MIN_READINGS:
        state = (
            f"is too short: it has {len(present)} usable readings" if len(readings) else "is empty"
        )
        raise ValueError(f"x {state}. Give at least {MIN_READINGS}, and 100 or more if you can")
    if present.min() == present.max():
        raise ValueError(
            f"x is constant: every reading is {present[0]:g}. A chart needs readings that vary; "
            "check the sensor and the column"
        )


def fit(readings: Floats, fitting: Fitting, d: int) -> ARMA:
    """The model of `readings`, or the reason that there is none."""
    check_sample(readings)
    values = np.diff(readings) if d else readings
    present = values[~np.isnan(values)]
    if len(present) < MIN_READINGS - 1:
        raise ValueError(f"d=1 needs adjacent readings, and x has {len(present)} pairs; use d=0")
    scale = np.ptp(present)
    if scale > 4 * d * np.spacing(np.nanmax(np.abs(readings))):
        ar, mean, sigma = _core.fit(values, fitting)
        if sigma > _LEAST_NOISE * scale * np.std((present - present[0]) / scale):
            try:
                return ARMA(ar, mean=mean, sigma=sigma, d=d)
            except ValueError:
                pass  # Its roots are on the unit circle, to rounding.
    raise ValueError(
        "x is deterministic, like a ramp or a pure sinusoid: its past predicts it to within a "
        "millionth, so there is no noise to set limits by. Chart a measured signal, or its "
        "departure from the known pattern"
    )
