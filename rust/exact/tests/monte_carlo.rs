//! Run lengths against a plain simulation of each chart's definition.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{cusum, ewma, shewhart};
use crate::chart::Sided::{Lower, Two, Upper};
use crate::chart::{Chart, Kind};
use crate::exact::{arl, cdf};

const RUNS: usize = 40_000;
/// Standard errors allowed: some 200 comparisons all pass by chance 999 times in 1,000.
const ERRORS: f64 = 4.6;

fn normal(rng: &mut Xoshiro256PlusPlus) -> f64 {
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    radius * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}

fn run_length(chart: Chart, limit: f64, shift: f64, ar: f64, rng: &mut Xoshiro256PlusPlus) -> u64 {
    let mut noise = normal(rng);
    let mut level = 0.0;
    let (mut up, mut down) = match chart.kind {
        Kind::Cusum { head_start, .. } => (head_start, head_start),
        _ => (0.0, 0.0),
    };
    let mut time = 0;
    loop {
        time += 1;
        let x = noise + shift;
        noise = ar * noise + (1.0 - ar * ar).sqrt() * normal(rng);
        match chart.kind {
            Kind::Ewma { smoothing } => {
                level += smoothing * (x - level);
                up = level * ((2.0 - smoothing) / smoothing).sqrt();
                down = -up;
            }
            Kind::Cusum { k, .. } => (up, down) = ((up + x - k).max(0.0), (down - x - k).max(0.0)),
            Kind::Shewhart { subgroup } => {
                level += x;
                if time % subgroup as u64 != 0 {
                    continue;
                }
                up = std::mem::take(&mut level) / (subgroup as f64).sqrt();
                down = -up;
            }
            _ => unreachable!(),
        }
        if (chart.sided != Lower && up > limit) || (chart.sided != Upper && down > limit) {
            return time;
        }
    }
}

#[track_caller]
fn check(chart: Chart, limit: f64, shift: f64, ar: f64) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut lengths: Vec<u64> =
        (0..RUNS).map(|_| run_length(chart.clone(), limit, shift, ar, &mut rng)).collect();
    lengths.sort_unstable();
    let runs = RUNS as f64;

    let mean = lengths.iter().sum::<u64>() as f64 / runs;
    let squares: f64 = lengths.iter().map(|&t| (t as f64 - mean).powi(2)).sum();
    let exact = arl(&chart, limit, shift, ar).unwrap();
    let allowed = ERRORS * squares.sqrt() / runs;
    assert!((mean - exact).abs() < allowed, "ARL {exact}, not {mean}");

    let times = [1, 10, 25, 50, 75, 90, 99].map(|percent| lengths[RUNS * percent / 100]);
    for (time, p) in times.iter().zip(cdf(&chart, limit, shift, ar, &times).unwrap()) {
        let share = lengths.partition_point(|t| t <= time) as f64 / runs;
        let allowed = ERRORS * (p * (1.0 - p) / runs).sqrt();
        assert!((share - p).abs() <= allowed, "{p} by {time}, not {share}");
    }
}

#[test]
fn ewma_against_simulation() {
    check(ewma(0.1, Two), 2.0, 0.0, 0.0);
    check(ewma(0.3, Two), 2.8, -0.7, 0.0);
    check(ewma(0.001, Two), 3.0, 1.0, 0.0);
}

#[test]
fn one_sided_ewma_against_simulation() {
    check(ewma(0.1, Upper), 1.5, 0.0, 0.0);
    check(ewma(0.05, Lower), 2.5, -0.5, 0.0);
    check(ewma(0.2, Upper), -0.5, -0.6, 0.0);
    check(ewma(0.02, Upper), 0.0, 0.0, 0.0);
}

#[test]
fn one_sided_cusum_against_simulation() {
    check(cusum(0.5, 0.0, Upper), 2.5, 0.0, 0.0);
    check(cusum(0.5, 2.0, Lower), 4.0, -0.5, 0.0);
    check(cusum(0.5, 3.0, Upper), 2.0, 0.0, 0.0);
}

#[test]
fn two_sided_cusum_against_simulation() {
    check(cusum(0.5, 0.0, Two), 3.0, 0.0, 0.0);
    check(cusum(0.1, 0.0, Two), 6.0, 0.1, 0.0);
    check(cusum(0.0, 0.0, Two), 8.0, 0.0, 0.0);
}

#[test]
fn two_sided_head_start_against_simulation() {
    check(cusum(0.5, 2.0, Two), 3.0, 0.0, 0.0);
    check(cusum(0.25, 2.75, Two), 5.0, -0.2, 0.0);
    check(cusum(0.0, 3.0, Two), 6.0, 0.05, 0.0);
    check(cusum(1.0, 1.25, Two), 0.5, 0.3, 0.0);
}

#[test]
fn shewhart_against_simulation() {
    check(shewhart(4, Two), 2.5, 0.6, 0.0);
    check(shewhart(1, Two), 2.0, 0.0, -0.9);
    check(shewhart(1, Two), 6.5, 5.0, -0.995);
    check(shewhart(1, Two), 1.0, 0.3, 0.995);
    check(shewhart(1, Upper), 2.0, 0.0, -0.7);
    check(shewhart(1, Lower), -0.5, 1.5, 0.9);
}
