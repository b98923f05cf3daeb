"""A design: a model, a chart and its limits, with what they promise."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spcboot import _core, _files
from spcboot._charts import Chart, check_chart
from spcboot._checks import Floats, choice, flag, instance, number, settle
from spcboot._diagnostics import Finding
from spcboot._estimate import Estimate
from spcboot._innovations import Noise
from spcboot._jobs import Scenario
from spcboot._models import ARMA, check_model
from spcboot._monitoring import Monitoring
from spcboot._options import On, Options, check_chartable
from spcboot._phase1 import scenario_of, thinned
from spcboot._regression.fitting import regress_again
from spcboot._regression.inputs import matching_inputs, refuse_inputs
from spcboot._regression.result import Regression
from spcboot._regression.slow_error import with_slow_error
from spcboot._run_length import RunLength, simulate_run_lengths
from spcboot._running import Progress, Runner
from spcboot._seeds import Rng, child_seed, seed_from
from spcboot._series import Series, as_series
from spcboot._shifts import Shift
from spcboot._stream import Stream
from spcboot._summary import summarise
from spcboot._targets import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from spcboot._choosing import SampleSizes


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A chart, ready to monitor. `design` makes one from readings, or bring your own:

    >>> import spcboot as sb
    >>> own = sb.Design(sb.ARMA(ar=[0.87], ma=[-0.48], mean=17, sigma=0.3), sb.EWMA(0.1), 3.3)
    >>> own.monitor([17.1, 16.9, 17.2, 21.0, 21.2]).first_alarm
    3

    Attributes:
        limit: The standardised threshold; None where the two sides differ.
        warning_limit: A narrower threshold, drawn as a second band. Crossing it is no alarm.
        standard_error: The Monte Carlo error of the limit.
        diagnostics: Doubts about Phase I, each with its remedy.
        phase1: The readings that the model was fitted to, with NaN at gaps. With inputs, these are
            the regression's errors.
        regression: The fit of the output to its inputs; None without inputs.
        seed: Passed as `rng`, it repeats the design.
    """

    model: ARMA
    chart: Chart
    limit: float | None
    _: KW_ONLY
    on: On = "residuals"
    warning_limit: float | None = None
    name: str | None = None
    target: Target | None = None
    standard_error: float = 0.0
    diagnostics: tuple[Finding, ...] = ()
    seed: int | None = None
    regression: Regression | None = None
    # The standardised lower and upper limits, where they differ.
    _sides: tuple[float, float] | None = None
    _naive: Estimate | None = None
    _naive_false_alarm: Estimate | None = None
    _naive_miss: Estimate | None = None
    _noise: Noise = field(default_factory=Noise)
    # None if the limit was not found by `design`.
    _options: Options | None = None
    phase1: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        check_model("model", self.model)
        check_chart(self.chart)
        check_chartable(choice("on", self.on, ("residuals", "observations")), self.model.d)
        if self.regression is not None:
            instance("regression", self.regression, Regression, "another design's .regression")
        if self._sides is None:
            settle(self, limit=number("limit", self.limit, above=0))
        else:
            lower, upper = (number("each side's limit", side) for side in self._sides)
            settle(self, _sides=(lower, upper))
        if self.warning_limit is not None:
            narrower = number("warning_limit", self.warning_limit, above=0, at_most=self.limit)
            settle(self, warning_limit=narrower)
        settle(self, phase1=as_series(self.phase1, "phase1").values.copy())
        self.phase1.flags.writeable = False

    @property
    def lower(self) -> float:
        """The lower limit in the units plotted: the data's on observations. −inf if unwatched."""
        return float(self._plotted(-self._limits[0]))

    @property
    def upper(self) -> float:
        """The upper limit in the units plotted: the data's on observations. inf if unwatched."""
        return float(self._plotted(self._limits[1]))

    @property
    def naive_limit(self) -> float | None:
        """The limit that would meet the target if the fitted model were the truth."""
        return self._naive.value if self._naive else None

    @property
    def naive_false_alarm(self) -> float | None:
        """The chance of a false alarm at `naive_limit`, within a `FalseAlarm` target's horizon."""
        return self._naive_false_alarm.value if self._naive_false_alarm else None

    @property
    def innovations(self) -> str:
        """What drove the replicates that set the limit."""
        return self._noise.name

    @property
    def gaps(self) -> int:
        """How many Phase I readings were missing or left out."""
        return int(np.count_nonzero(np.isnan(self.phase1)))

    def monitor(
        self, y: ArrayLike, *, follows: bool = False, restart: bool = False, exog: Any = None
    ) -> Monitoring:
        """Chart new readings. They never move the limit.

        `follows=True` says that `y` comes straight after Phase I, whose last readings then start
        the predictor; otherwise it starts afresh, exactly. `restart=True` resets the chart after
        each alarm. Missing readings are predicted through.

        `exog` holds the new rows of a design's inputs, matched by name if they have names. A row
        that lacks one is a gap. So are the first rows if inputs are lagged, unless `follows=True`.
        """
        return self.stream(follows=follows, restart=restart).update(as_series(y, "y"), exog=exog)

    def stream(
        self,
        *,
        follows: bool = False,
        restart: bool = False,
        resume: str | os.PathLike[str] | None = None,
    ) -> Stream:
        """A live monitor, fresh or resumed from the file that `Stream.save` wrote."""
        if resume is not None:
            return Stream._resumed(self, resume)
        return Stream(self, follows=follows, restart=restart)

    def run_length(
        self,
        shift: Shift | None = None,
        *,
        estimated: bool = True,
        replicates: int | None = None,
        horizon: int | None = None,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> RunLength:
        """How long this chart runs before it alarms, in control or under a `shift`.

        As in the design, each run re-estimates the model; `estimated=False` takes the fit to be
        the truth. Without `rng`, the seed comes from the design's.
        """
        seed = child_seed(self.seed or 0, "run length") if rng is None else seed_from(rng)
        cases = [(self._scenario(flag("estimated", estimated)), self.chart, self._limits, shift)]
        return simulate_run_lengths(cases, replicates, horizon, seed, Runner(threads, progress))[0]

    def more_data(
        self,
        shift: Shift,
        sizes: Sequence[int] | None = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
    ) -> SampleSizes:
        """What a longer Phase I would buy: the limit and the delay to detect `shift`, by size."""
        from spcboot._choosing import sample_sizes

        return sample_sizes(self, shift, sizes, Runner(threads, progress))

    def renew(
        self,
        more: ArrayLike,
        *,
        exog: Any = None,
        follows: bool = True,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Design:
        """The same design from Phase I and `more` in-control readings, with their inputs `exog`.

        `follows=False` says that there was a break between the two, which then counts as a gap.
        """
        from spcboot._designing import designed
        from spcboot._planning import plan

        target, options = self._recipe("renew")
        pause = np.full(0 if flag("follows", follows) else options.thin, np.nan)
        new, fit, regressed = as_series(more, "more"), self.regression, None
        if fit is None:
            refuse_inputs(exog)
        else:
            rows = matching_inputs(exog, new, fit.inputs, named=fit._named)
            regressed = regress_again(fit, len(pause), new.values, rows, options)
        series = Series(np.concatenate([self.phase1, pause, new.values]), name=self.name)
        seed = seed_from(self.seed if rng is None else rng)
        planned = plan(series, (self.chart,), target, options, seed, regressed)
        return designed(planned, Runner(threads, progress))[0]

    def plot_detection(self, sizes: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
        """Plot how soon a step is detected against its size, in sigmas."""
        from spcboot._plots import plot_detection

        return plot_detection(self, sizes, ax)

    def plot_signature(self, length: int = 20, ax: Axes | None = None) -> Axes:
        """Plot the fault signature: the trace that a step of one sigma leaves in the residuals."""
        from spcboot._plots import plot_signature

        return plot_signature(self.model, length, ax)

    def plot_diagnostics(self) -> Figure:
        """Plot what the diagnostics look at: Phase I, and its residuals' correlation and shape."""
        from spcboot._diagnostics_plot import plot_diagnostics

        return plot_diagnostics(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design as JSON, for `load`. An earlier file stays whole until this one is."""
        _files.save(self, path)

    def summary(self) -> str:
        """The model, the limit, what it promises and any doubts, in plain words."""
        return summarise(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Design: {self.chart} on {self.on}, limits {self.lower:.6g} to {self.upper:.6g}>"

    def _repr_html_(self) -> str:
        from spcboot._report import design_html

        return design_html(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._fingerprint == other._fingerprint

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    @cached_property
    def _fingerprint(self) -> str:
        return _files.checksum(_files.encode(self))

    @property
    def _limits(self) -> tuple[float, float]:
        """The standardised limits, each counted away from the centre; infinite if unwatched."""
        return self._sides or self.chart._limits(self.limit or math.inf)

    @property
    def _thin(self) -> int:
        return self._options.thin if self._options else 1

    @cached_property
    def _unit(self) -> float:
        return _core.Monitor(self.model, self.chart, self.on, self._limits, False).unit

    def _plotted(self, signed: Floats | float) -> Floats | float:
        """A signed standardised statistic in the units plotted."""
        if self.on == "residuals":
            return signed
        return (self.model.mean if self.chart._is_average else 0.0) + self._unit * signed

    def _recipe(self, verb: str) -> tuple[Target, Options]:
        if self.target is None or self._options is None:
            raise ValueError(f"{verb} needs a design made from readings; make one with design(x)")
        return self.target, self._options

    def _scenario(self, estimated: bool) -> Scenario:
        """The replicates behind the design, with or without their refits."""
        if self._options is None:
            return Scenario(self.model, self.on)
        fitting = self._options.fitting(self.chart, self.target)
        readings = thinned(self.phase1, self._thin)
        full = scenario_of(readings, self.model, self.on, fitting)
        full = with_slow_error(full, readings, self.regression._slow if self.regression else None)
        plain = Scenario(self.model, self.on, residuals=full.residuals)
        return self._noise.driving(full if estimated else plain)
