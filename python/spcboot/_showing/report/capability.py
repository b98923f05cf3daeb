"""What a report says of capability."""

from __future__ import annotations

from spcboot._base.rows import html_table
from spcboot._limits.indices import Indices
from spcboot._showing.capability import capability_sections, capability_table, capability_verdict
from spcboot._showing.report.markup import banner, bullets, definitions, scrolling, tag
from spcboot._showing.report.panels import histogram_figure

_TONES = {True: "quiet", False: "alarmed", None: "unsure"}


def capability_facts(found: Indices, unit: str | None) -> str:
    """The verdict, the indices, the histogram and any doubts."""
    is_capable, headline, reason = capability_verdict(found)
    headings, rows = capability_table(found)
    parts = [
        banner(_TONES[is_capable], headline, reason),
        scrolling(html_table(headings[:-1], [row[:-1] for row in rows])),
        # Beneath the table, so that it fits a phone.
        tag("p", " ".join(f"{row[0]}: {row[-1]}." for row in rows), "aside"),
        histogram_figure(found, unit),
        definitions(capability_sections(found)),
        bullets(map(str, found.diagnostics)) if found.diagnostics else "",
    ]
    return "".join(parts)
