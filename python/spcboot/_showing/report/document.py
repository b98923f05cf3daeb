"""What surrounds every report: a page for a file, or a fragment for a notebook."""

from __future__ import annotations

import os
from collections.abc import Sequence

from spcboot import _core
from spcboot._base.files import write_atomically
from spcboot._monitoring.placed import Placed
from spcboot._showing.report.context import Context
from spcboot._showing.report.markup import definitions, folded, tag
from spcboot._showing.report.style import STYLE
from spcboot._showing.report.zooming import scripts

_NOTHING_FETCHED = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def write_page(
    path: str | os.PathLike[str], heading: str, body: Sequence[str], context: Context
) -> None:
    """Write these pieces of markup as a page that needs no other file."""
    script, allowed = scripts() if context.interactive else ("", "")
    write_atomically(
        path,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_NOTHING_FETCHED}{allowed}">'
        f'<link rel="icon" href="data:,">{tag("title", f"{heading}: spcboot report")}{STYLE}</head>'
        '\n<body style="margin:0"><main class="spcboot" style="margin:0 auto 40px">\n'
        + "\n".join(filter(None, [tag("h1", heading), *body]))
        + f"\n</main>{script}</body></html>\n",
    )


def fragment(*parts: str) -> str:
    """These pieces of markup, styled, for a notebook."""
    return f'{STYLE}<div class="spcboot">{"".join(parts)}</div>'


def subtitle(charted: str, result: Placed | None, context: Context) -> str:
    """Over which readings, from where, and what is charted."""
    span = ""
    if result is not None and len(result):
        ends = (result.start, result.start + len(result) - 1)
        span = "From " + " to ".join(context.when(result, position) for position in ends)
    return tag("p", " · ".join(filter(None, [span, context.source, charted])), "aside")


def to_reproduce(context: Context, facts: Sequence[tuple[str, str]]) -> str:
    """The command, the data and the settings, folded away."""
    command = tag("pre", context.command) if context.command else ""
    listed = definitions([*context.facts, *facts, ("Software", f"spcboot {_core.VERSION}")])
    return folded("To reproduce this", command + listed)
