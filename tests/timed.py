"""Simulated readings with times, for the tests of clocks and cycles."""

import numpy as np
import pandas as pd

import spcboot as sb

QUICK = {"replicates": 200, "rng": 1, "innovations": "gaussian"}


def stamped(values, step="1min", start="2025-01-06", tz=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=tz))


def noise(count, phi=0.75, seed=1):
    return sb.ARMA(ar=[phi]).simulate(count, rng=seed)


def wave(kind, period, count, size=4.0):
    turns = np.arange(count) % period / period
    square = np.where((turns > 0.3) & (turns < 0.75), 1.0, -1.0)
    return size * (np.sin(2 * np.pi * turns + 1) if kind == "sine" else square)


def in_batches(stream, series, cuts, folder=None):
    """Each batch's result. With a `folder`, the stream is saved and resumed between them."""
    results = []
    for first, end in zip([0, *cuts], [*cuts, len(series)], strict=True):
        results.append(stream.update(series.iloc[first:end]))
        if folder:
            stream.save(folder / "state.json")
            stream = stream.design.stream(resume=folder / "state.json")
    return results


def joined(results, name):
    return np.concatenate([getattr(result, name) for result in results])
