"""What a design gives: the plain figures of the layers below, with their plots and pages."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from spcboot._base.checks import instance
from spcboot._base.naming import pickled
from spcboot._limits.runs import Runs
from spcboot._monitoring.charted import Charted
from spcboot._monitoring.charting import Charting

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from spcboot._design.design import Design
    from spcboot._limits.indices import Indices


@pickled
@dataclass(frozen=True, eq=False, repr=False)
class Monitoring(Charted):
    """What a chart made of some readings. Arrays have an entry for each, NaN where none applies.

    Attributes:
        residuals: The one-step prediction errors, each over its standard deviation.
        alarms: The positions that alarmed. A stream counts them from its first reading.
        start: The position of the first of these readings: 0, except in a stream.
        signed: The standardised statistic, negative on the lower side.
        labels: The input's own index, or None if it had none.
        holes: For each run of absent rows, the position of the row after it, and their number.
        health: Each stretch in which the sensor was frozen or silent, so that no alarm meant
            nothing. In a stream, those that go on into this batch or end with it.
    """

    design: Design

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the chart with its limits and alarms. Needs the `plot` extra.

        For a chart of single readings with inputs, this is `plot_readings`.
        """
        from spcboot._showing.plots import plot_monitoring

        return plot_monitoring(self, ax)

    def plot_readings(self, ax: Axes | None = None) -> Axes:
        """Draw the readings about their moving centre line, with the alarms.

        `Shewhart()` has its limits drawn. Other charts have none for a single reading, so the band
        is three standard deviations of the prediction.
        """
        from spcboot._showing.plots import plot_readings

        return plot_readings(self, ax)

    def plot_parts(self) -> Figure:
        """Draw each part of a `Scheme`, or each of the `RunsRules`, against its own limit."""
        from spcboot._showing.plots import plot_parts

        return plot_parts(self)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        capability: Indices | None = None,
        interactive: bool = False,
    ) -> None:
        """Write one self-contained HTML page: the verdict, chart, incidents and design.

        Given a result of `spcboot.capability`, it adds that and draws the specification limits.
        `interactive` figures can be zoomed and hovered, and need the extra of that name.
        """
        from spcboot._limits.indices import Indices
        from spcboot._showing.report import Context, write_report

        if capability is not None:
            instance("capability", capability, Indices, "a result of spcboot.capability")
        write_report(self, path, Context(capability=capability, interactive=interactive))

    def _repr_html_(self) -> str:
        from spcboot._showing.report import monitoring_html

        return monitoring_html(self)


@pickled
class Stream(Charting[Monitoring]):
    """A monitor that keeps its place. Make one with `Design.stream`.

    Its results equal those of `Design.monitor` on all the readings, however they are split.

    >>> import spcboot as sb
    >>> stream = sb.Design(sb.ARMA(), sb.Shewhart(), 3.0).stream()
    >>> stream.update([0.2, -1.1]).first_alarm is None
    True
    >>> stream.update(4.0).first_alarm
    2
    """

    _result = Monitoring
    design: Design


@pickled
@dataclass(frozen=True, eq=False, repr=False)
class RunLength(Runs):
    """Simulated run lengths: the number of the reading that first alarms, counted from 1.

    A run is stopped, or censored, after `horizon` readings. A figure that such a run could change
    is NaN, never a truncated one.

    Attributes:
        lengths: The runs' lengths in ascending order; a censored one is `horizon` + 1.
    """

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the chance of an alarm against the number of readings. Needs the `plot` extra."""
        from spcboot._showing.plots import plot_run_length

        return plot_run_length(self, ax)
