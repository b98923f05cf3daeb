"""Finds, in each table that `monitor` reads, the columns of a joint design."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from spcboot._cli import selecting
from spcboot._cli.joint.outcome import JointOutcome
from spcboot._cli.selecting import Block
from spcboot._cli.wording import UsageError
from spcboot._reading import Table
from spcboot._reading.table import (
    Column,
    all_names,
    column_or_gaps,
    is_unnamed,
    locate,
    share_times,
    warn_of_doubts,
)

OUT_OF_STEP = (
    "a joint chart needs its columns at the same times, but these tags each have their own. Export "
    "them side by side, at a fixed interval"
)


def joint_batches(
    tables: Iterable[Table], outcome: JointOutcome, positions: dict[Any, int], *, is_live: bool
) -> Iterator[dict[Any, Block]]:
    """Each table as one block. `positions` are for an input that carries on without its header."""
    for table in tables:
        warn_of_doubts(table)
        columns = {name: _column(table, name, positions) for name in outcome.design.columns}
        if table.own_clocks and not share_times(table, [each.name for each in columns.values()]):
            raise UsageError(OUT_OF_STEP)
        outcome.units |= {name: each.unit for name, each in columns.items() if each.unit}
        outcome.notes = selecting.notes_on(table, () if is_live else columns.values())
        yield {None: selecting.blocks(columns, apart=False)[0]}


def _column(table: Table, name: Any, positions: dict[Any, int]) -> Column:
    names = all_names(table)
    if name in positions and is_unnamed(table):
        return column_or_gaps(table, positions[name] + 1)
    # The columns of an array count from 0.
    wanted = name + 1 if isinstance(name, int) and str(name) not in names else str(name)
    column = column_or_gaps(table, wanted)
    positions[name] = locate(column.name, names)
    return column
