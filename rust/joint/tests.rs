//! The kernels against plain loops, and replicates against the fit to real readings.

use proptest::prelude::*;
use rand::Rng;

use super::generator::{Generator, student};
use super::moments::Moments;
use super::replicates::{Lane, Work};
use super::statistics::Smoothers;
use super::*;
use crate::chart::Limits;
use crate::lanes::Level;
use crate::lanes::product::{Left, Put, multiply};
use crate::lanes::testing::{assert_close, at_every_level, seeded};
use crate::random::Key;
use crate::simulate::{Control, maxima, run_lengths};

fn uniforms(seed: u64, count: usize) -> Vec<f64> {
    let mut source = Key(seed).generator();
    (0..count).map(|_| f64::from(source.next_u32()) / 2f64.powi(31) - 1.0).collect()
}

/// Rows whose series lean on their own past and on their neighbour's present.
fn coupled(seed: u64, series: usize, rows: usize) -> Vec<f64> {
    let mut values = uniforms(seed, series * rows);
    for at in series..values.len() {
        values[at] += 0.5 * values[at - series] + 0.3 * values[at - 1];
    }
    values
}

fn with_spare(values: &[f64]) -> Vec<f64> {
    [values, &[0.0; WIDTH]].concat()
}

/// Two series with xₜ = Axₜ₋₁ + Sε, and the model that undoes them.
fn pair() -> (Process, Whitener) {
    let process = vec![0.5, 0.2, 1.0, 0.0, 0.0, 0.7, 0.6, 0.8];
    let weights = [0.0, 0.0, -0.5, 0.375, -0.2, -0.725, 1.0, -0.75, 0.0, 1.25];
    let model = Whitener::from_values(2, &weights).unwrap();
    (Process::new(2, process, &[], f64::INFINITY, 40).unwrap(), model)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn products_against_three_loops(rows in 1..30usize, terms in 1..300usize, panels in 1..4usize, transposed: bool, seed: u64) {
        let (columns, stride) = (panels * WIDTH, panels * WIDTH + 3);
        let (a, b) = (uniforms(seed, rows * terms), uniforms(!seed, terms * stride));
        let before = uniforms(seed / 2, rows * stride);
        let left = if transposed { Left::columns(&a, rows) } else { Left::rows(&a, terms) };
        let at = |row, term| a[if transposed { term * rows + row } else { row * terms + term }];
        for level in Level::available() {
            for put in [Put::Set, Put::Above(&b), Put::Add, Put::Subtract] {
                let (mut found, mut expected) = (before.clone(), before.clone());
                multiply(level, [rows, terms, columns], left, (&b, stride), (&mut found, stride), put);
                for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |it| (row, it))) {
                    let sum: f64 = (0..terms).map(|term| at(row, term) * b[term * stride + column]).sum();
                    let old = before[row * stride + column];
                    expected[row * stride + column] = match put {
                        Put::Set => sum,
                        Put::Above(offsets) => offsets[column] + sum,
                        Put::Add => old + sum,
                        Put::Subtract => old - sum,
                    };
                }
                assert_close(&found, &expected, 1e-12);
            }
        }
    }

    #[test]
    fn moments_of_a_run_against_row_by_row(series in 1..70usize, order in 0..3usize, rows in 1..20usize, seed: u64) {
        let (shape, readings) = (Shape { series, order }, coupled(seed, series, rows + order));
        let (mut found, mut expected) = (Moments::new(shape), Moments::new(shape));
        found.of_run(Level::fastest(), &with_spare(&readings), rows);
        readings.windows(shape.width()).step_by(series).for_each(|row| expected.add_row(row));
        assert_close(&found.sums[..shape.width()], &expected.sums[..shape.width()], 1e-11);
        for row in 0..shape.width() {
            let upper = row * shape.stride() + row..row * shape.stride() + shape.width();
            assert_close(&found.products[upper.clone()], &expected.products[upper], 1e-11);
        }
    }

    /// The normal equations: residuals are orthogonal to the regressors, and white.
    #[test]
    fn the_fit_is_least_squares(series in 1..20usize, order in 0..3usize, seed: u64) {
        let (shape, rows) = (Shape { series, order }, 120);
        let (readings, padded) = (with_spare(&coupled(seed, series, rows + order)), shape.padded());
        for level in Level::available() {
            let (mut moments, mut model) = (Moments::new(shape), Whitener::new(shape));
            moments.of_run(level, &readings, rows);
            model.fit(level, &[&moments], &mut Moments::new(shape));
            let (mut z, mut w) = (vec![0.0; rows * padded], vec![0.0; rows * padded]);
            model.residuals(level, &readings, rows, [&mut z, &mut w]);
            let spare = (rows - 1 - shape.past()) as f64;
            let sum = |term: &dyn Fn(usize) -> f64| (0..rows).map(term).sum::<f64>() / spare;
            for at in 0..series {
                let mut zeros = vec![sum(&|row| z[row * padded + at])];
                zeros.push(sum(&|row| w[row * padded + at].powi(2)) - 1.0);
                for other in 0..series {
                    zeros.push(sum(&|row| z[row * padded + at] * z[row * padded + other]) - f64::from(at == other));
                }
                for other in (0..shape.width()).filter(|&it| it != shape.past() + at) {
                    zeros.push(sum(&|row| w[row * padded + at] * readings[row * series + other]));
                }
                assert_close(&zeros, &vec![0.0; zeros.len()], 1e-9);
            }
        }
    }

    #[test]
    fn a_replicate_refits_as_real_readings_are_fitted(series in 1..12usize, order in 0..3usize, rows in 100..400usize, seed: u64) {
        let (shape, readings) = (Shape { series, order }, coupled(seed, series, rows + order));
        let level = Level::fastest();
        let mut lane = Lane { model: Whitener::new(shape), smoothers: Smoothers::new(shape, 0.1), heights: [0.0; STATISTICS] };
        Work::new(level, shape, rows).refit(&mut lane, &with_spare(&readings), rows);
        let sample = Sample::new(series, readings, vec![0; rows + order]).unwrap();
        let real = fit(&sample, Some(order), 0, 0.1, &Control::new(level)).unwrap();
        assert_close(&lane.heights, &real.heights, 1e-9);
        assert_close(&lane.model.values(), &real.model.values(), 1e-9);
    }
}

