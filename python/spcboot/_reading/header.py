"""Finding the data, the header and the units among the first lines, under one delimiter."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

from spcboot._base.messages import option, say
from spcboot._base.words import counted
from spcboot._reading import headings, words
from spcboot._reading.across import joined_columns
from spcboot._reading.kinds import (
    CLOCK,
    DATE,
    GAP,
    NUMBER,
    TEXT,
    VALUES,
    column_kind,
    width_of_values,
)
from spcboot._reading.lines import Line
from spcboot._reading.options import (
    NO_HEADER,
    ReadOptions,
    is_marked,
    is_spaced,
)


@dataclass
class Layout:
    """Where the table lies. `kinds` are those of its columns, as far as the first lines show.

    `above` has every line above the data, and `headings` those that describe each column.
    """

    delimiter: str
    kinds: list[str]
    data: list[Line]
    header: Line | None = None
    units: Line | None = None
    names: list[str] = field(default_factory=list)
    above: list[Line] = field(default_factory=list)
    headings: list[Line] = field(default_factory=list)
    problem: str | None = None
    doubt: str | None = None


def find_layout(lines: list[Line], delimiter: str, options: ReadOptions) -> Layout | None:
    """The table among the lines, or None if they hold no values."""
    if options.layout == "wrapped":
        table = find_layout(lines, delimiter, replace(options, layout="table", across=None))
        is_told = options.across or options.recalled("across")
        if table and len(table.names) > 1 and (is_told or joined_columns(table.names, options)):
            return table
    given = None
    if options.header_line or (options.header is True and options.skip is not None):
        given, lines = (lines[0] if lines else None), lines[1:]
    run = _longest_run(lines)
    if not run:
        return None
    columns = zip(*(line.cells for line in lines[run.start : run.stop]), strict=True)
    kinds = [column_kind(Counter(column), options.missing) for column in columns]
    if options.reshaped and len(kinds) > 1:
        start = next((at for at, a in enumerate(lines) if _is_series(a, len(kinds), options)), None)
        return None if start is None else Layout(delimiter, kinds, lines[start:])
    start = _first_data(lines, run, kinds)
    if given:
        below = headings.below_names(lines[:start], kinds)
        units = headings.units_among(below, kinds)
        layout = Layout(delimiter, kinds, lines[len(below) :], given, units, headings=below)
    elif options.header is False:
        return Layout(delimiter, kinds, lines if options.skip is not None else lines[start:])
    else:
        layout = _with_header(lines, start, Layout(delimiter, kinds, lines[start:]))
        # pandas heads an index with nothing, and unnamed columns with 0, 1, 2 ...
        counting = lines[start].cells == ["", *map(str, range(max(1, len(kinds) - 1)))]
        if layout.header is None and (options.header is True or counting):
            layout.header, layout.data = layout.data[0], layout.data[1:]
    if not layout.data:
        return None
    top = min(a.number for a in (layout.header or lines[start], *layout.headings))
    layout.above = [line for line in lines if line.number < layout.data[0].number]
    passed = [a for a in lines if a.number < top and _is_like_data(a, kinds)]
    if len(passed) > 1 or (passed and len(passed[0].cells) == len(kinds) > 1):
        layout.doubt = say(
            "left out {} of numbers above the table, from line {:,}. Name the first line to "
            "read with `--header N` or `--skip N`",
            counted(len(passed), "line"),
            passed[0].number,
        )
    if layout.header:
        _name_columns(layout, layout.header, required=options.header is not None)
    return layout


def _is_like_data(line: Line, kinds: list[str]) -> bool:
    is_dated = (DATE, DATE) in zip(line.kinds, kinds, strict=False) and NUMBER in line.kinds
    return is_dated or (line.has_value and TEXT not in line.kinds)


def _longest_run(lines: list[Line]) -> range:
    """The stretch of equally wide lines with most values; the last such, as prose comes first."""
    best, most, start, values = range(0), 0, 0, 0
    for at, line in enumerate(lines):
        if not line.has_value or line.raw.startswith("# "):
            start, values = at + 1, 0
            continue
        if len(line.cells) != len(lines[start].cells):
            start, values = at, 0
        values += sum(map(line.kinds.count, VALUES))
        if values >= most:
            best, most = range(start, at + 1), values
    return best


def _is_series(line: Line, width: int, options: ReadOptions) -> bool:
    if options.layout == "wrapped" and line.has_value and TEXT not in line.kinds:
        return True
    return len(line.cells) == width and line.kinds.count(TEXT) <= width / 2 and line.has_value


def _fits(line: Line, kinds: list[str]) -> bool:
    """Whether a line could be a row of data, perhaps of gaps alone."""
    pairs = list(zip(line.kinds, kinds, strict=False))
    if words.is_rule(line.raw):
        return False
    if len(pairs) > 1 and ((DATE, DATE) in pairs or (CLOCK, CLOCK) in pairs):
        return True
    matching = [found in (wanted, GAP) for found, wanted in pairs if wanted in VALUES]
    return bool(matching) and all(matching) and (line.has_value or TEXT not in line.kinds)


def _first_data(lines: list[Line], run: range, kinds: list[str]) -> int:
    """The first row of data. Odd rows after it stay in the table, to be reported there."""
    fitting = [at for at in range(run.stop) if _fits(lines[at], kinds)]
    full = [at for at in fitting if lines[at].has_value and len(lines[at].cells) == len(kinds)]
    start = full[0] if full else run.start
    # Details of the export can look like a row or two. A header set off below them shows better.
    for at, later in pairwise(full[:5]):
        between = lines[at + 1 : later]
        set_off = any(line.after_blank or words.is_rule(line.raw) for line in between)
        earlier = {line.raw for line in lines[:at]}
        headers = [line for line in between if _is_header(line, kinds)]
        if set_off and headers and headers[-1].raw not in earlier:
            start = later
    while start - 1 in fitting:
        start -= 1
    if start and "-" in lines[start].cells and set(lines[start].cells) <= {"-", ""}:
        start += start + 1 < len(lines)  # the units of quantities that have none
    return start


def _is_header(line: Line, kinds: list[str]) -> bool:
    """Whether a line has words, and no values, over the columns of values."""
    over = [found for found, wanted in zip(line.kinds, kinds, strict=False) if wanted in VALUES]
    spans = line.used >= min(2, sum(kind != GAP for kind in kinds))
    return spans and TEXT in over and set(over) <= {TEXT, GAP} and not words.is_rule(line.raw)


def _with_header(lines: list[Line], start: int, layout: Layout) -> Layout:
    above = [at for at in range(start) if not words.is_rule(lines[at].raw)]
    if not above:
        return layout
    kinds, last = layout.kinds, above.pop()

    def names_all(at: int) -> bool:
        named = [cell for cell in lines[at].cells if cell]
        enough = len(set(named)) >= sum(kind in (NUMBER, TEXT) for kind in kinds)
        return enough and _is_header(lines[at], kinds) and not lines[at + 1].after_blank

    # Rows that have status words of their own among their values.
    first = last
    while first > 0 and _could_be_status(lines[first], kinds):
        first -= 1
    is_labelled = headings.is_labelled(lines[last], kinds)
    has_status = first < last and not (is_labelled or headings.is_units(lines[first + 1], kinds))
    is_delimited = is_marked(layout.delimiter)
    block = headings.block_of(lines[: last + 1], kinds) if is_delimited else []
    if has_status and names_all(first):
        layout.header, layout.data = lines[first], lines[first + 1 :]
    elif len(block) > 1 and (header := headings.names_among(block, kinds)):
        below = [line for line in block if line.number > header.number]
        layout.header, layout.headings = header, block
        layout.units = headings.units_among(below, kinds)
    elif above and names_all(above[-1]) and _under_names(lines[last], kinds):
        layout.header, layout.units = lines[above[-1]], lines[last]
    elif (
        len(kinds) == 1
        and (last, start) == (1, 2)
        and names_all(0)
        and not layout.data[0].after_blank
    ):
        layout.header = lines[last]
        layout.doubt = say(
            "{!r} was taken for a title, and {!r} on line {:,} for the column's name. If that "
            "is a reading, give {}; if not, {}",
            lines[0].cells[0],
            lines[1].cells[0],
            lines[1].number,
            option("header", lines[0].number),
            option("header", lines[1].number),
        )
    else:
        layout.header = lines[last]
    if is_delimited and not layout.units:
        layout.units = headings.labelled_units(lines[:last], kinds)
    return layout


def _could_be_status(line: Line, kinds: list[str]) -> bool:
    one_word = len(kinds) > 1 and len(set(line.cells)) == 1
    return line.used == len(kinds) and (NUMBER in line.kinds or one_word)


def _under_names(line: Line, kinds: list[str]) -> bool:
    """Whether the lower of two lines of words has the units, by its words or its empty cells."""
    named = {cell for cell in line.cells if cell}
    sparse = len(line.cells) == len(kinds) and len(named) < sum(kind != GAP for kind in kinds)
    return sparse or headings.is_units(line, kinds)


def _name_columns(layout: Layout, header: Line, *, required: bool) -> None:
    """Take the names from the header, or find that it is only the last line of a preamble."""
    needed = width_of_values(layout.kinds)
    names: list[str] | None = header.cells
    if is_spaced(layout.delimiter):
        names = spaced_cells(header, layout.kinds)
    elif len(header.cells) == len(layout.kinds) - 1 > 1 and _numbers_rows(layout):
        names = ["", *header.cells]  # as R writes a table
    elif len(header.cells) < needed or (header.used == 1 and header.cells[0] and needed > 2):
        names = None
    if names is not None:
        names = headings.completed(names, header, layout.headings, layout.kinds)
        layout.names = [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]
        layout.names[0] = re.sub(r"^# +", "", layout.names[0])
        return
    delimited = is_marked(layout.delimiter)
    if required or (delimited and header.used > 1 and not layout.data[0].after_blank):
        line = next((line for line in layout.data if line.used > header.used), layout.data[0])
        layout.problem = say(
            "line {:,} has {} names, but line {:,} has {} cells. Numbers with commas need "
            "quotes in a file split at commas. Name the header's line with `--header N`, or "
            "give {}",
            header.number,
            header.used,
            line.number,
            line.used,
            NO_HEADER,
        )
    layout.header, layout.units, layout.headings = None, None, []


def _numbers_rows(layout: Layout) -> bool:
    return all(line.cells[0] == str(at) for at, line in enumerate(layout.data[:5], 1))


def spaced_cells(line: Line, kinds: list[str]) -> list[str] | None:
    """The words over columns that are set apart by spaces, if they can be matched to them."""
    text = re.sub(r"^\s*#", "", line.raw).strip()
    single = re.findall(r'"[^"]*"|\S+(?: [(\[]\S+[)\]](?!\S))?', text)
    for found in (re.split(r"\s{2,}|\t", text), single, text.split()):
        names = [words.cleaned(name) for name in found]
        if len(names) == len(kinds):
            return names
        if len(names) == len(kinds) - 1 and kinds[0] == DATE and kinds[1] == CLOCK:
            return [names[0], "", *names[1:]]
    return None
