"""The figures of docs/plant-data.md: false alarms on public plant data and on simulated noise.

    python studies/plant_data.py [plant] [held-out] [faults] [gaussian-noise] [noise] [remedies]

The public data are read from ../shared/data, beside the checkout.
"""

import numpy as np

import spcboot as sb
from sieve_published import MODELS
from spcboot._base.excluding import leaving_out
from spcboot._values.options import Options
from studying import DATA, ar1, chosen, garch, quick_designs, row

CHARTS = (sb.EWMA(0.1), sb.CUSUM(0.5), sb.GLR(20))
HORIZON = 200


def by_chart(values, places=2):
    return " / ".join(f"{value:.{places}f}" for value in values)


def columns(path, used, **layout):
    return np.genfromtxt(DATA / path, usecols=used, ndmin=2, **layout).T


def report(name, plain, auto):
    """One line from the alarms and designs of the Gaussian and the default limits, by chart."""
    (alarms, designs), unwarned = auto, np.array([not each.diagnostics for each in auto[1][0]])
    widths = [
        np.median([a.limit / g.limit for a, g in zip(wide, narrow, strict=True)])
        for wide, narrow in zip(designs, plain[1], strict=True)
    ]
    quiet = (
        f"{by_chart(alarms[:, unwarned].mean(1))} of {unwarned.sum()}" if unwarned.any() else "-"
    )
    shares = by_chart(plain[0].mean(1)), by_chart(alarms.mean(1))
    row(name, len(unwarned), *shares, quiet, by_chart(widths))


def backtested(name, series):
    def run(kind):
        windows = [
            [
                window
                for seed, x in enumerate(series)
                for window in sb.backtest(x, chart, innovations=kind, rng=seed, threads=1)
            ]
            for chart in CHARTS
        ]
        alarms = np.array([[window.alarmed for window in each] for each in windows])
        return alarms, [[window.design for window in each] for each in windows]

    report(name, run("gaussian"), run("auto"))


def windowed(name, series, step=200, horizon=HORIZON, **options):
    """As `backtested`, with the quicker designs of `simulated`."""
    spans = [
        x[at : at + 200 + horizon] for x in series for at in range(0, len(x) - 199 - horizon, step)
    ]
    spans = np.array([x for x in spans if np.nanmin(x[:200]) < np.nanmax(x[:200])])
    runs = [simulated(spans, 200, innovations=kind, **options) for kind in ("gaussian", "auto")]
    report(name, *runs)


def distillate():
    return np.loadtxt(DATA / "plant/distillate-flowrate.csv", skiprows=1)


def plant():
    backtested("Tennessee Eastman `d00_te`", np.loadtxt(DATA / "tennessee-eastman/d00_te.dat").T)
    backtested("Distillate flow, first 20,000", [distillate()[:20_000]])


def held_out():
    """Data that played no part in choosing the method or its constants."""
    comma = {"delimiter": ",", "skip_header": 1}
    flotation = columns("plant/flotation-cell.csv", range(1, 6), **comma)
    debutanizer = columns("exports/debutanizer_data.txt", range(8))
    # The fault begins at row 574.
    valve = columns("exports/valve1_0.csv", range(1, 9), delimiter=";", skip_header=1)[:, :573]
    kamyr = columns("exports/kamyr-digester.csv", range(1, 23), **comma)
    windowed("Tennessee Eastman `d00`", np.loadtxt(DATA / "tennessee-eastman/d00.dat"), step=100)
    windowed("Distillate flow, the rest", [distillate()[20_000:]])
    windowed("Flotation cell", flotation)
    windowed("Debutanizer", debutanizer)
    windowed("Debutanizer, `d=1`", debutanizer, d=1)
    windowed("Valve, before its fault", valve, step=86)
    complete = [x for x in kamyr if np.isnan(x).mean() < 0.4]
    windowed("Kamyr digester, horizon 100", complete, horizon=100)


def faults():
    folder = DATA / "tennessee-eastman"
    normal = np.loadtxt(folder / "d00.dat")
    for fault, variable in ((1, 1), (4, 51)):
        x = np.loadtxt(folder / f"d{fault:02}_te.dat")[:, variable - 1]
        for probability in (0.2, 0.05):
            target = sb.FalseAlarm(probability, within=HORIZON)
            designs = [sb.design(normal[variable - 1], each, target, rng=1) for each in CHARTS]
            alarms = [design.monitor(x, restart=True).alarms + 1 for design in designs]
            caught = by_chart((rows[rows > 160][0] for rows in alarms), 0)
            early = by_chart(((rows <= 160).sum() for rows in alarms), 0)
            row(f"Fault {fault}, variable {variable}", probability, caught, early)


