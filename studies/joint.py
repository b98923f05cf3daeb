"""The joint chart's false alarms and detection, behind the tables in docs/joint.md.

    python studies/joint.py [promise] [tails] [tables] [power] [mewma] [plants] [--samples N]

The first four use simulated data. "mewma" and "plants" read ../shared.
"""

import csv

import numpy as np

import spcboot as sb
from spcboot._base.estimate import mean_of
from studying import DATA, SHARED, ar1, chosen

TARGET, WINDOWS, REPLICATES = sb.FalseAlarm(0.2, within=200), 10, 400


def simulate(k, n, rng, noise="normal", coupling=1.0):
    """A VAR(1) with lag matrix 0.6I + 0.2/k, whose neighbours' noise has correlation 0.5."""
    size = (n + 100, k)
    sources = rng.standard_t(5, size) if noise == "t(5)" else rng.standard_normal(size)
    if noise == "shared t(5)":
        sources /= np.sqrt(rng.chisquare(5, (len(sources), 1)) / 5)
    apart = np.abs(np.subtract.outer(range(k), range(k)))
    errors = sources @ np.linalg.cholesky((0.5 * coupling) ** apart).T
    roots, axes = np.linalg.eigh(0.6 * np.eye(k) + 0.2 * coupling / k)
    modes = [ar1(own, root) for root, own in zip(roots, axes.T @ errors.T, strict=True)]
    return (axes @ modes).T[100:]


def false_alarms(draw_phase1, draw_new, samples):
    rng, shares = np.random.default_rng(20), []
    for _ in range(samples):
        design = sb.design_joint(
            draw_phase1(rng), TARGET, replicates=REPLICATES, rng=rng, threads=1
        )
        windows = np.split(draw_new(rng, WINDOWS * 201), WINDOWS)
        shares.append(np.mean([design.monitor(rows).first_alarm is not None for rows in windows]))
    return mean_of(shares)


def tails(samples):
    promise(samples, ("t(5)", "shared t(5)"))


def promise(samples, noises=("normal",)):
    for noise in noises:
        for k, n in [(5, 200), (20, 200), (5, 500), (20, 500)][: 2 if "shared" in noise else 4]:

            def draw(rng, rows=n, k=k, noise=noise):
                return simulate(k, rows, rng, noise)

            print(f"{noise:12} k = {k:2}, n = {n}: {false_alarms(draw, draw, samples)}", flush=True)


def tables(samples):
    def gaps(rows, rng):
        return np.where(rng.random(rows.shape) < 0.1, np.nan, rows)

    def dead(rows, _):
        return rows * ([np.nan] + [1] * 7)

    def held(rows, _):
        return np.c_[rows[:, :5], np.repeat(rows[::5, 5:], 5, axis=0)[: len(rows)]]

    def whole(rows, _):
        return rows

    cases = {
        "a tenth missing, throughout": (8, 400, gaps, gaps),
        "a tenth missing, in Phase I only": (8, 400, gaps, whole),
        "one sensor dead after Phase I": (8, 400, whole, dead),
        "three analysers held for five rows": (8, 400, held, held),
        "40 columns and 120 rows": (40, 120, whole, whole),
    }
    for name, (k, n, before, after) in cases.items():
        share = false_alarms(
            lambda rng, k=k, n=n, spoil=before: spoil(simulate(k, n, rng), rng),
            lambda rng, rows, k=k, spoil=after: spoil(simulate(k, rows, rng), rng),
            samples,
        )
        print(f"{name}: {share}", flush=True)


def power(samples):
    """A step of one standard deviation in one of 20 series, found within 50 rows."""
    for coupling in (0.0, 1.0, 1.8):
        rng, found = np.random.default_rng(21), []
        for _ in range(samples // 5):
            rows = simulate(20, 500, rng, coupling=coupling)
            joint = sb.design_joint(rows, TARGET, replicates=REPLICATES, rng=rng)
            apart = sb.design_many(rows, target=TARGET, overall=True, replicates=4000, rng=rng)
            for column in range(0, 20, 2):
                new = simulate(20, 51, rng, coupling=coupling)
                new[1:, column] += rows[:, column].std()
                alarmed = any(len(each.alarms) for each in apart.monitor(new).values())
                found.append((joint.monitor(new).first_alarm is not None, alarmed))
        print(f"correlation {coupling / 2}: joint and separate find {np.mean(found, 0).round(2)}")


def mewma(_):
    """Each MEWMA row of R's spc, as a number of Monte Carlo errors from ours."""
    with open(SHARED / "reference/more_charts.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["chart"] == "mewma"]
    errors = []
    for seed, row in enumerate(rows):
        if row["quantity"] == "limit":
            known, chart = sb.VAR(np.eye(int(row["size"]))), sb.MEWMA(float(row["parameter"]))
            design = sb.design_joint(known, sb.ARL(200, None), chart=chart, rng=seed)
            found, error = design.limit, design.standard_error
        else:
            runs = design.run_length({0: float(row["mean"])}, replicates=4000, rng=seed)
            found = runs.mean
            # In control the limit's own error counts: it came from 10,000 runs.
            error = runs.standard_error * (1 if float(row["mean"]) else 1.4**0.5)
        errors.append((found - float(row["value"])) / error)
    print(f"{len(rows)} rows: rms {np.std(errors):.2f} errors, worst {np.abs(errors).max():.2f}")


def plants(_):
    def run(name):
        return np.loadtxt(DATA / f"tennessee-eastman/{name}.dat")

    faults = (1, 2, 4, 5, 7, 10, 11, 14, 16, 19, 20)
    for columns in ([*range(22), *range(41, 52)], list(range(52))):

        def table(rows, columns=columns):
            return {column + 1: rows[:, column] for column in columns}

        for seed in (1, 2, 3):
            design = sb.design_joint(table(run("d00").T), sb.FalseAlarm(0.2, 160), rng=seed)
            results = [design.monitor(table(run(f"d{fault:02}_te"))) for fault in faults]
            normal = [design.monitor(table(rows)) for rows in np.split(run("d00_te"), 6)]
            false = sum(np.any(each.alarms < 160) for each in results + normal)
            found = np.mean([np.sum(each.alarms >= 160) / 800 for each in results])
            print(f"Tennessee Eastman, {len(columns)} variables: {false} of 17, {found:.3f} found")
        for fault, result in zip(faults, results, strict=True):
            event = next(each for each in result.events if each.position >= 160)
            print(f"  fault {fault}: delay {event.position - 159}, suspects {event.suspects[:3]}")
    paths = sorted((DATA / "skab").glob("*.csv"))
    files = [np.loadtxt(path, delimiter=";", skiprows=1, usecols=range(1, 10)) for path in paths]
    faulty = np.concatenate([rows[400:, 8] > 0 for rows in files])
    for seed in (1, 2, 3):
        alarmed = np.concatenate(
            [
                sb.design_joint(rows[:400, :8], sb.FalseAlarm(0.05, 200), rng=seed)
                .monitor(rows[400:, :8], follows=True)
                .statistic
                > 1
                for rows in files
            ]
        )
        f1 = 2 * np.sum(alarmed & faulty) / (alarmed.sum() + faulty.sum())
        print(f"SKAB: F1 {f1:.3f}, {alarmed[~faulty].mean():.1%} of normal points alarm")


if __name__ == "__main__":
    every = promise, tails, tables, power, mewma, plants
    parts, given = chosen(__doc__, every, samples={"type": int, "default": 150})
    for part in parts:
        part(given.samples)
