"""How many replicates a limit needs, and the job that finds it."""

import math

from spcboot._base.checks import integer
from spcboot._base.messages import say
from spcboot._engine.jobs import FindLimits, Scenario, Search, check_work
from spcboot._values.charts import Chart
from spcboot._values.options import MAX_REPLICATES, Options, StochasticApproximation
from spcboot._values.targets import Target

DEFAULT_REPLICATES = 10_000
# By default, at least this many replicates false-alarm.
_IN_TAIL = 500
_DEFAULT_REFITS = 1000
_DEFAULT_INNER_RUNS = 512
# Runs to an ARL keep their records, and calibration its second level, so these take more memory.
_MAX_LONG_RUNS = 1_000_000
_MAX_CALIBRATED_REFITS = 20_000


def search_for(
    options: Options, target: Target, replicates: int | None, *, inner: bool = False
) -> Search:
    """The simulation for one limit: a design's own, or with `inner` that of one refit."""
    name = "inner_replicates" if inner else "replicates"
    default = _DEFAULT_INNER_RUNS if inner else DEFAULT_REPLICATES
    may_tilt = False
    if target.horizon:
        probability = target.as_false_alarm().probability
        tail = min(probability, 1 - probability)
        count = resolving(name, replicates, tail, default, in_tail=50 if inner else _IN_TAIL)
        # The default stands for a precision, even where it is spelt out. Other counts are literal.
        may_tilt = not inner and count == math.ceil(_IN_TAIL / tail - 1e-6)
    else:
        count = integer(name, replicates or default, at_least=10, at_most=_MAX_LONG_RUNS)
    solver = StochasticApproximation() if options.solver == "sa" else options.solver
    if isinstance(solver, str):
        return Search(target, None, count, may_tilt)
    if count < (least := 2 * solver.burn_in + 100):
        few = (
            f" is too few for stochastic approximation with burn_in={solver.burn_in}; use at least"
        )
        raise ValueError(say("`{}={}`{} {}, or `solver='quantile'`", name, count, few, least))
    return Search(target, solver, count)


def limits_job(
    options: Options,
    seed: int,
    scenario: Scenario,
    charts: tuple[Chart, ...],
    target: Target,
    *,
    naive: bool,
) -> FindLimits:
    """The job that meets a `FalseAlarm` or `ARL` target, or the reason that none can."""
    length = scenario.sample.length if scenario.sample else 0
    target.check_attainable(max(each.readings_per_point for each in charts), estimated=length > 0)
    reach = target.horizon or 2 / target.rate_per_reading
    guarantee = None
    if target.guarantee is None:
        if options.interval != "hall":
            stray = say("`interval={!r}` is for a target with a guarantee; ", options.interval)
            raise ValueError(stray + say("add one, such as `guarantee=0.9`, or drop interval"))
        search = search_for(options, target, options.replicates)
        points = search.replicates * (length + reach)
    else:
        refits = resolving(
            "replicates", options.replicates, 1 - target.guarantee, _DEFAULT_REFITS, in_tail=50
        )
        most = _MAX_CALIBRATED_REFITS if options.interval == "calibrated" else _MAX_LONG_RUNS
        integer(say("`replicates` (with a guarantee)"), refits, at_least=10, at_most=most)
        guarantee = (target.guarantee, options.interval, refits, options.inner == "gaussian")
        search = search_for(options, target, options.inner_replicates, inner=True)
        integer("inner_replicates", search.replicates, at_least=10, at_most=_MAX_LONG_RUNS)
        points = refits * (length + search.replicates * reach)
    effort = max(chart.effort for chart in charts)
    check_work(points * effort, "lower replicates, or shorten the sample or the target's horizon")
    naive_replicates = search_for(options, target, None).replicates if naive else 0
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
        few = f" is too few to resolve a probability of {tail:g}; use at least {2 / tail:,.0f}"
        raise ValueError(say("`{}={:,}`{}, or leave `{}` out", name, given, few, name))
    return given
