//! Two charts of the change from one point to the next: its size, and for how long there is none.

use super::{Points, Recursion, Sink};
use crate::lanes::Lanes;

/// |aₜ − aₜ₋₁|, from the second point on.
pub struct MovingRange<V> {
    previous: [V; 1],
}

impl<V: Lanes> MovingRange<V> {
    pub fn new() -> Self {
        Self { previous: [V::splat(f64::NAN)] }
    }
}

impl<V: Lanes> Recursion<V> for MovingRange<V> {
    fn prepare(&mut self, _: &Points<V>) {}

    fn restart(&mut self) {
        *self = Self::new();
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        let ([mut previous], nothing) = (self.previous, V::splat(f64::NEG_INFINITY));
        for &point in points {
            sink.take((point - previous).magnitude().larger(nothing), nothing);
            previous = point;
        }
        self.previous = [previous];
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.previous
    }
}

/// How many times in a row a reading has repeated the one before.
pub struct Stuck<V> {
    /// The previous reading, and the repeats so far.
    values: [V; 2],
}

impl<V: Lanes> Stuck<V> {
    pub fn new() -> Self {
        Self { values: [V::splat(f64::INFINITY), V::zero()] }
    }
}

impl<V: Lanes> Recursion<V> for Stuck<V> {
    fn prepare(&mut self, _: &Points<V>) {}

    fn restart(&mut self) {
        *self = Self::new();
    }

    fn resume(&mut self) {
        self.values[1] = V::zero();
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        let [mut previous, mut repeats] = self.values;
        for &point in points {
            let change = (point - previous).magnitude();
            repeats = V::zero().if_below(change, V::zero(), repeats + V::one());
            sink.take(repeats, V::splat(f64::NEG_INFINITY));
            previous = point;
        }
        self.values = [previous, repeats];
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.values
    }
}
