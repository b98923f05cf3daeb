"""Where readings lie along a plot, and the round numbers and times that label it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from spcboot._base.checks import Floats
from spcboot._monitoring.placed import Placed
from spcboot._showing.plots import horizontal
from spcboot._showing.report.context import Context

Ticks: TypeAlias = list[tuple[float, str]]
_MOST_TICKS = 8
_TIME_STEPS = {
    "ms": (1, 5, 20, 100, 200, 500),
    "s": (1, 2, 5, 10, 15, 30),
    "m": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 20, 50, 100, 1000, 10_000),
}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Axis:
    """Each reading's place and each tick's, from 0 at the left to 1 at the right."""

    places: Floats
    ticks: Ticks
    title: str
    # The readings that come after a hole.
    resumes: tuple[int, ...] = ()


def counting(count: int, first: int, title: str) -> Axis:
    """An axis of readings numbered from `first`."""
    span = max(count - 1, 1)
    ticks = round_ticks(first, first + span, finest=1)
    return Axis(np.arange(count) / span, [((at - first) / span, text) for at, text in ticks], title)


def axis_of(result: Placed, context: Context) -> Axis:
    """Time, if the readings have times in order, or else their numbers."""
    resumes = tuple(position - result.start for position, _ in result.holes)
    return replace(_unbroken(result, context), resumes=resumes)


def _unbroken(result: Placed, context: Context) -> Axis:
    times, title = horizontal(result)
    if times.dtype.kind == "M" and len(times) > 1 and not np.isnat(times).any():
        times = times.astype("M8[us]")
        # The hour that repeats when summer time ends is drawn over itself.
        if times[-1] > times[0] and np.diff(times).min() >= np.timedelta64(-1, "h"):
            first, last = times.min(), times.max()
            ticks = [((at - first) / (last - first), text) for at, text in time_ticks(first, last)]
            days = dict.fromkeys(str(each.astype("M8[D]")) for each in (first, last))
            return Axis((times - first) / (last - first), ticks, f"{title}, {' to '.join(days)}")
    return counting(len(result), context.number(result.start), context.noun)


def round_ticks(low: float, high: float, *, most: int = _MOST_TICKS, finest: float = 0) -> Ticks:
    """Multiples of 1, 2 or 5 times a power of ten, with the digits that tell them apart.

    >>> [text for _, text in round_ticks(9.93, 10.31, most=5)]
    ['10.0', '10.1', '10.2', '10.3']
    """
    rough = max((high - low) / most, finest)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    values = [step * each for each in range(math.ceil(low / step), math.floor(high / step) + 1)]
    places = -math.floor(math.log10(step) + 1e-9)
    size = math.floor(math.log10(max(abs(low), abs(high))))
    form = f",.{max(places, 0)}f" if -5 < size < 10 else f".{max(size + places, 0)}e"
    return [(value, format(value, form).replace("-", "−")) for value in values]


def time_ticks(first: Any, last: Any) -> list[tuple[Any, str]]:
    """Round times between two, each with as much of its date as the reader needs."""
    for unit, steps in _TIME_STEPS.items():
        low, high = (int(each.astype(f"M8[{unit}]").astype(np.int64)) for each in (first, last))
        for step in steps:
            if (high - low) / step < _MOST_TICKS:
                ticks = np.arange(low - low % step, high + 1, step).astype(f"M8[{unit}]")
                return [(tick, _time_label(tick, unit)) for tick in ticks if tick >= first]
    return []


def _time_label(tick: Any, unit: str) -> str:
    date, _, clock = str(tick.astype("M8[ms]")).partition("T")
    year, month, day = date.rsplit("-", 2)
    name = _MONTHS[int(month) - 1]
    if unit in ("Y", "M"):
        return year if unit == "Y" else f"{name} {year}"
    if clock == "00:00:00.000":
        return f"{int(day)} {name}"
    return clock[: {"ms": 12, "s": 8}.get(unit, 5)]
