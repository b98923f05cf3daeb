"""Charts blocks of rows with one design or many, and keeps the tally that the outputs need."""

from __future__ import annotations

import copy
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from heapq import nlargest
from typing import IO, Any

import numpy as np

from spcboot._base.checks import Integers
from spcboot._base.durations import spoken as spoken_span
from spcboot._base.series import Series
from spcboot._base.times import times_of as clock_times
from spcboot._base.words import counted
from spcboot._cli.concerns import Concern, Health
from spcboot._cli.console import Console
from spcboot._cli.moments import Zone, spoken
from spcboot._cli.place import times_of
from spcboot._cli.selecting import Block, joined
from spcboot._cli.wording import UsageError, Wording
from spcboot._design.design import Design
from spcboot._design.results import Monitoring, Stream
from spcboot._limits.blueprint import mean_of_design
from spcboot._monitoring.charted import event_bounds, sources_of, usable_in
from spcboot._monitoring.charting import given_to, is_silence
from spcboot._monitoring.health import Lapse
from spcboot._monitoring.meanings import finding, part_named
from spcboot._monitoring.placed import absent_in
from spcboot._monitoring.ranking import peak_of
from spcboot._monitoring.streaming import unwarning
from spcboot._values.charts import Sees

_RECENT_TIMES = 1000  # charted readings, which is further back than an onset is looked for
_MOST_HELD = 10_000
_MOST_HOLES, _HOLES_TOLD = 1000, 3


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
    kind: Sees = "level"
    part: str | None = None


@dataclass
class Hole:
    """Rows that are `absent` before this one."""

    row: int
    time: str | None
    absent: int


@dataclass
class Tally:
    """What one series has done in this run of the command.

    Attributes:
        first_row: The row at its stream's position 0.
        start, count: The rows given before this run, and in it.
        end: The next position to be charted. With a grid, positions count its points.
        recent: The times at the positions before that.
        sources: With a grid, the given reading behind each of those.
        gaps, absent: The missing readings, absent rows included; and those rows alone.
        peak: The furthest point, as a multiple of the limit.
        first_alarm, alarms: The row and time of the first alarm, and of each that is still held.
    """

    first_row: int
    start: int
    end: int
    recent: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    count: int = 0
    sources: Integers | None = None
    gaps: int = 0
    absent: int = 0
    usable: int = 0
    holes: list[Hole] = field(default_factory=list)
    peak: float = 0.0
    n_alarms: int = 0
    first_alarm: tuple[int, str | None] | None = None
    alarms: list[tuple[int, str | None]] = field(default_factory=list)
    extrapolated: list[int] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    zone: Zone = field(default_factory=Zone)

    def at(self, position: int) -> tuple[int, str | None]:
        """A position's row, and its time if that is still known."""
        back = self.end - position
        known = 0 < back <= len(self.recent)
        return int(self.rows(position)), self.zone.iso(self.recent[[-back]])[0] if known else None

    def rows(self, positions: Any) -> Any:
        """Their rows. A grid point that is no longer remembered has the earliest row that is."""
        if self.sources is None:
            return positions + self.first_row
        return (
            self.sources.take(len(self.sources) - self.end + positions, mode="clip")
            + self.first_row
        )

    def add_alarms(self, alarms: list[tuple[int, str | None]]) -> None:
        self.first_alarm = self.first_alarm or alarms[0]
        self.n_alarms += len(alarms)
        self.alarms += alarms


def inputs_of(design: Design) -> tuple[str, ...]:
    return mean_of_design(design).inputs


