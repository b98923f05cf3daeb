"""How often a 0.9 guarantee is missed by charts of residuals, and the delay that it costs.

    python studies/guaranteed_residuals.py [table] [arl] [noise] [--full] [--threads N]

table  EWMA, CUSUM and GLR on Capizzi and Masarotto's four models, n = 200, the order by AICc,
       for a 0.2 chance of a false alarm within 200 readings. Each chart is judged under the truth.
arl    The same for an ARL of 370.4, at warp speed, and one cell in full.
noise  How far too few inner runs raise a guaranteed limit.

All readings are simulated. --full gives the figures in docs/guarantee-tables.md.
"""

import numpy as np

import spcboot as sb
from sieve_published import MODELS
from spcboot._base.estimate import mean_of
from studying import SIZE_FLAGS, chosen

CHARTS = {"EWMA": sb.EWMA(0.1), "CUSUM": sb.CUSUM(0.5), "GLR": sb.GLR(20)}
GUARANTEED = sb.FalseAlarm(0.2, within=200, guarantee=0.9)
# A twentieth of a default design's work. The 90% point of 199 refits is an order statistic.
REDUCED = {"replicates": 199, "inner_replicates": 128}


def median(values):
    """Its error is read from the order statistics two binomial errors away."""
    reach = len(values) ** -0.5
    low, middle, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return sb.Estimate(middle, (high - low) / 4)


def delay(process, chart, models, limits, threads):
    """The median chart's mean delay after a step of two standard deviations of the process."""
    runs = {"shift": sb.Step(2 * sb._core.spread(process)), "replicates": 200, "horizon": 2000}
    delays = [
        sb.run_length(process, chart, limit, fitted=model, rng=seed, threads=threads, **runs)
        for seed, (model, limit) in enumerate(zip(models, limits, strict=False))
    ]
    # A chart with censored runs is far above the median, so its lower bound serves.
    return median([each.mean_at_least.value for each in delays])


def table(full, common):
    print("model | chart | samples | missed: guaranteed, average, naive | limits | delays")
    few = 100 if full else 20
    for seed, (model, process) in enumerate(MODELS.items()):
        for name, chart in CHARTS.items():
            samples = (500 if name == "GLR" else 1200) if full else 40
            # One seed gives both studies the same first samples.
            sure = sb.study(
                process, chart, GUARANTEED, samples=samples, rng=seed, **REDUCED, **common
            )
            plain = sb.study(
                process, chart, sb.FalseAlarm(), samples=few, replicates=2000, rng=seed, **common
            )
            limits = [sure.limit, plain.limit, sure.naive_limit]
            cells = [
                [mean_of(each < sure.needed_limit[: len(each)]) for each in limits],
                [mean_of(each) for each in limits],
                [delay(process, chart, plain.models, each, common["threads"]) for each in limits],
            ]
            texts = [", ".join(map(str, cell)) for cell in cells]
            print(model, name, samples, *texts, sep=" | ", flush=True)


def arl(full, common):
    print("model | chart | method | samples | missed")

    def cell(model, name, method, samples, seed, **options):
        options |= common | {"continuations": 256, "samples": samples if full else samples // 20}
        found = sb.study(MODELS[model], CHARTS[name], sb.ARL(370.4, 0.9), rng=seed, **options)
        row = [model, name, method, len(found.limit), found.missed]
        print(*row, sep=" | ", flush=True)

    cell("AR1", "EWMA", "in full", 400, 10, **REDUCED)
    for seed, model in enumerate(MODELS, 10):
        for name in CHARTS:
            cell(model, name, "warp speed", 500, seed, warp_speed=True, inner_replicates=128)


def noise(full, common):
    """One seed gives the same refits at every number of inner runs, so the rise is paired."""
    print("n | inner runs | rise in the EWMA limit over that from 4,096 runs | margin over naive")
    for n in (200, 5000):
        options = common | {"n": n, "samples": 30 if full else 4, "replicates": 199, "rng": 20}
        precise, *others = (
            sb.study(MODELS["AR1"], CHARTS["EWMA"], GUARANTEED, inner_replicates=runs, **options)
            for runs in (4096, 512, 128, 32)
        )
        margin = mean_of(precise.limit - precise.naive_limit)
        for runs, other in zip((512, 128, 32), others, strict=True):
            print(n, runs, mean_of(other.limit - precise.limit), margin, sep=" | ", flush=True)


if __name__ == "__main__":
    parts, given = chosen(__doc__, (table, arl, noise), **SIZE_FLAGS)
    common = {"n": 200, "innovations": "gaussian", "continuations": 1000, "threads": given.threads}
    for part in parts:
        part(given.full, common)
