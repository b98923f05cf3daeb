"""The figures of docs/capability.md: how often 95% intervals cover the truth, on simulated data.

python studies/capability.py [SAMPLES]
"""

import sys
import warnings

import numpy as np
from scipy import stats

import spcboot as sb
from sieve_published import MODELS
from studying import ar1, row

# The specification, in the process's sds from its mean.
OFF_CENTRE, CENTRED = (-5.0, 3.0), (-4.0, 4.0)
LONG = 4_000_000


def textbook(found):
    """For independent normal readings: chi-square intervals for Cp and Pp, and else Bissell's."""
    n = found.count
    low, high = np.sqrt(stats.chi2.ppf([0.025, 0.975], n - 1) / (n - 1))

    def bissell(index):
        half = 1.96 * np.sqrt(1 / (9 * n) + index**2 / (2 * (n - 1)))
        return index - half, index + half

    cp, cpk, pp, ppk = map(float, (found.cp, found.cpk, found.pp, found.ppk))
    return [(cp * low, cp * high), bissell(cpk), (pp * low, pp * high), bissell(ppk)]


def coverage(name, series, n, count, sds, normal=True):
    """The truth is taken from the whole of a long series, which is then cut into samples."""
    series = (series - series.mean()) / series.std()
    lower, upper = sds
    within, nearer = np.abs(np.diff(series)).mean() * np.sqrt(np.pi) / 2, min(-lower, upper)
    share = np.mean((series < lower) | (series > upper))
    if normal:
        share = stats.norm.cdf(lower) + stats.norm.sf(upper)
    width = upper - lower
    truths = [width / 6 / within, nearer / 3 / within, width / 6, nearer / 3, share]
    covered, spans = [], []
    for seed, x in enumerate(series[: n * count].reshape(count, n)):
        found = sb.capability(x, lower=lower, upper=upper, replicates=500, rng=seed, threads=1)
        figures = (found.cp, found.cpk, found.pp, found.ppk, found.outside)
        intervals = [(each.low, each.high) for each in figures] + textbook(found)
        covered.append([a <= t <= b for (a, b), t in zip(intervals, truths * 2, strict=False)])
        spans.append(found.ppk.high - found.ppk.low)
    shares = [f"{share:.3f}" for share in np.mean(covered, axis=0)]
    pairs = [f"{own} ({other})" for own, other in zip(shares[:4], shares[5:], strict=True)]
    row(name, n, *pairs, shares[4], f"{np.median(spans):.2f}")


def main(count):
    rng = np.random.default_rng(2030)
    for name, model in MODELS.items():
        series = model.simulate(LONG, rng=rng)
        coverage(name, series, 200, count, OFF_CENTRE)
        coverage(f"{name}, centred", series, 200, count, CENTRED)
    coverage("Independent", rng.standard_normal(LONG), 200, count, OFF_CENTRE)
    coverage("AR1", MODELS["AR1"].simulate(LONG, rng=rng), 50, count, OFF_CENTRE)
    others = {"t(5)": rng.standard_t(5, LONG), "Lognormal(0, 0.5)": rng.lognormal(0, 0.5, LONG)}
    for name, noise in others.items():
        series = ar1(noise - noise.mean())
        coverage(name, series, 200, count, OFF_CENTRE, normal=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.DataWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
