//! Gives more continuations to the refits whose charts are likelier to alarm.
//!
//! Of eight refits, one or two usually hold most of the chance of a rare alarm. A family of
//! continuations is shared out among them, and each is weighted down for the copies that were made.

use rand::RngExt;

use crate::chart::Shape;
use crate::lanes::{Vector, WIDTH, exp, vectorised};
use crate::model::Arma;
use crate::random::Key;

/// The continuations of a block of refits.
pub const FAMILY: usize = 2 * WIDTH;
/// The share of them that is spread evenly, since the chances are only guessed.
const EVEN_SHARE: f64 = 0.2;
/// For the same reason, the chances are raised to this power.
const TEMPER: f64 = 0.7;

/// Guesses the chance that a weighted sum of a refit's residuals passes a limit.
pub struct Branching {
    /// The autocovariances of that sum of the readings, by lag.
    covariances: Vec<f64>,
    /// The sum of its weights.
    total: f64,
    limit: f64,
}

impl Branching {
    /// For a sum of this `shape`, a `limit` in its true standard deviations, and fits to
    /// `process` of at most this `order`.
    pub fn new(shape: &Shape, limit: f64, process: &Arma, order: usize) -> Self {
        let weights = &shape.weights;
        let products: Vec<_> = (0..weights.len()).map(|lag| shape.covariance(lag)).collect();
        let mut own = vec![0.0; order + 2 + weights.len()];
        process.autocovariances(&mut own, &mut Vec::new());
        let covariance = |lag: usize| {
            let pairs =
                (1..weights.len()).map(|by| products[by] * (own[lag + by] + own[lag.abs_diff(by)]));
            own[lag] + pairs.sum::<f64>() / products[0]
        };
        let total = weights.iter().sum::<f64>() / products[0].sqrt();
        Self { covariances: (0..order + 2).map(covariance).collect(), total, limit }
    }

    /// In proportion to the guessed chance, for the filter with these `taps` and this `offset`.
    pub(super) fn chances<V: Vector>(&self, taps: &[V], offset: V) -> V {
        vectorised!(V, {
            let mut variance = V::zero();
            for (place, &tap) in taps.iter().enumerate() {
                let mut half = tap * V::splat(0.5 * self.covariances[0]);
                for (later, &covariance) in taps[place + 1..].iter().zip(&self.covariances[1..]) {
                    half = later.mul_add(V::splat(covariance), half);
                }
                variance = (tap + tap).mul_add(half, variance);
            }
            let room = (V::splat(self.limit) - (offset * V::splat(self.total)).magnitude())
                .larger(V::zero());
            // Nearer than two and a half standard deviations, an alarm is all but sure.
            let square = (room * room / variance.larger(V::splat(1e-9))).larger(V::splat(6.25));
            exp(square * V::splat(-0.5 * TEMPER))
        })
    }
}

/// The lane that each of a family follows, and the factor on its weight. Lanes are drawn
/// systematically, about in proportion to their `importances`.
pub(super) fn parents(importances: &[f64], key: Key) -> [(usize, f64); FAMILY] {
    let total: f64 = importances.iter().sum();
    let share = |lane: usize| {
        let guessed = importances[lane] / total;
        let even = 1.0 / WIDTH as f64;
        if total.is_normal() { (1.0 - EVEN_SHARE) * guessed + EVEN_SHARE * even } else { even }
    };
    let (first, mut lane, mut reached): (f64, _, _) = (key.generator().random(), 0, share(0));
    std::array::from_fn(|child| {
        while reached <= (child as f64 + first) / FAMILY as f64 && lane + 1 < WIDTH {
            lane += 1;
            reached += share(lane);
        }
        (lane, 1.0 / (WIDTH as f64 * share(lane)))
    })
}
