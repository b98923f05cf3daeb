"""The chart for a sensor that has stopped changing."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spcboot._base.arrays import run_bounds
from spcboot._base.checks import Floats
from spcboot._base.naming import saved
from spcboot._values.charts import Chart, Evidence, Part, Sees

# Even readings that never repeated may be held for a few scans.
_FEWEST_REPEATS = 4
# Few long runs are seen, so the excess of all runs that repeat counts as this many more.
_PRIOR_RUNS = 4


@saved
@dataclass(frozen=True, repr=False)
class Stuck(Chart):
    """A run of unchanged readings: a frozen sensor, or a lost link that holds its last value.

    The statistic counts how often a reading has repeated the one before, and the limit is the most
    repeats that are no alarm. Rounding and a historian's compression repeat readings too, so
    `design` takes the limit from the longest runs in Phase I. It is at least 4.
    """

    sided = "upper"
    kind: ClassVar[str] = "stuck"
    sees: ClassVar[Sees] = "stuck"

    def _sharing(self, evidence: Evidence, rate: float) -> tuple[Part, ...]:
        limit, expected = _allowed_repeats(evidence.raw[~np.isnan(evidence.raw)], rate)
        return (Part(self, limit=limit, unseen_rate=min(rate, expected), counts=True),)

    def _plotted(self, signed: Floats, scale: tuple[float, float] | None) -> Floats:
        return signed


def _allowed_repeats(readings: Floats, rate: float) -> tuple[float, float]:
    """The repeats that runs pass at no more than this `rate` for each reading, and the likely rate.

    The longest runs' excesses over the next longest are taken to be exponential. As their mean is
    uncertain, a further one is Pareto. Simulated readings never repeat, so none of this is drawn.
    """
    if not len(readings):
        return _FEWEST_REPEATS, 0.0
    repeats = np.sort(np.diff(run_bounds(readings)) - 1)[::-1]
    outer = max(3, round(math.sqrt(len(repeats)) / 2))
    threshold = int(repeats[outer]) if len(repeats) > outer else 0
    excesses = repeats[repeats > threshold] - threshold - 0.5
    count, total = len(excesses), float(excesses.sum())
    usual = float(repeats[repeats > 0].mean()) - 0.5 if repeats[0] else 0.5
    odds = (count + 0.5) / len(readings) / rate
    beyond = (total + _PRIOR_RUNS * usual) * (odds ** (1 / (count + _PRIOR_RUNS)) - 1)
    limit = max(_FEWEST_REPEATS, math.ceil(threshold + beyond))
    if not count:
        return limit, 0.0
    return limit, count / len(readings) * math.exp(-(limit - threshold) * count / total)
