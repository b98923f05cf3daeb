"""Turns whatever holds a user's readings into floats, with NaN for gaps, and keeps its labels."""

from __future__ import annotations

import decimal
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcboot._checks import Floats, shown


@dataclass(frozen=True)
class Series:
    """Readings, and what their container said about them."""

    values: Floats
    index: Any = None
    name: str | None = None


def as_series(data: Any, argument: str) -> Series:
    """One-dimensional numbers from a list, an array, or a pandas or polars series."""
    if isinstance(data, Series):
        return data
    if (hasattr(data, "keys") and getattr(data, "ndim", 2) != 1) or hasattr(data, "columns"):
        raise TypeError(
            f"{argument} must be one-dimensional, not a table; pick one column, or use design_many"
        )
    if isinstance(data, str | bytes | set) or not hasattr(data, "__len__"):
        raise TypeError(f"{argument} must be a list, array or series of numbers, not {shown(data)}")
    index, name = getattr(data, "index", None), getattr(data, "name", None)
    return Series(
        values=np.require(_floats(data, argument), np.float64, ["C", "A", "E"]),
        index=None if callable(index) else index,
        name=None if name is None or name == "" else str(name),
    )


def _floats(data: Any, argument: str) -> Any:
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{argument} must be one-dimensional, not nested lists") from None
    if array.ndim != 1:
        raise ValueError(
            f"{argument} must be one-dimensional, not of shape {array.shape}; pick one column, or "
            "use design_many"
        )
    if np.ma.isMaskedArray(data):
        present = ~np.ma.getmaskarray(data)
        filled = np.full(len(array), np.nan)
        filled[present] = _floats(array[present], argument)
        return filled
    if array.dtype.kind in "fiu" or len(array) == 0:
        return array
    if array.dtype.kind in "OUS":
        # In a list, one string makes numpy turn every number into text.
        items = data if isinstance(data, list | tuple) else array.tolist()
        return [_float(item, position, argument) for position, item in enumerate(items)]
    raise TypeError(f"{argument} must hold real numbers, not {array.dtype}; convert them first")


def _float(item: Any, position: int, argument: str) -> float:
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return np.nan
    if isinstance(item, numbers.Real | decimal.Decimal) and not isinstance(item, bool):
        try:
            return float(item)
        except OverflowError:
            return np.inf
    kind = "text" if isinstance(item, str | bytes) else "not a number"
    raise TypeError(
        f"{argument} must hold numbers, but position {position} is {kind}: {shown(item)}. Convert "
        "it, with NaN or None for a missing reading; spcboot.read does that for files"
    )


def timing_problem(index: Any) -> str | None:
    """What is wrong with these timestamps for a model that takes readings as evenly spaced."""
    if getattr(getattr(index, "dtype", None), "kind", "") not in ("M", "m") or len(index) < 2:
        return None
    steps = np.diff(index.asi8 if hasattr(index, "asi8") else np.asarray(index).astype(np.int64))
    usual = np.median(steps)
    counts = {
        "go backward": steps < 0,
        "are duplicates": steps == 0,
        "are unevenly spaced": (steps > 0) & (usual > 0) & (np.abs(steps - usual) > 0.5 * usual),
    }
    found = [
        f"{np.count_nonzero(where):,} {what} (first at {index[int(np.argmax(where)) + 1]})"
        for what, where in counts.items()
        if where.any()
    ]
    return f"of the timestamps, {' and '.join(found)}" if found else None


TIMING_REMEDY = (
    "Readings are taken in the order given, one step apart: sort them, drop duplicates, and put "
    "NaN where one is missing"
)
