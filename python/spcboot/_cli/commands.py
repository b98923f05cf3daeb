"""The commands. Each says whether there was an alarm."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any

from spcboot._analysis.compare import Comparison, compare
from spcboot._base.rows import records_of
from spcboot._base.seeds import seed_from
from spcboot._base.series import timing_problem, timing_warning
from spcboot._base.times import NO_TIME
from spcboot._cli import capability, paths, records
from spcboot._cli.backtesting import run_backtest
from spcboot._cli.console import Console
from spcboot._cli.designing import Selection, designs_from, recipe_from, selection_from
from spcboot._cli.joint.designing import is_joint, run_joint
from spcboot._cli.monitoring import default_input, monitor
from spcboot._cli.outcome import Outcome, prints_text, reworded
from spcboot._cli.overdue import RollCall
from spcboot._cli.renewing import renew
from spcboot._cli.tallying import Charts
from spcboot._cli.wording import UsageError
from spcboot._design.design import Design
from spcboot._values.shifts import Step


def carry_out(args: Namespace, console: Console) -> bool:
    args.file = default_input(args)
    paths.check_outputs(args)
    commands = {
        "run": _run,
        "design": _run,
        "monitor": monitor,
        "watch": _watch,
        "backtest": run_backtest,
        "renew": renew,
        "compare": _compare,
        "capability": capability.judge,
    }
    return commands[args.command](args, console)


def _watch(args: Namespace, console: Console) -> bool:
    from spcboot._cli.watch.command import watch  # which the other commands need not wait for

    return watch(args, console)


def _run(args: Namespace, console: Console) -> bool:
    """`run`, and `design`, which stops short of monitoring."""
    if is_joint(args):
        return run_joint(args, console)
    recipe, is_specified = recipe_from(args), capability.is_specified(args)
    sample = selection_from(args, console)
    console.wording = sample.wording
    found = capability.capability_of(args, sample, rng=args.seed) if is_specified else None
    if found:
        # One seed repeats both.
        recipe = replace(recipe, keywords=recipe.keywords | {"rng": found.seed})
    designs = designs_from(args, recipe, sample)
    members = {designs.name: designs} if isinstance(designs, Design) else designs
    spans = {name: [rows.start + 1, rows.stop] for name, rows in sample.phase1_of.items()}
    first, last = min(each[0] for each in spans.values()), max(each[1] for each in spans.values())
    charts = Charts(
        {
            name: d.stream(follows=len(d.phase1) > 0, restart=bool(args.restart))
            for name, d in members.items()
        },
        console,
        first_row={name: rows.stop + 1 for name, rows in sample.phase1_of.items()},
        keep=bool(args.report),
        errors={} if sample.is_many else None,
    )
    if args.command == "run":
        _monitor_rest(args, console, sample, charts)
    if args.output:
        designs.save(args.output)
    facts = [("Phase I", f"rows {first:,} to {last:,}")] * (last > 0)
    extra: dict[str, Any] = {"phase1_rows": [first, last]}
    extra |= {"capability": capability.record_of(found, first)} if found else {}
    shown = reworded(designs, sample.wording)
    outcome = Outcome(shown, charts, sample.units, sample.notes, facts, extra, found)
    replace(outcome, phase1_rows=spans).deliver(args, console)
    return charts.alarmed


def _monitor_rest(args: Namespace, console: Console, sample: Selection, charts: Charts) -> None:
    sheet = records.Sheet(args.csv, records.HEADINGS, console, add=False) if args.csv else None
    results = []
    for block, phase1 in sample.parts:
        rest = block[phase1.stop :]
        console.wording = replace(sample.wording, first_row=phase1.stop + 1)
        if not charts.keeps_time(rest) and (problem := timing_problem(rest.times)):
            own = f" of {next(iter(block.columns))!r}" * (len(sample.parts) > 1)
            console.warn(timing_warning(f"the monitored rows{own}", problem))
        results.append(charts.update(rest))
    if sample.newest != NO_TIME:
        roll_call = RollCall(charts)
        roll_call.hear(sample.newest)
        roll_call.call()
    console.concerned |= not charts.count
    if sheet:
        sheet.write([])
        for each in filter(None, results):
            sheet.write_pieces(records.of_readings(each, charts))


def _compare(args: Namespace, console: Console) -> bool:
    recipe, seed = recipe_from(args), seed_from(args.seed)
    keywords: dict[str, Any] = recipe.keywords | {"rng": seed}
    keywords |= {} if args.shift is None else {"shift": Step(args.shift)}
    sample = selection_from(args, console)
    if sample.is_many:
        raise UsageError("spcboot compare takes one --column")
    console.wording = sample.wording
    [(name, column)] = sample.in_control.items()
    table = compare(column, recipe.chart, recipe.target.as_false_alarm(), **keywords)
    rows = tuple(replace(row, note=console.wording(row.note)) for row in table)
    table = Comparison(rows, f"{table.caption} Seed {seed}.")
    methods = records_of(table)
    if args.csv:
        records.write_table(args.csv, methods, console)
    if args.json:
        about = {"column": name, "n_phase1": len(column), "seed": seed, "caption": table.caption}
        console.out(records.as_json(about | {"methods": methods, "warnings": console.warnings}))
    elif prints_text(args):
        console.out(repr(table))
    return False
