"""From the first point beyond a threshold until all is quiet again: the life of an incident."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.naming import saved
from spcboot._watching.incidents import Incident
from spcboot._watching.subjects import HEALTH_CHANNELS, MISSING, STUCK

# An episode ends when all channels have been below this share of their thresholds for so long.
_LOW, QUIET = 0.75, 30
# A new fault during an episode is one that multiplies its worst by this, within so many readings.
_WORSE, _SUDDEN = 2.0, 10


@saved
@dataclass
class Episode:
    """Rows count as the track's do.

    Attributes:
        start: The row of its onset.
        hot: The last row at which some channel was high.
        steady: The row since which the sensor has worked, and the process been changed.
        told: The row of its latest incident. It has a second only for a second fault.
        worst: Its highest excess so far, as of each of the latest rows.
        failing: For each health channel, whether it is beyond its threshold.
    """

    start: int
    hot: int
    steady: int
    told: int
    peaks: Floats
    incidents: tuple[Incident, ...] = ()
    quiet: int = 0
    worst: tuple[float, ...] = (1.0,)
    failing: tuple[bool, ...] = (False,) * HEALTH_CHANNELS
    is_rejected: bool = False
    is_undecided: bool = False

    def follow(
        self, first: int, heights: Floats, thresholds: Floats
    ) -> tuple[int, Literal["raise", "end"] | None]:
        """Take rows from `first` until one calls for action. Gives how many, and the action."""
        excess = heights / thresholds
        health = excess[:, :HEALTH_CHANNELS].tolist()
        process = excess[:, HEALTH_CHANNELS:].max(axis=1).tolist()
        taken, action = 0, None
        while action is None and taken < len(heights):
            action = self._step(first + taken, health[taken], process[taken])
            taken += 1
        self.peaks = np.maximum(self.peaks, heights[:taken].max(axis=0))
        return taken, action

    def _step(
        self, row: int, health: list[float], process: float
    ) -> Literal["raise", "end"] | None:
        was = self.failing
        # A gap does not show that a stuck sensor has moved.
        self.failing = (
            health[MISSING] > 1,
            health[STUCK] > 1 or (was[STUCK] and health[MISSING] > 0),
        )
        is_worse = process > _WORSE * self.worst[0] and row - self.told >= QUIET
        self.worst = (*self.worst[1 - _SUDDEN :], max(self.worst[-1], process))
        if any(self.failing):
            self.steady = row
        if any(self.failing) or process > _LOW:
            self.hot, self.quiet = row, 0
        elif not health[MISSING]:
            self.quiet += 1
        known = {incident.kind for incident in self.incidents}
        is_failure = any(
            now and kind not in known
            for now, kind in zip(self.failing, ("missing", "stuck"), strict=True)
        )
        # A sensor that comes back to a changed process has a second thing to report.
        is_unexplained = (
            process > 1 and row - self.steady >= QUIET and known <= {"missing", "stuck"}
        )
        if not known or is_failure or is_unexplained or (is_worse and row - self.steady >= QUIET):
            self.told = row
            return "raise"
        return "end" if self.quiet >= QUIET else None
