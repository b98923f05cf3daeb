"""Abeto and Lansangan's chart, whose limits are percentiles of the fitted rows' own residuals."""

from __future__ import annotations

import math

import numpy as np

from spcboot._base.checks import Floats
from spcboot._base.messages import say
from spcboot._fitting.diagnostics import Finding
from spcboot._values.charts import Chart
from spcboot._values.options import Options
from spcboot._values.targets import Target


def is_published(chart: Chart, target: Target, options: Options) -> bool:
    """Whether this is that chart."""
    return (
        target.is_per_point
        and chart.is_individuals
        and options.on == "residuals"
        and options.innovations != "gaussian"
    )


def fresh_rate(fitted: Floats, held_out: Floats, order: int, limits: tuple[float, float]) -> float:
    """The share of fresh points beyond `limits`, from both kinds of standardised residual.

    A new value falls beyond the i-th most extreme of n with chance i/(n + 1), whatever their
    distribution. On the normal scale, that tail is then widened by what fresh rows add: the
    regression's error, and that of the autoregression's mean and `order` coefficients.
    """
    from statistics import NormalDist

    from scipy.special import ndtri

    ordered = np.sort(fitted[~np.isnan(fitted)])
    count = len(ordered)
    estimation = (count + order + 1) / max(1, count - order - 1)
    widening = math.sqrt(estimation * np.nanmean(held_out**2) / np.mean(ordered**2))
    scores = ndtri(np.arange(1, count + 1) / (count + 1))
    sides = zip(limits, (-ordered[::-1], ordered), strict=True)
    return sum(
        NormalDist(0, widening).cdf(-np.interp(limit, values, scores))
        for limit, values in sides
        if math.isfinite(limit)
    )


def optimism(rate: float, fresh: float, count: int, *, is_short: bool) -> tuple[Finding, ...]:
    """The doubt about limits that fresh rows will pass much more often than at `rate`."""
    if not is_short and fresh < 1.5 * rate:
        return ()
    cause = "are too few" if is_short else "of fitted rows are too small"
    message = (
        f"{count:,} residuals {cause} to place limits that only {rate:.2%} of points pass: with "
        f"the regression's error, expect about {100 * fresh:.2g}% of fresh points outside them"
    )
    remedy = say("Use `a FalseAlarm target|--probability`, which allows for both, or more readings")
    return (Finding("short_for_percentile" if is_short else "fitted_rows", message, remedy),)
