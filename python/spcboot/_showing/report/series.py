"""What a report says of one series."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from spcboot._base.rows import html_table
from spcboot._base.words import counted
from spcboot._limits.blueprint import Blueprint, mean_of_design
from spcboot._monitoring.charted import Charted, absent_in, run_bounds, usable_in
from spcboot._monitoring.health import Lapse
from spcboot._monitoring.meanings import finding, in_brief, part_named
from spcboot._showing.report.context import Context, label_of
from spcboot._showing.report.markup import banner, bullets, definitions, folded, scrolling, tag
from spcboot._showing.summary import sections

NOTHING_YET = "No readings have been monitored."
_RUNS_IN_VIEW, _LAPSES_IN_VIEW = 12, 3


def verdict(result: Charted, context: Context, unit: str | None) -> str:
    """The result in a sentence, and then its extent."""
    present = usable_in(result)
    lapses = [lapse_sentence(result, each, context) for each in result.health[-_LAPSES_IN_VIEW:]]
    concerns = [*lapses, *context.concerns]
    if not present:
        return banner("unsure" if concerns else "neutral", NOTHING_YET, " ".join(concerns))
    lacking = mean_of_design(result.design).gap
    rest = [f"{counted(len(result) - present, 'reading')} {lacking}."] * (present < len(result))
    if result.holes:
        holes = counted(len(result.holes), "hole")
        rest.append(f"{counted(absent_in(result), 'absent row')} in {holes}, taken as gaps.")
    if far := len(result.extrapolated):
        rest.append(f"Inputs were far outside Phase I's range at {counted(far, 'reading')}.")
    if passed := len(result.warnings):
        rest.append(f"{counted(passed, 'reading')} passed only the warning limit.")
    if doubts := len(result.design.diagnostics):
        rest.append(f"The diagnostics raise {counted(doubts, 'doubt')} about Phase I.")
    rest = concerns + rest
    if result.first_alarm is None and concerns:
        quiet = f"no alarm in {counted(present, 'reading')}"
        return banner("unsure", unsure_headline(result.health, quiet), " ".join(rest))
    if result.first_alarm is None:
        headline = f"No alarm in {counted(present, 'reading')}."
        return banner("quiet", headline, " ".join(["The chart stayed within its limits.", *rest]))
    headline = f"Alarm at {context.when(result, result.first_alarm)}"
    # A stream's batch can begin in the middle of a run of alarms.
    if result.events and result.events[0].position == result.first_alarm:
        first, design = result.events[0], result.design
        seen = finding(part_named(design.chart, first.part), first.size, design.model.sigma, unit)
        headline += f": {seen} since {context.when(result, first.onset)}"
    extent = f"{len(result.alarms):,} of {counted(present, 'reading')} alarmed"
    lengths = np.diff(run_bounds(result))
    if len(lengths) > 1:
        extent += f", in {len(lengths):,} runs"
        if lengths.max() > lengths[0]:
            begins = context.when(result, result.events[int(lengths.argmax())].position)
            extent += f"; the longest has {lengths.max():,} from {begins}"
    if _chance_would_alarm(result.design, present):
        rest.append("Over this many readings, some false alarms are to be expected.")
    return banner("alarmed", f"{headline}.", " ".join([f"{extent}.", *rest]))


def lapse_sentence(result: Charted, lapse: Lapse, context: Context, name: Any = None) -> str:
    subject = "The series" if name is None else name
    return f"{subject} {lapse.told(partial(context.when, result))}."


def unsure_headline(lapses: Iterable[Lapse], quiet: str) -> str:
    """The verdict where there was no alarm, but there might have been one unseen."""
    is_now = any(lapse.ongoing for lapse in lapses)
    return f"Not watching{' throughout' * (not is_now)}, though there was {quiet}."


def _chance_would_alarm(design: Blueprint, readings: int) -> bool:
    """Whether the target itself allows for one false alarm or more in so many readings."""
    if (target := design.target) is None:
        return False
    points = design.chart.readings_per_point if target.is_per_point else 1
    return target.rate_per_reading * readings / design.thin >= points


def alarm_table(result: Charted, context: Context, unit: str | None, most: int) -> str:
    """A line for each run of alarms, up to `most`."""
    if not result.events:
        return ""

    def when(position: int) -> str:
        return context.when(result, position)

    bounds, has_parts = run_bounds(result), bool(result.design.chart.parts)
    rows = [
        (
            when(event.position),
            "" if event.kind == "stuck" else "▲ up" if event.direction == "up" else "▼ down",
            in_brief(event.kind, event.size, unit),
            when(event.onset),
            int(end - begin),
            label_of(result, last := int(result.alarms[end - 1])) or when(last),
            *[event.part] * has_parts,
        )
        for event, begin, end in zip(result.events[:most], bounds, bounds[1:], strict=False)
    ]
    headings = ["First alarm", "Direction", "Shift", "Estimated onset", "Alarms", "Last alarm"]
    headings += ["Raised by"] * has_parts
    parts = [scrolling(html_table(headings, rows[:_RUNS_IN_VIEW]))]
    if later := rows[_RUNS_IN_VIEW:]:
        parts.append(
            folded(counted(len(later), "more run"), scrolling(html_table(headings, later)))
        )
    note = (
        "Each line is an unbroken run of alarms. Onset and shift are those of the step that best "
        "explains its first alarm; the shift tends to be overstated."
    )
    note += " A new line begins where another part sees another kind of fault." * has_parts
    if len(result.events) > most:
        where = "the result's events" if context.first_row is None else "--json and --csv"
        note += (
            f" These are the first {most:,} of {len(result.events):,} runs. The chart marks every "
            f"alarm, and {where} list them all."
        )
    return "".join([*parts, tag("p", note, "aside")])


def design_facts(design: Blueprint) -> str:
    """The model, the limit, the promise and the method."""
    return definitions(part for part in sections(design) if part[0] != "Doubt")


def diagnostics(design: Blueprint) -> str:
    """The doubts about Phase I, each with its remedy."""
    if design.diagnostics:
        return bullets(map(str, design.diagnostics))
    if design.basis.options is None:
        return tag("p", "Phase I was not examined: this design was given, not fitted.", "aside")
    return tag("p", "The checks of Phase I raised no doubts.")
