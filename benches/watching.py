"""What it costs to watch a wide table, a row at a time, with its renewals.

    python benches/watching.py [TAGS] [ROWS] [--command]

The tags are simulated AR(1) series with a reading each second, and a tenth of them step at once
halfway through. With --command the rows go through `spcboot watch` on a pipe, with a state and
metrics. Times are CPU seconds on one thread, so a row's time is the share of a core that a reading
a second takes. Exits with 1 if that is above a quarter, scaled to 1,000 tags.
"""

import contextlib
import io
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest import mock

import numpy as np

import spcboot as sb
from spcboot._cli import main

TARGET, LEARN = 0.25, 500


def simulated(tags, rows):
    phis = np.linspace(0, 0.9, tags)
    table = np.column_stack([sb.ARMA(ar=[phi]).simulate(rows, rng=k) for k, phi in enumerate(phis)])
    table[rows // 2 :, ::10] += 15
    return table.round(4), np.datetime64("2024-01-01T00:00:00") + np.arange(rows)


def in_python(table, times, folder):
    """The CPU time at which each row was taken, and the state's size at the end."""
    live, clock = sb.watch(table[:0], rng=1, threads=1), [time.process_time()]
    for row, when in zip(table, times, strict=True):
        live.update(row, times=when)
        clock.append(time.process_time())
    live.save(folder / "state.json")
    return clock


class Feed(io.RawIOBase):
    """A pipe that gives one line for each read, and notes when."""

    def __init__(self, lines):
        self.lines, self.clock = iter(lines), []

    def read1(self, _):
        self.clock.append(time.process_time())
        return next(self.lines, b"")


def in_command(table, times, folder):
    header = ",".join(["time", *(f"tag{k}" for k in range(table.shape[1]))])
    rows = (
        ",".join([str(t), *map(str, row)]) for t, row in zip(times, table.tolist(), strict=True)
    )
    feed = Feed([f"{line}\n".encode() for line in (header, *rows)])
    files = ["--state", str(folder / "state.json"), "--metrics", str(folder / "watch.prom")]
    with mock.patch("sys.stdin", feed), contextlib.redirect_stdout(io.StringIO()):
        assert main(["watch", "-", "--jsonl", "--threads", "1", *files]) == 0
    return feed.clock[1:]


def levelling(folder):
    """One series' memory and state as it ages."""
    tracemalloc.start()
    live = sb.watch(rng=1, threads=1)
    for seed in range(1, 11):
        live.update(sb.ARMA(ar=[0.5]).simulate(20_000, rng=seed))
        live.save(folder / "one.json")
        if seed in (1, 2, 5, 10):
            held, size = tracemalloc.get_traced_memory()[0], (folder / "one.json").stat().st_size
            print(f"{live.count:7,} readings: {held / 1e3:,.0f} kB held, {size / 1e3:,.0f} saved")
    tracemalloc.stop()


def run(tags=1000, rows=3000, *, command=False):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        took = np.diff((in_command if command else in_python)(*simulated(tags, rows), folder))
        first, later = took[LEARN - 1], took[LEARN:]
        share = took[LEARN - 1 :].mean() * 1000 / tags
        print(f"{tags:,} tags, {rows:,} rows: {share:.1%} of a core for 1,000 tags")
        print(f"a usual row {np.median(later):.3f} s, the slowest {later.max():.2f} s")
        print(f"the first designs {first:.2f} s")
        print(f"state {(folder / 'state.json').stat().st_size / 1e6:.1f} MB")
        levelling(folder)
    return float(share)


if __name__ == "__main__":
    sizes = [int(word) for word in sys.argv[1:] if word.isdecimal()]
    sys.exit(run(*sizes, command="--command" in sys.argv) > TARGET)
