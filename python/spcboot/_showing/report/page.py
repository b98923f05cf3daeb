"""Whole pages for a file, and shorter ones for a notebook."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from spcboot import _core
from spcboot._base.files import write_atomically
from spcboot._limits.blueprint import Blueprint, mean_of_design
from spcboot._limits.indices import Indices
from spcboot._monitoring.charted import Charted
from spcboot._monitoring.placed import Placed
from spcboot._monitoring.ranking import ChartedSet, most_urgent_first
from spcboot._showing.capability import capability_title
from spcboot._showing.report import overview, series
from spcboot._showing.report.capability import capability_facts
from spcboot._showing.report.context import Context
from spcboot._showing.report.markup import bullets, definitions, folded, tag
from spcboot._showing.report.panels import (
    COARSE,
    FINE,
    monitoring_figure,
    parts_figure,
    phase1_figure,
    specified_figure,
)
from spcboot._showing.report.style import STYLE
from spcboot._showing.summary import charts_of, promise, title

_RUNS_IN_FILE, _RUNS_IN_NOTEBOOK, _SERIES_IN_NOTEBOOK = 500, 12, 20
_NOTHING_FETCHED = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def write_report(
    result: Charted | ChartedSet[Any],
    path: str | os.PathLike[str],
    context: Context = Context(),
) -> None:
    """Write one page that needs no other file."""
    if isinstance(result, Charted):
        heading, body = result.design.name or "Control chart", _one(result, context)
    else:
        heading, body = f"{len(result):,} control charts", _many(result, context)
    _write(path, heading, body)


def write_capability(
    found: Indices, path: str | os.PathLike[str], context: Context = Context()
) -> None:
    """Write a page about capability alone."""
    unit = context.units.get(found.name or "")
    body = [
        tag("p", " · ".join(filter(None, [capability_title(found), context.source])), "aside"),
        capability_facts(found, unit),
        specified_figure(found, context, unit),
        *_to_reproduce(context, [("Seed", str(found.seed))]),
    ]
    _write(path, found.name or "Capability", body)


def _write(path: str | os.PathLike[str], heading: str, body: list[str]) -> None:
    write_page(path, heading, body)


def write_page(path: str | os.PathLike[str], heading: str, body: Sequence[str]) -> None:
    """Write these pieces of markup as a page."""
    write_atomically(
        path,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_NOTHING_FETCHED}">'
        f'<link rel="icon" href="data:,">{tag("title", f"{heading}: spcboot report")}{STYLE}</head>'
        '\n<body style="margin:0"><main class="spcboot" style="margin:0 auto 40px">\n'
        + "\n".join(filter(None, [tag("h1", heading), *body]))
        + "\n</main></body></html>\n",
    )


def design_html(design: Blueprint) -> str:
    """A design, for a notebook."""
    parts = [series.design_facts(design), series.diagnostics(design), phase1_figure(design, None)]
    return fragment(tag("strong", title(design)), *parts)


def capability_html(found: Indices) -> str:
    """A capability, for a notebook."""
    return fragment(tag("strong", capability_title(found)), capability_facts(found, None))


def monitoring_html(result: Charted) -> str:
    """A result, for a notebook."""
    design, context = result.design, Context()
    return fragment(
        tag("strong", title(design)),
        series.verdict(result, context, None),
        monitoring_figure(result, context, None, FINE),
        series.alarm_table(result, context, None, _RUNS_IN_NOTEBOOK),
        series.diagnostics(design) if design.diagnostics else "",
        folded("The design", series.design_facts(design)),
    )


def overview_html(results: ChartedSet[Any]) -> str:
    """The results of many series, for a notebook."""
    names, context = most_urgent_first(results), Context()
    more = len(names) - _SERIES_IN_NOTEBOOK
    return fragment(
        overview.verdict(results, names, context),
        overview.table(results, names[:_SERIES_IN_NOTEBOOK], context, linked=False),
        tag("p", f"And {more:,} more, which report(path) shows.", "aside") if more > 0 else "",
        overview.failures(results),
    )


def fragment(*parts: str) -> str:
    """These pieces of markup, styled, for a notebook."""
    return f'{STYLE}<div class="spcboot">{"".join(parts)}</div>'


def _one(result: Charted, context: Context) -> list[str]:
    design, found = result.design, context.capability
    unit = context.units.get(design.name or "")
    alarms = series.alarm_table(result, context, unit, _RUNS_IN_FILE)
    parts = parts_figure(result, context, COARSE)
    return [
        subtitle(title(design), result, context),
        series.verdict(result, context, unit),
        monitoring_figure(result, context, unit, FINE),
        parts and folded("Each part, against its own limit", parts),
        alarms and tag("h2", "Alarms") + alarms,
        tag("h2", capability_title(found)) + capability_facts(found, unit) if found else "",
        tag("h2", "The design and its promise"),
        series.design_facts(design),
        tag("h2", "Diagnostics"),
        series.diagnostics(design),
        bullets(context.warnings) if context.warnings else "",
        phase1_figure(design, unit),
        *_reproducing(design, context, _exact_figures(design)),
    ]


def _many(results: ChartedSet[Any], context: Context) -> list[str]:
    names = most_urgent_first(results)
    first = results[names[0]]
    design = first.design
    promises = [("Each chart", promise(design.target)), ("Together", context.overall)]
    return [
        subtitle(charts_of(design, "charts"), first, context),
        overview.verdict(results, names, context),
        tag("h2", "Overview"),
        overview.table(results, names, context, linked=True),
        definitions((scope, text) for scope, text in promises if text),
        overview.failures(results),
        bullets(context.warnings) if context.warnings else "",
        overview.details(results, names, context),
        *_reproducing(design, context, []),
    ]


def subtitle(charted: str, result: Placed, context: Context) -> str:
    """What is charted, from where, and over which readings."""
    parts = [charted, context.source]
    if len(result):
        ends = (result.start, result.start + len(result) - 1)
        parts.append(" to ".join(context.when(result, position) for position in ends))
    return tag("p", " · ".join(filter(None, parts)), "aside")


def _exact_figures(design: Blueprint) -> list[tuple[str, str]]:
    figures = [("Model", repr(design.model)), ("Limits", f"{design.lower!r} and {design.upper!r}")]
    return figures + [("Seed", str(design.seed))] * (design.seed is not None)


def _reproducing(
    design: Blueprint, context: Context, figures: Sequence[tuple[str, str]]
) -> list[str]:
    settings = [repr(design.chart), repr(design.target)] if design.target else [repr(design.chart)]
    for field in fields(design.basis.options) if design.basis.options else ():
        if (value := getattr(design.basis.options, field.name)) != field.default:
            settings.append(f"{field.name}={value!r}")
    settings += mean_of_design(design).settings()
    return _to_reproduce(context, [("Settings", ", ".join(settings)), *figures])


def _to_reproduce(context: Context, facts: Sequence[tuple[str, str]]) -> list[str]:
    return [
        tag("h2", "To reproduce this"),
        tag("pre", context.command) if context.command else "",
        definitions([*context.facts, *facts, ("Software", f"spcboot {_core.VERSION}")]),
    ]
