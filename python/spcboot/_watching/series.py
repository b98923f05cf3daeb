"""One series as a subject: its design's charts, and guards that need no design."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.messages import Message
from spcboot._base.naming import saved
from spcboot._base.series import timed_series
from spcboot._design.design import Design
from spcboot._design.designing import design
from spcboot._monitoring.health import Lapse, Patience, Vigil
from spcboot._watching.charts import Gauges, departure_on, levelled
from spcboot._watching.rules import reachable
from spcboot._watching.subjects import GAP, MISSING, STUCK, Departure, Reader, Request
from spcboot._watching.timeline import POSITION, times_in

# After the health channels come pairs, upward and downward: the readings, and then each chart.
_HIGH, _CHARTED = 2, 4
# The shares of the promised false incidents. The rest is for the guards on runs, and for drift.
_CHART_SHARE, _RANGE_SHARE = 0.85, 0.1
_REPLICATES = 1500
_FEWEST_TO_DESIGN = 30
_MOSTLY_STILL = 0.9
# No real day repeats the last, and precedents miss that: the cycle was fitted to their readings.
_CYCLE_MARGIN = 1.4
_HIGHEST = 1e30


@saved
@dataclass(frozen=True)
class OneSeries:
    """The column at this `place` in the table."""

    name: Any
    place: int

    def readings(self, table: Floats) -> Floats:
        return table[:, self.place]

    def fit(self, readings: Floats, stamps: Integers, request: Request) -> SeriesBaseline:
        known, longest = readings[~np.isnan(readings)], request.rules.memory
        patience = Patience.of(readings)
        runs = patience.frozen, patience.silent, longest
        if not len(known):
            return SeriesBaseline(
                None, None, sys.float_info.max, *runs, trouble="it has no readings"
            )
        is_constant = known.min() == known.max()
        mean, sd = (known[0], 0.0) if is_constant else (known.mean(), known.std(ddof=1))
        reach = sd * _range_limit(_RANGE_SHARE / request.interval, len(known))
        if is_constant:
            runs = 2 * longest, patience.silent, longest  # it cannot be called stuck
        guards = float(mean), float(sd), float(max(reach, 1e-12 * abs(mean), 1e-140)), *runs
        if len(known) < _FEWEST_TO_DESIGN:
            return SeriesBaseline(*guards, trouble=f"it has only {len(known)} readings")
        if is_constant:
            return SeriesBaseline(*guards, trouble="it is constant")
        if not request.may_design:
            return SeriesBaseline(*guards, trouble="it waits its turn")
        target, stretch = reachable(_CHART_SHARE / request.interval)
        name = None if self.name is None else str(self.name)
        series: Any = timed_series(readings, times_in(stamps), name)
        first, last = stamps[[0, -1], POSITION].tolist()
        # Without times a cycle counts rows, which those of other stages must not have broken.
        may_cycle = series.times is not None or last - first == len(stamps) - 1
        if request.rules.period == "auto" and np.mean(known == np.median(known)) > _MOSTLY_STILL:
            may_cycle = False  # a few spikes fit some period by chance
        trouble = None
        # A period that was asked for waits until there are enough cycles.
        for period in dict.fromkeys([request.rules.period if may_cycle else None, None]):
            try:
                designed = design(
                    series,
                    request.rules.chart,
                    target,
                    period=period,
                    innovations="gaussian",  # real tails are left to the precedents
                    replicates=_REPLICATES,
                    rng=request.seed,
                    threads=request.threads,
                    progress=False,
                )
                stretch *= _CYCLE_MARGIN if designed.periods else 1
                return SeriesBaseline(*guards, designed, stretch, first, trouble)
            except ValueError as error:
                trouble = Message(error)
        return SeriesBaseline(*guards, trouble=trouble)


def _range_limit(rate: float, count: int) -> float:
    """The sds that a normal reading passes at this rate, when they come from `count` readings."""
    normal = -NormalDist().inv_cdf(rate / 2)
    student = normal * (1 + (normal**2 + 1) / (4 * max(count - 1, 1)))
    return student * math.sqrt(1 + 1 / count)


@saved
@dataclass(frozen=True)
class SeriesBaseline:
    """What is normal for one series.

    Attributes:
        reach: How far from the mean a single reading may be.
        frozen, silent: The runs of equal readings, and of gaps, that are incidents.
        longest: Runs are counted up to this length, which a replay of the history still shows.
        stretch: The factor from the design's limits to those for the promised rate.
        origin: The position of the design's first reading, from which an untimed cycle counts.
    """

    mean: float | None
    sd: float | None
    reach: float
    frozen: int
    silent: int
    longest: int
    design: Design | None = None
    stretch: float = 1.0
    origin: int = 0
    trouble: str | None = None

    @property
    def periods(self) -> tuple[Any, ...]:
        return self.design.periods if self.design else ()

    def reader(self) -> Reader:
        return _SeriesReader(self)

    def departure(self, excess: Floats, readings: Floats, stamps: Integers) -> Departure:
        latest = float(readings[-1])
        if excess[MISSING] > 1:
            run = _run_at_end(np.isnan(readings))
            return Departure("missing", None, run - 1, run)
        if excess[STUCK] > 1:
            run = _run_at_end((readings == latest) | np.isnan(readings))
            return Departure("stuck", None, run - 1, latest)
        assert self.mean is not None
        if self.design and excess[_CHARTED:].max(initial=0) > 1:
            chart = int(excess[_CHARTED:].argmax()) // 2
            if found := departure_on(self.design, self.origin, chart, readings, stamps):
                return found
        direction: Literal["up", "down"] = "up" if latest > self.mean else "down"
        return Departure("range", direction, 0, latest - self.mean)

    def levels(self, readings: Floats, stamps: Integers) -> Floats | None:
        return levelled(self.design, self.origin, readings, stamps) if self.design else None


class _SeriesReader:
    def __init__(self, baseline: SeriesBaseline) -> None:
        self._baseline, self._count = baseline, 0
        charts = baseline.design and Gauges(baseline.design, baseline.origin, baseline.stretch)
        self._charts = charts if charts and charts.count else None
        self._vigil = Vigil(Patience(baseline.frozen, baseline.silent))
        self._width = _CHARTED + 2 * (self._charts.count if self._charts else 0)

    def __call__(self, readings: Floats, stamps: Integers) -> Floats:
        start, self._count = self._count, self._count + len(readings)
        if len(readings) == 1:
            reading = readings.item()
            heights, lapses = self._one(reading, stamps), self._vigil.step(reading, start)
            if reading == reading and not lapses:
                return heights
        else:
            heights, lapses = self._many(readings, stamps), self._vigil.advance(readings, start)
        self._mark_lapses(heights, readings, lapses, start)
        return heights

    def _many(self, readings: Floats, stamps: Integers) -> Floats:
        baseline, heights = self._baseline, np.zeros((len(readings), self._width))
        heights[:, _HIGH] = (readings - (baseline.mean or 0.0)) / baseline.reach
        if self._charts:
            heights[:, _CHARTED::2] = self._charts.statistics(readings, stamps)
        heights[:, _HIGH + 1 :: 2] = -heights[:, _HIGH::2]
        return np.minimum(np.fmax(heights, 0.0, out=heights), _HIGHEST, out=heights)

    def _one(self, reading: float, stamps: Integers) -> Floats:
        """As `_many`. A wide table that comes a row at a time spends most of its time here."""
        baseline, heights = self._baseline, [0.0] * _HIGH
        signed = [(reading - (baseline.mean or 0.0)) / baseline.reach]
        if self._charts:
            signed += self._charts.step(reading, stamps)
        for each in signed:
            size = min(abs(each), _HIGHEST)
            heights += (size if each > 0 else 0.0, size if each < 0 else 0.0)
        return np.array([heights])

    def _mark_lapses(
        self, heights: Floats, readings: Floats, lapses: tuple[Lapse, ...], start: int
    ) -> None:
        baseline = self._baseline
        is_gap = np.isnan(readings)
        heights[:, MISSING] = is_gap * GAP
        for lapse in lapses:
            rows = np.arange(max(lapse.raised, start), lapse.last + 1)
            channel, patience = MISSING, baseline.silent
            if lapse.kind == "frozen":
                channel, patience, rows = STUCK, baseline.frozen, rows[~is_gap[rows - start]]
            lengths = np.minimum(rows - lapse.first + 1, baseline.longest)
            heights[rows - start, channel] = (lengths + 0.5) / patience


def _run_at_end(marks: Any) -> int:
    return len(marks) if marks.all() else int(np.argmin(marks[::-1]))
