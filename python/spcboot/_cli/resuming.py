"""Tells the rows that an earlier run charted from those that are new.

A restarted input may begin at the top of the same log, some way into it, or after it. Its first
rows are therefore looked for among the first rows of earlier inputs, and among the latest rows.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Integers
from spcboot._cli.console import Console
from spcboot._cli.selecting import Block, joined
from spcboot._cli.wording import UsageError
from spcboot._reading.timeline import ends_summer_time
from spcboot._reading.times import NAT

_REMEMBERED = 64  # rows at the opening of an input, and at the end of all
_LATER_OPENINGS = 3
# Coarse readings repeat by chance. A match shows that rows are old only if it has this many changes
# of value, or else times. There are more places to match among the latest rows.
_CHANGES_AT_OPENING, _CHANGES_AT_END = 3, 6


@dataclass
class Place:
    """How far the charts have come.

    Attributes:
        count: The rows charted, in all runs.
        openings: The position and the signatures of the first rows of some inputs.
        latest: The signatures of the last rows.
        last, peak: The last time, and the highest, in microseconds.
        since_peak: The rows from the first at `peak` on.
        timed: Whether a row can be known by its time, as none has been missing or repeated.
        feed: What an earlier input was found to be: "whole" or "new".
    """

    count: int = 0
    openings: list[tuple[int, list[str]]] = field(default_factory=list)
    latest: list[str] = field(default_factory=list)
    last: int = NAT
    peak: int = NAT
    since_peak: int = 0
    timed: bool = True
    feed: str = "auto"

    def __post_init__(self) -> None:
        # A saved list comes back as a tuple, which would equal no list.
        self.openings = [(at, list(known)) for at, known in self.openings]
        self.latest = list(self.latest)

    def open(self) -> None:
        """Note that the next row is the first of an input."""
        later = [*self.openings[1:], (self.count, [])][-_LATER_OPENINGS:]
        self.openings = [*self.openings[:1], *later]

    def advance(self, block: Block) -> None:
        """Note that these rows have been charted."""
        first = signatures(block[:_REMEMBERED])
        self.openings = [(at, [*known, *first][:_REMEMBERED]) for at, known in self.openings]
        self.latest = [*self.latest, *signatures(block[-_REMEMBERED:])][-_REMEMBERED:]
        self.count += len(block)
        times = _times(block)
        repeats = np.append(self.last, times[:-1]) == times
        self.timed = self.timed and not (repeats | (times == NAT)).any()
        self.since_peak += len(block)
        if times.max() > self.peak:
            self.peak, self.since_peak = int(times.max()), len(block) - int(times.argmax())
        if len(known := times[times != NAT]):
            self.last = int(known[-1])


def signatures(block: Block) -> list[str]:
    """A short digest of each row."""
    # Neither the kind of NaN nor the sign of zero is part of a reading.
    columns = [np.where(np.isnan(each), np.inf, each + 0.0) for each in block.columns.values()]
    rows = np.column_stack([_times(block), *(each.view(np.int64) for each in columns)])
    return [hashlib.blake2b(row.astype("<i8").tobytes(), digest_size=8).hexdigest() for row in rows]


class Resumption:
    """Filters one input. `skipped` counts the rows that were charted before."""

    def __init__(self, place: Place, console: Console, *, feed: str, is_file: bool) -> None:
        self._place, self._console, self._feed, self._is_file = place, console, feed, is_file
        self.skipped = 0

    def new_rows(self, source: Iterable[Block]) -> Iterator[Block]:
        blocks, place = iter(source), self._place
        held: list[Block] = []
        start = {"whole": 0, "new": place.count}.get(self._feed) if place.count else 0
        # Rows are held only while they are the same as earlier ones.
        while start is None or not held:
            block = next(blocks, None)
            held += [block] if block else []
            if not held:
                return
            if start is None:
                start = self._locate(signatures(joined(held)[:_REMEMBERED]), ended=block is None)
        blocks = chain(held, blocks)
        if self._goes_by_time(start, int(_times(held[0])[0])):
            blocks = self._after_peak(blocks)
        elif start < place.count:
            blocks = self._after_count(blocks, place.count - start)
        else:
            place.open()
        yield from filter(len, blocks)

    def _locate(self, seen: list[str], *, ended: bool) -> int | None:
        """The position of the input's first row among all rows, or None if it is too soon."""
        place = self._place
        for start, known in place.openings:
            alike = _alike(seen, known)
            if alike and alike < len(known) and not (ended or place.timed):
                return None
            if alike and (place.timed or _changes(known[:alike]) >= _CHANGES_AT_OPENING):
                place.feed = "whole"
                return start
            if alike == len(known) and self._guess(alike):
                return start
        # No waiting here: a new reading is often the same as one of the latest.
        for back in range(len(place.latest), 0, -1):
            alike = _alike(seen, place.latest[-back:])
            if alike and (place.timed or _changes(seen[:alike]) >= _CHANGES_AT_END):
                return place.count - back
        place.feed = "new"
        return place.count

    def _guess(self, alike: int) -> bool:
        """Whether an input is the same log again, when too few rows are alike to show it."""
        if not self._is_file and self._place.feed == "auto":
            rows = "row is" if alike == 1 else f"{alike} rows are"
            raise UsageError(
                f"the input's first {rows} the same as before, which may be chance. Give --feed "
                "whole if it repeats the earlier rows, or --feed new if it has only new ones"
            )
        return self._is_file or self._place.feed == "whole"

    def _goes_by_time(self, start: int, first: int) -> bool:
        """Times settle it even if old rows were revised, or have rolled off the top."""
        place = self._place
        if self._feed != "auto" or NAT in (first, place.last):
            return False
        if start < place.count:
            return place.count - start > _REMEMBERED
        return first < place.last and not ends_summer_time(*np.array([[place.last], [first]]))[0]

    def _after_peak(self, blocks: Iterator[Block]) -> Iterator[Block]:
        peak, left, reached = self._place.peak, self._place.since_peak, False
        for block in blocks:
            times = _times(block)
            begin = 0 if reached else _first(times >= peak)
            reached = begin < len(block)
            old = min(begin + left, _first(times > peak))
            left -= old - begin
            self.skipped += old
            if old < len(block):
                yield block[old:]
                yield from blocks
                return
        if not reached:
            self._console.warn("every row is earlier than the last one charted", worded=True)

    def _after_count(self, blocks: Iterator[Block], left: int) -> Iterator[Block]:
        for block in blocks:
            self.skipped += min(left, len(block))
            if left <= len(block):
                if signatures(block[left - 1 : left]) != self._place.latest[-1:]:
                    raise UsageError(
                        f"row {self.skipped:,} of the input should be the last one charted, but it "
                        "differs. Restore the earlier rows, or start afresh with a new --state"
                    )
                yield block[left:]
                yield from blocks
                return
            left -= len(block)
        self._console.warn("the input ended before the last row charted", worded=True)


def _times(block: Block) -> Integers:
    return np.full(len(block), NAT) if block.times is None else block.times.view(np.int64)


def _first(mask: NDArray[np.bool_]) -> int:
    return int(mask.argmax()) if mask.any() else len(mask)


def _alike(seen: list[str], known: list[str]) -> int:
    """The length of the shorter list if it begins the longer, or else 0."""
    common = min(len(seen), len(known))
    return common if seen[:common] == known[:common] else 0


def _changes(rows: list[str]) -> int:
    return sum(before != after for before, after in pairwise(rows))
