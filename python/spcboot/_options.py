"""The keywords that say how a limit is found, checked once for every function that takes them."""

from __future__ import annotations

import difflib
import math
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from spcboot._charts import Chart, Shewhart
from spcboot._checks import choice, instance, integer, number, settle
from spcboot._fit import Fitting, Method, Order
from spcboot._jobs import MAX_REPLICATES, FindLimits, Scenario, Search, check_work
from spcboot._targets import ARL, FalseAlarm, PointRate, Target

On: TypeAlias = Literal["residuals", "observations"]
Innovations: TypeAlias = Literal["auto", "gaussian", "resampled", "blocks"]
Interval: TypeAlias = Literal["hall", "percentile", "calibrated"]

DEFAULT_REPLICATES = 10_000
_DEFAULT_REFITS = 1000
_DEFAULT_INNER_RUNS = 512
# Runs to an ARL keep their records, and calibration its second level, so these take more memory.
_MAX_LONG_RUNS = 1_000_000
_MAX_CALIBRATED_REFITS = 20_000


@dataclass(frozen=True)
class StochasticApproximation:
    """Polyak-Ruppert averaging of hᵢ₊₁ = max(0, hᵢ + gain·i^(−decay)·(1{alarmᵢ} − probability)).

    `solver="sa"` means these defaults, which are Capizzi and Masarotto's. The first `burn_in`
    steps are not averaged. A tenth of the replicates give the start and scale the gain, because a
    fixed gain does not converge from a far start. With `start`, the recursion runs as published.
    """

    gain: float = 3.0
    decay: float = 0.9
    burn_in: int = 100
    start: float | None = None

    def __post_init__(self) -> None:
        settle(
            self,
            gain=number("gain", self.gain, above=0, at_most=1e6),
            decay=number("decay", self.decay, above=0.5, below=1),
            burn_in=integer("burn_in", self.burn_in, at_least=0, at_most=MAX_REPLICATES),
        )
        if self.start is not None:
            settle(self, start=number("start", self.start, at_least=0, at_most=1e6))


Solver: TypeAlias = Literal["quantile", "sa"] | StochasticApproximation


@dataclass(frozen=True)
class Options:
    """The keywords of `design` that shape its result. See there for their meaning."""

    on: On = "residuals"
    order: Order = "aicc"
    max_order: int | None = None
    method: Method | Literal["auto"] = "auto"
    d: int = 0
    thin: int = 1
    innovations: Innovations = "auto"
    block_length: float = 10.0
    solver: Solver = "quantile"
    interval: Interval = "hall"
    inner: Literal["same", "gaussian"] = "same"
    replicates: int | None = None
    inner_replicates: int | None = None

    def __post_init__(self) -> None:
        fitting = Fitting(
            self.order, self.max_order, "burg" if self.method == "auto" else self.method
        )
        choice("on", self.on, ("residuals", "observations"))
        choice("innovations", self.innovations, ("auto", "gaussian", "resampled", "blocks"))
        choice("interval", self.interval, ("hall", "percentile", "calibrated"))
        choice("inner", self.inner, ("same", "gaussian"))
        if isinstance(self.solver, str):
            choice("solver", self.solver, ("quantile", "sa"))
        else:
            example = "'quantile', 'sa' or a StochasticApproximation"
            instance("solver", self.solver, StochasticApproximation, example)
        settle(
            self,
            order=fitting.order,
            max_order=fitting.max_order,
            d=integer("d", self.d, at_least=0, at_most=1),
            thin=integer("thin", self.thin, at_least=1, at_most=100_000),
            block_length=number("block_length", self.block_length, at_least=1, at_most=1e6),
        )
        for name in ("replicates", "inner_replicates"):
            if (count := getattr(self, name)) is not None:
                settle(self, **{name: integer(name, count, at_least=10, at_most=MAX_REPLICATES)})
        check_chartable(self.on, self.d)

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any], *, without: tuple[str, ...] = ()) -> Options:
        """The options among a function's further keywords, of which it does not take `without`."""
        known = [field.name for field in fields(cls) if field.name not in without]
        for name in keywords.keys() - known:
            near = difflib.get_close_matches(name, known) or known
            raise TypeError(f"unexpected keyword {name!r}; did you mean one of: {', '.join(near)}?")
        return cls(**keywords)

    def fitting(self, chart: Chart, target: Target | None) -> Fitting:
        """The fit. By default that is Burg's, but two published charts come with their own."""
        method: Method = "burg" if self.method == "auto" else self.method
        if self.method == "auto" and self.on == "observations":
            individuals = isinstance(chart, Shewhart) and chart.subgroup == 1
            if isinstance(target, PointRate):
                method = "yule-walker"
            elif individuals and self.order in (0, 1) and getattr(target, "guarantee", None):
                method = "moments"
        return Fitting(self.order, self.max_order, method)

    def search(self, target: Target, replicates: int | None, *, inner: bool = False) -> Search:
        """The simulation for one limit: a design's own, or with `inner` that of one refit."""
        name = "inner_replicates" if inner else "replicates"
        default = _DEFAULT_INNER_RUNS if inner else DEFAULT_REPLICATES
        if isinstance(target, FalseAlarm):
            tail = min(target.probability, 1 - target.probability)
            count = resolving(name, replicates, tail, default, in_tail=50 if inner else 500)
        else:
            count = integer(name, replicates or default, at_least=10, at_most=_MAX_LONG_RUNS)
        solver = StochasticApproximation() if self.solver == "sa" else self.solver
        if isinstance(solver, str):
            return Search(target, None, count)
        if count < 2 * solver.burn_in + 100:
            raise ValueError(
                f"{name}={count} is too few for stochastic approximation with burn_in="
                f"{solver.burn_in}; use at least {2 * solver.burn_in + 100}, or solver='quantile'"
            )
        return Search(target, solver, count)

    def limits_job(
        self,
        seed: int,
        scenario: Scenario,
        charts: tuple[Chart, ...],
        target: Target,
        *,
        naive: bool,
    ) -> FindLimits:
        """The job that meets a `FalseAlarm` or `ARL` target, or the reason that none can."""
        assert isinstance(target, FalseAlarm | ARL)
        _check_attainable(scenario, charts, target)
        length = scenario.sample.length if scenario.sample else 0
        reach = target.within if isinstance(target, FalseAlarm) else 2 * target.length
        guarantee = None
        if target.guarantee is None:
            if self.interval != "hall":
                raise ValueError(
                    f"interval={self.interval!r} is for a target with a guarantee; add one, such "
                    "as guarantee=0.9, or drop interval"
                )
            search = self.search(target, self.replicates)
            points = search.replicates * (length + reach)
        else:
            refits = resolving(
                "replicates", self.replicates, 1 - target.guarantee, _DEFAULT_REFITS, in_tail=50
            )
            most = _MAX_CALIBRATED_REFITS if self.interval == "calibrated" else _MAX_LONG_RUNS
            integer("replicates (with a guarantee)", refits, at_least=10, at_most=most)
            guarantee = (target.guarantee, self.interval, refits, self.inner == "gaussian")
            search = self.search(target, self.inner_replicates, inner=True)
            integer("inner_replicates", search.replicates, at_least=10, at_most=_MAX_LONG_RUNS)
            points = refits * (length + search.replicates * reach)
        effort = max(1 + getattr(chart, "window", 0) / 20 for chart in charts)
        check_work(
            points * effort, "lower replicates, or shorten the sample or the target's horizon"
        )
        naive_replicates = self.search(target, None).replicates if naive else 0
        return FindLimits(seed, scenario, charts, search, guarantee, naive_replicates)


