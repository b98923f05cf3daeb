"""Reproduces Tables 1 to 7 and Figure 1 of Capizzi and Masarotto, with theirs in brackets.

    python studies/sieve_tables.py [--full] [--figure figure1.png]

The full size is the paper's: 2,000 samples for each cell, each with a 10,000-replicate design and
2,000 continuations. The output is Markdown.
"""

import argparse
import time

import sieve_published as paper
import spcboot as sb
from spcboot._base.estimate import mean_of
from studying import row

TARGET = sb.FalseAlarm(0.2, within=200)
SIZES = (50, 100, 200, 300)


def run_lengths(chart, n, order, replicates, **how):
    """One column of Tables 1 to 3."""
    how |= {"replicates": replicates, "horizon": 10**9, "order": order or 0, "rng": 1}
    return sb.run_length(paper.MODELS["AR1"], paper.CHARTS[chart], paper.LIMITS[chart], n=n, **how)


def step_of_two_process_sds(process):
    return sb.Step(2 * sb._core.spread(process), at=201)


def studies(model, n, samples, **how):
    """One row of each of Tables 4 to 6. The three charts share their replicates."""
    process, seed = paper.MODELS[model], [list(paper.MODELS).index(model), n]
    how |= {"shift": step_of_two_process_sds(process), "innovations": "gaussian", "rng": seed}
    found = sb.study(process, list(paper.CHARTS.values()), TARGET, n=n, samples=samples, **how)
    return dict(zip(paper.CHARTS, found, strict=True))


def known_parameters(chart, model, replicates, **how):
    """The limit, false signal and true signal for n = ∞."""
    process, how = paper.MODELS[model], how | {"replicates": replicates}
    limit = sb.control_limit(process, paper.CHARTS[chart], TARGET, rng=1, **how)
    shift = step_of_two_process_sds(process)
    runs = sb.run_length(process, paper.CHARTS[chart], limit, shift=shift, rng=2, **how)
    return limit, runs.signal(1, 200), runs.signal(201, 220)


def method_limits(n, samples, replicates, **how):
    """One row of Table 7."""
    process, chart, how = paper.MODELS["AR1"], paper.CHARTS["ewma"], how | {"order": 1, "rng": n}
    true = sb.control_limit(process, chart, TARGET, n=n, replicates=10 * replicates, **how)
    study = sb.study(
        process,
        chart,
        TARGET,
        n=n,
        samples=samples,
        innovations="gaussian",
        continuations=10,
        **how,
    )
    found = [true, study.mean("limit")]
    for form in (sb.closed_form.apley, sb.closed_form.testik, sb.closed_form.apley_lee):
        limits = [form(model, n, smoothing=0.1, limit=3.008).limit for model in study.models]
        found.append(mean_of(limits))
    return found


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")


def beside(labels, ours, theirs):
    cells = [f"{a}" if b is None else f"{a} ({b:,})" for a, b in zip(ours, theirs, strict=False)]
    row(*labels, *cells)


def draw_figure_1(results, path):
    import matplotlib.pyplot as plt

    figure, grid = plt.subplots(2, 3, figsize=(9, 5.5), sharey="row", layout="constrained")
    for axes, name in zip(grid, ("false_signal", "true_signal"), strict=True):
        for ax, study in zip(axes, results.values(), strict=True):
            study.plot(name, ax).set_title(str(study.chart), loc="left", fontsize="medium")
            ax.label_outer()
    figure.suptitle(f"MA1 with n = 200: {len(study.limit):,} simulated Phase I samples")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--full", action="store_true", help="the paper's size; otherwise 1/40 of it"
    )
    parser.add_argument("--threads", type=int)
    parser.add_argument("--figure", help="where to save Figure 1")
    arguments = parser.parse_args()
    samples, replicates = (2000, 100_000) if arguments.full else (50, 2500)
    how, began = {"threads": arguments.threads}, time.perf_counter()

    shown = (0.05, 0.25, 0.5, 0.75, 0.95)
    heading(
        "Tables 1 to 3: in-control run lengths",
        "Chart",
        "n",
        "Order",
        *(f"{q:.0%}" for q in shown),
        "Mean",
    )
    for (chart, n, order), printed in paper.RUN_LENGTHS.items():
        runs = run_lengths(chart, n, order, replicates, **how)
        ours = [sb.Estimate(runs.quantile(q), runs.quantile_error(q)) for q in shown]
        theirs = [printed[paper.QUANTILES.index(q)] for q in shown]
        beside(
            [chart.upper(), n or "∞", order or "known"],
            [*ours, runs.delay],
            [*theirs, round(printed[-1])],
        )

    results = {
        (model, n): studies(model, n, samples, **how) for model in paper.MODELS for n in SIZES
    }
    for table, chart in enumerate(paper.CHARTS, start=4):
        names = (name.replace("_", " ").capitalize() for name in paper.FIGURES)
        heading(f"Table {table}: {chart.upper()}", "Model", "n", *names)
        for model in paper.MODELS:
            for n in SIZES:
                ours = [results[model, n][chart].mean(name) for name in paper.FIGURES]
                beside([model, n], ours, paper.MEANS[chart, model, n])
            ours = [*known_parameters(chart, model, replicates, **how), "", "", ""]
            beside([model, "∞"], ours, paper.MEANS[chart, model, None])
    if arguments.figure:
        draw_figure_1(results["MA1", 200], arguments.figure)
    seconds, processor = time.perf_counter() - began, time.process_time()

    heading("Table 7: EWMA limits by method", "n", *paper.METHODS)
    for n, printed in paper.METHOD_LIMITS.items():
        beside([n], method_limits(n, samples // 2, replicates, **how), printed)
    print(f"\nTables 1 to 6 took {seconds:.0f} s, and {processor:.0f} s of processor time.")


if __name__ == "__main__":
    main()
