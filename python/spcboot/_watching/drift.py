"""Compares recent readings with a stage's first baseline, which renewal would otherwise outrun."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.naming import saved
from spcboot._fitting.autoregression import fit_ar
from spcboot._watching.incidents import Incident
from spcboot._watching.subjects import Departure
from spcboot._watching.timeline import Spot

# The recent readings: at most so many, and no verdict from fewer than half of them.
WINDOW = 1000
# A drift must be this many standard errors, and matter: this many sds of the first baseline.
_ERRORS, _SDS = 4.5, 1.0
# Shares of that bound: a drift ends within the first, and began when it last left the second.
_BACK, _NEAR = 0.5, 0.25
# A swing that has come back twice is normal, and a drift must then pass it by this factor.
_MARGIN = 1.25


@saved
@dataclass(frozen=True)
class Anchor:
    """The mean of something in the first baseline, with that mean's `variance`.

    `sd` is that of single values, and `long_run` is n times the variance of a mean of n.
    """

    mean: float
    variance: float
    sd: float
    long_run: float

    @staticmethod
    def of(values: Floats) -> Anchor | None:
        try:
            model = fit_ar(values)
        except ValueError:
            return None
        long_run = (model.sigma / (1 - sum(model.ar))) ** 2
        known = values[~np.isnan(values)]
        if not long_run * known.std() > 0:  # the readings are too small to square
            return None
        return Anchor(float(known.mean()), long_run / len(known), float(known.std()), long_run)

    def compared(self, values: Floats) -> tuple[float, float]:
        """How far the mean of `values` has moved: as a share of the bound, and as it is."""
        known = values[~np.isnan(values)]
        if 2 * len(known) < WINDOW:
            return math.nan, math.nan
        error = math.sqrt(self.variance + self.long_run / len(known))
        moved = float(known.mean()) - self.mean
        return abs(moved) / max(_ERRORS * error, _SDS * self.sd), moved


@saved
@dataclass
class FirstBaseline:
    """The first baseline's level and noise, and what has been said about them.

    Attributes:
        cycles: The number of cycles that are taken out of the levels.
        near: The position and time at which the readings were last close to it.
        since: The row at which the open `incident` was raised.
        peak, swings: The highest share of the bound in that incident, and in the last that ended.
    """

    level: Anchor
    noise: Anchor | None
    cycles: int
    near: Spot
    incident: Incident | None = None
    since: int = 0
    peak: float = 0.0
    swings: tuple[float, ...] = (0.0, 0.0)
    is_rejected: bool = False

    @staticmethod
    def anchored(readings: Floats, levels: Floats, cycles: int, end: Spot) -> FirstBaseline | None:
        level = Anchor.of(levels)
        if level is None:
            return None
        return FirstBaseline(level, Anchor.of(np.abs(np.diff(readings))), cycles, end)

    def rescale(self, levels: Floats, cycles: int) -> None:
        """A cycle that is found or lost changes how the levels vary, but not where they began."""
        if cycles != self.cycles and (fresh := Anchor.of(levels)):
            self.level = replace(fresh, mean=self.level.mean, variance=self.level.variance)
            self.cycles, self.swings = cycles, (0.0, 0.0)

    def check(
        self, readings: Floats, levels: Floats, middle: Spot
    ) -> Departure | Literal["back"] | None:
        """Look at the recent readings. Gives a new drift, or says that the open one has ended."""
        share, size = self.level.compared(levels)
        found = Departure("drift", "up" if size > 0 else "down", 0, size)
        if self.noise:
            noise_share, moved = self.noise.compared(np.abs(np.diff(readings)))
            if noise_share > share:
                share, ratio = noise_share, 1 + moved / self.noise.mean
                found = Departure("spread", "up" if moved > 0 else "down", 0, ratio)
        if share < _NEAR and middle[0] > self.near[0]:
            self.near = middle
        if self.incident is None:
            self.peak = share if share > self.bound else 0.0
            return found if self.peak else None
        self.peak = max(self.peak, share)
        return "back" if share < _BACK * self.bound else None

    @property
    def bound(self) -> float:
        return max(1.0, _MARGIN * min(self.swings))

    def recover(self, *, may_learn: bool) -> bool:
        """End the open incident. Says whether such a swing has become normal."""
        if may_learn and not self.is_rejected:
            self.swings = self.swings[-1], self.peak
        self.incident, self.is_rejected = None, False
        return self.peak <= self.bound
