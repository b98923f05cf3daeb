"""What a command found with a joint design, as text, JSON, CSV or a report."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spcboot._cli import records, text
from spcboot._cli.console import Console
from spcboot._cli.joint.tallying import JOINT
from spcboot._cli.moments import iso, shown_time
from spcboot._cli.outcome import Outcome
from spcboot._design.joint import JointDesign, JointMonitoring
from spcboot._monitoring.health import Lapse
from spcboot._monitoring.joint.charted import first_suspects
from spcboot._monitoring.joint.suspects import Suspect, described, leading
from spcboot._monitoring.streaming import spell_of
from spcboot._monitoring.verdict import CALM_POINTS
from spcboot._showing import joint_summary
from spcboot._showing.report.context import Context
from spcboot._showing.report.joint import write_joint_report
from spcboot._showing.summary import labelled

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

    def _now(self) -> str:
        tally, spell = self.charts.tallies[JOINT], spell_of(self.charts.streams[JOINT])
        now = text.verdict_on(tally, self.charts.health, spell, CALM_POINTS)
        return now.sentence(lapsed=any(self.charts.health))

    def _past(self, *, listed: bool) -> str:
        tally = self.charts.tallies[JOINT]
        runs: list[Any] = tally.runs[: text.RUNS_SHOWN * listed]
        lines = [
            (
                str(run.row),
                shown_time(run.time),
                run.alarms,
                str(run.onset_row),
                self._blame(run.causes),
            )
            for run in runs
        ]
        headings = ("row", "time", "alarms", "onset", "suspects")
        opening = text.of_rows(self.charts, {"not charted": tally.count - tally.usable})
        return opening + text.table(headings, lines, len(tally.runs), "runs")

    def _summary(self, console: Console) -> str:
        sections = joint_summary.sections(self.design)
        parts = [(label, console.wording(words)) for label, words in sections]
        return "\n".join([joint_summary.title(self.design), *labelled(parts)])

    def _blame(self, causes: list[dict[str, Any]]) -> str:
        suspects = leading([Suspect(**cause) for cause in causes])
        return "; ".join(described(each, self.units.get(each.column)) for each in suspects)

    def _lapses(self, results: Mapping[Any, Any]) -> Mapping[Any, Sequence[Lapse]]:
        result: JointMonitoring = results[JOINT]
        return result.health

    def _write_page(self, results: dict[Any, Any], path: str, context: Context) -> None:
        write_joint_report(results[JOINT], path, context)

    def _record(self, args: Namespace) -> dict[str, Any]:
        design, first_row = self.design, self.extra.get("phase1_rows", [1])[0]
        record = {
            "joint": True,
            "columns": design.columns,
            "chart": records.of_value(design.chart),
            "target": records.of_value(design.target),
            "limit": design.limit,
            "standard_error": design.standard_error,
            "limits": {name: vars(limit) for name, limit in design.limits.items()},
            "groups": [{"columns": each.columns, "order": each.order} for each in design.models],
            "coupled": design.coupled,
            "step_seconds": design.step and design.step.total_seconds(),
            "seed": design.seed,
            "n_phase1": len(design.phase1),
            "diagnostics": records.of_findings(design.diagnostics, first_row),
        }
        if args.command != "design":
            record |= records.of_tally(self.charts.tallies[JOINT]) | records.of_health(
                self.charts.health
            )
        return record | self.extra
