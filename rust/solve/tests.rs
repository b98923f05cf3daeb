//! The solvers, against sorting, brute force and distributions whose quantiles are known.

use proptest::prelude::*;
use rand::RngExt;

use super::roots::{Lengths, Replicates, upper_quantile};
use super::{Approximation, Estimate, Solver};
use crate::chart::{Chart, Kind, On, Sided};
use crate::lanes::Level;
use crate::lanes::testing::seeded;
use crate::model::Arma;
use crate::random::{Innovations, Key};
use crate::simulate::{Control, Scenario, Watch, runs};

const PAPER: Approximation = Approximation { gain: 3.0, decay: 0.9, burn_in: 100, start: None };

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_quantile_against_sorting(mut values in prop::collection::vec(-5.0..5.0, 1..300), share in 0.01..0.99) {
        let found = upper_quantile(&mut values, share).value;
        values.sort_by(f64::total_cmp);
        let rank = values.iter().position(|&value| value == found).unwrap() + 1;
        let wanted = ((1.0 - share) * (values.len() + 1) as f64).clamp(1.0, values.len() as f64);
        prop_assert!((rank as f64 - wanted).abs() <= 0.5);
    }

    #[test]
    fn the_arl_root_is_the_lowest_limit_that_is_long_enough(seed: u64, length in 2.0..60.0) {
        let (noise, chart) = (Arma::white_noise(), Chart { kind: Kind::Ewma { smoothing: 0.3 }, sided: Sided::Two });
        let scenario = Scenario::given(&noise, &Innovations::Gaussian, &noise, On::Residuals);
        let watch = Watch { origin: Sided::Two.limits(0.0), floor: f64::MIN, ceiling: 2.8, horizon: 100_000 };
        let runs = runs(&scenario, &chart, watch, 50, Key(seed), &Control::new(Level::fastest())).unwrap();
        let mut lengths = Lengths { runs, length };
        let limit = lengths.root(50).limit.value;
        prop_assert!(lengths.mean_at(limit, 50).value >= length);
        prop_assert!(lengths.mean_at(limit - 1e-12, 50).value < length);
    }
}

/// Over many sets of exponential maxima, the error that a solver reports is its root mean square
/// distance from the true quantile. That includes the bias, of order 1/n, that averaging leaves.
#[test]
fn solvers_report_their_true_error() {
    const SETS: usize = 400;
    for solver in [Solver::Quantile, Solver::Approximation(PAPER)] {
        for (scale, probability) in [(1.0, 0.2), (50.0, 0.05)] {
            let found: Vec<_> = (0..SETS)
                .map(|set| {
                    let mut generator = Key(5).child(set).generator();
                    let mut maxima: Vec<_> =
                        (0..10_000).map(|_| -scale * generator.random::<f64>().ln()).collect();
                    solver.false_alarm_limit(&mut maxima, probability)
                })
                .collect();
            let mean = |figure: &dyn Fn(&Estimate) -> f64| {
                found.iter().map(figure).sum::<f64>() / SETS as f64
            };
            let actual = mean(&|each| (each.value + scale * probability.ln()).powi(2)).sqrt();
            let ratio = mean(&|each| each.standard_error) / actual;
            assert!((ratio - 1.0).abs() < 4.0 / (2.0 * SETS as f64).sqrt(), "{solver:?}: {ratio}");
        }
    }
}
