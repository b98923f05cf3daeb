"""`read` for a whole file, and `follow` for lines as they arrive."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from spcboot._base.messages import option, say
from spcboot._reading import cells, dialect, limits, workbook
from spcboot._reading.header import Layout
from spcboot._reading.kinds import CLOCK, DATE, GAP, NUMBER, TEXT
from spcboot._reading.options import ALIGNED, SPACES, ReadOptions
from spcboot._reading.parser import Parser
from spcboot._reading.source import Decoder, Source, opened, pieces
from spcboot._reading.table import Table

_QUOTED_LINES = 20  # how long a stream waits for a quote to close


class NoRowsError(ValueError):
    """The input is empty, or has only a header."""


def read(
    source: Source,
    *,
    missing: str | float | Iterable[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | int | None = None,
    skip: int | None = None,
    sheet: str | int | None = None,
    layout: str | None = None,
    time: str | int | Sequence[str | int] | None = None,
    dayfirst: bool | None = None,
) -> Table:
    """Read CSV, TSV, text in columns or a workbook from a path, an open file or "-" (stdin).

    Whatever is left as None is detected, and `Table.notes` says what was found. Where the file is
    ambiguous, a ValueError names the line and the option that settles it.

    Parameters
    ----------
    missing
        Numbers or words that mark a gap, besides empty cells, NA and the usual status words.
    delimiter
        A character, or "tab", "space", "aligned" (two or more spaces) or "none" (one column).
    decimal
        "." or ",". The other one may then group thousands.
    encoding
        Such as "cp1250".
    header
        The line with the names, counted from 1; True if there is one; False if there is none.
    skip
        How many lines at the top to ignore.
    sheet
        A workbook's sheet, by name or by number from 1.
    layout
        "wrapped" for one series wrapped over lines, "transposed" for a variable on each line, or
        "table" for a table that looks like one of those or has short lines.
    time
        The time column, a (date, time of day) pair of columns, or False for none.
    dayfirst
        Whether 01/02/2024 is in February.

    >>> import io
    >>> table = read(io.StringIO("Date;Flow\\n14.03.2024;Bad Input\\n13.03.2024;12,5\\n"))
    >>> table["flow"].values, table["flow"].gaps
    (array([12.5,  nan]), {'Bad Input': 1})
    """
    options = ReadOptions(
        missing=missing,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        skip=skip,
        sheet=sheet,
        layout=layout,
        time=time,
        dayfirst=dayfirst,
    )
    with opened(source) as file:
        return _read_whole(pieces(file, wait=True), options)


def follow(source: Source, **options: Any) -> Iterator[Table]:
    """Yield the rows that have arrived, as soon as they arrive, in constant memory.

    Takes the options of `read`. `Table.rows` runs on from one batch to the next. Rows are never
    reordered, and what a later row might have settled (day or month first) needs its option.

    >>> import io
    >>> [batch["flow"].values for batch in follow(io.StringIO("flow\\n1.5\\n2.5\\n"))]
    [array([1.5]), array([2.5])]
    """
    return _follow(source, ReadOptions(**options))


def read_so_far(source: Source, **options: Any) -> Table | None:
    """As `read`, for a file that is still being written: its complete rows, if it has any yet."""
    with opened(source) as file:
        try:
            return _read_whole(pieces(file, wait=True), ReadOptions(**options, growing=True))
        except NoRowsError:
            return None


def _read_whole(content: Iterable[bytes | str], options: ReadOptions) -> Table:
    parts: list[Any] = []
    size = 0
    for part in content:
        size += len(part)
        limits.check_bytes(size)
        parts.append(part)
    if not parts:
        raise NoRowsError("the input is empty")
    whole = parts[0][:0].join(parts)
    del parts
    notes: list[str] = []
    if workbook.is_workbook(whole):
        data = workbook.sheet_as_text(whole, options, notes)
        options = replace(options, delimiter="\t")
    else:
        _refuse_sheet(options)
        data = Decoder(options.encoding, notes, growing=options.growing).feed(whole, final=True)
    del whole
    data, line = _from_line(data, 1, options.dropped_lines + 1)
    layout = dialect.detect(data, line, options)
    table = None
    if layout:
        start, first = _find_line(data, line, layout.data[0].number)
        table = Parser(layout, options, notes, whole=True).parse(memoryview(data)[start:], first)
    if table is None:
        raise _no_data(data, line)
    return table


def _follow(source: Source, options: ReadOptions) -> Iterator[Table]:
    with opened(source) as file:
        content = pieces(file, wait=False)
        opening = list(itertools.islice(content, 1))
        content = itertools.chain(opening, content)
        if options.layout == "transposed" or any(map(workbook.is_workbook, opening)):
            yield _read_whole(content, options)  # no row is complete before the end
        else:
            _refuse_sheet(options)
            yield from _stream(content, options)


def _stream(content: Iterator[bytes | str], options: ReadOptions) -> Iterator[Table]:
    notes: list[str] = []
    decoder = Decoder(options.encoding, notes, growing=options.growing)
    layout, parser = None, None
    held, line = b"", 1
    for piece in itertools.chain(content, [None]):
        final = piece is None
        arrived = decoder.feed(piece or b"", final=final)
        if not arrived and not final:
            continue
        held, line = _from_line(held + arrived, line, options.dropped_lines + 1)
        if parser is None or layout is None:
            layout = dialect.detect(held, line, options)
            enough = final or held.count(b"\n") >= dialect.HEAD_LINES
            if layout is None and enough and (held.strip() or not final):
                if final and held.strip().count(b"\n") == 0:
                    return  # a header, and then the feed closed
                raise _no_data(held, line)
            if layout is None or not (enough or _is_settled(layout, options)):
                continue
            held, line = _from_line(held, line, layout.data[0].number)
            parser = Parser(layout, options, notes, whole=False)
        ready = len(held) if final else _complete(held, layout.delimiter, parser.body.blank_is_gap)
        if table := parser.parse(held[:ready], line) if ready else None:
            yield table
        held, line = held[ready:], line + held.count(b"\n", 0, ready)
    if parser:
        parser.body.check_orientation(parser.height)


def _is_settled(layout: Layout, options: ReadOptions) -> bool:
    """Whether these first rows are surely data, and not a preamble that mentions a number."""
    if len(layout.data) >= 5 or options.header_line or options.skip is not None:
        return True
    kinds = set(layout.kinds)
    timed = bool(kinds & {DATE, CLOCK})
    if NUMBER in kinds and (TEXT not in kinds or timed):
        return True
    if layout.header is None:
        return timed and GAP in kinds and TEXT not in kinds
    spaced = layout.delimiter in (SPACES, ALIGNED)
    return layout.kinds[0] in (DATE, CLOCK) or (layout.header.number == 1 and not spaced)


def _complete(held: bytes, delimiter: str, blank_is_gap: bool) -> int:
    """How much of the text can be parsed without knowing what follows."""
    if len(held) > limits.LINE_BYTES:
        return len(held)
    start = cells.open_quote(held, delimiter)
    if start is not None and held.count(b"\n", start) < _QUOTED_LINES:
        return start
    if blank_is_gap:  # but only if a reading comes after it
        filled = len(held.rstrip(b' \t\n"'))
        return held.index(b"\n", filled) + 1 if filled else 0
    return len(held)


def _find_line(data: bytes, line: int, wanted: int) -> tuple[int, int]:
    """The offset and number of line `wanted`, or of the end, in data that begin at `line`."""
    start = 0
    while line < wanted and start < len(data):
        start, line = data.index(b"\n", start) + 1, line + 1
    return start, line


def _from_line(data: bytes, line: int, wanted: int) -> tuple[bytes, int]:
    start, line = _find_line(data, line, wanted)
    return data[start:], line


def _refuse_sheet(options: ReadOptions) -> None:
    if options.sheet is not None:
        raise ValueError(
            say("{} is for workbooks, but this is text", option("sheet", options.sheet))
        )


def _no_data(data: bytes, line: int) -> ValueError:
    if not data.strip():
        skipped = f" after line {line - 1:,}" if line > 1 else ""
        return NoRowsError(f"the input is empty{skipped}")
    if b"\n" not in data.strip():
        return NoRowsError("the input has one line of text, and no rows of numbers below it")
    last = line + min(data.count(b"\n"), dialect.HEAD_LINES) - 1
    return ValueError(
        say(
            "no rows of numbers were found in lines {:,} to {:,}. If the data begin later, give "
            "`--skip N`; if cells are split unusually, `--delimiter CHAR`",
            line,
            last,
        )
    )
