"""What a command found with a joint design, as text, JSON, CSV or a report."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spcboot._base.messages import sentence
from spcboot._base.rows import text_table
from spcboot._base.words import counted
from spcboot._cli import records, text
from spcboot._cli.console import Console
from spcboot._cli.joint.tallying import JOINT
from spcboot._cli.moments import iso, spoken
from spcboot._cli.outcome import Outcome, notes_text, prints_text, provenance, untold
from spcboot._design.joint import JointDesign
from spcboot._monitoring.joint.charted import first_suspects
from spcboot._monitoring.joint.suspects import Suspect, described, leading
from spcboot._monitoring.streaming import spell_of
from spcboot._monitoring.verdict import CALM_POINTS
from spcboot._showing import joint_summary
from spcboot._showing.report.joint import write_joint_report
from spcboot._showing.summary import labelled

_RUNS_SHOWN, _CONCERNS_SHOWN = 25, 3
_ROWS_AT_ONCE = 20_000


class JointOutcome(Outcome):
    """Its `designs` is one `JointDesign`."""

    headings = ("row", "time", "statistic", "limit", "alarm", "suspect")

    @property
    def design(self) -> JointDesign:
        design: Any = self.designs
        assert isinstance(design, JointDesign)
        return design

    def alarm_line(self, record: dict[str, Any]) -> str:
        opening = f"ALARM {text.when(record['row'], record['time'])}"
        if record["causes"] is None:
            return f"{opening}: still, led by {record['column']}"
        onset = text.when(record["onset_row"], record["onset_time"])
        return f"{opening}: {self._blame(record['causes'])}; since {onset}"

    def sheet_pieces(self, results: Mapping[Any, Any]) -> Iterator[str]:
        result, limit = results[JOINT], self.design.limit
        rows = self.charts.tallies[JOINT].rows(result.start + np.arange(len(result))).tolist()
        times = [None] * len(result) if result.labels is None else iso(result.labels)
        lines = list(
            zip(rows, times, result.statistic.tolist(), first_suspects(result), strict=True)
        )
        for first in range(0, len(lines), _ROWS_AT_ONCE):
            yield "".join(
                records.line_of([row, time, value, limit, int(value > limit), suspect])
                for row, time, value, suspect in lines[first : first + _ROWS_AT_ONCE]
            )

    def deliver(self, args: Namespace, console: Console, *, listed: bool = True) -> None:
        self.charts.close()
        if args.report:
            result: Any = self.charts.whole()[JOINT]
            result = replace(result, design=self.design)
            told = {str(each) for each in self.design.diagnostics}
            told |= {each.message for each in self.charts.health if each.column in result.health}
            unseen = [each for each in self.charts.health if each.column not in result.health]
            context = replace(
                provenance(args, console, self.notes, self.facts, self.design.seed),
                first_row=self.charts.tallies[JOINT].first_row,
                units=self.units,
                warnings=untold(console, told),
                concerns=[sentence(each.message) for each in unseen[-_CONCERNS_SHOWN:]],
            )
            write_joint_report(result, args.report, context)
        if args.json:
            notes = [console.wording(note) for note in self.notes]
            whole = self._as_record(args) | {"notes": notes, "warnings": console.warnings}
            console.out(records.as_json(whole))
        elif prints_text(args):
            written = [path for path in (args.output, args.csv, args.report) if path]
            parts = [
                f"{self._now()}\n{self._verdict(listed=listed)}"
                if args.command != "design"
                else "",
                self._summary(console) if args.command != "monitor" else "",
                notes_text(self.notes, console) if listed else "",
                f"Wrote {', '.join(written)}." * bool(written),
            ]
            console.out("\n\n".join(filter(None, parts)))

    def _now(self) -> str:
        stream: Any = self.charts.streams[JOINT]
        tally, spell = self.charts.tallies[JOINT], spell_of(stream)
        now = text.verdict_on(tally, self.charts.health, spell, CALM_POINTS)
        return text.wrapped(now.sentence(lapsed=any(self.charts.health)))

    def _summary(self, console: Console) -> str:
        doubts = {str(each) for each in self.design.diagnostics}
        console.withdraw(lambda warning: warning in doubts)
        sections = joint_summary.sections(self.design)
        parts = [(label, console.wording(words)) for label, words in sections]
        return "\n".join([joint_summary.title(self.design), *labelled(parts)])

    def _blame(self, causes: list[dict[str, Any]]) -> str:
        suspects = leading([Suspect(**cause) for cause in causes])
        return "; ".join(described(each, self.units.get(each.column)) for each in suspects)

    def _verdict(self, *, listed: bool) -> str:
        tally, concerns = self.charts.tallies[JOINT], list(self.charts.health)
        if not tally.count:
            return "There were no new rows to monitor."
        first = tally.first_row + tally.start
        span = f"Monitored rows {first:,} to {first + tally.count - 1:,}"
        if uncharted := tally.count - tally.usable:
            span += f" ({uncharted:,} not charted)"
        verdict = "nothing alarmed" if concerns else "no alarm"
        if tally.first_alarm:
            verdict = f"{counted(tally.n_alarms, 'alarm')}, from {text.when(*tally.first_alarm)}"
        if concerns:
            verdict += f"{'; also' if tally.first_alarm else ', but'} {text.unwatched(concerns)}"
        runs: list[Any] = tally.runs * listed
        lines = [
            (
                str(run.row),
                spoken(run.time),
                run.alarms,
                str(run.onset_row),
                self._blame(run.causes),
            )
            for run in runs[:_RUNS_SHOWN]
        ]
        columns = zip(("row", "time", "alarms", "onset", "suspects"), *lines, strict=True)
        filled = list(zip(*(column for column in columns if any(column[1:])), strict=True))
        shown = text_table(filled[0], filled[1:]).splitlines() if lines else []
        if len(runs) > len(lines):
            shown.append(f"and {len(runs) - len(lines):,} more runs; --json has them all")
        return "\n  ".join([f"{span}: {verdict}.", *shown])

    def _as_record(self, args: Namespace) -> dict[str, Any]:
        design, first_row = self.design, self.extra.get("phase1_rows", [1])[0]
        record = {
            "joint": True,
            "columns": design.columns,
            "chart": {"name": type(design.chart).__name__, **vars(design.chart)},
            "target": {"name": type(design.target).__name__, **vars(design.target)},
            "limit": design.limit,
            "standard_error": design.standard_error,
            "limits": {name: vars(limit) for name, limit in design.limits.items()},
            "groups": [{"columns": each.columns, "order": each.order} for each in design.models],
            "coupled": design.coupled,
            "step_seconds": design.step.total_seconds() if design.step else math.nan,
            "seed": design.seed,
            "n_phase1": len(design.phase1),
            "diagnostics": [
                {
                    "name": each.name,
                    "message": each.message,
                    "remedy": each.remedy,
                    "rows": [at + first_row for at in each.positions],
                }
                for each in design.diagnostics
            ],
        }
        if args.command != "design":
            record |= records.of_tally(self.charts.tallies[JOINT])
            record["health"] = [vars(each) for each in self.charts.health]
        return record | self.extra
