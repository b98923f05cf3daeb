//! Pushes on a window of innovations, at a random place in Phase II.
//!
//! A push of strength θ multiplies the density by exp(θ·Σ wₛeₛ), where w is the window's shape.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::pool::{Pool, Tilted};
use crate::lanes::{Vector, exp, vectorised};
use crate::random::Innovations;

/// The places of a window that are weighed at a time.
const PLACES: usize = 32;

/// A shape, and the pushes along it.
pub struct Window {
    /// In time order, with squares that sum to one.
    shape: Vec<f64>,
    /// The window ends on a multiple of this many points.
    stride: usize,
    pushes: Vec<Push>,
}

struct Push {
    strength: f64,
    /// ln E exp(θ·Σ wₛeₛ) from each step on: the start of Phase II may cut the window short.
    log_means: Vec<f64>,
    /// How residuals are drawn; none for normals, which are only moved.
    tilted: Option<Tilted>,
}

impl Window {
    /// Pushes along `weights`, which are by age. Each takes the weighted sum of the `innovations`
    /// as far out as a normal with one of these signed `scores`.
    pub fn new(weights: &[f64], stride: usize, scores: &[f64], innovations: &Innovations) -> Self {
        let norm = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        let shape: Vec<_> = weights.iter().rev().map(|weight| weight / norm).collect();
        let pool = Pool::of(innovations);
        let push = |&score: &f64| {
            let strength = pool.as_ref().map_or(score, |pool| pool.strength(&shape, score));
            let tilts: Vec<_> = shape.iter().map(|weight| strength * weight).collect();
            let (tilted, mut log_means) = match &pool {
                Some(pool) => {
                    let (tilted, growth) = pool.tilted(&tilts);
                    (Some(tilted), growth)
                }
                None => (None, tilts.iter().map(|tilt| 0.5 * tilt * tilt).collect()),
            };
            for step in (1..log_means.len()).rev() {
                log_means[step - 1] += log_means[step];
            }
            Push { strength, log_means, tilted }
        };
        Self { pushes: scores.iter().map(push).collect(), shape, stride }
    }

    pub(super) fn length(&self) -> usize {
        self.shape.len()
    }

    pub(super) fn pushes(&self) -> usize {
        self.pushes.len()
    }

    /// Redraws one lane of the innovations `ahead` with one of the pushes.
    pub(super) fn push<V: Vector>(
        &self,
        push: usize,
        ahead: &mut [V],
        lane: usize,
        generator: &mut Xoshiro256PlusPlus,
    ) {
        let end =
            self.stride * generator.random_range(1..=(ahead.len() / self.stride) as u64) as usize;
        let (begin, first_step) =
            (end.saturating_sub(self.length()), self.length().saturating_sub(end));
        let Push { strength, tilted, .. } = &self.pushes[push];
        match tilted {
            Some(tilted) => tilted.redraw(first_step, begin, ahead, lane, generator),
            None => {
                for (value, weight) in ahead[begin..].iter_mut().zip(&self.shape[first_step..]) {
                    value.lanes_mut()[lane] += strength * weight;
                }
            }
        }
    }

    /// For each push, the density of Phase II under it, wherever it fell, over that under none.
    /// `padded` is a window's length of zeros, and then Phase II.
    pub(super) fn ratios<V: Vector>(&self, padded: &[V], ratios: &mut [V]) {
        let length = self.length();
        let places = (padded.len() - length) / self.stride;
        let mut sums = [V::zero(); PLACES];
        ratios.fill(V::zero());
        for first in (1..=places).step_by(PLACES) {
            let sums = &mut sums[..PLACES.min(places + 1 - first)];
            self.weigh(&padded[first * self.stride..], sums);
            for (ratio, push) in ratios.iter_mut().zip(&self.pushes) {
                let sums = &*sums;
                vectorised!(V, {
                    let (strength, mut total) = (V::splat(push.strength), V::zero());
                    for (place, sum) in (first..).zip(sums) {
                        let log_mean = push.log_means[length.saturating_sub(place * self.stride)];
                        total = total + exp(sum.mul_add(strength, V::splat(-log_mean)));
                    }
                    *ratio = total.mul_add(V::splat(1.0 / places as f64), *ratio);
                });
            }
        }
    }

    /// The weighted `sums` of the windows that begin at each stride of `values`.
    fn weigh<V: Vector>(&self, values: &[V], sums: &mut [V]) {
        const AT_ONCE: usize = 4;
        vectorised!(V, {
            let (length, last) = (self.length(), sums.len() - 1);
            for (group, sums) in sums.chunks_mut(AT_ONCE).enumerate() {
                let mut windows = [&values[..length]; AT_ONCE];
                for (at, window) in windows.iter_mut().enumerate() {
                    *window = &values[(AT_ONCE * group + at).min(last) * self.stride..][..length];
                }
                let mut totals = [V::zero(); AT_ONCE];
                for (step, &weight) in self.shape.iter().enumerate() {
                    for at in 0..AT_ONCE {
                        totals[at] = windows[at][step].mul_add(V::splat(weight), totals[at]);
                    }
                }
                let done = totals;
                sums.copy_from_slice(&done[..sums.len()]);
            }
        });
    }
}
