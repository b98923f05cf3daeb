"""Where the readings of any result lie: in a stream, and in the index that they came with."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from spcboot._base.words import printable, stamp

EVENTS_SHOWN = 10


class Placed:
    """Rows of one series or of a table. `labels` is the input's own index, if it had one."""

    start: int
    labels: Any
    holes: tuple[tuple[int, int], ...]

    def __len__(self) -> int:
        raise NotImplementedError

    @cached_property
    def index(self) -> Any:
        """The input's labels or times, or else the positions."""
        return np.arange(self.start, self.start + len(self)) if self.labels is None else self.labels


def absent_in(result: Placed) -> int:
    """How many rows never came."""
    return sum(count for _, count in result.holes)


def label_at(result: Placed, position: int) -> Any:
    """A position's entry in the index; None if that was in an earlier batch."""
    if result.labels is None:
        return position
    return result.labels[position - result.start] if position >= result.start else None


def position_named(result: Placed, position: int) -> str:
    """A reading by its position, and by its label if that is known."""
    label = None if result.labels is None else label_at(result, position)
    return f"position {position}" + f" ({printable(stamp(label))})" * (label is not None)


def event_lines(first: Iterable[object], count: int) -> list[str]:
    """The `first` of a result's `count` events, as it prints them."""
    more = [f"  and {count - EVENTS_SHOWN:,} more in .events"] * (count > EVENTS_SHOWN)
    return [f"  {event}" for event in first] + more
