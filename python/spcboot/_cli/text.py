"""Results as text for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from spcboot._base.rows import text_table
from spcboot._base.tables import failure_lines
from spcboot._base.words import amount, counted
from spcboot._cli.watching import Run, Tally, Watch, spoken
from spcboot._design.design import Design
from spcboot._design.many import DesignSet
from spcboot._monitoring.ranking import earliest_first
from spcboot._showing.listing import listing_of

_RUNS_SHOWN, _SERIES_SHOWN = 25, 100


def wrapped(sentences: str) -> str:
    return textwrap.fill(sentences, 88, break_on_hyphens=False)


def of_designs(designs: Design | DesignSet, *, doubts: bool) -> str:
    if isinstance(designs, Design):
        return str(designs if doubts else replace(designs, diagnostics=()))
    # One example explains each of the doubts that the listing names.
    examples: dict[str, str] = {}
    for name, design in designs.items():
        for finding in design.diagnostics:
            examples.setdefault(finding.name, f"{finding.name}, as in {name}: {finding}")
    explained = "".join(f"\n{wrapped(example)}" for example in examples.values())
    listing = listing_of(designs, designs.overall, _SERIES_SHOWN)
    return f"{listing!r}{failure_lines(designs.errors)}{explained}"


def of_alarm(record: dict[str, Any], unit: str | None) -> str:
    """One line, to be printed as the alarm happens."""
    opening = f"ALARM {_when(record['row'], record['time'])}: {record['column']}"
    if record["size"] is None:
        return f"{opening} still {record['direction']}"
    return (
        f"{opening} {record['direction']}, a shift of about {amount(record['size'], unit)} since "
        + _when(record["onset_row"], record["onset_time"])
    )


def of_watch(watch: Watch, units: Mapping[str, str], *, is_many: bool, listed: bool) -> str:
    """The verdict, and if `listed` a table of what alarmed."""
    if not watch.count:
        return "There were no new rows to monitor."
    span = f"Monitored rows {watch.start_row:,} to {watch.start_row + watch.count - 1:,}"
    if is_many:
        alarmed = ranked(watch.tallies)
        verdict = f"{len(alarmed) or 'none'} of {len(watch.tallies):,} series alarmed"
        lines = [
            (name, *_cells(tally.runs[0], units.get(name))[:-1], len(tally.alarms))
            for name in alarmed
            if (tally := watch.tallies[name]).runs
        ]
        table = _table(("column", "first row"), lines, _SERIES_SHOWN, "series")
    else:
        [(name, tally)] = watch.tallies.items()
        verdict = "no alarm"
        if tally.alarms:
            verdict = f"{counted(len(tally.alarms), 'alarm')}, from {_when(*tally.alarms[0])}"
        span += f" ({tally.gaps:,} missing)" * bool(tally.gaps)
        lines = [_cells(run, units.get(name)) for run in tally.runs[:_RUNS_SHOWN]]
        lines += [()] * (len(tally.runs) - len(lines))
        table = _table(("row",), lines, _RUNS_SHOWN, "runs")
    return f"{span}: {verdict}." + table * listed


def ranked(tallies: Mapping[Any, Tally]) -> list[Any]:
    """The names of the series that alarmed: earliest first, and among equals the furthest out."""
    return earliest_first({n: (t.alarms[0][0], t.peak) for n, t in tallies.items() if t.alarms})


def _when(row: int, time: str | None) -> str:
    return f"row {row} ({spoken(time)})" if time else f"row {row}"


def _cells(run: Run, unit: str | None) -> tuple[Any, ...]:
    onset = _when(run.onset_row, run.onset_time)
    return str(run.row), spoken(run.time), run.direction, amount(run.size, unit), onset, run.alarms


def _table(first: tuple[str, ...], lines: list[tuple[Any, ...]], most: int, noun: str) -> str:
    if not lines:
        return ""
    headings = (*first, "time", "direction", "shift", "estimated onset", "alarms")
    columns = zip(headings, *lines[:most], strict=True)
    filled, *rows = zip(*(column for column in columns if any(column[1:])), strict=True)
    shown = text_table(filled, rows).splitlines()
    if len(lines) > most:
        shown.append(f"and {len(lines) - most:,} more {noun}; --json and --csv have them all")
    return "".join(f"\n  {line}" for line in shown)
