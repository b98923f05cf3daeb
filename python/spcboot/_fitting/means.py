"""The mean about which the model's series varies. Only this layer knows which form it has."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from spcboot._base.checks import Floats, Integers
from spcboot._base.errors import warn
from spcboot._base.messages import Positions, Term, say
from spcboot._base.naming import pickled
from spcboot._base.series import Series, leaving_out, moment
from spcboot._base.words import counted, listed
from spcboot._fitting.diagnostics import Finding
from spcboot._fitting.regression.inputs import Inputs, matching_inputs, phase1_inputs
from spcboot._fitting.regression.result import (
    Regression,
    describe,
    effects,
    highlights,
    total_effect,
)
from spcboot._values.models import ARMA
from spcboot._values.options import Options
from spcboot._values.regressions import check_lags, check_method


@pickled
@dataclass(frozen=True)
class Explained:
    """What a mean says of a batch. The `baseline` is NaN where it is unknown."""

    baseline: Floats
    # The rows with an input far outside Phase I's range, counted within the batch.
    far: Integers


@dataclass(frozen=True)
class Memory:
    """What a stream remembers for its mean."""

    # What the latest inputs will add to the readings to come.
    effects: Floats | None = None
    # The inputs that were far out in the latest row, and so have been warned of.
    outside: Any = False


@dataclass(frozen=True)
class Fitted:
    """A mean that was just fitted, its doubts, and the series that it leaves for the model.

    `held_out` is as large as that series will be on fresh readings, and `own` is as it was fitted.
    """

    mean: Mean
    own: Floats
    held_out: Floats
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Mean:
    """A constant mean, which is the model's own. The other forms add a baseline that moves."""

    regression: Regression | None = field(default=None, init=False)
    moves: ClassVar[bool] = False
    # Words for summaries and plots.
    given: ClassVar[str] = ""
    remainder: ClassVar[str] = ""
    origin: ClassVar[str] = ""
    refitted: ClassVar[str] = "the whole fit"
    gap: ClassVar[str] = "missing"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the columns that it needs beside the readings."""
        return ()

    @property
    def slow_error(self) -> ARMA | None:
        """The shape that its own error gives to the spectrum of fresh readings, if it matters."""
        return None

    @property
    def constants(self) -> tuple[Any, ...]:
        """All that its baseline depends on."""
        return ()

    def sections(self) -> list[tuple[str, str]]:
        """Its labelled sentences in a summary."""
        return []

    def settings(self) -> list[str]:
        """The keywords that repeat its fit."""
        return []

    def history(self, phase1: Floats) -> Floats:
        """Phase I less its baseline, which starts the predictor of readings that follow."""
        return phase1

    def raw(self, phase1: Floats) -> Floats:
        """Phase I as the sensor gave it, if that is still known."""
        return phase1

    def memory(self, *, follows: bool) -> Memory:
        """What a new stream remembers."""
        return Memory()

    def explain(
        self, memory: Memory, exog: Any, readings: Series, start: int, *, one_row: bool
    ) -> tuple[Memory, Explained | None]:
        """The memory after a batch, and the batch's baseline if there is one."""
        _refuse_inputs(exog)
        return memory, None

    def renewed(
        self, phase1: Floats, pause: int, more: Series, exog: Any, exclude: Any, options: Options
    ) -> Fitted:
        """The same form fitted to Phase I, `pause` unknown readings and `more`."""
        _refuse_inputs(exog)
        return constant_mean(leaving_out(_continued(phase1, pause, more.values), exclude))


