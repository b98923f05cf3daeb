//! Relations that hold for every chart.

use proptest::prelude::*;

use super::{assert_close, cusum, ewma, false_alarm, shewhart};
use crate::chart::Sided::{Lower, Two, Upper};
use crate::chart::{Chart, Goal};
use crate::exact::{arl, cdf, limit};
use crate::lanes::testing::seeded;

/// A chart, its limit, a shift that it does not face away from by much, and the AR coefficient.
fn cases() -> impl Strategy<Value = (Chart, f64, f64, f64)> {
    let sides = prop::sample::select(vec![Two, Upper, Lower]);
    (0..4, sides, 0.0..1.0f64, 0.0..1.0f64, 0.3..3.0f64, -0.1..1.0f64).prop_map(
        |(kind, sided, a, b, h, shift)| {
            let shift = if sided == Lower { -shift } else { shift };
            match kind {
                0 => (ewma(0.03f64.powf(a), sided), h, shift, 0.0),
                1 => (cusum(a, 0.99 * b * (h / 2.0 + a), sided), h, shift, 0.0),
                2 => (shewhart(1 + (5.0 * a) as usize, sided), h, shift, 0.0),
                _ => (shewhart(1, sided), h, shift, 1.96 * a - 0.98),
            }
        },
    )
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_higher_limit_alarms_later((chart, h, shift, ar) in cases(), rise in 0.001..1.0) {
        prop_assert!(arl(&chart, h + rise, shift, ar)? > arl(&chart, h, shift, ar)?);
        let by = |h| cdf(&chart, h, shift, ar, &[10]).unwrap()[0];
        prop_assert!(by(h + rise) <= by(h) + 1e-7);
    }

    #[test]
    fn limit_inverts_arl((chart, h, shift, ar) in cases()) {
        let goal = Goal::Arl(arl(&chart, h, shift, ar)?);
        assert_close(limit(&chart, goal, shift, ar)?, h, 1e-6);
    }

    #[test]
    fn limit_inverts_cdf((chart, h, shift, ar) in cases(), within in 5..100usize) {
        let by = cdf(&chart, h, shift, ar, &[within as u64])?[0];
        prop_assume!((1e-15..0.99).contains(&by));
        assert_close(limit(&chart, false_alarm(by, within), shift, ar)?, h, 1e-6);
    }

    #[test]
    fn the_mirror_image_runs_as_long((chart, h, shift, ar) in cases()) {
        let sided = match chart.sided { Two => Two, Upper => Lower, Lower => Upper };
        let mirror = Chart { sided, ..chart.clone() };
        prop_assert_eq!(arl(&chart, h, shift, ar)?, arl(&mirror, h, -shift, ar)?);
        prop_assert_eq!(cdf(&chart, h, shift, ar, &[30])?, cdf(&mirror, h, -shift, ar, &[30])?);
    }

    #[test]
    fn the_symmetric_shortcut_agrees_with_a_tiny_shift((chart, h, _, ar) in cases()) {
        assert_close(arl(&chart, h, 0.0, ar)?, arl(&chart, h, 1e-12, ar)?, 1e-7);
        let by = |shift| cdf(&chart, h, shift, ar, &[30]).unwrap()[0];
        assert_close(by(0.0), by(1e-12), 1e-7);
    }

    #[test]
    fn the_mean_of_the_distribution_is_the_arl((chart, h, shift, ar) in cases()) {
        let mean = arl(&chart, h, shift, ar)?;
        prop_assume!(mean < 2000.0);
        let times: Vec<u64> = (0..100_000).collect();
        let by = cdf(&chart, h, shift, ar, &times)?;
        prop_assert!(by.is_sorted());
        assert_close(by.iter().map(|p| 1.0 - p).sum(), mean, 1e-6);
    }
}
