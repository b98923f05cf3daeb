"""Finds, in each table that `monitor` reads, the columns that its designs need."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from spcboot._cli import selecting
from spcboot._cli.console import Console
from spcboot._cli.outcome import Outcome
from spcboot._cli.selecting import Block
from spcboot._cli.tallying import inputs_of
from spcboot._cli.wording import UsageError
from spcboot._design.design import Design
from spcboot._reading import Table
from spcboot._reading.table import (
    Column,
    all_names,
    column_or_gaps,
    is_unnamed,
    locate,
    series_in,
    share_times,
    sole_name,
    warn_of_doubts,
)

_LARGEST = 1e80


class Columns:
    """Turns tables into blocks.

    Args:
        positions: Where each column was last found. It is kept up to date.
        is_live: More rows will come, so a tag may be absent for now.
    """

    def __init__(
        self,
        args: Namespace,
        console: Console,
        outcome: Outcome,
        positions: dict[Any, int],
        *,
        is_live: bool,
    ) -> None:
        self._args, self._console, self._outcome = args, console, outcome
        self._charts, self._positions, self._is_live = outcome.charts, positions, is_live
        streams = self._charts.streams.values()
        self._inputs = [name for stream in streams for name in inputs_of(stream.design)]
        self._is_settled = False
        self._grouping: tuple[str, ...] = ()

    def batches(self, tables: Iterable[Table]) -> Iterator[dict[Any, Block]]:
        """Each table's blocks: by name where series keep their own clocks, or else under None."""
        for table in tables:
            warn_of_doubts(table)
            columns = self._columns(table)
            self._outcome.units |= {name: each.unit for name, each in columns.items() if each.unit}
            # One batch of a pipe says nothing of the gaps in the others.
            self._outcome.notes = selecting.notes_on(
                table, () if self._is_live else columns.values()
            )
            self._outcome.notes += self._grouping
            if columns and self._inputs and table.own_clocks:
                self._check_in_step(table, columns)
            apart = table.own_clocks and not isinstance(self._outcome.designs, Design)
            names = list(columns) if apart else [None] * bool(columns)
            if blocks := dict(zip(names, selecting.blocks(columns, apart), strict=True)):
                yield blocks

    def _columns(self, table: Table) -> dict[Any, Column]:
        columns = {}
        for name in dict.fromkeys([*self._charts.streams, *self._inputs]):
            try:
                if (wanted := self._find(name, table)) is not None:
                    column = column_or_gaps(table, wanted) if self._is_live else table[wanted]
                    columns[name] = self._grouped(self._chartable(column))
            except ValueError as error:
                if name in self._inputs:
                    raise
                self._charts.lose(name, error)
        self._is_settled = True
        return columns

    def _find(self, name: Any, table: Table) -> str | int | None:
        """The column's name or number in the table, or None for a tag that is absent for now."""
        is_sole = isinstance(self._outcome.designs, Design) and name in self._charts.streams
        given = self._args.column if is_sole else None
        if table.own_clocks and self._is_live and (given or self._is_named(name)):
            wanted = given[0] if given else str(name)
            return wanted if wanted in table else None
        if table.own_clocks or not self._is_settled:
            self._positions[name] = self._position(name, table, is_sole)
        return self._positions[name] + 1

    def _is_named(self, name: Any) -> bool:
        return name in self._inputs or bool(self._charts.streams[name].design.name)

    def _position(self, name: Any, table: Table, is_sole: bool) -> int:
        names = all_names(table)
        if is_sole and self._args.column:
            chosen, *more = selecting.picked(self._args.column, table)
            if more:
                raise UsageError("this design is for one column; give one --column")
            return names.index(chosen)
        if is_unnamed(table) and name in self._positions:
            return self._positions[name]
        if isinstance(name, int):  # from the columns of an array, which count from 0
            return locate(str(name) if str(name) in names else name + 1, names)
        if name in table:
            return names.index(series_in(table, name)[0])
        is_other_tag = table.own_clocks and self._is_named(name)
        if is_sole and not is_other_tag and (sole := sole_name(table)):
            if not is_unnamed(table) and self._is_named(name):
                used = f"there is no column {name!r}, so the only numeric one was charted"
                self._console.warn(f"{used}: {sole!r}", worded=True)
            return names.index(sole)
        try:
            return locate(str(name), names)
        except ValueError as error:
            raise ValueError(f"{error}{'. Choose one with --column' * is_sole}") from None

    def _grouped(self, column: Column) -> Column:
        """A design that was made with --subgroup-by remembers the column of labels."""
        design = next(iter(self._charts.streams.values())).design
        if (size := design.chart.readings_per_point) < 2 or not (design.read_as or {}).get(
            "labels"
        ):
            return column
        if column.labels is None:
            raise UsageError("this design needs the column that labels the subgroups")
        if self._is_live:
            raise UsageError(
                "a feed cannot tell when a labelled subgroup is complete. Monitor whole files "
                "without --state, or keep a subgroup on each line and design with --layout wrapped"
            )
        self._grouping = (selecting.places_note(size),)
        return selecting.in_subgroups(column, size)

    def _chartable(self, column: Column) -> Column:
        """A number too large to chart is a bad cell like any other."""
        if self._args.bad_cells != "gap" or not (huge := np.abs(column.values) > _LARGEST).any():
            return column
        taken = f"{column.values[huge][0]:g} is too large to chart, and was taken as a gap"
        self._console.warn(f"column {column.name!r}: {taken}", worded=True)
        return replace(column, values=np.where(huge, np.nan, column.values))

    def _check_in_step(self, table: Table, columns: dict[Any, Column]) -> None:
        needed = {*self._charts.streams, *self._inputs}
        if columns.keys() != needed or not share_times(table, [c.name for c in columns.values()]):
            raise UsageError(
                "a design with inputs needs them at its own times, but these tags each have their "
                "own. Export them side by side, at a fixed interval"
            )
