"""The report of a joint chart: the chart, a heat map of its suspects, and their readings."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable
from html import escape

import numpy as np

from spcboot import _core
from spcboot._base.rows import html_table
from spcboot._base.words import counted
from spcboot._limits.joint import JointBlueprint
from spcboot._monitoring.joint.charted import JointAlarm, JointCharted, runs_of
from spcboot._monitoring.joint.suspects import described, leading
from spcboot._showing.joint_plots import HEAT, hottest, short_name
from spcboot._showing.joint_summary import sections, title
from spcboot._showing.plots import ALARM, LINE
from spcboot._showing.report.axis import Axis, axis_of
from spcboot._showing.report.context import Context
from spcboot._showing.report.drawing import Plot
from spcboot._showing.report.markup import banner, bullets, definitions, folded, scrolling, tag
from spcboot._showing.report.page import fragment, subtitle, write_page
from spcboot._showing.report.panels import BAND, FINE, PREDICTED, extent, figure, headed, key

_RUNS_IN_FILE, _RUNS_IN_VIEW = 500, 12
_SUSPECTS_DRAWN = 4
Panel = tuple[Plot, int, str, list[str]]


def write_joint_report(
    result: JointCharted, path: str | os.PathLike[str], context: Context = Context()
) -> None:
    """Write one page that needs no other file."""
    design, alarms = result.design, _alarm_table(result, context, _RUNS_IN_FILE)
    settings = f"{design.chart!r}, {design.target!r}, replicates={design.replicates}"
    facts = [*context.facts, ("Settings", settings), ("Seed", str(design.seed))]
    body = [
        subtitle(title(design), result, context),
        _verdict(result, context),
        _figure(result, context),
        alarms and tag("h2", "Alarms") + alarms,
        tag("h2", "The design and its promise"),
        _facts(design),
        tag("h2", "Diagnostics"),
        _doubts(design) or tag("p", "The checks of Phase I raised no doubts."),
        bullets(context.warnings) if context.warnings else "",
        tag("h2", "To reproduce this"),
        tag("pre", context.command) if context.command else "",
        definitions([*facts, ("Software", f"spcboot {_core.VERSION}")]),
    ]
    write_page(path, f"Joint chart of {counted(len(design.columns), 'column')}", body)


def joint_design_html(design: JointBlueprint) -> str:
    """A joint design, for a notebook."""
    return fragment(tag("strong", title(design)), _facts(design), _doubts(design))


def joint_monitoring_html(result: JointCharted) -> str:
    """A joint result, for a notebook."""
    design, context = result.design, Context()
    return fragment(
        tag("strong", title(design)),
        _verdict(result, context),
        _figure(result, context),
        _alarm_table(result, context, _RUNS_IN_VIEW),
        _doubts(design),
        folded("The design", _facts(design)),
    )


def _facts(design: JointBlueprint) -> str:
    return definitions(part for part in sections(design) if part[0] != "Doubt")


def _doubts(design: JointBlueprint) -> str:
    return bullets(map(str, design.diagnostics)) if design.diagnostics else ""


def _blame(event: JointAlarm, context: Context) -> list[str]:
    causes = leading(event.causes)
    return [described(cause, context.units.get(str(cause.column))) for cause in causes]


def _verdict(result: JointCharted, context: Context) -> str:
    charted = int(np.count_nonzero(~np.isnan(result.statistic)))
    concerns = [
        f"{name} {lapses[-1].told(lambda position: context.when(result, position))}."
        for name, lapses in list(result.health.items())[:_RUNS_IN_VIEW]
    ]
    concerns += context.concerns
    rest = concerns + [f"{counted(result.gaps, 'reading')} missing."] * bool(result.gaps)
    if doubts := len(result.design.diagnostics):
        rest.append(f"The diagnostics raise {counted(doubts, 'doubt')} about Phase I.")
    if not charted:
        return banner("neutral", "No rows have been charted.", " ".join(rest))
    if result.first_alarm is None:
        headline = f"No alarm in {counted(charted, 'row')}"
        if concerns:
            return banner("unsure", f"{headline}, but not all was watched.", " ".join(rest))
        return banner("quiet", f"{headline}.", " ".join(["The chart kept below its limit.", *rest]))
    first = result.explain(result.first_alarm)
    headline = f"Alarm at {context.when(result, first.position)}: {_blame(first, context)[0]}."
    spread = f"{len(result.alarms):,} of {counted(charted, 'row')} alarmed"
    begins, lengths = runs_of(result)
    if len(begins) > 1:
        spread += f", in {len(begins):,} runs"
        if longest := int(lengths.argmax()):
            event = result.explain(int(begins[longest]))
            spread += f"; the longest has {lengths[longest]:,} from "
            spread += f"{context.when(result, event.position)}, where {_blame(event, context)[0]}"
    if result.design.target.rate_per_reading * charted >= 1:
        rest.append("Over this many rows, some false alarms are to be expected.")
    return banner("alarmed", headline, " ".join([f"{spread}.", *rest]))


def _alarm_table(result: JointCharted, context: Context, most: int) -> str:
    begins, lengths = runs_of(result)
    if not len(begins):
        return ""
    rows = []
    for position, length in zip(begins[:most].tolist(), lengths.tolist(), strict=False):
        event = result.explain(position)
        (first, *others), onset = _blame(event, context), context.when(result, event.onset)
        rows.append((context.when(result, position), length, first, onset, "; ".join(others)))
    headings = ("First alarm", "Alarms", "First suspect", "Estimated onset", "Other suspects")
    parts = [scrolling(html_table(headings, rows[:_RUNS_IN_VIEW]))]
    if later := rows[_RUNS_IN_VIEW:]:
        more = counted(len(later), "more run")
        parts.append(folded(more, scrolling(html_table(headings, later))))
    note = (
        "Each line is an unbroken run of alarms, explained at its first. A suspect is where the "
        "fault shows, which may not be where it began."
    )
    if len(begins) > most:
        note += f" These are the first {most:,} of {len(begins):,} runs."
    return "".join([*parts, tag("p", note, "aside")])


def _figure(result: JointCharted, context: Context) -> str:
    if np.isnan(result.statistic).all():
        return ""
    axis = axis_of(result, context)
    suspects = [_readings(result, axis, name, context) for name in _leaders(result)]
    return figure(_chart(result, axis), _heat_map(result, axis), *filter(None, suspects))


def _leaders(result: JointCharted) -> list[Hashable]:
    """The suspects of the longest runs of alarms: the first of each, and then the rest."""
    begins, lengths = runs_of(result)
    longest = [result.explain(int(begins[at])) for at in np.argsort(-lengths, kind="stable")[:2]]
    names = [event.suspects[0] for event in longest]
    names += [cause.column for event in longest for cause in leading(event.causes)]
    return list(dict.fromkeys(names))[:_SUSPECTS_DRAWN]


def _chart(result: JointCharted, axis: Axis) -> Panel:
    limit, values = result.design.limit, result.statistic
    top = max(extent(values)[1], limit)
    keys = [key("─", ALARM, f"limit {limit:.4g}")]
    plot = Plot(axis, 0, top, FINE)
    if top > 5 * limit:
        values, limit = np.log10(np.maximum(values, limit / 10)), math.log10(limit)
        plot = Plot(axis, limit - 1, math.log10(top), FINE)
        powers = range(math.ceil(limit - 1), math.floor(math.log10(top)) + 1)
        plot.ticks = [(power, f"{10.0**power:,g}") for power in powers[:: len(powers) // 6 + 1]]
        keys.append("<span>logarithmic scale</span>")
    plot.line(values, LINE)
    plot.level("limit", limit, ALARM)
    if len(result.alarms):
        plot.dots("alarm", values, result.alarms - result.start, ALARM, 4)
        keys.insert(1, key("●", ALARM, "alarm"))
    return plot, 190, "Joint chart", keys


def _heat_map(result: JointCharted, axis: Axis) -> Panel:
    columns = hottest(result)
    plot = Plot(axis, 0.5, len(columns) - 0.5, FINE)
    if len(columns) < 10:
        plot = Plot(axis, 0, len(columns), FINE)
    levels = np.arange(len(columns), 0, -1) - 0.5
    pairs = list(zip(levels.tolist(), columns.tolist(), strict=True))
    plot.ticks = [(level, escape(short_name(result, column))) for level, column in pairs]
    for least, colour in HEAT.items():
        for level, column in pairs:
            hot = np.flatnonzero(result.contributions[:, column] >= least)
            plot.stripe(hot, level - 0.42, level + 0.42, colour)
    heading = "Evidence against each column"
    if len(columns) < len(result.design.columns):
        heading = f"Evidence against the leading {len(columns)} columns"
    keys = [key("█", colour, f"{least:,}+") for least, colour in HEAT.items()]
    return plot, 16 * len(columns) + 16, heading, keys


def _readings(result: JointCharted, axis: Axis, name: Hashable, context: Context) -> Panel | None:
    column = result.design.columns.index(name)
    readings, predicted = result.readings[:, column], result.predicted[:, column]
    if np.isnan(readings).all():
        return None
    plot = Plot(axis, *extent(np.append(readings, predicted)), FINE)
    plot.line(predicted, PREDICTED, breaks=readings)
    # A column that is read in few rows is joined up across the rest.
    plot.line(readings, LINE, breaks=result.statistic if np.isnan(readings).mean() > 0.4 else None)
    plot.shade(result.alarms - result.start, BAND)
    keys = [key("─", LINE, "reading"), key("─", PREDICTED, "predicted"), key("█", BAND, "in alarm")]
    return plot, 120, headed(str(name), context.units.get(str(name))), keys
