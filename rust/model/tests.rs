//! The model kernels, against plain scalar versions of the textbook formulas.

use proptest::prelude::*;

use super::filters::{convolve, feed_back};
use super::lag_products::{PADDING, lag_products};
use super::{Arma, Criterion, Estimator, Fitter, Generator, Method, Order};
use crate::lanes::testing::{assert_close, at_every_level, lane_series, pack, seeded, unpack};
use crate::lanes::{Lanes, WIDTH};
use crate::random::{Innovations, Key};

fn lengthened(ar: &[f64], k: f64) -> Vec<f64> {
    ar.iter().zip(ar.iter().rev()).map(|(near, far)| near - k * far).chain([k]).collect()
}

/// A stationary, invertible model.
pub fn any_model() -> impl Strategy<Value = Arma> {
    let stable = |longest| {
        prop::collection::vec(-0.7..0.7, 0..longest)
            .prop_map(|ks| ks.iter().fold(vec![], |ar, &k| lengthened(&ar, k)))
    };
    (stable(8), stable(4), -2.0..2.0, 0.5..2.0).prop_map(|(ar, ma, mean, sigma)| {
        Arma::new(ar, ma.iter().map(|value| -value).collect(), mean, sigma, false).unwrap()
    })
}

/// The autocovariances of x/sigma, from the weights of its past innovations.
pub fn plain_autocovariances(model: &Arma, lags: usize) -> Vec<f64> {
    let mut weights: Vec<f64> = Vec::new();
    for age in 0..20_000 + lags {
        let past: f64 = model.ar.iter().zip(weights.iter().rev()).map(|(a, b)| a * b).sum();
        let weight = past + model.ma_polynomial(age);
        weights.push(if weight.abs() < 1e-100 { 0.0 } else { weight });
    }
    (0..lags).map(|lag| weights.iter().zip(&weights[lag..]).map(|(a, b)| a * b).sum()).collect()
}

/// The mean, sigma and coefficients by the definitions. NaN marks a gap.
pub fn plain_fit(
    series: &[f64],
    method: Method,
    order: Order,
    longest: usize,
) -> (f64, f64, Vec<f64>) {
    let present = || series.iter().filter(|value| !value.is_nan());
    let n = present().count() as f64;
    let mean = present().sum::<f64>() / n;
    let x: Vec<_> = series.iter().map(|value| value - mean).collect();
    let product = |lag: usize| {
        x.iter().zip(&x[lag..]).map(|(a, b)| a * b).filter(|value| !value.is_nan()).sum::<f64>()
    };
    let mut fits =
        vec![(product(0) / if method == Method::Moments { n - 1.0 } else { n }, Vec::<f64>::new())];
    for p in 1..=longest {
        let (variance, ar) = fits[p - 1].clone();
        let k = if method == Method::Burg {
            let (mut cross, mut energy) = (0.0, 0.0);
            for window in
                x.windows(p + 1).filter(|window| window.iter().all(|value| !value.is_nan()))
            {
                let forward =
                    window[p] - (0..p - 1).map(|j| ar[j] * window[p - 1 - j]).sum::<f64>();
                let backward = window[0] - (0..p - 1).map(|j| ar[j] * window[1 + j]).sum::<f64>();
                cross += 2.0 * forward * backward;
                energy += forward * forward + backward * backward;
            }
            cross / energy
        } else {
            let explained = |lag: &dyn Fn(usize) -> usize| {
                (0..p - 1).map(|j| ar[j] * product(lag(j))).sum::<f64>()
            };
            (product(p) - explained(&|j| p - 1 - j)) / (product(0) - explained(&|j| j + 1))
        };
        fits.push((variance * (1.0 - k * k), lengthened(&ar, k)));
    }
    let score = |(variance, ar): &(f64, Vec<f64>)| {
        let count = ar.len() as f64 + 1.0;
        match order {
            Order::Fixed(_) => -count,
            Order::Selected(Criterion::Aicc, _) => {
                n * variance.ln() + 2.0 * n * count / (n - count - 1.0)
            }
            Order::Selected(Criterion::Aic, _) => n * variance.ln() + 2.0 * count,
            Order::Selected(Criterion::Bic, _) => n * variance.ln() + n.ln() * count,
        }
    };
    let (variance, ar) = fits.into_iter().min_by(|a, b| score(a).total_cmp(&score(b))).unwrap();
    (mean, variance.sqrt(), ar)
}

fn check_fit(lanes: &[Vec<f64>], method: Method, order: Order, tolerance: f64) {
    let gaps: Vec<_> = (0..lanes[0].len()).filter(|&time| lanes[0][time].is_nan()).collect();
    let estimator = Estimator::new(method, order, lanes[0].len(), &gaps).unwrap();
    let expected: Vec<_> = lanes
        .iter()
        .map(|series| plain_fit(series, method, order, estimator.max_order()))
        .collect();
    at_every_level!(V => {
        let (mut fitter, mut model) = (Fitter::<V>::new(&estimator), Arma::white_noise());
        // The second fit must not see what the first left behind.
        for _ in 0..2 {
            fitter.sample().copy_from_slice(&pack(lanes));
            fitter.fit(&mut model);
            for (lane, (mean, sigma, ar)) in expected.iter().enumerate() {
                let found = model.lane(lane);
                assert_close(&[found.mean, found.sigma / sigma], &[*mean, 1.0], tolerance);
                assert_close(&found.ar, ar, tolerance);
            }
        }
    });
}

fn correlated(mut lanes: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for (lane, series) in lanes.iter_mut().enumerate() {
        for time in lane + 1..series.len() {
            series[time] += 0.8 * series[time - 1 - lane];
        }
    }
    lanes
}

