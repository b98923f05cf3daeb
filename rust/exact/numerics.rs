//! The normal distribution, Gauss-Legendre rules and a dot product.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::OnceLock;

/// The size of the largest rule.
pub const MAX_NODES: usize = 2048;

/// The standard normal density.
pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() * (1.0 / (2.0 * PI).sqrt())
}

/// The chance that a standard normal exceeds `z`, to full relative precision.
pub fn tail(z: f64) -> f64 {
    0.5 * libm::erfc(z * FRAC_1_SQRT_2)
}

/// The dot product of slices of one length, in partial sums so that it vectorises.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// The ascending (node, weight) pairs on [-1, 1] of an even rule with at least `nodes` nodes.
pub fn gauss_legendre(nodes: usize) -> Option<&'static [(f64, f64)]> {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MAX_NODES / 2 + 1] =
        [const { OnceLock::new() }; MAX_NODES / 2 + 1];
    if nodes > MAX_NODES {
        return None;
    }
    // Large rules come in coarse sizes, so that a search for a limit builds few of them.
    let nodes = nodes.next_multiple_of((nodes.next_power_of_two() / 32).max(2));
    Some(RULES[nodes / 2].get_or_init(|| build_rule(nodes)))
}

/// Newton's method on all the positive roots at once, from Tricomi's approximation.
fn build_rule(nodes: usize) -> Vec<(f64, f64)> {
    let n = nodes as f64;
    let shrink = 1.0 - (n - 1.0) / (8.0 * n.powi(3));
    let mut roots: Vec<f64> =
        (0..nodes / 2).map(|i| shrink * (PI * (i as f64 + 0.75) / (n + 0.5)).cos()).collect();
    let mut weights = vec![0.0; roots.len()];
    for _ in 0..4 {
        let (mut previous, mut current) = (vec![1.0; roots.len()], roots.clone());
        for degree in 2..=nodes {
            let ratio = 1.0 - 1.0 / degree as f64;
            for ((older, newer), x) in previous.iter_mut().zip(&current).zip(&roots) {
                *older = (1.0 + ratio) * x * newer - ratio * *older;
            }
            std::mem::swap(&mut previous, &mut current);
        }
        for (i, x) in roots.iter_mut().enumerate() {
            let sine_squared = 1.0 - *x * *x;
            let slope = n * (previous[i] - *x * current[i]) / sine_squared;
            weights[i] = 2.0 / (sine_squared * slope * slope);
            *x -= current[i] / slope;
        }
    }
    let positive = roots.into_iter().zip(weights);
    let negative = positive.clone().map(|(x, weight)| (-x, weight));
    negative.chain(positive.rev()).collect()
}
