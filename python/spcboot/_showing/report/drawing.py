"""A plot as inline SVG. The data stretch with the window, while text and lines keep their size."""

from __future__ import annotations

from html import escape

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._showing.plots import ALARM, outline
from spcboot._showing.report.axis import Axis, round_ticks

# The data's grid. It is finer than the pixels of a page.
WIDTH, HEIGHT = 2000, 1000
_FEW = 80
_GRID, _TEXT = "#e4e7eb", "#59636e"


class Plot:
    """Marks on one pair of axes. Values beyond `low` and `high` are drawn at the edge."""

    def __init__(self, axis: Axis, low: float, high: float, buckets: int) -> None:
        margin = max(0.06 * (high - low), 1e-14 * abs(high)) if high > low else abs(high) / 100 or 1
        self._axis, self._buckets = axis, buckets
        self._low, self._high = low - margin, high + margin
        self._marks: list[str] = []
        self.ticks = round_ticks(self._low, self._high, most=6)

    def line(self, values: Floats, colour: str, *, breaks: Floats | None = None) -> None:
        """A line through the values. It breaks at holes, and where they and `breaks` are NaN."""
        gap = np.isnan(values if breaks is None else breaks)
        kept = np.flatnonzero(~np.isnan(values) | gap)
        shown = kept[outline(values[kept], self._buckets)]
        present = ~np.isnan(values[shown])
        stretches = np.searchsorted(self._axis.resumes, shown, "right")
        joined = np.append(False, present[:-1] & (np.diff(stretches) == 0))
        begins = (present & ~joined)[present]
        x, y = _across(self._axis, shown[present]), self._down(values[shown[present]])
        steps = zip(begins, x, y, np.diff(x, prepend=0), np.diff(y, prepend=0), strict=True)
        # The empty first step makes a dot of a reading between two gaps.
        path = "".join(f"M{a} {b}l0 0" if new else f" {da} {db}" for new, a, b, da, db in steps)
        self._marks.append(_path("line", path, colour, 1.2))
        if len(shown) < _FEW:
            self.dots("points", values, shown[present], colour, 4)

    def level(self, kind: str, value: float, colour: str, *, dashed: bool = False) -> None:
        """A horizontal line."""
        more = f' data-value="{value!r}"' + ' stroke-dasharray="5 4"' * dashed
        path = f"M0 {self._down(np.array([value]))[0]}h{WIDTH}"
        self._marks.append(_path(kind, path, colour, 1.2, more))

    def dots(self, kind: str, values: Floats, at: Integers, colour: str, size: float) -> None:
        """A mark over each of these values. Those in one column of the grid share a stroke."""
        x, y = _across(self._axis, at), self._down(values[at])
        top, bottom = np.full(WIDTH + 1, HEIGHT + 1), np.full(WIDTH + 1, -1)
        np.minimum.at(top, x, y)
        np.maximum.at(bottom, x, y)
        path = "".join(f"M{a} {top[a]}V{bottom[a]}" for a in np.unique(x))
        self._marks.append(_path(kind, path, colour, size))

    def bars(self, heights: Floats, colour: str) -> None:
        """A bar from zero to each height, between the axis's first places."""
        x, y = _across(self._axis, np.arange(len(heights) + 1)), self._down(np.append(heights, 0))
        path = "".join(f"M{x[i]} {y[-1]}V{y[i]}H{x[i + 1]}V{y[-1]}z" for i in range(len(heights)))
        self._marks.append(_path("bars", path, colour, 1, f' fill="{colour}" fill-opacity="0.3"'))

    def shade(self, at: Integers, colour: str) -> None:
        """A band behind these readings."""
        self._marks.insert(0, _bands(self._axis, at, colour))

    def stripe(self, at: Integers, low: float, high: float, colour: str) -> None:
        """A band between two levels over these readings, as one row of a heat map."""
        top, bottom = self._down(np.array([high, low])).tolist()
        self._marks.append(_bands(self._axis, at, colour, top=top, bottom=bottom))

    def flags(self, kind: str, at: Integers, colour: str) -> None:
        """A dashed vertical line at each of these readings."""
        path = "".join(f"M{a} 0V{HEIGHT}" for a in np.unique(_across(self._axis, at)))
        self._marks.append(_path(kind, path, colour, 1, ' stroke-dasharray="3 4"'))

    def svg(self, height: int, description: str, *, labelled: bool) -> str:
        """The plot, `height` pixels high. Its labels lie outside that, to the left and below."""
        parts = []
        for value, text in self.ticks:
            y = f"{100 * (self._high - value) / (self._high - self._low):.2f}%"
            parts.append(f'<line x2="100%" y1="{y}" y2="{y}" stroke="{_GRID}"/>')
            parts.append(f'<text x="-7" y="{y}" dy="4" text-anchor="end">{text}</text>')
        crowded = len(self._axis.ticks) > 3
        for number, (place, text) in enumerate(self._axis.ticks):
            x = f"{100 * place:.2f}%"
            parts.append(f'<line x1="{x}" x2="{x}" y2="100%" stroke="{_GRID}"/>')
            if labelled:
                minor = ' class="minor"' * (crowded and number % 2)
                anchor = "end" if place > 0.97 else "middle"
                parts.append(
                    f'<text{minor} x="{x}" y="100%" dy="17" text-anchor="{anchor}">{text}</text>'
                )
        if labelled:
            title = escape(self._axis.title)
            parts.append(f'<text x="50%" y="100%" dy="35" text-anchor="middle">{title}</text>')
        parts.append('<rect width="100%" height="100%" fill="none" stroke="#c5cbd3"/>')
        return _svg(height, description, "".join(parts), "".join(self._marks))

    def _down(self, values: Floats) -> Integers:
        shares = np.clip((self._high - values) / (self._high - self._low), 0, 1)
        return np.rint(HEIGHT * shares).astype(np.int64)


def strip(axis: Axis, alarms: Integers) -> str:
    """A small bar that shows when a series alarmed."""
    ground = '<rect width="100%" height="100%" fill="#eef0f3"/>'
    return _svg(12, "When it alarmed", ground, _bands(axis, alarms, ALARM, join=8))


def _across(axis: Axis, at: Integers) -> Integers:
    return np.rint(WIDTH * axis.places[at]).astype(np.int64)


def _bands(
    axis: Axis, at: Integers, colour: str, join: int = 2, top: int = 0, bottom: int = HEIGHT
) -> str:
    """Rectangles over runs of readings. Runs closer than `join` on the grid become one."""
    if not len(at):
        return ""
    x = _across(axis, at)
    apart = np.flatnonzero((np.diff(at) > 1) & (np.abs(np.diff(x)) > join))
    edges = zip(x[np.append(0, apart + 1)], x[np.append(apart, -1)], strict=True)
    path = "".join(f"M{left} {top}H{right}V{bottom}H{left}z" for left, right in edges)
    return _path("band", path, colour, 2, f' fill="{colour}"')


def _path(kind: str, path: str, colour: str, width: float, more: str = "") -> str:
    if not path:
        return ""
    return (
        f'<path class="{kind}" d="{path}" stroke="{colour}" stroke-width="{width}" '
        f'vector-effect="non-scaling-stroke"{more}/>'
    )


def _svg(height: int, description: str, frame: str, marks: str) -> str:
    return (
        f'<svg role="img" aria-label="{escape(description)}" width="100%" height="{height}" '
        f'font-size="12" fill="{_TEXT}" style="overflow:visible;display:block">{frame}'
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none" overflow="visible" '
        f'fill="none" stroke-linecap="round" stroke-linejoin="round">{marks}</svg></svg>'
    )
