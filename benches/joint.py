"""The joint chart's replicates a second, against a prototype and against the processor.

    python benches/joint.py

The prototype is ../shared/yardsticks/multivariate.py, in numpy and numba on one thread. It is left
out where that file or numba is absent. The data are simulated.
"""

import importlib.util
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import spcboot as sb
from measuring import YARDSTICKS

PROTOTYPE = YARDSTICKS / "multivariate.py"
WITHIN = 200


def table(k, n):
    return sb.VAR(0.5 + 0.5 * np.eye(k), ar=[0.6 * np.eye(k) + 0.2 / k]).simulate(n, rng=1)


def flops(k, n, p=1):
    """The plain algebra of one replicate, before any use is made of its structure."""
    d = 1 + k * (p + 1)
    generating = (100 + n + WITHIN) * k**2 * (2 * p + 1)
    return generating + n * d**2 + 4 * (d**3 / 3 + k * d**2) + (n + WITHIN) * (2 * k * d + 15 * k)


def timed(work):
    """The seconds on the clock, and of the processor."""
    start = np.array([time.perf_counter(), time.process_time()])
    work()
    return np.array([time.perf_counter(), time.process_time()]) - start


def per_replicate(design, replicates, repeats=3):
    """The fit is the same whatever the replicates, so it is timed with few and taken off."""
    few, many = (
        np.min([timed(lambda n=n: design(n)) for _ in range(repeats)], axis=0)
        for n in (16, 16 + replicates)
    )
    return (many - few) / replicates


def ours(rows, threads):
    target = sb.FalseAlarm(0.2, within=WITHIN)
    return lambda n: sb.design_joint(rows, target, order=1, replicates=n, rng=1, threads=threads)


def prototype():
    if not PROTOTYPE.exists() or not importlib.util.find_spec("numba"):
        return None
    spec = importlib.util.spec_from_file_location("multivariate", PROTOTYPE)
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def main():
    square = np.ones((1000, 1000))
    peak = 2e9 / min(timed(lambda: square @ square)[1] for _ in range(5))
    print(f"One core's peak, as numpy's product of large matrices: {peak / 1e9:.1f} Gflop/s")
    rows = table(33, 500)
    clock, processor = per_replicate(ours(rows, 2), 4000)
    print(f"k = 33, n = 500, two threads: {1 / clock:,.0f} replicates a second")
    if module := prototype():
        theirs = per_replicate(lambda n: module.design(rows, WITHIN, n, 1, order=1), 300)
        print(f"The prototype, one thread: {1 / theirs[0]:,.0f}, so {theirs[0] / clock:.1f} times")
        print(f"By processor time, on two free cores: {2 * theirs[1] / processor:.1f} times")
    print("    k      n     Mflop        ms  Gflop/s  of peak")
    for k, n, count in [(5, 200, 8000), (33, 500, 1600), (100, 1000, 96), (300, 2000, 16)]:
        seconds = per_replicate(ours(table(k, n), 1), count, repeats=2)[1]
        rate = flops(k, n) / seconds
        figures = f"{flops(k, n) / 1e6:9.2f} {1e3 * seconds:9.3f} {rate / 1e9:8.1f}"
        print(f"{k:5} {n:6} {figures} {rate / peak:8.0%}")


if __name__ == "__main__":
    main()
