"""A long history, cut into windows by its steps: its rows, and gaps for those that are absent."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from spcboot._base.clock import spaced
from spcboot._base.messages import Message, renumbered
from spcboot._base.series import Series, timed_series
from spcboot._fitting.means import Fitted, constant_mean
from spcboot._fitting.timing import Timing


class History:
    """A `series`, and the `whole` of it laid out in steps."""

    def __init__(self, series: Series, whole: Fitted) -> None:
        self.whole, self._timing = whole, whole.timing
        self._slots = whole.timing.slots if whole.timing else np.arange(len(whole.own))
        self._times = whole.timing.times if whole.timing else None
        is_gridded = whole.timing and whole.timing.grid
        self._labels = (
            self._times.labels(series.labels) if self._times and is_gridded else series.labels
        )

    def _span(self, start: int, stop: int) -> slice:
        return slice(*np.searchsorted(self._slots, [start, stop]).tolist())

    def rows(self, start: int, stop: int) -> Series:
        """The rows between two steps."""
        span = self._span(start, stop)
        values = self.whole.own[self._slots[span]]
        return timed_series(values, None if self._times is None else self._times[span])

    def sample(self, start: int, stop: int) -> Fitted:
        """The rows between two steps, as a Phase I."""
        rows = self.rows(start, stop)
        if self._timing is None or rows.times is None or not rows.times.known.any():
            return constant_mean(rows.values)
        timing = Timing.of(self._timing.clock, rows.times)
        return replace(constant_mean(spaced(rows.values, timing.slots)), timing=timing)

    def position(self, step: int) -> int:
        """The position in the series of the first reading from this step on."""
        return self._timing.position(step) if self._timing else step

    def row(self, step: int, later: int) -> tuple[int, Any]:
        """The position and the label of the row that is so many after the first from `step` on."""
        row = min(self._span(step, step).start + later, len(self._slots) - 1)
        position = self.position(int(self._slots[row]))
        return position, position if self._labels is None else self._labels[row]

    def placed(self, error: ValueError, step: int) -> Message:
        """An error about the rows from `step` on, with their positions in the series."""
        return renumbered(error, lambda later: self.row(step, later)[0])
