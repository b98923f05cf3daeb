"""Limits that are percentiles of resampled residuals, and what resampling cannot resolve."""

import numpy as np

from spcboot import _core
from spcboot._base.messages import say
from spcboot._engine.jobs import Job, Percentiles, check_work
from spcboot._fitting.diagnostics import Finding
from spcboot._limits.scenarios import Source
from spcboot._limits.searches import resolving
from spcboot._values.charts import Chart
from spcboot._values.options import Options
from spcboot._values.targets import Target

_MAX_POINTS = 20_000_000


def percentile_jobs(
    seed: int, source: Source, charts: tuple[Chart, ...], rate: float, options: Options
) -> tuple[Job, ...]:
    """A job for each chart, or none where the percentiles are those of a normal."""
    for chart in charts:
        if not chart.is_average:
            raise ValueError(
                f"a rate per point does not suit {chart}, which stays beyond its limit for long "
                "stretches. Use EWMA or Shewhart, or the nearest run-length target, "
                + say("`ARL({:.4g})|--arl {:.4g}`", 1 / rate, 1 / rate)
            )
    if options.innovations == "blocks":
        shuffles = say("`PointRate|--rate` shuffles single residuals, not blocks; ")
        raise ValueError(shuffles + say("use `innovations='resampled'`"))
    jobs = []
    for chart in charts if options.innovations != "gaussian" else ():
        balanced = options.on == "observations" or not chart.is_individuals
        if balanced:
            size = resolving("replicates", options.replicates, rate / 2, 100_000, in_tail=500)
            points = (size + 16 * len(source.residuals)) * chart.readings_per_point
            if points > _MAX_POINTS:
                raise ValueError(
                    f"these percentiles need a series of {points:,} readings, and the most is "
                    f"{_MAX_POINTS:,}; raise the rate, or lower replicates or subgroup"
                )
        else:
            size = options.replicates or 1000
            check_work(100 * size * len(source.residuals), "lower replicates")
        jobs.append(Percentiles(seed, source.known(), chart, rate, size, balanced))
    return tuple(jobs)


def unresolved_tail(
    source: Source, chart: Chart, target: Target, options: Options
) -> tuple[Finding, ...]:
    """Resampling cannot make a single residual larger than the largest that was seen."""
    model, rate = source.process, target.rate_per_reading
    smoothed = options.on == "observations" and _core.spread(model) > 1.1 * model.sigma
    bounded = source.noise.name in ("resampled", "blocks")
    if not bounded or not chart.is_individuals or smoothed or options.inner == "gaussian":
        return ()
    count, sides = np.count_nonzero(~np.isnan(source.residuals)), 2 if chart.sided == "two" else 1
    if count * rate >= 2 * sides:
        return ()
    message = (
        f"{count:,} residuals are too few to place limits that only {rate:.2%} of points pass: "
        f"expect {max(rate, sides / (count + 1)):.1%} or more of fresh points outside them"
    )
    enough = 2 * sides / rate
    remedy = say("Use {:,.0f} readings or more, `innovations='gaussian'`, or an EWMA", enough)
    return (Finding("short_for_percentile", message, remedy),)
