"""The joint model of a table, and the doubts about it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from spcboot._base.checks import Integers
from spcboot._base.matrix import Matrix
from spcboot._base.messages import Positions, say
from spcboot._base.words import clauses, counted, quoted
from spcboot._fitting.diagnostics import Finding
from spcboot._fitting.joint.columns import Identity, Sorted, rows_needed, sort_columns
from spcboot._fitting.joint.groups import FittedTable, Group, fit_group, is_coupled
from spcboot._fitting.joint.process import with_tails

MAX_CELLS = 50_000_000
# Held out, one column's smoothed squared residual seldom passes this unless something happened.
_UPSET = 25
_AROUND_UPSET = 10


@dataclass(frozen=True)
class JointFit:
    """All that a joint design takes from its Phase I."""

    groups: tuple[Group, ...]
    identities: tuple[Identity, ...] = ()
    # The positions of the columns that are watched.
    kept: tuple[int, ...] = ()
    coupled: bool = True
    findings: tuple[Finding, ...] = ()


def fit_table(table: Matrix, slots: Integers, order: int | None, smoothing: float) -> JointFit:
    """Sort the columns and fit each group. Columns are numbered among those that are kept."""
    if table.values.size > MAX_CELLS:
        raise ValueError(
            f"Phase I has {table.values.size:,} readings, and the most is {MAX_CELLS:,}; design on "
            "its latest rows"
        )
    first = sort_columns(table.values)
    _check_enough(first, table)
    kept = [column for column in range(len(table.names)) if column not in first.left_out]
    found = sort_columns(table.values[:, kept]) if first.left_out else first
    if found.left_out:
        # Without those, the others fell into groups that cannot be fitted either.
        raise ValueError(_too_few(first, table))
    fits = [fit_group(found, group, slots, order, smoothing) for group in found.groups]
    names = tuple(table.names[column] for column in kept)
    findings = (
        *_left_out(first, table),
        *_identities(found, names),
        *_crowded(found),
        *(finding for fitted in fits for finding in _upset(fitted, names, len(slots))),
    )
    # Nothing is known of how columns relate if each has a model to itself.
    coupled = any(map(is_coupled, fits)) or 1 < len(fits) == sum(map(len, found.groups))
    groups = tuple(map(with_tails, fits))
    return JointFit(groups, tuple(found.identities), tuple(kept), coupled, findings)


def _check_enough(found: Sorted, table: Matrix) -> None:
    if found.crowded and 2 * len(found.left_out) > len(table.names):
        raise ValueError(_too_few(found, table))
    if not found.groups:
        if len(table.values) < rows_needed(1) or not found.identities:
            raise ValueError(_too_few(found, table))
        raise ValueError("no column varies enough to be modelled; give a Phase I in which they do")


def _too_few(found: Sorted, table: Matrix) -> str:
    present = int(np.count_nonzero(~np.isnan(table.values).all(1)))
    columns, rows = found.crowded or (len(table.names), present)
    if rows >= rows_needed(columns):
        return "no column has enough readings that change; give a longer Phase I"
    return (
        f"a joint chart of {counted(columns, 'column')} needs at least {rows_needed(columns):,} "
        f"rows of Phase I, and has {max(rows, 0):,} to use; give more rows, or fewer columns"
    )


def _left_out(found: Sorted, table: Matrix) -> Iterator[Finding]:
    reasons = dict.fromkeys(table.refused, "no numbers")
    reasons |= {table.names[column]: reason for column, reason in sorted(found.left_out.items())}
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name, own in reasons.items() if own == reason]
        remedy = (
            f"If any should be, mend it: {next(iter(table.refused.values()))}"
            if reason == "no numbers"
            else "Give a longer Phase I, or chart such a column by itself"
        )
        yield Finding("left_out", f"not watched, for {reason}: {quoted(names, 12)}", remedy)


def _identities(found: Sorted, names: tuple[Hashable, ...]) -> Iterator[Finding]:
    if constant := [names[each.column] for each in found.identities if not each.others]:
        message = f"constant in Phase I, so that any change alarms: {quoted(constant, 12)}"
        yield Finding("constant", message, "Leave out any such column that may change")
    combinations = [
        f"{quoted([names[each.column]])} from {quoted([names[other] for other in each.others], 3)}"
        for each in found.identities
        if each.others
    ]
    if combinations:
        message = f"some columns follow exactly from others: {clauses(combinations, 5)}"
        yield Finding("dependent", message, "Each alarms if that stops; leave it out if it may")


def _crowded(found: Sorted) -> Iterator[Finding]:
    if found.crowded:
        columns, rows = found.crowded
        message = (
            f"{rows:,} rows are too few for one model of {columns:,} columns, so those that move "
            "together were put in groups, and relations between groups are not watched"
        )
        yield Finding("crowded", message, f"One model needs {rows_needed(columns):,} rows")


def _upset(fitted: FittedTable, names: tuple[Hashable, ...], rows: int) -> Iterator[Finding]:
    if fitted.group.heights[-1] > _UPSET:
        row, column = fitted.worst
        message = say(
            "near `position {}`, column {!r} does not behave as in the rest of Phase I, which "
            "widens the limits",
            row,
            names[column],
        )
        around = Positions((max(row - _AROUND_UPSET, 0), min(row + _AROUND_UPSET, rows)), "slice")
        remedy = say("If that was an upset, leave it out, as with {}", around)
        yield Finding("upset", message, remedy, (row,))