def resolving(name: str, given: int | None, tail: float, default: int, *, in_tail: int) -> int:
    """Enough replicates to resolve a probability of `tail`. By default `in_tail` fall there."""
    if given is None:
        if in_tail / tail > MAX_REPLICATES:
            raise ValueError(
                f"a probability or rate of {tail:g} is too extreme to simulate: it needs over "
                f"{MAX_REPLICATES:,} replicates. The nearest that can be is "
                f"{in_tail / MAX_REPLICATES:g}"
            )
        return max(default, math.ceil(in_tail / tail - 1e-6))
    if given * tail < 2 - 1e-9:
        raise ValueError(
            f"{name}={given:,} is too few to resolve a probability of {tail:g}; use at least "
            f"{2 / tail:,.0f}, or leave {name} out"
        )
    return given


def check_chartable(on: str, d: int) -> None:
    """Refuse a chart of readings that have no level to return to."""
    if d and on == "observations":
        raise ValueError(
            "a differenced model (d=1) has no fixed mean to chart the observations about; use "
            "on='residuals'"
        )


def _check_attainable(
    scenario: Scenario, charts: tuple[Chart, ...], target: FalseAlarm | ARL
) -> None:
    if isinstance(target, ARL) and target.guarantee is None and scenario.sample:
        raise ValueError(
            "ARL(..., guarantee=None) is for known parameters. With estimated ones the mean ARL "
            "misleads: a few lucky samples with huge ARLs lift it while most charts alarm too "
            f"early. Use ARL({target.length:g}, guarantee=0.9), or a FalseAlarm target"
        )
    if target.guarantee is not None and not scenario.sample:
        raise ValueError(
            "a guarantee allows for estimation error, and known parameters have none; give n=, "
            "or use guarantee=None"
        )
    subgroup = max(getattr(chart, "subgroup", 1) for chart in charts)
    if isinstance(target, FalseAlarm) and target.within < subgroup:
        raise ValueError(
            f"no subgroup of {subgroup} is complete within {target.within} readings; the nearest "
            f"target that can be met has within={subgroup}"
        )
    if isinstance(target, ARL) and target.length <= subgroup:
        raise ValueError(
            f"no run is shorter than a subgroup of {subgroup} readings; ask for an ARL above that"
        )
