"""The joint chart's plots, and what they share with its report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spcboot._base.checks import Integers
from spcboot._base.words import printable
from spcboot._monitoring.joint.charted import JointCharted, lapses_in
from spcboot._monitoring.joint.suspects import CLEAR
from spcboot._showing.horizontal import horizontal, shortened, unwatched
from spcboot._showing.joint_summary import title
from spcboot._showing.plots import ALARM, LINE, axes, mark, outline, shade, with_legend, with_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The evidence at which each colour of a heat map begins.
HEAT = {6: "#fde7b0", 12: "#f9b45c", 30: "#ee7336", 100: "#c62828", 1000: "#6b0f1a"}
_HOTTEST = 25
_BUCKETS = 1000
_LONGEST_NAME = 22


def hottest(result: JointCharted) -> Integers:
    """The columns for a heat map, in the table's order: those with the most evidence over time."""
    totals = np.log1p(np.nan_to_num(result.contributions) / CLEAR).sum(0)
    return np.sort(np.argsort(-totals, kind="stable")[:_HOTTEST])


def is_steep(result: JointCharted) -> bool:
    """Whether the scale must be logarithmic. A fault can be thousands of times the limit."""
    return bool((result.statistic > 5 * result.design.limit).any())


def short_name(result: JointCharted, column: int) -> str:
    """A column's name, cut to fit beside a plot."""
    return shortened(printable(result.design.columns[column]), _LONGEST_NAME)


def plot_joint(result: JointCharted, ax: Axes | None) -> Axes:
    """The chart, its limit, and every alarm."""
    x, label = horizontal(result)
    values, limit = result.statistic, result.design.limit
    ax = axes(ax, title(result.design), label, "statistic", (9, 3.6))
    shown = outline(values)
    ax.plot(x[shown], values[shown], color=LINE, linewidth=1)
    ax.axhline(limit, color=ALARM, linewidth=1, label="limit")
    mark(ax, x, values, result.alarms - result.start, ALARM, "alarm", 3)
    if is_steep(result):
        ax.set_yscale("log")
    lapses = unwatched(result, lapses_in(result))
    shade(ax, x, lapses)
    return with_legend(ax, x, result, below=bool(lapses))


def plot_contributions(result: JointCharted, ax: Axes | None) -> Axes:
    """A heat map of the evidence against the leading columns."""
    if not len(result):
        raise ValueError("there are no rows to plot")
    (x, label), columns = horizontal(result), hottest(result)
    height = 1.6 + 0.2 * len(columns)
    ax = axes(ax, "Evidence that each column has changed", label, "", (9, height))
    from matplotlib.colors import BoundaryNorm, ListedColormap

    starts = np.arange(0, len(result), -(-len(result) // _BUCKETS))
    heat = np.fmax.reduceat(result.contributions[:, columns], starts, axis=0)
    colours = ListedColormap(["white", *HEAT.values()]).with_extremes(bad="#e4e7eb")
    scale = BoundaryNorm([0, *HEAT], colours.N, extend="max")
    rows = np.arange(len(columns))
    mesh = ax.pcolormesh(x[starts], rows, heat.T, cmap=colours, norm=scale, shading="nearest")
    ax.set_yticks(rows, [short_name(result, column) for column in columns], parse_math=False)
    ax.invert_yaxis()
    ax.figure.colorbar(mesh, ax=ax, label="evidence")
    return with_ticks(ax, x, result)
