//! Benchmarks of the core, on one thread: the fit, each chart, each solver and a whole design.
//!
//! The job is an AR(1) with φ = 0.75, a Phase I of 200 readings, and 0.2 within 200.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput};
use spcboot::chart::{Chart, Goal, Kind, On, Sided};
use spcboot::lanes::Level;
use spcboot::model::{self, Arma, Estimator, Method, Order};
use spcboot::random::{Innovations, Key};
use spcboot::simulate::{Control, Model, Scenario, maxima, readings, refits};
use spcboot::solve::{Approximation, Request, Search, Solver, design};

const REPLICATES: usize = 10_000;
const AICC: Order = Order::Selected(model::Criterion::Aicc, None);
const CHARTS: [(&str, Kind); 4] = [
    ("ewma", Kind::Ewma { smoothing: 0.1 }),
    ("cusum", Kind::Cusum { k: 0.5, head_start: 0.0 }),
    ("glr", Kind::Glr { window: 20 }),
    ("shewhart", Kind::Shewhart { subgroup: 1 }),
];

fn process() -> Arma {
    Arma::new(vec![0.75], vec![], 0.0, 1.0, false).unwrap()
}

fn sieve(process: &Arma) -> Scenario {
    let model = Model::Refitted(Estimator::new(Method::Burg, AICC, 200, &[]).unwrap());
    Scenario { model, ..Scenario::given(process, &Innovations::Gaussian, process, On::Residuals) }
}

fn two_sided(kind: Kind) -> Chart {
    Chart { kind, sided: Sided::Two }
}

fn fits(criterion: &mut Criterion, control: &Control) {
    let sample = readings(&process(), 200, Key(1), control).unwrap();
    let mut group = criterion.benchmark_group("fit");
    group.bench_function("one series", |bench| {
        bench.iter(|| model::fit(black_box(&sample), Method::Burg, AICC))
    });
    let (scenario, numbers) = (sieve(&process()), (0..REPLICATES).collect::<Vec<_>>());
    group.throughput(Throughput::Elements(REPLICATES as u64)).bench_function(
        "draw and refit",
        |bench| {
            bench.iter(|| refits(&scenario, &numbers, Key(1), control, |refit| Ok(refit.sigma)));
        },
    );
}

fn charts(criterion: &mut Criterion) {
    let scenario = sieve(&process());
    let mut group = criterion.benchmark_group("replicates");
    group.throughput(Throughput::Elements(REPLICATES as u64));
    for level in Level::available() {
        for (name, kind) in CHARTS {
            group.bench_function(format!("{name}/{}", level.name()), |bench| {
                bench.iter(|| {
                    maxima(
                        &scenario,
                        &[two_sided(kind.clone())],
                        &[200],
                        REPLICATES,
                        Key(1),
                        &Control::new(level),
                    )
                });
            });
        }
    }
}

fn solvers(criterion: &mut Criterion, control: &Control) {
    let peaks = maxima(
        &sieve(&process()),
        &[two_sided(CHARTS[0].1.clone())],
        &[200],
        REPLICATES,
        Key(1),
        control,
    )
    .unwrap()
    .remove(0);
    let paper = Approximation { gain: 3.0, decay: 0.9, burn_in: 100, start: None };
    let mut group = criterion.benchmark_group("solver");
    for (name, solver) in
        [("quantile", Solver::Quantile), ("approximation", Solver::Approximation(paper))]
    {
        group.bench_function(name, |bench| {
            bench.iter_batched_ref(
                || peaks.clone(),
                |peaks| solver.false_alarm_limit(peaks, 0.2),
                BatchSize::SmallInput,
            );
        });
    }
}

fn designs(criterion: &mut Criterion, control: &Control) {
    let sample = readings(&process(), 200, Key(1), control).unwrap();
    let goal = Goal::FalseAlarm { probability: 0.2, within: 200 };
    let mut group = criterion.benchmark_group("design");
    for (name, kind) in CHARTS {
        group.bench_function(name, |bench| {
            bench.iter(|| {
                let request = Request {
                    scenario: sieve(&model::fit(&sample, Method::Burg, AICC)?),
                    residuals: Vec::new(),
                    charts: vec![two_sided(kind.clone())],
                    search: Search {
                        goal,
                        solver: Solver::Quantile,
                        replicates: REPLICATES,
                        may_tilt: false,
                    },
                    guarantee: None,
                    naive_replicates: REPLICATES,
                    key: Key(1),
                };
                design(&request, control)
            });
        });
    }
}

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| {
        let second = std::time::Duration::from_secs(1);
        let quick = Criterion::default()
            .sample_size(20)
            .warm_up_time(second / 2)
            .measurement_time(2 * second);
        let (mut criterion, control) =
            (quick.configure_from_args(), Control::new(Level::chosen().unwrap()));
        fits(&mut criterion, &control);
        charts(&mut criterion);
        solvers(&mut criterion, &control);
        designs(&mut criterion, &control);
        criterion.final_summary();
    });
}
