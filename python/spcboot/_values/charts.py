"""The charts. Each is a recursion on standardised points aₜ; the recursions run in Rust."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from spcboot._base.checks import choice, instance, integer, number, settle, shown
from spcboot._base.naming import pickled, saved

Sided: TypeAlias = Literal["two", "upper", "lower"]


@pickled
class Chart:
    """What every chart has. Use `EWMA`, `CUSUM`, `GLR` or `Shewhart`."""

    sided: Sided
    # The tag by which the core and the command line know the chart.
    kind: ClassVar[str]
    # Whether the plotted value is a weighted mean of the points, and so lies about their centre.
    is_average: ClassVar[bool] = False

    def __post_init__(self) -> None:
        choice("sided", self.sided, ("two", "upper", "lower"))

    def __str__(self) -> str:
        plain = {"sided": "two", "head_start": 0}
        given = (
            f"{name}={value!r}" for name, value in vars(self).items() if value != plain.get(name)
        )
        return f"{type(self).__name__}({', '.join(given)})"

    @property
    def is_individuals(self) -> bool:
        """Whether each point is charted by itself."""
        return False

    @property
    def readings_per_point(self) -> int:
        """How many readings make one plotted point."""
        return 1

    @property
    def effort(self) -> float:
        """The work of simulating a reading, where an EWMA's is 1."""
        return 1.0

    def limits(self, limit: float) -> tuple[float, float]:
        """`limit` for the lower and the upper side, or infinity for one that is not watched."""
        return (
            math.inf if self.sided == "upper" else limit,
            math.inf if self.sided == "lower" else limit,
        )


@saved
@dataclass(frozen=True)
class EWMA(Chart):
    """Exponentially weighted moving average: good for small, lasting shifts.

    uₜ = uₜ₋₁ + λ(aₜ − uₜ₋₁) from u₀ = 0, with λ = `smoothing`. It alarms when uₜ is further from
    zero than the limit, counted in its own long-run standard deviations (Roberts, 1959).
    """

    smoothing: float = 0.1
    sided: Sided = "two"
    kind: ClassVar[str] = "ewma"
    is_average: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, smoothing=number("smoothing", self.smoothing, at_least=1e-4, at_most=1))


@saved
@dataclass(frozen=True)
class CUSUM(Chart):
    """Cumulative sum: best for a shift of about 2k in the charted points.

    u±ₜ = max(0, u±ₜ₋₁ ± aₜ − k), both starting at `head_start`, which is in the units of the
    limit. It alarms when either sum exceeds the limit (Page, 1954; Lucas and Crosier, 1982).
    """

    k: float = 0.5
    head_start: float = 0.0
    sided: Sided = "two"
    kind: ClassVar[str] = "cusum"

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(
            self,
            k=number("k", self.k, at_least=0, at_most=100),
            head_start=number("head_start", self.head_start, at_least=0, at_most=1000),
        )


@saved
@dataclass(frozen=True)
class GLR(Chart):
    """Generalised likelihood ratio for a step of any size within the last `window` points.

    With fᵢ the trace of a unit step in the charted points, the statistic is the largest
    |Σᵢ₌₀..ⱼ fᵢ aₜ₋ⱼ₊ᵢ| / √(Σᵢ₌₀..ⱼ fᵢ²) over j < `window` (Apley and Shi, 1999).
    """

    window: int = 20
    sided: Sided = "two"
    kind: ClassVar[str] = "glr"

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, window=integer("window", self.window, at_least=1, at_most=1000))

    @property
    def effort(self) -> float:
        return 1 + self.window / 20


@saved
@dataclass(frozen=True)
class Shewhart(Chart):
    """Single points, or means of `subgroup` consecutive points: good for large, brief shifts.

    Run lengths count readings, not subgroups, so that they compare with other charts'.
    """

    subgroup: int = 1
    sided: Sided = "two"
    kind: ClassVar[str] = "shewhart"
    is_average: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, subgroup=integer("subgroup", self.subgroup, at_least=1, at_most=1000))

    @property
    def is_individuals(self) -> bool:
        return self.subgroup == 1

    @property
    def readings_per_point(self) -> int:
        return self.subgroup


CHARTS: dict[str, type[Chart]] = {chart.kind: chart for chart in (EWMA, CUSUM, GLR, Shewhart)}


def check_chart(chart: object) -> Chart:
    """The argument `chart`, or an error that shows how to make one."""
    return instance("chart", chart, Chart, "a chart such as EWMA(0.1), CUSUM(0.5) or GLR(20)")


def check_charts(charts: object) -> tuple[Chart, ...]:
    """A list of charts that are to share their replicates."""
    if not isinstance(charts, Sequence) or not 0 < len(charts) <= 200:
        raise TypeError(f"charts must be a list of 1 to 200 charts, not {shown(charts)}")
    return tuple(check_chart(chart) for chart in charts)
