"""Where the table lies, when an earlier file's layout may or may not be this one's too."""

from __future__ import annotations

from spcboot._base.messages import option, say
from spcboot._base.words import counted
from spcboot._reading import dialect
from spcboot._reading.header import Layout
from spcboot._reading.options import ReadOptions

_LINES_AWAITED = 10


def find(
    data: bytes, line: int, options: ReadOptions, *, final: bool
) -> tuple[Layout | None, ReadOptions]:
    """The layout of data that begin at `line`, and the options that it was found with.

    The history that made a design and the feed that it monitors often come from different tools.
    So what had to be said of the first is used only if it shows the same table here.
    """
    plain = dialect.detect(data, line, options)
    before = options.laid_out_as_before()
    if before is None:
        return plain, options
    told = dialect.detect(*from_line(data, line, before.dropped_lines + 1), before)
    if plain is None or plain.problem:
        return (told, before) if told or not final else (plain, options)
    if not _suits(told, plain, before, final=final):
        return plain, options
    if told and not told.header and not before.reshaped:
        dropped = [each for each in plain.data if each.number < told.data[0].number]
        if dropped:
            told.doubt = say(
                "left out {} at the top, as in the earlier file. To read them, give {}",
                counted(len(dropped), "row"),
                option("skip", 0),
            )
    return told, before


def _suits(told: Layout | None, plain: Layout, before: ReadOptions, *, final: bool) -> bool:
    names = set(before.found("header", ())) - {""}
    if before.layout == "transposed":
        return bool(len(plain.kinds) != before.found("width") and names.isdisjoint(plain.names))
    if before.layout == "wrapped":
        return not plain.header or not names.isdisjoint(plain.names)
    if told is None:
        # Its first line may be yet to come, but a slow feed is not kept waiting for long.
        return not (final or plain.header) and before.dropped_lines <= _LINES_AWAITED
    if told.problem or not names.isdisjoint(told.names):
        return not told.problem
    if not names.isdisjoint(plain.names) or len(told.kinds) < len(plain.kinds):
        return False
    if names:
        return bool(told.header and not told.header.has_value) or told.data == plain.data
    return not plain.header or plain.header.number <= before.dropped_lines


def find_line(data: bytes, line: int, wanted: int) -> tuple[int, int]:
    """The offset and number of line `wanted`, or of the end, in data that begin at `line`."""
    start = 0
    while line < wanted and start < len(data):
        start, line = data.index(b"\n", start) + 1, line + 1
    return start, line


def from_line(data: bytes, line: int, wanted: int) -> tuple[bytes, int]:
    start, line = find_line(data, line, wanted)
    return data[start:], line
