"""What a track watches, and the baseline that it fits. Another kind of design plugs in here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spcboot._base.checks import Floats, Integers
from spcboot._watching.incidents import Kind
from spcboot._watching.rules import WatchRules

# Takes the next readings and their stamps. Gives each one's height on each channel, where 1 is the
# designed limit, however the readings are split. No height is NaN.
Reader: TypeAlias = Callable[[Floats, Integers], Floats]
# The first channels of every baseline: the run of missing readings, and that of equal ones.
MISSING, STUCK, HEALTH_CHANNELS = 0, 1, 2
# The least height of a gap on the first, which tells it from a reading that is quiet.
GAP = 1e-3


@dataclass(frozen=True)
class Request:
    """How to fit a baseline.

    Attributes:
        interval: The promised mean number of readings between false incidents.
        may_design: False asks for no more than what is quick to find.
    """

    rules: WatchRules
    interval: float
    seed: int
    threads: int | None
    may_design: bool = True


@dataclass(frozen=True)
class Departure:
    """What the latest reading shows. It began `age` readings before."""

    kind: Kind
    direction: Literal["up", "down"] | None
    age: int
    size: float
    suspects: tuple[Any, ...] = ()


class Baseline(Protocol):
    """A saved value that says how far new readings are from normal."""

    @property
    def design(self) -> Any:
        """None if there is none, and `trouble` then says why."""

    @property
    def periods(self) -> tuple[Any, ...]:
        """Those of the cycle that `levels` takes out."""

    @property
    def trouble(self) -> str | None: ...

    @property
    def mean(self) -> float | None: ...

    @property
    def sd(self) -> float | None: ...

    def reader(self) -> Reader:
        """A reader that has seen nothing."""

    def departure(self, excess: Floats, readings: Floats, stamps: Integers) -> Departure:
        """Describe the last of these readings. `excess` is its heights over their thresholds."""

    def levels(self, readings: Floats, stamps: Integers) -> Floats | None:
        """The readings less any cycle, in which to look for a drift; None for no such search."""


class Subject(Protocol):
    """A saved value that names what is watched: one column, or several together."""

    @property
    def name(self) -> Any: ...

    def readings(self, table: Floats) -> Floats:
        """Its part of some rows of the whole table."""

    def fit(self, readings: Floats, stamps: Integers, request: Request) -> Baseline:
        """The baseline of these readings, with NaN for those left out. It never refuses."""


def present(readings: Floats) -> NDArray[np.bool_]:
    """Which rows have a reading."""
    return np.asarray(~np.isnan(readings).all(axis=tuple(range(1, readings.ndim))))
