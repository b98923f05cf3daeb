"""Simulated tables for the joint chart's tests, and a plain version of its statistics."""

import warnings

import numpy as np

import spcboot as sb


def unit(k=4, correlation=0.8):
    """A process whose series lean on each other's past, and share their noise."""
    ar = 0.5 * np.eye(k) + 0.3 * np.eye(k, k=-1)
    return sb.VAR(correlation + (1 - correlation) * np.eye(k), ar=[ar], intercept=np.arange(k))


def quick(table, target=sb.FalseAlarm(0.05, within=200), **options):
    """A design from few replicates, whatever its doubts."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.DataWarning)
        return sb.design_joint(table, target, **{"replicates": 400, "rng": 1} | options)


def doubts(design):
    return [finding.name for finding in design.diagnostics]


def smoothed(values, start, weight=0.1):
    out, level = np.empty_like(values), start
    for row, value in enumerate(values):
        out[row] = level = level + weight * (value - level)
    return out


def plain_statistics(model, rows):
    """The five statistics, straight from their definitions."""
    p, precision = model.order, np.linalg.inv(model.covariance)
    errors = rows[p:] - model.intercept
    for lag, matrix in enumerate(model.ar, 1):
        errors = errors - rows[p - lag : len(rows) - lag] @ matrix.T
    w = errors @ precision / np.sqrt(np.diag(precision))
    t2, means = np.sum(errors @ precision * errors, axis=1), smoothed(errors, 0.0)
    return {
        "T2": t2,
        "mean": 19 * np.sum(means @ precision * means, axis=1),
        "one mean": 19 * np.max(smoothed(w, 0.0) ** 2, axis=1),
        "spread": smoothed(t2, float(len(precision))),
        "one spread": smoothed(w**2, 1.0).max(axis=1),
    }


def share_alarming(design, rows, within=200):
    """The share of consecutive windows of `rows` in which the chart alarmed."""
    alarmed = design.monitor(rows).statistic > design.limit
    return alarmed[: len(rows) // within * within].reshape(-1, within).any(axis=1).mean()
