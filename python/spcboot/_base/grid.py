"""Puts irregular readings on a grid. Each holds until the next, but no longer than a given age."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.naming import saved
from spcboot._base.times import Times

Combine: TypeAlias = Literal["last", "mean"]

MAX_POINTS = 20_000_000
_MOST_RESTARTS = 100


@saved
@dataclass(frozen=True, eq=False)
class Held:
    """What a grid remembers between batches.

    Attributes:
        instant, offset, values: The latest reading.
        done: The number of the latest grid point that was given out.
        totals: For a mean, each column's integral over the open step, and the time that it covers.
    """

    instant: int
    offset: int
    values: Floats
    done: int
    totals: Floats


class Points(NamedTuple):
    """Grid points. `rows` has the latest reading behind each; −1 if it was in an earlier batch."""

    times: Times
    values: Floats
    rows: Integers
    # The readings that were left out because they had no time, or came late.
    dropped: int


@saved
@dataclass(frozen=True)
class Grid:
    """Points at `origin` + k·`every`, in microseconds.

    A point has the last value at or before it, or the mean over the step that ends there, weighted
    by how long each value held. It is given out once a reading at or after it has come, so it does
    not depend on the batches. A point that no reading within `max_age` reaches is left out.
    """

    every: int
    combine: Combine
    max_age: int
    origin: int = 0

    def advance(
        self, held: Held | None, times: Times, values: Floats
    ) -> tuple[Held | None, Points]:
        """The points that these rows complete. `values` has a column for each series."""
        rows = np.flatnonzero(times.known)
        offsets = np.zeros(len(times), np.int64) if times.offsets is None else times.offsets
        parts = [(rows[:0], rows[:0], values[:0], rows[:0])]
        taken = 0
        while len(rows):
            if len(parts) > _MOST_RESTARTS:
                raise ValueError("the times keep going backward; sort the readings by time")
            instants = times.instants[rows]
            # After a clock is set back, or a stray time far ahead, the grid starts anew.
            if held and instants[0] < held.instant - self.max_age:
                held = None
            highest = np.maximum.accumulate(instants.clip(held.instant if held else instants[0]))
            far_back = instants < highest - self.max_age
            end = int(far_back.argmax()) or len(rows)
            run, rows = rows[:end][(instants == highest)[:end]], rows[end:]
            if len(run):
                held, part = self._run(held, times.instants[run], offsets[run], values[run], run)
                parts.append(part)
                taken += len(run)
        numbers, local, gridded, sources = (
            np.concatenate(each) for each in zip(*parts, strict=True)
        )
        instants = self.origin + numbers * self.every
        at = Times(instants, None if times.offsets is None else local, times.zone)
        return held, Points(at, gridded, sources, len(times) - taken)

    def _run(
        self,
        held: Held | None,
        instants: Integers,
        offsets: Integers,
        values: Floats,
        rows: Integers,
    ) -> tuple[Held, tuple[Integers, Integers, Floats, Integers]]:
        """Takes readings in order of time."""
        totals = held.totals if held else np.zeros((2, values.shape[1]))
        if held:
            instants, offsets = np.append(held.instant, instants), np.append(held.offset, offsets)
            values, rows = np.vstack([held.values, values]), np.append(-1, rows)
        starts = instants - self.origin
        done = held.done if held else int(starts[0] - 1) // self.every
        if self.combine == "last":
            numbers, sources = self._last(starts, done)
            gridded = values[sources]
        else:
            numbers, sources, gridded, totals = self._mean(starts, values, totals)
        done = int(starts[-1]) // self.every
        held = Held(int(instants[-1]), int(offsets[-1]), values[-1].copy(), done, totals)
        return held, (numbers, offsets[sources], gridded, rows[sources])

    def _last(self, starts: Integers, done: int) -> tuple[Integers, Integers]:
        ends = np.append(
            np.clip(starts[1:] - 1, starts[:-1], starts[:-1] + self.max_age), starts[-1]
        )
        numbers, sources = _ranges(-(-starts // self.every), ends // self.every)
        new = np.diff(numbers, prepend=done) > 0
        return numbers[new], sources[new]

    def _mean(
        self, starts: Integers, values: Floats, totals: Floats
    ) -> tuple[Integers, Integers, Floats, Floats]:
        begins, ends = starts[:-1], np.minimum(starts[1:], starts[:-1] + self.max_age)
        numbers, sources = _ranges(begins // self.every + 1, -(-ends // self.every))
        closes = numbers * self.every
        spans = np.minimum(ends[sources], closes) - np.maximum(begins[sources], closes - self.every)
        shares = np.where(np.isnan(values[sources]), 0, spans[:, None] / self.every)
        parts = np.stack([shares * np.where(shares > 0, values[sources], 0), shares], axis=1)
        # The step that was open comes first. Sums run in order, so that batches change no bit.
        numbers, sources = np.append(starts[0] // self.every + 1, numbers), np.append(0, sources)
        is_last = np.append(np.diff(numbers) > 0, True)
        sums = np.zeros((np.count_nonzero(is_last), *totals.shape))
        np.add.at(sums, np.cumsum(is_last) - is_last, np.concatenate([totals[None], parts]))
        numbers, sources = numbers[is_last], sources[is_last]
        closed = numbers * self.every <= starts[-1]
        totals = np.zeros_like(totals) if closed[-1] else sums[-1]
        with np.errstate(invalid="ignore"):
            means = sums[closed, 0] / sums[closed, 1]
        return numbers[closed], sources[closed], means, totals


def _ranges(firsts: Integers, lasts: Integers) -> tuple[Integers, Integers]:
    """The numbers from each first to its last, and the range that each is in."""
    counts = np.maximum(lasts - firsts + 1, 0)
    if (total := counts.sum(dtype=float)) > MAX_POINTS:
        raise ValueError(
            f"these readings make {total:,.0f} grid points, and the most at a time is "
            f"{MAX_POINTS:,}; use a coarser grid, a shorter age, or fewer readings"
        )
    ranges = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(ranges)) + (firsts - np.cumsum(counts) + counts)[ranges], ranges
