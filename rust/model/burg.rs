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
    // covariance matrices, `row[lag]` is Φ's newest row and `gradient` is Φ times the filter.
    let (error, rest) = scratch.split_at_mut(longest + 1);
    let (gradient, row) = rest.split_at_mut(longest + 1);
    vectorised!(V, {
        error[0] = V::one();
        row[1] = products[1] + products[1];
        gradient[0] =
            products[0] + products[0] - series[0] * series[0] - series[n - 1] * series[n - 1];
        gradient[1] = row[1];
        let (mut cross, mut energy) = (gradient[1], gradient[0]);
        let mut sound = true;
        for order in 1..=longest {
            let k = cross / energy;
            reflection[order - 1] = k;
            sound &= (k * k).below(V::one()).count_ones() as usize == k.lanes().len();
            error[order] = V::zero();
            if order == longest {
                break;
            }
            let (error, gradient_so_far) = (&mut error[..=order], &mut gradient[..=order]);
            let (head, tail) = (&series[..=order], &series[n - 1 - order..][..=order]);
            let new_row = products[order + 1] + products[order + 1];
            row[order + 1] = new_row;
            let row = &mut row[1..][..=order];
            // The errors at the two ends of the sample, which the next order no longer sees.
            let (mut forward, mut backward) = ([V::zero(); 2], [V::zero(); 2]);
            for near in 0..order.div_ceil(2) {
                let far = order - near;
                let (a, b) = (error[near], error[far]);
                let (a, b) = (k.mul_sub_from(b, a), k.mul_sub_from(a, b));
                (error[near], error[far]) = (a, b);
                forward = [a.mul_add(head[far], forward[0]), b.mul_add(head[near], forward[1])];
                backward = [a.mul_add(tail[near], backward[0]), b.mul_add(tail[far], backward[1])];
            }
            let (mut forward, mut backward) = (forward[0] + forward[1], backward[0] + backward[1]);
            let middle = order / 2;
            if order % 2 == 0 {
                error[middle] = k.mul_sub_from(error[middle], error[middle]);
                forward = error[middle].mul_add(head[middle], forward);
                backward = error[middle].mul_add(tail[middle], backward);
            }
            let mut newest = new_row;
            for lag in 1..=order {
                let value = head[order - lag].mul_sub_from(head[order], row[lag - 1]);
                row[lag - 1] = tail[lag].mul_sub_from(tail[0], value);
                newest = row[lag - 1].mul_add(error[order + 1 - lag], newest);
            }
            for near in 0..=middle {
                let far = order - near;
                let (a, b) = (gradient_so_far[near], gradient_so_far[far]);
                let (a, b) = (k.mul_sub_from(b, a), k.mul_sub_from(a, b));
                gradient_so_far[near] =
                    tail[near].mul_sub_from(backward, head[far].mul_sub_from(forward, a));
                gradient_so_far[far] =
                    tail[far].mul_sub_from(backward, head[near].mul_sub_from(forward, b));
            }
            cross = V::zero();
            for lag in 1..=order {
                cross = error[lag].mul_add(gradient_so_far[order + 1 - lag], cross);
            }
            cross = cross + newest;
            gradient[order + 1] = newest;
            energy = k.mul_sub_from(k, V::one()) * energy - forward * forward - backward * backward;
        }
        let mut gain = V::zero();
        for &coefficient in &error[..longest] {
            gain = coefficient.mul_add(coefficient, gain);
        }
        sound && energy.below(products[0] * gain * V::splat(1e-7)) == 0
    })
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