fn any_order() -> impl Strategy<Value = Order> {
    let criterion = prop::sample::select(vec![Criterion::Aicc, Criterion::Aic, Criterion::Bic]);
    prop_oneof![
        (0usize..9).prop_map(Order::Fixed),
        criterion.prop_map(|criterion| Order::Selected(criterion, None))
    ]
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn lag_products_against_sums(lanes in lane_series(1..70), lags in 1usize..30) {
        let length = lanes[0].len();
        at_every_level!(V => {
            let (mut padded, mut found) = (pack::<V>(&lanes), vec![V::zero(); lags]);
            padded.resize(length + lags + PADDING, V::zero());
            lag_products(&padded, length, &mut found);
            for (lane, x) in lanes.iter().enumerate() {
                let expected: Vec<f64> = (0..lags).map(|lag| x.iter().zip(x.iter().skip(lag)).map(|(a, b)| a * b).sum()).collect();
                assert_close(&unpack(&found, lane), &expected, 1e-12);
            }
        });
    }

    #[test]
    fn fits_against_the_definitions(
        lanes in lane_series(20..150).prop_map(correlated),
        method in prop::sample::select(vec![Method::Burg, Method::YuleWalker, Method::Moments]),
        order in any_order(),
    ) {
        check_fit(&lanes, method, order, 1e-9);
    }

    #[test]
    fn burg_across_gaps_against_the_definition(
        mut lanes in lane_series(80..150).prop_map(correlated),
        gaps in prop::collection::vec(0usize..80, 1..8),
        order in 0usize..5,
    ) {
        lanes.iter_mut().for_each(|series| gaps.iter().for_each(|&gap| series[gap] = f64::NAN));
        check_fit(&lanes, Method::Burg, Order::Fixed(order), 1e-10);
    }

    /// The route through lag products alone would get no digit of sigma right here.
    #[test]
    fn burg_keeps_its_digits_on_a_nearly_pure_sinusoid(mut lanes in lane_series(100..200)) {
        lanes[3].iter_mut().enumerate().for_each(|(time, value)| *value = (0.3 * time as f64).sin() + 1e-7 * *value);
        check_fit(&lanes, Method::Burg, Order::Fixed(10), 1e-5);
    }

    #[test]
    fn filters_against_their_sums(weights in lane_series(1..14), lanes in lane_series(38..60)) {
        let order = weights[0].len();
        let weights: Vec<Vec<_>> = weights.iter().map(|lane| lane.iter().map(|value| value / (3 * order) as f64).collect()).collect();
        at_every_level!(V => {
            let (mut convolved, mut fed_back) = (vec![V::zero(); 24], pack::<V>(&lanes));
            convolve(&pack(&weights), V::splat(0.5), &fed_back, &mut convolved);
            feed_back(&pack(&weights), &mut fed_back);
            for (lane, (w, x)) in weights.iter().zip(&lanes).enumerate() {
                let weighted = |past: &[f64]| w.iter().zip(past.iter().rev()).map(|(a, b)| a * b).sum::<f64>();
                let expected: Vec<_> = (0..24).map(|time| 0.5 + weighted(&x[..time + order])).collect();
                assert_close(&unpack(&convolved, lane), &expected, 1e-13);
                let mut expected = x.clone();
                (order..x.len()).for_each(|time| expected[time] += weighted(&expected[..time]));
                assert_close(&unpack(&fed_back, lane), &expected, 1e-13);
            }
        });
    }

    #[test]
    fn autocovariances_against_innovation_weights(model in any_model()) {
        let expected = plain_autocovariances(&model, 12);
        at_every_level!(V => {
            let mut found = [V::zero(); 12];
            model.splat::<V>().autocovariances(&mut found, &mut Vec::new());
            assert_close(&unpack(&found, WIDTH - 1), &expected, 1e-7);
        });
    }
}

#[test]
fn a_process_is_stationary_from_its_first_point() {
    const BLOCKS: usize = 5000;
    let model = Arma::new(vec![1.4, -0.5, 0.05], vec![0.0, -0.7], 0.0, 1.0, false).unwrap();
    let expected = plain_autocovariances(&model, 4);
    at_every_level!(V => {
        let mut generator = Generator::<V>::new(&model, &Innovations::Gaussian, 0, 4, false);
        let mut sums = [0.0; 4];
        for block in 0..BLOCKS {
            generator.start(Key(1).child(block));
            generator.draw(4, |_| {});
            let first = generator.readings().chunk();
            (0..4).for_each(|lag| sums[lag] += (first[0] * first[lag]).lanes().iter().sum::<f64>());
        }
        let size = (BLOCKS * WIDTH) as f64;
        for (sum, covariance) in sums.iter().zip(&expected) {
            assert!((sum / size - covariance).abs() < 4.0 * expected[0].hypot(*covariance) / size.sqrt());
        }
    });
}

#[test]
fn a_constant_sample_gives_a_finite_fit() {
    for method in [Method::Burg, Method::YuleWalker] {
        let estimator =
            Estimator::new(method, Order::Selected(Criterion::Aicc, None), 30, &[]).unwrap();
        at_every_level!(V => {
            let (mut fitter, mut model) = (Fitter::<V>::new(&estimator), Arma::white_noise());
            fitter.sample().fill(V::splat(2.0));
            fitter.fit(&mut model);
            let found = model.lane(0);
            assert!(found.ar.is_empty() && found.mean == 2.0 && found.sigma.is_normal());
        });
    }
}
