"""What a report says of many series."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from typing import Any

from spcboot._base.words import counted
from spcboot._monitoring.charted import usable_in
from spcboot._monitoring.meanings import in_brief
from spcboot._monitoring.ranking import ChartedSet
from spcboot._showing.report import series
from spcboot._showing.report.axis import axis_of
from spcboot._showing.report.context import Context
from spcboot._showing.report.drawing import strip
from spcboot._showing.report.markup import banner, bullets, folded, scrolling, tag
from spcboot._showing.report.panels import COARSE, monitoring_figure

_MOST_CHARTED = 60
_RUNS_LISTED, _LAPSES_NAMED = 12, 3


def verdict(results: ChartedSet[Any], names: list[Any], context: Context) -> str:
    alarmed = sum(len(result.alarms) > 0 for result in results.values())
    first = results[names[0]]
    latest = {name: lapses[-1] for name, lapses in results.health.items()}
    concerns = [
        series.lapse_sentence(results[name], lapse, context, name)
        for name, lapse in list(latest.items())[:_LAPSES_NAMED]
    ]
    if (more := len(latest) - _LAPSES_NAMED) > 0:
        concerns.append(f"Frozen or silent as well: {more:,} more.")
    if results.errors:
        concerns.append(f"{len(results.errors):,} more could not be charted.")
    rest = " ".join([*concerns, *context.concerns])
    if not any(usable_in(result) for result in results.values()):
        return banner("unsure" if rest else "neutral", series.NOTHING_YET, rest)
    if first.first_alarm is None:
        quiet = f"alarm in {len(results):,} series over {counted(len(first), 'row')}"
        if rest:
            return banner("unsure", series.unsure_headline(latest.values(), f"no {quiet}"), rest)
        return banner("quiet", f"No {quiet}.", "")
    when = context.when(first, first.first_alarm)
    headline = (
        f"{alarmed:,} of {len(results):,} series alarmed; the first was {names[0]}, at {when}."
    )
    return banner("alarmed", headline, rest)


def table(results: ChartedSet[Any], names: list[Any], context: Context, *, linked: bool) -> str:
    """A line for each of these series, with a bar that shows when it alarmed."""
    headings = ("Series", "First alarm", "Shift", "Alarms", "When", "Doubts")
    lines = []
    for place, name in enumerate(names):
        result, shown = results[name], escape(str(name))
        if linked and place < _MOST_CHARTED:
            shown = f'<a href="#series-{place + 1}">{shown}</a>'
        first, shift, bar = "none", "", ""
        if result.health:
            first = f"none, but {result.health[-1].kind}"
        if result.first_alarm is not None:
            first = context.when(result, result.first_alarm)
            bar = strip(axis_of(result, context), result.alarms - result.start)
        if result.events:
            shift = in_brief(result.events[0].kind, result.events[0].size, context.units.get(name))
        doubts = ", ".join(each.name.replace("_", " ") for each in result.design.diagnostics)
        cells = "".join(tag("td", text) for text in (first, shift, f"{len(result.alarms):,}"))
        lines.append(
            f'<tr><td>{shown}</td>{cells}<td class="strip">{bar}</td>'
            f"{tag('td', doubts, 'wraps')}</tr>"
        )
    head = "".join(tag("th", heading) for heading in headings)
    return scrolling(
        f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>"
    )


def failures(results: ChartedSet[Any]) -> str:
    lines = [f"{name} was not charted: {cause}" for name, cause in results.errors.items()]
    return bullets(lines) if lines else ""


def details(results: ChartedSet[Any], names: list[Any], context: Context) -> str:
    """A section for each of the first series. Those that did not alarm are folded away."""
    parts = []
    for place, name in enumerate(names[:_MOST_CHARTED]):
        result, unit = results[name], context.units.get(name)
        design = result.design
        doubts = f", and {counted(len(design.diagnostics), 'doubt')}" * bool(design.diagnostics)
        body = monitoring_figure(result, context, unit, COARSE)
        body += series.alarm_table(result, context, unit, _RUNS_LISTED)
        parts += [
            f'<h2 id="series-{place + 1}">{escape(str(name))}</h2>',
            series.verdict(result, replace(context, concerns=()), unit),
            body if len(result.alarms) or not body else folded("The chart", body),
            folded(f"The design{doubts}", series.design_facts(design) + series.diagnostics(design)),
        ]
    if len(names) > _MOST_CHARTED:
        note = f"The first {_MOST_CHARTED} series are charted. The overview has all {len(names):,}."
        parts.append(tag("p", note, "aside"))
    return "".join(parts)
