"""A design's charts as a watcher runs them: each by itself, and quick to forget a fault."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.clock import spaced
from spcboot._base.times import Times
from spcboot._design.design import Design
from spcboot._design.results import Stream
from spcboot._monitoring.streaming import unwarning
from spcboot._values.charts import Evidence, Part, sharing
from spcboot._values.schemes import Scheme
from spcboot._watching.rules import TAIL_POWER
from spcboot._watching.subjects import Departure
from spcboot._watching.timeline import ABSENT, INSTANT, POSITION, times_in

# A chart that sums would stay high long after a fault. It starts again at this many limits.
_CEILING = 1.5
# A wild reading is charted as if it were this many sigmas out.
_FARTHEST = 1e4
# A hole is charted as at most this many gaps.
_LONGEST_HOLE = 200
# Enough readings for a chart that starts afresh to reach its usual state, and find an onset.
_LOOKBACK = 200


def _parts(design: Design) -> dict[int, Part]:
    """The parts by their places, but for those on stuck readings: a watcher has its own guard."""
    parts = design.chart.parts
    if not parts:  # a lone chart, whose sides may have a limit each
        limits = [each for each in reversed(design.limits) if each < math.inf]
        sides = sharing(design.chart, Evidence(), 0.0)
        parts = tuple(Part(side.chart, limit=at) for side, at in zip(sides, limits, strict=False))
    return {place: part for place, part in enumerate(parts) if part.sees != "stuck"}


def _alone(design: Design, part: Part, limit: float) -> Design:
    return Design(design.model, part.chart, limit, on=part.on or design.on)


def _cycle_at(design: Design, origin: int, stamps: Integers) -> tuple[Any, Any]:
    """The cycle's mean and relative spread at these rows. NaN for one that lacks a needed time."""
    cycle = design.basis.cycle
    if cycle is None:
        return 0.0, 1.0
    times = Times(stamps[:, POSITION] - origin)
    if design.step is not None:
        times = times_in(stamps) or Times(stamps[:, INSTANT])
    mean, spread = cycle.at(times)
    return np.where(times.known, mean, np.nan), 1.0 if spread is None else spread


def levelled(design: Design, origin: int, readings: Floats, stamps: Integers) -> Floats:
    """The readings with the swing of any cycle taken out, but not its level."""
    if design.basis.cycle is None:
        return readings
    level = sum(each.values.mean() for each in design.basis.cycle.means)
    return np.asarray(readings - _cycle_at(design, origin, stamps)[0] + level)


def _errors(design: Design, origin: int, readings: Floats, stamps: Integers) -> Floats:
    """What any cycle leaves of the readings."""
    if design.basis.cycle is None:
        return readings
    mean, spread = _cycle_at(design, origin, stamps)
    return np.asarray((readings - mean) / spread)


def _points(design: Design, readings: Floats, stamps: Integers) -> tuple[Floats, Integers]:
    """What a stream is to be given for these readings, and where in that each of them is.

    The table's holes were found once for all its series, which saves each a look at the times.
    """
    mean, most = design.model.mean, _FARTHEST * design.model.sigma
    slots = np.cumsum(np.minimum(stamps[:, ABSENT], _LONGEST_HOLE) + 1) - 1
    return spaced(np.clip(readings, mean - most, mean + most), slots), slots


class Gauges:
    """Charts readings as they come. `count` is the number of its statistics.

    `stretch` takes the design's limits to those for a rarer promise.
    """

    def __init__(self, design: Design, origin: int, stretch: float) -> None:
        parts = _parts(design)
        self._design, self._origin, self.count = design, origin, len(parts)
        self._streams: list[Stream] = []
        # Each statistic's place among those of all the streams, and the factor for its limit.
        self._places = list(parts)
        self._scales = [1 / _stretched(part, stretch) for part in parts.values()]
        if design.chart.parts:
            self._streams.append(
                _stream(Design(design.model, design.chart, design.limit, on=design.on))
            )
        width = len(design.chart.parts)
        for column, part in enumerate(parts.values()):
            if part.chart.sums or not design.chart.parts:
                alone = _as_scheme(design, part, _CEILING / self._scales[column] * part.limit)
                self._streams.append(_stream(alone, restart=part.chart.sums))
                self._places[column], self._scales[column], width = width, _CEILING, width + 1

    def statistics(self, readings: Floats, stamps: Integers) -> Floats:
        """A column for each chart: its signed statistic, over its limit."""
        errors = _errors(self._design, self._origin, readings, stamps)
        points, slots = _points(self._design, errors, stamps)
        found = np.hstack([each.update(points).part_statistics for each in self._streams])
        return np.asarray(found[slots].take(self._places, axis=1) * self._scales)

    def step(self, reading: float, stamps: Integers) -> list[float]:
        """The same for one reading, without the cost of arrays."""
        design = self._design
        if stamps[0, ABSENT] or design.basis.cycle:
            return list(self.statistics(np.array([reading]), stamps)[0])
        mean, most = design.model.mean, _FARTHEST * design.model.sigma
        point, found = min(max(reading, mean - most), mean + most), []
        for stream in self._streams:
            found += stream.update(point).part_statistics.tolist()[0]
        return [found[at] * scale for at, scale in zip(self._places, self._scales, strict=True)]


def _stretched(part: Part, stretch: float) -> float:
    """Sums and runs have exponential tails, so their limits grow faster than the others'."""
    return float(stretch ** (1 / TAIL_POWER)) if part.chart.sums or part.counts else stretch


def _as_scheme(design: Design, part: Part, limit: float) -> Design:
    scheme = Scheme(**{part.on or design.on: [part.chart]}, part_limits=[limit])
    return Design(design.model, scheme, 1.0)


def _stream(design: Design, restart: bool = False) -> Stream:
    return unwarning(design.stream(restart=restart))


def departure_on(
    design: Design, origin: int, chart: int, readings: Floats, stamps: Integers
) -> Departure | None:
    """What this one of the charts makes of the last reading, unless that is too wild to chart."""
    stamps = stamps[-_LOOKBACK:]
    readings = _errors(design, origin, readings[-_LOOKBACK:], stamps)
    part, offset = list(_parts(design).values())[chart], float(readings[-1] - design.model.mean)
    if abs(offset) > _FARTHEST * design.model.sigma:
        return None
    if part.sees == "pattern":
        return Departure("pattern", "up" if offset > 0 else "down", 0, offset)
    points, slots = _points(design, readings, stamps)
    height = abs(_stream(_alone(design, part, part.limit)).update(points).signed[-1])
    if not height > 0:
        return None
    # With the limit just below where the chart now stands, its last alarm is about this rise.
    result = _stream(_alone(design, part, 0.999 * height)).update(points)
    if not result.events:
        return None
    alarm = result.events[-1]
    age = len(slots) - 1 - int(np.searchsorted(slots, alarm.onset))
    scale = np.mean(_cycle_at(design, origin, stamps[-1:])[1]) if alarm.kind == "level" else 1.0
    return Departure(alarm.kind, alarm.direction, age, alarm.size * float(scale))
