"""Choosing the delimiter, by trying each on the first lines."""

from __future__ import annotations

import re

from spcboot._base.messages import option, say
from spcboot._reading import roles
from spcboot._reading.header import Layout, find_layout
from spcboot._reading.kinds import DATE, NUMBER, TEXT, VALUES, has_unit
from spcboot._reading.lines import Line, lines_of
from spcboot._reading.options import (
    ALIGNED,
    NONE,
    SPACES,
    ReadOptions,
    delimiter_option,
    is_marked,
    is_spaced,
)

HEAD_LINES = 300
_HEAD_BYTES = 100_000
# In order of preference, where several read as many digits.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, ALIGNED, NONE)
_DECLARED = re.compile(rb'"?sep=([^\w\n"])"?[^\w\n]*\n', re.IGNORECASE)


def detect(data: bytes, first_line: int, options: ReadOptions) -> Layout | None:
    """The layout that reads most of the digits as values, or None if there are no values yet."""
    head, delimiter = _head(data), options.delimiter
    if declared := _DECLARED.match(head):
        head, first_line = head[declared.end() :], first_line + 1
        delimiter = declared[1].decode("latin-1") if delimiter is None else delimiter
    candidates = [d for d in _CANDIDATES if d.encode() in head]
    scored = []
    for candidate in candidates if delimiter is None else [delimiter]:
        lines = lines_of(head, candidate, first_line, options.missing)
        layout = find_layout(lines, candidate, options)
        if layout and (len(layout.kinds) > 1 or candidate in (NONE, delimiter) or _ragged(layout)):
            if _is_beyond_doubt(layout):
                return layout
            scored.append((_score(layout), layout))
    if not scored:
        return None
    most = max(score for score, _ in scored)
    tied = [layout for score, layout in scored if score == most]
    best = next((layout for layout in tied if layout.header), tied[0])
    if len(tied) > 1 and tied[-1].delimiter == NONE and tied[-1].kinds == [NUMBER]:
        return _one_column_or_more(tied[-1], tied[0], options)
    return best


def _head(data: bytes) -> bytes:
    end = 0
    for count in range(HEAD_LINES):
        if end == len(data) or (end > _HEAD_BYTES and count >= 3):
            break
        end = data.index(b"\n", end) + 1
    return data[:end]


def _is_beyond_doubt(layout: Layout) -> bool:
    """Whether a header on top has nothing but dates and numbers below it, which none can better."""
    kinds = {kind for line in layout.data for kind in line.kinds}
    is_plain = layout.above == [layout.header] and len(layout.data) > 20 and not layout.problem
    return (
        is_plain and is_marked(layout.delimiter) and {DATE, NUMBER} <= kinds and TEXT not in kinds
    )


def _ragged(layout: Layout) -> bool:
    """Whether most rows stop after one cell, though the header and some rows go on."""
    spaced = is_spaced(layout.delimiter)
    return not spaced and len(layout.names) > 1 and any(line.used > 1 for line in layout.data)


def _score(layout: Layout) -> int:
    """Digits read as values, less those left in text that another delimiter would have split."""
    spaced = is_spaced(layout.delimiter)

    def digits(line: Line) -> int:
        if spaced and len(line.cells) != len(layout.kinds) and TEXT in line.kinds:
            return 0
        total = 0
        for cell, kind in zip(line.cells, line.kinds, strict=True):
            if kind in VALUES:
                total += sum(map(str.isdigit, cell))
            elif re.search(r"[\t;|,]", cell) and f'"{cell}' not in line.raw:
                if spaced:
                    return 0
                total -= sum(map(str.isdigit, cell))
        return total

    above = {line.raw for line in layout.above}  # which a logger writes again when it restarts
    return sum(
        digits(line) for line in layout.data if line.raw not in above or TEXT not in line.kinds
    )


def _one_column_or_more(whole: Layout, parts: Layout, options: ReadOptions) -> Layout:
    """Settle lines such as 12,5 or 1 234: one number, or two?"""
    if options.decimal == parts.delimiter == ",":
        return whole
    if parts.delimiter == SPACES and any(has_unit(line.cells[0]) for line in whole.data):
        return parts if parts.names and roles.has(parts.names[-1], "unit") else whole
    widths = {len(line.cells) for line in parts.data if line.has_value}
    if parts.header and parts.delimiter == "," and ", " not in parts.header.raw:
        return parts
    if (whole.header and not parts.header) or (1 in widths and not parts.header):
        return whole
    line = next((line for line in parts.data if len(line.cells) > 1), None)
    if line is None:
        return whole
    if parts.delimiter not in (",", SPACES) or line.used == 1:
        return parts
    one = delimiter_option(NONE)
    if parts.delimiter == "," and "." not in line.raw:
        one = option("decimal", ",")
    parts.problem = say(
        "{!r} on line {:,} may be one number or {}. Give {} for one column, or {} to split it",
        line.raw.strip(),
        line.number,
        len(line.cells),
        one,
        delimiter_option(parts.delimiter),
    )
    return parts
