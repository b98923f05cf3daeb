"""The rows below the header: which are data, and how they line up in columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spcboot._base.messages import say
from spcboot._base.words import counted
from spcboot._reading import limits, shapes, words
from spcboot._reading.cells import Cells, Rows
from spcboot._reading.header import Layout
from spcboot._reading.kinds import GAP, NUMBER, TEXT, VALUES, kind_of
from spcboot._reading.options import ALIGNED, NONE, SPACES, ReadOptions

_FOOTER_LINES = 50
_OPENINGS = [*words.SUMMARY_OPENINGS.split(), "---", "===", "___", "***", "```", "|--"]
_OPENING_CODES = [int.from_bytes(bytes(b | 32 for b in o.encode()), "little") for o in _OPENINGS]


class Body:
    """Cuts batches of rows into columns, and remembers what must span the batches."""

    def __init__(self, layout: Layout, options: ReadOptions, note: Callable[[str], None]) -> None:
        self._layout, self._options, self._note = layout, options, note
        self._spaced = layout.delimiter in (SPACES, ALIGNED)
        self._skipped: set[str] = set()
        self.names = layout.names
        self.width = _width(layout)
        if not options.reshaped:
            limits.check_columns(self.width)

    @property
    def blank_is_gap(self) -> bool:
        """A spreadsheet saves the empty cell of a lone column as a blank line."""
        return self._layout.delimiter == NONE and not self._options.reshaped

    def columns(self, rows: Rows, doubts: list[str], *, whole: bool) -> list[Cells]:
        """The columns of these rows, which are the `whole` file or the next part of a stream."""
        rows = self._data_rows(rows, doubts, whole)
        if not len(rows):
            return []
        if self._options.layout == "wrapped":
            return [self._unwrapped(rows)]
        if self._options.layout == "transposed":
            return self._transposed(rows)
        if whole:
            self.check_orientation(len(rows))
        limits.check_cells(len(rows) * self.width)
        self._check_long(rows)
        self._check_short(rows, doubts, whole)
        return [rows.column(at) for at in range(self.width)]

    def check_orientation(self, height: int) -> None:
        unnamed = not self._layout.header and self._options.layout is None
        if unnamed and self.width >= 10 and self.width > 3 * height:
            raise ValueError(
                say(
                    "from line {:,} there are {:,} columns, no header and only {}, so each line "
                    "may be a variable. Give `--layout transposed` if so, `--layout wrapped` for "
                    "one series, or `--layout table`",
                    self._layout.data[0].number,
                    self.width,
                    counted(height, "row"),
                )
            )

    def _data_rows(self, rows: Rows, doubts: list[str], whole: bool) -> Rows:
        blank = rows.blank(self._layout.delimiter)
        keep = ~blank
        for at in self._suspects(rows):
            if keep[at] and (what := self._not_data(rows, at)):
                keep[at] = False
                self._skip(what, rows, at)
        kept = np.flatnonzero(keep)
        if whole:
            for at in kept[: -_FOOTER_LINES - 1 : -1]:
                if not self._is_footer(rows.row(at).texts()):
                    break
                keep[at], kept = False, kept[:-1]
                self._note(f"Skipped {rows.lines.cite(at)}, below the data.")
        if not len(kept):
            return rows[:0]
        blank[kept[-1] :] = False
        if blank.any():
            double_spaced = len(kept) > 3 and (np.diff(kept) > 1).all()
            if self.blank_is_gap and not double_spaced:
                keep |= blank
                self._note("Blank lines inside the only column were read as gaps.")
                if self._options.layout is None:
                    first = f" (line {rows.lines.line(int(blank.argmax())):,})" if whole else ""
                    doubts.append(
                        say(
                            "a blank line in the only column{} may be a gap or mean nothing. Give"
                            " `--layout table` to keep such lines as gaps, or `--layout wrapped` "
                            "to skip them",
                            first,
                        )
                    )
            else:
                self._skip("blank rows inside the data", rows, int(blank.argmax()))
        if whole and b'"' in rows.lines.data:
            self._note_line_breaks(rows)
        return rows[: kept[-1] + 1] if keep[: kept[-1]].all() else rows[keep]

    def _skip(self, what: str, rows: Rows, at: int) -> None:
        if what not in self._skipped:
            self._skipped.add(what)
            self._note(f"Skipped {what}, first on line {rows.lines.line(at):,}.")

    def _note_line_breaks(self, rows: Rows) -> None:
        if extra := rows.lines.data.count(b"\n") - len(rows):
            self._note(f"Quoted cells hold {counted(extra, 'line break')}.")

    def _suspects(self, rows: Rows) -> NDArray[np.intp]:
        """Rows that begin as totals, comments, rules or the header do."""
        data, starts = rows.lines.data, rows.lines.starts
        text = np.frombuffer(data, np.uint8)
        if b'"' in data:
            starts = starts + (text.take(starts) == ord('"'))
        initials = text.take(starts)
        suspect = initials == ord("#")
        if suspect.any():  # which may also begin #N/A, or a batch's number
            spaced = text.take(starts + 1) == ord(" ")
            suspect &= spaced | (rows.counts != len(self._layout.kinds))
        worded = np.flatnonzero((initials > ord("9")) | (initials < ord("0")))
        fours = np.ndarray((len(data) - 3,), "<u4", data, strides=(1,))
        openings = fours[starts[worded]] & 0xFFFFFF | 0x202020  # three bytes, in lower case
        worded = worded[np.isin(openings, _OPENING_CODES)]
        for group in shapes.groups(rows[worded].column(0)):
            label = words.cleaned(group.shape)
            if words.is_summary(label, among_text=False) or not label[:1].isalnum():
                suspect[worded[group.at]] = True
        for line in filter(None, (self._layout.header, self._layout.units)):
            raw = line.raw.encode()
            alike = np.flatnonzero(rows.lines.ends - rows.lines.starts == len(raw))
            for place in (0, len(raw) // 2, len(raw) - 1):
                alike = alike[text.take(rows.lines.starts.take(alike) + place) == raw[place]]
            suspect[alike] = True
        return np.flatnonzero(suspect)

    def _not_data(self, rows: Rows, at: int) -> str | None:
        raw, first = rows.raw(at), rows.row(at).text(0)
        if any(line and raw == line.raw for line in (self._layout.header, self._layout.units)):
            return "repeats of the header"
        if words.is_rule(raw):
            return "ruled lines"
        among_text = self._layout.kinds[0] == TEXT
        if raw.startswith("#") and not words.is_gap(first, self._options.missing):
            if rows.counts[at] != len(self._layout.kinds) or not among_text:
                return "comments"
        elif not self._options.reshaped and words.is_summary(first, among_text=among_text):
            return "rows of totals or statistics"
        return None

    def _is_footer(self, cells: list[str]) -> bool:
        if self._options.layout == "transposed":
            return not any(kind_of(cell) in VALUES for cell in cells)
        kinds = [kind_of(cell, self._options.missing) for cell in cells]
        expected = self._layout.kinds
        over = list(zip(kinds, expected, strict=False))
        if any(
            words.is_summary(cell, among_text=kind == TEXT)
            for cell, kind in zip(cells, expected, strict=False)
        ):
            return True
        if len(cells) != len(expected) and kinds[0] == TEXT:
            return expected[0] in VALUES or len(cells) == 1
        if any(kind in VALUES for kind in kinds):
            return False
        # A lone word may be a status, which is then reported as a gap.
        is_prose = len(cells[0].split()) > 2 or any(map(str.isdigit, cells[0]))
        lone = not any(cells[1:]) and over[0][0] == TEXT
        return lone and (is_prose or len(expected) > 1)

    def _check_long(self, rows: Rows) -> None:
        long = rows[np.flatnonzero(rows.counts > self.width)]
        spare = replace(long.lines, starts=long.cells.starts[long.firsts + self.width])
        filled = ~replace(long, lines=spare).blank(self._layout.delimiter)
        if filled.any():
            at = int(filled.argmax())
            raise ValueError(
                say(
                    "line {:,} has {:,} cells, but the table has {}. Put quotes round a cell that"
                    " holds the delimiter, or check `--delimiter CHAR` and `--skip N`",
                    long.lines.line(at),
                    long.counts[at],
                    counted(self.width, "column"),
                )
            )

    def _check_short(self, rows: Rows, doubts: list[str], whole: bool) -> None:
        short = np.flatnonzero(rows.counts < min(self.width, len(self._layout.kinds)))
        if not len(short):
            return
        at = int(short[0])
        where = f"line {rows.lines.line(at):,} has {rows.counts[at]} of {self.width} cells"
        only_last = at == len(rows) - 1
        all_numbers = set(self._layout.kinds) <= {NUMBER, GAP}
        if self._options.layout is None:
            if only_last and all_numbers and not self._layout.header:
                raise ValueError(
                    say(
                        "{} and is the last, so this may be one series wrapped over lines. Give "
                        "`--layout wrapped` if so, or `--layout table`",
                        where,
                    )
                )
            if self._spaced:
                raise ValueError(
                    say(
                        "{}, and spaces do not show which are missing. Write NA in them, or give "
                        "`--layout table` if they are the last ones, or `--layout wrapped` for "
                        "one series wrapped over lines",
                        where,
                    )
                )
            doubts.append(
                say(
                    "{}. The last cells of short lines were read as gaps. If that is right, give "
                    "`--layout table`",
                    where if whole else "a line has too few cells",
                )
            )
        self._note("Short lines were filled with gaps at their end.")

    def _unwrapped(self, rows: Rows) -> Cells:
        counts = rows.counts.copy()
        lasts = rows.cells[rows.firsts + counts - 1]
        counts -= lasts.starts == lasts.ends  # a delimiter that ends a line is no gap
        shifts = np.repeat(rows.firsts - (np.cumsum(counts) - counts), counts)
        self.names = self._layout.names or ["value"]
        return rows.cells[shifts + np.arange(len(shifts))]

    def _transposed(self, rows: Rows) -> list[Cells]:
        limits.check_columns(len(rows))
        uneven = rows.counts != rows.counts[0]
        if uneven.any():
            at = int(uneven.argmax())
            raise ValueError(
                say(
                    "line {:,} has {:,} cells and line {:,} has {:,}, but variables must be "
                    "equally long. For one series, give `--layout wrapped`",
                    rows.lines.line(at),
                    rows.counts[at],
                    rows.lines.line(0),
                    rows.counts[0],
                )
            )
        labels = rows.column(0).texts()
        labelled = self._options.header is True or (
            self._options.header is None and all(kind_of(label) == TEXT for label in labels)
        )
        self.names = labels if labelled else []
        stop = int(rows.counts[0])
        while stop > 1 and not any(rows.column(stop - 1).texts()):
            stop -= 1
        return [rows.row(at)[int(labelled) : stop] for at in range(len(rows))]


def _width(layout: Layout) -> int:
    """The number of columns, leaving out those that trailing delimiters make."""
    named = max((at + 1 for at, name in enumerate(layout.names) if name), default=0)
    usual = [line.used for line in layout.data if len(line.cells) == len(layout.kinds)]
    if not layout.header and len(layout.data) == 1:
        return len(layout.kinds)
    return max(named, *usual, 1)
