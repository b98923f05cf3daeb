"""What Scheme() costs: to design beside GLR(20), and to monitor with beside an EWMA.

python benches/schemes.py
"""

import warnings

import spcboot as sb
from measuring import best_of, show, timed

PROCESS = sb.ARMA(ar=[0.75])


def designing(chart, readings):
    return timed(lambda: sb.design(readings, chart, rng=1, threads=1))


def monitoring(chart, readings, repeats):
    design = sb.design(PROCESS.simulate(1000, rng=1), chart, rng=1)
    return timed(lambda: design.monitor(readings), repeats)


def main():
    warnings.simplefilter("ignore", sb.DataWarning)
    for n in (200, 1000):
        readings = PROCESS.simulate(n, rng=1)
        ours, glr = best_of(7, *(designing(each, readings) for each in (sb.Scheme(), sb.GLR(20))))
        show(f"Designing on {n:,} readings, over GLR(20)", ours / glr, f"{1e3 * ours:.0f} ms")
    for count, repeats in ((200, 100), (10_000, 20), (1_000_000, 1)):
        readings = PROCESS.simulate(count, rng=2)
        rivals = (monitoring(each, readings, repeats) for each in (sb.Scheme(), sb.EWMA()))
        ours, ewma = best_of(7, *rivals)
        show(f"Monitoring {count:,} readings, over an EWMA", ours / ewma, f"{1e3 * ours:.2f} ms")


if __name__ == "__main__":
    main()
