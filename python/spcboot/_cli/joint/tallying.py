"""Charts blocks of rows with a joint design, and keeps the tally that the outputs need."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spcboot._base.series import Series
from spcboot._base.times import times_of as clock_times
from spcboot._cli.console import Console
from spcboot._cli.selecting import Block, joined
from spcboot._cli.tally import Tally
from spcboot._cli.tallying import Charts
from spcboot._cli.wording import UsageError, Wording
from spcboot._design.joint import JointMonitoring, JointStream
from spcboot._monitoring.health import Lapse, Patience
from spcboot._monitoring.joint.charted import first_suspects, runs_of
from spcboot._monitoring.joint.suspects import LOOK_BACK
from spcboot._monitoring.streaming import unwarning

# The name of the one stream, among the tallies and in a state.
JOINT = "the joint chart"


@dataclass
class JointRun:
    """An unbroken run of alarms. `causes` are the fields of each of the `suspects`."""

    row: int
    time: str | None
    onset_row: int
    onset_time: str | None
    suspects: list[Any]
    causes: list[dict[str, Any]]
    alarms: int


class JointCharts(Charts):
    """The one stream of a run of a command, under the name `JOINT`."""

    _run = JointRun

    def __init__(
        self, streams: dict[Any, Any], console: Console, *, keep: bool, **options: Any
    ) -> None:
        super().__init__(streams, console, keep=False, **options)
        self.stream: JointStream = unwarning(streams[JOINT])
        self.tally: Tally = self.tallies[JOINT]
        self._beginning = unwarning(copy.copy(self.stream)) if keep else None
        self._kept: list[Block] = []
        self._heard = np.zeros(len(self.stream.design.columns), dtype=bool)
        self._new_runs: dict[int, JointRun] = {}

    def named_in(self, block: Block) -> list[Any]:
        return [JOINT]

    def keeps_time(self, block: Block) -> bool:
        return True

    def update(self, block: Block) -> dict[Any, Any]:
        tally = self.tally
        try:
            result = _charted(self.stream, block)
        except ValueError as error:
            raise UsageError(Wording(first_row=tally.first_row + tally.end)(error)) from None
        self._kept += [block] * bool(self._beginning)
        self._heard |= ~np.isnan(result.readings).all(0)
        tally.zone.learn(block)
        tally.recent = np.append(tally.recent, block.instants)
        tally.count, tally.end = tally.count + len(result), tally.end + len(result)
        tally.usable += int(np.count_nonzero(~np.isnan(result.statistic)))
        tally.gaps += result.gaps
        for name, lapses in result.health.items():
            self.health.note_lapses(name, lapses, tally.at)
        self.note_holes(JOINT, result, None, Patience().silent)
        if len(result.alarms):
            self._add_alarms(result)
        tally.recent = tally.recent[-20 * LOOK_BACK :].copy()
        return {JOINT: result}

    def _add_alarms(self, result: JointMonitoring) -> None:
        tally, runs = self.tally, []
        for event, length in zip(result.events, runs_of(result)[1].tolist(), strict=True):
            places = *tally.at(event.position), *tally.at(event.onset)
            causes = [vars(cause) for cause in event.causes]
            runs.append(JointRun(*places, list(event.suspects), causes, length))
        tally.add_alarms(result, runs)
        self._held += len(result.alarms)
        self._new_runs = {run.row: run for run in runs}

    def close(self) -> None:
        """A column that had only gaps was not watched, however few the rows, unless it is slow."""
        tally, design = self.tally, self.stream.design
        concerned = {each.column for each in self.health if each.kind == "silent"}
        for name, heard in zip(design.columns, self._heard, strict=True):
            if tally.count and not heard and name not in concerned and name in design.model.columns:
                lapse = Lapse("silent", tally.start, tally.end - 1, tally.end - 1, ongoing=True)
                self.health.note_lapses(name, [lapse], tally.at)

    def whole(self) -> dict[Any, Any]:
        assert self._beginning is not None
        nothing = Block(None, dict.fromkeys(self.stream.design.columns, np.empty(0)))
        return {JOINT: _charted(self._beginning, joined(self._kept or [nothing]))}

    def alarms_in(self, results: Mapping[Any, Any]) -> list[dict[str, Any]]:
        """A record of each alarm of the last update. The first of a run has its causes."""
        return list(self._alarm_records(results[JOINT]))

    def _alarm_records(self, result: JointMonitoring) -> Iterator[dict[str, Any]]:
        leaders = first_suspects(result)
        alarms = self.tally.alarms[len(self.tally.alarms) - len(result.alarms) :]
        for at, (row, time) in zip(result.alarms - result.start, alarms, strict=True):
            run = self._new_runs.get(row)
            yield {
                "column": leaders[at],
                "row": row,
                "time": time,
                "statistic": float(result.statistic[at]),
                "onset_row": run and run.onset_row,
                "onset_time": run and run.onset_time,
                "suspects": run and run.suspects,
                "causes": run and run.causes,
            }


def _charted(stream: JointStream, block: Block) -> JointMonitoring:
    times = clock_times(block.times, block.offsets) if stream.design.step else None
    columns = {name: Series(values, unlabelled=times) for name, values in block.columns.items()}
    return replace(stream.update(columns), labels=block.times)