@dataclass(frozen=True)
class RegressionMean(Mean):
    """A mean that follows inputs."""

    regression: Regression = field()
    moves = True
    given = ", given its inputs"
    remainder = "The regression's errors"
    origin = "the regression"
    refitted = "the fit to the cross-validated errors"
    gap = "missing, or without an input"

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.regression.inputs

    @property
    def slow_error(self) -> ARMA | None:
        return self.regression.workings.slow

    @property
    def constants(self) -> tuple[Any, ...]:
        fit = self.regression
        return fit.inputs, fit.lags, fit.coefficients, fit.workings.centres, fit.workings.level

    def sections(self) -> list[tuple[str, str]]:
        return [("Inputs", describe(self.regression)), ("Effects", highlights(self.regression))]

    def settings(self) -> list[str]:
        return [f"regression={self.regression.method!r}, lags={list(self.regression.lags)}"]

    def history(self, phase1: Floats) -> Floats:
        return self.regression.workings.errors

    def raw(self, phase1: Floats) -> Floats:
        output = self.regression.workings.output
        return phase1 if output is None else output

    def memory(self, *, follows: bool) -> Memory:
        recent = self.regression.workings.recent
        return Memory(recent if follows else np.full_like(recent, np.nan))

    def explain(
        self, memory: Memory, exog: Any, readings: Series, start: int, *, one_row: bool
    ) -> tuple[Memory, Explained | None]:
        fit, kept = self.regression, self.regression.workings
        rows = matching_inputs(exog, readings, fit.inputs, named=kept.named, one_row=one_row)
        assert memory.effects is not None
        added = effects(rows, kept.centres, fit.coefficients)
        total, recent = total_effect(memory.effects, added, fit.lags)
        before = np.broadcast_to(memory.outside, len(fit.inputs))
        outside = np.vstack([before, (rows < kept.bounds[0]) | (rows > kept.bounds[1])])
        far = np.flatnonzero(outside[1:].any(axis=1))
        if len(far) and (outside[1:] > outside[:-1]).any():
            names = [repr(fit.inputs[place]) for place in np.flatnonzero(outside[1:].any(axis=0))]
            first: Term = Positions((start + int(far[0]),), "number")
            if readings.index is not None:
                first = moment(readings.index[far[0]])
            warn(
                f"Inputs lie far outside their range in Phase I at {counted(len(far), 'reading')}"
                + say(", first at {}: {}. The centre line is extrapolated ", first, listed(names))
                + "there, so an alarm may be the regression's error. Check those inputs, or "
                + say("`renew the design|design again` with readings from this range.")
            )
        return Memory(recent, outside[-1].copy()), Explained(kept.level + total, far)

    def renewed(
        self, phase1: Floats, pause: int, more: Series, exog: Any, exclude: Any, options: Options
    ) -> Fitted:
        fit, kept = self.regression, self.regression.workings
        rows = matching_inputs(exog, more, fit.inputs, named=kept.named)
        if kept.rows is None:
            raise ValueError(
                "Phase I's inputs were too many to keep in the design's file, so it cannot be "
                "renewed; call design with the old and the new rows together"
            )
        if pause:  # No lag may reach back across a break, and thinning must stay in step.
            pause *= max(1, -(-fit.lags[-1] // pause))
        readings = leaving_out(_continued(kept.output, pause, more.values), exclude)
        inputs = Inputs(_continued(kept.rows, pause, rows), fit.inputs, kept.named)
        return _regression_mean(readings, inputs, fit.lags, kept.asked, options)


def mean_from(regression: Regression | None) -> Mean:
    """The mean of a design with these parts."""
    return Mean() if regression is None else RegressionMean(regression)


def constant_mean(readings: Floats) -> Fitted:
    """The mean that leaves the readings as they are."""
    return Fitted(Mean(), readings, readings)


def fit_mean(
    given: Series, exclude: Any, exog: Any, regression: Any, lags: Any, options: Options
) -> Fitted:
    """The mean that these arguments of `design` ask for."""
    asked, lags = check_method(regression), check_lags(lags)
    readings = leaving_out(given.values, exclude)
    if exog is not None:
        return _regression_mean(readings, phase1_inputs(exog, given), lags, asked, options)
    if asked or lags != (0,):
        raise ValueError("regression and lags are about inputs; give those as exog=")
    return constant_mean(readings)


def _regression_mean(*arguments: Any) -> Fitted:
    from spcboot._fitting.regression.fitting import regress

    fit, held_out, findings = regress(*arguments)
    return Fitted(RegressionMean(fit), fit.workings.errors, held_out, findings)


def _continued(before: Floats, pause: int, after: Floats) -> Floats:
    return np.concatenate([before, np.full((pause, *before.shape[1:]), np.nan), after])


def _refuse_inputs(exog: Any) -> None:
    if exog is not None:
        raise ValueError("this design has no inputs; leave exog out, or design with exog=")
