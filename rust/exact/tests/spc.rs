//! Figures computed with the R package spc 0.6.7 (Knoth).

use super::{assert_close, cusum, ewma, false_alarm, shewhart};
use crate::chart::Goal;
use crate::chart::Sided::{Two, Upper};
use crate::exact::{arl, cdf, limit};

#[test]
fn arls_against_spc() {
    for (chart, limit, shift, ar, expected) in [
        (ewma(0.05, Two), 2.5, 0.0, 0.0, 379.090906),
        (ewma(0.05, Two), 2.814, 3.0, 0.0, 3.73725288),
        (ewma(0.1, Two), 2.5, 1.0, 0.0, 8.74820939),
        (ewma(0.1, Two), 3.3, 0.5, 0.0, 51.2471059),
        (ewma(0.25, Two), 2.814, 0.0, 0.0, 290.237299),
        (ewma(0.25, Two), 3.3, 3.0, 0.0, 2.4741373),
        (ewma(0.5, Two), 2.814, 1.0, 0.0, 12.1657845),
        (cusum(0.25, 0.0, Upper), 3.0, 0.5, 0.0, 9.68012963),
        (cusum(0.25, 0.0, Upper), 5.0, 0.0, 0.0, 141.687745),
        (cusum(0.5, 0.0, Upper), 3.0, 3.0, 0.0, 1.77324827),
        (cusum(0.5, 0.0, Upper), 5.0, 1.0, 0.0, 10.3759753),
        (cusum(1.0, 0.0, Upper), 4.0, 0.5, 0.0, 335.367578),
        (cusum(0.25, 0.0, Two), 4.0, 0.0, 0.0, 38.5392586),
        (cusum(0.5, 0.0, Two), 5.0, 1.0, 0.0, 10.3759699),
        (shewhart(1, Two), 2.5, 1.5, -0.8, 7.32194627),
        (shewhart(1, Two), 2.5, 0.0, -0.4, 85.8181715),
        (shewhart(1, Two), 3.5, 0.5, -0.4, 728.42111),
        (shewhart(1, Two), 3.0, 1.5, 0.2, 16.0855349),
        (shewhart(1, Two), 3.0, 0.0, 0.4, 383.460544),
        (shewhart(1, Two), 2.5, 0.5, 0.8, 83.9089826),
        (shewhart(1, Two), 3.5, 1.5, 0.8, 92.6726809),
        (shewhart(1, Two), 3.5, 0.0, 0.95, 6440.40312),
        (cusum(0.5, 2.0, Upper), 4.0, 0.0, 0.0, 316.3794388),
        (cusum(0.5, 2.0, Two), 4.0, 0.0, 0.0, 148.69565),
        (cusum(0.5, 2.0, Two), 4.0, 1.0, 0.0, 5.286886215),
        // With spc's barrier moved out to -8 and -9, and 150 nodes.
        (ewma(0.1, Upper), 2.5, 0.0, 0.0, 462.6997018),
        (ewma(0.1, Upper), 2.5, -0.2, 0.0, 5334.490945),
        // With 500 and 400 nodes.
        (ewma(0.001, Two), 2.0, 0.0, 0.0, 4736.32128),
        (cusum(0.0, 0.0, Upper), 100.0, 0.0, 0.0, 10234.39654),
    ] {
        assert_close(arl(&chart, limit, shift, ar).unwrap(), expected, 1e-7);
    }
}

#[test]
fn limits_against_spc() {
    for (chart, goal, expected) in [
        (ewma(0.05, Two), Goal::Arl(200.0), 2.21567861),
        (ewma(0.1, Two), Goal::Arl(370.4), 2.70146111),
        (ewma(0.25, Two), Goal::Arl(500.0), 2.99810756),
        (cusum(0.25, 0.0, Upper), Goal::Arl(370.4), 6.70957144),
        (cusum(0.5, 0.0, Two), Goal::Arl(200.0), 4.1713161),
        (cusum(0.5, 0.0, Upper), Goal::Arl(500.0), 4.38912974),
        (cusum(1.0, 0.0, Two), Goal::Arl(370.4), 2.51679317),
        (cusum(1.0, 0.0, Upper), Goal::Arl(1000.0), 2.66505781),
        (ewma(0.1, Two), false_alarm(0.2, 200), 3.010022301),
    ] {
        assert_close(limit(&chart, goal, 0.0, 0.0).unwrap(), expected, 1e-7);
    }
}

#[test]
fn false_alarm_chances_against_spc() {
    for (chart, limit, within, expected) in [
        (ewma(0.1, Two), 2.8, 20, 0.025801323),
        (ewma(0.1, Two), 3.008, 200, 0.201070625),
        (ewma(0.25, Two), 3.008, 20, 0.0324962365),
        (cusum(0.5, 0.0, Upper), 4.0, 100, 0.2514648094),
    ] {
        let by = cdf(&chart, limit, 0.0, 0.0, &[within]).unwrap();
        assert_close(by[0], expected, 1e-7);
    }
}
