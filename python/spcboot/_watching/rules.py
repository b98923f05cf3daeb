"""What the user asked of a watcher, and the rate of false incidents that follows from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal, TypeAlias

from spcboot._base.checks import choice, flag, integer, settle
from spcboot._base.naming import saved
from spcboot._values.charts import Chart, check_chart
from spcboot._values.options import Options
from spcboot._values.targets import FalseAlarm, Target, check_target

Renewal: TypeAlias = Literal["auto", "manual", "never"]

# A baseline holds this many of the latest readings, or `learn` if that is more.
MEMORY = 6000
LEARN, LASTING = 500, 300
MAX_LEARN = 200_000
# By default, one false incident in the longer of these.
_DEFAULT_TIME, _DEFAULT_READINGS = timedelta(weeks=1), 2000
_LEAST_INTERVAL, _COARSER = 10.0, 1000
# A design is simulated over this many readings, with at least this chance of a false alarm.
_HORIZON, _LEAST_CHANCE = 200, 0.1
# A limit grows as the root of log(1 / rate) for a normal tail, and as the whole of it for an
# exponential one. The error of estimation puts a chart between the two.
TAIL_POWER = 2 / 3


@saved
@dataclass(frozen=True)
class WatchRules:
    """The options of `watch`, checked."""

    chart: Chart
    target: Target | None
    learn: int
    lasting: int
    renew: Renewal
    period: Any
    seed: int
    joint: bool = False

    def __post_init__(self) -> None:
        check_chart(self.chart)
        if self.target is not None and check_target(self.target).is_per_point:
            raise ValueError(
                "a watcher promises a rate of incidents, not of points; give a target such as "
                "FalseAlarm(0.05, within='7d') or ARL(10_000)"
            )
        settle(
            self,
            learn=integer("learn", self.learn, at_least=1, at_most=MAX_LEARN),
            lasting=integer("lasting", self.lasting, at_least=50, at_most=10**9),
            period=Options(period=self.period).period,
            joint=flag("joint", self.joint),
            renew=choice("renew", self.renew, ("auto", "manual", "never")),
        )

    @property
    def memory(self) -> int:
        return max(MEMORY, self.learn)

    def interval(self, step: timedelta | None) -> float:
        """The promised mean number of readings between one series' false incidents."""
        if self.target is None:
            return max(_DEFAULT_READINGS, _DEFAULT_TIME / step if step else 0)
        try:
            return max(_LEAST_INTERVAL, 1 / self.target.in_readings(step).rate_per_reading)
        except ValueError:
            if step is None or step > timedelta(minutes=1):
                raise
            # No design could be simulated over so many readings, but a watcher needs none.
            return _COARSER / self.target.in_readings(_COARSER * step).rate_per_reading


def reachable(rate: float) -> tuple[FalseAlarm, float]:
    """A target that is cheap to design for, and the factor that takes its limits to `rate`."""
    if rate * _HORIZON > 1:
        within = max(1, round(1 / rate))
        return FalseAlarm(-math.expm1(-rate * within), within), 1.0
    simulated = max(rate, -math.log1p(-_LEAST_CHANCE) / _HORIZON)
    stretch = (math.log(rate) / math.log(simulated)) ** TAIL_POWER
    return FalseAlarm(-math.expm1(-simulated * _HORIZON), _HORIZON), stretch
