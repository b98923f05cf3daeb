"""The true variance of an EWMA of residuals when the model is wrong."""

from __future__ import annotations

import math

import numpy as np

from spcboot._base.checks import Floats
from spcboot._values.charts import EWMA
from spcboot._values.models import ARMA, check_model
from spcboot.closed_form._polynomials import (
    Polynomial,
    as_decimals,
    difference,
    filtered_variance,
    lag_polynomials,
    many_digits,
    product,
)


def ewma_filter(
    ar: Floats, ma: Floats, fitted: ARMA, smoothing: float, *, decimals: bool
) -> tuple[Polynomial, Polynomial]:
    """Φ̂Θ and (1 − νB)Θ̂Φ, for processes whose Φ and Θ are the columns of `ar` and `ma`."""
    fitted_ar, fitted_ma = (each[:, None] for each in lag_polynomials(fitted))
    memory = np.array([[1.0], [smoothing - 1]])
    if decimals:
        ar, ma, fitted_ar, fitted_ma, memory = map(
            as_decimals, (ar, ma, fitted_ar, fitted_ma, memory)
        )
    return product(fitted_ar, ma), product(product(memory, fitted_ma), ar)


def ewma_variance(process: ARMA, *, fitted: ARMA, smoothing: float) -> float:
    """The long-run variance of an EWMA of the residuals of `fitted`, if the data follow `process`.

    It is σ²λ²ΣGⱼ², where G(B) = Φ̂(B)Θ(B) / ((1 − νB)Θ̂(B)Φ(B)) and ν = 1 − λ (Apley and Lee, 2003,
    equation 6), in squared residual units. A wrong mean moves the EWMA but leaves its variance.

    >>> round(ewma_variance(ARMA(ar=[0.9]), fitted=ARMA(ar=[0.85]), smoothing=0.1), 3)
    0.084
    >>> round(ewma_variance(ARMA(ar=[0.9]), fitted=ARMA(ar=[0.9]), smoothing=0.1), 3)
    0.053
    """
    check_model("process", process)
    check_model("fitted", fitted)
    smoothing = EWMA(smoothing).smoothing
    if process.d > fitted.d:
        raise ValueError(
            "process has d=1 and fitted has d=0, so the residuals wander and their variance "
            "grows without bound. Give fitted d=1 too"
        )
    ar, ma = (each[:, None] for each in lag_polynomials(process))
    with many_digits():
        numerator, denominator = ewma_filter(ar, ma, fitted, smoothing, decimals=True)
        if fitted.d > process.d:
            numerator = product(numerator, difference(1))
        gain = float(filtered_variance(numerator, denominator)[0])
    if not math.isfinite(gain):
        raise ValueError(
            "process is not stationary, or fitted is not invertible: a root is on the unit circle "
            "to within rounding. For a process that wanders, model its differences with d=1"
        )
    scale = process.sigma * smoothing
    return gain * scale * scale
