"""From Phase I readings to the jobs that find their limits, and from the results to designs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from spcboot import _core
from spcboot._base.checks import Floats
from spcboot._base.estimate import Estimate
from spcboot._base.messages import say
from spcboot._base.series import TIMING_REMEDY, Series, leaving_out, thinned, timing_problem
from spcboot._engine.jobs import Job
from spcboot._engine.running import unwrap
from spcboot._fitting.autoregression import fit_thinned
from spcboot._fitting.diagnostics import Finding, diagnose
from spcboot._fitting.innovations import Noise, candidates
from spcboot._fitting.means import Fitted, constant_mean
from spcboot._fitting.regression.published import fresh_rate, is_published, optimism
from spcboot._limits.blueprint import Basis, Blueprint
from spcboot._limits.percentiles import percentile_jobs, unresolved_tail
from spcboot._limits.scenarios import Source
from spcboot._limits.searches import limits_job
from spcboot._values.charts import Chart
from spcboot._values.options import Options
from spcboot._values.targets import Target

# Beyond this, the replicates' fits have degenerated and the chart could never alarm.
_WIDEST_LIMIT = 1e6
Made = TypeVar("Made", bound=Blueprint)


@dataclass(frozen=True)
class Plan:
    """Designs for one sample that lack only their limits. Their charts share the replicates."""

    name: str | None
    phase1: Floats
    fitted: Fitted
    charts: tuple[Chart, ...]
    target: Target
    options: Options
    seed: int
    # One for each kind of innovations that is tried, the likeliest first.
    sources: tuple[Source, ...]
    findings: tuple[Finding, ...]
    jobs: tuple[Job, ...]

    def finish(self, results: list[Any], kind: type[Made]) -> list[Made]:
        """Each chart's design, given the results of `jobs`."""
        unwrap(results)
        figures = self._percentile_figures if self.target.is_per_point else self._figures
        return [
            kind(
                self.sources[0].process,
                chart,
                on=self.options.on,
                target=self.target,
                name=self.name,
                phase1=self.phase1,
                seed=self.seed,
                regression=self.fitted.mean.regression,
                **figures(place, results),
            )
            for place, chart in enumerate(self.charts)
        ]

    def _figures(self, place: int, results: list[Any]) -> dict[str, Any]:
        widest = max(range(len(results)), key=lambda each: results[each][place][0][0])
        (limit, error), *figures = results[widest][place]
        if not 0 < limit < _WIDEST_LIMIT:
            raise ValueError(
                f"no usable limit meets this target (it came out as {limit:.3g}): "
                + say("`x` has too few distinct readings, or the target allows almost constant ")
                + say("alarms. Use more readings, `innovations='gaussian'`, or a stricter target")
            )
        source = self.sources[widest]
        naive, false_alarm, miss = (each and Estimate(*each) for each in figures)
        doubts = unresolved_tail(source, self.charts[place], self.target, self.options)
        return {
            "limit": limit,
            "standard_error": error,
            "diagnostics": self.findings + doubts,
            "basis": Basis(None, naive, false_alarm, miss, source.noise, self.options),
        }

    def _percentile_figures(self, place: int, results: list[Any]) -> dict[str, Any]:
        from statistics import NormalDist

        [source], chart, rate = self.sources, self.charts[place], self.target.rate_per_reading
        gaussian = -NormalDist().inv_cdf(rate / (2 if chart.sided == "two" else 1))
        (lower, lower_error), (upper, upper_error) = (
            results[place] if results else [(gaussian, 0.0)] * 2
        )
        doubts = unresolved_tail(source, chart, self.target, self.options)
        if self.fitted.held_out is not self.phase1:
            model, own = source.process, source.residuals
            held_out = _core.residuals(model, thinned(self.fitted.held_out, self.options.thin))
            limits = (chart.limits(lower)[0], chart.limits(upper)[1])
            fresh = fresh_rate(own, held_out, len(model.ar), limits)
            count = int(np.count_nonzero(~np.isnan(own)))
            doubts = optimism(rate, fresh, count, is_short=bool(doubts))
        sides = (lower, upper) if chart.sided == "two" and results else None
        return {
            "limit": None if sides else lower if chart.sided == "lower" else upper,
            "standard_error": max(
                lower_error * (chart.sided != "upper"), upper_error * (chart.sided != "lower")
            ),
            "diagnostics": self.findings + doubts,
            "basis": Basis(sides, Estimate(gaussian, 0.0), None, None, source.noise, self.options),
        }


def plan(
    fitted: Fitted,
    charts: tuple[Chart, ...],
    target: Target,
    options: Options,
    seed: int,
    *,
    name: str | None = None,
    index: Any = None,
) -> Plan:
    """Model and examine the series that a `fitted` mean leaves, and set out the simulations."""
    phase1 = fitted.own if is_published(charts[0], target, options) else fitted.held_out
    fitting = options.fitting(charts[0], target)
    readings, rows = thinned(phase1, options.thin), thinned(range(len(phase1)), options.thin)
    model = fit_thinned(phase1, options, fitting)
    source = Source.fitted(model, options.on, fitting, Noise(), readings, fitted.mean)
    findings = diagnose(readings, model, source.residuals, rows=rows) + fitted.findings
    if problem := timing_problem(index):
        findings += (Finding("timestamps", problem, TIMING_REMEDY),)
    jobs: tuple[Job, ...]
    if target.is_per_point:
        jobs = percentile_jobs(seed, source, charts, target.rate_per_reading, options)
        sources: tuple[Source, ...] = (
            replace(source, noise=Noise("resampled", 1.0)) if jobs else source,
        )
    else:
        rate = target.rate_per_reading
        noises = candidates(options, readings, model, source.residuals, findings, rate)
        sources = tuple(replace(source, noise=noise) for noise in noises)
        jobs = tuple(
            limits_job(options, seed, each.estimated(), charts, target, naive=True)
            for each in sources
        )
    return Plan(name, phase1, fitted, charts, target, options, seed, sources, findings, jobs)


def plan_series(
    series: Series,
    exclude: Any,
    charts: tuple[Chart, ...],
    target: Target,
    options: Options,
    seed: int,
) -> Plan:
    """The plan for readings with a constant mean."""
    fitted = constant_mean(leaving_out(series.values, exclude))
    return plan(fitted, charts, target, options, seed, name=series.name, index=series.index)
