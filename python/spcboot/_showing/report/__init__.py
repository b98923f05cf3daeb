"""Self-contained HTML for designs and results: inline SVG, no scripts and no network.

`axis` and `drawing` make the SVG, `panels` decides what is drawn, `series` and `overview` write
about one series and about many, and `page` wraps them for a file or a notebook.
"""

from spcboot._showing.report.context import Context
from spcboot._showing.report.page import (
    capability_html,
    design_html,
    monitoring_html,
    overview_html,
    write_capability,
    write_report,
)

__all__ = [
    "Context",
    "capability_html",
    "design_html",
    "monitoring_html",
    "overview_html",
    "write_capability",
    "write_report",
]