def settled(noise):
    return ar1(noise)[:, 300:]


def simulated(samples, n, exclude=None, **options):
    """For each chart, which samples alarm after their first n readings, and their designs."""
    options = Options(replicates=1000, **options)
    target = sb.FalseAlarm(0.2, within=(samples.shape[1] - n) // options.thin)
    histories = (leaving_out(x[:n], exclude) for x in samples)
    designs = list(zip(*quick_designs(histories, CHARTS, target, options), strict=True))
    alarms = [
        [
            len(each.monitor(x[n:], follows=True).alarms)
            for each, x in zip(some, samples, strict=True)
        ]
        for some in designs
    ]
    return np.array(alarms) > 0, designs


def compare(name, samples, n):
    (plain, narrow), (shares, designs) = (
        simulated(samples, n, innovations=kind) for kind in ("gaussian", "auto")
    )
    widths = [
        np.median([each.limit for each in auto]) / np.median([each.limit for each in gaussian])
        for auto, gaussian in zip(designs, narrow, strict=True)
    ]
    warned = np.mean([bool(each.diagnostics) for each in designs[0]])
    row(
        name,
        n,
        by_chart(plain.mean(1)),
        by_chart(shares.mean(1)),
        by_chart(widths, 3),
        f"{warned:.2f}",
    )


def gaussian_noise(count=2000):
    rng = np.random.default_rng(2026)
    for name, model in MODELS.items():
        compare(name, model.simulate(count * 400, rng=rng).reshape(count, 400), 200)


def noise(count=1000):
    rng, size = np.random.default_rng(2028), (count, 800)
    compare("t(4)", settled(rng.standard_t(4, size)), 300)
    compare("Lognormal(0, 0.5)", settled(rng.lognormal(0, 0.5, size)), 300)
    compare("Lognormal(0, 1)", settled(rng.lognormal(0, 1, size)), 300)
    for news, memory in ((0.05, 0.9), (0.1, 0.85), (0.2, 0.7)):
        compare(f"GARCH({news}, {memory})", settled(garch(rng, size, news, memory)), 300)
    gappy = settled(rng.standard_normal(size))
    gappy[rng.random(gappy.shape) < 0.1] = np.nan
    compare("10% missing", gappy, 300)


def remedies(count=300):
    """The share of false alarms, and the median EWMA limit, before and after each remedy."""
    rng = np.random.default_rng(2027)

    def clean(length=400):
        return settled(rng.standard_normal((count, length + 300)))

    def show(name, remedy, before, after):
        cells = [
            f"{by_chart(shares.mean(1))} | {np.median([each.limit for each in designs[0]]):.1f}"
            for shares, designs in (before, after)
        ]
        row(name, remedy, *cells)

    def both(name, remedy, x, **options):
        show(name, remedy, simulated(x, 200), simulated(x, 200, **options))

    time = np.arange(400)
    both("Random walk", "`d=1`", rng.standard_normal((count, 400)).cumsum(axis=1), d=1)
    both("Trend of 4σ in 200", "`d=1`", clean() + time / 50, d=1)
    both("Shift of 4σ at 50", "`exclude=`", clean() + 4 * (time >= 50), exclude=slice(0, 50))
    both("Outlier of 12σ", "`exclude=`", clean() + 12 * (time == 70), exclude=[70])
    stuck = clean()
    stuck[:, 60:120] = stuck[:, [60]]
    both("Stuck for 60", "`exclude=`", stuck, exclude=slice(60, 120))
    held = np.repeat(clean(), 5, axis=1)
    show("Held for 5", "`thin=5`", simulated(held[:, :400], 200), simulated(held, 1000, thin=5))
    moved = np.maximum.accumulate(np.arange(2400) * (rng.random((count, 2400)) < 1 / 3), axis=1)
    held = np.take_along_axis(clean(2400), moved, axis=1)
    show("Held at random", "`thin=6`", simulated(held[:, :400], 200), simulated(held, 1200, thin=6))
    x = clean()
    show("Too low an order", "`order=1`", simulated(x, 200, order=0), simulated(x, 200, order=1))
    x = clean()
    show("Rounded to 3σ", "more digits", simulated(np.round(x / 3), 200), simulated(x, 200))


if __name__ == "__main__":
    parts, _ = chosen(__doc__, (plant, held_out, faults, gaussian_noise, noise, remedies))
    for part in parts:
        print("\n" + part.__name__.replace("_", "-"))
        part()
