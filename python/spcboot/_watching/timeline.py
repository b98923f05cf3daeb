"""The latest rows, addressed by their count from the first that was ever given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Integers
from spcboot._base.durations import SECOND
from spcboot._base.naming import saved
from spcboot._base.times import NO_TIME, Times
from spcboot._base.words import signed_offset

# The columns of an array of stamps. Instants and offsets from UTC are in microseconds; the last
# counts the rows that the clock misses just before.
POSITION, INSTANT, OFFSET, ABSENT = range(4)
# A row's position, and its time in ISO 8601.
Spot: TypeAlias = tuple[int, str | None]


@saved
@dataclass
class Recent:
    """The rows from `first` on. Adding one takes constant time, and changes no earlier slice."""

    rows: NDArray[Any]
    first: int = 0

    def __post_init__(self) -> None:
        self._room = self.rows

    @property
    def count(self) -> int:
        return self.first + len(self.rows)

    def between(self, start: int, stop: int) -> NDArray[Any]:
        return self.rows[max(start - self.first, 0) : max(stop - self.first, 0)]

    def extend(self, more: NDArray[Any]) -> None:
        held, needed = len(self.rows), len(self.rows) + len(more)
        if needed > len(self._room):
            self._room = np.empty((needed + needed // 8 + 64, *more.shape[1:]), self.rows.dtype)
            self._room[:held] = self.rows
        self._room[held:needed] = more
        self.rows = self._room[:needed]

    def forget_before(self, start: int) -> None:
        dropped = max(start - self.first, 0)
        self.rows, self._room = self.rows[dropped:], self._room[dropped:]
        self.first += dropped


def place_of(stamp: Integers) -> Spot:
    """Where and when a row is."""
    position, instant, offset, _ = stamp.tolist()
    if instant == NO_TIME:
        return position, None
    local = np.datetime64(instant + (0 if offset == NO_TIME else offset), "us")
    text = str(local).removesuffix(".000000")
    return position, text if offset == NO_TIME else text + signed_offset(offset // SECOND)


def stamps_of(start: int, count: int, times: Times | None) -> Integers:
    """The stamps of rows from the position `start`, with none absent between them."""
    stamps = np.full((count, 4), NO_TIME)
    stamps[:, POSITION], stamps[:, ABSENT] = np.arange(start, start + count), 0
    if times is not None:
        stamps[:, INSTANT] = times.instants
        stamps[:, OFFSET] = NO_TIME if times.offsets is None else times.offsets
    return stamps


def times_in(stamps: Integers) -> Times | None:
    """The times of these rows, if any has one."""
    instants, offsets = stamps[:, INSTANT], stamps[:, OFFSET]
    if (instants == NO_TIME).all():
        return None
    is_plain = offsets == NO_TIME
    return Times(instants.copy(), None if is_plain.all() else np.where(is_plain, 0, offsets))
