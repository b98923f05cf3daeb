//! Burg's reflection coefficients, by a fast route and by a safe one.

use std::ops::Range;

use crate::lanes::{Lanes, vectorised};

/// Keeps every fit strictly stationary, whatever the sample.
#[inline(always)]
pub fn inside_unit_interval<V: Lanes>(reflection: V) -> V {
    const EDGE: f64 = 1.0 - 1e-12;
    reflection.smaller(V::splat(EDGE)).larger(V::splat(-EDGE))
}

/// Burg from lag products in O(p²) (Vos, "A fast implementation of Burg's method", 2013).
///
/// `products` has lags 0 to p and `scratch` 3(p + 1) places. Returns false where the series is so
/// nearly deterministic that the result has lost over half its digits.
pub fn from_products<V: Lanes>(
    series: &[V],
    products: &[V],
    reflection: &mut [V],
    scratch: &mut [V],
) -> bool {
    let (n, longest) = (series.len(), reflection.len());
    if longest == 0 {
        return true;
    }
    // `error` is the prediction-error filter. With Φ the sum of the forward and backward
    // covariance matrices, `gradient` is Φ times the filter, and `row` ends on Φ's newest row.
    let (error, rest) = scratch.split_at_mut(longest + 1);
    let (gradient, row) = rest.split_at_mut(longest + 1);
    vectorised!(V, {
        error[0] = V::one();
        row[longest] = products[1] + products[1];
        gradient[1] = row[longest];
        gradient[0] =
            products[0] + products[0] - series[0] * series[0] - series[n - 1] * series[n - 1];
        let (mut cross, mut energy) = (gradient[1], gradient[0]);
        for order in 1..longest {
            let k = cross / energy;
            reflection[order - 1] = k;
            error[order] = V::zero();
            row[longest - order] = products[order + 1] + products[order + 1];
            let mut step = Step {
                order,
                k,
                error: &mut error[..order + 1],
                row: &mut row[longest - order..][..order + 1],
                head: &series[..order + 1],
                tail: &series[n - 1 - order..][..order + 1],
            };
            let [forward, backward, newest] = step.lengthen_filter();
            cross = step.update_gradient(&mut gradient[..order + 1], forward, backward) + newest;
            gradient[order + 1] = newest;
            energy = k.mul_sub_from(k, V::one()) * energy
                - forward.mul_add(forward, backward * backward);
        }
        reflection[longest - 1] = cross / energy;

        // Rounding errors grow with the filter's gain, and matter against the energy that is left.
        let (mut gain, mut stable) = (V::zero(), u8::MAX);
        for (&coefficient, &k) in error.iter().zip(&*reflection) {
            gain = coefficient.mul_add(coefficient, gain);
            stable &= (k * k).below(V::one());
        }
        let sound = stable & (products[0] * gain * V::splat(1e-7)).below(energy);
        sound.count_ones() as usize == energy.lanes().len()
    })
}

/// One order of [`from_products`]. Its loops work in from both ends of the filter.
struct Step<'a, V> {
    order: usize,
    k: V,
    error: &'a mut [V],
    row: &'a mut [V],
    /// The first and the last `order` + 1 points.
    head: &'a [V],
    tail: &'a [V],
}

