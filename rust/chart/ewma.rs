//! The EWMA uₜ = uₜ₋₁ + λ(aₜ − uₜ₋₁), over its long-run standard deviation.

use super::{Points, Recursion, Sink};
use crate::lanes::{Lanes, vectorised};

pub struct Ewma<V> {
    smoothing: f64,
    /// The standardised average, and the weight of a new point in it.
    values: [V; 2],
}

impl<V: Lanes> Ewma<V> {
    pub fn new(smoothing: f64) -> Self {
        Self { smoothing, values: [V::zero(); 2] }
    }
}

impl<V: Lanes> Recursion<V> for Ewma<V> {
    fn prepare(&mut self, points: &Points<V>) {
        let smoothing = self.smoothing;
        vectorised!(V, {
            let inflation = points
                .discounted_correlation(1.0 - smoothing)
                .mul_add(V::splat(2.0), V::splat(-1.0));
            self.values[1] = (V::splat(smoothing * (2.0 - smoothing))
                / inflation.larger(V::splat(1e-12)))
            .root();
        });
    }

    fn restart(&mut self) {
        self.values[0] = V::zero();
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        let [mut average, weight] = self.values;
        let kept = V::splat(1.0 - self.smoothing);
        for &point in points {
            average = average.mul_add(kept, weight * point);
            sink.take(average, V::zero() - average);
        }
        self.values[0] = average;
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.values
    }

    fn unit(&self) -> V {
        V::splat(self.smoothing) / self.values[1]
    }
}
