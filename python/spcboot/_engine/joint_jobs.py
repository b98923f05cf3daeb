"""The simulations of the joint chart. The core reads these values by class and attribute name."""

from dataclasses import dataclass

from spcboot._base.checks import Floats
from spcboot._engine.jobs import Job, Search


@dataclass(frozen=True)
class JointProcess:
    """A standardised vector autoregression, and the model that a chart has of it."""

    series: int
    # A row for each series: its weights on the earlier rows, oldest first, and on the noise.
    weights: Floats
    # The degrees of freedom of the first sources of noise. The rest are normal.
    freedom: tuple[float, ...]
    # Those of a scale that all the sources of a row share; infinite if there is none.
    shared: float
    burn_in: int
    whitener: Floats
    # The lagged rows to which each replicate refits `whitener`; 0 keeps it.
    rows: int
    smoothing: float
    shift: tuple[float, ...] = ()

    def flops(self, horizon: float) -> float:
        """The algebra in one replicate, counted as if nothing were padded."""
        k, width = self.series, len(self.weights) // self.series
        generating = (self.burn_in + self.rows + horizon) * k * (2 * width - k)
        fitting = self.rows * k * (2 * width - k) + 4 * (width**3 / 3 + k * width**2)
        charting = (self.rows + horizon) * k * (2 * width + 15)
        return generating + fitting * bool(self.rows) + charting


@dataclass(frozen=True)
class JointMaxima(Job):
    """Gives each chart's maxima, one chart after another.

    A chart is the largest of the statistics times its weights. In a refitted plant each statistic
    is first divided by its held-out height.
    """

    plant: JointProcess
    charts: tuple[tuple[float, ...], ...]
    horizon: int
    replicates: int


@dataclass(frozen=True)
class JointLimit(Job):
    """Gives [(value, error)] of one chart's limit."""

    plant: JointProcess
    chart: tuple[float, ...]
    search: Search


@dataclass(frozen=True)
class JointRunLengths(Job):
    """Gives the times until the chart passes 1; `horizon` + 1 if a run outlasts it."""

    plant: JointProcess
    chart: tuple[float, ...]
    horizon: int
    replicates: int
