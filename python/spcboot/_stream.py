"""Live monitoring: readings one at a time or in batches, in constant memory."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spcboot import _core, _files
from spcboot._checks import Floats, flag
from spcboot._errors import warn
from spcboot._monitoring import Monitoring
from spcboot._phase1 import thinned
from spcboot._regression.inputs import refuse_inputs
from spcboot._regression.tracking import Tracker
from spcboot._series import TIMING_REMEDY, Series, as_series, timing_problem

if TYPE_CHECKING:
    from spcboot._design import Design

# A small batch is often a buffer that its owner refills. Copying a large one would cost more
# than charting it.
_COPIED_UP_TO = 100_000
_SINGLE_TYPES = (float, np.float64, int)


@dataclass(frozen=True)
class StreamState:
    """All that a stream remembers, and a checksum of the design that it belongs to."""

    design: str
    restart: bool
    count: int
    memory: dict[str, Floats]
    # What the latest inputs will add to the readings to come.
    effects: Floats | None = None


class Stream:
    """A monitor that keeps its place. Make one with `Design.stream`.

    Its results equal those of `Design.monitor` on all the readings, however they are split.

    >>> import spcboot as sb
    >>> stream = sb.Design(sb.ARMA(), sb.Shewhart(), 3.0).stream()
    >>> stream.update([0.2, -1.1]).first_alarm is None
    True
    >>> stream.update(4.0).first_alarm
    2
    """

    def __init__(self, design: Design, *, follows: bool = False, restart: bool = False) -> None:
        self.design = design
        self._restart = flag("restart", restart)
        self._core = _core.Monitor(
            design.model, design.chart, design.on, design._limits, self._restart
        )
        self._count = 0
        # Whether readings go to the core as they are.
        self._direct = design._thin == 1 and design.regression is None
        fit, follows = design.regression, flag("follows", follows)
        self._tracker = Tracker(fit, follows=follows) if fit else None
        if follows:
            if not len(design.phase1):
                raise ValueError(
                    "follows=True needs Phase I readings, and this design has none; give "
                    "Design(..., phase1=x), or use follows=False"
                )
            self._core.prime(thinned(fit._errors if fit else design.phase1, design._thin))

    @property
    def count(self) -> int:
        """The number of readings taken so far, gaps included."""
        return self._count

    def update(self, value: ArrayLike | Series | None, exog: Any = None) -> Monitoring:
        """Chart one reading, or a batch. NaN or None is a gap. A refused batch changes nothing.

        For a design with inputs, `exog` is their row for one reading, or their rows for a batch.
        """
        if type(value) in _SINGLE_TYPES and self._direct and exog is None:
            single: Any = value
            result = _new(_OneReading)
            result.__dict__["_step"] = (self.design, single, self._core.step(single))
            self._count += 1
            return result
        is_single = not isinstance(value, Series) and (
            value is None or np.isscalar(value) or getattr(value, "ndim", 1) == 0
        )
        series = as_series([value] if is_single else value, "value")
        if problem := timing_problem(series.index):
            warn(f"In the new readings, {problem}. {TIMING_REMEDY}.")
        readings = series.values.copy() if len(series.values) <= _COPIED_UP_TO else series.values
        start, tracker, explained = self._count, self._tracker, None
        if tracker is None:
            refuse_inputs(exog)
        else:
            tracker, explained, doubt = tracker.advanced(exog, series, start, one_row=is_single)
            if doubt:
                warn(doubt)
        errors = readings - explained.baseline if explained else readings
        residuals, signed, findings = self._chart(errors)
        self._count, self._tracker = start + len(readings), tracker
        alarms, events, widened = findings or (np.empty(0, np.int64), [], [])
        return Monitoring(
            self.design,
            readings,
            residuals,
            alarms,
            start,
            signed,
            events,
            widened,
            series.index,
            explained,
        )

    def _chart(self, readings: Floats) -> tuple[Floats, Floats, Any]:
        thin = self.design._thin
        kept = slice((thin - 1 - self._count) % thin, None, thin)
        used = np.ascontiguousarray(readings[kept])
        residuals, signed = np.empty(len(used)), np.empty(len(used))
        findings = self._core.update(used, residuals, signed)
        if thin == 1:
            return residuals, signed, findings

        def position(charted: Any) -> Any:
            return charted * thin + thin - 1

        spread_out = np.full((2, len(readings)), np.nan)
        spread_out[:, kept] = residuals, signed
        if findings:
            alarms, events, widened = findings
            events = [
                (position(at), sign, position(onset), size) for at, sign, onset, size in events
            ]
            findings = position(alarms), events, [(position(at), factor) for at, factor in widened]
        return spread_out[0], spread_out[1], findings

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the stream's place, for `design.stream(resume=path)`. The write is atomic."""
        _files.save(self._state(), path)

    def _state(self) -> StreamState:
        memory = {name: np.array(values) for name, values in self._core.snapshot().items()}
        effects = self._tracker.recent if self._tracker else None
        return StreamState(self.design._fingerprint, self._restart, self._count, memory, effects)

    @staticmethod
    def _resumed(design: Design, path: str | os.PathLike[str]) -> Stream:
        state = _files.read(path)
        if not isinstance(state, StreamState) or state.design != design._fingerprint:
            raise ValueError(
                f"{os.fspath(path)} is not the state of a stream of this design; resume with the "
                "design that wrote it, or start a new stream"
            )
        return _restored(design, state)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.design, self._state())

    def __repr__(self) -> str:
        return f"<Stream: {self.design.chart} after {self._count:,} readings>"


def _restored(design: Design, state: StreamState) -> Stream:
    stream = Stream(design, restart=state.restart)
    stream._core.restore({name: values.tolist() for name, values in state.memory.items()})
    stream._count = state.count
    if stream._tracker and state.effects is not None:
        stream._tracker.recent = state.effects
    return stream


class _OneReading(Monitoring):
    """Makes its arrays when they are first asked for: they cost more than charting the reading."""

    @property
    def first_alarm(self) -> int | None:
        position, _, _, findings = self.__dict__["_step"][2]
        return position if findings and len(findings[0]) else None

    def __getattr__(self, name: str) -> Any:
        if name not in Monitoring.__dataclass_fields__:
            raise AttributeError(f"'Monitoring' object has no attribute {name!r}")
        design, reading, (start, residual, signed, findings) = self.__dict__["_step"]
        alarms, events, widened = findings or (np.empty(0, np.int64), [], [])
        readings, residuals, plotted = np.array([[reading], [residual], [signed]], dtype=float)
        Monitoring.__init__(
            self, design, readings, residuals, alarms, start, plotted, events, widened, None
        )
        return self.__dict__[name]


_new = object.__new__
