"""Charts blocks of rows with one design or many, and keeps the tally that the outputs need."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spcboot._base.words import stamp
from spcboot._cli.console import Console
from spcboot._cli.selecting import Block, joined
from spcboot._cli.wording import UsageError, Wording
from spcboot._design.design import Design
from spcboot._design.results import Monitoring, Stream
from spcboot._limits.blueprint import mean_of_design
from spcboot._monitoring.charted import run_bounds
from spcboot._monitoring.ranking import peak_of


@dataclass
class Run:
    """An unbroken run of alarms. Rows count from 1; times are None where they are not known."""

    row: int
    time: str | None
    direction: str
    size: float
    onset_row: int
    onset_time: str | None
    alarms: int


@dataclass
class Tally:
    """What one series has done so far. `alarms` has each one's row and time."""

    gaps: int = 0
    peak: float = 0.0  # the furthest point, as a multiple of the limit
    alarms: list[tuple[int, str | None]] = field(default_factory=list)
    extrapolated: list[int] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)


def inputs_of(design: Design) -> tuple[str, ...]:
    return mean_of_design(design).inputs


class Watch:
    """Streams that move in step.

    Args:
        first_row: The row at the streams' position 0.
        keep: Hold on to the rows, for `whole`.
        errors: Where to note a series that fails. Without it, a failure is raised.
    """

    def __init__(
        self,
        streams: dict[Any, Stream],
        console: Console,
        *,
        first_row: int,
        keep: bool,
        errors: dict[Any, str] | None = None,
    ) -> None:
        self.streams, self.first_row, self.errors = streams, first_row, errors
        self.tallies = {name: Tally() for name in streams}
        self.count = 0
        self.start_row = first_row + next(iter(streams.values())).count
        self._console = console
        self._beginnings = {name: copy.copy(each) for name, each in streams.items() if keep}
        self._blocks: list[Block] = []

    @property
    def alarmed(self) -> bool:
        return any(tally.alarms for tally in self.tallies.values())

    def update(self, block: Block) -> dict[Any, Monitoring]:
        results = {}
        for name, stream in list(self.streams.items()):
            try:
                results[name] = _charted(stream, name, block)
            except ValueError as error:
                cause = f"column {name!r}: {Wording(first_row=self.first_row)(error)}"
                if self.errors is None or len(self.streams) == 1:
                    raise UsageError(cause) from None
                self.errors[name] = cause
                self._console.warn(cause, worded=True)
                del self.streams[name], self.tallies[name]
        for name, result in results.items():
            self._add(self.tallies[name], result)
        self.count += len(block)
        if self._beginnings:
            self._blocks.append(block)
        return results

    def whole(self) -> dict[Any, Monitoring]:
        """Each series' result for all the rows, which is the same however they were split."""
        names = {each for n, s in self.streams.items() for each in (n, *inputs_of(s.design))}
        block = joined(self._blocks or [Block(None, dict.fromkeys(names, np.empty(0)))])
        return {name: _charted(self._beginnings[name], name, block) for name in self.streams}

    def alarms_in(self, results: dict[Any, Monitoring]) -> list[dict[str, Any]]:
        """A record of each alarm, in order of rows. The first of a run has its onset and size."""
        records = [each for name in results for each in self._records(name, results[name])]
        return sorted(records, key=lambda record: record["row"])

    def _records(self, name: Any, result: Monitoring) -> Iterator[dict[str, Any]]:
        runs = {run.row: run for run in self._runs(result)}
        for position, (row, time) in zip(result.alarms, self._alarms(result), strict=True):
            at, run = position - result.start, runs.get(row)
            yield {
                "column": name,
                "row": row,
                "time": time,
                "reading": float(result.readings[at]),
                "statistic": float(result.plotted[at]),
                "direction": "up" if result.plotted[at] > result.design.upper else "down",
                "size": run and run.size,
                "onset_row": run and run.onset_row,
                "onset_time": run and run.onset_time,
            }

    def _add(self, tally: Tally, result: Monitoring) -> None:
        tally.gaps += result.gaps
        tally.extrapolated += (result.extrapolated + self.first_row).tolist()
        if len(result.alarms):
            tally.alarms += self._alarms(result)
            tally.peak = max(tally.peak, peak_of(result))
            if tally.runs:  # the batch may begin in the middle of a run
                tally.runs[-1].alarms += int(run_bounds(result)[0])
            tally.runs += self._runs(result)

    def _alarms(self, result: Monitoring) -> list[tuple[int, str | None]]:
        rows = (result.alarms + self.first_row).tolist()
        if result.labels is None:
            return [(row, None) for row in rows]
        return list(zip(rows, iso(result.labels[result.alarms - result.start]), strict=True))

    def _runs(self, result: Monitoring) -> list[Run]:
        def time(position: int) -> str | None:
            known = result.labels is not None and position >= result.start
            return iso(result.labels[[position - result.start]])[0] if known else None

        def row(position: int) -> tuple[int, str | None]:
            return position + self.first_row, time(position)

        return [
            Run(*row(event.position), event.direction, event.size, *row(event.onset), length)
            for event, length in zip(
                result.events, np.diff(run_bounds(result)).tolist(), strict=True
            )
        ]


def iso(times: Any) -> list[str | None]:
    """Times in ISO 8601, to the second unless they are finer."""
    texts = np.datetime_as_string(times.astype("M8[us]")).tolist()
    return [None if text == "NaT" else text.removesuffix(".000000") for text in texts]


def spoken(time: str | None) -> str:
    """An ISO time as the text output has it."""
    return stamp(np.datetime64(time)) if time else ""


def _charted(stream: Stream, name: Any, block: Block) -> Monitoring:
    inputs = {each: block.columns[each] for each in inputs_of(stream.design)}
    # The times go on afterwards, or every series would warn of the same faults in them.
    return replace(stream.update(block.columns[name], exog=inputs or None), labels=block.times)
