"""From Phase I readings to the jobs that find their limits, and from the results to designs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spcboot import _core
from spcboot._charts import Chart
from spcboot._design import Design
from spcboot._diagnostics import Finding, diagnose
from spcboot._estimate import Estimate
from spcboot._fit import fit
from spcboot._innovations import Noise, candidates
from spcboot._jobs import Job, Percentiles, Scenario, check_work
from spcboot._options import Options, resolving
from spcboot._phase1 import scenario_of, thinned
from spcboot._regression.fitting import Regressed
from spcboot._regression.published import fresh_rate, is_published, optimism
from spcboot._regression.slow_error import with_slow_error
from spcboot._running import unwrap
from spcboot._series import TIMING_REMEDY, Series, timing_problem
from spcboot._targets import ARL, FalseAlarm, PointRate, Target

# Beyond this, the replicates' fits have degenerated and the chart could never alarm.
_WIDEST_LIMIT = 1e6
_MAX_PERCENTILE_POINTS = 20_000_000


@dataclass(frozen=True)
class Plan:
    """Designs for one sample that lack only their limits. Their charts share the replicates."""

    series: Series
    charts: tuple[Chart, ...]
    target: Target
    options: Options
    seed: int
    scenario: Scenario
    findings: tuple[Finding, ...]
    noises: tuple[Noise, ...]
    jobs: tuple[Job, ...]
    regressed: Regressed | None = None

    def finish(self, results: list[Any]) -> list[Design]:
        """Each chart's design, given the results of `jobs`."""
        unwrap(results)
        figures = self._percentile_figures if isinstance(self.target, PointRate) else self._figures
        return [
            Design(
                self.scenario.process,
                chart,
                on=self.options.on,
                target=self.target,
                name=self.series.name,
                phase1=self.series.values,
                seed=self.seed,
                regression=self.regressed.regression if self.regressed else None,
                _options=self.options,
                **figures(place, results),
            )
            for place, chart in enumerate(self.charts)
        ]

    def _figures(self, place: int, results: list[Any]) -> dict[str, Any]:
        widest = max(range(len(results)), key=lambda each: results[each][place][0][0])
        (limit, error), _, false_alarm, miss = results[widest][place]
        if not 0 < limit < _WIDEST_LIMIT:
            raise ValueError(
                f"no usable limit meets this target (it came out as {limit:.3g}): x has too few "
                "distinct readings, or the target allows almost constant alarms. Use more "
                "readings, innovations='gaussian', or a stricter target"
            )
        return {
            "limit": limit,
            "standard_error": error,
            "diagnostics": self.findings + _unresolved_tail(self, place, self.noises[widest]),
            "_noise": self.noises[widest],
            "_naive": Estimate(*results[widest][place][1]),
            "_naive_false_alarm": false_alarm and Estimate(*false_alarm),
            "_naive_miss": miss and Estimate(*miss),
        }

    def _percentile_figures(self, place: int, results: list[Any]) -> dict[str, Any]:
        from statistics import NormalDist

        assert isinstance(self.target, PointRate)
        sided = self.charts[place].sided
        gaussian = -NormalDist().inv_cdf(self.target.rate / (2 if sided == "two" else 1))
        (lower, lower_error), (upper, upper_error) = (
            results[place] if results else [(gaussian, 0.0)] * 2
        )
        doubts = _unresolved_tail(self, place, self.noises[0])
        if self.regressed and is_published(self.charts[place], self.target, self.options):
            model, fitted = self.scenario.process, self.scenario.residuals
            held_out = _core.residuals(model, thinned(self.regressed.held_out, self.options.thin))
            limits = (self.charts[place]._limits(lower)[0], self.charts[place]._limits(upper)[1])
            fresh = fresh_rate(fitted, held_out, len(model.ar), limits)
            count = int(np.count_nonzero(~np.isnan(fitted)))
            doubts = optimism(self.target.rate, fresh, count, is_short=bool(doubts))
        two_limits = sided == "two" and bool(results)
        return {
            "limit": None if two_limits else lower if sided == "lower" else upper,
            "_sides": (lower, upper) if two_limits else None,
            "standard_error": max(
                lower_error * (sided != "upper"), upper_error * (sided != "lower")
            ),
            "diagnostics": self.findings + doubts,
            "_noise": self.noises[0],
            "_naive": Estimate(gaussian, 0.0),
        }


