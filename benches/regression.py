"""Time and weigh designs with many inputs, on simulated data.

    OPENBLAS_NUM_THREADS=1 python benches/regression.py

A whole default design is timed against scikit-learn's `SparsePCA` fit alone, which is told the
number of components; both in CPU time, after the imports. Memory is the peak of a fresh
process that makes the data, designs, saves and monitors. Exits with 1 if either target is missed.
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import spcboot as sb
from measuring import best_of, cpu_timed, own_peak_bytes

GROUPS = 3
MOST_MEGABYTES = 1000


def simulated(rows, count):
    """An output that is the mean of grouped inputs, plus AR(1) errors."""
    rng = np.random.default_rng(1)
    inputs = rng.normal(0, 3, (rows, GROUPS))[:, np.arange(count) % GROUPS]
    inputs += rng.standard_normal(inputs.shape)
    return inputs.mean(axis=1) + sb.ARMA(ar=[0.6]).simulate(rows, rng=rng), inputs


def speed():
    from sklearn.decomposition import SparsePCA

    output, inputs = simulated(204, 816)
    scaled = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0)
    [ours] = best_of(2, cpu_timed(lambda: sb.design(output, exog=inputs, rng=1, threads=1)))
    theirs = cpu_timed(lambda: SparsePCA(GROUPS, random_state=1).fit(scaled))()
    print(f"204 x 816: design {ours:.2f} s, SparsePCA {theirs:.2f} s, ratio {ours / theirs:.3f}")
    return ours <= theirs


def weigh():
    output, inputs = simulated(500, 10_000)
    start = time.process_time()
    design = sb.design(output, exog=inputs, rng=1, threads=1)
    took = time.process_time() - start
    design.monitor(output, exog=inputs)
    with tempfile.TemporaryDirectory() as folder:
        design.save(path := Path(folder) / "design.json")
        size = path.stat().st_size / 1e6
    return took, own_peak_bytes() / 1e6, size


def memory():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        took, megabytes, size = pool.apply(weigh)
    print(f"500 x 10,000: {took:.1f} s, peak {megabytes:.0f} MB, file {size:.1f} MB")
    return megabytes < MOST_MEGABYTES


if __name__ == "__main__":
    sys.exit(not all([memory(), speed()]))
