"""The process that a group's replicates are drawn from: its fit, with noise that has its tails."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from spcboot._base.checks import Floats
from spcboot._engine.joint_jobs import JointProcess
from spcboot._fitting.joint.groups import FittedTable, Group
from spcboot._values.joint import companion, oldest_first, radius, settling_time

_BURN_IN = 100
# A longer Phase I is simulated as this long, or this many rows for each value in a lagged row.
# Little error of estimation is then left, and what is left makes the limits slightly cautious.
_LONGEST, _ROWS_FOR_EACH = 5000, 8
_FEWEST_FOR_TAILS = 30
# The bias of the lags is found from at most so many terms, and for at most so many values in them.
_MOST_TERMS, _WIDEST_CORRECTED = 100, 600


def plant_of(group: Group, smoothing: float, *, estimated: bool = True) -> JointProcess:
    """The group's replicates, which refit the model if it is `estimated` and was not given."""
    lags, _, root = group.parts()
    size, largest = len(root), radius(lags)
    most = 1 - 1 / group.rows if group.rows else 1.0
    if largest > most:
        lags = lags * ((most / largest) ** np.arange(1, len(lags) + 1))[:, None, None]
    elif 0 < size * len(lags) <= _WIDEST_CORRECTED and group.rows:
        lags, largest = _unbiased(lags, root, group.rows, most)
    freedom = np.full(size, math.inf) if group.freedom is None else group.freedom
    heavy, noise = np.isfinite(freedom), _symmetric_root(root)[0]
    # Normal sources can be rotated freely, and a triangle halves the work of mixing them.
    normal = np.zeros((size, 0)) if heavy.all() else np.linalg.qr(noise[:, ~heavy].T)[1].T
    weights = np.hstack([oldest_first(lags), noise[:, heavy], normal])
    rows = min(group.rows, max(_LONGEST, _ROWS_FOR_EACH * weights.shape[1]))
    return JointProcess(
        series=size,
        weights=weights.ravel(),
        freedom=tuple(freedom[heavy].tolist()),
        shared=group.shared or math.inf,
        burn_in=min(_BURN_IN, len(lags) + settling_time(min(largest, 0.999), 0.05)),
        whitener=group.whitener.ravel(),
        rows=rows * estimated,
        smoothing=smoothing,
    )


def _unbiased(lags: Floats, root: Floats, rows: int, most: float) -> tuple[Floats, float]:
    """The lags less their bias (Pope, 1990), and their radius. As much of the bias is taken off as
    keeps that below `most` (Kilian, 1998).

    Least squares understates persistence, by about the number of series over the number of rows.
    Replicates of the plain fit would understate it twice, and make the limits too wide.
    """
    order, size, _ = lags.shape
    # With whitened series the noise's covariance is I, and nearly exact relations do no harm.
    inverse = np.linalg.inv(root)
    step, newest = companion(inverse @ lags @ root), np.eye(order * size)[-size:]
    roots = np.linalg.eigvals(step)
    terms = min(order + settling_time(float(np.abs(roots).max()), 1e-3), rows // 2, _MOST_TERMS)
    total, power = np.zeros_like(newest), newest
    for term in range(terms):
        total += (1 + term % 2 + np.sum(roots ** (term + 1)).real) * power
        power = power @ step.T
    covariance = newest.T @ newest
    for _ in range(terms.bit_length() + order.bit_length()):
        covariance, step = covariance + step @ covariance @ step.T, step @ step
    bias = np.linalg.lstsq(covariance, total.T, rcond=None)[0].T / max(rows - order * size, 1)
    bias = root @ bias.reshape(size, order, size).transpose(1, 0, 2)[::-1] @ inverse
    for share in (1.0, 0.75, 0.5, 0.25):
        if (largest := radius(lags + share * bias)) <= most:
            return lags + share * bias, largest
    return lags, float(np.abs(roots).max())


def _symmetric_root(root: Floats) -> tuple[Floats, Floats]:
    """The root of the covariance that favours no column, and the rotation that gives it."""
    spread = np.linalg.norm(root, axis=1, keepdims=True)
    left, _, right = np.linalg.svd(root / spread)
    rotation = (left @ right).T
    return root @ rotation, rotation


def with_tails(fitted: FittedTable) -> Group:
    """The group, with the tails of its residuals."""
    group, units = fitted.group, fitted.units
    count, order = len(units) - group.order, group.order
    whitened = group.whitener[0] + sum(
        units[lag : lag + count] @ weights
        for lag, weights in enumerate(np.split(group.whitener[1:], order + 1))
    )
    breaks = np.cumsum(fitted.absent > 0)
    whitened = whitened[(breaks[order:] == breaks[:count]) & ~np.isnan(whitened).any(1)]
    if len(whitened) < _FEWEST_FOR_TAILS:
        return group
    freedom, shared = tails_of(whitened @ _symmetric_root(group.parts()[2])[1])
    return replace(group, freedom=freedom, shared=shared)


def tails_of(sources: Floats) -> tuple[Floats, float | None]:
    """Student's degrees of freedom for each source of noise, and for a scale that they all share.

    A source is heavy if its own kurtosis is clear. All are, if the middle one's is: they then have
    at least Mardia's kurtosis, which no mixing of the true sources can dilute. A sample's kurtosis
    falls far short of a heavy tail's, the more so the shorter it is, and is raised to allow for it.
    """
    count, size = sources.shape
    squares = sources**2 / np.maximum(np.mean(sources**2, axis=0), 1e-300)
    own, error = np.mean(squares**2, axis=0) - 3, math.sqrt(24 / count)
    excess, shared = np.where(own > 3 * error, own, 0.0), 0.0
    if np.median(own) + 6 / count > 1.65 * 1.25 * error / math.sqrt(size):
        normal = size * (size + 2) * (count - 1) / (count + 1)
        mardia = (np.mean(squares.sum(1) ** 2) - normal) / size
        shortfall = 2 * math.sqrt(200 / count) * min(max(mardia, 0), 1)
        excess = np.maximum(excess, mardia * (1 + shortfall))
        shared = _shared_scale(np.sqrt(squares))
    # One over the degrees of freedom, in which tails about add.
    heaviness = excess / (4 * excess + 6) - shared
    freedom = np.where(heaviness > 0.02, 1 / np.maximum(heaviness, 0.02), math.inf)
    return freedom, 1 / shared if shared else None


def _shared_scale(sizes: Floats) -> float:
    """One over the freedom of the scale that makes the sources' sizes rise together, if clear."""
    count, size = sizes.shape
    if size == 1:
        return 0.0
    relative = sizes / np.maximum(sizes.mean(0), 1e-300) - 1
    products = (relative.sum(1) ** 2 - np.sum(relative**2, axis=1)) / (size * (size - 1))
    variance = float(products.mean())
    if variance < 3 * products.std() / math.sqrt(count):
        return 0.0
    # A scale with ν degrees of freedom has a relative variance of about 1/(2ν − 3.5).
    return min(2 * variance / (1 + 3.5 * variance), 0.25)
