"""What the benchmark scripts share. Rivals take turns, and each keeps its best time."""

import math
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
YARDSTICKS = SHARED / "yardsticks"


def timed(work, repeats=1, clock=time.perf_counter):
    """A rival that calls `work`, and returns the seconds for one call."""

    def rival():
        began = clock()
        for _ in range(repeats):
            work()
        return (clock() - began) / repeats

    return rival


def cpu_timed(work, repeats=1):
    """As `timed`, in CPU seconds."""
    return timed(work, repeats, time.process_time)


def best_of(rounds, *rivals):
    """Each rival's least time. One that is None, being unavailable here, gets NaN."""
    times = [[rival() if rival else math.nan for rival in rivals] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


@cache
def _builds():
    return tempfile.TemporaryDirectory()


@cache
def _compiled(name):
    source, program = YARDSTICKS / f"{name}.c", Path(_builds().name) / name
    command = ["cc", "-O3", "-march=native", "-ffast-math", source, "-o", program, "-lm"]
    if source.exists() and subprocess.run(command, capture_output=True).returncode == 0:
        return program
    print(f"({name}.c is not in ../shared/yardsticks, or does not compile for this processor)")
    return None


def yardstick(name, chart, n, replicates):
    """A rival that runs one of the C programs, on chart 0 (EWMA), 1 (CUSUM) or 2 (GLR)."""
    command = [_compiled(name), *map(str, (chart, n, replicates))]
    return command[0] and (lambda: float(subprocess.check_output(command).split()[1]))


def in_r(expression, repeats=1):
    """A rival that times an expression in R, with the package spc loaded."""
    if not shutil.which("Rscript"):
        print("(R with spc is not installed; on Debian it is r-cran-spc)")
        return None
    loop = f"system.time(for (turn in 1:{repeats}) {{ {expression} }})[['elapsed']] / {repeats}"
    command = ["Rscript", "-e", f"library(spc); cat({loop})"]
    return lambda: float(subprocess.check_output(command).split()[-1])


def own_peak_bytes():
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def peak_megabytes(code):
    """The most memory that a new Python process holds while it runs `code`. Linux only."""
    report = "print(next(l for l in open('/proc/self/status') if 'VmHWM' in l).split()[1])"
    script = f"import numpy as np, spcboot as sb\n{code}\n{report}"
    return int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script])) * 1024 / 1e6


def show(label, value, note=""):
    digits = ",.3g" if value < 1000 else ",.0f"
    print(f"{label:<62}{value:>10{digits}}  {note}", flush=True)
