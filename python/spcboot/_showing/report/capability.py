"""What a report says of capability."""

from __future__ import annotations

from spcboot._base.rows import html_table
from spcboot._limits.indices import Indices
from spcboot._showing.capability import capability_sections, capability_table, capability_verdict
from spcboot._showing.report.context import Context
from spcboot._showing.report.markup import banner, definitions, folded, scrolling, tag
from spcboot._showing.report.panels import histogram_figure

_TONES = {True: "quiet", False: "alarmed", None: "unsure"}


def verdict(found: Indices) -> str:
    is_capable, headline, reason = capability_verdict(found)
    return banner(_TONES[is_capable], headline, reason)


def figures(found: Indices, context: Context, unit: str | None) -> str:
    """The indices and the histogram."""
    headings, rows = capability_table(found)
    parts = [
        scrolling(html_table(headings[:-1], [row[:-1] for row in rows])),
        # Beneath the table, so that it fits a phone.
        tag("p", " ".join(f"{row[0]}: {row[-1]}." for row in rows), "aside"),
        histogram_figure(found, context, unit),
    ]
    return "".join(parts)


def facts(found: Indices) -> str:
    """What the readings were like, and the method folded away."""
    *plain, (_, method) = capability_sections(found)
    return definitions(plain) + folded("How the intervals were found", tag("p", method))
