"""`spcboot monitor`: a saved design on a file, a growing log or a pipe."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from spcboot._base.clock import usual_wait
from spcboot._base.durations import SECOND, spoken
from spcboot._base.series import timing_problem, timing_warning
from spcboot._base.times import NO_TIME
from spcboot._cli import paths, records, selecting, spans, text
from spcboot._cli.columns import Columns
from spcboot._cli.concerns import Concern
from spcboot._cli.console import Console
from spcboot._cli.delivering import Courier
from spcboot._cli.guarding import locked, uninterrupted
from spcboot._cli.joint.columns import joint_batches
from spcboot._cli.joint.outcome import JointOutcome
from spcboot._cli.joint.tallying import JOINT, JointCharts
from spcboot._cli.ledger import Skipped
from spcboot._cli.loading import chosen_designs, loaded
from spcboot._cli.outcome import Outcome, prints_text, reworded
from spcboot._cli.overdue import RollCall, newest_in
from spcboot._cli.place import place_for
from spcboot._cli.quiet import Cadence, noticing_quiet
from spcboot._cli.resuming import Resumption
from spcboot._cli.selecting import Block
from spcboot._cli.state import State, resumed
from spcboot._cli.tallying import Charts
from spcboot._cli.wording import UsageError, Wording
from spcboot._design.design import Design
from spcboot._design.joint import JointDesign
from spcboot._design.many import DesignSet
from spcboot._monitoring.health import WAITS_STUDIED
from spcboot._reading import Table, follow, read, read_so_far


def monitor(args: Namespace, console: Console) -> bool:
    """Whether there was an alarm."""
    if args.rows and not paths.is_file(args.file):
        raise UsageError("--rows needs a file, not a pipe")
    saved = loaded(args)
    if args.column and isinstance(saved, DesignSet):
        saved = replace(saved, errors={})
    with locked(args.state):
        return _Run(args, console, saved).carry_out()


class _Run:
    """One run of the command."""

    def __init__(self, args: Namespace, console: Console, saved: Design | DesignSet) -> None:
        self._args, self._console = args, console
        is_joint = isinstance(cast("object", saved), JointDesign)
        designs: dict[Any, Any] = {JOINT: saved} if is_joint else chosen_designs(saved, args.column)
        self._designs = designs
        state = resumed(args.state, designs, restart=args.restart) if args.state else None
        self._state = state = state or State(
            {n: d.stream(follows=args.follows, restart=args.restart) for n, d in designs.items()}
        )
        # A pipe or a state outlives this batch of rows, so a series cannot just be dropped from it.
        self._is_feed = not paths.is_file(args.file)
        self._is_live = is_live = bool(args.state) or self._is_feed
        is_many = isinstance(saved, DesignSet)
        if (is_many or is_joint) and is_live:  # and one tag's bad cell must not stop the others
            args.bad_cells = args.bad_cells or "gap"
        errors: dict[Any, str] | None = {} if is_many and not is_live else None
        rows = dict.fromkeys(designs, 1) | state.first_rows
        charts = (JointCharts if is_joint else Charts)(
            state.streams, console, first_row=rows, keep=bool(args.report), errors=errors
        )
        for name, times in state.recent.items():
            charts.tallies[name].recent = times
        self._charts, self._health = charts, charts.health
        self._health.is_feed = self._is_feed
        if args.jsonl and args.fail_on_health:
            self._health.on_change = lambda each: console.out(
                records.as_json({"health": vars(each)})
            )
        facts = [("Design", args.design)]
        self._outcome = (JointOutcome if is_joint else Outcome)(
            reworded(saved, console.wording), charts, facts=facts
        )
        self._courier = Courier(args, console, state, self._outcome)
        self._resumptions: dict[Any, Resumption] = {}
        self._roll_call, self._pace = RollCall(charts), Cadence(args.quiet_after)

    def carry_out(self) -> bool:
        owed = self._courier.repay()
        try:
            self._follow()
        except KeyboardInterrupt:
            # It is how a feed ends, so what has been charted is still delivered.
            if self._is_live:
                self._finish()
            raise
        self._finish()
        return self._charts.alarmed or owed

    def _follow(self) -> None:
        args, console = self._args, self._console
        batches = self._batches(self._heard(_tables(args, self._designs)))
        if self._is_feed:
            console.follow_feed()
            self._learn_pace()
            batches = noticing_quiet(batches, self._pace, self._note_quiet)
        for blocks in batches:
            self._health.end("quiet", "the input was quiet, and is sending again")
            if args.rows:
                blocks = self._chosen_rows(blocks)
            if args.state:
                blocks = self._new({c: self._resumption(c).take(b) for c, b in blocks.items()})
            self._chart(blocks)
            if console.closed:
                return
        self._chart(self._new({clock: each.close() for clock, each in self._resumptions.items()}))
        self._roll_call.call()

    def _heard(self, tables: Iterable[Table]) -> Iterator[Table]:
        """The tables. Each tag of a long file shows the time for the others, charted or not."""
        for table in tables:
            if table.own_clocks and JOINT not in self._designs:
                self._roll_call.hear(NO_TIME if self._args.rows else newest_in(table))
            yield table
            if self._is_feed:
                self._roll_call.call()

    def _batches(self, tables: Iterable[Table]) -> Iterator[dict[Any, Block]]:
        outcome, positions, is_live = self._outcome, self._state.positions, self._is_live
        if isinstance(outcome, JointOutcome):
            return joint_batches(tables, outcome, positions, is_live=is_live)
        return Columns(self._args, self._console, outcome, positions, is_live=is_live).batches(
            tables
        )

    def _chosen_rows(self, blocks: dict[Any, Block]) -> dict[Any, Block]:
        """Rows keep the numbers that they had in the file that the charts began on."""
        chosen, strict = {}, len(blocks) == 1 and not self._args.state
        for clock, block in blocks.items():
            rows = spans.phase1_rows(self._args.rows, block, "--rows", strict=strict)
            if rows.start < rows.stop:
                chosen[clock] = block[rows]
                for name in self._charts.named_in(block):
                    if not (tally := self._charts.tallies[name]).start:
                        self._state.first_rows[name] = tally.first_row = rows.start + 1
                    self._console.wording = Wording(first_row=tally.first_row)
        return chosen

    def _resumption(self, clock: Any) -> Resumption:
        if clock not in self._resumptions:
            place = place_for(self._state.places, clock)
            self._resumptions[clock] = Resumption(
                place, feed=self._args.feed, is_file=not self._is_feed
            )
        return self._resumptions[clock]

    def _new(self, sifted: Mapping[Any, list[Block]]) -> dict[Any, Block]:
        """The new rows of each clock. What was amiss in the old ones is told before it is saved."""
        for clock in sifted:
            for problem in self._resumptions[clock].problems():
                self._health.note_problem(problem, clock, self._designs)
                self._console.flush_warnings()
        return {clock: selecting.joined(blocks) for clock, blocks in sifted.items() if blocks}

    def _chart(self, blocks: Mapping[Any, Block]) -> None:
        if not blocks:
            return
        args, charts = self._args, self._charts
        with uninterrupted():
            results, alarms = [], []
            for clock, block in blocks.items():
                self._check_timing(block)
                results.append(charts.update(block))
                alarms += charts.alarms_in(results[-1]) if self._is_live or args.jsonl else []
                if args.state:
                    self._state.places[clock].advance(block)
            self._state.heard = time.time()
            self._courier.owe(results, alarms)
        self._roll_call.take(name for each in blocks.values() for name in charts.named_in(each))
        self._courier.pay()
        if self._is_live:
            self._console.flush_warnings()
        if self._is_feed:
            charts.shed(shelve=args.json)
            self._learn_pace()

    def _check_timing(self, block: Block) -> None:
        if block.times is not None and not self._charts.keeps_time(block):
            tally = self._charts.tallies[next(iter(block.columns))]
            before = tally.recent[len(tally.recent) - min(8, tally.count) :].view("M8[us]")
            if problem := timing_problem(np.append(before, block.times)):
                self._console.warn(timing_warning("the new rows", problem))

    def _learn_pace(self) -> None:
        recent = next((t.recent for t in self._charts.tallies.values() if len(t.recent) > 1), None)
        if recent is not None and (step := usual_wait(recent[-WAITS_STUDIED:])):
            self._pace.step = step / SECOND

    def _note_quiet(self, seconds: float) -> None:
        message = f"the input is quiet: no row has come for {spoken(seconds * SECOND)}"
        self._health.note(Concern("quiet", message, ongoing=True), "quiet")

    def _note_absences(self) -> None:
        """Of the whole input, or of tags that have never been heard from."""
        heard, grace = self._state.heard, self._args.quiet_after
        known = {(each.kind, each.column) for each in self._health if each.ongoing}
        if not self._charts.count:
            excused = heard and grace and time.time() - heard < grace
            if not excused and ("quiet", None) not in known:
                message = "the input is quiet: it had no new rows, so nothing was watched"
                self._health.note(Concern("quiet", message, ongoing=True))
            return
        for name, tally in self._charts.tallies.items():
            if not tally.start + tally.count and ("silent", name) not in known:
                message = f"column {name!r} is silent: it has sent nothing at all"
                self._health.note(Concern("silent", message, name, ongoing=True))

    def _finish(self) -> None:
        args = self._args
        self._courier.begin_sheet()
        self._note_absences()
        self._charts.gather()
        skipped = sum((each.skipped for each in self._resumptions.values()), Skipped())
        if args.state:
            self._outcome.extra |= {"n_skipped": skipped.charted + skipped.unchecked}
            self._outcome.extra |= {"n_late": skipped.late}
        self._outcome.deliver(args, self._console, listed=not self._is_live)
        if skipped != Skipped() and prints_text(args):
            self._console.out(text.of_skipped(skipped))
        self._courier.close()


def _tables(args: Namespace, designs: dict[Any, Design]) -> Iterable[Table]:
    options = selecting.reading_options(args, designs)
    if not paths.is_file(args.file):
        return follow(args.file, growing=bool(args.state), **options)
    table = read_so_far(args.file, **options) if args.state else read(args.file, **options)
    return [table] if table else []


def default_input(args: Namespace) -> str:
    """The file to read. Without one it is standard input, unless that is a keyboard."""
    if args.file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("give the FILE to monitor, or - for standard input")
    return "-" if args.file is None else str(args.file)
