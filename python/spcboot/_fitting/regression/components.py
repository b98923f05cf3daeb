"""Sparse principal components, and the choice of their number and sparsity."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from spcboot._base.checks import Floats
from spcboot._fitting.regression.weighted import Output, Slopes, cosines, inflation
from spcboot._values.models import ARMA
from spcboot._values.regressions import SparsePCR

MAX_SHORTER_SIDE = 4000
_MOST_TRIED = 30
# Every tenth frequency is held out of the components at a time. The mean never is.
_FOLDS = [slice(first, None, 10) for first in range(1, 11)]
_SPARSITIES = (0.0, 0.1, 0.25, 0.5, 0.75)
# In n·log(held-out squared error): what one more component must gain, and sparsity may cost.
_COMPONENT_PRICE = 2.0
_SPARSITY_ALLOWANCE = 1.0
_TOLERANCE = 1e-3
_MOST_STEPS = 200
_MOST_STEPS_HELD_OUT = 10


@dataclass(frozen=True)
class Components:
    """A regression on components, with its slopes on the inputs themselves."""

    method: SparsePCR
    loadings: Floats
    slopes: Slopes

    @property
    def score(self) -> float:
        """n·log of the held-out squared error."""
        errors = self.slopes.innovations[1:]
        return len(errors) * math.log(errors @ errors)


def principal_axes(rows: Floats, count: int) -> Floats:
    """Centred rows' first axes, by the smaller of XXᵀ and XᵀX. Those beyond the rank are zero."""
    from scipy.linalg import eigh

    wide = rows.shape[1] > len(rows)
    products = rows @ rows.T if wide else rows.T @ rows
    size = len(products)
    values, vectors = eigh(products, subset_by_index=(size - count, size - 1), check_finite=False)
    axes = _unit(rows.T @ vectors) if wide else vectors
    ordered: Floats = (axes * (values > 1e-13 * values[-1]))[:, ::-1]
    return ordered


def sparse_axes(
    rows: Floats, axes: Floats, sparsity: float, steps: int, without: slice = slice(0)
) -> tuple[Floats, Floats]:
    """The unit loadings B and the axes A that soft thresholding reaches from `axes`."""

    def spread(directions: Floats) -> Floats:
        """XᵀX times the directions, for the rows that are not held out."""
        scores = rows @ directions
        scores[without] = 0
        return (scores.T @ rows).T

    loadings = axes
    for _ in range(steps if sparsity else 0):
        pull = spread(axes)
        threshold = sparsity * np.abs(pull).max(axis=0)
        shrunk = pull - np.clip(pull, -threshold, threshold)
        axes = _orthonormal(spread(shrunk))
        previous, loadings = loadings, _unit(shrunk)
        if np.linalg.norm(loadings - previous, axis=0).max() < _TOLERANCE:
            break
    return loadings, axes


def sparse_regression(output: Output, rows: Floats, method: SparsePCR) -> Components:
    """Regress on sparse components of centred rows, cross-validating what `method` leaves open."""
    # The transform is a rotation, so the waves have the same components as the rows.
    waves = cosines(rows)
    most = method.components or max(1, min(_MOST_TRIED, len(rows) // 4, rows.shape[1]))
    axes = principal_axes(waves, most)
    rank = int(np.count_nonzero(axes.any(axis=0)))
    if method.components and rank < method.components:
        raise ValueError(
            f"components={method.components} is too many: the inputs vary in only {rank} "
            "independent ways. Ask for no more than that"
        )
    others = [principal_axes(np.delete(waves, fold, axis=0), rank) for fold in _FOLDS]
    count = method.components or _best_count(output, rows, axes[:, :rank], others)
    axes, others = axes[:, :count], [each[:, :count] for each in others]
    model = output.error_model(rows @ axes)

    def fitted(sparsity: float) -> Components:
        loadings, turned = sparse_axes(waves, axes, sparsity, _MOST_STEPS)
        whole = output.slopes(model, rows @ loadings)
        for fold, own in zip(_FOLDS, others, strict=True):
            # The fold must not shape the axes, but turning them to the whole fit's saves steps.
            start = own @ _orthonormal(own.T @ turned)
            weights = sparse_axes(waves, start, sparsity, _MOST_STEPS_HELD_OUT, fold)[0]
            part = output.slopes(model, rows @ weights)
            whole.errors[fold], whole.innovations[fold] = part.errors[fold], part.innovations[fold]
        chosen = replace(method, components=count, sparsity=sparsity)
        return Components(chosen, loadings, replace(whole, values=loadings @ whole.values))

    tried = [
        fitted(each) for each in (_SPARSITIES if method.sparsity is None else [method.sparsity])
    ]
    best = min(each.score for each in tried)
    return next(each for each in reversed(tried) if each.score <= best + _SPARSITY_ALLOWANCE)


def _best_count(output: Output, rows: Floats, axes: Floats, others: list[Floats]) -> int:
    """How many ordinary components predict best: unweighted, and then under that fit's errors."""
    scores = [rows @ each for each in others]

    def best(model: ARMA) -> int:
        squares = np.zeros(axes.shape[1])
        for fold, each in zip(_FOLDS, scores, strict=True):
            target, terms = output.whitened(model, each)
            # One factorisation serves every count, as each adds a column to the one before.
            basis = np.linalg.qr(terms)[0]
            errors = target[fold, None] - (basis[fold] * (target @ basis)).cumsum(axis=1)
            errors *= inflation((basis[fold] ** 2).cumsum(axis=1))
            squares += np.sum(errors[:, 1:] ** 2, axis=0)
        prices = _COMPONENT_PRICE * np.arange(len(squares))
        return 1 + int(np.argmin(len(rows) * np.log(squares + 1e-300) + prices))

    return best(output.error_model(rows @ axes[:, : best(ARMA(d=output.d))]))


def _unit(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    scaled: Floats = columns / np.where(lengths > 0, lengths, 1)
    return scaled


def _orthonormal(columns: Floats) -> Floats:
    """The nearest matrix with orthonormal columns."""
    left, _, right = np.linalg.svd(columns, full_matrices=False)
    nearest: Floats = left @ right
    return nearest
