"""Series that share their rows, and so their clock; and the stages that the user gives them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.clock import Clock, Latest, learn_clock, usual_wait
from spcboot._base.durations import MICROSECOND, SECOND
from spcboot._base.naming import saved
from spcboot._watching.incidents import Notice
from spcboot._watching.rules import WatchRules
from spcboot._watching.subjects import Subject
from spcboot._watching.timeline import ABSENT, INSTANT, POSITION, Recent, place_of, times_in
from spcboot._watching.track import Surroundings, Track, longest_history

MAX_LABELS = 100
_LONG_HOLE = 10
# So many series are designed as soon as they are learnt, and then so many more with each row.
_DESIGNED_AT_ONCE, _DESIGNED_PER_ROW = 100, 3
# So many series renew at the same rows.
_IN_A_LOT = 5
# The stages of a table whose designs are kept, and the bounds on that for each series.
_STAGES_KEPT, _FEWEST_STAGES, _MOST_STAGES = 5000, 5, 200


@saved
@dataclass
class Lane:
    """The rows of one given stage, or all of them if none are given, and a track for each subject.

    Attributes:
        step, interval: In seconds, the usual time between rows; in rows, the promised mean between
            false incidents. Both are known once the lane has learnt.
    """

    label: Any
    tracks: tuple[Track, ...]
    stamps: Recent = field(default_factory=lambda: Recent(np.empty((0, 4), np.int64)))
    step: float | None = None
    interval: float | None = None
    clock: Clock | None = None
    latest: Latest | None = None

    @staticmethod
    def of(label: Any, subjects: tuple[Subject, ...], table: Floats, learn: int, lot: int) -> Lane:
        def track(place: int, subject: Subject) -> Track:
            wait = max(0, place + _DESIGNED_PER_ROW - _DESIGNED_AT_ONCE) // _DESIGNED_PER_ROW
            history = Recent(subject.readings(table)[:0].copy())
            return Track(subject, history, learn, lot + place // _IN_A_LOT, turn=learn + wait)

        return Lane(label, tuple(track(*each) for each in enumerate(subjects)))

    def context(
        self, rules: WatchRules, threads: int | None, notices: list[Notice]
    ) -> Surroundings:
        kept = min(max(_STAGES_KEPT // len(self.tracks), _FEWEST_STAGES), _MOST_STAGES)
        return Surroundings(
            rules, self.interval or 0.0, self.stamps, self.label, threads, kept, notices
        )

    def advance(
        self, table: Floats, stamps: Integers, rules: WatchRules, threads: int | None
    ) -> tuple[list[Notice], str | None]:
        """Take some rows. Gives what the tracks said, and any doubt about the times."""
        start, doubt, notices = self.stamps.count, None, list[Notice]()
        self.stamps.forget_before(start - longest_history(rules))
        self.stamps.extend(stamps)
        if self.interval is None and self.stamps.count >= rules.learn:
            self._learn_pace(rules)
            start = 0
        added = self.stamps.between(start, self.stamps.count)
        if self.clock and (times := times_in(added)):
            added[:, ABSENT], self.latest, amiss = self.clock.absent(times, self.latest, start)
            doubt = amiss and amiss[0]
            notices += self._holes(max(start, rules.learn))
        context = self.context(rules, threads, notices)
        for track in self.tracks:
            track.advance(track.subject.readings(table), context)
        return notices, doubt

    def _holes(self, start: int) -> Iterator[Notice]:
        """Tell of long holes before the rows from `start`, but for those left by other stages."""
        stamps = self.stamps.between(start - 1, self.stamps.count)
        series = self.tracks[0].subject.name if len(self.tracks) == 1 else None
        for before in np.flatnonzero(stamps[1:, ABSENT] >= _LONG_HOLE).tolist():
            if stamps[before + 1, POSITION] == stamps[before, POSITION] + 1:
                message = f"nothing was watched in the {stamps[before + 1, ABSENT]:,} steps before"
                yield Notice("hole", series, *place_of(stamps[before + 1]), f"{message} this row")

    def _learn_pace(self, rules: WatchRules) -> None:
        learnt = self.stamps.between(0, rules.learn)
        self.clock = learn_clock(times_in(learnt))
        wait = self.clock.size if self.clock else usual_wait(learnt[:, INSTANT])
        self.step = wait / SECOND if wait else None
        self.interval = rules.interval(wait * MICROSECOND if wait else None)


@saved
@dataclass
class Feed:
    """Columns whose rows come together. `label` is that of the latest row's stage."""

    names: tuple[Any, ...]
    subjects: tuple[Subject, ...]
    lot: int = 0
    count: int = 0
    label: Any = None
    lanes: dict[Any, Lane] = field(default_factory=dict)

    @property
    def lane(self) -> Lane | None:
        return self.lanes.get(self.label)

    def switch(self, label: Any, stamp: Integers, rules: WatchRules) -> list[Notice]:
        """Go over to a given stage, at the row with this stamp."""
        notices: list[Notice] = []
        if self.lane and label != self.label:
            context = self.lane.context(rules, None, notices)
            for track in self.lane.tracks:
                track.pause(place_of(stamp), context)
        if label not in self.lanes:
            no_rows = np.empty((0, len(self.names)))
            self.lanes[label] = Lane.of(label, self.subjects, no_rows, rules.learn, self.lot)
        self.label = label
        return notices
