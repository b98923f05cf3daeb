"""The result of charting new readings."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from spcboot._checks import Floats, Integers
from spcboot._errors import require

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from spcboot._design import Design
    from spcboot._regression.tracking import Explained

_EVENTS_SHOWN = 10


@dataclass(frozen=True)
class Alarm:
    """The start of a run of alarms, with the step that best explains it.

    Attributes:
        position: The first reading that alarmed, counted from 0. `label` is its index entry.
        onset: The reading at which the step most likely began, within the last 100 or the GLR's
            window. `onset_label` is None if that was in an earlier batch.
        size: The step, in the data's units. Alarms select large errors, so it tends to overstate.
    """

    position: int
    label: Any
    direction: Literal["up", "down"]
    onset: int
    onset_label: Any
    size: float

    def __str__(self) -> str:
        onset = f"position {self.onset}" if self.onset_label is None else self.onset_label
        return f"at {self.label}: {self.direction}, a shift of about {self.size:+.3g} since {onset}"


@dataclass(frozen=True, eq=False, repr=False)
class Monitoring:
    """What a chart made of some readings. Arrays have an entry for each, NaN where none applies.

    Attributes:
        residuals: The one-step prediction errors, each over its standard deviation.
        alarms: The positions that alarmed. A stream counts them from its first reading.
        start: The position of the first of these readings: 0, except in a stream.
    """

    design: Design
    readings: Floats
    residuals: Floats
    alarms: Integers
    start: int
    _signed: Floats
    _events: list[tuple[int, int, int, float]]
    # The readings whose errors were wider than sigma, and by what factor.
    _widened: list[tuple[int, float]]
    _labels: Any
    _explained: Explained | None = None

    @property
    def first_alarm(self) -> int | None:
        """The position of the first alarm, if there was one."""
        return int(self.alarms[0]) if len(self.alarms) else None

    @cached_property
    def index(self) -> Any:
        """The input's labels or times, or else the positions."""
        return (
            np.arange(self.start, self.start + len(self)) if self._labels is None else self._labels
        )

    @cached_property
    def plotted(self) -> Floats:
        """The line on the chart: it alarms outside `design.lower` and `design.upper`.

        For a CUSUM or GLR it is the stronger side's statistic, negative for the downward side.
        """
        return np.asarray(self.design._plotted(self._signed))

    @cached_property
    def statistic(self) -> Floats:
        """On residuals, what alarms above `design.limit`. On observations, `plotted`."""
        sided = self.design.chart.sided
        if self.design.on == "observations" or sided == "upper" or self.design.limit is None:
            return self.plotted
        return np.abs(self._signed) if sided == "two" else -self._signed

    @cached_property
    def predicted(self) -> Floats:
        """Each reading's prediction from those before it and from its inputs: the centre line."""
        return self.readings - self.residuals * self._spreads

    @cached_property
    def events(self) -> tuple[Alarm, ...]:
        """Each run of alarms, with its direction and the estimated onset and size of the shift."""
        return tuple(
            Alarm(
                position,
                self._label(position),
                "up" if sign > 0 else "down",
                onset,
                self._label(onset),
                size,
            )
            for position, sign, onset, size in self._events
        )

    @cached_property
    def warnings(self) -> Integers:
        """The positions that passed the design's `warning_limit` but did not alarm."""
        lower, upper = self.design.chart._limits(self.design.warning_limit or np.inf)
        beyond = np.flatnonzero((self._signed > upper) | (self._signed < -lower)) + self.start
        return np.setdiff1d(beyond, self.alarms)

    @property
    def extrapolated(self) -> Integers:
        """The positions at which an input lay far outside its range in Phase I."""
        return self._explained.far + self.start if self._explained else np.empty(0, np.int64)

    @property
    def gaps(self) -> int:
        """How many readings were missing, or lacked an input."""
        return int(np.count_nonzero(np.isnan(self.readings - self._baseline)))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the chart with its limits and alarms. Needs the `plot` extra.

        For a chart of single readings with inputs, this is `plot_readings`.
        """
        from spcboot._plots import plot_monitoring

        return plot_monitoring(self, ax)

    def plot_readings(self, ax: Axes | None = None) -> Axes:
        """Draw the readings about their moving centre line, with the alarms.

        `Shewhart()` has its limits drawn. Other charts have none for a single reading, so the band
        is three standard deviations of the prediction.
        """
        from spcboot._plots import plot_readings

        return plot_readings(self, ax)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page: the verdict, chart, alarms and design."""
        from spcboot._report import write_report

        write_report(self, path)

    def to_frame(self) -> pd.DataFrame:
        """A row for each reading. Needs the `pandas` extra."""
        pandas = require("pandas", extra="pandas", purpose="to_frame")
        columns = {
            "reading": self.readings,
            "predicted": self.predicted,
            "residual": self.residuals,
            "statistic": self.statistic,
            "alarm": self._marking(self.alarms),
        }
        if self.design.warning_limit is not None:
            columns["warning"] = self._marking(self.warnings)
        if self._explained:
            columns["extrapolated"] = self._marking(self.extrapolated)
        frame: pd.DataFrame = pandas.DataFrame(columns, index=self.index)
        return frame

    def __len__(self) -> int:
        return len(self.readings)

    def __repr__(self) -> str:
        return f"<Monitoring: {self._verdict}>"

    def _repr_html_(self) -> str:
        from spcboot._report import monitoring_html

        return monitoring_html(self)

    def __str__(self) -> str:
        lines = [f"{self._verdict}.", *(f"  {event}" for event in self.events[:_EVENTS_SHOWN])]
        if len(self._events) > _EVENTS_SHOWN:
            lines.append(f"  and {len(self._events) - _EVENTS_SHOWN:,} more in .events")
        return "\n".join(lines)

    @property
    def _verdict(self) -> str:
        absent = int(np.count_nonzero(np.isnan(self.readings)))
        counts = {
            "missing": absent,
            "lacked an input": self.gaps - absent,
            "had inputs far outside Phase I's range": len(self.extrapolated),
        }
        asides = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        missing = f" ({asides})" if asides else ""
        text = f"{len(self.alarms):,} of {len(self):,} readings alarmed{missing}"
        if self.design.warning_limit is not None:
            text += f"; {len(self.warnings):,} more passed only the warning limit"
        return text

    @property
    def _baseline(self) -> Floats | float:
        """The part of each reading that its inputs explain."""
        return self._explained.baseline if self._explained else 0.0

    @cached_property
    def _spreads(self) -> Floats:
        """The standard deviation of each prediction error, in the data's units."""
        spreads = np.full(len(self), self.design.model.sigma)
        for position, factor in self._widened:
            spreads[position - self.start] *= factor
        return spreads

    def _label(self, position: int) -> Any:
        if self._labels is None:
            return position
        return self._labels[position - self.start] if position >= self.start else None

    def _marking(self, positions: Integers) -> Any:
        marks = np.zeros(len(self), dtype=bool)
        marks[positions - self.start] = True
        return marks
