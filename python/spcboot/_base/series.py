"""Turns whatever holds a user's readings into floats, with NaN for gaps, and keeps its labels."""

from __future__ import annotations

import decimal
import numbers
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from spcboot._base.checks import Floats, shown
from spcboot._base.messages import Message, Phrase, say

Spaced = TypeVar("Spaced", Floats, range)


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


def is_single(value: Any) -> bool:
    """Whether this is one reading, or a gap, and not a batch of them."""
    return (
        _is_gap(value) or np.isscalar(value) or getattr(value, "ndim", 1) == 0 or _is_arrow(value)
    )


def leaving_out(readings: Floats, exclude: Any) -> Floats:
    """A copy of the readings with gaps at `exclude`: positions, a slice or a mask."""
    readings = readings.copy()
    if exclude is not None:
        try:
            places = exclude if isinstance(exclude, slice) else np.asarray(exclude)
            if isinstance(places, slice) or places.size:
                readings[places] = np.nan
        except (IndexError, TypeError, ValueError):
            raise ValueError(
                f"exclude must be positions from 0 to {len(readings) - 1}, a slice, or a mask as "
                f"long as x, not {shown(exclude)}"
            ) from None
    return readings


def kept_by(thin: int, before: int) -> slice:
    """The readings that thinning keeps of a batch, which comes `before` readings after Phase I."""
    return slice((thin - 1 - before) % thin, None, thin)


def thinned(phase1: Spaced, thin: int) -> Spaced:
    """Every `thin`-th reading, ending on the last, so that monitoring can follow in step."""
    return phase1[kept_by(thin, -len(phase1))]


def _is_gap(item: Any) -> bool:
    return item is None or item is np.ma.masked or type(item).__name__ == "NAType"


def _is_arrow(item: Any) -> bool:
    return hasattr(item, "as_py")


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
    item = item.as_py() if _is_arrow(item) else item
    if _is_gap(item):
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


def times_of(index: Any) -> Any:
    """An index of times or durations as numpy has them, in UTC if it has a zone; or else None."""
    if getattr(getattr(index, "dtype", None), "kind", "") not in ("M", "m"):
        return None
    if hasattr(index.dtype, "pyarrow_dtype"):
        return index.array.__arrow_array__().to_numpy()
    return np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index)


def timing_problem(index: Any) -> Message | None:
    """What is wrong with these timestamps for a model that takes readings as evenly spaced."""
    if (times := times_of(index)) is None or len(times) < 2:
        return None
    steps = np.diff(times.astype(np.int64))
    usual = np.median(steps)
    counts = {
        "go backward": steps < 0,
        "are duplicates": steps == 0,
        "are unevenly spaced": (steps > 0) & (usual > 0) & (np.abs(steps - usual) > 0.5 * usual),
    }
    found: list[str] = []
    for what, where in counts.items():
        if where.any():
            first = moment(index[int(np.argmax(where)) + 1])
            found += [" and ", say("{:,} {} (first at {})", np.count_nonzero(where), what, first)]
    return Message("of the timestamps, ", *found[1:]) if found else None


def timing_warning(where: str, problem: str) -> Message:
    """The warning about a `timing_problem` outside Phase I."""
    return say("In {}, {}. {}.", where, problem, TIMING_REMEDY)


def moment(label: Any) -> Phrase:
    """An index entry in a message. The command line drops a time's needless digits."""
    whole, _, fraction = (text := str(label)).partition(".")
    is_round = isinstance(label, np.datetime64) and fraction and not int(fraction)
    return Phrase(text, whole.replace("T", " ") if is_round else text)


TIMING_REMEDY = say(
    "Readings are taken in the order given, one step apart: sort them, drop duplicates, and "
    "`put NaN|add a row with an empty cell` where one is missing"
)
