"""Lag polynomials, lowest power first, and the variance of noise filtered by their ratio.

Arrays hold floats or, inside `many_digits()`, decimals. A second axis runs over many polynomials.
"""

from __future__ import annotations

import decimal
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Floats
from spcboot._values.models import ARMA

Polynomial: TypeAlias = NDArray[Any]


def lag_polynomials(model: ARMA) -> tuple[Floats, Floats]:
    """Φ(B) = 1 − Σ arᵢBⁱ and Θ(B) = 1 + Σ maⱼBʲ."""
    return np.array([1.0, *(-value for value in model.ar)]), np.array([1.0, *model.ma])


def difference(lag: int) -> Polynomial:
    """1 − B^lag as one column, in integers, which mix with floats and decimals alike."""
    return np.array([[1], *[[0]] * (lag - 1), [-1]])


def many_digits() -> AbstractContextManager[decimal.Context]:
    """Arithmetic for clusters of roots near the unit circle, which use up a float's 16 digits."""
    return decimal.localcontext(decimal.Context(prec=120, traps=[]))


def as_decimals(values: Floats) -> Polynomial:
    """The same numbers, exactly."""
    return np.array([decimal.Decimal(value) for value in values.flat]).reshape(values.shape)


def value_at(polynomial: Floats, point: float) -> float:
    """The polynomial's value, to full precision even next to its roots."""
    with many_digits():
        total, at = decimal.Decimal(0), decimal.Decimal(point)
        for coefficient in as_decimals(polynomial)[::-1]:
            total = total * at + coefficient
        return float(total)


def product(first: Polynomial, second: Polynomial) -> Polynomial:
    """The product of two polynomials, column by column."""
    columns = np.broadcast_shapes(first.shape[1:], second.shape[1:])
    result = np.zeros((len(first) + len(second) - 1, *columns), dtype=first.dtype)
    for power, coefficient in enumerate(first):
        result[power : power + len(second)] += coefficient * second
    return result


def filtered_variance(numerator: Polynomial, denominator: Polynomial) -> Floats:
    """For each column, the variance of unit noise through numerator(B)/denominator(B).

    The denominator starts with 1; an unstable one gives infinity. Åström's recursion solves the
    filter's Lyapunov equation by lowering its degree one step at a time, so nothing is truncated
    and the work does not depend on the roots.
    """
    size = max(len(numerator), len(denominator))
    columns = max(numerator.shape[1], denominator.shape[1])
    top, bottom = np.zeros((2, size, columns), dtype=numerator.dtype)
    top[: len(numerator)], bottom[: len(denominator)] = numerator, denominator
    total = np.zeros(columns, dtype=numerator.dtype)
    stable = np.ones(columns, dtype=bool)
    with np.errstate(all="ignore"):
        for degree in range(size - 1, -1, -1):
            stable &= bottom[0] > 0
            weight, reflection = top[degree] / bottom[0], bottom[degree] / bottom[0]
            total = total + weight * top[degree]
            mirrored = bottom[degree:0:-1]
            top = top[:degree] - weight * mirrored
            bottom = bottom[:degree] - reflection * mirrored
        return np.where(stable, total.astype(np.float64), np.inf)