#[test]
fn generated_readings_have_the_residuals_of_their_model() {
    let ((process, model), rows, level) = (pair(), 4000, Level::fastest());
    at_every_level!(V => {
        let (mut generator, room) = (Generator::<V>::new(&process, level), 2 * rows + 2);
        let mut lanes = vec![0.0; WIDTH * room];
        generator.start(Key(1));
        generator.deal(rows, &mut lanes);
        let (mut z, mut w) = (vec![0.0; rows * WIDTH], vec![0.0; rows * WIDTH]);
        for readings in lanes.chunks(room) {
            model.residuals(level, readings, rows, [&mut z, &mut w]);
            let mean = |a: usize, b: usize| z.windows(b + 1).step_by(WIDTH).map(|it| it[a] * it[b]).sum::<f64>() / rows as f64;
            let found = [mean(0, 0), mean(1, 1), mean(0, 1), mean(0, WIDTH), mean(1, WIDTH + 1)];
            assert_close(&found, &[1.0, 1.0, 0.0, 0.0, 0.0], 4.0 * (2.0 / rows as f64).sqrt());
        }
    });
}

#[test]
fn student_sources_against_the_tables_of_t() {
    // The 97.5% and 99.9% points of t with 5 degrees of freedom, whose variance is 5/3.
    let at = |z: f64| student(5.0).iter().rev().fold(0.0, |sum, term| sum * z * z + term) * z;
    let found = [1.959_964, 3.090_232].map(|z| at(z) * (5.0f64 / 3.0).sqrt());
    assert_close(&found, &[2.570_582, 5.893_430], 0.01);
}

#[test]
fn a_run_ends_within_a_horizon_exactly_when_its_maximum_passes_the_limit() {
    let ((process, model), control) = (pair(), Control::new(Level::fastest()));
    let plant = Plant::new(control.level, process, model, 60, 0.1, vec![0.3, 0.0]).unwrap();
    let (chart, limits) = ([0.7; STATISTICS], Limits { upper: 1.0, lower: f64::INFINITY });
    let highest = maxima(&plant, &[chart], &[96], 100, Key(2), &control).unwrap().remove(0);
    let lengths = run_lengths(&plant, &chart, limits, 96, 100, Key(2), &control).unwrap();
    let ended: Vec<_> = lengths.iter().map(|&length| length <= 96).collect();
    assert_eq!(ended, highest.iter().map(|&it| it > 1.0).collect::<Vec<_>>());
    assert!(ended.contains(&true) && ended.contains(&false));
}

#[test]
fn a_damaged_model_or_state_is_refused() {
    assert!(Whitener::from_values(2, &[1.0; 8]).is_err());
    let mut monitor = Monitor::new(pair().1, 0.1, [1.0; STATISTICS], false);
    let mut snapshot = monitor.snapshot();
    assert!(monitor.restore(&snapshot).is_ok());
    snapshot.insert("gaps".into(), vec![9.0]);
    snapshot.insert("root".into(), vec![1.0]);
    assert!(monitor.restore(&snapshot).is_err());
}
