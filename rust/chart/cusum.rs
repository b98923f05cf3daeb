//! The CUSUM u±ₜ = max(0, u±ₜ₋₁ ± aₜ − k).

use super::{Points, Recursion, Sink};
use crate::lanes::Lanes;

pub struct Cusum<V> {
    k: f64,
    head_start: f64,
    /// The upper and the lower sum.
    sums: [V; 2],
}

impl<V: Lanes> Cusum<V> {
    pub fn new(k: f64, head_start: f64) -> Self {
        Self { k, head_start, sums: [V::zero(); 2] }
    }
}

impl<V: Lanes> Recursion<V> for Cusum<V> {
    fn prepare(&mut self, _: &Points<V>) {}

    fn restart(&mut self) {
        self.sums = [V::splat(self.head_start); 2];
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        let [mut upper, mut lower] = self.sums;
        let k = V::splat(self.k);
        for &point in points {
            upper = (upper + (point - k)).larger(V::zero());
            lower = (lower - (point + k)).larger(V::zero());
            sink.take(upper, lower);
        }
        self.sums = [upper, lower];
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.sums
    }
}
