"""Time `read` against `pandas.read_csv` on simulated million-row files.

    python benches/reading.py [ROWS]

`read` is timed with every numeric column taken and the times parsed. `read_csv` is timed with its
defaults, which leave times as text. Each figure is the least CPU time of five alternating runs.
Exits with 1 if a ratio is above 3.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from spcboot._reading import read

TARGET = 3.0


def cases(rows):
    """Each case's name, frame, options for writing it and options for pandas to read it."""
    rng = np.random.default_rng(1)
    full = pd.DataFrame(rng.normal(50, 20, (rows, 4)), columns=list("abcd"))
    short = full.round(3)
    stamps = pd.date_range("2024-01-01", periods=rows, freq="s")
    timed = short.set_index(stamps.rename("time"))
    european = {"sep": ";", "decimal": ","}
    yield "one column", short[["a"]], {"index": False}, {}
    yield "one column, 17 digits", full[["a"]], {"index": False}, {}
    yield "four columns", short, {"index": False}, {}
    yield "timestamp and one column", timed[["a"]], {}, {}
    yield "timestamp and four columns", timed, {}, {}
    yield "the same, quoted, CRLF", timed, {"quoting": 1, "lineterminator": "\r\n"}, {}
    gappy = timed.mask(rng.random(timed.shape) < 0.01)
    written = {**european, "date_format": "%d.%m.%Y %H:%M:%S", "na_rep": "#N/A"}
    yield "the same, European, 1% gaps", gappy, written, european


def read_all(path):
    table = read(path, dayfirst=True)
    return [table[name].values for name in table.names]


def seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def main(rows):
    worst = 0.0
    print(f"{'file':30}{'read':>9}{'pandas':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        for name, frame, written, told in cases(rows):
            frame.to_csv(path, **written)
            np.testing.assert_array_equal(np.column_stack(read_all(path)), frame.to_numpy())
            actions = partial(read_all, path), partial(pd.read_csv, path, **told)
            ours, theirs = np.min([[seconds(each) for each in actions] for _ in range(5)], axis=0)
            worst = max(worst, ours / theirs)
            print(f"{name:30}{ours:8.3f}s{theirs:8.3f}s{ours / theirs:7.2f}", flush=True)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000))
