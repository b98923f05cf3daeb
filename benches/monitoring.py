"""The cost of monitoring, beside scipy's filter and an empty Python call.

python benches/monitoring.py
"""

import numpy as np
from scipy.signal import lfilter

import spcboot as sb
from measuring import best_of, show, timed


def nothing():
    pass


def call_repeatedly(function, values):
    def work():
        for value in values:
            function(value)

    return timed(work)


def main():
    for ar in ([0.75], [0.36, 0.19, 0.02, 0.02, -0.02, 0.07, 0.19]):
        model = sb.ARMA(ar=ar)
        design, y = sb.Design(model, sb.EWMA(0.1), 3.4), model.simulate(10_000_000, rng=1)
        theirs, ours, read = best_of(
            7,
            timed(lambda y=y, ar=ar: lfilter(np.r_[1, -np.array(ar)], 1, y)),
            timed(lambda y=y, design=design: design.monitor(y)),
            timed(lambda y=y, design=design: design.monitor(y).statistic),
        )
        show(
            f"AR({len(ar)}), ten million readings: monitor over lfilter",
            ours / theirs,
            f"{1e3 * ours:.0f} ms",
        )
        show("  the same, with .statistic made too", read / theirs)
        values = y[:100_000].tolist()
        single, empty = best_of(
            7, call_repeatedly(design.stream().update, values), timed(nothing, len(values))
        )
        show(
            "  a one-reading update, in empty Python calls",
            single / len(values) / empty,
            f"{1e9 * single / len(values):.0f} ns",
        )


if __name__ == "__main__":
    main()
