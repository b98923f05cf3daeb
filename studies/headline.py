"""The figures of the README.

    python studies/headline.py

The first two need only this repository. The table needs the public data, and the program that adds
faults to them, in ../shared.
"""

import timeit
import warnings

import spcboot as sb
from studying import SHARED, row

PROCESS = sb.ARMA(ar=[0.75])
CHARTS = {
    "EWMA, plain bootstrap": (sb.EWMA(), {"innovations": "gaussian"}),
    "EWMA, the default": (sb.EWMA(), {}),
    "`Scheme()`": (sb.Scheme(), {}),
}
WINDOWS = 60


def speed():
    for n in (200, 200_000):
        x = PROCESS.simulate(n, rng=1)
        for chart in (sb.EWMA(), sb.Scheme()):
            times = timeit.repeat(lambda x=x, c=chart: sb.design(x, c, rng=1), number=1, repeat=7)
            print(f"{chart} on {n:,} readings: {1000 * min(times):.1f} ms")


def simulated():
    found = sb.study(PROCESS, sb.EWMA(), n=200, samples=1000, replicates=2000, rng=1)
    print("AR(1), false alarms:", found.mean("false_signal"))
    print("With the naive limit:", found.mean("naive_false_signal"))


def held_out():
    """Sets that chose no constant of these charts at this target."""
    from rare_alarms import MORE_SETS, faults, public_sets

    sets = {name: series for name, series in public_sets().items() if name in MORE_SETS}
    counts = {name: len(faults.windows(series, 1000, WINDOWS)) for name, series in sets.items()}
    print(f"Windows: {counts}")
    for name, (chart, options) in CHARTS.items():
        table = faults.measure(sets, faults.designer(chart, **options), 1000, WINDOWS)
        row(name, *(f"{share:.2f}" for share in table.loc["all"]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed()
    simulated()
    if SHARED.exists():
        held_out()
