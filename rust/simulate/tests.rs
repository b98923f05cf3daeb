//! Whole replicates, against a plain one-at-a-time simulation of the same random numbers.

use proptest::prelude::*;

use super::{Control, Model, Scenario, Shift, Watch, maxima, run_lengths, runs};
use crate::chart::tests::{PlainChart, any_kind, any_on, plain_errors};
use crate::chart::{Chart, Kind, On, Sided};
use crate::error::Error;
use crate::lanes::portable::Portable;
use crate::lanes::testing::{assert_close, seeded, unpack};
use crate::lanes::{Lanes, Level, WIDTH};
use crate::model::tests::{any_model, plain_fit};
use crate::model::{Arma, Criterion, Estimator, Method, Order};
use crate::random::{Innovations, Key, Noise};

const AICC: Order = Order::Selected(Criterion::Aicc, None);

fn sieve(process: Arma, n: usize, on: On, shift: Option<Shift>) -> Scenario {
    let model = Model::Refitted(Estimator::new(Method::Burg, AICC, n, &[]).unwrap());
    Scenario { model, shift, ..Scenario::given(&process, &Innovations::Gaussian, &process, on) }
}

fn any_chart() -> impl Strategy<Value = Chart> {
    let sided = prop::sample::select(vec![Sided::Two, Sided::Upper, Sided::Lower]);
    (any_kind(), sided).prop_map(|(kind, sided)| Chart { kind, sided })
}

fn any_shift() -> impl Strategy<Value = Option<Shift>> {
    let terms = (1u32..60, 1u32..90, -2.0..2.0, -0.05..0.05, 0.5..2.0);
    prop::option::of(terms.prop_map(|(at, length, size, slope, spread)| Shift {
        at: at.into(),
        length: length.into(),
        size,
        slope,
        spread,
        freezes: false,
    }))
}