class Charts:
    """The streams of one run of a command.

    Args:
        first_row: The row at the streams' position 0, or that of each.
        keep: Hold on to the rows, for `whole`.
        errors: Where to note a series that fails. Without it, a failure is raised.
    """

    def __init__(
        self,
        streams: dict[Any, Stream],
        console: Console,
        *,
        first_row: int | Mapping[Any, int],
        keep: bool,
        errors: dict[Any, str] | None = None,
    ) -> None:
        self.streams, self.errors, self.health = streams, errors, Health(console)
        rows = first_row if isinstance(first_row, Mapping) else dict.fromkeys(streams, first_row)
        self.tallies = {
            name: Tally(rows[name], given_to(each), each.count) for name, each in streams.items()
        }
        self._console = console
        self._beginnings = {name: copy.copy(each) for name, each in streams.items() if keep}
        self._blocks: dict[Any, list[Block]] = {name: [] for name in self._beginnings}
        self._latest_runs: dict[Any, list[Run]] = {}
        self._held = 0
        # Whether the latest block had every series.
        self._is_shared = True
        self._shelf: IO[bytes] | None = None

    @property
    def alarmed(self) -> bool:
        return any(tally.n_alarms for tally in self.tallies.values())

    @property
    def count(self) -> int:
        """The most rows that any series has had."""
        return max(tally.count for tally in self.tallies.values())

    def named_in(self, block: Block) -> list[Any]:
        """The streams that chart this block."""
        return [name for name in block.columns if name in self.streams]

    def keeps_time(self, block: Block) -> bool:
        """Whether the block's designs have clocks, and so judge its times for themselves."""
        return all(self.streams[name].design.step for name in block.columns if name in self.streams)

    def update(self, block: Block) -> dict[Any, Monitoring]:
        """Chart the series that the block has."""
        results, times = {}, times_of(block)
        self._is_shared = self.streams.keys() <= block.columns.keys()
        for name in [name for name in block.columns if name in self.streams]:
            try:
                results[name] = _charted(self.streams[name], name, block)
            except ValueError as error:
                wording = Wording(first_row=self.tallies[name].first_row)
                self.lose(name, UsageError(f"column {name!r}: {wording(error)}"))
        # Series that keep one clock share their recent times.
        extended: dict[int, tuple[Integers, Integers, Integers]] = {}
        for name, result in results.items():
            tally = self.tallies[name]
            tally.count += len(block)
            tally.zone.learn(block)
            sources, keep = sources_of(result), _RECENT_TIMES * result.design.thin
            if sources is not None:
                earlier = [tally.start] if tally.sources is None else tally.sources[-keep:]
                tally.sources = np.append(earlier, sources).astype(np.int64)
                tally.recent = np.append(tally.recent[-keep:], result.labels.view(np.int64))
                self._add(name, tally, result)
            else:
                if (key := id(tally.recent) if len(tally.recent) else 0) not in extended:
                    whole = np.append(tally.recent, times)
                    extended[key] = tally.recent, whole, whole[-keep:].copy()
                _, tally.recent, kept = extended[key]
                self._add(name, tally, result)
                tally.recent = kept
            if name in self._blocks:
                self._blocks[name].append(block)
        return results

    def lose(self, name: Any, error: Exception) -> None:
        """Go on without a series, if that is allowed."""
        if self.errors is None or len(self.streams) == 1:
            raise error from None
        self.errors[name] = cause = self._console.wording(error)
        self.health.note(Concern("failed", cause, name, ongoing=True))
        del self.streams[name], self.tallies[name]

    def close(self) -> None:
        """A series that had only gaps was not watched, however few its rows."""
        concerned = {each.column for each in self.health if each.kind == "silent"}
        for name, tally in self.tallies.items():
            if tally.gaps > tally.absent and not tally.usable and name not in concerned:
                last = tally.end - 1
                lapse = Lapse(
                    "silent", tally.end - tally.gaps + tally.absent, last, last, ongoing=True
                )
                self.health.note_lapses(name, [lapse], tally.at)

    def shed(self, *, shelve: bool) -> None:
        """Keep memory level on an endless feed. What is shelved on disk comes back in `gather`."""
        if self._held < _MOST_HELD:
            return
        self._held, parts = 0, {}
        for name, tally in self.tallies.items():
            parts[name] = tally.alarms, tally.extrapolated, tally.runs[:-1]
            tally.alarms, tally.extrapolated, tally.runs = [], [], tally.runs[-1:]
        if shelve:
            self._shelf = self._shelf or tempfile.TemporaryFile()  # noqa: SIM115
            pickle.dump(parts, self._shelf)

    def gather(self) -> None:
        if self._shelf is None:
            return
        with self._shelf as shelf:
            size, parts = shelf.tell(), []
            shelf.seek(0)
            while shelf.tell() < size:
                parts.append(pickle.load(shelf))
        for name, tally in self.tallies.items():
            lists: tuple[list[Any], ...] = tally.alarms, tally.extrapolated, tally.runs
            for place, held in enumerate(lists):
                held[:0] = [each for part in parts for each in part[name][place]]
        self._shelf = None

    def whole(self) -> dict[Any, Monitoring]:
        """Each series' result for all the rows, which is the same however they were split."""
        results = {}
        for name, stream in self.streams.items():
            used = (name, *inputs_of(stream.design))
            parts = [
                replace(b, columns={n: b.columns[n] for n in used}) for b in self._blocks[name]
            ]
            block = joined(parts or [Block(None, dict.fromkeys(used, np.empty(0)))])
            results[name] = _charted(self._beginnings[name], name, block)
        return results

    def alarms_in(self, results: Mapping[Any, Monitoring]) -> list[dict[str, Any]]:
        """A record of each alarm of the last update, in order of rows.

        The first of a run has its onset and size.
        """
        records = [each for name in results for each in self._records(name, results[name])]
        return sorted(records, key=lambda record: record["row"])

    def recover(self, name: Any, records: Iterable[dict[str, Any]]) -> None:
        """Count the records that an earlier run charted as this run's own."""
        tally = self.tallies[name]
        for record in records:
            tally.add_alarms([(record["row"], record["time"])])
            if record["onset_row"] is not None:
                known = record.keys() & {each.name for each in fields(Run)}
                tally.runs.append(Run(**{key: record[key] for key in known}, alarms=1))
            elif tally.runs:
                tally.runs[-1].alarms += 1

    def _records(self, name: Any, result: Monitoring) -> Iterator[dict[str, Any]]:
        if not len(result.alarms):
            return
        runs = {(run.row, run.time): run for run in self._latest_runs[name]}
        alarms = self.tallies[name].alarms[-len(result.alarms) :]
        for position, (row, time) in zip(result.alarms, alarms, strict=True):
            at, run = position - result.start, runs.get((row, time))
            record = {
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
            yield record | self._explanation(name, run)

    def _explanation(self, name: Any, run: Run | None) -> dict[str, Any]:
        """What a record adds for a chart that can see more than a step."""
        design = self.streams[name].design
        if not design.chart.parts and design.chart.sees == "level":
            return {}
        if run is None:
            return {"direction": None, "kind": None, "part": None, "meaning": None}
        seen = finding(part_named(design.chart, run.part), run.size, design.model.sigma)
        return {"direction": run.direction, "kind": run.kind, "part": run.part, "meaning": seen}

    def _add(self, name: Any, tally: Tally, result: Monitoring) -> None:
        tally.end += len(result)
        tally.usable += usable_in(result)
        tally.gaps += result.gaps
        tally.extrapolated += tally.rows(result.extrapolated).tolist()
        self._held += len(result.alarms) + len(result.extrapolated)
        self.health.note_lapses(name, result.health, tally.at)
        if result.holes:
            self._add_holes(name, tally, result)
        if len(result.alarms):
            times = tally.zone.iso(tally.recent[result.alarms - result.start - len(result)])
            tally.add_alarms(list(zip(tally.rows(result.alarms).tolist(), times, strict=True)))
            tally.peak = max(tally.peak, peak_of(result))
            bounds = event_bounds(result)
            if tally.runs:  # the batch may begin in the middle of a run
                tally.runs[-1].alarms += int(bounds[0])
            self._latest_runs[name] = [
                Run(
                    *tally.at(each.position),
                    each.direction,
                    each.size,
                    *tally.at(each.onset),
                    n,
                    each.kind,
                    each.part,
                )
                for each, n in zip(result.events, np.diff(bounds).tolist(), strict=True)
            ]
            tally.runs += self._latest_runs[name]

    def _add_holes(self, name: Any, tally: Tally, result: Monitoring) -> None:
        """The longest are told of. One that would be a lapse as empty rows is a concern too."""
        tally.absent += absent_in(result)
        latest = [Hole(*tally.at(at), absent) for at, absent in result.holes[-_MOST_HOLES:]]
        tally.holes = [*tally.holes, *latest][-_MOST_HOLES:]
        # Columns that share their times share their holes.
        shared = len(self.tallies) > 1 and sources_of(result) is None and self._is_shared
        for position, absent in sorted(nlargest(_HOLES_TOLD, result.holes, lambda it: it[1])):
            row, time = tally.at(position)
            span = spoken_span(absent * (result.design.step or timedelta()))
            message = (
                f"{'the input' if shared else f'column {name!r}'} has a hole before row {row:,} "
                f"({spoken(time)}): {counted(absent, 'absent row')}, or {span}, predicted through "
                "as gaps"
            )
            if is_silence(self.streams[name], absent):
                concern = Concern("hole", message, None if shared else name, row=row, time=time)
                self.health.note(concern, message)
            else:
                self._console.warn(message, worded=True)


def _charted(stream: Stream, name: Any, block: Block) -> Monitoring:
    inputs = {each: block.columns[each] for each in inputs_of(stream.design)}
    # A design with no clock gets no times, or each series would warn of the same faults in them.
    times = clock_times(block.times, block.offsets) if stream.design.step else None
    result = unwarning(stream).update(Series(block.columns[name], unlabelled=times), inputs or None)
    return result if sources_of(result) is not None else replace(result, labels=block.times)
