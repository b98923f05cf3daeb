"""Charts blocks of rows with one design or many, and keeps the tally that the outputs need."""

from __future__ import annotations

import copy
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from heapq import nlargest
from typing import IO, Any, ClassVar

import numpy as np

from spcboot._base.checks import Integers
from spcboot._base.durations import spoken
from spcboot._base.series import Series
from spcboot._base.times import times_of as clock_times
from spcboot._base.words import counted
from spcboot._cli.concerns import Concern, Health
from spcboot._cli.console import Console
from spcboot._cli.moments import shown_time
from spcboot._cli.selecting import Block, joined
from spcboot._cli.tally import Run, Tally
from spcboot._cli.wording import UsageError, Wording
from spcboot._design.design import Design
from spcboot._design.results import Monitoring, Stream
from spcboot._limits.blueprint import mean_of_design
from spcboot._monitoring.charted import Alarm, event_bounds, sources_of, usable_in
from spcboot._monitoring.charting import given_to, silence_of
from spcboot._monitoring.health import Lapse
from spcboot._monitoring.meanings import finding, part_named
from spcboot._monitoring.ranking import peak_of
from spcboot._monitoring.streaming import unwarning

_RECENT_TIMES = 1000  # charted readings, which is further back than an onset is looked for
_MOST_HELD = 10_000
_HOLES_TOLD = 3


def inputs_of(design: Design) -> tuple[str, ...]:
    return mean_of_design(design).inputs


class Charts:
    """The streams of one run of a command.

    Args:
        first_row: The row at the streams' position 0, or that of each.
        keep: Hold on to the rows, for `whole`.
        errors: Where to note a series that fails. Without it, a failure is raised.
    """

    _run: ClassVar[type] = Run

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
        results, times = {}, block.instants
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
        self.health.note_failure(name, cause)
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
        self.tallies[name].recover(records, self._run)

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
            # Columns that share their times share their holes.
            shared = len(self.tallies) > 1 and sources_of(result) is None and self._is_shared
            self.note_holes(name, result, None if shared else name, silence_of(self.streams[name]))
        if len(result.alarms):
            tally.peak = max(tally.peak, peak_of(result))
            lengths = np.diff(event_bounds(result)).tolist()
            self._latest_runs[name] = [
                _run_of(tally, *each) for each in zip(result.events, lengths, strict=True)
            ]
            tally.add_alarms(result, self._latest_runs[name])

    def note_holes(self, name: Any, result: Any, column: Any, silence: int) -> None:
        """The longest are told of. One as long as a `silence` is a concern too.

        `column` is None if they are holes in the whole input.
        """
        tally = self.tallies[name]
        tally.add_holes(result)
        for position, absent in sorted(nlargest(_HOLES_TOLD, result.holes, lambda it: it[1])):
            row, time = tally.at(position)
            span = spoken(absent * (result.design.step or timedelta()))
            message = (
                f"{'the input' if column is None else f'column {column!r}'} has a hole before row "
                f"{row:,} ({shown_time(time)}): {counted(absent, 'absent row')}, or {span}, "
                "predicted through as gaps"
            )
            if absent >= silence:
                self.health.note(Concern("hole", message, column, row=row, time=time), message)
            else:
                self._console.warn(message, worded=True)


def _run_of(tally: Tally, event: Alarm, alarms: int) -> Run:
    first, onset = tally.at(event.position), tally.at(event.onset)
    return Run(*first, event.direction, event.size, *onset, alarms, event.kind, event.part)


def _charted(stream: Stream, name: Any, block: Block) -> Monitoring:
    inputs = {each: block.columns[each] for each in inputs_of(stream.design)}
    # A design with no clock gets no times, or each series would warn of the same faults in them.
    times = clock_times(block.times, block.offsets) if stream.design.step else None
    result = unwarning(stream).update(Series(block.columns[name], unlabelled=times), inputs or None)
    return result if sources_of(result) is not None else replace(result, labels=block.times)
