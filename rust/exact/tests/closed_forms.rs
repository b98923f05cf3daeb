//! Run lengths against cases that have a formula.

use std::f64::consts::PI;

use super::{assert_close, cusum, ewma, false_alarm, shewhart};
use crate::chart::Goal;
use crate::chart::Sided::{Lower, Two, Upper};
use crate::exact::numerics::{MAX_NODES, density, gauss_legendre, tail};
use crate::exact::{arl, cdf, limit};

#[test]
fn rules_integrate_an_exponential() {
    for nodes in [8, 9, 50, 333, MAX_NODES] {
        let rule = gauss_legendre(nodes).unwrap();
        let integral = rule.iter().map(|(x, weight)| weight * x.exp()).sum();
        assert_close(integral, 2.0 * 1f64.sinh(), 1e-13);
    }
}

#[test]
fn subgroups_are_geometric_in_readings() {
    // The normal tail beyond 3.
    let chance = 0.001_349_898_031_630_09;
    let chart = shewhart(4, Upper);
    assert_close(arl(&chart, 4.0, 0.5, 0.0).unwrap(), 4.0 / chance, 1e-12);
    let by = cdf(&chart, 4.0, 0.5, 0.0, &[0, 3, 4, 7, 8]).unwrap();
    let expected = [0.0, 0.0, chance, chance, chance * (2.0 - chance)];
    for (actual, expected) in by.into_iter().zip(expected) {
        assert_close(actual, expected, 1e-12);
    }
    let found = limit(&chart, false_alarm(chance, 7), 0.5, 0.0).unwrap();
    assert_close(found, 4.0, 1e-9);
}

#[test]
fn memoryless_charts_are_geometric_however_long_the_run() {
    for z in [0.0, 1.0, 3.0, 7.0, 7.9] {
        let chance = 2.0 * tail(z);
        for (chart, limit, ar) in
            [(ewma(1.0, Two), z, 0.0), (cusum(z, 0.0, Two), 0.0, 0.0), (shewhart(1, Two), z, 1e-9)]
        {
            assert_close(arl(&chart, limit, 0.0, ar).unwrap(), 1.0 / chance, 1e-8);
            let by = cdf(&chart, limit, 0.0, ar, &[1_000_000_000_000]).unwrap();
            assert_close(by[0], -(1e12 * (-chance).ln_1p()).exp_m1(), 1e-8);
        }
    }
}

#[test]
fn two_ar_points_against_sheppards_orthant_formula() {
    for ar in [-0.995, -0.5, 0.3, 0.995] {
        let by = cdf(&shewhart(1, Upper), 0.0, 0.0, ar, &[2]).unwrap();
        assert_close(by[0], 0.75 - ar.asin() / (2.0 * PI), 1e-7);
    }
}

#[test]
fn tiny_early_chances_against_the_midpoint_rule() {
    let edge = 5.0 / 0.19f64.sqrt();
    let by = cdf(&ewma(0.1, Upper), 5.0, 0.0, 0.0, &[1, 2]).unwrap();
    let points = (0..20_000).map(|i| edge - 1e-3 * (f64::from(i) + 0.5));
    let second: f64 = points.map(|x| 1e-3 * density(x) * tail(edge - 0.9 * x)).sum();
    assert!(second < 1e-16);
    assert_close(by[0], tail(edge), 1e-10);
    assert_close(by[1], tail(edge) + second, 1e-7);
}

#[test]
fn long_cusum_runs_grow_by_walds_exponent() {
    let length = |limit| arl(&cusum(0.5, 0.0, Upper), limit, 0.0, 0.0).unwrap();
    assert!(length(26.0) > 1e12);
    assert_close(length(27.0) / length(26.0), 1f64.exp(), 1e-7);
}

#[test]
fn huge_shifts_alarm_at_once_or_never() {
    for size in [200.0, 1e6, f64::MAX] {
        for (chart, ar) in [
            (ewma(0.01, Upper), 0.0),
            (cusum(0.5, 1.0, Upper), 0.0),
            (shewhart(1, Upper), -0.9),
            (shewhart(1, Upper), 0.9),
        ] {
            let both = crate::chart::Chart { sided: Two, ..chart.clone() };
            for (chart, shift) in [(chart.clone(), size), (both, -size)] {
                assert_eq!(arl(&chart, 3.0, shift, ar), Ok(1.0));
                assert_eq!(cdf(&chart, 3.0, shift, ar, &[0, 1, 9]).unwrap(), [0.0, 1.0, 1.0]);
            }
            assert_eq!(cdf(&chart, 3.0, -size, ar, &[u64::MAX]).unwrap(), [0.0]);
        }
    }
}

#[test]
fn an_offset_moves_a_one_sided_limit_even_below_zero() {
    let found = |shift| limit(&shewhart(1, Lower), Goal::Arl(370.4), shift, 0.8).unwrap();
    assert!(found(5.0) < 0.0);
    assert_close(found(5.0), found(0.0) - 5.0, 1e-8);
}

#[test]
fn rare_alarms_come_after_an_exponential_wait() {
    for (chart, limit, ar) in [
        (shewhart(1, Upper), 6.5, -0.995),
        (shewhart(1, Upper), 6.5, -0.8),
        (shewhart(1, Two), 6.5, 0.9),
        (ewma(0.05, Upper), 7.0, 0.0),
        (cusum(0.5, 0.0, Two), 26.0, 0.0),
    ] {
        let mean = arl(&chart, limit, 0.0, ar).unwrap();
        let by = cdf(&chart, limit, 0.0, ar, &[mean as u64]).unwrap();
        assert_close(by[0], 1.0 - (-1f64).exp(), 1e-7);
    }
}
