//! The EWMA of squared points or of subgroup variances, from 1. Its upper statistic is that ratio
//! of variances, and its lower one the reciprocal.

use super::subgroups::{OPEN, gather, pick, split};
use super::{Points, Recursion, Sink};
use crate::lanes::{Lanes, vectorised};

/// Keeps the reciprocal finite when the readings stand still.
pub const LEAST: f64 = 1e-12;

pub struct Variance<V> {
    smoothing: f64,
    subgroup: usize,
    /// The open subgroup, the average, and the expected variance of a subgroup by its count.
    values: Vec<V>,
}

impl<V: Lanes> Variance<V> {
    pub fn new(smoothing: f64, subgroup: usize) -> Self {
        Self { smoothing, subgroup, values: vec![V::one(); OPEN + 1 + subgroup] }
    }
}

impl<V: Lanes> Recursion<V> for Variance<V> {
    fn prepare(&mut self, points: &Points<V>) {
        let expected = &mut self.values[OPEN + 1..];
        vectorised!(V, {
            for (age, expected) in expected.iter_mut().enumerate().skip(1) {
                let count = V::splat(age as f64 + 1.0);
                let about_mean = count - points.sum_variance[age] / count;
                *expected = (about_mean / V::splat(age as f64)).larger(V::splat(LEAST));
            }
        });
    }

    fn restart(&mut self) {
        self.values[..OPEN].fill(V::zero());
        self.resume();
    }

    fn resume(&mut self) {
        self.values[OPEN] = V::one();
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        let (open, rest) = split(&mut self.values);
        let ([stored], expected) = split(rest);
        let (newest, kept) = (V::splat(self.smoothing), V::splat(1.0 - self.smoothing));
        let (one, least, nothing) = (V::one(), V::splat(LEAST), V::splat(f64::NEG_INFINITY));
        let mut average = *stored;
        if self.subgroup == 1 {
            for &point in points {
                average = average.mul_add(kept, newest * point * point).larger(least);
                sink.take(average, one / average);
            }
        } else {
            for &point in points {
                let totals = gather(open, self.subgroup, point);
                let count = totals.count;
                let about_mean = totals.squares - totals.sum * totals.sum / count;
                let ratio = about_mean / ((count - one) * pick(expected, count));
                let moved = average.mul_add(kept, newest * as_if_full(ratio, count, self.subgroup));
                average = one.if_below(count, moved.larger(least), average);
                sink.take(
                    one.if_below(count, average, nothing),
                    one.if_below(count, one / average, nothing),
                );
            }
        }
        *stored = average;
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.values
    }

    fn unit(&self) -> V {
        self.values[OPEN + self.subgroup].root()
    }
}

/// The variance `ratio` of a subgroup of `size` that is as unusual as this one of `count` points,
/// by Wilson and Hilferty's cube root.
#[inline(always)]
fn as_if_full<V: Lanes>(mut ratio: V, count: V, size: usize) -> V {
    if V::one().below(count) & count.below(V::splat(size as f64)) != 0 {
        let full = 2.0 / (9.0 * (size as f64 - 1.0));
        for (ratio, &count) in ratio.lanes_mut().iter_mut().zip(count.lanes()) {
            let own = 2.0 / (9.0 * (count - 1.0));
            let score = (libm::cbrt(*ratio) - 1.0 + own) / own.sqrt();
            *ratio = (1.0 - full + score * full.sqrt()).powi(3);
        }
    }
    ratio
}
