"""The report of a joint chart: the chart, a heat map of its suspects, and their readings."""

from __future__ import annotations

import os
from collections.abc import Hashable
from functools import partial

import numpy as np

from spcboot._base.words import counted
from spcboot._limits.doubts import parted
from spcboot._limits.joint import JointBlueprint
from spcboot._monitoring.joint.charted import JointCharted, joint_verdict, lapses_in, runs_of
from spcboot._monitoring.joint.suspects import described, leading
from spcboot._monitoring.verdict import CALM_POINTS
from spcboot._showing.horizontal import stretches_over, unwatched
from spcboot._showing.joint_plots import HEAT, hottest, is_steep, short_name
from spcboot._showing.joint_summary import sections, title
from spcboot._showing.plots import ALARM, LINE
from spcboot._showing.report import standing
from spcboot._showing.report.axis import Axis, axis_of
from spcboot._showing.report.context import Context
from spcboot._showing.report.document import fragment, subtitle, to_reproduce, write_page
from spcboot._showing.report.figures import (
    BAND,
    PREDICTED,
    Panel,
    extent,
    figure,
    headed,
    key,
    shaded,
)
from spcboot._showing.report.marks import FINE, Plot
from spcboot._showing.report.markup import folded, section, tag
from spcboot._showing.report.page import INCIDENTS_IN_FILE, INCIDENTS_IN_NOTEBOOK

_SUSPECTS_DRAWN = 4


def write_joint_report(
    result: JointCharted, path: str | os.PathLike[str], context: Context = Context()
) -> None:
    """Write one page that needs no other file."""
    design = result.design
    settings = f"{design.chart!r}, {design.target!r}, replicates={design.replicates}"
    worded = [(label, context.wording(text)) for label, text in sections(design)]
    promised, method = standing.facts(worded)
    body = [
        _verdict(result, context),
        subtitle(title(design), result, context),
        _figure(result, context),
        section("Incidents", _incidents(result, context, INCIDENTS_IN_FILE)),
        section("When it was not watching", standing.lapse_table(result, result.health, context)),
        standing.to_act_on([*parted(design)[0], *context.warnings]),
        section("The design", promised),
        standing.allowed_for(design),
        folded("The model and the method", method),
        to_reproduce(context, [("Settings", settings), ("Seed", str(design.seed))]),
    ]
    write_page(path, f"Joint chart of {counted(len(design.columns), 'column')}", body, context)


def joint_design_html(design: JointBlueprint) -> str:
    """A joint design, for a notebook."""
    promised, method = standing.facts(sections(design))
    doubts = standing.doubt_list(design) + standing.allowed_for(design)
    method = folded("The model and the method", method)
    return fragment(tag("strong", title(design)), promised, doubts, method)


def joint_monitoring_html(result: JointCharted) -> str:
    """A joint result, for a notebook."""
    design, context = result.design, Context()
    return fragment(
        tag("strong", title(design)),
        _verdict(result, context),
        _figure(result, context),
        _incidents(result, context, INCIDENTS_IN_NOTEBOOK),
        standing.lapse_table(result, result.health, context),
        standing.doubt_list(design),
        folded(
            "The design", "".join(standing.facts(sections(design))) + standing.allowed_for(design)
        ),
    )


def _seen(result: JointCharted, context: Context, position: int) -> tuple[str, int]:
    """The leading suspects at a row, and the onset of the first."""
    event = result.explain(position)
    causes = leading(event.causes)
    blamed = (described(cause, context.units.get(str(cause.column))) for cause in causes)
    return "; ".join(blamed), event.onset


def _verdict(result: JointCharted, context: Context) -> str:
    found = joint_verdict(result, partial(context.when, result))
    charted, history = int(np.count_nonzero(~np.isnan(result.statistic))), []
    if found.since is not None and len(result.alarms):
        # The first may be in an earlier batch.
        moments = {int(result.alarms[-1]): "its latest", found.since: "its first alarm"}
        seen: dict[str, str] = {}
        for at in (each for each in sorted(moments) if each >= result.start):
            seen.setdefault(_seen(result, context, at)[0], moments[at])
        history += [f"At {when}: {what}." for what, when in seen.items()]
    history.append(standing.extent_of_alarms(result.alarms, CALM_POINTS, charted, "row"))
    if len(result.alarms) and result.design.target.rate_per_reading * charted >= 1:
        history.append("Over this many rows, some false alarms are to be expected.")
    history += [
        standing.lapse_count(result, lapses_in(result)),
        f"{counted(result.gaps, 'reading')} missing." * bool(result.gaps),
    ]
    history.append(standing.doubt_count(result.design))
    return standing.opening(found, context, history)


def _incidents(result: JointCharted, context: Context, most: int) -> str:
    seen = partial(_seen, result, context)
    markup = standing.incident_table(result, result.alarms, CALM_POINTS, context, seen, most)
    note = "A suspect is where the fault shows, which may not be where it began."
    return markup and markup + tag("p", note, "aside")


def _figure(result: JointCharted, context: Context) -> str:
    if np.isnan(result.statistic).all():
        return ""
    axis = axis_of(result, context)
    suspects = [_readings(result, axis, name, context) for name in _leaders(result)]
    return figure(context, _chart(result, axis), _heat_map(result, axis), *filter(None, suspects))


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
    if is_steep(result):
        plot = Plot(axis, limit / 10, top, FINE, is_log=True)
        keys.append("<span>logarithmic scale</span>")
    plot.line(values, LINE)
    plot.level("limit", limit, ALARM)
    if len(result.alarms):
        plot.dots("alarm", values, result.alarms - result.start, ALARM, 4)
        keys.insert(1, key("●", ALARM, "alarm"))
    keys += shaded(plot, unwatched(result, lapses_in(result)))
    return Panel(plot, 190, "Joint chart", keys)


def _heat_map(result: JointCharted, axis: Axis) -> Panel:
    columns = hottest(result)
    plot = Plot(axis, 0, len(columns), FINE)
    plot.name_lanes([short_name(result, column) for column in columns])
    for least, colour in HEAT.items():
        for (level, name), column in zip(plot.ticks, columns, strict=True):
            hot = np.flatnonzero(result.contributions[:, column] >= least)
            plot.shade(
                stretches_over(hot, f"{name}: {least:,}+", colour), level - 0.42, level + 0.42
            )
    heading = "Evidence against each column"
    if len(columns) < len(result.design.columns):
        heading = f"Evidence against the leading {len(columns)} columns"
    keys = [key("█", colour, f"{least:,}+") for least, colour in HEAT.items()]
    return Panel(plot, 16 * len(columns) + 8, heading, keys)


def _readings(result: JointCharted, axis: Axis, name: Hashable, context: Context) -> Panel | None:
    column = result.design.columns.index(name)
    readings, predicted = result.readings[:, column], result.predicted[:, column]
    if np.isnan(readings).all():
        return None
    plot = Plot(axis, *extent(np.append(readings, predicted)), FINE)
    plot.line(predicted, PREDICTED, breaks=readings, name="predicted")
    # A column that is read in few rows is joined up across the rest.
    plot.line(readings, LINE, breaks=result.statistic if np.isnan(readings).mean() > 0.4 else None)
    alarmed = stretches_over(result.alarms - result.start, "in alarm", BAND)
    keys = [key("─", LINE, "reading"), key("─", PREDICTED, "predicted")]
    keys += shaded(plot, [alarmed, *unwatched(result, result.health.get(name, ()))])
    return Panel(plot, 120, headed(str(name), context.units.get(str(name))), keys)
