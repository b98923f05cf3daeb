"""What a report says of one series."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from spcboot._reading.options import counted
from spcboot._report.context import Context, amount, label_of, run_bounds
from spcboot._report.markup import banner, bullets, definitions, folded, scrolling, tag
from spcboot._rows import html_table
from spcboot._summary import sections
from spcboot._targets import ARL, FalseAlarm, PointRate

if TYPE_CHECKING:
    from spcboot._design import Design
    from spcboot._monitoring import Monitoring

NOTHING_YET = "No readings have been monitored."
_RUNS_IN_VIEW = 12


def verdict(result: Monitoring, context: Context, unit: str | None) -> str:
    """The result in a sentence, and then its extent."""
    present = len(result) - result.gaps
    if not present:
        return banner("neutral", NOTHING_YET, "")
    lacking = "missing, or without an input" if result.design.regression else "missing"
    rest = [f"{counted(result.gaps, 'reading')} {lacking}."] * bool(result.gaps)
    if far := len(result.extrapolated):
        rest.append(f"Inputs were far outside Phase I's range at {counted(far, 'reading')}.")
    if passed := len(result.warnings):
        rest.append(f"{counted(passed, 'reading')} passed only the warning limit.")
    if doubts := len(result.design.diagnostics):
        rest.append(f"The diagnostics raise {counted(doubts, 'doubt')} about Phase I.")
    if result.first_alarm is None:
        headline = f"No alarm in {counted(present, 'reading')}."
        return banner("quiet", headline, " ".join(["The chart stayed within its limits.", *rest]))
    headline = f"Alarm at {context.when(result, result.first_alarm)}"
    # A stream's batch can begin in the middle of a run of alarms.
    if result._events and result._events[0][0] == result.first_alarm:
        _, _, onset, size = result._events[0]
        headline += f": a shift of about {amount(size, unit)} since {context.when(result, onset)}"
    extent = f"{len(result.alarms):,} of {counted(present, 'reading')} alarmed"
    lengths = np.diff(run_bounds(result))
    if len(lengths) > 1:
        extent += f", in {len(lengths):,} runs"
        if lengths.max() > lengths[0]:
            begins = context.when(result, result._events[int(lengths.argmax())][0])
            extent += f"; the longest has {lengths.max():,} from {begins}"
    if _chance_would_alarm(result.design, present):
        rest.append("Over this many readings, some false alarms are to be expected.")
    return banner("alarmed", f"{headline}.", " ".join([f"{extent}.", *rest]))


def _chance_would_alarm(design: Design, readings: int) -> bool:
    """Whether the target itself allows for one false alarm or more in so many readings."""
    target, charted = design.target, readings / design._thin
    if isinstance(target, FalseAlarm):
        return -math.log1p(-target.probability) * charted >= target.within
    if isinstance(target, PointRate):
        return target.rate * charted >= getattr(design.chart, "subgroup", 1)
    return isinstance(target, ARL) and charted >= target.length


def alarm_table(result: Monitoring, context: Context, unit: str | None, most: int) -> str:
    """A line for each run of alarms, up to `most`."""
    if not result._events:
        return ""

    def when(position: int) -> str:
        return context.when(result, position)

    bounds = run_bounds(result)
    rows = [
        (
            when(position),
            "▲ up" if sign > 0 else "▼ down",
            amount(size, unit),
            when(onset),
            int(end - begin),
            label_of(result, last := int(result.alarms[end - 1])) or when(last),
        )
        for (position, sign, onset, size), begin, end in zip(
            result._events[:most], bounds, bounds[1:], strict=False
        )
    ]
    headings = ("First alarm", "Direction", "Shift", "Estimated onset", "Alarms", "Last alarm")
    parts = [scrolling(html_table(headings, rows[:_RUNS_IN_VIEW]))]
    if later := rows[_RUNS_IN_VIEW:]:
        parts.append(
            folded(counted(len(later), "more run"), scrolling(html_table(headings, later)))
        )
    note = (
        "Each line is an unbroken run of alarms. Onset and shift are those of the step that best "
        "explains its first alarm; the shift tends to be overstated."
    )
    if len(result._events) > most:
        where = "the result's events" if context.first_row is None else "--json and --csv"
        note += (
            f" These are the first {most:,} of {len(result._events):,} runs. The chart marks every "
            f"alarm, and {where} list them all."
        )
    return "".join([*parts, tag("p", note, "aside")])


def design_facts(design: Design) -> str:
    """The model, the limit, the promise and the method."""
    return definitions(part for part in sections(design) if part[0] != "Doubt")


def diagnostics(design: Design) -> str:
    """The doubts about Phase I, each with its remedy."""
    if design.diagnostics:
        return bullets(map(str, design.diagnostics))
    if design._options is None:
        return tag("p", "Phase I was not examined: this design was given, not fitted.", "aside")
    return tag("p", "The checks of Phase I raised no doubts.")
