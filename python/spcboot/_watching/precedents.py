"""How high each channel has climbed before, and the thresholds that follow.

A design knows the process through a model. Real readings do things that no model of them does, and
are none the worse. So a channel's threshold is its designed limit or its precedent, whichever is
higher, and precedents can only make false incidents rarer than the design promised.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.naming import saved
from spcboot._watching.subjects import HEALTH_CHANNELS

# Quiet readings give one peak for each stretch of this many.
_STRETCH = 100
# A height that is reached this many times, within this many promised intervals, is normal.
_RECURRENCES, _REMEMBERED = 3, 12
# One that was reached once lifts the threshold too, but by at most this factor, and for less long.
_MILD, _MILD_REMEMBERED = 1.3, 3
# How far a precedent must be passed. The lengths of runs vary more than heights do.
_MARGIN, _RUN_MARGIN = 1.1, 2.0
# For each channel, the peaks that are kept once their readings are gone.
_KEPT = 3 * _RECURRENCES


@saved
@dataclass(frozen=True)
class Span:
    """The rows of a past episode. It `counts` as a precedent, unless the user keeps the say."""

    start: int
    stop: int
    counts: bool
    is_learnt: bool = False


@saved
@dataclass(frozen=True)
class Precedents:
    """A row of `peaks`, one for each channel, for the episode or stretch at each of `starts`."""

    starts: Floats = field(default_factory=lambda: np.empty(0))
    peaks: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def thresholds(self, now: int, interval: float) -> Floats:
        """The height at which each channel raises an incident."""
        age = (now - self.starts)[:, None]
        ranked = np.sort(self.peaks * (age <= max(_REMEMBERED * interval, _STRETCH)), axis=0)
        recurring = ranked[-min(_RECURRENCES, len(ranked))]
        highest = (self.peaks * (age <= _MILD_REMEMBERED * interval)).max(axis=0)
        usual = np.maximum(_passed(recurring), 1)
        return np.asarray(np.maximum(usual, np.minimum(_passed(highest), _MILD * usual)))

    def with_episode(self, start: int, peaks: Floats) -> Precedents:
        return Precedents(np.append(self.starts, start), np.vstack([self.peaks, peaks]))

    def replayed(
        self, heights: Floats, first: int, spans: Sequence[Span], interval: float
    ) -> Precedents:
        """These precedents for a new baseline, under which the rows from `first` have `heights`.

        Older peaks are converted as those in the rows were.
        """
        quiet, starts, peaks = heights.copy(), [], []
        # A run is one precedent however long it is, and none until it has ended.
        runs = quiet[:, :HEALTH_CHANNELS]
        runs[:-1][runs[1:] >= runs[:-1]], runs[-1] = 0, 0
        for span in spans:
            rows = slice(max(span.start - first, 0), span.stop - first)
            quiet[rows] = 0
            if span.counts and span.start >= first:
                starts.append(span.start)
                peaks.append(heights[rows].max(axis=0))
        edges = np.unique(np.append(0, np.arange(-first % _STRETCH, len(heights), _STRETCH)))
        fresh = Precedents(
            np.append(edges + first, starts).astype(float),
            np.vstack([np.maximum.reduceat(quiet, edges), *peaks]),
        )
        if self.peaks.shape[1] != heights.shape[1]:
            return fresh
        older = (self.starts < first) & (
            self.starts >= first + len(heights) - _REMEMBERED * interval
        )
        kept = np.flatnonzero(older)[np.unique(np.argsort(-self.peaks[older], axis=0)[:_KEPT])]
        return Precedents(
            np.append(self.starts[kept], fresh.starts),
            np.vstack([self.peaks[kept] * self._factors(fresh), fresh.peaks]),
        )

    def _factors(self, fresh: Precedents) -> Floats:
        """For each channel, a height under the new baseline over the same under the old."""
        _, mine, theirs = np.intersect1d(self.starts, fresh.starts, return_indices=True)
        before = self.peaks[mine].max(axis=0, initial=0)
        after = fresh.peaks[theirs].max(axis=0, initial=0)
        factors = np.divide(after, before, out=np.ones(len(after)), where=before * after > 0)
        factors[:HEALTH_CHANNELS] = 1
        return np.asarray(factors)


def _passed(heights: Floats) -> Floats:
    """What it takes to pass these precedents."""
    passed = _MARGIN * heights
    passed[:HEALTH_CHANNELS] = _RUN_MARGIN * heights[:HEALTH_CHANNELS]
    return passed
