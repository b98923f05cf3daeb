"""Least squares under autoregressive errors, on all rows and with blocks of them held out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spcboot import _core
from spcboot._checks import Floats
from spcboot._fit import Fitting, fit
from spcboot._models import ARMA

BLOCKS = 10
# Directions weaker than this, against the strongest, are duplicates to within rounding.
NEGLIGIBLE = 1e-9
_MOST_ROUNDS = 20


class ExactFit(ValueError):
    """The inputs leave no noise in the output. `slopes` says which of them do it."""

    def __init__(self, slopes: Floats) -> None:
        super().__init__("the inputs explain the output exactly; leave out any made from it")
        self.slopes = slopes


@dataclass(frozen=True)
class Output:
    """The standardised output at the `used` ones of evenly spaced rows, and how errors are fitted.

    Every matrix that goes with it has only the used rows.
    """

    values: Floats
    used: NDArray[np.bool_]
    fitting: Fitting
    d: int

    @cached_property
    def blocks(self) -> list[slice]:
        """Unbroken stretches of rows: neighbours in time are too alike to hold out singly."""
        edges = np.linspace(0, len(self.values), BLOCKS + 1).round().astype(int)
        return [slice(edges[place], edges[place + 1]) for place in range(BLOCKS)]

    def spaced(self, column: Floats) -> Floats:
        """A column with NaN at the rows that are not used."""
        series = np.full(len(self.used), np.nan)
        series[self.used] = column
        return series

    def whitened(self, model: ARMA, columns: Floats) -> tuple[Floats, Floats]:
        """The one-step errors under `model` of the output, and of a level and then `columns`."""
        level = np.flatnonzero(self.used).astype(float) if self.d else np.ones(len(self.values))
        series = (self.values, level, *columns.T)
        errors = np.array([_core.residuals(model, self.spaced(each))[self.used] for each in series])
        # With d=1, a reading that only anchors the level has no error.
        errors[np.isnan(errors)] = 0
        return errors[0], errors[1:].T

    def error_model(self, columns: Floats) -> ARMA:
        """The errors' autoregression, fitted in turn with the slopes on `columns`."""
        model, sigma = ARMA(d=self.d), np.inf
        for _ in range(_MOST_ROUNDS):
            slopes = self.slopes(model, columns)
            errors = self.values - columns @ slopes
            if errors.std() < 1e-9:
                raise ExactFit(slopes)
            found = fit(self.spaced(errors), self.fitting, self.d)
            model = replace(found, mean=0.0, sigma=1.0)
            if not found.ar or abs(found.sigma - sigma) < 1e-5 * found.sigma:
                break
            sigma = found.sigma
        return model

    def slopes(self, model: ARMA, columns: Floats) -> Floats:
        """Generalised least squares on `columns`."""
        output, terms = self.whitened(model, columns)
        return np.asarray(np.linalg.lstsq(terms, output, rcond=NEGLIGIBLE)[0][1:], dtype=float)


def least_squares(output: Output, columns: Floats) -> tuple[Floats, list[Floats]]:
    """The slopes from all rows, and those without each block."""
    target, terms = output.whitened(output.error_model(columns), columns)
    left, sizes, right = np.linalg.svd(terms, full_matrices=False)
    rank = int(np.count_nonzero(sizes > NEGLIGIBLE * sizes[0]))
    basis, to_slopes = left[:, :rank], (right[:rank].T / sizes[:rank])[1:]
    whole = basis.T @ target
    errors = target - basis @ whole
    held_out = []
    for block in output.blocks:
        # What only this block shows, such as a switch thrown once, keeps its slope from all rows.
        left_over, directions = np.linalg.eigh(np.eye(rank) - basis[block].T @ basis[block])
        known = left_over > NEGLIGIBLE
        pull = directions[:, known].T @ (basis[block].T @ errors[block])
        held_out.append(to_slopes @ (whole - directions[:, known] @ (pull / left_over[known])))
    return to_slopes @ whole, held_out
