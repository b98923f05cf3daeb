"""One subject through time: its baseline, renewals, stages and incidents.

Everything here happens at a row that the readings so far decide, and never at the end of a batch.
That is why batching and restarts change nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.naming import saved
from spcboot._base.seeds import child_seed
from spcboot._watching.drift import WINDOW, FirstBaseline
from spcboot._watching.episode import Episode
from spcboot._watching.incidents import Incident, Notice, Outcome, Stage, clearing, raising
from spcboot._watching.precedents import Precedents, Span
from spcboot._watching.rules import WatchRules
from spcboot._watching.subjects import Baseline, Departure, Reader, Request, Subject, present
from spcboot._watching.timeline import Recent, Spot, place_of

# A track looks up from its charts once in so many rows. Each has its own turn, so that the designs
# of a wide table never fall due together.
_ROUND = 100
# A baseline is renewed when it can grow by a share between these, which differs between tracks.
_LEAST_GROWTH, _MOST_GROWTH = 0.3, 0.6
# The share of a lasting change that is left out of its stage, as the way there.
_SETTLING = 0.2
# After so many lasting changes in a row have gone back to earlier levels, one stage covers them.
_RETURNS = 3
_GOLDEN = 0.618034


@dataclass
class Surroundings:
    """What the tracks of one table share. They add to `notices`."""

    rules: WatchRules
    interval: float
    stamps: Recent
    label: Any
    threads: int | None
    stages_kept: int
    notices: list[Notice] = field(default_factory=list)

    def place(self, row: int) -> Spot:
        """The position and time of a row, or of the oldest that is still known."""
        return place_of(self.stamps.rows[max(row - self.stamps.first, 0)])


@saved
@dataclass
class Track:
    """Rows count from the first that this track was given.

    Attributes:
        history: The latest readings.
        ready: The row at which a track that is learning makes its baseline.
        lot: Sets the rows at which it looks up and renews, apart from most other tracks.
        turn: The row before which it makes no design.
        due: The row from which its baseline is to be renewed.
        fitted: The number of readings in its baseline.
        spans: The episodes that have ended within the history.
        starts: The rows at which the latest stages began.
        returns: How many stages in a row have gone back to an earlier level.
    """

    subject: Subject
    history: Recent
    ready: int
    lot: int = 0
    turn: int = 0
    due: int = 0
    fitted: int = 0
    baseline: Baseline | None = None
    precedents: Precedents = field(default_factory=Precedents)
    thresholds: Floats = field(default_factory=lambda: np.empty(0))
    spans: tuple[Span, ...] = ()
    episode: Episode | None = None
    drift: FirstBaseline | None = None
    _stages: tuple[Stage, ...] = ()
    starts: tuple[int, ...] = (0,)
    returns: int = 0
    first_mean: float | None = None

    def __post_init__(self) -> None:
        # It is not saved: a replay of the history brings it back exactly.
        self._reader: Reader | None = None

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The latest stages. The current one's design is held, and so saved, by the baseline."""
        if self.baseline is None:
            return self._stages
        return (*self._stages[:-1], replace(self._stages[-1], design=self.baseline.design))

    @property
    def open(self) -> tuple[Incident, ...]:
        drifting = (self.drift.incident,) if self.drift and self.drift.incident else ()
        return drifting + (self.episode.incidents if self.episode else ())

    @property
    def is_changed(self) -> bool:
        """Whether the process has an open incident. A failed sensor says nothing of it."""
        return bool(self.open) and not (self.episode and any(self.episode.failing))

    @property
    def _first(self) -> int:
        """The first row of the history that is in the current stage."""
        return max(self.history.first, self.starts[-1])

    def advance(self, readings: Floats, context: Surroundings) -> None:
        """Take the next readings, whose stamps the context already has."""
        while len(readings):
            count = self.history.count
            stop = self._next_stop(count)
            part, readings = readings[: stop - count], readings[stop - count :]
            if self.baseline is None:
                self.history.extend(part)
            else:
                reader = self._reader or self._replay(context)[0]
                self.history.extend(part)
                heights = reader(part, context.stamps.between(count, count + len(part)))
                if self.episode or np.count_nonzero(heights > self.thresholds):
                    self._judge(heights, count, context)
            if count + len(part) == stop:
                self._look_up(context)

    def accept(self, context: Surroundings) -> None:
        """Begin a new stage from the open change, or else from now."""
        count = self.history.count
        if self.episode:
            start = self._settled(self.episode)
        else:
            start = count - WINDOW if self.open else count
        self._begin_stage(start, "accepted", context)

    def reject(self, context: Surroundings) -> None:
        """Keep the open change from ever becoming normal."""
        if self.episode:
            self.episode.is_rejected = True
        if self.drift and self.drift.incident:
            self.drift.is_rejected = True

    def pause(self, place: Spot, context: Surroundings) -> None:
        """Another given stage takes over at this position and time."""
        _clear(self.open, place, "stage ended", context)
        if self.episode:
            self.spans += (Span(self.episode.start, self.history.count, counts=False),)
        self.episode = None
        if self.drift:
            self.drift.incident = None

    def _next_stop(self, count: int) -> int:
        if self.baseline is None:
            return self.ready
        own = count + 1 + (self.lot - count - 1) % _ROUND
        return min(own, self.turn) if self.turn > count else own

    def _judge(self, heights: Floats, first: int, context: Surroundings) -> None:
        while len(heights):
            if self.episode is None:
                beyond = (heights > self.thresholds).any(axis=1)
                if not beyond.any():
                    return
                skipped = int(beyond.argmax())
                heights, first = heights[skipped:], first + skipped
                self.episode = Episode(first, first, first, first, heights[0].copy())
            taken, action = self.episode.follow(first, heights, self.thresholds)
            if action == "raise":
                self._raise(first + taken - 1, heights[taken - 1] / self.thresholds, context)
            elif action == "end":
                self._end_episode(first + taken - 1, context)
            heights, first = heights[taken:], first + taken

    def _raise(self, row: int, excess: Floats, context: Surroundings) -> None:
        assert self.baseline is not None and self.episode is not None
        rows = self._first, row + 1
        found = self.baseline.departure(
            excess, self.history.between(*rows), context.stamps.between(*rows)
        )
        onset = max(row - found.age, self.spans[-1].stop if self.spans else 0)
        self.episode.start, self.episode.steady = min(self.episode.start, onset), row
        self.episode.incidents += (self._report(found, row, context.place(onset), context),)

    def _report(self, found: Departure, row: int, onset: Spot, context: Surroundings) -> Incident:
        position, time = context.place(row)
        incident = Incident(
            self.subject.name,
            found.kind,
            position,
            onset[0],
            float(found.size),
            found.direction,
            time,
            onset[1],
            stage=self.stages[-1].number,
            label=context.label,
            suspects=found.suspects,
        )
        context.notices.append(raising(incident))
        return incident

    def _end_episode(self, row: int, context: Surroundings) -> None:
        assert self.episode is not None
        episode, self.episode = self.episode, None
        counts = context.rules.renew == "auto" and not episode.is_rejected
        if counts:
            self.precedents = self.precedents.with_episode(episode.start, episode.peaks)
            self.thresholds = self.precedents.thresholds(row, context.interval)
        is_learnt = counts and bool((episode.peaks <= self.thresholds).all())
        self.spans += (Span(episode.start, episode.hot + 1, counts, is_learnt),)
        _clear(
            episode.incidents, context.place(row), "learnt" if is_learnt else "recovered", context
        )

    def _look_up(self, context: Surroundings) -> None:
        count, rules, episode = self.history.count, context.rules, self.episode
        if self.baseline is None:
            self._first_baseline(context)
            return
        if episode and episode.hot - episode.steady >= rules.lasting and not episode.is_rejected:
            if rules.renew == "auto":
                self._begin_stage(self._settled(episode), "new stage", context)
                return
            if rules.renew == "manual" and not episode.is_undecided:
                episode.is_undecided = True
                self._tell("undecided", "the change has lasted; accept it or reject it", context)
        if not episode and self._drifted_for_good(context):
            self._begin_stage(count - WINDOW, "new stage", context)
        elif not episode and count >= self.due:
            self._renew(context)
        elif len(self.history.rows) > (1 + _MOST_GROWTH) * rules.memory:
            self._forget(rules.memory)
            self._reader = None

    def _settled(self, episode: Episode) -> int:
        return episode.steady + int(_SETTLING * (self.history.count - episode.steady))

    def _drifted_for_good(self, context: Surroundings) -> bool:
        """Raise or clear a drift, and say whether it has been open long enough to be normal."""
        drift, count, is_auto = self.drift, self.history.count, context.rules.renew == "auto"
        readings, levels = self._levels(count - WINDOW, context)
        if drift is None or levels is None:
            return False
        found = drift.check(readings, levels, context.place(count - WINDOW // 2))
        if found == "back" and drift.incident:
            ended = (drift.incident,)
            outcome: Outcome = "learnt" if drift.recover(may_learn=is_auto) else "recovered"
            _clear(ended, context.place(count - 1), outcome, context)
        elif found and found != "back":
            drift.incident, drift.since = self._report(found, count - 1, drift.near, context), count
        has_lasted = drift.incident is not None and count - drift.since >= context.rules.memory
        return has_lasted and is_auto and not drift.is_rejected

    def _levels(self, start: int, context: Surroundings) -> tuple[Floats, Floats | None]:
        """The usable readings from `start`, as they are and with any cycle taken out."""
        assert self.baseline is not None
        start = max(start, self._first)
        readings, stamps = self._usable(start), context.stamps.between(start, self.history.count)
        return readings, self.baseline.levels(readings, stamps)

    def _usable(self, start: int) -> Floats:
        """The readings from `start`, with gaps for episodes that have not become normal."""
        readings = self.history.between(start, self.history.count).copy()
        for span in self.spans:
            if not span.is_learnt and span.stop > start:
                readings[max(span.start - start, 0) : span.stop - start] = np.nan
        return readings

    def _begin_stage(self, start: int, outcome: Outcome, context: Surroundings) -> None:
        count, rules, ended = self.history.count, context.rules, self.open
        self._stages = self.stages
        self.baseline = self.episode = self.drift = self._reader = None
        self.precedents, self.spans, message = Precedents(), (), None
        recent = self.history.between(max(start, self._first), count)
        self.returns = self.returns + 1 if self._is_return(recent) else 0
        self.starts = (*self.starts[-_RETURNS:], max(start, self._first))
        if (
            outcome == "new stage"
            and self.returns >= _RETURNS
            and self.starts[-3] >= self.history.first
        ):
            self.starts, self.returns, outcome = (self.starts[0],), 0, "learnt"
            message = "such changes keep recurring, so a new stage takes them all as normal"
        self.ready = self._first + min(rules.learn, rules.lasting // 2)
        if outcome != "accepted" or self.ready <= count:
            self._first_baseline(context, is_told=not ended)
        _clear(ended, context.place(count - 1), outcome, context, message, self._whereabouts())

    def _is_return(self, readings: Floats) -> bool:
        """Whether these are at a level that recent stages before the last one have covered."""
        earlier = [each for each in self.stages[-1 - _RETURNS : -1] if each.mean is not None]
        ends = [(each.mean or 0) + side * (each.sd or 0) for each in earlier for side in (-2, 2)]
        known = readings[present(readings)]
        return bool(ends and len(known) and min(ends) <= known.mean() <= max(ends))

    def _whereabouts(self) -> str:
        mean = self.stages[-1].mean
        if self.baseline is None or mean is None or self.first_mean is None:
            return ""
        return f", with mean {mean:.6g} ({mean - self.first_mean:+.3g} from the first baseline)"

    def _first_baseline(self, context: Surroundings, *, is_told: bool = True) -> None:
        number = self.stages[-1].number + 1 if self.stages else 0
        place = context.place(self._first)
        stage = Stage(self.subject.name, number, *place, context.label, None, None, None, None, -1)
        self._stages = (*self._stages[1 - context.stages_kept :], stage)
        self.fitted = 0
        self._renew(context, is_told=is_told)

    def _renew(self, context: Surroundings, *, is_told: bool = True) -> None:
        """Fit the latest readings if that is allowed and they are enough, and replay them."""
        rules, before = context.rules, self.baseline
        self._forget(rules.memory)
        first, count = self._first, self.history.count
        readings = self._usable(first)
        usable = int(np.count_nonzero(present(readings)))
        is_frozen = rules.renew == "never" and before is not None and self.due > self.turn
        if not is_frozen and 2 * usable >= self.fitted:
            seed = child_seed(rules.seed, count)
            request = Request(rules, context.interval, seed, context.threads, count >= self.turn)
            fitted = self.subject.fit(readings, context.stamps.between(first, count), request)
            if fitted.design is not None or before is None or before.design is None:
                self._adopt(fitted, usable, context, is_told=is_told)
        heights = self._replay(context)[1]
        if not is_frozen:
            self.precedents = self.precedents.replayed(heights, first, self.spans, context.interval)
            self.thresholds = self.precedents.thresholds(count, context.interval)
        growth = _LEAST_GROWTH + (_MOST_GROWTH - _LEAST_GROWTH) * ((0.5 + self.lot * _GOLDEN) % 1)
        self.due = self.turn if count < self.turn else count + max(1, int(growth * usable))

    def _adopt(
        self, baseline: Baseline, usable: int, context: Surroundings, *, is_told: bool
    ) -> None:
        before, self.baseline, self.fitted = self.baseline, baseline, usable
        count, stage = self.history.count, self._stages[-1]
        stage = replace(
            stage,
            mean=baseline.mean,
            sd=baseline.sd,
            trouble=baseline.trouble,
            renewals=stage.renewals + 1,
        )
        self._stages = (*self._stages[:-1], stage)
        if self.first_mean is None:
            self.first_mean = baseline.mean
        readings, levels = self._levels(0, context)
        if levels is not None and self.drift:
            self.drift.rescale(levels, len(baseline.periods))
        elif levels is not None:
            end = context.place(count - 1)
            self.drift = FirstBaseline.anchored(readings, levels, len(baseline.periods), end)
        is_news = before is None or (before.design is None and baseline.design is not None)
        if is_told and is_news and count >= self.turn and (baseline.design or baseline.trouble):
            how = f"with a design from {usable:,} readings"
            if baseline.design is None:
                how = f"only for range, gaps and freezing, for lack of a design: {stage.trouble}"
            self._tell("stage", f"watched {how}", context)

    def _forget(self, memory: int) -> None:
        self.history.forget_before(self.history.count - memory)
        self.spans = tuple(span for span in self.spans if span.stop > self.history.first)

    def _replay(self, context: Surroundings) -> tuple[Reader, Floats]:
        """Bring a new reader up to date. Gives it, and the heights that it found."""
        assert self.baseline is not None
        self._reader = self.baseline.reader()
        rows = self._first, self.history.count
        return self._reader, self._reader(
            self.history.between(*rows), context.stamps.between(*rows)
        )

    def _tell(self, event: Any, message: str, context: Surroundings) -> None:
        place = context.place(self.history.count - 1)
        incident = self.episode.incidents[0] if self.episode else None
        context.notices.append(Notice(event, self.subject.name, *place, message, incident))


def _clear(
    incidents: tuple[Incident, ...],
    place: Spot,
    outcome: Outcome,
    context: Surroundings,
    message: str | None = None,
    detail: str = "",
) -> None:
    for incident in incidents:
        ended = replace(incident, cleared=place[0], cleared_time=place[1], outcome=outcome)
        context.notices.append(clearing(ended, message, detail))


def longest_history(rules: WatchRules) -> int:
    """The most rows that a track ever holds."""
    return int((1 + _MOST_GROWTH) * rules.memory) + _ROUND
