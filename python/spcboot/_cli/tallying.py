"""Charts blocks of rows with one design or many, and keeps the tally that the outputs need."""

from __future__ import annotations

import copy
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from spcboot._base.checks import Integers
from spcboot._cli.concerns import Concern, Health
from spcboot._cli.console import Console
from spcboot._cli.moments import iso
from spcboot._cli.place import times_of
from spcboot._cli.selecting import Block, joined
from spcboot._cli.wording import UsageError, Wording
from spcboot._design.design import Design
from spcboot._design.results import Monitoring, Stream
from spcboot._limits.blueprint import mean_of_design
from spcboot._monitoring.charted import run_bounds
from spcboot._monitoring.charting import unwarning
from spcboot._monitoring.health import Lapse
from spcboot._monitoring.ranking import peak_of

_RECENT_TIMES = 1000  # charted readings, which is further back than an onset is looked for
_MOST_HELD = 10_000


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
    """What one series has done in this run of the command.

    Attributes:
        first_row: The row at its stream's position 0.
        start: The position at which this run began.
        recent: The times of the rows before the next.
        peak: The furthest point, as a multiple of the limit.
        first_alarm, alarms: The row and time of the first alarm, and of each that is still held.
    """

    first_row: int
    start: int
    recent: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    count: int = 0
    gaps: int = 0
    peak: float = 0.0
    n_alarms: int = 0
    first_alarm: tuple[int, str | None] | None = None
    alarms: list[tuple[int, str | None]] = field(default_factory=list)
    extrapolated: list[int] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)

    def at(self, position: int) -> tuple[int, str | None]:
        """A position's row, and its time if that is still known."""
        back = self.start + self.count - position
        known = 0 < back <= len(self.recent)
        return position + self.first_row, iso(self.recent[[-back]])[0] if known else None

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
        self.tallies = {name: Tally(rows[name], each.count) for name, each in streams.items()}
        self._console = console
        self._beginnings = {name: copy.copy(each) for name, each in streams.items() if keep}
        self._blocks: dict[Any, list[Block]] = {name: [] for name in self._beginnings}
        self._latest_runs: dict[Any, list[Run]] = {}
        self._held = 0
        self._shelf: IO[bytes] | None = None

    @property
    def alarmed(self) -> bool:
        return any(tally.n_alarms for tally in self.tallies.values())

    @property
    def count(self) -> int:
        """The most rows that any series has had."""
        return max(tally.count for tally in self.tallies.values())

    def update(self, block: Block) -> dict[Any, Monitoring]:
        """Chart the series that the block has."""
        results, times = {}, times_of(block)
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
            if (key := id(tally.recent) if len(tally.recent) else 0) not in extended:
                whole = np.append(tally.recent, times)
                kept = whole[-_RECENT_TIMES * result.design.thin :].copy()
                extended[key] = tally.recent, whole, kept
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
            if tally.gaps == tally.count > 0 and name not in concerned:
                last = tally.start + tally.count - 1
                lapse = Lapse("silent", tally.start, last, last, ongoing=True)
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
                parts = ("row", "time", "direction", "size", "onset_row", "onset_time")
                tally.runs.append(Run(**{part: record[part] for part in parts}, alarms=1))
            elif tally.runs:
                tally.runs[-1].alarms += 1

    def _records(self, name: Any, result: Monitoring) -> Iterator[dict[str, Any]]:
        if not len(result.alarms):
            return
        runs = {run.row: run for run in self._latest_runs[name]}
        alarms = self.tallies[name].alarms[-len(result.alarms) :]
        for position, (row, time) in zip(result.alarms, alarms, strict=True):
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

    def _add(self, name: Any, tally: Tally, result: Monitoring) -> None:
        tally.count += len(result)
        tally.gaps += result.gaps
        tally.extrapolated += (result.extrapolated + tally.first_row).tolist()
        self._held += len(result.alarms) + len(result.extrapolated)
        self.health.note_lapses(name, result.health, tally.at)
        if len(result.alarms):
            times = iso(tally.recent[result.alarms - result.start - len(result)])
            tally.add_alarms(
                list(zip((result.alarms + tally.first_row).tolist(), times, strict=True))
            )
            tally.peak = max(tally.peak, peak_of(result))
            bounds = run_bounds(result)
            if tally.runs:  # the batch may begin in the middle of a run
                tally.runs[-1].alarms += int(bounds[0])
            self._latest_runs[name] = [
                Run(*tally.at(each.position), each.direction, each.size, *tally.at(each.onset), n)
                for each, n in zip(result.events, np.diff(bounds).tolist(), strict=True)
            ]
            tally.runs += self._latest_runs[name]


def _charted(stream: Stream, name: Any, block: Block) -> Monitoring:
    inputs = {each: block.columns[each] for each in inputs_of(stream.design)}
    result = unwarning(stream).update(block.columns[name], exog=inputs or None)
    # The times go on afterwards, or every series would warn of the same faults in them.
    return replace(result, labels=block.times)