def plan(
    series: Series,
    charts: tuple[Chart, ...],
    target: Target,
    options: Options,
    seed: int,
    regressed: Regressed | None = None,
) -> Plan:
    """Fit and examine the sample, and set out the simulations.

    If it was `regressed` on inputs, the regression's errors take the place of its readings.
    """
    if regressed:
        as_fitted = is_published(charts[0], target, options)
        errors = regressed.regression._errors if as_fitted else regressed.held_out
        series = replace(series, values=errors)
    fitting = options.fitting(charts[0], target)
    readings = thinned(series.values, options.thin)
    model = fit(readings, fitting, options.d)
    scenario = scenario_of(readings, model, options.on, fitting)
    rows = range(len(series.values))[(len(series.values) - 1) % options.thin :: options.thin]
    findings = diagnose(readings, model, scenario.residuals, rows=rows)
    findings += regressed.findings if regressed else ()
    if problem := timing_problem(series.index):
        findings += (Finding("timestamps", problem, TIMING_REMEDY),)
    jobs: tuple[Job, ...]
    if isinstance(target, PointRate):
        noises, jobs = _percentile_jobs(seed, scenario, charts, target, options)
    else:
        noises = candidates(options, readings, scenario, findings)
        fresh = with_slow_error(
            scenario, readings, regressed.regression._slow if regressed else None
        )
        jobs = tuple(
            options.limits_job(seed, noise.driving(fresh), charts, target, naive=True)
            for noise in noises
        )
    return Plan(series, charts, target, options, seed, scenario, findings, noises, jobs, regressed)


def _percentile_jobs(
    seed: int, scenario: Scenario, charts: tuple[Chart, ...], target: PointRate, options: Options
) -> tuple[tuple[Noise, ...], tuple[Job, ...]]:
    for chart in charts:
        if not chart._is_average:
            raise ValueError(
                f"a rate per point does not suit {chart}, which stays beyond its limit for long "
                "stretches. Use EWMA or Shewhart, or the nearest run-length target, "
                f"ARL({1 / target.rate:.4g})"
            )
    if options.innovations == "blocks":
        raise ValueError(
            "PointRate shuffles single residuals, not blocks; use innovations='resampled'"
        )
    if options.innovations == "gaussian":
        return (Noise(),), ()
    jobs = []
    for chart in charts:
        subgroup = getattr(chart, "subgroup", 1)
        balanced = options.on == "observations" or getattr(chart, "subgroup", 0) != 1
        if balanced:
            size = resolving(
                "replicates", options.replicates, target.rate / 2, 100_000, in_tail=500
            )
            points = (size + 16 * len(scenario.residuals)) * subgroup
            if points > _MAX_PERCENTILE_POINTS:
                raise ValueError(
                    f"these percentiles need a series of {points:,} readings, and the most is "
                    f"{_MAX_PERCENTILE_POINTS:,}; raise the rate, or lower replicates or subgroup"
                )
        else:
            size = options.replicates or 1000
            check_work(100 * size * len(scenario.residuals), "lower replicates")
        jobs.append(Percentiles(seed, scenario, chart, target.rate, size, balanced))
    return (Noise("resampled", 1.0),), tuple(jobs)


def _unresolved_tail(plan: Plan, place: int, noise: Noise) -> tuple[Finding, ...]:
    """Resampling cannot make a single residual larger than the largest that was seen."""
    model, target = plan.scenario.process, plan.target
    single = getattr(plan.charts[place], "subgroup", 0) == 1
    smoothed = plan.options.on == "observations" and _core.spread(model) > 1.1 * model.sigma
    bounded = noise.name in ("resampled", "blocks")
    if not bounded or not single or smoothed or plan.options.inner == "gaussian":
        return ()
    if isinstance(target, FalseAlarm):
        rate = -math.log1p(-target.probability) / target.within
    else:
        assert isinstance(target, ARL | PointRate)
        rate = 1 / target.length if isinstance(target, ARL) else target.rate
    count = np.count_nonzero(~np.isnan(plan.scenario.residuals))
    sides = 2 if plan.charts[place].sided == "two" else 1
    if count * rate >= 2 * sides:
        return ()
    message = (
        f"{count:,} residuals are too few to place limits that only {rate:.2%} of points pass: "
        f"expect {max(rate, sides / (count + 1)):.1%} or more of fresh points outside them"
    )
    remedy = f"Use {2 * sides / rate:,.0f} readings or more, innovations='gaussian', or an EWMA"
    return (Finding("short_for_percentile", message, remedy),)
