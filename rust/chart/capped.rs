//! The EWMA of min(|aₜ|, cap) over its usual value, from 1: a spread that no single point can move
//! far. Its square is the upper statistic, and the reciprocal of that the lower.

use super::variance::LEAST;
use super::{On, Points, Recursion, Sink};
use crate::lanes::{Lanes, vectorised};

pub struct Capped<V> {
    smoothing: f64,
    cap: f64,
    /// The mean capped size of an in-control point.
    usual: f64,
    /// The total capped size and square, and the number, of a simulated Phase I's innovations.
    seen: (V, V, usize),
    /// The average, and the weight of a point's size in it.
    values: [V; 2],
}

impl<V: Lanes> Capped<V> {
    pub fn new(smoothing: f64, cap: f64, usual: f64) -> Self {
        Self { smoothing, cap, usual, seen: (V::zero(), V::zero(), 0), values: [V::one(); 2] }
    }
}

impl<V: Lanes> Recursion<V> for Capped<V> {
    #[inline(always)]
    fn learn(&mut self, innovations: &[V]) {
        let (cap, (mut total, mut squares, count)) = (V::splat(self.cap), self.seen);
        for &value in innovations {
            total = total + value.magnitude().smaller(cap);
            squares = value.mul_add(value, squares);
        }
        self.seen = (total, squares, count + innovations.len());
    }

    /// The user's chart takes its scale from Phase I's capped sizes and not from sigma, which heavy
    /// tails make erratic. So a replicate that has a Phase I does the same. Its residuals are
    /// smaller than its innovations by as much as its fitted sigma is.
    fn prepare(&mut self, points: &Points<V>) {
        let (total, squares, count) = std::mem::replace(&mut self.seen, (V::zero(), V::zero(), 0));
        vectorised!(V, {
            self.values[1] = if count > 0 && points.on == On::Residuals {
                V::splat(self.smoothing) * (squares * V::splat(count as f64)).root()
                    / total.larger(V::splat(LEAST))
            } else {
                V::splat(self.smoothing / self.usual)
            };
        });
    }

    fn restart(&mut self) {
        self.values[0] = V::one();
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        let [mut average, weight] = self.values;
        let (kept, least) = (V::splat(1.0 - self.smoothing), V::splat(LEAST));
        let most = V::splat(self.smoothing * self.cap / self.usual);
        for &point in points {
            let size = point.magnitude() * weight;
            average = average.mul_add(kept, size.smaller(most));
            let ratio = average.mul_add(average, least);
            sink.take(ratio, V::one() / ratio);
        }
        self.values[0] = average;
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.values
    }
}
