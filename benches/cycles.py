"""What clocks and cycles cost, on simulated data.

    python benches/cycles.py

A design with a cycle is timed against one of the same noise with no cycle in it, which is the
quickest that such a design can be. Exits with 1 if a given period more than doubles that.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import spcboot as sb
from measuring import best_of, cpu_timed, peak_megabytes, show

design = partial(sb.design, rng=1, threads=1, innovations="gaussian", progress=False)


def designing():
    worst = 0.0
    for period, cycles, step in (
        (24, 4, "h"),
        (24, 10, "h"),
        (288, 4, "5min"),
        (336, 10, "30min"),
        (1440, 7, "min"),
    ):
        noise = sb.ARMA(ar=[0.75]).simulate(period * cycles, rng=1)
        times = pd.date_range("2025-01-06", periods=len(noise), freq=step)
        sine = np.sin(2 * np.pi * (np.arange(len(noise)) + 0.5) / period)
        for kind, wave in (("sine", sine), ("square", np.sign(sine))):
            x = noise + 5 * wave
            plain, given, auto = best_of(
                3,
                cpu_timed(partial(design, noise)),
                cpu_timed(partial(design, x, period=period)),
                cpu_timed(partial(design, x, times=times, period="auto")),
            )
            note = f"x {1000 * plain:.1f} ms; 'auto' with times, x {auto / plain:.2f}"
            show(f"{cycles} cycles of {period}, {kind}: against no cycle", given / plain, note)
            worst = max(worst, given / plain)
    return worst


def holes():
    x = pd.Series(
        sb.ARMA(ar=[0.98]).simulate(500, rng=1), pd.date_range("2025", periods=500, freq="s")
    )
    made = design(x)
    for length in ("1h", "30D", "36500D"):
        y = x[:10].set_axis(x.index[-10:] + pd.Timedelta(length))
        [seconds] = best_of(5, cpu_timed(partial(made.monitor, y, follows=True), 20))
        show(f"Ten readings after a hole of {length} of seconds, microseconds", 1e6 * seconds)
    for days in (1, 36_500):
        code = (
            "t = np.arange(500).astype('M8[s]'); x = sb.ARMA(ar=[0.98]).simulate(500, rng=1)\n"
            f"sb.design(x, times=t).monitor(x, times=t + {days} * 86400, follows=True)"
        )
        show(f"Peak megabytes with a hole of {days:,} days", peak_megabytes(code))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.DataWarning)
    slowest = designing()
    holes()
    sys.exit(slowest > 2)
