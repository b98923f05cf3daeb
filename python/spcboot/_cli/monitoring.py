"""`spcboot monitor`: a saved design on a file, a growing log or a pipe."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from spcboot._base import codec
from spcboot._base.series import timing_problem, timing_warning
from spcboot._base.words import counted
from spcboot._cli import paths, records, selecting, text
from spcboot._cli.console import Console
from spcboot._cli.outcome import Outcome, prints_text, reworded
from spcboot._cli.resuming import Resumption
from spcboot._cli.selecting import Block
from spcboot._cli.state import State, resumed
from spcboot._cli.watching import Watch, inputs_of
from spcboot._cli.wording import UsageError
from spcboot._design.design import Design
from spcboot._design.many import DesignSet
from spcboot._reading import Table, follow, read, read_so_far
from spcboot._reading.table import all_names, locate, warn_of_doubts

_MOST_UNREPORTED = 20


def monitor(args: Namespace, console: Console) -> bool:
    """Whether there was an alarm."""
    if args.feed != "auto" and not args.state:
        raise UsageError("--feed says how to resume, so it needs --state")
    saved = _load(args.design)
    designs = _chosen(saved, args.column)
    state = resumed(args.state, designs, restart=args.restart) if args.state else None
    state = state or State(
        {name: d.stream(follows=args.follows, restart=args.restart) for name, d in designs.items()}
    )
    # A pipe or a state outlives this batch of rows, so a series cannot just be dropped from it.
    is_live = bool(args.state) or not _is_file(args.file)
    errors: dict[Any, str] | None = {} if isinstance(saved, DesignSet) and not is_live else None
    watch = Watch(state.streams, console, first_row=1, keep=bool(args.report), errors=errors)
    outcome = Outcome(reworded(saved, console.wording), watch, facts=[("Design", args.design)])
    run = _Run(args, console, state, outcome, is_live=is_live)
    try:
        run.chart(run.blocks(_tables(args), is_single=isinstance(saved, Design)))
    except KeyboardInterrupt:
        # It is how a feed ends, so what has been charted is still delivered.
        if is_live:
            run.finish()
        raise
    run.finish()
    return watch.alarmed or run.owed


class _Run:
    """One run of the command."""

    def __init__(
        self, args: Namespace, console: Console, state: State, outcome: Outcome, *, is_live: bool
    ) -> None:
        self._args, self._console, self._state, self._outcome = args, console, state, outcome
        self._watch, self._is_live = outcome.watch, is_live
        self._resumption = Resumption(
            state.place, console, feed=args.feed, is_file=_is_file(args.file)
        )
        add = bool(args.state)
        self._sheet = args.csv and records.Sheet(args.csv, records.HEADINGS, console, add=add)
        self._shows_at_end = _is_file(args.file) and not (prints_text(args) or args.jsonl)
        self.owed = bool(state.unreported)
        if self.owed:
            lost = "; ".join(state.unreported)
            console.warn(f"the last run was stopped, perhaps before it showed: {lost}", worded=True)
            console.flush_warnings()
            self._save([])
        if not _is_file(args.file):
            console.follow_feed()

    def blocks(self, tables: Iterable[Table], *, is_single: bool) -> Iterator[Block]:
        """The columns that the designs need."""
        streams, errors, positions = self._watch.streams, self._watch.errors, None
        inputs = [name for stream in streams.values() for name in inputs_of(stream.design)]
        for table in tables:
            warn_of_doubts(table)
            columns, found = {}, {}
            for name in dict.fromkeys([*streams, *inputs]):
                try:
                    is_sole = is_single and name in streams
                    found[name] = positions[name] if positions else self._find(name, table, is_sole)
                    column = table[found[name] + 1]
                except ValueError as error:
                    if errors is None or name in inputs or len(streams) == 1:
                        raise
                    errors[name] = self._console.wording(error)
                    self._console.warn(error)
                    del streams[name], self._watch.tallies[name]
                    continue
                columns[name] = column
                self._outcome.units |= {name: column.unit} if column.unit else {}
            self._state.positions = positions = found
            # One batch of a pipe says nothing of the gaps in the others.
            counted_in = () if self._is_live else columns.values()
            self._outcome.notes = selecting.notes_on(table, counted_in)
            yield Block(table.index, {name: column.values for name, column in columns.items()})

    def chart(self, blocks: Iterable[Block]) -> None:
        before = np.empty(0, "M8[us]")
        for block in self._resumption.new_rows(blocks) if self._args.state else blocks:
            if block.times is not None:
                if problem := timing_problem(np.append(before, block.times)):
                    self._console.warn(timing_warning("the new rows", problem))
                before = np.append(before, block.times)[-8:]
            self._chart_block(block)
            if self._console.closed:
                return

    def finish(self) -> None:
        if self._sheet:
            self._sheet.write([])
        skipped = self._resumption.skipped
        if self._args.state:
            self._outcome.extra["n_skipped"] = skipped
        if skipped and prints_text(self._args):
            self._console.out(f"Skipped {counted(skipped, 'row')}, charted before.")
        self._outcome.deliver(self._args, self._console, listed=not self._is_live)
        if self._shows_at_end and self._state.unreported and not self._console.closed:
            self._save([])

    def _chart_block(self, block: Block) -> None:
        args, console = self._args, self._console
        results = self._watch.update(block)
        alarms = self._watch.alarms_in(results) if self._is_live or args.jsonl else []
        lines = [text.of_alarm(each, self._outcome.units.get(each["column"])) for each in alarms]
        # Saved before it is shown: a pipe will not send the row again, and a log must not repeat
        # the alarm. The alarm stays in the state until it is shown, so a kill cannot lose it.
        if args.state:
            self._state.place.advance(block)
            self._save(lines)
        if self._sheet:
            self._sheet.write_readings(results, self._watch)
        if alarms and args.jsonl:
            console.out("\n".join(map(records.as_json, alarms)))
        elif alarms and prints_text(args):
            console.out("\n".join(lines))
        elif alarms and not self._shows_at_end:
            console.aside("\n".join(lines))
        if self._is_live:
            console.flush_warnings()
        if args.state and alarms and not (console.closed or self._shows_at_end):
            self._save([])

    def _save(self, unreported: list[str]) -> None:
        more = len(unreported) - _MOST_UNREPORTED
        self._state.unreported = unreported[:_MOST_UNREPORTED] + [f"and {more:,} more"] * (more > 0)
        self._state.save(self._args.state)

    def _find(self, name: Any, table: Table, is_sole: bool) -> int:
        """The position of a design's column among the table's."""
        names = all_names(table)
        if is_sole and self._args.column:
            chosen, *more = selecting.listed(self._args.column, names)
            if more:
                raise UsageError("this design is for one column; give one --column")
            return names.index(chosen)
        is_unnamed = names == [f"column {at + 1}" for at in range(len(names))]
        if is_unnamed and name in self._state.positions:
            return self._state.positions[name]
        if isinstance(name, int):  # from the columns of an array, which count from 0
            return locate(str(name) if str(name) in names else name + 1, names)
        if is_sole and name not in table and len(table.names) == 1:
            if not is_unnamed and self._watch.streams[name].design.name:
                used = f"there is no column {name!r}, so the only numeric one was charted"
                self._console.warn(f"{used}: {table.names[0]!r}", worded=True)
            return names.index(table.names[0])
        try:
            return locate(str(name), names)
        except ValueError as error:
            raise ValueError(f"{error}{'. Choose one with --column' * is_sole}") from None


def _is_file(path: str) -> bool:
    """Whether the whole input is there to be read. A missing file counts, and is reported then."""
    return paths.is_regular(path) or (path != "-" and paths.status_of(path) is None)


def _tables(args: Namespace) -> Iterable[Table]:
    options = selecting.reading_options(args)
    if not _is_file(args.file):
        return follow(args.file, growing=bool(args.state), **options)
    table = read_so_far(args.file, **options) if args.state else read(args.file, **options)
    return [table] if table else []


def _load(path: str) -> Design | DesignSet:
    try:
        saved = codec.read(path)
    except codec.NotJsonError:
        if path.lower().endswith(".json"):
            raise
        order = "the order is spcboot monitor DESIGN FILE"
        raise UsageError(f"{path} is not a design; {order}") from None
    if not isinstance(saved, Design | DesignSet):
        raise UsageError(f"{path} holds no design; save one with spcboot design FILE -o DESIGN")
    return saved


def _chosen(saved: Design | DesignSet, columns: list[str] | None) -> dict[Any, Design]:
    if isinstance(saved, Design):
        return {saved.name or "reading": saved}
    if not columns:
        return dict(saved)
    names, chosen = {str(name): name for name in saved}, {}
    for given in columns:
        for part in [given] if given in names else map(str.strip, given.split(",")):
            # A number means what it did in the file, which only a name like "column 3" shows.
            wanted = f"column {part}" if part.isdecimal() and part not in names else part
            name = list(names.values())[locate(wanted, list(names))]
            chosen[name] = saved[name]
    return chosen


def default_input(args: Namespace) -> str:
    """The file to read. Without one it is standard input, unless that is a keyboard."""
    if args.file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("give the FILE to monitor, or - for standard input")
    return "-" if args.file is None else str(args.file)
