"""What a chart promises while the process is in control."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from spcboot._checks import instance, integer, number, settle

MAX_HORIZON = 1_000_000


class Target:
    """What every target is. Use `FalseAlarm`, `ARL` or `PointRate`."""


def _guarantee(value: float | None) -> float | None:
    return None if value is None else number("guarantee", value, at_least=0.5, at_most=0.999)


@dataclass(frozen=True)
class FalseAlarm(Target):
    """A false alarm within `within` readings has this `probability`.

    Without a `guarantee` that holds on average over Phase I samples. With one, such as 0.9, it
    is the confidence that this very chart false-alarms no more often.
    """

    probability: float = 0.2
    within: int = 200
    guarantee: float | None = None
    kind: ClassVar[str] = "false_alarm"

    def __post_init__(self) -> None:
        settle(
            self,
            probability=number("probability", self.probability, above=0, below=1),
            within=integer("within", self.within, at_least=1, at_most=MAX_HORIZON),
            guarantee=_guarantee(self.guarantee),
        )


@dataclass(frozen=True)
class ARL(Target):
    """With confidence `guarantee`, a false alarm takes at least `length` readings on average.

    `guarantee=None` asks for exactly `length`, which needs known parameters.
    """

    length: float = 370.4
    guarantee: float | None = 0.9
    kind: ClassVar[str] = "arl"

    def __post_init__(self) -> None:
        settle(
            self,
            length=number("length", self.length, above=1, at_most=MAX_HORIZON),
            guarantee=_guarantee(self.guarantee),
        )


@dataclass(frozen=True)
class PointRate(Target):
    """This share of in-control points falls outside the limits, half on each side.

    Correlated points cross the limits in clusters, so this promises nothing about run lengths.
    """

    rate: float = 0.0027
    kind: ClassVar[str] = "point_rate"

    def __post_init__(self) -> None:
        settle(self, rate=number("rate", self.rate, above=0, below=1))


def check_target(target: object) -> Target:
    """The argument `target`, or an error that shows how to make one."""
    example = "a target such as FalseAlarm(0.2, within=200), ARL(370.4) or PointRate(0.0027)"
    return instance("target", target, Target, example)
