"""Sparse principal components, and the choice of their number and sparsity."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from spcboot._checks import Floats
from spcboot._models import ARMA
from spcboot._regression.methods import SparsePCR
from spcboot._regression.weighted import NEGLIGIBLE, Output

MAX_SHORTER_SIDE = 4000
_MOST_TRIED = 30
_SPARSITIES = (0.0, 0.1, 0.25, 0.5, 0.75)
# In n·log(held-out squared error): what one more component must gain, and sparsity may cost.
_COMPONENT_PRICE = 2.0
_SPARSITY_ALLOWANCE = 1.0
_TOLERANCE = 1e-3
_MOST_STEPS = 200
_MOST_STEPS_HELD_OUT = 10


@dataclass(frozen=True)
class Components:
    """A regression on components: its slopes on the inputs from all rows and without each block."""

    method: SparsePCR
    loadings: Floats
    slopes: Floats
    held_out: list[Floats]
    score: float


def principal_axes(rows: Floats, count: int) -> Floats:
    """The first `count` axes, by the smaller of XXᵀ and XᵀX. Those beyond the rank are zero."""
    from scipy.linalg import eigh

    centred = rows - rows.mean(axis=0)
    wide = centred.shape[1] > len(centred)
    products = centred @ centred.T if wide else centred.T @ centred
    size = len(products)
    values, vectors = eigh(products, subset_by_index=(size - count, size - 1), check_finite=False)
    axes = _unit(centred.T @ vectors) if wide else vectors
    ordered: Floats = (axes * (values > 1e-13 * values[-1]))[:, ::-1]
    return ordered


def sparse_axes(
    rows: Floats, axes: Floats, sparsity: float, steps: int, without: slice = slice(0)
) -> tuple[Floats, Floats]:
    """The unit loadings B and the axes A that soft thresholding reaches from `axes`."""

    def spread(directions: Floats) -> Floats:
        """XᵀX times the directions, for the centred rows that are not held out."""
        scores = rows @ directions
        scores[without] = 0
        scores -= scores.sum(axis=0) / (len(rows) - len(rows[without]))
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
    """Regress on sparse components, choosing what `method` leaves open on held-out blocks."""
    most = method.components or max(1, min(_MOST_TRIED, len(rows) // 4, rows.shape[1]))
    axes = principal_axes(rows, most)
    rank = int(np.count_nonzero(axes.any(axis=0)))
    if method.components and rank < method.components:
        raise ValueError(
            f"components={method.components} is too many: the inputs vary in only {rank} "
            "independent ways. Ask for no more than that"
        )
    others = [principal_axes(np.delete(rows, block, axis=0), rank) for block in output.blocks]
    count = method.components or _best_count(output, rows, axes[:, :rank], others)
    axes, others = axes[:, :count], [each[:, :count] for each in others]
    model = output.error_model(rows @ axes)
    tried: list[Components] = []
    for sparsity in _SPARSITIES if method.sparsity is None else (method.sparsity,):
        chosen = replace(method, components=count, sparsity=sparsity)
        tried.append(_fitted(output, rows, chosen, model, axes, others))
    best = min(each.score for each in tried)
    return next(each for each in reversed(tried) if each.score <= best + _SPARSITY_ALLOWANCE)


def _fitted(
    output: Output, rows: Floats, method: SparsePCR, model: ARMA, axes: Floats, others: list[Floats]
) -> Components:
    sparsity = method.sparsity or 0.0
    loadings, axes = sparse_axes(rows, axes, sparsity, _MOST_STEPS)
    held_out, errors = [], np.empty(len(rows))
    for block, own in zip(output.blocks, others, strict=True):
        # The block must not shape the axes, but turning them to face the whole fit's saves steps.
        start = own @ _orthonormal(own.T @ axes)
        weights = sparse_axes(rows, start, sparsity, _MOST_STEPS_HELD_OUT, block)[0]
        target, terms = output.whitened(model, rows @ weights)
        kept = np.delete(terms, block, axis=0), np.delete(target, block)
        slopes = np.linalg.lstsq(*kept, rcond=NEGLIGIBLE)[0]
        errors[block] = target[block] - terms[block] @ slopes
        held_out.append(weights @ slopes[1:])
    slopes = loadings @ output.slopes(model, rows @ loadings)
    return Components(method, loadings, slopes, held_out, len(rows) * math.log(errors @ errors))


def _best_count(output: Output, rows: Floats, axes: Floats, others: list[Floats]) -> int:
    """How many ordinary components predict best: unweighted, and then under that fit's errors."""
    scores = [rows @ each for each in others]

    def best(model: ARMA) -> int:
        squares = np.zeros(axes.shape[1])
        for block, each in zip(output.blocks, scores, strict=True):
            target, terms = output.whitened(model, each)
            basis, triangle = np.linalg.qr(np.delete(terms, block, axis=0))
            # One factorisation serves every count, as each adds a column to the one before.
            parts = terms[block] @ np.linalg.pinv(triangle) * (np.delete(target, block) @ basis)
            squares += np.sum((target[block, None] - parts.cumsum(axis=1)[:, 1:]) ** 2, axis=0)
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
