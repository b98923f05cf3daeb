"""Which chart detects a shift soonest, and what more Phase I data would buy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from spcboot._charts import CUSUM, EWMA, GLR, Chart, Shewhart, Sided, check_charts
from spcboot._design import Design
from spcboot._designing import designed
from spcboot._estimate import Estimate
from spcboot._fit import MAX_READINGS
from spcboot._given_process import check_sample_size
from spcboot._jobs import Sample
from spcboot._options import Options
from spcboot._planning import plan
from spcboot._rows import Rows
from spcboot._run_length import Case, RunLength, simulate_run_lengths
from spcboot._running import Progress, Runner
from spcboot._seeds import Rng, child_seed, seed_from
from spcboot._series import as_series
from spcboot._shifts import Shift, check_shift
from spcboot._targets import FalseAlarm, PointRate, Target, check_target

_RUNS = 4000
SOON = 20
DELAY_NOTE = (
    "The delay is the mean number of shifted readings up to the alarm, and 'detected' the chance "
    f"of an alarm within {SOON} of them, both given no earlier alarm and if the fitted model is "
    "true."
)


@dataclass(frozen=True)
class Candidate:
    """One chart's design, and how soon it detects the shift."""

    design: Design
    delay: Estimate
    detected: Estimate

    @property
    def chart(self) -> Chart:
        """The chart."""
        return self.design.chart

    @property
    def limit(self) -> Estimate:
        """Its own bootstrap limit; the upper one where the sides differ."""
        return Estimate(self.design.limit or self.design._limits[1], self.design.standard_error)


class Ranking(Rows[Candidate]):
    """Charts with the same false-alarm target, soonest first."""

    _columns: ClassVar[tuple[str, ...]] = ("chart", "limit", "delay", "detected")

    @property
    def best(self) -> Design:
        """The design that detects the shift soonest."""
        return self.rows[0].design

    @property
    def by_kind(self) -> Ranking:
        """Only the best constants for each kind of chart."""
        best: dict[type, Candidate] = {}
        for row in self.rows:
            best.setdefault(type(row.chart), row)
        return Ranking(tuple(best.values()), self.caption)


@dataclass(frozen=True)
class SampleSize:
    """The limit that a Phase I of `n` readings needs, and how soon it then detects the shift."""

    n: float
    limit: Estimate
    delay: Estimate
    detected: Estimate


class SampleSizes(Rows[SampleSize]):
    """A row for each length of Phase I. The last, with infinite `n`, is for a known model."""

    _columns: ClassVar[tuple[str, ...]] = ("n", "limit", "delay", "detected")


def rank_charts(
    x: ArrayLike,
    shift: Shift,
    target: Target = FalseAlarm(),
    *,
    charts: Sequence[Chart] | None = None,
    sided: Sided = "two",
    rng: Rng = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Any,
) -> Ranking:
    """Find the chart and constants that detect `shift` soonest, at the same `target`.

    Each candidate gets its own bootstrap limit from the readings `x`, and all see the same random
    numbers. By default the candidates are a grid of λ, k, windows and subgroups, each `sided`.
    Further keywords are those of `design`.

    >>> import spcboot as sb
    >>> ranking = sb.rank_charts(sb.ARMA(ar=[0.5]).simulate(300, rng=1), sb.Step(2.0), rng=1)
    >>> [type(row.chart).__name__ for row in ranking.by_kind][-1]
    'Shewhart'
    """
    check_shift(shift)
    candidates = _grid(check_target(target), sided) if charts is None else check_charts(charts)
    checked = Options.from_keywords(options)
    if checked.method == "auto" and not isinstance(target, PointRate):
        checked = replace(checked, method="burg")  # The candidates share one fit.
    seed = seed_from(rng)
    with Runner(threads, progress).stages(1, 1) as (designing, timing):
        designs = designed(plan(as_series(x, "x"), candidates, target, checked, seed), designing)
        cases = [(each._scenario(False), each.chart, each._limits, shift) for each in designs]
        figures = detection(cases, seed, timing)
    rows = [Candidate(each, *found) for each, found in zip(designs, figures, strict=True)]
    rows.sort(key=lambda row: (_or_last(row.delay.value), _or_last(-row.detected.value)))
    return Ranking(tuple(rows), f"Charts for {shift}, soonest first. {DELAY_NOTE}")


def sample_sizes(
    design: Design, shift: Shift, sizes: Sequence[int] | None, runner: Runner
) -> SampleSizes:
    """The design's limit and delay, had its model come from unbroken samples of these sizes."""
    target, options = design._recipe("more_data")
    check_shift(shift)
    if isinstance(target, PointRate):
        raise ValueError(
            "PointRate limits make no allowance for the sample's length; design with a FalseAlarm "
            "or ARL target"
        )
    if sizes is None:
        now = len(design.phase1) // design._thin
        sizes = [now * times for times in (1, 2, 4, 8) if now * times <= MAX_READINGS]
    lengths = [check_sample_size(n) for n in sizes]
    known, seed = design._scenario(False), design.seed or 0
    fitting = options.fitting(design.chart, target)
    samples = [replace(known, sample=Sample(fitting, n - design.model.d)) for n in lengths]
    jobs = [
        options.limits_job(seed, each, (design.chart,), target, naive=False) for each in samples
    ]
    plain_target = replace(target, guarantee=None)  # type: ignore[type-var]
    plain = replace(options, interval="hall", replicates=None)
    jobs.append(plain.limits_job(seed, known, (design.chart,), plain_target, naive=False))
    with runner.stages(4, 1) as (designing, timing):
        limits = [Estimate(*result[0][0]) for result in designing.run(jobs)]
        cases = [(known, design.chart, design.chart._limits(each.value), shift) for each in limits]
        figures = detection(cases, seed, timing)
    rows = zip([*lengths, math.inf], limits, figures, strict=True)
    caption = f"{design.chart} under {shift}, by the length of Phase I. {DELAY_NOTE}"
    return SampleSizes(tuple(SampleSize(n, limit, *found) for n, limit, found in rows), caption)


def detection(cases: Sequence[Case], seed: int, runner: Runner) -> list[tuple[Estimate, Estimate]]:
    """Each case's delay, and its chance of an alarm soon after the shift."""
    runs = simulate_run_lengths(
        cases, _RUNS, None, child_seed(seed, "detection"), runner, quiet=True
    )
    return [(each.delay, _soon(each)) for each in runs]


def _soon(runs: RunLength) -> Estimate:
    first = runs.shift.at if runs.shift else 1
    return runs.signal(first, first + SOON - 1, conditional=True)


def _or_last(value: float) -> float:
    return math.inf if math.isnan(value) else value


def _grid(target: Target, sided: Sided) -> tuple[Chart, ...]:
    charts: list[Chart] = [
        *(EWMA(smoothing, sided) for smoothing in (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75)),
        *(CUSUM(k, sided=sided) for k in (0.1, 0.25, 0.375, 0.5, 0.75, 1.0, 1.5)),
        *(GLR(window, sided) for window in (5, 10, 20, 40, 80)),
        *(
            Shewhart(subgroup, sided)
            for subgroup in (1, 2, 4, 8)
            if subgroup <= getattr(target, "within", 8)
        ),
    ]
    return tuple(
        chart for chart in charts if chart._is_average or not isinstance(target, PointRate)
    )