impl<V: Lanes> Step<'_, V> {
    /// Applies `k` to the filter. Returns its errors at the two ends of the sample, which the next
    /// order no longer sees, and its product with Φ's newest row.
    #[inline(always)]
    fn lengthen_filter(&mut self) -> [V; 3] {
        let order = self.order;
        let mut near_sums = [self.head[order], self.tail[0], self.row[0]];
        let mut far_sums = [V::zero(); 3];
        self.set_coefficient(order, V::zero() - self.k, &mut far_sums);
        for near in 1..order.div_ceil(2) {
            let (a, b) = (self.error[near], self.error[order - near]);
            self.set_coefficient(near, self.k.mul_sub_from(b, a), &mut near_sums);
            self.set_coefficient(order - near, self.k.mul_sub_from(a, b), &mut far_sums);
        }
        if order.is_multiple_of(2) {
            let middle = self.error[order / 2];
            self.set_coefficient(order / 2, self.k.mul_sub_from(middle, middle), &mut near_sums);
        }
        [near_sums[0] + far_sums[0], near_sums[1] + far_sums[1], near_sums[2] + far_sums[2]]
    }

    #[inline(always)]
    fn set_coefficient(&mut self, lag: usize, value: V, sums: &mut [V; 3]) {
        let Self { order, head, tail, .. } = *self;
        let entry = head[lag - 1].mul_sub_from(head[order], self.row[lag]);
        let entry = tail[order + 1 - lag].mul_sub_from(tail[0], entry);
        (self.error[lag], self.row[lag]) = (value, entry);
        *sums = [
            value.mul_add(head[order - lag], sums[0]),
            value.mul_add(tail[lag], sums[1]),
            value.mul_add(entry, sums[2]),
        ];
    }

    /// Brings the gradient up to the new filter, and returns its product with the reversed filter.
    #[inline(always)]
    fn update_gradient(&self, gradient: &mut [V], forward: V, backward: V) -> V {
        let Self { order, k, .. } = *self;
        let (a, b) = (gradient[0], gradient[order]);
        gradient[0] = self.without_ends(0, k.mul_sub_from(b, a), forward, backward);
        gradient[order] = self.without_ends(order, k.mul_sub_from(a, b), forward, backward);
        let (mut near_sum, mut far_sum) = (V::zero(), gradient[order] * self.error[1]);
        for near in 1..order.div_ceil(2) {
            let far = order - near;
            let (a, b) = (gradient[near], gradient[far]);
            let (a, b) = (k.mul_sub_from(b, a), k.mul_sub_from(a, b));
            let (a, b) = (
                self.without_ends(near, a, forward, backward),
                self.without_ends(far, b, forward, backward),
            );
            (gradient[near], gradient[far]) = (a, b);
            near_sum = a.mul_add(self.error[far + 1], near_sum);
            far_sum = b.mul_add(self.error[near + 1], far_sum);
        }
        if order.is_multiple_of(2) {
            let middle = order / 2;
            let value = k.mul_sub_from(gradient[middle], gradient[middle]);
            gradient[middle] = self.without_ends(middle, value, forward, backward);
            near_sum = gradient[middle].mul_add(self.error[middle + 1], near_sum);
        }
        near_sum + far_sum
    }

    #[inline(always)]
    fn without_ends(&self, lag: usize, value: V, forward: V, backward: V) -> V {
        self.tail[lag]
            .mul_sub_from(backward, self.head[self.order - lag].mul_sub_from(forward, value))
    }
}

/// Burg in the lattice form, in O(np), over the unbroken `segments` of a series (de Waele and
/// Broersen, 2000). `forward` and `backward` both hold the series, and are overwritten.
pub fn by_lattice<V: Lanes>(
    forward: &mut [V],
    backward: &mut [V],
    segments: &[Range<usize>],
    reflection: &mut [V],
) {
    vectorised!(V, {
        let mut k = V::zero();
        for (done, reflection) in reflection.iter_mut().enumerate() {
            let (mut cross, mut ahead, mut behind) = (V::zero(), V::zero(), V::zero());
            for segment in segments {
                if segment.len() < done + 2 {
                    continue;
                }
                // One pass applies the last coefficient and gathers the sums for the next.
                let forward = &mut forward[segment.start + done..segment.end];
                let backward = &mut backward[segment.start..segment.end - done];
                let mut previous = k.mul_sub_from(forward[0], backward[0]);
                backward[0] = previous;
                for (f, b) in forward[1..].iter_mut().zip(&mut backward[1..]) {
                    (*f, *b) = (k.mul_sub_from(*b, *f), k.mul_sub_from(*f, *b));
                    cross = f.mul_add(previous, cross);
                    ahead = f.mul_add(*f, ahead);
                    behind = previous.mul_add(previous, behind);
                    previous = *b;
                }
            }
            k = inside_unit_interval((cross + cross) / (ahead + behind).larger(V::splat(1e-300)));
            *reflection = k;
        }
    });
}
