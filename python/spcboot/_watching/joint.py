"""A table as one subject: its joint chart, and a guard on each of its sensors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.messages import Message
from spcboot._base.naming import saved
from spcboot._base.series import Series
from spcboot._design.joint import JointDesign, design_joint
from spcboot._monitoring.joint.charted import ratios_of
from spcboot._monitoring.joint.suspects import leading
from spcboot._watching.rules import reachable
from spcboot._watching.series import OneSeries, SeriesBaseline
from spcboot._watching.subjects import (
    GAP,
    HEALTH_CHANNELS,
    MISSING,
    Departure,
    Reader,
    Request,
    present,
)
from spcboot._watching.timeline import times_in

NAME = "all columns"
_REPLICATES = 1000
_HIGHEST_IDLE = 0.95
_ANY = 1e300
# The chart forgets all but a trace of what came this many rows before.
_REPLAYED = 300
_KINDS: dict[str, Any] = {"moved": "level", "noisy": "noise", "broke": "relation"}


@saved
@dataclass(frozen=True)
class Sensor:
    """A column that the joint chart watches. By itself it is only watched for gaps and freezing."""

    name: Any
    place: int

    def readings(self, table: Floats) -> Floats:
        return table[:, self.place]

    def fit(self, readings: Floats, stamps: Integers, request: Request) -> SeriesBaseline:
        guards = OneSeries(self.name, self.place).fit(
            readings, stamps, replace(request, may_design=False)
        )
        return replace(guards, reach=_ANY, trouble=None)


@saved
@dataclass(frozen=True)
class WholeTable:
    """All these columns together."""

    columns: tuple[Any, ...]
    name: Any = NAME

    def readings(self, table: Floats) -> Floats:
        return table

    def fit(self, readings: Floats, stamps: Integers, request: Request) -> JointBaseline:
        target, stretch = reachable(1 / request.interval)
        try:
            design = design_joint(
                _named(self.columns, readings, stamps),
                target,
                replicates=_REPLICATES,
                rng=request.seed,
                threads=request.threads,
                progress=False,
            )
        except ValueError as error:
            return JointBaseline(self.columns, trouble=Message(error))
        ratios = ratios_of(design.monitor(design.phase1)).values()
        idle = tuple(min(float(np.sqrt(np.nanmedian(each))), _HIGHEST_IDLE) for each in ratios)
        return JointBaseline(self.columns, design, stretch, idle=idle)


def _named(columns: tuple[Any, ...], rows: Floats, stamps: Integers) -> dict[Any, Series]:
    times = times_in(stamps)
    return {name: Series(own, unlabelled=times) for name, own in zip(columns, rows.T, strict=True)}


@saved
@dataclass(frozen=True)
class JointBaseline:
    """What is normal for a table.

    Attributes:
        stretch: The factor from the design's limits to those for the promised rate.
        idle: The root of each statistic's usual share of its limit. A watcher's heights are
            distances from normal, but the statistics are squares, and the spread idles near its
            limit.
    """

    columns: tuple[Any, ...]
    design: JointDesign | None = None
    stretch: float = 1.0
    trouble: str | None = None
    idle: tuple[float, ...] = ()
    mean = sd = None
    periods = ()

    def reader(self) -> Reader:
        stream = self.design and self.design.stream()

        def heights_of(rows: Floats, stamps: Integers) -> Floats:
            heights = np.zeros((len(rows), HEALTH_CHANNELS + 1))
            heights[:, MISSING] = GAP * ~present(rows)
            if stream:
                result = stream.update(_named(self.columns, rows, stamps))
                roots = np.sqrt(np.nan_to_num(list(ratios_of(result).values()))).T
                distances = np.maximum((roots - self.idle) / np.subtract(1, self.idle), 0).max(1)
                # A broken identity is in the statistic alone.
                beyond = np.sqrt(np.where(result.statistic > 1, result.statistic, 0))
                heights[:, -1] = np.maximum(distances, beyond) / self.stretch
            return heights

        return heights_of

    def departure(self, excess: Floats, readings: Floats, stamps: Integers) -> Departure:
        assert self.design is not None
        result = self.design.monitor(
            _named(self.columns, readings[-_REPLAYED:], stamps[-_REPLAYED:])
        )
        event = result.explain(len(result) - 1)
        if not event.causes:
            return Departure("relation", None, 0, 0.0)
        first, age = event.causes[0], event.position - event.onset
        direction: Any = ("up" if first.size > 0 else "down") if first.kind == "moved" else None
        suspects = tuple(cause.column for cause in leading(event.causes, len(event.causes)))
        return Departure(_KINDS[first.kind], direction, age, first.size, suspects)

    def levels(self, readings: Floats, stamps: Integers) -> Floats | None:
        return None