/// One replicate's maximum, for an AR(1) with coefficient `ar`, from its innovations.
fn plain_maximum(ar: f64, innovations: &[f64], n: usize, scenario: &Scenario, chart: Chart) -> f64 {
    let mut level = innovations[0] / (1.0 - ar * ar).sqrt();
    let none = Shift { at: 1.0, length: 0.0, size: 0.0, slope: 0.0, spread: 1.0, freezes: false };
    let shift = scenario.shift.unwrap_or(none);
    let mut readings = Vec::new();
    for (place, innovation) in innovations[Noise::BATCH..].iter().enumerate() {
        let since = place as f64 - n as f64 + 2.0 - shift.at;
        level = ar * level + innovation * if since >= 1.0 { shift.spread } else { 1.0 };
        readings.push(
            level
                + if (1.0..=shift.length).contains(&since) {
                    shift.size + shift.slope * since
                } else {
                    0.0
                },
        );
    }
    let Model::Refitted(estimator) = &scenario.model else { unreachable!() };
    let (mean, sigma, coefficients) =
        plain_fit(&readings[..n], Method::Burg, AICC, estimator.max_order());
    let model = Arma::new(coefficients, vec![], mean, sigma, false).unwrap();
    let centred: Vec<_> = readings.iter().map(|value| value - mean).collect();
    let points: Vec<_> = if scenario.on == On::Residuals {
        plain_errors(&model, &centred)[n..].iter().map(|error| error / sigma).collect()
    } else {
        let spread =
            (centred[..n].iter().map(|value| value * value).sum::<f64>() / n as f64).sqrt();
        centred[n..].iter().map(|value| value / spread).collect()
    };
    let plain = PlainChart::new(chart.kind, &model, scenario.on);
    let watched = match chart.sided {
        Sided::Two => [plain.upper(&points), plain.lower(&points)].concat(),
        Sided::Upper => plain.upper(&points),
        Sided::Lower => plain.lower(&points),
    };
    watched.into_iter().fold(f64::MIN, f64::max)
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn sieve_maxima_against_a_plain_simulation(
        seed: u64, ar in -0.8..0.8, quarter in 15usize..40, chart in any_chart(), on in any_on(), shift in any_shift(),
    ) {
        let (n, horizon) = (4 * quarter, 120);
        let scenario = sieve(Arma::new(vec![ar], vec![], 5.0, 2.0, false).unwrap(), n, on, shift);
        let mut innovations = vec![Portable::zero(); Noise::BATCH + n + horizon];
        Noise::new(Key(seed).child(1)).fill(&Innovations::Gaussian, &mut innovations);
        let expected: Vec<_> = (0..3).map(|lane| plain_maximum(ar, &unpack(&innovations, lane), n, &scenario, chart.clone())).collect();
        for level in Level::available() {
            let found = maxima(&scenario, std::slice::from_ref(&chart), &[horizon], WIDTH + 3, Key(seed), &Control::new(level)).unwrap();
            assert_close(&found[0][WIDTH..], &expected, 1e-6);
        }
    }

    /// Runs change lanes and maxima do not, so this checks that a run takes all its state along.
    #[test]
    fn a_run_ends_when_its_maximum_passes_the_limit(
        seed: u64, process in any_model(), fitted in prop::option::of(any_model()), chart in any_chart(), on in any_on(), shift in any_shift(),
    ) {
        let mut scenario = sieve(process, 60, on, shift);
        scenario.model = fitted.map_or(scenario.model, Model::Given);
        let horizons = [8, 40, 100, 152];
        for level in Level::available() {
            let control = Control::new(level);
            let peaks = maxima(&scenario, std::slice::from_ref(&chart), &horizons, 45, Key(seed), &control).unwrap();
            let limit = peaks[2].iter().sum::<f64>() / 45.0 + 1e-9;
            let lengths = run_lengths(&scenario, &chart, chart.sided.limits(limit), 152, 45, Key(seed), &control).unwrap();
            let watch = Watch { origin: chart.sided.limits(0.0), floor: f64::MIN, ceiling: f64::MAX, horizon: 152 };
            let runs = runs(&scenario, &chart, watch, 45, Key(seed), &control).unwrap();
            for (peaks, horizon) in peaks.iter().zip(horizons) {
                for (run, &peak) in peaks.iter().enumerate() {
                    assert_eq!(lengths[run] <= horizon as i64, peak > limit);
                    let record = runs.records(run).iter().rfind(|record| record.time <= horizon as f64);
                    assert_close(&[record.unwrap().value], &[peak], 1e-12);
                }
            }
        }
    }
}

#[test]
fn neither_threads_nor_other_charts_change_a_result() {
    let scenario =
        sieve(Arma::new(vec![0.5], vec![0.3], 0.0, 1.0, false).unwrap(), 50, On::Residuals, None);
    let charts = [Kind::Glr { window: 5 }, Kind::Ewma { smoothing: 0.2 }]
        .map(|kind| Chart { kind, sided: Sided::Two });
    let control = Control::new(Level::fastest());
    let with = |threads, charts: &[Chart]| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let lengths = run_lengths(
                &scenario,
                &charts[charts.len() - 1],
                Sided::Two.limits(2.5),
                999,
                9001,
                Key(1),
                &control,
            );
            (maxima(&scenario, charts, &[30], 3001, Key(1), &control).unwrap().pop(), lengths)
        })
    };
    assert_eq!(with(1, &charts), with(3, &charts[1..]));
}

#[test]
fn cancelled_work_gives_no_partial_result() {
    let scenario = sieve(Arma::white_noise(), 50, On::Residuals, None);
    let chart = Chart { kind: Kind::Shewhart { subgroup: 1 }, sided: Sided::Two };
    let control = Control::new(Level::fastest());
    control.cancel();
    assert_eq!(
        maxima(&scenario, std::slice::from_ref(&chart), &[30], 100, Key(1), &control),
        Err(Error::Cancelled)
    );
    assert_eq!(
        run_lengths(&scenario, &chart, Sided::Two.limits(3.0), 99, 100, Key(1), &control),
        Err(Error::Cancelled)
    );
}
