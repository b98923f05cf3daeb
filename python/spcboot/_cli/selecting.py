"""The columns and rows that the options pick from a table. Rows count from 1, in time order."""

from __future__ import annotations

import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Floats
from spcboot._base.words import stamp
from spcboot._cli.wording import UsageError
from spcboot._reading import Table
from spcboot._reading.table import Column, all_names, choices, locate, warn_of_doubts
from spcboot._reading.words import folded

_READING = ("missing", "delimiter", "decimal", "encoding", "header", "skip", "layout", "dayfirst")
_RANGE = re.compile(r"(\d*)\s*(?:\.\.|[-:])\s*(\d*)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d(:\d\d(:\d\d(\.\d{1,6})?)?)?)?")


@dataclass(frozen=True)
class Block:
    """Consecutive rows of the columns in use."""

    times: NDArray[np.datetime64] | None
    columns: dict[Any, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, rows: slice) -> Block:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Block(None if self.times is None else self.times[rows], columns)


def joined(blocks: Sequence[Block]) -> Block:
    """Blocks end to end. One without times has unknown ones."""
    if len(blocks) == 1:
        return blocks[0]
    times = [np.full(len(b), "NaT", "M8[us]") if b.times is None else b.times for b in blocks]
    timed = any(block.times is not None for block in blocks)
    columns = {
        name: np.concatenate([b.columns[name] for b in blocks]) for name in blocks[0].columns
    }
    return Block(np.concatenate(times) if timed else None, columns)


def reading_options(args: Namespace) -> dict[str, Any]:
    """The keywords for `read`."""
    if args.time and args.no_time:
        raise UsageError("give --time or --no-time, not both")
    if len(args.time or ()) > 2:
        raise UsageError("give --time once, or twice for a date and a time of day")
    options = {name: getattr(args, name) for name in (*_READING, "sheet")}
    return options | {"time": False if args.no_time else args.time}


def listed(given: Iterable[str], names: Sequence[str]) -> list[str]:
    """The `names` that some options pick. A comma or a range counts only if no name has it."""
    known = set(map(folded, names))
    wanted: list[str] = []
    for text in given:
        for part in [text] if folded(text) in known else text.split(","):
            span = None if folded(part) in known else _RANGE.fullmatch(part.strip())
            if span and span[1] and span[2]:
                first, last = (locate(int(end), names) for end in span.groups())
                wanted += names[min(first, last) : max(first, last) + 1]
            else:
                wanted.append(names[locate(part.strip(), names)])
    return list(dict.fromkeys(wanted))


def notes_on(table: Table, columns: Iterable[Column]) -> tuple[str, ...]:
    """What the reader found, and what it means for these columns."""
    is_moved = (np.diff(table.rows) < 0).any()
    moved = ["Rows are numbered in time order, not in the file's."] if is_moved else []
    return (*table.notes, *moved, *_gaps_note(columns))


def chosen_columns(args: Namespace, table: Table) -> tuple[list[str], list[str]]:
    """The names of the columns to chart, and of their inputs."""
    warn_of_doubts(table)
    names = all_names(table)
    if args.all and args.column:
        raise UsageError("give --all or --column, not both")
    if args.column or (args.all and table.names):
        charted = list(table.names) if args.all else listed(args.column, names)
    elif len(table.names) == 1:
        charted = list(table.names)
    else:
        every = ", or take every one with --all" * (args.command != "compare")
        advice = f"choose a column with --column{every}. " if table.names else ""
        raise ValueError(advice + choices(table))
    if not args.inputs:
        return charted, []
    if len(charted) > 1:
        raise UsageError("--inputs explains one column; choose it with --column")
    if args.inputs == ["all"] and "all" not in table:
        inputs = [name for name in table.names if name not in charted]
    else:
        inputs = listed(args.inputs, names)
    if charted[0] in inputs or not inputs:
        raise UsageError(f"--inputs needs columns other than {charted[0]!r}, which is charted")
    return charted, inputs


def _gaps_note(columns: Iterable[Column]) -> list[str]:
    """A sentence that counts the gaps by their spelling, if there are any."""
    gapped = [column for column in columns if column.gaps]
    counts = sum((Counter(column.gaps) for column in gapped), Counter[str]())
    spelt = [
        f"{count:,} {repr(word) if word else 'empty'}" for word, count in counts.most_common(8)
    ]
    where = repr(gapped[0].name) if len(gapped) == 1 else f"{len(gapped):,} columns"
    return [f"Gaps in {where}: {', '.join(spelt)}{' and more' * (len(counts) > 8)}."] * bool(gapped)


def phase1_rows(text: str | None, table: Table) -> slice:
    """The positions of Phase I. A single row or date is its end."""
    if text is None:
        return slice(0, len(table))
    return _span("--phase1", text.strip(), table, from_top=True)


def excluded_rows(given: Sequence[str] | None, table: Table, phase1: slice) -> NDArray[np.bool_]:
    """Which rows of Phase I are left out."""
    mask = np.zeros(len(table), dtype=bool)
    for part in (part.strip() for text in given or () for part in text.split(",")):
        rows = _span("--exclude", part, table, from_top=False)
        if rows.start >= phase1.stop or rows.stop <= phase1.start:
            raise UsageError(
                f"--exclude {part} is outside Phase I, which is rows {phase1.start + 1:,} to "
                f"{phase1.stop:,}"
            )
        mask[rows] = True
    return mask[phase1]


def _span(flag: str, text: str, table: Table, *, from_top: bool) -> slice:
    if found := _RANGE.fullmatch(text):
        first, last = found.groups()
    elif ".." in text:
        first, _, last = (part.strip() for part in text.partition(".."))
        last = "" if last == "end" else last
    else:
        first, last = "" if from_top else text, text
    if not (first or last) or not all(
        end.isdecimal() or _DATE.fullmatch(end) for end in (first, last) if end
    ):
        raise UsageError(
            f"{flag} takes rows such as 300 or 101..400, or dates such as 2024-03-10 or "
            f"2024-03-01T06:00..2024-03-10, not {text!r}"
        )
    start = _positions(flag, first, table)[0] if first else 0
    stop = _positions(flag, last, table)[1] if last else len(table)
    if start >= stop:
        times = table.index if _DATE.search(text) else None
        extent = "" if times is None else f"; the file runs from {_extent(times)}"
        raise UsageError(f"{flag} {text} holds no rows{extent}")
    return slice(start, stop)


def _positions(flag: str, end: str, table: Table) -> tuple[int, int]:
    """The position at which a row or a date begins, and that after it. A day is a whole day."""
    if end.isdecimal():
        if not 1 <= int(end) <= len(table):
            raise UsageError(
                f"{flag} names row {int(end):,}, but the data rows are 1 to {len(table):,}"
            )
        return int(end) - 1, int(end)
    if table.index is None:
        raise UsageError(
            f"{flag} has a date, but no times were found in the file; name their column with "
            "--time, or give rows"
        )
    try:
        moment = np.datetime64(end.replace(" ", "T"))
    except ValueError:
        raise UsageError(f"{flag}: {end} is not in the calendar; write year-month-day") from None
    # A row without a time, or in the hour that repeats in autumn, goes with the row before it.
    reached = np.maximum.accumulate(table.index.view(np.int64))
    bounds = np.array([moment, moment + 1]).astype("M8[us]").view(np.int64)
    start, stop = np.searchsorted(reached, bounds).tolist()
    return start, stop


def _extent(times: NDArray[np.datetime64]) -> str:
    return f"{stamp(np.fmin.reduce(times))} to {stamp(np.fmax.reduce(times))}"
