"""Files that give each tag a section, under a header of its own."""

from __future__ import annotations

import re
from collections.abc import Callable

from spcboot._reading import roles, words
from spcboot._reading.header import Layout
from spcboot._reading.kinds import NUMBER

Sections = list[tuple[int, str]]  # the first row of each, and its tag
Heading = list[list[str]]  # the cells of each line above a section's rows


def tags_of(layout: Layout, later: list[Heading]) -> list[str] | None:
    """The tag of the first section and of each `later` one, if their headings name several."""
    headings = [[line.cells for line in layout.above], *later]
    finders: list[Callable[[list[str]], str | None]] = [
        _stated,
        lambda cells: _over_the_readings(cells, layout),
        _title,
    ]
    for finder in finders:
        tags = [next(filter(None, map(finder, lines)), "") for lines in headings]
        if all(tags) and len(set(tags)) > 1:
            return tags
    return None


def _stated(cells: list[str]) -> str | None:
    """The tag in a line such as "Tag: TT101"."""
    parts = [part.strip() for cell in cells for part in re.split("[:=]", cell, maxsplit=1)]
    filled = [part for part in parts if part]
    return filled[1] if len(filled) == 2 and roles.has(filled[0], "tag") else None


def _over_the_readings(cells: list[str], layout: Layout) -> str | None:
    """The name of the only column of numbers, in a line that is otherwise the header."""
    if not layout.header or layout.kinds.count(NUMBER) != 1 or len(layout.kinds) < 2:
        return None
    at, first = layout.kinds.index(NUMBER), layout.header.cells
    is_header = len(cells) > at and cells[:at] + cells[at + 1 :] == first[:at] + first[at + 1 :]
    return cells[at] if is_header else None


def _title(cells: list[str]) -> str | None:
    return cells[0] if not any(cells[1:]) and words.is_instrument(cells[0]) else None
