"""Turns whatever a watcher is given into rows of floats, with their times and stages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.errors import warn
from spcboot._base.messages import Message
from spcboot._base.series import Series, as_series, is_single
from spcboot._base.tables import NAMES_SHOWN, column_keys, columns_of
from spcboot._base.times import Times, time_labels, times_of

# Beyond this a reading is a logger's mark for none, and its square would overflow.
_LARGEST = 1e150


@dataclass(frozen=True)
class Intake:
    """Rows of the columns `names`. With `is_apart`, it is one column with a clock of its own."""

    names: tuple[Any, ...]
    values: Floats
    times: Times | None = None
    labels: tuple[Any, ...] | None = None
    is_apart: bool = False

    def __len__(self) -> int:
        return len(self.values)


def is_table(data: Any) -> bool:
    """Whether this holds several series."""
    return column_keys(data) is not None or getattr(data, "ndim", 1) == 2


def series_batch(data: Any, times: Any, stages: Any, argument: str) -> Intake:
    """One reading of a lone series, or several."""
    series = as_series([data] if is_single(data) else data, argument)
    return _batch((series.name,), series.values[:, None], series, times, stages)


def table_batches(
    table: Any, names: tuple[Any, ...] | None, times: Any, stages: Any
) -> list[Intake]:
    """Rows of a table, or one row. Without `names`, its columns of numbers are taken."""
    if names is not None and not is_table(table):
        times = getattr(table, "name", None) if times is None and _is_timed_row(table) else times
        table = _one_row(table, names)
    elif isinstance(table, Mapping) and table and all(map(is_single, table.values())):
        values = as_series(list(table.values()), "the row").values
        return [_batch(_plain(table), values[None], None, times, stages)]
    if isinstance(table, np.ndarray) and table.ndim == 2 and table.dtype.kind in "fiu":
        if names is not None and table.shape[1] != len(names):
            raise ValueError(f"the rows have {table.shape[1]:,} columns, not {len(names):,}")
        values = np.ma.filled(table.astype(float), np.nan)
        return [_batch(names or tuple(columns_of(table)), values, None, times, stages)]
    columns = _numeric(table, names)
    if getattr(table, "own_clocks", False):
        if stages is not None or times is not None:
            raise ValueError("times and stages need a table whose series share their rows")
        return [
            _batch((name,), each.values[:, None], each, None, None, is_apart=True)
            for name, each in columns.items()
        ]
    if len({len(each.values) for each in columns.values()}) > 1:
        raise ValueError("the table's columns differ in length; pad them with NaN")
    values = np.column_stack([each.values for each in columns.values()])
    return [_batch(tuple(columns), values, next(iter(columns.values())), times, stages)]


def _is_timed_row(row: Any) -> bool:
    """Whether this is a row of a data frame, which is named by its time."""
    return hasattr(getattr(row, "name", None), "isoformat")


def _one_row(row: Any, names: tuple[Any, ...]) -> Any:
    if hasattr(row, "keys"):
        return {name: [row[name]] for name in row.keys()}  # noqa: SIM118 (a series lists values)
    if isinstance(row, Sequence) and row and not is_single(row[0]):
        return np.array([as_series(each, "each row").values for each in row])
    return as_series(row, "a row of the table").values[None]


def _plain(names: Any) -> tuple[Any, ...]:
    """Names that a saved file can hold."""
    plain = (name.item() if isinstance(name, np.generic) else name for name in names)
    return tuple(name if isinstance(name, str | int) else str(name) for name in plain)


def _numeric(table: Any, names: tuple[Any, ...] | None) -> dict[Any, Series]:
    """The columns that are watched. At first sight, those that hold no numbers are passed over."""
    given, columns, skipped = columns_of(table), {}, []
    wanted = None if names is None else set(names)
    for name, (key, column) in zip(_plain(given), given.items(), strict=True):
        try:
            columns[name] = as_series(table[key] if column is None else column, f"column {name!r}")
        except (TypeError, ValueError) as error:
            if wanted is not None and name in wanted:
                raise
            skipped.append(Message(error))
    if not columns:
        raise ValueError(f"the table has no column of numbers: {skipped[0]}")
    if skipped and names is None:
        warn(f"Not watched: {'; '.join(skipped[:NAMES_SHOWN])}")
    return columns


def _batch(
    names: tuple[Any, ...],
    values: Floats,
    indexed: Series | None,
    times: Any,
    stages: Any,
    *,
    is_apart: bool = False,
) -> Intake:
    count, found = len(values), None
    if times is not None:
        found = times_of(time_labels(times, count))
    elif indexed is not None:
        found = indexed.times
    return Intake(names, finite(values), found, _labels(stages, count), is_apart)


def finite(values: Floats) -> Floats:
    """The readings, with gaps for those that cannot be charted."""
    is_unusable = np.abs(values) > _LARGEST
    if is_unusable.any():
        warn(f"Readings that are infinite, or beyond {_LARGEST:g}, are taken as gaps.")
        return np.where(is_unusable, np.nan, values)
    return values


def _labels(stages: Any, count: int) -> tuple[Any, ...] | None:
    if stages is None:
        return None
    labels = [stages] * count if np.ndim(stages) == 0 else np.asarray(stages, object).tolist()
    if len(labels) != count:
        raise ValueError(
            f"stages must have a label for each of the {count:,} rows, or one for them all, but it "
            f"has {len(labels):,}; rows with the same label share their limits"
        )
    return tuple(map(_label, labels))


def _label(label: Any) -> str | int | None:
    """A label that a saved file can hold. None carries on the stage of the row before."""
    label = label.item() if isinstance(label, np.generic) else label
    if is_single(label) and not isinstance(label, str | int):
        if not isinstance(label, float) or label != label:
            return None
        return int(label) if label.is_integer() else str(label)
    return label if isinstance(label, str | int) else str(label)
