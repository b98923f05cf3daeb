"""Speed and memory of designing, beside two C programs that do the same job.

python benches/designing.py

The job is an AR(1) with φ = 0.75, refitted by Burg and AICc, and 0.2 within 200. Run it on an
installed wheel, with the machine otherwise idle.
"""

import os
import warnings
from pathlib import Path

import numpy as np

import spcboot as sb
from measuring import best_of, peak_megabytes, show, timed, yardstick

PROCESS = sb.ARMA(ar=[0.75])
SAMPLE = PROCESS.simulate(200, rng=1)
CHARTS = {"EWMA": sb.EWMA(0.1), "CUSUM": sb.CUSUM(0.5), "GLR": sb.GLR(20)}
REPLICATES = 200_000
SERIES = 10_000


def sieve(chart, threads, level="", n=200, replicates=REPLICATES, **options):
    def work():
        os.environ["SPCBOOT_SIMD"] = level
        how = {"replicates": replicates, "threads": threads, "progress": False, "rng": 1}
        sb.control_limit(PROCESS, chart, sb.FalseAlarm(), n=n, **how, **options)
        del os.environ["SPCBOOT_SIMD"]

    return timed(work)


def against_the_yardsticks():
    levels = sb._core.levels()
    for number, (name, chart) in enumerate(CHARTS.items()):
        plain, vector, two, default, *one = best_of(
            7,
            yardstick("one_at_a_time", number, 200, REPLICATES),
            yardstick("vector_lanes", number, 200, REPLICATES),
            sieve(chart, 2),
            timed(lambda chart=chart: sb.design(SAMPLE, chart, rng=1, threads=2), 10),
            *(sieve(chart, 1, level) for level in levels),
        )
        print(
            f"\n{name}, µs a replicate: one_at_a_time.c {1e6 * plain / REPLICATES:.2f}, "
            f"vector_lanes.c {1e6 * vector / REPLICATES:.2f}"
        )
        show("times as fast as one_at_a_time.c, on two threads", plain / two)
        for level, seconds in zip(levels, one, strict=True):
            show(
                f"times as fast as one_at_a_time.c, on one thread, {level}",
                plain / seconds,
                f"{1e6 * seconds / REPLICATES:.2f} µs",
            )
        show("time on one thread over vector_lanes.c's", one[0] / vector)
        # One core is often left alone for a run and two seldom are, so best times would mislead.
        pairs = [sieve(chart, 1)() / sieve(chart, 2)() for _ in range(15)]
        show("two threads, times as fast as one: median of 15 pairs", np.median(pairs))
        show(
            "a default design over one_at_a_time.c's 10,000 replicates",
            default / (plain * 10_000 / REPLICATES),
            f"{1e3 * default:.1f} ms",
        )


def innovations():
    pool, chart = np.random.default_rng(1).normal(size=200), CHARTS["EWMA"]
    rivals = ({}, {"innovations": pool}, {"innovations": pool, "block_length": 10})
    gaussian, resampled, blocks = best_of(7, *(sieve(chart, 1, **options) for options in rivals))
    show("\nresampled innovations over Gaussian ones", resampled / gaussian)
    show("blocks over Gaussian ones", blocks / gaussian)


def growth():
    """The job is the n + 200 readings, times the orders tried and a constant for drawing them."""
    sizes = (200, 2000, 20_000)
    counts = [40_000_000 // (n + 200) for n in sizes]
    ours = best_of(
        3,
        *(
            sieve(CHARTS["EWMA"], 1, n=n, replicates=count)
            for n, count in zip(sizes, counts, strict=True)
        ),
    )
    plain = best_of(
        1,
        *(yardstick("one_at_a_time", 0, n, count) for n, count in zip(sizes, counts, strict=True)),
    )
    print()
    for n, count, seconds, rival in zip(sizes, counts, ours, plain, strict=True):
        per_product = 1e9 * seconds / count / ((n + 200) * (int(10 * np.log10(n)) + 1))
        show(
            f"n = {n:,}: ns for each reading and order",
            per_product,
            f"{rival / seconds:.1f} times one_at_a_time.c on one thread",
        )


def memory():
    call = "sb.design(sb.ARMA(ar=[.75]).simulate(200, rng=1), replicates={}, solver={!r}, rng=1)"
    print()
    for solver in ("quantile", "sa"):
        small, large = (peak_megabytes(call.format(count, solver)) for count in (10**5, 41 * 10**5))
        show(f"bytes a replicate, solver={solver!r}", (large - small) / 4)
    call = "sb.run_length(sb.ARMA(), sb.EWMA(), 99, replicates=64, horizon={})"
    short, long = (peak_megabytes(call.format(horizon)) for horizon in (10**3, 10**7))
    show("MB more for run lengths to 10,000,000 readings than to 1,000", long - short)
    call = "sb.design(sb.ARMA(ar=[.75]).simulate(100, rng=1), target=sb.ARL(), rng=1)"
    show("MB for a process that makes a guaranteed EWMA design", peak_megabytes(call))


def core_seconds():
    """The processor time that the core's own threads have used. Linux only."""
    stats = (path.read_text().split() for path in Path("/proc/self/task").glob("*/stat"))
    ticks = sum(int(each[13]) + int(each[14]) for each in stats if each[1].startswith("(spcboot-"))
    return ticks / os.sysconf("SC_CLK_TCK")


def many_series():
    table = np.column_stack([PROCESS.simulate(200, rng=seed) for seed in range(SERIES)])
    before = core_seconds()
    whole = timed(lambda: sb.design_many(table, rng=1, threads=2, progress=False))()
    share = (core_seconds() - before) / 2
    show(
        f"\n{SERIES:,} series, over half the core's processor time", whole / share, f"{whole:.0f} s"
    )
    call = f"sb.design_many(np.random.default_rng(1).normal(size=(200, {SERIES})), replicates=1000)"
    show("MB for that process", peak_megabytes(call))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.DataWarning)
    for part in (against_the_yardsticks, innovations, growth, memory, many_series):
        part()
