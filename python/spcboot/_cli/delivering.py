"""Gets each alarm and each line of --csv to its output, even if a run is killed or a disk fills.

The state is saved before anything is shown, since a pipe will not send a row again and a log must
not repeat an alarm. So the state holds what is owed until it has been shown.
"""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from spcboot._base.words import counted
from spcboot._cli import records
from spcboot._cli.concerns import Concern
from spcboot._cli.console import Console
from spcboot._cli.outcome import Outcome, prints_text
from spcboot._cli.state import Owed, State
from spcboot._design.results import Monitoring

# The state is written for each batch, so what it holds is bounded.
_MOST_OWED, _MOST_OWED_BY_FEED, _MOST_CSV_LINES = 100_000, 1000, 20_000
Results = Sequence[Mapping[Any, Monitoring]]


class Courier:
    """The outputs of one run of `monitor` that are written as it goes."""

    def __init__(self, args: Namespace, console: Console, state: State, outcome: Outcome) -> None:
        self._args, self._console, self._state, self._outcome = args, console, state, outcome
        self._charts = outcome.charts
        add = bool(args.state)
        self._sheet = args.csv and records.Sheet(args.csv, outcome.headings, console, add=add)
        self._results: Results = ()
        self._lines: list[str] = []
        self._records: list[str] = []
        self._is_feed = self._charts.health.is_feed

    def repay(self) -> bool:
        """Deliver what the last run did not, and say whether that held an alarm."""
        owed = self._state.owed
        had_alarms = bool(owed.lines)
        if owed.more:
            lost = (
                f"the last run was stopped before it showed {counted(owed.more, 'further alarm')}"
            )
            self._charts.health.note(Concern("lost_output", f"{lost}, which could not be kept"))
        if owed.lines:
            self._repeat_alarms(owed)
        if owed.sheet:
            self._mend_sheet(*owed.sheet)
        if owed != Owed():
            self._settle()
        return had_alarms

    def owe(self, results: Results, alarms: list[dict[str, Any]]) -> None:
        """Save the state, with what these results must bring about."""
        owed = self._state.owed
        self._results = results
        self._lines = list(map(self._outcome.alarm_line, alarms))
        self._records = list(map(records.as_json, alarms))
        if not self._args.state:
            return
        most = _MOST_OWED_BY_FEED if self._is_feed and self._args.json else _MOST_OWED
        room = max(0, most - len(owed.lines))
        owed.lines += self._lines[:room]
        owed.records += self._records[:room]
        owed.more += max(0, len(alarms) - room)
        owed.is_json = bool(self._args.json and owed.lines)
        if self._sheet:
            owed.sheet = self._rows(), self._sheet.size, self._sheet_text()
        self.save()

    def pay(self) -> None:
        """Show what `owe` was last given."""
        self._show(self._lines, self._records)
        if self._sheet:
            held = self._state.owed.sheet and self._state.owed.sheet[2]
            if held:
                self._sheet.write([held])
            for results in () if held else self._results:
                self._sheet.write_pieces(self._outcome.sheet_pieces(results))
        if self._args.state and (self._sheet or (self._lines and not self._args.json)):
            self._settle()

    def begin_sheet(self) -> None:
        """Even without rows, --csv has its headings."""
        if self._sheet:
            self._sheet.write([])

    def close(self) -> None:
        """After the closing summary has been delivered."""
        if self._args.state and self._state.places and not self._console.closed:
            self._state.owed = Owed()
            self.save()

    def save(self) -> None:
        self._state.recent = {name: each.recent for name, each in self._charts.tallies.items()}
        self._state.save(self._args.state)

    def _settle(self) -> None:
        if not self._console.closed:
            owed = self._state.owed
            keeps = self._args.json and owed.records
            self._state.owed = Owed(owed.lines, owed.records, owed.more, True) if keeps else Owed()
            self.save()

    def _show(self, lines: list[str], as_json: list[str]) -> None:
        if lines and self._args.jsonl:
            self._console.out("\n".join(as_json))
        elif lines and prints_text(self._args):
            self._console.out("\n".join(lines))
        elif lines and self._is_feed:
            self._console.aside("\n".join(lines))

    def _repeat_alarms(self, owed: Owed) -> None:
        stopped = "the last run was stopped, perhaps before it showed"
        if not owed.records:
            self._console.tell(f"{stopped}: {'; '.join(owed.lines)}")
            owed.lines = []
            return
        self._console.tell(f"{stopped} {counted(len(owed.lines), 'alarm')}, given again here")
        self._show(owed.lines, owed.records)
        if self._args.csv == "-" and not self._is_feed:
            self._console.aside("\n".join(owed.lines))
        self._outcome.extra["recovered"] = recovered = list(map(json.loads, owed.records))
        for name in self._charts.tallies if owed.is_json and self._args.json else ():
            written = json.loads(records.as_json(name))
            is_sole = len(self._charts.tallies) == 1
            own = [each for each in recovered if is_sole or each["column"] == written]
            self._charts.recover(name, own)

    def _mend_sheet(self, rows: str, size: int, lines: str | None) -> None:
        if self._sheet and lines is not None:
            self._sheet.mend(size, lines)
            return
        if self._sheet:
            self._sheet.end_line()
        lost = f"the last run was stopped as it wrote --csv, which may lack {rows}"
        self._charts.health.note(Concern("lost_output", lost))

    def _rows(self) -> str:
        ends = [
            self._charts.tallies[name].rows(result.start + end)
            for results in self._results
            for name, result in results.items()
            for end in (0, len(result) - 1)
        ]
        return f"rows {min(ends):,} to {max(ends):,}"

    def _sheet_text(self) -> str | None:
        count = sum(len(result) for results in self._results for result in results.values())
        if count > _MOST_CSV_LINES:
            return None
        pieces = (piece for each in self._results for piece in self._outcome.sheet_pieces(each))
        return "".join(pieces)
