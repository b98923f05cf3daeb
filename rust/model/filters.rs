//! The two linear filters that both make an ARMA process and undo it.
//!
//! Each reads the past from the places just before its input.

use crate::lanes::{Lanes, vectorised};

/// [`convolve`] writes this many points at a time.
pub const STRIDE: usize = 8;

/// outₜ = `offset` + Σⱼ tapsⱼ·xₜ₋ⱼ, where `input` is `taps.len()` − 1 past points and then x.
/// The length of `out` is a multiple of [`STRIDE`].
pub fn convolve<V: Lanes>(taps: &[V], offset: V, input: &[V], out: &mut [V]) {
    debug_assert!(out.len().is_multiple_of(STRIDE));
    if V::ROOMY {
        convolve_by::<V, STRIDE>(taps, offset, input, out);
    } else {
        convolve_by::<V, { STRIDE / 2 }>(taps, offset, input, out);
    }
}

fn convolve_by<V: Lanes, const POINTS: usize>(taps: &[V], offset: V, input: &[V], out: &mut [V]) {
    vectorised!(V, {
        for (group, out) in out.as_chunks_mut::<POINTS>().0.iter_mut().enumerate() {
            let input = &input[group * POINTS..][..POINTS + taps.len() - 1];
            let mut sums = [offset; POINTS];
            for (tap, points) in taps.iter().rev().zip(input.windows(POINTS)) {
                for point in 0..POINTS {
                    sums[point] = tap.mul_add(points[point], sums[point]);
                }
            }
            *out = sums;
        }
    });
}

/// xₜ += Σⱼ coefficientsⱼ·xₜ₋₁₋ⱼ in place, where `values` is `coefficients.len()` past points and then x.
pub fn feed_back<V: Lanes>(coefficients: &[V], values: &mut [V]) {
    match coefficients.len() {
        0 => {}
        1 => feed_back_short::<V, 1>(coefficients, values),
        2 => feed_back_short::<V, 2>(coefficients, values),
        3 => feed_back_short::<V, 3>(coefficients, values),
        4 => feed_back_short::<V, 4>(coefficients, values),
        _ => feed_back_long(coefficients, values),
    }
}

/// Keeps the past in registers. The newest term comes last, as each point must wait for it.
fn feed_back_short<V: Lanes, const ORDER: usize>(coefficients: &[V], values: &mut [V]) {
    let (before, values) = values.split_at_mut(ORDER);
    vectorised!(V, {
        let (mut weights, mut past) = ([V::zero(); ORDER], [V::zero(); ORDER]);
        for age in 0..ORDER {
            (weights[age], past[age]) = (coefficients[age], before[ORDER - 1 - age]);
        }
        for value in values {
            let mut sum = *value;
            for age in (0..ORDER).rev() {
                sum = weights[age].mul_add(past[age], sum);
                past[age] = if age == 0 { sum } else { past[age - 1] };
            }
            *value = sum;
        }
    });
}

/// Makes four points at a time: the terms from before the group do not wait for one another.
fn feed_back_long<V: Lanes>(coefficients: &[V], values: &mut [V]) {
    let order = coefficients.len();
    vectorised!(V, {
        let near = [coefficients[0], coefficients[1], coefficients[2]];
        let mut time = order;
        while time + 4 <= values.len() {
            let (before, rest) = values.split_at_mut(time);
            let past = &before[time - order..];
            let mut sums = [rest[0], rest[1], rest[2], rest[3]];
            for (&weight, points) in coefficients[3..].iter().rev().zip(past.windows(4)) {
                for point in 0..4 {
                    sums[point] = weight.mul_add(points[point], sums[point]);
                }
            }
            let mut last = [past[order - 1], past[order - 2], past[order - 3]];
            for point in 0..4 {
                let older = near[1].mul_add(last[1], near[2].mul_add(last[2], sums[point]));
                last = [near[0].mul_add(last[0], older), last[0], last[1]];
                rest[point] = last[0];
            }
            time += 4;
        }
        for time in time..values.len() {
            for age in (0..order).rev() {
                values[time] = coefficients[age].mul_add(values[time - 1 - age], values[time]);
            }
        }
    });
}
