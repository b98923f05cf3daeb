//! Interpolants against the functions that they stand for.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{assert_close, shewhart};
use crate::chart::{Goal, Sided};
use crate::error::Error;
use crate::exact::{Surface, limit};

/// Fits `f`, checks it off the nodes, and returns how many evaluations the fit took.
#[track_caller]
fn check(f: impl Fn(f64, f64) -> f64 + Sync, x: (f64, f64), y: (f64, f64), error: f64) -> usize {
    let calls = AtomicUsize::new(0);
    let counted = |x, y| {
        calls.fetch_add(1, Relaxed);
        Ok(f(x, y))
    };
    let surface = Surface::fit(counted, x, y, error).unwrap();
    for i in (0..=200).map(f64::from) {
        let x = x.0 + (x.1 - x.0) * (0.618_034 * i).fract();
        let y = y.0 + (y.1 - y.0) * i / 200.0;
        assert!((surface.at(x, y) - f(x, y)).abs() < error, "at {x}, {y}");
    }
    calls.into_inner()
}

#[test]
fn smooth_functions_meet_the_tolerance() {
    let runge = |x: f64, y: f64| (3.0 * x * y).sin() + 1.0 / (1.0 + 9.0 * x * x);
    for tolerance in [1e-2, 1e-5, 1e-10] {
        check(runge, (-1.0, 1.0), (0.0, 2.0), tolerance);
    }
    check(|_, _| 0.0, (0.0, 1.0), (0.0, 1.0), 1e-9);
}

#[test]
fn ar_limits_meet_the_tolerance() {
    let chart = shewhart(1, Sided::Two);
    let found = |z: f64, offset| limit(&chart, Goal::Arl(370.4), offset, z.tanh()).unwrap();
    check(found, (-1.5, 2.0), (0.0, 2.0), 1e-4);
}

#[test]
fn no_node_is_wasted() {
    let wave = |x: f64, y: f64| (3.0 * x).cos() + y;
    assert_eq!(check(wave, (-1.0, 1.0), (0.0, 1.0), 1e-6), 17 * 9);
    assert_eq!(check(wave, (-1.0, 1.0), (2.0, 2.0), 1e-6), 17);
    assert_eq!(check(wave, (1.0, 1.0), (2.0, 2.0), 1e-6), 1);
}

#[test]
fn points_outside_are_clamped() {
    let surface = Surface::fit(|x, y| Ok(x * y), (1.0, 2.0), (3.0, 3.0), 1e-9).unwrap();
    assert_close(surface.at(f64::INFINITY, -7.0), 6.0, 1e-12);
    assert_close(surface.at(0.0, 9.0), 3.0, 1e-12);
}

#[test]
fn a_pool_gives_the_same_surface() {
    let fit = || Surface::fit(|x, y| Ok((x * y).exp()), (0.0, 3.0), (0.0, 1.0), 1e-8).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    assert_eq!(pool.unwrap().install(fit).at(1.3, 0.4), fit().at(1.3, 0.4));
}

#[test]
fn failures_are_reported() {
    let unit = (-1.0, 1.0);
    let cancelled = Surface::fit(|_, _| Err(Error::Cancelled), unit, unit, 1e-4);
    assert_eq!(cancelled.unwrap_err(), Error::Cancelled);
    assert!(Surface::fit(|x, _| Ok(x.abs()), unit, unit, 1e-9).is_err());
    assert!(Surface::fit(|x, _| Ok(x.ln()), unit, unit, 1e-4).is_err());
    assert!(Surface::fit(|x, _| Ok(x), (1.0, 0.0), unit, 1e-4).is_err());
    assert!(Surface::fit(|x, _| Ok(x), unit, unit, 0.0).is_err());
}
