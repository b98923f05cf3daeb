//! Single points, or the means of consecutive subgroups over their standard deviation.

use super::{Points, Recursion, Sink};
use crate::lanes::{Lanes, vectorised};

pub struct Shewhart<V> {
    subgroup: usize,
    /// The sum and the size of the open subgroup, and what standardises a full one's sum.
    values: [V; 3],
}

impl<V: Lanes> Shewhart<V> {
    pub fn new(subgroup: usize) -> Self {
        Self { subgroup, values: [V::zero(); 3] }
    }
}

impl<V: Lanes> Recursion<V> for Shewhart<V> {
    fn prepare(&mut self, points: &Points<V>) {
        vectorised!(V, {
            self.values[2] = V::one() / points.sum_variance[self.subgroup - 1].root();
        });
    }

    fn restart(&mut self) {
        self.values[..2].fill(V::zero());
    }

    #[inline(always)]
    fn run(&mut self, points: &[V], sink: &mut impl Sink<V>) {
        if self.subgroup == 1 {
            for &point in points {
                sink.take(point, V::zero() - point);
            }
            return;
        }
        let [mut sum, mut size, weight] = self.values;
        let (full, nothing) = (V::splat(self.subgroup as f64), V::splat(f64::NEG_INFINITY));
        for &point in points {
            (sum, size) = (sum + point, size + V::one());
            let mean = sum * weight;
            sink.take(
                size.if_below(full, nothing, mean),
                size.if_below(full, nothing, V::zero() - mean),
            );
            (sum, size) =
                (size.if_below(full, sum, V::zero()), size.if_below(full, size, V::zero()));
        }
        self.values = [sum, size, weight];
    }

    fn values(&mut self) -> &mut [V] {
        &mut self.values
    }

    fn unit(&self) -> V {
        V::one() / (self.values[2] * V::splat(self.subgroup as f64))
    }
}
