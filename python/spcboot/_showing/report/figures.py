"""Plots stacked on one horizontal axis, each under its heading and its keys."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spcboot._base.checks import Floats
from spcboot._showing.horizontal import Stretches
from spcboot._showing.report.context import Context
from spcboot._showing.report.drawing import svg
from spcboot._showing.report.marks import Plot
from spcboot._showing.report.markup import safe, tag
from spcboot._showing.report.zooming import described

BAND, ONSET, PREDICTED = "#fadcdc", "#3d444d", "#8fbf8f"


class Panel(NamedTuple):
    """A plot with its height in pixels. `keys` are markup, from `key`."""

    plot: Plot
    height: int
    heading: str
    keys: list[str]


def figure(context: Context, *panels: Panel) -> str:
    """The panels as SVG and, in an interactive page, the data from which Plotly redraws them."""
    plots = [panel.plot for panel in panels]
    parts = [
        f'<div class="legend">{tag("strong", heading)} {" ".join(keys)}</div>'
        f'<div class="panel">{svg(plot, height, heading, labelled=plot is plots[-1])}</div>'
        for plot, height, heading, keys in panels
    ]
    parts.append(tag("figcaption", plots[-1].axis.title))
    if context.interactive:
        parts.append(described(plots))
    # One margin for all keeps the panels aligned. On a phone, lanes are named inside their plot.
    margins = (
        f"--margin:{_margin(plots)}px;--narrow:{_margin(p for p in plots if not p.has_lanes)}px"
    )
    return f'<figure style="{margins}">{"".join(parts)}</figure>'


def _margin(plots: Iterable[Plot]) -> int:
    return 12 + 8 * max((len(text) for plot in plots for _, text in plot.ticks), default=0)


def key(symbol: str, colour: str, text: str) -> str:
    """One entry of a legend."""
    return f'<span><b style="color:{colour}">{symbol}</b>&nbsp;{safe(text)}</span>'


def shaded(plot: Plot, found: Iterable[Stretches]) -> list[str]:
    """Shade these stretches, and give the keys of those that have any rows."""
    shown = [each for each in found if len(each.firsts)]
    for each in shown:
        plot.shade(each)
    return [key("█", each.colour, each.name) for each in shown]


def extent(values: Floats) -> tuple[float, float]:
    """The least and the greatest of the finite values."""
    finite = values[np.isfinite(values)]
    return float(finite.min()), float(finite.max())


def headed(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
